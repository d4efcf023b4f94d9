"""Two neighbouring routes exchange a customer each, who go wherever they cost least: Vidal's (2022) SWAP*.

A ruin takes customers from around one spot. Full routes that run side by side often need to trade at two.
"""

import numpy as np

from routebound.heuristics.search.insertion import best_position, insert
from routebound.heuristics.search.routes import ABSENT, Routes, overload
from routebound.heuristics.search.ruin import close_gaps, remove
from routebound.heuristics.search.workspace import REMOVED, WORK, Workspace, touch
from routebound.instances.values.numbers import Floats
from routebound.kernels.jit import apart, inner, natural
from routebound.kernels.rng import below
from routebound.kernels.rule import Rule, Rules

_NEAR = 25  # of a customer's neighbours


@apart
def swap_customers(rules: Rules, space: Workspace, allowance: float) -> bool:
    """Make one of the swaps that seem to add less than `allowance`. Whoever then finds no place stays removed."""
    routes, rng = space.trial, space.rng
    centre = space.customers[below(rng, len(space.customers))]
    one = other = routes.slot_of[centre]
    for _ in range(4):
        if other == one:
            other = routes.slot_of[space.neighbours[centre, below(rng, min(_NEAR, space.neighbours.shape[1]))]]
    if one == other or min(one, other) == ABSENT or min(routes.size[one], routes.size[other]) < 2:
        return False
    rule, other_rule, demand = rules[routes.kind[one]], rules[routes.kind[other]], rules[0].network.demand
    moves, other_moves = space.moves[0], space.moves[1]
    _price_moves(rule, other_rule, routes, one, other, moves, space.moves[2])
    _price_moves(other_rule, rule, routes, other, one, other_moves, space.moves[2])
    space.tally[WORK] += routes.size[one] * routes.size[other]
    fined = _fine(rule, space, one, 0.0) + _fine(other_rule, space, other, 0.0)
    found, leaver, comer = 0, 0, 0
    for position in range(1, routes.size[one] + 1):
        for other_position in range(1, routes.size[other] + 1):
            added = moves[position] + other_moves[other_position] - fined
            if added < allowance:
                own, theirs = routes.visits[one, position], routes.visits[other, other_position]
                added += _fine(rule, space, one, demand[theirs] - demand[own])
                added += _fine(other_rule, space, other, demand[own] - demand[theirs])
                found += added < allowance
                if added < allowance and below(rng, found) == 0:
                    leaver, comer = own, theirs
    if not found:
        return False
    for slot, customer in ((one, leaver), (other, comer)):
        touch(space, slot)
        remove(space, slot, routes.position_of[customer], routes.position_of[customer] + 1, 0, 0)
        close_gaps(rules, space, slot)
    if routes.size[one] and routes.size[other]:
        after = best_position(rule, routes, one, comer, 0, routes.size[one], np.inf, rng)[0]
        other_after = best_position(other_rule, routes, other, leaver, 0, routes.size[other], np.inf, rng)[0]
        if min(after, other_after) != ABSENT:
            insert(rule, routes, comer, one, after)
            insert(other_rule, routes, leaver, other, other_after)
            space.tally[REMOVED] -= 2
    return True


@inner
def _fine(rule: Rule, space: Workspace, slot: int, change: float) -> float:
    return float(space.penalties[slot] * overload(rule, space.trial.load[slot] + change))


@inner
def _price_moves(
    rule: Rule, other_rule: Rule, routes: Routes, slot: int, other: int, moves: Floats, legs: Floats
) -> None:
    """By position: what moving that customer to the other route adds, by the floors of the legs."""
    floor, network = rule.network.least_cost, other_rule.network
    visits, others, size = routes.visits[natural(slot)], routes.visits[natural(other)], natural(routes.size[other])
    for place in range(size + 1):
        legs[place] = network.least_cost[natural(others[place]), natural(others[place + 1])]
    for position in range(1, routes.size[slot] + 1):
        before, after = natural(visits[position - 1]), natural(visits[position + 1])
        customer = natural(visits[position])
        into, out_of, least = network.least_cost_into[customer], network.least_cost[customer], np.inf
        for place in range(size + 1):
            least = min(least, into[natural(others[place])] + out_of[natural(others[place + 1])] - legs[place])
        moves[position] = least + floor[before, after] - floor[before, customer] - floor[customer, after]
