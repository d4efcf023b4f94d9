"""Labelling over ng-paths of a vehicle that reloads, and joining them into routes.

As in `lagrangian/labels.py`, a label has a node, a level of the clock, a reduced cost and a mask, and labels are
settled level by level. Here it also has the *load* delivered since the last reload, and the *latest* time at which it
can leave its node without having waited more than it has paid for. So a label dominates one at the same level or a
higher one if its load is no greater, its mask is a subset, and it is no dearer even after waiting until the other's
latest time. Each node keeps the settled labels that none dominates in a list, its *front*, in order of reduced cost.

A backward pass is a forward one on the reversed arcs, with negated times.
"""

from typing import NamedTuple

import numpy as np

from routebound.instances.values.numbers import Floats, Floats2D, Floats3D, Ints, Ints2D
from routebound.kernels.jit import apart, inner, kernel, natural, trailing_zeros
from routebound.proofs.lagrangian.labels import NgSets

DONE, PAUSED, FULL = range(3)  # how a call of `settle_labels` ends

# The columns of `Labels.values` and `Labels.fronts`. Only the fronts have the last two.
COST, LOAD, LATEST, FRONT_MASK, FRONT_LABEL = range(5)
# The columns of `Labels.fields`. NEXT links a bucket or the free rows; and later, a node's settled labels.
NODE, MASK, LEVEL, STOPS, PARENT, NEXT = range(6)
# The entries of `Labels.tally`.
CURRENT_LEVEL, ALLOCATED, FIRST_FREE, FIRST_UNEXTENDED, WORK = range(5)

BYTES_A_LABEL = 72
_MOST_PARTNERS = 256  # that a label is tried with. Joining only steers the multipliers, and cannot be paused


class Stops(NamedTuple):
    """The nodes as the labels of one direction meet them."""

    rows: Ints  # the ng-sets go by these
    demand: Floats
    opens: Ints  # in levels
    closes: Ints
    earliest: Floats  # in time, for the waiting
    latest: Floats
    capacity: float
    waiting_wage: float


class Arcs(NamedTuple):
    """The straight arcs out of node i begin at first[2 i], and those with a reload at first[2 i + 1]."""

    first: Ints
    heads: Ints
    uses: Ints  # in levels, and at least one between customers
    times: Floats
    costs: Floats
    most_stops: int  # a label with so many is not extended


class Labels(NamedTuple):
    """The whole state of a pass in one direction, so that it can be paused. Label 0 is at the depot."""

    values: Floats2D  # [label, column]. The cost has the last row's multiplier deducted, and not the vehicle's
    fields: Ints2D
    buckets: Ints  # by level: the first of the labels that wait to be settled, or -1
    fronts: Floats3D  # [node, rank, column]
    front_sizes: Ints
    newest: Ints  # by node: a label that waits to be settled, or -1
    extended: Ints  # by node: the last label that was extended there, or -1
    tally: Ints


def new_labels(capacity: int, stops: Stops, front_size: int) -> Labels:
    """Space for `capacity` labels, with the depot's label waiting."""
    nodes = len(stops.rows)
    labels = Labels(
        values=np.empty((capacity, LATEST + 1)),
        fields=np.empty((capacity, NEXT + 1), np.int64),
        buckets=np.full(stops.closes[0] + 1, -1),
        fronts=np.empty((nodes, front_size, FRONT_LABEL + 1)),
        front_sizes=np.zeros(nodes, np.int64),
        newest=np.full(nodes, -1),
        extended=np.full(nodes, -1),
        tally=np.array([0, 1, -1, -1, 0]),
    )
    labels.values[0] = 0.0, 0.0, stops.latest[0]
    labels.fields[0] = 0, 0, 0, 0, -1, -1
    labels.buckets[0] = 0
    return labels


@kernel
def settle_labels(
    stops: Stops, arcs: Arcs, ng_sets: NgSets, multipliers: Floats, tolerance: float, labels: Labels, work_limit: int
) -> int:
    """Settle and extend labels until the tally of work reaches `work_limit`. After FULL it can go on with more space.

    The multipliers are by node. A label is dropped unless it beats the settled ones by `tolerance`.
    """
    tally, fields = labels.tally, labels.fields
    while tally[WORK] < work_limit:
        label = tally[FIRST_UNEXTENDED]
        if label < 0:
            if tally[CURRENT_LEVEL] == len(labels.buckets):
                return DONE
            _settle_bucket(stops, tolerance, labels)
            continue
        if tally[ALLOCATED] + 3 * len(multipliers) > len(fields):
            return FULL
        tally[FIRST_UNEXTENDED] = fields[label, NEXT]
        node = fields[label, NODE]
        if node < 0:
            _free(labels, label)
            continue
        fields[label, NEXT] = labels.extended[node]
        labels.extended[node] = label
        if fields[label, STOPS] < arcs.most_stops:
            _extend_label(stops, arcs, ng_sets, multipliers, tolerance, labels, label)
    return PAUSED


@inner
def _free(labels: Labels, label: int) -> None:
    labels.fields[label, NEXT] = labels.tally[FIRST_FREE]
    labels.tally[FIRST_FREE] = label


@inner
def _settle_bucket(stops: Stops, tolerance: float, labels: Labels) -> None:
    """Enter the current level's labels into their fronts, unless they are dominated, and go on to the next level."""
    tally, values, fields = labels.tally, labels.values, labels.fields
    level = tally[CURRENT_LEVEL]
    label = labels.buckets[level]
    labels.buckets[level] = -1
    if label < 0:  # not before, since a leg out of the depot may stay on its level
        tally[CURRENT_LEVEL] += 1
    while label >= 0:
        node, following = fields[label, NODE], fields[label, NEXT]
        if node >= 0 and level > stops.opens[node]:  # or else it is in the front already
            if labels.newest[node] == label:
                labels.newest[node] = -1
            cost, load, latest = values[label, COST], values[label, LOAD], values[label, LATEST]
            if _is_dominated(stops, labels, node, cost + tolerance, load, latest, fields[label, MASK], -1):
                node = -1
            else:
                _enter_front(stops, labels, label)
        if node < 0:
            _free(labels, label)
        else:
            fields[label, NEXT] = tally[FIRST_UNEXTENDED]
            tally[FIRST_UNEXTENDED] = label
        label = following


@inner
def _is_dominated(
    stops: Stops, labels: Labels, node: int, cost: float, load: float, latest: float, mask: int, itself: int
) -> bool:
    """Whether a label of the node's front, other than `itself`, dominates one with these values."""
    fronts, node = labels.fronts, natural(node)
    for place in range(labels.front_sizes[node]):
        rank = natural(place)
        if fronts[node, rank, COST] > cost:
            return False
        if fronts[node, rank, LOAD] > load or int(fronts[node, rank, FRONT_MASK]) & ~mask:
            continue
        waiting = stops.waiting_wage * (latest - fronts[node, rank, LATEST])
        if fronts[node, rank, COST] + waiting <= cost and fronts[node, rank, FRONT_LABEL] != itself:
            return True
    return False


@apart
def _enter_front(stops: Stops, labels: Labels, label: int) -> None:
    """Put the label in the place of those that it dominates. Any of its own level lose their node, to be dropped."""
    fields, node = labels.fields, natural(labels.fields[label, NODE])
    fronts, mask = labels.fronts, fields[label, MASK]
    cost, load, latest = labels.values[label, COST], labels.values[label, LOAD], labels.values[label, LATEST]
    labels.tally[WORK] += labels.front_sizes[node]
    size = 0
    for rank in range(labels.front_sizes[node]):
        waiting = stops.waiting_wage * max(0.0, fronts[node, rank, LATEST] - latest)
        is_no_dearer = cost + waiting <= fronts[node, rank, COST]
        if is_no_dearer and load <= fronts[node, rank, LOAD] and not mask & ~int(fronts[node, rank, FRONT_MASK]):
            other = int(fronts[node, rank, FRONT_LABEL])
            if fields[other, LEVEL] == fields[label, LEVEL]:
                fields[other, NODE] = -1
            continue
        if size < rank:
            for column in range(FRONT_LABEL + 1):
                fronts[node, size, column] = fronts[node, rank, column]
        size += 1
    rank = min(size, fronts.shape[1] - 1)  # a full front loses its last label, which then dominates no more
    labels.front_sizes[node] = rank + 1
    while rank and fronts[node, rank - 1, COST] > cost:
        for column in range(FRONT_LABEL + 1):
            fronts[node, rank, column] = fronts[node, rank - 1, column]
        rank -= 1
    fronts[node, rank, COST] = cost
    fronts[node, rank, LOAD] = load
    fronts[node, rank, LATEST] = latest
    fronts[node, rank, FRONT_MASK] = mask
    fronts[node, rank, FRONT_LABEL] = label


@inner
def _extend_label(
    stops: Stops, arcs: Arcs, ng_sets: NgSets, multipliers: Floats, tolerance: float, labels: Labels, label: int
) -> None:
    """Extend a label along each arc, and put the new labels that are not dominated yet into their buckets."""
    tally, values, fields = labels.tally, labels.values, labels.fields
    node, mask, level = natural(fields[label, NODE]), fields[label, MASK], fields[label, LEVEL]
    cost, load, latest = values[label, COST], values[label, LOAD], values[label, LATEST]
    row = natural(stops.rows[node])
    first, first_reload, end = arcs.first[2 * node], arcs.first[2 * node + 1], arcs.first[2 * node + 2]
    if end > first_reload and _is_dominated(stops, labels, node, cost, np.inf, latest, mask, label):
        end = first_reload  # after a reload, its smaller load is no advantage
    tally[WORK] += 4 * (end - first)
    for place in range(first, end):
        arc = natural(place)
        head = natural(arcs.heads[arc])
        new_level = max(level + arcs.uses[arc], stops.opens[head])
        new_load = stops.demand[head]
        if arc < first_reload:
            new_load += load
        head_row = natural(stops.rows[head])
        if new_level > stops.closes[head] or new_load > stops.capacity or mask & ng_sets.bits[row, head_row]:
            continue
        new_cost = cost + arcs.costs[arc] - multipliers[head]
        new_latest = min(latest + arcs.times[arc], stops.latest[head])
        if new_latest < stops.earliest[head]:
            new_cost += stops.waiting_wage * (stops.earliest[head] - new_latest)
            new_latest = stops.earliest[head]
        new_mask = natural(ng_sets.bits[head_row, row])
        remembered = natural(mask)
        while remembered:
            new_mask |= ng_sets.bits[head_row, natural(ng_sets.members[row, trailing_zeros(remembered)])]
            remembered &= remembered - 1
        if _is_dominated(stops, labels, head, new_cost + tolerance, new_load, new_latest, new_mask, -1):
            continue
        rival = labels.newest[head]
        if rival >= 0 and fields[rival, LEVEL] <= new_level and values[rival, LOAD] <= new_load:
            waiting = stops.waiting_wage * max(0.0, new_latest - values[rival, LATEST])
            if values[rival, COST] + waiting <= new_cost + tolerance and not fields[rival, MASK] & ~new_mask:
                continue

        new = tally[FIRST_FREE]
        if new >= 0:
            tally[FIRST_FREE] = fields[new, NEXT]
        else:
            new = tally[ALLOCATED]
            tally[ALLOCATED] += 1
        values[new, COST] = new_cost
        values[new, LOAD] = new_load
        values[new, LATEST] = new_latest
        fields[new, NODE] = head
        fields[new, MASK] = new_mask
        fields[new, LEVEL] = new_level
        fields[new, STOPS] = fields[label, STOPS] + 1
        fields[new, PARENT] = label
        fields[new, NEXT] = labels.buckets[new_level]
        labels.buckets[new_level] = new
        if new_level == stops.opens[head]:  # none can be there sooner, and many pile up while a window is closed
            _enter_front(stops, labels, new)
        elif rival < 0 or new_cost < values[rival, COST]:
            labels.newest[head] = new


@kernel
def join_labels(stops: Stops, forward: Labels, backward: Labels, least: Floats, pairs: Ints2D) -> None:
    """For each node, find the cheapest pair of a forward and a backward label there, and its sum in `least`.

    This uses up the lists of `backward`.
    """
    for node in range(1, len(least)):
        if not backward.front_sizes[node]:
            continue
        cheapest_partner = backward.fronts[node, 0, COST]
        lowest_partner = _reverse_list(backward.fields, backward.extended[node])
        label = forward.extended[node]
        while label >= 0:
            cost = forward.values[label, COST]
            levels_left = stops.closes[0] - forward.fields[label, LEVEL]
            load_left = stops.capacity - forward.values[label, LOAD] + stops.demand[node]
            partner = lowest_partner
            for _ in range(_MOST_PARTNERS):
                if partner < 0 or cost + cheapest_partner >= least[node]:
                    break
                if backward.fields[partner, LEVEL] > levels_left:
                    break
                fits = backward.values[partner, LOAD] <= load_left
                if fits and not forward.fields[label, MASK] & backward.fields[partner, MASK]:
                    wait = max(0.0, -backward.values[partner, LATEST] - forward.values[label, LATEST])
                    total = cost + backward.values[partner, COST] + stops.waiting_wage * wait
                    if total < least[node]:
                        least[node] = total
                        pairs[node, 0] = label
                        pairs[node, 1] = partner
                partner = backward.fields[partner, NEXT]
            label = forward.fields[label, NEXT]


@inner
def _reverse_list(fields: Ints2D, label: int) -> int:
    """Reverse the linked list that begins with this label, and return its new beginning."""
    previous = -1
    while label >= 0:
        following = fields[label, NEXT]
        fields[label, NEXT] = previous
        previous, label = label, following
    return previous


@kernel
def trace_routes(forward: Labels, backward: Labels, pairs: Ints2D, starts: Ints, nodes: Ints) -> None:
    """Write out the nodes of these pairs of labels, as in `Columns`. If `nodes` is empty, fill in only `starts`."""
    for route in range(len(pairs)):
        end = starts[route]
        for direction in range(2):
            fields = backward.fields if direction else forward.fields
            label = pairs[route, direction]
            if direction:  # the node where they meet is written already
                label = fields[label, PARENT]
            while label:
                if len(nodes):
                    nodes[end] = fields[label, NODE]
                end += 1
                label = fields[label, PARENT]
            if not direction and len(nodes):
                for place in range((end - starts[route]) // 2):
                    one, other = starts[route] + place, end - 1 - place
                    nodes[one], nodes[other] = nodes[other], nodes[one]
        starts[route + 1] = end


@kernel
def least_by_last_node(stops: Stops, labels: Labels, uses_home: Ints, least: Floats) -> None:
    """For each node, lower `least` to the cost of the cheapest label there that can still get home."""
    for node in range(1, len(least)):
        label = labels.extended[node]
        while label >= 0:
            if labels.fields[label, LEVEL] + uses_home[node] <= stops.closes[0]:
                least[node] = min(least[node], labels.values[label, COST])
            label = labels.fields[label, NEXT]
