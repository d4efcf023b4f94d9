"""Models for users to change, or to take to PuLP."""

import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from pyomo.core import Block

from routebound.instances.values.errors import InputError
from routebound.methods.milp import stage_of
from routebound.methods.route_lists import list_routes
from routebound.models.deadline import Deadline
from routebound.models.formulations.formulation import Model, Origin
from routebound.models.formulations.routes import RouteModel
from routebound.models.posing.changes import AsBuilt
from routebound.models.posing.posed import COMPLETION_SECONDS, Posed
from routebound.problems.checking import PlanLike
from routebound.problems.reading import InstanceLike, as_instance
from routebound.problems.starting import adapted_start
from routebound.problems.table import formulation_for
from routebound.proofs.milp import BYTES_EACH, SECONDS_EACH
from routebound.run.ledger import Run
from routebound.run.options import Options

_LARGEST = 5_000_000  # variables and constraints
_MOST_ARCS = 300_000  # for which a route model gets variables


def build_model(
    instance: InstanceLike,
    formulation: str | None = None,
    *,
    weights: Sequence[float] | None = None,
    time_limit: float = 60.0,
    stage: int | None = None,
    start: PlanLike | None = None,
    parameters: Mapping[str, float | str] | None = None,
) -> Model:
    """The Pyomo model of an instance. Add to it freely, then give it to `solve`, `export` or `to_pulp`.

    `time_limit` is for finding the columns of "routes". Where a formulation has two stages, `stage` is 1 (the default)
    or 2, which loads the routes of `start`, or else those of a brief search. `parameters` are the formulation's.
    """
    options = Options.among(locals())
    run = Run(as_instance(instance).weighted(weights), Deadline(time_limit), "build")
    if stage != 2:  # that stage is about the start's routes as they are
        options = options.with_checked_start(run.instance, run.deadline)
    for note in options.start_notes:
        warnings.warn(note, stacklevel=2)
    model = build_for(run, formulation, options, stage, to_extend=True)
    Origin.of(model).as_built = AsBuilt(model)
    return model


def with_weights(source: InstanceLike | Model, weights: Sequence[float] | None) -> InstanceLike | Model:
    if not isinstance(source, Block):
        return as_instance(source).weighted(weights)
    if weights is not None:
        raise InputError("a model has its weights built in; give them to build_model")
    return source


def build_for(run: Run, formulation: str | None, options: Options, stage: int | None, to_extend: bool = False) -> Model:
    instance, chosen = run.instance, formulation_for(run.instance, formulation, parameters=options.parameters)
    options.require_offered(instance, "milp", chosen)
    if not instance.customers:
        raise InputError(f"{instance.name}: there is no customer, so there is nothing to model")
    chosen = stage_of(run, chosen, stage, options)
    if isinstance(chosen, RouteModel):
        with run.working():
            chosen = list_routes(run, options)
        chosen.has_arcs = to_extend and np.isfinite(instance.least_leg_costs).sum() <= _MOST_ARCS
    if (size := chosen.size()) > _LARGEST:
        raise InputError(
            f"{instance.name}: the {chosen.name} model would have about {size:,} variables and constraints, and take "
            f"about {size * SECONDS_EACH / 60:.0f} min and {size * BYTES_EACH / 1e9:.0f} GB to build; "
            f"the limit is {_LARGEST:,}"
        )
    return chosen.build(Deadline())


def to_pulp(model: Model, *, start: PlanLike | None = None) -> Any:
    """The model as a `pulp.LpProblem`, with `start` as its initial values. `from_pulp` reads its solution."""
    from routebound.models.files.to_pulp import to_problem

    posed, values = Posed(model, Deadline()), None
    if posed.why_no_bound:
        warnings.warn(posed.why_no_bound, stacklevel=2)
    plan = None
    if start is not None:
        plan, notes = adapted_start(posed.formulation.instance, start, Deadline(COMPLETION_SECONDS))
        for note in notes:
            warnings.warn(note, stacklevel=2)
    if plan is not None:
        written = posed.as_start(plan, "highs", Deadline(COMPLETION_SECONDS))
        if written.fits:
            values = written.values
        else:
            warnings.warn(f"{written.complaint}, so it is left out", stacklevel=2)
    return to_problem(posed.matrix, posed.formulation.name, values)
