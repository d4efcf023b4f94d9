"""A model whose objective the user has changed: its value, its bound, and the status that they justify."""

import json
import math
import random
from itertools import permutations

import exhaustive
import fleets
import highspy
import own_rules
import pulp
import pyomo.environ as pyo
import pytest
from cases import COMPACT, EXACT, FOLDER, load, random_fleets, random_tdvrptw, seeds
from hypothesis import given

import routebound

ADDED = {
    "added-cost-3": (225.668, {(0, 1): -7, (3, 0): -7, (2, 3): -7, (1, 2): -14, (0, 3): -7, (2, 1): 7, (0, 2): -7}),
    "added-cost-4": (
        228.5,
        {(1, 2): 7, (3, 4): 7} | dict.fromkeys([(4, 2), (2, 1), (4, 1), (2, 3), (0, 4), (0, 3), (2, 0)], -7),
    ),
}
STARTS = [{"warm_start": False}, {"iterations": 20}]
SIX = routebound.generate("vrptw", customers=6, seed=1)


def add_costs(data, model, costs):
    arcs = model.y if data["problem"] == "mo-vrlptw" else model.x
    nodes = len(data["nodes"])
    terms = (costs.get((i, j if j < nodes else 0), 0) * x for (i, j, *_), x in arcs.items())
    model.cost.set_value(model.cost.expr + sum(terms) + 1)


@pytest.mark.parametrize("start", STARTS)
@pytest.mark.parametrize("name", ADDED)
def test_costs_added_under_a_free_departure(name, start):
    (optimum, costs), data = ADDED[name], json.loads((FOLDER / "claims" / f"{name}.json").read_text())
    add_costs(data, model := routebound.build_model(load(data), "tight"), costs)
    result = routebound.solve(model, method="milp", **start)
    assert result.status == "optimal"
    assert result.model_objective == result.model_bound == pytest.approx(optimum + 1, abs=1e-3)
    assert pyo.value(model.cost) == pytest.approx(result.model_objective)


def all_plans(data):
    """As their routes and their cost, with the best departures."""
    if data["problem"] != "tsptw":
        return [(routes, cost) for _, cost, routes in own_rules.ranked(data)]
    tours = permutations(range(1, len(data["nodes"])))
    return [((tour,), cost) for tour in tours if (cost := exhaustive.tour_cost(data, tour)) < math.inf]


def assert_added_costs_are_right(data, formulation, seed):
    rng = random.Random(seed)
    if not own_rules.customers_of(data):
        return
    costs = {arc: rng.choice([0, 0, -7, 7, -14, 2.5]) for arc in permutations(range(len(data["nodes"])), 2)}
    model = routebound.build_model(load(data), formulation)
    price = model.routebound.formulation.vehicle_price
    add_costs(data, model, costs)

    def value(routes, cost):
        return cost + price * len(routes) + sum(costs[leg] for leg in own_rules.legs_of(routes)) + 1

    best = min((value(*plan) for plan in all_plans(data)), default=None)
    how = rng.choice([{"method": "milp"}, {"method": "milp", "solver": "cbc"}, {}])
    result = routebound.solve(model, time_limit=60, **how, **rng.choice(STARTS))
    if result.routes:
        own = value([route.customers for route in result.routes], result.objective)
        assert result.model_objective == pytest.approx(own, abs=1e-6) == pytest.approx(pyo.value(model.cost), abs=1e-4)
    if data["problem"] == "mo-vrlptw" and result.status in ("feasible", "unknown"):  # Stage One is a relaxation
        assert best is None or result.model_bound is None or result.model_bound <= best + 1e-4
    elif best is None:
        assert result.status == "infeasible"
    elif result.status == "feasible" and result.solver == "cbc":  # its tolerance on a binary, times a day's length
        assert any("too far apart" in note for note in result.notes)
        assert best - 1e-3 <= result.model_bound <= best + 1e-6
    else:
        assert (result.status, result.gap) == ("optimal", 0), str(result)
        assert result.model_bound == result.model_objective == pytest.approx(best, abs=1e-4)


@pytest.mark.parametrize(("problem", "formulation"), [*COMPACT, ("mo-vrlptw", "paper")])
@given(seeds)
def test_added_costs_on_every_compact_model(problem, formulation, seed):
    assert_added_costs_are_right(EXACT[problem](seed, 3), formulation, seed)


@pytest.mark.parametrize("problem", ["vrptw", "tdvrpm"])
@given(seeds)
def test_added_costs_where_vehicles_may_leave_late(problem, seed):
    is_plain = problem == "tdvrpm" and seed % 2
    data = random_tdvrptw(seed, 4) if is_plain else fleets.random_fleet(problem, seed, 3, waits=True)
    assert_added_costs_are_right(data, "tight", seed)


@given(seeds)
def test_added_costs_on_two_fleets(seed):
    """A price on each large vehicle is the same as a higher fixed cost."""
    data = random_fleets(seed, 3) | {"reloads": "none"}
    model = routebound.build_model(load(data), "tight")
    model.cost.set_value(model.cost.expr + sum(9 * x for (i, _, mode), x in model.x.items() if (i, mode) == (0, 2)) + 1)
    result = routebound.solve(model, **STARTS[seed % 2])
    data["fleet"]["large"]["fixed_cost"] += 9
    best = exhaustive.without_reloads(data) + 1
    assert result.status == ("optimal" if best < math.inf else "infeasible"), str(result)
    assert result.model_objective == (pytest.approx(best, abs=1e-4) if best < math.inf else None)


def test_a_row_on_a_piece_of_travel_time_sets_the_departure():
    edges = [{"from": i, "to": 1 - i, "length": 10, "speeds": [1, 5]} for i in (0, 1)]
    data = {"problem": "tdvrpm", "departure": "free", "periods": [0, 100], "edges": edges, "fleet": {"fixed_cost": 0}}
    model = routebound.build_model(load(data | {"nodes": [{"window": [0, 300]}, {}]}), "tight")
    model.before_the_change = pyo.Constraint(expr=model.y[0, 1, 0, 0] == 1)
    result = routebound.solve(model)
    assert (result.status, result.objective) == ("optimal", pytest.approx(12))
    assert result.routes[0].departure == pytest.approx(90)


def with_the_last_service_as_objective(sense):
    model = routebound.build_model(SIX, "tight")
    model.last = pyo.Var(bounds=(0, 1000))
    model.latest = pyo.Constraint(SIX.customers, rule=lambda m, j: m.last >= m.leave[j])
    model.cost.set_value(int(sense) * model.last)
    model.cost.sense = sense
    return model


@pytest.mark.parametrize("sense", [pyo.minimize, pyo.maximize])
def test_the_status_and_the_gap_concern_the_changed_objective(sense):
    free, sign = routebound.solve(SIX), int(sense)
    model = with_the_last_service_as_objective(sense)
    result = routebound.solve(model, start=[[customer] for customer in SIX.customers])
    last = max(max(SIX.distances[0, j], SIX.nodes[j].window[0]) + SIX.nodes[j].service for j in SIX.customers)
    assert (result.status, result.stopped, result.gap) == ("optimal", "proved", 0)
    assert result.model_objective == result.model_bound == pytest.approx(sign * last, abs=1e-4)
    assert result.bound <= free.objective < result.objective
    assert f"objective  {sign * last:g} " in str(result) and "plan cost" in str(result)


def test_the_cheapest_plan_is_not_optimal_under_another_objective():
    free, model = routebound.solve(SIX), routebound.build_model(SIX, "tight")
    model.cost.set_value(-sum(model.x[0, :]))
    result = routebound.solve(model, start=free, time_limit=1e-9)
    assert (result.status, result.gap, result.objective) == ("feasible", None, free.objective)
    assert result.model_objective == -free.vehicles


def test_another_solvers_answer_is_not_judged_by_our_cost(tmp_path):
    one = load({"problem": "vrptw", "nodes": [{"x": 0, "y": 0}, {"x": 3, "y": 4}]})
    model = routebound.build_model(one)
    model.extra = pyo.Var(bounds=(2, 5))
    model.cost.set_value(model.cost.expr + model.extra)
    problem, highs = routebound.to_pulp(model), highspy.Highs()
    problem.solve(pulp.PULP_CBC_CMD(msg=False))
    result = routebound.from_pulp(model, problem)
    assert (result.status, result.gap, result.model_objective) == ("feasible", None, pytest.approx(12))
    highs.silent()
    highs.readModel(str(routebound.export(model, tmp_path / "m.lp").model))
    highs.run()
    highs.writeSolution(str(tmp_path / "answer"), 0)
    result = routebound.import_solution(one, tmp_path / "answer", model=tmp_path / "m.lp")
    assert (result.status, result.gap, result.objective) == ("feasible", None, 10)


@pytest.mark.parametrize("method", [None, "milp"])
@pytest.mark.parametrize(("customers", "big"), [(70, 1e4), (8, 1e7)])
def test_a_valid_start_is_kept_beside_thousands_of_binaries(customers, big, method):
    instance = routebound.generate("vrptw", customers=customers, seed=1)
    start, model = (
        routebound.solve(instance, method="search", iterations=200),
        routebound.build_model(instance, "tight"),
    )
    pairs = list(permutations(instance.customers, 2))
    model.before = pyo.Var(pairs, domain=pyo.Binary)
    model.in_order = pyo.Constraint(pairs, rule=lambda m, i, j: m.leave[j] >= m.leave[i] - big * (1 - m.before[i, j]))
    model.either = pyo.Constraint(pairs, rule=lambda m, i, j: m.before[i, j] + m.before[j, i] >= 1)
    result = routebound.solve(model, start=start, method=method, time_limit=1e-9)
    assert result.objective == start.objective and result.warm_start.accepted
    assert all(min(row.lslack(), row.uslack()) > -1e-5 for row in (*model.in_order.values(), *model.either.values()))


def test_a_start_whose_variables_do_not_follow_row_by_row():
    start, model = routebound.solve(SIX), routebound.build_model(SIX, "tight")
    model.colour = pyo.Var(SIX.customers, range(2), domain=pyo.Binary)
    model.one = pyo.Constraint(SIX.customers, rule=lambda m, j: m.colour[j, 0] + m.colour[j, 1] == 1)
    arcs = [(i, j, k) for i, j in model.x if i and j for k in range(2)]
    model.alternate = pyo.Constraint(arcs, rule=lambda m, i, j, k: m.colour[i, k] + m.colour[j, k] + m.x[i, j] <= 2)
    assert routebound.solve(model, start=start, time_limit=1e-9).objective == start.objective


def test_a_binary_that_is_nearly_whole_lets_no_start_past_a_big_m():
    start, model = routebound.solve(SIX), routebound.build_model(SIX, "tight")
    i, j = start.routes[0].legs[0]
    model.allowed = pyo.Var(domain=pyo.Binary)
    model.allowed.set_value(1e-6, skip_validation=True)
    model.needs = pyo.Constraint(expr=model.x[i, j] <= 1e7 * model.allowed)
    model.excludes = pyo.Constraint(expr=model.allowed + model.x[i, j] <= 1)
    assert routebound.solve(model, start=start, time_limit=1e-9).status == "unknown"


@pytest.mark.parametrize("seed", [7, 11, 19])
def test_of_two_plans_that_tie_under_accept_the_model_holds_the_returned_one(seed):
    instance = load(random_tdvrptw(seed, 3))
    model = routebound.build_model(instance, "tight")
    model.cost.set_value(-sum(list(model.y.values())[::3]))
    result = routebound.solve(model, method="milp", accept=lambda route: True, iterations=10)
    for route in result.routes:
        ends = [time + instance.nodes[j].service for j, time in zip(route.customers, route.starts, strict=True)]
        assert [model.leave[j].value for j in route.customers] == pytest.approx(ends)


def one_trip_model(formulation, **customer):
    """Its only route takes 4 if it does not wait."""
    edges = [{"from": i, "to": 1 - i, "length": 2, "speeds": [1]} for i in (0, 1)]
    data = {"problem": "tdvrpm", "departure": "free", "periods": [0], "fleet": {"fixed_cost": 0}, "edges": edges}
    return routebound.build_model(load(data | {"nodes": [{"window": [0, 100]}, customer]}), formulation)


def takes_ten(route):
    return route.return_time - route.departure >= 10


WAYS_TO_SOLVE = [{}, {"method": "milp"}, {"warm_start": False}]


@pytest.mark.parametrize("options", WAYS_TO_SOLVE)
@pytest.mark.parametrize("factor", [2, 0.5, -1])
def test_a_changed_coefficient_on_a_route_that_accept_makes_dearer_is_refused(factor, options):
    model = one_trip_model("routes")
    model.cost.set_value(factor * model.cost.expr)
    with pytest.raises(routebound.InputError, match=r"route \[1\].*use\[0\].*'tight'"):
        routebound.solve(model, accept=takes_ten, iterations=10, **options)
    result = routebound.solve(model, accept=lambda route: not takes_ten(route), iterations=10, **options)
    assert result.model_objective == pytest.approx(4 * factor)


@pytest.mark.parametrize("options", WAYS_TO_SOLVE)
def test_terms_added_to_the_cost_come_on_top_of_the_waiting_that_accept_asks_for(options):
    model = one_trip_model("routes")
    model.cost.set_value(model.cost.expr + 3 * model.x[0, 1])
    result = routebound.solve(model, accept=takes_ten, iterations=10, **options)
    assert (result.objective, result.model_objective) == pytest.approx((10, 13))


def test_the_tight_model_scales_the_waiting_that_accept_asks_for():
    model = one_trip_model("tight", window=[20, 20])  # the wait then falls within the model's day
    model.cost.set_value(2 * model.cost.expr)
    assert routebound.solve(model, accept=takes_ten, iterations=10).model_objective == pytest.approx(20)


@pytest.mark.parametrize("accept", [None, lambda route: True])
def test_a_start_that_waits_for_no_reason_gets_the_cost_of_its_column(accept):
    start = routebound.solve(one_trip_model("routes"), accept=takes_ten, iterations=10)
    model = one_trip_model("routes")
    model.cost.set_value(2 * model.cost.expr)
    result = routebound.solve(model, start=start, accept=accept, time_limit=1e-9)
    assert (result.objective, result.model_objective) == pytest.approx((4, 8))
