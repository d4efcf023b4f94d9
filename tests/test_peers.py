import runpy
from pathlib import Path

import pytest
import pyvrp
from cases import load

import routebound

PEERS = runpy.run_path(str(Path(__file__).parents[1] / "benchmarks" / "peers.py"))


def assert_same_cost(instance):
    data, scale = PEERS["pyvrp_data"](instance)
    solution = pyvrp.solve(data, pyvrp.stop.MaxIterations(50), collect_stats=False)
    verdict = routebound.check(instance, PEERS["pyvrp_routes"](instance, data, solution.best))
    assert verdict.valid
    assert solution.cost() / scale == pytest.approx(verdict.objective, rel=1e-4)


@pytest.mark.parametrize("seed", range(8))
def test_pyvrp_has_the_rules_and_the_cost_of_a_delivery_day(seed):
    assert_same_cost(routebound.generate("vrptw", style="day", customers=30, seed=seed))


def test_pyvrp_takes_matrices_without_coordinates():
    """By the distances, 1 then 2 would be in time and shorter."""
    nodes = [{}, {"window": [0, 10]}, {"window": [0, 10]}, {"prize": 0.25}]
    distances = [[0, 1, 2, 5], [2, 0, 1, None], [1, 2, 0, 5], [5, 5, 5, 0]]
    durations = [[0, 6, 3, 1], [1, 0, 4.5, 1], [1, 3, 0, 1], [1, 1, 1, 0]]
    fleet = {"vehicles": 1, "distance_cost": 0.35, "time_cost": 0.5}
    matrices = {"distances": distances, "durations": durations}
    assert_same_cost(load({"problem": "vrptw", "nodes": nodes, "fleet": fleet, **matrices}))
