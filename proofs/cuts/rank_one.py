"""Rank-1 cuts with limited memory (Pecin, Pessoa, Poggi, Uchoa and Santos 2017).

Multiply the rows of a few customers by fractions, add them up, and round all coefficients and the limit down. With
three customers and halves, that is the subset-row cut of Jepsen et al. (2008): at most one route serves two or more.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import ClassVar, Self

import numpy as np

from routebound.instances.values.numbers import Floats, Ints
from routebound.models.formulations.columns import Columns
from routebound.proofs.cuts.family import Cut, SeparationProblem
from routebound.proofs.cuts.rank_one_search import Candidate, violated_by_search, violated_singles, violated_triples
from routebound.proofs.cuts.rows import PricingDuals, Row, flags
from routebound.proofs.labelling.subsets import Subset, Subsets


@dataclass(frozen=True, eq=False, kw_only=True)
class SubsetRow(Row):
    """An upper limit on how often the routes count for a subset."""

    subset: Subset

    is_robust: ClassVar[bool] = False

    @classmethod
    def coefficients(cls, rows: Sequence[Self], columns: Columns, nodes: int) -> Floats:
        return Subsets.of([row.subset for row in rows], nodes).counts(columns).T

    def add_dual(self, dual: float, pricing: PricingDuals) -> None:
        pricing.add_subset_penalty(self.subset, -dual)


class RankOneCut(SubsetRow, Cut):
    @classmethod
    def separate(cls, problem: SeparationProblem, found: Sequence[Row]) -> list[Self]:
        """Take the most violated. While labels price, each has just the memory that its violation needs."""
        most = _most_cuts(problem, len(found))
        if most <= 0:
            return []
        is_fractional = problem.weights < 1 - 1e-6
        support = problem.support.take(is_fractional)
        visits, routes = support.visits(len(problem.flows)), list(support.routes())
        earlier = {_key(row.subset): row.subset for row in problem.rows if isinstance(row, cls)}
        cuts: list[Self] = []
        uses: Counter[int] = Counter()
        for candidate in _candidates(problem, visits, problem.weights[is_fractional]):
            if any(uses[customer] >= problem.parameters.rank_one_cuts_per_customer for customer in candidate.members):
                continue
            uses.update(candidate.members)
            numerators = np.zeros(visits.shape[1], np.int64)
            numerators[list(candidate.members)] = candidate.numerators
            subset = Subset(numerators, candidate.denominator, np.ones(len(numerators), bool))
            if not problem.is_enumerated:
                counted = [routes[number] for number in np.flatnonzero(visits @ numerators >= subset.denominator)]
                subset = _with_least_memory(subset, counted, problem.remembers_arcs, earlier.get(_key(subset)))
            cuts.append(cls(subset=subset, upper=float(numerators.sum() // subset.denominator), is_cut=True))
            if len(cuts) == most:
                break
        return cuts


def _key(subset: Subset) -> tuple[bytes, int]:
    return subset.numerators.tobytes(), subset.denominator


def _most_cuts(problem: SeparationProblem, robust_cuts: int) -> int:
    """How many cuts this round can afford."""
    parameters = problem.parameters
    if robust_cuts >= parameters.enough_robust_cuts:
        return 0
    if problem.is_enumerated:
        unused = parameters.most_rank_one_cuts_enumerated - problem.active_subsets
        return min(unused, parameters.rank_one_cuts_per_round_enumerated)
    if problem.is_pricing_slow:
        return 0
    return min(parameters.most_rank_one_cuts - problem.active_subsets, parameters.rank_one_cuts_per_round)


def _candidates(problem: SeparationProblem, visits: Floats, weights: Floats) -> list[Candidate]:
    """The best first. One with more customers needs more memory, so it must be violated by more."""
    parameters = problem.parameters
    least, serves = parameters.rank_one_violation, np.minimum(visits, 1)
    found = violated_singles(visits, weights, least) + violated_triples(serves, weights, least)
    found += violated_by_search(serves > 0, weights, least, parameters.rank_one_starts)
    discount = 1.0 if problem.is_enumerated else parameters.larger_cut_discount
    return sorted(found, key=lambda each: -each.violation * (discount if len(each.members) > 3 else 1.0))


def _with_least_memory(
    subset: Subset, routes: list[tuple[int, ...]], remembers_arcs: bool, earlier: Subset | None
) -> Subset:
    """A memory under which these routes count as with a full one. It includes that of an `earlier` form of the cut."""
    nodes = len(subset.numerators)
    stretches = [stretch for route in routes for stretch in _stretches(subset.numerators, subset.denominator, route)]
    memory, arcs = subset.numerators > 0, set[int]()
    if remembers_arcs:
        for stretch in stretches:
            for tail, head in pairwise(stretch):
                arcs |= {tail * nodes + head, head * nodes + tail}
    else:
        memory |= flags(nodes, [stop for stretch in stretches for stop in stretch])
    if earlier:
        memory |= earlier.memory
        arcs.update(earlier.memory_arcs.tolist())
    return subset._replace(memory=memory, memory_arcs=np.array(sorted(arcs), np.int64))


def _stretches(numerators: Ints, denominator: int, route: tuple[int, ...]) -> list[tuple[int, ...]]:
    """Short parts of a route in which it counts as often as it does as a whole."""
    visits = [(place, int(numerators[stop])) for place, stop in enumerate(route) if numerators[stop]]
    stretches, first, state = [], 0, 0
    for number, (place, numerator) in enumerate(visits):
        state += numerator
        if state >= denominator:
            while state - visits[first][1] >= denominator:
                state -= visits[first][1]
                first += 1
            stretches.append(route[visits[first][0] : place + 1])
            first, state = number + 1, 0
    if len(stretches) < sum(numerator for _, numerator in visits) // denominator:  # it needs what was left over
        return [route[visits[0][0] : visits[-1][0] + 1]]
    return stretches
