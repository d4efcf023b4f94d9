"""Declared resources: the checker and each method alone, against exhaustive search."""

import random
from itertools import permutations

import fleets
import highspy
import pytest
from cases import RANDOM, load, seeds
from claims import assert_proved
from hypothesis import given

import routebound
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
            faults = {fault.kind for fault in (*broken, *check_goods(view, customers))}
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
    assert highs.readModel(str(model)) == highspy.HighsStatus.kOk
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
