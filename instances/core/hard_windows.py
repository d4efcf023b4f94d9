"""What the problems with hard windows and fixed travel times share."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from routebound.instances.core.bounds import drop_impossible_legs
from routebound.instances.core.located import Located, matrix_entry, on_road, submatrix
from routebound.instances.core.plan import Route, Violation
from routebound.instances.core.windowed import Windowed
from routebound.instances.values.matrices import blocks, greatest_finite
from routebound.instances.values.numbers import TOLERANCE, Floats, common_step, frozen, plain


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class HardWindows(Located, Windowed):
    """Hard windows with waiting; the cost is distance plus an optional price per vehicle."""

    _shared: ClassVar[tuple[str, ...]] = (*Located._shared, "durations")

    given_durations: Floats | None = None  # None: from the distances
    speed: float = 1.0

    @cached_property
    def durations(self) -> Floats:
        if not self.drives_alike:
            return self._least_durations()
        given, factor = self._own_durations, self.fleet.kinds[0].speed_factor
        times, speed = (self.distances, self.speed * factor) if given is None else (self._rounded(given), factor)
        return times if speed == 1 else frozen(times / speed)

    @property
    def _own_durations(self) -> Floats | None:
        own = self._profile.durations if self._profile else None
        return self.given_durations if own is None else own

    @property
    def _matrices(self) -> list[Floats]:
        return super()._matrices + ([] if self._own_durations is None else [self._own_durations])

    @cached_property
    def least_travel_times(self) -> Floats:
        return frozen(self.as_driven(self._on_roads(self.durations)))

    def _vehicle_cost(self) -> float:
        return self.rates[0]

    def _least_leg_costs(self) -> Floats:
        costs = self.transport_costs()
        if self.rates[2]:
            costs += self.rates[2] * (self.least_travel_times + self.service)
        if self.has_deadlines:
            earliest, latest = self.windows
            for rows in blocks(*costs.shape):
                is_late = (earliest[rows] + self.service[rows])[:, None] + self.least_travel_times[
                    rows
                ] > latest + TOLERANCE
                costs[rows] = np.where(is_late, np.inf, costs[rows])
        if self.is_off_duty:
            costs[:] = np.inf
        return drop_impossible_legs(self, costs)

    def _most_cost(self) -> float:
        waiting = self.max_vehicles * max(node.window[0] for node in self.nodes)
        return self._dearest_legs(self.least_leg_costs) + self.rates[2] * waiting

    def _cost_step(self) -> float:
        return 0.0 if self.rates[2] else common_step(self.least_leg_costs)

    def _fields_of(self, kept: list[int]) -> dict[str, Any]:
        return super()._fields_of(kept) | {"given_durations": submatrix(self.given_durations, kept)}

    def drive(self, route: Route) -> tuple[Route, list[Violation]]:
        return self._drive(route, self._best_departure(route) if route.departure is None else route.departure)

    def _drive(self, route: Route, departure: float) -> tuple[Route, list[Violation]]:
        legs = self.legs_of(route)
        length = sum(on_road(self.distances, *leg) for leg in legs)
        driven, broken = self._clocked(
            route, departure, length, lambda k, clock: clock + on_road(self.durations, *legs[k])
        )
        return driven, [*self.check_roads(legs), *broken]

    def driving_time_of(self, route: Route) -> float:
        durations = self.by_type[self.kind_of(route)].durations
        return math.fsum(on_road(durations, *leg) for leg in self.legs_of(route))

    def leaving_by(self, route: Route, place: int, arrival: float) -> float:
        return arrival - float(self.least_travel_times[route.legs[place]])

    def arrival_curve(self, route: Route, place: int) -> tuple[Floats, Floats]:
        departures = np.array([self.hours.first_departure])
        return departures, departures + self.least_travel_times[route.legs[place]]

    @property
    def longest_travel_times(self) -> Floats:
        return greatest_finite(self.durations)

    def _best_departure(self, route: Route) -> float:
        """Late enough not to wait at the first door. Where the duration matters, later by as much as all the waits
        absorb, and as every deadline before them allows."""
        hours = self.hours
        if route.arrivals and route.customers:  # then it is stated, in effect
            return route.arrivals[0] - on_road(self.durations, *self.legs_of(route)[0])
        if route.customers and not self.duration_counts:
            first = route.customers[0]
            begins = max((self.nodes[first].window[0], *(route.starts or ())[:1]))
            leaves = min(begins - on_road(self.durations, *self.legs_of(route)[0]), hours.last_departure)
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

    def to_dict(self) -> dict[str, Any]:
        speed = {} if self.speed == 1 else {"speed": plain(self.speed)}
        return super().to_dict() | speed | matrix_entry("durations", self.given_durations)
