"""Labels with a span of departures: how they drive a leg and join. Their dominance rule is in span_dominance.py.

They are for travel that depends on the clock, where vehicles wait or leave late. A backward pass is a forward one under
the mirrored rule.
"""

import numpy as np

from routebound.kernels.jit import implements, kernel
from routebound.kernels.resources import joining_cost
from routebound.kernels.spans import EMPTY, FIRST, LAST, LATE, Span, SpanRule, departure_at, fare, next_span, shortest
from routebound.proofs.labelling import span_completion, span_dominance
from routebound.proofs.labelling import timing as stubs
from routebound.proofs.labelling.completion import CompletionBounds
from routebound.proofs.labelling.graph import Graph, Pass
from routebound.proofs.labelling.labels import (
    CLOSED,
    COST,
    KEPT_CLOCK,
    KEPT_COST,
    KEPT_LOAD,
    LOAD,
    NODE,
    PARTNER,
    REDUCED,
    TOTAL,
    WORK,
    Labels,
)
from routebound.proofs.labelling.loop import advance
from routebound.proofs.labelling.ng_memory import penalties_on_joining
from routebound.proofs.labelling.timing import Spans


@kernel
def advance_spans(
    timing: Spans,
    rule: SpanRule,
    graph: Graph,
    table: CompletionBounds,
    pass_: Pass,
    labels: Labels,
    back: Labels,
    work: int,
) -> int:
    return advance(timing, rule, graph, table, pass_, labels, back, work)


@implements(stubs.span_of, Spans)
def _span_of(timing: Spans, labels: Labels, label: int) -> Span:
    return span_dominance.read_span(labels, label)


@implements(stubs.set_span, Spans)
def _set_span(timing: Spans, labels: Labels, label: int, span: Span) -> None:
    span_dominance.write_span(labels, label, span)


@implements(stubs.drive, Spans)
def _drive(
    timing: Spans, rule: SpanRule, pass_: Pass, origin: int, stop: int, way: int, span: Span
) -> tuple[float, Span, Span]:
    network = rule.network
    if span[FIRST] > network.latest[stop] or network.least_cost[origin, stop] >= network.forbidden:
        return np.inf, EMPTY, EMPTY
    cost = fare(rule, origin, stop, way)[0]
    if cost == np.inf:
        return np.inf, EMPTY, EMPTY
    piece, rest = next_span(rule, origin, stop, way, span)
    return cost, piece, rest


@implements(stubs.least_wage, Spans)
def _least_wage(timing: Spans, rule: SpanRule, span: Span) -> float:
    return rule.network.wage * shortest(span)


@implements(stubs.promising, Spans)
def _promising(
    timing: Spans, rule: SpanRule, table: CompletionBounds, stop: int, span: Span, free_capacity: float, slack: float
) -> Span:
    return span_completion.promising(rule, table, stop, span, free_capacity, slack)


@implements(stubs.undominated, Spans)
def _undominated(
    timing: Spans, rule: SpanRule, graph: Graph, pass_: Pass, labels: Labels, label: int, span: Span
) -> Span:
    return span_dominance.undominated(rule, graph, pass_, labels, label, span)


@implements(stubs.undominated_order, Spans)
def _undominated_order(
    timing: Spans, rule: SpanRule, graph: Graph, pass_: Pass, labels: Labels, label: int, span: Span
) -> Span:
    return span_dominance.undominated_order(rule, graph, pass_, labels, label, span)


@implements(stubs.keep, Spans)
def _keep(timing: Spans, rule: SpanRule, graph: Graph, pass_: Pass, labels: Labels, label: int) -> None:
    span_dominance.keep(rule, graph, pass_, labels, label)


@implements(stubs.join, Spans)
def _join(
    timing: Spans,
    rule: SpanRule,
    graph: Graph,
    table: CompletionBounds,
    pass_: Pass,
    labels: Labels,
    back: Labels,
    label: int,
) -> None:
    """Two spans join at the best clock that they share. A backward clock is minus the start of service."""
    network, node, values = rule.network, labels.links[label, NODE], labels.values[label]
    span, service = span_dominance.read_span(labels, label), rule.service[node]
    partners, free_capacity = back.kept_values[node], graph.capacity - values[LOAD]
    kept_cost = values[REDUCED] - network.wage * span[LATE]
    rank, least = back.kept[node], pass_.threshold
    while rank and kept_cost + partners[rank - 1, KEPT_COST] < least:
        rank -= 1
        labels.tally[WORK] += 2
        if service - partners[rank, KEPT_CLOCK] < span[FIRST] or partners[rank, KEPT_LOAD] > free_capacity:
            continue
        labels.tally[WORK] += 10
        partner, rest = back.kept_labels[node, rank], span_dominance.kept_span(partners, rank)
        end = min(span[LAST], service - rest[FIRST])
        begin = min(max(span[FIRST], service - rest[LAST]), end)
        duration = -max(
            departure_at(span, begin) + departure_at(rest, service - begin),
            departure_at(span, end) + departure_at(rest, service - end),
        )
        closed = values[REDUCED] + partners[rank, KEPT_COST] + network.wage * (rest[LATE] + duration)
        if closed >= least or duration > network.max_duration:
            continue
        closed += penalties_on_joining(graph, node, labels.bits[label], back.bits[partner])
        closed += joining_cost(network.resources, labels.usage[label], back.usage[partner])  # 0, or infinite
        if closed < least:
            least = values[CLOSED] = closed
            values[TOTAL] = values[COST] + back.values[partner, COST] + network.wage * duration
            labels.links[label, PARTNER] = partner
