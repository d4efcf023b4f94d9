"""Remove strings of customers from routes that pass near one another."""

import numpy as np

from routebound.heuristics.kernels.jit import inner
from routebound.heuristics.kernels.rng import below, uniform
from routebound.heuristics.kernels.rule import Rule
from routebound.heuristics.loading.loader import shed
from routebound.heuristics.search.routes import ABSENT, customers_of, refresh
from routebound.heuristics.search.workspace import MISSING, REMOVED, TOUCHED, USED, Workspace, touch

_MEAN_REMOVED = 10
_LONGEST_STRING = 10
_SPLIT_RATE = 0.5
_SPLIT_END = 0.1  # the chance that the kept middle of a split string stops growing


@inner
def ruin(rule: Rule, space: Workspace) -> None:
    routes, tally, rng = space.trial, space.tally, space.rng
    customers = len(routes.slot_of) - 1
    longest = min(_LONGEST_STRING, customers / max(1, tally[USED]) + 1)
    strings = 1 + int(uniform(rng) * (4 * _MEAN_REMOVED / (1 + longest) - 1))
    centre = 1 + below(rng, customers)
    if tally[MISSING] and uniform(rng) < 0.5:
        centre = space.missing[below(rng, tally[MISSING])]
    for customer in space.neighbours[centre]:
        slot = routes.slot_of[customer]
        if slot == ABSENT or space.is_touched[slot]:
            continue
        size, position = routes.size[slot], 1
        while routes.visits[slot, position] != customer:
            position += 1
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
        _remove(space, slot, first, first + span, gap, gap + kept)
        refresh(rule, routes, slot)
        if space.hold.binds:
            routes.stowage[slot] = shed(space.hold, customers_of(space.current, slot), customers_of(routes, slot))
        if (
            routes.cost[slot] + routes.stowage[slot] == np.inf
        ):  # without the triangle inequality, a shorter route can be late
            _remove(space, slot, 1, size + 1, 0, 0)
            routes.cost[slot] = routes.load[slot] = routes.stowage[slot] = 0.0
        if routes.size[slot] == 0:
            tally[USED] -= 1
        strings -= 1
        if strings == 0:
            break


@inner
def _remove(space: Workspace, slot: int, first: int, end: int, keep_first: int, keep_end: int) -> None:
    routes, size = space.trial, first - 1
    for position in range(first, routes.size[slot] + 1):
        customer = routes.visits[slot, position]
        if position >= end or keep_first <= position < keep_end:
            size += 1
            routes.visits[slot, size] = customer
        else:
            routes.slot_of[customer] = ABSENT
            space.removed[space.tally[REMOVED]] = customer
            space.tally[REMOVED] += 1
    routes.size[slot] = size
