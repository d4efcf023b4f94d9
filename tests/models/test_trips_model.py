"""The models under trips, release times, shipments, and vehicles that drive differently."""

import copy
import math
import random
import re

import exhaustive
import fleets
import numpy as np
import own_rules
import pyomo.environ as pyo
import pytest
import reloads
from cases import load, seeds
from hypothesis import example, given, settings
from other_solvers import with_highs
from shortcuts import without_shortcuts

import routebound
from routebound.instances.core.checker import check_plan
from routebound.instances.core.plan import Plan, Route
from routebound.models.deadline import Deadline
from routebound.models.posing.posed import Posed
from routebound.models.solvers.bridge import complete, solve_matrix


def busy_day(seed):
    """Few vehicles and few other rules, so that releases, loads and the depot's closing often decide the plan."""
    rng = random.Random(seed)
    nodes = [{"window": [0, rng.choice([30, None, None])]}]
    for _ in range(4):
        stop = {"demand": rng.randint(0, 3), "release": rng.choice([0, 0, 12, 28]), "prize": 200}
        nodes.append(stop | {"window": [0, rng.choice([25, 45, None, None])]})
    distances = [[rng.randint(2, 12) * (i is not j) for j in nodes] for i in nodes]
    fleet = {"vehicles": rng.choice([1, 1, 2]), "capacity": 6, "reload_time": 3, "end": None}
    data = {"problem": "vrptw", "nodes": nodes, "distances": distances, "costs": {"distance": 1, "vehicle": 20}}
    if seed % 2:
        del nodes[2]["prize"]
        data["shipments"] = [{"pickup": 1, "delivery": 2, "amount": rng.choice([0, 4])}]
    return data | {"fleet": fleet | {"max_trips": rng.choice([2, 3]), "time_cost": rng.choice([0, 1])}}


def random_case(problem, seed, rules=None, most=None):
    if rules == "busy":
        return busy_day(seed)
    data = fleets.random_fleet(problem, seed, most or (5 if problem == "vrptw" else 3))
    return reloads.with_new_rules(fleets.with_resources(data, seed) if seed % 3 == 0 else data, seed, rules)


def assert_finds(result, data, expected):
    if expected is None:
        assert result.status == "infeasible", result
        return
    assert (result.status, result.objective) == ("optimal", pytest.approx(expected, abs=1e-5)), result
    assert not exhaustive.fewest_first(data) or result.vehicles == min(fleets.least_costs(data))


def way_to_solve(seed, *more):
    """Options for the solver alone, for the engine with or without a start, or else one of `more`."""
    ways = [{"method": "milp", "warm_start": False}, {"warm_start": False}, {"iterations": 20}, *more]
    return {"time_limit": 600} | random.Random(seed + 9).choice(ways)


def random_ways(data, routes, rng):
    """A plan's routes with random types, trips and ends that can carry their goods."""
    ways = []
    for route in routes:
        valid = []
        for own in fleets.types_of(data):
            for split in reloads.splits(own, route):
                for end in reloads.ends_of(data, own):
                    if fleets.carries(data, own, route, split):
                        stated = {"customers": route, "vehicle_type": own.get("name")}
                        stated |= {"trips": split} if own.get("max_trips", 1) != 1 else {}
                        valid.append(stated | ({"end": end[0]} if own.get("end") == "any" else {}))
        ways.append(rng.choice(valid))
    return ways


def some_plans(data, instance, rng):
    """Checked plans, most of which are not driven in the best way."""
    plans = [routes for *_, routes in own_rules.ranked(data) if routes]
    for routes in rng.sample(plans, min(6, len(plans))):
        verdicts = (routebound.check(instance, random_ways(data, routes, rng)) for _ in range(4))
        yield next((verdict for verdict in verdicts if verdict.valid), check_plan(instance, Plan.of(routes)))


CASES = [("vrptw", None), ("vrptw", "busy"), ("vrptw", ("trips", "releases", "shipments", "any end"))]
CASES += [(problem, None) for problem in fleets.MIXED[1:]]


@pytest.mark.parametrize(("problem", "rules"), CASES)
@settings(max_examples=settings().max_examples // 2)
@given(seed=seeds)
def test_tight_agrees_with_exhaustive_search(problem, rules, seed):
    data = random_case(problem, seed, rules)
    instance = load(data)
    plan = next(some_plans(data, instance, random.Random(seed)), None) if seed % 2 else None
    start = {"start": plan} if plan else {"warm_start": False}
    result = routebound.solve(instance, formulation="tight", solver="cbc" if seed % 5 == 0 else "highs", **start)
    assert_finds(result, data, fleets.optimum(data))
    assert result.warm_start is None or result.warm_start.accepted


@pytest.mark.parametrize(("problem", "rules"), CASES)
@given(seed=seeds)
def test_tight_holds_every_valid_plan_and_nothing_cheaper(problem, rules, seed):
    """`solve` cuts off what the checker rejects, and so would hide a missing row from the test above."""
    data = random_case(problem, seed, rules)
    instance, optimum = load(data), fleets.optimum(data)
    posed = Posed(routebound.build_model(instance, "tight"), Deadline())
    formulation, matrix = posed.formulation, posed.matrix
    for plan in some_plans(data, instance, random.Random(seed)):
        start = posed.write(Plan(plan.routes))
        assert (start.broken, start.fits) == ([], True)
        assert matrix.objective(start.values) == pytest.approx(
            plan.objective + formulation.vehicle_price * plan.vehicles
        )
        read = formulation.read_plan(posed.origin.values())
        assert {way_of(route) for route in read.routes} == {way_of(route) for route in plan.routes}
    outcome = solve_matrix(matrix, "highs", None, Deadline(), as_given=True)
    assert (outcome.values is None) == (optimum is None)
    if optimum is not None:
        verdict = check_plan(instance, posed.read(outcome.values)[0])
        assert (verdict.valid, verdict.objective) == (True, pytest.approx(optimum, abs=1e-3))
        cost = matrix.objective(outcome.values) - formulation.vehicle_price * verdict.vehicles
        assert cost == pytest.approx(optimum, abs=1e-3)


@given(seeds)
@example(434)  # a later trip waits for a release
@example(437)  # a shipment's stops are on two trips
def test_tight_takes_just_those_trips_that_the_checker_does(seed):
    data, rng = busy_day(seed), random.Random(seed)
    instance = load(data)
    model = routebound.build_model(instance, "tight")
    matrix = Posed(model, Deadline()).matrix
    for _ in range(25):
        customers = tuple(rng.sample(instance.customers, rng.randint(2, 4)))
        route = Route(customers, trips=tuple(rng.choice(list(reloads.splits({"max_trips": None}, customers)))))
        reloaded = {trip[0] for trip in route.trips[1:]}
        legs = {(i, j, int(j in reloaded)) for i, j in route.legs}
        zeros = {id(y) for key, y in model.y.items() if key[:3] not in legs}
        zeros |= {id(model.skip[customer]) for customer in customers}
        values = np.array([0.0 if id(variable) in zeros else np.nan for variable in matrix.variables])
        solution = complete(matrix, values, values == 0, "highs", Deadline(), as_given=True).values
        verdict = check_plan(instance, Plan((route,)))
        assert (solution is not None) == verdict.valid, (route, str(verdict))
        assert solution is None or matrix.objective(solution) == pytest.approx(verdict.objective, abs=1e-3)


def way_of(route):
    return route.customers, route.vehicle_type, route.edges or None, route.trips, route.end


@pytest.mark.parametrize(("problem", "rules"), CASES)
@settings(max_examples=settings().max_examples // 2)
@given(seed=seeds)
def test_rules_on_arcs_are_kept(problem, rules, seed):
    data, rng = random_case(problem, seed, rules, most=4 if problem == "vrptw" else 3), random.Random(seed)
    data.get("costs", {}).pop("fewest_vehicles_first", None)
    data = own_rules.with_groups(data, rng) if seed % 5 == 0 else data
    if exhaustive.fewest_first(data) or not own_rules.customers_of(data):
        return
    model = routebound.build_model(load(data), "tight" if seed % 4 else "routes")
    plans = own_rules.ranked(data, extra=own_rules.add_arc_rules(data, model, rng))
    with without_shortcuts(rng):
        result = routebound.solve(model, **way_to_solve(seed))
    if plans and result.model_objective is not None:  # a solver's tolerances may leave a hair of a gap
        assert result.model_objective == pytest.approx(plans[0][1], abs=1e-4)
        assert plans[0][1] - 0.05 <= result.model_bound <= plans[0][1] + 1e-4
    else:
        assert result.status == ("optimal" if plans else "infeasible"), result
        assert not plans or result.objective == pytest.approx(plans[0][1], abs=1e-4)


@given(seeds)
def test_rules_on_times_reloads_and_ends_mean_what_the_instances_own_do(seed):
    rng = random.Random(seed)
    data = random_case("vrptw", seed, ("trips", "any end", *rng.sample(reloads.RULES, 2)), most=4)
    model, stricter = routebound.build_model(load(data), "tight"), copy.deepcopy(data)
    model.own = pyo.ConstraintList()
    owners, customers = stricter["fleet"].get("types", [stricter["fleet"]]), own_rules.customers_of(data)
    rule = rng.choice(["one trip", "home", "later"])
    for (i, j, edge, *_), y in model.y.items():
        if edge and ((rule == "one trip" and i and j) or (rule == "home" and not j)):
            model.own.add(y == 0)
    for own in owners:
        own |= {"max_trips": 1} if rule == "one trip" else {}
        own |= {"end": 0} if rule == "home" and own.get("end") == "any" else {}
    node = stricter["nodes"][customer := rng.choice(customers)]
    opens, closes = exhaustive.span_of(node, "window")
    if rule == "later" and model.component("leave") is not None and fleets.prize_of(data, customer) is None:
        node["window"] = [min(opens + rng.choice([9, 40, 900]), closes), None if closes == math.inf else closes]
        model.own.add(model.leave[customer] >= node["window"][0] + node.get("service", 0))
    assert_finds(routebound.solve(model, **way_to_solve(seed)), stricter, fleets.optimum(stricter))


@pytest.mark.parametrize(("problem", "rules"), CASES)
@settings(max_examples=settings().max_examples // 2)
@given(seed=seeds)
def test_accept_is_kept(problem, rules, seed):
    data, rng = random_case(problem, seed, rules, most=4 if problem == "vrptw" else 3), random.Random(seed)
    if not own_rules.customers_of(data):
        return
    plans = own_rules.ranked(data, accept := own_rules.random_accept(data, rng))
    with without_shortcuts(rng):
        result = routebound.solve(load(data), accept=accept, **way_to_solve(seed, {"formulation": "routes"}))
    assert result.status == ("optimal" if plans else "infeasible"), result
    assert not plans or result.objective == pytest.approx(plans[0][1], abs=1e-4)


@given(seeds)
def test_accept_may_read_times_reloads_and_ends(seed):
    """Other depots and times are tried. Other reloads are not, and then the bound must allow for them."""
    rng = random.Random(seed)
    data = random_case("vrptw", seed, ("any end", "releases", *rng.sample(reloads.RULES, 2)), most=4)
    stricter, instance = copy.deepcopy(data), load(data)
    owners = stricter["fleet"].get("types", [stricter["fleet"]])
    accept, key, value = rng.choice(
        [
            (lambda route: len(route.trips or "1") == 1, "max_trips", 1),
            (lambda route: not route.end, "end", 0),
            (lambda route: route.departure >= 30, "shift", None),
        ]
    )
    for own in owners:
        if key == "shift":
            begins, ends = exhaustive.span_of(own, "shift")
            own["shift"] = [max(30, begins), None if ends == math.inf else ends]
        elif key == "max_trips" or own.get("end") == "any":
            own[key] = value
    result, optimum = (
        routebound.solve(instance, accept=accept, **way_to_solve(seed)),
        fleets.optimum(stricter),
    )
    assert all(map(accept, result.routes))
    if not instance.has_trips or result.status in ("optimal", "infeasible"):
        assert_finds(result, stricter, optimum)
    elif optimum is not None and not exhaustive.fewest_first(data):
        assert result.bound <= optimum + 1e-5


@pytest.mark.parametrize("rules", [rules for problem, rules in CASES if problem == "vrptw"])
@pytest.mark.parametrize("options", [{"reduce": True}, {"formulation": "routes"}], ids=["reduced", "routes"])
@settings(max_examples=settings().max_examples // 2)
@given(seed=seeds)
def test_a_smaller_file_keeps_the_optimum(tmp_path_factory, rules, options, seed):
    data, rng, folder = random_case("vrptw", seed, rules), random.Random(seed), tmp_path_factory.mktemp("files")
    instance = load(data)
    if not (start := next(some_plans(data, instance, rng), None)):
        return
    with without_shortcuts(rng):
        files = routebound.export(instance, folder / "m.lp", start_for="highs", start=start, **options)
    with_highs(files.model, files.start, folder / "answer")
    imported = routebound.import_solution(instance, folder / "answer", model=files.model)
    assert imported.objective == pytest.approx(fleets.optimum(data), abs=1e-4)


# Customers 1 and 2 each fill a vehicle, and so does the shipment. The second depot is next to customer 3.
SHUTTLE = {
    "problem": "vrptw",
    "nodes": [
        {"x": 0, "y": 0},
        {"x": 3, "y": 0, "demand": 5, "window": [0, 3]},
        {"x": 0, "y": 4, "demand": 5, "release": 20},
        {"x": 0, "y": 6},
        {"x": 0, "y": 7},
        {"x": 0, "y": 5, "depot": True},
    ],
    "shipments": [{"pickup": 4, "delivery": 3, "amount": 5}],
    "fleet": {"capacity": 5, "max_trips": 3, "reload_time": 2, "end": "any"},
    "costs": {"fewest_vehicles_first": True},
}
BEST_TRIPS = {"customers": [1, 2, 4, 3], "trips": [[1], [2, 4, 3]], "end": 5}
POOR_TRIPS = {"customers": [1, 2, 4, 3], "trips": [[1], [2], [4, 3]], "end": 0}


@pytest.mark.parametrize("suffix", [".lp", ".mps"])
def test_an_exported_model_takes_its_start_and_its_solution_is_imported(tmp_path, suffix):
    files = routebound.export(load(SHUTTLE), tmp_path / f"m{suffix}", start_for="highs", start=[POOR_TRIPS])
    price = int(re.search(r"fixed cost of (\d+) a vehicle", files.model.read_text())[1])
    first, last = with_highs(files.model, files.start, tmp_path / "answer")
    assert (first, last) == pytest.approx((price + 28, price + 15))
    (route,) = routebound.import_solution(load(SHUTTLE), tmp_path / "answer", model=files.model).routes
    assert (route.trips, route.end, route.cost) == (((1,), (2, 4, 3)), 5, 15)
    description = routebound.describe(load(SHUTTLE))
    assert price < description.lp_bound <= price + 15 + 1e-6
    assert f"includes {price} for each vehicle" in str(description)


def test_a_plan_is_checked_under_a_model_with_the_reloads_and_the_end_that_it_states():
    model = routebound.build_model(load(SHUTTLE))
    model.no_reload = pyo.Constraint(expr=model.y[2, 4, 1, 0] == 0)
    model.not_home = pyo.Constraint(expr=model.y[3, 0, 0, 0] == 0)
    assert routebound.check(model, [BEST_TRIPS]).valid
    assert [each.message.split()[-1] for each in routebound.check(model, [POOR_TRIPS]).violations] == [
        "no_reload",
        "not_home",
    ]
    model.later = pyo.Constraint(expr=model.leave[2] >= 500)
    (route,) = routebound.check(model, [BEST_TRIPS]).routes
    assert (route.trips, route.end, route.starts[1]) == (((1,), (2, 4, 3)), 5, pytest.approx(500, abs=50))
