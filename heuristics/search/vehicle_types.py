"""The search's choice of vehicles: which type opens a route, and changing the type of one that is ruined."""

import numpy as np

from routebound.heuristics.search.routes import customers_of, refresh
from routebound.heuristics.search.string_removal import remove
from routebound.heuristics.search.workspace import (
    SLOTS,
    TOUCHED,
    USED,
    WANTED,
    WORK,
    Workspace,
    count_route,
    other_stop_of,
    touch,
)
from routebound.kernels.driving import route_cost
from routebound.kernels.jit import apart, inner, natural
from routebound.kernels.rng import below, uniform
from routebound.kernels.rule import Rules

ANY = -1  # in place of a kind: the cheapest type
LACKING = -2  # likewise: the cheapest of the types that have fewer routes than they must

_NEXT_SIZE_RATE = 0.6  # of changing to the next smaller or larger type, and not to a random one
_SWAP_RATE = 0.3  # of trading vehicles with another route although a spare one is free
_RUINED_BONUS = 0.5  # added to a ruined route's draw from (0, 1), when a route is chosen to trade with


@inner
def routes_lacking(space: Workspace) -> int:
    """How many more routes the trial plan needs: for the fleet's minimum, the types' minimums or `counters[WANTED]`."""
    return int(
        max(routes_lacking_by_type(space), max(space.quotas.fewest, space.counters[WANTED]) - space.counters[USED])
    )


@inner
def routes_lacking_by_type(space: Workspace) -> int:
    """How many more routes the trial plan needs for the minimums of the vehicle types."""
    lacking = 0
    for kind in range(len(space.used)):
        lacking += max(0, space.quotas.fewest_of[kind] - space.used[kind])
    return lacking


@inner
def cheapest_opening(rules: Rules, space: Workspace, customer: int, spare: int, wanted: int) -> tuple[float, int]:
    """The least cost of a route for this customer alone, and its kind.

    `wanted` is a kind, ANY or LACKING. `spare` is the number of vehicles that no type's minimum claims.
    """
    customer = natural(customer)
    least, best = np.inf, 0
    if len(rules) == 1 and space.single_costs[customer, 0] >= 0:
        return space.single_costs[customer, 0], 0
    for kind in range(len(rules)):
        is_lacking = space.used[kind] < space.quotas.fewest_of[kind] or len(rules) == 1
        is_wanted = wanted == kind
        if wanted < 0:
            is_wanted = wanted == ANY or is_lacking
        if is_wanted and space.used[kind] < space.quotas.most_of[kind] and (is_lacking or spare > 0):
            if space.single_costs[customer, kind] < 0:
                alone = space.trial.candidate[: 2 if other_stop_of(space, customer) else 1]
                alone[len(alone) - 1] = other_stop_of(space, customer)
                alone[0] = customer
                space.single_costs[customer, kind] = route_cost(rules[kind], alone, space.trial.scratch)
            if space.single_costs[customer, kind] < least:
                least, best = space.single_costs[customer, kind], kind
    return least, best


@apart
def change_type(rules: Rules, space: Workspace) -> None:
    """Give a ruined route a spare vehicle of another type, or that of another route."""
    routes, rng = space.trial, space.rng
    slot = space.touched[below(rng, space.counters[TOUCHED])]
    old_kind = routes.kind[slot]
    kind = below(rng, len(rules) - 1)
    if kind >= old_kind:
        kind += 1
    if uniform(rng) < _NEXT_SIZE_RATE:
        kind = space.next_sizes[old_kind, below(rng, 2)]
    if not (routes.size[slot] and _can_drive(rules, space, slot, kind)):
        return
    if space.used[kind] >= space.quotas.most_of[kind] or (space.used[kind] and uniform(rng) < _SWAP_RATE):
        other = _route_of(space, kind) if space.used[kind] else -1
        if other < 0 or not _can_drive(rules, space, other, old_kind):
            return
        touch(space, other)
        _assign_type(rules, space, other, old_kind)
    _assign_type(rules, space, slot, kind)


@inner
def _route_of(space: Workspace, kind: int) -> int:
    """The slot of a random route of this kind, by preference a ruined one; -1 if there is none."""
    routes = space.trial
    chosen, highest = -1, -1.0
    for slot in range(space.counters[SLOTS]):
        if routes.size[slot] and routes.kind[slot] == kind:
            draw = uniform(space.rng)
            if space.is_touched[slot]:
                draw += _RUINED_BONUS
            if draw > highest:
                chosen, highest = slot, draw
    return chosen


@inner
def _can_drive(rules: Rules, space: Workspace, slot: int, kind: int) -> bool:
    space.counters[WORK] += 4 * space.trial.size[slot]
    return route_cost(rules[kind], customers_of(space.trial, slot), space.trial.scratch) < rules[kind].network.forbidden


@apart
def _assign_type(rules: Rules, space: Workspace, slot: int, kind: int) -> None:
    """Give a route a vehicle of this kind. A smaller vehicle sheds a string of customers until the rest fit."""
    routes, network = space.trial, rules[kind].network
    count_route(space, slot, -1)
    shrinks = network.capacity < rules[routes.kind[slot]].network.capacity
    routes.kind[slot] = kind
    first = end = 1 + below(space.rng, routes.size[slot])
    load = routes.load[slot] if shrinks else 0.0
    while load > network.capacity and end - first < routes.size[slot]:
        if end <= routes.size[slot]:
            load -= network.demand[routes.visits[slot, end]]
            end += 1
        else:
            first -= 1
            load -= network.demand[routes.visits[slot, first]]
    remove(space, slot, first, end, 0, 0)
    refresh(rules[kind], routes, slot)
    if routes.cost[slot] == np.inf:
        remove(space, slot, 1, routes.size[slot] + 1, 0, 0)
        routes.cost[slot] = routes.load[slot] = 0.0
    if routes.size[slot]:
        count_route(space, slot, 1)
