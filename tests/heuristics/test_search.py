import math
from dataclasses import replace

import exhaustive
import pytest
from cases import EXPECTED, RANDOM, assert_honest, load, optimum_of, seeds, stored
from hypothesis import given

import routebound
from routebound.heuristics.heuristic import Budget, Kit
from routebound.heuristics.parameters import FleetParameters, PoolParameters, RaceParameters, SearchParameters
from routebound.heuristics.search.driver import Search
from routebound.kernels.rule import rules_of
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


def test_the_fewest_vehicles_are_reached_when_the_demands_fill_them_exactly():
    instance = routebound.generate("tdvrpm", customers=50, seed=172)
    result = routebound.solve(instance, method="search", iterations=60_000, time_limit=600, seed=1)
    assert [route.demand for route in result.routes] == [200] * 10


def test_a_fleet_with_no_room_to_spare_recombines_only_full_routes():
    instance = routebound.generate("tdvrpm", customers=50, seed=172)
    search = finished(started(instance), 60_000)
    assert search._best_routes == 10
    assert search._pool_for_fleet().sums(instance.demand).min() == 200


@pytest.mark.parametrize("problem", RANDOM)
def test_the_pool_holds_valid_routes_at_their_cost(problem):
    instance = routebound.generate(problem, customers=40)
    pool = finished(started(instance), 4000).pool()
    assert len(pool.costs) > 100
    for route, cost in list(zip(pool.routes(), pool.costs, strict=True))[:: len(pool.costs) // 50]:
        verdict = routebound.check(instance, [route])
        assert {violation.kind for violation in verdict.violations} - {"fleet"} == {"unserved"}
        # The search only glances at pallets, and the checker may mix an order fewer, at a price of 1.
        assert round(cost - verdict.objective, 6) in ((0, 1) if problem == "mo-vrlptw" else (0,))


def test_search_never_ends_worse_than_its_start():
    result = routebound.solve(stored("multigraph-35"), method="search", start=EXPECTED["multigraph-35"], iterations=50)
    assert result.objective == optimum_of("multigraph-35")


def test_recombination_beats_annealing_alone_on_a_graph_with_no_geometry():
    instance, no_pool = routebound.generate("tdvrpm", customers=50), PoolParameters(small_instance=0, largest_product=0)
    usual, alone = finished(started(instance), 30_000), finished(started(instance, pool=no_pool), 30_000)
    assert usual._best_routes == alone._best_routes
    assert usual.best_cost < 0.98 * alone.best_cost


@pytest.mark.parametrize("seed", range(5))
def test_an_overload_that_saves_much_cannot_hide_by_changing_routes(seed):
    """The three far customers overload a vehicle by 1, and a second trip there is dear."""
    nodes = [{"x": 0, "y": 0}, {"x": 1, "y": 0, "demand": 9}, *({"x": 500, "y": k, "demand": 7} for k in range(3))]
    instance = load({"problem": "vrptw", "fleet": {"capacity": 20, "vehicles": 2}, "nodes": nodes})
    found = routebound.solve(instance, method="search", iterations=3000, seed=seed)
    assert found.objective == pytest.approx(routebound.solve(instance).objective)


def started(instance, **parameters):
    kernels = PROBLEMS[instance.problem].kernels()
    rules = rules_of(instance, kernels.rule)
    return Search(Kit(instance, rules, kernels.loader(instance), search_parameters=SearchParameters(**parameters)))


def finished(search, iterations):
    list(search.run(Budget(Deadline(), iterations, repeatable=True)))
    return search


@pytest.mark.parametrize(
    ("below_plan", "fall", "small_instance", "expected"),
    [
        (0.11, 0.011, 20, True),
        (0.11, math.inf, 20, True),  # the first recombination
        (0.09, 0.011, 20, False),
        (0.11, 0.009, 20, False),
        (0.11, -0.011, 20, False),
        (0.11, 0.011, 19, False),
    ],
)
def test_the_pool_lp_is_improving_only_while_far_below_the_plan_and_falling(below_plan, fall, small_instance, expected):
    """Both margins are shares of the driving, so the cost of the vehicles, which dwarfs it here, must not count."""
    data = routebound.generate("vrptw", customers=20).to_dict()
    data["fleet"]["fixed_cost"] = 10_000
    pool = PoolParameters(lp_gap=0.1, lp_fall=0.01, small_instance=small_instance)
    search = finished(started(load(data), pool=pool), 50)
    driving = search._mean_route * search._best_routes
    assert 0 < driving < search.best_cost / 10
    value = search.best_cost - below_plan * driving
    assert search._pool_lp_is_improving(value, earlier=value + fall * driving) == expected


@pytest.mark.parametrize(("margin", "effort"), [(-math.inf, 4.0), (math.inf, 0.25)])
def test_recombination_that_gains_nothing_gets_more_effort_only_while_the_pool_lp_improves(margin, effort):
    """Annealing has the optimum of six customers before the first recombination."""
    pool = PoolParameters(lp_gap=margin, lp_fall=margin, fewest_slices=5)
    search = finished(started(routebound.generate("vrptw", customers=6), pool=pool), 5000)
    assert search._pool_effort == effort


def test_a_short_run_recombines_only_to_open_the_pool_and_at_its_end(monkeypatch):
    rounds, recombine = [], Search._recombine
    monkeypatch.setattr(Search, "_recombine", lambda *given: rounds.append(given[-1]) or recombine(*given))
    finished(started(routebound.generate("vrptw", customers=30)), 3000)
    assert len(rounds) == 2
    assert sum(rounds) < 10  # in full slices, though the run has 200 short ones


def test_a_race_has_as_many_coolings_as_its_parameters_say(monkeypatch):
    coolings, contend = [], Search._contend
    monkeypatch.setattr(Search, "_contend", lambda *given: coolings.append(given) or contend(*given))
    race = RaceParameters(fewest_coolings=3, most_coolings=3, shortest_cooling=50, semifinalists=1)
    finished(started(routebound.generate("vrptw", customers=15), race=race), 2000)
    assert len(coolings) == 3 + 1


@pytest.mark.parametrize("problem", ["vrptw", "tdvrpm", "mo-vrlptw"])
def test_a_race_reports_only_better_plans_and_keeps_to_its_iterations(problem, monkeypatch):
    instance, trials, trial = routebound.generate(problem, customers=25), [], Search._contend
    monkeypatch.setattr(Search, "_contend", lambda *given: trials.append(given) or trial(*given))
    search, budget = started(instance), Budget(Deadline(), 50_000, repeatable=True)
    verdicts = [routebound.check(instance, plan.routes) for plan in search.run(budget) if plan]
    ranks = [(verdict.vehicles * instance.fewest_vehicles_first, verdict.objective) for verdict in verdicts]
    assert len(trials) > 5
    assert budget.done == 50_000
    assert all(verdict.valid for verdict in verdicts)
    assert ranks[-1] == min(ranks)
    assert ranks[-1][1] <= search.best_cost + 1e-6


@pytest.mark.parametrize("iterations", range(4000, 40_000, 7000))
def test_a_race_that_is_cut_off_keeps_its_best_plan(iterations):
    instance = routebound.generate("vrptw", customers=40)
    search, budget, costs = started(instance), Budget(Deadline(), 60_000, repeatable=True), []
    for plan in search.run(budget):
        costs += [routebound.check(instance, plan.routes).objective] if plan else []
        if budget.done > iterations:
            budget.deadline.interrupt()
    assert search.best_cost == pytest.approx(min(costs)) == costs[-1]


def test_pallets_are_not_cramped_into_too_few_trucks():
    """Putting fewer trucks first leaves no room to mend the driving in a short run."""
    instance = routebound.generate("mo-vrlptw", customers=300, seed=100)
    usual = finished(started(instance), 9000)
    cramped = finished(started(instance, fleet=FleetParameters(dear_vehicle=0.0)), 9000)
    assert usual.best_cost < cramped.best_cost


@pytest.mark.parametrize("types", [1, 2])
def test_spare_routes_close_again(types):
    """One vehicle could serve everyone, and a second only adds a trip from the far depot."""
    instance = routebound.generate("vrptw", customers=20)
    depot, *customers = (replace(node, demand=0.0, window=(0.0, 1e5)) for node in instance.nodes)
    data = replace(instance, nodes=(replace(depot, x=-500.0), *customers)).to_dict()
    if types == 2:
        data["fleet"] = {"types": [{"name": "van", "vehicles": 1}, {"name": "truck", "vehicles": 2}]}
    assert routebound.solve(load(data), method="search", iterations=40_000).vehicles == 1


def test_spare_routes_that_cannot_open_do_not_hide_better_plans(monkeypatch):
    instance = routebound.generate("vrptw", customers=60)
    data = replace(instance, nodes=tuple(replace(node, window=(0.0, 1e5)) for node in instance.nodes)).to_dict()
    data["fleet"] = {"types": [{"name": "van", "vehicles": 1}, {"name": "unwelcome", "vehicles": 3}]}
    for node in data["nodes"][1:]:
        node["vehicle_types"] = ["van"]
    instance, wanted = load(data), []
    monkeypatch.setattr(Search, "_with_spare_routes", lambda _: wanted.append(2) or 2)
    search = started(instance, pool=PoolParameters(small_instance=0, largest_product=0))
    budget = Budget(Deadline(), 3000, repeatable=True)
    shares = [budget.share for plan in search.run(budget) if plan]
    assert any(0.2 < share < 0.7 for share in shares)
    assert wanted


@pytest.mark.parametrize(("distance", "has_spare_routes"), [(0.0, True), (500.0, False)])
def test_no_spare_route_is_opened_from_a_far_depot(distance, has_spare_routes):
    instance = routebound.generate("vrptw", customers=40)
    depot, *customers = (replace(node, demand=0.0, window=(0.0, 1e5)) for node in instance.nodes)
    search = started(load(replace(instance, nodes=(replace(depot, x=depot.x - distance), *customers)).to_dict()))
    assert bool(finished(search, 500)._with_spare_routes()) == has_spare_routes
