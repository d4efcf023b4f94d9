"""Rank-1 cuts: each one that is separated cuts off its solution, and no plan."""

from itertools import combinations, permutations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from routebound.models.formulations.columns import Columns
from routebound.proofs.cuts.family import CutParameters, SeparationProblem
from routebound.proofs.cuts.rank_one import RankOneCut
from routebound.proofs.cuts.rank_one_search import MULTIPLIERS
from routebound.proofs.cuts.rows import coefficients

CUSTOMERS = range(1, 7)
NODES = 7
ROUTES = Columns.of([route for size in CUSTOMERS for route in permutations(CUSTOMERS, size)])
SETS = ROUTES.sums(2.0 ** np.arange(NODES)).astype(int) >> 1


def separated(routes, weights, memory, rows=()):
    problem = SeparationProblem(
        run=None,
        support=Columns.of(routes),
        weights=np.array(weights),
        flows=np.zeros((NODES, NODES)),
        is_enumerated=memory == "full",
        is_pricing_slow=False,
        remembers_arcs=memory == "arcs",
        active_subsets=0,
        rows=rows,
        parameters=CutParameters(rank_one_cuts_per_customer=100, rank_one_starts=20),
    )
    return RankOneCut.separate(problem, [])


def most_in_a_plan(by_route):
    """The highest sum over routes that share no customer."""
    by_set, best = np.zeros(64), np.zeros(64)
    np.maximum.at(by_set, SETS, by_route)
    for served in range(1, 64):
        best[served] = max(by_set[part] + best[served ^ part] for part in range(1, served + 1) if part & served == part)
    return best[-1]


def random_solution(rng):
    """Some routes have a cycle. No customer is served more than once in all."""
    routes = [rng.choice(CUSTOMERS, rng.integers(2, 5), replace=rng.random() < 0.1).tolist() for _ in range(25)]
    visits, weights = Columns.of(routes).visits(NODES), np.zeros(25)
    for route in rng.integers(0, 25, 100):
        if ((weights @ visits + visits[route] / 12) < 1 + 1e-9).all():
            weights[route] += 1 / 12
    return routes, weights


@pytest.mark.parametrize("memory", ["nodes", "arcs", "full"])
@given(seed=st.integers(0, 10**6))
def test_a_cut_is_violated_under_its_own_memory_and_kept_by_every_plan(memory, seed):
    rng, cuts = np.random.default_rng(seed), []
    for _ in range(2):  # the second round meets earlier forms of its cuts
        routes, weights = random_solution(rng)
        cuts = separated(routes, weights, memory, cuts)
        left_sides = coefficients(cuts, Columns.of(routes), NODES) @ weights
        assert all(left_side > cut.upper + 0.04 - 1e-9 for left_side, cut in zip(left_sides, cuts, strict=True))
        for cut, by_route in zip(cuts[-5:], coefficients(cuts[-5:], ROUTES, NODES), strict=True):
            assert most_in_a_plan(by_route) <= cut.upper


def test_random_solutions_give_cuts_of_every_size():
    cuts = [cut for seed in range(30) for cut in separated(*random_solution(np.random.default_rng(seed)), "nodes")]
    assert {np.count_nonzero(cut.subset.numerators) for cut in cuts} == {1, 3, 4, 5}


def test_an_odd_cycle_of_five_needs_a_cut_on_five():
    (cut,) = separated([[1, 2], [2, 3], [3, 4], [4, 5], [5, 1]], [0.5] * 5, "nodes")
    assert (np.count_nonzero(cut.subset.numerators), cut.upper) == (5, 2)


@pytest.mark.parametrize(("numerators", "denominator"), MULTIPLIERS)
def test_no_multipliers_waste_their_remainder(numerators, denominator):
    """The sum is one short of the next multiple, so rounding down gains the most, and a plan can meet the limit."""
    assert sum(numerators) % denominator == denominator - 1
    assert any(sum(part) == denominator for size in (2, 3) for part in combinations(numerators, size))
