"""Subset-row cuts: of three customers, at most one route serves two or more (Jepsen et al. 2008).

They have limited memory (Pecin et al. 2017): a route forgets a first visit to the subset on leaving the cut's memory.
That weakens the cut, but lets far more labels dominate one another.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar, Self

import numpy as np

from routebound.instances.values.numbers import Flags, Floats
from routebound.models.formulations.columns import Columns
from routebound.proofs.cuts.family import Cut, SeparationProblem
from routebound.proofs.cuts.rows import PricingDuals, Row, flags
from routebound.proofs.labelling.arc_duals import Subsets

_Triple = tuple[int, ...]


@dataclass(frozen=True, eq=False, kw_only=True)
class SubsetRow(Row):
    """An upper limit on routes, in which a route counts once for every second visit to the members."""

    members: Flags
    memory: Flags
    counts_odd: bool = False  # then a route instead counts once if it serves an odd number of the members

    is_robust: ClassVar[bool] = False

    @classmethod
    def coefficients(cls, rows: Sequence[Self], columns: Columns, nodes: int) -> Floats:
        members = [row.members for row in rows]
        memories = [row.memory for row in rows]
        subsets = Subsets.of(members, memories, nodes, [row.counts_odd for row in rows])
        return subsets.counts(columns, len(rows)).T

    def add_dual(self, dual: float, pricing: PricingDuals) -> None:
        pricing.add_subset_penalty(self.members, self.memory, self.counts_odd, -dual)


class SubsetRowCut(SubsetRow, Cut):
    @classmethod
    def separate(cls, problem: SeparationProblem, found: Sequence[Row]) -> list[Self]:
        """Take the most violated triples. Each has just the memory that its violation needs, while labels price."""
        most = _most_cuts(problem, len(found))
        if most <= 0:
            return []
        parameters, nodes = problem.parameters, len(problem.flows)
        is_fractional = problem.weights < 1 - 1e-6
        support = problem.support.take(is_fractional)
        visits = np.minimum(support.visits(nodes), 1)
        violations = _violated_triples(visits, problem.weights[is_fractional], parameters.subset_row_violation)
        routes = list(support.routes())
        cuts: list[Self] = []
        uses: Counter[int] = Counter()
        for triple in sorted(violations, key=violations.__getitem__, reverse=True):
            if len(cuts) == most:
                break
            if any(uses[customer] == parameters.subset_rows_per_customer for customer in triple):
                continue
            uses.update(triple)
            if problem.is_enumerated:
                memory = set(range(1, nodes))
            else:
                counted = np.flatnonzero(visits[:, triple].sum(axis=1) > 1)
                memory = _least_memory(triple, [routes[number] for number in counted])
            cuts.append(cls(members=flags(nodes, triple), memory=flags(nodes, memory), upper=1.0, is_cut=True))
        return cuts


def _most_cuts(problem: SeparationProblem, robust_cuts: int) -> int:
    """How many cuts this round can afford."""
    parameters = problem.parameters
    if robust_cuts >= parameters.enough_robust_cuts:
        return 0
    if problem.is_enumerated:
        unused = parameters.most_subset_rows_enumerated - problem.active_subsets
        return min(unused, parameters.subset_rows_per_round_enumerated)
    if problem.is_pricing_slow:
        return 0
    return min(parameters.most_subset_rows - problem.active_subsets, parameters.subset_rows_per_round)


def _violated_triples(visits: Floats, weights: Floats, least_violation: float) -> dict[_Triple, float]:
    """Find all violated triples, with their violations. `visits` goes by [route, node], and is 0 or 1.

    If w(S) is the weight of the routes that serve all of S, the left side is w(ab) + w(ac) + w(bc) - 2 w(abc).
    """
    nodes = visits.shape[1]
    together = np.zeros((nodes, nodes))
    for weight, served in zip(weights, visits > 0, strict=True):
        together[np.ix_(served, served)] += weight
    np.fill_diagonal(together, 0)
    triples: dict[_Triple, float] = {}
    for centre in range(1, nodes):  # a violated triple has a member that shares routes with both others
        partners = np.flatnonzero(together[centre] > 0)
        through_centre = visits[:, centre] > 0
        shared = visits[through_centre][:, partners]
        all_three = np.einsum("ir,rj->ij", shared.T * weights[through_centre], shared)
        with_centre = together[centre, partners]
        left_sides = with_centre[:, None] + with_centre + together[np.ix_(partners, partners)] - 2 * all_three
        violations = np.triu(left_sides - 1, 1)
        for one, other in zip(*np.nonzero(violations > least_violation), strict=True):
            triple = tuple(sorted((centre, int(partners[one]), int(partners[other]))))
            triples[triple] = float(violations[one, other])
    return triples


def _least_memory(triple: _Triple, routes: list[tuple[int, ...]]) -> set[int]:
    """The triple, and the stops that these routes make between a first and a second visit to it."""
    memory = set(triple)
    for route in routes:
        places = [place for place, stop in enumerate(route) if stop in triple]
        for first, second in zip(places[::2], places[1::2], strict=False):
            memory.update(route[first:second])
    return memory
