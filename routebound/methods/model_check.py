"""Checks a plan under a model that a user has added to.

The plan is valid if the model has a solution that stands for it, and its value is that of the best such solution.
What the plan leaves out, such as its times, is chosen by solving the model with the rest held.
"""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from pyomo.core import BooleanVar, Var

from routebound.instances.core.acceptance import Accept
from routebound.instances.core.checker import UNDECIDED, Check, check_plan
from routebound.instances.core.instance import Instance
from routebound.instances.core.plan import Plan, Route, Violation
from routebound.instances.values.errors import InputError
from routebound.instances.values.numbers import Floats
from routebound.models.deadline import Deadline, OutOfTimeError
from routebound.models.formulations.formulation import Model, Origin
from routebound.models.posing.changes import parts
from routebound.models.posing.holding import Holding, states_times
from routebound.models.posing.posed import COMPLETION_SECONDS, Posed
from routebound.models.solvers.bridge import complete, well_scaled
from routebound.models.solvers.matrix import Matrix
from routebound.models.solvers.outcome import Outcome
from routebound.problems.checking import PlanLike, accepting, as_plan, check_read
from routebound.proofs.ledger import ModelObjective

_SETTLED_BY_TIMES = "edges", "vehicle_type", "trips", "end"  # a route with any time is taken as it is driven


def check_model(deadline: Deadline, model: Model, source: PlanLike, accept: Accept | None) -> Check:
    """The verdict of the checker and the model together. The model's variables keep their values."""
    formulation = Origin.of(model).formulation
    if formulation.given:
        raise InputError("a second stage only loads the routes that it was built for; check a plan under stage 1")
    instance = accepting(formulation.instance, accept)
    plan = as_plan(source, instance)
    verdict = check_read(deadline, instance, plan)
    deadline = deadline.at_least(COMPLETION_SECONDS)  # as for a start: a short run must not lose a valid plan
    try:
        with _keeping_values(model):
            posed = Posed(model, deadline)
            if not (verdict.valid and posed.changes):
                return verdict
            stated = [route for route in plan.routes if route.customers or route.stops]
            return _ModelCheck(posed, instance, stated, verdict, deadline).decide()
    except OutOfTimeError:
        return _undecided(verdict, "the time ran out") if verdict.valid else verdict


@contextmanager
def _keeping_values(model: Model) -> Iterator[None]:
    before = [(entry, entry.value) for entry in parts(model, (Var, BooleanVar), active=None)]
    try:
        yield
    finally:
        for entry, value in before:
            entry.set_value(value, skip_validation=True)


def _undecided(verdict: Check, cause: str) -> Check:
    message = f"it is not known whether the plan can satisfy the model: {cause}"
    return replace(verdict, violations=(Violation(UNDECIDED, message),))


class _Fit(NamedTuple):
    """A way to drive the plan that satisfies the model."""

    value: float  # of the model's objective, as one to be minimised
    verdict: Check


class _Attempt(NamedTuple):
    """What a solver makes of a model with some of its columns held."""

    solutions: list[Floats]  # which have yet to be held against the user's rows
    outcome: Outcome
    is_refuted: bool  # whether it is proved that there is none
    nearest_breaks: list[str]  # the rows that the nearest miss breaks


class _ModelCheck:
    def __init__(
        self, posed: Posed, instance: Instance, stated: Sequence[Route], verdict: Check, deadline: Deadline
    ) -> None:
        self._posed = posed
        self._instance = instance
        self._stated = stated
        self._verdict = verdict
        self._deadline = deadline
        self._holding = Holding(posed, stated, verdict)
        self._fits: list[_Fit] = []

    def decide(self) -> Check:
        posed, holding = self._posed, self._holding
        if broken := holding.broken():
            return self._invalid([f"the plan breaks {name}" for name in broken])
        restriction = posed.formulation.restriction
        is_in_model = (
            holding.keeps_own_rows() if restriction else posed.formulation.can_hold(Plan(self._verdict.routes))
        )
        if not (holding.is_complete or is_in_model):
            return _undecided(self._verdict, restriction or "the model lacks one of its routes")
        attempt = self._try_as_driven(self._verdict)
        is_best = attempt.outcome.ending == "optimal"
        doubt = None
        # The checker drives a plan at its least cost, so under that objective no other way is better.
        if self._fits and posed.changes.objective is None:
            is_best = True
        elif not holding.is_complete:
            attempt, doubt = self._try_other_ways(), holding.why_no_proof()
            least = min((fit.value for fit in self._fits), default=np.inf)
            is_best = not doubt and attempt.outcome.bound >= least - ModelObjective.tolerance(least)
        if self._fits:
            return self._valid(is_best, attempt.outcome.failure if attempt.outcome.ending == "failed" else None)
        if not attempt.is_refuted or doubt:
            return _undecided(self._verdict, doubt or "no times and values were found that do, and some may exist")
        if not attempt.nearest_breaks:
            limited = ", ".join(entry.name for entry in posed.limited[:5]) or "the model's variables"
            return self._invalid([f"no times and values for the plan keep the bounds of {limited}"])
        nearest = "no times and values for the plan satisfy the model; the nearest break"
        return self._invalid([f"{nearest} {name}" for name in attempt.nearest_breaks])

    def _invalid(self, messages: list[str]) -> Check:
        return replace(self._verdict, violations=tuple(Violation("model", message) for message in messages))

    def _valid(self, is_best: bool, failure: str | None) -> Check:
        value, verdict = self._fits[0]
        for fit in self._fits:  # the plainest way stays, unless another is truly better
            if fit.value < value - 1e-3 * ModelObjective.tolerance(value):
                value, verdict = fit
        notes = self._verdict.notes
        if not is_best:
            notes += (failure or "other times or values might give the plan a better objective",)
        for _, customers in self._posed.underpriced(verdict)[:1]:
            notes += (f"the model's objective counts the route {customers} as it is best driven, and not as stated",)
        objective = self._posed.changes.objective
        stated = None if objective is None else int(objective.sense) * value + 0.0
        return replace(verdict, notes=notes, model_objective=stated)

    def _try_as_driven(self, verdict: Check) -> _Attempt:
        """With all the formulation's variables as in this verdict, and the user's own at their best."""
        added = self._posed.only_additions()
        matrix = added.matrix = self._holding.additions
        written = added.write(Plan(verdict.routes))
        if written.broken:
            return _Attempt([], Outcome("infeasible"), True, written.broken)
        attempt = self._solve(matrix, written.values)
        for values in attempt.solutions:
            values = np.where(matrix.integer, np.rint(values), values)  # a big M would magnify a fraction
            if not matrix.broken(values):
                self._keep(added, verdict, values)
        return attempt

    def _try_other_ways(self) -> _Attempt:
        posed = self._posed
        attempt = self._solve(*self._holding.held())
        for values in attempt.solutions:
            for plan in posed.read(values):
                verdict = self._as_stated(plan)
                if verdict is None:
                    continue
                self._try_as_driven(verdict)
                # That numbers the vehicles in its own way, and the user's rows may need the solution's.
                driven = posed.replay(Plan(verdict.routes), values)
                if not driven.broken:
                    self._keep(posed, verdict, driven.values)
        return attempt

    def _keep(self, posed: Posed, verdict: Check, values: Floats) -> None:
        posed.store(values)
        if posed.changes.objective is None:
            value = verdict.objective + posed.formulation.vehicle_price * verdict.vehicles
        else:
            if self._instance.accept:
                posed.refuse_unknown_cost(verdict)
            value = posed.stored_objective(verdict)
        self._fits.append(_Fit(value, verdict))

    def _as_stated(self, found: Plan) -> Check | None:
        """The verdict on a solution's plan, if it is valid and has all that the user's plan states."""
        by_stops = {_stops_of(route): route for route in found.routes}
        if len(found.routes) != len(self._stated):
            return None
        routes = []
        for stated, driven in zip(self._stated, self._verdict.routes, strict=True):
            route = by_stops.get(_stops_of(driven))
            if route is None:
                return None
            is_timed = states_times(stated)
            for key in (*_SETTLED_BY_TIMES, "vehicle", "mixed", "load"):
                is_given = getattr(stated, key) is not None or (is_timed and key in _SETTLED_BY_TIMES)
                if is_given and getattr(route, key) not in (None, getattr(driven, key)):
                    return None
            if route.load is None and set(route.mixed or ()) == set(driven.mixed or ()):
                route = replace(route, load=driven.load, mixed=driven.mixed)
            routes.append(replace(driven, load=route.load, mixed=route.mixed) if is_timed else route)
        verdict = check_plan(self._instance, Plan(tuple(routes)))
        return verdict if verdict.valid else None

    def _solve(self, matrix: Matrix, values: Floats) -> _Attempt:
        """The NaNs among the values are free."""
        held = ~np.isnan(values)
        outcome = complete(matrix, values, held, "highs", self._deadline)
        if outcome.values is not None:  # it may be a hair outside the model, and the solution as given is nearer
            nearer = complete(matrix, values, held, "highs", self._deadline, as_given=True).values
            return _Attempt([each for each in (outcome.values, nearer) if each is not None], outcome, False, [])
        # The least violation names the rows to blame. It also shows a miss that is within the checker's tolerance.
        elastic, rows = matrix.with_slack()
        elastic = replace(elastic, costs=np.append(np.zeros(len(values)), np.ones(len(rows))), offset=0.0)
        longer = np.append(values, np.full(len(rows), np.nan))
        nearest = complete(elastic, longer, ~np.isnan(longer), "highs", self._deadline, as_given=True).values
        is_refuted = outcome.ending == "infeasible" and well_scaled(matrix.restricted(values))
        if nearest is None:
            return _Attempt([], outcome, is_refuted, [])
        nearest = nearest[: len(values)]
        if breaks := matrix.broken(nearest, only_added=True):
            return _Attempt([], outcome, is_refuted, breaks)
        return _Attempt([nearest], outcome, False, [])


def _stops_of(route: Route) -> tuple[Any, ...]:
    return route.customers, tuple((stop.action, stop.place) for stop in route.stops or () if route.has_reloads)
