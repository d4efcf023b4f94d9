"""The route rule of `vrptw` with trips, release times, shipments, or a choice of depots to end at.

A route is its flat list of customers. A leg between two of them has two *ways*: direct, or by the start depot to
reload. The last leg has a way for each depot that the route may end at. `extend` gives the least of all ways.

This is a class of its own so that the kernels of plain instances hold none of this code. It adds two kinds of resource:

    RELEASE  The amount is the busy time since the trip left the depot, and the second number is minus the last moment
             at which it could have left. A customer whose goods are released late delays the whole trip, and so the
             clock becomes at least the release plus the amount. Both are cut to what a release can still change.
    OPEN     A bit for each shipment on board, and minus that number, so that only equal sets dominate and join.
"""

from typing import NamedTuple

import numpy as np

from routebound.heuristics.problems.vrptw.network import clock_of, steps_of
from routebound.instances.core.resources import Extension, Resource, limited_resources
from routebound.instances.problems.vrptw.instance import Vrptw
from routebound.instances.values.numbers import TOLERANCE, Floats, Floats2D, Floats3D, Ints, Ints2D, times
from routebound.kernels.driving import cost_of_driving
from routebound.kernels.jit import apart, implements, inner, natural, trailing_zeros
from routebound.kernels.resources import (
    AMOUNT,
    COUNTED,
    DURATION,
    NO_MATRIX,
    OPEN,
    PEAK,
    RELEASE,
    RESET,
    SECOND,
    SUM,
    Resources,
    cost_to_match,
    extend_usage,
    last_to_leave,
    no_resources,
    with_duration,
)
from routebound.kernels.rule import (
    ANY_WAY,
    Leg,
    Network,
    extend,
    extend_by,
    latest_departure,
    network_of,
    use_resources,
    ways,
)

DIRECT, RELOADING = range(2)  # the ways between two customers
BITS = 52  # that a float holds exactly

_START = 0  # among the depots. Those to end at follow
_OPENS, _CLOSES = range(2)
_PICKUP, _DELIVERY = range(2)
# The columns of a label's first row in `cost_of_driving`. From the third on, they have a bit for each reload.
_COST, _CLOCK, RELOAD_BITS = range(3)


class TripRule(NamedTuple):
    network: Network
    steps: Floats2D  # [i, j]: the least of any way, for the drive and the service at j
    direct_costs: Floats2D
    direct_steps: Floats2D
    # The legs to the depots, by [depot, i].
    depot_costs: Floats2D
    depot_steps: Floats2D
    depot_uses: Floats3D  # [depot, matrix, i], as in `Resources.by_leg`
    depot_windows: Floats2D  # [depot, (opens, closes)], tolerance included
    may_reload: bool
    reload_time: float
    reload_cost: float  # its wage, less the fixed cost that a leg out of the depot includes
    trip_capacity: float  # tolerance included
    releases: Floats
    last_release: float
    shipment_stops: Ints2D  # [shipment, (pickup, delivery)]
    shipped: Floats  # by node: the amount at a pickup, and minus that at a delivery
    quickest: Floats2D  # [i, j]: from leaving i to leaving j, by any path. Empty without shipments

    def least_steps(self) -> Floats2D:
        return self.steps

    @staticmethod
    def of(instance: Vrptw) -> "TripRule":
        """For one vehicle type. In a fleet, all types get this rule if one needs it."""
        vehicle, nodes, (fixed, per_length, per_time) = instance.vehicle, len(instance.nodes), instance.rates
        clock = clock_of(instance, may_stand_still=False)
        lengths, durations = instance.direct(instance.distances), instance.direct(instance.durations)
        direct_costs = times(per_length, lengths) + times(per_time, durations + instance.service)
        direct_costs[0] += fixed
        is_impossible = np.isinf(instance.least_leg_costs)
        if vehicle.max_trips != 1:  # a customer who cannot begin a route may yet begin a later trip
            is_impossible[0] = is_impossible.all(axis=0)
        direct_costs[is_impossible] = np.inf
        direct_steps = steps_of(instance, durations)
        depots = [vehicle.start or 0, *(instance.depots if instance.has_choice_of_ends else ())]
        depot_lengths = np.array([instance.to_depot(instance.distances, depot) for depot in depots])
        depot_times = np.array([instance.to_depot(instance.durations, depot) for depot in depots])
        depot_windows = np.array([instance.nodes[depot].window for depot in depots], float)
        depot_windows[:, _CLOSES] += TOLERANCE

        sums = [each for each, _ in limited_resources(instance) if each.extension is Extension.SUM]
        on_legs = [each for each in sums if each.is_used_on_legs]
        resources = _resources(instance, on_legs)
        by_leg = [
            _uses(each, lengths, durations, each.legs is not None and instance.as_driven(each.legs)) for each in on_legs
        ]
        resources = resources._replace(by_leg=np.reshape(by_leg, (len(on_legs), nodes, nodes)))
        if clock.leaves_late:
            resources = with_duration(resources, instance, direct_steps, wage=per_time)
        to_depots = [
            _uses(each, depot_lengths, depot_times, each.legs is not None and each.legs[:, depots].T)
            for each in on_legs
        ]

        other_stops, shipped = np.zeros(nodes if instance.shipments else 0, np.int64), np.zeros(nodes)
        for pickup, delivery, amount in instance.shipments:
            other_stops[pickup], other_stops[delivery] = delivery, -pickup
            shipped[pickup], shipped[delivery] = amount, -amount
        network = network_of(
            instance,
            start=clock.start,
            earliest=clock.earliest,
            latest=clock.latest,
            resources=resources,
            wage=resources.wage,
            most_ways=max(len(depots) - 1, 1 if vehicle.max_trips == 1 else 2),
        )
        return TripRule(
            network=network._replace(needs_full_drive=True, other_stops=other_stops),
            steps=clock.steps,
            direct_costs=direct_costs,
            direct_steps=direct_steps,
            depot_costs=times(per_length, depot_lengths) + times(per_time, depot_times),
            depot_steps=np.nan_to_num(depot_times, posinf=0.0),
            depot_uses=np.reshape(to_depots, (len(on_legs), len(depots), nodes)).swapaxes(0, 1).copy(),
            depot_windows=depot_windows,
            may_reload=vehicle.max_trips != 1,
            reload_time=float(vehicle.reload_time),
            reload_cost=float(per_time * vehicle.reload_time - fixed),
            trip_capacity=float(vehicle.capacity + TOLERANCE),
            releases=instance.releases.copy(),
            last_release=float(instance.releases.max()),
            shipment_stops=np.array([each[:2] for each in instance.shipments], np.int64).reshape(-1, 2),
            shipped=shipped,
            quickest=instance.quickest_paths.copy() if instance.shipments else np.zeros((0, 0)),
        )


def _uses(resource: Resource, lengths: Floats, durations: Floats, entries: Floats | bool) -> Floats:
    """What some legs use of a resource, given their `entries` in its own matrix if it has one."""
    lengths, durations = np.nan_to_num(lengths, posinf=0.0), np.nan_to_num(durations, posinf=0.0)
    uses: Floats = resource.per_distance * lengths + resource.per_driving_time * durations + entries
    return uses


def _resources(instance: Vrptw, on_legs: list[Resource]) -> Resources:
    """All rows but the duration's. Those `on_legs` have the matrices of those places."""
    vehicle, nodes = instance.vehicle, len(instance.nodes)
    resources, reloads = no_resources(nodes), vehicle.max_trips != 1
    capacity, has_peak = vehicle.capacity + TOLERANCE, False
    for resource, limit in limited_resources(instance):
        at_reload = RESET if resource.per_trip and reloads else 0
        if resource.extension is Extension.PEAK and (resource.by_stop.any() or resource.additive_amounts.any()):
            changes = resource.additive_amounts + (0.0 if resource.shipped is None else resource.shipped)
            resources, has_peak = (
                resources.with_row(PEAK, capacity, resource.by_stop, changes, at_reload=at_reload),
                True,
            )
        elif resource in on_legs:
            matrix = on_legs.index(resource)
            resources = resources.with_row(SUM, limit + TOLERANCE, resource.by_stop, matrix=matrix, at_reload=at_reload)
        elif resource.extension is Extension.SUM and resource.by_stop.sum() > limit + TOLERANCE:
            resources = resources.with_row(SUM, limit + TOLERANCE, resource.by_stop, at_reload=at_reload)
    if reloads and not has_peak and instance.demand.sum() > capacity:
        resources = resources.with_row(SUM, capacity, instance.demand, at_reload=RESET)
    if reloads and vehicle.max_trips and vehicle.max_trips < len(instance.customers):
        resources = resources.with_row(SUM, vehicle.max_trips - 0.5, at_reload=COUNTED)
    for word, first in enumerate(range(0, len(instance.shipments), BITS)):
        bits = np.zeros(nodes)
        for place, (pickup, delivery, _) in enumerate(instance.shipments[first : first + BITS]):
            bits[pickup], bits[delivery] = 2.0**place, -(2.0**place)
        resources = resources.with_row(OPEN, np.inf, bits, matrix=word)
    if instance.releases.any():
        last_departure = min(instance.hours.last_departure + TOLERANCE, float(instance.releases.max()))
        resources = resources.with_row(RELEASE, np.inf, second=-last_departure, at_reload=RESET if reloads else 0)
    return resources


# The ways.


@implements(extend, TripRule)
def _extend(rule: TripRule, origin: int, stop: int, clock: float) -> tuple[float, float]:
    network = rule.network
    clock = max(clock + rule.steps[origin, stop], network.earliest[stop])
    return (network.least_cost[origin, stop] if clock <= network.latest[stop] else np.inf), clock


@implements(latest_departure, TripRule)
def _latest_departure(rule: TripRule, origin: int, stop: int, latest: float) -> float:
    return float(min(latest - rule.steps[origin, stop], rule.network.latest[origin]))


@implements(ways, TripRule)
def _ways(rule: TripRule, origin: int, stop: int) -> int:
    if rule.network.most_ways == 1 or origin == 0:
        return 1
    if stop == 0:
        return max(1, len(rule.depot_costs) - 1)
    return 2 if rule.may_reload else 1


@inner
def way_cost(rule: TripRule, origin: int, stop: int, way: int) -> float:
    """Of a leg that is driven directly, or by way of a reload. A last leg costs the least of any end."""
    cost = rule.direct_costs[origin, stop]
    if way == RELOADING:
        cost = rule.depot_costs[_START, origin] + rule.reload_cost + rule.direct_costs[0, stop]
    return float(min(cost, rule.network.forbidden))


@inner
def way_step(rule: TripRule, origin: int, stop: int, way: int) -> float:
    if way == RELOADING:
        return float(rule.depot_steps[_START, origin] + rule.reload_time + rule.direct_steps[0, stop])
    return float(rule.direct_steps[origin, stop])


@inner
def _chooses_end(rule: TripRule, stop: int) -> bool:
    return bool(stop == 0 and len(rule.depot_costs) > 1 and rule.network.most_ways > 1)


@implements(extend_by, TripRule)
def _extend_by(rule: TripRule, origin: int, stop: int, clock: float, way: int) -> tuple[float, float]:
    network = rule.network
    if way == ANY_WAY or network.most_ways == 1:
        return extend(rule, origin, stop, clock)
    if _chooses_end(rule, stop):
        window = rule.depot_windows[1 + way]
        clock = max(clock + rule.depot_steps[1 + way, origin], window[_OPENS])
        is_possible = clock <= min(window[_CLOSES], network.latest[0]) and rule.direct_costs[origin, 0] < np.inf
        return (min(rule.depot_costs[1 + way, origin], network.forbidden) if is_possible else np.inf), clock
    if way == RELOADING and _ready_after_reload(rule, origin, clock) > rule.depot_windows[_START, _CLOSES]:
        return np.inf, clock
    clock = max(clock + way_step(rule, origin, stop, way), network.earliest[stop])
    return (way_cost(rule, origin, stop, way) if clock <= network.latest[stop] else np.inf), clock


@inner
def _ready_after_reload(rule: TripRule, origin: int, clock: float) -> float:
    return float(clock + rule.depot_steps[_START, origin] + rule.reload_time)


# The resources.


@implements(use_resources, TripRule)
def _use_resources(rule: TripRule, before: Floats2D, after: Floats2D, leg: Leg) -> tuple[float, float]:
    return _follow(rule, before, after, leg, True)


@apart
def _follow(rule: TripRule, before: Floats2D, after: Floats2D, leg: Leg, looks_ahead: bool) -> tuple[float, float]:
    """If it `looks_ahead`, a partial route is dropped as soon as one of its shipments cannot be completed in time."""
    resources = rule.network.resources
    tail, head, way, backward, _, clock, last_useful = leg
    cost = 0.0
    if _chooses_end(rule, head):
        closes = min(rule.depot_windows[1 + way, _CLOSES], rule.network.latest[0]) - TOLERANCE
        return _reach_depot(rule, before, after, tail, 1 + way, rule.depot_steps[1 + way, tail], clock, closes), clock
    if way == RELOADING and head:
        # The clock at the depot is not known here. The wait, which is all that it tells, shows at the next customer.
        step, closes = _ready_after_reload(rule, tail, 0.0), rule.depot_windows[_START, _CLOSES] - TOLERANCE
        cost = _reach_depot(rule, before, after, tail, _START, step, -np.inf, closes)
        if cost == np.inf:  # the rows have not all been written
            return cost, clock
        for row in range(len(resources.limit)):
            if resources.at_reload[row] == RESET:
                after[row, AMOUNT], after[row, SECOND] = resources.initial[row, AMOUNT], resources.initial[row, SECOND]
            elif resources.at_reload[row] == COUNTED:
                after[row, AMOUNT] += 1.0
        before, tail = after, 0
    has_shipments = False
    for row in range(len(resources.limit)):
        if resources.extension[row] == RELEASE:
            clock = _wait_for_release(rule, before[row], after[row], tail, head, clock)
        elif resources.extension[row] == OPEN:
            has_shipments = True
            if not _change_shipments(before[row], after[row], resources.by_stop[row, head]):
                return np.inf, clock
    if not backward and (clock > rule.network.latest[head] or clock == np.inf):
        return np.inf, clock
    if has_shipments and (looks_ahead or head == 0 or rule.shipped[head] > 0):
        stop = tail if backward else head
        if not _can_complete_shipments(rule, after, stop, clock, backward, looks_ahead):
            return np.inf, clock
    return cost + extend_usage(resources, before, after, tail, head, (0.0, 0.0), clock, last_useful), clock


@inner
def _reach_depot(
    rule: TripRule, before: Floats2D, after: Floats2D, tail: int, depot: int, step: float, clock: float, closes: float
) -> float:
    """`extend_usage` for the leg to one of the depots, which no shipment may be on board for."""
    resources, waiting_cost = rule.network.resources, 0.0
    for row in range(len(resources.limit)):
        amount, second = before[row, AMOUNT], before[row, SECOND]
        if resources.extension[row] == SUM and resources.matrix[row] != NO_MATRIX:
            amount += rule.depot_uses[depot, resources.matrix[row], tail]
        elif resources.extension[row] == OPEN and amount:
            return np.inf
        elif resources.extension[row] == DURATION:
            last = last_to_leave(resources, amount, second) + step
            wait = max(0.0, clock - last)
            waiting_cost = resources.wage * wait
            if resources.limit[row] < np.inf:
                amount += step + wait
            second = last_to_leave(resources, amount, max(min(last, closes), clock))
        if amount > resources.limit[row]:
            return np.inf
        after[row, AMOUNT], after[row, SECOND] = amount, second
    return waiting_cost


@inner
def _wait_for_release(rule: TripRule, before: Floats, after: Floats, tail: int, head: int, clock: float) -> float:
    """Write the RELEASE row, and return the clock on leaving `head`. That is infinite if the trip cannot wait."""
    busy, last_departure = before[AMOUNT] + rule.direct_steps[tail, head], -before[SECOND]
    if rule.releases[head] > last_departure:
        return np.inf
    clock = max(clock, rule.releases[head] + busy)
    last_departure = min(last_departure, rule.network.latest[head] - busy)
    after[AMOUNT], after[SECOND] = max(busy, clock - last_departure), -last_departure
    return float(clock)


@inner
def _change_shipments(before: Floats, after: Floats, change: float) -> bool:
    """Write an OPEN row. A bit that is added must not be there, and one that is taken off must be."""
    is_there = (int(before[AMOUNT]) & int(abs(change))) != 0
    after[AMOUNT] = before[AMOUNT] + change
    after[SECOND] = -after[AMOUNT]
    return bool(change == 0 or is_there == (change < 0))


@inner
def _can_complete_shipments(
    rule: TripRule, usage: Floats2D, stop: int, clock: float, backward: bool, looks_ahead: bool
) -> bool:
    """Whether the shipments on board on leaving `stop` fit, and each one's other stop can be served in time."""
    network, resources, load = rule.network, rule.network.resources, 0.0
    for row in range(len(resources.limit)):
        if resources.extension[row] != OPEN:
            continue
        bits, own = int(usage[row, AMOUNT]), resources.by_stop[row, stop]
        if (stop == 0 and bits) or (backward and own and ((bits & int(abs(own))) != 0) != (own < 0)):
            return False
        while bits:
            pickup, delivery = rule.shipment_stops[natural(BITS * resources.matrix[row] + trailing_zeros(bits))]
            bits &= bits - 1
            load += rule.shipped[pickup]
            if backward:
                if pickup != stop and network.earliest[pickup] + rule.quickest[pickup, stop] > TOLERANCE - clock:
                    return False
            elif looks_ahead and clock + rule.quickest[stop, delivery] > network.latest[delivery] + TOLERANCE:
                return False
    return load <= rule.trip_capacity


# Whole routes.


@inner
def _drive_leg(
    rule: TripRule, before: Floats2D, after: Floats2D, origin: int, stop: int, clock: float, way: int
) -> tuple[float, float]:
    cost, clock = extend_by(rule, origin, stop, clock, way)
    if cost == np.inf:
        return cost, clock
    leg = origin, stop, way, False, (0.0, 0.0), clock, rule.network.latest[stop] - TOLERANCE
    waiting_cost, clock = _follow(rule, before, after, leg, False)
    return cost + waiting_cost, clock


@inner
def _set_out(rule: TripRule, usage: Floats2D) -> None:
    initial = rule.network.resources.initial
    for row in range(len(initial)):
        usage[row, AMOUNT], usage[row, SECOND] = initial[row, AMOUNT], initial[row, SECOND]


@inner
def _cheapest_end(rule: TripRule, usage: Floats2D, spare: Floats2D, origin: int, clock: float) -> float:
    least = np.inf
    for way in range(ways(rule, origin, 0)):
        least = min(least, _drive_leg(rule, usage, spare, origin, 0, clock, way)[0])
    return least


@apart
def cost_with_reloads(rule: TripRule, customers: Ints, way_to: Ints, scratch: Floats2D) -> float:
    """The cost of a route on which `way_to[c]` is the way to each customer c but the first."""
    rows = len(rule.network.resources.limit)
    usage = scratch[:rows]
    _set_out(rule, usage)
    origin, cost, clock = 0, 0.0, rule.network.start
    for stop in customers:
        leg_cost, clock = _drive_leg(rule, usage, usage, origin, stop, clock, way_to[stop] if origin else DIRECT)
        cost += leg_cost
        if cost == np.inf:
            return cost
        origin = stop
    return cost + _cheapest_end(rule, usage, scratch[rows:], origin, clock)


@implements(cost_of_driving, TripRule)
def _cost_of_driving(rule: TripRule, customers: Ints, scratch: Floats2D) -> float:
    return cost_with_best_reloads(rule, customers, scratch)


@apart
def cost_with_best_reloads(rule: TripRule, customers: Ints, scratch: Floats2D) -> float:
    """By labelling along the route. The best label's first row is left in `scratch[0]`.

    A label has one row, and then one for each resource. The scratch has the labels of two stops. Those for which it
    has no room are dropped, so a route may seem dearer than it is.
    """
    size = 1 + len(rule.network.resources.limit)
    half = (len(scratch) - 1) // (2 * size) * size
    first, end, origin = 1, 1 + size, 0
    for column in range(scratch.shape[1]):
        scratch[first, column] = 0.0
    scratch[first, _CLOCK] = rule.network.start
    _set_out(rule, scratch[first + 1 : end])
    for place, stop in enumerate(customers):
        new_first = new_end = 2 + half - first
        for label in range(first, end, size):
            for way in range(ways(rule, origin, stop)):
                if new_end < new_first + half and _extend_label(
                    rule, scratch, label, new_end, origin, stop, way, place
                ):
                    new_end = _keep_undominated(rule, scratch, new_first, new_end, size)
        first, end, origin = new_first, new_end, stop
    least, spare = np.inf, 2 + half - first
    for label in range(first, end, size):
        last_leg = _cheapest_end(rule, scratch[label + 1 :], scratch[spare:], origin, scratch[label, _CLOCK])
        if scratch[label, _COST] + last_leg < least:
            least = scratch[label, _COST] + last_leg
            _copy_rows(scratch, label, 0, 1)
    return least


@inner
def _extend_label(
    rule: TripRule, scratch: Floats2D, label: int, new: int, origin: int, stop: int, way: int, place: int
) -> bool:
    cost, clock = _drive_leg(rule, scratch[label + 1 :], scratch[new + 1 :], origin, stop, scratch[label, _CLOCK], way)
    _copy_rows(scratch, label, new, 1)
    scratch[new, _COST] += cost
    scratch[new, _CLOCK] = clock
    if way == RELOADING and RELOAD_BITS + place // BITS < scratch.shape[1]:
        scratch[new, RELOAD_BITS + place // BITS] += 1 << place % BITS
    return bool(cost < np.inf)


@inner
def _keep_undominated(rule: TripRule, scratch: Floats2D, first: int, new: int, size: int) -> int:
    """Add the label at `new` to those from `first` up to it. Returns where they then end."""
    label = first
    while label < new:
        if _dominates(rule, scratch, label, new):
            return new
        if _dominates(rule, scratch, new, label):
            _copy_rows(scratch, new - size, label, size)
            _copy_rows(scratch, new, new - size, size)
            new -= size
        else:
            label += size
    return new + size


@inner
def _dominates(rule: TripRule, scratch: Floats2D, rival: int, label: int) -> bool:
    lead = scratch[label, _COST] - scratch[rival, _COST]
    if lead < 0 or scratch[rival, _CLOCK] > scratch[label, _CLOCK]:
        return False
    return bool(cost_to_match(rule.network.resources, scratch[rival + 1 :], scratch[label + 1 :]) <= lead)


@inner
def _copy_rows(scratch: Floats2D, source: int, target: int, rows: int) -> None:
    for row in range(rows):
        for column in range(scratch.shape[1]):
            scratch[target + row, column] = scratch[source + row, column]
