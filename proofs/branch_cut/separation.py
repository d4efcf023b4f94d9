"""The cuts that a solution of the LP breaks: subtours, rounded capacity cuts and blossoms."""

import math

import numpy as np

from routebound.instances.core.instance import Instance
from routebound.instances.values.numbers import Flags, Floats, Ints
from routebound.proofs.branch_cut.links import may_serve_one
from routebound.proofs.branch_cut.rows import Row, both_ways
from routebound.proofs.branch_cut.subtours import subtours
from routebound.proofs.branch_price.cuts import capacity_cuts
from routebound.proofs.branch_price.rows import ArcRow

_MOST_CUTS = 25  # of capacity cuts and of blossoms, in one round
_LEAST_VIOLATION = 0.02


def violated_cuts(instance: Instance, flows: Floats) -> list[Row]:
    crossings = flows + flows.T
    cuts = [Row(inside, lower=2.0 * _vehicles_for(instance, inside)) for inside in subtours(crossings)]
    if cuts:
        return cuts
    for measure in instance.measures:
        for cut in capacity_cuts(measure, crossings / 2, instance.required, _MOST_CUTS):
            assert isinstance(cut, ArcRow)
            cuts.append(Row(cut.heads, lower=2 * cut.lower))
    return cuts + blossoms(crossings, depot_teeth=not may_serve_one(instance))


def _vehicles_for(instance: Instance, inside: Flags) -> int:
    return max(1, *(math.ceil(amounts[inside].sum() / limit - 1e-9) for _, amounts, limit in instance.measures))


def blossoms(crossings: Floats, depot_teeth: bool) -> list[Row]:
    """Routes cross any border an even number of times. So if they use all of an odd number of its edges, the teeth,
    they use another too. A tooth must be an edge that no plan uses twice."""
    tails, heads = np.nonzero(np.triu(crossings))
    flows, eligible = crossings[tails, heads], (tails > 0) | depot_teeth
    is_tooth = eligible & (flows > 0.5)
    slack = np.where(is_tooth, 1 - flows, flows)
    handles = clusters(len(crossings), tails, heads, slack)
    border = handles[:, tails] ^ handles[:, heads]
    # An even number of teeth is mended by the edge for which that costs least.
    mending = np.where(border & eligible, np.abs(1 - 2 * flows), np.inf)
    even = (border & is_tooth).sum(axis=1) % 2 == 0
    violations = 1 - border @ slack - np.where(even, mending.min(axis=1, initial=np.inf), 0.0)
    cuts = []
    for handle in np.argsort(-violations, kind="stable")[: max(_MOST_CUTS, len(crossings) // 10)]:
        if violations[handle] > _LEAST_VIOLATION:
            teeth = border[handle] & is_tooth
            teeth[mending[handle].argmin()] ^= even[handle]
            weights = dict.fromkeys(zip(tails[teeth].tolist(), heads[teeth].tolist(), strict=True), -2.0)
            cuts.append(Row(handles[handle].copy(), both_ways(weights), lower=1.0 - len(weights)))
    return cuts


def clusters(nodes: int, tails: Ints, heads: Ints, weights: Floats) -> Flags:
    """[cluster, node]: the sets that form as the edges join their ends, the heaviest first."""
    labels, found = np.arange(nodes), []
    order = np.argsort(-weights, kind="stable")[: np.count_nonzero(weights > 1e-6)]
    for tail, head in zip(tails[order].tolist(), heads[order].tolist(), strict=True):
        if labels[tail] != labels[head]:
            labels[labels == labels[head]] = labels[tail]
            found.append(labels == labels[tail])
    return np.array(found, bool).reshape(len(found), nodes)
