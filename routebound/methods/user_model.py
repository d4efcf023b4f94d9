"""Solves a model that a user has added to.

What pricing can take of the additions goes into the route model. If that is not all of them, the route model gives a
bound and a plan to repair, the model's LP gives a bound on any objective, and the solver has the last word.
"""

import numpy as np

from routebound.instances.core.bounds import degree_bound
from routebound.instances.core.checker import Check
from routebound.instances.core.peak import peak_weight
from routebound.instances.core.plan import Plan
from routebound.instances.core.variants import surcharged
from routebound.methods import parameters
from routebound.methods.repair import improve, mend
from routebound.methods.route_lists import start_for_model
from routebound.models.deadline import Deadline, OutOfTimeError
from routebound.models.formulations.columns import Columns
from routebound.models.formulations.formulation import Model
from routebound.models.formulations.routes import RouteModel
from routebound.models.posing.on_arcs import OnArcs, on_arcs
from routebound.models.posing.posed import COMPLETION_SECONDS, Posed, Written, write_plan
from routebound.models.posing.widening import widen
from routebound.models.solvers.lp import lp_solver
from routebound.proofs.ledger import ModelObjective, WarmStart, proof_tolerance
from routebound.proofs.milp import Milp
from routebound.run.ledger import Run
from routebound.run.options import Method, Options


def solve_model(run: Run, model: Model, options: Options, as_given: bool, automatically: Method) -> None:
    """Solve a model from `build_model`. With `as_given`, it is left to the solver alone."""
    run.note("the status and the bound are those of the model as given, with anything added to it")
    # A user's own start is held against the model however short the time is, or else a valid plan would be lost.
    start_deadline = run.deadline if options.start is None else run.deadline.at_least(COMPLETION_SECONDS)
    tried = None
    try:
        posed = Posed(model, start_deadline)
        judge_by_objective(run, posed)
        needs_routes = bool(run.instance.accept) and isinstance(posed.formulation, RouteModel)
        is_for_solver = as_given or not (posed.changes or needs_routes)
        is_for_solver |= posed.changes.is_looser or bool(posed.formulation.given)
        search_deadline = run.deadline if is_for_solver else run.deadline.part(parameters.PARAMETERS.start_share)
        first = _first_plan(run, posed, options, search_deadline)
        if first:
            tried = _keep_if_it_fits(run, posed, first, options, start_deadline)
        posed.deadline = run.deadline
        if is_for_solver:
            _on_solver(run, Milp(run, posed, options.solver), first)
        else:
            _Additions(run, posed, options, automatically).solve(model, first, tried)
    except OutOfTimeError:
        pass
    run.warm_start = run.warm_start or tried


def judge_by_objective(run: Run, posed: Posed) -> None:
    """Let the model's objective rank the run's plans and decide its status, if the user has changed it."""
    objective = posed.changes.objective
    if objective is not None:
        run.model_objective = ModelObjective(int(objective.sense))
        run.note("the model's objective was changed, and the status and the gap concern that objective")


def _keep_if_it_fits(run: Run, posed: Posed, plan: Check, options: Options, deadline: Deadline) -> WarmStart:
    """Give the run its first plan at once. That needs only the additions, which are far quicker to compile."""
    added = posed.only_additions()
    share = parameters.PARAMETERS.completion_share if options.start is None else 1.0
    start = added.as_start(Plan(plan.routes), "highs", deadline.part(share))
    formulation = posed.formulation
    if start.fits and not formulation.given and formulation.can_hold(Plan(plan.routes)):
        added.store(start.values)
        if run.model_objective:
            if run.instance.accept:
                posed.refuse_unknown_cost(plan)
            run.offer_to_model(Plan(plan.routes), added.stored_objective(plan))
        else:
            run.offer(Plan(plan.routes))
    return WarmStart(objective=plan.objective, accepted=start.fits, broken=tuple(start.broken))


def _first_plan(run: Run, posed: Posed, options: Options, deadline: Deadline) -> Check | None:
    """The search knows nothing of the additions, so its plans go into a ledger of their own."""
    first = start_for_model(posed.formulation, Run(run.instance, deadline, run.method, run.listener), options)
    formulation = posed.formulation
    if first and run.model_objective and isinstance(formulation, RouteModel):
        plan = Plan(first.routes)
        # A start may wait for no reason, and the user's objective knows a route only at its column's cost.
        if formulation.dearer_than_columns(plan) and (prompt := run.check(plan.at_its_best())).valid:
            return min(first, prompt, key=lambda verdict: verdict.objective)
    return first


def _on_solver(run: Run, milp: Milp, start: Check | None) -> None:
    if not (milp.has_every_plan or milp.posed.formulation.restriction):
        run.note("the model lacks routes that a better plan might use, so the solver's bound is not taken")
    milp.solve(start)
    run.warm_start = run.warm_start or milp.warm_start


def priced_part(run: Run, posed: Posed, solver: str) -> OnArcs | None:
    """The part of the additions that pricing can follow, or None if it takes no rows for this instance."""
    is_priced = run.problem.has_route_model and not peak_weight(run.instance)
    return on_arcs(posed, solver) if is_priced else None


class _Additions:
    """Solves a changed model with the help of the route model."""

    def __init__(self, run: Run, posed: Posed, options: Options, automatically: Method) -> None:
        self._run = run
        self._posed = posed
        self._options = options
        self._automatically = automatically
        self._part = priced_part(run, posed, options.solver)
        self._prices_all = bool(self._part and self._part.is_whole)
        self._minimises_cost = posed.changes.objective is None
        budgets = parameters.PARAMETERS
        self._shares = budgets.small if posed.formulation.size() <= budgets.small_size else budgets.large
        rules = self._part.rules if self._part else None
        # Whether every penalty has an upper limit. If not, a relaxation that finds no plan has only shown that none
        # costs less than its `most_cost`.
        self._is_capped = not rules or bool(np.all(rules.variable_upper[rules.costs > 0] < np.inf))

    def solve(self, model: Model, first: Check | None, tried: WarmStart | None) -> None:
        run, posed, options = self._run, self._posed, self._options
        if not (self._prices_all or options.warm_start):
            milp = Milp(run, posed, options.solver)
            milp.bound_by_lp(-np.inf, run.deadline.part(self._shares.lp))
            _on_solver(run, milp, None)
            return
        relaxed = self._relaxation(first)
        if self._prices_all:
            run.formulation = RouteModel.name
            run.solver = lp_solver(options.solver)
            if posed.changes:
                run.note("the additions are on arcs, so the route model took them, over all routes")
            run.warm_start = tried
            if tried and tried.broken:
                run.note(f"{Written(np.zeros(0), list(tried.broken)).complaint}, so a plan was sought under your rows")
            if self._conclude(model, relaxed) or run.deadline.passed:
                return
            posed = Posed(model, run.deadline)  # it may have gained routes
        elif run.proved:
            return
        if run.model_objective:
            run.model_objective.raise_bound(self._model_bound(relaxed))
        milp = Milp(run, posed, options.solver, self._model_bound(relaxed))
        plans = [first] if first else []
        if relaxed.best:
            plans.append(run.check(Plan(relaxed.best.routes)))
        if self._prices_all or isinstance(posed.formulation, RouteModel):
            milp.bound_by_lp(-np.inf, run.deadline.part(self._shares.lp))
            _on_solver(run, milp, plans[-1] if self._prices_all and plans else first)
        else:
            self._solve_from(milp, plans, self._least_cost(relaxed))

    def _solve_from(self, milp: Milp, plans: list[Check], least_cost: float) -> None:
        """Start from the last of the plans, which are valid but may not fit the model."""
        run, shares, options = self._run, self._shares, self._options
        tried = [milp.try_plan(plan, run.deadline) for plan in plans]
        if tried and not tried[0].fits:
            run.note(f"{tried[0].complaint}, so a plan was sought near it")
        misfit = plans[-1] if tried and not tried[-1].fits else None
        at_first = milp.best
        # A turn that the clock ends would make the plan differ from one run to the next.
        if shares.solver and not options.iterations:
            if misfit:
                mend(run, milp, misfit, options, run.deadline.part(shares.mending))
            if milp.take_turn(run.deadline.part(shares.solver)):
                run.warm_start = run.warm_start or milp.warm_start
                return
        milp.bound_by_lp(least_cost, run.deadline.part(shares.lp))
        if misfit and milp.best is at_first:
            mend(run, milp, misfit, options, run.deadline)
        improve(run, milp, options, run.deadline.part(shares.improving))
        _on_solver(run, milp, None)

    def _relaxation(self, first: Check | None) -> Run:
        """Solve under the rules on arcs alone, and return that run. It is the main run if they are all there is."""
        run = self._run
        rules = self._part.rules if self._part else None
        if self._prices_all and self._minimises_cost:
            relaxed = run
        else:
            instance = run.instance
            if rules and rules.costs.any():
                instance = surcharged(instance, float(rules.costs @ rules.finite_upper))
            deadline = run.deadline if self._prices_all else run.deadline.part(self._shares.relaxation)
            relaxed = Run(instance, deadline, run.method, lambda step: run.report(step.stage))
        relaxed.arc_rules = rules
        if first:
            relaxed.offer(Plan(first.routes))
        self._automatically(relaxed, self._options.for_side_run())
        if relaxed is not run:
            run.count(relaxed.iterations)
            if relaxed.status == "infeasible" and self._is_capped:
                run.prove_infeasible(relaxed.bound_source, relaxed.reason or "")
            elif not (rules and rules.costs.any()):
                run.take_bounds(relaxed)
        return relaxed

    def _model_bound(self, relaxed: Run) -> float:
        """The bound that the relaxation gives on the model's objective."""
        if not (self._part and self._part.has_objective):
            return -np.inf
        return self._relaxed_bound(relaxed) + self._part.offset

    def _least_cost(self, relaxed: Run) -> float:
        """The bound that it gives on the objective as it was built, where that says something of another objective."""
        if self._minimises_cost or (self._part and self._part.has_objective):
            return -np.inf
        formulation = self._posed.formulation
        if formulation.rounds() or (self._run.instance.accept and formulation.ends_early):
            return -np.inf  # the solution that stands in for a plan may then cost less than any plan does
        bound = self._relaxed_bound(relaxed)
        return bound - proof_tolerance(abs(bound))  # a run rounds its bound up to a cost that is this near

    def _relaxed_bound(self, relaxed: Run) -> float:
        """On a plan's cost, its vehicles' price and what it pays under the rules on arcs."""
        if relaxed.status == "infeasible":
            return -np.inf
        bound = relaxed.bound
        price = self._posed.formulation.vehicle_price
        if price:  # the relaxation's bound holds only for as many vehicles as its best plan has
            with_as_many = np.inf
            fewest_otherwise = relaxed.vehicles_bound
            if relaxed.best:
                with_as_many = bound + price * relaxed.best.vehicles
                if fewest_otherwise == relaxed.best.vehicles:
                    fewest_otherwise += 1
            bound = min(with_as_many, degree_bound(self._run.instance) + price * fewest_otherwise)
            fewest = self._run.vehicles_bound
            if not self._is_capped and fewest < relaxed.vehicles_bound:
                bound = min(bound, relaxed.instance.most_cost + price * fewest)
        return bound

    def _conclude(self, model: Model, relaxed: Run) -> bool:
        """Put the plan into the model. Returns whether nothing is left to prove."""
        run, part = self._run, self._part
        added = self._posed.only_additions()
        assert part
        plan = relaxed.plan
        if not plan:
            return run.proved
        values = added.write(plan).values
        if rules := part.rules:
            penalised = rules.values_for(rules.excess(Columns.of_plan(run.instance, plan)))
            if penalised is None:
                values[part.columns] = np.nan
            else:
                values[part.columns] = part.origins + part.signs * penalised[: len(part.columns)]
        if np.isnan(values).any() or added.matrix.broken(values):
            if relaxed is run:
                run.best = None  # by a hair: the two tolerances are not quite the same
            return False
        added.store(values)
        widen(model, plan)
        write_plan(model, plan)
        if run.model_objective:
            verdict = run.check(plan)
            bound = self._model_bound(relaxed)
            cost = verdict.objective + added.matrix.objective(values)
            objective = cost + self._posed.formulation.vehicle_price * verdict.vehicles
            # The route model counts from the least that the terms can be, and its tolerance goes by that cost.
            is_proved = relaxed.proved and bound >= objective - 2 * proof_tolerance(max(abs(cost), relaxed.bound))
            run.offer_to_model(plan, objective)
            run.model_objective.raise_bound(objective if is_proved else bound)
        return run.proved
