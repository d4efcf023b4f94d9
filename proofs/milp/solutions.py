"""The solutions of one model: each is read as a plan, checked, ranked and offered to the run."""

from typing import NamedTuple

from routebound.instances.core.checker import Check, check_plan
from routebound.instances.core.plan import Plan
from routebound.instances.values.numbers import Floats
from routebound.models.posing.posed import Posed
from routebound.proofs.ledger import Ledger, ModelObjective, proof_tolerance

ROUNDING = 1e-13  # the relative error of an objective in which the price of vehicles may dwarf the rest
_LOADING_VIOLATIONS = "no_fit", "no_floor_plan"  # they are no fault of a model that leaves the floor out


class Found(NamedTuple):
    """A solution whose plan has passed the checker and the user's rows, but for any floor plans that it leaves out."""

    objective: float  # the model's
    tolerance: float  # a bound this close proves it
    values: Floats
    verdict: Check


class Solutions:
    """Keeps the `best` solution of a model. If `withholds`, plans go to `withheld` and not to the run."""

    def __init__(self, run: Ledger, posed: Posed, source: str, withholds: bool) -> None:
        self._run = run
        self._posed = posed
        self._source = source
        self._withholds = withholds
        self._formulation = posed.formulation
        self._changes = posed.changes
        self.minimises_cost = posed.changes.objective is None  # or else the user has changed the objective
        self.best: Found | None = None
        self.withheld: Plan | None = None
        self.last_verdict: Check | None = None  # on the plainest plan of the last solution
        self.complaint: str | None = None  # about the last solution that was turned down
        self._taken_by_run: Found | None = None  # the last that became the run's plan, which need not be `best`

    def are_settled_by(self, bound: float) -> bool:
        """Whether this bound on the model's objective proves the best solution, or the run has its proof anyway."""
        if self.minimises_cost:
            bound = max(bound, 0.0)
        return self._run.proved or bool(self.best and bound >= self.best.objective - self.best.tolerance)

    def take(self, values: Floats) -> None:
        """Check each plan that the solver's values can be read as, and keep those that pass."""
        run = self._run
        for number, plan in enumerate(self._posed.read(values)):
            verdict = check_plan(run.instance, plan) if self._withholds else run.check(plan)
            if number == 0:
                self.last_verdict = verdict
            faults = [fault for fault in verdict.violations if fault.kind not in _LOADING_VIOLATIONS]
            if faults:
                self.complaint = f"the checker rejected a solution of {self._source}: {faults[0]}"
                continue
            driven = self._posed.replay(Plan(verdict.routes), values) if self._changes else None
            if driven and driven.broken:
                self.complaint = f"a solution of {self._source} breaks {driven.names} once it is driven"
                continue
            if not (verdict.valid or self._withholds):
                run.note(f"some solutions of {self._source} do not fit on the floor, and were passed over")
            found = self._found(verdict, driven.values if driven else values)
            is_worse = self.best and self.best.objective < found.objective - abs(found.tolerance)
            if self._withholds and not is_worse:
                self.withheld = plan
            self._keep(found)

    def keep(self, verdict: Check, values: Floats) -> None:
        """Take a checked plan that is known to fit the model, with the values of the model's variables."""
        self._keep(self._found(verdict, values))

    def _found(self, verdict: Check, values: Floats) -> Found:
        if self.minimises_cost and not self._formulation.given:
            price = self._formulation.vehicle_price * verdict.vehicles
            tolerance = proof_tolerance(verdict.objective) / 2 - 2 * ROUNDING * price
            return Found(verdict.objective + price, tolerance, values, verdict)
        if self._run.instance.accept:
            self._posed.refuse_unknown_cost(verdict)
        objective = self._posed.objective_at(verdict, values)
        return Found(objective, ModelObjective.tolerance(objective), values, verdict)

    def _keep(self, found: Found) -> None:
        run, earlier = self._run, self.best
        if earlier is None or found.objective < earlier.objective - 1e-3 * abs(earlier.tolerance):
            self.best = found
        # The waiting that `accept` asks for may cost more than a vehicle's price, so only the run can rank such plans.
        is_for_run_to_rank = self.minimises_cost and run.instance.accept
        may_be_best = self.best is found or not (earlier and earlier.verdict.valid) or is_for_run_to_rank
        if self._withholds or not (found.verdict.valid and may_be_best):
            return
        if self.minimises_cost:
            run.offer(Plan(found.verdict.routes))
        else:
            run.offer_to_model(Plan(found.verdict.routes), found.objective)
        if self._is_runs_plan(found):
            self._taken_by_run = found

    def _is_runs_plan(self, found: Found) -> bool:
        return self._run.best is not None and self._run.best.routes == found.verdict.routes

    def leave_in_model(self) -> None:
        """Write the plan that the run will return into the model's variables, if it is one of these solutions."""
        final = self.best
        if self._taken_by_run and self._is_runs_plan(self._taken_by_run):
            final = self._taken_by_run
        if final is None or self._withholds or self._is_beaten(final):
            return
        if self._posed.origin.as_built and final.verdict.valid:  # the solver's values may have slack
            self._posed.write(Plan(final.verdict.routes))
        if self._changes:
            self._posed.store(final.values)

    def _is_beaten(self, found: Found) -> bool:
        """Whether the run has a better plan, which the model's variables then hold already."""
        run, price = self._run, self._formulation.vehicle_price
        if run.model_objective:
            return run.model_objective.value < found.objective - found.tolerance
        if not (run.best and self._changes) or self._formulation.given:
            return False
        return run.best.objective + price * run.best.vehicles < found.objective - abs(found.tolerance)
