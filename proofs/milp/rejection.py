"""Cuts against a solver's optimum that the checker rejects, or finds dearer than the solver did."""

import math
from functools import cached_property, partial

from routebound.instances.core.checker import Check
from routebound.instances.core.plan import Plan
from routebound.models.deadline import Deadline, OutOfTimeError
from routebound.models.posing.cuts import Cut, Cuts
from routebound.models.posing.posed import Posed
from routebound.models.posing.ways import UNDECIDED, Finding, final_finding
from routebound.models.solvers.bridge import complete
from routebound.models.solvers.outcome import Outcome
from routebound.proofs.ledger import Ledger, proof_tolerance
from routebound.proofs.milp.solutions import Solutions

Findings = dict[tuple[int, ...], Finding]  # by a route's customers


class Rejection:
    """Cuts off optima. A cut may rule out valid plans too, so the best of those is first kept, or else bounded.

    So no plan that the cuts rule out beats both the best solution and `cut_off_bound`.
    """

    def __init__(self, run: Ledger, posed: Posed, solver: str, solutions: Solutions) -> None:
        self._run = run
        self._posed = posed
        self._matrix = posed.matrix
        self._solver = solver
        self._solutions = solutions
        self.cut_off_bound = math.inf

    @cached_property
    def _cuts(self) -> Cuts:
        return Cuts(self._posed, self._run.instance)

    def cuts_against(self, outcome: Outcome, deadline: Deadline) -> list[Cut]:
        """Rows that rule out this optimum, which must be the last solution that was taken."""
        verdict, values = self._solutions.last_verdict, outcome.values
        assert verdict and values is not None
        findings = self._findings(verdict, deadline)
        refused = {customers for customers, finding in findings.items() if finding.least == math.inf}
        if cuts := self._cuts.against_routes(verdict, refused):
            return cuts
        if refused:
            return self._cuts.against_binaries(values)
        if self._posed.changes:
            self._exhaust_binaries(outcome, deadline)
        elif findings:
            return self._cuts_under_accept(verdict, findings, outcome)
        elif verdict.valid and not _has_mixing(verdict) and (cuts := self._cuts.against_plan(verdict)):
            self._solutions.keep(self._run.check(Plan(verdict.routes).at_its_best()), values)
            return cuts
        return self._cuts.against_binaries(values)

    def _exhaust_binaries(self, outcome: Outcome, deadline: Deadline) -> None:
        """In a changed model the binaries do not settle the plan, so find the best that the rest can do with them."""
        assert outcome.values is not None
        solutions, matrix = self._solutions, self._matrix
        solve_rest = partial(complete, matrix, outcome.values, matrix.binary, self._solver, deadline)
        exact = solve_rest()
        if exact.values is not None:
            solutions.take(exact.values)
            has_integers = (matrix.integer & ~matrix.binary).any()
            if has_integers and not solutions.are_settled_by(exact.bound):
                nearer = solve_rest(True).values
                if nearer is not None:
                    solutions.take(nearer)
        if exact.ending != "infeasible" and not solutions.are_settled_by(exact.bound):
            self.cut_off_bound = min(self.cut_off_bound, max(exact.bound, outcome.bound))

    def _findings(self, verdict: Check, deadline: Deadline) -> Findings:
        """For each route, the cheapest way to drive it that `accept` takes; nothing if another rule is broken."""
        instance = self._run.instance
        if not instance.accept or any(violation.kind != "rejected" for violation in verdict.violations):
            return {}
        try:
            return {route.customers: final_finding(instance, route.bare, deadline) for route in verdict.routes}
        except OutOfTimeError:
            return {route.customers: Finding(0.0, math.inf) for route in verdict.routes}

    def _cuts_under_accept(self, verdict: Check, findings: Findings, outcome: Outcome) -> list[Cut]:
        """The binaries do not settle a plan's times, so keep the best plan with these routes before it is cut off."""
        assert outcome.values is not None
        ways = [finding.way for finding in findings.values() if finding.way]
        is_decided = False
        if len(ways) == len(findings):
            best = self._run.check(Plan(tuple(ways)))
            if best.valid:
                self._solutions.keep(best, outcome.values)
                unsettled = sum(finding.presumed - finding.least for finding in findings.values())
                is_decided = unsettled <= proof_tolerance(best.objective) / 2
        if not is_decided:
            self.cut_off_bound = min(self.cut_off_bound, outcome.bound)
            self._solutions.complaint = UNDECIDED
        if _has_mixing(verdict):
            return self._cuts.against_binaries(outcome.values)
        return self._cuts.against_plan(verdict) or self._cuts.against_binaries(outcome.values)


def _has_mixing(verdict: Check) -> bool:
    """Whether the same routes could make another plan, by mixing other order lines."""
    return any(route.mixed is not None for route in verdict.routes)
