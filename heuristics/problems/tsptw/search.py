"""Ruin and recreate under simulated annealing, for one tour with windows.

A tour may be late, at an adaptive penalty: the *time warp* of Vidal, Crainic, Gendreau and Prins (2013). Their segments
price an insertion in constant time, with the true cost of waiting. Insertion is greedy with blinks, as in SISR.
"""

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

_CURRENT, _TRIAL, _BEST, _REMOVED = range(4)  # the rows of `_Workspace.orders`
_FROM_START, _TO_END = range(2)  # the sides of `_Workspace.segments`
_DURATION, _LATENESS, _EARLIEST, _LATEST = range(4)  # the entries of a segment
_ON_TIME = 0.9 * TOLERANCE  # the most lateness that the checker is sure to let pass

# Kernels read these, so they are constants and no part of `SearchParameters`.
_MOST_REMOVED = 12  # the most customers that a ruin aims to remove
_MOST_REMOVED_AFTER_A_MOVE = 3
_ROTATION_RATE = 0.2  # of the ruins: they first rotate their span, which is an or-opt move
_MOVE_RATE = 0.3  # with those that first reverse it, which is 2-opt
_BLINK_RATE = 0.02  # the chance of overlooking a position


class _Workspace(NamedTuple):
    orders: Ints2D  # [row, position], with the depot at both ends
    segments: Floats3D  # [side, position, entry]
    best_cost: Floats  # one entry
    rng: Rng


class TourSearch(Heuristic):
    """The search of `tsptw`. It begins with the customers in the order of the middles of their windows."""

    def __init__(self, kit: Kit) -> None:
        tour: Tour = kit.rule
        nodes = len(kit.instance.nodes)
        self._tour = tour
        self._nodes = nodes
        self._parameters = kit.search_parameters.tour
        self._rng = np.random.default_rng(kit.seed)
        self._space = _Workspace(
            orders=np.zeros((4, nodes + 1), np.int64),
            segments=np.zeros((2, nodes + 1, 4)),
            best_cost=np.full(1, np.inf),
            rng=seeded(kit.seed),
        )
        self._space.orders[_CURRENT, 1:-1] = np.argsort((tour.opens + tour.closes)[1:], kind="stable") + 1
        costs = tour.legs + tour.time_cost * tour.steps
        nearest = np.sort(costs[1:], axis=1)[:, 1 : max(2, min(6, nodes))]
        self._short_leg = float(nearest.mean() - nearest.min() / 2) or float(costs.mean()) or 1.0
        self._first_penalty = self._short_leg / (float(tour.steps.mean()) or 1.0)
        self._penalty = self._first_penalty  # for a unit of lateness

    def ample_iterations(self, instance: Instance) -> int:
        return 20 * self._parameters.cooling_length * max(4, len(instance.customers)) ** 2

    def run(self, budget: Budget, start: Plan | None = None) -> Iterator[Plan | None]:
        space, parameters = self._space, self._parameters
        length = parameters.cooling_length * self._nodes**2
        if start:
            space.orders[[_CURRENT, _BEST], 1:-1] = start.routes[0].customers
            space.best_cost[0] = start.routes[0].cost
        done_before, share_before = budget.done, budget.share  # this cooling
        is_owed = bool(space.best_cost[0] == np.inf)  # a first slice, however little time is left
        while is_owed or not budget.spent:
            is_owed = False
            # The last cooling ends with the budget.
            by_length = (budget.done - done_before) / length
            by_budget = (budget.share - share_before) / max(1 - share_before, 1e-9)
            cooled = max(by_length, by_budget)
            if cooled >= 1:
                done_before, share_before = budget.done, budget.share
                cooled = 0.0
            first, size = self._next_stretch()
            iterations = min(budget.left, max(1, min(length // 50, parameters.slice_work // (8 * size))))
            temperature = self._short_leg * parameters.hottest * (parameters.coldest / parameters.hottest) ** cooled
            cost_before = space.best_cost[0]
            late = _anneal(self._tour, space, first, size, iterations, temperature, self._penalty)
            budget.count(iterations)
            self._adapt_penalty(was_mostly_late=2 * late > iterations)
            yield Plan.of([space.orders[_BEST, 1:-1].tolist()]) if space.best_cost[0] < cost_before else None

    def _adapt_penalty(self, was_mostly_late: bool) -> None:
        step = self._parameters.penalty_step
        self._penalty *= step if was_mostly_late else 1 / step
        self._penalty = min(max(self._penalty, self._first_penalty / 10), self._first_penalty * 1e4)

    def complete(self, partial: Plan, budget: Budget) -> Plan | None:
        """A valid tour near `partial`, which lacks some customers. None if the budget ends first."""
        served = [customer for route in partial.routes for customer in route.customers]
        order = np.array([0, *served, 0])
        lateness = 0.0
        for customer in np.setdiff1d(np.arange(self._nodes), order).tolist():
            position, lateness = _least_late_position(self._tour, order, customer)
            order = np.insert(order, position, customer)
        if lateness == 0:
            return Plan.of([order[1:-1].tolist()])
        self._space.orders[_CURRENT] = order
        return next(filter(None, self.run(budget)), None)

    def _next_stretch(self) -> tuple[int, int]:
        """The first position and the number of stops that the next slice works on."""
        stops, stretch = self._nodes + 1, self._parameters.stretch
        if stops < 2 * stretch or self._rng.random() < self._parameters.whole_tour_rate:
            return 0, stops
        first = self._rng.integers(-stretch // 2, stops - stretch // 2)  # so that the two ends get their share
        return int(np.clip(first, 0, stops - stretch)), stretch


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
    lateness[lateness <= _ON_TIME] = 0.0
    detours = tour.legs[before, customer] + tour.legs[customer, after] - tour.legs[before, after]
    best = int(np.lexsort((detours, lateness))[0])
    return best + 1, float(lateness[best])


@kernel
def _anneal(
    tour: Tour, space: _Workspace, first: int, size: int, iterations: int, temperature: float, penalty: float
) -> int:
    """Work on the stretch of `size` stops from position `first`, whose two ends stay. Returns in how many iterations
    the current tour was late."""
    whole, trial, removed, rng = space.orders[_CURRENT], space.orders[_TRIAL], space.orders[_REMOVED], space.rng
    current = whole[first : first + size]
    depot = (0.0, 0.0, tour.opens[0], tour.closes[0])
    cost, late = _measure(tour, space, whole, len(whole), (depot, depot))
    ends = _segment_at(space, _FROM_START, first), _segment_at(space, _TO_END, first + size - 1)
    outside = cost - _measure(tour, space, current, size, ends)[0]  # the cost of the legs outside the stretch
    late_iterations = 0
    for _ in range(iterations):
        count = _ruin(current, trial, removed, rng)
        for index in range(count):
            _measure(tour, space, trial, size - count + index, ends)
            _insert(tour, space, trial, size - count + index, removed[index], penalty)
        new_cost, new_late = _measure(tour, space, trial, size, ends)
        new_cost += outside
        if new_late <= _ON_TIME and new_cost < space.best_cost[0] * (1 - 1e-12):
            space.best_cost[0] = new_cost
            for position in range(len(whole)):
                is_inside = 0 <= position - first < size
                space.orders[_BEST, position] = trial[position - first] if is_inside else whole[position]
        if new_cost - cost + penalty * (new_late - late) <= -temperature * math.log(1.0 - uniform(rng)):
            cost, late = new_cost, new_late
            for position in range(size):
                current[position] = trial[position]
        if late > TOLERANCE:
            late_iterations += 1
    return late_iterations


@inner
def _ruin(current: Ints, trial: Ints, removed: Ints, rng: Rng) -> int:
    """Copy the tour to `trial` without some customers of a random span, which may first be rotated or reversed.

    Those customers go to `removed`, shuffled. Returns how many they are.
    """
    customers = len(current) - 2
    span = 1 + below(rng, min(customers, 4 * _MOST_REMOVED))
    first = 1 + below(rng, customers - span + 1)
    draw = uniform(rng)
    rotation = below(rng, span) if draw < _ROTATION_RATE else 0
    reverses = _ROTATION_RATE <= draw < _MOVE_RATE
    most_removed = _MOST_REMOVED_AFTER_A_MOVE if draw < _MOVE_RATE else _MOST_REMOVED
    chance = min(1.0, (1 + below(rng, most_removed)) / span)
    size = count = 0
    for position in range(len(current)):
        offset = position - first
        is_in_span = 0 <= offset < span
        source = position
        if is_in_span:
            source = first + (span - 1 - offset if reverses else (offset + rotation) % span)
        if is_in_span and uniform(rng) < chance:
            other = below(rng, count + 1)
            removed[count] = removed[other]
            removed[other] = current[source]
            count += 1
        else:
            trial[size] = current[source]
            size += 1
    return count


@inner
def _segment_at(space: _Workspace, side: int, position: int) -> Segment:
    segment = space.segments[side, position]
    return segment[_DURATION], segment[_LATENESS], segment[_EARLIEST], segment[_LATEST]


@inner
def _measure(
    tour: Tour, space: _Workspace, order: Ints, size: int, ends: tuple[Segment, Segment]
) -> tuple[float, float]:
    """The cost and the lateness of the first `size` stops. The segments up to and from each go to `space.segments`.

    `ends` are the segments up to the first stop and from the last.
    """
    ahead, behind = ends
    cost = 0.0
    for position in range(size):
        stop, back = natural(order[position]), natural(size - 1 - position)
        if position:
            previous, onward = natural(order[position - 1]), natural(order[back + 1])
            cost += tour.legs[previous, stop]
            alone = (0.0, 0.0, tour.opens[stop], tour.closes[stop]) if back else ends[1]
            ahead = join(ahead, tour.steps[previous, stop], alone)
            stop = natural(order[back])
            behind = join((0.0, 0.0, tour.opens[stop], tour.closes[stop]), tour.steps[stop, onward], behind)
        for column in range(4):
            space.segments[_FROM_START, position, column] = ahead[column]
            space.segments[_TO_END, back, column] = behind[column]
    return cost + tour.time_cost * ahead[_DURATION], ahead[_LATENESS]


@inner
def _insert(tour: Tour, space: _Workspace, order: Ints, size: int, customer: int, penalty: float) -> None:
    """Insert a customer where it costs least, with blinks. `_measure` must have seen this order last."""
    alone = (0.0, 0.0, tour.opens[customer], tour.closes[customer])
    least, best = np.inf, 1
    for position in range(1, size):
        before, after = natural(order[position - 1]), natural(order[position])
        cost = tour.legs[before, customer] + tour.legs[customer, after] - tour.legs[before, after]
        if cost < least:
            whole = join(_segment_at(space, _FROM_START, position - 1), tour.steps[before, customer], alone)
            whole = join(whole, tour.steps[customer, after], _segment_at(space, _TO_END, position))
            cost += tour.time_cost * whole[_DURATION] + penalty * whole[_LATENESS]
            if cost < least and uniform(space.rng) >= _BLINK_RATE:
                least, best = cost, position
    for position in range(size, best, -1):
        order[position] = order[position - 1]
    order[best] = customer
