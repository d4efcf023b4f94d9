"""SISR's ruin, adjacent string removal: take a string of customers out of each of a few routes near one centre.

Departures from Christiaens and Vanden Berghe (2020): the centre often stays where it was, or is a missing customer; a
route may be reversed first; and optional customers near the centre, who were left out, join the removed ones.
"""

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
    other_stop_of,
    touch,
)
from routebound.instances.values.numbers import Ints
from routebound.kernels.jit import apart, inner, natural
from routebound.kernels.rng import below, uniform
from routebound.kernels.rule import Rules

# Kernels read these, so they are constants and no part of `SearchParameters`.
_MEAN_REMOVED = 13  # customers in a ruin; 10 in the paper
_LONGEST_STRING = 9  # 10 in the paper
_SPLIT_RATE = 0.5  # of the strings: a split string keeps some customers in its middle
_SPLIT_END = 0.02  # the chance that the kept middle stops growing
_STAY_RATE = 0.7  # of keeping the last centre, whose surroundings are still in the processor's cache
_MISSING_CENTRE_RATE = 0.5  # of centring on a missing customer, while there are any
_REVERSAL_RATE = 0.15  # of driving a route the other way, so that 2-opt* can join its head to another's head
_MOST_RECALLED = 12  # optional customers who get another chance in one ruin
_PULL_RATE = 0.5  # of removing the mates of the removed customers too


@inner
def remove_adjacent_strings(rules: Rules, space: Workspace) -> None:
    """Ruin the trial plan. The customers go to `space.removed`, and each route's cut to `space.cut_after`."""
    routes, counters, rng = space.trial, space.counters, space.rng
    customers = len(space.customers)
    longest = min(_LONGEST_STRING, customers / max(1, counters[USED]) + 1)
    strings = 1 + int(uniform(rng) * (4 * _MEAN_REMOVED / (1 + longest) - 1))
    if not counters[CENTRE] or uniform(rng) >= _STAY_RATE:
        counters[CENTRE] = space.customers[below(rng, customers)]
    centre = counters[CENTRE]
    if counters[MISSING] and uniform(rng) < _MISSING_CENTRE_RATE:
        centre = space.missing[below(rng, counters[MISSING])]
    if space.has_prizes:
        _recall_left_out(space, centre)
    for customer in space.neighbours[centre]:
        slot = routes.slot_of[customer]
        if slot == ABSENT or space.is_touched[slot]:
            continue
        slot = natural(slot)
        size, position = routes.size[slot], routes.position_of[customer]
        if space.only_legs_count and uniform(rng) < _REVERSAL_RATE:
            _reverse(customers_of(routes, slot))
            position = size + 1 - position
        length = 1 + int(uniform(rng) * min(size, longest))
        kept = 0
        if 1 < length < size and uniform(rng) < _SPLIT_RATE:
            kept = 1
            while length + kept < size and uniform(rng) > _SPLIT_END:
                kept += 1
        span = length + kept
        lowest, highest = max(1, position - span + 1), min(position, size - span + 1)
        first = lowest + below(rng, highest - lowest + 1)
        keep_first = first + 1 + below(rng, length - 1)
        # 2-opt* may cut a split string's route before or after its kept middle.
        space.cut_after[counters[TOUCHED]] = first - 1 + kept * below(rng, 2)
        touch(space, slot)
        remove(space, slot, first, first + span, keep_first, keep_first + kept)
        if len(space.other_stops):  # the other stops of their shipments have gone too
            space.cut_after[counters[TOUCHED] - 1] = below(rng, routes.size[slot] + 1)
        refresh_after_removal(rules, space, slot)
        strings -= 1
        if strings == 0:
            break


@inner
def _reverse(customers: Ints) -> None:
    for first in range(len(customers) // 2):
        last = len(customers) - 1 - first
        customers[first], customers[last] = customers[last], customers[first]


@inner
def refresh_after_removal(rules: Rules, space: Workspace, slot: int) -> None:
    """Bring a slot's cached values and the count of routes up to date. A route that is now invalid is emptied."""
    routes = space.trial
    refresh(rules[routes.kind[slot]], routes, slot)
    if space.hold.binds:
        routes.loading_cost[slot] = shed(space.hold, customers_of(space.current, slot), customers_of(routes, slot))
    # Without the triangle inequality, a shorter route can be late.
    if routes.cost[slot] + routes.loading_cost[slot] == np.inf:
        remove(space, slot, 1, routes.size[slot] + 1, 0, 0)
        routes.cost[slot] = routes.load[slot] = routes.loading_cost[slot] = 0.0
    if routes.size[slot] == 0:
        count_route(space, slot, -1)


@apart
def gather_mates(rules: Rules, space: Workspace) -> None:
    """Add the mates of the removed customers to `space.removed`.

    Customers who must share a route can change it only together, and be left out or recalled only together.
    """
    routes, counters = space.trial, space.counters
    pulls = uniform(space.rng) < _PULL_RATE
    index = 0
    while index < counters[REMOVED]:  # the list grows as we go
        mate = space.companions.mate[space.removed[index]]
        index += 1
        slot = routes.slot_of[mate]
        if slot != ABSENT and pulls:
            touch(space, slot)
            remove(space, slot, routes.position_of[mate], routes.position_of[mate] + 1, 0, 0)
            refresh_after_removal(rules, space, slot)
        if slot != ABSENT or space.quotas.skip_costs[mate] == np.inf:
            continue
        mate = mate if other_stop_of(space, mate) >= 0 else -other_stop_of(space, mate)
        is_left_out = True
        for other in range(counters[REMOVED]):
            is_left_out &= space.removed[other] != mate
        if is_left_out:
            space.removed[counters[REMOVED]] = mate
            counters[REMOVED] += 1
            space.lost_prizes[0] -= space.quotas.skip_costs[mate]


@inner
def _recall_left_out(space: Workspace, centre: int) -> None:
    """Some nearby customers who were left out get another chance."""
    wanted = 1 + below(space.rng, _MOST_RECALLED)
    share = uniform(space.rng)  # its square is the share of them that is passed over
    for customer in space.neighbours[centre]:
        prize = space.quotas.skip_costs[customer]
        is_left_out = space.trial.slot_of[customer] == ABSENT and prize < np.inf and other_stop_of(space, customer) >= 0
        if is_left_out and uniform(space.rng) > share * share:
            space.removed[space.counters[REMOVED]] = customer
            space.counters[REMOVED] += 1
            space.lost_prizes[0] -= prize
            wanted -= 1
            if wanted == 0:
                break


@inner
def remove(space: Workspace, slot: int, first: int, end: int, keep_first: int, keep_end: int) -> None:
    """Remove the positions in [first, end), except those in [keep_first, keep_end). The cached values go stale."""
    routes, slot = space.trial, natural(slot)
    if len(routes.way_to):
        _remove_whole_shipments(space, slot, first, end, keep_first, keep_end)
        return
    size = natural(first - 1)
    for position in range(natural(first), routes.size[slot] + 1):
        customer = natural(routes.visits[slot, position])
        if position >= end or keep_first <= position < keep_end:
            size += 1
            routes.visits[slot, size] = customer
        else:
            routes.slot_of[customer] = ABSENT
            space.removed[space.counters[REMOVED]] = customer
            space.counters[REMOVED] += 1
    routes.size[slot] = size


@apart
def _remove_whole_shipments(space: Workspace, slot: int, first: int, end: int, keep_first: int, keep_end: int) -> None:
    """`remove`, under a trip rule. A shipment goes whole, and a reload passes to the next customer."""
    routes = space.trial
    for position in range(first, min(end, routes.size[slot] + 1)):
        if not keep_first <= position < keep_end:
            customer = routes.visits[slot, position]
            routes.slot_of[customer] = routes.slot_of[abs(other_stop_of(space, customer))] = ABSENT
    size = way = 0
    for position in range(1, routes.size[slot] + 1):
        customer = routes.visits[slot, position]
        way = max(way, routes.way_to[customer])
        if routes.slot_of[customer] != ABSENT:
            size += 1
            routes.visits[slot, size], routes.way_to[customer] = customer, way
            way = 0
        elif other_stop_of(space, customer) >= 0:
            space.removed[space.counters[REMOVED]] = customer
            space.counters[REMOVED] += 1
    routes.size[slot] = size
