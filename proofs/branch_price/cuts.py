"""Finding capacity cuts and subset-row cuts that a fractional solution breaks."""

from collections import Counter

import numpy as np

from routebound.instances.core.instance import Measure
from routebound.instances.values.numbers import Flags, Floats
from routebound.proofs.branch_price.master import Relaxed
from routebound.proofs.branch_price.rows import ArcRow, Row, SubsetRow, flags

_LEAST_VIOLATION = 0.02
_CUTS_A_CUSTOMER = 4  # subset rows, in one round
_MOST_SEEDS = 150


def capacity_cuts(measure: Measure, flows: Floats, required: Flags, most: int) -> list[Row]:
    """Sets of customers that fewer vehicles enter than their demand needs. Sets grow greedily from each customer."""
    demand, capacity, visits = (measure.amounts * required)[1:], measure.limit, flows.sum(axis=0)[1:]
    if demand.sum() <= capacity:
        return []
    links = (flows + flows.T)[1:, 1:]
    size = len(demand)
    # Each seed grows twice: by links alone, and leaning towards demand.
    seeds = np.tile(np.linspace(0, size - 1, min(size, _MOST_SEEDS)).astype(int), 2)
    growth = np.arange(len(seeds))
    lean = np.where(growth < len(seeds) // 2, 1e-3, 1.0)[:, None] * demand / capacity
    inside, pull = np.zeros((len(seeds), size), bool), np.zeros((len(seeds), size))
    entering, load, joining = np.zeros(len(seeds)), np.zeros(len(seeds)), seeds
    found: dict[bytes, tuple[float, Flags, float]] = {}
    for _ in range(size - 1):
        entering += np.where(required[1:], 1.0, visits)[joining] - pull[growth, joining]
        load += demand[joining]
        inside[growth, joining] = True
        pull += links[joining]
        needed = np.maximum(required[1:][seeds], np.ceil(load / capacity - 1e-9))
        for seed in np.flatnonzero(needed - entering > _LEAST_VIOLATION):
            found[inside[seed].tobytes()] = needed[seed] - entering[seed], inside[seed].copy(), needed[seed]
        joining = np.where(inside, -np.inf, pull + lean * (pull > 1e-6) + 1e-6 * lean).argmax(axis=1)
    chosen: list[Flags] = []
    cuts: list[Row] = []
    for _, members, vehicles in sorted(found.values(), key=lambda cut: (-round(cut[0], 4), cut[1].sum()))[: 20 * most]:
        if len(cuts) < most and all((members ^ other).sum() > 1 for other in chosen):
            chosen.append(members)
            heads = np.append(False, members)
            cuts.append(ArcRow(tails=~heads, heads=heads, lower=float(vehicles), is_cut=True))
    return cuts


def subset_cuts(relaxed: Relaxed, nodes: int, most: int, full_memory: bool) -> list[SubsetRow]:
    """The most violated triples, each with just the memory that its violation needs unless `full_memory`."""
    fractional = relaxed.weights < 1 - 1e-6
    support, weights = relaxed.support.take(fractional), relaxed.weights[fractional]
    visits = np.minimum(support.visits(nodes), 1)
    together = np.zeros((nodes, nodes))
    for weight, served in zip(weights, visits > 0, strict=True):
        together[np.ix_(served, served)] += weight
    np.fill_diagonal(together, 0)
    triples: dict[tuple[int, ...], float] = {}
    for centre in range(1, nodes):  # a violated triple has a member that shares routes with both others
        near, through = np.flatnonzero(together[centre] > 0), visits[:, centre] > 0
        shared = visits[through][:, near]
        all_three = np.einsum("ir,rj->ij", shared.T * weights[through], shared)
        pairs = together[centre, near]
        excess = np.triu(pairs[:, None] + pairs + together[np.ix_(near, near)] - 2 * all_three - 1, 1)
        for one, other in zip(*np.nonzero(excess > 2 * _LEAST_VIOLATION), strict=True):
            triples[tuple(sorted((centre, int(near[one]), int(near[other]))))] = float(excess[one, other])
    routes = list(support.routes())
    cuts: list[SubsetRow] = []
    uses: Counter[int] = Counter()
    for triple in sorted(triples, key=triples.__getitem__, reverse=True):
        if len(cuts) == most:
            break
        if any(uses[customer] == _CUTS_A_CUSTOMER for customer in triple):
            continue
        uses.update(triple)
        memory = set(range(1, nodes) if full_memory else triple)
        for number in () if full_memory else np.flatnonzero(visits[:, triple].sum(axis=1) > 1):
            places = [place for place, stop in enumerate(routes[number]) if stop in triple]
            for first, second in zip(places[::2], places[1::2], strict=False):
                memory.update(routes[number][first:second])
        cuts.append(SubsetRow(members=flags(nodes, triple), memory=flags(nodes, memory)))
    return cuts
