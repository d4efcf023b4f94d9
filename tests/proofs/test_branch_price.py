"""Branch, cut and price against exhaustive search. Its thresholds are lowered so that tiny cases use all of it."""

import random

import pytest
from branching_cases import crowded
from cases import EXPECTED, RANDOM, assert_honest, assert_proved, load, optimum_of, seeds, stored
from countdown import Countdown
from hypothesis import given, settings
from shortcuts import set_schedule, weak_start, without_shortcuts

import routebound
from routebound.methods.choice import solve_by
from routebound.proofs.branch_price import prover
from routebound.run.options import Options


@pytest.mark.parametrize("solver", ["highs", "cbc"])
@pytest.mark.parametrize("problem", RANDOM)
@given(seeds)
def test_listing_all_routes_agrees_with_exhaustive_search(problem, solver, seed):
    data = RANDOM[problem](seed, 6)
    assert_proved(routebound.solve(load(data), solver=solver), data)


@pytest.mark.parametrize("problem", RANDOM)
@settings(max_examples=max(60, settings().max_examples))
@given(seeds)
def test_the_tree_agrees_with_exhaustive_search(problem, seed):
    data, rng = RANDOM[problem](seed, 7 if seed % 8 == 0 else 6), random.Random(seed)
    with without_shortcuts(rng):
        solver = "cbc" if rng.random() < 0.15 else "highs"
        assert_proved(routebound.solve(load(data), formulation="routes", solver=solver, **weak_start(rng)), data)


@pytest.mark.parametrize("problem", [key for key in RANDOM if key != "mo-vrlptw"])  # that has too many orders
@settings(max_examples=settings().max_examples * 3 // 5)
@given(seeds)
def test_the_tree_agrees_with_one_milp_over_all_routes(problem, seed):
    rng = random.Random(seed)
    instance = crowded(problem, rng)
    with pytest.MonkeyPatch.context() as patch:
        set_schedule(patch, tiny_customers=99)
        patch.setattr(prover, "TINY", 99)
        expected = routebound.solve(instance, time_limit=600)
    with without_shortcuts(rng):
        result = routebound.solve(instance, formulation="routes", time_limit=600, **weak_start(rng))
    assert result.status == expected.status != "feasible"
    assert result.objectives == pytest.approx(expected.objectives)
    assert not instance.fewest_vehicles_first or result.vehicles == expected.vehicles
    assert not result.notes


@pytest.mark.parametrize("problem", RANDOM)
@settings(max_examples=max(40, settings().max_examples))
@given(seeds)
def test_a_run_stopped_at_any_moment_claims_nothing_false(problem, seed):
    data, rng = RANDOM[problem](seed, 7 if seed % 8 == 0 else 6), random.Random(seed)
    options, instance = Options(time_limit=600, **weak_start(rng)), load(data)
    with without_shortcuts(rng):
        whole = Countdown(10**9)
        solve_by(whole, instance, "auto", None, options, None)
        for _ in range(4):
            stopped = Countdown(rng.randint(0, 10**9 - whole.looks))
            assert_honest(solve_by(stopped, instance, "auto", None, options, None), data)


@pytest.mark.parametrize("name", EXPECTED)
def test_auto_proves_the_multigraph_cases(name):
    result = routebound.solve(stored(name), time_limit=600)
    assert (result.status, result.stopped, result.objective) == ("optimal", "proved", optimum_of(name))


@pytest.mark.parametrize("options", [{"solver": "cbc"}, {"workers": 2}, {"warm_start": "tabu"}], ids=str)
def test_other_options_prove_the_same(options):
    result = routebound.solve(stored("multigraph-20"), formulation="routes", time_limit=600, **options)
    assert (result.status, result.objective) == ("optimal", optimum_of("multigraph-20"))
    assert result.warm_start.accepted


def test_every_bound_on_the_way_is_valid():
    seen = []
    routebound.solve(stored("multigraph-35"), iterations=100, time_limit=600, progress=seen.append)
    bounds = [progress.bound for progress in seen if progress.vehicles == 8]
    assert bounds[0] < bounds[-1] <= EXPECTED["multigraph-35"]["objectives"][0] + 1e-6


def test_too_little_memory_weakens_the_bound_and_the_run_goes_on():
    result = routebound.solve(stored("multigraph-20"), memory=1e-5, time_limit=5)
    assert (result.status, result.objective) == ("feasible", optimum_of("multigraph-20"))
    assert 0 < result.bound < result.objective
    assert "memory budget" in result.notes[0]


def test_the_route_model_proves_what_no_simple_cause_shows():
    # Any two of these fit on a vehicle, but no edge joins them.
    edges = [{"from": i, "to": j, "length": 1, "speeds": [1]} for c in range(1, 13) for i, j in ((0, c), (c, 0))]
    data = {"problem": "tdvrpm", "periods": [0], "nodes": [{}] * 13, "edges": edges}
    assert routebound.solve(load(data | {"fleet": {"vehicles": 11}})).status == "infeasible"
    result = routebound.solve(load(data))
    assert (result.status, result.vehicles, result.vehicles_bound) == ("optimal", 12, 12)


def test_workers_search_side_by_side_and_repeat():
    instance = routebound.generate("vrptw", customers=60)
    gains = []
    for seed in range(4):
        one, two, again = (
            routebound.solve(instance, method="search", iterations=300, seed=seed, workers=n) for n in (1, 3, 3)
        )
        assert two.routes == again.routes
        gains.append(one.objective - two.objective)
    assert min(gains) >= 0 < max(gains)
