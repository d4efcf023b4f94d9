"""Runs one labelling pass, in slices and within its memory, and picks routes from what it leaves."""

import math
from typing import NamedTuple

import numpy as np

from routebound.instances.values.numbers import Flags, Ints
from routebound.kernels.rule import Rule
from routebound.models.deadline import Deadline
from routebound.models.formulations.columns import Columns
from routebound.proofs.labelling.arc_duals import ArcDuals
from routebound.proofs.labelling.completion import CompletionBounds, no_completion_bounds
from routebound.proofs.labelling.graph import ENUMERATION, EXACT, Graph, Pass, new_graph
from routebound.proofs.labelling.labelling import FULL, PAUSED, advance
from routebound.proofs.labelling.labels import (
    CLOSED,
    COST,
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
from routebound.proofs.labelling.pricing_setup import PricingSetup

_SLICE = 5_000_000  # units of work, each a few nanoseconds
_ROUTES_A_NODE = 6
_LISTING_PATIENCE = 4  # times the seconds of another pass, since a list ends the pricing
_LABELS_SHARE = 0.6  # of the memory; the rest is for tables and lists of routes


class Labelled(NamedTuple):
    labels: Labels
    back: Labels  # to which they were joined, if they were
    graph: Graph
    status: int

    @property
    def closed(self) -> Ints:
        values = self.labels.values[: self.labels.tally[MADE]]
        return np.flatnonzero((values[:, CLOSED] < np.inf) & (values[:, COST] < np.inf))

    def routes(self, ends: Ints) -> Columns:
        return routes_of(self.labels, self.back, ends)

    def best(self, most: int | None) -> Columns:
        """The most negative routes, but only a few whose labels are at the same customer."""
        ends, values, links = self.closed, self.labels.values, self.labels.links
        ends = ends[np.lexsort((values[ends, CLOSED], links[ends, NODE]))]
        nodes = links[ends, NODE]
        ends = ends[np.arange(len(ends)) - nodes.searchsorted(nodes) < _ROUTES_A_NODE]
        return self.routes(ends[np.argsort(values[ends, CLOSED])[:most]])

    def cheapest(self, ends: Ints, margin: float) -> Ints:
        """Those routes that no other order of the same customers beats by `margin` or more."""
        sets, costs = self.labels.bits[ends, : self.graph.words], self.labels.values[ends, TOTAL]
        order = np.lexsort((costs, *sets.T))
        ends, sets, costs = ends[order], sets[order], costs[order]
        first = np.append(True, (sets[1:] != sets[:-1]).any(axis=1))
        cheapest: Ints = ends[first | (costs < costs[first][first.cumsum() - 1] + margin)]
        return cheapest

    def efficient(self, ends: Ints) -> Ints:
        """Those routes that no other order of the same customers matches in both cost and arc_duals."""
        sets, values = self.labels.bits[ends, : self.graph.words], self.labels.values[ends]
        costs, arc_duals = values[:, TOTAL], values[:, CLOSED] - values[:, TOTAL]
        order = np.lexsort((arc_duals, costs, *sets.T))
        groups = np.append(True, (sets[order][1:] != sets[order][:-1]).any(axis=1)).cumsum()
        # Ranks, lowered from one set to the next, let one running minimum serve all the sets.
        ranks = np.unique(arc_duals[order], return_inverse=True)[1] - groups * len(ends)
        efficient: Ints = order[np.append(True, ranks[1:] < np.minimum.accumulate(ranks)[:-1])]
        return ends[efficient]


class Labeller:
    """Raises OutOfTimeError. A pass that outgrows `memory` bytes or `pass_seconds` merely proves nothing."""

    has_spans = False

    def __init__(
        self, rule: Rule, setup: PricingSetup, memory: float, deadline: Deadline, pass_seconds: float = math.inf
    ) -> None:
        self.rule, self.setup, self.memory = rule, setup, memory
        self.pass_seconds, self.deadline = pass_seconds, deadline
        self.work = 0  # in all passes so far
        self.ran_out_of_memory = False
        self._room = 1 << 16  # labels

    def _begin(self, how: Pass, labels: Labels) -> None:
        begin(labels, -self.rule.network.latest[0] if how.backward else self.rule.network.start)

    def _advance(
        self, graph: Graph, table: CompletionBounds, how: Pass, labels: Labels, back: Labels, work: int
    ) -> int:
        return advance(self.rule, graph, table, how, labels, back, work)

    def _label(
        self,
        arc_duals: ArcDuals,
        arcs: Flags,
        how: Pass,
        table: CompletionBounds | None = None,
        work: float = math.inf,
        most_labels: float = math.inf,
        back: Labels | None = None,
    ) -> Labelled:
        listing, setup, table = how.level == ENUMERATION, self.setup, table or no_completion_bounds(len(arcs))
        remembered = np.ones_like(arcs) if listing else setup.ng_sets
        bulk = setup.bulk * (not how.backward)  # bounds on the way home need not know it
        demand = setup.demand * (setup.tracks_load or how.level != EXACT)
        graph = new_graph(arc_duals, arcs, remembered, demand, setup.capacity, bulk)
        words, sides = graph.memory.shape[1], 2 if how.backward or back else 1
        limits = self.rule.network.limits
        gauged = limits.gauged and setup.minds_limits and not how.backward
        affordable = int(_LABELS_SHARE * self.memory / sides / bytes_per_label(words, gauged, self.has_spans))
        most = max(2, int(min(affordable, max(most_labels, 4 * len(arcs) * limits.ways))))
        allowed = self.deadline.within(self.pass_seconds * (_LISTING_PATIENCE if listing else 1))
        work += self.work
        while True:
            room = most if most_labels < math.inf else min(self._room, most)
            labels = new_labels(room, len(arcs), words, listing, gauged, self.has_spans)
            self._begin(how, labels)
            status = PAUSED
            while status == PAUSED and self.work + labels.tally[WORK] < work and not allowed.passed:
                status = self._advance(graph, table, how, labels, back or labels, int(labels.tally[WORK]) + _SLICE)
            self.work += int(labels.tally[WORK])
            self.deadline.check()
            if status != FULL or room == most:
                self.ran_out_of_memory |= status == FULL and room >= affordable
                return Labelled(labels, back or labels, graph, status)
            self._room = 4 * room
            del labels
