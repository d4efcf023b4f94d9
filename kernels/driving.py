"""The cost of a whole route under its rule and its resources."""

import numpy as np

from routebound.instances.values.limits import MAX_RESOURCES
from routebound.instances.values.numbers import TOLERANCE, Floats2D, Ints
from routebound.kernels.best_spans import SCRATCH_COLUMNS, SPAN_ROWS
from routebound.kernels.jit import apart, inner, kernel
from routebound.kernels.resources import AMOUNT, SECOND, extend_usage, use_as_measured
from routebound.kernels.rule import ANY_WAY, Rule, best_drive, extend, measure_leg
from routebound.kernels.surcharges import surcharge
from routebound.models.formulations.columns import Columns

_BUILT_IN = 8  # rows beside the declared resources, at most


def new_drive_scratch() -> Floats2D:
    """What `route_cost` works in: rows for the spans of `best_drive`, and then a row for each resource."""
    return np.empty((SPAN_ROWS + MAX_RESOURCES + _BUILT_IN, SCRATCH_COLUMNS))


def driven(rule: Rule, routes: Columns) -> Columns:
    """The routes with their costs, which are infinite for those that break a limit. The load is not looked at."""
    routes = routes._replace(costs=np.zeros(len(routes.costs)))
    _drive_all(rule, routes, new_drive_scratch())
    return routes


@kernel
def _drive_all(rule: Rule, routes: Columns, scratch: Floats2D) -> None:
    for route in range(len(routes.costs)):
        customers = routes.stops[routes.starts[route] : routes.starts[route + 1]]
        routes.costs[route] = route_cost(rule, customers, scratch)


@apart
def route_cost(rule: Rule, customers: Ints, scratch: Floats2D) -> float:
    """The cost of a route with its surcharges. It is infinite if the route breaks any limit but the capacity."""
    if not len(customers):
        return 0.0
    network, cost = rule.network, cost_of_driving(rule, customers, scratch)
    if cost < network.forbidden:
        load = 0.0
        for customer in customers:
            load += network.demand[customer]
        cost += min(surcharge(network.surcharges, customers, load <= network.capacity), network.forbidden / 8)
    return cost


@inner
def cost_of_driving(rule: Rule, customers: Ints, scratch: Floats2D) -> float:
    """`route_cost` without the surcharges."""
    network, resources, usage = rule.network, rule.network.resources, scratch[SPAN_ROWS:]
    for row in range(len(resources.limit)):
        usage[row, AMOUNT], usage[row, SECOND] = resources.initial[row, AMOUNT], resources.initial[row, SECOND]
    origin, clock = 0, network.start
    cost = length = driving_time = 0.0
    for place in range(len(customers) + 1):
        stop = customers[place] if place < len(customers) else 0
        measured = 0.0, 0.0
        if resources.measures_legs:
            measured = measure_leg(rule, origin, stop, clock, ANY_WAY)
            length += measured[0]
            driving_time += measured[1]
        leg_cost, clock = extend(rule, origin, stop, clock)
        cost += leg_cost
        if len(resources.limit):
            last_useful = network.latest[stop] - TOLERANCE  # no departure is chosen so as to be late
            cost += extend_usage(resources, usage, usage, origin, stop, measured, clock, last_useful)
        if cost == np.inf:
            return cost
        origin = stop
    if (network.most_ways > 1 or network.chooses_departure) and cost < network.forbidden:
        for row in range(len(resources.limit)):  # what is left for the part that depends on the ways
            usage[row, AMOUNT] -= use_as_measured(resources, row, (length, driving_time))
            usage[row, SECOND] = resources.limit[row] - usage[row, AMOUNT]
        cost = best_drive(rule, customers, scratch)
    return cost
