"""The `td-bo-vrptw` instance and its rules."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from routebound.instances.core.bounds import drop_overloaded_legs
from routebound.instances.core.located import Located
from routebound.instances.core.plan import Route, Violation
from routebound.instances.core.speeds import arrival, arrivals
from routebound.instances.core.stated_times import compare_times
from routebound.instances.core.windows import Windows
from routebound.instances.values.numbers import Floats, frozen, plain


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

    def arrivals_from(self, departures: Floats) -> Floats:
        """[i, j]: when a vehicle that leaves i at departures[i] reaches j."""
        speeds = np.broadcast_to(np.array(self.speeds), (self.distances.size, len(self.speeds)))
        times = arrivals(self.periods, speeds, self.distances.ravel(), np.repeat(departures, len(departures)))
        return times.reshape(self.distances.shape)

    @property
    def vehicle_cost(self) -> float:
        return self.weights[0] * self.cost_per_vehicle

    @cached_property
    def least_leg_costs(self) -> Floats:
        costs = self.weights[0] * self.transport_costs()
        if self.weights[1]:
            opens, closes = self.windows
            costs += (
                self.weights[1] * self.cost_per_delay * np.maximum(self.arrivals_from(opens + self.service) - closes, 0)
            )
        return frozen(drop_overloaded_legs(self, costs))

    @cached_property
    def most_cost(self) -> float:
        opens, closes = self.windows
        horizon = opens.max() + self.service.sum() + self.distances.max(axis=0).sum() / min(self.speeds)
        penalties = self.cost_per_wait * opens.sum() + self.cost_per_delay * np.maximum(horizon - closes, 0).sum()
        return float(self.weights[0] * self._dearest_legs(self.transport_costs()) + self.weights[1] * penalties)

    def replay(self, route: Route) -> tuple[Route, list[Violation]]:
        clock = length = penalties = 0.0
        reached, starts = [], []
        for origin, stop in route.legs:
            distance, node = float(self.distances[origin, stop]), self.nodes[stop]
            length += distance
            reached.append(clock := arrival(self.periods, self.speeds, distance, clock))
            if stop:
                opens, closes = node.window
                penalties += self.cost_per_wait * max(0.0, opens - clock) + self.cost_per_delay * max(
                    0.0, clock - closes
                )
                starts.append(max(clock, opens))
                clock = starts[-1] + node.service
        transport = self.cost_per_distance * length + self.cost_per_vehicle
        driven = Route(
            route.customers,
            departure=0.0,
            arrivals=tuple(reached[:-1]),
            starts=tuple(starts),
            return_time=reached[-1],
            cost=self.weights[0] * transport + self.weights[1] * penalties,
            objectives=(transport, penalties),
        )
        return driven, list(compare_times(self, route, driven))

    def obstacles(self) -> Iterator[str]:
        return iter(())  # only loads can rule a plan out

    def to_dict(self) -> dict[str, Any]:
        file = super().to_dict()
        file["costs"] |= {"early": plain(self.cost_per_wait), "late": plain(self.cost_per_delay)}
        file |= {"periods": [plain(start) for start in self.periods], "speeds": [plain(speed) for speed in self.speeds]}
        return file | {"nodes": file.pop("nodes")}
