"""The bound from a model's LP, held alone against the true optimum; and `describe`."""

import json
import random
from dataclasses import replace
from itertools import count, pairwise

import exhaustive
import numpy as np
import own_rules
import pyomo.environ as pyo
import pytest
import rules
from cases import COMPACT, EXACT, load
from typer.testing import CliRunner

import routebound
from routebound.cli import app
from routebound.methods import parameters, user_model
from routebound.models.deadline import Deadline
from routebound.models.posing.posed import Posed
from routebound.models.solvers.bridge import solve_matrix
from routebound.models.solvers.dual_bound import dual_bound
from routebound.proofs.milp import Milp
from routebound.run.ledger import Run


def with_fuel(seed, own_cost, per_load, sense=1, fewest_first=False):
    """The model, and its optimum by exhaustive search."""
    if fewest_first:
        drawn = (EXACT["tdvrpm"](k, 4) for k in count(100 * seed))
        data = next(d for d in drawn if exhaustive.fewest_first(d) and len(d["nodes"]) > 3 and own_rules.ranked(d))
    else:
        plain = routebound.generate("vrptw", customers=5, seed=seed)
        data = plain.to_dict() | {"distances": plain.separations.tolist()}
    model = routebound.build_model(instance := load(data), "tight")
    price, length = model.routebound.formulation.vehicle_price, instance.separations
    hauled = sum(float(length[arc]) * load_on for arc, load_on in model.load_on.items())
    model.cost.set_value(own_cost * model.cost.expr + per_load * hauled - 7)
    model.cost.sense = sense

    def value(cost, routes):
        legs = ((leg, route[k:]) for route in routes for k, leg in enumerate(pairwise((0, *route))))
        hauled = sum(length[leg] * instance.demand[list(rest)].sum() for leg, rest in legs)
        return sense * (own_cost * (cost + price * len(routes)) + per_load * hauled - 7)

    return model, sense * min(value(cost, routes) for _, cost, routes in own_rules.ranked(data))


@pytest.fixture
def lp_alone(monkeypatch):
    """No solver's bound, and no plan that could refute a false one."""
    bounds = []
    monkeypatch.setattr(user_model, "_on_solver", lambda run, *_: bounds.append(run.model_objective.highest_bound))
    monkeypatch.setattr(user_model, "improve", lambda *_: None)
    monkeypatch.setattr(Milp, "take_turn", lambda *_: False)
    return bounds


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("terms", [(1, 0.01, 1), (1, -0.01, 1), (0, 1, 1), (-2, 0.01, -1), (1, 0.01, -1)])
def test_the_bound_is_valid_and_at_least_the_lps(seed, terms, lp_alone):
    (model, optimum), sense = with_fuel(seed, *terms), terms[2]
    routebound.solve(model, iterations=20)
    assert sense * routebound.describe(model).lp_bound - 1e-6 <= lp_alone[0] <= sense * optimum + 1e-9


@pytest.mark.parametrize("seed", range(3))
def test_the_bound_where_the_fewest_vehicles_come_first(seed, lp_alone):
    model, optimum = with_fuel(seed, 1, 0.01, fewest_first=True)
    assert model.routebound.formulation.vehicle_price
    routebound.solve(model, iterations=20)
    assert routebound.describe(model).lp_bound - 1e-6 <= lp_alone[0] <= optimum + 1e-9


@pytest.mark.parametrize(("problem", "formulation"), COMPACT)
def test_the_bound_on_the_cost_under_random_rows(problem, formulation):
    for seed in range(3):
        data = EXACT[problem](seed, 3)
        if not own_rules.customers_of(data):
            continue
        model = routebound.build_model(instance := load(data), formulation)
        rules.add_rules(data, model, added := rules.random_rules(data, model, random.Random(seed)))
        run = Run(instance, Deadline(), "milp")
        Milp(run, Posed(model, run.deadline), "highs").bound_by_lp(-np.inf, run.deadline)
        optimum = rules.optimum(data, added)
        assert optimum is None or run.bound <= optimum + 1e-6


def test_the_route_models_bound_lifts_the_lp(lp_alone):
    model = routebound.build_model(routebound.generate("vrptw", customers=12, seed=0), "tight")
    model.cost.set_value(model.cost.expr + 1e-3 * sum(model.load_on.values()))
    result = routebound.solve(model, iterations=20)
    assert routebound.describe(model).lp_bound + 1 < result.bound < lp_alone[0] <= result.model_objective


@pytest.mark.parametrize("size", ["small", "large"])
def test_the_optimum_under_either_schedule(size, monkeypatch):
    monkeypatch.setattr(parameters, "PARAMETERS", replace(parameters.PARAMETERS, small_size=10**6 * (size == "small")))
    model, optimum = with_fuel(0, 1, 0.05)
    result = routebound.solve(model)
    assert (result.status, result.model_objective) == ("optimal", pytest.approx(optimum))
    assert pyo.value(model.cost) == pytest.approx(optimum)


def with_free_variables():
    """The span of the day, through variables without bounds."""
    model = routebound.build_model(routebound.generate("vrptw", customers=4, seed=2), "tight")
    model.first, model.last, model.span_of_day, model.idle = pyo.Var(), pyo.Var(), pyo.Var(), pyo.Var()
    model.own = pyo.ConstraintList()
    for leave in model.leave.values():
        model.own.add(model.first <= leave)
        model.own.add(leave / 3 <= model.last / 3)
        model.own.add(model.idle >= leave)
    model.own.add(model.span_of_day == model.last - model.first)
    model.cost.set_value(0.1 * model.span_of_day)
    return model


def test_any_multipliers_give_a_valid_bound():
    rng = random.Random(0)
    for model in (with_fuel(0, 1, -0.01)[0], with_free_variables()):
        matrix = Posed(model, Deadline()).matrix
        matrix = replace(matrix, integer=matrix.integer & False)
        optimum = matrix.objective(solve_matrix(matrix, "highs", None, Deadline()).values)
        assert routebound.describe(model).lp_bound == pytest.approx(optimum, abs=1e-6)
        for size in (0, 1e-9, 1e-3, 1, 1e6):
            duals = np.array([size * rng.choice([0, 0, rng.gauss()]) for _ in matrix.row_lower])
            assert dual_bound(matrix, duals) <= optimum + 1e-9


@pytest.mark.parametrize(("problem", "formulation"), COMPACT)
def test_describe_agrees_with_the_solver(problem, formulation):
    instance = routebound.generate(problem, customers=3, seed=0)
    matrix = Posed(routebound.build_model(instance, formulation), Deadline()).matrix
    relaxed = solve_matrix(replace(matrix, integer=matrix.integer & False), "highs", None, Deadline())
    description = routebound.describe(instance, formulation)
    assert description.lp_bound == pytest.approx(matrix.objective(relaxed.values), rel=1e-6, abs=1e-6)
    assert (description.variables, description.integers) == (len(matrix.costs), matrix.integer.sum())


def test_an_lp_without_a_bound():
    model = with_free_variables()
    model.cost.set_value(-model.idle)
    assert routebound.describe(model).lp_bound is None
    model.cost.set_value(model.idle)
    model.own.add(model.leave[1] <= -1)
    assert "no solution" in str(routebound.describe(model))
    with pytest.raises(routebound.InputError, match="already built"):
        routebound.describe(model, "routes")


def test_the_command():
    done = CliRunner().invoke(app, ["describe", "example:windows", "--formulation", "tight", "--json"])
    assert json.loads(done.stdout) == routebound.describe("example:windows", "tight").to_dict()
