"""`tdvrpm` with windows and a free departure: each method alone against exhaustive search."""

import json
import math
import random
from itertools import permutations

import exhaustive
import fleets
import highspy
import pytest
from cases import load, random_tdvrptw, seeds
from hypothesis import given, settings
from claims import assert_honest, assert_proved, assert_tree_is_right

import routebound
from routebound import InputError
from routebound.heuristics.kernels.driving import driven
from routebound.heuristics.problems.tdvrpm.rule import rule_for
from routebound.models.formulations.columns import Columns

plenty = settings(max_examples=max(60, settings().max_examples))


def case(seed, most=5):
    """A third have a fleet's rules too."""
    return random_tdvrptw(seed, most) if seed % 3 else fleets.random_fleet("tdvrpm", seed, most, waits=True)


@plenty
@given(seeds)
def test_the_checker_and_the_rule_find_each_routes_best_departure_and_edges(seed):
    data = case(seed, 4)
    instance = load(data)
    routes = [route for size in range(1, 5) for route in permutations(instance.customers, size)]
    for own, view in zip(fleets.types_of(data), instance.by_type, strict=True):
        rule = rule_for(view)
        if not view.max_vehicles:
            continue
        for route, cost in zip(routes, driven(rule, Columns.of(routes)).costs, strict=True):
            verdict = routebound.check(instance, [{"customers": route, "vehicle_type": view.vehicle.name}])
            faults = {fault.kind for fault in verdict.violations if fault.route is not None}
            if best := fleets.route_objectives(data, own, route):
                assert not faults
                assert (verdict.routes[0].cost, cost) == pytest.approx([best[0]] * 2, abs=1e-7)
            else:
                assert faults
                assert cost >= rule.network.forbidden or "capacity" in faults


@plenty
@given(seeds)
def test_the_tree(seed):
    data = case(seed)
    assert_proved(routebound.solve(load(data), iterations=50), data)
    assert_tree_is_right(data, seed)


@given(seeds)
def test_the_arc_model_alone_and_from_a_start(seed):
    data = case(seed, 4)
    instance, solver = load(data), "cbc" if seed % 5 == 0 else "highs"
    assert_proved(cold := routebound.solve(instance, formulation="tight", warm_start=False, solver=solver), data)
    assert not cold.notes
    assert cold.objective is None or not routebound.solve(instance, formulation="tight", start=cold).notes


@given(seeds)
def test_the_search_finds_the_optimum(seed):
    data = case(seed)
    result, best = routebound.solve(load(data), method="search", iterations=6000), fleets.optimum(data)
    assert_honest(result, data)
    assert result.objective == (best if best is None else pytest.approx(best, abs=1e-5))
