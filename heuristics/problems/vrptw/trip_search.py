"""How the search caches a route under `TripRule`, and inserts a customer or a shipment into it.

The search keeps the way to each customer, so that a route's reloads stay put while its customers come and go. They are
chosen afresh at the start of each slice, and whenever they have become infeasible.

An insertion's *place* holds, beside the position, the ways into and out of what is inserted. For a shipment whose stops
are not next to each other, it also holds the position of the delivery.
"""

import numpy as np

from routebound.heuristics.problems.vrptw.trip_rule import (
    BITS,
    DIRECT,
    RELOAD_BITS,
    RELOADING,
    TripRule,
    cost_with_best_reloads,
    cost_with_reloads,
    way_cost,
    way_step,
)
from routebound.heuristics.search.insertion import BLINK_RATE, POSITION_BITS, best_position, insert, position_in
from routebound.heuristics.search.routes import (
    ABSENT,
    CLOCK,
    COST,
    COST_TO_GO,
    LATEST,
    Routes,
    choose_ways,
    customers_of,
    full_cost,
    refresh,
)
from routebound.instances.values.numbers import Floats2D, Ints
from routebound.kernels.jit import apart, implements, inner, natural
from routebound.kernels.resources import OPEN
from routebound.kernels.rng import Rng, uniform
from routebound.kernels.surcharges import surcharge

_WAY_IN, _WAY_OUT = 2 * POSITION_BITS, 2 * POSITION_BITS + 1  # the bits of a place


@implements(choose_ways, TripRule)
def _choose_ways(rule: TripRule, routes: Routes, slot: int) -> None:
    customers, scratch = customers_of(routes, slot), routes.scratch
    is_valid = rule.may_reload and len(customers) > 0 and cost_with_best_reloads(rule, customers, scratch) < np.inf
    for place, customer in enumerate(customers):
        column = RELOAD_BITS + place // BITS
        reloads = is_valid and column < scratch.shape[1] and (int(scratch[0, column]) >> place % BITS) & 1 > 0
        routes.way_to[customer] = RELOADING if reloads else DIRECT


@implements(full_cost, TripRule)
def _full_cost(rule: TripRule, routes: Routes, slot: int, cost_of_legs: float) -> float:
    if not routes.size[slot]:
        return 0.0
    customers = customers_of(routes, slot)
    routes.way_to[customers[0]] = routes.way_to[0] = DIRECT
    cost = _cost_as_planned(rule, routes, customers)
    if cost == np.inf and cost_of_legs < np.inf:
        choose_ways(rule, routes, slot)
        cost = _cost_as_planned(rule, routes, customers)
    if rule.may_reload or rule.last_release:
        _cache_as_planned(rule, routes.visits[slot, : len(customers) + 2], routes.way_to, routes.stops[slot])
    return cost


@inner
def _cost_as_planned(rule: TripRule, routes: Routes, customers: Ints) -> float:
    cost, network = cost_with_reloads(rule, customers, routes.way_to, routes.scratch), rule.network
    if cost < network.forbidden:
        cost += min(surcharge(network.surcharges, customers, True), network.forbidden / 8)
    return cost


@inner
def _cache_as_planned(rule: TripRule, visits: Ints, way_to: Ints, stops: Floats2D) -> None:
    """Put the legs' costs and the clocks of these trips in the place of the least that any trips could have."""
    network, last = rule.network, len(visits) - 1
    cost, clock = 0.0, network.start
    for position in range(1, last + 1):
        origin, stop = visits[position - 1], visits[position]
        cost += way_cost(rule, origin, stop, way_to[stop])
        clock = max(clock + way_step(rule, origin, stop, way_to[stop]), network.earliest[stop])
        if stop and (position == 1 or way_to[stop] == RELOADING):
            clock = max(clock, _release_of_trip(rule, visits, way_to, position) + rule.direct_steps[0, stop])
        stops[position, COST], stops[position, CLOCK] = cost, clock
    latest = network.latest[0]
    for position in range(last, 0, -1):
        origin, stop = visits[position - 1], visits[position]
        stops[position, LATEST], stops[position, COST_TO_GO] = latest, cost - stops[position, COST]
        latest = min(latest - way_step(rule, origin, stop, way_to[stop]), network.latest[origin])


@inner
def _release_of_trip(rule: TripRule, visits: Ints, way_to: Ints, first: int) -> float:
    release, position = rule.releases[visits[first]], first + 1
    while visits[position] and way_to[visits[position]] == DIRECT:
        release = max(release, rule.releases[visits[position]])
        position += 1
    return float(release)


@inner
def _delivery_of(rule: TripRule, customer: int) -> int:
    """0 for a customer who is no pickup."""
    return max(0, int(rule.network.other_stops[customer])) if len(rule.network.other_stops) else 0


@implements(best_position, TripRule)
def _best_position(
    rule: TripRule, routes: Routes, slot: int, customer: int, first: int, last: int, limit: float, rng: Rng
) -> tuple[int, float, int]:
    return _best_place(rule, routes, natural(slot), natural(customer), limit, rng)


@apart
def _best_place(
    rule: TripRule, routes: Routes, slot: int, customer: int, limit: float, rng: Rng
) -> tuple[int, float, int]:
    """`best_position` over the whole route. The cached values rule out most places, and the rest are driven."""
    network, size, way_to = rule.network, routes.size[slot], routes.way_to
    visits, stops, demand = routes.visits[slot], routes.stops[slot], rule.network.demand
    delivery = _delivery_of(rule, customer)
    best, work = ABSENT, 3 * size
    if size + (2 if delivery else 1) + 2 > len(visits):
        return best, limit, 0
    final = delivery if delivery else customer
    own_demand = demand[customer] + demand[delivery]
    load_before = load_after = on_board = 0.0  # the first two are the deliveries of the trips on either side
    for position in range(size + 1):
        previous, following = natural(visits[position]), natural(visits[position + 1])
        way = way_to[following]
        load_before = demand[previous] + (0.0 if way_to[previous] == RELOADING else load_before)
        load_after = (
            _demand_of_trip(rule, visits, way_to, position + 1)
            if way or not position
            else load_after - demand[previous]
        )
        on_board += rule.shipped[previous]
        if stops[position + 1, LATEST] < network.earliest[customer]:
            continue
        if stops[position, CLOCK] > network.latest[customer]:
            break
        around = stops[position, COST] + stops[position + 1, COST_TO_GO] - routes.cost[slot]
        for way_in in range(2 if rule.may_reload and previous else 1):
            clock = max(stops[position, CLOCK] + way_step(rule, previous, customer, way_in), network.earliest[customer])
            if clock > network.latest[customer] or on_board + rule.shipped[customer] > rule.trip_capacity:
                continue
            added = around + way_cost(rule, previous, customer, way_in)
            if delivery and following and way_in == way:
                work += 6
                place, limit = _best_apart(rule, routes, slot, customer, position, clock, added, on_board, limit, rng)
                best = best if place == ABSENT else place
            if delivery:
                clock = max(clock + rule.direct_steps[customer, delivery], network.earliest[delivery])
                added += way_cost(rule, customer, delivery, DIRECT)
            for way_out in range(2 if rule.may_reload and following else 1):
                load = own_demand + (0.0 if way_in else load_before) + (0.0 if way_out else load_after)
                is_overloaded = rule.may_reload and load > rule.trip_capacity
                least = added + way_cost(rule, final, following, way_out)
                if least >= limit or is_overloaded or (way and not (way_in or way_out)):
                    continue
                in_time = clock + way_step(rule, final, following, way_out) <= stops[position + 1, LATEST]
                if in_time and clock <= network.latest[final] and uniform(rng) >= BLINK_RATE:
                    place = position | way_in << _WAY_IN | way_out << _WAY_OUT
                    work += 6 * size
                    exact = _added_at(rule, routes, slot, customer, place, least)
                    if exact < limit:
                        best, limit = place, exact
    return best, limit, work


@inner
def _demand_of_trip(rule: TripRule, visits: Ints, way_to: Ints, first: int) -> float:
    demand, position = rule.network.demand[visits[first]], first + 1
    while rule.may_reload and visits[first] and visits[position] and way_to[visits[position]] == DIRECT:
        demand += rule.network.demand[visits[position]]
        position += 1
    return float(demand)


@inner
def _best_apart(
    rule: TripRule,
    routes: Routes,
    slot: int,
    pickup: int,
    position: int,
    clock: float,
    added: float,
    on_board: float,
    limit: float,
    rng: Rng,
) -> tuple[int, float]:
    """The best place with other stops between a pickup and its delivery. `clock` and `added` are at the pickup."""
    network, way_to, delivery = rule.network, routes.way_to, natural(rule.network.other_stops[pickup])
    visits, stops = routes.visits[slot], routes.stops[slot]
    best, previous = ABSENT, pickup
    added += way_cost(rule, pickup, natural(visits[position + 1]), DIRECT)
    on_board += rule.shipped[pickup]
    for later in range(position + 1, routes.size[slot] + 1 if added < limit else 0):
        stop, following = natural(visits[later]), natural(visits[later + 1])
        clock = max(clock + rule.direct_steps[previous, stop], network.earliest[stop])
        on_board += rule.shipped[stop]
        if clock > stops[later, LATEST] or clock > network.latest[delivery] or on_board > rule.trip_capacity:
            break
        way, previous = way_to[following], stop
        least = added + way_cost(rule, stop, delivery, DIRECT) + way_cost(rule, delivery, following, way)
        least -= stops[later + 1, COST] - stops[later, COST]
        if least < limit:
            leaves = max(clock + rule.direct_steps[stop, delivery], network.earliest[delivery])
            in_time = leaves + way_step(rule, delivery, following, way) <= stops[later + 1, LATEST]
            if in_time and leaves <= network.latest[delivery] and uniform(rng) >= BLINK_RATE:
                place = position | later << POSITION_BITS | way_to[visits[position + 1]] << _WAY_IN
                exact = _added_at(rule, routes, slot, pickup, place, least)
                if exact < limit:
                    best, limit = place, exact
        if way == RELOADING:
            break
    return best, limit


@inner
def _has_only_shipments(rule: TripRule) -> bool:
    """Then the cached values tell all about an insertion."""
    network = rule.network
    has_others = network.most_ways > 1 or network.surcharges.asker != 0 or len(network.surcharges.on_arcs) > 0
    for extension in network.resources.extension:
        has_others |= extension != OPEN
    return not has_others


@apart
def _added_at(rule: TripRule, routes: Routes, slot: int, customer: int, place: int, least: float) -> float:
    """What an insertion adds, where the cached values give `least`."""
    if _has_only_shipments(rule):
        return least
    following = routes.visits[slot, position_in(place) + 1]
    way = routes.way_to[following]
    size = _write_with(rule, routes, slot, customer, place)
    cost = _cost_as_planned(rule, routes, routes.candidate[:size])
    routes.way_to[following] = way
    return float(cost - routes.cost[slot])


@inner
def _write_with(rule: TripRule, routes: Routes, slot: int, customer: int, place: int) -> int:
    """Write the route after an insertion to `routes.candidate`, and set its ways. Returns its size."""
    visits, delivery = routes.visits[slot], _delivery_of(rule, customer)
    position, size = position_in(place), 0
    later = max(position, position_in(place >> POSITION_BITS))
    for old in range(routes.size[slot] + 1):
        for stop in (visits[old] if old else 0, customer if old == position else 0, delivery if old == later else 0):
            if stop:
                routes.candidate[size] = stop
                size += 1
    routes.way_to[customer], routes.way_to[delivery] = place >> _WAY_IN & 1, DIRECT
    if position < routes.size[slot]:
        routes.way_to[visits[position + 1]] = place >> _WAY_OUT & 1
    return size


@implements(insert, TripRule)
def _insert(rule: TripRule, routes: Routes, customer: int, slot: int, position: int) -> None:
    routes.size[slot] = _write_with(rule, routes, slot, customer, position)
    for place in range(routes.size[slot]):
        stop = routes.visits[slot, place + 1] = routes.candidate[place]
        routes.slot_of[stop] = slot
    refresh(rule, routes, slot)
