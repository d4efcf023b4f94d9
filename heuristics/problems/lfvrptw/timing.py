"""The clocks of both fleets, and the cost of a plan.

The best timetable is an LP. This one takes four passes: the trucks return as early as they can and then leave as late
as they can; given that, so do the bikes. For a vehicle that meets nobody it is the best.
"""

from typing import NamedTuple

import numpy as np

from routebound.heuristics.problems.lfvrptw.visits import (
    AMOUNT,
    CLASS,
    END,
    KIND,
    NEXT,
    PLACE,
    PREVIOUS,
    ROUTE,
    SERVE,
    START,
    TOP,
    TRANSFER,
    Visits,
)
from routebound.heuristics.problems.lfvrptw.world import (
    BIKE,
    CAPACITY,
    FIXED,
    LIMIT,
    PACE,
    PER_DISTANCE,
    TRUCK,
    WAGE,
    World,
)
from routebound.instances.values.numbers import Floats2D, Ints, Ints2D
from routebound.kernels.jit import apart, inner

# The columns of `Clocks.times`: the limits on a visit's start in any timetable, and its start in ours; how long it
# takes, and that with the trip after it.
EARLIEST, LATEST, PLANNED, DURATION, _STEP, _OPENS, _CLOSES, _PUSHED, _LOAD = range(9)
BIKES, TRUCKS, WORK = range(3)  # the entries of `Clocks.tally`


class Clocks(NamedTuple):
    times: Floats2D  # [visit, column]
    # [rank, (visit, the other side of a transfer or else itself)], such that nothing waits for a later one
    order: Ints2D
    ready: Ints
    arrived: Ints
    tally: Ints


def new_clocks(visits: Visits) -> Clocks:
    size = len(visits.links)
    ready, arrived = np.zeros((2, size), np.int64)
    return Clocks(np.zeros((size, 9)), np.zeros((size, 2), np.int64), ready, arrived, np.zeros(3, np.int64))


@apart
def price(world: World, visits: Visits, clocks: Clocks) -> float:
    """The cost, or infinity if a window, a truck's capacity or the fleet is exceeded. Bikes' loads are not judged."""
    links, times, order, classes = visits.links, clocks.times, clocks.order, world.classes
    count, cost = _drive_forwards(world, visits, clocks)
    bikes, trucks = clocks.tally[BIKES], clocks.tally[TRUCKS]
    if count < 0 or bikes > classes[BIKE, LIMIT] or trucks > classes[TRUCK, LIMIT] or bikes + trucks > world.fleet:
        return np.inf
    times[0, LATEST] = times[0, PLANNED] = np.inf
    times[0, _PUSHED] = -np.inf
    for rank in range(count - 1, -1, -1):
        one, other = order[rank, 0], order[rank, 1]
        after, beside, close = links[one, NEXT], links[other, NEXT], times[one, _CLOSES]
        latest = min(close, times[after, LATEST] - times[one, _STEP], times[beside, LATEST] - times[other, _STEP])
        planned = min(close, times[after, PLANNED] - times[one, _STEP], times[beside, PLANNED] - times[other, _STEP])
        times[one, LATEST] = times[other, LATEST] = latest
        times[one, PLANNED] = times[other, PLANNED] = (
            times[one, EARLIEST] if not after and links[one, CLASS] else planned
        )
    for rank in range(count):
        one, other = order[rank, 0], order[rank, 1]
        before, beside = links[one, PREVIOUS], links[other, PREVIOUS]
        pushed = max(times[before, _PUSHED] + times[before, _STEP], times[beside, _PUSHED] + times[beside, _STEP])
        pushed = times[one, PLANNED] if not before and links[one, CLASS] else max(pushed, times[one, _OPENS])
        times[one, _PUSHED] = times[other, _PUSHED] = pushed
    for rank in range(count - 1, -1, -1):
        one, other = order[rank, 0], order[rank, 1]
        after, beside = links[one, NEXT], links[other, NEXT]
        planned = min(times[after, PLANNED] - times[one, _STEP], times[beside, PLANNED] - times[other, _STEP])
        times[one, PLANNED] = times[other, PLANNED] = (
            min(planned, times[one, _CLOSES]) if after else times[one, _PUSHED]
        )
        if not links[one, PREVIOUS]:
            cost += classes[links[one, CLASS], WAGE] * (times[one + 1, PLANNED] - times[one, PLANNED])
    return cost


@inner
def _drive_forwards(world: World, visits: Visits, clocks: Clocks) -> tuple[int, float]:
    """The earliest starts, and the order. Returns its length, or -1; and the cost without the wages."""
    links, times, order, ready, classes = visits.links, clocks.times, clocks.order, clocks.ready, world.classes
    count, routes, waiting, cost = 0, 0, 0, 0.0
    clocks.tally[BIKES] = clocks.tally[TRUCKS] = 0
    stamp = clocks.tally[WORK] = clocks.tally[WORK] + links[0, TOP]
    for route in range(visits.first_pair, links[0, TOP], 2):
        if links[route, KIND] == START:
            times[route, EARLIEST] = times[route, _OPENS] = world.opens[0]
            times[route, _CLOSES], times[route, DURATION], times[route, _LOAD] = world.closes[0], 0.0, 0.0
            order[count, 0] = order[count, 1] = ready[routes] = route
            count, routes, cost = count + 1, routes + 1, cost + classes[links[route, CLASS], FIXED]
            clocks.tally[links[route, CLASS]] += 1
    while routes:
        routes -= 1
        visit = ready[routes]
        vehicle, route = links[visit, CLASS], links[visit, ROUTE]
        pace, rate, load = classes[vehicle, PACE], classes[vehicle, PER_DISTANCE], times[route, _LOAD]
        while links[visit, KIND] != END:
            after = other = links[visit, NEXT]
            kind, place, amount = links[after, KIND], links[after, PLACE], visits.amounts[after, AMOUNT]
            length = world.distances[links[visit, PLACE], place]
            step = times[visit, _STEP] = times[visit, DURATION] + pace * length
            opens, closes = (world.opens[place], world.closes[place]) if kind == SERVE else (0.0, world.closes[0])
            start, cost, load = max(times[visit, EARLIEST] + step, opens), cost + rate * length, load + amount
            times[after, DURATION] = world.service[place] if kind == SERVE else world.handling * amount
            times[after, _OPENS], times[after, _CLOSES], times[route, _LOAD] = opens, closes, load
            if start > closes or (vehicle == TRUCK and load > classes[TRUCK, CAPACITY]):
                return -1, cost
            if kind == TRANSFER:
                other = after ^ 1
                if clocks.arrived[other] != stamp:
                    clocks.arrived[after], times[after, EARLIEST], waiting = stamp, start, waiting + 1
                    break
                start = times[other, EARLIEST] = max(start, times[other, EARLIEST])
                ready[routes], routes, waiting = other, routes + 1, waiting - 1
            times[after, EARLIEST], order[count, 0], order[count, 1] = start, after, other
            count, visit = count + 1, after
    return -1 if waiting else count, cost
