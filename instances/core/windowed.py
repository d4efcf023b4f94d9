"""What the problems with hard windows share, whether or not their travel times are fixed."""

from abc import abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from routebound.instances.core.fleet import ANY_DEPOT, Hours
from routebound.instances.core.instance import Instance
from routebound.instances.core.nodes import Node
from routebound.instances.core.plan import Route, Violation
from routebound.instances.core.route_limits import check_driving
from routebound.instances.core.stated_times import compare_times
from routebound.instances.core.windows import Windows, incompatible_customers, narrow_windows
from routebound.instances.values.numbers import TOLERANCE, Floats, count, show


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Windowed(Instance):
    """An early vehicle waits, and none may be late."""

    @property
    @abstractmethod
    def rates(self) -> tuple[float, float, float]:
        """Of the only vehicle type: for a route, for a unit of its length, and for one of its duration."""

    @property
    @abstractmethod
    def least_travel_times(self) -> Floats: ...

    @property
    @abstractmethod
    def longest_travel_times(self) -> Floats:
        """By node, the most time that a leg out of it takes."""

    @abstractmethod
    def drive(self, route: Route) -> tuple[Route, list[Violation]]:
        """`replay`, as far as roads and clocks go. Where the route leaves them open, it takes the best."""

    @abstractmethod
    def leaving_by(self, route: Route, place: int, arrival: float) -> float:
        """The last moment to set out on one of a route's legs so as to arrive by then."""

    @abstractmethod
    def arrival_curve(self, route: Route, place: int) -> tuple[Floats, Floats]:
        """Departures on one of a driven route's legs, from the first possible one on, and their arrivals. The arrival
        is linear between them, and after the last the leg's duration stays the same."""

    @property
    def day_begins(self) -> float:
        """No vehicle leaves before this time."""
        return 0.0

    @property
    def may_wait(self) -> bool:
        """Whether a plan may state later times than it has to."""
        return True

    @property
    def duration_counts(self) -> bool:
        """Whether a route's duration is paid for or limited."""
        return self.rates[2] > 0 or self.vehicle.max_duration < np.inf

    @cached_property
    def hours(self) -> Hours:
        own = self.vehicle
        opens, closes = Node.window if own.start is None else self.nodes[own.start].window
        ends = self.depots if own.end == ANY_DEPOT else [own.end]
        arriving = [Node.window if end is None else self.nodes[end].window for end in ends]
        first_return, last_return = min(first for first, _ in arriving), max(last for _, last in arriving)
        return Hours(max(self.day_begins, opens, own.shift[0]), closes, first_return, min(last_return, own.shift[1]))

    @cached_property
    def has_deadlines(self) -> bool:
        return self.hours.last_return < np.inf or any(self.nodes[c].window[1] < np.inf for c in self.customers)

    @property
    def is_off_duty(self) -> bool:
        """Whether the hours leave no moment to set out, or none to return."""
        first_departure, last_departure, first_return, last_return = self.hours
        return first_departure > last_departure + TOLERANCE or first_return > last_return + TOLERANCE

    @property
    def settles_at(self) -> float:
        """From then on no window opens, no shift begins and no speed changes."""
        opens = *(node.window[0] for node in self.nodes), *(own.shift[0] for own in self.fleet.kinds)
        return max(self.day_begins, *opens, *self.speed_changes)

    @property
    def day_ends(self) -> float:
        """Even the slowest route is over by then, unless it idles after `settles_at`."""
        return float(self.settles_at + (self.longest_travel_times + self.service).sum()) + 1

    @cached_property
    def windows(self) -> Windows:
        """The windows, narrowed to the starts of service that some route could have."""
        stated = self.stated_windows()
        return narrow_windows(stated, self.service, self.least_travel_times) if self.has_deadlines else stated

    def stated_windows(self) -> Windows:
        opens, closes = np.array([node.window for node in self.nodes], float).T.copy()
        opens[0], closes[0] = self.hours.first_departure, self.hours.last_return
        return Windows(opens, closes)

    def replay(self, route: Route) -> tuple[Route, list[Violation]]:
        driven, violations = self.drive(route)
        return driven, [*violations, *compare_times(self, route, driven)]

    def _clocked(
        self,
        route: Route,
        departure: float,
        length: float,
        arrival: Callable[[int, float], float],
        edges: tuple[int, ...] | None = None,
    ) -> tuple[Route, list[Violation]]:
        """`arrival` is that of a leg, by its place in the route and the time of setting out on it."""
        legs, hours, violations, served = self.legs_of(route), self.hours, [], len(route.customers)
        # A plan may leave or serve later than it has to; a time that is too early shows up in the comparison.
        clock = departure = max(hours.first_departure, departure)
        if departure > self.nodes[legs[0][0]].window[1] + TOLERANCE and legs[0][0] not in (legs[0][1], legs[-1][1]):
            violations.append(self.late(legs[0][0], "leaves", departure))
        stated = route.starts if route.starts and len(route.starts) == served and self.may_wait else ()
        arrivals, starts = [], []
        for place, (_, stop) in enumerate(legs):
            node = self.nodes[stop]
            arrivals.append(arrival(place, clock))
            starts.append(max(arrivals[-1], node.window[0], *stated[place : place + 1]))
            if starts[-1] - node.window[1] > TOLERANCE:
                violations.append(self.late(stop, "serves" if place < served else "returns to", starts[-1]))
            clock = starts[-1] + node.service
        fixed, per_length, per_time = self.rates
        driven = Route(
            route.customers,
            edges=edges,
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
        return driven, [*violations, *check_driving(self, driven, length, departure)]

    def late(self, node: int, event: str, time: float) -> Violation:
        closes = self.nodes[node].window[1]
        after = f"{show(time - closes)} after its window closes at {self.show_time(closes)}"
        message = f"{event} {self.names.label(node)} at {self.show_time(time)}, {after}"
        return Violation("late", message, customer=node if self.is_customer(node) else None, amount=time - closes)

    def hindrances(self) -> Iterator[tuple[int, str]]:
        if not self.has_deadlines:
            return
        (earliest, latest), label, show_time = self.windows, self.names.label, self.show_time
        for customer in self.customers:
            if earliest[customer] > (closes := self.nodes[customer].window[1]) + TOLERANCE:
                cause = f"cannot be reached before {show_time(earliest[customer])}"
                yield customer, f"{label(customer)} {cause}, and its window closes at {show_time(closes)}"
        own = self.vehicle
        ends_at = {self.hours.first_departure + own.max_duration: "max_duration ends", own.shift[1]: "shift ends"}
        end = ends_at.get(latest[0], "depot closes")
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
                c
                for c in incompatible_customers(self.windows, self.service, self.least_travel_times)
                if self.required[c]
            ]
            if len(apart) > self.max_vehicles:
                yield (
                    f"the fleet of {count(self.max_vehicles, 'vehicle')} is too small: the windows of customers "
                    f"{', '.join(map(str, apart[: self.max_vehicles + 1]))} keep any two of them from sharing one"
                )
