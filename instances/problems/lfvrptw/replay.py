"""The checker's replay of both fleets: their stops, their loads, and their clocks, which transfers tie together."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import accumulate

from routebound.instances.core.plan import Route, Stop, Violation
from routebound.instances.core.stated_times import compare_times
from routebound.instances.problems.lfvrptw.fleets import TwoFleets, VehicleClass
from routebound.instances.values.numbers import TOLERANCE, count, show


class _Vehicle:
    def __init__(self, instance: TwoFleets, route: Route) -> None:
        self.stated, self.is_large = route, route.vehicle == "large"
        self.kind: VehicleClass = instance.large if self.is_large else instance.small
        self.violations: list[Violation] = []
        self.stops = list(self._known(instance, stops_of(route)))
        self.clock = self.departure = instance.nodes[0].window[0] if route.departure is None else route.departure
        self.arrivals: list[float] = []
        self.done: list[Stop] = []  # with their times

    def _known(self, instance: TwoFleets, stops: Sequence[Stop]) -> Iterator[Stop]:
        for stop in stops:
            if stop.action == "reload" or stop.place in instance.customers:
                yield stop._replace(amount=instance.nodes[stop.place].demand) if stop.action == "serve" else stop
            elif stop.action == "transfer":
                self.note("transfer", f"transfer {stop.transfer} is at node {stop.place}, which is no customer")
            elif stop.place not in self.stated.customers:  # or it is named already
                self.note("unknown_customer", f"it has a stop at {stop.place}, which is no customer")

    def note(self, kind: str, message: str, customer: int | None = None, amount: float | None = None) -> None:
        self.violations.append(Violation(kind, message, customer=customer or None, amount=amount))

    @property
    def place(self) -> int:
        return self.done[-1].place if self.done else 0

    @property
    def next_stop(self) -> Stop | None:
        return self.stops[len(self.done)] if len(self.done) < len(self.stops) else None

    def arrival(self, instance: TwoFleets, place: int) -> float:
        return self.clock + float(instance.distances[self.place, place]) / self.kind.speed


def stops_of(route: Route) -> tuple[Stop, ...]:
    """A route with no `stops` only serves its customers. A service with no time takes it from `starts`."""
    stops = route.stops if route.stops is not None else [Stop("serve", customer) for customer in route.customers]
    starts = dict(zip(route.customers, route.starts or (), strict=False))
    return tuple(s._replace(start=starts.get(s.place)) if s.action == "serve" and s.start is None else s for s in stops)


def replay_fleets(
    instance: TwoFleets, routes: Sequence[Route]
) -> tuple[list[tuple[Route, list[Violation]]], list[Violation]]:
    vehicles = [_Vehicle(instance, route) for route in routes]
    for vehicle in vehicles:
        _check_stops(instance, vehicle)
    partners = _pair_up(vehicles)
    while waiting := [vehicle for vehicle in vehicles if vehicle.next_stop]:
        if not sum(_go_on(instance, vehicle, partners) for vehicle in waiting):
            _break_circle(waiting[0], partners)
    general = []
    for name, used in Counter(route.vehicle or "small" for route in routes).items():
        if (limit := instance.classes[name].vehicles) is not None and used > limit:
            message = f"the plan uses {count(used, f'{name} vehicle')}, the fleet has {limit}"
            general.append(Violation("fleet", message, amount=used - limit))
    return [(_finish(instance, vehicle), vehicle.violations) for vehicle in vehicles], general


def _check_stops(instance: TwoFleets, vehicle: _Vehicle) -> None:
    if tuple(stop.place for stop in vehicle.stops if stop.action == "serve") != vehicle.stated.customers:
        vehicle.note("stops", "its 'stops' do not serve its 'customers' in that order")
    for action, place, *_ in vehicle.stops:
        if place and not instance.parking[place] and vehicle.is_large:
            vehicle.note(
                "parking", f"a large vehicle stops at {instance.names.label(place)}, which has no parking", place
            )
        if action == "reload" and vehicle.is_large:
            vehicle.note("reload", "a large vehicle never reloads")
        elif not vehicle.is_large and instance.reloads in {"reload": ["none"], "transfer": ["none", "depot"]}.get(
            action, []
        ):
            vehicle.note("reload", f"it has a {action}, where the reloads allowed are: {instance.reloads}", place)


def _pair_up(vehicles: list[_Vehicle]) -> dict[int | None, list[_Vehicle]]:
    """By transfer, its two vehicles. A faulty transfer has no entry, and each of its vehicles goes on alone."""
    sides: dict[int | None, list[tuple[_Vehicle, Stop]]] = defaultdict(list)
    for vehicle in vehicles:
        for stop in vehicle.stops:
            if stop.action == "transfer":
                sides[stop.transfer].append((vehicle, stop))
    partners = {}
    for number, found in sides.items():
        if sorted(vehicle.is_large for vehicle, _ in found) != [False, True]:
            found[0][0].note("transfer", f"transfer {number} needs exactly one small and one large vehicle")
        elif found[0][1] != found[1][1]:
            found[0][0].note("transfer", f"the two vehicles of transfer {number} differ on its place, time or amount")
        else:
            partners[number] = [vehicle for vehicle, _ in found]
    return partners


def _go_on(instance: TwoFleets, vehicle: _Vehicle, partners: dict[int | None, list[_Vehicle]]) -> bool:
    """Make stops until one needs a partner who is not there yet. Returns whether it made any."""
    made = len(vehicle.done)
    while stop := vehicle.next_stop:
        party = partners.get(stop.transfer, [vehicle])
        if any(each.next_stop != stop for each in party):
            break
        serves, node = stop.action == "serve", instance.nodes[stop.place]
        ready = max(*(each.arrival(instance, stop.place) for each in party), node.window[0] * serves)
        start = max(ready, stop.start or 0.0)
        for each in party:
            arrival = each.arrival(instance, stop.place)
            if stop.start is not None and stop.start < (ready if serves else arrival) - 2 * TOLERANCE:
                _too_early(instance, each, stop, ready if serves else arrival)
            each.arrivals.append(arrival)
            each.done.append(stop._replace(start=start))
            each.clock = start + node.service * serves + instance.handling * (stop.amount or 0.0)
        if serves and (late := start - node.window[1]) > TOLERANCE:
            closes = f"after its window closes at {instance.show_time(node.window[1])}"
            message = f"serves {instance.names.label(stop.place)} at {instance.show_time(start)}, {show(late)} {closes}"
            vehicle.note("late", message, stop.place, late)
    return len(vehicle.done) > made


def _too_early(instance: TwoFleets, vehicle: _Vehicle, stop: Stop, possible: float) -> None:
    stated, where = stop.start or 0.0, instance.names.label(stop.place)
    if stop.action != "transfer":
        kind = "timing"
        message = f"the stop at {where} is stated for {show(stated)}, but cannot start before {show(possible)}"
    elif other := next((s for s in vehicle.stops[: len(vehicle.done)] if _overlap(instance, s, stop)), None):
        kind = "two_transfers"
        message = (
            f"two transfers at once: {other.transfer} at {show(other.start or 0)}, {stop.transfer} at {show(stated)}"
        )
    else:
        kind, size = "late_for_meeting", "large" if vehicle.is_large else "small"
        message = f"the {size} vehicle is late for transfer {stop.transfer} at {where}"
        message += f": it starts at {show(stated)}, and it can be there at {show(possible)}"
    vehicle.note(kind, message, stop.place, possible - stated)


def _overlap(instance: TwoFleets, one: Stop, other: Stop) -> bool:
    """Whether two transfers do, by their stated times."""
    if one.action != "transfer" or one.start is None or other.start is None:
        return False
    end = min((stop.start or 0.0) + instance.handling * (stop.amount or 0.0) for stop in (one, other))
    return max(one.start, other.start) < end - TOLERANCE


def _break_circle(vehicle: _Vehicle, partners: dict[int | None, list[_Vehicle]]) -> None:
    """Everyone waits for someone. Follow that to a circle, name it, and let the replay go on without one transfer."""
    awaited: dict[_Vehicle, int | None] = {}
    while vehicle not in awaited:
        awaited[vehicle] = (vehicle.next_stop or vehicle.stops[-1]).transfer
        vehicle = next(other for other in partners[awaited[vehicle]] if other is not vehicle)
    circle = list(awaited.values())[list(awaited).index(vehicle) :]
    vehicle.note("deadlock", f"vehicles wait for each other in a circle, at transfers {', '.join(map(str, circle))}")
    del partners[awaited[vehicle]]


def _finish(instance: TwoFleets, vehicle: _Vehicle) -> Route:
    kind, (opens, closes), back = vehicle.kind, instance.nodes[0].window, vehicle.arrival(instance, 0)
    if vehicle.departure < opens - TOLERANCE:
        vehicle.note("timing", f"leaves at {show(vehicle.departure)}, before the depot opens at {show(opens)}")
    if back > closes + TOLERANCE:
        late = f"{show(back - closes)} after its window closes at {instance.show_time(closes)}"
        message = f"returns to the depot at {instance.show_time(back)}, {late}"
        vehicle.note("late", message, amount=back - closes)
    served = [
        (stop, arrival) for stop, arrival in zip(vehicle.done, vehicle.arrivals, strict=True) if stop.action == "serve"
    ]
    route = Route(
        vehicle.stated.customers,
        departure=vehicle.departure,
        arrivals=tuple(arrival for _, arrival in served),
        starts=tuple(stop.start or 0.0 for stop, _ in served),
        return_time=back,
        vehicle="large" if vehicle.is_large else "small",
        first_load=_check_loads(instance, vehicle),
        stops=tuple(vehicle.done),
    )
    if not vehicle.violations:  # or one fault would be told again at every later stop
        vehicle.violations += compare_times(instance, vehicle.stated, route)
    length = math.fsum(instance.distances[leg] for leg in route.legs)
    return replace(
        route, cost=kind.fixed_cost + kind.distance_cost * length + kind.time_cost * (back - vehicle.departure)
    )


def _check_loads(instance: TwoFleets, vehicle: _Vehicle) -> float:
    """Returns the first load: as stated, or else the least that is enough and fits."""
    capacity, stops = vehicle.kind.capacity, vehicle.stops
    gives = (stop.action == "serve" or (vehicle.is_large and stop.action == "transfer") for stop in stops)
    changes = list(
        accumulate((-1 if out else 1) * (stop.amount or 0.0) for stop, out in zip(stops, gives, strict=True))
    )
    first = vehicle.stated.first_load
    if first is None:
        first = min(max(0.0, -min(changes, default=0.0)), capacity)
    loads = [first, *(first + change for change in changes)]
    if (over := max(loads) - capacity) > TOLERANCE:
        where = instance.names.label([0, *(stop.place for stop in stops)][loads.index(max(loads))])
        message = f"carries {show(max(loads))} after {where}, {show(over)} over the capacity of {show(capacity)}"
        vehicle.note("capacity", message, amount=over)
    for stop, load in zip(stops, loads[1:], strict=True):
        if load < -TOLERANCE:
            lack = f"it is {show(-load)} short of {show(stop.amount or 0.0)}"
            message = f"runs empty at {instance.names.label(stop.place)}: {lack}"
            vehicle.note("empty", message, stop.place, -load)
            break
    return first
