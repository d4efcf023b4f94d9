"""Heuristic separation of blossom inequalities.

Routes cross the border of any set, the *handle*, an even number of times. So if they use all of an odd number of its
edges, the *teeth*, they use another too:  x(border) - 2 x(teeth) >= 1 - |teeth|.
"""

import numpy as np

from routebound.instances.values.numbers import Flags, Floats, Ints
from routebound.proofs.branch_cut.links import Shape
from routebound.proofs.branch_cut.parameters import BranchCutParameters
from routebound.proofs.branch_cut.rows import Row, both_ways, on_arcs


def blossoms(edge_flows: Floats, shape: Shape, depot_teeth: bool, parameters: BranchCutParameters) -> list[Row]:
    """Return violated blossoms. No plan may use a tooth twice, and `depot_teeth` says if that holds at the depot."""
    nodes = len(edge_flows)
    tails, heads = np.nonzero(np.triu(edge_flows))
    flows = edge_flows[tails, heads]
    may_be_tooth = (tails > 0) | depot_teeth
    is_tooth = may_be_tooth & (flows > 0.5)
    slack = np.where(is_tooth, 1 - flows, flows)
    handles = clusters(nodes, tails, heads, slack)
    border = handles[:, tails] ^ handles[:, heads]
    # Where the teeth are even in number, one edge joins or leaves them: that for which this costs least.
    switching_costs = np.where(border & may_be_tooth, np.abs(1 - 2 * flows), np.inf)
    is_even = (border & is_tooth).sum(axis=1) % 2 == 0
    violations = 1 - border @ slack - np.where(is_even, switching_costs.min(axis=1, initial=np.inf), 0.0)
    cuts = []
    for handle in np.argsort(-violations, kind="stable")[: max(parameters.blossoms_per_round, nodes // 10)]:
        if violations[handle] > parameters.blossom_violation:
            teeth = border[handle] & is_tooth
            if is_even[handle]:
                switched = switching_costs[handle].argmin()
                teeth[switched] = not teeth[switched]
            weights = dict.fromkeys(zip(tails[teeth].tolist(), heads[teeth].tolist(), strict=True), -2.0)
            links = on_arcs(shape, both_ways(weights))
            cuts.append(Row(inside=handles[handle].copy(), links=links, lower=1.0 - len(weights)))
    return cuts


def clusters(nodes: int, tails: Ints, heads: Ints, weights: Floats) -> Flags:
    """[cluster, node]: the sets that form as the edges join their ends, the heaviest first (single linkage)."""
    cluster_of = np.arange(nodes)
    found = []
    order = np.argsort(-weights, kind="stable")[: np.count_nonzero(weights > 1e-6)]
    for tail, head in zip(tails[order].tolist(), heads[order].tolist(), strict=True):
        if cluster_of[tail] != cluster_of[head]:
            cluster_of[cluster_of == cluster_of[head]] = cluster_of[tail]
            found.append(cluster_of == cluster_of[tail])
    return np.array(found, bool).reshape(len(found), nodes)
