"""Where in one route a customer costs least."""

import numpy as np

from routebound.heuristics.jit import inner, view
from routebound.heuristics.rng import Rng, uniform
from routebound.heuristics.rule import Rule, extend
from routebound.heuristics.search.routes import ABSENT, CLOCK, COST, LATEST, REST, Routes
from routebound.instances.numbers import Ints

_BLINK_RATE = 0.01  # of overlooking a position


@inner
def best_position(
    rule: Rule, routes: Routes, slot: int, customer: int, limit: float, rng: Rng
) -> tuple[int, float, int]:
    """The position to insert after (ABSENT unless it adds less than `limit`), what it adds, and the work done."""
    network, size = rule.network, routes.size[slot]
    into, out_of = network.floor_into[customer], network.floor[customer]
    earliest, latest = network.earliest[customer], network.latest[customer]
    visits, stops, cost = routes.visits[slot], routes.stops[slot], routes.cost[slot]
    best, work = ABSENT, size
    for position in range(size + 1):
        if stops[position, CLOCK] > latest:
            break
        if stops[position + 1, LATEST] < earliest:
            continue
        added, previous = stops[position, COST] - cost, visits[position]
        if added + into[previous] + out_of[visits[position + 1]] + stops[position + 1, REST] >= limit:
            continue
        leg, clock = extend(rule, previous, customer, stops[position, CLOCK])
        added, previous = added + leg, customer
        for later in range(position + 1, size + 2):
            leg, clock = extend(rule, previous, visits[later], clock)
            added, previous = added + leg, visits[later]
            work += 4
            if clock > stops[later, LATEST]:
                added = np.inf
            if not network.timed or added + stops[later, REST] >= limit:
                added += stops[later, REST]
                break
            if clock == stops[later, CLOCK]:
                added += cost - stops[later, COST]
                break
        if added < limit and uniform(rng) >= _BLINK_RATE:
            best, limit = position, added
    return best, limit, work


@view
def with_customer(routes: Routes, slot: int, customer: int, position: int, scratch: Ints) -> Ints:
    """The route as it would be after an insertion."""
    size = routes.size[slot]
    for place in range(size):
        scratch[place + (place >= position)] = routes.visits[slot, place + 1]
    scratch[position] = customer
    return scratch[: size + 1]


@inner
def insert(routes: Routes, customer: int, slot: int, position: int) -> None:
    for later in range(routes.size[slot], position, -1):
        routes.visits[slot, later + 1] = routes.visits[slot, later]
    routes.visits[slot, position + 1] = customer
    routes.size[slot] += 1
    routes.slot_of[customer] = slot
