"""The verb `describe`: a model's size and its LP bound, by which to compare formulations."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
from pyomo.core import Block

from routebound.instances.core.instance import FORMAT_VERSION
from routebound.instances.values.errors import InputError, require_choice
from routebound.instances.values.numbers import show
from routebound.models.deadline import Deadline
from routebound.models.formulations.formulation import Model, Origin
from routebound.models.posing.posed import Posed
from routebound.models.solvers.dual_bound import lp_bounds
from routebound.models.solvers.matrix import objective_of
from routebound.problems.reading import InstanceLike
from routebound.run.options import Options
from routebound.verbs.build_model import build_model, with_weights

_ENDINGS = {
    "stopped": "the LP was not solved in the time, so its optimum may be a better bound",
    "infeasible": "HiGHS finds that the LP has no solution",
    "failed": "the LP is unbounded, or HiGHS could not solve it",
}


@dataclass(frozen=True, kw_only=True)
class Description:
    """A model as a solver gets it, before any presolve. Fixed and unused variables are not counted."""

    instance: str
    formulation: str
    variables: int
    integers: int  # of the variables, with the binaries
    constraints: int
    nonzeros: int  # in the constraints
    lp_bound: float | None  # in the objective's own units and sense; None if the LP gives none
    notes: tuple[str, ...] = ()

    def to_dict(self) -> dict[str, Any]:
        return {"version": FORMAT_VERSION, **asdict(self), "notes": list(self.notes)}

    def __str__(self) -> str:
        lines = [
            f"The {self.formulation} model of {self.instance}",
            f"Variables:   {self.variables:,} ({self.integers:,} integer)",
            f"Constraints: {self.constraints:,}",
            f"Nonzeros:    {self.nonzeros:,}",
            f"LP bound:    {'none' if self.lp_bound is None else show(self.lp_bound)}",
        ]
        return "\n".join([*lines, *(f"Note: {note}" for note in self.notes)])


def describe(
    instance: InstanceLike | Model,
    formulation: str | None = None,
    *,
    weights: Sequence[float] | None = None,
    time_limit: float = 60.0,
    parameters: Mapping[str, float | str] | None = None,
) -> Description:
    """The size and the LP bound of an instance's formulation, or of a model from `build_model` with your additions.

    `time_limit` is for the LP, and once more for finding the columns of "routes". `parameters` are the formulation's.
    """
    Options(time_limit=time_limit)  # refuses what is no time limit
    model = with_weights(instance, weights)
    if isinstance(model, Block):
        built_as = Origin.of(model).formulation.name
        require_choice("formulation", formulation or built_as, [built_as], " for a model that is already built")
        if parameters:
            raise InputError("a model has its parameters built in; give them to build_model")
    else:
        model = build_model(model, formulation, time_limit=time_limit, parameters=parameters)
    posed = Posed(model, Deadline())
    matrix = posed.matrix
    bound, notes = _lp_bound(posed, time_limit)
    return Description(
        instance=posed.formulation.instance.name,
        formulation=posed.formulation.name,
        variables=len(matrix.costs),
        integers=int(matrix.integer.sum()),
        constraints=len(matrix.row_lower),
        nonzeros=int(np.count_nonzero(matrix.factors)),
        lp_bound=bound,
        notes=tuple(notes),
    )


def _lp_bound(posed: Posed, seconds: float) -> tuple[float | None, list[str]]:
    """With what the user should know about it."""
    formulation, matrix = posed.formulation, posed.matrix
    *_, (bound, ending) = lp_bounds(matrix, Deadline(seconds))
    notes = [note for note in (_ENDINGS.get(ending), posed.why_no_bound) if note]
    if not formulation.speaks_for_every_plan(matrix.signature):
        notes.append("the model lacks some plans, so its LP bound need not hold for the instance")
    if formulation.vehicle_price:
        price = show(formulation.vehicle_price)
        notes.append(f"the model's cost includes {price} for each vehicle, so that fewer vehicles always win")
    if ending == "infeasible" or not math.isfinite(bound):
        return None, notes
    return int(objective_of(posed.model).sense) * bound + 0.0, notes
