"""Putting a customer, a reload, or both into a plan.

The possible *insertions* are ranked by an estimate of what they add. The best few are then made and costed exactly.
"""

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
    time_and_cost,
)
from routebound.heuristics.problems.lfvrptw.visits import (
    ACTION,
    CLASS,
    DELIVERED,
    END,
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

# The columns of an insertion.
_AFTER = 0  # the visit after which it goes, or `_new_route_code` of a class
_WHEN = 1  # one of the three below
_PLACE = 2  # of the reload
_GIVER = 3  # of the reload: the truck's visit after which the transfer goes, or one of the three further below
_COLUMNS = 4
_NO_RELOAD, _RELOAD_FIRST, _RELOAD_AFTER = range(3)  # before or after the customer
_DEPOT, _NEW_TRUCK, _NOBODY = 0, -1, -2

_RANKED = 6  # insertions. One more rank is for a new vehicle
_COSTED = 2  # feasible insertions that are costed exactly
_OPTIMISM = 0.7  # an insertion is tried only if this share of its estimate would do
_BLINK_RATE = 0.03  # the share of insertions that are skipped at random, as in SISR
_MISMATCH = 0.25  # the share of the time between two vehicles' plans for a meeting that is expected to be lost
_NO_RELOADS = -1  # in place of the number of trucks' visits: no reload may be added
_NONE = -1  # in place of a rank

Insertion = tuple[int, int, int, int]
# A bike's leg on which it may reload: from where and to where, when it can leave, when it is due, when it plans to
# leave, and how much it needs.
Leg = tuple[int, int, float, float, float, float]


class Workspace(NamedTuple):
    """A plan with its timetable, and the scratch for inserting into it."""

    visits: Visits
    clocks: Clocks
    insertions: Ints2D  # [rank, column]
    estimates: Floats  # by rank, rising
    truck_visits: Ints  # those after which a transfer may go
    paid_trucks: Ints  # one entry: up to this many trucks are paid for, used or not
    rng: Rng


def new_workspace(world: World, seed: int) -> Workspace:
    visits = new_visits(len(world.demand))
    return Workspace(
        visits=visits,
        clocks=new_clocks(visits),
        insertions=np.zeros((_RANKED + 1, _COLUMNS), np.int64),
        estimates=np.zeros(_RANKED + 1),
        truck_visits=np.zeros(len(visits.links), np.int64),
        paid_trucks=np.zeros(1, np.int64),
        rng=seeded(seed),
    )


@inner
def idle_trucks_cost(world: World, workspace: Workspace) -> float:
    """The cost of the trucks that are paid for, but idle in the plan that was last costed."""
    return float(world.classes[TRUCK, FIXED] * max(0, workspace.paid_trucks[0] - workspace.clocks.tally[TRUCKS]))


@inner
def cost_of(world: World, workspace: Workspace) -> float:
    """The working plan's cost, with that of the idle trucks."""
    cost = time_and_cost(world, workspace.visits, workspace.clocks)
    return cost + idle_trucks_cost(world, workspace)


@apart
def insert(
    world: World, workspace: Workspace, customer: int, trip: int, cost: float, limit: float, may_reload: bool
) -> float:
    """Put a customer where it costs least; or, if that is 0, a reload into the trip that opens with the visit `trip`.

    The clocks must be those of the plan, which costs `cost`. Returns the new cost if that is under `limit`. Otherwise
    it returns infinity, and the plan is as it was.
    """
    for rank in range(_RANKED + 1):
        workspace.estimates[rank] = np.inf
    truck_visits = _list_truck_visits(world, workspace) if may_reload else _NO_RELOADS
    if customer:
        _offer_customer(world, workspace, customer, truck_visits)
    else:
        _offer_splits(world, workspace, trip, truck_visits)
    copy(workspace.visits, WORKING, SAVED)
    best = applied = _NONE
    feasible = 0
    # Each turn tries one rank, and the last returns to the best. One loop for both keeps the compiled code small.
    for turn in range(_RANKED + 2):
        rank = best
        if turn <= _RANKED:
            rank = turn
            if feasible >= _COSTED or not workspace.estimates[rank] * _OPTIMISM + cost < limit:
                continue
        if rank == applied:
            break
        if applied != _NONE:
            copy(workspace.visits, SAVED, WORKING)
        if rank != _NONE:
            _apply(world, workspace.visits, workspace.insertions[rank], customer)
        applied = rank
        new_cost = cost_of(world, workspace)
        if new_cost < np.inf:
            feasible += 1
        if new_cost < limit:
            best, limit = rank, new_cost
    return np.inf if best == _NONE else limit


@inner
def _new_route_code(vehicle_class: int) -> int:
    """A negative number that stands for a new route of this class. The function is its own inverse."""
    return -1 - vehicle_class


@inner
def _apply(world: World, visits: Visits, insertion: Ints, customer: int) -> None:
    after, giver = insertion[_AFTER], insertion[_GIVER]
    if after < 0:
        after = new_route(visits, _new_route_code(after))
    if customer:
        serve(world, visits, customer, after)
    if insertion[_WHEN] != _NO_RELOAD:
        before_reload = after if insertion[_WHEN] == _RELOAD_FIRST else customer
        if giver == _DEPOT:
            link(visits, new_pair(visits, RELOAD, OUT, insertion[_PLACE]), before_reload)
        else:
            transfer = new_pair(visits, TRANSFER, TRANSFER, insertion[_PLACE])
            link(visits, transfer, before_reload)
            if giver == _NEW_TRUCK:
                giver = new_route(visits, TRUCK)
            link(visits, transfer + 1, giver)
    restock(world, visits, visits.links[after, ROUTE])


@inner
def _offer(workspace: Workspace, estimate: float, insertion: Insertion) -> None:
    """Rank an insertion if it is among the best so far, unless it is skipped at random."""
    if estimate < workspace.estimates[_RANKED - 1] and uniform(workspace.rng) >= _BLINK_RATE:
        _rank(workspace, estimate, insertion, _RANKED - 1)


@inner
def _rank(workspace: Workspace, estimate: float, insertion: Insertion, rank: int) -> None:
    """Drop the insertion at `rank`, and sort a new one in."""
    while rank and workspace.estimates[rank - 1] > estimate:
        workspace.estimates[rank] = workspace.estimates[rank - 1]
        for column in range(_COLUMNS):
            workspace.insertions[rank, column] = workspace.insertions[rank - 1, column]
        rank -= 1
    workspace.estimates[rank] = estimate
    for column in range(_COLUMNS):
        workspace.insertions[rank, column] = insertion[column]


@inner
def _list_truck_visits(world: World, workspace: Workspace) -> int:
    """Fill in `workspace.truck_visits`, and return how many there are."""
    if not world.transfers:
        return 0
    links = workspace.visits.links
    count = 0
    for visit in range(1, links[0, TOP]):
        workspace.truck_visits[count] = visit  # it stays only if it is counted, which needs no jump
        is_wanted = (links[visit, CLASS] == TRUCK) & (links[visit, ACTION] != OUT) & (links[visit, ACTION] != END)
        count += 1 if is_wanted else 0
    return count


@inner
def _new_vehicle_cost(world: World, workspace: Workspace, vehicle_class: int, place: int) -> float:
    """What one more vehicle costs that drives to a place and back. Infinite if there is none left."""
    tally, rates = workspace.clocks.tally, world.classes[vehicle_class]
    if tally[vehicle_class] >= rates[LIMIT]:
        return np.inf
    cost = rates[RATE] * (world.distances[0, place] + world.distances[place, 0])
    is_paid = vehicle_class == TRUCK and tally[TRUCKS] < workspace.paid_trucks[0]
    if not is_paid:
        cost += rates[FIXED]
    return float(cost)


@inner
def _offer_customer(world: World, workspace: Workspace, customer: int, truck_visits: int) -> None:
    """Offer the customer's insertion after each visit, with a reload where a bike would be overloaded."""
    links, amounts = workspace.visits.links, workspace.visits.amounts
    times, classes = workspace.clocks.times, world.classes
    opens, closes = world.opens[customer], world.closes[customer]
    service, demand = world.service[customer], world.demand[customer]
    other_load = classes[BIKE, CAPACITY] - demand  # the most that a trip can carry beside this customer's
    suits_bike = other_load >= 0 and customer < world.first_pin
    suits_truck = world.parking[customer]
    workspace.clocks.tally[WORK] += links[0, TOP]
    for visit in range(1, links[0, TOP]):
        vehicle_class, after = links[visit, CLASS], links[visit, NEXT]
        if links[visit, ACTION] == OUT or not after or times[visit, EARLIEST] > closes or times[after, LATEST] < opens:
            continue
        is_suited = suits_truck if vehicle_class == TRUCK else suits_bike
        if not is_suited:
            continue
        origin, onward = links[visit, PLACE], links[after, PLACE]
        pace = classes[vehicle_class, PACE]
        distance_in, distance_out = world.distances[origin, customer], world.distances[customer, onward]
        time_in = times[visit, DURATION] + pace * distance_in  # from the start of one visit to that of the next
        time_out = service + pace * distance_out
        earliest = max(times[visit, EARLIEST] + time_in, opens)
        latest = min(times[after, LATEST] - time_out, closes)
        if earliest > latest:
            continue
        wait_before = max(0.0, opens - time_in - times[visit, LATEST])
        wait_after = max(0.0, times[after, EARLIEST] - time_out - closes)
        added_time = time_in + time_out + (wait_before + wait_after) - times[after, PLANNED] + times[visit, PLANNED]
        detour = distance_in + distance_out - world.distances[origin, onward]
        estimate = classes[vehicle_class, PER_DISTANCE] * detour + classes[vehicle_class, WAGE] * max(0.0, added_time)
        if estimate >= workspace.estimates[_RANKED - 1]:
            continue

        load, delivered = amounts[visit, TRIP_LOAD], amounts[visit, DELIVERED]
        if vehicle_class == TRUCK or load <= other_load:
            _offer(workspace, estimate, (visit, _NO_RELOAD, 0, 0))
        elif truck_visits != _NO_RELOADS:
            rest = load - delivered
            planned = times[visit, PLANNED] + times[visit, DURATION]
            if rest <= other_load and delivered > 0:
                leaves = times[visit, EARLIEST] + times[visit, DURATION]
                leg = origin, customer, leaves, latest, planned, rest + demand
                _offer_reload(world, workspace, estimate, visit, _RELOAD_FIRST, leg, truck_visits)
            if delivered <= other_load and rest > 0:
                planned = max(planned + pace * distance_in, opens) + service
                leg = customer, onward, earliest + service, times[after, LATEST], planned, rest
                _offer_reload(world, workspace, estimate, visit, _RELOAD_AFTER, leg, truck_visits)

    # A new vehicle of each class always gets a rank, since every other insertion may turn out to be late.
    for vehicle_class in range(2):
        is_suited = suits_truck if vehicle_class == TRUCK else suits_bike
        if is_suited and demand <= classes[vehicle_class, CAPACITY]:
            estimate = _new_vehicle_cost(world, workspace, vehicle_class, customer)
            estimate += classes[vehicle_class, WAGE] * service
            _rank(workspace, estimate, (_new_route_code(vehicle_class), _NO_RELOAD, 0, 0), _RANKED - 1 + vehicle_class)


@inner
def _offer_splits(world: World, workspace: Workspace, visit: int, truck_visits: int) -> None:
    """Offer each reload that splits the overloaded trip from `visit` into two that a bike can carry."""
    if truck_visits == _NO_RELOADS:
        return
    links, amounts, times = workspace.visits.links, workspace.visits.amounts, workspace.clocks.times
    capacity = world.classes[BIKE, CAPACITY]
    load = amounts[visit, TRIP_LOAD]
    while amounts[visit, DELIVERED] <= capacity:
        after = links[visit, NEXT]
        rest = load - amounts[visit, DELIVERED]
        if rest <= capacity:
            leaves = times[visit, EARLIEST] + times[visit, DURATION]
            planned = times[visit, PLANNED] + times[visit, DURATION]
            leg = links[visit, PLACE], links[after, PLACE], leaves, times[after, LATEST], planned, rest
            _offer_reload(world, workspace, 0.0, visit, _RELOAD_FIRST, leg, truck_visits)
        visit = after


@apart
def _offer_reload(
    world: World, workspace: Workspace, estimate: float, after: int, when: int, leg: Leg, truck_visits: int
) -> None:
    """Offer the best reload on a bike's leg: at the depot, from a truck between two of its visits, or from a new truck.

    `estimate` is what the insertion adds without the reload.
    """
    origin, onward, leaves, due, planned, amount = leg
    links, times, distances = workspace.visits.links, workspace.clocks.times, world.distances
    bike, truck = world.classes[BIKE], world.classes[TRUCK]
    handling = world.handling * amount
    direct = distances[origin, onward]
    estimate += bike[WAGE] * handling
    least = workspace.estimates[_RANKED - 1]
    best_place, best_giver = 0, _NOBODY
    by_depot = distances[origin, 0] + distances[0, onward]
    if world.depot_reloads and leaves + bike[PACE] * by_depot + handling <= due:
        total = estimate + bike[RATE] * (by_depot - direct)
        if total < least:
            least, best_giver = total, _DEPOT

    estimate += truck[WAGE] * handling
    workspace.clocks.tally[WORK] += 3 * truck_visits
    givers = truck_visits + 1 if world.transfers else 0  # the last is a new truck
    for turn in range(givers):
        giver = _NEW_TRUCK
        following = truck_origin = truck_onward = 0
        if turn < truck_visits:
            giver = workspace.truck_visits[turn]
            following = links[giver, NEXT]
            if times[giver, EARLIEST] > due or times[following, LATEST] < leaves:
                continue
            truck_origin, truck_onward = links[giver, PLACE], links[following, PLACE]
        # The places to meet come in pairs: near either end of the bike's leg, and last at either end of the truck's.
        for choice in range(2 * NEAR_PLACES + 2):
            is_onward = choice & 1
            if choice < 2 * NEAR_PLACES:
                place = world.places[onward if is_onward else origin, choice >> 1]
            else:
                place = truck_onward if is_onward else truck_origin
            distance_in, distance_out = distances[origin, place], distances[place, onward]
            total = estimate + bike[RATE] * (distance_in + distance_out - direct)
            earliest = leaves + bike[PACE] * distance_in
            latest = due - bike[PACE] * distance_out - handling
            if not place or total >= least or earliest > latest:
                continue
            if giver == _NEW_TRUCK:
                total += _new_vehicle_cost(world, workspace, TRUCK, place)
            else:
                truck_in, truck_out = distances[truck_origin, place], distances[place, truck_onward]
                time_in = times[giver, DURATION] + truck[PACE] * truck_in
                time_out = handling + truck[PACE] * truck_out
                if max(earliest, times[giver, EARLIEST] + time_in) > min(latest, times[following, LATEST] - time_out):
                    continue
                # As planned, the truck can meet from one time until another, and the bike comes at a third.
                truck_from = times[giver, PLANNED] + time_in
                truck_until = times[following, PLANNED] - time_out
                bike_at = planned + bike[PACE] * distance_in
                mismatch = max(0.0, min(truck_from, truck_until) - bike_at, bike_at - max(truck_from, truck_until))
                total += truck[PER_DISTANCE] * (truck_in + truck_out - distances[truck_origin, truck_onward])
                total += truck[WAGE] * (max(0.0, truck_from - truck_until) - handling)
                total += _MISMATCH * bike[WAGE] * mismatch
            if total < least:
                least, best_place, best_giver = total, place, giver
    if best_giver != _NOBODY:
        _offer(workspace, least, (after, when, best_place, best_giver))
