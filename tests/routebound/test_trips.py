"""Trips, release times, shipments, and vehicles that drive differently: each method against exhaustive search."""

import math
import random
from itertools import permutations

import exhaustive
import numpy as np
import pytest
from cases import load, seeds
from countdown import Countdown
from fleets import MIXED, least_costs, optimum, random_fleet, route_objectives, true_front, types_of, with_resources
from hypothesis import given, settings
from reloads import with_new_rules
from shortcuts import always_ascend, random_relaxation, weak_start, without_shortcuts

import routebound
from routebound.heuristics.groups.cutter import RouteGroups
from routebound.heuristics.problems.vrptw.rule import rule_for
from routebound.instances.core.bounds import fewest_by_hours
from routebound.instances.core.plan import Plan, Route
from routebound.instances.problems.vrptw.single_trips import single_trips
from routebound.kernels.driving import driven
from routebound.kernels.rule import rules_of
from routebound.methods.choice import solve_by
from routebound.methods.recombination import SharedPool
from routebound.models.deadline import Deadline
from routebound.models.formulations.columns import Columns
from routebound.run.ledger import Run
from routebound.run.options import Options

MANY = settings(max_examples=2 * settings().max_examples)


def random_case(seed, problem="vrptw", rules=None, most=6):
    data = random_fleet(problem, seed, most if problem == "vrptw" else 5)
    data = with_resources(data, seed) if seed % 4 == 0 else data
    return with_new_rules(data, seed, rules)


def assert_honest(result, data):
    costs, best = least_costs(data), optimum(data)
    assert not any("beats" in note or "rejected" in note for note in result.notes), result.notes
    if best is None:
        assert result.status in ("infeasible", "unknown")
        return
    assert result.status != "infeasible"
    if exhaustive.fewest_first(data):
        assert result.vehicles_bound <= min(costs)
        best = costs[result.vehicles] if result.objectives else min(costs.values())
    assert result.bound <= best + 1e-5 * (1 + best)
    assert not result.objectives or result.objective >= best - 1e-5 * (1 + best)


def assert_proved(result, data):
    assert_honest(result, data)
    best = optimum(data)
    assert result.status == ("infeasible" if best is None else "optimal"), result
    assert best is None or result.objective == pytest.approx(best, abs=1e-4)


@MANY
@given(seeds)
def test_the_rule_prices_each_route_as_its_best_ways_do(seed):
    data = random_case(seed, most=5)
    instance = load(data)
    routes = [route for size in (1, 2, 3, 4) for route in permutations(instance.customers, size)]
    for own, rule in zip(types_of(data), rules_of(instance, rule_for), strict=True):
        if min(own.get("vehicles") or 0, 1) == 0 and own.get("vehicles") is not None:
            continue
        columns = driven(rule, Columns.of(routes))
        fits = (columns.sums(instance.demand) <= rule.network.capacity) & (columns.costs < rule.network.forbidden)
        expected = [(route_objectives(data, own, route) or [math.inf])[0] for route in routes]
        assert np.where(fits, columns.costs, np.inf) == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize("problem", MIXED)
@given(seed=seeds)
def test_auto_proves_the_optimum(problem, seed):
    data = random_case(seed, problem)
    assert_proved(routebound.solve(load(data), time_limit=600), data)


@pytest.mark.parametrize(
    ("problem", "rules"),
    [
        *((problem, None) for problem in MIXED),
        ("vrptw", ["trips", "releases"]),
        ("vrptw", ["shipments"]),
        ("vrptw", ["trips", "releases", "shipments", "any end"]),
    ],
)
@given(seed=seeds)
def test_branch_and_price_alone_proves_the_optimum(problem, rules, seed):
    data = random_case(seed, problem, rules)
    with without_shortcuts(random.Random(seed)):
        assert_proved(routebound.solve(load(data), formulation="routes", warm_start=False, time_limit=600), data)


@given(seeds)
def test_a_depot_that_closes_binds_where_nothing_else_has_a_deadline(seed):
    rng = random.Random(seed)
    data = random_case(seed, rules=rng.choice([["trips"], ["trips", "releases"], ["any end"]]))
    for node in data["nodes"]:
        node["window"] = [0, None]
    data["nodes"][0]["window"] = [0, rng.choice([20, 40, 70])]
    for own in (data["fleet"], *data["fleet"].get("types", ())):
        own.pop("shift", None)
        own["end"] = own.get("end") if own.get("end") == "any" else None
    with without_shortcuts(rng):
        assert_proved(routebound.solve(load(data), formulation="routes", warm_start=False, time_limit=600), data)


@given(seeds)
def test_dual_ascent_keeps_the_optimum(seed):
    rng = random.Random(seed)
    data = random_case(seed, rules=rng.sample(["releases", "shipments", "any end", "fewest", "profiles"], 3))
    with without_shortcuts(rng), pytest.MonkeyPatch.context() as patch:
        always_ascend(patch)
        patch.setattr("routebound.proofs.branch_price.prover.DEFAULT_PARAMETERS", random_relaxation(rng))
        assert_proved(routebound.solve(load(data), formulation="routes", time_limit=600, **weak_start(rng)), data)


def test_too_few_trips_are_given_as_the_reason():
    nodes = [{"x": 0, "y": 0}, *({"x": k, "y": 7 * k % 5, "demand": 6} for k in range(1, 11))]
    fleet = {"vehicles": 3, "capacity": 10, "max_trips": 3}
    result = routebound.solve(load({"problem": "vrptw", "nodes": nodes, "fleet": fleet}), time_limit=600, iterations=9)
    assert result.status == "infeasible"
    assert "none is proved impossible" not in result.reason


def test_a_group_takes_a_shipment_whole_even_if_it_is_left_out():
    rng = random.Random(1)
    nodes = [{"x": rng.randint(0, 100), "y": rng.randint(0, 100)} | ({"prize": 40} if k % 2 else {}) for k in range(81)]
    shipments = [{"pickup": k, "delivery": k + 1, "amount": 4} for k in range(1, 81, 2)]
    instance = load({"problem": "vrptw", "nodes": nodes, "fleet": {"max_stops": 6}, "shipments": shipments})
    plan = routebound.check(instance, routebound.solve(instance, method="search", iterations=300))
    cutter = RouteGroups(instance, 0)
    assert plan.unserved
    for _ in range(5):
        inside = set(cutter.cut(plan, 20, np.zeros(81, bool)).customers)
        assert all((pickup in inside) == (delivery in inside) for pickup, delivery, _ in instance.shipments)


def test_the_shared_pool_keeps_routes_that_carry_several_loads():
    nodes = [{"x": k, "y": 7 * k % 5, "demand": 6 * (k > 0)} for k in range(5)]
    instance = load({"problem": "vrptw", "nodes": nodes, "fleet": {"capacity": 10, "max_trips": 2}})
    run = Run(instance, Deadline(), "decompose")
    run.offer(Plan(tuple(Route((customer,)) for customer in instance.customers)))
    pool = SharedPool(run, "highs", 40, 3)
    pool.add(driven(run.rules[0], Columns.of([(1, 2), (3, 4)])))
    assert sorted(pool.best_routes().sizes)[-2:] == [2, 2]


@MANY
@given(seeds)
def test_the_search_alone_claims_nothing_false(seed):
    data = random_case(seed)
    assert_honest(routebound.solve(load(data), method="search", iterations=300), data)


def test_the_search_alone_finds_nearly_every_optimum():
    cases = [data for data in map(random_case, range(120)) if optimum(data) is not None]
    results = [routebound.solve(load(data), method="search", iterations=3000) for data in cases]
    missed = [k for k, data in enumerate(cases) if results[k].objective != pytest.approx(optimum(data), abs=1e-4)]
    assert len(cases) > 40
    assert len(missed) <= len(cases) // 20, missed


@pytest.mark.parametrize("problem", ["vrptw", "tdvrpm"])
@given(seed=seeds)
def test_the_working_hours_never_ask_for_too_many_vehicles(problem, seed):
    data, rng = random_case(seed, problem), random.Random(seed)
    for node in data["nodes"]:
        node |= {"window": [0, 120]} | ({"service": rng.choice([10, 25, 40])} if "demand" in node else {})
    assert fewest_by_hours(load(data)) <= min(least_costs(data), default=math.inf)


def test_the_working_hours_rule_out_fewer_vehicles():
    nodes = [{"x": 0, "y": 0, "window": [0, 100]}, *({"x": 1, "y": k, "service": 30} for k in range(7))]
    instance = load({"problem": "vrptw", "nodes": nodes, "costs": {"fewest_vehicles_first": True}})
    assert routebound.solve(instance, method="search", iterations=1).vehicles_bound == 3


@given(seeds)
def test_single_trips_are_a_relaxation(seed):
    data = random_case(seed, rules=["trips", *random.Random(seed).sample(["releases", "shipments", "any end"], 2)])
    instance = load(data)
    if optimum(data) is None or not (relaxation := single_trips(instance)):
        return
    plan = routebound.solve(instance, time_limit=600)
    there = routebound.check(relaxation.instance, relaxation.plan_there(plan).routes)
    assert there.valid, there
    assert there.objective + relaxation.cost_beside <= plan.objective + 1e-5


@given(seeds)
def test_auto_claims_nothing_false_wherever_it_is_stopped(seed):
    data, rng = random_case(seed, rules=["trips", "releases", *["shipments"] * (seed % 2)]), random.Random(seed)
    arguments = load(data), "auto", None, Options(time_limit=600, iterations=rng.choice([1, 20])), None
    with without_shortcuts(random.Random(seed)):
        solve_by(whole := Countdown(10**9), *arguments)
        assert_honest(solve_by(Countdown(rng.randint(0, 10**9 - whole.looks)), *arguments), data)


@pytest.mark.parametrize("balance", ["load", "duration", "distance"])
@settings(max_examples=max(5, settings().max_examples // 4))
@given(seed=seeds)
def test_balance_takes_these_rules(balance, seed):
    data = random_case(seed, most=4)
    front = routebound.front(load(data), balance=balance, time_limit=600)
    assert front.complete
    found = np.array([point.objectives for point in front.front]).reshape(-1, 2)
    assert found == pytest.approx(np.array(true_front(data, balance)).reshape(-1, 2), abs=1e-4)
