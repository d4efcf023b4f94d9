"""Putting a customer, a reload, or both into a plan. Ways are ranked by an estimate, and the best few are priced."""

from typing import NamedTuple

import numpy as np

from routebound.heuristics.problems.lfvrptw.timing import (
    DURATION,
    EARLIEST,
    LATEST,
    PLANNED,
    TRUCKS,
    WORK,
    Clocks,
    new_clocks,
    price,
)
from routebound.heuristics.problems.lfvrptw.visits import (
    CLASS,
    DELIVERED,
    END,
    KIND,
    NEXT,
    OUT,
    PLACE,
    RELOAD,
    ROUTE,
    SAVED,
    TOP,
    TRANSFER,
    TRIP_LOAD,
    WORKING,
    Visits,
    copy,
    link,
    new_pair,
    new_route,
    new_visits,
    restock,
    serve,
)
from routebound.heuristics.problems.lfvrptw.world import (
    BIKE,
    CAPACITY,
    FIXED,
    LIMIT,
    NEAR_PLACES,
    PACE,
    PER_DISTANCE,
    RATE,
    TRUCK,
    WAGE,
    World,
)
from routebound.instances.values.numbers import Floats, Ints, Ints2D
from routebound.kernels.jit import apart, inner
from routebound.kernels.rng import Rng, seeded, uniform

# A way: after which visit, or minus 1 minus the class for a new route; where the reload goes; and its place and giver.
_AFTER, _WHEN, _PLACE, _GIVER = range(4)
_NO_RELOAD, _RELOAD_FIRST, _RELOAD_AFTER = range(3)
_DEPOT, _NEW_TRUCK = 0, -1  # givers that are no truck's visit
_WAYS, _PRICED = 6, 2
_BLINK_RATE = 0.03
_MISMATCH = 0.25  # the share of the time between two vehicles' plans for a meeting that is expected to be lost


class Bench(NamedTuple):
    visits: Visits
    clocks: Clocks
    ways: Ints2D  # [rank, column]
    estimates: Floats
    truck_visits: Ints
    paid_trucks: Ints  # one entry: up to this many trucks are paid for, used or not
    rng: Rng


def new_bench(world: World, seed: int) -> Bench:
    visits, ways = new_visits(len(world.demand)), np.zeros((_WAYS + 1, 4), np.int64)
    scratch = np.zeros(_WAYS + 1), np.zeros(len(visits.links), np.int64), np.zeros(1, np.int64)
    return Bench(visits, new_clocks(visits), ways, *scratch, seeded(seed))


@inner
def cost_of(world: World, bench: Bench) -> float:
    """With the trucks that are paid for but idle."""
    cost = price(world, bench.visits, bench.clocks)
    return float(cost + world.classes[TRUCK, FIXED] * max(0, bench.paid_trucks[0] - bench.clocks.tally[TRUCKS]))


@apart
def insert(world: World, bench: Bench, customer: int, trip: int, cost: float, most: float, reloading: bool) -> float:
    """Put a customer where it costs least; or, if that is 0, a reload into the trip that opens with the visit `trip`.

    The clocks are those of the plan, which costs `cost`. Returns the new cost, or infinity unless that is under `most`.
    """
    for rank in range(_WAYS + 1):
        bench.estimates[rank] = np.inf
    trucks = _list_truck_visits(world, bench) if reloading else -1
    if customer:
        _offer_customer(world, bench, customer, trucks)
    else:
        _offer_splits(world, bench, trip, trucks)
    best, applied, feasible = -1, -1, 0
    copy(bench.visits, WORKING, SAVED)
    for rank in range(_WAYS + 2):
        way = rank if rank <= _WAYS else best
        if rank <= _WAYS and (feasible >= _PRICED or not bench.estimates[rank] * 0.7 + cost < most):
            continue
        if way == applied:
            break
        if applied >= 0:
            copy(bench.visits, SAVED, WORKING)
        if way >= 0:
            _apply(world, bench.visits, bench.ways[way], customer)
        new, applied = cost_of(world, bench), way
        feasible += new < np.inf
        if new < most:
            best, most = way, new
    return most if best >= 0 else np.inf


@inner
def _apply(world: World, visits: Visits, way: Ints, customer: int) -> None:
    after = way[_AFTER] if way[_AFTER] > 0 else new_route(visits, -1 - way[_AFTER])
    if customer:
        serve(world, visits, customer, after)
    if way[_WHEN] != _NO_RELOAD:
        at_depot = way[_GIVER] == _DEPOT
        reload = new_pair(visits, RELOAD if at_depot else TRANSFER, OUT if at_depot else TRANSFER, way[_PLACE])
        link(visits, reload, after if way[_WHEN] == _RELOAD_FIRST else customer)
        if not at_depot:
            link(visits, reload + 1, way[_GIVER] if way[_GIVER] > 0 else new_route(visits, way[_GIVER] + 2))
    restock(world, visits, visits.links[after, ROUTE])


@inner
def _offer(bench: Bench, estimate: float, way: tuple[int, int, int, int]) -> None:
    if estimate < bench.estimates[_WAYS - 1] and uniform(bench.rng) >= _BLINK_RATE:
        _rank(bench, estimate, way, _WAYS - 1)


@inner
def _rank(bench: Bench, estimate: float, way: tuple[int, int, int, int], rank: int) -> None:
    while rank and bench.estimates[rank - 1] > estimate:
        bench.estimates[rank] = bench.estimates[rank - 1]
        for column in range(4):
            bench.ways[rank, column] = bench.ways[rank - 1, column]
        rank -= 1
    bench.estimates[rank] = estimate
    for column in range(4):
        bench.ways[rank, column] = way[column]


@inner
def _list_truck_visits(world: World, bench: Bench) -> int:
    links, count = bench.visits.links, 0
    for visit in range(1, links[0, TOP] if world.transfers else 0):
        bench.truck_visits[count] = visit
        count += (links[visit, CLASS] == TRUCK) & (links[visit, KIND] != OUT) & (links[visit, KIND] != END)
    return count


@inner
def _new_vehicle_cost(world: World, bench: Bench, vehicle: int, place: int) -> float:
    if bench.clocks.tally[vehicle] >= world.classes[vehicle, LIMIT]:
        return np.inf
    paid = vehicle == TRUCK and bench.clocks.tally[TRUCKS] < bench.paid_trucks[0]
    trip = world.classes[vehicle, RATE] * (world.distances[0, place] + world.distances[place, 0])
    return float(trip + (0.0 if paid else world.classes[vehicle, FIXED]))


@inner
def _offer_customer(world: World, bench: Bench, customer: int, trucks: int) -> None:
    links, amounts, times, classes = bench.visits.links, bench.visits.amounts, bench.clocks.times, world.classes
    opens, closes, service, demand = (
        world.opens[customer],
        world.closes[customer],
        world.service[customer],
        world.demand[customer],
    )
    room = classes[BIKE, CAPACITY] - demand if customer < world.first_pin else -1.0
    bench.clocks.tally[WORK] += links[0, TOP]
    for visit in range(1, links[0, TOP]):
        vehicle, after = links[visit, CLASS], links[visit, NEXT]
        if links[visit, KIND] == OUT or not after or times[visit, EARLIEST] > closes or times[after, LATEST] < opens:
            continue
        if not (world.parking[customer] if vehicle == TRUCK else room >= 0):
            continue
        origin, onward, pace, wage = (
            links[visit, PLACE],
            links[after, PLACE],
            classes[vehicle, PACE],
            classes[vehicle, WAGE],
        )
        there, on = world.distances[origin, customer], world.distances[customer, onward]
        lead, trail = times[visit, DURATION] + pace * there, service + pace * on
        first, last = max(times[visit, EARLIEST] + lead, opens), min(times[after, LATEST] - trail, closes)
        if first > last:
            continue
        waits = max(0.0, opens - lead - times[visit, LATEST]) + max(0.0, times[after, EARLIEST] - trail - closes)
        longer = lead + trail + waits - times[after, PLANNED] + times[visit, PLANNED]
        estimate = classes[vehicle, PER_DISTANCE] * (there + on - world.distances[origin, onward]) + wage * max(
            0.0, longer
        )
        if estimate >= bench.estimates[_WAYS - 1]:
            continue
        load, delivered = amounts[visit, TRIP_LOAD], amounts[visit, DELIVERED]
        if vehicle == TRUCK or load <= room:
            _offer(bench, estimate, (visit, _NO_RELOAD, 0, 0))
        elif trucks >= 0:
            leaves, due = times[visit, EARLIEST] + times[visit, DURATION], times[after, LATEST]
            planned = times[visit, PLANNED] + times[visit, DURATION]
            for when in range(_RELOAD_FIRST, _RELOAD_AFTER + 1):
                if when == _RELOAD_FIRST and load - delivered <= room and delivered > 0:
                    gap = origin, customer, leaves, last, planned, load - delivered + demand
                elif when == _RELOAD_AFTER and delivered <= room and load > delivered:
                    gap = (
                        customer,
                        onward,
                        first + service,
                        due,
                        max(planned + pace * there, opens) + service,
                        load - delivered,
                    )
                else:
                    continue
                _offer_meeting(world, bench, estimate, visit, when, gap, trucks)
    # A vehicle of its own always keeps a rank, since every other way may turn out to be late.
    for vehicle in range(2):
        rank = _WAYS - 1 + vehicle
        if (room >= 0 if vehicle == BIKE else world.parking[customer]) and demand <= classes[vehicle, CAPACITY]:
            alone = _new_vehicle_cost(world, bench, vehicle, customer) + classes[vehicle, WAGE] * service
            _rank(bench, alone, (-1 - vehicle, _NO_RELOAD, 0, 0), rank)


@inner
def _offer_splits(world: World, bench: Bench, visit: int, trucks: int) -> None:
    links, amounts, times, capacity = (
        bench.visits.links,
        bench.visits.amounts,
        bench.clocks.times,
        world.classes[BIKE, CAPACITY],
    )
    load = amounts[visit, TRIP_LOAD]
    while amounts[visit, DELIVERED] <= capacity:
        after, rest, duration = links[visit, NEXT], load - amounts[visit, DELIVERED], times[visit, DURATION]
        if rest <= capacity and trucks >= 0:
            leaves, planned = times[visit, EARLIEST] + duration, times[visit, PLANNED] + duration
            gap = links[visit, PLACE], links[after, PLACE], leaves, times[after, LATEST], planned, rest
            _offer_meeting(world, bench, 0.0, visit, _RELOAD_FIRST, gap, trucks)
        visit = after


@apart
def _offer_meeting(
    world: World,
    bench: Bench,
    estimate: float,
    after: int,
    when: int,
    gap: tuple[int, int, float, float, float, float],
    trucks: int,
) -> None:
    """The best reload for a bike on its way between two places: when it can leave, when it is due, when it plans to
    leave, and how much it needs."""
    origin, onward, leaves, due, planned, amount = gap
    links, times, distances, bike, truck = (
        bench.visits.links,
        bench.clocks.times,
        world.distances,
        world.classes[BIKE],
        world.classes[TRUCK],
    )
    handling, direct = world.handling * amount, distances[origin, onward]
    estimate += bike[WAGE] * handling
    least, best_place, giver, detour = bench.estimates[_WAYS - 1], 0, -2, distances[origin, 0] + distances[0, onward]
    if world.depot_reloads and leaves + bike[PACE] * detour + handling <= due:
        total = estimate + bike[RATE] * (detour - direct)
        least, giver = min(least, total), _DEPOT if total < least else giver
    estimate += truck[WAGE] * handling
    bench.clocks.tally[WORK] += 3 * trucks
    for turn in range(trucks + 1 if world.transfers else 0):
        visit = bench.truck_visits[turn] if turn < trucks else _NEW_TRUCK
        following = links[visit, NEXT] if turn < trucks else 0
        if following and (times[visit, EARLIEST] > due or times[following, LATEST] < leaves):
            continue
        here, there = (links[visit, PLACE], links[following, PLACE]) if following else (0, 0)
        for choice in range(2 + 2 * NEAR_PLACES):
            near = world.places[onward if choice & 1 else origin, (choice >> 1) % NEAR_PLACES]
            place = near if choice < 2 * NEAR_PLACES else there if choice & 1 else here
            to, on = distances[origin, place], distances[place, onward]
            total = estimate + bike[RATE] * (to + on - direct)
            first, last = leaves + bike[PACE] * to, due - bike[PACE] * on - handling
            if not place or total >= least or first > last:
                continue
            if not following:
                total += _new_vehicle_cost(world, bench, visit + 2, place)
            else:
                lead = times[visit, DURATION] + truck[PACE] * distances[here, place]
                trail = handling + truck[PACE] * distances[place, there]
                if max(first, times[visit, EARLIEST] + lead) > min(last, times[following, LATEST] - trail):
                    continue
                from_, until, wish = (
                    times[visit, PLANNED] + lead,
                    times[following, PLANNED] - trail,
                    planned + bike[PACE] * to,
                )
                total += truck[PER_DISTANCE] * (
                    distances[here, place] + distances[place, there] - distances[here, there]
                )
                total += truck[WAGE] * (max(0.0, from_ - until) - handling)
                total += _MISMATCH * bike[WAGE] * max(0.0, min(from_, until) - wish, wish - max(from_, until))
            if total < least:
                least, best_place, giver = total, place, visit
    if giver > -2:
        _offer(bench, least, (after, when, best_place, giver))
