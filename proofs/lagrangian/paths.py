"""Labelling over ng-paths with one resource, in whole levels.

Labels are settled level by level, so whatever could dominate one is known before it. With a few bits of memory,
dominance is then one look-up. That is what the route model's labelling, with its clock, loads and cuts, cannot have.
"""

from typing import Annotated, NamedTuple

import numpy as np
from numpy.typing import NDArray

from routebound.instances.values.numbers import Floats, Floats2D, Ints, Ints2D
from routebound.kernels.jit import inner, kernel, natural, trailing_zeros

Shorts = NDArray[np.int32]
Shorts2D = Annotated[Shorts, 2]

DONE, PAUSED, FULL = range(3)
NODE, MASK, LEVEL, PARENT, NEXT = range(5)  # the columns of `Paths.links`
NOW, MADE, KEPT, FREE, WORK = range(5)  # the entries of `Paths.tally`
BYTES_A_LABEL = 32
_FEW_ARCS = 24  # not worth sifting


class Way(NamedTuple):
    """The arcs in one direction. Those out of node i are at first[i]:first[i + 1], in an order that a pass changes."""

    first: Ints
    heads: Shorts
    uses: Shorts  # levels, at least one between customers
    costs: Floats
    opens: Ints  # by node: a path that comes at a lower level is raised to this
    closes: Ints
    least_use: Ints  # of the arcs into each node


class Memory(NamedTuple):
    """Whom a path may not go back to. Each node has its own few members, and a bit for each."""

    sizes: Ints
    members: Ints2D  # [node, bit]
    bits: Annotated[NDArray[np.int16], 2]  # [node, customer]: the customer's bit as a mask, or 0


class Pass(NamedTuple):
    prices: Floats
    blur: float  # a label is dropped unless it beats those at lower levels by this much. An exact pass has none
    margin: float  # about a leg's cost; it affects only the speed
    # [level >> shift, node]: a path with nothing in its memory is known to be there by then, at this value.
    outlook: Floats2D
    shift: int


class Paths(NamedTuple):
    values: Floats  # reduced costs, with the last customer's price
    links: Shorts2D
    kept: Shorts  # the labels that nothing dominates, by level
    waiting: Shorts  # by level, the first label of a chain
    best: Floats2D  # [node, mask]: the least value so far among labels with no other bits
    newest: Shorts2D  # [node, mask]: a label that may still be waiting, or 0
    ceilings: Floats  # by node: no label to come matters unless it is cheaper
    live: Ints  # by node: how many of its arcs are worth trying ...
    live_from: Floats  # ... for labels of this value or more
    tally: Ints


def new_paths(room: int, levels: int, memory: Memory) -> Paths:
    nodes, masks = len(memory.sizes), 1 << int(memory.sizes.max())
    paths = Paths(
        values=np.empty(room),
        links=np.empty((room, 5), np.int32),
        kept=np.empty(room, np.int32),
        waiting=np.full(levels + 1, -1, np.int32),
        best=np.full((nodes, masks), np.inf),
        newest=np.zeros((nodes, masks), np.int32),
        ceilings=np.full(nodes, np.inf),
        live=np.zeros(nodes, np.int64),
        live_from=np.full(nodes, np.inf),
        tally=np.array([0, 1, 0, -1, 0]),
    )
    paths.values[0], paths.links[0], paths.waiting[0] = 0.0, (0, 0, 0, -1, -1), 0
    return paths


@kernel
def advance(way: Way, memory: Memory, how: Pass, paths: Paths, work: int) -> int:
    """Go on until the tally of work reaches `work`. A pass that is PAUSED can go on."""
    tally, values, links = paths.tally, paths.values, paths.links
    while tally[NOW] < len(paths.waiting):
        now, fresh = tally[NOW], tally[KEPT]
        label = paths.waiting[now]
        if label < 0:
            tally[NOW] += 1
            continue
        if tally[WORK] >= work:
            return PAUSED
        paths.waiting[now] = -1
        while label >= 0:
            node, mask, following = links[label, NODE], links[label, MASK], links[label, NEXT]
            if paths.newest[node, mask] == label:
                paths.newest[node, mask] = 0
            if values[label] < paths.best[node, mask]:
                tally[WORK] += _spread(paths.best[node], 1 << memory.sizes[node], mask, values[label] - how.blur)
                paths.ceilings[node] = min(paths.ceilings[node], paths.best[node, 0])
                paths.kept[tally[KEPT]] = label
                tally[KEPT] += 1
            else:
                links[label, NEXT], tally[FREE] = tally[FREE], label
            label = following
        end, tally[KEPT] = tally[KEPT], fresh
        for place in range(fresh, end):
            label = paths.kept[place]
            if values[label] - how.blur > paths.best[links[label, NODE], links[label, MASK]]:  # beaten at its own level
                links[label, NEXT], tally[FREE] = tally[FREE], label
                continue
            if tally[MADE] + len(how.prices) > len(values):
                return FULL
            paths.kept[tally[KEPT]] = label
            tally[KEPT] += 1
            _extend(way, memory, how, paths, label)
    return DONE


@inner
def _spread(best: Floats, masks: int, mask: int, value: float) -> int:
    """To each mask that has all the bits of this one. Returns the work."""
    wider, work = natural(mask), 8
    while wider < masks:
        best[natural(wider)] = min(best[natural(wider)], value)
        wider, work = (wider + 1) | mask, work + 1
    return work


@inner
def _extend(way: Way, memory: Memory, how: Pass, paths: Paths, label: int) -> None:
    tally, values, links = paths.tally, paths.values, paths.links
    node, mask, now, value = natural(links[label, NODE]), links[label, MASK], links[label, LEVEL], values[label]
    first, end = way.first[node], way.first[node + 1]
    if end - first > _FEW_ARCS:
        if value < paths.live_from[node]:
            _sift(way, how, paths, node, now, value - how.margin)
        end = first + paths.live[node]
    tally[WORK] += end - first
    for place in range(first, end):
        arc = natural(place)
        stop = natural(way.heads[arc])
        total = value + way.costs[arc] - how.prices[stop]
        if total >= paths.ceilings[stop]:
            continue
        level = max(now + way.uses[arc], way.opens[stop])
        if level > way.closes[stop] or mask & memory.bits[node, stop]:
            continue
        if total > how.outlook[natural(level >> how.shift), stop]:
            continue
        tally[WORK] += 4
        barred, rest = natural(memory.bits[stop, node]), natural(mask)
        while rest:
            barred |= memory.bits[stop, natural(memory.members[node, trailing_zeros(rest)])]
            rest &= rest - 1
        barred = natural(barred)
        if total >= paths.best[stop, barred]:
            continue
        new = natural(paths.newest[stop, barred])
        if new and links[new, LEVEL] <= level and values[new] - how.blur * (links[new, LEVEL] < level) <= total:
            continue
        if not (new and links[new, LEVEL] == level):
            if tally[FREE] >= 0:
                new, tally[FREE] = tally[FREE], links[tally[FREE], NEXT]
            else:
                new, tally[MADE] = tally[MADE], tally[MADE] + 1
            links[new, NODE], links[new, MASK], links[new, LEVEL] = stop, barred, level
            links[new, NEXT], paths.waiting[level], paths.newest[stop, barred] = paths.waiting[level], new, new
        values[new], links[new, PARENT] = total, label
        if not barred and level <= max(now + way.least_use[stop], way.opens[stop]):  # none can come sooner
            paths.ceilings[stop] = total


@inner
def _sift(way: Way, how: Pass, paths: Paths, node: int, now: int, value: float) -> None:
    """Move to the front the arcs that a label of this value could use. Ceilings only fall, so the rest stay useless."""
    live = natural(way.first[node])
    for place in range(live, way.first[node + 1]):
        arc = natural(place)
        stop, use, cost = natural(way.heads[arc]), way.uses[arc], way.costs[arc]
        total, level = value + cost - how.prices[stop], max(now + use, way.opens[stop])
        if total >= paths.ceilings[stop] or level > way.closes[stop]:
            continue
        if total <= how.outlook[natural(level >> how.shift), stop]:
            way.heads[arc], way.uses[arc], way.costs[arc] = way.heads[live], way.uses[live], way.costs[live]
            way.heads[live], way.uses[live], way.costs[live] = stop, use, cost
            live += 1
    paths.live[node], paths.live_from[node] = live - way.first[node], value
    paths.tally[WORK] += way.first[node + 1] - way.first[node]
