"""Where each customer is worth trying: directly after or before a few others. The lists learn from the search.

A lead is twice a customer's number, plus one for the place before it. With them an insertion costs the same however
large the plan and however long its routes.
"""

import numpy as np

from routebound.heuristics.kernels.jit import inner, natural
from routebound.heuristics.kernels.neighbours import least_first
from routebound.heuristics.kernels.rule import Network, Rule
from routebound.heuristics.search.routes import ABSENT, CLOCK, COST, LATEST, REST, Routes, overload
from routebound.instances.values.numbers import Floats, Ints

LEADS = 28


def first_leads(network: Network) -> Ints:
    """[customer, rank]: by the cheapest legs into and out of it."""
    after, before = (least_first(legs[:, 1:], LEADS // 2) + 1 for legs in (network.floor_into, network.floor))
    return np.stack([2 * after, 2 * before + 1], axis=-1).reshape(len(after), -1)


@inner
def follow(
    rule: Rule, routes: Routes, customer: int, leads: Ints, penalty: float, limit: float, places: Ints, bounds: Floats
) -> int:
    """List the places, as (slot, position), where the customer may add less than `limit`; the likeliest first.

    Returns how many there are. This is the search's hottest loop, and it has no branch to mispredict.
    """
    network, customer, count, likeliest, least = rule.network, natural(customer), 0, 0, limit
    into, out_of, demand = network.floor_into[customer], network.floor[customer], network.demand[customer]
    earliest, latest, visits, stops = network.earliest[customer], network.latest[customer], routes.visits, routes.stops
    for lead in leads:
        other = natural(lead >> 1)
        slot, position = max(routes.slot_of[other], 0), natural(routes.position_of[other] - (lead & 1))
        bound = into[natural(visits[slot, position])] + out_of[natural(visits[slot, position + 1])]
        bound += stops[slot, position, COST] + stops[slot, position + 1, REST] - routes.cost[slot]
        bound += penalty * min(demand, overload(rule, routes.load[slot] + demand))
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


@inner
def promote(leads: Ints, lead: int) -> None:
    """Move a lead to the front of one customer's list. If it is new, the last one drops out."""
    moving = lead
    for rank in range(len(leads) if lead > 1 else 0):
        leads[rank], moving = moving, leads[rank]
        if moving == lead:
            break
