"""SISR's recreation, greedy insertion with blinks: each removed customer goes where it costs least.

Departures from Christiaens and Vanden Berghe (2020): most recreations try only a granular neighbourhood; a route may be
overloaded at a penalty; a new route competes with the other places by cost; an optional customer may stay out; and the
recreation ends as soon as its plan can no longer be accepted.
"""

import numpy as np

from routebound.heuristics.loading.loader import GLANCE, stow
from routebound.heuristics.search.companions import home_of, is_deserted, meets_rival
from routebound.heuristics.search.granular import PLACE_POSITION, PLACE_SLOT, move_to_front, promising_places
from routebound.heuristics.search.insertion import best_position, insert, with_customer
from routebound.heuristics.search.routes import ABSENT, overload
from routebound.heuristics.search.vehicle_types import (
    ANY,
    LACKING,
    cheapest_opening,
    routes_lacking,
    routes_lacking_by_type,
)
from routebound.heuristics.search.workspace import (
    OFFER_COST,
    OFFER_POSITION,
    OFFER_SLOT,
    REMOVED,
    SLOTS,
    USED,
    WORK,
    Workspace,
    count_route,
    offer_to_pool,
    other_stop_of,
    touch,
)
from routebound.kernels.jit import inner, natural
from routebound.kernels.rng import below, uniform
from routebound.kernels.rule import Rules

# Kernels read these, so they are constants and no part of `SearchParameters`.
# The share of recreations that open a route first. Greedy insertion hardly ever opens one that pays only once filled.
_NEW_ROUTE_RATE = 0.03
# One recreation in (nodes / this) tries every place, and so teaches the granular lists, at a fixed share of the time.
_FULL_SCANS = 15
# The share of recreations that pay more for optional customers than their prizes. Some pay only together.
_OVERPAY_RATE = 0.3


@inner
def recreate(rules: Rules, space: Workspace, fleet: int, allowance: float) -> bool:
    """Insert the removed customers, using at most `fleet` routes. Those who must be served and fit nowhere stay in
    `space.removed`.

    Returns False as soon as the cost is sure to rise by more than `allowance`.
    """
    routes, counters = space.trial, space.counters
    removed = counters[REMOVED]
    counters[REMOVED] = 0
    _sort_removed(space, removed)
    open_route = uniform(space.rng) < _NEW_ROUTE_RATE
    everywhere = allowance == np.inf or uniform(space.rng) * len(routes.slot_of) < _FULL_SCANS
    everywhere |= len(routes.way_to) > 0  # the granular bounds know neither reloads nor shipments
    overpays = space.has_prizes and uniform(space.rng) < _OVERPAY_RATE
    lacking = routes_lacking(space)
    for index in range(removed):
        customer = natural(space.removed[index])
        waiting = removed - index  # this customer and those after it

        # How much may serving the customer cost?
        prize = space.quotas.skip_costs[customer] if space.has_prizes else np.inf
        most_to_pay = prize
        if overpays and prize < np.inf:
            most_to_pay = np.inf if index == 0 else prize / (1.0 - uniform(space.rng) * waiting / removed)
        home = home_of(space.companions, routes, customer) if space.companions.bind else ABSENT
        if home == ABSENT and space.companions.bind and other_stop_of(space, customer):
            home = home_of(space.companions, routes, other_stop_of(space, customer))
        if home != ABSENT:
            most_to_pay = np.inf
        elif (
            space.companions.bind
            and prize < np.inf
            and is_deserted(space.companions, customer, space.removed[index + 1 : removed])
        ):
            most_to_pay = -np.inf

        # What would a new route cost? Vehicles that must be used each get a random one of the customers.
        opens = (open_route and index == 0) or (lacking > 0 and uniform(space.rng) * waiting < lacking)
        wanted = ANY
        if opens and len(rules) > 1:
            wanted = LACKING if routes_lacking_by_type(space) else below(space.rng, len(rules))
        new_route_cost, kind, loading_cost = np.inf, 0, 0.0
        if counters[USED] < fleet and home == ABSENT:
            spare = fleet - counters[USED]
            if lacking:
                spare -= routes_lacking_by_type(space)
            new_route_cost, kind = cheapest_opening(rules, space, customer, spare, wanted)
            routes.candidate[0] = customer
            loading_cost = stow(space.hold, routes.candidate[:1], GLANCE)
            new_route_cost += loading_cost

        # Is a place in an existing route cheaper?
        slot, position = ABSENT, 0
        if not (opens and new_route_cost < rules[0].network.forbidden):
            limit = min(new_route_cost, most_to_pay, allowance + waiting * space.largest_saving[0])
            slot, position, loading_cost = _best_place(rules, space, customer, limit, loading_cost, everywhere, home)
            if slot == ABSENT and prize < np.inf and new_route_cost >= most_to_pay:
                space.lost_prizes[0] += prize
                allowance -= prize
                continue
        if slot == ABSENT:
            if new_route_cost == np.inf:
                if allowance < np.inf:
                    return False
                space.removed[counters[REMOVED]] = customer
                counters[REMOVED] += 1
                continue
            slot = 0
            while routes.size[slot]:
                slot += 1
            routes.kind[slot] = kind
            counters[SLOTS] = max(counters[SLOTS], slot + 1)
            count_route(space, slot, 1)
            lacking = routes_lacking(space)

        slot = natural(slot)
        rule, penalty = rules[routes.kind[slot]], space.penalties[slot]
        before = routes.cost[slot] + routes.loading_cost[slot] + penalty * overload(rule, routes.load[slot])
        touch(space, slot)
        insert(rule, routes, customer, slot, position)
        routes.loading_cost[slot] = loading_cost
        offer_to_pool(rule, space, slot)
        counters[WORK] += 2 * routes.size[slot] + 20
        added = routes.cost[slot] + loading_cost + penalty * overload(rule, routes.load[slot]) - before
        space.largest_saving[0] = max(space.largest_saving[0], -added)
        allowance -= added
        if not allowance + (waiting - 1) * space.largest_saving[0] >= 0:
            return False
    return True


@inner
def _sort_removed(space: Workspace, removed: int) -> None:
    """Shuffle the removed customers, and then sort them, stably, by a random row of `space.sort_keys`."""
    customers, keys = space.removed, space.sort_keys[below(space.rng, len(space.sort_keys))]
    for index in range(1, removed):
        other = below(space.rng, index + 1)
        customers[index], customers[other] = customers[other], customers[index]
    for index in range(1, removed):
        customer = customers[index]
        while index and keys[customers[index - 1]] > keys[customer]:
            customers[index] = customers[index - 1]
            index -= 1
        customers[index] = customer


@inner
def _best_place(
    rules: Rules,
    space: Workspace,
    customer: int,
    limit: float,
    loading_cost: float,
    everywhere: bool,
    home: int,
) -> tuple[int, int, float]:
    """Find where the customer adds least: the slot, the position to insert after, and the route's new loading cost.

    The slot is ABSENT, and `loading_cost` as given, unless that adds less than `limit`. A `home` is the only slot to
    try. Otherwise the places are all, if `everywhere`, or else those of the customer's granular neighbourhood.
    """
    everywhere |= home != ABSENT
    routes, counters, offers = space.trial, space.counters, space.offers
    entries, demand = space.granular[customer], rules[0].network.demand[customer]
    best_slot, best_after = ABSENT, 0
    work = offered = 0
    if everywhere:
        tries = counters[SLOTS]
    else:
        tries = promising_places(
            rules, routes, customer, entries, space.penalties, limit, space.places, space.place_bounds
        )
    for index in range(tries):
        if not everywhere and space.place_bounds[index] >= limit:
            continue
        slot = index if everywhere else natural(space.places[index, PLACE_SLOT])
        rule, size, load = rules[routes.kind[slot]], routes.size[slot], routes.load[slot]
        penalty = space.penalties[slot] * (overload(rule, load + demand) - overload(rule, load))
        if size == 0 or size + 2 == routes.visits.shape[1] or penalty - space.largest_saving[0] >= limit:
            continue
        if space.companions.bind:
            is_away_from_mates = home != ABSENT and home != slot
            if is_away_from_mates or meets_rival(space.companions, routes, customer, slot):
                continue
        first, last = 0, size
        if not everywhere:
            first = last = space.places[index, PLACE_POSITION]
        position, added, steps = best_position(rule, routes, slot, customer, first, last, limit - penalty, space.rng)
        work += steps
        if position == ABSENT:
            continue
        if not space.hold.binds:
            limit = penalty + added
            best_slot, best_after = slot, position
            continue
        # Where routes must be loaded, each route offers its best position, and is loaded later.
        offer = space.offer_of[slot]
        if offer >= offered or offers[offer, OFFER_SLOT] != slot:
            offer = space.offer_of[slot] = offered
            offers[offer, OFFER_COST] = np.inf
            offers[offer, OFFER_SLOT] = slot
            offered += 1
        if penalty + added < offers[offer, OFFER_COST]:
            offers[offer, OFFER_COST] = penalty + added
            offers[offer, OFFER_POSITION] = position
    counters[WORK] += work + tries + len(entries) // 2

    # Loading is dear, so the offers are loaded from the cheapest on, while they can still win.
    for _ in range(offered):
        cheapest = 0
        for offer in range(1, offered):
            if offers[offer, OFFER_COST] < offers[cheapest, OFFER_COST]:
                cheapest = offer
        added = offers[cheapest, OFFER_COST]
        if added >= limit:
            break
        slot, position = int(offers[cheapest, OFFER_SLOT]), int(offers[cheapest, OFFER_POSITION])
        offers[cheapest, OFFER_COST] = np.inf
        loaded = stow(space.hold, with_customer(routes, slot, customer, position), GLANCE)
        added = added + loaded - routes.loading_cost[slot]
        if added < limit:
            limit = added
            best_slot, best_after, loading_cost = slot, position, loaded

    if best_slot != ABSENT and not len(routes.way_to):
        move_to_front(entries, 2 * routes.visits[best_slot, best_after])
        move_to_front(entries, 2 * routes.visits[best_slot, best_after + 1] + 1)
    return best_slot, best_after, loading_cost
