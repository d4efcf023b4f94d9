"""Solving a model that a user has added to. What pricing can take goes into the route model. If that is not all, the
route model gives a bound and a plan to repair, and the solver has the last word."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from routebound.instances.core.bounds import degree_bound
from routebound.instances.core.checker import Check
from routebound.instances.core.plan import Plan
from routebound.methods.repair import repair
from routebound.methods.route_lists import start_for_model
from routebound.models.deadline import Deadline, OutOfTimeError
from routebound.models.formulations.columns import Columns
from routebound.models.formulations.formulation import Model
from routebound.models.formulations.routes import RouteModel
from routebound.models.posing.on_arcs import OnArcs, on_arcs
from routebound.models.posing.posed import Posed, write_plan
from routebound.models.posing.widening import widen
from routebound.problems.problem import Structure
from routebound.proofs.ledger import WarmStart, proof_tolerance
from routebound.proofs.milp import Milp, conclude_objective
from routebound.run.ledger import Run
from routebound.run.options import Options

Method = Callable[[Run, Options], None]

_START_SHARE, _RELAXATION_SHARE = 0.3, 0.35  # of the time that is left; a start takes a tenth of its own


def solve_model(run: Run, model: Model, options: Options, as_given: bool, automatically: Method) -> None:
    """`as_given` leaves the model to the solver alone."""
    run.note("the status and the bound are those of the model as given, with anything added to it")
    try:
        posed = Posed(model, run.deadline)
        needs_routes = bool(run.instance.accept) and isinstance(posed.formulation, RouteModel)
        if as_given or not (posed.changes or needs_routes) or posed.changes.is_looser or posed.formulation.given:
            _on_solver(run, Milp(run, posed, options.solver), _first_plan(run, posed, options, run.deadline))
        else:
            _Additions(run, posed, options, automatically).solve(model)
    except OutOfTimeError:
        return


def _first_plan(run: Run, posed: Posed, options: Options, deadline: Deadline) -> Check | None:
    """The search knows nothing of the additions, so its plans go into a ledger of their own."""
    return start_for_model(posed.formulation, Run(run.instance, deadline, run.method, run.listener), options)


def _on_solver(run: Run, milp: Milp, start: Check | None) -> None:
    if not (milp.has_every_plan or milp.posed.formulation.restriction):
        run.note("the model lacks routes that a better plan might use, so the solver's bound is not taken")
    milp.solve(start)
    run.warm_start = run.warm_start or milp.warm_start


def priced_part(run: Run, posed: Posed, solver: str) -> OnArcs | None:
    """None where pricing takes no rows."""
    is_priced = run.problem.structure is Structure.ROUTES and not run.instance.peak_weight
    return on_arcs(posed, solver) if is_priced else None


class _Additions:
    def __init__(self, run: Run, posed: Posed, options: Options, automatically: Method) -> None:
        self._run, self._posed, self._options, self._automatically = run, posed, options, automatically
        self._part = priced_part(run, posed, options.solver)
        self._is_whole = bool(self._part and self._part.is_whole)
        self._is_plain = posed.changes.objective is None
        # If not, a relaxation that finds no plan has only shown that none costs less than its `most_cost`.
        rules = self._part.rules if self._part else None
        self._is_capped = not rules or bool(np.all(rules.most[rules.costs > 0] < np.inf))

    def solve(self, model: Model) -> None:
        run, posed, options = self._run, self._posed, self._options
        if not (self._is_whole or options.warm_start):
            _on_solver(run, Milp(run, posed, options.solver), None)
            return
        first = _first_plan(run, posed, options, run.deadline.part(_START_SHARE))
        relaxed = self._relaxation(first)
        if self._is_whole:
            run.formulation, run.solver = RouteModel.name, options.solver
            if posed.changes:
                run.note("the additions are on arcs, so the route model took them, over all routes")
            if self._conclude(model, relaxed, first) or run.deadline.passed:
                return
            posed = Posed(model, run.deadline)  # it may have gained routes
        elif run.proved:
            return
        milp, start = Milp(run, posed, options.solver, self._model_bound(relaxed)), first
        if not (self._is_whole or isinstance(posed.formulation, RouteModel)):
            known = [plan for plan in (first, relaxed.best and run.check(Plan(relaxed.best.routes))) if plan]
            repair(run, milp, known, options)
            start = None
        elif self._is_whole and relaxed.best:
            start = run.check(Plan(relaxed.best.routes))
        _on_solver(run, milp, start)

    def _relaxation(self, first: Check | None) -> Run:
        """A run under the rules on arcs. It is our own if they are all there is."""
        run, rules = self._run, self._part.rules if self._part else None
        options = replace(
            self._options, start=None, warm_start=bool(self._options.warm_start), without=(), parameters={}
        )
        if self._is_whole and self._is_plain:
            relaxed = run
        else:
            instance = (
                run.instance.surcharged(float(rules.costs @ rules.reach)) if rules and rules.costs.any() else None
            )
            deadline = run.deadline if self._is_whole else run.deadline.part(_RELAXATION_SHARE)
            relaxed = Run(instance or run.instance, deadline, run.method, lambda step: run.report(step.stage))
        relaxed.arc_rules = rules
        if first:
            relaxed.offer(Plan(first.routes))
        self._automatically(relaxed, options)
        if relaxed is not run:
            run.count(relaxed.iterations)
            if relaxed.status == "infeasible" and self._is_capped:
                run.prove_infeasible(relaxed.bound_source, relaxed.reason or "")
            elif not (rules and rules.costs.any()):
                run.take_bounds(relaxed)
        return relaxed

    def _model_bound(self, relaxed: Run) -> float:
        """On the model's objective."""
        if not (self._part and self._part.has_objective) or relaxed.status == "infeasible":
            return -np.inf
        bound, price = relaxed.bound, self._posed.formulation.vehicle_price
        if price:  # that holds only for as many vehicles as the best plan has
            vehicles = relaxed.best.vehicles if relaxed.best else -1
            other = relaxed.vehicles_bound + (relaxed.vehicles_bound == vehicles)
            own = bound + price * vehicles if relaxed.best else np.inf
            bound = min(own, degree_bound(self._run.instance) + price * other)
            if not self._is_capped and (fewest := self._run.vehicles_bound) < relaxed.vehicles_bound:
                bound = min(bound, relaxed.instance.most_cost + price * fewest)
        return bound + self._part.offset

    def _conclude(self, model: Model, relaxed: Run, first: Check | None) -> bool:
        """Put the plan into the model. Returns whether nothing is left to prove."""
        run, part, added = self._run, self._part, self._posed.only_additions()
        assert part
        if first:
            start = added.as_start(Plan(first.routes), "highs", Deadline(1.0))
            run.warm_start = WarmStart(objective=first.objective, accepted=start.fits, broken=tuple(start.broken))
            if start.broken:
                run.note(f"{start.complaint}, so a plan was sought under your rows")
        if not (plan := relaxed.plan):
            return run.proved
        values = added.write(plan).values
        if rules := part.rules:
            own = rules.values_for(rules.excess(Columns.of_plan(run.instance, plan)))
            values[part.columns] = np.nan if own is None else part.origins + part.signs * own[: len(part.columns)]
        if np.isnan(values).any() or added.matrix.broken(values):
            run.best = None  # by a hair: the two tolerances are not quite the same
            return False
        added.store(values)
        widen(model, plan)
        write_plan(model, plan)
        if self._is_plain:
            return run.proved
        verdict, bound = run.check(plan), self._model_bound(relaxed)
        cost = verdict.objective + added.matrix.objective(values)
        objective = cost + self._posed.formulation.vehicle_price * verdict.vehicles
        is_proved = relaxed.proved and bound >= objective - 2 * proof_tolerance(max(abs(cost), relaxed.bound))
        if is_proved or run.deadline.passed:
            conclude_objective(run, plan, objective, objective if is_proved else bound)
        return is_proved
