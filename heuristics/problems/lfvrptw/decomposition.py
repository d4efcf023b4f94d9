"""`decompose` for `lfvrptw`: after the search, each truck with its bikes is searched again and timed again."""

import math
from collections.abc import Iterator

from routebound.heuristics.heuristic import Budget
from routebound.heuristics.problems.lfvrptw.search import FleetSearch
from routebound.heuristics.problems.lfvrptw.visits import BEST, make_current
from routebound.instances.core.plan import Plan


class TruckGroups(FleetSearch):
    """The method `decompose` for `lfvrptw`."""

    def _improve(self, budget: Budget, afresh: bool) -> Iterator[Plan | None]:
        tuning = self.tuning
        yield from super()._improve(budget.part(tuning.first_search_share), afresh)
        while self._best_cost == math.inf and not budget.spent:
            yield from super()._improve(budget.part(tuning.first_search_share), afresh)
        while not budget.spent:
            make_current(self._search.workspace.visits, BEST)
            focus = self._focus()
            trucks = focus.trucks
            if self._rng.random() < tuning.extra_truck_rate:
                trucks += 1
            focus.search.workspace.paid_trucks[0] = trucks
            group_budget = budget.within(math.inf, min(budget.left, tuning.group_iterations * focus.size))
            while not group_budget.spent:
                self._slice(focus.world, focus.search, group_budget, tuning.group_cooling)
                yield None
            self._put_back(focus, BEST)
            yield self._news() if budget.wants_plans else None
