"""The `tdvrpm` instance and its rules."""

import heapq
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np

from routebound.instances.core.bounds import drop_impossible_legs
from routebound.instances.core.fleet import ANY_DEPOT, Hours
from routebound.instances.core.instance import Instance
from routebound.instances.core.nodes import Node
from routebound.instances.core.plan import Route, Violation
from routebound.instances.core.resources import Extension, Travel, limited_resources, use_of
from routebound.instances.core.speeds import arrival, arrivals, moved
from routebound.instances.core.street_lines import Streets
from routebound.instances.core.windowed import Windowed
from routebound.instances.problems.tdvrpm.trips import Allowance, Road, Trip, Way, blur, just_before
from routebound.instances.values.numbers import ROUNDINGS, TOLERANCE, Flags, Floats, Ints, count, frozen, plain, times


class Edges(NamedTuple):
    """The directed edges, an array a field."""

    origins: Ints
    targets: Ints
    lengths: Floats  # before rounding
    speeds: Floats  # a column a period


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Tdvrpm(Windowed):
    """Parallel edges with stepwise speeds. Vehicles wait only for windows."""

    problem = "tdvrpm"
    takes_balance = True
    _shared = (*Instance._shared, "lengths", "_by_pair")
    periods: tuple[float, ...]
    edges: Edges
    start_time: float = 0.0
    time_cost: float = 1.0
    fixed_cost: float | None = None  # None: fewest vehicles first
    streets: Streets | None = None
    departure: str = "fixed"  # as soon as may be; or "free": whenever that makes the route shortest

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

    def roads(self, origin: int, target: int) -> list[Road]:
        between, speeds = self.edges_between(origin, target), self.edges.speeds
        return [Road(edge, float(self.lengths[edge]), speeds[edge].tolist()) for edge in between]

    def arrival(self, edge: int, departure: float) -> float:
        return arrival(self.periods, self.edges.speeds[edge].tolist(), float(self.lengths[edge]), departure)

    @cached_property
    def has_windows(self) -> bool:
        return any(node.window != Node.window for node in self.nodes)

    @property
    def may_wait(self) -> bool:
        return self.has_windows or self.departure == "free"

    @property
    def added_rules(self) -> tuple[str, ...]:
        return *super().added_rules, *["windows"] * self.has_windows, *["free departure"] * (self.departure == "free")

    @cached_property
    def hours(self) -> Hours:
        hours = super().hours
        if self.departure == "free":
            return hours
        leaves = hours.first_departure
        ends = min(hours.last_return, leaves + self.vehicle.max_duration)
        return hours._replace(last_departure=min(leaves, hours.last_departure), last_return=ends)

    @cached_property
    def has_deadlines(self) -> bool:
        return self.may_wait and super().has_deadlines

    @cached_property
    def departures(self) -> tuple[float, float]:
        """The first and the last that can be the best."""
        first, last, *_ = self.hours
        return first, max(first, min(last, self.settles_at)) if self.duration_counts else first

    @property
    def speed_changes(self) -> Sequence[float]:
        return self.periods[1:]

    @property
    def separations(self) -> Floats:
        return self._least_by_pair(self.lengths)

    @cached_property
    def durations(self) -> Floats:
        fastest = max(own.speed_factor for own in self.fleet.kinds)
        return frozen(self._least_by_pair(self.lengths / (fastest * self.edges.speeds.max(axis=1))))

    def at_own_speed(self) -> Self:
        if (factor := self.vehicle.speed_factor) == 1:
            return self
        edges = self.edges._replace(speeds=factor * self.edges.speeds)
        return replace(self, edges=edges, fleet=self.fleet.at_plain_speed())

    def _least_by_pair(self, by_edge: Floats) -> Floats:
        least = np.where(np.eye(len(self.nodes)), 0.0, np.inf)
        np.minimum.at(least, (self.edges.origins, self.edges.targets), by_edge)
        return least

    def length_of(self, route: Route) -> float:
        """The length of the edges driven. If some leg has no edge, the others count with their shortest."""
        if route.edges:
            return float(self.lengths[list(route.edges)].sum())
        return sum(min((road.length for road in self.roads(*leg)), default=0.0) for leg in self.legs_of(route))

    def driving_time_of(self, route: Route) -> float:
        """Idling earns no credit: the more of the driving as timed, and with no wait but those for windows."""
        if not route.edges:
            return super().driving_time_of(route)
        if (view := self.by_type[self.kind_of(route)]) is not self:
            return view.driving_time_of(route)
        stops = [self.nodes[stop] for _, stop in self.legs_of(route)]
        totals = []
        for starts in (route.starts or (), ()):
            clock, total = route.departure or 0.0, 0.0
            for place, (edge, stop) in enumerate(zip(self._by_leg(route.edges), stops, strict=True)):
                reached = clock if edge is None else self.arrival(edge, clock)
                total += reached - clock
                clock = max(reached, stop.window[0], *starts[place : place + 1]) + stop.service
            totals.append(total)
        return max(totals)

    def _by_leg(self, edges: Sequence[int]) -> list[int | None]:
        """A route's edges by the places of its legs. With no start, the first leg has none."""
        return [*[None] * (self.vehicle.start is None), *edges]

    @property
    def day_begins(self) -> float:
        return self.start_time

    @property
    def fewest_vehicles_first(self) -> bool:
        return self.fixed_cost is None and all(own.fixed_cost is None for own in self.fleet.types)

    def ranked_by_cost(self, vehicles: int) -> Instance:
        return replace(self, fixed_cost=0.0, fleet=replace(self.fleet, vehicles=vehicles))

    @property
    def rates(self) -> tuple[float, float, float]:
        own = self.vehicle
        fixed = (self.fixed_cost or 0.0) if own.fixed_cost is None else own.fixed_cost
        return fixed, own.distance_cost or 0.0, self.time_cost if own.time_cost is None else own.time_cost

    @property
    def length_counts(self) -> bool:
        """Then the quickest edge need not be the best."""
        return self.rates[1] > 0 or any(resource.per_distance for resource, _ in limited_resources(self))

    @cached_property
    def leg_edges(self) -> tuple[Edges, Ints]:
        """The edges with their rounded lengths, and with node 0 for the type's start and its end; and their numbers.

        A route with no start or no end has an edge of no length there, numbered one beyond the last.
        """
        own, (origins, targets, _, speeds), numbers = self.vehicle, self.edges, np.arange(len(self.lengths))
        if own.start == own.end == 0:
            return Edges(origins, targets, self.lengths, speeds), numbers
        served = np.array(list(map(self.is_customer, range(len(self.nodes)))))
        is_end = ~served[targets] if own.end == ANY_DEPOT else targets == own.end
        kept = (served[origins] | (origins == own.start)) & (served[targets] | is_end)
        kept &= served[origins] | served[targets]
        fields = [origins * served[origins], targets * served[targets], self.lengths, speeds, numbers]
        first, last = (np.flatnonzero(served & (depot is None)) for depot in (own.start, own.end))
        tails, heads = np.append(0 * first, last), np.append(first, 0 * last)
        added = tails, heads, 0.0 * tails, np.ones((len(tails), len(self.periods))), 0 * tails + len(numbers)
        joined: list[Any] = [np.concatenate([field[kept], more]) for field, more in zip(fields, added, strict=True)]
        return Edges(*joined[:4]), joined[4]

    def _least_by_leg(self, by_edge: Floats) -> Floats:
        least = np.full((len(self.nodes),) * 2, np.inf)
        np.minimum.at(least, self.leg_edges[0][:2], by_edge)
        return least

    @property
    def leg_lengths(self) -> Floats:
        return self._least_by_leg(self.leg_edges[0].lengths)

    @cached_property
    def least_travel_times(self) -> Floats:
        edges = self.leg_edges[0]
        return frozen(self._least_by_leg(edges.lengths / edges.speeds.max(axis=1)))

    @property
    def longest_travel_times(self) -> Floats:
        longest = np.zeros(len(self.nodes))
        np.maximum.at(longest, self.edges.origins, self.lengths / self.edges.speeds.min(axis=1))
        return longest

    def _vehicle_cost(self) -> float:
        return self.rates[0]

    def _least_leg_costs(self) -> Floats:
        (_, targets, lengths, speeds), (fixed, per_length, per_time) = self.leg_edges[0], self.rates
        steps = self._least_steps() if self.may_wait else lengths / speeds.max(axis=1) + self.service[targets]
        costs = self._least_by_leg(times(per_time, steps) + per_length * lengths)
        costs[0] += fixed
        return drop_impossible_legs(self, costs)

    def _least_steps(self) -> Floats:
        """By edge, the least time from leaving its origin to leaving its target; infinite if that is always late."""
        (origins, targets, lengths, speeds), (earliest, latest) = self.leg_edges[0], self.windows
        is_open = np.isfinite(earliest) & (earliest <= latest + TOLERANCE) & (not self.is_off_duty)
        opens, closes = np.where(is_open, earliest, 0.0), np.where(is_open, latest + TOLERANCE, 0.0)
        first, last = opens + self.service, closes + self.service
        last[0], opens[0] = min(last[0], self.hours.last_departure + TOLERANCE), self.hours.first_return
        begins, ends = np.array([self.periods, [*self.periods[1:], np.inf]])
        is_met = (ends >= first[origins, None]) & (begins <= closes[targets, None])
        quickest = lengths / np.where(is_met, speeds, speeds.min(axis=1, keepdims=True)).max(axis=1)
        in_time = arrivals(self.periods, speeds, lengths, first[origins]) <= closes[targets] + TOLERANCE / 1000
        steps = np.maximum(quickest, opens[targets] - last[origins]) + self.service[targets]
        return np.where(in_time & is_open[origins] & is_open[targets], steps, np.inf)

    def _most_cost(self) -> float:
        (origins, targets, lengths, speeds), (fixed, per_length, per_time) = self.leg_edges[0], self.rates
        dearest = per_time * lengths / speeds.min(axis=1) + per_length * lengths
        entering, returning = np.zeros((2, len(self.nodes)))
        np.maximum.at(entering, targets, dearest)
        np.maximum.at(returning, origins[targets == 0], dearest[targets == 0])
        legs = entering[1:].sum() + np.sort(returning)[::-1][: self.max_vehicles].sum()
        waiting = max(0.0, *(node.window[0] - self.start_time for node in self.nodes)) * self.max_vehicles
        return float(legs + per_time * (self.service.sum() + waiting) + fixed * self.max_vehicles)

    def _fields_of(self, kept: list[int]) -> dict[str, Any]:
        new = np.full(len(self.nodes), -1)
        new[kept] = range(len(kept))
        origins, targets = new[self.edges.origins], new[self.edges.targets]
        inside = np.flatnonzero((origins >= 0) & (targets >= 0))
        edges = Edges(origins[inside], targets[inside], self.edges.lengths[inside], self.edges.speeds[inside])
        return super()._fields_of(kept) | {"edges": edges, "streets": None}

    def drive(self, route: Route) -> tuple[Route, list[Violation]]:
        choices, violations = self._choices(route)
        driven, broken = self._best(route, choices)
        return driven, [*violations, *broken]

    def _choices(self, route: Route) -> tuple[list[list[Road]], list[Violation]]:
        """For each leg, the edge that the route names, or else all."""
        legs, stated, choices, violations = self.legs_of(route), route.edges, list[list[Road]](), []
        if self.vehicle.start is None:
            legs, choices = legs[1:], [[]]
        if stated is not None and len(stated) != len(legs):
            violations.append(Violation("edge", f"names {count(len(stated), 'edge')} for {len(legs)} legs"))
            stated = None
        for place, (origin, stop) in enumerate(legs):
            roads, customer = self.roads(origin, stop), stop if self.is_customer(stop) else origin
            named = [road for road in roads if stated and road.edge == stated[place]]
            if not roads:
                message = f"no edge leads from {self.names.label(origin)} to {self.names.label(stop)}"
                violations.append(Violation("no_edge", message, customer=customer))
            elif stated and not named:
                message = (
                    f"edge {stated[place]} does not lead from {self.names.label(origin)} to {self.names.label(stop)}"
                )
                violations.append(Violation("edge", message, customer=customer))
            choices.append(named or roads)
        return choices, violations

    def _best(self, route: Route, choices: list[list[Road]]) -> tuple[Route, list[Violation]]:
        """On the best of these edges, from the best departure."""
        stated = route.starts if self.may_wait and len(route.starts or ()) == len(route.customers) else None
        stops = [self.nodes[stop] for _, stop in self.legs_of(route)]
        begun = route.arrivals if len(route.arrivals or ()) == len(route.customers) else route.starts
        for place, time in enumerate((begun or ())[: len(route.customers)]):  # an edge that is too slow is not meant
            opens, closes = stops[place].window
            opens = max(opens, stated[place]) if stated else opens
            stops[place] = replace(stops[place], window=(opens, min(closes, time + TOLERANCE)))
        allowances = self._allowances(route)
        trip = Trip(self.periods, choices, stops, self.length_counts, allowances)
        if stated and trip.driving_counts:
            trip = trip._replace(opens_unstated=[self.nodes[stop].window[0] for _, stop in self.legs_of(route)])

        def driven(departure: float, way: Way) -> tuple[Route, list[Violation]]:
            edges = way.edges if len(self._by_leg(way.edges)) == len(choices) else None
            return self._clocked(route, departure, way.length, lambda place, _: way.arrivals[place], edges)

        def rank(own: tuple[Route, list[Violation]]) -> tuple[float, float]:
            return sum(violation.amount or 0.0 for violation in own[1]), own[0].cost or 0.0

        departures = self._to_try(route, trip, stated)
        best, *others = (min((driven(time, way) for way in trip.ways(time)), key=rank) for time in departures)
        for other in others:
            faults, cost = rank(best)
            best = other if rank(other) < (faults, cost - self.rates[2] * blur(best[0].return_time or 0.0)) else best
        return best

    def _allowances(self, route: Route) -> list[Allowance]:
        """For each limited resource whose use depends on the edges, what the route's stops leave of its limit."""
        allowances = []
        for resource, limit in limited_resources(self):
            if resource.extension is Extension.SUM and (resource.per_distance or resource.per_driving_time):
                left = limit - use_of(self, resource, route, Travel(0.0, 0.0, 0.0))
                allowances.append(Allowance(resource.per_distance, resource.per_driving_time, left))
        return allowances

    def _to_try(self, route: Route, trip: Trip, starts: Sequence[float] | None) -> list[float]:
        """The departures of which one is the best, the likeliest first."""
        first, last = self.departures
        if self.departure == "free" and route.departure is not None:
            return [max(first, route.departure)]
        if self.departure == "free" and (begun := route.arrivals or starts):  # then it is stated, in effect
            times = [trip.leaving_by(0, begun[0])]
            if self.length_counts and not route.arrivals:
                times += [trip._replace(choices=[[road]]).leaving_by(0, begun[0]) for road in trip.choices[0]]
            times = [min(time, self.hours.last_departure) for time in times]
        elif first < last:
            times = [trip.best_departure(first, last, self.vehicle, *self.rates[1:])]
        else:
            return [first]
        return [max(first, each) for time in times for each in just_before(time)]

    def leaving_by(self, route: Route, place: int, arrival: float) -> float:
        choices = self._choices(route)[0][place : place + 1] or [[]]
        return Trip(self.periods, choices, [], False).leaving_by(0, arrival)

    def arrival_curve(self, route: Route, place: int) -> tuple[Floats, Floats]:
        first, edge = np.array([self.hours.first_departure]), [*self._by_leg(route.edges or ()), None][place]
        if edge is None:  # where the route has no start or no end
            return first, first
        speeds, length = self.edges.speeds[edge].tolist(), float(self.lengths[edge])
        changes = np.array(self.speed_changes, float)
        breaks = np.append(changes, moved(self.periods, speeds, -length, changes))
        departures = np.unique(np.append(first, breaks[breaks > first]))
        return departures, moved(self.periods, speeds, length, departures)

    def ways_of(self, route: Route) -> Iterator[tuple[float, Route]]:
        """Each is the best among some edges. The best of the other choices wait in a heap (Lawler 1972)."""
        waiting: list[tuple[float, tuple[int, ...], list[list[Road]]]] = []

        def queue(choices: list[list[Road]]) -> None:
            driven, broken = self._best(route.bare, choices)
            if driven.edges is not None and not broken:
                heapq.heappush(waiting, (driven.cost or 0.0, driven.edges, choices))

        queue(self._choices(route)[0])
        while waiting:
            cost, edges, choices = heapq.heappop(waiting)
            yield cost, replace(route, edges=edges)
            for place, edge in enumerate(self._by_leg(edges)):
                if others := [road for road in choices[place] if road.edge != edge]:
                    queue([*choices[:place], others, *choices[place + 1 :]])
                choices[place] = [road for road in choices[place] if road.edge == edge]

    def hindrances(self) -> Iterator[tuple[int, str]]:
        linked = np.zeros((len(self.nodes),) * 2, bool)
        linked[self.leg_edges[0][:2]] = True
        for customer in _cut_off(linked):
            yield (
                customer,
                f"{self.names.label(customer)} cannot be reached: no path of edges leads to it from the depot",
            )
        for customer in _cut_off(linked.T):
            yield customer, f"{self.names.label(customer)} has no way back: no path of edges leads from it to the depot"
        yield from super().hindrances()

    def to_dict(self) -> dict[str, Any]:
        file = super().to_dict()
        if self.fixed_cost is not None:
            file["fleet"]["fixed_cost"] = plain(self.fixed_cost)
        file |= {"start_time": plain(self.start_time), "time_cost": plain(self.time_cost)}
        file |= {"departure": self.departure} if self.departure == "free" else {}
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
