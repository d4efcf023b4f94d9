"""The `tdvrpm` instance and its rules."""

import heapq
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from routebound.instances.core.bounds import drop_impossible_legs
from routebound.instances.core.instance import Instance, Streets
from routebound.instances.core.plan import Route, Violation
from routebound.instances.core.route_limits import check_trip
from routebound.instances.core.speeds import arrival
from routebound.instances.core.stated_times import compare_times
from routebound.instances.values.numbers import ROUNDINGS, TOLERANCE, Flags, Floats, Ints, count, plain


class Edges(NamedTuple):
    """The directed edges, an array a field."""

    origins: Ints
    targets: Ints
    lengths: Floats  # before rounding
    speeds: Floats  # a column a period


class _Way(NamedTuple):
    """One choice of edges for the first legs of a route."""

    clock: float
    length: float
    edges: tuple[int, ...]
    arrivals: tuple[float, ...]


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Tdvrpm(Instance):
    """Parallel edges with stepwise speeds. Vehicles leave as soon as they may, and never wait."""

    problem = "tdvrpm"
    _shared = (*Instance._shared, "lengths", "_by_pair")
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

    def length_of(self, route: Route) -> float:
        return float(self.lengths[list(route.edges)].sum()) if route.edges else super().length_of(route)

    @property
    def day_begins(self) -> float:
        return self.start_time

    @property
    def fewest_vehicles_first(self) -> bool:
        return self.fixed_cost is None and all(own.fixed_cost is None for own in self.fleet.types)

    @property
    def rates(self) -> tuple[float, float, float]:
        """Of the only vehicle type: for a route, for a unit of its length, and for one of its duration."""
        own = self.vehicle
        fixed = (self.fixed_cost or 0.0) if own.fixed_cost is None else own.fixed_cost
        return fixed, own.distance_cost or 0.0, self.time_cost if own.time_cost is None else own.time_cost

    @property
    def minds_length(self) -> bool:
        """Then the quickest edge need not be the best."""
        return self.rates[1] > 0 or self.vehicle.max_distance < np.inf

    @cached_property
    def leg_edges(self) -> tuple[Edges, Ints]:
        """The edges with their rounded lengths, and with node 0 for the type's start and its end; and their numbers.

        An open route ends on an edge of no length, numbered one beyond the last.
        """
        own, (origins, targets, _, speeds), numbers = self.vehicle, self.edges, np.arange(len(self.lengths))
        if own.start == own.end == 0:
            return Edges(origins, targets, self.lengths, speeds), numbers
        served = np.array(list(map(self.is_customer, range(len(self.nodes)))))
        kept = (served[origins] | (origins == own.start)) & (served[targets] | (targets == own.end))
        kept &= served[origins] | served[targets]
        fields = [origins * served[origins], targets * served[targets], self.lengths, speeds, numbers]
        last = np.flatnonzero(served & (own.end is None))
        ending = last, 0 * last, 0.0 * last, np.ones((len(last), len(self.periods))), 0 * last + len(numbers)
        joined: list[Any] = [np.concatenate([field[kept], more]) for field, more in zip(fields, ending, strict=True)]
        return Edges(*joined[:4]), joined[4]

    def _least_by_leg(self, by_edge: Floats) -> Floats:
        least = np.full((len(self.nodes),) * 2, np.inf)
        np.minimum.at(least, self.leg_edges[0][:2], by_edge)
        return least

    @property
    def leg_lengths(self) -> Floats:
        return self._least_by_leg(self.leg_edges[0].lengths)

    @property
    def least_trips(self) -> Floats:
        edges = self.leg_edges[0]
        return self._least_by_leg(edges.lengths / edges.speeds.max(axis=1))

    def _vehicle_cost(self) -> float:
        return self.rates[0]

    def _least_leg_costs(self) -> Floats:
        (_, targets, lengths, speeds), (fixed, per_length, per_time) = self.leg_edges[0], self.rates
        quickest = lengths / speeds.max(axis=1) + self.service[targets]
        costs = self._least_by_leg(per_time * quickest + per_length * lengths)
        costs[0] += fixed
        return drop_impossible_legs(self, costs)

    def _most_cost(self) -> float:
        (origins, targets, lengths, speeds), (fixed, per_length, per_time) = self.leg_edges[0], self.rates
        dearest = per_time * lengths / speeds.min(axis=1) + per_length * lengths
        entering, returning = np.zeros((2, len(self.nodes)))
        np.maximum.at(entering, targets, dearest)
        np.maximum.at(returning, origins[targets == 0], dearest[targets == 0])
        legs = entering[1:].sum() + np.sort(returning)[::-1][: self.max_vehicles].sum()
        return float(legs + per_time * self.service.sum() + fixed * self.max_vehicles)

    def _fields_of(self, kept: list[int]) -> dict[str, Any]:
        new = np.full(len(self.nodes), -1)
        new[kept] = range(len(kept))
        origins, targets = new[self.edges.origins], new[self.edges.targets]
        inside = np.flatnonzero((origins >= 0) & (targets >= 0))
        edges = Edges(origins[inside], targets[inside], self.edges.lengths[inside], self.edges.speeds[inside])
        return super()._fields_of(kept) | {"edges": edges, "streets": None}

    def replay(self, route: Route) -> tuple[Route, list[Violation]]:
        violations = []
        legs, stated, departure = self.legs_of(route), route.edges, self.hours.first_departure
        if stated is not None and len(stated) != len(legs):
            violations.append(Violation("edge", f"names {count(len(stated), 'edge')} for {len(legs)} legs"))
            stated = None
        ways = [_Way(departure, 0.0, (), ())]
        for position, (origin, stop) in enumerate(legs):
            choices, customer = self.edges_between(origin, stop), stop if self.is_customer(stop) else origin
            if not choices:
                message = f"no edge leads from {self.label(origin)} to {self.label(stop)}"
                violations.append(Violation("no_edge", message, customer=customer))
            elif stated is not None and stated[position] in choices:
                choices = [stated[position]]
            elif stated is not None:
                message = f"edge {stated[position]} does not lead from {self.label(origin)} to {self.label(stop)}"
                violations.append(Violation("edge", message, customer=customer))
            ways = self._onward(ways, choices, self.nodes[stop].service)
        fixed, per_length, per_time = self.rates

        def verdict(way: _Way) -> tuple[list[Violation], float]:
            cost = per_time * (way.clock - departure) + per_length * way.length + fixed
            return list(check_trip(self, way.length, departure, way.clock)), cost

        best = min(ways, key=lambda way: (sum(fault.amount or 0.0 for fault in verdict(way)[0]), verdict(way)[1]))
        (broken, cost), arrivals = verdict(best), best.arrivals[: len(route.customers)]
        driven = Route(
            route.customers,
            edges=best.edges if len(best.edges) == len(legs) else None,
            departure=departure,
            arrivals=arrivals,
            starts=arrivals,
            return_time=best.clock,
            cost=cost,
        )
        return driven, [*violations, *broken, *compare_times(self, route, driven)]

    def _onward(self, ways: list[_Way], edges: list[int], service: float) -> list[_Way]:
        """Leaving later never means arriving sooner, so a way matters only if it is shorter than all quicker ones."""
        trips: list[tuple[float, tuple[int, ...], float, _Way]]
        trips = [(self.arrival(e, way.clock), (e,), float(self.lengths[e]), way) for way in ways for e in edges]
        kept: list[_Way] = []
        for time, edge, length, way in sorted(trips) or [(way.clock, (), 0.0, way) for way in ways]:
            if not kept or (self.minds_length and way.length + length < kept[-1].length):
                kept.append(_Way(time + service, way.length + length, way.edges + edge, (*way.arrivals, time)))
        return kept

    def ways_of(self, route: Route) -> Iterator[tuple[float, Route]]:
        """Each is the quickest way on from some first edges. The others wait in a heap (Lawler 1972)."""
        (fixed, per_length, per_time), hours, periods = self.rates, self.hours, self.periods
        legs = [
            [(e, self.edges.speeds[e].tolist(), float(self.lengths[e])) for e in self.edges_between(*leg)]
            for leg in self.legs_of(route)
        ]
        services = [self.nodes[stop].service for _, stop in self.legs_of(route)]
        shortest = [min(length for *_, length in leg) for leg in legs]

        def onward(place: int, clock: float) -> list[tuple[float, int, float]]:
            return [(arrival(periods, speeds, way, clock) + services[place], e, way) for e, speeds, way in legs[place]]

        def queue(edges: tuple[int, ...], clock: float, length: float) -> None:
            ends, least = clock, length + sum(shortest[len(edges) :])
            for place in range(len(edges), len(legs)):
                ends = min(onward(place, ends))[0]
            if ends <= hours.last_return + 2 * TOLERANCE and least <= self.vehicle.max_distance + 2 * TOLERANCE:
                cost = fixed + per_time * (ends - hours.first_departure) + per_length * least
                heapq.heappush(waiting, (cost, edges, clock, length))

        waiting: list[tuple[float, tuple[int, ...], float, float]] = []
        queue((), hours.first_departure, 0.0)
        while waiting:
            cost, edges, clock, length = heapq.heappop(waiting)
            for place in range(len(edges), len(legs)):
                (clock, edge, way), *slower = sorted(onward(place, clock))
                for later, other, other_way in slower:
                    queue((*edges, other), later, length + other_way)
                edges, length = (*edges, edge), length + way
            yield cost, replace(route, edges=edges)

    def hindrances(self) -> Iterator[tuple[int, str]]:
        linked = np.zeros((len(self.nodes),) * 2, bool)
        linked[self.leg_edges[0][:2]] = True
        for customer in _cut_off(linked):
            yield customer, f"{self.label(customer)} cannot be reached: no path of edges leads to it from the depot"
        for customer in _cut_off(linked.T):
            yield customer, f"{self.label(customer)} has no way back: no path of edges leads from it to the depot"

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
