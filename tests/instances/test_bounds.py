import exhaustive
import pytest
from cases import EXACT, load, seeds
from hypothesis import given, settings

import routebound
from routebound.instances.core.bounds import degree_bound, fewest_vehicles
from routebound.instances.core.causes import why_infeasible


def on_a_line(*customers, depot=None, **fleet):
    nodes = [{"x": 0, "y": 0, **(depot or {})}, *({"x": 10, "y": 0} | customer for customer in customers)]
    return {"problem": "vrptw", "fleet": fleet, "nodes": nodes}


def with_edges(*pairs):
    edges = [{"from": i, "to": j, "length": 1, "speeds": [1]} for i, j in pairs]
    return {"problem": "tdvrpm", "periods": [0], "nodes": [{}, {}, {}], "edges": edges}


@pytest.mark.parametrize(
    ("data", "reason"),
    [
        (on_a_line({}, {"demand": 60}, capacity=50), "customer 2 needs 60, a vehicle carries 50"),
        (on_a_line({"window": [0, 8]}), "customer 1 cannot be reached before 10, and its window closes at 8"),
        (on_a_line({"window": [30, 40]}, depot={"window": [0, 35]}), "customer 1 has no way back in time"),
        (on_a_line(*[{"demand": 4}] * 3, capacity=5, vehicles=2), "need 12 in all, and it carries 10"),
        (on_a_line(*[{"demand": 3}] * 3, capacity=5, vehicles=2), "do not pack into fewer than 3 loads"),
        (on_a_line(*[{"window": [10, 12], "service": 5}] * 2, vehicles=1), "windows of customers 1, 2"),
        (with_edges((0, 1), (1, 0), (1, 2)), "customer 2 has no way back"),
        (with_edges((0, 1), (1, 0), (2, 0)), "customer 2 cannot be reached"),
    ],
)
def test_infeasibility_is_explained_in_routing_terms(data, reason):
    result = routebound.solve(load(data))
    assert (result.status, result.bound, result.routes) == ("infeasible", None, ())
    assert reason in result.reason


def test_a_window_that_only_a_detour_reaches_is_no_obstacle():
    data = {
        "problem": "vrptw",
        "nodes": [{}, {}, {"window": [0, 2]}],
        "distances": [[0, 1, 50], [1, 0, 1], [1, 1, 0]],
    }
    assert routebound.solve(load(data)).routes[0].customers == (1, 2)


@pytest.mark.parametrize("problem", EXACT)
@settings(max_examples=max(200, settings().max_examples))
@given(seeds)
def test_what_is_seen_at_a_glance_is_true(problem, seed):
    data = EXACT[problem](seed)
    instance, plans = load(data), exhaustive.best_by_vehicles(data)
    for vehicles, (cost, _) in plans.items():
        assert why_infeasible(instance) is None
        assert fewest_vehicles(instance) <= vehicles
        assert degree_bound(instance) - 1e-9 <= cost <= instance.most_cost + 1e-9
        if step := instance.cost_step:
            assert cost / step == pytest.approx(round(cost / step))
