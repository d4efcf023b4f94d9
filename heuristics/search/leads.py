"""Where each customer is worth trying: directly after or before a few others. The lists learn from the search.

A lead is twice a customer's number, plus one for the place before it. With them an insertion costs the same however
large the plan and however long its routes.
"""

import numpy as np

from routebound.heuristics.search.routes import ABSENT, CLOCK, COST, LATEST, REST, Routes, overload
from routebound.instances.values.numbers import Floats, Ints
from routebound.kernels.jit import inner, natural, view
from routebound.kernels.neighbours import least_first
from routebound.kernels.rule import Network, Rules

LEADS = 28


def first_leads(floor: Floats, least_cost_into: Floats) -> Ints:
    """[customer, rank]: by the cheapest legs into and out of it."""
    before = least_first(floor, LEADS // 2, stops := np.arange(1, len(floor)))
    after = before if least_cost_into is floor else least_first(least_cost_into, LEADS // 2, stops)
    return np.stack([2 * after, 2 * before + 1], axis=-1).reshape(len(after), -1)


@inner
def follow(
    rules: Rules,
    routes: Routes,
    customer: int,
    leads: Ints,
    penalties: Floats,
    limit: float,
    places: Ints,
    bounds: Floats,
) -> int:
    """List the places, as (slot, position), where the customer may add less than `limit`; the likeliest first.

    Returns how many there are. This is the search's hottest loop. It has no branch to mispredict, and for a single
    type the compiler makes a copy that reads the rule once.
    """
    if len(rules) == 1:
        return _follow(rules, False, routes, customer, leads, penalties, limit, places, bounds)
    return _follow(rules, True, routes, customer, leads, penalties, limit, places, bounds)


@inner
def _follow(
    rules: Rules,
    is_mixed: bool,
    routes: Routes,
    customer: int,
    leads: Ints,
    penalties: Floats,
    limit: float,
    places: Ints,
    bounds: Floats,
) -> int:
    customer, count, likeliest, least = natural(customer), 0, 0, limit
    rule, visits, stops = rules[0], routes.visits, routes.stops
    into, out_of, earliest, latest = _around(rule.network, customer)
    demand = rule.network.demand[customer]
    for lead in leads:
        other = natural(lead >> 1)
        slot, position = max(routes.slot_of[other], 0), natural(routes.position_of[other] - (lead & 1))
        if is_mixed:
            rule = rules[routes.kind[slot]]
            into, out_of, earliest, latest = _around(rule.network, customer)
        bound = into[natural(visits[slot, position])] + out_of[natural(visits[slot, position + 1])]
        bound += stops[slot, position, COST] + stops[slot, position + 1, REST] - routes.cost[slot]
        bound += penalties[slot] * min(demand, overload(rule, routes.load[slot] + demand))
        in_time = (stops[slot, position, CLOCK] <= latest) & (stops[slot, position + 1, LATEST] >= earliest)
        worthwhile = in_time & (routes.slot_of[other] != ABSENT) & (bound < limit)
        places[count, 0], places[count, 1], bounds[count] = slot, position, bound
        count = natural(count + worthwhile)
    for place in range(count):
        likeliest, least = place if bounds[place] < least else likeliest, min(least, bounds[place])
    bounds[0], bounds[likeliest] = bounds[likeliest], bounds[0]
    for column in range(2):
        places[0, column], places[likeliest, column] = places[likeliest, column], places[0, column]
    return count


@view
def _around(network: Network, customer: int) -> tuple[Floats, Floats, float, float]:
    return (
        network.least_cost_into[customer],
        network.least_cost[customer],
        network.earliest[customer],
        network.latest[customer],
    )


@inner
def promote(leads: Ints, lead: int) -> None:
    """Move a lead to the front of one customer's list. If it is new, the last one drops out."""
    moving = lead
    for rank in range(len(leads) if lead > 1 else 0):
        leads[rank], moving = moving, leads[rank]
        if moving == lead:
            break
