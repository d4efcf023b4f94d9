"""Labelling passes put together: quick pricing, exact pricing, ruling out arcs, and listing routes."""

import math
from typing import NamedTuple

import numpy as np

from routebound.heuristics.kernels.neighbours import onward_lists
from routebound.heuristics.kernels.rule import Rule, optimistic
from routebound.instances.values.numbers import Flags, Ints
from routebound.models.deadline import Deadline
from routebound.models.formulations.columns import Columns
from routebound.proofs.pricing.completion import Completion, Scratch, no_completion, raise_layer, raise_to_labels
from routebound.proofs.pricing.graph import EXACT, LISTING, QUICK, ROUGH, Graph, Pass, new_graph
from routebound.proofs.pricing.labelling import DONE, FULL, PAUSED, advance
from routebound.proofs.pricing.labels import (
    CLOSED,
    COST,
    LOAD,
    MADE,
    NODE,
    TOTAL,
    WORK,
    Labels,
    begin,
    bytes_per_label,
    new_labels,
    routes_of,
)
from routebound.proofs.pricing.resources import Resources
from routebound.proofs.pricing.tolls import Tolls

_SLICE = 5_000_000  # units of work, each a few nanoseconds
_ROUTES_A_PASS, _ROUTES_A_NODE = 150, 6
_LISTING_PATIENCE = 4  # times the seconds of another pass, since a list ends the pricing
_EFFORT = {ROUGH: (14, 4), QUICK: (35, 8)}  # arcs out of each customer, and steps for each stop of a route


class Priced(NamedTuple):
    """Routes of negative reduced cost. After a whole exact pass, also limits that hold for every route."""

    columns: Columns
    least: float = -math.inf  # reduced cost; never positive
    least_per_load: float = -math.inf


class _Labelled(NamedTuple):
    labels: Labels
    graph: Graph
    status: int

    @property
    def closed(self) -> Ints:
        values = self.labels.values[: self.labels.tally[MADE]]
        return np.flatnonzero((values[:, CLOSED] < np.inf) & (values[:, COST] < np.inf))


def _efficient(done: _Labelled, ends: Ints) -> Ints:
    """Those routes that no other order of the same customers matches in both cost and tolls."""
    sets, values = done.labels.bits[ends, : done.graph.words], done.labels.values[ends]
    costs, tolls = values[:, TOTAL], values[:, CLOSED] - values[:, TOTAL]
    order = np.lexsort((tolls, costs, *sets.T))
    groups = np.append(True, (sets[order][1:] != sets[order][:-1]).any(axis=1)).cumsum()
    # Ranks, lowered from one set to the next, let one running minimum serve all the sets.
    ranks = np.unique(tolls[order], return_inverse=True)[1] - groups * len(ends)
    efficient: Ints = order[np.append(True, ranks[1:] < np.minimum.accumulate(ranks)[:-1])]
    return ends[efficient]


class Pricer:
    """Raises OutOfTimeError. A pass that outgrows `memory` bytes or `pass_seconds` merely proves nothing."""

    def __init__(
        self, rule: Rule, resources: Resources, memory: float, deadline: Deadline, pass_seconds: float = math.inf
    ) -> None:
        self.pass_seconds, self.deadline = pass_seconds, deadline
        self._rule, self.resources, self._memory = rule, resources, memory
        self.work = 0  # in all passes so far
        self.ran_out_of_memory = False
        self._room = 1 << 16  # labels
        self._backward_share = 0.5

    def quickly(self, tolls: Tolls, rigour: int) -> Priced:
        arcs = np.isfinite(tolls.arcs)
        kept, steps = _EFFORT[rigour]
        if len(arcs) > kept + 1:
            reduced = (self._rule.network.floor + tolls.arcs)[1:, 1:]
            arcs[1:, 1:] &= reduced <= np.partition(reduced, kept - 1, axis=1)[:, [kept - 1]]
        how = self.resources.new_pass(rigour, 0.0)._replace(steps=steps * self.resources.stops_a_route)
        return Priced(self._best(self._label(tolls, arcs, no_completion(len(arcs)), how)))

    def exactly(self, tolls: Tolls) -> Priced:
        begun = self.work
        table = self.completion(tolls, math.inf, self._backward_share)
        backward = self.work - begun
        done = self._label(tolls, np.isfinite(tolls.arcs), table, self.resources.new_pass(EXACT, 0.0))
        shift = 0.02 if self.work - begun > 2 * backward else -0.02
        self._backward_share = min(0.8, max(0.3, self._backward_share + shift))
        if done.status != DONE:
            return Priced(self._best(done))
        closed = done.labels.values[done.closed]
        with np.errstate(divide="ignore"):
            per_load = (closed[:, CLOSED] / closed[:, LOAD]).min(initial=0.0)
        return Priced(self._best(done), float(closed[:, CLOSED].min(initial=0.0)), float(per_load))

    def completion(self, tolls: Tolls, work: float, backward_share: float = 1.0) -> Completion:
        network, resources, arcs = self._rule.network, self.resources, np.isfinite(tolls.arcs)
        table = resources.new_table(int(arcs.sum()), self._memory / 8)
        table = table._replace(clock_price=(rule := optimistic(self._rule)).network.clock_price)
        entering = np.where(arcs, network.floor + tolls.arcs, np.inf)[1:].min(axis=0, initial=np.inf)
        table.bounds[:] = entering[0] + np.minimum(entering[1:], 0.0).sum()
        if not network.timed:
            how, first_layer, cells = resources.backward_pass(table, backward_share)
            back = self._label(tolls, arcs.T, no_completion(len(arcs)), how, work)
            if back.status == DONE:
                raise_to_labels(table, back.labels, network.start, first_layer, cells)
                if backward_share == 1:
                    return table
        first, onward = onward_lists(arcs)
        units = np.maximum(resources.demand / table.unit - 1e-9 * bool(np.any(resources.demand % table.unit)), 0)
        scratch = Scratch(np.empty(table.bounds.shape[1:]), first.copy(), onward.copy(), np.empty(len(onward)))
        for layer in reversed(range(len(table.bounds))):
            self.deadline.check()
            raise_layer(rule, table, layer, tolls.arcs, first, onward, units.astype(np.int64), scratch)
        return table

    def useful_arcs(self, tolls: Tolls, table: Completion, gap: float, work: float) -> tuple[Flags, int] | None:
        """The arcs that some route with a reduced cost under `gap` may use, and the labels that it took."""
        done = self._label(tolls, np.isfinite(tolls.arcs), table, self.resources.new_pass(EXACT, gap), work)
        return (done.graph.used, int(done.labels.kept.sum())) if done.status == DONE else None

    def list_routes(
        self, tolls: Tolls, table: Completion, gap: float, most: int, margin: float, both: bool = False
    ) -> Columns | None:
        """Every route with a reduced cost under `gap`, or None if they are more than `most` or too hard to find.

        An order of some customers is left out if another costs less by `margin` or more; if `both`, only if
        it also pays no more in tolls.
        """
        how = self.resources.new_pass(LISTING, gap)._replace(
            margin=margin - self.resources.tie, both=both, enough=(12 if both else 4) * most
        )
        done = self._label(tolls, np.isfinite(tolls.arcs), table, how, most_labels=15 * most + 10_000)
        if done.status != DONE:
            return None
        ends = done.closed
        if both and len(ends):
            ends = _efficient(done, ends)
        elif margin < math.inf and len(ends):
            sets, costs = done.labels.bits[ends, : done.graph.words], done.labels.values[ends, TOTAL]
            order = np.lexsort((costs, *sets.T))
            ends, sets, costs = ends[order], sets[order], costs[order]
            cheapest = np.append(True, (sets[1:] != sets[:-1]).any(axis=1))
            ends = ends[cheapest | (costs < costs[cheapest][cheapest.cumsum() - 1] + margin)]
        return routes_of(done.labels, ends) if len(ends) <= most else None

    def _label(
        self,
        tolls: Tolls,
        arcs: Flags,
        table: Completion,
        how: Pass,
        work: float = math.inf,
        most_labels: float = math.inf,
    ) -> _Labelled:
        listing, resources = how.rigour == LISTING, self.resources
        remembered = np.ones_like(arcs) if listing else resources.remembered
        bulk = resources.bulk * (not how.backward)  # bounds on the way home need not know it
        graph = new_graph(tolls, arcs, remembered, resources.demand, resources.capacity, bulk)
        words = graph.memory.shape[1]
        affordable = int(0.6 * self._memory / bytes_per_label(words))  # the rest is for tables and route lists
        most = max(2, int(min(affordable, max(most_labels, 4 * len(arcs)))))
        allowed, work = (
            self.deadline.within(self.pass_seconds * (_LISTING_PATIENCE if listing else 1)),
            self.work + work,
        )
        while True:
            room = most if most_labels < math.inf else min(self._room, most)
            labels = new_labels(room, len(arcs), words, listing)
            begin(labels, -self._rule.network.latest[0] if how.backward else self._rule.network.start)
            status = PAUSED
            while status == PAUSED and self.work + labels.tally[WORK] < work and not allowed.passed:
                status = advance(self._rule, graph, table, how, labels, int(labels.tally[WORK]) + _SLICE)
            self.work += int(labels.tally[WORK])
            self.deadline.check()
            if status != FULL or room == most:
                self.ran_out_of_memory |= status == FULL and room >= affordable
                return _Labelled(labels, graph, status)
            self._room = 4 * room
            del labels

    @staticmethod
    def _best(done: _Labelled) -> Columns:
        """The most negative routes, but only a few that end at the same customer."""
        ends = done.closed
        ends = ends[np.lexsort((done.labels.values[ends, CLOSED], done.labels.links[ends, NODE]))]
        nodes = done.labels.links[ends, NODE]
        ends = ends[np.arange(len(ends)) - nodes.searchsorted(nodes) < _ROUTES_A_NODE]
        return routes_of(done.labels, ends[np.argsort(done.labels.values[ends, CLOSED])[:_ROUTES_A_PASS]])
