"""The dynamic program over sets of customers (Dumas, Desrosiers, Gelinas and Solomon 1995), one customer a layer.

A label stands for a partial tour at every departure. If its last service may start by time t, it has then cost
max(P + w t, Q), with w the price of time: Q is its least cost, and P that of leaving as late as it can, counted from
time 0. It cannot start before E. So a label beats another of the same set and stop if it is no higher in all three.

A layer keeps its most promising labels only. The least bound among those dropped limits what the pass proves.
"""

from collections.abc import Generator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from routebound.heuristics.problems.tsptw.rule import Tour
from routebound.instances.problems.tsptw.instance import Tsptw
from routebound.instances.values.numbers import TOLERANCE, Floats, Floats2D, Ints, Ints2D
from routebound.kernels.jit import inner, kernel
from routebound.kernels.neighbours import onward_lists
from routebound.proofs.labelling.arc_duals import pack

_E, _P, _Q, _BOUND, _LEFT = range(5)  # from _LEFT on: the prices of the customers not yet served, for each bound
_STOP, _PARENT, _CODE, _NEXT, _BITS = range(5)
_SLICE = 20_000  # labels
_SLACK = 1.001 * TOLERANCE


class Bounds(NamedTuple):
    """Each adds its prices of the customers left to a table's entry, and so bounds the rest of a tour."""

    prices: Floats2D  # [node, (by place, by clock, distance alone)]
    by_place: Floats2D  # [place, node]
    by_clock: Floats2D  # [tick, node], on leaving the node
    start: float
    tick: float
    service: Floats
    first_return: float


class _Graph(NamedTuple):
    first: Ints
    onward: Ints
    before: Ints2D  # [node, word]: the customers that come before it
    urgent: Ints2D  # [node, rank]: the others that need not come before it, by when it must start to reach them
    due: Floats2D  # beside it
    codes: Ints


class _Layer(NamedTuple):
    values: Floats2D
    links: Ints2D


class Outcome(NamedTuple):
    bound: float  # on the tours under the target, of which `tour` is the best found
    tour: list[int] | None


def bytes_per_label(nodes: int) -> float:
    """For each unit of the width: three layers' worth of labels, and a parent in every layer."""
    return 3 * 8 * (7 + 4 + -(-nodes // 64) + 2) + 6 * nodes


class Program:
    def __init__(self, instance: Tsptw, tour: Tour) -> None:
        self._tour, (_, quickest, before, arcs, _) = tour, instance.narrowed
        due = np.where(before.T | np.eye(len(arcs), dtype=bool), np.inf, tour.closes - quickest + _SLACK)
        due[:, 0] = np.inf
        urgent = np.argsort(due, axis=1, kind="stable")
        codes = np.random.default_rng(0).integers(1 << 62, size=len(arcs))
        self._graph = _Graph(*onward_lists(arcs), pack(before.T), urgent, np.take_along_axis(due, urgent, 1), codes)

    def run(self, bounds: Bounds, target: float, width: int) -> Generator[float, None, Outcome]:
        """One pass. It yields often: a bound on all tours, as far as they cost no more than the target."""
        tour, words = self._tour, self._graph.before.shape[1]
        layer = _Layer(np.zeros((1, _LEFT + 3)), np.zeros((1, _BITS + words), np.int64))
        layer.values[0] = tour.opens[0], -tour.time_cost * tour.closes[0], 0.0, -np.inf, *bounds.prices.sum(axis=0)
        trail, bound = [], -np.inf
        limits = np.array([target, np.inf])  # for a label's bound; and the least among those dropped for lack of room
        for place in range(1, len(tour.opens)):
            room, label, made = min(2 * width, 8 * len(layer.values)) + 2 * len(tour.opens), 0, 0
            made_layer, limits[0] = (
                _Layer(np.empty((room, _LEFT + 3)), np.empty((room, _BITS + words), np.int64)),
                target,
            )
            chains = np.full(2 << room.bit_length(), -1, np.int32)
            while label < len(layer.values):
                yield bound
                label, made = _extend(tour, self._graph, bounds, place, layer, made_layer, chains, limits, label, made)
                if label < len(layer.values) and made + len(tour.opens) > room:
                    kept = _best(made_layer, made, width, limits)
                    room = min(2 * width, 4 * room) + 2 * len(tour.opens)
                    made, made_layer = len(kept), _Layer(*(_padded(part[kept], room) for part in made_layer))
                    _rehash(made_layer, made, chains := np.full(2 << room.bit_length(), -1, np.int32))
            kept = _best(made_layer, made, width, limits)
            layer = _Layer(made_layer.values[kept], made_layer.links[kept])
            if not len(kept):
                return Outcome(float(limits[1]), None)
            trail.append((layer.links[:, _STOP].astype(np.int16), layer.links[:, _PARENT].astype(np.int32)))
            bound = max(bound, min(float(limits[1]), float(layer.values[:, _BOUND].min())))
        last, order = int(layer.values[:, _BOUND].argmin()), []
        least = float(layer.values[last, _BOUND])
        for stops, parents in reversed(trail):
            order.append(int(stops[last]))
            last = parents[last]
        return Outcome(min(float(limits[1]), least), order[::-1])


def _padded(rows: np.ndarray, room: int) -> np.ndarray:
    padded = np.empty((room, rows.shape[1]), rows.dtype)
    padded[: len(rows)] = rows
    return padded


def _best(layer: _Layer, made: int, width: int, limits: Floats) -> Ints:
    """The labels to keep. If some must go, later ones have to beat them."""
    promise = layer.values[:made, _BOUND]
    alive = np.flatnonzero(promise < np.inf)
    if len(alive) <= width:
        return alive
    # Among equal bounds, the earlier label is the likelier to finish.
    ranked = np.argpartition(promise[alive] * (1 + 1e-13 * layer.values[alive, _E]), width)
    limits[1] = min(limits[1], promise[alive[ranked[width:]]].min())
    limits[0] = min(limits[0], promise[alive[ranked[width]]])
    return np.sort(alive[ranked[:width]])


@kernel
def _rehash(layer: _Layer, made: int, chains: NDArray[np.int32]) -> None:
    for label in range(made):
        chain = _chain(chains, layer.links[label, _CODE], layer.links[label, _STOP])
        layer.links[label, _NEXT], chains[chain] = chains[chain], label


@inner
def _chain(chains: NDArray[np.int32], code: int, stop: int) -> int:
    return ((code + stop) * 0x2545F4914F6CDD1D >> 30) & (len(chains) - 1)


@inner
def _reach(tour: Tour, origin: int, stop: int, e: float, p: float, q: float) -> tuple[float, float, float]:
    step, leg, price = tour.steps[origin, stop], tour.legs[origin, stop], tour.time_cost
    e, q = max(e + step, tour.opens[stop]), q + leg + price * step
    p = max(p + leg, q - price * max(e, tour.closes[stop]))
    return e, p, max(q, p + price * e)


@kernel
def _extend(
    tour: Tour,
    graph: _Graph,
    bounds: Bounds,
    place: int,
    old: _Layer,
    new: _Layer,
    chains: NDArray[np.int32],
    limits: Floats,
    label: int,
    made: int,
) -> tuple[int, int]:
    """Extend some labels from `label` on, while there is room. Returns the next one, and how many are made."""
    nodes, words, until = len(tour.opens), graph.before.shape[1], min(len(old.values), label + _SLICE)
    while label < until and made + nodes <= len(new.values):
        values, links = old.values[label], old.links[label]
        origin, label = links[_STOP], label + 1
        for stop in graph.onward[graph.first[origin] : graph.first[origin + 1]]:
            barred = (links[_BITS + (stop >> 6)] >> (stop & 63)) & 1
            for word in range(words):
                barred |= graph.before[stop, word] & ~links[_BITS + word]
            if barred:
                continue
            e, p, q = _reach(tour, origin, stop, values[_E], values[_P], values[_Q])
            if e > tour.closes[stop] + _SLACK:
                continue
            row = new.values[made]
            for kind in range(3):
                row[_LEFT + kind] = values[_LEFT + kind] - bounds.prices[stop, kind]
            tick = int(min((e + bounds.service[stop] - bounds.start) / bounds.tick, len(bounds.by_clock) - 1))
            bound = q + max(row[_LEFT] + bounds.by_place[place, stop], row[_LEFT + 1] + bounds.by_clock[tick, stop])
            bound = max(bound, p + row[_LEFT + 2] + tour.time_cost * bounds.first_return)
            if place + 1 == nodes:
                back, _, bound = _reach(tour, stop, 0, e, p, q)
                bound = bound if back <= tour.closes[0] + _SLACK else np.inf
            if not bound < limits[0]:
                continue
            for rank in range(nodes):  # someone who is still to be served may be out of reach
                other = graph.urgent[stop, rank]
                if graph.due[stop, rank] >= e or not (links[_BITS + (other >> 6)] >> (other & 63)) & 1:
                    barred = graph.due[stop, rank] < e
                    break
            if barred:
                continue
            row[_E], row[_P], row[_Q], row[_BOUND] = e, p, q, bound
            entry = new.links[made]
            entry[_STOP], entry[_PARENT], entry[_CODE] = stop, label - 1, links[_CODE] + graph.codes[stop]
            for word in range(words):
                entry[_BITS + word] = links[_BITS + word] | (word == stop >> 6) << (stop & 63)
            made += _file(new, chains, made)
    return label, made


@inner
def _file(layer: _Layer, chains: NDArray[np.int32], label: int) -> bool:
    """Whether the label is kept where it is. It may take the place of one that it beats."""
    mine, links = layer.values[label], layer.links[label]
    chain, free = _chain(chains, links[_CODE], links[_STOP]), -1
    rival = chains[chain]
    while rival >= 0:
        theirs, same = layer.values[rival], layer.links[rival, _STOP] == links[_STOP]
        for column in range(_BITS, len(links)):
            same &= layer.links[rival, column] == links[column]
        if same and theirs[_E] <= mine[_E] and theirs[_P] <= mine[_P] and theirs[_Q] <= mine[_Q]:
            return False
        if same and mine[_E] <= theirs[_E] and mine[_P] <= theirs[_P] and mine[_Q] <= theirs[_Q]:
            theirs[_BOUND], free = np.inf, rival
        rival = layer.links[rival, _NEXT]
    if free < 0:
        links[_NEXT], chains[chain] = chains[chain], label
        return True
    for column in range(len(mine)):
        layer.values[free, column] = mine[column]
    layer.links[free, _PARENT] = links[_PARENT]
    return False
