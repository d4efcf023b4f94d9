"""The dominance rule for spans. It is that of dominance.py, but a label may lose only some of its clocks.

A span's costs leave out the wage. So a rival that is cheaper by some lead may have set out earlier by lead / wage, and
still dominates at the clocks that it also makes (Lera-Romero, Miranda-Bront and Soulignac 2020).
"""

import numpy as np

from routebound.instances.values.numbers import Floats2D
from routebound.kernels.jit import inner
from routebound.kernels.spans import (
    EARLY,
    LAST,
    SAME_CLOCK,
    Span,
    SpanRule,
    earlier_departure_allowed,
    is_empty,
    trimmed,
)
from routebound.proofs.labelling.dominance import has_no_more_usage, order_has_no_more_usage
from routebound.proofs.labelling.graph import EXACT, ROUGH, Graph, Pass
from routebound.proofs.labelling.labels import (
    CLOCK,
    COST,
    EARLY_DEPARTURE,
    KEPT_CLOCK,
    KEPT_COST,
    KEPT_EARLY_DEPARTURE,
    KEPT_LAST_CLOCK,
    KEPT_LATE_DEPARTURE,
    KEPT_LOAD,
    LAST_CLOCK,
    LATE_DEPARTURE,
    LOAD,
    NEXT,
    NODE,
    REDUCED,
    WORK,
    Labels,
    insert_kept,
)
from routebound.proofs.labelling.ng_memory import chain_of, extra_penalties, has_same_customers
from routebound.proofs.labelling.sieve import local_barred, next_sifted, set_criteria


@inner
def read_span(labels: Labels, label: int) -> Span:
    values = labels.values[label]
    return values[CLOCK], values[LAST_CLOCK], values[EARLY_DEPARTURE], values[LATE_DEPARTURE]


@inner
def write_span(labels: Labels, label: int, span: Span) -> None:
    values = labels.values[label]
    values[CLOCK], values[LAST_CLOCK], values[EARLY_DEPARTURE], values[LATE_DEPARTURE] = span


@inner
def kept_span(kept: Floats2D, rank: int) -> Span:
    values = kept[rank]
    return values[KEPT_CLOCK], values[KEPT_LAST_CLOCK], values[KEPT_EARLY_DEPARTURE], values[KEPT_LATE_DEPARTURE]


@inner
def undominated(rule: SpanRule, graph: Graph, pass_: Pass, labels: Labels, label: int, span: Span) -> Span:
    """What the kept labels at its node leave of a label's span."""
    node, bits, wage = labels.links[label, NODE], labels.bits[label], rule.network.wage
    load, barred = _load_and_barred(graph, pass_, labels, label)
    values = labels.kept_values[node]
    reduced = labels.values[label, REDUCED] + pass_.tie
    dearest_rival, latest_rival = reduced - wage * span[EARLY], span[LAST] + SAME_CLOCK
    set_criteria(labels, rule.network.resources, reduced, latest_rival, load, labels.usage[label])
    cursor = labels.kept[node], 0
    while True:
        rank, cursor = next_sifted(labels, node, cursor, dearest_rival, barred, labels.tally)
        if rank < 0:
            break
        if values[rank, KEPT_CLOCK] > latest_rival or values[rank, KEPT_LOAD] > load:
            continue
        labels.tally[WORK] += 15
        lead = reduced - values[rank, KEPT_COST] - wage * values[rank, KEPT_LATE_DEPARTURE]
        if pass_.level == EXACT:
            rival = labels.kept_labels[node, rank]
            if not has_no_more_usage(labels, rival, label):
                continue
            lead -= extra_penalties(graph, labels.bits[rival], bits, dearest_rival - values[rank, KEPT_COST])
        if lead > -np.inf:
            span = trimmed(span, kept_span(values, rank), earlier_departure_allowed(rule, lead))
            if is_empty(span):
                break
            dearest_rival, latest_rival = reduced - wage * span[EARLY], span[LAST] + SAME_CLOCK
    return span


@inner
def keep(rule: SpanRule, graph: Graph, pass_: Pass, labels: Labels, label: int) -> None:
    """The kept cost is the reduced cost less the wage up to the last departure, the best that a rival can count on.

    In a heuristic pass the label stands for a wider span, with the same durations.
    """
    node = labels.links[label, NODE]
    first, last, early, late = read_span(labels, label)
    widening = 0.0
    if pass_.level < EXACT:
        steps = pass_.steps if pass_.by_clock else max(_steps_of_other_resource(pass_), 1.0)
        widening = (pass_.horizon - rule.network.start) / steps / 2
    cost = labels.values[label, REDUCED] - rule.network.wage * (late + widening)
    load, barred = _load_and_barred(graph, pass_, labels, label)
    set_criteria(labels, rule.network.resources, cost, first - widening, load, labels.usage[label])
    values = labels.kept_values[node, insert_kept(labels, label, cost, barred)]
    values[KEPT_LOAD] = load
    values[KEPT_CLOCK], values[KEPT_LAST_CLOCK] = first - widening, last + widening
    values[KEPT_EARLY_DEPARTURE], values[KEPT_LATE_DEPARTURE] = early - widening, late + widening


@inner
def _load_and_barred(graph: Graph, pass_: Pass, labels: Labels, label: int) -> tuple[float, int]:
    """A heuristic pass compares the load in coarse steps, and ignores the barred customers."""
    load = labels.values[label, LOAD]
    if pass_.level == EXACT:
        return load, local_barred(graph, labels.links[label, NODE], labels.bits[label])
    steps = _steps_of_other_resource(pass_) if pass_.by_clock else pass_.steps
    return np.floor(load / graph.capacity * steps), 0


@inner
def _steps_of_other_resource(pass_: Pass) -> float:
    return 0.0 if pass_.level == ROUGH else pass_.steps / 4


@inner
def undominated_order(rule: SpanRule, graph: Graph, pass_: Pass, labels: Labels, label: int, span: Span) -> Span:
    """In enumeration: what the other orders of the same customers leave of a span. The rest then trims them in turn."""
    node, bits, values = labels.links[label, NODE], labels.bits[label], labels.values
    chain = chain_of(graph, node, bits, len(labels.chains))
    for trims_others in (False, True):
        other = labels.chains[chain]
        while other:
            labels.tally[WORK] += 20
            is_alike = labels.links[other, NODE] == node and has_same_customers(graph, bits, labels.bits[other])
            if is_alike and values[other, COST] < np.inf:
                dearer_by, other_span = values[label, COST] - values[other, COST], read_span(labels, other)
                if not trims_others and order_has_no_more_usage(graph, labels, other, label):
                    span = trimmed(span, other_span, earlier_departure_allowed(rule, dearer_by - pass_.margin))
                    if is_empty(span):
                        return span
                elif trims_others and order_has_no_more_usage(graph, labels, label, other):
                    other_span = trimmed(other_span, span, earlier_departure_allowed(rule, -dearer_by - pass_.margin))
                    write_span(labels, other, other_span)
                    if is_empty(other_span):
                        values[other, COST] = np.inf
            other = labels.links[other, NEXT]
    labels.links[label, NEXT] = labels.chains[chain]
    labels.chains[chain] = label
    return span
