"""MS, section 4.3.5: joining bike tours through a meeting place or the depot.

A *chain* is a bike's stops: customers, and for a reload minus 1 minus its place. A row of chains ends each with a 0.
"""

import numpy as np

from routebound.heuristics.problems.lfvrptw.world import BIKE, CAPACITY, PACE, PER_DISTANCE, WAGE, World
from routebound.instances.values.numbers import Ints, Ints2D
from routebound.kernels.jit import inner, kernel
from routebound.kernels.segments import join

# The rules that choose the next link. The first three take the first chain that has any link.
ORIGINAL = 0  # its link of least distance
FIRST_BEST_FIT = 1  # its link that adds least
FIRST_FIT = 2  # its first link
BEST_FIT = 3  # of all chains, the link that adds least
WORST_FIT = 4  # and the one that adds most
RULES = range(5)

BEST_PLACE, SECOND_PLACE, DEPOT = PLACES = range(3)  # where two chains are linked
ANY_PLACE = 3  # for each link, the cheapest of those three
CHOICES = *PLACES, ANY_PLACE
NO_PLACE = -1


def reload_at(place: int) -> int:
    """A reload as a chain has it."""
    return -1 - place


def place_of_reload(stop: int) -> int:
    return -1 - stop


@kernel
def meeting_place(world: World, origin: int, onward: int, choice: int) -> int:
    """The place of one of the `PLACES` between two customers, ranked by distance; or NO_PLACE."""
    return _meeting_place(world, origin, onward, choice)


@inner
def _meeting_place(world: World, origin: int, onward: int, choice: int) -> int:
    if choice == DEPOT:
        return 0 if world.depot_reloads else NO_PLACE
    if not world.transfers:
        return NO_PLACE
    best = second = NO_PLACE
    least = second_least = np.inf
    for place in range(1, len(world.parking)):
        if not world.parking[place]:
            continue
        length = world.distances[origin, place] + world.distances[place, onward]
        if length < least:
            second, second_least = best, least
            best, least = place, length
        elif length < second_least:
            second, second_least = place, length
    return best if choice == BEST_PLACE else second


@inner
def _cost(world: World, chain: Ints) -> float:
    """The bike's cost if it may move in time as far as its windows allow, which is the paper's flexibility."""
    bike = world.classes[BIKE]
    segment = 0.0, 0.0, world.opens[0], world.closes[0]
    length = 0.0
    on_board = bike[CAPACITY]
    origin = 0
    for position in range(len(chain)):
        if chain[position] < 0:
            place = -1 - chain[position]
            needed = 0.0  # for the trip after this reload
            later = position + 1
            while chain[later] > 0:
                needed += world.demand[chain[later]]
                later += 1
            visit = world.handling * max(0.0, needed - on_board), 0.0, 0.0, world.closes[0]
            on_board = max(on_board, needed)
        else:
            place = chain[position]
            visit = world.service[place], 0.0, world.opens[place], world.closes[place]
            on_board -= world.demand[place]
        segment = join(segment, bike[PACE] * world.distances[origin, place], visit)
        length += world.distances[origin, place]
        origin = place
        if chain[position] == 0:
            break
    duration, lateness, _, _ = segment
    if lateness > 0:
        return np.inf
    return float(bike[PER_DISTANCE] * length + bike[WAGE] * duration)


@inner
def _joined(world: World, chains: Ints, one: int, other: int, choice: int) -> tuple[float, float]:
    """Write two chains as one into the last row. Returns its cost, and the distance of the link."""
    row = chains[len(chains) - 1]
    size = 0
    while chains[one, size]:
        row[size] = chains[one, size]
        size += 1
    origin, onward = row[size - 1], chains[other, 0]
    place = _meeting_place(world, origin, onward, choice)
    if place == NO_PLACE:
        return np.inf, np.inf
    row[size] = -1 - place
    for stop in chains[other]:
        size += 1
        row[size] = stop
        if not stop:
            break
    return _cost(world, row), world.distances[origin, place] + world.distances[place, onward]


@kernel
def link_once(world: World, chains: Ints2D, rule: int, choice: int, limit: float) -> bool:
    """Make one link by a rule, if any is feasible and adds less than `limit` to the bikes' wages and fuel.

    The last row is scratch, and a used-up chain is left empty.
    """
    count = len(chains) - 1
    best_score = np.inf
    best_one = best_other = -1
    best_choice = 0
    for one in range(count):
        if not chains[one, 0]:
            continue
        for other in range(count):
            if other == one or not chains[other, 0]:
                continue
            cost = distance = np.inf
            cheapest_choice = 0
            for each in range(ANY_PLACE):
                if choice == each or choice == ANY_PLACE:  # noqa: SIM109
                    joined_cost, link_distance = _joined(world, chains, one, other, each)
                    if joined_cost < cost:
                        cost, distance, cheapest_choice = joined_cost, link_distance, each
            if cost == np.inf:
                continue
            added = cost - _cost(world, chains[one]) - _cost(world, chains[other])
            if not added < limit:
                continue
            if rule == ORIGINAL:
                score = distance
            elif rule == WORST_FIT:
                score = -added
            else:
                score = added
            if score < best_score and (best_one < 0 or rule != FIRST_FIT):
                best_score = score
                best_one, best_other, best_choice = one, other, cheapest_choice
        if best_one >= 0 and rule < BEST_FIT:
            break
    if best_one < 0:
        return False
    _joined(world, chains, best_one, best_other, best_choice)
    for position in range(chains.shape[1]):
        chains[best_one, position] = chains[count, position]
    chains[best_other, 0] = 0
    return True
