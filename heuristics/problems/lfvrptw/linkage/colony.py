"""ME, section 4.3.1: bike tours without reloads, by an ant colony on Solomon's I1 insertion, with a local search.

A solution is better if it has fewer tours, or as many and less distance.
"""

from typing import NamedTuple

import numpy as np

from routebound.heuristics.problems.lfvrptw.world import BIKE, CAPACITY, PACE, World
from routebound.instances.values.numbers import Floats, Floats2D, Ints, Ints3D
from routebound.kernels.jit import inner, kernel
from routebound.kernels.rng import Rng, below, uniform

ANT, ROUND_BEST, BEST = range(3)
_LEAST_TRAIL = 1e-4


class Colony(NamedTuple):
    customers: Ints  # those to be served
    trail: Floats2D
    tours: Ints3D  # [solution, tour, position], each ended by a 0
    counts: Ints  # tours, by solution
    scores: Floats
    left: Ints
    options: Floats2D  # [customer left, (cost, position)]
    rng: Rng


def new_colony(world: World, customers: Ints, rng: Rng) -> Colony:
    count, nodes = len(customers), len(world.demand)
    longest = int(np.sum(np.cumsum(np.sort(world.demand[customers])) <= world.classes[BIKE, CAPACITY]))
    tours, counts = np.zeros((3, count + 1, longest + 3), np.int64), np.zeros(3, np.int64)
    return Colony(
        customers,
        np.ones((nodes, nodes)),
        tours,
        counts,
        np.full(3, np.inf),
        customers.copy(),
        np.zeros((count, 2)),
        rng,
    )


def best_tours(colony: Colony) -> list[list[int]]:
    return [tour[: tour.argmin()].tolist() for tour in colony.tours[BEST, : colony.counts[BEST]]]


@inner
def _length(world: World, tour: Ints, skipped: int, extra: int, place: int) -> float:
    """Without the position `skipped`, and with `extra` before `place`. Infinite if it breaks a limit."""
    length, clock, load, origin, position = 0.0, world.opens[0], 0.0, 0, 0
    while True:
        position += position == skipped and not (extra and position == place)
        stop = extra if extra and position >= place else tour[position]
        position, extra = (position, 0) if stop == extra else (position + 1, extra)
        length, load = length + world.distances[origin, stop], load + world.demand[stop]
        clock = max(
            clock + world.service[origin] + world.classes[BIKE, PACE] * world.distances[origin, stop], world.opens[stop]
        )
        if clock > world.closes[stop] or load > world.classes[BIKE, CAPACITY]:
            return np.inf
        if not stop:
            return float(length)
        origin = stop


@inner
def _size(tour: Ints) -> int:
    size = 0
    while tour[size]:
        size += 1
    return size


@inner
def _put(tour: Ints, customer: int, place: int) -> None:
    for position in range(_size(tour) + 1, place, -1):
        tour[position] = tour[position - 1]
    tour[place] = customer


@inner
def _drop(tour: Ints, place: int) -> None:
    for position in range(place, _size(tour)):
        tour[position] = tour[position + 1]


@kernel
def send_ants(world: World, colony: Colony, ants: int, persistence: float) -> None:
    """One iteration: the best ant is improved, and the best solution lays its trail. With no ants: plain I1."""
    colony.scores[ROUND_BEST] = np.inf
    for _ in range(max(1, ants)):
        _construct(world, colony, ants > 0)
        _keep(world, colony, ANT, ROUND_BEST)
    if ants:
        _improve(world, colony)
    _keep(world, colony, ROUND_BEST, BEST)
    for row in colony.trail:
        for stop in range(len(row)):
            row[stop] = max(_LEAST_TRAIL, persistence * row[stop])
    for tour in colony.tours[BEST, : colony.counts[BEST]]:
        for position in range(_size(tour) + 1):
            colony.trail[tour[position - 1] if position else 0, tour[position]] += 1 - persistence


@inner
def _keep(world: World, colony: Colony, source: int, target: int) -> None:
    length = 0.0
    for tour in colony.tours[source, : colony.counts[source]]:
        length += min(_length(world, tour, -1, 0, 0), 1e30)
    score = colony.counts[source] + length / (length + 1e3 * world.distances[0, colony.customers[0]] + 1)
    if score < colony.scores[target]:
        colony.scores[target], colony.counts[target] = score, colony.counts[source]
        for number in range(colony.counts[source]):
            for position in range(_size(colony.tours[source, number]) + 1):
                colony.tours[target, number, position] = colony.tours[source, number, position]


@inner
def _construct(world: World, colony: Colony, by_chance: bool) -> None:
    left, options, trail, distances, waiting = (
        colony.left,
        colony.options,
        colony.trail,
        world.distances,
        len(colony.left),
    )
    for index in range(waiting):
        left[index] = colony.customers[index]
    number, size, load = 0, 0, 0.0
    colony.tours[ANT, 0, 0] = 0
    while waiting:
        tour, least = colony.tours[ANT, number], np.inf
        for index in range(waiting):
            customer, options[index, 0] = left[index], np.inf
            for place in range(
                size + 1 if size and load + world.demand[customer] <= world.classes[BIKE, CAPACITY] else 0
            ):
                before, after = tour[place - 1] if place else 0, tour[place]
                added = distances[before, customer] + distances[customer, after] - distances[before, after]
                added -= 2 * distances[0, customer]
                scent = (trail[before, customer] + trail[customer, after]) / (2 * trail[before, after])
                cost = added * scent if added <= 0 else added / scent
                if cost < options[index, 0] and _length(world, tour, -1, customer, place) < np.inf:
                    options[index, 0], options[index, 1] = cost, place
            least = min(least, options[index, 0])
        if size and least == np.inf:
            number, size, load = number + 1, 0, 0.0
            colony.tours[ANT, number, 0] = 0
            continue
        total, chosen = 0.0, 0
        for index in range(waiting):
            customer = left[index]
            seed = (distances[0, customer] + 1e-9) * (trail[0, customer] + trail[customer, 0])
            appeal = 1 / (options[index, 0] - least + 1) if size else seed
            total = total + appeal if by_chance else max(total, appeal)
            if appeal > 0 and (uniform(colony.rng) * total <= appeal if by_chance else appeal == total):
                chosen = index
        _put(tour, left[chosen], int(options[chosen, 1]) if size else 0)
        size, load, waiting = size + 1, load + world.demand[left[chosen]], waiting - 1
        left[chosen] = left[waiting]
    colony.counts[ANT] = number + 1


@inner
def _improve(world: World, colony: Colony) -> None:
    """Shake-reduce empties a random tour as far as it can; then relocate and exchange shorten the tours."""
    tours = colony.tours[ROUND_BEST]
    victim, improved = below(colony.rng, colony.counts[ROUND_BEST]), True
    while improved:
        improved = False
        for one in range(colony.counts[ROUND_BEST]):
            for other in range(colony.counts[ROUND_BEST]):
                if one != other and other != victim and tours[other, 0]:
                    improved |= _move_between(world, tours[one], tours[other], one == victim)
        improved, victim = improved or victim >= 0, -1
    kept = 0
    for tour in tours[: colony.counts[ROUND_BEST]]:
        for position in range(_size(tour) + 1 if tour[0] else 0):
            tours[kept, position] = tour[position]
        kept += tour[0] > 0
    colony.counts[ROUND_BEST] = kept


@inner
def _move_between(world: World, one: Ints, other: Ints, at_any_cost: bool) -> bool:
    now = _length(world, one, -1, 0, 0) + _length(world, other, -1, 0, 0) - 1e-9
    for position in range(_size(one)):
        customer, without = one[position], _length(world, one, position, 0, 0)
        for place in range(_size(other) + 1):
            moved = without + _length(world, other, -1, customer, place)
            if moved < (np.inf if at_any_cost or not one[1] else now):
                _drop(one, position)
                _put(other, customer, place)
                return True
            if other[place]:
                there = _length(world, other, place, customer, place)
                if there < now and there + _length(world, one, position, other[place], position) < now:
                    one[position], other[place] = other[place], customer
                    return True
    return False
