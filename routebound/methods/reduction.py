"""`export --reduce`: a good plan, and then the model without the arcs that no plan as good can have."""

import math
from collections.abc import Container, Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np
from pyomo.core import ConstraintList

from routebound.instances.core.checker import Check
from routebound.instances.core.peak import peak_weight
from routebound.instances.core.plan import Plan
from routebound.instances.values.errors import InputError
from routebound.instances.values.numbers import count, show
from routebound.methods import parameters
from routebound.methods.auto import solve_automatically
from routebound.methods.user_model import priced_part, solve_model
from routebound.models.deadline import Deadline
from routebound.models.formulations.blocks import linear, total
from routebound.models.formulations.fleets import skips_of
from routebound.models.formulations.formulation import Formulation, Model
from routebound.models.formulations.routes import RouteModel
from routebound.models.posing.posed import Posed
from routebound.problems.table import PROBLEMS
from routebound.proofs.branch_cut.reduction import CutCollector
from routebound.proofs.branch_price.reduction import Reducer
from routebound.run.ledger import Run
from routebound.run.options import Options


def require_reducible(formulation: Formulation) -> None:
    """Refuse a model whose arcs the route model's reduced costs cannot rule out."""
    instance = formulation.instance
    if not PROBLEMS[instance.problem].has_route_model:
        raise InputError(f"reduce goes by the route model's bound, and {instance.problem} has no route model")
    if peak_weight(instance):
        raise InputError("reduce needs a cost that adds up over routes; give the heaviest load a weight of 0")
    if isinstance(formulation, RouteModel) or formulation.given:
        raise InputError(f"reduce leaves out arcs, and this {formulation.name} model is made of whole routes")


def start_to_reduce_by(run: Run, model: Model, posed: Posed, options: Options) -> Check | None:
    """The user's plan, or else the best that is found in a share of the time."""
    if posed.changes.objective is not None or posed.changes.is_looser:
        raise InputError("reduce holds for a plan's own cost under our own rows, and this model has changed those")
    side = Run(run.instance, run.deadline.part(parameters.PARAMETERS.reduction_plan_share), run.method, run.listener)
    given = options.given_start(run.instance)
    if given:
        written = posed.as_start(given, "highs", side.deadline)
        if not written.fits:
            raise InputError(f"{written.complaint}, so nothing can be left out by it")
    if not given or run.instance.fewest_vehicles_first:
        if posed.changes:
            solve_model(side, model, options, False, solve_automatically)
        else:
            solve_automatically(side, options)
        run.raise_vehicles_bound(side.method, side.vehicles_bound)
    return run.check(given) if given else side.best


@contextmanager
def reduced(run: Run, posed: Posed, start: Check | None, options: Options) -> Iterator[list[str]]:
    """Within this context the model is the reduced one. It gives the lines that the model's file must have."""
    if start is None or (run.instance.fewest_vehicles_first and run.vehicles_bound < start.vehicles):
        cause = "no plan was found" if start is None else "fewer vehicles than the start's have not been ruled out"
        yield [f"No arc is left out, since {cause}."]
        return
    side = Run(run.instance, run.deadline, run.method, run.listener)
    part = priced_part(run, posed, options.solver) if posed.changes else None
    side.arc_rules = part.rules if part else None
    side.offer(Plan(start.routes))
    reducer = Reducer(side, replace(options, start=None))
    collector = CutCollector(side, options)
    with side.working():
        if run.instance.fleet_rules and collector.applies and collector.fits:
            turn = run.deadline.part(parameters.PARAMETERS.reduction_cut_share)
            collector.work(until=lambda: turn.passed)
        reducer.work(until=lambda: False)
    useful = reducer.arcs
    matrix = posed.matrix
    arcs = list(posed.arcs())
    useful[0, 0] = True  # of a vehicle that stays at home
    for route in start.routes:
        useful[tuple(np.transpose(route.legs))] = True
    needless = {id(x) for i, j, x in arcs if not useful[i, j]}
    zeros = matrix.implied_zeros(np.array([id(each) in needless for each in matrix.variables]) & (matrix.lower == 0))
    empty = np.bincount(matrix.row_of[~zeros[matrix.columns]], minlength=len(matrix.row_lower)) == 0
    fixed = [(matrix.variables[column], matrix.variables[column].value) for column in np.flatnonzero(zeros)]
    rows = [matrix.constraints[row] for row in np.flatnonzero(empty)]
    kept = [(i, j, x) for i, j, x in arcs if useful[i, j]]
    cuts = ConstraintList()
    try:
        posed.model.add_component("routebound_capacity", cuts)
        for cut in reducer.cuts:
            if entering := [x for i, j, x in kept if cut.tails[i] and cut.heads[j]]:
                cuts.add(total(entering) >= cut.lower)
        for row in _arc_cuts(collector, posed, {id(variable) for variable, _ in fixed}):
            cuts.add(row)
        for variable, _ in fixed:
            variable.fix(0)
        for row in rows:
            row.deactivate()
        posed.compile(Deadline(), left_out=[variable for variable, _ in fixed])
        had = len({(i, j) for i, j, _ in arcs if i != j})
        has = len({(i, j) for i, j, _ in kept if i != j})
        yield [
            f"Reduced: {has:,} of {count(had, 'arc')} are left, and {count(len(cuts), 'cut')} added.",
            f"It keeps every optimum but not every plan: only those that cost at most {show(start.objective)} are "
            "sure to be in it. So add no constraint to this file.",
        ]
    finally:
        posed.model.del_component("routebound_capacity")
        for variable, value in fixed:
            variable.unfix()
            variable.set_value(value, skip_validation=True)
        for row in rows:
            row.activate()


def _arc_cuts(collector: CutCollector, posed: Posed, left_out: Container[int]) -> Iterator[Any]:
    """The arc model's cuts as rows of the model. `left_out` has the ids of the variables that it loses."""
    skips = ((0, customer, customer, skip) for customer, skip in skips_of(posed.model).items())
    typed = [each for each in (*posed.typed_arcs(), *skips) if id(each[3]) not in left_out]
    for lower, coefficients, upper in collector.rows_on([each[:3] for each in typed]):
        places = np.flatnonzero(np.abs(coefficients) > 1e-9).tolist()
        if places:
            body = linear((coefficients.item(place), typed[place][3]) for place in places)
            yield body >= lower if lower > -math.inf else body <= upper
