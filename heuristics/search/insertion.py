"""Where in one route a customer costs least."""

import numpy as np

from routebound.heuristics.search.routes import ABSENT, CLOCK, COST, LATEST, REST, Routes, refresh
from routebound.instances.values.numbers import Ints
from routebound.kernels.driving import route_cost
from routebound.kernels.jit import inner, natural, view
from routebound.kernels.rng import Rng, uniform
from routebound.kernels.rule import Rule, extend, latest_departure

_BLINK_RATE = 0.01  # of overlooking a position


@inner
def best_position(
    rule: Rule, routes: Routes, slot: int, customer: int, first: int, last: int, limit: float, rng: Rng
) -> tuple[int, float, int]:
    """The position to insert after, from `first` to `last`; what it adds; and the work done.

    The position is ABSENT unless it adds less than `limit`.
    """
    network, slot, customer = rule.network, natural(slot), natural(customer)
    size = routes.size[slot]
    into, out_of = network.least_cost_into[customer], network.least_cost[customer]
    earliest, latest = network.earliest[customer], network.latest[customer]
    visits, stops, cost = routes.visits[slot], routes.stops[slot], routes.cost[slot]
    best, work = ABSENT, last - first + 1
    for position in range(natural(first), natural(last) + 1):
        if stops[position, CLOCK] > latest:
            break
        if stops[position + 1, LATEST] < earliest:
            continue
        added, previous = stops[position, COST] - cost, natural(visits[position])
        if added + into[previous] + out_of[natural(visits[position + 1])] + stops[position + 1, REST] >= limit:
            continue
        leg, clock = extend(rule, previous, customer, stops[position, CLOCK])
        added, previous = added + leg, customer
        for later in range(position + 1, size + 2):
            leg, clock = extend(rule, natural(previous), natural(visits[later]), clock)
            added, previous = added + leg, visits[later]
            work += 4
            if clock > stops[later, LATEST]:
                added = np.inf
            if not network.timed or added + stops[later, REST] >= limit:
                added += stops[later, REST]
                break
            if clock == stops[later, CLOCK]:
                added += stops[size + 1, COST] - stops[later, COST]
                break
        if added < limit and network.needs_full_drive:
            added = route_cost(rule, with_customer(routes, slot, customer, position), routes.scratch) - cost
            work += 6 * size
        if added < limit and uniform(rng) >= _BLINK_RATE:
            best, limit = position, added
    return best, limit, work


@view
def with_customer(routes: Routes, slot: int, customer: int, position: int) -> Ints:
    """The route as it would be after an insertion."""
    size, scratch = routes.size[slot], routes.candidate
    for place in range(size):
        scratch[place + (place >= position)] = routes.visits[slot, place + 1]
    scratch[position] = customer
    return scratch[: size + 1]


@inner
def insert(rule: Rule, routes: Routes, customer: int, slot: int, position: int) -> None:
    """Put a customer after a position. The clocks are worked out again only as far as they change."""
    network, slot, position = rule.network, natural(slot), natural(position)
    visits, stops, size = routes.visits[slot], routes.stops[slot], routes.size[slot]
    routes.size[slot], routes.slot_of[customer] = size + 1, slot
    if size == 0 or network.has_spans:
        for later in range(size, position, -1):
            visits[later + 1] = visits[later]
        visits[position + 1] = customer
        refresh(rule, routes, slot)
        return
    for step in range(size + 1 - position):
        later = natural(size + 1 - step)
        stop = visits[later + 1] = natural(visits[later])
        routes.position_of[stop] = later + 1
        for column in range(4):
            stops[later + 1, column] = stops[later, column]
    visits[position + 1], routes.position_of[customer] = customer, position + 1
    cost, clock, change, settled = stops[position, COST], stops[position, CLOCK], 0.0, False
    for later in range(position + 1, size + 3):
        if settled:
            cost = stops[later, COST] + change
        else:
            leg, clock = extend(rule, visits[later - 1], visits[later], clock)
            cost += leg
            settled, change = later > position + 1 and clock == stops[later, CLOCK], cost - stops[later, COST]
            stops[later, CLOCK] = clock
        stops[later, COST] = cost
    if network.needs_full_drive:
        cost = route_cost(rule, visits[1 : size + 2], routes.scratch)
    routes.cost[slot], routes.load[slot] = cost, routes.load[slot] + network.demand[customer]
    latest, rest, settled = stops[position + 2, LATEST], stops[position + 2, REST], False
    for step in range(position + 1):
        earlier = natural(position + 1 - step)
        if settled:
            rest = stops[earlier, REST] + change
        else:
            latest = latest_departure(rule, visits[earlier], visits[earlier + 1], latest)
            rest += network.least_cost[visits[earlier], visits[earlier + 1]]
            settled, change = earlier <= position and latest == stops[earlier, LATEST], rest - stops[earlier, REST]
            stops[earlier, LATEST] = latest
        stops[earlier, REST] = rest
