import math
import random

import exhaustive
import pytest
from cases import EXACT, EXPECTED, load, optimum_of, seeds, stored
from hypothesis import given

import routebound

LINE = load(
    {
        "problem": "vrptw",
        "fleet": {"vehicles": 2, "capacity": 10},
        "nodes": [
            {"x": 0, "y": 0, "window": [0, 40]},
            {"x": 5, "y": 0, "demand": 4, "service": 1, "window": [0, 12]},
            {"x": 10, "y": 0, "demand": 5, "service": 1, "window": [15, 30], "name": "Mill"},
            {"x": -5, "y": 0, "demand": 3},
        ],
    }
)


def faults(instance, plan):
    return [(v.kind, v.route, v.customer, v.amount) for v in routebound.check(instance, plan).violations]


@pytest.mark.parametrize("name", EXPECTED)
def test_known_plans_cost_what_is_expected(name):
    verdict = routebound.check(stored(name), EXPECTED[name])
    assert verdict.valid
    assert verdict.objective == optimum_of(name)


def test_times_are_worked_out():
    route = routebound.check(LINE, [[1, 2], [3]]).routes[0]
    assert (route.arrivals, route.starts, route.return_time, route.demand) == ((5, 11), (5, 15), 26, 9)


@pytest.mark.parametrize(
    ("plan", "expected"),
    [
        ([[1, 2], [], [3]], []),
        ([[1, 2, 3]], [("capacity", 1, None, 2)]),
        ([[3], [2, 1]], [("late", 2, 1, 9)]),
        ([[1, 2]], [("unserved", None, 3, None)]),
        ([[1, 2], [1, 3]], [("repeated", 2, 1, None)]),
        ([[1, 2], [3, 0, 9]], [("unknown_customer", 2, 0, None), ("unknown_customer", 2, 9, None)]),
        ([[1], [2], [3]], [("fleet", None, None, 1)]),
        ([{"customers": [1, 2], "starts": [6, 20]}, [3]], []),
        ([{"customers": [1, 2], "starts": [5, 30]}, [3]], [("late", 1, None, 1)]),
        ([{"customers": [1, 2], "starts": [5, 11]}, [3]], [("timing", 1, 2, 4)]),
        ([{"customers": [1, 2], "starts": [5]}, [3]], [("timing", 1, None, None)]),
        ([{"customers": [1, 2], "departure": 8}, [3]], [("late", 1, 1, 1)]),
        ([{"customers": [1, 2], "departure": -1}, [3]], [("timing", 1, None, 1)]),
    ],
)
def test_each_violation_has_its_route_customer_and_amount(plan, expected):
    assert faults(LINE, plan) == expected


def test_an_invalid_plan_has_a_cost_and_all_its_violations():
    verdict = routebound.check(LINE, [[2, 1, 3]])
    assert verdict.objectives == (30,)
    assert [str(violation) for violation in verdict.violations] == [
        "route 1: carries 12, 2 over the capacity of 10",
        "route 1: serves customer 1 at 21, 9 after its window closes at 12",
    ]


@pytest.mark.parametrize(("closes", "valid"), [(5 - 5e-7, True), (5 - 5e-6, False)])
def test_a_limit_holds_within_a_millionth(closes, valid):
    data = {"problem": "vrptw", "nodes": [{"x": 0, "y": 0}, {"x": 3, "y": 4, "window": [0, closes]}]}
    assert routebound.check(load(data), [[1]]).valid == valid


def test_named_edges_are_driven_and_checked():
    ends = [(0, 1, 10), (0, 1, 4), (1, 2, 1), (2, 0, 2)]
    edges = [{"from": i, "to": j, "length": length, "speeds": [1]} for i, j, length in ends]
    instance = load({"problem": "tdvrpm", "periods": [0], "nodes": [{}, {}, {}], "edges": edges})
    assert routebound.check(instance, [[1, 2]]).routes[0].edges == (1, 2, 3)
    assert routebound.check(instance, [{"customers": [1, 2], "edges": [0, 2, 3]}]).objective == 13
    assert faults(instance, [{"customers": [1, 2], "edges": [1, 3, 3]}]) == [("edge", 1, 2, None)]
    assert faults(instance, [{"customers": [1, 2], "edges": [1]}]) == [("edge", 1, None, None)]
    assert faults(instance, [{"customers": [1, 2], "starts": [4, 6]}]) == [("timing", 1, 2, 1)]
    assert [kind for kind, *_ in faults(instance, [[2, 1]])] == ["no_edge"] * 3


@pytest.mark.parametrize("problem", EXACT)
@given(seeds)
def test_the_checker_agrees_with_an_independent_pricing(problem, seed):
    data, rng = EXACT[problem](seed), random.Random(seed)
    for _ in range(20):
        routes = [[] for _ in range(rng.randint(1, 4))]
        for customer in rng.sample(range(1, len(data["nodes"])), len(data["nodes"]) - 1):
            rng.choice(routes).append(customer)
        routes = [route for route in routes if route]
        cost = sum(exhaustive.route_cost(data, route) for route in routes)
        verdict = routebound.check(load(data), routes)
        idle = data["fleet"].get("vehicles", 99) - len(routes)
        assert verdict.valid == (
            cost < math.inf and (idle == 0 or (idle > 0 and exhaustive.idle_vehicles_allowed(data)))
        )
        assert cost == math.inf or verdict.objective == pytest.approx(cost)
