"""Many routes as flat arrays: the columns of a set-partitioning problem."""

from collections.abc import Iterable, Iterator, Sequence
from functools import reduce
from itertools import chain, pairwise
from typing import Any, NamedTuple

import numpy as np

from routebound.instances.core.grouping import Grouping
from routebound.instances.core.instance import Instance
from routebound.instances.core.plan import Plan, Route
from routebound.instances.values.numbers import Flags, Floats, Ints


class Columns(NamedTuple):
    """Routes, each with its customers in order, its cost and its vehicle type. The depot is not among the stops."""

    starts: Ints  # route r is stops[starts[r]:starts[r + 1]]
    stops: Ints
    costs: Floats
    kinds: Ints  # the indices of their vehicle types

    @classmethod
    def of(
        cls, routes: Sequence[Sequence[int]], costs: Iterable[float] | None = None, kinds: Iterable[int] | None = None
    ) -> "Columns":
        """Make columns from lists of customers. Costs and kinds that are not given are 0."""
        starts = _starts(np.array([len(route) for route in routes], np.int64))
        stops = np.fromiter(chain.from_iterable(routes), np.int64)
        plain = cls.plain(starts, stops, np.zeros(len(routes)) if costs is None else np.fromiter(costs, float))
        return plain if kinds is None else plain._replace(kinds=np.fromiter(kinds, np.int64))

    @classmethod
    def plain(cls, starts: Ints, stops: Ints, costs: Floats) -> "Columns":
        """Make columns that are all of the first vehicle type."""
        return cls(starts, stops, costs, np.zeros(len(costs), np.int64))

    @classmethod
    def of_plan(cls, instance: Instance, plan: Plan | None) -> "Columns":
        """The routes of a checked plan."""
        routes = plan.routes if plan else ()
        costs = [route.cost or 0.0 for route in routes]
        kinds = [instance.kind_of(route) for route in routes]
        return cls.of([route.customers for route in routes], costs, kinds)

    def plan(self, instance: Instance) -> Plan:
        """The plan of these routes. Under `accept`, each is driven in the cheapest way that it is known to take."""
        typed = [(instance.fleet.kinds[kind].name, customers) for kind, customers in self.with_kinds()]
        if instance.accept:
            return Plan(tuple(instance.accept.cheapest_way(*route) for route in typed))
        return Plan(tuple(Route(customers, vehicle_type=name) for name, customers in typed))

    def keep(self, grouping: Grouping, nodes: int) -> Flags:
        """For each route, whether it keeps the groups."""
        kept = np.ones(len(self.costs), bool)
        route_of = np.repeat(np.arange(len(self.costs)), self.sizes)
        if grouping.together:
            kept[_splitting_a_party(route_of, self.stops, grouping, nodes)] = False
        if grouping.apart:
            kept[_serving_rivals(route_of, self.stops, grouping, nodes)] = False
        return kept

    def with_kinds(self) -> Iterator[tuple[int, tuple[int, ...]]]:
        """Each route's kind and customers."""
        return zip(self.kinds.tolist(), self.routes(), strict=True)

    def of_kind(self, kind: int) -> "Columns":
        return self.take(self.kinds == kind)

    @classmethod
    def by_kind(cls, parts: Iterable["Columns"]) -> "Columns":
        """Join one part for each vehicle type, in the order of the types."""
        typed = (part._replace(kinds=np.full_like(part.kinds, kind)) for kind, part in enumerate(parts))
        return reduce(cls.join, typed)

    @property
    def sizes(self) -> Ints:
        """Each route's number of stops."""
        return np.diff(self.starts)

    def routes(self) -> Iterator[tuple[int, ...]]:
        """Each route's customers."""
        stops = self.stops.tolist()
        return (tuple(stops[first:end]) for first, end in pairwise(self.starts.tolist()))

    def take(self, chosen: np.typing.NDArray[Any]) -> "Columns":
        """The routes with these numbers, or under this mask."""
        sizes = self.sizes[chosen]
        starts = _starts(sizes)
        places = np.repeat(self.starts[:-1][chosen] - starts[:-1], sizes) + np.arange(starts[-1])
        return Columns(starts, self.stops[places], self.costs[chosen], self.kinds[chosen])

    def first(self, most: int) -> "Columns":
        return self.take(np.arange(min(len(self.costs), most)))

    def join(self, other: "Columns") -> "Columns":
        starts = np.concatenate([self.starts, other.starts[1:] + self.starts[-1]])
        stops = np.concatenate([self.stops, other.stops])
        costs = np.concatenate([self.costs, other.costs])
        return Columns(starts, stops, costs, np.concatenate([self.kinds, other.kinds]))

    def including(self, instance: Instance, plan: Plan | None) -> "Columns":
        """These routes and those of a checked plan."""
        of_plan = Columns.of_plan(instance, plan)
        return self.join(of_plan.take(~of_plan.among(self)))

    def among(self, others: "Columns") -> Flags:
        """For each route, whether `others` has it too, as told by their `codes`."""
        return np.isin(self.codes(), others.codes())

    def distinct(self) -> "Columns":
        """These routes without repeats. The first of each stays."""
        _, firsts = np.unique(self.codes(), return_index=True)
        return self.take(np.sort(firsts))

    def codes(self) -> np.typing.NDArray[np.uint64]:
        """For each route, a 64-bit hash of its type and its legs: the sum of a well-mixed hash of each leg."""
        tails, heads = self.legs()
        leg_numbers = (self.leg_kinds * 65_537 + tails) * 65_537 + heads + 1
        codes = leg_numbers.astype(np.uint64) * np.uint64(0x9E3779B97F4A7C15)
        codes = (codes ^ (codes >> np.uint64(29))) * np.uint64(0xBF58476D1CE4E5B9)
        codes ^= codes >> np.uint64(32)
        return np.add.reduceat(codes, self._first_legs) if len(self.costs) else codes

    def legs(self) -> tuple[Ints, Ints]:
        """The tail and the head of every leg, route after route."""
        return np.insert(self.stops, self.starts[:-1], 0), np.insert(self.stops, self.starts[1:], 0)

    @property
    def _first_legs(self) -> Ints:
        """Where each route begins among the `legs`. A route has one more leg than it has stops."""
        return self.starts[:-1] + np.arange(len(self.costs))

    @property
    def leg_kinds(self) -> Ints:
        """The vehicle type of every leg."""
        return np.repeat(self.kinds, self.sizes + 1)

    def along(self, matrix: np.typing.NDArray[Any]) -> Floats:
        """For each route, the sum over its legs of `matrix[i, j]`, or of `matrix[kind, i, j]`."""
        tails, heads = self.legs()
        if matrix.ndim == 3:
            return self.leg_sums(matrix[self.leg_kinds, tails, heads])
        return self.leg_sums(matrix[tails, heads])

    def leg_sums(self, by_leg: np.typing.NDArray[Any]) -> Floats:
        """Add up the last axis, which follows `legs`, by route."""
        if not len(self.costs):
            return by_leg.astype(float)
        sums: Floats = np.add.reduceat(by_leg, self._first_legs, axis=-1, dtype=float)
        return sums

    def visits(self, nodes: int) -> Floats:
        """[route, node]: how often the route is at the customer."""
        places = np.repeat(np.arange(len(self.costs)) * nodes, self.sizes) + self.stops
        return np.bincount(places, minlength=len(self.costs) * nodes).reshape(-1, nodes).astype(float)

    @property
    def elementary(self) -> Flags:
        """For each route, whether it visits no customer twice."""
        return np.array([len(set(route)) == len(route) for route in self.routes()], bool)

    def sums(self, by_node: Floats) -> Floats:
        """For each route, the sum of `by_node` over its customers and the depot."""
        sums: Floats = np.add.reduceat(by_node[self.stops], self.starts[:-1]) if len(self.costs) else self.costs
        return sums + float(by_node[0])

    def reduced_costs(self, duals: Floats) -> Floats:
        """Each route's cost less the duals of its nodes. The dual of a vehicle stands in the depot's place."""
        return self.costs - self.sums(duals)


def _splitting_a_party(route_of: Ints, stops: Ints, grouping: Grouping, nodes: int) -> Ints:
    """The routes that visit a party, but not once for each of its members."""
    party_of = np.full(nodes, -1)
    for number, party in enumerate(grouping.parties):
        party_of[list(party)] = number
    sizes = np.array([len(party) for party in grouping.parties])
    parties = party_of[stops]
    codes, visits = np.unique((route_of * len(sizes) + parties)[parties >= 0], return_counts=True)
    routes: Ints = codes[visits != sizes[codes % len(sizes)]] // len(sizes)
    return routes


def _serving_rivals(route_of: Ints, stops: Ints, grouping: Grouping, nodes: int) -> Ints:
    """The routes that visit a list in `apart` twice."""
    rivals = grouping.rivals(nodes)
    has_rivals = np.count_nonzero(rivals, axis=1) > 0
    np.fill_diagonal(rivals, has_rivals)
    route_of, stops = route_of[has_rivals[stops]], stops[has_rivals[stops]]
    found, places = [np.zeros(0, np.int64)], np.arange(len(stops))
    for step in range(1, int(np.bincount(route_of).max(initial=0))):  # each stop against the one so many places later
        places = places[places + step < len(stops)]
        places = places[route_of[places + step] == route_of[places]]
        found.append(route_of[places[rivals[stops[places], stops[places + step]]]])
    return np.unique(np.concatenate(found))


def _starts(sizes: Ints) -> Ints:
    return np.concatenate([np.zeros(1, np.int64), np.cumsum(sizes)])
