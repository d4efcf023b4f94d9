"""Put removed customers back, each where it costs least, now and then overlooking a place."""

import numpy as np

from routebound.heuristics.kernels.jit import inner, natural
from routebound.heuristics.kernels.rng import below, uniform
from routebound.heuristics.kernels.rule import Rule, extend
from routebound.heuristics.loading.loader import GLANCE, stow
from routebound.heuristics.search.insertion import best_position, insert, with_customer
from routebound.heuristics.search.leads import follow, promote
from routebound.heuristics.search.routes import ABSENT, overload
from routebound.heuristics.search.workspace import REMOVED, SLOTS, USED, WORK, Workspace, offer_to_pool, touch

_NEW_ROUTE_RATE = 0.02  # greedy insertion alone hardly ever opens a route that only pays once it is filled
# One recreation in (customers / this) tries every place, and so finds new leads. That takes a fixed share of the time.
_WIDE_SCANS = 25


@inner
def recreate(rule: Rule, space: Workspace, fleet: int, penalty: float, allowance: float) -> bool:
    """Insert what fits and leave the rest in `removed`. Give up, with False, once the cost passes `allowance`."""
    routes, tally = space.trial, space.tally
    removed, tally[REMOVED] = tally[REMOVED], 0
    _sort(space, removed)
    open_route = uniform(space.rng) < _NEW_ROUTE_RATE
    everywhere = allowance == np.inf or uniform(space.rng) * len(routes.slot_of) < _WIDE_SCANS
    for index in range(removed):
        customer = space.removed[index]
        alone, stowage = _cost_alone(rule, space, customer) if tally[USED] < fleet else (np.inf, 0.0)
        slot, position = ABSENT, 0
        # Vehicles that must be used each get a random one of the customers.
        idle = space.fewest - tally[USED]
        opens = (open_route and index == 0) or (idle > 0 and uniform(space.rng) * (removed - index) < idle)
        if not (opens and alone < rule.network.forbidden):
            limit = min(alone, allowance + (removed - index) * space.shortcut[0])
            slot, position, stowage = _best_place(rule, space, customer, penalty, limit, stowage, everywhere)
        if slot == ABSENT:
            if alone == np.inf:
                if allowance < np.inf:
                    return False
                space.removed[tally[REMOVED]] = customer
                tally[REMOVED] += 1
                continue
            slot = 0
            while routes.size[slot]:
                slot += 1
            tally[USED] += 1
            tally[SLOTS] = max(tally[SLOTS], slot + 1)
        before = routes.cost[slot] + routes.stowage[slot] + penalty * overload(rule, routes.load[slot])
        touch(space, slot)
        insert(rule, routes, customer, slot, position)
        routes.stowage[slot] = stowage
        offer_to_pool(rule, space, slot)
        tally[WORK] += 2 * routes.size[slot] + 20
        added = routes.cost[slot] + stowage + penalty * overload(rule, routes.load[slot]) - before
        space.shortcut[0] = max(space.shortcut[0], -added)
        allowance -= added
        if not allowance + (removed - index - 1) * space.shortcut[0] >= 0:
            return False
    return True


@inner
def _sort(space: Workspace, removed: int) -> None:
    customers, keys = space.removed, space.orders[below(space.rng, len(space.orders))]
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
def _cost_alone(rule: Rule, space: Workspace, customer: int) -> tuple[float, float]:
    """The cost of a route of its own, and how much of that is for loading."""
    out, clock = extend(rule, 0, customer, rule.network.start)
    space.candidate[0] = customer
    stowage = stow(space.hold, space.candidate[:1], GLANCE)
    return out + extend(rule, customer, 0, clock)[0] + stowage, stowage


@inner
def _best_place(
    rule: Rule, space: Workspace, customer: int, penalty: float, limit: float, stowage: float, everywhere: bool
) -> tuple[int, int, float]:
    """The slot, the position after which the customer adds least, and the route's cost of loading.

    The slot is ABSENT, and `stowage` as it was, unless that adds less than `limit`.
    """
    network, routes, tally = rule.network, space.trial, space.tally
    leads, demand = space.leads[customer], network.demand[customer]
    best_slot, place, work, offers = ABSENT, 0, 0, 0
    turns = (
        tally[SLOTS]
        if everywhere
        else follow(rule, routes, customer, leads, penalty, limit, space.places, space.bounds)
    )
    for turn in range(turns):
        if not everywhere and space.bounds[turn] >= limit:
            continue
        slot = turn if everywhere else natural(space.places[turn, 0])
        size, load = routes.size[slot], routes.load[slot]
        fine = penalty * (overload(rule, load + demand) - overload(rule, load))
        if size == 0 or size + 2 == routes.visits.shape[1] or fine - space.shortcut[0] >= limit:
            continue
        first, last = 0, size
        if not everywhere:
            first = last = space.places[turn, 1]
        position, added, steps = best_position(rule, routes, slot, customer, first, last, limit - fine, space.rng)
        work += steps
        if position != ABSENT and space.hold.binds:
            offer = space.offer_of[slot]  # a route makes one offer
            if offer >= offers or space.offers[offer, 1] != slot:
                offer = space.offer_of[slot] = offers
                space.offers[offer, 0], space.offers[offer, 1], offers = np.inf, slot, offers + 1
            if fine + added < space.offers[offer, 0]:
                space.offers[offer, 0], space.offers[offer, 2] = fine + added, position
        elif position != ABSENT:
            limit, best_slot, place = fine + added, slot, position
    tally[WORK] += work + turns + len(leads) // 2
    # Loading is dear, so the offers are loaded from the cheapest on, while they can still win.
    for _ in range(offers):
        cheapest = 0
        for offer in range(1, offers):
            cheapest = offer if space.offers[offer, 0] < space.offers[cheapest, 0] else cheapest
        added, slot, position = (
            space.offers[cheapest, 0],
            int(space.offers[cheapest, 1]),
            int(space.offers[cheapest, 2]),
        )
        if added >= limit:
            break
        space.offers[cheapest, 0] = np.inf
        loaded = stow(space.hold, with_customer(routes, slot, customer, position, space.candidate), GLANCE)
        if added + loaded - routes.stowage[slot] < limit:
            limit, best_slot, place, stowage = added + loaded - routes.stowage[slot], slot, position, loaded
    if best_slot != ABSENT:
        promote(leads, 2 * routes.visits[best_slot, place])
        promote(leads, 2 * routes.visits[best_slot, place + 1] + 1)
    return best_slot, place, stowage
