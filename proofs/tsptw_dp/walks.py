"""A quick bound on tours: walks of the right length that never turn straight back, under prices on the customers.

The prices come from subgradient steps (Christofides, Mingozzi and Toth 1981). Precedences limit each customer's place.
"""

from collections.abc import Iterator

import numpy as np

from routebound.instances.values.numbers import Flags, Floats, Floats2D, Floats3D, Ints, Ints2D, Ints3D
from routebound.kernels.jit import kernel
from routebound.kernels.neighbours import onward_lists

_STEPS, _PATIENCE, _MOST_WORK = 600, 12, 6e8


class Walks:
    """`rest[k, i]` plus the prices of the customers left is a bound on the way home from i, the k-th customer."""

    def __init__(self, legs: Floats, before: Flags) -> None:
        nodes = len(legs)
        self._legs, (self._first, self._onward) = legs.copy(), onward_lists(np.isfinite(legs))
        self._places = np.column_stack([1 + before.sum(axis=0), nodes - 1 - before.sum(axis=1)])
        self._places[0] = 0
        self._work = float((np.diff(self._first) * (np.diff(self._places)[:, 0] + 1)).sum()) + nodes * nodes
        self.prices, self.rest, self.bound = np.zeros(nodes), np.full((nodes, nodes), -np.inf), -np.inf

    def improve(self, target: float) -> Iterator[None]:
        """Yields after each step."""
        nodes = len(self._legs)
        costs, nexts = np.empty((nodes, nodes, 2)), np.empty((nodes, nodes, 2), np.int64)
        prices, pace, idle, direction = self._legs.min(axis=0), 1.0, 0, np.zeros(nodes)
        prices[0] = 0.0
        for _ in range(int(min(_STEPS, _MOST_WORK / self._work))):
            visits = np.zeros(nodes)
            _walk(self._legs, self._first, self._onward, self._places, prices, costs, nexts, visits)
            bound, idle = float(costs[0, 0, 0] + prices.sum()), idle + 1
            if bound > self.bound:
                self.prices, self.rest, self.bound, idle = prices, costs[:, :, 0].copy(), bound, 0
            yield
            visits[0] = 1
            if idle >= _PATIENCE:
                pace, idle = pace * 0.6, 0
            if bound > target or pace < 1e-3 or np.all(visits == 1):
                return
            direction = 0.6 * direction + 1 - visits
            aim = min(target, 1.3 * abs(self.bound) + 1e-9 if target == np.inf else target)
            prices = prices + pace * (aim - bound + 1e-3 * abs(aim)) / (direction @ direction + 1) * direction


@kernel
def _walk(
    legs: Floats2D,
    first: Ints,
    onward: Ints,
    places: Ints2D,
    prices: Floats,
    costs: Floats3D,
    nexts: Ints3D,
    visits: Floats,
) -> None:
    """By place and node, the best way home, and the best that goes to another node next."""
    last = len(legs) - 1
    for place in range(last, -1, -1):
        for origin in range(last + 1):
            best, second, best_next, second_next = np.inf, np.inf, 0, 0
            if places[origin, 0] <= place <= places[origin, 1]:
                best = legs[origin, 0] if place == last else np.inf
                for stop in onward[first[origin] : first[origin + 1] if place < last else 0]:
                    turns_back = origin > 0 and nexts[place + 1, stop, 0] == origin
                    cost = legs[origin, stop] - prices[stop] + costs[place + 1, stop, int(turns_back)]
                    if cost < best:
                        best, second, best_next, second_next = cost, best, stop, best_next
                    elif cost < second:
                        second, second_next = cost, stop
            costs[place, origin, 0], costs[place, origin, 1] = best, second
            nexts[place, origin, 0], nexts[place, origin, 1] = best_next, second_next
    origin = previous = 0
    for place in range(last):
        turns_back = previous > 0 and nexts[place, origin, 0] == previous
        previous, origin = origin, nexts[place, origin, int(turns_back)]
        visits[origin] += 1
