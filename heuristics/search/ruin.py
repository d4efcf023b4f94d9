"""Remove strings of customers from routes that pass near one another."""

import numpy as np

from routebound.heuristics.loading.loader import shed
from routebound.heuristics.search.routes import ABSENT, customers_of, refresh
from routebound.heuristics.search.workspace import (
    CENTRE,
    MISSING,
    REMOVED,
    TOUCHED,
    USED,
    Workspace,
    count_route,
    touch,
)
from routebound.instances.values.numbers import Ints
from routebound.kernels.jit import apart, inner, natural
from routebound.kernels.rng import below, uniform
from routebound.kernels.rule import Rules

_MEAN_REMOVED = 13
_LONGEST_STRING = 9
_MOST_CALLED = 12
_SPLIT_RATE = _PULL_RATE = 0.5
_STAY_RATE = 0.7  # at the last centre, whose surroundings are still in the processor's cache
_TURN_RATE = 0.15  # of driving a route the other way, so that its head can cross with another's tail
_SPLIT_END = 0.02  # the chance that the kept middle of a split string stops growing


@inner
def ruin(rules: Rules, space: Workspace) -> None:
    routes, tally, rng = space.trial, space.tally, space.rng
    customers = len(space.customers)
    longest = min(_LONGEST_STRING, customers / max(1, tally[USED]) + 1)
    strings = 1 + int(uniform(rng) * (4 * _MEAN_REMOVED / (1 + longest) - 1))
    if not tally[CENTRE] or uniform(rng) >= _STAY_RATE:
        tally[CENTRE] = space.customers[below(rng, customers)]
    centre = tally[CENTRE]
    if tally[MISSING] and uniform(rng) < 0.5:
        centre = space.missing[below(rng, tally[MISSING])]
    if space.has_prizes:
        _call_in(space, centre)
    for customer in space.neighbours[centre]:
        slot = routes.slot_of[customer]
        if slot == ABSENT or space.is_touched[slot]:
            continue
        slot = natural(slot)
        size, position = routes.size[slot], routes.position_of[customer]
        if space.is_timeless and uniform(rng) < _TURN_RATE:
            _reverse(customers_of(routes, slot))
            position = size + 1 - position
        length, kept = 1 + int(uniform(rng) * min(size, longest)), 0
        if 1 < length < size and uniform(rng) < _SPLIT_RATE:
            kept = 1
            while length + kept < size and uniform(rng) > _SPLIT_END:
                kept += 1
        span = length + kept
        lowest, highest = max(1, position - span + 1), min(position, size - span + 1)
        first = lowest + below(rng, highest - lowest + 1)
        gap = first + 1 + below(rng, length - 1)
        space.cuts[tally[TOUCHED]] = first - 1 + kept * below(rng, 2)
        touch(space, slot)
        remove(space, slot, first, first + span, gap, gap + kept)
        close_gaps(rules, space, slot)
        strings -= 1
        if strings == 0:
            break


@inner
def _reverse(customers: Ints) -> None:
    for first in range(len(customers) // 2):
        last = len(customers) - 1 - first
        customers[first], customers[last] = customers[last], customers[first]


@inner
def close_gaps(rules: Rules, space: Workspace, slot: int) -> None:
    routes = space.trial
    refresh(rules[routes.kind[slot]], routes, slot)
    if space.hold.binds:
        routes.stowage[slot] = shed(space.hold, customers_of(space.current, slot), customers_of(routes, slot))
    # Without the triangle inequality, a shorter route can be late.
    if routes.cost[slot] + routes.stowage[slot] == np.inf:
        remove(space, slot, 1, routes.size[slot] + 1, 0, 0)
        routes.cost[slot] = routes.load[slot] = routes.stowage[slot] = 0.0
    count_route(space, slot, -int(routes.size[slot] == 0))


@apart
def gather_mates(rules: Rules, space: Workspace) -> None:
    """Those who share a route can change it only together, and be left out or called in only together."""
    routes, tally, index = space.trial, space.tally, 0
    pulls = uniform(space.rng) < _PULL_RATE
    while index < tally[REMOVED]:
        mate = space.companions.mate[space.removed[index]]
        slot, index = routes.slot_of[mate], index + 1
        if slot != ABSENT and pulls:
            touch(space, slot)
            remove(space, slot, routes.position_of[mate], routes.position_of[mate] + 1, 0, 0)
            close_gaps(rules, space, slot)
        is_left_out = slot == ABSENT and space.quotas.skip_costs[mate] < np.inf
        for other in range(tally[REMOVED] if is_left_out else 0):
            is_left_out &= space.removed[other] != mate
        if is_left_out:
            space.removed[tally[REMOVED]] = mate
            tally[REMOVED] += 1
            space.forfeit[0] -= space.quotas.skip_costs[mate]


@inner
def _call_in(space: Workspace, centre: int) -> None:
    """Some nearby customers who were left out get another chance."""
    wanted, share = 1 + below(space.rng, _MOST_CALLED), uniform(space.rng)
    for customer in space.neighbours[centre]:
        prize = space.quotas.skip_costs[customer]
        if space.trial.slot_of[customer] == ABSENT and prize < np.inf and uniform(space.rng) > share * share:
            space.removed[space.tally[REMOVED]] = customer
            space.tally[REMOVED] += 1
            space.forfeit[0] -= prize
            if (wanted := wanted - 1) == 0:
                break


@inner
def remove(space: Workspace, slot: int, first: int, end: int, keep_first: int, keep_end: int) -> None:
    routes, slot, size = space.trial, natural(slot), natural(first - 1)
    for position in range(natural(first), routes.size[slot] + 1):
        customer = natural(routes.visits[slot, position])
        if position >= end or keep_first <= position < keep_end:
            size += 1
            routes.visits[slot, size] = customer
        else:
            routes.slot_of[customer] = ABSENT
            space.removed[space.tally[REMOVED]] = customer
            space.tally[REMOVED] += 1
    routes.size[slot] = size
