import math

import numpy as np
import pytest
from cases import EXACT, assert_honest, load, seeds
from hypothesis import given, settings

import routebound
from routebound.heuristics.problems.lfvrptw.anneal import anneal
from routebound.heuristics.problems.lfvrptw.focus import Focus
from routebound.heuristics.problems.lfvrptw.visits import CURRENT
from routebound.heuristics.problems.lfvrptw.world import world_of
from routebound.instances.core.checker import check_plan
from routebound.instances.core.plan import Plan
from routebound.methods import search
from routebound.methods.recombination import SharedPool
from routebound.models.deadline import Deadline
from routebound.models.formulations.columns import Columns
from routebound.models.problems.lfvrptw.timetable import with_best_times
from routebound.problems.table import PROBLEMS
from routebound.run.ledger import Run


def rough_plan(instance, iterations=30):
    result = routebound.solve(instance, method="search", iterations=iterations)
    return routebound.check(instance, result)


@pytest.mark.parametrize("problem", EXACT)
@settings(max_examples=settings().max_examples // 2)
@given(seeds)
def test_decompose_claims_nothing_that_exhaustive_search_denies(problem, seed):
    data = EXACT[problem](seed, 6)
    assert_honest(routebound.solve(load(data), method="decompose", iterations=300), data)


@pytest.mark.parametrize("problem", EXACT)
def test_a_group_is_a_valid_part_of_the_plan_and_goes_back_unchanged(problem):
    instance = routebound.generate(problem, customers=60)
    plan, cutter = rough_plan(instance, 3000), PROBLEMS[problem].kernels().cutter(instance, 0)
    for size in (10, 20, 30):
        group = cutter.cut(plan, size, np.zeros(61, bool))
        part = check_plan(group.instance, group.start)
        assert part.valid and len(group.customers) < 60
        if problem != "tsptw":
            own = [route.cost for route in plan.routes if route.customers[0] in group.customers]
            assert part.objective == pytest.approx(sum(own))
        again = check_plan(instance, cutter.put_back(plan, group, part.routes))
        assert again.valid and again.objective == pytest.approx(plan.objective)


@pytest.mark.parametrize("problem", ["vrptw", "td-bo-vrptw"])
def test_groups_improve_a_start_and_repeat(problem):
    instance = routebound.generate(problem, customers=45)
    start = rough_plan(instance, 1)
    how = {"method": "decompose", "start": start, "iterations": 2}
    first, again = (routebound.solve(instance, **how) for _ in range(2))
    assert first.objective < start.objective and first.routes == again.routes


def test_a_stretch_of_a_tour_is_put_into_its_best_order():
    instance = load(routebound.generate("tsptw", customers=80).to_dict() | {"costs": {"distance": 1, "time": 0}})
    best = routebound.solve(instance)
    tour = list(best.routes[0].customers)
    swapped = (routebound.check(instance, [tour[:k] + tour[k : k + 2][::-1] + tour[k + 2 :]]) for k in range(79))
    start = max((plan for plan in swapped if plan.valid), key=lambda plan: plan.objective)
    result = routebound.solve(instance, method="decompose", start=start, iterations=1)
    assert start.objective > result.objective == pytest.approx(best.objective)


def test_the_route_model_joins_the_better_halves_of_two_plans():
    spots = [(0, 0), *((side * x, y) for side in (1, -1) for x, y in ((10, 9), (11, 9), (10, -9), (11, -9)))]
    nodes = [{"x": x, "y": y, "demand": int(x != 0)} for x, y in spots]
    instance = load({"problem": "vrptw", "fleet": {"capacity": 2}, "nodes": nodes})
    plans = [
        routebound.check(instance, p) for p in ([[1, 2], [3, 4], [5, 7], [6, 8]], [[1, 3], [2, 4], [5, 6], [7, 8]])
    ]
    run = Run(instance, Deadline(), "test")
    run.offer(Plan(plans[0].routes))
    pool = SharedPool(run, "highs", pool_routes_per_node=40, model_routes_per_node=3)
    pool.add(Columns.of_plan(instance, Plan(plans[1].routes)))
    pool.recombine(Deadline(), run.offer)
    assert sorted(route.customers for route in run.best.routes) == [(1, 2), (3, 4), (5, 6), (7, 8)]


def test_with_a_weight_on_the_heaviest_load_no_group_proves_the_whole():
    instance = routebound.generate("2l-tdvrp", customers=10)
    result = routebound.solve(instance, method="decompose", weights=(1, 50), iterations=3)
    assert result.bound <= routebound.solve(instance, weights=(1, 50)).objective <= result.objective


@pytest.mark.parametrize("method", ["decompose", "auto"])
def test_two_workers_share_a_large_instance(method):
    instance = routebound.generate("vrptw", customers=160)
    result = routebound.solve(instance, method=method, workers=2, time_limit=2)
    assert routebound.check(instance, result).valid and not result.notes


def test_the_iterations_of_all_workers_are_counted():
    instance = routebound.generate("vrptw", customers=40)
    assert routebound.solve(instance, method="search", workers=2, iterations=500).iterations == 1000


@pytest.mark.parametrize("seed", range(2))
def test_a_truck_and_its_bikes_can_be_searched_while_the_other_transfers_stay(seed):
    instance = routebound.generate("lfvrptw", customers=260, seed=seed)
    plan = Plan(rough_plan(instance, 16_000).routes)
    focus = Focus(world_of(instance), plan, 0, 60, np.random.default_rng(seed))
    assert focus.size < 200 and focus.world.first_pin <= focus.world.customers  # something is pinned
    assert anneal(focus.world, focus.search, 300, 10**9, 1.0)[1] < math.inf
    changed = focus.whole_plan(CURRENT)
    served = sorted(stop.place for route in changed.routes for stop in route.stops if stop.action == "serve")
    assert served == list(instance.customers)
    assert check_plan(instance, with_best_times(instance, changed, "highs", Deadline(), afresh=True)).valid


def test_decompose_re_searches_trucks_and_repeats():
    instance = routebound.generate("lfvrptw", customers=220)
    first, again = (routebound.solve(instance, method="decompose", iterations=5000) for _ in range(2))
    assert first.routes == again.routes and not first.notes and first.stopped == "iterations"


def test_a_long_tour_is_searched_in_stretches_at_its_true_cost():
    instance = routebound.generate("tsptw", customers=200)
    result = routebound.solve(instance, method="search", iterations=60_000)
    assert not result.notes and result.objective < 1.01 * routebound.solve(instance).objective


@pytest.mark.parametrize("how", [{}, {"method": "decompose", "iterations": 200}])
def test_a_large_instance_with_no_plan_still_reaches_the_proof(how, monkeypatch):
    """A vehicle has time for two customers, and any two can share one."""
    monkeypatch.setattr(search, "PARAMETERS", search.SearcherParameters(first_plan_effort=10, fair_effort=1))
    stops = [{"x": 1 + c % 12 * 3, "y": c / 100 + c // 12 * 3, "service": 100, "window": [0, 185]} for c in range(135)]
    data = {"problem": "vrptw", "fleet": {"vehicles": 60}, "nodes": [{"x": 0, "y": 0, "window": [0, 1000]}, *stops]}
    assert routebound.solve(load(data), time_limit=600, **how).status == "infeasible"
