"""What the problems with hard windows and fixed travel times share."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from routebound.instances.core.bounds import drop_overloaded_legs
from routebound.instances.core.located import Located, matrix_entry, submatrix
from routebound.instances.core.plan import Route, Violation
from routebound.instances.core.stated_times import compare_times
from routebound.instances.core.windows import Windows, incompatible_customers, narrow_windows
from routebound.instances.values.numbers import TOLERANCE, Floats, common_step, count, frozen, plain, show


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class HardWindows(Located):
    """Hard windows with waiting; the cost is distance plus an optional price per vehicle."""

    given_durations: Floats | None = None  # None: from the distances
    speed: float = 1.0

    @cached_property
    def durations(self) -> Floats:
        if self.given_durations is not None:
            return self._rounded(self.given_durations)
        return self.distances if self.speed == 1 else frozen(self.distances / self.speed)

    @cached_property
    def has_deadlines(self) -> bool:
        return any(node.window[1] < np.inf for node in self.nodes)

    @cached_property
    def windows(self) -> Windows:
        """The windows, narrowed to the starts of service that some route could have."""
        opens, closes = np.array([node.window for node in self.nodes], float).T.copy()
        if not self.has_deadlines:
            return Windows(opens, closes)
        return narrow_windows(Windows(opens, closes), self.service, self.durations)

    @property
    def vehicle_cost(self) -> float:
        return self.cost_per_vehicle

    @cached_property
    def least_leg_costs(self) -> Floats:
        costs = self.transport_costs()
        if self.has_deadlines:
            earliest, latest = self.windows
            costs[(earliest + self.service)[:, None] + self.durations > latest + TOLERANCE] = np.inf
        return frozen(drop_overloaded_legs(self, costs))

    @cached_property
    def most_cost(self) -> float:
        return self._dearest_legs(self.least_leg_costs)

    @cached_property
    def cost_step(self) -> float:
        return common_step(self.least_leg_costs)

    def _fields_of(self, kept: list[int]) -> dict[str, Any]:
        return super()._fields_of(kept) | {"given_durations": submatrix(self.given_durations, kept)}

    def replay(self, route: Route) -> tuple[Route, list[Violation]]:
        violations = []
        opens = self.nodes[0].window[0]
        # A plan may leave or serve later than it has to; a time that is too early shows up in the comparison.
        clock = departure = max(opens, opens if route.departure is None else route.departure)
        stated = route.starts if route.starts and len(route.starts) == len(route.customers) else ()
        arrivals, starts, length = [], [], 0.0
        for position, (origin, stop) in enumerate(route.legs):
            node = self.nodes[stop]
            length += float(self.distances[origin, stop])
            arrivals.append(clock + float(self.durations[origin, stop]))
            start = max(arrivals[-1], node.window[0], *stated[position : position + 1])
            if (late := start - node.window[1]) > TOLERANCE:
                event = f"serves {self.label(stop)}" if stop else "returns to the depot"
                closes = f"after its window closes at {self.show_time(node.window[1])}"
                message = f"{event} at {self.show_time(start)}, {show(late)} {closes}"
                violations.append(Violation("late", message, customer=stop or None, amount=late))
            starts.append(start)
            clock = start + node.service
        driven = Route(
            route.customers,
            departure=departure,
            arrivals=tuple(arrivals[:-1]),
            starts=tuple(starts[:-1]),
            return_time=arrivals[-1],
            cost=self.cost_per_distance * length + self.cost_per_vehicle,
        )
        return driven, [*violations, *compare_times(self, route, driven)]

    def obstacles(self) -> Iterator[str]:
        if not self.has_deadlines:
            return
        earliest, latest = self.windows
        for customer in self.customers:
            closes = self.nodes[customer].window[1]
            if earliest[customer] > closes + TOLERANCE:
                yield (
                    f"{self.label(customer)} cannot be reached before {self.show_time(earliest[customer])}, "
                    f"and its window closes at {self.show_time(closes)}"
                )
        for customer in self.customers:
            if earliest[customer] > latest[customer] + TOLERANCE:
                yield (
                    f"{self.label(customer)} has no way back in time: its service ends at "
                    f"{self.show_time(earliest[customer] + self.service[customer])} at the earliest, "
                    f"and the depot closes at {self.show_time(latest[0])}"
                )
        if self.max_vehicles < len(self.customers):
            apart = incompatible_customers(self.windows, self.service, self.durations)
            if len(apart) > self.max_vehicles:
                yield (
                    f"the fleet of {count(self.max_vehicles, 'vehicle')} is too small: the windows of customers "
                    f"{', '.join(map(str, apart[: self.max_vehicles + 1]))} keep any two of them from sharing one"
                )

    def to_dict(self) -> dict[str, Any]:
        speed = {} if self.speed == 1 else {"speed": plain(self.speed)}
        return super().to_dict() | speed | matrix_entry("durations", self.given_durations)
