"""Who survives a generation."""

import math

import moocore
import numpy as np

from routebound.heuristics.evolution.loop import Selection
from routebound.instances.values.numbers import Flags, Floats, Floats2D, Ints, Ints2D
from routebound.kernels.jit import kernel


def by_weighted_sum(weights: tuple[float, ...]) -> Selection:
    def select(objectives: Floats, size: int) -> tuple[Ints, Floats]:
        costs = (objectives * weights).sum(axis=1)
        chosen = np.argsort(costs, kind="stable")[:size]
        return chosen, costs[chosen]

    return select


def nsga2(objectives: Floats, size: int) -> tuple[Ints, Floats]:
    """Deb et al. (2002): by rank of non-domination, then by crowding distance."""
    ranks, crowding = moocore.pareto_rank(objectives), np.zeros(len(objectives))
    for values in objectives.T:
        order = np.lexsort((values, ranks))
        firsts = np.append(True, np.diff(ranks[order]) > 0)
        lasts, ranked = np.roll(firsts, -1), values[order]
        spans = (ranked[lasts] - ranked[firsts])[firsts.cumsum() - 1]
        between = (np.roll(ranked, -1) - np.roll(ranked, 1)) / np.where(spans > 0, spans, 1.0)
        crowding[order] += np.where(firsts | lasts, np.inf, between)
    chosen = np.lexsort((-crowding, ranks))[:size]
    return chosen, np.arange(len(chosen), dtype=float)


def spea2(objectives: Floats, size: int) -> tuple[Ints, Floats]:
    """Zitzler, Laumanns and Thiele (2001): by the strength of an individual's dominators, then by density."""
    scaled = objectives / np.maximum(np.ptp(objectives, axis=0), 1e-300)
    apart, (strength, fitness) = np.empty((len(scaled),) * 2), np.zeros((2, len(scaled)))
    _compare(objectives, scaled, apart, strength, fitness)
    kth = math.isqrt(len(apart)) - 1
    fitness += 1 / (np.partition(apart, kth)[:, kth] + 2)
    chosen = np.flatnonzero(fitness < 1)  # the non-dominated
    if len(chosen) <= size:
        chosen = np.argsort(fitness, kind="stable")[:size]
    else:
        apart, kept = apart[chosen][:, chosen].copy(), np.ones(len(chosen), bool)
        _thin_out(apart, np.argsort(apart, axis=1), kept, size)
        chosen = chosen[kept]
    return chosen, fitness[chosen]


@kernel
def _compare(objectives: Floats2D, scaled: Floats2D, apart: Floats2D, strength: Floats, fitness: Floats) -> None:
    """The distances, how many each one dominates, and the sum of that over its dominators."""
    for turn in range(2):
        for one in range(len(scaled)):
            for other in range(len(scaled)):
                first, second = objectives[other, 0] - objectives[one, 0], objectives[other, 1] - objectives[one, 1]
                dominates = (first >= 0) & (second >= 0) & (first + second > 0)
                if turn:
                    fitness[other] += dominates * strength[one]
                    continue
                strength[one] += dominates
                square = (scaled[one, 0] - scaled[other, 0]) ** 2 + (scaled[one, 1] - scaled[other, 1]) ** 2
                apart[one, other] = np.inf if one == other else math.sqrt(square)


@kernel
def _thin_out(apart: Floats2D, neighbours: Ints2D, kept: Flags, size: int) -> None:
    """Again and again, drop whoever is closest to a neighbour; the next neighbours settle ties."""
    count = len(kept)
    for _ in range(count - size):
        closest = -1
        for one in range(count):
            if not kept[one] or (closest >= 0 and apart[one, closest] == 0):
                continue
            mine, theirs, lead = 0, 0, 1.0 if closest < 0 else 0.0
            while not lead and max(mine, theirs) < count - 1:
                if not kept[neighbours[one, mine]]:
                    mine += 1
                elif not kept[neighbours[closest, theirs]]:
                    theirs += 1
                else:
                    lead = apart[closest, neighbours[closest, theirs]] - apart[one, neighbours[one, mine]]
                    mine, theirs = mine + 1, theirs + 1
            if lead > 0:
                closest = one
        kept[closest] = False
