"""Legal instances at the edge of floating point and of the tolerance."""

import random

import pytest
from cases import assert_honest, load, random_tdvrpm, seeds
from hypothesis import given

import routebound

METHODS = [
    {},
    {"formulation": "tight", "warm_start": False},
    {"formulation": "tight", "solver": "cbc", "warm_start": False},
]


@pytest.mark.parametrize("options", METHODS, ids=str)
def test_a_load_just_within_the_tolerance_is_not_called_infeasible(options):
    nodes = [{"x": 0, "y": 0}, *({"x": x, "y": 1, "demand": 0.3333336} for x in range(3))]
    instance = load({"problem": "vrptw", "fleet": {"vehicles": 1, "capacity": 1}, "nodes": nodes})
    assert routebound.solve(instance, **options).status == "optimal"


@pytest.mark.parametrize("options", METHODS, ids=str)
def test_an_arrival_just_within_the_tolerance_is_not_cut_off(options):
    windows = [[0, 2], [2.2, 2.414213], [3.3, 3.414213]]
    nodes = [{"x": 0, "y": 0}, *({"x": x, "y": 1, "window": window} for x, window in enumerate(windows, start=1))]
    result = routebound.solve(load({"problem": "vrptw", "nodes": nodes}), **options)
    assert (result.status, result.routes[0].customers) == ("optimal", (1, 2, 3))


@pytest.mark.parametrize("seed", range(12))
def test_an_optimum_that_is_also_the_dearest_plan_is_not_called_infeasible(seed):
    data = routebound.generate("vrptw", customers=11, seed=seed).to_dict()
    data["nodes"] = [node | {"window": None} for node in data["nodes"]]
    data |= {"costs": {"distance": 0, "vehicle": 0.7 + seed}, "fleet": {"capacity": 100}}
    data["fleet"]["vehicles"] = routebound.solve(load(data)).vehicles
    assert routebound.solve(load(data), warm_start=False).status == "optimal"


@pytest.mark.parametrize("options", METHODS, ids=str)
@pytest.mark.parametrize("factor", [1e-9, 1e5])
def test_the_unit_of_cost_does_not_change_the_optimum(options, factor):
    data = routebound.generate("vrptw", customers=14).to_dict()
    expected = routebound.solve(load(data)).objective
    scaled = load(data | {"costs": {"distance": factor}})
    result = routebound.solve(scaled, **(options or {"start": [[customer] for customer in scaled.customers]}))
    assert (result.status, result.objective / factor) == ("optimal", pytest.approx(expected))


@given(seeds)
def test_a_road_closed_in_a_far_period_gives_no_false_bound(seed):
    data, rng = random_tdvrpm(seed, 4), random.Random(seed)
    data["fleet"].pop("fixed_cost", None)
    data["periods"].append(1e6)
    for edge in data["edges"]:
        edge["speeds"].append(rng.choice([1, 1e-4, 1e-10]))
    for options in METHODS[:2]:
        assert_honest(routebound.solve(load(data), **options), data)
