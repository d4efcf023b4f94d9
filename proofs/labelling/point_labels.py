"""Labels with one clock: how they drive a leg and join. Their dominance rule is in dominance.py."""

import numpy as np

from routebound.kernels.jit import implements, inner, kernel
from routebound.kernels.resources import joining_cost
from routebound.kernels.rule import Rule, extend_by, latest_departure
from routebound.kernels.spans import EMPTY, FIRST, Span
from routebound.proofs.labelling import dominance
from routebound.proofs.labelling import timing as stubs
from routebound.proofs.labelling.completion import CompletionBounds, completion_bound
from routebound.proofs.labelling.graph import Graph, Pass
from routebound.proofs.labelling.labels import (
    CLOCK,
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
    first_cheaper,
)
from routebound.proofs.labelling.loop import advance
from routebound.proofs.labelling.ng_memory import penalties_on_joining
from routebound.proofs.labelling.sieve import local_barred, next_sifted, set_criteria_for_join
from routebound.proofs.labelling.timing import Points


@kernel
def advance_points(
    timing: Points,
    rule: Rule,
    graph: Graph,
    table: CompletionBounds,
    pass_: Pass,
    labels: Labels,
    back: Labels,
    work: int,
) -> int:
    return advance(timing, rule, graph, table, pass_, labels, back, work)


@inner
def _point(clock: float) -> Span:
    return clock, clock, 0.0, 0.0


@implements(stubs.span_of, Points)
def _span_of(timing: Points, labels: Labels, label: int) -> Span:
    return _point(labels.values[label, CLOCK])


@implements(stubs.set_span, Points)
def _set_span(timing: Points, labels: Labels, label: int, span: Span) -> None:
    labels.values[label, CLOCK] = span[FIRST]


@implements(stubs.drive, Points)
def _drive(
    timing: Points, rule: Rule, pass_: Pass, origin: int, stop: int, way: int, span: Span
) -> tuple[float, Span, Span]:
    """Backward labels are only for rules whose costs do not depend on the clock."""
    network = rule.network
    if pass_.backward:
        last_to_leave = latest_departure(rule, stop, origin, -span[FIRST])
        if last_to_leave < network.earliest[stop] or last_to_leave < pass_.join_clock < np.inf:
            return np.inf, EMPTY, EMPTY
        cost, clock = network.least_cost[stop, origin], -last_to_leave
    else:
        cost, clock = extend_by(rule, origin, stop, span[FIRST], way)
    if cost >= network.forbidden:
        return np.inf, EMPTY, EMPTY
    return cost, _point(clock), EMPTY


@implements(stubs.least_wage, Points)
def _least_wage(timing: Points, rule: Rule, span: Span) -> float:
    return 0.0


@implements(stubs.promising, Points)
def _promising(
    timing: Points, rule: Rule, table: CompletionBounds, stop: int, span: Span, free_capacity: float, slack: float
) -> Span:
    return span if completion_bound(rule, table, stop, span[FIRST], free_capacity) < slack else EMPTY


@implements(stubs.undominated, Points)
def _undominated(timing: Points, rule: Rule, graph: Graph, pass_: Pass, labels: Labels, label: int, span: Span) -> Span:
    return EMPTY if dominance.is_dominated(rule, graph, pass_, labels, label, span[FIRST]) else span


@implements(stubs.undominated_order, Points)
def _undominated_order(
    timing: Points, rule: Rule, graph: Graph, pass_: Pass, labels: Labels, label: int, span: Span
) -> Span:
    return EMPTY if dominance.is_order_dominated(rule, graph, pass_, labels, label, span[FIRST]) else span


@implements(stubs.keep, Points)
def _keep(timing: Points, rule: Rule, graph: Graph, pass_: Pass, labels: Labels, label: int) -> None:
    dominance.keep(rule, graph, pass_, labels, label)


@implements(stubs.join, Points)
def _join(
    timing: Points,
    rule: Rule,
    graph: Graph,
    table: CompletionBounds,
    pass_: Pass,
    labels: Labels,
    back: Labels,
    label: int,
) -> None:
    node, values = labels.links[label, NODE], labels.values[label]
    # The backward labels that are cheaper than this label's completion bound take too long or carry too much.
    floor = completion_bound(rule, table, node, values[CLOCK], graph.capacity - values[LOAD]) - pass_.tie
    least, cursor = pass_.threshold, (first_cheaper(back, node, floor), 0)
    may_bar = _sift_for_partners(rule, graph, pass_, labels, back, label, values[CLOCK])
    while True:
        rank, cursor = next_sifted(back, node, cursor, least - values[REDUCED] + pass_.tie, may_bar, labels.tally)
        if rank < 0:
            break
        closed, waiting_cost = _joined(rule, graph, labels, back, label, values[CLOCK], rank)
        if closed < least:
            partner = labels.links[label, PARTNER] = back.kept_labels[node, rank]
            least = values[CLOSED] = closed
            values[TOTAL] = values[COST] + back.values[partner, COST] + waiting_cost


@implements(stubs.has_partner, Points)
def _has_partner(
    timing: Points, rule: Rule, graph: Graph, pass_: Pass, labels: Labels, opposite: Labels, label: int, span: Span
) -> bool:
    node, values = labels.links[label, NODE], labels.values[label]
    cursor = opposite.kept[node], 0
    may_bar = _sift_for_partners(rule, graph, pass_, labels, opposite, label, span[FIRST])
    while True:
        rank, cursor = next_sifted(
            opposite, node, cursor, pass_.threshold - values[REDUCED] + pass_.tie, may_bar, labels.tally
        )
        if rank < 0:
            return False
        if _joined(rule, graph, labels, opposite, label, span[FIRST], rank)[0] < pass_.threshold:
            return True


@inner
def _sift_for_partners(
    rule: Rule, graph: Graph, pass_: Pass, labels: Labels, opposite: Labels, label: int, clock: float
) -> int:
    """Set the opposite labels' sieve for this label. Returns the customers whom they may bar."""
    values = labels.values[label]
    slack, free_capacity = pass_.threshold - values[REDUCED] + pass_.tie, graph.capacity - values[LOAD]
    set_criteria_for_join(opposite, rule.network.resources, slack, clock, free_capacity, labels.usage[label])
    return ~local_barred(graph, labels.links[label, NODE], labels.bits[label])


@inner
def _joined(
    rule: Rule, graph: Graph, labels: Labels, opposite: Labels, label: int, clock: float, rank: int
) -> tuple[float, float]:
    """The reduced cost of a label and the opposite one of this rank as one route, and what waiting between them costs.

    The first is infinite if they make no route. It does not matter which of the two goes forwards.
    """
    node, values, resources = labels.links[label, NODE], labels.values[label], rule.network.resources
    kept = opposite.kept_values[node, rank]
    labels.tally[WORK] += 12
    if -kept[KEPT_CLOCK] < clock or kept[KEPT_LOAD] > graph.capacity - values[LOAD]:
        return np.inf, 0.0
    partner, waiting_cost = opposite.kept_labels[node, rank], 0.0
    if len(resources.limit):
        waiting_cost = joining_cost(resources, labels.usage[label], opposite.usage[partner])
    penalties = penalties_on_joining(graph, node, labels.bits[label], opposite.bits[partner])
    return values[REDUCED] + kept[KEPT_COST] + waiting_cost + penalties, waiting_cost
