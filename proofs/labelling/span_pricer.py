"""The passes of a `Pricer`, run on spans."""

import math
from functools import cached_property

import numpy as np

from routebound.instances.values.numbers import TOLERANCE
from routebound.kernels.rule import Rule, with_network
from routebound.kernels.spans import SpanRule
from routebound.proofs.labelling.arc_duals import ArcDuals, no_subsets
from routebound.proofs.labelling.completion import CompletionBounds
from routebound.proofs.labelling.graph import DONE, Graph, Pass
from routebound.proofs.labelling.labeller import Labelled
from routebound.proofs.labelling.labels import Labels
from routebound.proofs.labelling.pricer import Pricer
from routebound.proofs.labelling.span_completion import raise_to_spans
from routebound.proofs.labelling.span_labels import advance_spans
from routebound.proofs.labelling.timing import Spans


class SpanPricer(Pricer):
    rule: SpanRule
    has_spans = True

    @cached_property
    def _mirror(self) -> SpanRule:
        return self.rule.mirrored()

    def _backward_rule(self, pass_: Pass) -> tuple[Rule, float]:
        network = self._mirror.network
        latest = network.latest
        if pass_.join_clock < math.inf:
            latest = np.minimum(latest, self.rule.service - pass_.join_clock + TOLERANCE)
        # A customer who must be left before the half-way point has no backward labels.
        least_cost = np.where(network.earliest <= latest, network.least_cost, network.forbidden)
        return with_network(self._mirror, latest=latest, least_cost=least_cost), network.start

    def _advance(
        self, rule: Rule, graph: Graph, table: CompletionBounds, pass_: Pass, labels: Labels, back: Labels, work: int
    ) -> int:
        return advance_spans(Spans(), rule, graph, table, pass_, labels, back, work)  # type: ignore[arg-type]

    def _next_backward_share(self, forward_work: int, backward_work: int) -> float:
        """Traffic can make one direction far harder, and there may be time for only a few passes."""
        parameters = self.setup.parameters
        step = parameters.span_half_way_rate * math.log((1 + forward_work) / (1 + backward_work))
        step = np.clip(step, -parameters.span_half_way_step, parameters.span_half_way_step)
        return float(np.clip(self._backward_share + step, *parameters.span_backward_shares))

    def _forward_only(self, arc_duals: ArcDuals, pass_: Pass) -> Labelled:
        return self._label(arc_duals, np.isfinite(arc_duals.arcs), pass_, self.completion_bounds(arc_duals, math.inf))

    def _raise_table(self, table: CompletionBounds, back: Labels, first_layer: int, cells: int) -> None:
        raise_to_spans(self.rule, table, back, first_layer, cells)

    def completion_bounds(self, arc_duals: ArcDuals, work: float, backward_share: float = 1.0) -> CompletionBounds:
        """If a backward pass is too much work, one without the rank-1 cuts may not be."""
        table = self._crude_table(arc_duals)
        back, _ = self._backward(arc_duals, table, work, 1.0, follows_resources=False)
        if back.status != DONE and len(arc_duals.penalties):
            self._backward(no_subsets(arc_duals.arcs), table, work, 1.0, follows_resources=False)
        return table
