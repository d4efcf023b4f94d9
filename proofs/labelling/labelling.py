"""The labelling algorithm, for ng-routes (Baldacci, Mingozzi and Roberti 2011) and for listing elementary ones."""

import numpy as np

from routebound.kernels.jit import inner, kernel
from routebound.kernels.limits import GAUGES, at_departure, gauge
from routebound.kernels.rule import Rule, extend, extend_by, latest_departure, ways
from routebound.proofs.labelling.completion import CompletionBounds, completion_bound
from routebound.proofs.labelling.dominance import is_dominated, is_reordering, keep, turn
from routebound.proofs.labelling.graph import ENUMERATION, Graph, Pass
from routebound.proofs.labelling.labels import (
    BULK,
    CLOCK,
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

DONE, PAUSED, FULL, ENOUGH = range(4)


@kernel
def advance(
    rule: Rule, graph: Graph, table: CompletionBounds, how: Pass, labels: Labels, back: Labels, work: int
) -> int:
    """Extend queued labels until the tally of work reaches `work`. A pass that is PAUSED can go on."""
    tally, values, links = labels.tally, labels.values, labels.links
    while tally[QUEUED]:
        if tally[WORK] >= work:
            return PAUSED
        if tally[FOUND] >= how.enough:
            return ENOUGH
        if tally[MADE] + len(graph.demand) * rule.network.limits.ways >= len(values):
            return FULL
        label = pop(labels)
        node = links[label, NODE]
        tally[WORK] += 100
        if values[label, COST] == np.inf:
            continue
        if label and how.level != ENUMERATION:
            if links[label, NEXT] < labels.kept[node] and is_dominated(rule, graph, how, labels, label):
                continue
            if labels.kept[node] == labels.kept_values.shape[1]:
                return FULL
            keep(rule, graph, how, labels, label)
        if label and not how.backward:
            if values[label, CLOCK] >= how.join_clock or graph.capacity - values[label, LOAD] <= how.join_room:
                _join(rule, graph, table, how, labels, back, label)
                continue
            _close(rule, graph, how, labels, label)
        _branch_out(rule, graph, table, how, labels, label)
    return DONE


@inner
def _step(rule: Rule, labels: Labels, label: int, stop: int, way: int) -> tuple[float, float]:
    """`extend`, on one way and within the limits. The gauges go to the next label to be made."""
    origin, clock, limits = labels.links[label, NODE], labels.values[label, CLOCK], rule.network.limits
    if not len(labels.gauges):
        return extend(rule, origin, stop, clock)
    leg, clock, length = extend_by(rule, origin, stop, clock, way)
    before = gauges_of(labels, label) if label else at_departure(limits)
    waiting, after = gauge(limits, before, origin, stop, length, clock, rule.network.latest[stop])
    for number in range(GAUGES):
        labels.gauges[labels.tally[MADE], number] = after[number]
    return leg + waiting, clock


@inner
def _close(rule: Rule, graph: Graph, how: Pass, labels: Labels, label: int) -> None:
    node, values, leg = labels.links[label, NODE], labels.values, np.inf
    for way in range(ways(rule, node, 0) if len(labels.gauges) else 1):
        leg = min(leg, _step(rule, labels, label, 0, way)[0])
    closed = values[label, REDUCED] + leg + graph.arc_duals[node, 0] + due_at_home(graph, labels.bits[label])
    if leg < rule.network.forbidden and closed < how.threshold:
        values[label, CLOSED], values[label, TOTAL] = closed, values[label, COST] + leg
        graph.used[node, 0] = True
        labels.tally[FOUND] += 1


@inner
def _join(
    rule: Rule, graph: Graph, table: CompletionBounds, how: Pass, labels: Labels, back: Labels, label: int
) -> None:
    """Close a label by the cheapest way home that suits it (Righini and Salani 2006)."""
    node, values, bits = labels.links[label, NODE], labels.values[label], labels.bits[label]
    homeward, room, least = back.kept_values[node], graph.capacity - values[LOAD], how.threshold
    # They stand dearest first. Those under the bound of this label's cell take too long or carry too much.
    floor, rank, end = completion_bound(rule, table, node, values[CLOCK], room) - how.tie, 0, back.kept[node]
    while rank < end:
        middle = (rank + end) >> 1
        rank, end = (middle + 1, end) if homeward[middle, 0] >= floor else (rank, middle)
    while rank and values[REDUCED] + homeward[rank - 1, 0] < least:
        rank -= 1
        labels.tally[WORK] += 2
        if -homeward[rank, 1] < values[CLOCK] or homeward[rank, 2] > room:
            continue
        other, closed = back.kept_links[node, rank, 0], values[REDUCED] + homeward[rank, 0]
        closed += due_on_joining(graph, node, bits, back.bits[other])
        labels.tally[WORK] += 10
        if closed < least:
            least, labels.links[label, PARTNER] = closed, other
            values[CLOSED], values[TOTAL] = closed, values[COST] + back.values[other, COST]


@inner
def _branch_out(rule: Rule, graph: Graph, table: CompletionBounds, how: Pass, labels: Labels, label: int) -> None:
    """A backward label stands for the way home on *leaving* its node, so either way an arc pays for its head."""
    network, tally, values, links = rule.network, labels.tally, labels.values, labels.links
    node, bits = links[label, NODE], labels.bits[label]
    tally[WORK] += 12 * (graph.first[node + 1] - graph.first[node])
    for stop in graph.onward[graph.first[node] : graph.first[node + 1]]:
        tail, head = (stop, node) if how.backward else (node, stop)
        load = values[label, LOAD] + graph.demand[head]
        room = graph.capacity - load
        if is_barred(bits, stop) or room < (graph.demand[stop] if how.backward else 0.0):
            continue
        bulk = values[label, BULK] + graph.bulk[head]
        if bulk > 1:
            continue
        for way in range(ways(rule, tail, head) if len(labels.gauges) else 1):
            if how.backward:
                leg, clock = network.least_cost[tail, head], -latest_departure(rule, tail, head, -values[label, CLOCK])
                is_beyond = -clock < how.join_clock < np.inf or load > how.join_room > -np.inf
                if -clock < network.earliest[stop] or is_beyond:
                    continue
            else:
                leg, clock = _step(rule, labels, label, head, way)
            if leg >= network.forbidden:
                continue
            reduced = values[label, REDUCED] + leg + graph.arc_duals[tail, head]
            slack = np.inf if how.backward else how.threshold - completion_bound(rule, table, stop, clock, room)
            if not reduced < slack:
                continue
            new = tally[MADE]
            reduced += remember(graph, bits, stop, head, labels.bits[new])
            if not reduced < slack:
                continue
            graph.used[tail, head] = True
            values[new, REDUCED], values[new, COST], values[new, CLOSED] = reduced, values[label, COST] + leg, np.inf
            values[new, CLOCK], values[new, LOAD], values[new, BULK] = clock, load, bulk
            links[new, NODE], links[new, PARENT], links[new, DEPTH] = stop, label, links[label, DEPTH] + 1
            links[new, NEXT], links[new, PARTNER] = labels.kept[stop], 0
            if how.level != ENUMERATION:
                if is_dominated(rule, graph, how, labels, new):
                    continue
            elif how.margin < np.inf and is_reordering(rule, graph, how, labels, new):
                continue
            tally[MADE] += 1
            push(labels, new, turn(rule, graph, how, clock, load, reduced))
            tally[WORK] += 40
