"""Groups in the search: where a customer must go because of its mates, and where it may not."""

from typing import NamedTuple

import numpy as np

from routebound.heuristics.kernels.jit import apart
from routebound.heuristics.search.routes import ABSENT, Routes
from routebound.instances.core.grouping import Grouping
from routebound.instances.values.numbers import Flags, Flags2D, Floats, Ints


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


def skip_costs_under(grouping: Grouping, skip_costs: Floats) -> Floats:
    """The mates of a customer who must be served must be served too."""
    costs = skip_costs.copy()
    for party in map(list, grouping.parties):
        costs[party] = np.inf if costs[party].max() == np.inf else costs[party]
    return costs


@apart
def home_of(companions: Companions, routes: Routes, customer: int) -> int:
    """The slot of its mates, or ABSENT."""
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
    """Of a customer with no home: whether a mate has been left out, and is not among those `waiting` for a place."""
    mate, deserted = companions.mate[customer], False
    while mate != customer and not deserted:
        deserted = True
        for other in waiting:
            deserted &= other != mate
        mate = companions.mate[mate]
    return deserted


@apart
def keeps_groups(companions: Companions, routes: Routes, slot: int, skip_costs: Floats) -> bool:
    """A mate who is missing, and must be served, may yet come."""
    keeps = True
    for position in range(1, routes.size[slot] + 1):
        customer = routes.visits[slot, position]
        mate = companions.mate[customer]
        keeps &= routes.slot_of[mate] == slot or (routes.slot_of[mate] == ABSENT and skip_costs[mate] == np.inf)
        keeps &= not meets_rival(companions, routes, customer, slot)
    return keeps
