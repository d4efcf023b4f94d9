"""A single tour is cut into stretches, each between two stops that stay where they are."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from routebound.heuristics.groups.cutter import Cutter, Group
from routebound.instances.core.checker import Check
from routebound.instances.core.plan import Plan, Route
from routebound.instances.problems.tsptw.instance import Tsptw, excerpt
from routebound.instances.values.numbers import Flags


class Stretches(Cutter):
    """A cutter whose groups are runs of consecutive stops of the tour."""

    instance: Tsptw

    def _around(self, plan: Check, centre: int, size: float, taken: Flags) -> Group | None:
        whole, length = self.instance, int(size)
        tour = [0, *plan.routes[0].customers, 0]
        first = tour.index(centre) - int(self.rng.integers(length))
        first = max(1, min(first, len(tour) - 1 - length))
        end = min(len(tour) - 1, first + length)
        if taken[tour[first - 1 : end + 1]].any():
            return None
        customers = tour[first:end]
        # Time saved in a stretch is often lost again in waiting outside it, so half of the stretches ignore its cost.
        counts_time = len(customers) == len(whole.customers) or self.rng.random() < 0.5
        costs = whole.cost_per_distance, whole.cost_per_time if counts_time else 0.0
        ends = tour[first - 1], tour[end]
        part = excerpt(whole, customers, whole.durations, costs, ends, self._window(tour, first, end))
        return Group(part, customers, Plan.of([range(1, len(customers) + 1)]))

    def _window(self, tour: list[int], first: int, end: int) -> tuple[float, float]:
        """The time that the stops before and after the stretch `tour[first:end]` can spare for it."""
        whole = self.instance
        leaves, due = whole.nodes[0].window
        for origin, stop in pairwise(tour[:first]):
            leaves = max(leaves + whole.durations[origin, stop], whole.nodes[stop].window[0]) + whole.service[stop]
        for onward, stop in pairwise(reversed(tour[end:])):
            due = min(due - whole.steps[stop, onward], whole.nodes[stop].window[1])
        return float(leaves), float(due)

    def put_back(self, plan: Check, group: Group, routes: Sequence[Route]) -> Plan | None:
        tour = np.array(plan.routes[0].customers)
        tour[np.isin(tour, group.customers)] = [group.customers[stop - 1] for stop in routes[0].customers]
        return Plan.of([tour.tolist()])
