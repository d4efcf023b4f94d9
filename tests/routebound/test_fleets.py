"""Each method alone on fleets: on stored cases, and against exhaustive search on random mixes of the rules."""

import json

import fleets
import highspy
import numpy as np
import pytest
from cases import FOLDER, RANDOM, load, seeds
from claims import assert_honest, assert_proved, assert_tree_is_right
from hypothesis import given
from pyomo.core import Constraint

import routebound
from routebound import InputError

STORED = json.loads((FOLDER / "fleets" / "expected.json").read_text())


@pytest.mark.parametrize("name", STORED)
@pytest.mark.parametrize("how", [{}, {"formulation": "tight", "warm_start": False}, {"method": "search"}], ids=str)
def test_the_stored_cases(name, how):
    result = routebound.solve(FOLDER / "fleets" / f"{name}.json", iterations=5000, **how)
    assert result.objective == pytest.approx(STORED[name]["objective"], abs=1e-5)
    assert result.status == "optimal" or "method" in how


@pytest.mark.parametrize("problem", RANDOM)
@given(seeds)
def test_listing_all_routes(problem, seed):
    data = fleets.random_fleet(problem, seed)
    assert_proved(routebound.solve(load(data), iterations=50), data)


@pytest.mark.parametrize("problem", RANDOM)
@given(seeds)
def test_the_tree_with_and_without_the_ascent_and_stopped_at_any_moment(problem, seed):
    assert_tree_is_right(fleets.random_fleet(problem, seed, 6 if seed % 4 == 0 else 5), seed)


@pytest.mark.parametrize("problem", fleets.MIXED)
@given(seeds)
def test_the_arc_model_alone_and_from_a_start(problem, seed):
    data = fleets.random_fleet(problem, seed, 4)
    instance, solver = load(data), "cbc" if seed % 5 == 0 else "highs"
    assert_proved(cold := routebound.solve(instance, formulation="tight", warm_start=False, solver=solver), data)
    assert not cold.notes
    if cold.objective is not None:
        warm = routebound.solve(instance, formulation="tight", start=cold)
        assert_proved(warm, data)
        assert not warm.notes


@pytest.mark.parametrize("problem", RANDOM)
@given(seeds)
def test_the_search_finds_the_optimum(problem, seed):
    data = fleets.random_fleet(problem, seed)
    result, best = routebound.solve(load(data), method="search", iterations=6000), fleets.optimum(data)
    assert_honest(result, data)
    if result.objective is None:  # on sparse roads, a first plan can take two fruitless insertions in a row
        result = routebound.solve(load(data), method="search", iterations=6000, seed=1)
    assert result.objective == (best if best is None else pytest.approx(best, abs=1e-5))


@pytest.mark.parametrize(
    ("problem", "formulation"), [("td-bo-vrptw", None), ("td-bo-vrptw", "tight"), ("2l-tdvrp", None)]
)
@given(seeds)
def test_fronts(problem, formulation, seed):
    data = fleets.random_fleet(problem, seed, 4)
    front = routebound.front(load(data), formulation=formulation, iterations=20, time_limit=600)
    expected = fleets.efficient(point for points in fleets.fronts(data).values() for point in points)
    assert front.complete, front
    points = np.array([point.objectives for point in front.front]).reshape(-1, 2)
    assert points == pytest.approx(np.array(expected).reshape(-1, 2), abs=1e-4)


EVERYTHING = "fleet-duration-depots-wage-pickups-access-prizes"


@pytest.mark.parametrize("formulation", ["tight", "routes"])
@pytest.mark.parametrize("name", [EVERYTHING, "fleet-open-types-no-road-distance"])
def test_an_exported_model_has_the_optimum_and_its_solution_comes_back(name, formulation, tmp_path):
    path, model, highs = FOLDER / "fleets" / f"{name}.json", tmp_path / "model.lp", highspy.Highs()
    routebound.export(path, model, formulation=formulation)
    highs.setOptionValue("output_flag", False)
    highs.readModel(str(model))
    highs.run()
    highs.writeSolution(str(tmp_path / "solution"), 0)
    result = routebound.import_solution(path, tmp_path / "solution", model=model)
    assert (highs.getObjectiveValue(), result.objective) == pytest.approx([STORED[name]["objective"]] * 2)


def test_a_user_may_constrain_who_is_left_out():
    data = json.loads((FOLDER / "fleets" / "fleet-prizes.json").read_text())
    model = routebound.build_model(load(data), formulation="tight")
    model.everyone = Constraint(expr=sum(model.skip.values()) == 0)
    result = routebound.solve(model, iterations=50)
    plain = routebound.solve(load(data | {"nodes": [node | {"prize": None} for node in data["nodes"]]}))
    assert (result.status, result.unserved, result.objective) == ("optimal", (), pytest.approx(plain.objective))
    assert plain.objective > STORED["fleet-prizes"]["objective"] + 1


@pytest.mark.parametrize(
    ("problem", "how"),
    [
        ("tdvrpm", {"formulation": "paper"}),
        ("tdvrpm", {"warm_start": "tabu"}),
        ("td-bo-vrptw", {"method": "nsga2"}),
        ("2l-tdvrp", {"method": "ensls"}),
        ("mo-vrlptw", {"formulation": "paper"}),
        ("mo-vrlptw", {"method": "gvns"}),
    ],
)
def test_a_papers_model_or_method_refuses_a_rule_by_name(problem, how):
    data = routebound.generate(problem, customers=4).to_dict()
    data["fleet"]["max_stops"] = 3
    with pytest.raises(InputError, match=r"has no fleet\.max_stops; use .*'(routes|search)'"):
        routebound.solve(load(data), **how)
    assert routebound.solve(load(data), method="milp", iterations=20).status == "optimal"


@pytest.mark.parametrize("problem", fleets.MIXED)
def test_groups_of_a_mixed_fleet_go_back_into_a_better_plan(problem):
    data = routebound.generate(problem, customers=30, types=3, depots=2).to_dict()
    for node in data["nodes"][1:31:3]:
        node["prize"] = 12
    instance = load(data)
    first, better = (routebound.solve(instance, method=method, iterations=3) for method in ("search", "decompose"))
    assert better.bound <= better.objective < first.objective
    assert not better.notes


def test_the_search_sees_when_no_customer_is_worth_a_trip():
    nodes = [{"x": 0, "y": 0}, *({"x": 50, "y": k, "prize": 1} for k in range(12))]
    for how in ({}, {"method": "search"}, {"method": "decompose"}):
        result = routebound.solve(load({"problem": "vrptw", "nodes": nodes}), iterations=300, **how)
        assert (result.objective, result.routes, len(result.unserved)) == (12, (), 12)


@pytest.mark.parametrize(("light", "volume", "cost"), [(5, 1, 415.531909), (11, 0, 650.903297)])
def test_pricing_keeps_a_load_that_binds_least_and_copes_with_none_at_all(light, volume, cost):
    van = {"name": "van", "capacity": 10, "volume": 3, "max_stops": 3}
    heavy = [{"x": 50 + k, "y": k % 2, "demand": 4, "volume": volume} for k in range(3)]
    nodes = [
        {"x": 0, "y": 0},
        *heavy,
        *({"x": -50 - k, "y": k % 3, "demand": 1, "volume": volume} for k in range(light)),
    ]
    fleet = {"types": [van, {"name": "lorry", "capacity": 30, "fixed_cost": 500}]}
    result = routebound.solve(load({"problem": "vrptw", "fleet": fleet, "nodes": nodes}), time_limit=600)
    assert (result.status, result.objective, result.notes) == ("optimal", pytest.approx(cost), ())


def test_the_tolerance_of_a_window_buys_no_shorter_duration():
    nodes, distances = [{}, {"window": [0, 10]}, {"window": [50, 60]}], [[0, 10, 10], [10, 0, 10], [10, 10, 0]]
    fleet = {"vehicles": 1, "max_duration": 59.9999985}
    instance = load({"problem": "vrptw", "fleet": fleet, "nodes": nodes, "distances": distances})
    assert routebound.solve(instance).status == "infeasible"
    verdict = routebound.check(instance, [{"customers": [1, 2], "departure": 9e-7}])
    assert [fault.kind for fault in verdict.violations] == ["max_duration"]


def test_a_vehicle_does_not_leave_only_to_wait_at_its_first_door():
    result = routebound.solve(routebound.read("example:stops", capacity=50, speed=30))
    assert [route.arrivals[0] for route in result.routes] == pytest.approx([route.starts[0] for route in result.routes])


@pytest.mark.parametrize("rule", [{"time_cost": 1}, {"max_duration": 70}], ids=str)
def test_the_arc_model_of_a_depot_that_opens_late_and_never_closes(rule):
    """With no deadline no window is narrowed, and the way back is shorter than the wait for the opening."""
    data = {"problem": "vrptw", "nodes": [{"window": [20, None]}, {}, {}], "costs": {"distance": 1}, "fleet": rule}
    data["distances"] = [[0, 3, 4], [3, 0, 2], [1, 9, 0]]
    result = routebound.solve(load(data), formulation="tight", warm_start=False)
    assert_proved(result, data)
    assert not result.notes
    model = routebound.build_model(load(data), formulation="tight")
    assert routebound.solve(model, start=result).warm_start.accepted
