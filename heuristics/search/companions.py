"""Groups in the search: where a customer must go because of its mates, and where it may not."""

from typing import NamedTuple

import numpy as np

from routebound.heuristics.search.routes import ABSENT, Routes
from routebound.instances.core.grouping import Grouping
from routebound.instances.core.instance import Instance
from routebound.instances.values.numbers import Flags, Flags2D, Floats, Ints
from routebound.kernels.jit import apart


class Companions(NamedTuple):
    bind: bool
    mate: Ints  # the next in a ring of those who share a route; itself if there is none
    has_rivals: Flags
    rivals: Flags2D  # [c, other]: they may not meet, for their own sake or their mates'. Empty without `apart`


def companions_of(grouping: Grouping, nodes: int) -> Companions:
    mate = np.arange(nodes)
    for party in grouping.parties:
        mate[list(party)] = np.roll(party, 1)
    if not grouping.apart:
        return Companions(bool(grouping), mate, np.zeros(nodes, bool), np.zeros((0, 0), bool))
    rivals = grouping.rivals(nodes)
    for _ in range(2):  # first for the rows, and then for the columns
        for members in map(list, grouping.parties):
            rivals[members] = rivals[members].any(axis=0)
        rivals = np.ascontiguousarray(rivals.T)
    return Companions(True, mate, np.count_nonzero(rivals, axis=1) > 0, rivals)


def skip_costs_under(instance: Instance, skip_costs: Floats) -> Floats:
    """The costs of leaving customers out, given that the mates of one who must be served must be served too."""
    costs = skip_costs.copy()
    pairs = tuple(shipment[:2] for shipment in instance.shipments)
    for party in map(list, Grouping(instance.grouping.together + pairs).parties):
        if costs[party].max() == np.inf:
            costs[party] = np.inf
    return costs


@apart
def home_of(companions: Companions, routes: Routes, customer: int) -> int:
    """The slot of the route that holds the customer's mates, or ABSENT if none of them is on a route."""
    mate = companions.mate[customer]
    while mate != customer and routes.slot_of[mate] == ABSENT:
        mate = companions.mate[mate]
    return int(routes.slot_of[mate])


@apart
def meets_rival(companions: Companions, routes: Routes, customer: int, slot: int) -> bool:
    if companions.has_rivals[customer]:
        for position in range(1, routes.size[slot] + 1):
            if companions.rivals[customer, routes.visits[slot, position]]:
                return True
    return False


@apart
def is_deserted(companions: Companions, customer: int, waiting: Ints) -> bool:
    """Whether a customer with no home has a mate who is left out, and not among those still `waiting` for a place."""
    mate = companions.mate[customer]
    while mate != customer:
        is_waiting = False
        for other in waiting:
            is_waiting |= other == mate
        if not is_waiting:
            return True
        mate = companions.mate[mate]
    return False


@apart
def keeps_groups(companions: Companions, routes: Routes, slot: int, skip_costs: Floats) -> bool:
    """Whether each customer of a route has its mates with it, and no rival."""
    for position in range(1, routes.size[slot] + 1):
        customer = routes.visits[slot, position]
        mate = companions.mate[customer]
        may_yet_come = routes.slot_of[mate] == ABSENT and skip_costs[mate] == np.inf  # it is missing, not left out
        if routes.slot_of[mate] != slot and not may_yet_come:
            return False
        if meets_rival(companions, routes, customer, slot):
            return False
    return True
