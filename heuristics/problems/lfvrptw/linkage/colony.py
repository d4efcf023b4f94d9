"""ME, section 4.3.1: bike tours without reloads, by an ant colony on Solomon's I1 insertion, with a local search.

A solution is better if it has fewer tours, or as many and less distance.
"""

from typing import NamedTuple

import numpy as np

from routebound.heuristics.problems.lfvrptw.world import BIKE, CAPACITY, PACE, World
from routebound.instances.values.numbers import Floats, Floats2D, Ints, Ints3D
from routebound.kernels.jit import inner, kernel
from routebound.kernels.rng import Rng, below, uniform

ANT, ROUND_BEST, BEST = range(3)  # the solutions: the one being built, the best of this round, and the best of all
_LEAST_TRAIL = 1e-4
_NOWHERE = -1  # in place of a position or a tour


class Colony(NamedTuple):
    """The whole state of the ant colony."""

    customers: Ints  # those to be served
    trail: Floats2D  # the pheromone on each arc
    tours: Ints3D  # [solution, tour, position], each ended by a 0
    counts: Ints  # tours, by solution
    scores: Floats  # by solution: its tours, plus a fraction that rises with its distance
    # Scratch: the customers that an ant has not served yet, and the cheapest insertion of each into its tour.
    waiting: Ints
    insertion_costs: Floats
    insertion_places: Ints
    rng: Rng


def new_colony(world: World, customers: Ints, rng: Rng) -> Colony:
    count, nodes = len(customers), len(world.demand)
    longest = int(np.sum(np.cumsum(np.sort(world.demand[customers])) <= world.classes[BIKE, CAPACITY]))
    return Colony(
        customers=customers,
        trail=np.ones((nodes, nodes)),
        tours=np.zeros((3, count + 1, longest + 3), np.int64),
        counts=np.zeros(3, np.int64),
        scores=np.full(3, np.inf),
        waiting=customers.copy(),
        insertion_costs=np.zeros(count),
        insertion_places=np.zeros(count, np.int64),
        rng=rng,
    )


def best_tours(colony: Colony) -> list[list[int]]:
    return [tour[: tour.argmin()].tolist() for tour in colony.tours[BEST, : colony.counts[BEST]]]


@inner
def _length(world: World, tour: Ints) -> float:
    return _changed_length(world, tour, _NOWHERE, 0, 0)


@inner
def _changed_length(world: World, tour: Ints, skipped: int, extra: int, place: int) -> float:
    """A tour's length without the position `skipped`, and with the customer `extra`, unless that is 0, before `place`.

    It is infinite if the tour breaks a limit.
    """
    length = load = 0.0
    clock = world.opens[0]
    origin = position = 0
    while True:
        if extra and position >= place:
            stop = extra
            extra = 0
        elif position == skipped:
            position += 1
            continue
        else:
            stop = tour[position]
            position += 1
        distance = world.distances[origin, stop]
        length += distance
        load += world.demand[stop]
        clock = max(clock + world.service[origin] + world.classes[BIKE, PACE] * distance, world.opens[stop])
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
    """Run one round: the best ant is improved, and the best solution lays its trail. With no ants, this is plain I1."""
    colony.scores[ROUND_BEST] = np.inf
    for _ in range(max(1, ants)):
        _construct(world, colony, ants > 0)
        _keep_if_better(world, colony, ANT, ROUND_BEST)
    if ants:
        _improve(world, colony)
    _keep_if_better(world, colony, ROUND_BEST, BEST)
    for row in colony.trail:
        for stop in range(len(row)):
            row[stop] = max(_LEAST_TRAIL, persistence * row[stop])
    for tour in colony.tours[BEST, : colony.counts[BEST]]:
        origin = 0
        for position in range(_size(tour) + 1):
            colony.trail[origin, tour[position]] += 1 - persistence
            origin = tour[position]


@inner
def _keep_if_better(world: World, colony: Colony, source: int, target: int) -> None:
    length = 0.0
    for tour in colony.tours[source, : colony.counts[source]]:
        length += min(_length(world, tour), 1e30)
    score = colony.counts[source] + length / (length + 1e3 * world.distances[0, colony.customers[0]] + 1)
    if score < colony.scores[target]:
        colony.scores[target] = score
        colony.counts[target] = colony.counts[source]
        for number in range(colony.counts[source]):
            for position in range(_size(colony.tours[source, number]) + 1):
                colony.tours[target, number, position] = colony.tours[source, number, position]


@inner
def _construct(world: World, colony: Colony, by_chance: bool) -> None:
    """Build the ant's solution, one tour after another. Unless `by_chance`, it always takes the most attractive."""
    waiting = colony.waiting
    waiting_count = len(waiting)
    for index in range(waiting_count):
        waiting[index] = colony.customers[index]
    number = size = 0
    load = 0.0
    colony.tours[ANT, 0, 0] = 0
    while waiting_count:
        tour = colony.tours[ANT, number]
        least = np.inf
        if size > 0:
            least = _find_insertions(world, colony, tour, size, load, waiting_count)
            if least == np.inf:  # the tour is full
                number += 1
                size = 0
                load = 0.0
                colony.tours[ANT, number, 0] = 0
                continue
        total = highest = 0.0
        chosen = 0
        for index in range(waiting_count):
            customer = waiting[index]
            if size > 0:
                attraction = 1 / (colony.insertion_costs[index] - least + 1)
            else:  # a far customer is a good seed
                trail = colony.trail[0, customer] + colony.trail[customer, 0]
                attraction = (world.distances[0, customer] + 1e-9) * trail
            if not attraction > 0:
                continue
            if by_chance:  # in the end, each is chosen with a chance in proportion to its attraction
                total += attraction
                if uniform(colony.rng) * total <= attraction:
                    chosen = index
            elif attraction >= highest:
                chosen, highest = index, attraction
        _put(tour, waiting[chosen], colony.insertion_places[chosen] if size > 0 else 0)
        size += 1
        load += world.demand[waiting[chosen]]
        waiting_count -= 1
        waiting[chosen] = waiting[waiting_count]
    colony.counts[ANT] = number + 1


@inner
def _find_insertions(world: World, colony: Colony, tour: Ints, size: int, load: float, waiting_count: int) -> float:
    """Fill in each waiting customer's cheapest insertion, by I1's measure weighted by the trail. Returns the least."""
    trail, distances = colony.trail, world.distances
    least = np.inf
    for index in range(waiting_count):
        customer = colony.waiting[index]
        colony.insertion_costs[index] = np.inf
        if load + world.demand[customer] > world.classes[BIKE, CAPACITY]:
            continue
        for place in range(size + 1):
            before = tour[place - 1] if place else 0
            after = tour[place]
            added = distances[before, customer] + distances[customer, after] - distances[before, after]
            added -= 2 * distances[0, customer]
            trail_ratio = (trail[before, customer] + trail[customer, after]) / (2 * trail[before, after])
            cost = added * trail_ratio if added <= 0 else added / trail_ratio
            if (
                cost < colony.insertion_costs[index]
                and _changed_length(world, tour, _NOWHERE, customer, place) < np.inf
            ):
                colony.insertion_costs[index] = cost
                colony.insertion_places[index] = place
        least = min(least, colony.insertion_costs[index])
    return least


@inner
def _improve(world: World, colony: Colony) -> None:
    """The local search: shake-reduce moves customers out of a random tour, and relocate and exchange shorten all."""
    tours, count = colony.tours[ROUND_BEST], colony.counts[ROUND_BEST]
    shrinking = below(colony.rng, count)  # only in the first sweep
    goes_on = True
    while goes_on:
        goes_on = shrinking != _NOWHERE
        for one in range(count):
            for other in range(count):
                if one != other and other != shrinking and tours[other, 0]:
                    goes_on |= _move_between(world, tours[one], tours[other], one == shrinking)
        shrinking = _NOWHERE
    # Close the gaps that empty tours have left.
    kept = 0
    for tour in tours[:count]:
        if tour[0]:
            for position in range(_size(tour) + 1):
                tours[kept, position] = tour[position]
            kept += 1
    colony.counts[ROUND_BEST] = kept


@inner
def _move_between(world: World, one: Ints, other: Ints, at_any_cost: bool) -> bool:
    """Make the first relocation from `one` to `other`, or exchange between them, that pays. Whether there was any."""
    to_beat = _length(world, one) + _length(world, other) - 1e-9
    is_alone = one[1] == 0  # then a relocation saves a tour
    relocation_limit = np.inf if at_any_cost or is_alone else to_beat
    for position in range(_size(one)):
        customer = one[position]
        without = _changed_length(world, one, position, 0, 0)
        for place in range(_size(other) + 1):
            if without + _changed_length(world, other, _NOWHERE, customer, place) < relocation_limit:
                _drop(one, position)
                _put(other, customer, place)
                return True
            if other[place]:
                length = _changed_length(world, other, place, customer, place)
                if (
                    length < to_beat
                    and length + _changed_length(world, one, position, other[place], position) < to_beat
                ):
                    one[position], other[place] = other[place], customer
                    return True
    return False
