"""The passes of a `Pricer`, run on spans."""

import math
from functools import cached_property

import numpy as np

from routebound.instances.values.numbers import TOLERANCE
from routebound.kernels.driving import driven
from routebound.kernels.spans import Reversible
from routebound.models.formulations.columns import Columns
from routebound.proofs.labelling.arc_duals import ArcDuals, Subsets
from routebound.proofs.labelling.completion import CompletionBounds
from routebound.proofs.labelling.graph import Graph, Pass
from routebound.proofs.labelling.labeller import Labelled
from routebound.proofs.labelling.labelling import DONE
from routebound.proofs.labelling.labels import CLOCK, EARLY, LAST, LATE, Labels, begin
from routebound.proofs.labelling.pricer import Pricer
from routebound.proofs.labelling.spans.completion import raise_to_spans
from routebound.proofs.labelling.spans.labelling import advance_spans


class SpanPricer(Pricer):
    rule: Reversible
    has_spans = True

    @cached_property
    def _mirror(self) -> Reversible:
        return self.rule.mirrored()

    def _rule_of(self, how: Pass) -> Reversible:
        if not how.backward:
            return self.rule
        network = self._mirror.network
        if how.join_clock < math.inf:
            network = network._replace(
                latest=np.minimum(network.latest, self.rule.service - how.join_clock + TOLERANCE)
            )
        # Whoever must be left before the two directions meet has no backward labels.
        floor = np.where(network.earliest <= network.latest, network.least_cost, network.forbidden)
        return self._mirror._replace(network=network._replace(least_cost=floor))  # type: ignore[attr-defined,no-any-return]

    def _begin(self, how: Pass, labels: Labels) -> None:
        self._ruling = self._rule_of(how)
        network = self._ruling.network
        begin(labels, network.start)
        labels.values[0, [CLOCK, EARLY]], labels.values[0, [LAST, LATE]] = network.start, network.limits.last_departure

    def _advance(
        self, graph: Graph, table: CompletionBounds, how: Pass, labels: Labels, back: Labels, work: int
    ) -> int:
        return advance_spans(self._ruling, graph, table, how, labels, back, work)

    def _best(self, done: Labelled, most: int | None) -> Columns:
        """A label knows only some of its route's departures. A joined one may have used the tolerance of a deadline."""
        routes = done.best(most)
        routes = routes.take(np.argsort(routes.costs, kind="stable")).distinct()
        costs = driven(self.rule, routes).costs
        is_sound = costs <= routes.costs + 10 * self.rule.network.wage * TOLERANCE
        return routes._replace(costs=np.where(is_sound, costs, routes.costs))

    def _balanced(self, forward: int, backward: int) -> float:
        """Traffic can make one direction far harder, and there may be time for only a few passes."""
        shift = np.clip(0.04 * math.log((1 + forward) / (1 + backward)), -0.1, 0.1)
        return float(np.clip(self._backward_share + shift, 0.1, 0.9))

    def _pruned(self, arc_duals: ArcDuals, how: Pass) -> Labelled:
        return self._label(arc_duals, np.isfinite(arc_duals.arcs), how, self.completion_bounds(arc_duals, math.inf))

    def _raise(self, table: CompletionBounds, back: Labels, first_layer: int, cells: int) -> None:
        raise_to_spans(self.rule, table, back, first_layer, cells)

    def completion_bounds(self, arc_duals: ArcDuals, work: float, backward_share: float = 1.0) -> CompletionBounds:
        """If a backward pass is too much work, one without the subsets may not be."""
        table = self._crude_table(arc_duals)
        if self._backwards(arc_duals, table, work, 1.0)[0].status != DONE and len(arc_duals.penalties):
            self._backwards(
                ArcDuals(arc_duals.arcs, Subsets.of([], [], len(arc_duals.arcs)), np.zeros(0)), table, work, 1.0
            )
        return table
