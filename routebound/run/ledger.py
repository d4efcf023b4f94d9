"""One run's ledger: the best checked plan, the bounds proved, and the status that they justify."""

import math
import threading
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from functools import cached_property
from typing import TYPE_CHECKING, Any

from routebound.instances.core.bounds import degree_bound, fewest_vehicles, radial_bound
from routebound.instances.core.causes import why_infeasible
from routebound.instances.core.checker import Check
from routebound.instances.core.instance import Instance
from routebound.instances.core.plan import Plan
from routebound.instances.values.numbers import gap_between, model_gap
from routebound.kernels.watch import while_compiling
from routebound.models.deadline import Deadline
from routebound.models.formulations.columns import Columns
from routebound.problems.checking import check_completed, timed
from routebound.problems.table import PROBLEMS
from routebound.proofs.ledger import ModelObjective, Stopped, WarmStart, proof_tolerance
from routebound.run.history import History
from routebound.run.result import Progress, Result, Status
from routebound.run.warmup import Warmup

if TYPE_CHECKING:
    from routebound.heuristics.loading.loader import Loader
    from routebound.models.formulations.arc_rules import ArcRules

Listener = Callable[[Progress], object]
_REPORT_EVERY = 0.1  # seconds


class Run:
    """Every plan enters through `offer`, and so through the checker. Every claim names its source, and a
    source that a checked plan contradicts is not believed again."""

    def __init__(self, instance: Instance, deadline: Deadline, method: str, listener: Listener | None = None) -> None:
        self.instance, self.deadline, self.method = instance, deadline, method
        self.problem = PROBLEMS[instance.problem]
        self.best: Check | None = None
        self.improved_at: float | None = None
        self.stage, self.iterations = method, 0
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
        self.notes = list(instance.notes)
        self._history = History()
        self.listener, self._reported = listener, -math.inf
        self._lock = threading.RLock()
        self._bounds: dict[tuple[str, int | None], float] = {}  # by source, and the vehicles it holds for
        self._fewest: dict[str, int] = {"the instance": fewest_vehicles(instance)}
        self._refuted: set[str] = set()
        if reason := why_infeasible(instance):
            self.prove_infeasible("the instance", reason)
        else:
            self.raise_bound(
                "the instance", max(degree_bound(instance), radial_bound(instance)) + instance.least_overhead
            )
        if not instance.customers:
            self.offer(Plan(()))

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
        """Works out floor plans, for the calling thread."""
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
    def has_own_rules(self) -> bool:
        """Whether the user has a say in the order of a route's stops."""
        return bool(self.instance.accept or self.arc_rules)

    def load_each_customer(self) -> None:
        """One whose order cannot stand on the floor even alone proves the instance infeasible."""
        if not self.proved and (customer := self.loader.first_misfit(len(self.instance.nodes), self.deadline)):
            self.prove_infeasible("the loader", f"the order of {self.instance.label(customer)} cannot fit on one floor")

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
        """`offer`, where a user's objective ranks the plans. Of two that are as good, the later one is kept, since the
        model's variables hold that."""
        model, verdict = self.model_objective, self.check(plan)
        assert model
        with self._lock:
            if verdict.valid and value <= model.value + model.tolerance(value):
                model.value = value
                self._keep(verdict)

    def _keep(self, verdict: Check) -> None:
        self.best, self.improved_at = verdict, self.deadline.elapsed
        self._drop_refuted()
        self._record()

    def _rank(self, verdict: Check) -> tuple[int, float]:
        return verdict.vehicles if self.instance.fewest_vehicles_first else 0, verdict.objective

    def raise_bound(self, source: str, value: float, vehicles: int | None = None) -> None:
        """No plan (with exactly this many vehicles, if given) costs less than `value`."""
        with self._lock:
            if source not in self._refuted and value > self._bounds.get((source, vehicles), -math.inf):
                self._bounds[source, vehicles] = value
                self._drop_refuted()
                self._record()

    def raise_vehicles_bound(self, source: str, vehicles: int) -> None:
        with self._lock:
            if source not in self._refuted:
                self._fewest[source] = max(vehicles, self._fewest.get(source, 0))
                self._drop_refuted()

    def take_bounds(self, other: "Run") -> None:
        """From a run on the same instance, with its customers in any order and no fewer vehicles than our plan."""
        self.raise_vehicles_bound(other.method, other.vehicles_bound)
        vehicles = other.best.vehicles if other.best and self.instance.fewest_vehicles_first else None
        self.raise_bound(other.bound_source, other.bound, vehicles)

    def prove_infeasible(self, source: str, reason: str) -> None:
        self.reason = reason
        self.raise_bound(source, math.inf)

    def _record(self) -> None:
        objective, vehicles = (self.best.objective, self.best.vehicles) if self.best else (None, None)
        self._history.add(self.deadline.elapsed, objective, self.bound, vehicles)

    def _drop_refuted(self) -> None:
        if not (best := self.best):
            return
        most = best.objective + 10 * proof_tolerance(best.objective)
        wrong = {
            by for (by, vehicles), bound in self._bounds.items() if vehicles in (None, best.vehicles) and bound > most
        }
        for source in wrong | {by for by, vehicles in self._fewest.items() if vehicles > best.vehicles}:
            self._refuted.add(source)
            self._history.drop_bounds()
            self._bounds = {key: bound for key, bound in self._bounds.items() if key[0] != source}
            self._fewest.pop(source, None)
            self.note(f"a checked plan beats the bound from {source}, so that bound is not used")

    @property
    def vehicles_bound(self) -> int:
        with self._lock:
            return max(self._fewest.values(), default=0)

    @property
    def bound(self) -> float:
        """Where the fewest vehicles come first, this holds for plans with as many as the best one."""
        with self._lock:
            bound = self._highest()[1]
            if (step := self.instance.cost_step) and bound < math.inf:
                bound = max(bound, math.ceil((bound - proof_tolerance(bound)) / step) * step)
            if self.best and bound >= self.best.objective - proof_tolerance(self.best.objective):
                return self.best.objective
            return float(f"{bound:.14g}")

    @property
    def bound_source(self) -> str:
        with self._lock:
            return self._highest()[0]

    def _highest(self) -> tuple[str, float]:
        """Of equal bounds, the one whose source came first."""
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
            fewest = not self.instance.fewest_vehicles_first or self.best.vehicles == self.vehicles_bound
            return "optimal" if fewest and self.bound == self.best.objective else "feasible"

    @property
    def proved(self) -> bool:
        return self.status in ("optimal", "infeasible")

    def count(self, iterations: int) -> None:
        with self._lock:
            self.iterations += iterations

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)

    def report(
        self, stage: str | None = None, message: str | None = None, compiled: tuple[int, int] | None = None
    ) -> None:
        """Tell the listener how things stand, unless it has just been told."""
        news = message or compiled or stage not in (None, self.stage)
        self.stage, now = stage or self.stage, self.deadline.elapsed
        if self.listener and (news or now >= self._reported + _REPORT_EVERY):
            self._reported = now
            objective, vehicles = (self.best.objective, self.best.vehicles) if self.best else (None, None)
            bound = self.bound if self.bound < math.inf else None
            if self.model_objective:
                objective, bound = self.model_objective.as_stated
            figures: dict[str, Any] = {
                "points": self.points,
                "compiled": compiled,
                "objective": objective,
                "bound": bound,
                "gap": (model_gap if self.model_objective else gap_between)(objective, bound),
            }
            self.listener(Progress(seconds=now, stage=self.stage, vehicles=vehicles, message=message, **figures))

    @contextmanager
    def working(self, workers: int = 1) -> Iterator[None]:
        """Around a run's work: Ctrl-C ends it as its time limit would, and its own compiling stops the clock."""
        warmup = Warmup(self.instance.problem, self.method, workers, lambda ready: self.report(compiled=ready))
        with self.deadline.catching_ctrl_c(), closing(warmup), while_compiling(self._compiling, warmup.tick):
            yield

    @contextmanager
    def _compiling(self) -> Iterator[None]:
        message = "Compiling for this kind of problem. This happens once, and does not count towards the time limit."
        self.report(message=message)
        with self.deadline.paused():
            yield

    def result(self) -> Result:
        with self._lock:
            self._record()
        if accept := self.instance.accept:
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
