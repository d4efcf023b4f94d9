"""What the problems with hard windows and fixed travel times share."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from routebound.instances.core.bounds import drop_impossible_legs
from routebound.instances.core.fleet import Hours
from routebound.instances.core.instance import Node
from routebound.instances.core.located import Located, matrix_entry, on_road, submatrix
from routebound.instances.core.plan import Route, Violation
from routebound.instances.core.route_limits import check_trip
from routebound.instances.core.stated_times import compare_times
from routebound.instances.core.windows import Windows, incompatible_customers, narrow_windows
from routebound.instances.values.numbers import TOLERANCE, Floats, common_step, count, frozen, plain, show


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class HardWindows(Located):
    """Hard windows with waiting; the cost is distance plus an optional price per vehicle."""

    _shared: ClassVar[tuple[str, ...]] = (*Located._shared, "durations")
    has_leeway = True

    given_durations: Floats | None = None  # None: from the distances
    speed: float = 1.0

    @cached_property
    def durations(self) -> Floats:
        if self.given_durations is not None:
            return self._rounded(self.given_durations)
        return self.distances if self.speed == 1 else frozen(self.distances / self.speed)

    @property
    def _matrices(self) -> list[Floats]:
        return super()._matrices + ([] if self.given_durations is None else [self.given_durations])

    @cached_property
    def least_trips(self) -> Floats:
        return frozen(self.as_driven(self._on_roads(self.durations)))

    @cached_property
    def hours(self) -> Hours:
        own = self.vehicle
        leaving, arriving = self.nodes[own.start].window, Node.window if own.end is None else self.nodes[own.end].window
        return Hours(max(leaving[0], own.shift[0]), leaving[1], arriving[0], min(arriving[1], own.shift[1]))

    @cached_property
    def has_deadlines(self) -> bool:
        return self.hours.last_return < np.inf or any(self.nodes[c].window[1] < np.inf for c in self.customers)

    @property
    def minds_duration(self) -> bool:
        """Whether a route's duration is paid for or limited."""
        return self.rates[2] > 0 or self.vehicle.max_duration < np.inf

    @cached_property
    def windows(self) -> Windows:
        """The windows, narrowed to the starts of service that some route could have."""
        opens, closes = np.array([node.window for node in self.nodes], float).T.copy()
        opens[0], closes[0] = self.hours.first_departure, self.hours.last_return
        if not self.has_deadlines:
            return Windows(opens, closes)
        return narrow_windows(Windows(opens, closes), self.service, self.least_trips)

    def _vehicle_cost(self) -> float:
        return self.rates[0]

    def _least_leg_costs(self) -> Floats:
        costs, hours = self.transport_costs(), self.hours
        if self.rates[2]:
            costs += self.rates[2] * (self.least_trips + self.service)
        if self.has_deadlines:
            earliest, latest = self.windows
            costs[(earliest + self.service)[:, None] + self.least_trips > latest + TOLERANCE] = np.inf
        if (
            hours.first_departure > hours.last_departure + TOLERANCE
            or hours.first_return > hours.last_return + TOLERANCE
        ):
            costs[:] = np.inf
        return drop_impossible_legs(self, costs)

    def _most_cost(self) -> float:
        waiting = self.max_vehicles * max(node.window[0] for node in self.nodes)
        return self._dearest_legs(self.least_leg_costs) + self.rates[2] * waiting

    def _cost_step(self) -> float:
        return 0.0 if self.rates[2] else common_step(self.least_leg_costs)

    def _fields_of(self, kept: list[int]) -> dict[str, Any]:
        return super()._fields_of(kept) | {"given_durations": submatrix(self.given_durations, kept)}

    def replay(self, route: Route) -> tuple[Route, list[Violation]]:
        departure = self._best_departure(route) if route.departure is None else route.departure
        driven, violations = self._drive(route, departure)
        return driven, [*violations, *compare_times(self, route, driven)]

    def _drive(self, route: Route, departure: float) -> tuple[Route, list[Violation]]:
        legs, hours = self.legs_of(route), self.hours
        violations = list(self.check_roads(legs))
        # A plan may leave or serve later than it has to; a time that is too early shows up in the comparison.
        clock = departure = max(hours.first_departure, departure)
        if departure > hours.last_departure + TOLERANCE and legs[0][0] != legs[-1][1]:
            violations.append(self._late(legs[0][0], "leaves", departure))
        stated = route.starts if route.starts and len(route.starts) == len(route.customers) else ()
        arrivals, starts, length, served = [], [], 0.0, len(route.customers)
        for position, (origin, stop) in enumerate(legs):
            node = self.nodes[stop]
            length += on_road(self.distances, origin, stop)
            arrivals.append(clock + on_road(self.durations, origin, stop))
            starts.append(max(arrivals[-1], node.window[0], *stated[position : position + 1]))
            if starts[-1] - node.window[1] > TOLERANCE:
                violations.append(self._late(stop, "serves" if position < served else "returns to", starts[-1]))
            clock = starts[-1] + node.service
        fixed, per_length, per_time = self.rates
        driven = Route(
            route.customers,
            departure=departure,
            arrivals=tuple(arrivals[:served]),
            starts=tuple(starts[:served]),
            return_time=clock,
            cost=per_length * length + fixed + per_time * (clock - departure),
        )
        if self.vehicle.max_duration < np.inf:  # the tolerance of a deadline buys no shorter duration
            overdue = (start - self.nodes[stop].window[1] for start, (_, stop) in zip(starts, legs, strict=True))
            borrowed = min(max(departure - hours.last_departure, 0.0, *overdue), TOLERANCE)
            departure = max(hours.first_departure, departure - borrowed)
        return driven, [*violations, *check_trip(self, length, departure, clock)]

    def _late(self, node: int, event: str, time: float) -> Violation:
        closes = self.nodes[node].window[1]
        after = f"{show(time - closes)} after its window closes at {self.show_time(closes)}"
        message = f"{event} {self.label(node)} at {self.show_time(time)}, {after}"
        return Violation("late", message, customer=node if self.is_customer(node) else None, amount=time - closes)

    def _best_departure(self, route: Route) -> float:
        """Late enough not to wait at the first door. Where the duration matters, later by as much as all the waits
        absorb, and as every deadline before them allows."""
        hours = self.hours
        if route.arrivals and route.customers:  # then it is stated, in effect
            return route.arrivals[0] - on_road(self.durations, self.vehicle.start, route.customers[0])
        if route.customers and not self.minds_duration:
            first = route.customers[0]
            begins = max((self.nodes[first].window[0], *(route.starts or ())[:1]))
            leaves = min(begins - on_road(self.durations, self.vehicle.start, first), hours.last_departure)
            return leaves if leaves > hours.first_departure + 1e-12 * begins else hours.first_departure
        early, _ = self._drive(route, hours.first_departure)
        waits, slack = 0.0, hours.last_departure - hours.first_departure
        for customer, arrival, start in zip(route.customers, early.arrivals or (), early.starts or (), strict=True):
            waits += start - arrival
            slack = min(slack, waits + (0.0 if route.starts else max(0.0, self.nodes[customer].window[1] - start)))
        ends = early.return_time or 0.0
        moving = math.fsum(on_road(self.durations, *leg) + self.nodes[leg[1]].service for leg in self.legs_of(route))
        waited = max(route.return_time or 0.0, ends) - hours.first_departure - moving
        if waited < 1e-12 * ends:  # only rounding
            return hours.first_departure
        return hours.first_departure + max(0.0, min(waited, slack))

    def hindrances(self) -> Iterator[tuple[int, str]]:
        if not self.has_deadlines:
            return
        (earliest, latest), label, show_time = self.windows, self.label, self.show_time
        for customer in self.customers:
            if earliest[customer] > (closes := self.nodes[customer].window[1]) + TOLERANCE:
                cause = f"cannot be reached before {show_time(earliest[customer])}"
                yield customer, f"{label(customer)} {cause}, and its window closes at {show_time(closes)}"
        end = "shift ends" if latest[0] == self.vehicle.shift[1] else "depot closes"
        for customer in self.customers:
            if earliest[customer] > latest[customer] + TOLERANCE:
                ends = f"its service ends at {show_time(earliest[customer] + self.service[customer])} at the earliest"
                yield (
                    customer,
                    f"{label(customer)} has no way back in time: {ends}, and the {end} at {show_time(latest[0])}",
                )

    def obstacles(self) -> Iterator[str]:
        if self.has_deadlines and self.max_vehicles < len(self.customers):
            apart = [
                c for c in incompatible_customers(self.windows, self.service, self.least_trips) if self.required[c]
            ]
            if len(apart) > self.max_vehicles:
                yield (
                    f"the fleet of {count(self.max_vehicles, 'vehicle')} is too small: the windows of customers "
                    f"{', '.join(map(str, apart[: self.max_vehicles + 1]))} keep any two of them from sharing one"
                )

    def to_dict(self) -> dict[str, Any]:
        speed = {} if self.speed == 1 else {"speed": plain(self.speed)}
        return super().to_dict() | speed | matrix_entry("durations", self.given_durations)
