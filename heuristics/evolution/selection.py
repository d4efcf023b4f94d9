"""Who survives a generation."""

import math

import moocore
import numpy as np

from routebound.heuristics.evolution.loop import Selection
from routebound.instances.numbers import Floats, Ints


def by_weighted_sum(weights: tuple[float, ...]) -> Selection:
    def select(objectives: Floats, size: int) -> tuple[Ints, Floats]:
        costs = (objectives * weights).sum(axis=1)
        chosen = np.argsort(costs, kind="stable")[:size]
        return chosen, costs[chosen]

    return select


def nsga2(objectives: Floats, size: int) -> tuple[Ints, Floats]:
    """Deb et al. (2002): by rank of non-domination, then by crowding distance."""
    ranks, crowding = moocore.pareto_rank(objectives), np.zeros(len(objectives))
    for rank in np.unique(ranks):
        members = np.flatnonzero(ranks == rank)
        for values in objectives[members].T:
            order = np.argsort(values, kind="stable")
            crowding[members[order[1:-1]]] += (values[order[2:]] - values[order[:-2]]) / (np.ptp(values) or 1.0)
            crowding[members[order[[0, -1]]]] = np.inf
    chosen = np.lexsort((-crowding, ranks))[:size]
    return chosen, np.arange(len(chosen), dtype=float)


def spea2(objectives: Floats, size: int) -> tuple[Ints, Floats]:
    """Zitzler, Laumanns and Thiele (2001): by the strength of an individual's dominators, then by density."""
    no_worse = (objectives[:, None] <= objectives).all(axis=2)
    dominates = no_worse & ~no_worse.T
    scaled = objectives / np.maximum(np.ptp(objectives, axis=0), 1e-300)
    apart = np.linalg.norm(scaled[:, None] - scaled, axis=2)
    np.fill_diagonal(apart, np.inf)
    kth = math.isqrt(len(apart)) - 1
    fitness = (dominates * dominates.sum(axis=1)[:, None]).sum(axis=0) + 1 / (np.partition(apart, kth)[:, kth] + 2)
    chosen = np.flatnonzero(fitness < 1)  # the non-dominated
    if len(chosen) <= size:
        chosen = np.argsort(fitness, kind="stable")[:size]
    else:
        chosen = chosen[_thin_out(apart[np.ix_(chosen, chosen)], size)]
    return chosen, fitness[chosen]


def _thin_out(apart: Floats, size: int) -> Ints:
    """Again and again, drop whoever is closest to a neighbour; the next neighbours settle ties."""
    kept = np.ones(len(apart), bool)
    for _ in range(len(apart) - size):
        nearest = apart.min(axis=1)
        tied = np.flatnonzero(nearest == nearest.min())
        neighbours = np.sort(apart[tied], axis=1)
        for place in range(1, len(apart)):
            closest = neighbours[:, place] == neighbours[:, place].min()
            tied, neighbours = tied[closest], neighbours[closest]
            if (neighbours == neighbours[0]).all():
                break
        kept[tied[0]] = False
        apart[tied[0]] = apart[:, tied[0]] = np.inf
    return np.flatnonzero(kept)
