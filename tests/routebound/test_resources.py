"""Declared resources: the checker and each method alone, against exhaustive search."""

import math
import random
from itertools import permutations, product

import fleets
import highspy
import numpy as np
import pytest
from cases import RANDOM, load, seeds
from claims import assert_honest, assert_proved, assert_tree_is_right
from hypothesis import given, settings
from pyomo.core import Constraint

import routebound
from routebound import InputError
from routebound.instances.core.causes import why_infeasible
from routebound.instances.core.plan import Route
from routebound.instances.core.resources import usage_of
from routebound.instances.core.route_limits import check_goods

LOADING_FAULTS = {"no_floor_plan", "volume", "pallet"}


def random_case(problem, seed, most=5):
    return fleets.with_resources(fleets.random_fleet(problem, seed, most), seed)


@pytest.mark.parametrize("problem", RANDOM)
@given(seeds)
def test_the_checker_drives_each_bare_route_in_the_best_way_that_keeps_the_limits(problem, seed):
    data = random_case(problem, seed, 4)
    instance = load(data)
    assert load(instance.to_dict()).digest == instance.digest
    for view, own in zip(instance.by_type, fleets.types_of(data), strict=True):
        for customers in (route for size in (1, 2, 3, 4) for route in permutations(instance.customers, size)):
            driven, broken = view.replay(Route(customers))
            faults = {fault.kind for fault in (*broken, *check_goods(view, driven))}
            expected = fleets.route_objectives(data, own, customers)
            if problem in fleets.MIXED:
                assert (not faults) == (expected is not None), (customers, faults)
                if expected:
                    assert (driven.objectives or [driven.cost])[0] == pytest.approx(expected[0], abs=1e-5)
            ways = [uses for *_, uses in fleets.trips(data, own, customers)]
            if ways and faults <= {"resource", *LOADING_FAULTS}:
                used = {name: use for name, use in usage_of(view, driven).items() if name in ways[0]}
                assert any(used == pytest.approx(uses, abs=1e-5) for uses in ways)
                is_over = any(use > own["limits"].get(name, use) + 1e-6 for name, use in used.items())
                assert ("resource" in faults) == is_over


@pytest.mark.parametrize("problem", fleets.MIXED)
@given(seeds)
def test_the_arc_model_alone_and_from_a_start(problem, seed):
    data = random_case(problem, seed, 4)
    instance, solver = load(data), "cbc" if seed % 5 == 0 else "highs"
    assert_proved(cold := routebound.solve(instance, formulation="tight", warm_start=False, solver=solver), data)
    assert not cold.notes
    if cold.objective is not None:
        warm = routebound.solve(instance, formulation="tight", start=cold)
        assert_proved(warm, data)
        assert not warm.notes


def solved_elsewhere(instance, folder, **options):
    """The optimum of an exported model, and its solution as `import` reads it. None if it has no solution."""
    model, highs = folder / "model.lp", highspy.Highs()
    routebound.export(instance, model, formulation="tight", **options)
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("mip_rel_gap", 0.0)
    assert highs.readModel(str(model)) != highspy.HighsStatus.kError
    highs.run()
    if highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
        return None
    highs.writeSolution(str(folder / "solution"), 0)
    return highs.getObjectiveValue(), routebound.import_solution(instance, folder / "solution", model=model)


def limited_driving_in_traffic(seed):
    """Vehicles may wait, and by waiting could drive for less time."""
    data = fleets.random_fleet("tdvrpm", seed, 4, waits=True) | {"departure": "fixed"}
    data["fleet"].setdefault("fixed_cost", 5)
    data["resources"] = [{"name": "driving", "per_driving_time": 1, "per_distance": seed % 3 / 2}]
    routes = [route for size in (1, 2) for route in permutations(load(data).customers, size)]
    uses = [use["driving"] for own in fleets.types_of(data) for r in routes for *_, use in fleets.trips(data, own, r)]
    data["fleet"]["limits"] = {"driving": round(0.97 * random.Random(seed).choice(uses or [9]), 2)}
    return data


@given(seeds)
def test_an_exported_model_gives_no_credit_for_idling(tmp_path_factory, seed):
    data = limited_driving_in_traffic(seed)
    instance, best = load(data), fleets.optimum(data)
    if not instance.customers or why_infeasible(instance):
        return
    solved = solved_elsewhere(instance, tmp_path_factory.mktemp("export"))
    assert (solved is None) == (best is None)
    if solved:
        assert (solved[0], solved[1].objective) == pytest.approx((best, best), abs=1e-4)
        assert routebound.solve(instance, formulation="tight", start=solved[1]).warm_start.accepted is not False


def test_the_arc_model_cannot_wait_out_a_rush_hour(tmp_path):
    """The short way home is jammed until 10, so only the long one keeps the limit."""
    roads = [(0, 1, 1, [1, 1]), (1, 0, 1, [0.1, 1]), (1, 0, 4, [1, 1])]
    edges = [dict(zip(("from", "to", "length", "speeds"), road, strict=True)) for road in roads]
    data = {"problem": "tdvrpm", "periods": [0, 10], "time_cost": 0, "edges": edges}
    data |= {"nodes": [{}, {"window": [0, 50]}], "resources": [{"name": "driving", "per_driving_time": 1}]}
    instance = load(data | {"fleet": {"fixed_cost": 0, "distance_cost": 1, "limits": {"driving": 6}}})
    objective, imported = solved_elsewhere(instance, tmp_path)
    assert objective == imported.objective == 5
    model = routebound.build_model(instance, formulation="tight")
    model.later = Constraint(expr=model.leave[1] >= 20)
    result = routebound.solve(model, warm_start=False)
    assert (result.status, result.objective, result.routes[0].starts[0] >= 20) == ("optimal", 5, True)


@pytest.mark.parametrize("speeds", [[1, 1], [1, 0.5]], ids=str)
def test_the_arc_model_of_soft_windows_counts_the_drive_home(speeds, tmp_path):
    """One route through both customers keeps the limit until it turns home."""
    data = {"problem": "td-bo-vrptw", "periods": [0, 15], "speeds": speeds, "nodes": [{}, {}, {}]}
    data["distances"] = [[0, 10, 10], [10, 0, 8], [10, 8, 0]]
    data["costs"] = {"distance": 1, "vehicle": 0, "early": 0, "late": 0}
    data["resources"] = [{"name": "driving", "per_driving_time": 1}]
    objective, imported = solved_elsewhere(load(data | {"fleet": {"limits": {"driving": 26}}}), tmp_path)
    assert objective == imported.objective == 40
    model = routebound.build_model(load(data), formulation="tight")
    model.budget = Constraint(list(model.used), rule=lambda m, name, i, j: m.used[name, i, j] <= 26)
    result = routebound.solve(model, warm_start=False)
    assert (result.status, result.objective) == ("optimal", 40)


@pytest.mark.parametrize("problem", fleets.MIXED)
@given(seeds)
def test_an_exported_model_keeps_every_limit_without_the_checker(problem, tmp_path_factory, seed):
    data = random_case(problem, seed, 4)
    instance, best = load(data), fleets.optimum(data)
    if not instance.customers or why_infeasible(instance):
        return
    solved = solved_elsewhere(instance, tmp_path_factory.mktemp("export"))
    assert (solved is None) == (best is None)
    if solved:
        assert solved[1].objective == pytest.approx(best, abs=1e-4)


def parallel_roads(seed):
    """One route with several edges on each leg, windows to wait for, and a resource of both length and driving."""
    rng, stops = random.Random(seed), 4
    is_free = seed % 2 == 0
    edges = []
    for origin in range(stops + 1):
        for _ in range(3):
            speeds = [rng.choice([0.5, 1, 2, 3]) for _ in range(3)]
            edge = {"from": origin, "to": (origin + 1) % (stops + 1), "length": rng.randint(4, 12)}
            edges.append(edge | {"speeds": speeds[:1] * 3 if is_free else speeds})
    opens = [rng.randint(6 * k, 12 * k) for k in range(1, stops + 1)]
    data = {
        "problem": "tdvrpm",
        "start_time": 0,
        "periods": [0, 14, 31],
        "departure": "free" if is_free else "fixed",
        "time_cost": rng.choice([0, 1]),
        "edges": edges,
        "nodes": [{}, *({"window": [time, time + rng.choice([9, 40])], "service": 1} for time in opens)],
        "resources": [{"name": "energy", "per_distance": rng.choice([0, 0.5, 2]), "per_driving_time": 1}],
        "fleet": {"fixed_cost": 0, "distance_cost": rng.choice([0, 1, 4])},
    }
    uses = sorted(use["energy"] for *_, use in fleets.trips(data, fleets.types_of(data)[0], (1, 2, 3, 4)))
    data["fleet"]["limits"] = {"energy": round(rng.choice(uses[:6] or [1]) + 0.01, 2)}
    return data


@given(seeds)
def test_the_best_edges_under_a_resource_of_length_and_driving(seed):
    for data in map(parallel_roads, range(seed, seed + 6)):
        expected = fleets.route_objectives(data, fleets.types_of(data)[0], (1, 2, 3, 4))
        verdict = routebound.check(load(data), [[1, 2, 3, 4]])
        assert verdict.valid == (expected is not None)
        if expected:
            assert verdict.objective == pytest.approx(expected[0], abs=1e-5)


@given(seeds)
def test_the_best_edges_of_a_route_that_states_later_starts(seed):
    data = parallel_roads(2 * seed + 1)
    data["fleet"]["limits"]["energy"] += 3
    instance, rng = load(data), random.Random(seed)
    starts = tuple(node["window"][0] + rng.choice([0, 5, 9]) for node in data["nodes"][1:])
    choices = product(*(range(3 * leg, 3 * leg + 3) for leg in range(5)))
    replays = (instance.replay(Route((1, 2, 3, 4), edges, starts=starts)) for edges in choices)
    costs = [driven.cost for driven, broken in replays if not broken]
    driven, broken = instance.replay(Route((1, 2, 3, 4), starts=starts))
    assert (None if broken else driven.cost) == (pytest.approx(min(costs)) if costs else None)


ODD_NAME = 'tolls, "A7" [€] \\ >= 1: end ' * 3


def two_tolls():
    nodes = [{"x": 0, "y": 0}, *({"x": x, "y": y} for x, y in ((9, 0), (9, 9), (0, 9), (4, 13)))]
    legs = [[(3 * i + 5 * j) % 7 for j in range(5)] for i in range(5)]
    resources = [{"name": ODD_NAME + "a", "legs": legs}, {"name": ODD_NAME + "b", "per_distance": 1}]
    distances = [[round(math.dist(a.values(), b.values())) for b in nodes] for a in nodes]
    data = {"problem": "vrptw", "nodes": nodes, "distances": distances, "costs": {"distance": 1}}
    return data | {"resources": resources, "fleet": {"limits": {ODD_NAME + "a": 9, ODD_NAME + "b": 35}}}


@pytest.mark.parametrize("options", [{}, {"reduce": True, "start_for": "highs", "iterations": 50}], ids=str)
def test_any_name_is_safe_in_an_exported_model(options, tmp_path):
    data = two_tolls()
    objective, result = solved_elsewhere(load(data), tmp_path, **options)
    assert objective == pytest.approx(result.objective) == fleets.optimum(data)
    assert objective > fleets.optimum(data | {"fleet": {}})


def test_a_prohibitive_toll_does_not_hide_the_others_under_a_solvers_tolerance(tmp_path):
    data = two_tolls()
    data["resources"][0]["legs"][1][3] = data["resources"][0]["legs"][4][2] = 1e9
    objective, result = solved_elsewhere(load(data), tmp_path)
    assert objective == pytest.approx(result.objective) == fleets.optimum(data)
    highs = highspy.Highs()
    highs.readModel(str(tmp_path / "model.lp"))
    assert np.abs(highs.getLp().a_matrix_.value_).max() < 100


def test_a_user_may_constrain_what_routes_use():
    data = two_tolls()
    model = routebound.build_model(load(data | {"fleet": {}}), formulation="tight")
    limits = data["fleet"]["limits"]
    model.budget = Constraint(list(model.used), rule=lambda m, name, i, j: m.used[name, i, j] <= limits[name])
    result = routebound.solve(model, warm_start=False)
    assert (result.status, result.objective) == ("optimal", fleets.optimum(data))


@pytest.mark.parametrize(
    ("problem", "how"),
    [
        ("tdvrpm", {"formulation": "paper"}),
        ("td-bo-vrptw", {"method": "nsga2"}),
        ("2l-tdvrp", {"method": "ensls"}),
        ("mo-vrlptw", {"method": "gvns"}),
    ],
)
def test_a_papers_model_or_method_refuses_a_resource_by_name(problem, how):
    data = routebound.generate(problem, customers=4).to_dict() | {"resources": [{"name": "tolls"}]}
    with pytest.raises(InputError, match="resource 'tolls'"):
        routebound.solve(load(data), **how)


def test_reoptimise_refuses_a_resource_by_name():
    with pytest.raises(InputError, match="resource 'tolls"):
        routebound.reoptimise(load(two_tolls() | {"fleet": {}}), [[1, 2, 3, 4]], 1)


@pytest.mark.parametrize("problem", RANDOM)
@given(seeds)
def test_listing_all_routes(problem, seed):
    data = random_case(problem, seed)
    assert_proved(routebound.solve(load(data), iterations=50), data)


@pytest.mark.parametrize("problem", RANDOM)
@given(seeds)
def test_the_route_model_alone(problem, seed):
    data = random_case(problem, seed, 4)
    assert_proved(routebound.solve(load(data), formulation="routes", warm_start=False), data)


@pytest.mark.parametrize("problem", RANDOM)
@given(seeds)
def test_the_tree_with_and_without_the_ascent_and_stopped_at_any_moment(problem, seed):
    assert_tree_is_right(random_case(problem, seed), seed)


@given(seeds)
def test_the_tree_under_a_limit_on_driving_in_traffic(seed):
    assert_tree_is_right(limited_driving_in_traffic(seed), seed)


@pytest.mark.parametrize("problem", RANDOM)
@given(seeds)
def test_the_search_finds_the_optimum(problem, seed):
    data = random_case(problem, seed)
    result, best = routebound.solve(load(data), method="search", iterations=6000), fleets.optimum(data)
    assert_honest(result, data)
    if result.objective is None:  # under tight limits, a first plan can take two fruitless insertions in a row
        result = routebound.solve(load(data), method="search", iterations=6000, seed=1)
    assert result.objective == (best if best is None else pytest.approx(best, abs=1e-5))


@pytest.mark.parametrize("problem", fleets.MIXED)
def test_groups_of_routes_go_back_into_a_better_plan_that_keeps_the_limits(problem):
    data = routebound.generate(problem, customers=30, types=2).to_dict()
    data["fleet"].pop("vehicles", None)
    for kind in data["fleet"]["types"]:
        kind.pop("vehicles", None)
    tolls = [[(7 * i + 3 * j) % 5 for j in range(31)] for i in range(31)]
    data["resources"] = [{"name": "pallets"}, {"name": "tolls", "legs": tolls}]
    data["fleet"]["limits"] = {"pallets": 7, "tolls": 9}
    for number, node in enumerate(data["nodes"][1:]):
        node["uses"] = {"pallets": 1 + number % 3}
    instance = load(data)
    first, better = (routebound.solve(instance, method=method, iterations=3) for method in ("search", "decompose"))
    assert better.bound <= better.objective < first.objective
    assert routebound.check(instance, better).valid
    assert not better.notes


@pytest.mark.parametrize(
    ("problem", "formulation"), [("td-bo-vrptw", None), ("td-bo-vrptw", "tight"), ("2l-tdvrp", None)]
)
@settings(max_examples=settings().max_examples * 3 // 5)
@given(seeds)
def test_fronts(problem, formulation, seed):
    data = random_case(problem, seed, 4)
    front = routebound.front(load(data), formulation=formulation, iterations=20, time_limit=600)
    expected = fleets.efficient(point for points in fleets.fronts(data).values() for point in points)
    assert front.complete, front
    points = np.array([point.objectives for point in front.front]).reshape(-1, 2)
    assert points == pytest.approx(np.array(expected).reshape(-1, 2), abs=1e-4)
