"""A few truly different paths between each two stops."""

from collections.abc import Iterator, Sequence

import networkx as nx
import numpy as np

from routebound.instances.streets.network import Network
from routebound.instances.values.numbers import Floats, Ints

Path = list[int]  # of streets

MOST_SHARED = 0.7  # of the shorter path's length
LEAST_SAVING = 0.05  # for a path that shares more, in the period in which it is the quickest
LONGEST = 1.5  # times the quickest path's time
_MOST_PERIODS = 4  # in which the quickest paths are looked for
_TRIES = 30  # candidates, of which some have loops


class _Tree:
    """The quickest paths from one junction, or to it."""

    def __init__(self, graph: nx.DiGraph, root: int, size: int) -> None:
        parents, times = nx.dijkstra_predecessor_and_distance(graph, root)
        self.times, self.parents, self.streets = np.full(size, np.inf), np.arange(size), np.full(size, -1)
        self.times[list(times)] = list(times.values())
        below = [node for node in parents if node != root]
        self.parents[below] = [parents[node][0] for node in below]
        self.streets[below] = [graph[parents[node][0]][node]["street"] for node in below]

    def to_root(self, junction: int) -> Path:
        path = []
        while (street := int(self.streets[junction])) >= 0:
            path.append(street)
            junction = self.parents[junction]
        return path

    def sums(self, values: Floats) -> Floats:
        """By junction, the sum of the streets' values on its way to the root. Each round doubles the reach."""
        sums, above = np.where(self.streets >= 0, values[self.streets], 0.0), self.parents
        while True:
            sums, further = sums + sums[above], above[above]
            if (further == above).all():
                return sums
            above = further


class PathFinder:
    def __init__(self, network: Network, times: Floats, stops: Sequence[int]) -> None:
        """`times` is [street, period], from the period in which the vehicles leave."""
        self._network, self._stops, self._size = network, stops, len(network.junctions)
        self._times = times[:, _unlike_periods(times)].T.copy()
        self._graphs = [self._graph(own) for own in self._times]
        backwards = self._graphs[0].reverse()
        self._towards = {stop: _Tree(backwards, stop, self._size) for stop in dict.fromkeys(stops)}
        self._length_towards = {stop: tree.sums(network.lengths) for stop, tree in self._towards.items()}

    def _graph(self, times: Floats) -> nx.DiGraph:
        graph, tails, heads = nx.DiGraph(), self._network.tails.tolist(), self._network.heads.tolist()
        graph.add_nodes_from(self._stops)
        for street in np.argsort(-times, kind="stable").tolist():  # of parallel streets, the quickest comes last
            graph.add_edge(tails[street], heads[street], weight=float(times[street]), street=street)
        return graph

    def from_stop(self, origin: int, most: int) -> Iterator[list[Path]]:
        """For each stop, the paths to it from this junction; none if there is no way."""
        trees = [_Tree(graph, origin, self._size) for graph in self._graphs]
        lengths = trees[0].sums(self._network.lengths)
        for target in self._stops:
            kept: list[Path] = []
            for tree, times in zip(trees, self._times, strict=True) if trees[0].times[target] < np.inf else ():
                path = tree.to_root(target)[::-1]
                saves = all(times[path].sum() < (1 - LEAST_SAVING) * times[other].sum() for other in kept)
                if len(kept) < most and (saves or (path and self._differs(path, kept))):
                    kept.append(path)
            if kept and kept[0]:
                self._add_detours(kept, most, trees[0], lengths, target)
            yield kept

    def _differs(self, path: Path, others: list[Path]) -> bool:
        lengths, own = self._network.lengths, set(path)
        return all(
            path != other
            and lengths[list(own.intersection(other))].sum()
            <= MOST_SHARED * min(lengths[path].sum(), lengths[other].sum())
            for other in others
        )

    def _add_detours(self, kept: list[Path], most: int, out: _Tree, lengths_out: Floats, target: int) -> None:
        """Each street gives a candidate: the quickest way to it, and the quickest way on from it."""
        network, home = self._network, self._towards[target]
        times = out.times[network.tails] + self._times[0] + home.times[network.heads]
        leaves_tree = home.streets[network.tails] != np.arange(len(times))  # so that each path comes up once
        streets: Ints = np.flatnonzero(leaves_tree & (times <= LONGEST * out.times[target]))
        streets, compared = streets[np.argsort(times[streets], kind="stable")], 0
        for _ in range(_TRIES):
            if len(kept) >= most:
                return
            for other in kept[compared:] if len(streets) else ():
                on_other = np.zeros(len(times))
                on_other[other] = network.lengths[other]
                tails, heads = network.tails[streets], network.heads[streets]
                shared = out.sums(on_other)[tails] + on_other[streets] + home.sums(on_other)[heads]
                own = lengths_out[tails] + network.lengths[streets] + self._length_towards[target][heads]
                streets = streets[shared <= MOST_SHARED * np.minimum(own, on_other.sum())]
            if not len(streets):
                return
            street, streets, compared = int(streets[0]), streets[1:], len(kept)
            path = [*out.to_root(network.tails[street])[::-1], street, *home.to_root(network.heads[street])]
            if len({*network.tails[path].tolist(), target}) == len(path) + 1 and path not in kept:
                kept.append(path)


def _unlike_periods(times: Floats) -> list[int]:
    """The first period, and then each time the one whose streets are slow in the most different places."""
    shares = times / np.maximum(times.sum(axis=0), 1e-300)
    chosen, apart = [0], np.full(times.shape[1], np.inf)
    while len(chosen) < _MOST_PERIODS:
        apart = np.minimum(apart, np.abs(shares - shares[:, chosen[-1:]]).sum(axis=0))
        if apart.max() < 1e-9:
            break
        chosen.append(int(apart.argmax()))
    return chosen
