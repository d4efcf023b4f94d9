"""Put removed customers back, each where it costs least, now and then overlooking a place."""

import numpy as np

from routebound.heuristics.loading.loader import GLANCE, stow
from routebound.heuristics.search.companions import home_of, is_deserted, meets_rival
from routebound.heuristics.search.insertion import best_position, insert, with_customer
from routebound.heuristics.search.leads import follow, promote
from routebound.heuristics.search.routes import ABSENT, overload
from routebound.heuristics.search.vehicles import ANY, IDLE, cheapest_opening, idle_of_types, idle_vehicles
from routebound.heuristics.search.workspace import (
    REMOVED,
    SLOTS,
    USED,
    WORK,
    Workspace,
    count_route,
    offer_to_pool,
    touch,
)
from routebound.kernels.jit import inner, natural
from routebound.kernels.rng import below, uniform
from routebound.kernels.rule import Rules

_NEW_ROUTE_RATE = 0.03  # greedy insertion alone hardly ever opens a route that only pays once it is filled
# One recreation in (customers / this) tries every place, and so finds new leads. That takes a fixed share of the time.
_WIDE_SCANS = 15
_BOLD_RATE = 0.3


@inner
def recreate(rules: Rules, space: Workspace, fleet: int, allowance: float) -> bool:
    """Insert what fits and pays. Those who do not fit and must be served stay in `removed`.

    Give up, with False, once the cost passes `allowance`.
    """
    routes, tally = space.trial, space.tally
    removed, tally[REMOVED] = tally[REMOVED], 0
    _sort(space, removed)
    open_route = uniform(space.rng) < _NEW_ROUTE_RATE
    everywhere = allowance == np.inf or uniform(space.rng) * len(routes.slot_of) < _WIDE_SCANS
    # Some customers pay only together, so the first must be taken at a loss.
    is_bold = space.has_prizes and uniform(space.rng) < _BOLD_RATE
    idle = idle_vehicles(space)
    for index in range(removed):
        customer, wanted = natural(space.removed[index]), ANY
        prize = worth = space.quotas.skip_costs[customer] if space.has_prizes else np.inf
        if is_bold and prize < np.inf:
            worth = np.inf if index == 0 else prize / (1.0 - uniform(space.rng) * (removed - index) / removed)
        # Vehicles that must be used each get a random one of the customers.
        opens = (open_route and index == 0) or (idle > 0 and uniform(space.rng) * (removed - index) < idle)
        if opens and len(rules) > 1:
            wanted = IDLE if idle_of_types(space) else below(space.rng, len(rules))
        alone, kind, stowage, slot, position = np.inf, 0, 0.0, ABSENT, 0
        home = home_of(space.companions, routes, customer) if space.companions.bind else ABSENT
        if home != ABSENT:
            worth = np.inf
        elif space.companions.bind and prize < np.inf:
            worth = -np.inf if is_deserted(space.companions, customer, space.removed[index + 1 : removed]) else worth
        if tally[USED] < fleet and home == ABSENT:
            spare = fleet - tally[USED] - (idle and idle_of_types(space))
            alone, kind = cheapest_opening(rules, space, customer, spare, wanted)
            routes.candidate[0] = customer
            stowage = stow(space.hold, routes.candidate[:1], GLANCE)
            alone += stowage
        if not (opens and alone < rules[0].network.forbidden):
            limit = min(alone, worth, allowance + (removed - index) * space.shortcut[0])
            slot, position, stowage = _best_place(rules, space, customer, limit, stowage, everywhere, home)
            if slot == ABSENT and prize < np.inf and alone >= worth:
                space.forfeit[0] += prize
                allowance -= prize
                continue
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
            routes.kind[slot], tally[SLOTS] = kind, max(tally[SLOTS], slot + 1)
            count_route(space, slot, 1)
            idle = idle_vehicles(space)
        slot = natural(slot)
        rule, penalty = rules[routes.kind[slot]], space.penalties[slot]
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
def _best_place(
    rules: Rules,
    space: Workspace,
    customer: int,
    limit: float,
    stowage: float,
    everywhere: bool,
    home: int,
) -> tuple[int, int, float]:
    """The slot, the position after which the customer adds least, and the route's cost of loading.

    The slot is ABSENT, and `stowage` as it was, unless that adds less than `limit`. A `home` is the only slot to try.
    """
    everywhere |= home != ABSENT
    network, routes, tally = rules[0].network, space.trial, space.tally
    leads, demand = space.leads[customer], network.demand[customer]
    best_slot, place, work, offers = ABSENT, 0, 0, 0
    turns = (
        tally[SLOTS]
        if everywhere
        else follow(rules, routes, customer, leads, space.penalties, limit, space.places, space.bounds)
    )
    for turn in range(turns):
        if not everywhere and space.bounds[turn] >= limit:
            continue
        slot = turn if everywhere else natural(space.places[turn, 0])
        rule, size, load = rules[routes.kind[slot]], routes.size[slot], routes.load[slot]
        fine = space.penalties[slot] * (overload(rule, load + demand) - overload(rule, load))
        if size == 0 or size + 2 == routes.visits.shape[1] or fine - space.shortcut[0] >= limit:
            continue
        if space.companions.bind and (ABSENT != home != slot or meets_rival(space.companions, routes, customer, slot)):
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
        loaded = stow(space.hold, with_customer(routes, slot, customer, position), GLANCE)
        if added + loaded - routes.stowage[slot] < limit:
            limit, best_slot, place, stowage = added + loaded - routes.stowage[slot], slot, position, loaded
    if best_slot != ABSENT:
        promote(leads, 2 * routes.visits[best_slot, place])
        promote(leads, 2 * routes.visits[best_slot, place + 1] + 1)
    return best_slot, place, stowage
