"""The cost of a whole route under its rule and its limits."""

import numpy as np

from routebound.heuristics.kernels.jit import apart, inner, kernel
from routebound.heuristics.kernels.limits import LENGTH, at_departure, gauge, least_length
from routebound.heuristics.kernels.rule import Rule, extend, extend_by, ways
from routebound.heuristics.kernels.surcharges import surcharge
from routebound.instances.values.numbers import Floats2D, Ints
from routebound.models.formulations.columns import Columns

_MOST_WAYS = 64  # kept from stop to stop. Beyond that a route may seem dearer than it is


def new_ways() -> Floats2D:
    """Room for `route_cost`."""
    return np.empty((2 * _MOST_WAYS, 3))


def driven(rule: Rule, routes: Columns) -> Columns:
    """With their costs, which are infinite for those that break a limit. The load is not looked at."""
    _drive(rule, routes := routes._replace(costs=np.zeros(len(routes.costs))), new_ways())
    return routes


@kernel
def _drive(rule: Rule, routes: Columns, room: Floats2D) -> None:
    for route in range(len(routes.costs)):
        routes.costs[route] = route_cost(rule, routes.stops[routes.starts[route] : routes.starts[route + 1]], room)


@apart
def route_cost(rule: Rule, customers: Ints, room: Floats2D) -> float:
    network, limits = rule.network, rule.network.limits
    origin, cost, load, clock, gauges = 0, 0.0, 0.0, network.start, at_departure(limits)
    for place in range(len(customers) + 1 if len(customers) else 0):
        stop = customers[place] if place < len(customers) else 0
        leg, clock = extend(rule, origin, stop, clock)
        cost += leg
        if limits.bind:
            length = least_length(limits, origin, stop)
            leg, gauges = gauge(limits, gauges, origin, stop, length, clock, network.latest[stop])
            cost += leg
        if cost == np.inf:
            break
        origin, load = stop, load + network.demand[stop]
    if limits.ways > 1 and len(customers) and cost < network.forbidden:
        cost = _by_best_ways(rule, customers, room)
    if len(customers) and cost < network.forbidden:
        cost += min(surcharge(network.surcharges, customers, load <= network.capacity), network.forbidden / 8)
    return cost


@inner
def _by_best_ways(rule: Rule, customers: Ints, room: Floats2D) -> float:
    """Each row of `room` is the cost, clock and length of one choice. The two halves take turns."""
    origin, first, end = 0, 0, 1
    room[0, 0], room[0, 1], room[0, 2] = 0.0, rule.network.start, 0.0
    for place in range(len(customers) + 1):
        stop = customers[place] if place < len(customers) else 0
        begin = kept = _MOST_WAYS - first
        for row in range(first, end):
            for way in range(ways(rule, origin, stop)):
                cost, clock, length = extend_by(rule, origin, stop, room[row, 1], way)
                cost, length = cost + room[row, 0], length + room[row, 2]
                if cost < np.inf and length <= rule.network.limits.most[LENGTH]:
                    kept = _keep(room, begin, kept, cost, clock, length)
        origin, first, end = stop, begin, kept
    least = np.inf
    for row in range(first, end):
        least = min(least, room[row, 0])
    return least


@inner
def _keep(room: Floats2D, first: int, end: int, cost: float, clock: float, length: float) -> int:
    """Unless another is as early and as short. Returns the new end."""
    for row in range(first, end):
        if room[row, 1] <= clock and room[row, 2] <= length:
            return end
    kept = first
    for row in range(first, end):
        if room[row, 1] < clock or room[row, 2] < length:
            room[kept, 0], room[kept, 1], room[kept, 2] = room[row, 0], room[row, 1], room[row, 2]
            kept += 1
    kept = min(kept, first + _MOST_WAYS - 1)
    room[kept, 0], room[kept, 1], room[kept, 2] = cost, clock, length
    return kept + 1
