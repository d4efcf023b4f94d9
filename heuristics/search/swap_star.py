"""SWAP* (Vidal 2022): two neighbouring routes exchange a customer each, who go wherever they cost least.

A ruin takes customers from around one spot, but full routes that run side by side often need to trade at two.
Unlike Vidal, we estimate each customer's move as if the other stayed, and draw one of the swaps that annealing allows.
"""

import numpy as np

from routebound.heuristics.search.insertion import best_position, insert
from routebound.heuristics.search.routes import ABSENT, Routes, overload
from routebound.heuristics.search.string_removal import refresh_after_removal, remove
from routebound.heuristics.search.workspace import REMOVED, WORK, Workspace, touch
from routebound.instances.values.numbers import Floats
from routebound.kernels.jit import apart, inner, natural
from routebound.kernels.rng import below
from routebound.kernels.rule import Rule, Rules

_NEAR = 25  # the second route is that of one of this many nearest customers
_DRAWS = 4  # of such a customer, to find one in another route


@apart
def swap_star(rules: Rules, space: Workspace, allowance: float) -> bool:
    """Make one of the swaps that seem to add less than `allowance`, and return whether there was one.

    If either customer then finds no place, both stay removed.
    """
    routes, rng = space.trial, space.rng
    centre = space.customers[below(rng, len(space.customers))]
    one = other = routes.slot_of[centre]
    for _ in range(_DRAWS):
        if other == one:
            other = routes.slot_of[space.neighbours[centre, below(rng, min(_NEAR, space.neighbours.shape[1]))]]
    if one == other or min(one, other) == ABSENT or min(routes.size[one], routes.size[other]) < 2:
        return False
    rule, other_rule, demand = rules[routes.kind[one]], rules[routes.kind[other]], rules[0].network.demand
    moves, other_moves, legs = space.swap_scratch[0], space.swap_scratch[1], space.swap_scratch[2]
    _estimate_moves(rule, other_rule, routes, one, other, moves, legs)
    _estimate_moves(other_rule, rule, routes, other, one, other_moves, legs)
    space.counters[WORK] += routes.size[one] * routes.size[other]
    penalty_before = _overload_penalty(rule, space, one, 0.0) + _overload_penalty(other_rule, space, other, 0.0)
    found, leaver, comer = 0, 0, 0
    for position in range(1, routes.size[one] + 1):
        for other_position in range(1, routes.size[other] + 1):
            added = moves[position] + other_moves[other_position] - penalty_before
            if added < allowance:
                leaving, coming = routes.visits[one, position], routes.visits[other, other_position]
                added += _overload_penalty(rule, space, one, demand[coming] - demand[leaving])
                added += _overload_penalty(other_rule, space, other, demand[leaving] - demand[coming])
                if added < allowance:
                    found += 1
                    if below(rng, found) == 0:  # reservoir sampling
                        leaver, comer = leaving, coming
    if not found:
        return False
    for slot, customer in ((one, leaver), (other, comer)):
        touch(space, slot)
        remove(space, slot, routes.position_of[customer], routes.position_of[customer] + 1, 0, 0)
        refresh_after_removal(rules, space, slot)
    if routes.size[one] and routes.size[other]:
        after = best_position(rule, routes, one, comer, 0, routes.size[one], np.inf, rng)[0]
        other_after = best_position(other_rule, routes, other, leaver, 0, routes.size[other], np.inf, rng)[0]
        if min(after, other_after) != ABSENT:
            insert(rule, routes, comer, one, after)
            insert(other_rule, routes, leaver, other, other_after)
            space.counters[REMOVED] -= 2
    return True


@inner
def _overload_penalty(rule: Rule, space: Workspace, slot: int, change: float) -> float:
    return float(space.penalties[slot] * overload(rule, space.trial.load[slot] + change))


@inner
def _estimate_moves(
    rule: Rule, other_rule: Rule, routes: Routes, slot: int, other: int, moves: Floats, legs: Floats
) -> None:
    """Fill `moves`, by position, with what moving that customer to the other route adds, by the legs' least costs."""
    least_cost, network = rule.network.least_cost, other_rule.network
    visits, others, size = routes.visits[natural(slot)], routes.visits[natural(other)], natural(routes.size[other])
    for place in range(size + 1):
        legs[place] = network.least_cost[natural(others[place]), natural(others[place + 1])]
    for position in range(1, routes.size[slot] + 1):
        before, after = natural(visits[position - 1]), natural(visits[position + 1])
        customer = natural(visits[position])
        into, out_of = network.least_cost_into[customer], network.least_cost[customer]
        least = np.inf
        for place in range(size + 1):
            least = min(least, into[natural(others[place])] + out_of[natural(others[place + 1])] - legs[place])
        moves[position] = least + least_cost[before, after] - least_cost[before, customer] - least_cost[customer, after]
