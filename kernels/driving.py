"""The cost of a whole route under its rule and its limits."""

import numpy as np

from routebound.instances.values.numbers import Floats2D, Ints
from routebound.kernels.jit import apart, kernel
from routebound.kernels.limits import at_departure, gauge, least_length
from routebound.kernels.rule import Rule, best_drive, extend
from routebound.kernels.surcharges import surcharge
from routebound.models.formulations.columns import Columns

_MOST_SPANS = 256  # kept from stop to stop. Beyond that a route may seem dearer than it is


def new_drive_scratch() -> Floats2D:
    """Room for `route_cost`."""
    return np.empty((2 * _MOST_SPANS, 6))


def driven(rule: Rule, routes: Columns) -> Columns:
    """With their costs, which are infinite for those that break a limit. The load is not looked at."""
    _drive(rule, routes := routes._replace(costs=np.zeros(len(routes.costs))), new_drive_scratch())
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
        if limits.gauged:
            length = least_length(limits, origin, stop)
            leg, gauges = gauge(limits, gauges, origin, stop, length, clock, network.latest[stop])
            cost += leg
        if cost == np.inf:
            break
        origin, load = stop, load + network.demand[stop]
    if (limits.ways > 1 or limits.spans) and len(customers) and cost < network.forbidden:
        cost = best_drive(rule, customers, room)
    if len(customers) and cost < network.forbidden:
        cost += min(surcharge(network.surcharges, customers, load <= network.capacity), network.forbidden / 8)
    return cost
