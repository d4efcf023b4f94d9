"""One run's ledger: the best checked plan, the bounds proved, and the status that they justify."""

import math
import threading
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from functools import cached_property
from typing import TYPE_CHECKING, Any

from routebound.instances.core.bounds import (
    degree_bound,
    fewest_by_hours,
    fewest_vehicles,
    least_overhead,
    radial_bound,
)
from routebound.instances.core.causes import why_infeasible
from routebound.instances.core.checker import Check
from routebound.instances.core.instance import Instance
from routebound.instances.core.plan import Plan
from routebound.instances.values.numbers import gap_between, model_gap
from routebound.kernels.watch import while_compiling
from routebound.models.deadline import Deadline
from routebound.models.formulations.columns import Columns
from routebound.models.solvers.pyomo_process import keeping_workers
from routebound.problems.checking import check_completed, timed
from routebound.problems.table import PROBLEMS
from routebound.proofs.ledger import ModelObjective, Stopped, WarmStart, proof_tolerance
from routebound.proofs.sharing import Sharing
from routebound.run.history import History
from routebound.run.result import Progress, Result, Status
from routebound.run.warmup import Warmup

if TYPE_CHECKING:
    from routebound.heuristics.loading.loader import Loader
    from routebound.models.formulations.arc_rules import ArcRules

Listener = Callable[[Progress], object]
_REPORT_EVERY = 0.1  # seconds


class Run:
    """The state of one run, which all its workers share.

    Every plan enters through `offer`, and so through the checker. Every bound names its source, and a source that a
    checked plan contradicts is not believed again.
    """

    def __init__(self, instance: Instance, deadline: Deadline, method: str, listener: Listener | None = None) -> None:
        self.instance = instance
        self.deadline = deadline
        self.method = method
        self.problem = PROBLEMS[instance.problem]
        self.best: Check | None = None  # the incumbent
        self.improved_at: float | None = None
        self.stage = method
        self.iterations = 0
        self.stopped: Stopped = "finished"
        self.formulation: str | None = None
        self.solver: str | None = None
        self.warm_start: WarmStart | None = None
        self.reason: str | None = None  # why there is no plan, proved or not
        self.points: int | None = None  # for progress, when the run is after a front
        self.wants_front = False  # then a proof for its own weights does not end a search
        self.on_plan: Callable[[Plan], object] | None = None  # sees every valid plan offered
        self.arc_rules: ArcRules | None = None  # a plan's objective then includes what they cost
        self.model_objective: ModelObjective | None = None
        self.route_pool: Callable[[], Columns] = lambda: Columns.of([])  # gives the good routes of the run's search
        self.sharing = Sharing()
        self.subproblems: tuple[int, int] | None = None  # for progress: those of the last tree, solved and open
        self.on_report: Callable[[], object] | None = None  # called whenever the work has come to a pause
        # While it keeps derivations: by each tree's range of vehicles, what gives those of its subproblems.
        self.derivations: dict[tuple[int, int], Callable[[], list[Any]]] | None = None
        self.certified_bound: float | None = None
        self.notes = list(instance.notes)
        self._history = History()
        self.listener = listener
        self._reported_at = -math.inf
        self._lock = threading.RLock()
        self._bounds: dict[tuple[str, int | None], float] = {}  # by source, and the vehicles it holds for
        self._vehicles_bounds: dict[str, int] = {"the instance": fewest_vehicles(instance)}  # by source
        if instance.fewest_vehicles_first:  # a prover is left to show that even the whole fleet is too small
            self._vehicles_bounds["the working hours"] = min(fewest_by_hours(instance), instance.max_vehicles)
        self._refuted: set[str] = set()  # sources
        if reason := why_infeasible(instance):
            self.prove_infeasible("the instance", reason)
        else:
            least_travel = max(degree_bound(instance), radial_bound(instance))
            self.raise_bound("the instance", least_travel + least_overhead(instance))
        if not instance.customers:
            self.offer(Plan(()))

    @contextmanager
    def with_verifiable_bounds(self, fewest_vehicles: int) -> Iterator[None]:
        """Meanwhile, the run keeps derivations, and sets aside the bounds that it began with, which have none."""
        bounds, vehicles_bounds = self._bounds, self._vehicles_bounds
        self._bounds, self._vehicles_bounds, self.derivations = {}, {"the instance": fewest_vehicles}, {}
        self._history.drop_bounds()
        try:
            yield
        finally:
            self.derivations = None
            for (source, vehicles), bound in bounds.items():
                self.raise_bound(source, bound, vehicles)
            for source, fewest in vehicles_bounds.items():
                self.raise_vehicles_bound(source, fewest)

    @property
    def problem_rule(self) -> Callable[[Instance], Any]:
        """The function that builds the problem's route rule for an instance."""
        return self.problem.kernels().rule

    @cached_property
    def rules(self) -> tuple[Any, ...]:
        """The route rule of each vehicle type."""
        from routebound.kernels.rule import rules_of

        return rules_of(self.instance, self.problem_rule)

    @cached_property
    def loader(self) -> "Loader":
        """The loader that works out floor plans for the main thread."""
        return self.problem.kernels().loader(self.instance)

    def side_run(self, relaxed: Instance) -> "Run":
        """A run on a relaxation, with the same deadline. This run's listener keeps hearing of this run meanwhile."""
        return Run(relaxed, self.deadline, "routes", lambda _: self.report())

    def check(self, plan: Plan, loader: "Loader | None" = None) -> Check:
        """The checker's verdict, once the floor plans that are left out have been worked out."""
        plan = timed(self.instance, plan, self.deadline)
        verdict = check_completed(self.instance, plan, lambda: loader or self.loader, self.deadline)
        return self.arc_rules.applied_to(self.instance, verdict) if self.arc_rules and verdict.valid else verdict

    @property
    def has_user_rules(self) -> bool:
        """Whether the user has a say in the order of a route's stops."""
        return bool(self.instance.accept or self.arc_rules)

    def load_each_customer(self) -> None:
        """Prove the instance infeasible if some customer's order cannot stand on the floor even alone."""
        if self.proved:
            return
        if customer := self.loader.first_misfit(len(self.instance.nodes), self.deadline):
            self.prove_infeasible(
                "the loader", f"the order of {self.instance.names.label(customer)} cannot fit on one floor"
            )

    @property
    def plan(self) -> Plan | None:
        return Plan(self.best.routes) if self.best else None

    def offer(self, plan: Plan, loader: "Loader | None" = None) -> Check:
        """Check a plan, and keep it if it is valid and the best so far. Another thread brings its own loader."""
        verdict = self.check(plan, loader)
        if self.on_plan and verdict.valid:
            self.on_plan(Plan(verdict.routes))
        with self._lock:
            if verdict.valid and (self.best is None or self._rank(verdict) < self._rank(self.best)):
                self._keep(verdict)
        return verdict

    def offer_to_model(self, plan: Plan, value: float) -> None:
        """Offer a plan with its value, where a user's objective ranks the plans.

        Of two that are as good, the later one is kept, since the model's variables hold that.
        """
        model = self.model_objective
        verdict = self.check(plan)
        assert model
        with self._lock:
            if verdict.valid and value <= model.value + model.tolerance(value):
                model.value = value
                self._keep(verdict)

    def _keep(self, verdict: Check) -> None:
        self.best = verdict
        self.improved_at = self.deadline.elapsed
        self._drop_refuted()
        self._record()

    def _rank(self, verdict: Check) -> tuple[int, float]:
        vehicles = verdict.vehicles if self.instance.fewest_vehicles_first else 0
        return vehicles, verdict.objective

    def raise_bound(self, source: str, value: float, vehicles: int | None = None) -> None:
        """Record that no plan (with exactly this many vehicles, if given) costs less than `value`."""
        with self._lock:
            if source not in self._refuted and value > self._bounds.get((source, vehicles), -math.inf):
                self._bounds[source, vehicles] = value
                self._drop_refuted()
                self._record()

    def raise_vehicles_bound(self, source: str, vehicles: int) -> None:
        """Record that no plan has fewer vehicles."""
        with self._lock:
            if source not in self._refuted:
                self._vehicles_bounds[source] = max(vehicles, self._vehicles_bounds.get(source, 0))
                self._drop_refuted()

    def take_bounds(self, other: "Run") -> None:
        """Take the bounds of a run on the same instance.

        Its customers may be in any order, and its fleet must be no smaller than our plan needs.
        """
        self.raise_vehicles_bound(other.method, other.vehicles_bound)
        vehicles = other.best.vehicles if other.best and self.instance.fewest_vehicles_first else None
        self.raise_bound(other.bound_source, other.bound, vehicles)

    def prove_infeasible(self, source: str, reason: str) -> None:
        """Record that there is no plan, as an infinite bound."""
        self.reason = reason
        self.raise_bound(source, math.inf)

    def _best_figures(self) -> tuple[float | None, int | None]:
        best = self.best
        if best is None:
            return None, None
        return best.objective, best.vehicles

    def _record(self) -> None:
        objective, vehicles = self._best_figures()
        self._history.add(self.deadline.elapsed, objective, self.bound, vehicles)

    def _drop_refuted(self) -> None:
        """Drop all bounds of each source that the best plan contradicts."""
        best = self.best
        if not best:
            return
        highest_valid = best.objective + 10 * proof_tolerance(best.objective)
        refuted = {source for source, vehicles in self._vehicles_bounds.items() if vehicles > best.vehicles}
        for (source, vehicles), bound in self._bounds.items():
            if vehicles in (None, best.vehicles) and bound > highest_valid:
                refuted.add(source)
        for source in refuted:
            self._refuted.add(source)
            self._history.drop_bounds()
            self._bounds = {key: bound for key, bound in self._bounds.items() if key[0] != source}
            self._vehicles_bounds.pop(source, None)
            self.note(f"a checked plan beats the bound from {source}, so that bound is not used")

    @property
    def vehicles_bound(self) -> int:
        with self._lock:
            return max(self._vehicles_bounds.values(), default=0)

    @property
    def bound(self) -> float:
        """The dual bound, rounded up to the costs' step. It equals the best plan's cost once that is proved.

        Where the fewest vehicles come first, it holds for plans with as many as the best one.
        """
        with self._lock:
            _, bound = self._highest()
            step = self.instance.cost_step
            if step and bound < math.inf:
                bound = max(bound, math.ceil((bound - proof_tolerance(bound)) / step) * step)
            if self.best and bound >= self.best.objective - proof_tolerance(self.best.objective):
                return self.best.objective
            return float(f"{bound:.14g}")

    @property
    def bound_source(self) -> str:
        with self._lock:
            source, _ = self._highest()
            return source

    def _highest(self) -> tuple[str, float]:
        """The source and the value of the highest bound. Of equal bounds, the one whose source came first."""
        vehicles = self.best.vehicles if self.best and self.instance.fewest_vehicles_first else None
        bounds = ((source, value) for (source, fleet), value in self._bounds.items() if fleet in (None, vehicles))
        return max(bounds, key=lambda bound: bound[1], default=("the instance", 0.0))

    @property
    def status(self) -> Status:
        with self._lock:
            if not self.best:
                return "infeasible" if self.bound == math.inf else "unknown"
            if self.model_objective:
                return "optimal" if self.model_objective.is_proved else "feasible"
            has_fewest = not self.instance.fewest_vehicles_first or self.best.vehicles == self.vehicles_bound
            return "optimal" if has_fewest and self.bound == self.best.objective else "feasible"

    @property
    def fleet_may_fall(self) -> bool:
        """Whether the fewest vehicles come first, and a plan may exist that has fewer than any so far."""
        best = self.best
        return self.instance.fewest_vehicles_first and (best is None or best.vehicles > self.vehicles_bound)

    @property
    def proved(self) -> bool:
        """Whether the run is settled: its plan is optimal, or there is none."""
        return self.status in ("optimal", "infeasible")

    def count(self, iterations: int) -> None:
        """Add a heuristic's iterations to the total."""
        with self._lock:
            self.iterations += iterations

    def note(self, text: str) -> None:
        """Add a note for the user to the result, once."""
        if text not in self.notes:
            self.notes.append(text)

    def report(
        self, stage: str | None = None, message: str | None = None, compiled: tuple[int, int] | None = None
    ) -> None:
        """Tell the listener how things stand, unless it has just been told."""
        if self.on_report:
            self.on_report()
        news = message or compiled or stage not in (None, self.stage)
        self.stage = stage or self.stage
        now = self.deadline.elapsed
        if self.listener and (news or now >= self._reported_at + _REPORT_EVERY):
            self._reported_at = now
            objective, vehicles = self._best_figures()
            bound = self.bound if self.bound < math.inf else None
            if self.model_objective:
                objective, bound = self.model_objective.as_stated
                gap = model_gap(objective, bound)
            else:
                gap = gap_between(objective, bound)
            progress = Progress(
                seconds=now,
                stage=self.stage,
                objective=objective,
                bound=bound,
                gap=gap,
                vehicles=vehicles,
                points=self.points,
                subproblems=self.subproblems,
                message=message,
                compiled=compiled,
            )
            self.listener(progress)

    @contextmanager
    def working(self, workers: int = 1) -> Iterator[None]:
        """The context of a run's work: Ctrl-C ends it as its time limit would, and compiling stops its clock."""
        warmup = Warmup(self.instance.problem, self.method, workers, lambda ready: self.report(compiled=ready))
        with (
            self.deadline.catching_ctrl_c(),
            keeping_workers(),
            closing(warmup),
            while_compiling(self._compiling, warmup.tick),
        ):
            yield

    @contextmanager
    def _compiling(self) -> Iterator[None]:
        message = "Compiling for this kind of problem. This happens once, and does not count towards the time limit."
        self.report(message=message)
        with self.deadline.paused():
            yield

    def result(self) -> Result:
        """The run as it stands. Other workers wait meanwhile, or the bound might be that of another plan's fleet."""
        with self._lock:
            self._record()
            return self._result()

    def _result(self) -> Result:
        accept = self.instance.accept
        if accept:
            self.note("the status and the bound are those of the plans whose routes accept takes")
        status, stopped = self.status, self.stopped
        if self.proved:
            stopped = "proved"
        elif self.deadline.passed:
            stopped = "interrupted" if self.deadline.interrupted else "time_limit"
        model_objective, model_bound = self.model_objective.as_stated if self.model_objective else (None, None)
        return Result(
            problem=self.instance.problem,
            instance=self.instance.name,
            status=status,
            stopped=stopped,
            reason=None if self.best else self.reason or "no plan was found, and none is proved impossible",
            objective=self.best.objective if self.best else None,
            has_model_objective=bool(self.model_objective),
            model_objective=model_objective,
            model_bound=model_bound,
            weights=self.instance.weights if self.instance.weights[1:] else None,
            objectives=self.best.objectives if self.best else (),
            components=self.best.components if self.best else None,
            bound=None if status == "infeasible" else self.bound,
            bound_source=None if status == "infeasible" else self.bound_source,
            certified_bound=self.certified_bound,
            vehicles_bound=None if status == "infeasible" else self.vehicles_bound,
            seconds=round(self.deadline.elapsed, 3),
            seconds_to_best=self.improved_at and round(self.improved_at, 3),
            iterations=self.iterations,
            rounding=self.instance.rounding,
            method=self.method,
            formulation=self.formulation,
            solver=self.solver,
            warm_start=self.warm_start,
            notes=tuple(self.notes),
            routes=self.best.routes if self.best else (),
            unserved=self.best.unserved if self.best else (),
            history=self._history.moments(),
            _instance=accept.instance if accept else self.instance,
        )
