"""The ng-paths of one vehicle type under one resource: its ng-sets, its graphs, and passes within a memory budget."""

from collections.abc import Generator
from typing import NamedTuple

import numpy as np

from routebound.instances.values.numbers import Flags, Floats, Ints
from routebound.kernels.neighbours import least_first
from routebound.models.formulations.columns import Columns
from routebound.proofs.lagrangian.joining import grow_ng_sets, mark_ng_routes
from routebound.proofs.lagrangian.labels import (
    ALLOCATED,
    AT_ONCE,
    BYTES_A_LABEL,
    DONE,
    PAUSED,
    WORK,
    Graph,
    Labels,
    NgSets,
    PassSetup,
    Starts,
    new_labels,
    settle_labels,
)
from routebound.proofs.lagrangian.levels import Levels, has_free_leg
from routebound.proofs.lagrangian.parameters import LagrangianParameters
from routebound.proofs.lagrangian.subproblem import candidate_arcs

BYTES_A_PAIR = 64  # of nodes: the arcs in both directions, and what it takes to make them
_SLICE = 3_000_000  # the work between two yields, in units of a few nanoseconds
_FIRST_CAPACITY = 1 << 16  # labels
_PASSES_HELD = 4  # at the same time, at most


class Direction(NamedTuple):
    """The resource as the labels of one direction meet it."""

    uses: Ints  # [tail, head]
    opens: Ints
    closes: Ints

    def graph(self, arcs: Flags, costs: Floats) -> Graph:
        """The arcs into customers, as adjacency lists."""
        onward = arcs & (np.arange(len(arcs)) > 0)
        first = np.append(0, onward.sum(axis=1).cumsum())
        heads = np.broadcast_to(np.arange(len(arcs), dtype=np.int32), arcs.shape)[onward]
        least_use = np.min(self.uses, axis=0, where=onward, initial=self.closes[0])
        uses = self.uses[onward].astype(np.int32)
        return Graph(first, heads, uses, costs[onward], self.opens, self.closes, least_use)


class PaidTime(NamedTuple):
    """How paths pay for all their time, and so for their waiting. Legs are then costed without their time.

    A forward path starts from one of many departures, and a backward one from one of many returns. A route is taken to
    leave at the last of those before it does, and pays only from the next. Its return is treated likewise.
    """

    rate: float = 0.0  # for a level of the clock
    refunds: Floats | float = 0.0  # [i, j]: to take off the legs' costs
    departures: Starts = AT_ONCE
    returns: Starts = AT_ONCE


class NgPaths:
    """`costs[i, j]` is infinite where there is no leg, as from i to i. No pass may use such a leg."""

    def __init__(self, costs: Floats, resource: Levels, memory: float, parameters: LagrangianParameters) -> None:
        nodes, possible = len(costs), np.isfinite(costs)
        self._parameters = parameters
        self._unit = resource.unit
        self.work = 0  # in all passes so far
        self.ran_out_of_memory = False

        self.lent = _lent_levels(resource, possible, parameters.lent_levels)
        uses, closes = np.maximum(resource.uses, self.lent), resource.closes + self.lent.sum()
        self.top_level = top = int(closes[0])
        self.forward = Direction(np.broadcast_to(uses, costs.shape), resource.opens, closes)
        self.is_by_customer = len(uses) == 1
        if self.is_by_customer:  # a load adds up in either direction, and both halves count the customer between them
            self.backward = self.forward
            self.join_limits = top + uses[0]
        else:
            self.backward = Direction(uses.T, top - closes, top - resource.opens)
            self.join_limits = np.full(nodes, top)

        self._capacity = _FIRST_CAPACITY
        self._most_labels = int((memory - BYTES_A_PAIR * nodes**2) / BYTES_A_LABEL / _PASSES_HELD)
        members = np.zeros((nodes, max(parameters.ng_sizes)), np.int64)
        self.ng_sets = NgSets(np.zeros(nodes, np.int64), members, np.zeros(costs.shape, np.int16))
        self.forbid_cycles(_shortest_cycles(costs), 0)

        is_short = candidate_arcs(costs, np.zeros(nodes), parameters.narrow_arcs) & possible
        short_legs = costs[1:, 1:][is_short[1:, 1:]]
        self._sifting_margin = float(np.median(short_legs)) if len(short_legs) else 0.0

    @property
    def padding(self) -> Floats:
        """By node, what is lent to it, in the resource's own unit."""
        return (self.lent * self._unit).astype(float)

    @property
    def memory_needed(self) -> int:
        """In bytes: for the graphs, and for passes like those so far."""
        return BYTES_A_PAIR * len(self.lent) ** 2 + _PASSES_HELD * BYTES_A_LABEL * self._capacity

    def forbid_cycles(self, routes: Columns, stage: int) -> None:
        """Grow the ng-sets against these routes' cycles. A later `stage` allows larger sets."""
        stage = min(stage, len(self._parameters.ng_sizes) - 1)
        most_legs, most_members = self._parameters.cycle_legs[stage], self._parameters.ng_sizes[stage]
        scratch = np.zeros(len(self.lent), np.int64)
        grow_ng_sets(self.ng_sets, routes.starts, routes.stops, most_legs, most_members, scratch)

    def admits(self, routes: Columns) -> Flags:
        """By route, whether the ng-sets allow its cycles."""
        is_ng_route = np.ones(len(routes.costs), bool)
        mark_ng_routes(self.ng_sets, routes.starts, routes.stops, is_ng_route)
        return is_ng_route

    def paid_time(self, wage: float, steps: Floats, moments: int) -> PaidTime:
        """For paths that follow the clock, if each leg's cost includes `wage` times its entry in `steps`."""
        rate, interval = wage * self._unit, self.top_level // moments + 1
        levels = np.arange(0, self.top_level + 1, interval)
        departures = Starts(levels, -rate * (levels + interval).astype(float))
        returns = Starts(levels, rate * (self.top_level - levels - interval).astype(float))
        return PaidTime(rate, wage * steps + rate * self.lent, departures, returns)

    def pass_setup(self, multipliers: Floats, tolerance: float = 0.0) -> PassSetup:
        nothing_known = np.full((1, len(multipliers)), np.inf)
        return PassSetup(multipliers, tolerance, self._sifting_margin, nothing_known, shift=32)

    def label(self, graph: Graph, setup: PassSetup, starts: Starts = AT_ONCE) -> Generator[None, None, Labels | None]:
        """Settle all labels, and begin again with more space whenever it runs out. None if memory does."""
        while True:
            capacity = min(self._capacity, self._most_labels)
            if capacity <= len(setup.multipliers) + len(starts.levels):
                break
            labels = new_labels(capacity, self.top_level, self.ng_sets, starts)
            status = PAUSED
            while status == PAUSED:
                yield
                status = settle_labels(graph, self.ng_sets, setup, labels, int(labels.tally[WORK]) + _SLICE)
            self.work += int(labels.tally[WORK])
            if status == DONE:
                self._capacity = max(self._capacity, 3 * int(labels.tally[ALLOCATED]))
                return labels
            if capacity == self._most_labels:
                break
            self._capacity = 8 * capacity
        self.ran_out_of_memory = True
        return None


def _lent_levels(resource: Levels, possible: Flags, share: float) -> Ints:
    """By node, the least levels that a leg into it is made to use, so that every leg between customers uses some.

    A cycle of legs that use nothing could be driven for ever. The limits rise by all that is lent, so no route is lost.
    """
    borrows = has_free_leg(resource, possible)
    levels_each = share * resource.closes[0] / max(1, borrows.sum())
    least_uses = np.min(resource.uses, axis=0, where=resource.uses > 0, initial=resource.closes[0])
    return np.where(borrows, max(1, int(min(levels_each, np.median(least_uses)))), 0)


def _shortest_cycles(costs: Floats) -> Columns:
    """The cycles i, j, i, where i is one of the two customers nearest to j. They seed the ng-sets."""
    round_trips = (costs + costs.T)[1:, 1:]
    cycles = [
        [neighbour + 1, customer + 1, neighbour + 1]
        for customer, neighbours in enumerate(least_first(round_trips, 2).tolist())
        for neighbour in neighbours
        if round_trips[neighbour, customer] < np.inf
    ]
    return Columns.of(cycles)
