"""One front's ledger: the checked plans that nothing dominates, the bounds proved, and what they justify."""

import math
import threading
from itertools import pairwise

import numpy as np

from routebound.heuristics.heuristic import Heuristic, Kit
from routebound.heuristics.search.limit_sweep import LimitSweep
from routebound.instances.core.balance import Peak
from routebound.instances.core.checker import Check
from routebound.instances.core.instance import Instance
from routebound.instances.core.plan import Plan, Route
from routebound.instances.values.numbers import TOLERANCE, Flags, Floats
from routebound.methods.fronts import parameters
from routebound.methods.search import Searcher
from routebound.models.deadline import Deadline
from routebound.proofs.fronts.ledger import Line, Questions, highest
from routebound.proofs.fronts.prover import FrontProver
from routebound.proofs.ledger import proof_tolerance, target_below
from routebound.run.ledger import Run
from routebound.run.options import Options

_ROUNDING = 1e-11  # relative: a route and its reverse differ in length by rounding alone
_FINE_STEP = 1e-4  # in f2. A proved point is on the true front to within this, however coarse the resolution


def rounded_up(values: Floats) -> Floats:
    """The most that these values could be, but for rounding."""
    return values + _ROUNDING * (1 + values)


def _just_below(values: Floats) -> Floats:
    lowered: Floats = values - 2 * _ROUNDING * (1 + np.minimum(values, 1e200))
    return lowered


class Archive:
    """The plans and the bounds of one front. It uses the clock, the notes and the listener of its `run`.

    Every plan enters through `offer`, and so through the checker. If one contradicts a bound, no bound is used again.
    """

    def __init__(self, run: Run, resolution: float, peak: Peak | None = None) -> None:
        """`peak` is the second objective, if that is no sum over routes."""
        self.run = run
        self.resolution = resolution
        self.peak = peak
        # The instance with the first objective alone.
        self.unlimited = peak.limited(math.inf) if peak else run.instance.weighted((1, 0))
        self.plans: list[Check] = []  # by rising first objective
        self.routes: dict[Route, Route] = {}  # of every plan ever kept, by their customers and type
        self.asked = np.zeros(0)  # further values of f2, at which a user wants a bound
        self.tree: FrontProver | None = None  # its bounds count beside the lines
        self.improved_at: float | None = None
        self._values = np.zeros((0, 2))  # the plans' objectives
        self._lines: list[Line] = []
        self._is_refuted = False
        self._questions: Questions | None = None
        self._lock = threading.RLock()
        self._serves_run = False

    @classmethod
    def serving(cls, run: Run, peak: Peak, start: Plan | None) -> "Archive":
        """An archive for a run that minimises one weighted sum. That run is offered every plan too."""
        archive = cls(run, TOLERANCE, peak)
        archive._serves_run = True
        if start:
            archive.offer(start)
        return archive

    def side_run(self, instance: Instance, deadline: Deadline, stage: str) -> Run:
        """A run on a variant of the instance, whose plans come here."""
        run = Run(instance, deadline, stage, lambda _: self.report(stage))
        if instance is self.run.instance or not self.run.loader.by_order:  # its best orders depend on the limits
            run.loader = self.run.loader
        run.on_plan = self.offer
        return run

    def searcher(self, name: str, options: Options, whole_front: bool) -> Searcher:
        """A heuristic that keeps a front of its own."""
        run = self.side_run(self.run.instance, self.run.deadline, name)
        run.on_plan = self.offer if self._serves_run else None
        run.wants_front = whole_front

        def sweep_for_balance(kit: Kit) -> Heuristic:
            assert self.peak
            return LimitSweep(kit, self.peak, run.problem_rule)

        build = sweep_for_balance if len(run.instance.weights) == 1 else None
        searcher = Searcher(run, name, options, on_front=self.offer, build=build)
        searcher.heuristic.seeks_front |= whole_front
        return searcher

    def search(self, searcher: Searcher, seconds: float = math.inf, most_iterations: float = math.inf) -> None:
        searcher.search(Plan(self.plans[0].routes) if self.plans else None, seconds, most_iterations)
        self.run.stopped = searcher.run.stopped

    def report(self, stage: str) -> None:
        self.run.points = None if self._serves_run else len(self.plans)
        self.run.report(stage)

    # Plans.

    def offer(self, plan: Plan) -> Check:
        """Check a plan, and keep it if it is valid and no kept plan is as good. The verdict has both objectives."""
        verdict = self.run.offer(plan) if self._serves_run else self.run.check(plan)
        if self.peak:
            verdict = self.peak.measured(verdict)
            if verdict.valid and (retimed := self.peak.retimed(verdict)):
                self._keep(self.peak.measured(self.run.check(retimed)))
        self._keep(verdict)
        return verdict

    def _keep(self, verdict: Check) -> None:
        own = np.array(verdict.objectives)
        with self._lock:
            if not (verdict.valid and self.would_improve(own[:1], own[1:])[0]):
                return
            first, second = verdict.objectives
            if self._raw_bound(np.array([second + self.tolerance(second)]))[0] > first + 10 * proof_tolerance(first):
                self._is_refuted = True
                self.run.note("a checked plan beats a bound of this front, so no bound is used")
            is_covered = np.asarray((own <= rounded_up(self._values)).all(axis=1))
            rest = [kept for kept, covered in zip(self.plans, is_covered, strict=True) if not covered]
            self.plans = sorted([*rest, verdict], key=lambda kept: kept.objectives)
            self._values = np.array([kept.objectives for kept in self.plans])
            self._questions = None
            self.improved_at = round(self.run.deadline.elapsed, 3)
            self.routes |= {route.reordered(route.customers): route for route in verdict.routes}

    def would_improve(self, firsts: Floats, seconds: Floats) -> Flags:
        """For each of these pairs, whether no kept plan is as good in both objectives."""
        return self.least_first(rounded_up(seconds)) > rounded_up(firsts)

    def least_first(self, caps: Floats) -> Floats:
        """For each cap on f2, the least f1 of a kept plan; infinite if none is within it."""
        firsts, seconds = self._values[::-1].T
        least: Floats = np.append(np.inf, firsts)[seconds.searchsorted(caps, "right")]
        return least

    def best(self, weights: tuple[float, float], caps: tuple[float, float] = (math.inf, math.inf)) -> Check | None:
        """The best plan by these weights among those within the caps on the objectives."""
        fitting = [plan for plan in self.plans if plan.objectives[0] <= caps[0] and plan.objectives[1] <= caps[1]]
        return min(
            fitting, key=lambda plan: weights[0] * plan.objectives[0] + weights[1] * plan.objectives[1], default=None
        )

    @property
    def points(self) -> list[Check]:
        """The plans that are each at least the resolution below the one before."""
        points: list[Check] = []
        for plan in self.plans:
            if not points or plan.objectives[1] <= self.step_below(points[-1].objectives[1]):
                points.append(plan)
        return points

    def step_below(self, second: float, step: float | None = None) -> float:
        """The most that the next point may have in the second objective. 0.2 is a whole step of 0.1 below 0.3."""
        step = step or self.resolution
        below = second - step * (1 - 1e-6) + min(1e-13 * second, step / 2)
        return min(below, float(_just_below(np.array(second))))  # a step may be lost in the rounding of a large value

    @property
    def fine_step(self) -> float:
        return min(self.resolution, _FINE_STEP)

    def tolerance(self, value: float) -> float:
        """The difference within which two values of an objective count as the same."""
        return max(proof_tolerance(value), min(self.resolution / 10, 10 * TOLERANCE))

    # Bounds.

    def raise_bound(self, line: Line) -> None:
        """The plans that the line leaves to the archive must have been offered before."""
        with self._lock:
            rest = [each for each in self._lines if each[1:] != line[1:]]
            self._lines = [*rest, max(each for each in [*self._lines, line] if each[1:] == line[1:])]

    def raise_second_bound(self, second: float) -> None:
        """Record that no plan has a smaller f2."""
        self.raise_bound(Line(math.inf, cap=float(_just_below(np.array(second)))))

    def bound_by_lines(self, caps: Floats) -> Floats:
        """For each cap on f2, what `raise_bound` has been told of f1."""
        return highest([] if self._is_refuted else self._lines, caps)

    def _raw_bound(self, caps: Floats) -> Floats:
        bounds = self.bound_by_lines(caps)
        return np.maximum(bounds, self.tree.bound_at(caps)) if self.tree and not self._is_refuted else bounds

    def bound_at(self, caps: Floats) -> Floats:
        """For each cap on f2: no plan within it has a smaller f1. It equals a kept plan's f1 once that is proved."""
        with self._lock:
            all_caps, places = np.unique(np.concatenate([caps, self.questions.caps]), return_inverse=True)
            known = self.least_first(all_caps)
            bounds = np.minimum(self._raw_bound(all_caps), known).clip(0)
            bounds = np.where(bounds >= self._targets(known), known, bounds)
            if step := self.unlimited.cost_step:
                bounds = np.maximum(bounds, np.minimum(known, np.ceil(bounds * (1 - TOLERANCE) / step - 1e-9) * step))
            # A bound at one cap holds for all tighter ones.
            result: Floats = np.maximum.accumulate(bounds[::-1])[::-1][places[: len(caps)]]
            return result

    def _targets(self, values: Floats) -> Floats:
        """The bounds that prove these values. One above the dearest possible plan proves that there is none."""
        beyond_all = 1.001 * self.unlimited.most_cost + 1e-3
        return np.array([target_below(self.unlimited, each) if each < math.inf else beyond_all for each in values])

    @property
    def kinks(self) -> list[float]:
        """The values of f2 at which a line ends."""
        return [line.cap for line in self._lines if line.cap < math.inf]

    @property
    def questions(self) -> Questions:
        with self._lock:
            if self._questions is None:
                self._questions = self._new_questions()
            return self._questions

    def ask(self, seconds: Floats) -> None:
        """Seek bounds at these values of f2 before all others."""
        self.asked, self._questions = rounded_up(seconds), None

    def _new_questions(self) -> Questions:
        settings = parameters.PARAMETERS
        seconds = [plan.objectives[1] for plan in self.points]
        of_points = settings.own_point_importance if len(self.asked) else 1.0
        importance = dict.fromkeys([*self._fine_caps, *self.corners], of_points * settings.corner_importance)
        importance |= dict.fromkeys(rounded_up(np.array(seconds)).tolist(), of_points)
        importance |= dict.fromkeys([*self.asked.tolist(), math.inf], 1.0)  # the bound with no cap holds everywhere
        caps, weights = np.array(sorted(importance.items())).T
        values = self.least_first(caps)
        return Questions(caps, values, self._targets(values), weights)

    @property
    def corners(self) -> list[float]:
        """No cap, and then the cap below each point. Once each is settled, no point is missing."""
        return [math.inf, *(self.step_below(plan.objectives[1]) for plan in self.points)]

    @property
    def _fine_caps(self) -> list[float]:
        return [self.step_below(plan.objectives[1], self.fine_step) for plan in self.points]

    def are_settled(self, caps: list[float]) -> Flags:
        """For each cap, whether no plan within it has a smaller f1 than the best kept one."""
        is_settled: Flags = self.bound_at(np.array(caps)) >= self.least_first(np.array(caps))
        return is_settled

    @property
    def open_corners(self) -> list[float]:
        """By falling cap, those at which a point is still to be proved or found."""
        caps = sorted({*self.corners, *self._fine_caps}, reverse=True)
        return [cap for cap, is_settled in zip(caps, self.are_settled(caps), strict=True) if not is_settled]

    @property
    def complete(self) -> bool:
        return not self.open_corners

    def proved_points(self) -> list[bool]:
        """By point, whether no plan is as good in one objective and better in the other."""
        firsts, seconds = np.array([plan.objectives for plan in self.points]).reshape(-1, 2).T
        below = self.bound_at(np.array(self._fine_caps))
        has_no_tie = (below > firsts + [proof_tolerance(first) for first in firsts]) | self.are_settled(self._fine_caps)
        proved: list[bool] = (has_no_tie & (self.bound_at(rounded_up(seconds)) >= firsts)).tolist()
        return proved

    def bound_set(self) -> list[tuple[float, float]]:
        """Pairs by rising f1, such that one of them is as good as any plan in both objectives."""
        seconds = self._values[:, 1]
        ends = np.array([seconds.min(initial=math.inf), seconds.max(initial=0.0)]) if len(seconds) else np.zeros(2)
        # Lines slope, and the pairs are steps under them.
        steps = parameters.PARAMETERS.bound_set_steps
        grid = *np.linspace(0, ends[1], steps), *np.geomspace(1 + ends[0], 1 + ends[1], steps) - 1
        caps = np.unique([0.0, *grid, *self.questions.caps, *self.kinks, *rounded_up(seconds), *_just_below(seconds)])
        caps = np.append(-_ROUNDING, caps[caps >= 0])
        pairs: list[tuple[float, float]] = []
        for (low, _), bound in reversed(list(zip(pairwise(caps.tolist()), self.bound_at(caps[1:]), strict=True))):
            if bound < math.inf:
                if pairs and pairs[-1][0] == bound:
                    pairs.pop()
                pairs.append((float(bound), max(0.0, low)))
        return pairs
