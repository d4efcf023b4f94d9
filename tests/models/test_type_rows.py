"""The rows that strengthen `tight` for a fleet lose no plan, and raise the LP's bound."""

import random

import fleets
import highspy
import own_rules
import pyomo.environ as pyo
import pytest
from cases import load, seeds
from hypothesis import given

import routebound
from routebound.instances.core.plan import Plan
from routebound.models.deadline import Deadline
from routebound.models.posing.posed import Posed

# Three loads of 4 need two trucks, or a truck and a van, or three vans.
THREE_STOPS = {
    "problem": "vrptw",
    "nodes": [{"x": 0, "y": 0}, *[{"x": 0, "y": 0, "demand": 4}] * 3],
    "fleet": {
        "types": [
            {"name": "van", "capacity": 5, "fixed_cost": 70},
            {"name": "truck", "capacity": 11, "fixed_cost": 100},
        ]
    },
}


@pytest.mark.parametrize("problem", fleets.MIXED)
@given(seeds)
def test_any_valid_plan_breaks_no_row(problem, seed):
    data = fleets.random_fleet(problem, seed, 4)
    data = fleets.with_resources(data, seed) if seed % 3 == 0 else data
    plans = [routes for *_, routes in own_rules.ranked(data)]
    if not plans:
        return
    instance = load(data)
    posed = Posed(routebound.build_model(instance, "tight"), Deadline())
    for routes in random.Random(seed).sample(plans, min(5, len(plans))):
        start = posed.write(Plan(routebound.check(instance, routes).routes))
        assert (start.broken, start.fits) == ([], True)


def test_the_lp_of_an_exported_model_pays_for_whole_vehicles(tmp_path):
    highs = highspy.Highs()
    highs.silent()
    highs.setOptionValue("solve_relaxation", True)
    data = THREE_STOPS | {"nodes": [*THREE_STOPS["nodes"], *[{"x": 0, "y": 0, "demand": 3}] * 2]}
    highs.readModel(str(routebound.export(load(data), tmp_path / "a.lp").model))
    highs.run()
    # Two trucks cost 200. Without the covers, two vehicles that are a third van and two thirds truck would do, for 180.
    assert 195 < highs.getObjectiveValue() <= 200


def test_a_user_may_constrain_the_vehicles_of_a_type():
    model = routebound.build_model(load(THREE_STOPS))
    model.no_trucks = pyo.Constraint(expr=model.vehicles_of[1] == 0)
    result = routebound.solve(model)
    assert (result.status, result.objective, model.vehicles_of[0].value) == ("optimal", 210, 3)
