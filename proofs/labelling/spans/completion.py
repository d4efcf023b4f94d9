"""Completion bounds for spans. A layer holds for every clock up to the next, and the last for all that follow."""

import numpy as np

from routebound.instances.values.numbers import Floats3D
from routebound.kernels.jit import inner, kernel
from routebound.kernels.spans import EMPTY, Reversible, Span, departure_at, within
from routebound.proofs.labelling.completion import CompletionBounds
from routebound.proofs.labelling.labels import Labels
from routebound.proofs.labelling.spans.dominance import kept_span


@inner
def _layer(rule: Reversible, table: CompletionBounds, clock: float) -> int:
    return int(max(0.0, min((clock - rule.network.start) / table.tick, len(table.bounds) - 1)))


@inner
def _in_layer(rule: Reversible, table: CompletionBounds, layer: int, first: float, last: float) -> tuple[float, float]:
    if layer:
        first = min(last, max(first, rule.network.start + layer * table.tick))
    if layer < len(table.bounds) - 1:
        last = max(first, min(last, rule.network.start + (layer + 1) * table.tick))
    return first, last


@inner
def promising(rule: Reversible, table: CompletionBounds, stop: int, span: Span, room: float, slack: float) -> Span:
    """A span without the ends at which its wage and the way home cost `slack` or more."""
    cell, wage = min(int(room / table.unit), table.bounds.shape[2] - 1), rule.network.wage
    first, last, early, late = span
    pace = (late - early) / (last - first) if last > first else 0.0
    low, high, begins = _layer(rule, table, first), _layer(rule, table, last), np.inf
    while low <= high:
        begin, end = _in_layer(rule, table, low if begins == np.inf else high, first, last)
        duration = min(begin - pace * (begin - first), end - pace * (end - first)) - early
        if wage * duration + table.bounds[low if begins == np.inf else high, stop, cell] >= slack:
            low, high = (low + 1, high) if begins == np.inf else (low, high - 1)
        elif begins == np.inf:
            begins = begin
        else:
            return span if begins == first and end == last else within(span, begins, end)
    return EMPTY


def raise_to_spans(rule: Reversible, table: CompletionBounds, back: Labels, first_layer: int, cells: int) -> None:
    """Use a backward pass that covered every way home from `first_layer` on, within the first `cells` of room."""
    least, waiting = np.full((2, *table.bounds.shape), np.inf)
    _lower(rule, table, back, least, waiting)
    ends = rule.network.start + table.tick * np.arange(1, len(least))
    waiting = np.minimum.accumulate(waiting[:0:-1], axis=0)[::-1] - rule.network.wage * ends[:, None, None]
    np.minimum(least[:-1], waiting, out=least[:-1])
    covered = np.s_[first_layer:, 1:, :cells]
    np.maximum(table.bounds[covered], np.minimum.accumulate(least, axis=2)[covered], out=table.bounds[covered])


@kernel
def _lower(rule: Reversible, table: CompletionBounds, back: Labels, least: Floats3D, waiting: Floats3D) -> None:
    """`waiting` is for a vehicle that leaves in an earlier layer than the span's, and counts its wage from clock 0."""
    wage = rule.network.wage
    for node in range(1, len(back.kept)):
        kept, service = back.kept_values[node], rule.service[node]
        for rank in range(back.kept[node]):
            span, cell = (
                kept_span(kept, rank),
                int(min(max(kept[rank, 2] / table.unit - 1e-9, 0.0), least.shape[2] - 1)),
            )
            first, last, reduced = service - span[1], service - span[0], kept[rank, 0] + wage * span[3]
            low = _layer(rule, table, first)
            waiting[low, node, cell] = min(waiting[low, node, cell], kept[rank, 0])
            for layer in range(low, _layer(rule, table, last + 1e-9) + 1):
                begin, end = _in_layer(rule, table, layer, first, last)
                duration = -max(departure_at(span, service - begin) + begin, departure_at(span, service - end) + end)
                least[layer, node, cell] = min(least[layer, node, cell], reduced + wage * duration)
