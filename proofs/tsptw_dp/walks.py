"""A Lagrangian bound on tours, by state-space relaxation (Christofides, Mingozzi and Toth 1981).

A *walk* has as many stops as a tour and never turns straight back, but may serve a customer twice or not at all. With a
multiplier u_i for serving customer i once, the sum of the u_i plus the least cost of a walk under the costs
c_ij - u_j is a bound. Subgradient steps improve the multipliers. Precedences limit each customer's place in the walk.
"""

from collections.abc import Iterator

import numpy as np

from routebound.instances.values.numbers import Flags, Floats, Floats2D, Floats3D, Ints, Ints2D, Ints3D
from routebound.kernels.jit import kernel
from routebound.kernels.neighbours import onward_lists
from routebound.proofs.tsptw_dp import parameters

_FIRST_PLACE, _LAST_PLACE = range(2)
_BEST, _SECOND = range(2)  # the best way home, and the best that goes to another node next


class Walks:
    """The best multipliers so far, with their `bound`.

    `completion[k, i]` plus the multipliers of the customers left is a bound on the way home from i, the k-th customer.
    """

    def __init__(self, legs: Floats, before: Flags) -> None:
        """`before[i, j]` says that i must come before j."""
        nodes = len(legs)
        self._legs = legs.copy()
        self._first, self._onward = onward_lists(np.isfinite(legs))
        self._places = np.column_stack([1 + before.sum(axis=0), nodes - 1 - before.sum(axis=1)])
        self._places[0] = 0
        place_counts = self._places[:, _LAST_PLACE] - self._places[:, _FIRST_PLACE] + 1
        self._work_per_step = float((np.diff(self._first) * place_counts).sum()) + nodes * nodes
        self.multipliers = np.zeros(nodes)
        self.completion = np.full((nodes, nodes), -np.inf)
        self.bound = -np.inf

    def improve(self, target: float) -> Iterator[None]:
        """Take subgradient steps towards the `target`, with Polyak's step size, and yield after each."""
        settings, nodes = parameters.PARAMETERS, len(self._legs)
        costs = np.empty((nodes, nodes, 2))
        successors = np.empty((nodes, nodes, 2), np.int64)
        multipliers = self._legs.min(axis=0)
        multipliers[0] = 0.0
        direction = np.zeros(nodes)
        step_size = 1.0
        idle_steps = 0
        for _ in range(int(min(settings.max_steps, settings.max_work / self._work_per_step))):
            visits = np.zeros(nodes)
            _cheapest_walk(self._legs, self._first, self._onward, self._places, multipliers, costs, successors, visits)
            bound = float(costs[0, 0, _BEST] + multipliers.sum())
            idle_steps += 1
            if bound > self.bound:
                self.multipliers = multipliers
                self.completion = costs[:, :, _BEST].copy()
                self.bound = bound
                idle_steps = 0
            yield
            visits[0] = 1
            if idle_steps >= settings.patience:
                step_size *= settings.step_decay
                idle_steps = 0
            if bound > target or step_size < settings.min_step_size or np.all(visits == 1):
                return
            direction = settings.momentum * direction + 1 - visits
            aim = target if target < np.inf else settings.target_without_plan * abs(self.bound) + 1e-9
            length = step_size * (aim - bound + 1e-3 * abs(aim)) / (direction @ direction + 1)
            multipliers = multipliers + length * direction


@kernel
def _cheapest_walk(
    legs: Floats2D,
    first: Ints,
    onward: Ints,
    places: Ints2D,
    multipliers: Floats,
    costs: Floats3D,
    successors: Ints3D,
    visits: Floats,
) -> None:
    """Fill in the two best ways home by place and node, backwards, and count the `visits` of the cheapest walk."""
    last = len(legs) - 1
    for place in range(last, -1, -1):
        for origin in range(last + 1):
            best, best_next = np.inf, 0
            second, second_next = np.inf, 0
            may_stand_here = places[origin, _FIRST_PLACE] <= place <= places[origin, _LAST_PLACE]
            if may_stand_here and place == last:
                best = legs[origin, 0]
            elif may_stand_here:
                for stop in onward[first[origin] : first[origin + 1]]:
                    turns_back = origin > 0 and successors[place + 1, stop, _BEST] == origin
                    way = _SECOND if turns_back else _BEST
                    cost = legs[origin, stop] - multipliers[stop] + costs[place + 1, stop, way]
                    if cost < best:
                        second, second_next = best, best_next
                        best, best_next = cost, stop
                    elif cost < second:
                        second, second_next = cost, stop
            costs[place, origin, _BEST], successors[place, origin, _BEST] = best, best_next
            costs[place, origin, _SECOND], successors[place, origin, _SECOND] = second, second_next
    origin = previous = 0
    for place in range(last):
        turns_back = previous > 0 and successors[place, origin, _BEST] == previous
        way = _SECOND if turns_back else _BEST
        previous, origin = origin, successors[place, origin, way]
        visits[origin] += 1
