"""The store of partial routes, and the queue in which they wait to be extended."""

from typing import NamedTuple

import numpy as np

from routebound.instances.values.numbers import Floats, Floats2D, Floats3D, Ints, Ints2D, Ints3D
from routebound.kernels.jit import inner, kernel
from routebound.kernels.limits import GAUGES, Gauges
from routebound.models.formulations.columns import Columns

# The columns of `Labels.values`. CLOSED and TOTAL are the reduced and the true cost on returning to the depot.
REDUCED, COST, CLOCK, LOAD, CLOSED, TOTAL, BULK = range(7)
LAST, EARLY, LATE = range(7, 10)  # only for spans, whose first clock is CLOCK
# The columns of `Labels.links`. NEXT is the next label in a hash chain, or how many rivals it has been compared with.
# PARTNER is the backward label that takes it home.
NODE, PARENT, DEPTH, NEXT, PARTNER = range(5)
# The entries of `Labels.tally`.
MADE, QUEUED, FOUND, WORK = range(4)


class Labels(NamedTuple):
    values: Floats2D
    links: Ints2D
    bits: Ints2D  # [label, word]: the customers that it may not visit, then the subsets that it has visited once
    gauges: Floats2D  # by label, unless no limit binds
    queue: Ints  # a binary heap
    keys: Floats  # beside it
    # By node, the labels that nothing dominates, dearest first.
    kept: Ints  # how many
    kept_values: Floats3D  # [node, rank, (standing, clock, load, and the rest of a span)]
    kept_links: Ints3D  # [node, rank, (label, its barred customers folded into one word)]
    chains: Ints  # when listing: by hash of node and customers, the newest label
    tally: Ints


def bytes_per_label(words: int, gauged: bool, spans: bool) -> int:
    return 8 * (7 + 5 + words + GAUGES * gauged + 2 + 10 + 9 * spans)


def new_labels(room: int, nodes: int, words: int, listing: bool, gauged: bool, spans: bool) -> Labels:
    rivals = 0 if listing else max(16, 2 * room // nodes)
    return Labels(
        values=np.empty((room, 7 + 3 * spans)),
        links=np.empty((room, 5), np.int64),
        bits=np.empty((room, words), np.int64),
        gauges=np.empty((room * gauged, GAUGES)),
        queue=np.empty(room, np.int64),
        keys=np.empty(room),
        kept=np.zeros(nodes, np.int64),
        kept_values=np.empty((nodes, rivals, 3 + 3 * spans)),
        kept_links=np.empty((nodes, rivals, 2), np.int64),
        chains=np.zeros(1 << room.bit_length() if listing else 0, np.int64),
        tally=np.zeros(4, np.int64),
    )


def begin(labels: Labels, clock: float) -> None:
    """Queue label 0, the empty route."""
    labels.values[0, :LAST] = 0.0, 0.0, clock, 0.0, np.inf, np.inf, 0.0
    labels.links[0] = labels.bits[0] = labels.queue[0] = labels.keys[0] = 0
    labels.tally[MADE] = labels.tally[QUEUED] = 1


def routes_of(labels: Labels, back: Labels, ends: Ints) -> Columns:
    sizes = labels.links[ends, DEPTH] + np.maximum(back.links[labels.links[ends, PARTNER], DEPTH] - 1, 0)
    starts = np.concatenate([np.zeros(1, np.int64), np.cumsum(sizes)])
    columns = Columns.plain(starts, np.empty(starts[-1], np.int64), labels.values[ends, TOTAL])
    _trace(labels.links, back.links, ends, columns)
    return columns


@kernel
def _trace(links: Ints2D, back: Ints2D, ends: Ints, columns: Columns) -> None:
    for route, label in enumerate(ends):
        middle, other = columns.starts[route] + links[label, DEPTH], links[label, PARTNER]
        for place in range(middle - 1, columns.starts[route] - 1, -1):
            columns.stops[place], label = links[label, NODE], links[label, PARENT]
        for place in range(middle, columns.starts[route + 1]):
            other = back[other, PARENT]
            columns.stops[place] = back[other, NODE]


@inner
def gauges_of(labels: Labels, label: int) -> Gauges:
    own = labels.gauges[label]
    return own[0], own[1], own[2], own[3], own[4], own[5], own[6]


@inner
def reads_no_higher(labels: Labels, label: int, other: int) -> bool:
    """On any gauge."""
    is_lower = True
    for gauge in range(GAUGES if len(labels.gauges) else 0):
        is_lower &= labels.gauges[label, gauge] <= labels.gauges[other, gauge]
    return is_lower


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
        below += keys[below + 1] < keys[below]  # the entry at `size` is the one being placed
        if keys[below] >= keys[size]:
            break
        queue[place], keys[place] = queue[below], keys[below]
        place = below
    queue[place], keys[place] = queue[size], keys[size]
    return first
