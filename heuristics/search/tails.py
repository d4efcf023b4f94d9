"""Two routes exchange their tails where a ruin has cut them. Single insertions cannot do that to long routes."""

import numpy as np

from routebound.heuristics.kernels.jit import inner
from routebound.heuristics.kernels.rule import Rule, extend
from routebound.heuristics.search.routes import CLOCK, COST, LATEST, REST, Routes, overload, refresh
from routebound.heuristics.search.workspace import TOUCHED, USED, Workspace


@inner
def cross_tails(rule: Rule, space: Workspace, penalty: float, limit: float) -> None:
    """Of the ruined routes, cross the pair for which that adds least, if it adds less than `limit`."""
    routes, best, partner = space.trial, -1, -1
    for first in range(space.tally[TOUCHED]):
        for second in range(first):
            one, other, cut, other_cut = (
                space.touched[first],
                space.touched[second],
                space.cuts[first],
                space.cuts[second],
            )
            if routes.size[one] == 0 or routes.size[other] == 0:
                continue
            added = _joined(rule, routes, one, cut, other, other_cut) + _joined(
                rule, routes, other, other_cut, one, cut
            )
            if added < limit:
                moved = _tail_load(rule, routes, other, other_cut) - _tail_load(rule, routes, one, cut)
                for load, change in ((routes.load[one], moved), (routes.load[other], -moved)):
                    added += penalty * max(0.0, overload(rule, load + change) - overload(rule, load))
            if added < limit:
                best, partner, limit = first, second, added
    if best >= 0:
        _exchange(rule, space, space.touched[best], space.cuts[best], space.touched[partner], space.cuts[partner])


@inner
def _joined(rule: Rule, routes: Routes, slot: int, cut: int, other: int, other_cut: int) -> float:
    """The least that a route's cost rises by if it goes on with the other's tail; infinite if that is late."""
    size = cut + routes.size[other] - other_cut
    if size == 0:
        return float(-routes.cost[slot])
    leg, clock = extend(
        rule, routes.visits[slot, cut], routes.visits[other, other_cut + 1], routes.stops[slot, cut, CLOCK]
    )
    if size + 2 > routes.visits.shape[1] or clock > routes.stops[other, other_cut + 1, LATEST] - 1e-9:
        return np.inf
    return float(routes.stops[slot, cut, COST] + leg + routes.stops[other, other_cut + 1, REST] - routes.cost[slot])


@inner
def _tail_load(rule: Rule, routes: Routes, slot: int, cut: int) -> float:
    load = 0.0
    for position in range(cut + 1, routes.size[slot] + 1):
        load += rule.network.demand[routes.visits[slot, position]]
    return load


@inner
def _exchange(rule: Rule, space: Workspace, one: int, cut: int, other: int, other_cut: int) -> None:
    routes, visits = space.trial, space.trial.visits
    tail, other_tail = routes.size[one] - cut, routes.size[other] - other_cut
    for step in range(tail):
        space.candidate[step] = visits[one, cut + 1 + step]
    for step in range(other_tail):
        customer = visits[one, cut + 1 + step] = visits[other, other_cut + 1 + step]
        routes.slot_of[customer] = one
    for step in range(tail):
        customer = visits[other, other_cut + 1 + step] = space.candidate[step]
        routes.slot_of[customer] = other
    routes.size[one], routes.size[other] = cut + other_tail, other_cut + tail
    for slot in (one, other):
        refresh(rule, routes, slot)
        space.tally[USED] -= routes.size[slot] == 0
