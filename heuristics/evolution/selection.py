"""The ways of selecting who survives a generation. Each returns the survivors and their fitness; lower is better."""

import math

import moocore
import numpy as np

from routebound.heuristics.evolution.loop import Selection
from routebound.instances.values.numbers import Flags, Floats, Floats2D, Ints, Ints2D
from routebound.kernels.jit import inner, kernel


def by_weighted_sum(weights: tuple[float, ...]) -> Selection:
    """The selection of a genetic algorithm with one objective: the cheapest by these weights survive."""

    def select(objectives: Floats, size: int) -> tuple[Ints, Floats]:
        costs = (objectives * weights).sum(axis=1)
        chosen = np.argsort(costs, kind="stable")[:size]
        return chosen, costs[chosen]

    return select


def nsga2(objectives: Floats, size: int) -> tuple[Ints, Floats]:
    """NSGA-II (Deb et al. 2002) selects by rank of non-domination, and then by crowding distance."""
    ranks = moocore.pareto_rank(objectives)
    crowding = np.zeros(len(objectives))
    for values in objectives.T:
        order = np.lexsort((values, ranks))
        ordered = values[order]
        is_first = np.append(True, np.diff(ranks[order]) > 0)  # of its rank
        is_last = np.roll(is_first, -1)
        ranges = (ordered[is_last] - ordered[is_first])[is_first.cumsum() - 1]
        between = (np.roll(ordered, -1) - np.roll(ordered, 1)) / np.where(ranges > 0, ranges, 1.0)
        crowding[order] += np.where(is_first | is_last, np.inf, between)
    chosen = np.lexsort((-crowding, ranks))[:size]
    return chosen, np.arange(len(chosen), dtype=float)


def spea2(objectives: Floats, size: int) -> tuple[Ints, Floats]:
    """SPEA2 (Zitzler, Laumanns and Thiele 2001) selects by the strength of one's dominators, and then by density."""
    count = len(objectives)
    scaled = objectives / np.maximum(np.ptp(objectives, axis=0), 1e-300)
    distances = np.empty((count, count))
    strength, fitness = np.zeros((2, count))
    _raw_fitness(objectives, scaled, distances, strength, fitness)
    kth = math.isqrt(count) - 1
    fitness += 1 / (np.partition(distances, kth)[:, kth] + 2)
    chosen = np.flatnonzero(fitness < 1)  # the non-dominated
    if len(chosen) <= size:
        chosen = np.argsort(fitness, kind="stable")[:size]
    else:
        distances = distances[chosen][:, chosen].copy()
        kept = np.ones(len(chosen), bool)
        _truncate(distances, np.argsort(distances, axis=1), kept, size)
        chosen = chosen[kept]
    return chosen, fitness[chosen]


@kernel
def _raw_fitness(
    objectives: Floats2D, scaled: Floats2D, distances: Floats2D, strength: Floats, fitness: Floats
) -> None:
    """Fill in the distances, each one's strength (how many it dominates), and the sum of its dominators' strengths."""
    count = len(scaled)
    for one in range(count):
        for other in range(count):
            square = (scaled[one, 0] - scaled[other, 0]) ** 2 + (scaled[one, 1] - scaled[other, 1]) ** 2
            distances[one, other] = np.inf if one == other else math.sqrt(square)
            strength[one] += 1.0 if _dominates(objectives, one, other) else 0.0
        for other in range(count):
            fitness[other] += strength[one] if _dominates(objectives, one, other) else 0.0


@inner
def _dominates(objectives: Floats2D, one: int, other: int) -> bool:
    first = objectives[other, 0] - objectives[one, 0]
    second = objectives[other, 1] - objectives[one, 1]
    return bool((first >= 0) & (second >= 0) & (first + second > 0))  # `&` needs no branch


@kernel
def _truncate(distances: Floats2D, neighbours: Ints2D, kept: Flags, size: int) -> None:
    """SPEA2's truncation: drop whoever is closest to a neighbour until `size` are kept. Next neighbours break ties."""
    count = len(kept)
    for _ in range(count - size):
        closest = -1
        for one in range(count):
            if not kept[one] or (closest >= 0 and distances[one, closest] == 0):
                continue
            if closest < 0:
                closest = one
                continue
            rank = closest_rank = 0  # in the two lists of neighbours
            closer_by = 0.0
            while not closer_by and max(rank, closest_rank) < count - 1:
                if not kept[neighbours[one, rank]]:
                    rank += 1
                elif not kept[neighbours[closest, closest_rank]]:
                    closest_rank += 1
                else:
                    closer_by = (
                        distances[closest, neighbours[closest, closest_rank]] - distances[one, neighbours[one, rank]]
                    )
                    rank += 1
                    closest_rank += 1
            if closer_by > 0:
                closest = one
        kept[closest] = False
