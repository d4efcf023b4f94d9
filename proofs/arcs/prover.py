"""The arc model on behalf of a run: whether it suits, how long it is worth pursuing, and what its bound says."""

import math
from collections.abc import Callable, Iterator
from functools import cached_property

import numpy as np

from routebound.instances.core.checker import Check
from routebound.instances.core.plan import Plan
from routebound.models.deadline import Deadline, OutOfTimeError
from routebound.models.solvers.lp import LpFailedError
from routebound.proofs.arcs.links import links_of
from routebound.proofs.arcs.relaxation import Relaxation
from routebound.proofs.arcs.tree import Tree
from routebound.proofs.ledger import Ledger, Means, target_below

_SOURCE = "the arc model"
_MOST_CUSTOMERS, _BYTES_A_PAIR = 2000, 120
_WIDE = 0.75  # the share of all legs that the windows leave possible
_LONG, _VERY_LONG = 20, 50  # customers on a route: labelling is slow, and hopeless
_CLOSE, _VERY_CLOSE = 0.05, 0.005  # gaps: labelling would do no better, and the search has little left to gain
_FIRST_TURN = 0.1  # seconds
_DIVE_SHARE = 0.2  # of an attempt, for a first plan


class ArcProver:
    """Works in turns, so that the search can have some of the time."""

    def __init__(self, run: Ledger, means: Means) -> None:
        self._run, self._means, self._memory = run, means, means.memory * 1e9
        self._steps, self._seconds = self._prove(), 0.0
        self._tree: Tree | None = None
        self._is_exact = True  # so far, the checker has minded nothing that the model leaves out
        self.finished = False

    @property
    def applies(self) -> bool:
        """Whether the order of each route's customers settles a plan's rank. A loader's "no" may be no proof."""
        instance, loader = self._run.instance, self._run.loader
        return not (loader.binds or loader.by_order or instance.has_peak or instance.fewest_vehicles_first)

    @property
    def suits(self) -> bool:
        """Few and long routes, with wide windows if any, and a cost that is nearly all in the least costs of legs."""
        run, nodes = self._run, len(self._run.instance.nodes)
        fits = nodes - 1 <= _MOST_CUSTOMERS and _BYTES_A_PAIR * nodes**2 <= self._memory
        if not (self.applies and fits and 2 * self._vehicles**2 < nodes and self._possible >= _WIDE):
            return False
        return not run.best or self._cost_of_legs(run.best) >= (1 - _CLOSE) * run.best.objective

    @property
    def leads(self) -> bool:
        """Whether the time for proving is better spent here than on labelling."""
        best = self._run.best
        if not (best and self._tree) or self.finished or not self._is_exact:
            return False
        stops = len(self._run.instance.customers) / best.vehicles
        return stops >= _VERY_LONG or (stops >= _LONG and self._gap <= _CLOSE * best.objective)

    @property
    def has_relaxation(self) -> bool:
        """Whether the root has all its cuts."""
        return bool(self._tree and self._tree.has_root)

    def resume(self, deadline: Deadline) -> None:
        """After labelling has had a turn: go on, if it has not bettered this bound."""
        if self._tree and self._tree.bound + self._run.instance.cost_step >= self._run.bound * (1 - 1e-9):
            self._work_by(deadline)

    def attempt(self, deadline: Deadline) -> None:
        """If the model suits, solve the root, and go on for as long as a proof by the deadline is in sight.

        A tree closes about as much of the gap with each doubling of its time. Once windows are seen to matter,
        labelling is the better hope, and each doubling has to halve the gap.
        """
        if self._run.proved or deadline.passed or not self.suits:
            return
        self.work(until=lambda: deadline.passed or self.has_relaxation)
        dive = deadline.part(_DIVE_SHARE)
        self.work(until=lambda: bool(self._run.best) or dive.passed or not self._is_exact)
        while self._run.best and not (self.finished or self._run.proved or deadline.passed):
            before = self._gap
            self._work_by(deadline.within(max(self._seconds, _FIRST_TURN)))
            doublings = math.log2(1 + min(deadline.remaining, 3600) / max(self._seconds, _FIRST_TURN))
            on_course = (before - self._gap) * (2 * doublings if self._is_exact else 1) >= self._gap
            if not (on_course or (self.leads and self._gap <= _VERY_CLOSE * self._target())):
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
                run.solver = self._means.solver
                run.report("branch and cut")
                self.finished = next(self._steps, False) is not None
                self._publish()
        except LpFailedError as error:
            run.note(f"{run.solver} failed on the arc model's LP: {error}")
            self.finished = True
        except (MemoryError, OutOfTimeError):
            self.finished = True
        self._seconds += run.deadline.elapsed - begun

    def _prove(self) -> Iterator[None]:
        run, instance = self._run, self._run.instance
        assert self.applies
        vehicles = max(1, run.vehicles_bound), instance.max_vehicles
        lp = Relaxation(links_of(instance), vehicles, self._target(), run.deadline, self._means.solver)
        lp.seed([leg for route in (run.best.routes if run.best else ()) for leg in route.legs])
        self._tree = Tree(instance, lp, self._offer, self._target, self._memory / 2)
        yield from self._tree.explore()

    def _offer(self, plan: Plan) -> Check:
        verdict = self._run.offer(plan)
        is_dearer = verdict.objective > (1 + 1e-9) * self._cost_of_legs(verdict)
        if is_dearer or any(fault.kind == "late" for fault in verdict.violations):
            self._is_exact = False
        return verdict

    def _cost_of_legs(self, verdict: Check) -> float:
        return float(sum(self._run.instance.least_leg_costs[leg] for route in verdict.routes for leg in route.legs))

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
