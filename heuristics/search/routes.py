"""A plan as arrays, with what is known at each stop cached, so that most insertions are priced in one step."""

from typing import NamedTuple

import numpy as np

from routebound.instances.values.numbers import Floats, Floats2D, Floats3D, Ints, Ints2D
from routebound.kernels.driving import new_drive_scratch, route_cost
from routebound.kernels.jit import inner, natural, view
from routebound.kernels.rule import Rule, cost_underway, extend, latest_departure

# The columns of `Routes.stops`.
COST, CLOCK = 0, 1  # on leaving the stop
LATEST, REST = 2, 3  # the last clock that keeps the rest of the route in time, and the least that the rest costs
ABSENT = -1


class Routes(NamedTuple):
    """A slot for each vehicle. Positions 0 and size + 1 are the depot; an empty slot costs nothing."""

    visits: Ints2D  # [slot, position]
    stops: Floats3D  # [slot, position, column]
    size: Ints
    kind: Ints
    load: Floats
    cost: Floats  # of driving. Its stops know only what `extend` does
    stowage: Floats  # the cost of loading
    slot_of: Ints  # by customer, or ABSENT
    position_of: Ints
    candidate: Ints  # room for a route
    scratch: Floats2D  # and for driving it


def empty_routes(slots: int, longest: int, nodes: int) -> Routes:
    return Routes(
        np.zeros((slots, longest + 2), np.int64),
        np.zeros((slots, longest + 2, 4)),
        np.zeros(slots, np.int64),
        np.zeros(slots, np.int64),
        np.zeros(slots),
        np.zeros(slots),
        np.zeros(slots),
        np.full(nodes, ABSENT, np.int64),
        np.ones(nodes, np.int64),
        np.zeros(nodes + 1, np.int64),
        new_drive_scratch(),
    )


@inner
def refresh(rule: Rule, routes: Routes, slot: int) -> None:
    """Drive a slot's route forwards and backwards. Its cost is infinite if it breaks a limit other than the load."""
    network, slot = rule.network, natural(slot)
    size = natural(routes.size[slot])
    visits, stops = routes.visits[slot], routes.stops[slot]
    visits[size + 1] = 0
    cost, clock, load = 0.0, network.start, 0.0
    latest, rest = network.latest[0], 0.0
    stops[0, COST], stops[0, CLOCK] = cost, clock
    if size:
        for position in range(1, size + 2):
            stop = natural(visits[position])
            routes.position_of[stop] = position
            leg, clock = extend(rule, natural(visits[position - 1]), stop, clock)
            cost += leg
            load += network.demand[stop]
            stops[position, COST], stops[position, CLOCK] = cost, clock
            back = natural(size + 2 - position)
            tail, head = natural(visits[natural(back - 1)]), natural(visits[back])
            stops[back, LATEST], stops[back, REST] = latest, rest
            latest = latest_departure(rule, tail, head, latest)
            rest += network.least_cost[tail, head]
    if network.needs_full_drive:
        cost = route_cost(rule, visits[1 : size + 1], routes.scratch)
    routes.cost[slot], routes.load[slot] = cost, load
    if network.has_spans and size and cost < network.forbidden:
        _as_driven(rule, visits[: size + 2], stops, routes.scratch[0, 0])


@inner
def _as_driven(rule: Rule, visits: Ints, stops: Floats2D, clock: float) -> None:
    """With a free departure, floors would let nearly every insertion through to be driven in full. So the legs count
    as they are driven from the best departure, less all waiting. That seldom overstates what a change can save."""
    cost = 0.0
    for position in range(1, len(visits)):
        cost += cost_underway(rule, visits[position - 1], visits[position], clock)
        stops[position, COST], clock = cost, extend(rule, visits[position - 1], visits[position], clock)[1]
    for position in range(len(visits)):
        stops[position, REST] = cost - stops[position, COST]


@view
def customers_of(routes: Routes, slot: int) -> Ints:
    return routes.visits[slot, 1 : routes.size[slot] + 1]


@inner
def copy_route(source: Routes, target: Routes, slot: int) -> None:
    slot = natural(slot)
    size = target.size[slot] = source.size[slot]
    target.cost[slot], target.load[slot] = source.cost[slot], source.load[slot]
    target.stowage[slot], target.kind[slot] = source.stowage[slot], source.kind[slot]
    for position in range(size + 2 if size else 0):
        stop = target.visits[slot, position] = natural(source.visits[slot, position])
        target.slot_of[stop], target.position_of[stop] = slot, position
        for column in range(4):
            target.stops[slot, position, column] = source.stops[slot, position, column]


@inner
def overload(rule: Rule, load: float) -> float:
    return max(0.0, load - rule.network.capacity)
