"""2-opt* (Potvin and Rousseau 1995): two routes exchange their tails, here only where a ruin has cut them.

Single insertions cannot do that to long routes. SISR has no such move.
"""

import numpy as np

from routebound.heuristics.search.routes import CLOCK, COST, COST_TO_GO, LATEST, Routes, overload, refresh
from routebound.heuristics.search.workspace import TOUCHED, WORK, Workspace, count_route
from routebound.kernels.driving import route_cost
from routebound.kernels.jit import inner
from routebound.kernels.rule import Rule, Rules, extend


@inner
def two_opt_star(rules: Rules, space: Workspace, limit: float) -> None:
    """Exchange the tails of the pair of ruined routes for which that adds least, if it adds less than `limit`."""
    routes = space.trial
    best, partner = -1, -1  # indices into `space.touched`
    for first in range(space.counters[TOUCHED]):
        for second in range(first):
            one, cut = space.touched[first], space.cut_after[first]
            other, other_cut = space.touched[second], space.cut_after[second]
            if routes.size[one] == 0 or routes.size[other] == 0:
                continue
            rule, other_rule = rules[routes.kind[one]], rules[routes.kind[other]]
            added = -np.inf  # the cached values say nothing about a tail on another type of vehicle
            if routes.kind[one] == routes.kind[other]:
                added = _cached_cost_change(rule, routes, one, cut, other, other_cut)
                added += _cached_cost_change(rule, routes, other, other_cut, one, cut)
            if added < limit and (added == -np.inf or _needs_driving(rule)):
                added = _driven_cost_change(rule, space, one, cut, other, other_cut)
                if added < np.inf:
                    added += _driven_cost_change(other_rule, space, other, other_cut, one, cut)
            if added < limit:
                moved = _tail_load(rule, routes, other, other_cut) - _tail_load(rule, routes, one, cut)
                added += space.penalties[one] * _more_overload(rule, routes.load[one], moved)
                added += space.penalties[other] * _more_overload(other_rule, routes.load[other], -moved)
            if added < limit:
                best, partner = first, second
                limit = added
    if best >= 0:
        _exchange_tails(
            rules, space, space.touched[best], space.cut_after[best], space.touched[partner], space.cut_after[partner]
        )


@inner
def _more_overload(rule: Rule, load: float, change: float) -> float:
    return max(0.0, overload(rule, load + change) - overload(rule, load))


@inner
def _needs_driving(rule: Rule) -> bool:
    """Whether a route can break a limit that the columns of its stops do not show."""
    return bool(rule.network.needs_full_drive or (rule.network.timed and rule.network.latest[0] < np.inf))


@inner
def _cached_cost_change(rule: Rule, routes: Routes, slot: int, cut: int, other: int, other_cut: int) -> float:
    """The least that a route's cost rises by if it goes on with the other's tail; infinite if that is late."""
    size = cut + routes.size[other] - other_cut
    if size == 0:
        return float(-routes.cost[slot])
    leg, clock = extend(
        rule, routes.visits[slot, cut], routes.visits[other, other_cut + 1], routes.stops[slot, cut, CLOCK]
    )
    if size + 2 > routes.visits.shape[1] or clock > routes.stops[other, other_cut + 1, LATEST] - 1e-9:
        return np.inf
    return float(
        routes.stops[slot, cut, COST] + leg + routes.stops[other, other_cut + 1, COST_TO_GO] - routes.cost[slot]
    )


@inner
def _driven_cost_change(rule: Rule, space: Workspace, slot: int, cut: int, other: int, other_cut: int) -> float:
    """What a route's cost rises by if it goes on with the other's tail, found by driving the whole new route."""
    routes = space.trial
    size = cut + routes.size[other] - other_cut
    if size + 2 > routes.visits.shape[1]:
        return np.inf
    for place in range(size):
        if place < cut:
            routes.candidate[place] = routes.visits[slot, place + 1]
        else:
            routes.candidate[place] = routes.visits[other, place + 1 + other_cut - cut]
    space.counters[WORK] += 4 * size
    return float(route_cost(rule, routes.candidate[:size], routes.scratch) - routes.cost[slot])


@inner
def _tail_load(rule: Rule, routes: Routes, slot: int, cut: int) -> float:
    load = 0.0
    for position in range(cut + 1, routes.size[slot] + 1):
        load += rule.network.demand[routes.visits[slot, position]]
    return load


@inner
def _exchange_tails(rules: Rules, space: Workspace, one: int, cut: int, other: int, other_cut: int) -> None:
    routes, visits = space.trial, space.trial.visits
    tail, other_tail = routes.size[one] - cut, routes.size[other] - other_cut
    for step in range(tail):
        space.trial.candidate[step] = visits[one, cut + 1 + step]
    for step in range(other_tail):
        customer = visits[one, cut + 1 + step] = visits[other, other_cut + 1 + step]
        routes.slot_of[customer] = one
    for step in range(tail):
        customer = visits[other, other_cut + 1 + step] = space.trial.candidate[step]
        routes.slot_of[customer] = other
    routes.size[one], routes.size[other] = cut + other_tail, other_cut + tail
    for slot in (one, other):
        refresh(rules[routes.kind[slot]], routes, slot)
        if routes.size[slot] == 0:
            count_route(space, slot, -1)
