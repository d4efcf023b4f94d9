"""The table that wires each problem's parts together. A new problem is its files and one row here."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from routebound.instances.schema import Schema
from routebound.instances.values.errors import InputError, require_choice
from routebound.instances.values.parameters import settings_of
from routebound.problems.problem import Kernels, Problem, Structure

if TYPE_CHECKING:
    from routebound.heuristics.heuristic import Budget, Heuristic, Kit
    from routebound.instances.core.instance import Instance
    from routebound.instances.core.plan import Plan
    from routebound.instances.problems.lfvrptw.instance import Lfvrptw
    from routebound.instances.problems.mo_vrlptw.instance import MoVrlptw
    from routebound.instances.problems.td_bo_vrptw.instance import TdBoVrptw
    from routebound.instances.problems.tdvrp_2l.instance import Tdvrp2l
    from routebound.instances.problems.tdvrpm.instance import Tdvrpm
    from routebound.instances.problems.tsptw.instance import Tsptw
    from routebound.instances.problems.vrptw.instance import Vrptw
    from routebound.models.deadline import Deadline
    from routebound.models.formulations.formulation import Formulation


# In a dictionary's literal with several classes, mypy lets any class pass. As arguments, it checks each.
def _heuristics(**kinds: type[Heuristic]) -> dict[str, type[Heuristic]]:
    return kinds


def _formulations(**kinds: type[Formulation]) -> dict[str, type[Formulation]]:
    return kinds


def _tdvrpm_schema() -> Schema[Tdvrpm]:
    from routebound.instances.problems.tdvrpm import generator, schema

    return Schema(schema.from_dict, schema.TABULAR, generator.generate)


def _tdvrpm_kernels() -> Kernels[Tdvrpm]:
    from routebound.heuristics.problems.tdvrpm.rule import rule_for

    return Kernels(rule_for)


def _tdvrpm_heuristics() -> dict[str, type[Heuristic]]:
    from routebound.heuristics.problems.tdvrpm.tabu import Tabu
    from routebound.heuristics.search.driver import Search

    return _heuristics(search=Search, tabu=Tabu)


def _tdvrpm_formulations() -> dict[str, type[Formulation]]:
    from routebound.models.formulations.routes import RouteModel
    from routebound.models.problems.tdvrpm.paper import TdvrpmPaper
    from routebound.models.problems.tdvrpm.tight import TdvrpmTight

    return _formulations(tight=TdvrpmTight, paper=TdvrpmPaper, routes=RouteModel)


def _td_bo_vrptw_schema() -> Schema[TdBoVrptw]:
    from routebound.instances.problems.td_bo_vrptw import generator, schema

    return Schema(schema.from_dict, schema.TABULAR, generator.generate, schema.with_paper_setting)


def _td_bo_vrptw_kernels() -> Kernels[TdBoVrptw]:
    from routebound.heuristics.problems.td_bo_vrptw.rule import rule_for

    return Kernels(rule_for)


def _td_bo_vrptw_heuristics() -> dict[str, type[Heuristic]]:
    from routebound.heuristics.problems.td_bo_vrptw.evolution import Ga, Nsga2, Spea2
    from routebound.heuristics.search.driver import Search

    return _heuristics(search=Search, ga=Ga, nsga2=Nsga2, spea2=Spea2)


def _td_bo_vrptw_formulations() -> dict[str, type[Formulation]]:
    from routebound.models.formulations.routes import RouteModel
    from routebound.models.problems.td_bo_vrptw.paper import TdBoVrptwPaper
    from routebound.models.problems.td_bo_vrptw.tight import TdBoVrptwTight

    return _formulations(tight=TdBoVrptwTight, paper=TdBoVrptwPaper, routes=RouteModel)


def _vrptw_schema() -> Schema[Vrptw]:
    from routebound.instances.problems.vrptw import generator, schema

    return Schema(schema.from_dict, schema.TABULAR, generator.generate)


def _vrptw_kernels() -> Kernels[Vrptw]:
    from routebound.heuristics.problems.vrptw.rule import rule_for

    return Kernels(rule_for)


def _vrptw_heuristics() -> dict[str, type[Heuristic]]:
    from routebound.heuristics.search.driver import Search

    return _heuristics(search=Search)


def _vrptw_formulations() -> dict[str, type[Formulation]]:
    from routebound.models.formulations.routes import RouteModel
    from routebound.models.problems.vrptw.tight import VrptwTight

    return _formulations(tight=VrptwTight, routes=RouteModel)


def _tdvrp_2l_schema() -> Schema[Tdvrp2l]:
    from routebound.instances.problems.tdvrp_2l import generator, schema

    return Schema(schema.from_dict, schema.TABULAR, generator.generate)


def _tdvrp_2l_kernels() -> Kernels[Tdvrp2l]:
    from routebound.heuristics.problems.tdvrp_2l.loader import FloorLoader
    from routebound.heuristics.problems.tdvrp_2l.rule import rule_for

    return Kernels(rule_for, FloorLoader)


def _tdvrp_2l_heuristics() -> dict[str, type[Heuristic]]:
    from routebound.heuristics.problems.tdvrp_2l.evolution import Ensls, Nsga2, Spea2
    from routebound.heuristics.problems.tdvrp_2l.sweep import CapacitySweep

    return _heuristics(search=CapacitySweep, ensls=Ensls, nsga2=Nsga2, spea2=Spea2)


def _tdvrp_2l_formulations() -> dict[str, type[Formulation]]:
    from routebound.models.formulations.routes import RouteModel
    from routebound.models.problems.tdvrp_2l.paper import Tdvrp2lPaper

    return _formulations(paper=Tdvrp2lPaper, routes=RouteModel)


def _mo_vrlptw_schema() -> Schema[MoVrlptw]:
    from routebound.instances.problems.mo_vrlptw import generator, schema

    return Schema(schema.from_dict, schema.TABULAR, generator.generate)


def _mo_vrlptw_kernels() -> Kernels[MoVrlptw]:
    from routebound.heuristics.problems.mo_vrlptw.loader import PalletLoader
    from routebound.heuristics.problems.vrptw.rule import rule_for

    return Kernels(rule_for, PalletLoader)


def _mo_vrlptw_heuristics() -> dict[str, type[Heuristic]]:
    from routebound.heuristics.problems.mo_vrlptw.gvns import Gvns
    from routebound.heuristics.search.driver import Search

    return _heuristics(search=Search, gvns=Gvns)


def _mo_vrlptw_formulations() -> dict[str, type[Formulation]]:
    from routebound.models.formulations.routes import RouteModel
    from routebound.models.problems.mo_vrlptw.stage_one import StageOne

    return _formulations(paper=StageOne, routes=RouteModel)


def _tsptw_schema() -> Schema[Tsptw]:
    from routebound.instances.problems.tsptw import generator, schema

    return Schema(schema.from_dict, schema.TABULAR, generator.generate)


def _tsptw_kernels() -> Kernels[Tsptw]:
    from routebound.heuristics.groups.stretches import Stretches
    from routebound.heuristics.problems.tsptw.rule import rule_for

    return Kernels(rule_for, cutter=Stretches, complete=_tsptw_complete)


def _tsptw_complete(kit: Kit, partial: Plan, budget: Budget) -> Plan | None:
    from routebound.heuristics.problems.tsptw.search import TourSearch

    return TourSearch(kit).complete(partial, budget)


def _tsptw_heuristics() -> dict[str, type[Heuristic]]:
    from routebound.heuristics.problems.tsptw.search import TourSearch

    return _heuristics(search=TourSearch)


def _tsptw_formulations() -> dict[str, type[Formulation]]:
    from routebound.models.problems.tsptw.paper import TsptwPaper
    from routebound.models.problems.tsptw.tight import TsptwTight

    return _formulations(tight=TsptwTight, paper=TsptwPaper)


def _lfvrptw_schema() -> Schema[Lfvrptw]:
    from routebound.instances.problems.lfvrptw import generator, schema

    return Schema(schema.from_dict, schema.TABULAR, generator.generate)


def _lfvrptw_kernels() -> Kernels[Lfvrptw]:
    from routebound.heuristics.problems.lfvrptw.world import world_of

    return Kernels(world_of, complete=_lfvrptw_complete)


def _lfvrptw_complete(kit: Kit, partial: Plan, budget: Budget) -> Plan | None:
    from routebound.heuristics.problems.lfvrptw.search import FleetSearch

    return FleetSearch(kit).complete(partial, budget)


def _lfvrptw_heuristics() -> dict[str, type[Heuristic]]:
    from routebound.heuristics.problems.lfvrptw.decomposition import TruckGroups
    from routebound.heuristics.problems.lfvrptw.linkage.method import Linkage
    from routebound.heuristics.problems.lfvrptw.search import FleetSearch

    return _heuristics(search=FleetSearch, decompose=TruckGroups, linkage=Linkage)


def _lfvrptw_formulations() -> dict[str, type[Formulation]]:
    from routebound.models.problems.lfvrptw.tight import LfvrptwTight

    return _formulations(tight=LfvrptwTight)


def _lfvrptw_timetable(instance: Lfvrptw, plan: Plan, solver: str, deadline: Deadline, afresh: bool = False) -> Plan:
    from routebound.models.problems.lfvrptw.timetable import with_best_times

    return with_best_times(instance, plan, solver, deadline, afresh)


PROBLEMS: dict[str, Problem[Any]] = {
    "tdvrpm": Problem["Tdvrpm"](_tdvrpm_schema, _tdvrpm_kernels, _tdvrpm_heuristics, _tdvrpm_formulations),
    "td-bo-vrptw": Problem["TdBoVrptw"](
        _td_bo_vrptw_schema, _td_bo_vrptw_kernels, _td_bo_vrptw_heuristics, _td_bo_vrptw_formulations
    ),
    "vrptw": Problem["Vrptw"](_vrptw_schema, _vrptw_kernels, _vrptw_heuristics, _vrptw_formulations),
    "2l-tdvrp": Problem["Tdvrp2l"](_tdvrp_2l_schema, _tdvrp_2l_kernels, _tdvrp_2l_heuristics, _tdvrp_2l_formulations),
    "mo-vrlptw": Problem["MoVrlptw"](
        _mo_vrlptw_schema, _mo_vrlptw_kernels, _mo_vrlptw_heuristics, _mo_vrlptw_formulations
    ),
    "tsptw": Problem["Tsptw"](_tsptw_schema, _tsptw_kernels, _tsptw_heuristics, _tsptw_formulations, Structure.TOUR),
    "lfvrptw": Problem["Lfvrptw"](
        _lfvrptw_schema,
        _lfvrptw_kernels,
        _lfvrptw_heuristics,
        _lfvrptw_formulations,
        Structure.COUPLED,
        _lfvrptw_timetable,
    ),
}


def require_taken(instance: Instance, what: str, name: str, offered: Mapping[str, Any]) -> None:
    """A paper's formulation or method has only what its paper has."""
    if instance.added_rules and not offered[name].takes_fleets:
        others = " or ".join(repr(other) for other, kind in offered.items() if kind.takes_fleets)
        lacks = f"follows its paper, which has no {', '.join(instance.added_rules)}"
        raise InputError(f"{instance.name}: the {what} {name!r} {lacks}; use {others}")


def formulation_for(
    instance: Instance, name: str | None, solver: str = "highs", parameters: Mapping[str, object] | None = None
) -> Formulation:
    offered = PROBLEMS[instance.problem].formulations()
    if not offered:
        raise InputError(f"{instance.problem} has no formulation, and so no model to build or solve")
    if name is None:
        name = next(key for key, kind in offered.items() if kind.takes_fleets or not instance.added_rules)
    require_choice("formulation", name, offered, f" for {instance.problem}")
    require_taken(instance, "formulation", name, offered)
    formulation = offered[name](instance)
    formulation.solver, formulation.settings = solver, settings_of(formulation.parameters, parameters or {})
    return formulation
