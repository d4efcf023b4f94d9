"""The loop that solves one model for a run: start, solve, check the optimum, and cut it off if it does not stand."""

import math
from dataclasses import replace

from routebound.instances.core.checker import Check, check_plan
from routebound.instances.core.plan import Plan
from routebound.instances.values.numbers import Floats
from routebound.models.deadline import Deadline
from routebound.models.posing.cuts import with_cuts
from routebound.models.posing.posed import Posed, Written
from routebound.models.solvers.bridge import solve_matrix, well_scaled
from routebound.models.solvers.dual_bound import lp_bounds
from routebound.models.solvers.outcome import Outcome
from routebound.proofs.ledger import Ledger, WarmStart
from routebound.proofs.milp.claims import claim_bound
from routebound.proofs.milp.parameters import PARAMETERS
from routebound.proofs.milp.rejection import Rejection
from routebound.proofs.milp.solutions import Found, Solutions

_BADLY_SCALED = "the model's numbers are too far apart to trust a solver's bound; give each variable bounds"


class _SettledError(Exception):
    """Ends a solver's run once a bound from elsewhere proves its solution."""


class Milp:
    """One model on one solver.

    A run's plans must all fit the model, since a user may have added to it. So even the start is offered only once it
    is known to fit.
    """

    def __init__(
        self, run: Ledger, posed: Posed, solver: str, known_bound: float = -math.inf, keeps_solutions: bool = False
    ) -> None:
        """`known_bound` holds for the model's objective on all valid plans.

        If it `keeps_solutions`, they go to `solution` and not to the run. Raises OutOfTimeError.
        """
        self._run = run
        self.posed = posed
        self._solver = solver
        self._known_bound = known_bound
        self._formulation = posed.formulation
        self._matrix = posed.matrix
        self._source = f"the {self._formulation.name} model on {solver}"
        self._why_no_bound = posed.why_no_bound if well_scaled(self._matrix) else _BADLY_SCALED
        self._has_every_plan_without_accept = self._formulation.speaks_for_every_plan(self._matrix.signature)
        self._solutions = Solutions(run, posed, self._source, withholds=keeps_solutions)
        self._rejection = Rejection(run, posed, solver, self._solutions)
        self._last_values: Floats | None = None  # those of the solver that were taken last
        self._has_cuts = False
        self.warm_start: WarmStart | None = None

    @property
    def best(self) -> Found | None:
        return self._solutions.best

    @property
    def solution(self) -> Plan | None:
        """The best plan, if it `keeps_solutions`."""
        return self._solutions.withheld

    @property
    def has_every_plan(self) -> bool:
        """Whether no valid plan beats all the model's solutions, so that the solver's bound holds for the run."""
        accept = self._run.instance.accept
        return self._has_every_plan_without_accept and (not accept or self._formulation.has_all_that_suits(accept))

    @property
    def is_settled(self) -> bool:
        """Whether the bound that was known beforehand proves the best solution."""
        if self.best is None:
            return False
        # That bound holds for plans, and so says nothing of a solution that does not load.
        return self._solutions.are_settled_by(self._known_bound if self.best.verdict.valid else -math.inf)

    def admits(self, plan: Check) -> bool:
        """Whether the plan breaks no row of the model."""
        return not self.posed.write(Plan(plan.routes)).broken

    def take(self, values: Floats) -> None:
        """Check a solution of the model, and keep it if it passes."""
        self._solutions.take(values)

    def try_plan(self, plan: Check, deadline: Deadline) -> Written:
        """Keep the plan if it fits the model. The first plan tried is the `warm_start`."""
        start = self.posed.as_start(Plan(plan.routes), self._solver, deadline.part(PARAMETERS.completion_share))
        if start.broken and self._formulation.ends_early:  # it may only idle for longer than the model's day lasts
            prompt = check_plan(self._run.instance, Plan(plan.routes).at_its_best())
            if prompt.routes != plan.routes and self.admits(prompt):
                return self.try_plan(prompt, deadline)
        tried = WarmStart(objective=plan.objective, accepted=start.fits, broken=tuple(start.broken))
        self.warm_start = self.warm_start or tried
        if start.fits:
            if self._solutions.minimises_cost:
                self._run.offer(Plan(plan.routes))
            self._solutions.keep(plan, start.values)
        return start

    def bound_by_lp(self, least_cost: float, deadline: Deadline) -> None:
        """Give the run the bound of the LP relaxation. No valid plan has less than `least_cost` as built."""
        if self.posed.why_no_bound or not self.has_every_plan or self.is_settled:
            return
        self._run.report(f"LP of {self._formulation.name}")
        source = f"the LP of the {self._formulation.name} model"
        for bound, _ in lp_bounds(self.posed.with_least_cost(least_cost), deadline):
            self._known_bound = max(self._known_bound, bound)
            claim_bound(self._run, self._formulation, source, bound, None)
            self._run.report()
            if self.is_settled:
                return

    def take_turn(self, deadline: Deadline) -> bool:
        """`solve`, with more time to come. Returns whether the solver came to an end, so that none is needed."""
        outcome, bound = self._solve(None, deadline)
        if outcome.ending == "stopped":
            return False
        self._conclude(outcome, bound)
        return True

    def solve(self, start: Check | None, deadline: Deadline | None = None) -> float:
        """Solve from the start, or else from the best solution so far. Returns the bound on the model's objective."""
        return self._conclude(*self._solve(start, deadline or self._run.deadline))

    def _solve(self, start: Check | None, deadline: Deadline) -> tuple[Outcome, float]:
        run, changes, solutions = self._run, self.posed.changes, self._solutions
        run.formulation = self._formulation.name
        run.solver = self._solver
        values = None
        if start:
            values = self._start_from(start, deadline)
        elif self.best:
            values = self.best.values
        run.report(f"{self._formulation.name} on {self._solver}")
        matrix = self._matrix
        bound = -math.inf
        outcome = Outcome("optimal")
        while not (changes and self.is_settled):
            try:
                outcome = solve_matrix(matrix, self._solver, values, deadline, self._watch_until_settled)
            except _SettledError:
                outcome = Outcome("optimal")
                break
            if start and self.warm_start and not self._has_cuts:
                self.warm_start = replace(self.warm_start, accepted=outcome.start_accepted)
            if outcome.ending == "infeasible":
                outcome.bound = math.inf
            self._watch(outcome)
            bound = max(bound, min(outcome.bound, self._rejection.cut_off_bound))
            if outcome.ending != "optimal" or solutions.are_settled_by(outcome.bound) or changes.is_looser:
                break
            cuts = self._rejection.cuts_against(outcome, deadline)
            if solutions.are_settled_by(outcome.bound):  # by a plan that was kept meanwhile
                break
            matrix = with_cuts(matrix, cuts)
            self._has_cuts = True
            values = self.best.values if self.best and not matrix.broken(self.best.values) else None
        return outcome, bound

    def _conclude(self, outcome: Outcome, bound: float) -> float:
        self._write_notes(outcome, bound)
        self._solutions.leave_in_model()
        if self._why_no_bound:
            return -math.inf
        if self.best and self._has_cuts:
            return min(bound, self.best.objective)
        return bound

    def _start_from(self, plan: Check, deadline: Deadline) -> Floats | None:
        start = self.try_plan(plan, deadline)
        if start.fits:
            return start.values
        complaint = f"{start.complaint}, so the solver began without it"
        self._run.note(complaint)
        self._run.report(message=complaint)
        return None

    def _watch_until_settled(self, outcome: Outcome) -> None:
        self._watch(outcome)
        if self.posed.changes and outcome.ending == "stopped" and self.is_settled:
            raise _SettledError

    def _watch(self, outcome: Outcome) -> None:
        """Pass on the solver's latest solution and bound. It calls this while it works."""
        if outcome.values is not None and outcome.values is not self._last_values:
            self._last_values = outcome.values
            self.take(outcome.values)
        if not self._why_no_bound and self.has_every_plan:
            bound = min(outcome.bound, self._rejection.cut_off_bound)
            claim_bound(self._run, self._formulation, self._source, bound, self.best if self._has_cuts else None)
        self._run.report()

    def _write_notes(self, outcome: Outcome, bound: float) -> None:
        """Tell the run how the solver ended, and why there is no proof if there is none."""
        run, complaint = self._run, self._solutions.complaint
        if outcome.ending == "failed":
            run.note(f"{self._solver} failed: {outcome.failure}")
        elif outcome.ending == "stopped":
            run.stopped = "time_limit"
        elif outcome.ending == "unproved" and not self._solutions.are_settled_by(bound):
            run.note(f"{self._solver} gives no proof: {outcome.failure}")
        for note in filter(None, (self._why_no_bound, self._formulation.restriction)):
            run.note(note)
        if not self._solutions.are_settled_by(bound) and (complaint or self._has_cuts):
            run.note(complaint or f"the amounts in {self._source} are too far apart for it to rank the best plans")
