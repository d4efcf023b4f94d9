"""The store of labels, which are partial routes, and the queue in which they wait to be extended."""

from typing import Annotated, NamedTuple

import numpy as np

from routebound.instances.values.numbers import Floats, Floats2D, Floats3D, Floats32, Ints, Ints2D, Ints32
from routebound.kernels.blocks import BLOCK, shift_up
from routebound.kernels.jit import inner, kernel
from routebound.kernels.rule import Network
from routebound.models.formulations.columns import Columns

# The columns of `Labels.values`. CLOSED and TOTAL are the reduced and the true cost on returning to the depot.
REDUCED, COST, CLOCK, LOAD, CLOSED, TOTAL = range(6)
LAST_CLOCK, EARLY_DEPARTURE, LATE_DEPARTURE = range(6, 9)  # only for spans, whose first clock is CLOCK
# The columns of `Labels.links`. NEXT is how many kept labels it has been compared with, or in enumeration the next
# label in its hash chain. PARTNER is the backward label that it is joined to.
NODE, PARENT, DEPTH, NEXT, PARTNER = range(5)
# The columns of `Labels.kept_values`. KEPT_COST is the reduced cost as the dominance rule compares it.
KEPT_COST, KEPT_CLOCK, KEPT_LOAD = range(3)
KEPT_LAST_CLOCK, KEPT_EARLY_DEPARTURE, KEPT_LATE_DEPARTURE = range(3, 6)  # only for spans
# The entries of `Labels.tally`.
MADE, QUEUED, FOUND, WORK = range(4)

_VALUES, _LINKS, _KEPT_VALUES, _SPAN_EXTRA = 6, 5, 3, 3  # columns
_KEPT_PER_LABEL = 2  # places, since some nodes keep more than their share


class Labels(NamedTuple):
    values: Floats2D
    links: Ints2D
    bits: Ints2D  # [label, word]: the customers that it may not visit, then the states of the subsets
    usage: Floats3D  # [label, resource, 2], as in kernels/resources.py
    queue: Ints  # a binary heap
    keys: Floats  # beside it
    # By node, the labels that nothing dominates. Their rank runs from the dearest to the cheapest.
    kept: Ints  # how many
    kept_values: Floats3D  # [node, rank, column]
    kept_labels: Ints2D
    kept_criteria: Annotated[Floats32, 3]  # [node, criterion, rank], for sieve.py
    kept_barred: Annotated[Ints32, 2]
    criteria: Floats32  # of the label in hand
    chains: Ints  # in enumeration: by hash of node and customers, the newest label
    tally: Ints


class LabelShape(NamedTuple):
    words: int
    resources: int
    criteria: int
    has_spans: bool

    @property
    def extra_columns(self) -> int:
        return _SPAN_EXTRA if self.has_spans else 0

    @property
    def bytes(self) -> int:
        in_store = 8 * (_VALUES + self.extra_columns + _LINKS + self.words + 2 * self.resources)
        in_queue, as_kept = 16, 8 * (_KEPT_VALUES + self.extra_columns + 1) + 4 * (self.criteria + 1)
        return in_store + in_queue + _KEPT_PER_LABEL * as_kept


def new_labels(size: int, nodes: int, shape: LabelShape, enumerates: bool) -> Labels:
    extra = shape.extra_columns
    ranks = 0 if enumerates else max(BLOCK, _KEPT_PER_LABEL * size // nodes)
    return Labels(
        values=np.empty((size, _VALUES + extra)),
        links=np.empty((size, _LINKS), np.int64),
        bits=np.empty((size, shape.words), np.int64),
        usage=np.empty((size, shape.resources, 2)),
        queue=np.empty(size, np.int64),
        keys=np.empty(size),
        kept=np.zeros(nodes, np.int64),
        kept_values=np.empty((nodes, ranks, _KEPT_VALUES + extra)),
        kept_labels=np.empty((nodes, ranks), np.int64),
        kept_criteria=np.empty((nodes, shape.criteria, ranks), np.float32),
        kept_barred=np.empty((nodes, ranks), np.int32),
        criteria=np.zeros(shape.criteria, np.float32),
        chains=np.zeros(1 << size.bit_length() if enumerates else 0, np.int64),
        tally=np.zeros(4, np.int64),
    )


def queue_empty_route(labels: Labels, network: Network, clock: float) -> None:
    """The empty route is label 0."""
    values = labels.values[0]
    values[[REDUCED, COST, LOAD]] = 0.0
    values[[CLOSED, TOTAL]] = np.inf
    values[CLOCK] = clock
    if len(values) > _VALUES:
        values[EARLY_DEPARTURE] = clock
        values[[LAST_CLOCK, LATE_DEPARTURE]] = network.last_departure
    labels.usage[0] = network.resources.initial
    labels.links[0] = labels.bits[0] = labels.queue[0] = labels.keys[0] = 0
    labels.tally[MADE] = labels.tally[QUEUED] = 1


def routes_of(labels: Labels, back: Labels, ends: Ints) -> Columns:
    """The routes of the closed labels `ends`, each with the backward label that it is joined to."""
    sizes = labels.links[ends, DEPTH] + np.maximum(back.links[labels.links[ends, PARTNER], DEPTH] - 1, 0)
    starts = np.concatenate([np.zeros(1, np.int64), np.cumsum(sizes)])
    columns = Columns.plain(starts, np.empty(starts[-1], np.int64), labels.values[ends, TOTAL])
    _trace(labels.links, back.links, ends, columns)
    return columns


@kernel
def _trace(links: Ints2D, back: Ints2D, ends: Ints, columns: Columns) -> None:
    for route, label in enumerate(ends):
        middle, partner = columns.starts[route] + links[label, DEPTH], links[label, PARTNER]
        for place in range(middle - 1, columns.starts[route] - 1, -1):
            columns.stops[place] = links[label, NODE]
            label = links[label, PARENT]
        for place in range(middle, columns.starts[route + 1]):
            partner = back[partner, PARENT]
            columns.stops[place] = back[partner, NODE]


@inner
def first_cheaper(labels: Labels, node: int, cost: float) -> int:
    """The lowest rank from which all kept labels cost less than this."""
    values, rank, end = labels.kept_values[node], 0, labels.kept[node]
    while rank < end:
        middle = (rank + end) >> 1
        if values[middle, KEPT_COST] >= cost:
            rank = middle + 1
        else:
            end = middle
    return rank


@inner
def insert_kept(labels: Labels, label: int, cost: float, barred: int) -> int:
    """Keep a label, with the criteria in hand. Returns its rank, whose other values are for the caller to write."""
    node = labels.links[label, NODE]
    values, end = labels.kept_values[node], labels.kept[node]
    rank = first_cheaper(labels, node, cost)
    shift_up(values, rank, end)
    values[rank, KEPT_COST] = cost
    shift_up(labels.kept_labels[node], rank, end)
    labels.kept_labels[node, rank] = label
    shift_up(labels.kept_barred[node], rank, end)
    labels.kept_barred[node, rank] = np.int32(barred)
    for criterion in range(len(labels.criteria)):
        shift_up(labels.kept_criteria[node, criterion], rank, end)
        labels.kept_criteria[node, criterion, rank] = labels.criteria[criterion]
    labels.tally[WORK] += 20 + (end - rank) // 8
    labels.kept[node] += 1
    return rank


@inner
def push(labels: Labels, label: int, key: float) -> None:
    place = labels.tally[QUEUED]
    labels.tally[QUEUED] += 1
    while place and labels.keys[(place - 1) >> 1] > key:
        above = (place - 1) >> 1
        labels.queue[place], labels.keys[place] = labels.queue[above], labels.keys[above]
        place = above
    labels.queue[place], labels.keys[place] = label, key


@inner
def pop(labels: Labels) -> int:
    queue, keys = labels.queue, labels.keys
    size = labels.tally[QUEUED] = labels.tally[QUEUED] - 1
    first: int = queue[0]
    place = 0
    while 2 * place + 1 < size:
        below = 2 * place + 1
        below += int(keys[below + 1] < keys[below])  # the lower child, with no branch to mispredict
        if keys[below] >= keys[size]:  # the entry at `size` is the one being placed
            break
        queue[place], keys[place] = queue[below], keys[below]
        place = below
    queue[place], keys[place] = queue[size], keys[size]
    return first
