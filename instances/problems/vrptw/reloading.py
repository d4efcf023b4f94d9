"""For the checker: driving a route of several trips, or with release times, and the best places to reload."""

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import accumulate
from operator import le
from typing import NamedTuple

from routebound.instances.core.hard_windows import HardWindows
from routebound.instances.core.located import on_road
from routebound.instances.core.plan import Route, Violation, Visit
from routebound.instances.core.resources import Extension, Travel, limited_resources, use_on_legs
from routebound.instances.core.route_limits import check_driving, check_goods
from routebound.instances.values.numbers import TOLERANCE, show


def release_of(instance: HardWindows, trip: tuple[int, ...]) -> float:
    return max(instance.nodes[customer].release for customer in trip)


def drive_trips(instance: HardWindows, route: Route) -> tuple[Route, list[Violation]]:
    """`drive` for the only vehicle type. A trip's stated first arrival tells when it leaves the depot."""
    departure = _best_departure(instance, route) if route.departure is None else route.departure
    return _drive(instance, route, max(instance.hours.first_departure, departure))


def _best_departure(instance: HardWindows, route: Route) -> float:
    """As late as shortens the route, and as every deadline allows."""
    hours, legs = instance.hours, instance.legs_of(route)
    if route.arrivals:
        return route.arrivals[0] - on_road(instance.durations, *legs[0])
    first = max(hours.first_departure, release_of(instance, route.all_trips[0]))
    early, _ = _drive(instance, route, first)
    busy, last = 0.0, hours.last_departure
    starts = iter(route.starts if route.starts and len(route.starts) == len(route.customers) else ())
    for place, (origin, stop) in enumerate(legs):
        busy += on_road(instance.durations, origin, stop)
        closes = instance.nodes[stop].window[1]
        if instance.is_customer(stop):
            closes = next(starts, closes)
        elif place + 1 < len(legs):
            busy += instance.vehicle.reload_time
        last = min(last, closes - busy)
        busy += instance.nodes[stop].service
    ends = max(route.return_time or 0.0, early.return_time or 0.0)
    return first if ends - busy - first < 1e-12 * ends else max(first, min(last, ends - busy))


def _drive(instance: HardWindows, route: Route, departure: float) -> tuple[Route, list[Violation]]:
    legs, served = instance.legs_of(route), len(route.customers)
    stated = route.starts or (), route.arrivals or ()
    stated_starts, stated_arrivals = (times if len(times) == served else () for times in stated)
    violations = [*instance.check_roads(legs), *_check_departure(instance, route, departure)]
    trips = iter(route.all_trips[1:])
    arrivals, starts = list[float](), list[float]()
    clock, overdue = departure, departure - instance.hours.last_departure
    for place, (origin, stop) in enumerate(legs):
        node, done = instance.nodes[stop], len(starts)
        arrival = clock + on_road(instance.durations, origin, stop)
        if instance.is_customer(stop):
            event, clock = "serves", max(arrival, node.window[0], *stated_starts[done : done + 1])
            arrivals.append(arrival)
            starts.append(clock)
        elif place + 1 == len(legs):
            event, clock = "returns to", max(arrival, node.window[0])
        else:
            onward = on_road(instance.durations, *legs[place + 1])
            ready = max(arrival + instance.vehicle.reload_time, release_of(instance, next(trips)))
            event, clock = "leaves", max([ready, *(time - onward for time in stated_arrivals[done : done + 1])])
        overdue = max(overdue, clock - node.window[1])
        if clock - node.window[1] > TOLERANCE:
            violations.append(instance.late(stop, event, clock))
        clock += node.service
    length = math.fsum(on_road(instance.distances, *leg) for leg in legs)
    fixed, per_length, per_time = instance.rates
    driven = Route(
        route.customers,
        trips=route.trips,
        departure=departure,
        arrivals=tuple(arrivals),
        starts=tuple(starts),
        return_time=clock,
        cost=per_length * length + fixed + per_time * (clock - departure),
    )
    borrowed = min(max(0.0, overdue), TOLERANCE)  # the tolerance of a deadline buys no shorter duration
    counted_from = max(instance.hours.first_departure, departure - borrowed)
    return driven, [*violations, *check_driving(instance, driven, length, counted_from)]


def _check_departure(instance: HardWindows, route: Route, departure: float) -> Iterator[Violation]:
    depot = instance.vehicle.start
    if depot is not None and departure - instance.nodes[depot].window[1] > TOLERANCE:
        yield instance.late(depot, "leaves", departure)
    last_ready = max(route.all_trips[0], key=lambda customer: instance.nodes[customer].release)
    if (early := instance.nodes[last_ready].release - departure) > TOLERANCE:
        goods = f"the goods for {instance.names.label(last_ready)} are released"
        message = f"leaves at {instance.show_time(departure)}, {show(early)} before {goods}"
        yield Violation("release", message, customer=last_ready, amount=early)


def visits_with_reloads(instance: HardWindows, route: Route) -> Iterator[Visit]:
    """A checked route's visits between its two ends. A reload starts on arrival, and ends when the next trip leaves."""
    firsts = set(accumulate(map(len, route.all_trips[:-1])))
    depot, previous = instance.vehicle.start or 0, None
    times = zip(route.customers, route.arrivals or (), route.starts or (), strict=True)
    for place, (customer, arrival, start) in enumerate(times):
        if place in firsts and previous and previous.end is not None:
            back = previous.end + on_road(instance.durations, previous.place, depot)
            yield Visit("reload", depot, back, back, arrival - on_road(instance.durations, depot, customer))
        previous = Visit("serve", customer, arrival, start, start + float(instance.service[customer]))
        yield previous


class _Reached(NamedTuple):
    """A way to serve a route's first customers in whole trips. In each of its figures, less is better."""

    figures: tuple[float, ...]  # length, trips, clock, busy time, minus the last departure; and the resources' uses
    trips: tuple[tuple[int, ...], ...]


def best_trips(instance: HardWindows, customers: tuple[int, ...]) -> tuple[tuple[int, ...], ...]:
    """The cheapest valid trips, by dynamic programming along the route; or else `_trips_by_capacity`."""
    hours = instance.hours
    sums = [each for each, _ in limited_resources(instance) if each.extension is Extension.SUM and not each.per_trip]
    reached: list[list[_Reached]] = [[] for _ in range(len(customers) + 1)]
    reached[0].append(_Reached((0.0, 0, hours.first_departure, 0.0, -hours.last_departure, *[0.0] * len(sums)), ()))
    for first in range(len(customers)):
        for end in range(first + 1, len(customers) + 1) if reached[first] else ():
            trip = customers[first:end]
            if math.fsum(instance.demand[list(trip)]) > instance.vehicle.capacity + TOLERANCE:
                break
            if (legs := _legs_if_valid(instance, trip, is_last=end == len(customers))) is None:
                continue
            uses = [use_on_legs(each, trip, legs, _travel(instance, legs)) for each in sums]
            for before in reached[first]:
                if after := _after_trip(instance, before, trip, legs, uses, is_last=end == len(customers)):
                    _keep_undominated(reached[end], after)
    driven = (drive_trips(instance, Route(customers, trips=each.trips)) for each in reached[-1])
    valid = [route for route, broken in driven if not (broken or any(check_goods(instance, route)))]
    best = min(valid, key=lambda route: (route.cost, len(route.all_trips)), default=None)
    return best.all_trips if best else _trips_by_capacity(instance, customers)


def _travel(instance: HardWindows, legs: list[tuple[int, int]]) -> Travel:
    length, driving = (math.fsum(own[leg] for leg in legs) for own in (instance.distances, instance.durations))
    return Travel(length, driving, 0.0)


def _legs_if_valid(instance: HardWindows, trip: tuple[int, ...], is_last: bool) -> list[tuple[int, int]] | None:
    """The trip's legs, if it keeps the rules that concern it alone."""
    route = Route(trip)
    legs = instance.legs_of(route)[: None if is_last else len(trip)]
    legs += [] if is_last else [(trip[-1], legs[0][0])]
    if any(instance.check_roads(legs)) or any(check_goods(instance, replace(route, trips=(trip,)))):
        return None
    for resource, limit in limited_resources(instance):
        if (
            resource.extension is Extension.SUM
            and use_on_legs(resource, trip, legs, _travel(instance, legs)) > limit + TOLERANCE
        ):
            return None
    return legs


def _after_trip(
    instance: HardWindows,
    before: _Reached,
    trip: tuple[int, ...],
    legs: list[tuple[int, int]],
    uses: list[float],
    is_last: bool,
) -> _Reached | None:
    """None if the trip is late, or is one too many."""
    vehicle, closes = instance.vehicle, instance.hours.last_departure
    length, trips, clock, busy, minus_last_departure, *used = before.figures
    clock = max(clock, release_of(instance, trip))
    last_departure = min(-minus_last_departure, closes - busy)
    if clock > closes + TOLERANCE or trips + 1 + (not is_last) > (vehicle.max_trips or math.inf):
        return None
    for origin, stop in legs:
        node, time = instance.nodes[stop], instance.durations.item(origin, stop)
        clock = max(clock + time, node.window[0])
        if clock > node.window[1] + TOLERANCE:
            return None
        last_departure = min(last_departure, node.window[1] - busy - time)
        clock, busy = clock + node.service, busy + time + node.service
    if not is_last:
        clock, busy = clock + vehicle.reload_time, busy + vehicle.reload_time
    if not instance.duration_counts:
        busy, last_departure = 0.0, closes
    counted_trips = trips + 1 if vehicle.max_trips else 0
    totals = (so_far + use for so_far, use in zip(used, uses, strict=True))
    figures = length + _travel(instance, legs).length, counted_trips, clock, busy, -last_departure, *totals
    return _Reached(figures, (*before.trips, trip))


def _keep_undominated(kept: list[_Reached], new: _Reached) -> None:
    if not any(all(map(le, other.figures, new.figures)) for other in kept):
        kept[:] = [*(other for other in kept if not all(map(le, new.figures, other.figures))), new]


def _trips_by_capacity(instance: HardWindows, customers: tuple[int, ...]) -> tuple[tuple[int, ...], ...]:
    """Each trip as full as it can be, so that the checker reports what else is wrong."""
    trips: list[tuple[int, ...]] = [()]
    for customer in customers:
        is_full = math.fsum(instance.demand[[*trips[-1], customer]]) > instance.vehicle.capacity + TOLERANCE
        if is_full and trips[-1] and len(trips) != instance.vehicle.max_trips:
            trips.append(())
        trips[-1] += (customer,)
    return tuple(trips)
