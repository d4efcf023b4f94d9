"""The clocks of both fleets, and the cost of a plan.

The best timetable is an LP. This one takes four passes: the trucks return as early as they can and then leave as late
as they can; given that, so do the bikes. For a vehicle that meets nobody it is the best.
"""

from typing import NamedTuple

import numpy as np

from routebound.heuristics.problems.lfvrptw.visits import (
    ACTION,
    AMOUNT,
    CLASS,
    END,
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

# The columns of `Clocks.times`.
EARLIEST = 0  # the visit's earliest start in any timetable
LATEST = 1  # and its latest
PLANNED = 2  # its start in ours
DURATION = 3  # how long it takes
_STEP = 4  # that, with the leg after it
_OPENS = 5
_CLOSES = 6
_PUSHED = 7  # its earliest start once the trucks leave as planned
_LOAD = 8  # of a route's start: what the route has handled so far
_COLUMNS = 9

BIKES, TRUCKS, WORK = range(3)  # the entries of `Clocks.tally`. The first two are indexed by the class too
_VISIT, _PARTNER = range(2)  # the columns of `Clocks.order`. The partner is a transfer's other side, or else itself
_INFEASIBLE = -1


class Clocks(NamedTuple):
    """The timetable of the plan that was last costed."""

    times: Floats2D  # [visit, column]
    order: Ints2D  # [rank, column]: the visits, in such an order that none waits for a later one
    ready: Ints  # scratch: a stack of the visits from which a vehicle can drive on
    arrived: Ints  # scratch, by visit: the stamp of the last costing in which a vehicle waited there for its partner
    tally: Ints


def new_clocks(visits: Visits) -> Clocks:
    size = len(visits.links)
    return Clocks(
        times=np.zeros((size, _COLUMNS)),
        order=np.zeros((size, 2), np.int64),
        ready=np.zeros(size, np.int64),
        arrived=np.zeros(size, np.int64),
        tally=np.zeros(3, np.int64),
    )


@apart
def time_and_cost(world: World, visits: Visits, clocks: Clocks) -> float:
    """Work out the working plan's timetable, and return its cost.

    That is infinite if a window, a truck's capacity or the fleet is exceeded. Bikes' loads are not judged.
    """
    links, times, order, classes = visits.links, clocks.times, clocks.order, world.classes
    count, cost = _drive_forwards(world, visits, clocks)
    bikes, trucks = clocks.tally[BIKES], clocks.tally[TRUCKS]
    is_fleet_exceeded = bikes > classes[BIKE, LIMIT] or trucks > classes[TRUCK, LIMIT] or bikes + trucks > world.fleet
    if count == _INFEASIBLE or is_fleet_exceeded:
        return np.inf
    # Visit 0 comes after each route's end and before its start, and holds nothing back.
    times[0, LATEST] = times[0, PLANNED] = np.inf
    times[0, _PUSHED] = -np.inf

    # Backwards: the latest starts, and the latest with which each truck still returns at its earliest.
    for rank in range(count - 1, -1, -1):
        visit, partner = order[rank, _VISIT], order[rank, _PARTNER]
        latest = min(times[visit, _CLOSES], _latest_start(links, times, visit, partner, LATEST))
        planned = min(times[visit, _CLOSES], _latest_start(links, times, visit, partner, PLANNED))
        if not links[visit, NEXT] and links[visit, CLASS] == TRUCK:
            planned = times[visit, EARLIEST]
        times[visit, LATEST] = times[partner, LATEST] = latest
        times[visit, PLANNED] = times[partner, PLANNED] = planned

    # Forwards: the earliest starts, given that the trucks leave as planned.
    for rank in range(count):
        visit, partner = order[rank, _VISIT], order[rank, _PARTNER]
        before, before_partner = links[visit, PREVIOUS], links[partner, PREVIOUS]
        arrival = times[before, _PUSHED] + times[before, _STEP]
        partners_arrival = times[before_partner, _PUSHED] + times[before_partner, _STEP]
        pushed = max(arrival, partners_arrival, times[visit, _OPENS])
        if not before and links[visit, CLASS] == TRUCK:
            pushed = times[visit, PLANNED]
        times[visit, _PUSHED] = times[partner, _PUSHED] = pushed

    # Backwards: everyone returns by then, and leaves as late as that allows.
    for rank in range(count - 1, -1, -1):
        visit, partner = order[rank, _VISIT], order[rank, _PARTNER]
        planned = min(_latest_start(links, times, visit, partner, PLANNED), times[visit, _CLOSES])
        if not links[visit, NEXT]:
            planned = times[visit, _PUSHED]
        times[visit, PLANNED] = times[partner, PLANNED] = planned
        if not links[visit, PREVIOUS]:
            cost += classes[links[visit, CLASS], WAGE] * (times[visit + 1, PLANNED] - times[visit, PLANNED])
    return cost


@inner
def _latest_start(links: Ints2D, times: Floats2D, visit: int, partner: int, column: int) -> float:
    """The latest start of a visit and its partner such that their next visits start by their times in `column`."""
    after, after_partner = links[visit, NEXT], links[partner, NEXT]
    return float(min(times[after, column] - times[visit, _STEP], times[after_partner, column] - times[partner, _STEP]))


@inner
def _drive_forwards(world: World, visits: Visits, clocks: Clocks) -> tuple[int, float]:
    """Fill in the earliest starts and `clocks.order`. Returns its length or _INFEASIBLE, and the cost without wages.

    Each vehicle drives on until it ends its route, or comes to a transfer whose partner is not there yet.
    """
    links, times, order, ready, classes = visits.links, clocks.times, clocks.order, clocks.ready, world.classes
    clocks.tally[BIKES] = clocks.tally[TRUCKS] = 0
    clocks.tally[WORK] += links[0, TOP]
    stamp = clocks.tally[WORK]
    count = 0
    cost = 0.0
    for route in range(visits.first_pair, links[0, TOP], 2):
        if links[route, ACTION] == START:
            times[route, EARLIEST] = times[route, _OPENS] = world.opens[0]
            times[route, _CLOSES] = world.closes[0]
            times[route, DURATION] = 0.0
            times[route, _LOAD] = 0.0
            order[count, _VISIT] = order[count, _PARTNER] = route
            ready[count] = route
            count += 1
            cost += classes[links[route, CLASS], FIXED]
            clocks.tally[links[route, CLASS]] += 1
    ready_count = count
    waiting = 0
    while ready_count:
        ready_count -= 1
        visit = ready[ready_count]
        vehicle_class, route = links[visit, CLASS], links[visit, ROUTE]
        pace, per_distance = classes[vehicle_class, PACE], classes[vehicle_class, PER_DISTANCE]
        load = times[route, _LOAD]
        while links[visit, ACTION] != END:
            after = links[visit, NEXT]
            action, place = links[after, ACTION], links[after, PLACE]
            amount = visits.amounts[after, AMOUNT]
            length = world.distances[links[visit, PLACE], place]
            step = times[visit, DURATION] + pace * length
            if action == SERVE:
                opens, closes = world.opens[place], world.closes[place]
                duration = world.service[place]
            else:
                opens, closes = 0.0, world.closes[0]
                duration = world.handling * amount
            start = max(times[visit, EARLIEST] + step, opens)
            cost += per_distance * length
            load += amount
            times[visit, _STEP] = step
            times[after, DURATION] = duration
            times[after, _OPENS] = opens
            times[after, _CLOSES] = closes
            times[route, _LOAD] = load
            if start > closes or (vehicle_class == TRUCK and load > classes[TRUCK, CAPACITY]):
                return _INFEASIBLE, cost
            partner = after
            if action == TRANSFER:
                partner = after ^ 1
                if clocks.arrived[partner] != stamp:
                    clocks.arrived[after] = stamp
                    times[after, EARLIEST] = start
                    waiting += 1
                    break
                start = max(start, times[partner, EARLIEST])
                times[partner, EARLIEST] = start
                ready[ready_count] = partner
                ready_count += 1
                waiting -= 1
            times[after, EARLIEST] = start
            order[count, _VISIT] = after
            order[count, _PARTNER] = partner
            count += 1
            visit = after
    if waiting:  # some wait for one another in a circle
        return _INFEASIBLE, cost
    return count, cost
