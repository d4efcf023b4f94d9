"""`check` of a plan under a changed model, against times worked out by hand or by an LP of the test's own."""

import random
import subprocess
import sys
from itertools import pairwise

import numpy as np
import own_rules
import pyomo.environ as pyo
import pytest
from cases import COMPACT, EXACT, load
from scipy.optimize import linprog

import routebound

FIVE = routebound.generate("vrptw", customers=5, seed=1)
FLEETS = [model for model in COMPACT if model[0] != "tsptw"]
ALONE = [[customer] for customer in FIVE.customers]


def best_leaving(instance, routes, before, weights):
    """The least of weights . leave over all timings, or None if there is none."""
    nodes, trip = instance.nodes, instance.least_travel_times
    bounds = [[node.window[0] + node.service, node.window[1] + node.service] for node in nodes]
    steps = [(a, b, 0.0) for a, b in before]
    for route in routes:
        bounds[route[0]][0] = max(bounds[route[0]][0], trip[0, route[0]] + nodes[route[0]].service)
        bounds[route[-1]][1] = min(bounds[route[-1]][1], nodes[0].window[1] - trip[route[-1], 0])
        steps += [(a, b, trip[a, b] + nodes[b].service) for a, b in pairwise(route)]
    unit = np.eye(len(nodes))
    found = linprog(weights, [unit[a] - unit[b] for a, b, _ in steps], [-gap for *_, gap in steps], bounds=bounds)
    return found.fun if found.success else None


@pytest.mark.parametrize("seed", range(4))
def test_a_plan_without_times_has_its_best_timing(seed):
    rng, instance = random.Random(seed), routebound.generate("vrptw", customers=5, seed=seed)
    model, sense = routebound.build_model(instance, "tight"), (1, -1)[seed % 2]
    windows = instance.windows
    pairs = [(a, b) for a in instance.customers for b in instance.customers if a != b]
    before = rng.sample([(a, b) for a, b in pairs if windows.earliest[b] < windows.earliest[a] < windows.latest[b]], 1)
    weights = np.array([0, *(rng.choice([1, 2, -1]) for _ in instance.customers)])
    model.before = pyo.Constraint(before, rule=lambda m, a, b: m.leave[a] <= m.leave[b])
    model.total = pyo.Var(initialize=-5)  # stale, and without bounds
    model.summed = pyo.Constraint(expr=model.total == sum(int(weights[c]) * model.leave[c] for c in model.leave))
    model.cost.set_value(model.total)
    model.cost.sense = sense
    plans = [
        routes for *_, routes in own_rules.ranked(instance.to_dict() | {"distances": instance.separations.tolist()})
    ]
    for routes in rng.sample(plans, min(8, len(plans))):
        verdict, best = routebound.check(model, routes), best_leaving(instance, routes, before, sense * weights)
        if best is None:
            assert [(each.kind, "before[" in each.message) for each in verdict.violations] == [("model", True)]
            continue
        assert verdict.valid and not verdict.notes
        assert verdict.model_objective == pytest.approx(sense * best, abs=1e-4)
        ends = {
            c: start + 10 for route in verdict.routes for c, start in zip(route.customers, route.starts, strict=True)
        }
        assert all(ends[a] <= ends[b] + 1e-5 for a, b in before)
        assert routebound.check(model, verdict).model_objective == pytest.approx(sense * best, abs=1e-4)
    assert model.total.value == -5 and model.leave[1].value is None


@pytest.mark.parametrize(("problem", "formulation"), [*FLEETS, ("mo-vrlptw", "paper"), ("vrptw", "routes")])
def test_rules_on_arcs_on_every_model(problem, formulation):
    for seed in range(3):
        rng, data = random.Random(seed), EXACT[problem](seed, 3)
        if not (own_rules.customers_of(data) and (plans := own_rules.ranked(data))):
            continue
        model = routebound.build_model(instance := load(data), formulation)
        extra, price = own_rules.add_arc_rules(data, model, rng), model.routebound.formulation.vehicle_price
        for *_, routes in rng.sample(plans, min(3, len(plans))):
            plain, verdict = routebound.check(instance, routes), routebound.check(model, routes)
            added = extra(own_rules.legs_of(routes))
            assert verdict.valid == (plain.valid and added < np.inf), str(verdict)
            assert "undecided" not in str(verdict)
            if verdict.model_objective is not None:
                assert verdict.model_objective == pytest.approx(plain.objective + price * len(routes) + added, abs=1e-4)


@pytest.mark.parametrize(("problem", "formulation"), [*COMPACT, ("lfvrptw", "tight")])
def test_what_solve_returns_has_the_value_that_it_says(problem, formulation):
    model = routebound.build_model(routebound.generate(problem, customers=2, seed=1), formulation)
    model.cost.set_value(3 * model.cost.expr + 1)
    result = routebound.solve(model, method="milp", warm_start=False)
    for plan in (result, [route.customers for route in result.routes])[: 1 if problem == "lfvrptw" else 2]:
        verdict = routebound.check(model, plan)
        assert verdict.valid and verdict.model_objective == pytest.approx(result.model_objective), str(verdict)


def test_stated_times_are_honoured():
    model, earliest = routebound.build_model(FIVE, "tight"), routebound.check(FIVE, ALONE)
    late = earliest.routes[0].starts[0] + 15
    model.not_before = pyo.Constraint(expr=model.leave[1] >= late)
    assert [each.message for each in routebound.check(model, earliest).violations] == ["the plan breaks not_before"]
    partly = [route.to_dict() for route in earliest.routes]
    assert not routebound.check(model, {"routes": [partly[0], *ALONE[1:]]}).valid
    verdict = routebound.check(model, {"routes": [[1], *partly[1:]]})
    assert verdict.valid and verdict.routes[0].starts[0] >= late - 10 - 1e-6
    assert verdict.routes[1:] == earliest.routes[1:]
    assert "model_objective" not in verdict.to_dict() and "model objective" not in str(verdict)


def test_a_route_may_have_to_follow_stated_times_beyond_the_models_day():
    points, windows = [(0, 0), (1, 0), (50, 0), (0, 50), (0, 1)], [None, None, None, None, (0, 5)]
    instance = routebound.Instance.from_arrays(coordinates=points, windows=windows)
    model = routebound.build_model(instance, "tight")
    model.before = pyo.Constraint(expr=model.leave[1] <= model.leave[2])
    late = instance.day_ends - 2
    verdict = routebound.check(model, {"routes": [{"customers": [1], "starts": [late]}, [2, 3], [4]]})
    assert verdict.valid or str(verdict).startswith("undecided")
    both = [{"customers": [1], "starts": [late]}, {"customers": [2, 3], "starts": [late, late + 71]}]
    assert routebound.check(model, {"routes": [*both, {"customers": [4], "starts": [1]}]}).valid


def test_fixed_variables_and_bounds_are_named():
    model = routebound.build_model(FIVE, "tight")
    model.empty = pyo.Constraint(expr=model.load_on[0, 1] <= 0)
    assert str(routebound.check(model, ALONE)).endswith("break empty")
    model.empty.deactivate()
    model.leave[2].setub(1)
    assert "the bounds of leave[2]" in str(routebound.check(model, ALONE))
    model.x[0, 1].fix(0)
    assert "x[0,1] fixed at 0" in str(routebound.check(model, ALONE))
    assert {each.kind for each in routebound.check(model, [[1]]).violations} == {"unserved"}
    with pytest.raises(routebound.InputError, match="weights built in"):
        routebound.check(model, ALONE, weights=(1, 0))


def test_what_is_not_proved_is_undecided():
    model, start = routebound.build_model(FIVE, "tight"), routebound.check(FIVE, ALONE).routes[0].starts[0]
    model.not_before = pyo.Constraint(expr=model.leave[1] >= start + 15)
    verdict = routebound.check(model, ALONE, accept=lambda r: r.customers != (1,) or r.starts[0] <= start + 1)
    assert not verdict.valid and str(verdict).startswith("undecided")


def test_a_routes_model_without_routes_gives_no_plan_a_value():
    model = routebound.build_model(FIVE, "routes", time_limit=1e-9)
    model.cost.set_value(3 * model.cost.expr)
    assert not model.routes and str(routebound.check(model, ALONE)).startswith("undecided")


def test_a_note_says_where_a_routes_model_passes_over_stated_waiting():
    instance = routebound.Instance.from_arrays(coordinates=[(0, 0), (1, 0), (2, 0)], fleet={"time_cost": 1})
    model = routebound.build_model(instance, "routes")
    model.cost.set_value(3 * model.cost.expr)
    assert not routebound.check(model, [[1], [2]]).notes
    verdict = routebound.check(model, {"routes": [{"customers": [1], "departure": 0, "starts": [5]}, [2]]})
    assert verdict.valid and "[1] as it is best driven" in verdict.notes[-1]


def test_an_instance_needs_no_pyomo():
    code = "import sys, routebound; routebound.check('example:windows', [[1]]); assert 'pyomo' not in sys.modules"
    subprocess.run([sys.executable, "-c", code], check=True)
