"""The `td-bo-vrptw` instance and its rules."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from routebound.instances.core.bounds import drop_impossible_legs
from routebound.instances.core.located import Located, on_road
from routebound.instances.core.plan import Route, Violation
from routebound.instances.core.route_limits import check_driving
from routebound.instances.core.speeds import arrival, arrivals
from routebound.instances.core.stated_times import compare_times
from routebound.instances.core.windows import Windows
from routebound.instances.values.matrices import blocks, by_rows
from routebound.instances.values.numbers import Floats, frozen, plain, times


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class TdBoVrptw(Located):
    """Vehicles leave at 0. The objectives are the transport cost, and the penalties for waiting and for lateness."""

    problem = "td-bo-vrptw"
    objective_names = "transport cost", "cost of waiting and lateness"
    periods: tuple[float, ...]
    speeds: tuple[float, ...]
    cost_per_wait: float
    cost_per_delay: float
    weights: tuple[float, ...] = (1.0, 1.0)

    @cached_property
    def windows(self) -> Windows:
        """The depot's binds nothing."""
        opens, closes = np.array([(0.0, np.inf), *(node.window for node in self.nodes[1:])], float).T.copy()
        return Windows(opens, closes)

    @property
    def speed_changes(self) -> Sequence[float]:
        return self.periods[1:]

    @cached_property
    def durations(self) -> Floats:
        if any(own.speed_factor != 1 for own in self.fleet.kinds) or not self.drives_alike:
            return self._least_durations()
        return frozen(self.distances / max(self.speeds))

    def at_own_speed(self) -> Self:
        if (factor := self.vehicle.speed_factor) == 1:
            return self
        return replace(self, speeds=tuple(factor * speed for speed in self.speeds), fleet=self.fleet.at_plain_speed())

    @property
    def least_travel_times(self) -> Floats:
        return self.leg_lengths / max(self.speeds)

    def arrivals_from(self, departures: Floats) -> Floats:
        """[i, j]: when a vehicle that leaves i at departures[i] reaches j. A leg with no road takes no time."""
        return by_rows(self.leg_lengths.shape, lambda rows: self._arrivals(departures, rows))

    def _arrivals(self, departures: Floats, rows: slice) -> Floats:
        lengths = np.nan_to_num(self.leg_lengths[rows], posinf=0.0)
        speeds = np.broadcast_to(np.array(self.speeds), (lengths.size, len(self.speeds)))
        reached = arrivals(self.periods, speeds, lengths.ravel(), np.repeat(departures[rows], len(departures)))
        return reached.reshape(lengths.shape)

    def _vehicle_cost(self) -> float:
        return self.weights[0] * self.rates[0]

    def _least_leg_costs(self) -> Floats:
        costs = self.transport_costs()
        if self.rates[2]:
            costs += self.rates[2] * (self.least_travel_times + self.service)
        opens, closes = self.windows
        leaves = np.maximum(opens, self.hours[0]) + self.service
        for rows in blocks(*costs.shape):
            costs[rows] = times(self.weights[0], costs[rows])
            if self.weights[1]:
                costs[rows] += self.weights[1] * self.cost_per_delay * (self._arrivals(leaves, rows) - closes).clip(0)
        return drop_impossible_legs(self, costs)

    def _most_cost(self) -> float:
        (opens, closes), lengths = self.windows, np.nan_to_num(self.leg_lengths, posinf=0.0)
        horizon = max(opens.max(), self.hours[0]) + self.service.sum() + lengths.max(axis=0).sum() / min(self.speeds)
        penalties = self.cost_per_wait * opens.sum() + self.cost_per_delay * np.maximum(horizon - closes, 0).sum()
        transport = self._dearest_legs(self.transport_costs()) + self.rates[2] * horizon * self.max_vehicles
        return float(self.weights[0] * transport + self.weights[1] * penalties)

    def replay(self, route: Route) -> tuple[Route, list[Violation]]:
        legs, length, penalties = self.legs_of(route), 0.0, 0.0
        clock = departure = self.hours.first_departure
        reached, starts = [], []
        for origin, stop in legs:
            distance, node = on_road(self.distances, origin, stop), self.nodes[stop]
            length += distance
            clock = arrival(self.periods, self.speeds, distance, clock)
            if self.is_customer(stop):
                opens, closes = node.window
                early, late = max(0.0, opens - clock), max(0.0, clock - closes)
                penalties += self.cost_per_wait * early + self.cost_per_delay * late
                reached.append(clock)
                starts.append(max(clock, opens))
                clock = starts[-1] + node.service
        fixed, per_length, per_time = self.rates
        transport = per_length * length + fixed + per_time * (clock - departure)
        driven = Route(
            route.customers,
            departure=departure,
            arrivals=tuple(reached),
            starts=tuple(starts),
            return_time=clock,
            cost=self.weights[0] * transport + self.weights[1] * penalties,
            objectives=(transport, penalties),
        )
        broken = *self.check_roads(legs), *check_driving(self, driven, length, departure)
        return driven, [*broken, *compare_times(self, route, driven)]

    def to_dict(self) -> dict[str, Any]:
        file = super().to_dict()
        file["costs"] |= {"early": plain(self.cost_per_wait), "late": plain(self.cost_per_delay)}
        file |= {"periods": [plain(start) for start in self.periods], "speeds": [plain(speed) for speed in self.speeds]}
        return file | {"nodes": file.pop("nodes")}
