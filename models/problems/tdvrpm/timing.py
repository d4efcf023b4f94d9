"""What both compact models of `tdvrpm` need to know about time."""

from functools import cached_property

import numpy as np

from routebound.instances.core.bounds import longest_route
from routebound.instances.core.speeds import Piece, arrivals, pieces
from routebound.instances.problems.tdvrpm.instance import Tdvrpm
from routebound.instances.values.numbers import Floats


class Timing:
    """Limits that hold for every route of one vehicle type, whichever edges it takes."""

    def __init__(self, instance: Tdvrpm) -> None:
        self._instance = instance

    @cached_property
    def earliest(self) -> Floats:
        """When a vehicle can first leave each node; infinite if it cannot get there."""
        return self._departures(np.minimum, np.inf)

    @cached_property
    def latest(self) -> Floats:
        """When a vehicle can last leave each node."""
        return self._departures(np.maximum, -np.inf)

    def _departures(self, extreme: np.ufunc, unreached: float) -> Floats:
        instance = self._instance
        origins, targets, lengths, speeds = instance.leg_edges[0]
        times = np.full(len(instance.nodes), unreached)
        times[0] = instance.hours.first_departure
        usable = np.isfinite(instance.least_leg_costs[origins, targets]) & (targets != 0)
        for _ in range(longest_route(instance)):
            edges = np.flatnonzero(usable & np.isfinite(times[origins]))
            reached = arrivals(instance.periods, speeds[edges], lengths[edges], times[origins[edges]])
            extreme.at(times, targets[edges], reached + instance.service[targets[edges]])
        return times

    @cached_property
    def horizon(self) -> float:
        """When the last vehicle is back at the latest."""
        instance = self._instance
        slowest = instance.lengths / instance.edges.speeds.min(axis=1)
        return float(self.latest.max() + slowest[instance.edges.targets == 0].max(initial=0.0))

    def pieces(self, edge: int, first: float, last: float) -> list[Piece]:
        """`edge` is a place in the instance's `leg_edges`."""
        edges = self._instance.leg_edges[0]
        speeds, length = edges.speeds[edge].tolist(), float(edges.lengths[edge])
        return pieces(self._instance.periods, speeds, length, float(first), float(last))
