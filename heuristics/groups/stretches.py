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
    instance: Tsptw

    def _around(self, plan: Check, centre: int, size: float, taken: Flags) -> Group | None:
        whole, tour = self.instance, [0, *plan.routes[0].customers, 0]
        first = max(1, min(tour.index(centre) - int(self.rng.integers(int(size))), len(tour) - 1 - int(size)))
        end = min(len(tour) - 1, first + int(size))
        if taken[tour[first - 1 : end + 1]].any():
            return None
        # The stretch has all the time that the stops before and after it can spare.
        leaves, due = whole.nodes[0].window
        for origin, stop in pairwise(tour[:first]):
            leaves = max(leaves + whole.durations[origin, stop], whole.nodes[stop].window[0]) + whole.service[stop]
        for onward, stop in pairwise(reversed(tour[end:])):
            due = min(due - whole.steps[stop, onward], whole.nodes[stop].window[1])
        customers = tour[first:end]
        # Time saved in a stretch is often lost again in waiting outside it.
        timed = len(customers) == len(whole.customers) or self.rng.random() < 0.5
        costs = whole.cost_per_distance, whole.cost_per_time * timed
        part = excerpt(
            whole, customers, whole.durations, costs, (tour[first - 1], tour[end]), (float(leaves), float(due))
        )
        return Group(part, customers, Plan.of([range(1, len(customers) + 1)]))

    def put_back(self, plan: Check, group: Group, routes: Sequence[Route]) -> Plan | None:
        tour = np.array(plan.routes[0].customers)
        tour[np.isin(tour, group.customers)] = [group.customers[stop - 1] for stop in routes[0].customers]
        return Plan.of([tour.tolist()])
