"""Inserting one customer into one route: the cheapest position, with SISR's blinks, and the insertion itself."""

import numpy as np

from routebound.heuristics.search.durations import follows_duration, needs_only_duration, waiting_cost
from routebound.heuristics.search.routes import (
    ABSENT,
    CLOCK,
    COST,
    COST_TO_GO,
    LATEST,
    STOP_COLUMNS,
    Routes,
    full_cost,
    refresh,
)
from routebound.instances.values.numbers import Ints
from routebound.kernels.driving import route_cost
from routebound.kernels.jit import inner, natural, view
from routebound.kernels.rng import Rng, uniform
from routebound.kernels.rule import Network, Rule, extend, latest_departure

BLINK_RATE = 0.01  # the chance of overlooking a position, as in the paper
POSITION_BITS = 16


@inner
def position_in(place: int) -> int:
    """A trip rule puts more into the higher bits of what `best_position` returns, for its `insert`."""
    return place & ((1 << POSITION_BITS) - 1)


@inner
def best_position(
    rule: Rule, routes: Routes, slot: int, customer: int, first: int, last: int, limit: float, rng: Rng
) -> tuple[int, float, int]:
    """Find the cheapest position to insert the customer after, from `first` to `last`.

    Returns the position, what the insertion adds, and the work done. The position is ABSENT unless it adds less than
    `limit`. Each position passes tests of rising cost: the cached clocks, a bound from the legs' least costs, driving
    on until the clock is as before, the new duration, and, if the rule needs it, driving the whole route.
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
        added = stops[position, COST] - cost
        previous, following = natural(visits[position]), natural(visits[position + 1])
        if added + into[previous] + out_of[following] + stops[position + 1, COST_TO_GO] >= limit:
            continue
        leg, clock = extend(rule, previous, customer, stops[position, CLOCK])
        added += leg
        previous = customer
        for later in range(position + 1, size + 2):
            leg, clock = extend(rule, natural(previous), natural(visits[later]), clock)
            added += leg
            previous = visits[later]
            work += 4
            if clock > stops[later, LATEST]:
                added = np.inf
            if not network.timed or added + stops[later, COST_TO_GO] >= limit:
                added += stops[later, COST_TO_GO]
                break
            if clock == stops[later, CLOCK]:
                added += stops[size + 1, COST] - stops[later, COST]
                break
        if added < limit and network.needs_full_drive:
            is_known, waiting = _waiting_cost_with(network, routes, slot, customer, position)
            added += waiting
            if added < limit and not (is_known and needs_only_duration(network)):
                added = route_cost(rule, with_customer(routes, slot, customer, position), routes.scratch) - cost
                work += 6 * size
        if added < limit and uniform(rng) >= BLINK_RATE:
            best, limit = position, added
    return best, limit, work


@inner
def _waiting_cost_with(network: Network, routes: Routes, slot: int, customer: int, position: int) -> tuple[bool, float]:
    """Whether the route's `waiting_cost` after an insertion follows in constant time, and that cost or else 0.

    It does if the insertion is no short cut: then the route can leave no later than before, and return no sooner.
    """
    if not follows_duration(network):
        return False, 0.0
    visits, stops, busy, end = routes.visits[slot], routes.stops[slot], routes.busy[slot], routes.size[slot] + 1
    steps = network.resources.steps
    there, onwards = steps[natural(visits[position]), customer], steps[customer, natural(visits[position + 1])]
    busy_until_next = busy[position] + there + onwards
    if busy_until_next < busy[position + 1]:
        return False, 0.0
    busy_after_next = busy[end] - busy[position + 1]
    last_departure = min(
        stops[1, LATEST] - busy[1],
        network.latest[customer] - busy[position] - there,
        stops[position + 1, LATEST] - busy_until_next,
    )
    clock = max(stops[position, CLOCK] + there, network.earliest[customer])
    first_return = max(stops[end, CLOCK], clock + onwards + busy_after_next)
    return True, waiting_cost(network, busy_until_next + busy_after_next, last_departure, first_return)


@view
def with_customer(routes: Routes, slot: int, customer: int, position: int) -> Ints:
    """The route as it would be after an insertion, in `routes.candidate`."""
    size, candidate = routes.size[slot], routes.candidate
    for place in range(size):
        target = place if place < position else place + 1
        candidate[target] = routes.visits[slot, place + 1]
    candidate[position] = customer
    return candidate[: size + 1]


@inner
def insert(rule: Rule, routes: Routes, customer: int, slot: int, position: int) -> None:
    """Put a customer after a position. The clocks are worked out again only as far as they change."""
    network, slot, position = rule.network, natural(slot), natural(position)
    visits, stops, size = routes.visits[slot], routes.stops[slot], routes.size[slot]
    routes.size[slot] = size + 1
    routes.slot_of[customer] = slot
    if size == 0 or network.chooses_departure:
        for later in range(size, position, -1):
            visits[later + 1] = visits[later]
        visits[position + 1] = customer
        refresh(rule, routes, slot)
        return
    for step in range(size + 1 - position):
        later = natural(size + 1 - step)
        stop = visits[later + 1] = natural(visits[later])
        routes.position_of[stop] = later + 1
        for column in range(STOP_COLUMNS):
            stops[later + 1, column] = stops[later, column]
    visits[position + 1] = customer
    routes.position_of[customer] = position + 1

    # Forwards. Once a clock is as it was, all later costs change by the same amount.
    cost, clock = stops[position, COST], stops[position, CLOCK]
    change = 0.0
    is_settled = False
    for later in range(position + 1, size + 3):
        if is_settled:
            cost = stops[later, COST] + change
        else:
            leg, clock = extend(rule, visits[later - 1], visits[later], clock)
            cost += leg
            is_settled = later > position + 1 and clock == stops[later, CLOCK]
            change = cost - stops[later, COST]
            stops[later, CLOCK] = clock
        stops[later, COST] = cost

    # Backwards, likewise.
    latest, cost_to_go = stops[position + 2, LATEST], stops[position + 2, COST_TO_GO]
    is_settled = False
    for step in range(position + 1):
        earlier = natural(position + 1 - step)
        if is_settled:
            cost_to_go = stops[earlier, COST_TO_GO] + change
        else:
            latest = latest_departure(rule, visits[earlier], visits[earlier + 1], latest)
            cost_to_go += network.least_cost[visits[earlier], visits[earlier + 1]]
            is_settled = earlier <= position and latest == stops[earlier, LATEST]
            change = cost_to_go - stops[earlier, COST_TO_GO]
            stops[earlier, LATEST] = latest
        stops[earlier, COST_TO_GO] = cost_to_go

    if network.needs_full_drive:
        cost = full_cost(rule, routes, slot, cost)
    routes.cost[slot] = cost
    routes.load[slot] += network.demand[customer]
