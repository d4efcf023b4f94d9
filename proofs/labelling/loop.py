"""The labelling algorithm: one loop for pricing, reduced-cost fixing and enumeration, forwards and backwards.

A label is a partial route. Labels leave a queue in the order of the main resource. One that no other dominates is kept,
closed to a route, and extended along every arc. Routes are ng-routes (Baldacci, Mingozzi and Roberti 2011), and in
enumeration elementary ones.

Exact pricing is bidirectional (Righini and Salani 2006). A backward pass goes up to a half-way point. A forward pass
then joins its labels to the backward ones as they cross that point.
"""

import numpy as np

from routebound.instances.values.numbers import TOLERANCE
from routebound.kernels.jit import inner, natural
from routebound.kernels.rule import Rule, measure_leg, use_resources, ways
from routebound.kernels.spans import FIRST, LAST, Span, is_empty, within
from routebound.proofs.labelling.arc_windows import CLOCK_FLOOR, LOAD_FLOOR, OPPOSITE_CLOCK_FLOOR, OPPOSITE_LOAD_FLOOR
from routebound.proofs.labelling.completion import CompletionBounds
from routebound.proofs.labelling.dominance import queue_key
from routebound.proofs.labelling.graph import DONE, ENOUGH, ENUMERATION, FULL, PAUSED, Graph, Pass
from routebound.proofs.labelling.labels import (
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
    pop,
    push,
)
from routebound.proofs.labelling.ng_memory import extend_bits, is_barred, penalties_at_depot
from routebound.proofs.labelling.suffixes import has_suffix
from routebound.proofs.labelling.timing import (
    Timing,
    drive,
    has_partner,
    join,
    keep,
    least_wage,
    promising,
    set_span,
    span_of,
    undominated,
    undominated_order,
)


@inner
def advance(
    timing: Timing,
    rule: Rule,
    graph: Graph,
    table: CompletionBounds,
    pass_: Pass,
    labels: Labels,
    back: Labels,
    work: int,
) -> int:
    """Extend queued labels until the tally of work reaches `work`. A pass that is PAUSED can go on.

    `back` has the labels of the opposite direction, for a pass that joins or needs partners.
    """
    tally, values, links = labels.tally, labels.values, labels.links
    while tally[QUEUED]:
        if tally[WORK] >= work:
            return PAUSED
        if tally[FOUND] >= pass_.enough:
            return ENOUGH
        if tally[MADE] == len(values):
            return FULL
        label = pop(labels)
        tally[WORK] += 100
        if values[label, COST] == np.inf:
            continue
        node, span = links[label, NODE], span_of(timing, labels, label)
        if label and pass_.level != ENUMERATION:
            if links[label, NEXT] < labels.kept[node]:  # more were kept while it stood in the queue
                span = undominated(timing, rule, graph, pass_, labels, label, span)
                if is_empty(span):
                    continue
                set_span(timing, labels, label, span)
            if labels.kept[node] == labels.kept_values.shape[1]:
                return FULL
            keep(timing, rule, graph, pass_, labels, label)
        if label and not pass_.backward:
            is_half_full = graph.capacity - values[label, LOAD] <= pass_.join_capacity
            if is_half_full or span[LAST] >= pass_.join_clock:
                join(timing, rule, graph, table, pass_, labels, back, label)
                if is_half_full or span[FIRST] >= pass_.join_clock:
                    continue
                span = within(span, span[FIRST], pass_.join_clock)
            _close(timing, rule, graph, pass_, labels, label, span)
        if not _extend_label(timing, rule, graph, table, pass_, labels, back, label, span):
            return FULL
    return DONE


@inner
def _close(timing: Timing, rule: Rule, graph: Graph, pass_: Pass, labels: Labels, label: int, span: Span) -> None:
    """Make a route of a forward label by the arc to the depot, if that is under the threshold."""
    node, values = labels.links[label, NODE], labels.values[label]
    last_leg = np.inf
    for way in range(ways(rule, node, 0)):
        rest = span
        while not is_empty(rest):
            cost, returned, rest = drive(timing, rule, pass_, node, 0, way, rest)
            if cost < np.inf and not is_empty(returned):
                cost += _use_resources(rule, pass_, labels, label, 0, way, span, returned)[0]
                last_leg = min(last_leg, cost + least_wage(timing, rule, returned))
    closed = values[REDUCED] + last_leg + graph.arc_duals[node, 0] + penalties_at_depot(graph, labels.bits[label])
    if closed < min(pass_.threshold, values[CLOSED]):
        values[CLOSED] = closed
        values[TOTAL] = values[COST] + last_leg
        labels.links[label, PARTNER] = 0
        graph.used[node, 0] = True
        labels.tally[FOUND] += 1


@inner
def _extend_label(
    timing: Timing,
    rule: Rule,
    graph: Graph,
    table: CompletionBounds,
    pass_: Pass,
    labels: Labels,
    back: Labels,
    label: int,
    span: Span,
) -> bool:
    """Queue a label's undominated extensions. Returns False if the store is full.

    A backward label stands for the rest of a route on *leaving* its node, so either way an arc pays for its head.
    """
    tally, values, links = labels.tally, labels.values, labels.links
    node, bits = links[label, NODE], labels.bits[label]
    tally[WORK] += timing.work_per_arc * (graph.first[node + 1] - graph.first[node])
    for place in range(graph.first[node], graph.first[node + 1]):
        arc = natural(place)
        stop = graph.onward[arc]
        if is_barred(bits, stop):
            continue
        clock_floor = load_floor = -np.inf
        if len(graph.floors):
            if not _is_within_window(graph, arc, span[FIRST], values[label, LOAD]):
                continue
            clock_floor, load_floor = graph.floors[arc, CLOCK_FLOOR], graph.floors[arc, LOAD_FLOOR]
        tail, head = (stop, node) if pass_.backward else (node, stop)
        load = _load_after(graph, pass_, values[label, LOAD], stop, head, load_floor)
        if load == np.inf:
            continue
        free_capacity = graph.capacity - load
        for way in range(ways(rule, node, stop)):
            rest = span
            while not is_empty(rest):
                cost, piece, rest = drive(timing, rule, pass_, node, stop, way, rest)
                if cost == np.inf:
                    break
                tally[WORK] += timing.work_per_piece
                if is_empty(piece):
                    continue
                if piece[FIRST] < clock_floor:  # only labels with one clock have such a floor
                    piece = clock_floor, clock_floor, 0.0, 0.0
                new = tally[MADE]
                if new == len(values):
                    return False
                waiting_cost, clock = _use_resources(rule, pass_, labels, label, stop, way, span, piece)
                cost += waiting_cost
                if clock > piece[FIRST]:  # only a rule with one clock delays it
                    piece = clock, clock, 0.0, 0.0
                reduced = values[label, REDUCED] + cost + graph.arc_duals[tail, head]
                if reduced == np.inf:
                    continue
                if not pass_.backward:
                    piece = promising(timing, rule, table, stop, piece, free_capacity, pass_.threshold - reduced)
                    if is_empty(piece):
                        continue
                if len(table.suffixes.ends):
                    usage, slack = labels.usage[new], pass_.threshold - reduced
                    if not has_suffix(
                        rule, table.suffixes, stop, piece[FIRST], load, graph.capacity, usage, bits, slack
                    ):
                        continue
                penalties = extend_bits(graph, bits, tail, head, pass_.backward, labels.bits[new])
                reduced += penalties
                if penalties and not pass_.backward:
                    piece = promising(timing, rule, table, stop, piece, free_capacity, pass_.threshold - reduced)
                    if is_empty(piece):
                        continue
                values[new, REDUCED] = reduced
                values[new, COST] = values[label, COST] + cost
                values[new, LOAD] = load
                links[new, NODE] = stop
                needs_partner = piece[FIRST] >= pass_.partner_clock or free_capacity <= pass_.partner_capacity
                if needs_partner and not has_partner(timing, rule, graph, pass_, labels, back, new, piece):
                    continue
                graph.used[tail, head] = True
                if pass_.notes_floors:
                    least = graph.least_after_arc[arc]
                    least[CLOCK_FLOOR] = min(least[CLOCK_FLOOR], piece[FIRST])
                    least[LOAD_FLOOR] = min(least[LOAD_FLOOR], load)
                _queue_unless_dominated(timing, rule, graph, pass_, labels, label, piece)
    return True


@inner
def _is_within_window(graph: Graph, arc: int, clock: float, load: float) -> bool:
    """Whether a label could be joined to one that has come over the arc from the opposite direction."""
    has_time = clock <= -graph.floors[arc, OPPOSITE_CLOCK_FLOOR]
    return bool(has_time and graph.floors[arc, OPPOSITE_LOAD_FLOOR] <= graph.capacity - load)


@inner
def _load_after(graph: Graph, pass_: Pass, load: float, stop: int, head: int, floor: float) -> float:
    """The load of a label at `stop`. It is infinite over the capacity, and for a backward label past half-way."""
    load = max(load + float(graph.demand[head]), floor)
    if not pass_.backward:
        return load if load <= graph.capacity else np.inf
    if graph.capacity - load < graph.demand[stop] or load > pass_.join_capacity > -np.inf:
        return np.inf
    return load


@inner
def _use_resources(
    rule: Rule, pass_: Pass, labels: Labels, label: int, stop: int, way: int, before: Span, after: Span
) -> tuple[float, float]:
    """Write the next label's usage at `stop`. Returns the cost of waiting, infinite over a limit; and the clock."""
    network, resources = rule.network, rule.network.resources
    if not len(resources.limit):
        return 0.0, after[FIRST]
    node = labels.links[label, NODE]
    measured = 0.0, 0.0
    if resources.measures_legs:
        measured = measure_leg(rule, node, stop, before[FIRST], way)
    if pass_.backward:
        tail, head, last_useful = stop, node, -network.earliest[stop]
    else:
        tail, head, last_useful = node, stop, network.latest[stop] - TOLERANCE
    usage, new_usage = labels.usage[label], labels.usage[labels.tally[MADE]]
    return use_resources(rule, usage, new_usage, (tail, head, way, pass_.backward, measured, after[FIRST], last_useful))


@inner
def _queue_unless_dominated(
    timing: Timing, rule: Rule, graph: Graph, pass_: Pass, labels: Labels, parent: int, span: Span
) -> None:
    """Finish the next label, whose node, costs, load, usage and bits have been written."""
    new, values, links = labels.tally[MADE], labels.values, labels.links
    if pass_.level != ENUMERATION:
        span = undominated(timing, rule, graph, pass_, labels, new, span)
        links[new, NEXT] = labels.kept[links[new, NODE]]
    elif pass_.margin < np.inf:
        span = undominated_order(timing, rule, graph, pass_, labels, new, span)
    if is_empty(span):
        return
    set_span(timing, labels, new, span)
    values[new, CLOSED] = np.inf
    links[new, PARENT] = parent
    links[new, DEPTH] = links[parent, DEPTH] + 1
    links[new, PARTNER] = 0
    reduced = values[new, REDUCED] + least_wage(timing, rule, span)
    push(labels, new, queue_key(rule, graph, pass_, span[FIRST], values[new, LOAD], reduced))
    labels.tally[MADE] += 1
    labels.tally[WORK] += 40
