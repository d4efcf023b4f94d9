"""Solves one formulation on behalf of a run, from the run's best plan."""

import math
from dataclasses import replace
from functools import cached_property, partial
from typing import NamedTuple

from routebound.instances.core.checker import Check, check_plan
from routebound.instances.core.plan import Plan
from routebound.instances.values.numbers import Floats
from routebound.models.deadline import Deadline, OutOfTimeError
from routebound.models.formulations.formulation import Formulation
from routebound.models.posing.cuts import Cut, Cuts, with_cuts
from routebound.models.posing.posed import Posed, Written
from routebound.models.posing.ways import UNDECIDED, Finding, final_finding
from routebound.models.solvers.bridge import complete, solve_matrix, well_scaled
from routebound.models.solvers.outcome import Outcome
from routebound.proofs.ledger import Ledger, ModelObjective, WarmStart, proof_tolerance

# To build a model and hand it over, for each variable or constraint.
SECONDS_EACH = 2e-5
BYTES_EACH = 900
_LARGEST_SOLVED = 1_500_000  # freeing a larger one would itself overrun a time limit
_COMPLETION_SHARE = 0.25  # of the time left, for the start's values of a user's variables
_ROUNDING = 1e-13  # of a bound in which the price of vehicles may dwarf the rest
_UNLOADED = "no_fit", "no_floor_plan"  # no fault of a model that leaves the floor out


def fits_in_time(run: Ledger, formulation: Formulation) -> bool:
    """Whether the model can be built with time left to solve it. If not, the run's notes say so."""
    size = formulation.size()
    if size <= _LARGEST_SOLVED and size * SECONDS_EACH <= max(0.1, run.deadline.remaining / 2):
        return True
    run.note(
        f"the {formulation.name} model was left out: with about {size:,} variables and constraints it would take "
        f"about {size * SECONDS_EACH:.0f} s to build, and is too large to solve in the time"
    )
    return False


def build_milp(run: Ledger, formulation: Formulation, solver: str, keeps_solutions: bool = False) -> "Milp | None":
    """None if the run ends first. Its notes then say so."""
    run.report(f"building {formulation.name}")
    try:
        return Milp(run, Posed(formulation.build(run.deadline), run.deadline), solver, keeps_solutions=keeps_solutions)
    except OutOfTimeError:
        run.note(f"the {formulation.name} model was left out: the run ended while it was being built")
        return None


def solve_formulation(run: Ledger, formulation: Formulation, solver: str, start: Check | None) -> None:
    if milp := build_milp(run, formulation, solver):
        milp.solve(start)
        run.warm_start = milp.warm_start


class Found(NamedTuple):
    """A solution whose plan has passed the checker and the user's rows, but for any floor plans that it leaves out."""

    objective: float  # the model's
    tolerance: float
    values: Floats
    verdict: Check


class Milp:
    """A run's plans must all fit the model, since a user may have added to it. So even the start is offered
    only once it is known to fit.

    A solver's optimum may turn out invalid, or dearer than it seemed. It is then cut off, and the solver goes again.
    """

    def __init__(
        self, run: Ledger, posed: Posed, solver: str, known_bound: float = -math.inf, keeps_solutions: bool = False
    ) -> None:
        """If it `keeps_solutions`, they go to `solution` and not to the run. Raises OutOfTimeError."""
        self._run, self._solver, self._keeps_solutions = run, solver, keeps_solutions
        self.solution: Plan | None = None
        self.warm_start: WarmStart | None = None
        self.posed, self._bound_on_plans = posed, known_bound
        self._formulation, self._matrix, self._changes = posed.formulation, posed.matrix, posed.changes
        self._source = f"the {self._formulation.name} model on {solver}"
        self._own_objective = self._changes.objective is None
        self._doubt = self.posed.doubt
        if not well_scaled(self._matrix):
            self._doubt = "the model's numbers are too far apart to trust a solver's bound; give each variable bounds"
        self._has_every_free_plan = self._formulation.speaks_for_every_plan(self._matrix.signature)
        self.best: Found | None = None
        self._taken: Found | None = None  # the last solution that became the run's plan, which need not be `best`
        self._decoded: Floats | None = None
        self._verdict: Check | None = None  # on the plainest plan of the last solution
        self._complaint: str | None = None  # about the last solution that was turned down
        self._is_cut = False
        self._floor = math.inf  # the least objective that may have been lost with the cuts, apart from `best`

    @property
    def has_every_plan(self) -> bool:
        accept = self._run.instance.accept
        return self._has_every_free_plan and (not accept or self._formulation.has_all_that_suits(accept))

    @property
    def _known_bound(self) -> float:
        """It holds for plans, and so says nothing of a solution that does not load."""
        return self._bound_on_plans if self.best is None or self.best.verdict.valid else -math.inf

    def admits(self, plan: Check) -> bool:
        return not self.posed.write(Plan(plan.routes)).broken

    def solve(self, start: Check | None, deadline: Deadline | None = None) -> float:
        """Returns the bound on the model's own objective."""
        run, matrix, deadline = self._run, self._matrix, deadline or self._run.deadline
        run.formulation, run.solver = self._formulation.name, self._solver
        values, bound = self._start_from(start, deadline) if start else self.best and self.best.values, -math.inf
        run.report(f"{self._formulation.name} on {self._solver}")
        outcome = Outcome("optimal")
        while not (self._changes and self.is_settled):
            outcome = solve_matrix(matrix, self._solver, values, deadline, self._watch)
            if start and self.warm_start and not self._is_cut:
                self.warm_start = replace(self.warm_start, accepted=outcome.start_accepted)
            if outcome.ending == "infeasible":
                outcome.bound = math.inf
            self._watch(outcome)
            bound = max(bound, min(outcome.bound, self._floor))
            if outcome.ending != "optimal" or self._settles(outcome.bound) or self._changes.is_looser:
                break
            cuts = self._cut_off(outcome, deadline)
            if self._settles(outcome.bound):
                break
            matrix, self._is_cut = with_cuts(matrix, cuts), True
            values = self.best.values if self.best and not matrix.broken(self.best.values) else None
        self._conclude(outcome, bound)
        return -math.inf if self._doubt else min(bound, self.best.objective if self.best and self._is_cut else bound)

    @property
    def is_settled(self) -> bool:
        """Whether what was known beforehand proves the best solution."""
        return self._settles(self._known_bound) and bool(self.best)

    def _settles(self, bound: float) -> bool:
        bound = max(bound, 0.0) if self._own_objective else bound
        return self._run.proved or bool(self.best and bound >= self.best.objective - self.best.tolerance)

    def try_plan(self, plan: Check, deadline: Deadline) -> Written:
        """Keep it, if it fits the model. The first plan tried is the `warm_start`."""
        start = self.posed.as_start(Plan(plan.routes), self._solver, deadline.part(_COMPLETION_SHARE))
        if start.broken and self._formulation.ends_early:  # it may only idle for longer than the model's day lasts
            prompt = check_plan(self._run.instance, Plan(plan.routes).at_its_best())
            if prompt.routes != plan.routes and self.admits(prompt):
                return self.try_plan(prompt, deadline)
        tried = WarmStart(objective=plan.objective, accepted=start.fits, broken=tuple(start.broken))
        self.warm_start = self.warm_start or tried
        if start.fits:
            if self._own_objective:
                self._run.offer(Plan(plan.routes))
            self._keep(self._found(plan, start.values))
        return start

    def _start_from(self, plan: Check, deadline: Deadline) -> Floats | None:
        if (start := self.try_plan(plan, deadline)).fits:
            return start.values
        self._run.note(complaint := f"{start.complaint}, so the solver began without it")
        self._run.report(message=complaint)
        return None

    def _watch(self, outcome: Outcome) -> None:
        if outcome.values is not None and outcome.values is not self._decoded:
            self._decoded = outcome.values
            self.take(outcome.values)
        self._claim(min(outcome.bound, self._floor))
        self._run.report()

    def take(self, solved: Floats) -> None:
        run = self._run
        for number, plan in enumerate(self.posed.read(solved)):
            verdict = check_plan(run.instance, plan) if self._keeps_solutions else run.check(plan)
            self._verdict = verdict if number == 0 else self._verdict
            if faults := [fault for fault in verdict.violations if fault.kind not in _UNLOADED]:
                self._complaint = f"the checker rejected a solution of {self._source}: {faults[0]}"
                continue
            true = self.posed.replay(Plan(verdict.routes), solved) if self._changes else None
            if true and true.broken:
                self._complaint = f"a solution of {self._source} breaks {true.names} once it is driven"
                continue
            if not (verdict.valid or self._keeps_solutions):
                run.note(f"some solutions of {self._source} do not fit on the floor, and were passed over")
            found = self._found(verdict, true.values if true else solved)
            if self._keeps_solutions and not (
                self.best and self.best.objective < found.objective - abs(found.tolerance)
            ):
                self.solution = plan
            self._keep(found)

    def _found(self, verdict: Check, values: Floats) -> Found:
        if self._own_objective and not self._formulation.given:
            price = self._formulation.vehicle_price * verdict.vehicles
            tolerance = proof_tolerance(verdict.objective) / 2 - 2 * _ROUNDING * price
            return Found(verdict.objective + price, tolerance, values, verdict)
        if self._run.instance.accept:
            self.posed.refuse_unknown_cost(verdict)
        objective = self.posed.objective_at(verdict, values)
        return Found(objective, ModelObjective.tolerance(objective), values, verdict)

    def _keep(self, found: Found) -> None:
        best, run = self.best, self._run
        if best is None or found.objective < best.objective - 1e-3 * abs(best.tolerance):
            self.best = found
        # The waiting that `accept` asks for may cost more than a vehicle's price, so only the run can rank such plans.
        is_for_run_to_rank = self._own_objective and run.instance.accept
        may_be_best = self.best is found or not (best and best.verdict.valid) or is_for_run_to_rank
        if self._keeps_solutions or not (found.verdict.valid and may_be_best):
            return
        if self._own_objective:
            run.offer(Plan(found.verdict.routes))
        else:
            run.offer_to_model(Plan(found.verdict.routes), found.objective)
        if self._is_runs_plan(found):
            self._taken = found

    def _is_runs_plan(self, found: Found) -> bool:
        return self._run.best is not None and self._run.best.routes == found.verdict.routes

    @cached_property
    def _cuts(self) -> Cuts:
        return Cuts(self.posed, self._run.instance)

    def _cut_off(self, outcome: Outcome, deadline: Deadline) -> list[Cut]:
        """Rows against the solver's optimum. No plan that they rule out beats both `best` and `_floor`."""
        verdict, values = self._verdict, outcome.values
        assert verdict and values is not None
        findings = self._findings(verdict, deadline)
        refused = {customers for customers, finding in findings.items() if finding.least == math.inf}
        if cuts := self._cuts.against_routes(verdict, refused):
            return cuts
        if refused:
            return self._cuts.against_binaries(values)
        if self._changes:  # the binaries do not settle the plan, so see the best that the rest can do with them
            rest = partial(complete, self._matrix, values, self._matrix.binary, self._solver, deadline)
            if (exact := rest()).values is not None:
                self.take(exact.values)
                has_integers = (self._matrix.integer & ~self._matrix.binary).any()
                if has_integers and not self._settles(exact.bound) and (nearer := rest(True).values) is not None:
                    self.take(nearer)
            if exact.ending != "infeasible" and not self._settles(exact.bound):
                self._floor = min(self._floor, max(exact.bound, outcome.bound))
        elif findings:
            return self._cut_off_under_accept(verdict, findings, outcome)
        elif verdict.valid and not _has_mixing(verdict) and (cuts := self._cuts.against_plan(verdict)):
            self._keep(self._found(self._run.check(Plan(verdict.routes).at_its_best()), values))
            return cuts
        return self._cuts.against_binaries(values)

    def _findings(self, verdict: Check, deadline: Deadline) -> dict[tuple[int, ...], Finding]:
        """By each route's customers, the cheapest way that `accept` takes; nothing if another rule is broken."""
        instance = self._run.instance
        if not instance.accept or any(violation.kind != "rejected" for violation in verdict.violations):
            return {}
        try:
            return {route.customers: final_finding(instance, route.bare, deadline) for route in verdict.routes}
        except OutOfTimeError:
            return {route.customers: Finding(0.0, math.inf) for route in verdict.routes}

    def _cut_off_under_accept(
        self, verdict: Check, findings: dict[tuple[int, ...], Finding], outcome: Outcome
    ) -> list[Cut]:
        """The binaries do not settle a plan's times, so keep the best plan with these routes before it is cut off."""
        assert outcome.values is not None
        ways = [finding.way for finding in findings.values() if finding.way]
        is_decided = False
        if len(ways) == len(findings) and (best := self._run.check(Plan(tuple(ways)))).valid:
            self._keep(self._found(best, outcome.values))
            unsettled = sum(finding.presumed - finding.least for finding in findings.values())
            is_decided = unsettled <= proof_tolerance(best.objective) / 2
        if not is_decided:
            self._floor, self._complaint = min(self._floor, outcome.bound), UNDECIDED
        if _has_mixing(verdict):
            return self._cuts.against_binaries(outcome.values)
        return self._cuts.against_plan(verdict) or self._cuts.against_binaries(outcome.values)

    def _claim(self, bound: float) -> None:
        """Record a bound on cost + vehicle_price x vehicles. Once plans have been cut off, it holds for the rest."""
        run, source, price = self._run, self._source, self._formulation.vehicle_price
        if self._doubt or not self.has_every_plan or bound == -math.inf:
            return
        best = self.best.verdict if self.best and self._is_cut else None
        if bound == math.inf and not best:
            run.prove_infeasible(source, f"{source} has no solution, though no single cause stands out")
        elif run.model_objective:
            run.model_objective.raise_bound(min(bound, self.best.objective) if self.best and best else bound)
        elif not price:
            run.raise_bound(source, min(bound, best.objective) if best else bound)
        else:
            bound = min(bound, 1e300) * (1 - math.copysign(_ROUNDING, bound))
            fewest = math.ceil((bound - self._formulation.most_cost - proof_tolerance(abs(bound))) / price)
            if best and run.best and run.best.vehicles < best.vehicles:
                best = run.best
            run.raise_vehicles_bound(source, min(fewest, best.vehicles) if best else fewest)
            if run.best:
                time = bound - price * run.best.vehicles if fewest <= run.best.vehicles else math.inf
                if best and best.vehicles <= run.best.vehicles:
                    time = min(time, best.objective)
                run.raise_bound(source, time, run.best.vehicles)

    def _conclude(self, outcome: Outcome, bound: float) -> None:
        run, best = self._run, self.best
        if outcome.ending == "failed":
            run.note(f"{self._solver} failed: {outcome.failure}")
        elif outcome.ending == "stopped":
            run.stopped = "time_limit"
        for note in filter(None, (self._doubt, self._formulation.restriction)):
            run.note(note)
        if not self._settles(bound) and (self._complaint or self._is_cut):
            run.note(
                self._complaint or f"the amounts in {self._source} are too far apart for it to rank the best plans"
            )
        if self._taken and self._is_runs_plan(self._taken):
            best = self._taken
        if best is None or self._keeps_solutions or self._is_beaten(best):
            return
        if self.posed.origin.as_built and best.verdict.valid:  # the solver's own values may have slack
            self.posed.write(Plan(best.verdict.routes))
        if self._changes:
            self.posed.store(best.values)

    def _is_beaten(self, found: Found) -> bool:
        """Whether the run has a better plan, which the model's variables then hold already."""
        run, price = self._run, self._formulation.vehicle_price
        if run.model_objective:
            return run.model_objective.value < found.objective - found.tolerance
        if not (run.best and self._changes) or self._formulation.given:
            return False
        return run.best.objective + price * run.best.vehicles < found.objective - abs(found.tolerance)


def _has_mixing(verdict: Check) -> bool:
    """Whether the same routes could make another plan, by mixing other order lines."""
    return any(route.mixed is not None for route in verdict.routes)
