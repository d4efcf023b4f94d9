"""The labelling algorithm on spans. A backward pass is a forward one under the mirrored rule."""

import numpy as np

from routebound.kernels.jit import inner, kernel
from routebound.kernels.limits import DURATION, GAUGES, Gauges, at_departure, gauge
from routebound.kernels.rule import ways
from routebound.kernels.spans import (
    ANY_WAY,
    Reversible,
    Span,
    departure_at,
    fare,
    next_span,
    restocks,
    shortest,
    within,
)
from routebound.proofs.labelling.completion import CompletionBounds
from routebound.proofs.labelling.dominance import turn
from routebound.proofs.labelling.graph import ENUMERATION, Graph, Pass
from routebound.proofs.labelling.labelling import DONE, ENOUGH, FULL, PAUSED
from routebound.proofs.labelling.labels import (
    BULK,
    CLOSED,
    COST,
    DEPTH,
    FOUND,
    LOAD,
    MADE,
    NEXT,
    NODE,
    PARENT,
    PARTNER,
    QUEUED,
    REDUCED,
    TOTAL,
    WORK,
    Labels,
    gauges_of,
    pop,
    push,
)
from routebound.proofs.labelling.memory import due_at_home, due_on_joining, is_barred, remember
from routebound.proofs.labelling.spans.completion import promising
from routebound.proofs.labelling.spans.dominance import among_orders, keep, kept_span, set_span, span_of, undominated


@kernel
def advance_spans(
    rule: Reversible, graph: Graph, table: CompletionBounds, how: Pass, labels: Labels, back: Labels, work: int
) -> int:
    """Extend queued labels until the tally of work reaches `work`. A pass that is PAUSED can go on."""
    tally, values, links = labels.tally, labels.values, labels.links
    while tally[QUEUED]:
        if tally[WORK] >= work:
            return PAUSED
        if tally[FOUND] >= how.enough:
            return ENOUGH
        label = pop(labels)
        node, span = links[label, NODE], span_of(labels, label)
        tally[WORK] += 100
        if label and how.level != ENUMERATION and links[label, NEXT] < labels.kept[node]:
            span = undominated(rule, graph, how, labels, label, span)
            set_span(labels, label, span)
        if span[0] == np.inf:
            continue
        if label and how.level != ENUMERATION:
            if labels.kept[node] == labels.kept_values.shape[1]:
                return FULL
            keep(rule, graph, how, labels, label)
        if label and not how.backward:
            is_full = graph.capacity - values[label, LOAD] <= how.join_room
            if is_full or span[1] >= how.join_clock:
                _join(rule, graph, how, labels, back, label)
                if is_full or span[0] >= how.join_clock:
                    continue
                span = within(span, span[0], how.join_clock)
            _close(rule, graph, how, labels, label, span)
        if not _branch_out(rule, graph, table, how, labels, label, span):
            return FULL
    return DONE


@inner
def _fare(rule: Reversible, labels: Labels, label: int, stop: int, way: int) -> tuple[float, Gauges]:
    """Infinite if the leg breaks a limit."""
    origin, limits = labels.links[label, NODE], rule.network.limits
    (cost, length), gauges = fare(rule, origin, stop, way), at_departure(limits)
    if len(labels.gauges):
        broken, gauges = gauge(limits, gauges_of(labels, label) if label else gauges, origin, stop, length, 0.0, 0.0)
        cost += broken
    return cost if rule.network.least_cost[origin, stop] < rule.network.forbidden else np.inf, gauges


@inner
def _ways(rule: Reversible, labels: Labels, origin: int, stop: int) -> tuple[int, int]:
    """As a range."""
    return (0, ways(rule, origin, stop)) if len(labels.gauges) or restocks(rule, ANY_WAY) else (ANY_WAY, ANY_WAY + 1)


@inner
def _close(rule: Reversible, graph: Graph, how: Pass, labels: Labels, label: int, span: Span) -> None:
    node, values, least = labels.links[label, NODE], labels.values[label], np.inf
    first, end = _ways(rule, labels, node, 0)
    for way in range(first, end):
        leg, rest = _fare(rule, labels, label, 0, way)[0], span
        while leg < np.inf and rest[0] < np.inf:
            home, rest = next_span(rule, node, 0, way, rest)
            if home[0] < np.inf:
                least = min(least, leg + rule.network.wage * shortest(home))
    closed = values[REDUCED] + least + graph.arc_duals[node, 0] + due_at_home(graph, labels.bits[label])
    if closed < min(how.threshold, values[CLOSED]):
        values[CLOSED], values[TOTAL], labels.links[label, PARTNER] = closed, values[COST] + least, 0
        graph.used[node, 0] = True
        labels.tally[FOUND] += 1


@inner
def _join(rule: Reversible, graph: Graph, how: Pass, labels: Labels, back: Labels, label: int) -> None:
    """Close a label by the cheapest way home that suits it, at the best clock that they share."""
    node, values, span, limits = (
        labels.links[label, NODE],
        labels.values[label],
        span_of(labels, label),
        rule.network.limits,
    )
    homeward, room, least = back.kept_values[node], graph.capacity - values[LOAD], how.threshold
    rank, standing, service = back.kept[node], values[REDUCED] - limits.wage * span[3], rule.service[node]
    while rank and standing + homeward[rank - 1, 0] < least:
        rank -= 1
        labels.tally[WORK] += 2
        if service - homeward[rank, 1] < span[0] or homeward[rank, 2] > room:
            continue
        other, home = back.kept_links[node, rank, 0], kept_span(homeward, rank)
        end = min(span[1], service - home[0])
        begin = min(max(span[0], service - home[1]), end)
        duration = -max(
            departure_at(span, begin) + departure_at(home, service - begin),
            departure_at(span, end) + departure_at(home, service - end),
        )
        closed = values[REDUCED] + homeward[rank, 0] + limits.wage * (home[3] + duration)
        labels.tally[WORK] += 10
        if closed < least and duration <= limits.most[DURATION]:
            closed += due_on_joining(graph, node, labels.bits[label], back.bits[other])
            if closed < least:
                least, labels.links[label, PARTNER] = closed, other
                values[CLOSED], values[TOTAL] = closed, values[COST] + back.values[other, COST] + limits.wage * duration


@inner
def _branch_out(
    rule: Reversible, graph: Graph, table: CompletionBounds, how: Pass, labels: Labels, label: int, span: Span
) -> bool:
    """False if there is no room. As for plain labels, an arc pays for its head in either direction."""
    tally, values, links, wage = labels.tally, labels.values, labels.links, rule.network.wage
    node, bits = links[label, NODE], labels.bits[label]
    tally[WORK] += 6 * (graph.first[node + 1] - graph.first[node])
    for stop in graph.onward[graph.first[node] : graph.first[node + 1]]:
        tail, head = (stop, node) if how.backward else (node, stop)
        bulk = values[label, BULK] + graph.bulk[head]
        if is_barred(bits, stop) or bulk > 1 or span[0] > rule.network.latest[stop]:
            continue
        first, end = _ways(rule, labels, node, stop)
        for way in range(first, end):
            load = values[label, LOAD] + graph.demand[head]
            if restocks(rule, way):
                load = 0.0 if how.backward else graph.demand[stop]
            room = graph.capacity - load
            if room < (graph.demand[stop] if how.backward else 0.0) or (
                how.backward and load > how.join_room > -np.inf
            ):
                continue
            (leg, gauges), rest = _fare(rule, labels, label, stop, way), span
            while leg < np.inf and rest[0] < np.inf:
                child, rest = next_span(rule, node, stop, way, rest)
                new = tally[MADE]
                tally[WORK] += 25
                if child[0] == np.inf:
                    continue
                if new == len(values):
                    return False
                reduced = values[label, REDUCED] + leg + graph.arc_duals[tail, head]
                reduced += remember(graph, bits, stop, head, labels.bits[new])
                if not how.backward:
                    child = promising(rule, table, stop, child, room, how.threshold - reduced)
                    if child[0] == np.inf:
                        continue
                graph.used[tail, head] = True
                values[new, REDUCED], values[new, COST], values[new, CLOSED] = (
                    reduced,
                    values[label, COST] + leg,
                    np.inf,
                )
                values[new, LOAD], values[new, BULK] = load, bulk
                links[new, NODE], links[new, PARENT], links[new, DEPTH] = stop, label, links[label, DEPTH] + 1
                links[new, NEXT], links[new, PARTNER] = labels.kept[stop], 0
                for number in range(GAUGES if len(labels.gauges) else 0):
                    labels.gauges[new, number] = gauges[number]
                if how.level != ENUMERATION:
                    child = undominated(rule, graph, how, labels, new, child)
                elif how.margin < np.inf:
                    child = among_orders(rule, graph, how, labels, new, child)
                if child[0] < np.inf:
                    set_span(labels, new, child)
                    tally[MADE] += 1
                    push(labels, new, turn(rule, graph, how, child[0], load, reduced + wage * shortest(child)))
                    tally[WORK] += 40
    return True
