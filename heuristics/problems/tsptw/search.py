"""Ruin and recreate under annealing for one tour. Lateness has a price that adapts, and waiting its true cost."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from routebound.heuristics.heuristic import Budget, Heuristic, Kit
from routebound.heuristics.problems.tsptw.rule import Tour
from routebound.instances.core.instance import Instance
from routebound.instances.core.plan import Plan
from routebound.instances.values.numbers import TOLERANCE, Floats, Floats3D, Ints, Ints2D
from routebound.kernels.jit import inner, kernel, natural
from routebound.kernels.rng import Rng, below, seeded, uniform
from routebound.kernels.segments import Segment, join

_CURRENT, _TRIAL, _BEST, _REMOVED = range(4)
_SLICE_WORK = 300_000  # positions
_HOTTEST, _COLDEST = 1.5, 0.02  # in mean legs
_COOLING = 25  # iterations, times the customers squared, before it starts hot again
_STRETCH, _WHOLE_RATE = 70, 0.2  # a long tour is searched a stretch at a time, but for this share of the slices
_MOST_REMOVED, _BLINK_RATE = 12, 0.02


class _Space(NamedTuple):
    orders: Ints2D  # [row, position], with the depot at both ends
    parts: Floats3D  # [(from the start, to the end), position, segment]
    best_cost: Floats
    rng: Rng


class TourSearch(Heuristic):
    def __init__(self, kit: Kit) -> None:
        self._tour: Tour = kit.rule
        nodes = self._nodes = len(kit.instance.nodes)
        self._space = _Space(
            np.zeros((4, nodes + 1), np.int64), np.zeros((2, nodes + 1, 4)), np.full(1, np.inf), seeded(kit.seed)
        )
        self._space.orders[_CURRENT, 1:-1] = np.argsort((self._tour.opens + self._tour.closes)[1:], kind="stable") + 1
        costs = self._tour.legs + self._tour.time_cost * self._tour.steps
        nearest = np.sort(costs[1:], axis=1)[:, 1 : max(2, min(6, nodes))]
        self._scale = float(nearest.mean() - nearest.min() / 2) or float(costs.mean()) or 1.0
        self._rng = np.random.default_rng(kit.seed)
        self._fair_penalty = self._penalty = self._scale / (float(self._tour.steps.mean()) or 1.0)

    @staticmethod
    def ample_iterations(instance: Instance) -> int:
        return 20 * _COOLING * max(4, len(instance.customers)) ** 2

    def run(self, budget: Budget, start: Plan | None = None) -> Iterator[Plan | None]:
        space, length = self._space, _COOLING * self._nodes**2
        if start:
            space.orders[[_CURRENT, _BEST], 1:-1], space.best_cost[0] = start.routes[0].customers, start.routes[0].cost
        begun, share = budget.done, budget.share
        is_owed = bool(space.best_cost[0] == np.inf)  # a first slice, however little time is left
        while is_owed or not budget.spent:
            is_owed = False
            # The last cooling ends with the budget.
            cooled = max((budget.done - begun) / length, (budget.share - share) / max(1 - share, 1e-9))
            if cooled >= 1:
                begun, share, cooled = budget.done, budget.share, 0.0
            first, size = self._next_stretch()
            iterations = min(budget.left, max(1, min(length // 50, _SLICE_WORK // (8 * size))))
            temperature, before = self._scale * _HOTTEST * (_COLDEST / _HOTTEST) ** cooled, space.best_cost[0]
            late = _anneal(self._tour, space, first, size, iterations, temperature, self._penalty)
            budget.count(iterations)
            self._penalty *= 1.2 if 2 * late > iterations else 1 / 1.2
            self._penalty = min(max(self._penalty, self._fair_penalty / 10), self._fair_penalty * 1e4)
            yield Plan.of([space.orders[_BEST, 1:-1].tolist()]) if space.best_cost[0] < before else None

    def complete(self, partial: Plan, budget: Budget) -> Plan | None:
        """A valid tour near `partial`, which lacks some customers. None if the budget ends first."""
        served = [customer for route in partial.routes for customer in route.customers]
        order, lateness = np.array([0, *served, 0]), 0.0
        for customer in np.setdiff1d(np.arange(self._nodes), order).tolist():
            position, lateness = _least_late_position(self._tour, order, customer)
            order = np.insert(order, position, customer)
        if lateness == 0:
            return Plan.of([order[1:-1].tolist()])
        self._space.orders[_CURRENT] = order
        return next(filter(None, self.run(budget)), None)

    def _next_stretch(self) -> tuple[int, int]:
        stops = self._nodes + 1
        if stops < 2 * _STRETCH or self._rng.random() < _WHOLE_RATE:
            return 0, stops
        return int(np.clip(self._rng.integers(-_STRETCH // 2, stops - _STRETCH // 2), 0, stops - _STRETCH)), _STRETCH


def _least_late_position(tour: Tour, order: Ints, customer: int) -> tuple[int, float]:
    """The cheapest of the positions at which the customer makes the tour least late, and how late it is then."""
    before, after = order[:-1], order[1:]
    driven = np.append(0.0, tour.steps[before, after].cumsum())
    earliest = driven + np.maximum.accumulate(tour.opens[order] - driven)
    latest = driven + np.minimum.accumulate((tour.closes[order] - driven)[::-1])[::-1]
    late_so_far = np.maximum.accumulate(np.maximum(earliest - tour.closes[order], 0.0))[:-1]
    starts = np.maximum(earliest[:-1] + tour.steps[before, customer], tour.opens[customer])
    next_starts = np.maximum(starts + tour.steps[customer, after], earliest[1:])
    lateness = np.maximum.reduce([late_so_far, starts - tour.closes[customer], next_starts - latest[1:]])
    lateness[lateness <= 0.9 * TOLERANCE] = 0.0
    detours = tour.legs[before, customer] + tour.legs[customer, after] - tour.legs[before, after]
    best = int(np.lexsort((detours, lateness))[0])
    return best + 1, float(lateness[best])


@kernel
def _anneal(
    tour: Tour, space: _Space, first: int, size: int, iterations: int, temperature: float, penalty: float
) -> int:
    """Work on the stretch of `size` stops from position `first`, whose two ends stay. Returns in how many iterations
    the current tour was late."""
    whole, trial, removed, rng = space.orders[_CURRENT], space.orders[_TRIAL], space.orders[_REMOVED], space.rng
    current, depot, late_turns = whole[first : first + size], (0.0, 0.0, tour.opens[0], tour.closes[0]), 0
    cost, late = _measure(tour, space, whole, len(whole), (depot, depot))
    ends = _part(space, 0, first), _part(space, 1, first + size - 1)
    outside = cost - _measure(tour, space, current, size, ends)[0]
    for _ in range(iterations):
        count = _ruin(current, trial, removed, rng)
        for index in range(count):
            _measure(tour, space, trial, size - count + index, ends)
            _insert(tour, space, trial, size - count + index, removed[index], penalty)
        new_cost, new_late = _measure(tour, space, trial, size, ends)
        new_cost += outside
        if new_late <= 0.9 * TOLERANCE and new_cost < space.best_cost[0] * (1 - 1e-12):
            space.best_cost[0] = new_cost
            for position in range(len(whole)):
                space.orders[_BEST, position] = (
                    trial[position - first] if 0 <= position - first < size else whole[position]
                )
        if new_cost - cost + penalty * (new_late - late) <= -temperature * math.log(1.0 - uniform(rng)):
            cost, late = new_cost, new_late
            for position in range(size):
                current[position] = trial[position]
        late_turns += late > TOLERANCE
    return late_turns


@inner
def _ruin(current: Ints, trial: Ints, removed: Ints, rng: Rng) -> int:
    """Copy the tour, now and then with a stretch reversed or moved, and without some customers near one place."""
    customers = len(current) - 2
    span = 1 + below(rng, min(customers, 4 * _MOST_REMOVED))
    first, kind = 1 + below(rng, customers - span + 1), uniform(rng)
    turn = below(rng, span) if kind < 0.2 else 0
    chance = min(1.0, (1 + below(rng, _MOST_REMOVED if kind >= 0.3 else 3)) / span)
    size = count = 0
    for position in range(len(current)):
        offset, source = position - first, position
        if 0 <= offset < span:
            source = first + (span - 1 - offset if 0.2 <= kind < 0.3 else (offset + turn) % span)
        if 0 <= offset < span and uniform(rng) < chance:
            other = below(rng, count + 1)
            removed[count], count = removed[other], count + 1
            removed[other] = current[source]
        else:
            trial[size], size = current[source], size + 1
    return count


@inner
def _part(space: _Space, side: int, position: int) -> Segment:
    part = space.parts[side, position]
    return part[0], part[1], part[2], part[3]


@inner
def _measure(tour: Tour, space: _Space, order: Ints, size: int, ends: tuple[Segment, Segment]) -> tuple[float, float]:
    """The cost and the lateness, with the segments up to and from each position. `ends` are those of the two ends."""
    (ahead, behind), cost = ends, 0.0
    for position in range(size):
        stop, back = natural(order[position]), natural(size - 1 - position)
        if position:
            previous, onward = natural(order[position - 1]), natural(order[back + 1])
            cost += tour.legs[previous, stop]
            own = (0.0, 0.0, tour.opens[stop], tour.closes[stop]) if back else ends[1]
            ahead = join(ahead, tour.steps[previous, stop], own)
            stop = natural(order[back])
            behind = join((0.0, 0.0, tour.opens[stop], tour.closes[stop]), tour.steps[stop, onward], behind)
        for column in range(4):
            space.parts[0, position, column], space.parts[1, back, column] = ahead[column], behind[column]
    return cost + tour.time_cost * ahead[0], ahead[1]


@inner
def _insert(tour: Tour, space: _Space, order: Ints, size: int, customer: int, penalty: float) -> None:
    own, least, best = (0.0, 0.0, tour.opens[customer], tour.closes[customer]), np.inf, 1
    for position in range(1, size):
        before, after = natural(order[position - 1]), natural(order[position])
        cost = tour.legs[before, customer] + tour.legs[customer, after] - tour.legs[before, after]
        if cost < least:
            whole = join(_part(space, 0, position - 1), tour.steps[before, customer], own)
            whole = join(whole, tour.steps[customer, after], _part(space, 1, position))
            cost += tour.time_cost * whole[0] + penalty * whole[1]
            if cost < least and uniform(space.rng) >= _BLINK_RATE:
                least, best = cost, position
    for position in range(size, best, -1):
        order[position] = order[position - 1]
    order[best] = customer
