"""Many routes as flat arrays: the columns of a set-partitioning problem."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, pairwise
from typing import Any, NamedTuple

import numpy as np

from routebound.instances.numbers import Floats, Ints


class Columns(NamedTuple):
    starts: Ints  # route r is stops[starts[r]:starts[r + 1]]
    stops: Ints
    costs: Floats

    @classmethod
    def of(cls, routes: Sequence[Sequence[int]], costs: Iterable[float]) -> "Columns":
        stops = np.fromiter(chain.from_iterable(routes), np.int64)
        return cls(_starts(np.array([len(route) for route in routes], np.int64)), stops, np.fromiter(costs, float))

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
        return Columns(starts, self.stops[places], self.costs[chosen])

    def join(self, other: "Columns") -> "Columns":
        starts = np.concatenate([self.starts, other.starts[1:] + self.starts[-1]])
        return Columns(starts, np.concatenate([self.stops, other.stops]), np.concatenate([self.costs, other.costs]))

    def sums(self, by_node: Floats) -> Floats:
        """For each route, the sum of `by_node` over its customers and the depot."""
        sums: Floats = np.add.reduceat(by_node[self.stops], self.starts[:-1]) if len(self.costs) else self.costs
        return sums + float(by_node[0])


def _starts(sizes: Ints) -> Ints:
    return np.concatenate([np.zeros(1, np.int64), np.cumsum(sizes)])
