"""The `tsptw` instance and its rules."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from routebound.instances.core.fleet import Fleet
from routebound.instances.core.hard_windows import HardWindows
from routebound.instances.core.located import Located
from routebound.instances.core.plan import Route
from routebound.instances.core.variants import Tours
from routebound.instances.core.windows import Windows
from routebound.instances.problems.tsptw.precedence import Narrowed, narrow
from routebound.instances.values.errors import InputError
from routebound.instances.values.numbers import Floats, common_step, frozen, plain


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Tsptw(HardWindows):
    """The vehicle leaves when it likes, within the depot's window."""

    problem = "tsptw"

    fleet: Fleet = Fleet(1)  # noqa: RUF009
    cost_per_time: float = 0.0

    def validate(self) -> None:
        if self.fleet.vehicles != 1:
            raise InputError(f"tsptw has one vehicle, not {self.fleet.vehicles}")

    @cached_property
    def steps(self) -> Floats:
        """[i, j]: from the start of service at i to the arrival at j."""
        return frozen(self.service[:, None] + self.durations)

    @cached_property
    def horizon(self) -> float:
        """A vehicle that never idles without need is back by now."""
        return float(max(node.window[0] for node in self.nodes) + self.steps.max(axis=1).sum())

    @cached_property
    def narrowed(self) -> Narrowed:
        return narrow(Windows(*np.array([node.window for node in self.nodes], float).T.copy()), self.steps)

    @cached_property
    def windows(self) -> Windows:
        return self.narrowed.windows

    def _least_leg_costs(self) -> Floats:
        earliest, latest = self.windows
        waits = np.maximum(earliest - latest[:, None] - self.steps, 0.0)
        waits[:, 0] = 0.0
        costs = self.transport_costs() + self.cost_per_time * (self.steps + waits)
        return np.where(self.narrowed.arcs, costs, np.inf)

    def _most_cost(self) -> float:
        return self._dearest_legs(self.transport_costs()) + self.cost_per_time * self.horizon

    def _cost_step(self) -> float:
        return 0.0 if self.cost_per_time else common_step(self.least_leg_costs)

    @property
    def rates(self) -> tuple[float, float, float]:
        return 0.0, self.cost_per_distance, self.cost_per_time

    def tours_of(self, route: Route) -> Tours:
        costs = self.cost_per_distance, self.cost_per_time
        return [(excerpt(self, route.customers, self.durations, costs), route.customers)]

    @cached_property
    def _unnarrowed(self) -> HardWindows:
        return HardWindows(
            name=self.name,
            nodes=self.nodes,
            fleet=self.fleet,
            clock=self.clock,
            given_distances=self.distances,
            given_durations=self.durations,
        )

    def hindrances(self) -> Iterator[tuple[int, str]]:
        return self._unnarrowed.hindrances()

    def obstacles(self) -> Iterator[str]:
        yield from self._unnarrowed.obstacles()
        if self.narrowed.is_impossible:
            yield "the windows force an order of the customers that no tour can keep"

    def to_dict(self) -> dict[str, Any]:
        file = super().to_dict()
        del file["fleet"]
        return file | {"costs": {"distance": plain(self.cost_per_distance), "time": plain(self.cost_per_time)}}


def excerpt(
    whole: Located,
    customers: Sequence[int],
    durations: Floats,
    costs: tuple[float, float],
    ends: tuple[int, int] = (0, 0),
    window: tuple[float, float] | None = None,
) -> Tsptw:
    """One route of a larger instance, or a stretch of it.

    Its customer k is `customers[k - 1]`. It runs between two `ends`, within a `window`; by default the depot's.
    """
    legs = np.ix_([ends[0], *customers], [ends[1], *customers])
    stops = (replace(whole.nodes[c], demand=0.0, service=float(whole.service[c])) for c in customers)
    return Tsptw(
        name=whole.name,
        nodes=(replace(whole.nodes[0], window=window or whole.nodes[0].window), *stops),
        given_distances=whole.distances[legs],
        given_durations=durations[legs],
        cost_per_distance=costs[0],
        cost_per_time=costs[1],
    )
