"""The `tdvrpm` instance and its rules."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from routebound.instances.core.bounds import drop_overloaded_legs
from routebound.instances.core.instance import Instance, Streets
from routebound.instances.core.plan import Route, Violation
from routebound.instances.core.speeds import arrival
from routebound.instances.core.stated_times import compare_times
from routebound.instances.values.numbers import ROUNDINGS, Flags, Floats, Ints, count, frozen, plain


class Edges(NamedTuple):
    """The directed edges, an array a field."""

    origins: Ints
    targets: Ints
    lengths: Floats  # before rounding
    speeds: Floats  # a column a period


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Tdvrpm(Instance):
    """Parallel edges with stepwise speeds. Vehicles leave together and never wait."""

    problem = "tdvrpm"
    periods: tuple[float, ...]
    edges: Edges
    start_time: float = 0.0
    time_cost: float = 1.0
    fixed_cost: float | None = None  # None: fewest vehicles first
    streets: Streets | None = None

    @cached_property
    def lengths(self) -> Floats:
        return ROUNDINGS[self.rounding](self.edges.lengths)

    @cached_property
    def _by_pair(self) -> tuple[Ints, Ints]:
        pairs = self.edges.origins * len(self.nodes) + self.edges.targets
        order = np.argsort(pairs, kind="stable")
        return pairs[order], order

    def edges_between(self, origin: int, target: int) -> list[int]:
        pairs, order = self._by_pair
        pair = origin * len(self.nodes) + target
        first, end = pairs.searchsorted((pair, pair + 1))
        return order[first:end].tolist()  # type: ignore[no-any-return]

    def arrival(self, edge: int, departure: float) -> float:
        return arrival(self.periods, self.edges.speeds[edge].tolist(), float(self.lengths[edge]), departure)

    @property
    def speed_changes(self) -> Sequence[float]:
        return self.periods[1:]

    @property
    def street_lines(self) -> Streets | None:
        return self.streets

    @property
    def separations(self) -> Floats:
        lengths = np.where(np.eye(len(self.nodes)), 0.0, np.inf)
        np.minimum.at(lengths, (self.edges.origins, self.edges.targets), self.lengths)
        return lengths

    @property
    def fewest_vehicles_first(self) -> bool:
        return self.fixed_cost is None

    @property
    def vehicle_cost(self) -> float:
        return self.fixed_cost or 0.0

    @cached_property
    def least_leg_costs(self) -> Floats:
        origins, targets, _, speeds = self.edges
        costs = np.full((len(self.nodes),) * 2, np.inf)
        quickest = self.lengths / speeds.max(axis=1) + self.service[targets]
        np.minimum.at(costs, (origins, targets), self.time_cost * quickest)
        costs[0] += self.vehicle_cost
        return frozen(drop_overloaded_legs(self, costs))

    @cached_property
    def most_cost(self) -> float:
        origins, targets, _, speeds = self.edges
        slowest = self.lengths / speeds.min(axis=1)
        entering, returning = np.zeros((2, len(self.nodes)))
        np.maximum.at(entering, targets, slowest)
        np.maximum.at(returning, origins[targets == 0], slowest[targets == 0])
        time = entering[1:].sum() + self.service.sum() + np.sort(returning)[::-1][: self.max_vehicles].sum()
        return float(self.time_cost * time + self.vehicle_cost * self.max_vehicles)

    def _fields_of(self, kept: list[int]) -> dict[str, Any]:
        new = np.full(len(self.nodes), -1)
        new[kept] = range(len(kept))
        origins, targets = new[self.edges.origins], new[self.edges.targets]
        inside = np.flatnonzero((origins >= 0) & (targets >= 0))
        edges = Edges(origins[inside], targets[inside], self.edges.lengths[inside], self.edges.speeds[inside])
        return super()._fields_of(kept) | {"edges": edges, "streets": None}

    def replay(self, route: Route) -> tuple[Route, list[Violation]]:
        violations = []
        legs, stated = route.legs, route.edges
        if stated is not None and len(stated) != len(legs):
            violations.append(Violation("edge", f"names {count(len(stated), 'edge')} for {len(legs)} legs"))
            stated = None
        clock, edges, arrivals = self.start_time, [], []
        for position, (origin, stop) in enumerate(legs):
            choices = self.edges_between(origin, stop)
            if not choices:
                message = f"no edge leads from {self.label(origin)} to {self.label(stop)}"
                violations.append(Violation("no_edge", message, customer=stop or origin))
            elif stated is not None and stated[position] in choices:
                choices = [stated[position]]
            elif stated is not None:
                message = f"edge {stated[position]} does not lead from {self.label(origin)} to {self.label(stop)}"
                violations.append(Violation("edge", message, customer=stop or origin))
            if choices:
                # Leaving later never means arriving sooner, so the quickest edge is the best.
                clock, edge = min((self.arrival(edge, clock), edge) for edge in choices)
                edges.append(edge)
            arrivals.append(clock)
            clock += self.nodes[stop].service
        driven = Route(
            route.customers,
            edges=tuple(edges) if len(edges) == len(legs) else None,
            departure=self.start_time,
            arrivals=tuple(arrivals[:-1]),
            starts=tuple(arrivals[:-1]),
            return_time=arrivals[-1],
            cost=self.time_cost * (arrivals[-1] - self.start_time) + self.vehicle_cost,
        )
        return driven, [*violations, *compare_times(self, route, driven)]

    def obstacles(self) -> Iterator[str]:
        linked = np.zeros((len(self.nodes),) * 2, bool)
        linked[self.edges.origins, self.edges.targets] = True
        for customer in _cut_off(linked):
            yield f"{self.label(customer)} cannot be reached: no path of edges leads to it from the depot"
        for customer in _cut_off(linked.T):
            yield f"{self.label(customer)} has no way back: no path of edges leads from it to the depot"

    def to_dict(self) -> dict[str, Any]:
        file = super().to_dict()
        if self.fixed_cost is not None:
            file["fleet"]["fixed_cost"] = plain(self.fixed_cost)
        file |= {"start_time": plain(self.start_time), "time_cost": plain(self.time_cost)}
        file["periods"] = [plain(start) for start in self.periods]
        file["nodes"] = file.pop("nodes")
        file["edges"] = [
            {"from": origin, "to": target, "length": plain(length), "speeds": speeds}
            for origin, target, length, speeds in zip(*(field.tolist() for field in self.edges), strict=True)
        ]
        if self.streets:
            for edge, lines in zip(file["edges"], self.streets.of_edge, strict=False):  # a digest has no edges
                edge["streets"] = list(lines)
            file |= {"credit": self.streets.credit} if self.streets.credit else {}
            file["streets"] = [[list(point) for point in line] for line in self.streets.lines]
        return file


def _cut_off(linked: Flags) -> list[int]:
    reached = np.arange(len(linked)) == 0
    frontier = reached.copy()
    while frontier.any():
        frontier = linked[frontier].any(axis=0) & ~reached
        reached |= frontier
    return np.flatnonzero(~reached).tolist()
