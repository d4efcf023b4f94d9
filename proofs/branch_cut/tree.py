"""Branch and cut: the subproblem with the least bound comes next."""

import heapq
import math
from collections.abc import Callable, Generator, Iterator, Sequence
from itertools import count

import numpy as np

from routebound.instances.core.checker import Check
from routebound.instances.core.instance import Instance
from routebound.instances.core.plan import Plan
from routebound.proofs.branch_cut.branching import is_whole, splits
from routebound.proofs.branch_cut.candidates import settle
from routebound.proofs.branch_cut.relaxation import Priced, Relaxation, Solution
from routebound.proofs.branch_cut.rounding import rounded
from routebound.proofs.branch_cut.rows import Row
from routebound.proofs.branch_cut.separation import violated_cuts

# Cutting ends when so many rounds have closed less than this share of the gap.
_ROOT_PATIENCE, _PATIENCE = (12, 0.01), (2, 0.05)
_TRIALS = 3  # splits of each kind
_NODE_BYTES = 3000

_Node = tuple[float, int, tuple[Row, ...]]  # a bound, a number to break ties, and the branches


class Tree:
    def __init__(
        self,
        instance: Instance,
        lp: Relaxation,
        offer: Callable[[Plan], Check],
        target: Callable[[], float],
        memory: float,
    ) -> None:
        """Only plans that cost less than `target`, which never rises, are looked for. `memory` is in bytes."""
        self._instance, self._lp, self._offer, self._target = instance, lp, offer, target
        self._open: list[_Node] = []
        self._most_open, self._numbers = memory / _NODE_BYTES, count(0, -1)
        self._bound = 0.0  # of the subproblem at hand
        self._aim = math.inf
        self._floors = lp.links.costs.copy()  # the least that a plan with each link can cost
        self.has_root = self.has_plan = False

    @property
    def bound(self) -> float:
        """No plan costs less."""
        return min(self._target(), self._bound, self._open[0][0] if self._open else math.inf)

    def explore(self) -> Iterator[None]:
        """Ends when the bound has reached the target, or the memory is used up."""
        node: _Node | None = 0.0, 0, ()
        explored = next_rounding = 0
        while node and len(self._open) < self._most_open:
            self._bound, _, branches = node
            solution = yield from self._cut(branches)
            if solution and explored >= next_rounding:
                self._offer((yield from rounded(self._instance, solution.flows, self._lp.links.directed)))
                next_rounding = explored + math.isqrt(explored) // 2
            self.has_root, explored = True, explored + 1
            children = (yield from self._split(solution, branches)) if solution else []
            # Until there is a plan, dive for one.
            node = children.pop() if children and not self.has_plan else None
            for child in children:
                heapq.heappush(self._open, child)
            if not node and self._open and self._open[0][0] < self._target():
                node = heapq.heappop(self._open)
            self._bound = node[0] if node else math.inf

    def _cut(self, branches: Sequence[Row]) -> Generator[None, None, Solution | None]:
        """Solve a subproblem's LP. Returns a fractional solution, or None if no better plan is there."""
        lp, values = self._lp, list[float]()
        rounds, share = _PATIENCE if branches else _ROOT_PATIENCE
        lp.move_to(branches)
        while self._bound < self._target():
            self._eliminate()
            solution = yield from lp.solve()
            self._bound = max(self._bound, solution.priced.bound)
            if self._bound >= self._target():
                break
            if not branches:
                self._raise_floors(solution.priced)
            lp.purge()
            priced_in = lp.add_gainful_links(solution.priced)
            if solution.stand_in > 1e-7:
                if not priced_in:
                    lp.raise_stand_in_cost()
                continue
            cuts, whole = violated_cuts(self._instance, solution.flows), is_whole(solution.flows)
            if whole and not cuts:
                cuts = settle(solution.flows, lp.links.directed, self._offer)
            values.append(solution.objective)
            gap = min(self._target() - values[-1], 0.1 * values[-1])
            stalled = len(values) > rounds and values[-1] - min(values[-1 - rounds :]) <= share * max(gap, 0.0)
            if not (whole or priced_in) and (stalled or not cuts):
                return solution
            if cuts:
                lp.add_cuts(cuts)
        return None

    def _raise_floors(self, priced: Priced) -> None:
        np.maximum(self._floors, priced.bound + np.maximum(priced.reduced_costs, 0.0) * (1 - 1e-12), out=self._floors)

    def _eliminate(self) -> None:
        """Drop the links that are in no better plan. Dear ones that stand for "no road" go before they blur the LP."""
        target = self._target()
        if target < self._aim or not self.has_root:
            if not (kept := self._floors < target).all():
                self._lp.keep_links(kept)
                self._floors = self._floors[kept]
            if target < self._aim:
                self._lp.aim_at(target)
            self._aim = target

    def _split(self, solution: Solution, branches: tuple[Row, ...]) -> Generator[None, None, list[_Node]]:
        """The children that may hold a better plan, from the split that raises both sides most in a short trial."""
        rows = [row for split in splits(solution.flows, self._instance.least_leg_costs, _TRIALS) for row in split]
        estimates, bounds = np.array((yield from self._lp.try_branches(rows))).T
        gap = max(self._target() - solution.objective, 1e-12 * self._aim)
        gains = np.clip((estimates - solution.objective) / gap, 1e-6, 1.0)
        first = 2 * int((gains[::2] * gains[1::2]).argmax())
        sides = [(max(self._bound, float(bounds[k])), rows[k]) for k in (first, first + 1)]
        return [(bound, next(self._numbers), (*branches, row)) for bound, row in sides if bound < self._target()]
