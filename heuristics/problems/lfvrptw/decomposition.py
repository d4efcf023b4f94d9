"""`decompose` for `lfvrptw`: after the search, each truck with its bikes is searched again and timed again."""

import math
from collections.abc import Iterator

from routebound.heuristics.heuristic import Budget
from routebound.heuristics.problems.lfvrptw.search import FleetSearch
from routebound.heuristics.problems.lfvrptw.visits import BEST, make_current
from routebound.instances.core.plan import Plan

_SEARCH_SHARE = 0.5
_ITERATIONS, _TEMPERATURES = 20, (0.25, 0.02)  # for each customer of a group
_HIRING_RATE = 0.2  # of groups that try one more truck


class TruckGroups(FleetSearch):
    def _improve(self, budget: Budget, afresh: bool) -> Iterator[Plan | None]:
        yield from super()._improve(budget.part(_SEARCH_SHARE), afresh)
        while self._search.best_cost[0] == math.inf and not budget.spent:
            yield from super()._improve(budget.part(_SEARCH_SHARE), afresh)
        while not budget.spent:
            make_current(self._search.bench.visits, BEST)
            focus = self._focus()
            focus.search.bench.paid_trucks[0] = focus.trucks + (self._rng.random() < _HIRING_RATE)
            cooling = budget.within(math.inf, min(budget.left, _ITERATIONS * focus.size))
            while not cooling.spent:
                self._slice(focus.world, focus.search, cooling, *_TEMPERATURES)
                yield None
            self._put_back(focus, BEST)
            yield self._news() if budget.wants_news else None
