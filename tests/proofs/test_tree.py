"""What the two trees share: the order of subproblems, strong branching, the live LP and the interface of rows."""

import math
import pickle
import random
from dataclasses import dataclass, replace
from itertools import islice, product

import numpy as np
import pytest
from cases import load, seeds
from hypothesis import given
from shortcuts import tune

from routebound.models.deadline import Deadline
from routebound.models.formulations.columns import Columns
from routebound.models.solvers.lp import LinearProgram, LpFailedError, lp_solver
from routebound.models.solvers.lp_solvers import LP_SOLVERS
from routebound.proofs.branch_price.master import Master
from routebound.proofs.branch_price.prover import BranchPriceProver
from routebound.proofs.branch_price.rows import Duals
from routebound.proofs.branching import strong_branch
from routebound.proofs.cuts.arc_rows import ArcRow, WeightedRow
from routebound.proofs.cuts.capacity import CapacityCut
from routebound.proofs.cuts.rank_one import SubsetRow
from routebound.proofs.cuts.rows import coefficients, flags
from routebound.proofs.labelling.subsets import Subset
from routebound.proofs.sharing import LoanFailedError
from routebound.proofs.tree import BestFirstTree
from routebound.run.ledger import Run
from routebound.run.options import Options

DEPTH = 8


def finish(steps):
    while True:
        try:
            next(steps)
        except StopIteration as end:
            return end.value


@dataclass
class Prefix:
    choices: tuple = ()
    bound: float = 0.0
    bytes = 1


class CheapestPath(BestFirstTree):
    """From the root to a leaf of a binary tree, in which each step has a cost."""

    def __init__(self, costs, memory, newest_first):
        super().__init__(Prefix(), memory, newest_first)
        self.costs = costs
        self.best = math.inf
        self.most_open = 0
        self.leaves = None  # if it is a set, it gets every leaf, and nothing is pruned

    def target(self):
        return self.best

    def _solve(self, prefix):
        yield
        self.most_open = max(self.most_open, len(self._open))
        if len(prefix.choices) == DEPTH:
            if self.leaves is None:
                self.best = min(self.best, prefix.bound)
            else:
                self.leaves.add(prefix.choices)
            return []
        longer = [(*prefix.choices, side) for side in (0, 1)]
        return [Prefix(choices, prefix.bound + self.costs[choices]) for choices in longer]


def random_paths(rng):
    """The costs of the steps, and that of the cheapest path."""
    costs = {path: rng.randint(5, 7) for size in range(1, DEPTH + 1) for path in product((0, 1), repeat=size)}
    return costs, min(sum(costs[leaf[: k + 1]] for k in range(DEPTH)) for leaf in product((0, 1), repeat=DEPTH))


@pytest.mark.parametrize("newest_first", [False, True])
@pytest.mark.parametrize("memory", [0, 5, math.inf])
@given(seed=seeds)
def test_the_bound_is_valid_at_every_step_and_memory_is_kept_to(memory, newest_first, seed):
    costs, optimum = random_paths(random.Random(seed))
    tree = CheapestPath(costs, memory, newest_first)
    bounds = [tree.bound for _ in tree.explore()]
    assert bounds == sorted(bounds)
    assert (bounds[-1], tree.best, tree.is_closed) == (optimum, optimum, True)
    assert tree.most_open <= memory + DEPTH + 1


class Borrowed:
    """Another tree explores the part for a few steps, and may give up on what it has in hand, or fail."""

    def __init__(self, lender, part, rng):
        self.lender, self.part, self.rng = lender, part, rng

    def done(self):
        return self.rng.random() < 0.5

    def result(self):
        if self.rng.random() < 0.1:
            raise LoanFailedError
        tree = CheapestPath(self.lender.costs, math.inf, False)
        tree.leaves = self.lender.leaves
        tree.go_on_from(self.part)
        list(islice(tree.explore(), self.rng.randrange(12)))
        if tree._active and self.rng.random() < 0.2:
            tree._abandon(tree._active)
            tree._active = None
        return tree.remainder()


@given(seeds)
def test_each_leaf_is_reached_whatever_is_lent_lost_or_stored(seed):
    rng = random.Random(seed)
    costs, _ = random_paths(rng)
    leaves, part = set(), None
    while part is None or part.open or part.abandoned:
        tree = CheapestPath(costs, math.inf, False)
        tree.leaves = leaves
        if part:
            tree.go_on_from(part)
        for _ in islice(tree.explore(), rng.randrange(200)):
            tree.lend(lambda lent, tree=tree: Borrowed(tree, lent, rng) if rng.random() < 0.2 else None)
            tree.collect_loans()
        part = tree.remainder()
        assert tree.bound == min((each.bound for each in part.open), default=math.inf)
    assert len(leaves) == 2**DEPTH


def test_a_part_that_was_pruned_by_a_plan_we_lack_caps_the_bound():
    costs, optimum = random_paths(random.Random(0))
    other, tree = (CheapestPath(costs, math.inf, False) for _ in range(2))
    list(other.explore())
    tree.best = optimum + 3
    tree.go_on_from(other.remainder())
    list(tree.explore())
    assert (tree.bound, tree.is_closed) == (optimum, False)


def test_strong_branching_takes_the_greatest_product_and_spares_hopeless_trials():
    values = {"a": 10.0, "b": 90.0, "c": 14.0, "d": 13.0, "e": 11.0, "f": 99.0}
    tried = []

    def objective_with(branch):
        yield
        tried.append(branch)
        return values[branch]

    assert finish(strong_branch([("a", "b"), ("c", "d"), ("e", "f")], objective_with, 10.0, 10.0)) == ("c", "d")
    assert "f" not in tried  # a gain counts up to the gap, so 0.1 x 1 cannot beat 0.4 x 0.3


def test_solvers_that_pyomo_drives_leave_the_live_lp_to_highs():
    assert [lp_solver(name) for name in ("highs", "cbc", "scip", "gurobi")] == ["highs", "cbc", "highs", "highs"]


@pytest.mark.parametrize("solver", LP_SOLVERS)
def test_a_live_lp_follows_its_changes(solver):
    lp, deadline = LinearProgram(solver, largest_cost=3e-3), Deadline()
    lp.add_columns(np.array([1e-3, 3e-3]), np.zeros((0, 2)))
    lp.add_rows(np.array([-np.inf, 4.0]), np.array([np.inf, np.inf]), np.array([[1.0, 0.0], [1.0, 1.0]]))
    solution = lp.solve(deadline)
    assert (solution.objective, *solution.duals) == pytest.approx((4e-3, 0, 1e-3))
    lp.set_row_limits(0, -np.inf, 1.0)
    solution = lp.estimate(deadline, pivots=10)
    assert (solution.objective, *solution.duals) == pytest.approx((10e-3, -2e-3, 3e-3))
    lp.set_row_limits(0, -np.inf, np.inf)
    lp.close_columns(np.array([True, False]))
    assert lp.solve(deadline).values == pytest.approx([0, 4])


@pytest.mark.parametrize("solver", LP_SOLVERS)
def test_a_row_or_column_that_the_solver_refuses_fails_the_lp(solver):
    lp, one = LinearProgram(solver, largest_cost=1.0), np.ones(1)
    lp.add_rows(one, one, np.zeros((1, 0)))
    lp.add_columns(one, np.array([[1e-12]]))  # which is only rounded to 0
    with pytest.raises(LpFailedError):
        lp.add_rows(one, one, np.array([[1e18]]))
    with pytest.raises(LpFailedError):
        lp.add_columns(one, np.array([[1e18]]))


@given(seeds)
def test_pricing_pays_each_dual_times_the_coefficient_that_the_master_has(seed):
    rng, nodes = np.random.default_rng(seed), 7
    routes = [rng.integers(1, nodes, rng.integers(1, 8)).tolist() for _ in range(30)]
    columns = Columns.of(routes, rng.random(30), rng.integers(0, 2, 30))

    def some():
        return np.append(False, rng.random(nodes - 1) < 0.5)

    members = flags(nodes, [1, 2, 3])
    rows = [
        SubsetRow(subset=Subset(members * [0, 3, 2, 2, 0, 0, 0], 5, members | some(), np.arange(0, 49, 3)), upper=1.0),
        ArcRow(tails=~some(), heads=some(), kinds=(1,), upper=1.0),
        CapacityCut.of(some(), 2.0),
        WeightedRow(arcs=np.sort(rng.permutation(nodes**2)[:20]), weights=rng.normal(size=20), upper=1.0),
        SubsetRow(subset=Subset(1 * flags(nodes, [4, 5]), 2, np.ones(nodes, bool), counts_odd=True), upper=0.0),
    ]
    of_rows = rng.random(len(rows)) * [-1, -1, 1, -1, -1]
    duals = Duals(np.append(0.0, rng.normal(size=nodes - 1)), dict(zip(rows, of_rows, strict=True)))
    expected = columns.reduced_costs(duals.customers) - of_rows @ coefficients(rows, columns, nodes)
    assert duals.on_arcs(np.ones((2, nodes, nodes), bool)).reduced_costs(columns) == pytest.approx(expected)


def test_an_open_subproblem_can_be_pickled_and_solved_elsewhere(monkeypatch):
    rng = random.Random(0)
    nodes = [{"x": rng.random(), "y": rng.random(), "demand": rng.randint(1, 9) * bool(k)} for k in range(13)]
    run = Run(load({"problem": "vrptw", "nodes": nodes, "fleet": {"capacity": 20}}), Deadline(), "auto")
    no_cuts = replace(BranchPriceProver.parameters.cuts, capacity_cuts_per_round=0, most_rank_one_cuts=0)
    tune(monkeypatch, cuts=no_cuts, most_routes=0, most_routes_before_branching=0)
    prover = BranchPriceProver(run, Options(time_limit=600))
    prover.work(until=lambda: bool(prover.tree and prover.tree._open))
    subproblem = next(iter(prover.tree._open.values()))
    copy = pickle.loads(pickle.dumps(subproblem))
    masters = [Master(prover.tree.quotas, "highs", 100.0, each.snapshot, Deadline()) for each in (subproblem, copy)]
    here, there = (finish(master.solve()) for master in masters)
    assert copy.snapshot.basis.native.valid
    assert (there.objective, there.weights.tolist()) == (here.objective, here.weights.tolist())
