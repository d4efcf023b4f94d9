"""Granular neighbourhoods (Toth and Vigo 2003): a customer is tried only directly after or before a few others.

An insertion then costs the same however large the plan and however long its routes. SISR itself tries every position.
Unlike Toth and Vigo's, these lists learn: a few recreations try every position, and one that wins moves to the front.

An entry of a list is 2 * c for the place after customer c, and 2 * c + 1 for the place before it.
"""

import numpy as np

from routebound.heuristics.search.routes import ABSENT, CLOCK, COST, COST_TO_GO, LATEST, Routes, overload
from routebound.instances.values.numbers import Floats, Ints
from routebound.kernels.jit import inner, natural, view
from routebound.kernels.neighbours import least_first
from routebound.kernels.rule import Network, Rules

GRANULAR_SIZE = 28  # entries for each customer
PLACE_SLOT, PLACE_POSITION = range(2)  # the columns of a list of places


def granular_neighbours(least_cost: Floats, least_cost_into: Floats) -> Ints:
    """The first lists, as [customer, rank]: the places beside the cheapest legs into and out of each customer."""
    customers = np.arange(1, len(least_cost))
    successors = least_first(least_cost, GRANULAR_SIZE // 2, customers)
    predecessors = successors
    if least_cost_into is not least_cost:
        predecessors = least_first(least_cost_into, GRANULAR_SIZE // 2, customers)
    return np.stack([2 * predecessors, 2 * successors + 1], axis=-1).reshape(len(least_cost), -1)


@inner
def promising_places(
    rules: Rules,
    routes: Routes,
    customer: int,
    entries: Ints,
    penalties: Floats,
    limit: float,
    places: Ints,
    bounds: Floats,
) -> int:
    """List the places, as (slot, position), where the customer may add less than `limit`; the likeliest first.

    Returns how many there are, and leaves in `bounds` the least that each adds.
    This is the search's hottest loop. It has no branch to mispredict, and for a single
    type the compiler makes a copy that reads the rule once.
    """
    if len(rules) == 1:
        return _promising_places(rules, False, routes, customer, entries, penalties, limit, places, bounds)
    return _promising_places(rules, True, routes, customer, entries, penalties, limit, places, bounds)


@inner
def _promising_places(
    rules: Rules,
    is_mixed: bool,
    routes: Routes,
    customer: int,
    entries: Ints,
    penalties: Floats,
    limit: float,
    places: Ints,
    bounds: Floats,
) -> int:
    customer = natural(customer)
    count = 0
    rule, visits, stops = rules[0], routes.visits, routes.stops
    into, out_of, earliest, latest = _legs_and_window(rule.network, customer)
    demand = rule.network.demand[customer]
    for entry in entries:
        other = natural(entry >> 1)
        slot = max(routes.slot_of[other], 0)  # an absent neighbour reads slot 0, and is not counted below
        position = natural(routes.position_of[other] - (entry & 1))
        if is_mixed:
            rule = rules[routes.kind[slot]]
            into, out_of, earliest, latest = _legs_and_window(rule.network, customer)
        bound = into[natural(visits[slot, position])] + out_of[natural(visits[slot, position + 1])]
        bound += stops[slot, position, COST] + stops[slot, position + 1, COST_TO_GO] - routes.cost[slot]
        bound += penalties[slot] * min(demand, overload(rule, routes.load[slot] + demand))
        in_time = (stops[slot, position, CLOCK] <= latest) & (stops[slot, position + 1, LATEST] >= earliest)
        worthwhile = in_time & (routes.slot_of[other] != ABSENT) & (bound < limit)
        # Always write, and move on only past a worthwhile place: a branch here would often be mispredicted.
        places[count, PLACE_SLOT] = slot
        places[count, PLACE_POSITION] = position
        bounds[count] = bound
        count = natural(count + int(worthwhile))
    likeliest, least = 0, limit
    for place in range(count):
        likeliest = place if bounds[place] < least else likeliest
        least = min(least, bounds[place])
    bounds[0], bounds[likeliest] = bounds[likeliest], bounds[0]
    for column in range(2):
        places[0, column], places[likeliest, column] = places[likeliest, column], places[0, column]
    return count


@view
def _legs_and_window(network: Network, customer: int) -> tuple[Floats, Floats, float, float]:
    return (
        network.least_cost_into[customer],
        network.least_cost[customer],
        network.earliest[customer],
        network.latest[customer],
    )


@inner
def move_to_front(entries: Ints, entry: int) -> None:
    """Move an entry to the front of one customer's list. If it is new, the last one drops out."""
    if entry <= 1:  # a place beside the depot names no route
        return
    moving = entry
    for rank in range(len(entries)):
        entries[rank], moving = moving, entries[rank]
        if moving == entry:
            break
