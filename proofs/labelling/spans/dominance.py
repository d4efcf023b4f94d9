"""Which of a label's clocks other labels make needless. Its costs leave out the wage, which its span gives."""

import numpy as np

from routebound.instances.values.numbers import Floats2D
from routebound.kernels.jit import inner
from routebound.kernels.spans import SAME_CLOCK, Reversible, Span, allowance, trimmed
from routebound.proofs.labelling.dominance import make_room
from routebound.proofs.labelling.graph import EXACT, ROUGH, Graph, Pass
from routebound.proofs.labelling.labels import (
    BULK,
    CLOCK,
    COST,
    EARLY,
    LAST,
    LATE,
    LOAD,
    NEXT,
    NODE,
    REDUCED,
    WORK,
    Labels,
    reads_no_higher,
)
from routebound.proofs.labelling.memory import chain_of, folded, handicap, has_same_customers


@inner
def span_of(labels: Labels, label: int) -> Span:
    own = labels.values[label]
    return own[CLOCK], own[LAST], own[EARLY], own[LATE]


@inner
def set_span(labels: Labels, label: int, span: Span) -> None:
    own = labels.values[label]
    own[CLOCK], own[LAST], own[EARLY], own[LATE] = span


@inner
def kept_span(kept: Floats2D, rank: int) -> Span:
    return kept[rank, 1], kept[rank, 3], kept[rank, 4], kept[rank, 5]


@inner
def _load_and_barred(graph: Graph, how: Pass, labels: Labels, label: int) -> tuple[float, int]:
    """The quick passes blur the one and ignore the other."""
    load = labels.values[label, LOAD]
    if how.level == EXACT:
        return load, folded(graph, labels.bits[label])
    steps = how.steps if not how.by_clock else 0 if how.level == ROUGH else how.steps / 4
    return np.floor(load / graph.capacity * steps), 0


@inner
def undominated(rule: Reversible, graph: Graph, how: Pass, labels: Labels, label: int, span: Span) -> Span:
    """What the kept labels at its node leave of a span."""
    node, bits, wage = labels.links[label, NODE], labels.bits[label], rule.network.wage
    load, barred = _load_and_barred(graph, how, labels, label)
    values, links, reduced = labels.kept_values[node], labels.kept_links[node], labels.values[label, REDUCED] + how.tie
    bulk = labels.values[label, BULK] if how.level == EXACT and graph.has_bulk else np.inf
    rank, worst, last = labels.kept[node], reduced - wage * span[2], span[1] + SAME_CLOCK
    while rank and values[rank - 1, 0] <= worst:
        rank -= 1
        if (values[rank, 1] > last) | (values[rank, 2] > load) | (links[rank, 1] & ~barred != 0):
            continue
        rival = links[rank, 0]
        labels.tally[WORK] += 15
        lead = reduced - values[rank, 0] - wage * values[rank, 5]
        if how.level == EXACT:
            if (bulk < np.inf and labels.values[rival, BULK] > bulk) or not reads_no_higher(labels, rival, label):
                continue
            lead -= handicap(graph, labels.bits[rival], bits, worst - values[rank, 0])
        if lead > -np.inf:
            span = trimmed(span, kept_span(values, rank), allowance(rule, lead))
            if span[0] == np.inf:
                break
            worst, last = reduced - wage * span[2], span[1] + SAME_CLOCK
    labels.tally[WORK] += labels.kept[node] - rank
    return span


@inner
def keep(rule: Reversible, graph: Graph, how: Pass, labels: Labels, label: int) -> None:
    """In the quick passes it counts for a wider span, with the same durations."""
    node, (first, last, early, late), blur = labels.links[label, NODE], span_of(labels, label), 0.0
    if how.level < EXACT:
        steps = how.steps if how.by_clock else 1 if how.level == ROUGH else how.steps / 4
        blur = (how.horizon - rule.network.start) / steps / 2
    standing = labels.values[label, REDUCED] - rule.network.wage * (late + blur)
    rank, values, links = make_room(labels, node, standing), labels.kept_values[node], labels.kept_links[node]
    values[rank, 2], links[rank, 1] = _load_and_barred(graph, how, labels, label)
    values[rank, 0], values[rank, 1], links[rank, 0] = standing, first - blur, label
    values[rank, 3], values[rank, 4], values[rank, 5] = last + blur, early - blur, late + blur


@inner
def among_orders(rule: Reversible, graph: Graph, how: Pass, labels: Labels, label: int, span: Span) -> Span:
    """For listing: what is left of a span beside the other orders of the same customers that end at the same one.

    If anything, the label is filed and trims them in turn. Those of which it leaves nothing get an infinite cost.
    """
    node, bits, values = labels.links[label, NODE], labels.bits[label], labels.values
    chain = chain_of(graph, node, bits, len(labels.chains))
    for is_filed in (False, True):
        other = labels.chains[chain]
        while other:
            labels.tally[WORK] += 20
            is_alike = labels.links[other, NODE] == node and has_same_customers(graph, bits, labels.bits[other])
            if is_alike and values[other, COST] < np.inf:
                lead, theirs = values[label, COST] - values[other, COST], span_of(labels, other)
                if not is_filed and reads_no_higher(labels, other, label):
                    span = trimmed(span, theirs, allowance(rule, lead - how.margin))
                    if span[0] == np.inf:
                        return span
                elif is_filed and reads_no_higher(labels, label, other):
                    set_span(labels, other, trimmed(theirs, span, allowance(rule, -lead - how.margin)))
                    values[other, COST] += np.inf if values[other, CLOCK] == np.inf else 0.0
            other = labels.links[other, NEXT]
    labels.links[label, NEXT], labels.chains[chain] = labels.chains[chain], label
    return span
