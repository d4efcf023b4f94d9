"""Runs one labelling pass, in slices and within its memory, and picks routes from what it leaves."""

import math
from typing import NamedTuple

import numpy as np

from routebound.instances.values.numbers import Flags, Ints
from routebound.kernels.rule import Rule, with_network, without_resources
from routebound.models.deadline import Deadline
from routebound.models.formulations.columns import Columns
from routebound.proofs.crew import Crew
from routebound.proofs.labelling.arc_duals import ArcDuals
from routebound.proofs.labelling.arc_windows import floors_by_arc
from routebound.proofs.labelling.completion import CompletionBounds, no_completion_bounds
from routebound.proofs.labelling.graph import ENUMERATION, EXACT, FULL, PAUSED, Graph, Pass, new_graph
from routebound.proofs.labelling.labels import (
    CLOSED,
    COST,
    MADE,
    NODE,
    TOTAL,
    WORK,
    Labels,
    LabelShape,
    new_labels,
    queue_empty_route,
    routes_of,
)
from routebound.proofs.labelling.point_labels import advance_points
from routebound.proofs.labelling.pricing_setup import PricingSetup
from routebound.proofs.labelling.sieve import criteria_count
from routebound.proofs.labelling.timing import Points


class Labelled(NamedTuple):
    """What a pass leaves. `ends` are always some of its closed labels."""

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

    def best(self, most: int | None, per_node: int) -> Columns:
        """The routes of least reduced cost, but only `per_node` whose labels are at the same customer."""
        ends, values, links = self.closed, self.labels.values, self.labels.links
        ends = ends[np.lexsort((values[ends, CLOSED], links[ends, NODE]))]
        nodes = links[ends, NODE]
        rank_at_node = np.arange(len(ends)) - nodes.searchsorted(nodes)
        ends = ends[rank_at_node < per_node]
        return self.routes(ends[np.argsort(values[ends, CLOSED])[:most]])

    def cheapest(self, ends: Ints, margin: float) -> Ints:
        """Those routes that no other order of the same customers beats by `margin` or more."""
        sets, costs = self.labels.bits[ends, : self.graph.words], self.labels.values[ends, TOTAL]
        order = np.lexsort((costs, *sets.T))
        ends, sets, costs = ends[order], sets[order], costs[order]
        is_first = np.append(True, (sets[1:] != sets[:-1]).any(axis=1))
        least_of_set = costs[is_first][is_first.cumsum() - 1]
        cheapest: Ints = ends[is_first | (costs < least_of_set + margin)]
        return cheapest

    def efficient(self, ends: Ints) -> Ints:
        """Those routes that no other order of the same customers matches in both cost and arc duals."""
        sets, values = self.labels.bits[ends, : self.graph.words], self.labels.values[ends]
        costs, duals_paid = values[:, TOTAL], values[:, CLOSED] - values[:, TOTAL]
        order = np.lexsort((duals_paid, costs, *sets.T))
        groups = np.append(True, (sets[order][1:] != sets[order][:-1]).any(axis=1)).cumsum()
        # Ranks, lowered from one set to the next, let one running minimum serve all the sets.
        ranks = np.unique(duals_paid[order], return_inverse=True)[1] - groups * len(ends)
        efficient: Ints = order[np.append(True, ranks[1:] < np.minimum.accumulate(ranks)[:-1])]
        return ends[efficient]


class Labeller:
    """Raises OutOfTimeError at the deadline. A pass that outgrows `memory` bytes or `pass_seconds` proves nothing."""

    has_spans = False

    def __init__(
        self,
        rule: Rule,
        setup: PricingSetup,
        memory: float,
        deadline: Deadline,
        pass_seconds: float = math.inf,
        crew: Crew | None = None,
    ) -> None:
        self.rule, self.setup, self.memory = rule, setup, memory
        self.pass_seconds, self.deadline = pass_seconds, deadline
        self.crew = crew or Crew()
        self.store_bytes = 0  # of its largest store of labels so far
        self.work = 0  # in all passes so far
        self.ran_out_of_memory = False
        self._store_size = 1 << 16  # labels. A pass that fills the store starts again with a larger one

    def _backward_rule(self, pass_: Pass) -> tuple[Rule, float]:
        """The rule for a backward pass, and its clock at the depot."""
        return self.rule, -self.rule.network.latest[0]

    def _rule_for(self, pass_: Pass, follows_resources: bool) -> tuple[Rule, float]:
        rule, start = self._backward_rule(pass_) if pass_.backward else (self.rule, self.rule.network.start)
        resources = self.setup.resources
        if resources is None or not follows_resources:
            return without_resources(rule), start
        if pass_.backward:
            resources = resources.backwards(first_return=self.rule.network.earliest[0])
        return with_network(rule, resources=resources), start

    def _advance(
        self, rule: Rule, graph: Graph, table: CompletionBounds, pass_: Pass, labels: Labels, back: Labels, work: int
    ) -> int:
        return advance_points(Points(), rule, graph, table, pass_, labels, back, work)

    def _label(
        self,
        arc_duals: ArcDuals,
        arcs: Flags,
        pass_: Pass,
        table: CompletionBounds | None = None,
        work: float = math.inf,
        most_labels: float = math.inf,
        back: Labels | None = None,
        follows_resources: bool = True,
    ) -> Labelled:
        """One pass on `arcs`, pruned by `table` and joined to `back`."""
        setup, parameters, nodes = self.setup, self.setup.parameters, len(arcs)
        enumerates = pass_.level == ENUMERATION
        table = table or no_completion_bounds(nodes)
        rule, start = self._rule_for(pass_, follows_resources)
        demand = setup.demand if setup.tracks_load or pass_.level != EXACT else np.zeros(nodes)
        graph = new_graph(arc_duals, arcs, setup.ng_sets, enumerates, demand, setup.capacity, rule.network.resources)
        if arc_duals.windows is not None and not (enumerates or setup.has_relaxed_loads):
            graph = graph._replace(floors=floors_by_arc(arc_duals.windows, pass_.backward, graph.first, graph.onward))
        if pass_.notes_floors:
            graph = graph._replace(least_after_arc=np.full((len(graph.onward), 2), np.inf))

        resources = rule.network.resources
        criteria = criteria_count(resources, is_exact=pass_.level == EXACT)
        shape = LabelShape(graph.words + len(graph.subsets.guards), len(resources.limit), criteria, self.has_spans)
        directions = 2 if pass_.backward or back else 1
        affordable = int(parameters.labels_share * self.memory / directions / shape.bytes)
        largest = max(2, int(min(affordable, max(most_labels, 4 * nodes * rule.network.most_ways))))
        allowed = self.deadline.within(self.pass_seconds * (parameters.enumeration_patience if enumerates else 1))
        last_work = self.work + work
        while True:
            size = largest if most_labels < math.inf else min(self._store_size, largest)
            labels = new_labels(size, nodes, shape, enumerates)
            self.store_bytes = max(self.store_bytes, size * shape.bytes)
            queue_empty_route(labels, rule.network, start)
            status = PAUSED
            while status == PAUSED and self.work + labels.tally[WORK] < last_work and not allowed.passed:
                end_of_slice = int(labels.tally[WORK]) + parameters.work_per_slice
                status = self._advance(rule, graph, table, pass_, labels, back or labels, end_of_slice)
            self.work += int(labels.tally[WORK])
            self.deadline.check()
            if status != FULL or size == largest:
                self.ran_out_of_memory |= status == FULL and size >= affordable
                return Labelled(labels, back or labels, graph, status)
            self._store_size = 4 * size
            del labels
