"""Groups in the search: where a customer must go because of its mates, and where it may not."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from routebound.heuristics.search.routes import ABSENT, Routes
from routebound.instances.core.grouping import Grouping
from routebound.instances.values.numbers import Floats, Ints
from routebound.kernels.jit import apart


class Companions(NamedTuple):
    bind: bool
    mate: Ints  # the next in a ring of those who share a route; itself if there is none
    first: Ints  # customer c and its mates may not meet rivals[first[c]:first[c + 1]]
    rivals: Ints


def companions_of(grouping: Grouping, nodes: int) -> Companions:
    mate, party_of = np.arange(nodes), {member: party for party in grouping.parties for member in party}
    for party in grouping.parties:
        mate[list(party)] = np.roll(party, 1)
    rivals = defaultdict[int, set[int]](set)
    for members in grouping.apart:
        for member in members:
            for own in party_of.get(member, (member,)):
                rivals[own].update(other for other in members if other != member)
    lists = [sorted(rivals[node]) for node in range(nodes)]
    first = np.cumsum([0, *map(len, lists)])
    return Companions(bool(grouping), mate, first, np.array([rival for own in lists for rival in own], np.int64))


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
    meets = False
    for place in range(companions.first[customer], companions.first[customer + 1]):
        meets |= routes.slot_of[companions.rivals[place]] == slot
    return meets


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
