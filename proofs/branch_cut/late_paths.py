"""Infeasible-path cuts (Ascheuer, Fischetti and Grötschel 2000), for the windows, which the LP does not know."""

import math
from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from routebound.instances.core.instance import Instance
from routebound.instances.core.windowed import Windowed
from routebound.instances.core.windows import there_and_back
from routebound.instances.values.numbers import TOLERANCE, Floats
from routebound.proofs.branch_cut.flows import Flows
from routebound.proofs.branch_cut.parameters import BranchCutParameters
from routebound.proofs.branch_cut.rows import Row, both_ways, on_arcs

_LONGEST_SKIP = 8  # stops, of an arc in a tournament cut

Path = tuple[int, ...]


class _Clock:
    """The windows, the least travel times and the longest duration of one vehicle type."""

    def __init__(self, view: Windowed) -> None:
        earliest, latest = view.windows
        margin = 2 * TOLERANCE + 1e-12 * view.day_ends
        trips = np.where(np.isfinite(view.least_leg_costs), view.least_travel_times, np.inf)
        service = np.append(0.0, view.service[1:])
        there, back = there_and_back(trips, service)
        self._opens = earliest.tolist()
        self._closes = (latest + margin).tolist()
        self._steps: Floats = trips + service[:, None]
        self._there = there.tolist()
        self._back = (service + back).tolist()
        self._max_duration = view.vehicle.max_duration + margin

    def is_late(self, path: Path) -> bool:
        """Whether every route with this path misses a window, or lasts too long however late it leaves."""
        clock, last_start = self._opens[path[0]], self._closes[path[0]]
        busy = 0.0  # since the first service began, without the waits
        for tail, head in pairwise(path):
            step = self._steps.item(tail, head)
            clock = max(clock + step, self._opens[head])
            if clock > self._closes[head] or clock == math.inf:
                return True
            busy += step
            last_start = min(last_start, self._closes[head] - busy)
        duration = self._there[path[0]] + max(busy, clock - last_start) + self._back[path[-1]]
        return bool(duration > self._max_duration)


class LatePaths:
    """Separates the cuts. Where the links are edges, a path must be late in both directions."""

    def __init__(self, instance: Instance, parameters: BranchCutParameters) -> None:
        self._parameters = parameters
        self._clocks = [_Clock(view) for view in instance.by_type if isinstance(view, Windowed)]
        self._has_window = [node.window[0] > 0 or node.window[1] < np.inf for node in instance.nodes]

    def cuts(self, flows: Flows) -> list[Row]:
        found: dict[Path, None] = {}
        for path in self._late_paths(flows):
            found[path if flows.directed else min(path, path[::-1])] = None
        shortest = sorted(found, key=len)[: self._parameters.late_paths_per_round]
        return [self._cut(path, flows) for path in shortest]

    def _late_paths(self, flows: Flows) -> Iterator[Path]:
        """Follow the flows from each customer with a window, while the links of the path lack less than one in all."""
        support = flows.total if flows.directed else flows.on_edges
        onward: list[list[tuple[int, float]]] = [[] for _ in support]
        for tail, head in (np.argwhere(support[1:, 1:]) + 1).tolist():
            onward[tail].append((head, 1 - support.item(tail, head)))
        most_lack = 1 - self._parameters.late_path_violation
        stack: list[tuple[Path, float]] = [((node,), 0.0) for node in range(1, len(support)) if self._has_window[node]]
        for _ in range(self._parameters.late_path_steps_per_node * len(support)):
            if not stack:
                return
            path, lack = stack.pop()
            if self._has_window[path[-1]] and self._is_late(path, flows):
                while self._is_late(path[1:], flows):
                    path = path[1:]
                yield path
                continue
            for head, more in onward[path[-1]]:
                if lack + more < most_lack and head not in path:
                    stack.append(((*path, head), lack + more))

    def _is_late(self, path: Path, flows: Flows) -> bool:
        kinds = flows.used_kinds
        return len(path) > 1 and all(self._is_late_for(kind, path, flows.directed) for kind in kinds)

    def _is_late_for(self, kind: int, path: Path, directed: bool) -> bool:
        clock = self._clocks[kind]
        return clock.is_late(path) and (directed or clock.is_late(path[::-1]))

    def _cut(self, path: Path, flows: Flows) -> Row:
        """With arcs it is a tournament cut: those that skip ahead within the path cannot make up its number."""
        kinds = [kind for kind in range(len(self._clocks)) if self._is_late_for(kind, path, flows.directed)]
        if flows.directed:
            ahead = ((tail, path[place + 1 : place + 1 + _LONGEST_SKIP]) for place, tail in enumerate(path))
            links = on_arcs(flows.shape, {(tail, head): 1.0 for tail, heads in ahead for head in heads}, kinds)
        else:
            links = on_arcs(flows.shape, both_ways(dict.fromkeys(pairwise(path), 1.0)), kinds)
        return Row(links=links, upper=len(path) - 2.0)
