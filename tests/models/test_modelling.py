from itertools import pairwise

import exhaustive
import numpy as np
import pulp
import pytest
from cases import load, optimum_of, random_vrptw, seeds, stored
from hypothesis import given
from pyomo.core import Binary, Constraint, Objective, Var, maximize

import routebound

MULTIGRAPH = routebound.read(stored("multigraph-4"))  # its optimum is 2 1, and 3 4


def avoids(arc):
    return lambda route: arc not in pairwise([0, *route, 0])


@pytest.mark.parametrize("solver", ["highs", "cbc"])
def test_a_start_that_breaks_the_users_constraint_is_named_and_the_solve_goes_on(solver):
    model = routebound.build_model(MULTIGRAPH)
    model.bridge_closed = Constraint(expr=model.x[2, 1] == 0)
    result = routebound.solve(model, solver=solver)
    assert (result.warm_start.accepted, result.warm_start.broken) == (False, ("bridge_closed",))
    assert "the start breaks bridge_closed" in str(result)
    assert result.status == "optimal"
    assert result.objective == pytest.approx(exhaustive.optimum(MULTIGRAPH.to_dict(), avoids((2, 1)))[0])
    assert all(model.x[leg].value == 1 for route in result.routes for leg in route.legs)


@given(seeds)
def test_forbidding_an_arc_of_the_optimum_agrees_with_exhaustive_search(seed):
    data = random_vrptw(seed, 5)
    if best := exhaustive.optimum(data):
        arc = (0, best[1][0][0])
        model = routebound.build_model(load(data))
        model.x[arc].fix(0)
        result, expected = routebound.solve(model), exhaustive.optimum(data, avoids(arc))
        assert result.status == ("optimal" if expected else "infeasible")
        assert result.objective == (expected and pytest.approx(expected[0]))


def test_a_slower_parallel_edge_is_still_in_the_model():
    quickest = routebound.solve(MULTIGRAPH).routes[0].edges[0]
    (slower,) = set(MULTIGRAPH.edges_between(0, MULTIGRAPH.edges.targets[quickest])) - {quickest}
    model = routebound.build_model(MULTIGRAPH).clone()
    model.detour = Constraint(expr=sum(model.y[key] for key in model.y if key[2] == slower) == 1)
    result = routebound.solve(model)
    assert result.status == "optimal"
    assert slower in [route.edges[0] for route in result.routes]


def test_the_solver_completes_the_start_for_the_users_own_variables():
    model = routebound.build_model(MULTIGRAPH)
    model.toll = Var(domain=Binary, initialize=0)
    model.pay = Constraint(expr=model.toll >= model.x[2, 1])
    result = routebound.solve(model)
    assert (result.warm_start.accepted, result.status, model.toll.value) == (True, "optimal", 1)


@pytest.mark.parametrize("size", [12, 20])
def test_completing_a_poor_start_gives_no_bound(size):
    """With the routes fixed, the bound is the start's own cost. The user's variables here take some branching."""
    model, rng, steps = routebound.build_model(MULTIGRAPH), np.random.default_rng(0), []
    factors, chosen = rng.integers(1, 100, (2, size)).tolist(), rng.integers(0, 2, size).tolist()
    model.own = Var(range(size), domain=Binary)
    model.sums = Constraint(
        range(2), rule=lambda m, k: sum(factors[k][j] * (m.own[j] - chosen[j]) for j in range(size)) == 0
    )
    result = routebound.solve(model, method="milp", start=[[1], [2], [3], [4]], progress=steps.append)
    assert (result.status, result.objective) == ("optimal", optimum_of("multigraph-4"))
    assert not any("beats the bound" in note for note in result.notes)
    # The fewest vehicles come first here, so a bound holds for as many vehicles as the plan of that moment has.
    assert all(step.bound <= result.objective + 1e-6 for step in steps if step.vehicles == result.vehicles)


def test_the_status_concerns_a_replaced_objective():
    model = routebound.build_model(MULTIGRAPH)
    model.cost.deactivate()
    model.jobs = Objective(expr=sum(model.x[0, j] for j in range(1, 5)), sense=maximize)
    result = routebound.solve(model)
    assert (result.status, result.model_objective, result.model_bound, result.gap) == ("optimal", 4, 4, 0)
    assert result.bound <= optimum_of("multigraph-4").expected < result.objective
    assert "4 (the model's, as you changed it)" in str(result)


def test_a_plan_from_a_model_with_its_constraints_switched_off_is_not_passed_on():
    model = routebound.build_model("example:windows")
    model.arrive.deactivate()
    model.unload.deactivate()
    result = routebound.solve(model, warm_start=False)
    assert not result.routes or routebound.check("example:windows", result).valid
    assert result.status != "optimal"
    assert "the checker rejected" in str(result)


def test_a_nonlinear_constraint_is_refused_by_name():
    model = routebound.build_model(MULTIGRAPH)
    model.product = Constraint(expr=model.x[1, 2] * model.x[2, 3] == 0)
    with pytest.raises(routebound.InputError, match="product is not linear"):
        routebound.solve(model)


def test_a_model_goes_to_pulp_and_its_plan_comes_back():
    model = routebound.build_model(MULTIGRAPH)
    model.span_of_first = Constraint(expr=(1, model.leave[1], 500))
    problem = routebound.to_pulp(model, start=[[1], [2], [3], [4]])
    assert routebound.from_pulp(model, problem).status == "unknown"
    problem.solve(pulp.PULP_CBC_CMD(msg=False, warmStart=True))
    assert routebound.from_pulp(model, problem).objective == optimum_of("multigraph-4")
