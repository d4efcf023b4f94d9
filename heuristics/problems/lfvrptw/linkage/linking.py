"""MS, section 4.3.5: joining bike tours through a meeting place or the depot.

A *chain* is a bike's stops: customers, and for a reload minus 1 minus its place. A row of chains ends each with a 0.
"""

import numpy as np

from routebound.heuristics.problems.lfvrptw.world import BIKE, CAPACITY, PACE, PER_DISTANCE, WAGE, World
from routebound.instances.values.numbers import Ints, Ints2D
from routebound.kernels.jit import inner, kernel
from routebound.kernels.segments import join

ORIGINAL, FIRST_BEST_FIT, FIRST_FIT, BEST_FIT, WORST_FIT = RULES = range(5)
BEST_PLACE, SECOND_PLACE, DEPOT = PLACES = range(3)
ANY_PLACE = 3  # for each link, the cheapest of those three
CHOICES = *PLACES, ANY_PLACE


@kernel
def meeting_place(world: World, origin: int, onward: int, choice: int) -> int:
    """By least distance; -1 if there is no such place, or it is not allowed."""
    return _meeting_place(world, origin, onward, choice)


@inner
def _meeting_place(world: World, origin: int, onward: int, choice: int) -> int:
    if choice == DEPOT:
        return 0 if world.depot_reloads else -1
    best, second, least, next_least = -1, -1, np.inf, np.inf
    for place in range(1, len(world.parking) if world.transfers else 0):
        length = world.distances[origin, place] + world.distances[place, onward] if world.parking[place] else np.inf
        if length < least:
            best, second, least, next_least = place, best, length, least
        elif length < next_least:
            second, next_least = place, length
    return best if choice == BEST_PLACE else second


@inner
def _cost(world: World, chain: Ints) -> float:
    """The bike's cost if it may move in time as far as its windows allow, which is the paper's flexibility."""
    bike, depot = world.classes[BIKE], (0.0, 0.0, world.opens[0], world.closes[0])
    whole, length, origin, left = depot, 0.0, 0, bike[CAPACITY]
    for position in range(len(chain)):
        stop = chain[position]
        if stop < 0:
            needed, later = 0.0, position + 1
            while chain[later] > 0:
                needed, later = needed + world.demand[chain[later]], later + 1
            stop, own, left = (
                -1 - stop,
                (world.handling * max(0.0, needed - left), 0.0, 0.0, depot[3]),
                max(left, needed),
            )
        else:
            own, left = (world.service[stop], 0.0, world.opens[stop], world.closes[stop]), left - world.demand[stop]
        whole = join(whole, bike[PACE] * world.distances[origin, stop], own)
        length, origin = length + world.distances[origin, stop], stop
        if not chain[position]:
            break
    return bike[PER_DISTANCE] * length + bike[WAGE] * whole[0] if whole[1] <= 0 else np.inf


@inner
def _joined(world: World, chains: Ints, one: int, other: int, choice: int) -> tuple[float, float]:
    """Write the two as one into the last row. Returns its cost, and the distance that the link adds."""
    row, size = chains[len(chains) - 1], 0
    while chains[one, size]:
        row[size], size = chains[one, size], size + 1
    origin, onward = row[size - 1], chains[other, 0]
    place = _meeting_place(world, origin, onward, choice)
    if place < 0:
        return np.inf, np.inf
    row[size] = -1 - place
    for stop in chains[other]:
        row[size + 1], size = stop, size + 1
        if not stop:
            break
    return _cost(world, row), world.distances[origin, place] + world.distances[place, onward]


@kernel
def link_once(world: World, chains: Ints2D, rule: int, choice: int, most: float) -> bool:
    """Make one link by a rule, if any is feasible and adds less than `most` to the bikes' wages and fuel.

    The last row is scratch, and a used-up chain is left empty.
    """
    count, best, best_one, best_other, best_place = len(chains) - 1, np.inf, -1, -1, 0
    for one in range(count):
        for other in range(count if chains[one, 0] else 0):
            if other == one or not chains[other, 0]:
                continue
            cost, distance, place = np.inf, np.inf, 0
            for kind in range(ANY_PLACE):
                if choice == kind or choice == ANY_PLACE:  # noqa: SIM109
                    own, length = _joined(world, chains, one, other, kind)
                    if own < cost:
                        cost, distance, place = own, length, kind
            added = cost - _cost(world, chains[one]) - _cost(world, chains[other]) if cost < np.inf else np.inf
            if added < most:
                score = distance if rule == ORIGINAL else -added if rule == WORST_FIT else added
                if score < best and (best_one < 0 or rule != FIRST_FIT):
                    best, best_one, best_other, best_place = score, one, other, place
        if best_one >= 0 and rule < BEST_FIT:
            break
    if best_one >= 0:
        _joined(world, chains, best_one, best_other, best_place)
        for position in range(chains.shape[1]):
            chains[best_one, position] = chains[count, position]
        chains[best_other, 0] = 0
    return best_one >= 0
