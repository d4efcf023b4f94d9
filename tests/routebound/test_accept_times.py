"""`accept` rules that read times or floor plans: no plan that `check` passes may disprove what `solve` says."""

import random
from datetime import timedelta
from decimal import Decimal
from itertools import permutations

import fleets
import numpy as np
import own_rules
import pyomo.environ as pyo
import pytest
import timings
from cases import FOLDER, RANDOM, load, random_tdvrptw, seeds
from hypothesis import example, given
from shortcuts import weak_start

import routebound

METHODS = {
    "auto": {"iterations": 30},
    "routes": {"formulation": "routes", "warm_start": False},
    "tight": {"formulation": "tight", "warm_start": False},
}


def short_enough(route):
    return route.return_time - route.departure <= 400


@pytest.mark.parametrize("options", [*METHODS.values(), {"method": "search", "iterations": 100}])
@pytest.mark.parametrize("name", ["accept-infeasible", "accept-optimal"])
def test_a_vehicle_leaves_later_to_keep_a_limit_on_its_duration(name, options, tmp_path):
    file = FOLDER / "claims" / f"{name}.json"
    result = routebound.solve(file, accept=short_enough, **options)
    assert (result.status, result.objective) == ("optimal", 21)
    assert all(map(short_enough, result.routes))
    for ending in (".json", ".sol", ".csv"):
        result.write(tmp_path / f"plan{ending}")
        assert routebound.check(file, tmp_path / f"plan{ending}", accept=short_enough).valid


def test_check_works_out_times_only_where_the_plan_states_none():
    file = FOLDER / "claims" / "accept-optimal.json"
    assert routebound.check(file, [[1, 2]], accept=short_enough).routes[0].departure == pytest.approx(489)
    stated = routebound.check(file, [{"customers": [1, 2], "departure": 0}], accept=short_enough)
    assert [violation.kind for violation in stated.violations] == ["rejected"]


def case(problem, seed):
    if seed % 2:
        return fleets.random_fleet(problem, seed, 3, waits=True)
    return random_tdvrptw(seed, 3) if problem == "tdvrpm" else RANDOM[problem](seed, 3)


def assert_not_disproved(result, data, accept, plans):
    assert not [note for note in result.notes if "beats the bound" in note]
    if result.objective is not None:
        assert all(map(accept, result.routes))
        assert routebound.check(load(data), result, accept=accept).valid
    if not plans:
        return
    assert result.status != "infeasible"
    vehicles, cost, _ = plans[0]
    assert result.vehicles_bound <= (vehicles or len(plans[0][2]))
    if result.status == "optimal":
        assert (bool(vehicles) and result.vehicles < vehicles) or result.objective <= cost + 1e-5
    for rival_vehicles, rival_cost, _ in plans:
        if rival_vehicles in (0, result.vehicles):
            assert result.bound <= rival_cost + 1e-5


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("problem", ["vrptw", "tdvrpm"])
@given(seeds)
@example(418)  # the waiting costs more than any plan does without the rule
@example(1142)
def test_a_rule_that_is_linear_in_the_times_is_proved(problem, method, seed):
    data, rng = case(problem, seed), random.Random(seed)
    accept = timings.linear_rule(rng)
    plans = own_rules.ranked(data, objectives=timings.cheapest_under(accept))
    result = routebound.solve(load(data), accept=accept, time_limit=60, **METHODS[method])
    assert_not_disproved(result, data, accept, plans)
    # The checker's tolerance can save a millionth of a wage, which is too much for the proof of a tiny cost.
    is_all_but_proved = result.objective is not None and result.objective - result.bound < 1e-4
    assert result.status in ("optimal", "infeasible") or is_all_but_proved, str(result)


@pytest.mark.parametrize("problem", ["vrptw", "tdvrpm"])
@given(seeds)
def test_a_rule_that_cannot_be_traced_gets_no_false_claim(problem, seed):
    data, rng = case(problem, seed), random.Random(seed)
    accept = timings.opaque_rule(rng)
    plans = own_rules.ranked(data, objectives=timings.cheapest_under(accept))
    options = rng.choice([*METHODS.values(), weak_start(rng)])
    result = routebound.solve(load(data), accept=accept, time_limit=60, **options)
    assert_not_disproved(result, data, accept, plans)


@pytest.mark.parametrize("options", METHODS.values())
def test_an_undecided_route_keeps_the_bound_down_and_a_plan_is_still_found(options):
    def accept(route):
        return len(route.customers) == 1 or int(route.starts[-1]) == 555

    file = FOLDER / "claims" / "accept-optimal.json"
    result = routebound.solve(file, accept=accept, **options)
    assert (result.status, result.objective, result.bound) == ("feasible", 40, pytest.approx(21))
    assert routebound.check(file, [{"customers": [1, 2], "starts": [10, 555]}], accept=accept).valid


@pytest.mark.parametrize("formulation", [None, "paper"])
def test_a_refused_floor_plan_proves_nothing(formulation):
    nodes = [{"x": 0, "y": 0}, {"x": 3, "y": 4, "items": [{"length": 2, "width": 2}]}]
    fleet = {"vehicles": 1, "floor": {"length": 9, "width": 3}}
    instance = load({"problem": "2l-tdvrp", "fleet": fleet, "nodes": nodes})

    def accept(route):
        return route.load[0].x == 5.5

    by_the_door = {"customers": [1], "load": [{"customer": 1, "item": 0, "x": 5.5, "y": 0}]}
    assert routebound.check(instance, [by_the_door], accept=accept).valid
    result = routebound.solve(instance, accept=accept, formulation=formulation, iterations=10)
    assert result.status != "infeasible" and result.bound <= 10


@given(seeds)
def test_times_under_loading(seed):
    data, rng = RANDOM["mo-vrlptw"](seed, 3), random.Random(seed)
    soonest = rng.choice([5, 20, 45]) + 0.13
    result = routebound.solve(load(data), accept=lambda route: route.departure >= soonest, iterations=30)
    depot = data["nodes"][0]
    opens, closes = depot.get("window") or (0, None)
    depot["window"] = [max(opens, soonest), closes]
    plans = own_rules.ranked(data)
    assert result.status == ("optimal" if plans else "infeasible")
    assert not plans or result.objective == pytest.approx(plans[0][1], abs=1e-5)


def far_apart_in_time():
    """If customer 1 is served by 5 and customer 2 from 900 on, one vehicle waits for far longer than two would."""
    edges = [{"from": i, "to": j, "length": 2, "speeds": [1]} for i, j in permutations(range(3), 2)]
    nodes = [{"window": [0, 1000]}, {"window": [0, 5]}, {}]
    return load({"problem": "tdvrpm", "departure": "free", "periods": [0], "edges": edges, "nodes": nodes})


@pytest.mark.parametrize("options", METHODS.values())
def test_the_fewest_vehicles_come_first_however_long_accept_makes_them_wait(options):
    def accept(route):
        return 2 not in route.customers or route.starts[route.customers.index(2)] >= 900

    result = routebound.solve(far_apart_in_time(), accept=accept, **options)
    assert (result.status, result.vehicles, result.objective) == ("optimal", 1, pytest.approx(899))


@pytest.mark.parametrize("method", [None, "milp"])
def test_and_however_long_a_row_makes_them_wait(method):
    model = routebound.build_model(far_apart_in_time(), "tight")
    model.not_before = pyo.Constraint(expr=model.leave[2] >= 900)
    result = routebound.solve(model, method=method, iterations=30)
    assert (result.status, result.vehicles, result.objective) == ("optimal", 1, pytest.approx(899))


def test_the_model_holds_the_plan_with_the_fewest_vehicles():
    def accept(route):
        return 2 not in route.customers or route.starts[route.customers.index(2)] >= 900

    model = routebound.build_model(far_apart_in_time(), "tight")
    result = routebound.solve(model, accept=accept, warm_start=False)
    assert [arc for arc, x in model.x.items() if x.value > 0.5] == result.routes[0].legs


@pytest.mark.parametrize("convert", [Decimal, timedelta, lambda time: time + np.isnan(time)])
def test_an_error_that_the_function_handles_proves_nothing(convert):
    def accept(route):
        try:
            return convert(route.return_time - route.departure) <= convert(400)
        except TypeError:
            return False

    result = routebound.solve(FOLDER / "claims" / "accept-optimal.json", accept=accept, iterations=10)
    assert (result.status, result.objective) == ("optimal", 21)


def test_a_function_that_keeps_a_time_is_told_so():
    latest = [0.0]

    def accept(route):
        latest[0] = max(route.return_time, latest[0])
        return round(route.departure) == 3

    with pytest.raises(routebound.InputError, match="free of side effects"):
        routebound.solve(FOLDER / "claims" / "accept-optimal.json", accept=accept, iterations=10)
