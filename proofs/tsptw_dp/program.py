"""The dynamic program over sets of customers (Dumas, Desrosiers, Gelinas and Solomon 1995), one customer a layer.

A label stands for a partial tour at every departure. If its last service may start by time t, the tour has so far cost

    max(late cost + w t, least cost),

where w is the cost of a unit of time, and the late cost is that of leaving the depot as late as it can, counted from
time 0. That service cannot start before the label's earliest time. So a label dominates another with the same customers
and the same last stop if it is no higher in all three.

A layer keeps only the labels with the lowest bounds. The least bound among those dropped limits what the pass proves.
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
from routebound.proofs.labelling.graph import pack

# The columns of `Bounds.duals`: the walks' multipliers, the LP's duals, and the cheapest leg into each customer.
_WALKS, _LP, _ENTRY, _DUAL_COLUMNS = range(4)
# The columns of `_Layer.values`. From _UNSERVED on: each column of duals, summed over the customers not yet served.
_EARLIEST, _LATE_COST, _LEAST_COST, _BOUND, _UNSERVED = range(5)
_VALUE_COLUMNS = _UNSERVED + _DUAL_COLUMNS
# The columns of `_Layer.links`. _NEXT is the next label in the same bucket. From _SERVED on: a bit for each customer.
_STOP, _PARENT, _HASH, _NEXT, _SERVED = range(5)
# The entries of `limits`: what a new label's bound must be below, and the least bound of any dropped label.
_CUTOFF, _LEAST_DROPPED = range(2)
_LABELS_PER_CALL = 20_000  # a kernel extends this many, and then Python can look at the clock
_TIME_TOLERANCE = 1.001 * TOLERANCE


class Bounds(NamedTuple):
    """Three completion bounds. Each is the sum of a column of `duals` over the customers left, plus one more term."""

    duals: Floats2D  # [node, column]
    by_place: Floats2D  # [place, node]: the term for the walks
    by_clock: Floats2D  # [tick, node]: the term for the LP, by the time of leaving the node
    start: float  # the time of tick 0
    tick: float  # the length of a tick
    service: Floats
    first_return: float  # no tour is back before then, which gives the term for the cheapest legs


class _Graph(NamedTuple):
    first: Ints  # by node, where its successors begin in `onward`
    onward: Ints
    before: Ints2D  # [node, word]: a bit for each customer that must come before it
    urgent: Ints2D  # [node, rank]: the other customers, by rising `due`
    due: Floats2D  # [node, rank]: when service at the node must start, to reach that customer in time
    hashes: Ints  # a random number for each node; a set's hash is their sum


class _Layer(NamedTuple):
    """The labels that have served the same number of customers, a row each."""

    values: Floats2D
    links: Ints2D


class Outcome(NamedTuple):
    """The result of a pass."""

    bound: float  # on the tours below the target
    tour: list[int] | None  # the best of those that it found


def bytes_per_label(nodes: int) -> float:
    """The memory for each unit of the width: three layers' worth of labels, and a stop and a parent in every layer."""
    words = (nodes + 63) // 64
    bucket_words = 2
    return 3 * 8 * (_VALUE_COLUMNS + _SERVED + words + bucket_words) + 6 * nodes


class Program:
    """The dynamic program for one instance."""

    def __init__(self, instance: Tsptw, tour: Tour) -> None:
        self._tour = tour
        narrowed = instance.narrowed
        nodes = len(narrowed.arcs)
        is_served_by_then = narrowed.before.T | np.eye(nodes, dtype=bool)
        due = np.where(is_served_by_then, np.inf, tour.closes - narrowed.quickest + _TIME_TOLERANCE)
        due[:, 0] = np.inf
        urgent = np.argsort(due, axis=1, kind="stable")
        first, onward = onward_lists(narrowed.arcs)
        hashes = np.random.default_rng(0).integers(1 << 62, size=nodes)
        self._graph = _Graph(first, onward, pack(narrowed.before.T), urgent, np.take_along_axis(due, urgent, 1), hashes)

    def run(self, bounds: Bounds, target: float, width: int) -> Generator[float, None, Outcome]:
        """One pass. It often yields a bound on the tours that cost less than the target."""
        layer = self._depot_layer(bounds)
        trail = []  # each layer's stops and parents
        bound = -np.inf
        limits = np.array([target, np.inf])
        for place in range(1, len(self._tour.opens)):
            limits[_CUTOFF] = target
            layer = yield from self._next_layer(layer, bounds, place, width, limits, bound)
            least_dropped = float(limits[_LEAST_DROPPED])
            if not len(layer.values):
                return Outcome(least_dropped, None)
            trail.append((layer.links[:, _STOP].astype(np.int16), layer.links[:, _PARENT].astype(np.int32)))
            bound = max(bound, min(least_dropped, float(layer.values[:, _BOUND].min())))
        label = int(layer.values[:, _BOUND].argmin())
        least_cost = float(layer.values[label, _BOUND])
        backwards = []
        for stops, parents in reversed(trail):
            backwards.append(int(stops[label]))
            label = parents[label]
        return Outcome(min(float(limits[_LEAST_DROPPED]), least_cost), backwards[::-1])

    def _depot_layer(self, bounds: Bounds) -> _Layer:
        tour, words = self._tour, self._graph.before.shape[1]
        values = np.zeros((1, _VALUE_COLUMNS))
        values[0, _EARLIEST] = tour.opens[0]
        values[0, _LATE_COST] = -tour.time_cost * tour.closes[0]
        values[0, _BOUND] = -np.inf
        values[0, _UNSERVED:] = bounds.duals.sum(axis=0)
        return _Layer(values, np.zeros((1, _SERVED + words), np.int64))

    def _next_layer(
        self, old: _Layer, bounds: Bounds, place: int, width: int, limits: Floats, known_bound: float
    ) -> Generator[float, None, _Layer]:
        """Extend every label of `old` by one customer. Meanwhile it yields the `known_bound`."""
        tour, nodes = self._tour, len(self._tour.opens)
        capacity = min(2 * width, 8 * len(old.values)) + 2 * nodes
        new = _resized(old, np.zeros(0, np.int64), capacity)
        buckets = _empty_buckets(capacity)
        extended = made = 0
        while extended < len(old.values):
            yield known_bound
            extended, made = _extend(tour, self._graph, bounds, place, old, new, buckets, limits, extended, made)
            if extended < len(old.values) and made + nodes > capacity:
                kept = _labels_to_keep(new, made, width, limits)
                capacity = min(2 * width, 4 * capacity) + 2 * nodes
                new = _resized(new, kept, capacity)
                made = len(kept)
                buckets = _empty_buckets(capacity)
                _rehash(new, made, buckets)
        kept = _labels_to_keep(new, made, width, limits)
        return _Layer(new.values[kept], new.links[kept])


def _resized(layer: _Layer, kept: Ints, capacity: int) -> _Layer:
    """A layer with rows for `capacity` labels, which begins with the `kept` ones."""
    values = np.empty((capacity, layer.values.shape[1]))
    links = np.empty((capacity, layer.links.shape[1]), np.int64)
    values[: len(kept)] = layer.values[kept]
    links[: len(kept)] = layer.links[kept]
    return _Layer(values, links)


def _empty_buckets(capacity: int) -> NDArray[np.int32]:
    """A hash table, whose size is a power of two. Each entry is the first label of its bucket, or -1."""
    return np.full(2 << capacity.bit_length(), -1, np.int32)


def _labels_to_keep(layer: _Layer, made: int, width: int, limits: Floats) -> Ints:
    """The undominated labels with the lowest bounds. If any are dropped, later ones of the layer have to beat them."""
    label_bounds = layer.values[:made, _BOUND]
    alive = np.flatnonzero(label_bounds < np.inf)
    if len(alive) <= width:
        return alive
    # Among equal bounds, the earlier label is the likelier to finish.
    ranked = np.argpartition(label_bounds[alive] * (1 + 1e-13 * layer.values[alive, _EARLIEST]), width)
    limits[_LEAST_DROPPED] = min(limits[_LEAST_DROPPED], label_bounds[alive[ranked[width:]]].min())
    limits[_CUTOFF] = min(limits[_CUTOFF], label_bounds[alive[ranked[width]]])
    return np.sort(alive[ranked[:width]])


@kernel
def _rehash(layer: _Layer, made: int, buckets: NDArray[np.int32]) -> None:
    for label in range(made):
        bucket = _bucket_of(buckets, layer.links[label, _HASH], layer.links[label, _STOP])
        layer.links[label, _NEXT] = buckets[bucket]
        buckets[bucket] = label


@inner
def _bucket_of(buckets: NDArray[np.int32], set_hash: int, stop: int) -> int:
    return ((set_hash + stop) * 0x2545F4914F6CDD1D >> 30) & (len(buckets) - 1)


@inner
def _drive(
    tour: Tour, origin: int, stop: int, earliest: float, late_cost: float, least_cost: float
) -> tuple[float, float, float]:
    """A label's three numbers after one more leg."""
    duration, leg_cost = tour.steps[origin, stop], tour.legs[origin, stop]
    earliest = max(earliest + duration, tour.opens[stop])
    least_cost = least_cost + leg_cost + tour.time_cost * duration
    late_cost = max(late_cost + leg_cost, least_cost - tour.time_cost * max(earliest, tour.closes[stop]))
    return earliest, late_cost, max(least_cost, late_cost + tour.time_cost * earliest)


@kernel
def _extend(
    tour: Tour,
    graph: _Graph,
    bounds: Bounds,
    place: int,
    old: _Layer,
    new: _Layer,
    buckets: NDArray[np.int32],
    limits: Floats,
    label: int,
    made: int,
) -> tuple[int, int]:
    """Extend some labels from `label` on, while `new` has rows. Returns the next label, and how many `new` holds."""
    nodes, words = len(tour.opens), graph.before.shape[1]
    end = min(len(old.values), label + _LABELS_PER_CALL)
    while label < end and made + nodes <= len(new.values):
        values, links = old.values[label], old.links[label]
        origin = links[_STOP]
        for stop in graph.onward[graph.first[origin] : graph.first[origin + 1]]:
            # The stop must be unserved, and all its predecessors served.
            offending_bits = (links[_SERVED + (stop >> 6)] >> (stop & 63)) & 1
            for word in range(words):
                offending_bits |= graph.before[stop, word] & ~links[_SERVED + word]
            if offending_bits:
                continue
            earliest, late_cost, least_cost = _drive(
                tour, origin, stop, values[_EARLIEST], values[_LATE_COST], values[_LEAST_COST]
            )
            if earliest > tour.closes[stop] + _TIME_TOLERANCE:
                continue

            new_values = new.values[made]
            for column in range(_DUAL_COLUMNS):
                new_values[_UNSERVED + column] = values[_UNSERVED + column] - bounds.duals[stop, column]
            tick = int(min((earliest + bounds.service[stop] - bounds.start) / bounds.tick, len(bounds.by_clock) - 1))
            by_walks = new_values[_UNSERVED + _WALKS] + bounds.by_place[place, stop]
            by_lp = new_values[_UNSERVED + _LP] + bounds.by_clock[tick, stop]
            by_return = late_cost + new_values[_UNSERVED + _ENTRY] + tour.time_cost * bounds.first_return
            bound = max(least_cost + max(by_walks, by_lp), by_return)
            if place + 1 == nodes:  # the last customer: the bound is the whole tour's cost
                back, _, bound = _drive(tour, stop, 0, earliest, late_cost, least_cost)
                if back > tour.closes[0] + _TIME_TOLERANCE:
                    continue
            if not bound < limits[_CUTOFF]:
                continue

            strands_a_customer = False
            for rank in range(nodes):
                if graph.due[stop, rank] >= earliest:
                    break
                other = graph.urgent[stop, rank]
                if not (links[_SERVED + (other >> 6)] >> (other & 63)) & 1:
                    strands_a_customer = True
                    break
            if strands_a_customer:
                continue

            new_values[_EARLIEST] = earliest
            new_values[_LATE_COST] = late_cost
            new_values[_LEAST_COST] = least_cost
            new_values[_BOUND] = bound
            new_links = new.links[made]
            new_links[_STOP] = stop
            new_links[_PARENT] = label
            new_links[_HASH] = links[_HASH] + graph.hashes[stop]
            for word in range(words):
                new_links[_SERVED + word] = links[_SERVED + word]
            new_links[_SERVED + (stop >> 6)] |= 1 << (stop & 63)
            if _insert_unless_dominated(new, buckets, made):
                made += 1
        label += 1
    return label, made


@inner
def _dominates(one: Floats, other: Floats) -> bool:
    """The dominance rule, for two labels with the same customers and the same last stop."""
    return bool(
        one[_EARLIEST] <= other[_EARLIEST]
        and one[_LATE_COST] <= other[_LATE_COST]
        and one[_LEAST_COST] <= other[_LEAST_COST]
    )


@inner
def _insert_unless_dominated(layer: _Layer, buckets: NDArray[np.int32], label: int) -> bool:
    """Returns whether the label stays in its row. If it dominates another, it moves into that one's row instead."""
    values, links = layer.values[label], layer.links[label]
    bucket = _bucket_of(buckets, links[_HASH], links[_STOP])
    freed = -1
    rival = buckets[bucket]
    while rival >= 0:
        rival_values = layer.values[rival]
        same_state = layer.links[rival, _STOP] == links[_STOP]
        for column in range(_SERVED, len(links)):
            same_state &= layer.links[rival, column] == links[column]
        if same_state and _dominates(rival_values, values):
            return False
        if same_state and _dominates(values, rival_values):
            rival_values[_BOUND] = np.inf
            freed = rival
        rival = layer.links[rival, _NEXT]
    if freed < 0:
        links[_NEXT] = buckets[bucket]
        buckets[bucket] = label
        return True
    for column in range(len(values)):
        layer.values[freed, column] = values[column]
    layer.links[freed, _PARENT] = links[_PARENT]
    return False
