"""The Lagrangian bound on its own, against exhaustive search, and as the start of the route model."""

import math
import random
from functools import cache
from itertools import pairwise, permutations

import exhaustive
import numpy as np
import pytest
from cases import RANDOM, assert_honest, assert_proved, far_apart, load, random_extremes, random_vrptw, seeds
from countdown import Countdown
from hypothesis import given, settings
from shortcuts import always_ascend

import routebound
from routebound.instances.core.plan import Plan
from routebound.models.deadline import Deadline
from routebound.models.formulations.columns import Columns
from routebound.proofs.branch_price import prover as provers
from routebound.proofs.lagrangian.levels import Levels, levels_of
from routebound.proofs.lagrangian.ng_routes import NgRouteSubproblem
from routebound.proofs.lagrangian.parameters import LagrangianParameters
from routebound.proofs.lagrangian.paths import NgPaths
from routebound.proofs.lagrangian.subproblem import EXACT
from routebound.run.ledger import Run
from routebound.run.options import Options

plenty = settings(max_examples=max(100, settings().max_examples))


def finish(steps):
    try:
        while True:
            next(steps)
    except StopIteration as end:
        return end.value


def random_harsh(seed):
    data = random_extremes(4 * (seed // 4) + 1)  # never a tour
    return far_apart(random_vrptw(seed), seed) if seed % 3 == 0 else data


@pytest.fixture(autouse=True, scope="module")
def _ascent_at_any_size():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(provers, "TINY", 0)
        always_ascend(patch)
        yield


def alone(data, deadline=None, with_plan=False):
    run = Run(load(data), deadline or Deadline(), "auto")
    if with_plan:
        run.offer(Plan.of([customer] for customer in run.instance.customers))
    return run, None if run.proved else provers.BranchPriceProver(run, Options(time_limit=600))


@pytest.mark.parametrize("draw", [random_vrptw, random_harsh])
@plenty
@given(seed=seeds)
def test_an_exact_pass_misses_no_route_at_any_multipliers(draw, seed):
    data, rng = draw(seed), np.random.default_rng(seed)
    run = Run(load(data), Deadline(), "test")
    if run.proved:
        return
    nodes, legs = len(data["nodes"]), run.instance.least_leg_costs
    orders = (order for size in range(1, min(nodes, 7)) for order in permutations(range(1, nodes), size))
    costs = {order: cost for order in orders if (cost := exhaustive.route_cost(data, order)) < math.inf}
    scale = np.median([cost / len(route) for route, cost in costs.items()] or [1]) + 1e-3
    multipliers, gap = scale * rng.uniform(-0.5, 1.6, nodes), scale / 2
    for resource in levels_of(run.instance, *run.rules).values():
        subproblem = NgRouteSubproblem(np.array(legs), resource, Columns.of([]), 1e8)
        for stage in range(rng.integers(3)):
            subproblem.forbid_cycles(finish(subproblem.solve(multipliers, EXACT)).routes, stage)
        solution = finish(subproblem.solve(multipliers, EXACT))
        useful, margin = finish(subproblem.fix_arcs_by_reduced_cost(gap)), 1e-11 * scale * nodes
        found = solution.routes
        by_legs = found.leg_sums(legs[found.legs()]) - found.sums(multipliers)
        assert found.costs == pytest.approx(by_legs, rel=1e-9, abs=1e-9 * scale)
        for route, cost in costs.items():
            reduced = cost - multipliers[[0, *route]].sum()
            assert solution.least_reduced_costs[route[-1]] <= reduced + margin + 1e-14 * cost
            assert reduced > gap - margin or all(useful[leg] for leg in pairwise([0, *route, 0]))


ROUGH = LagrangianParameters(narrow_arcs=1, most_tolerance=4.0, ng_sizes=(2, 3), cycle_legs=(3, 5), pruning_cells=4)


@pytest.mark.parametrize("timed", [False, True])
@pytest.mark.parametrize(("seed", "parameters"), [*((seed, LagrangianParameters()) for seed in range(6)), (6, ROUGH)])
def test_with_many_arcs_its_shortcuts_leave_it_exact(seed, parameters, timed):
    """Enough customers for arcs to be sifted, and pruned by a narrow pass. The reference recurses over all ng-paths."""
    rng, size = random.Random(seed), 30
    nodes = [{"x": rng.uniform(0, 50), "y": rng.uniform(0, 50)} for _ in range(size + 1)]
    for node in nodes[1:]:
        node |= {"demand": rng.randint(2, 5), "service": 20} | (
            {"window": [opens := rng.choice([0, 0, 30, 60]), opens + rng.choice([75, 150])]} if timed else {}
        )
    nodes[0] |= {"window": [0, 170]} if timed else {}
    data = {"problem": "vrptw", "nodes": nodes, "fleet": {} if timed else {"capacity": 14}, "rounding": "up"}
    run = Run(load(data | {"costs": {"vehicle": seed % 2}}), Deadline(), "test")
    legs, (resource,) = np.array(run.instance.least_leg_costs), levels_of(run.instance, *run.rules).values()
    multipliers = np.array([0, *(rng.uniform(5, 25) for _ in range(size))])
    subproblem = NgRouteSubproblem(legs, resource, Columns.of([]), 1e8, parameters)
    subproblem.forbid_cycles(finish(subproblem.solve(multipliers, EXACT)).routes, 1)
    solution, uses = finish(subproblem.solve(multipliers, EXACT)), np.broadcast_to(resource.uses, legs.shape).tolist()
    memories = [frozenset(np.flatnonzero(row).tolist()) for row in subproblem.ng_sets]
    costs, gains, opens, closes = legs.tolist(), multipliers.tolist(), resource.opens.tolist(), resource.closes.tolist()

    @cache
    def home(node, level, barred):
        least = costs[node][0] if level + uses[node][0] <= closes[0] else math.inf
        for stop in range(1, size + 1):
            then = max(level + uses[node][stop], opens[stop])
            if stop not in barred and then <= closes[stop] and costs[node][stop] < math.inf:
                rest = home(stop, then, (barred | {node}) & memories[stop])
                least = min(least, costs[node][stop] - gains[stop] + rest)
        return least

    least = home(0, 0, frozenset())
    assert least < 0 and solution.least_reduced_costs[1:].min() == pytest.approx(least) == solution.routes.costs.min()


@pytest.mark.parametrize("draw", [*RANDOM.values(), random_harsh])
@given(seed=seeds)
def test_its_bound_is_valid_after_every_pass_and_the_proof_that_follows_is_right(draw, seed):
    run, prover = alone(data := draw(seed), with_plan=seed % 2)
    plans, best = exhaustive.best_by_vehicles(data), exhaustive.optimum(data)

    def check_bound():
        if best:
            least = plans[run.best.vehicles][0] if run.best and exhaustive.fewest_first(data) else best[0]
            assert run.bound <= least + max(min(1.1e-6 * least, 1.1e-3), 1e-12 * least) + 1e-12
        return False

    if prover:
        prover.work(until=check_bound)
    assert_honest(run.result(), data, relative=True)
    if draw is not random_harsh and data["problem"] != "mo-vrlptw":
        assert_proved(run.result(), data)


@pytest.mark.parametrize("problem", RANDOM)
@given(seed=seeds)
def test_a_deadline_at_any_pass_leaves_nothing_false(problem, seed):
    run, prover = alone(data := RANDOM[problem](seed), Countdown(seed % 1500), with_plan=seed % 2)
    if prover:
        prover.work(until=lambda: False)
    assert_honest(run.result(), data)


@pytest.mark.parametrize(
    ("problem", "within"), [("vrptw", 0.05), ("tdvrpm", 0.08), ("td-bo-vrptw", 0.06), ("2l-tdvrp", 0.15)]
)
def test_alone_it_comes_near_a_good_plan(problem, within):
    run = Run(routebound.generate(problem, customers=40), Deadline(), "test")
    run.offer(Plan(routebound.solve(run.instance, method="search", iterations=20_000).routes))
    prover = provers.BranchPriceProver(run, Options(time_limit=600))
    prover.work(until=lambda: not prover.ascends)
    result = run.result()
    assert (result.bound_source, result.notes, prover.is_root_lp_solved) == ("dual ascent", (), False)
    assert result.gap < within


def test_it_rules_out_arcs_and_starts_the_lp():
    run = Run(routebound.generate("vrptw", customers=40), Deadline(), "test")
    run.offer(Plan(routebound.solve(run.instance, method="search", iterations=20_000).routes))
    prover = provers.BranchPriceProver(run, Options(time_limit=600))
    prover.work(until=lambda: not prover.ascends)
    root = prover.tree.root
    assert root.allowed.sum() < 0.7 * np.isfinite(run.instance.least_leg_costs).sum()
    assert root.stability_centre.objective(prover.tree.quotas) == pytest.approx(root.bound, rel=2e-3)
    assert len(root.snapshot.columns.costs)


def test_it_keeps_within_a_small_memory_and_says_so():
    result = routebound.solve(routebound.generate("vrptw", customers=80), iterations=50, memory=1e-3)
    assert result.status == "feasible" and any("memory budget" in note for note in result.notes)


def test_routes_that_circle_among_customers_with_no_demand_never_reach_the_lp(monkeypatch):
    """Even this short ascent finds routes of hundreds of stops that keep the capacity."""
    short = LagrangianParameters(steps=4, most_rounds=1, levels=1024, useless_share=-1e6)
    monkeypatch.setattr(provers, "DEFAULT_PARAMETERS", short)
    rng = random.Random(0)
    nodes = [{"x": rng.uniform(0, 100), "y": rng.uniform(0, 100), "demand": rng.randint(500, 1500)} for _ in range(15)]
    nodes += [{"x": rng.uniform(0, 10), "y": rng.uniform(0, 10)} for _ in range(16)]
    _, prover = alone({"problem": "vrptw", "nodes": [{"x": 50, "y": 50}, *nodes], "fleet": {"capacity": 10_000}})
    prover.work(until=lambda: not prover.ascends)
    root = prover.tree.root
    assert root.stability_centre and root.snapshot.columns.sizes.max(initial=0) <= len(nodes)


def test_one_customer_who_uses_no_level_widens_the_limit_by_no_more_than_another_uses():
    uses = np.array([0, 0, 3, 4, 5])
    resource = Levels(uses[None], uses, np.full(5, 1000), np.ones(5))
    costs = np.where(np.eye(5), np.inf, 1.0)
    assert 1000 < NgPaths(costs, resource, 1e8, LagrangianParameters()).top_level <= 1005
