import exhaustive
import pytest
from cases import EXPECTED, RANDOM, assert_honest, load, optimum_of, seeds, stored
from hypothesis import given

import routebound
from routebound.heuristics.heuristic import Budget, Kit
from routebound.heuristics.search.driver import Search
from routebound.models.deadline import Deadline
from routebound.problems.table import PROBLEMS


@pytest.mark.parametrize("name", EXPECTED)
def test_search_finds_the_known_optima(name):
    iterations = 200_000 if name == "multigraph-35" else 30_000
    assert routebound.solve(stored(name), method="search", iterations=iterations).objective == optimum_of(name)


@pytest.mark.parametrize("problem", RANDOM)
@given(seeds)
def test_search_agrees_with_exhaustive_search(problem, seed):
    data = RANDOM[problem](seed, 6)
    result, best = routebound.solve(load(data), method="search", iterations=20_000), exhaustive.optimum(data)
    assert_honest(result, data)
    # A route all of whose parts are late cannot be built one customer at a time.
    if best and all(exhaustive.route_cost(data, [c]) < 1e9 or problem == "tdvrpm" for r in best[1] for c in r):
        assert result.objective == pytest.approx(best[0])


@pytest.mark.parametrize("problem", RANDOM)
def test_a_seed_and_iterations_give_the_same_plan(problem):
    instance = routebound.generate(problem, customers=60)
    first, again, other = (routebound.solve(instance, method="search", iterations=800, seed=s) for s in (3, 3, 4))
    assert first.routes == again.routes != other.routes
    assert first.stopped == "iterations"


def test_a_fleet_with_no_room_to_spare_is_filled():
    demands = [31, 29, 40, 17, 45, 38, 22, 26, 52, 11, 33, 56, 48, 9, 43]  # five triples of 100
    data = routebound.generate("vrptw", customers=15).to_dict()
    for node, demand in zip(data["nodes"], [0, *demands], strict=True):
        node.update(demand=demand, window=None)
    data["fleet"] = {"vehicles": 5, "capacity": 100}
    result = routebound.solve(load(data), method="search", iterations=20_000)
    assert [route.demand for route in result.routes] == [100] * 5


@pytest.mark.parametrize("problem", RANDOM)
def test_the_pool_holds_valid_routes_at_their_cost(problem):
    instance = routebound.generate(problem, customers=40)
    search = Search(
        Kit(instance, (PROBLEMS[problem].kernels().rule(instance),), PROBLEMS[problem].kernels().loader(instance))
    )
    list(search.run(Budget(Deadline(), 30_000, repeatable=True)))
    pool = search.pool()
    assert len(pool.costs) > 100
    for route, cost in list(zip(pool.routes(), pool.costs, strict=True))[::20]:
        verdict = routebound.check(instance, [route])
        assert {violation.kind for violation in verdict.violations} - {"fleet"} == {"unserved"}
        # The search only glances at pallets, and the checker may mix an order fewer, at a price of 1.
        assert round(cost - verdict.objective, 6) in ((0, 1) if problem == "mo-vrlptw" else (0,))


def test_search_never_ends_worse_than_its_start():
    result = routebound.solve(stored("multigraph-35"), method="search", start=EXPECTED["multigraph-35"], iterations=50)
    assert result.objective == optimum_of("multigraph-35")


def test_recombination_brings_the_search_near_the_optimum_of_a_graph_with_no_geometry():
    instance = routebound.generate("tdvrpm", customers=70)
    result = routebound.solve(instance, method="search", iterations=250_000, time_limit=600)
    assert result.objective < 1.025 * routebound.gap(instance, result, time_limit=5).objective


@pytest.mark.parametrize("seed", range(5))
def test_an_overload_that_saves_much_cannot_hide_by_changing_routes(seed):
    """The three far customers overload a vehicle by 1, and a second trip there is dear."""
    nodes = [{"x": 0, "y": 0}, {"x": 1, "y": 0, "demand": 9}, *({"x": 500, "y": k, "demand": 7} for k in range(3))]
    instance = load({"problem": "vrptw", "fleet": {"capacity": 20, "vehicles": 2}, "nodes": nodes})
    found = routebound.solve(instance, method="search", iterations=3000, seed=seed)
    assert found.objective == pytest.approx(routebound.solve(instance).objective)
