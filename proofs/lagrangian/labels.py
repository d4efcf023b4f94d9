"""Labelling over ng-paths with one resource, in whole levels.

A *label* is a path from the depot: its last node, its *level* of the resource, its reduced cost, and the customers that
it may not go back to. Those are the ones that it has visited and that are in the ng-set of every node since (Baldacci,
Mingozzi and Roberti 2011). They are all in the last node's ng-set, so a *mask* with a bit for each member holds them.

A label dominates another at the same node if its level and its reduced cost are no higher, and its mask is a subset of
the other's. Labels are settled level by level, so whatever could dominate one is known before it, and dominance is one
look-up in a table by node and mask. The labelling of `proofs/labelling/`, with its clock, resources and cuts, has to
search lists instead.
"""

from typing import Annotated, NamedTuple

import numpy as np
from numpy.typing import NDArray

from routebound.instances.values.numbers import Floats, Floats2D, Ints, Ints2D
from routebound.kernels.jit import inner, kernel, natural, trailing_zeros

Shorts = NDArray[np.int32]
Shorts2D = Annotated[Shorts, 2]

DONE, PAUSED, FULL = range(3)  # how a call of `settle_labels` ends

# The columns of `Labels.fields`.
NODE = 0
MASK = 1
LEVEL = 2
PARENT = 3  # the label that it extends
NEXT = 4  # the next label in its linked list, or -1

# The entries of `Labels.tally`.
CURRENT_LEVEL = 0
ALLOCATED = 1  # the rows of `Labels.fields` that have ever been in use
SETTLED = 2  # the length of `Labels.settled`
FIRST_FREE = 3  # the head of the list of rows that may be used again, or -1
WORK = 4

BYTES_A_LABEL = 32
_FEW_ARCS = 24  # so many arcs out of a node are not worth sifting


class Graph(NamedTuple):
    """The arcs in one direction. Those out of node i are at first[i]:first[i + 1], in an order that a pass changes."""

    first: Ints
    heads: Shorts
    uses: Shorts  # in levels, and at least one between customers
    costs: Floats
    opens: Ints  # by node: a path that comes at a lower level is raised to this
    closes: Ints  # by node: the highest level allowed
    least_use: Ints  # by node: of the arcs into it


class NgSets(NamedTuple):
    """For each node, the few customers that a path through it goes on remembering."""

    sizes: Ints
    members: Ints2D  # [node, bit]
    bits: Annotated[NDArray[np.int16], 2]  # [node, customer]: the customer's bit as a mask, or 0 if it is no member


class PassSetup(NamedTuple):
    """What stays the same during a pass in one direction."""

    multipliers: Floats
    tolerance: float  # a label must beat those at lower levels by this much, or it is dropped. 0 in an exact pass
    sifting_margin: float  # about a leg's cost. It affects only the speed
    # [level >> shift, node]: the reduced cost of a path with an empty mask that is known to be there by that level.
    # It dominates any dearer label.
    known_costs: Floats2D
    shift: int


class Labels(NamedTuple):
    """The whole state of a pass in one direction, so that it can be paused."""

    reduced_costs: Floats  # by label, with the last customer's multiplier deducted and not the vehicle's
    fields: Shorts2D  # [label, column]
    settled: Shorts  # the labels that nothing dominates, in order of level
    buckets: Shorts  # by level: the head of a linked list of the labels that wait to be settled, or -1
    best: Floats2D  # [node, mask]: the least reduced cost of a settled label whose mask is a subset of this one
    newest: Shorts2D  # [node, mask]: a label that may still be waiting, or 0
    ceilings: Floats  # by node: any label to come is dominated unless it is cheaper than this
    live_arcs: Ints  # by node: how many of its arcs, from the first, are worth trying ...
    live_from: Floats  # ... for labels of this reduced cost or more
    tally: Ints


class Starts(NamedTuple):
    """The labels at the depot. There are several where the time is paid for."""

    levels: Ints  # all different
    costs: Floats


AT_ONCE = Starts(np.zeros(1, np.int64), np.zeros(1))


def new_labels(capacity: int, top_level: int, ng_sets: NgSets, starts: Starts) -> Labels:
    """Space for `capacity` labels, with the depot's labels waiting."""
    nodes = len(ng_sets.sizes)
    masks = 1 << int(ng_sets.sizes.max())
    labels = Labels(
        reduced_costs=np.empty(capacity),
        fields=np.empty((capacity, NEXT + 1), np.int32),
        settled=np.empty(capacity, np.int32),
        buckets=np.full(top_level + 1, -1, np.int32),
        best=np.full((nodes, masks), np.inf),
        newest=np.zeros((nodes, masks), np.int32),
        ceilings=np.full(nodes, np.inf),
        live_arcs=np.zeros(nodes, np.int64),
        live_from=np.full(nodes, np.inf),
        tally=np.zeros(WORK + 1, np.int64),
    )
    count = len(starts.levels)
    labels.reduced_costs[:count] = starts.costs
    labels.fields[:count, [NODE, MASK]] = 0
    labels.fields[:count, LEVEL] = starts.levels
    labels.fields[:count, [PARENT, NEXT]] = -1
    labels.buckets[starts.levels] = np.arange(count)
    labels.tally[ALLOCATED] = count
    labels.tally[FIRST_FREE] = -1
    return labels


@kernel
def settle_labels(graph: Graph, ng_sets: NgSets, setup: PassSetup, labels: Labels, work_limit: int) -> int:
    """Settle and extend labels, level by level, until the tally of work reaches `work_limit`.

    After PAUSED the pass can go on. After FULL it must begin again with more space.
    """
    tally, reduced_costs, fields = labels.tally, labels.reduced_costs, labels.fields
    while tally[CURRENT_LEVEL] < len(labels.buckets):
        level = tally[CURRENT_LEVEL]
        label = labels.buckets[level]
        if label < 0:
            tally[CURRENT_LEVEL] += 1
            continue
        if tally[WORK] >= work_limit:
            return PAUSED

        # Enter the bucket's labels into the table of dominance.
        labels.buckets[level] = -1
        begin = end = tally[SETTLED]
        while label >= 0:
            node, mask = fields[label, NODE], fields[label, MASK]
            following = fields[label, NEXT]
            if labels.newest[node, mask] == label:
                labels.newest[node, mask] = 0
            if reduced_costs[label] < labels.best[node, mask]:
                masks = 1 << ng_sets.sizes[node]
                tally[WORK] += _lower_supersets(labels.best[node], masks, mask, reduced_costs[label] - setup.tolerance)
                labels.ceilings[node] = min(labels.ceilings[node], labels.best[node, 0])
                labels.settled[end] = label
                end += 1
            else:
                _free(labels, label)
            label = following

        # Extend those that no later label of the same bucket has dominated.
        for place in range(begin, end):
            label = labels.settled[place]
            if reduced_costs[label] - setup.tolerance > labels.best[fields[label, NODE], fields[label, MASK]]:
                _free(labels, label)
                continue
            if tally[ALLOCATED] + len(setup.multipliers) > len(reduced_costs):
                return FULL
            labels.settled[tally[SETTLED]] = label
            tally[SETTLED] += 1
            _extend_label(graph, ng_sets, setup, labels, label)
    return DONE


@inner
def _free(labels: Labels, label: int) -> None:
    labels.fields[label, NEXT] = labels.tally[FIRST_FREE]
    labels.tally[FIRST_FREE] = label


@inner
def _lower_supersets(best: Floats, masks: int, mask: int, reduced_cost: float) -> int:
    """Lower `best` to `reduced_cost` at each mask that has all the bits of this one. Returns the work."""
    superset = natural(mask)
    work = 8
    while superset < masks:
        best[natural(superset)] = min(best[natural(superset)], reduced_cost)
        superset = (superset + 1) | mask
        work += 1
    return work


@inner
def _extend_label(graph: Graph, ng_sets: NgSets, setup: PassSetup, labels: Labels, label: int) -> None:
    """Extend a label along each arc, and put the new labels that are not dominated yet into their buckets."""
    tally, reduced_costs, fields = labels.tally, labels.reduced_costs, labels.fields
    node = natural(fields[label, NODE])
    mask, level = fields[label, MASK], fields[label, LEVEL]
    reduced_cost = reduced_costs[label]
    first, end = graph.first[node], graph.first[node + 1]
    if end - first > _FEW_ARCS:
        if reduced_cost < labels.live_from[node]:
            _sift_arcs(graph, setup, labels, node, level, reduced_cost - setup.sifting_margin)
        end = first + labels.live_arcs[node]
    tally[WORK] += end - first
    for place in range(first, end):
        arc = natural(place)
        head = natural(graph.heads[arc])
        new_cost = reduced_cost + graph.costs[arc] - setup.multipliers[head]
        if new_cost >= labels.ceilings[head]:
            continue
        new_level = max(level + graph.uses[arc], graph.opens[head])
        if new_level > graph.closes[head] or mask & ng_sets.bits[node, head]:
            continue
        if new_cost > setup.known_costs[natural(new_level >> setup.shift), head]:
            continue
        tally[WORK] += 4

        # The new mask: of this node and those that the label remembers, the members of the head's ng-set.
        new_mask = natural(ng_sets.bits[head, node])
        remembered = natural(mask)
        while remembered:
            new_mask |= ng_sets.bits[head, natural(ng_sets.members[node, trailing_zeros(remembered)])]
            remembered &= remembered - 1
        new_mask = natural(new_mask)
        if new_cost >= labels.best[head, new_mask]:
            continue

        # A waiting label with the same mask may dominate the new one. At the same level, the new one takes its row.
        new = natural(labels.newest[head, new_mask])
        if new and fields[new, LEVEL] < new_level and reduced_costs[new] - setup.tolerance <= new_cost:
            continue
        if new and fields[new, LEVEL] == new_level:
            if reduced_costs[new] <= new_cost:
                continue
        else:
            if tally[FIRST_FREE] >= 0:
                new = tally[FIRST_FREE]
                tally[FIRST_FREE] = fields[new, NEXT]
            else:
                new = tally[ALLOCATED]
                tally[ALLOCATED] += 1
            fields[new, NODE] = head
            fields[new, MASK] = new_mask
            fields[new, LEVEL] = new_level
            fields[new, NEXT] = labels.buckets[new_level]
            labels.buckets[new_level] = new
            labels.newest[head, new_mask] = new
        reduced_costs[new] = new_cost
        fields[new, PARENT] = label
        if new_mask == 0 and new_level <= max(level + graph.least_use[head], graph.opens[head]):
            labels.ceilings[head] = new_cost  # no label to come can be there at a lower level


@inner
def _sift_arcs(graph: Graph, setup: PassSetup, labels: Labels, node: int, level: int, reduced_cost: float) -> None:
    """Move to the front the node's arcs that a label of this reduced cost could use.

    Ceilings only fall and levels only rise, so the others stay useless to any label that is no cheaper.
    """
    live = natural(graph.first[node])
    for place in range(live, graph.first[node + 1]):
        arc = natural(place)
        head = natural(graph.heads[arc])
        use, cost = graph.uses[arc], graph.costs[arc]
        new_cost = reduced_cost + cost - setup.multipliers[head]
        new_level = max(level + use, graph.opens[head])
        if new_cost >= labels.ceilings[head] or new_level > graph.closes[head]:
            continue
        if new_cost <= setup.known_costs[natural(new_level >> setup.shift), head]:
            graph.heads[arc], graph.heads[live] = graph.heads[live], head
            graph.uses[arc], graph.uses[live] = graph.uses[live], use
            graph.costs[arc], graph.costs[live] = graph.costs[live], cost
            live += 1
    labels.live_arcs[node] = live - graph.first[node]
    labels.live_from[node] = reduced_cost
    labels.tally[WORK] += graph.first[node + 1] - graph.first[node]
