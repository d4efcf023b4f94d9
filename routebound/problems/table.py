"""The table that wires each problem's parts together. A new problem is its files and one row here."""

from typing import TYPE_CHECKING, Any

from routebound.instances.values.errors import InputError, require_choice
from routebound.problems import lfvrptw, mo_vrlptw, td_bo_vrptw, tdvrp_2l, tdvrpm, tsptw, vrptw
from routebound.problems.problem import Problem

if TYPE_CHECKING:
    from routebound.instances.core.instance import Instance
    from routebound.models.formulations.formulation import Formulation

PROBLEMS: dict[str, Problem[Any]] = {
    "tdvrpm": tdvrpm.PROBLEM,
    "td-bo-vrptw": td_bo_vrptw.PROBLEM,
    "vrptw": vrptw.PROBLEM,
    "2l-tdvrp": tdvrp_2l.PROBLEM,
    "mo-vrlptw": mo_vrlptw.PROBLEM,
    "tsptw": tsptw.PROBLEM,
    "lfvrptw": lfvrptw.PROBLEM,
}


def formulation_for(instance: "Instance", name: str | None, solver: str = "highs") -> "Formulation":
    offered = PROBLEMS[instance.problem].formulations()
    if not offered:
        raise InputError(f"{instance.problem} has no formulation, and so no model to build or solve")
    name = next(iter(offered)) if name is None else name
    require_choice("formulation", name, offered, f" for {instance.problem}")
    formulation = offered[name](instance)
    formulation.solver = solver
    return formulation
