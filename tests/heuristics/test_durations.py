import numpy as np
import pytest
from cases import load

import routebound
from routebound.heuristics.problems.vrptw.rule import rule_for
from routebound.heuristics.search.insertion import best_position, insert
from routebound.heuristics.search.routes import ABSENT, Routes, empty_routes
from routebound.kernels.jit import kernel
from routebound.kernels.rng import Rng, seeded
from routebound.kernels.rule import Rule

CUSTOMERS = 10


@kernel
def priced(rule: Rule, routes: Routes, customer: int, position: int, rng: Rng) -> tuple[float, int]:
    """The route's cost after an insertion, and the work that it took to tell."""
    work = 0
    for _ in range(10):  # in case of a blink
        found, added, work = best_position(rule, routes, 0, customer, position, position, np.inf, rng)
        if found != ABSENT:
            return routes.cost[0] + added, work
    return np.inf, work


@kernel
def inserted(rule: Rule, routes: Routes, customer: int, position: int) -> float:
    insert(rule, routes, customer, 0, position)
    return routes.cost[0]


def case(rng, has_short_cuts, **limits):
    """Whole times, so that many routes meet a limit exactly."""
    places = rng.integers(0, 9, (CUSTOMERS + 1, 2))
    times = rng.integers(1, 25, (CUSTOMERS + 1,) * 2) if has_short_cuts else np.abs(places[:, None] - places).sum(2)
    np.fill_diagonal(times, 0)
    nodes = [{"window": [0, 400]}]
    for opens in rng.integers(0, 150, CUSTOMERS).tolist():
        nodes.append({"service": int(rng.integers(4)), "window": [opens, opens + int(rng.choice([25, 60, 200]))]})
    fleet = {"time_cost": float(rng.choice([0, 0.5])), "max_duration": int(rng.integers(70, 150)), **limits}
    matrices = {"distances": times.tolist(), "durations": times.tolist()}
    return load({"problem": "vrptw", "nodes": nodes, "fleet": fleet, **matrices})


def checked_cost(instance, route):
    verdict = routebound.check(instance.part(sorted(route), 1), [[sorted(route).index(stop) + 1 for stop in route]])
    return verdict.objective if verdict.valid else np.inf


@pytest.mark.parametrize(("has_short_cuts", "limits"), [(False, {}), (True, {}), (False, {"max_distance": 45})])
def test_insertions_are_priced_as_the_checker_prices_them(has_short_cuts, limits):
    rng, valid, invalid = np.random.default_rng(0), 0, 0
    for _ in range(12):
        instance = case(rng, has_short_cuts, **limits)
        rule, route = rule_for(instance), [1]
        routes = empty_routes((rule,), 1, CUSTOMERS, CUSTOMERS + 1)
        if inserted(rule, routes, 1, 0) == np.inf:
            continue
        for customer in range(2, CUSTOMERS + 1):
            options = [[*route[:position], customer, *route[position:]] for position in range(len(route) + 1)]
            costs = [checked_cost(instance, option) for option in options]
            for position, cost in enumerate(costs):
                found, work = priced(rule, routes, customer, position, seeded(position))
                assert found == pytest.approx(cost, abs=1e-5)
                assert has_short_cuts or limits or work <= 5  # one step, and no full drive
            valid, invalid = valid + np.isfinite(costs).sum(), invalid + np.isinf(costs).sum()
            if min(costs) < np.inf:
                position = int(np.argmin(costs))
                assert inserted(rule, routes, customer, position) == pytest.approx(min(costs), abs=1e-5)
                route = options[position]
    assert min(valid, invalid) > 50
