"""The search's choice of vehicles: which type opens a route, and changing the type of one that is ruined."""

import numpy as np

from routebound.heuristics.search.routes import customers_of, refresh
from routebound.heuristics.search.ruin import remove
from routebound.heuristics.search.workspace import SLOTS, TOUCHED, USED, WANTED, WORK, Workspace, count_route, touch
from routebound.kernels.driving import route_cost
from routebound.kernels.jit import apart, inner, natural
from routebound.kernels.rng import below, uniform
from routebound.kernels.rule import Rules

ANY, IDLE = -1, -2  # in place of a kind: the cheapest, and the cheapest of those that have yet to be used up
_SWAP_RATE, _NEXT_SIZE_RATE = 0.3, 0.6


@inner
def idle_vehicles(space: Workspace) -> int:
    """Those that must be used, or are wanted, and are not."""
    return int(max(idle_of_types(space), max(space.quotas.fewest, space.tally[WANTED]) - space.tally[USED]))


@inner
def idle_of_types(space: Workspace) -> int:
    idle = 0
    for kind in range(len(space.used)):
        idle += max(0, space.quotas.fewest_of[kind] - space.used[kind])
    return idle


@inner
def cheapest_opening(rules: Rules, space: Workspace, customer: int, spare: int, wanted: int) -> tuple[float, int]:
    """The cost of driving a route for this customer alone, and its kind. `spare` vehicles are free to be of any."""
    least, best, customer = np.inf, 0, natural(customer)
    if len(rules) == 1 and space.alone[customer, 0] >= 0:
        return space.alone[customer, 0], 0
    for kind in range(len(rules)):
        is_idle = space.used[kind] < space.quotas.fewest_of[kind] or len(rules) == 1
        is_wanted = wanted == kind if wanted >= 0 else wanted == ANY or is_idle
        if is_wanted and space.used[kind] < space.quotas.most_of[kind] and (is_idle or spare > 0):
            if space.alone[customer, kind] < 0:
                space.trial.candidate[0] = customer
                space.alone[customer, kind] = route_cost(rules[kind], space.trial.candidate[:1], space.trial.scratch)
            if space.alone[customer, kind] < least:
                least, best = space.alone[customer, kind], kind
    return least, best


@apart
def change_type(rules: Rules, space: Workspace) -> None:
    """Give a ruined route a spare vehicle of another type, or that of another route."""
    routes, rng = space.trial, space.rng
    turn = below(rng, space.tally[TOUCHED])
    slot = space.touched[turn]
    own, kind = routes.kind[slot], below(rng, len(rules) - 1)
    kind += kind >= own
    if uniform(rng) < _NEXT_SIZE_RATE:
        kind = space.next_sizes[own, below(rng, 2)]
    if not (routes.size[slot] and _can_drive(rules, space, slot, kind)):
        return
    if space.used[kind] >= space.quotas.most_of[kind] or (space.used[kind] and uniform(rng) < _SWAP_RATE):
        other = _route_of(space, kind) if space.used[kind] else -1
        if other < 0 or not _can_drive(rules, space, other, own):
            return
        touch(space, other)
        _give(rules, space, other, own)
    _give(rules, space, slot, kind)


@inner
def _route_of(space: Workspace, kind: int) -> int:
    """At random, but rather one that is ruined."""
    routes, chosen, best = space.trial, -1, -1.0
    for slot in range(space.tally[SLOTS]):
        if routes.size[slot] and routes.kind[slot] == kind:
            appeal = uniform(space.rng) + 0.5 * space.is_touched[slot]
            chosen, best = slot if appeal > best else chosen, max(best, appeal)
    return chosen


@inner
def _can_drive(rules: Rules, space: Workspace, slot: int, kind: int) -> bool:
    space.tally[WORK] += 4 * space.trial.size[slot]
    return route_cost(rules[kind], customers_of(space.trial, slot), space.trial.scratch) < rules[kind].network.forbidden


@apart
def _give(rules: Rules, space: Workspace, slot: int, kind: int) -> None:
    """A smaller vehicle sheds a string of customers."""
    routes, network = space.trial, rules[kind].network
    count_route(space, slot, -1)
    shrinks, routes.kind[slot] = network.capacity < rules[routes.kind[slot]].network.capacity, kind
    first = end = 1 + below(space.rng, routes.size[slot])
    load = routes.load[slot] if shrinks else 0.0
    while load > network.capacity and end - first < routes.size[slot]:
        if end <= routes.size[slot]:
            load, end = load - network.demand[routes.visits[slot, end]], end + 1
        else:
            load, first = load - network.demand[routes.visits[slot, first - 1]], first - 1
    remove(space, slot, first, end, 0, 0)
    refresh(rules[kind], routes, slot)
    if routes.cost[slot] == np.inf:
        remove(space, slot, 1, routes.size[slot] + 1, 0, 0)
        routes.cost[slot] = routes.load[slot] = 0.0
    count_route(space, slot, int(routes.size[slot] > 0))
