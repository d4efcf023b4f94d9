"""Completion bounds for spans. A layer holds for every clock up to the next, and the last for all that follow."""

import numpy as np

from routebound.instances.values.numbers import Floats3D
from routebound.kernels.jit import inner, kernel
from routebound.kernels.spans import EMPTY, FIRST, LAST, LATE, Span, SpanRule, departure_at, within
from routebound.proofs.labelling.completion import CompletionBounds, cell_of
from routebound.proofs.labelling.labels import KEPT_COST, KEPT_LOAD, Labels
from routebound.proofs.labelling.span_dominance import kept_span


@inner
def _layer(rule: SpanRule, table: CompletionBounds, clock: float) -> int:
    return int(max(0.0, min((clock - rule.network.start) / table.tick, len(table.bounds) - 1)))


@inner
def _in_layer(rule: SpanRule, table: CompletionBounds, layer: int, first: float, last: float) -> tuple[float, float]:
    """Of the clocks from `first` to `last`, those in a layer."""
    if layer:
        first = min(last, max(first, rule.network.start + layer * table.tick))
    if layer < len(table.bounds) - 1:
        last = max(first, min(last, rule.network.start + (layer + 1) * table.tick))
    return first, last


@inner
def promising(
    rule: SpanRule, table: CompletionBounds, stop: int, span: Span, free_capacity: float, slack: float
) -> Span:
    """A span without the layers at its ends in which its wage and the rest of the route cost `slack` or more."""
    first, last, early, late = span
    cell = cell_of(table, free_capacity)
    slope = (late - early) / (last - first) if last > first else 0.0
    low, high = _layer(rule, table, first), _layer(rule, table, last)
    new_first = np.inf  # until the lowest promising layer is found. The search then goes down from the highest
    while low <= high:
        from_below = new_first == np.inf
        layer = low if from_below else high
        begin, end = _in_layer(rule, table, layer, first, last)
        duration = min(begin - slope * (begin - first), end - slope * (end - first)) - early
        is_promising = rule.network.wage * duration + table.bounds[layer, stop, cell] < slack
        if is_promising and from_below:
            new_first = begin
        elif is_promising:
            return span if new_first == first and end == last else within(span, new_first, end)
        elif from_below:
            low += 1
        else:
            high -= 1
    return EMPTY


def raise_to_spans(rule: SpanRule, table: CompletionBounds, back: Labels, first_layer: int, cells: int) -> None:
    """Use a backward pass that covered the rest of every route from `first_layer` on, in the first `cells`."""
    least, waiting = np.full((2, *table.bounds.shape), np.inf)
    _least_by_cell(rule, table, back, least, waiting)
    layer_ends = rule.network.start + table.tick * np.arange(1, len(least))
    in_later_layers = np.minimum.accumulate(waiting[:0:-1], axis=0)[::-1]
    np.minimum(least[:-1], in_later_layers - rule.network.wage * layer_ends[:, None, None], out=least[:-1])
    covered = np.s_[first_layer:, 1:, :cells]
    np.maximum(table.bounds[covered], np.minimum.accumulate(least, axis=2)[covered], out=table.bounds[covered])


@kernel
def _least_by_cell(rule: SpanRule, table: CompletionBounds, back: Labels, least: Floats3D, waiting: Floats3D) -> None:
    """`waiting` is for a vehicle that leaves in an earlier layer than the span's, and counts its wage from clock 0."""
    wage = rule.network.wage
    for node in range(1, len(back.kept)):
        kept, service = back.kept_values[node], rule.service[node]
        for rank in range(back.kept[node]):
            span = kept_span(kept, rank)
            cell = int(min(max(kept[rank, KEPT_LOAD] / table.unit - 1e-9, 0.0), least.shape[2] - 1))
            first, last = service - span[LAST], service - span[FIRST]  # on the forward clock
            reduced = kept[rank, KEPT_COST] + wage * span[LATE]
            low = _layer(rule, table, first)
            waiting[low, node, cell] = min(waiting[low, node, cell], kept[rank, KEPT_COST])
            for layer in range(low, _layer(rule, table, last + 1e-9) + 1):
                begin, end = _in_layer(rule, table, layer, first, last)
                duration = -max(departure_at(span, service - begin) + begin, departure_at(span, service - end) + end)
                least[layer, node, cell] = min(least[layer, node, cell], reduced + wage * duration)
