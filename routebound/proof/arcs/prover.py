"""The arc model on behalf of a run: whether it suits, how long it is worth pursuing, and what its bound says."""

import math
from collections.abc import Callable, Iterator
from functools import cached_property

import numpy as np

from routebound.models.deadline import Deadline
from routebound.models.solvers.lp import LpFailedError
from routebound.options import Options
from routebound.problems import PROBLEMS
from routebound.proof.arcs.links import links_of
from routebound.proof.arcs.relaxation import Relaxation
from routebound.proof.arcs.tree import Tree
from routebound.proof.target import target_below
from routebound.run import Run
from routebound.searching import Searcher, searching_beside

_SOURCE = "the arc model"
_MOST_CUSTOMERS, _BYTES_A_PAIR = 2000, 120
_WIDE, _UNBOUND = 0.75, 0.98  # shares of all legs that the windows leave possible
_LONG, _CLOSE = 20, 0.05  # customers on a route, and the gap, at which labelling would do no better
_FIRST_TURN = 0.1  # seconds
_ATTEMPT_SHARE = 0.5  # of the time left


def prove_by_arcs(run: Run, options: Options, searcher: Searcher | None) -> None:
    """Returns early, with what bound it has, where labelling is likely to do better."""
    arcs = ArcProver(run, options)
    if run.proved or not arcs.suits:
        return
    with searching_beside(run, options.heuristic(run.instance), options):
        arcs.attempt(run.deadline.part(_ATTEMPT_SHARE))
        if searcher and options.workers == 1 and not options.iterations:
            arcs.alternate(lambda seconds: searcher.search(run.plan, seconds))
        elif arcs.leads:
            arcs.work(until=lambda: False)


class ArcProver:
    """Works in turns, so that the search can have some of the time."""

    def __init__(self, run: Run, options: Options) -> None:
        self._run, self._memory = run, options.memory * 1e9
        self._steps, self._seconds = self._prove(), 0.0
        self._tree: Tree | None = None
        self.finished = False

    @property
    def applies(self) -> bool:
        """Whether the order of each route's customers settles a plan's rank. A loader's "no" may be no proof."""
        instance = self._run.instance
        problem = PROBLEMS[instance.problem]
        return not (problem.has_loading or problem.timetable or instance.has_peak or instance.fewest_vehicles_first)

    @property
    def suits(self) -> bool:
        """Few and long routes, with wide windows if any, and a cost that is nearly all in the least costs of legs."""
        run, nodes = self._run, len(self._run.instance.nodes)
        fits = nodes - 1 <= _MOST_CUSTOMERS and _BYTES_A_PAIR * nodes**2 <= self._memory
        if not (self.applies and fits and 2 * self._vehicles**2 < nodes and self._possible >= _WIDE):
            return False
        legs = sum(run.instance.least_leg_costs[leg] for leg in self._legs)
        return not run.best or bool(legs >= (1 - _CLOSE) * run.best.objective)

    @property
    def leads(self) -> bool:
        """Whether the time for proving is better spent here than on labelling."""
        best = self._run.best
        if not (best and self._tree) or self.finished or self._possible < _UNBOUND:
            return False
        return len(self._run.instance.customers) >= _LONG * best.vehicles and self._gap <= _CLOSE * best.objective

    @property
    def has_relaxation(self) -> bool:
        """Whether the root has all its cuts."""
        return bool(self._tree and self._tree.has_root)

    def attempt(self, deadline: Deadline) -> None:
        """If the model suits, solve the root, and go on for as long as a proof by the deadline is in sight.

        A tree closes about as much of the gap with each doubling of its time.
        """
        if self._run.proved or deadline.passed or not self.suits:
            return
        self.work(until=lambda: deadline.passed or self.has_relaxation)
        if not self._run.best:
            self._work_by(deadline.part(0.1))
        while self._run.best and not (self.finished or self._run.proved or deadline.passed):
            before = self._gap
            self._work_by(deadline.within(max(self._seconds, _FIRST_TURN)))
            doublings = math.log2(1 + min(deadline.remaining, 3600) / max(self._seconds, _FIRST_TURN))
            if (before - self._gap) * doublings < self._gap / 2:
                return

    def alternate(self, search: Callable[[float], object]) -> None:
        """While it leads, take turns with the search, whose turns shrink if they find nothing."""
        run, share = self._run, 0.5
        while self.leads and not (run.proved or run.deadline.passed):
            seconds, before = max(self._seconds, min(run.deadline.remaining / 8, 60), 1.0), run.best
            search(share * min(seconds, run.deadline.remaining))
            share = 0.5 if run.best is not before else share / 2
            self._work_by(run.deadline.within(seconds))

    def _work_by(self, deadline: Deadline) -> None:
        self.work(until=lambda: deadline.passed)

    def work(self, until: Callable[[], bool]) -> None:
        """Go on until told to pause, or until `finished`: then there is a proof, or nothing more to be done."""
        run, begun = self._run, self._run.deadline.elapsed
        try:
            while not (self.finished or run.proved or run.deadline.passed or until()):
                run.solver = "highs"  # whatever was asked for: a tree needs an LP that keeps its basis
                run.report("branch and cut")
                self.finished = next(self._steps, False) is not None
                self._publish()
        except LpFailedError as error:
            run.note(f"highs failed on the arc model's LP: {error}")
            self.finished = True
        except MemoryError:
            self.finished = True
        self._seconds += run.deadline.elapsed - begun

    def _prove(self) -> Iterator[None]:
        run, instance = self._run, self._run.instance
        assert self.applies
        vehicles = max(1, run.vehicles_bound), instance.max_vehicles
        lp = Relaxation(links_of(instance), vehicles, self._target(), run.deadline)
        lp.seed(self._legs)
        self._tree = Tree(instance, lp, run.offer, self._target, self._memory / 2)
        yield from self._tree.explore()

    def _publish(self) -> None:
        if not (tree := self._tree):
            return
        # In this order, since another worker may find the first plan at any moment.
        bound, tree.has_plan = tree.bound, bool(self._run.best)
        if not tree.has_plan and bound >= self._ceiling:
            self._run.prove_infeasible(_SOURCE, "no routes that the fleet can drive serve each customer once")
        else:
            self._run.raise_bound(_SOURCE, bound)

    def _target(self) -> float:
        best = self._run.best
        return max(target_below(self._run.instance, best.objective), 1e-200) if best else self._ceiling

    @cached_property
    def _ceiling(self) -> float:
        return 1.001 * self._run.instance.most_cost + 1

    @cached_property
    def _possible(self) -> float:
        legs = self._run.instance.least_leg_costs
        return float(np.isfinite(legs).sum() / max(1, legs.size - len(legs)))

    @property
    def _gap(self) -> float:
        return self._target() - (self._tree.bound if self._tree else 0.0)

    @property
    def _vehicles(self) -> int:
        return self._run.best.vehicles if self._run.best else self._run.vehicles_bound

    @property
    def _legs(self) -> list[tuple[int, int]]:
        return [leg for route in (self._run.best.routes if self._run.best else ()) for leg in route.legs]
