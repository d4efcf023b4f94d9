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
    starts: Ints  # route r is stops[starts[r]:starts[r + 1]]
    stops: Ints
    costs: Floats
    kinds: Ints  # their vehicle types

    @classmethod
    def of(
        cls, routes: Sequence[Sequence[int]], costs: Iterable[float] | None = None, kinds: Iterable[int] | None = None
    ) -> "Columns":
        """Without `costs` or `kinds`, they are 0."""
        starts = _starts(np.array([len(route) for route in routes], np.int64))
        stops = np.fromiter(chain.from_iterable(routes), np.int64)
        plain = cls.plain(starts, stops, np.zeros(len(routes)) if costs is None else np.fromiter(costs, float))
        return plain if kinds is None else plain._replace(kinds=np.fromiter(kinds, np.int64))

    @classmethod
    def plain(cls, starts: Ints, stops: Ints, costs: Floats) -> "Columns":
        """All of the first kind."""
        return cls(starts, stops, costs, np.zeros(len(costs), np.int64))

    @classmethod
    def of_plan(cls, instance: Instance, plan: Plan | None) -> "Columns":
        """The routes of a checked plan."""
        routes = plan.routes if plan else ()
        costs, kinds = (route.cost or 0.0 for route in routes), map(instance.kind_of, routes)
        return cls.of([route.customers for route in routes], costs, kinds)

    def plan(self, instance: Instance) -> Plan:
        typed = [(instance.fleet.kinds[kind].name, customers) for kind, customers in self.keys()]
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

    def keys(self) -> Iterator[tuple[int, tuple[int, ...]]]:
        """Each route's kind and customers."""
        return zip(self.kinds.tolist(), self.routes(), strict=True)

    def of_kind(self, kind: int) -> "Columns":
        return self.take(self.kinds == kind)

    @classmethod
    def by_kind(cls, parts: Iterable["Columns"]) -> "Columns":
        """One part for each kind, in order."""
        return reduce(cls.join, (part._replace(kinds=0 * part.kinds + kind) for kind, part in enumerate(parts)))

    @property
    def sizes(self) -> Ints:
        return np.diff(self.starts)

    def routes(self) -> Iterator[tuple[int, ...]]:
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
        return Columns(starts, *(np.concatenate(both) for both in zip(self[1:], other[1:], strict=True)))

    def including(self, instance: Instance, plan: Plan | None) -> "Columns":
        """These routes and those of a checked plan."""
        own = Columns.of_plan(instance, plan)
        return self.join(own.take(~own.among(self)))

    def among(self, others: "Columns") -> Flags:
        """For each route, whether `others` has it too. It is told by a 64-bit hash of the legs."""
        return np.isin(self.codes(), others.codes())

    def distinct(self) -> "Columns":
        """Without repeats. The first of each stays."""
        return self.take(np.sort(np.unique(self.codes(), return_index=True)[1]))

    def codes(self) -> np.typing.NDArray[np.uint64]:
        tails, heads = self.legs()
        codes = ((self.leg_kinds * 65_537 + tails) * 65_537 + heads + 1).astype(np.uint64) * np.uint64(
            0x9E3779B97F4A7C15
        )
        codes = (codes ^ (codes >> np.uint64(29))) * np.uint64(0xBF58476D1CE4E5B9)
        firsts = self.starts[:-1] + np.arange(len(self.costs))
        return np.add.reduceat(codes ^ (codes >> np.uint64(32)), firsts) if len(firsts) else codes

    def legs(self) -> tuple[Ints, Ints]:
        """The tail and the head of every leg, route after route."""
        return np.insert(self.stops, self.starts[:-1], 0), np.insert(self.stops, self.starts[1:], 0)

    @property
    def leg_kinds(self) -> Ints:
        return np.repeat(self.kinds, self.sizes + 1)

    def along(self, matrix: np.typing.NDArray[Any]) -> Floats:
        """For each route, the sum over its legs of `matrix[i, j]`, or of `matrix[kind, i, j]`."""
        return self.leg_sums(matrix[(self.leg_kinds, *self.legs())] if matrix.ndim == 3 else matrix[self.legs()])

    def leg_sums(self, by_leg: np.typing.NDArray[Any]) -> Floats:
        """Add up the last axis, which follows `legs`, by route."""
        firsts = self.starts[:-1] + np.arange(len(self.costs))
        return np.add.reduceat(by_leg, firsts, axis=-1, dtype=float) if len(firsts) else by_leg.astype(float)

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

    def reduced_costs(self, prices: Floats) -> Floats:
        """Under prices by node, with that of a vehicle in the depot's place."""
        return self.costs - self.sums(prices)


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
