"""One front's ledger: the checked plans that nothing dominates, and what has been proved about them."""

import math
import threading
from dataclasses import replace

from routebound.instances.core.checker import Check
from routebound.instances.core.instance import Instance
from routebound.instances.core.plan import Plan, Route
from routebound.instances.values.numbers import TOLERANCE
from routebound.methods.search import Searcher
from routebound.models.deadline import Deadline
from routebound.proofs.ledger import proof_tolerance
from routebound.run.front import Front, Point
from routebound.run.ledger import Run
from routebound.run.options import Options
from routebound.run.result import Status

_ROUNDING = 1e-11  # relative: a route and its reverse differ in length by rounding alone


def _covers(one: Check, other: Check) -> bool:
    """Whether one plan is at least as good as the other in both objectives."""
    return all(
        mine <= theirs + _ROUNDING * (1 + theirs) for mine, theirs in zip(one.objectives, other.objectives, strict=True)
    )


def _status(has_points: bool, is_complete: bool) -> Status:
    if is_complete:
        return "optimal" if has_points else "infeasible"
    return "feasible" if has_points else "unknown"


class Archive:
    """The plans of one front. It uses the clock, the notes and the listener of its `run`."""

    def __init__(self, run: Run, resolution: float) -> None:
        self.run = run
        self.resolution = resolution
        self.plans: list[Check] = []  # by rising first objective
        self.routes: dict[Route, Route] = {}  # of every plan ever kept, by their customers and type
        self.complete = run.status == "infeasible"
        self._proved: list[Check] = []
        self._lock = threading.Lock()
        self._serves_run = False
        self._improved_at: float | None = None
        if not run.instance.customers:
            self.prove_all([self.offer(Plan(()))])

    @classmethod
    def serving(cls, run: Run, start: Plan | None) -> "Archive":
        """An archive for a run that minimises one weighted sum. That run is offered every plan too."""
        archive = cls(run, TOLERANCE)
        archive._serves_run = True
        if start:
            archive.offer(start)
        return archive

    def side_run(self, instance: Instance, deadline: Deadline, stage: str) -> Run:
        """A run on a variant of the instance, whose plans come here."""
        run = Run(instance, deadline, stage, lambda _: self.report(stage))
        run.loader = self.run.loader
        run.on_plan = self.offer
        return run

    def searcher(self, name: str, options: Options, whole_front: bool) -> Searcher:
        """A heuristic that keeps a front of its own."""
        run = self.side_run(self.run.instance, self.run.deadline, name)
        run.on_plan = self.offer if self._serves_run else None
        run.wants_front = whole_front
        searcher = Searcher(run, name, options, on_front=self.offer)
        searcher.heuristic.seeks_front |= whole_front
        return searcher

    def search(self, searcher: Searcher, seconds: float = math.inf, most_iterations: float = math.inf) -> None:
        searcher.search(Plan(self.plans[0].routes) if self.plans else None, seconds, most_iterations)
        self.run.stopped = searcher.run.stopped

    def offer(self, plan: Plan) -> Check:
        """Check a plan, and keep it if it is valid and no kept plan covers it."""
        verdict = self.run.offer(plan) if self._serves_run else self.run.check(plan)
        with self._lock:
            if verdict.valid and not any(_covers(kept, verdict) for kept in self.plans):
                rest = [kept for kept in self.plans if not _covers(verdict, kept)]
                self.plans = sorted([*rest, verdict], key=lambda kept: kept.objectives)
                self._improved_at = round(self.run.deadline.elapsed, 3)
                self.routes |= {route.reordered(route.customers): route for route in verdict.routes}
        return verdict

    def best(self, weights: tuple[float, float], caps: tuple[float, float] = (math.inf, math.inf)) -> Check | None:
        """The best plan by these weights among those within the caps on the objectives."""
        fitting = [plan for plan in self.plans if plan.objectives[0] <= caps[0] and plan.objectives[1] <= caps[1]]
        return min(
            fitting, key=lambda plan: weights[0] * plan.objectives[0] + weights[1] * plan.objectives[1], default=None
        )

    def prove(self, plan: Check) -> None:
        """Record that no plan dominates this one."""
        self._proved.append(plan)

    def prove_all(self, plans: list[Check]) -> None:
        """Record that these and the plans proved before are the whole front. With none, there is no plan."""
        self._proved += plans
        self.complete = True

    def report(self, stage: str) -> None:
        self.run.points = None if self._serves_run else len(self.plans)
        self.run.report(stage)

    def step_below(self, second: float) -> float:
        """The most that the next point may have in the second objective. 0.2 is a whole step of 0.1 below 0.3."""
        return second - self.resolution * (1 - 1e-6) + min(1e-13 * second, self.resolution / 2)

    def tolerance(self, value: float) -> float:
        """The difference within which two values of an objective count as the same."""
        return max(proof_tolerance(value), min(self.resolution / 10, 10 * TOLERANCE))

    def _is_proved(self, plan: Check) -> bool:
        return any(
            all(abs(a - b) <= self.tolerance(b) for a, b in zip(plan.objectives, proved.objectives, strict=True))
            for proved in self._proved
        )

    def result(self) -> Front:
        run = self.run
        points: list[Point] = []
        for plan in self.plans:
            if not points or plan.objectives[1] <= self.step_below(points[-1].objectives[1]):
                points.append(
                    Point(
                        objectives=plan.objectives,
                        proved=self._is_proved(plan),
                        routes=plan.routes,
                        unserved=plan.unserved,
                    )
                )
        complete = self.complete and all(point.proved for point in points)
        if self.complete and not complete:
            run.note("a checked plan contradicts the proof of this front, so nothing is claimed")
            points = [replace(point, proved=False) for point in points]
        single = run.result()
        cause = "no choice of feasible routes serves each customer once" if complete else single.reason
        return Front(
            problem=single.problem,
            instance=single.instance,
            status=_status(bool(points), complete),
            stopped="proved" if complete else single.stopped,
            reason=None if points else run.reason or cause,
            complete=complete,
            resolution=self.resolution,
            seconds=single.seconds,
            seconds_to_best=self._improved_at,
            rounding=single.rounding,
            method=single.method,
            formulation=single.formulation,
            solver=single.solver,
            notes=single.notes,
            front=tuple(points),
            _instance=run.instance,
        )
