"""Completion bounds: the least reduced cost of the rest of a route, by stop, clock and free capacity.

The table starts from a crude bound. Backward labels, where there are any, and then a dynamic program only ever
raise an entry to another valid bound, so a coarse grid makes it weaker and never wrong.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from routebound.instances.values.numbers import Floats, Floats2D, Floats3D, Ints
from routebound.kernels.jit import inner, kernel
from routebound.kernels.neighbours import onward_lists
from routebound.kernels.rule import Rule, extend
from routebound.proofs.labelling.labels import CLOCK, LOAD, REDUCED, Labels
from routebound.proofs.labelling.suffixes import Suffixes, no_suffixes


class CompletionBounds(NamedTuple):
    """bounds[k, i, q] holds on leaving i at `start + k * tick` with a free capacity under `(q + 1) * unit`."""

    bounds: Floats3D
    tick: float
    unit: float
    clock_price: float = 0.0  # of the rule that it was made with
    suffixes: Suffixes = no_suffixes()  # further bounds, from a relaxation


def no_completion_bounds(nodes: int) -> CompletionBounds:
    return CompletionBounds(np.full((1, nodes, 1), -np.inf), np.inf, np.inf)


@inner
def cell_of(table: CompletionBounds, free_capacity: float) -> int:
    return int(min(int(free_capacity / table.unit), table.bounds.shape[2] - 1))


@inner
def completion_bound(rule: Rule, table: CompletionBounds, stop: int, clock: float, free_capacity: float) -> float:
    layer, lost = _layer(rule, table, clock)
    return float(table.bounds[layer, stop, cell_of(table, free_capacity)] - lost)


@inner
def _layer(rule: Rule, table: CompletionBounds, clock: float) -> tuple[int, float]:
    """The last grid time up to `clock`, and the most by which leaving then could cost more than leaving now."""
    start, until = rule.network.start, rule.network.priced_until
    layer = int(min((clock - start) / table.tick, len(table.bounds) - 1))
    return layer, table.clock_price * (min(clock, until) - min(_layer_begins(rule, table, layer), until))


@inner
def _layer_begins(rule: Rule, table: CompletionBounds, layer: int) -> float:
    if layer == 0:  # the tick may be infinite
        return rule.network.start
    return rule.network.start + layer * table.tick


def raise_to_labels(table: CompletionBounds, backward: Labels, start: float, first_layer: int, cells: int) -> None:
    """Use a backward pass that covered the rest of every route from `first_layer` on, in the first `cells`."""
    layers, nodes, width = table.bounds.shape
    stops = np.repeat(np.arange(nodes), backward.kept)
    ranks = np.arange(len(stops)) - np.repeat(np.cumsum(backward.kept) - backward.kept, backward.kept)
    values = backward.values[backward.kept_labels[stops, ranks]]
    last_layer = np.clip((np.minimum(-values[:, CLOCK], 1e30) - start) / table.tick + 1e-9, 0, layers - 1).astype(int)
    first_cell = np.clip(values[:, LOAD] / table.unit - 1e-9, 0, width - 1).astype(int)
    least = np.full(table.bounds.shape, np.inf)
    np.minimum.at(least, (last_layer, stops, first_cell), values[:, REDUCED])
    least = np.minimum.accumulate(np.minimum.accumulate(least, axis=2)[::-1], axis=0)[::-1]
    covered = np.s_[first_layer:, 1:, :cells]
    np.maximum(table.bounds[covered], least[covered], out=table.bounds[covered])


_COST, _LAYER = range(2)  # the columns of `Scratch.onward`


class Scratch(NamedTuple):
    least: Floats2D  # [stop, cell]
    onward: Floats3D  # [stop, origin, column] of the arcs that end in a later layer; the others' layer is 0
    # The arcs that end in the layer in which they begin.
    first: Ints
    stops: Ints
    costs: Floats


def raise_layers(rule: Rule, table: CompletionBounds, arc_duals: Floats, demand: Floats) -> Iterator[None]:
    """A dynamic program in which a route may come back to a customer. Yields before each layer."""
    first, heads = onward_lists(np.isfinite(arc_duals))
    units = np.maximum(demand / table.unit - 1e-9 * bool(np.any(demand % table.unit)), 0).astype(np.int64)
    least, onward = np.empty(table.bounds.shape[1:]), np.zeros((*arc_duals.shape, 2))
    scratch = Scratch(least, onward, first.copy(), heads.copy(), np.empty(len(heads)))
    for layer in reversed(range(len(table.bounds))):
        yield
        _raise_layer(rule, table, layer, arc_duals, first, heads, units, scratch)


@kernel
def _raise_layer(
    rule: Rule,
    table: CompletionBounds,
    layer: int,
    arc_duals: Floats2D,
    first: Ints,
    onward: Ints,
    units: Ints,
    scratch: Scratch,
) -> None:
    network, bounds = rule.network, table.bounds
    nodes, cells = bounds.shape[1], bounds.shape[2]
    within_layer = 0  # arcs that end in this layer
    begins = _layer_begins(rule, table, layer)
    for origin in range(1, nodes):
        least, clock = scratch.least[origin], max(begins, network.earliest[origin])
        reached = clock <= network.latest[origin] and (clock <= begins + table.tick or layer == len(bounds) - 1)
        home = extend(rule, origin, 0, clock)[0] + arc_duals[origin, 0]
        for cell in range(cells):
            least[cell] = home if reached else -np.inf
        scratch.first[origin] = within_layer
        for stop in onward[first[origin] : first[origin + 1] if reached else 0]:
            cost, leaves = extend(rule, origin, stop, clock)
            if cost >= network.forbidden:
                continue
            later, lost = _layer(rule, table, leaves)
            cost += arc_duals[origin, stop] - lost
            if later <= layer:
                scratch.stops[within_layer], scratch.costs[within_layer] = stop, cost
                within_layer += 1
                continue
            scratch.onward[stop, origin, _COST], scratch.onward[stop, origin, _LAYER] = cost, later
    scratch.first[nodes] = within_layer
    for stop in range(1, nodes):  # stop by stop, since the table is far larger than the processor's cache
        for origin in range(1, nodes):
            cost, later = scratch.onward[stop, origin, _COST], int(scratch.onward[stop, origin, _LAYER])
            scratch.onward[stop, origin, _LAYER] = 0
            beyond, with_space = bounds[later, stop], scratch.least[origin, units[stop] :]
            for cell in range(len(with_space) if later else 0):
                with_space[cell] = np.fmin(with_space[cell], cost + beyond[cell])  # unlike `min`, it is vectorised well
    for cell in range(cells):
        for origin in range(1, nodes):
            bound = scratch.least[origin, cell]
            for arc in range(scratch.first[origin], scratch.first[origin + 1]):
                stop = scratch.stops[arc]
                if units[stop] <= cell:
                    bound = min(bound, scratch.costs[arc] + bounds[layer, stop, cell - units[stop]])
            bounds[layer, origin, cell] = max(bounds[layer, origin, cell], bound)
