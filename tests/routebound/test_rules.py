"""Groups, `accept` and rows on arcs: each method alone against exhaustive search under the same rule."""

import random
from contextlib import ExitStack
from itertools import permutations

import exhaustive
import fleets
import numpy as np
import own_rules
import pyomo.environ as pyo
import pytest
from cases import RANDOM, load, seeds
from countdown import Countdown
from hypothesis import example, given
from shortcuts import always_ascend, tune, weak_start, without_shortcuts

import routebound
from routebound.methods.choice import solve_by
from routebound.run.options import Options


def case(problem, seed, most=5):
    """Half are plain, and half have a fleet's rules too."""
    data = (
        fleets.random_fleet(problem, seed, most)
        if seed % 2
        else RANDOM[problem](seed, most - (problem not in fleets.MIXED))
    )
    return data, random.Random(seed)


def assert_honest(result, plans):
    assert not [note for note in result.notes if "beats the bound" in note]
    assert (result.status != "infeasible") if plans else (result.objective is None)
    rivals = [cost for vehicles, cost, _ in plans if vehicles in (0, result.vehicles) or result.objective is None]
    if plans and (result.objective is not None or not plans[0][0]):
        assert result.bound <= rivals[0] + 1e-6 * (1 + rivals[0])
    if result.objective is not None:
        assert sorted(route.customers for route in result.routes) in [sorted(routes) for *_, routes in plans]
    assert result.status != "optimal" or result.objective == pytest.approx(plans[0][1], abs=1e-5)


def assert_proved(result, plans):
    assert_honest(result, plans)
    assert result.status == ("optimal" if plans else "infeasible"), str(result)


def assert_tree_is_right(data, rng, plans, accept=None):
    """With and without the ascent and the lists of routes, and stopped at any moment."""
    options, instance, whole = Options(time_limit=600, **weak_start(rng)), load(data), Countdown(10**9)
    with without_shortcuts(rng), pytest.MonkeyPatch.context() as patch:
        if rng.random() < 0.3:
            always_ascend(patch)
        assert_proved(solve_by(whole, instance, None, "routes", options, None, accept), plans)
        stopped = Countdown(rng.randint(0, 10**9 - whole.looks))
        assert_honest(solve_by(stopped, instance, None, "routes", options, None, accept), plans)


@pytest.mark.parametrize("problem", RANDOM)
@given(seeds)
def test_groups(problem, seed):
    data, rng = case(problem, seed)
    plans = own_rules.ranked(own_rules.with_groups(data, rng))
    assert_proved(routebound.solve(load(data), iterations=50), plans)
    assert_tree_is_right(data, rng, plans)
    found = routebound.solve(load(data), method="search", iterations=6000)
    assert found.objective == (pytest.approx(plans[0][1], abs=1e-5) if plans else None)
    assert not [note for note in found.notes if "checker rejected" in note]


@given(seeds)
def test_groups_whose_rows_are_added_only_once_they_are_broken(seed):
    data, rng = case("vrptw", seed)
    plans = own_rules.ranked(own_rules.with_groups(data, rng))
    with pytest.MonkeyPatch.context() as patch:
        tune(patch, most_first_group_rows=0)
        assert_tree_is_right(data, rng, plans)


@pytest.mark.parametrize("problem", fleets.MIXED)
@given(seeds)
def test_groups_in_the_arc_model(problem, seed):
    data, rng = case(problem, seed, 4)
    plans, instance = own_rules.ranked(own_rules.with_groups(data, rng)), load(data)
    assert_proved(cold := routebound.solve(instance, formulation="tight", warm_start=False), plans)
    assert not cold.notes
    assert not (plans and routebound.solve(instance, formulation="tight", start=cold).notes)


@pytest.mark.parametrize("problem", ["td-bo-vrptw", "2l-tdvrp"])
@given(seeds)
def test_groups_in_fronts(problem, seed):
    data, rng = case(problem, seed, 4)
    expected = fleets.efficient(plan[1:] for plan in own_rules.plans(own_rules.with_groups(data, rng)))
    front = routebound.front(load(data), iterations=20, time_limit=600)
    assert front.complete, front
    points = np.array([point.objectives for point in front.front]).reshape(-1, 2)
    assert points == pytest.approx(np.array(expected).reshape(-1, 2), abs=1e-4)


@pytest.mark.parametrize("problem", RANDOM)
@given(seeds)
def test_accept(problem, seed):
    data, rng = case(problem, seed)
    data = own_rules.with_groups(data, rng) if seed % 5 == 0 else data
    plans = own_rules.ranked(data, accept := own_rules.random_accept(data, rng))
    assert_proved(routebound.solve(load(data), iterations=50, accept=accept), plans)
    assert_tree_is_right(data, rng, plans, accept)
    found = routebound.solve(load(data), method="search", iterations=3000, accept=accept)
    assert_honest(found, plans)
    assert not [note for note in found.notes if "checker rejected" in note]


def test_a_refusal_is_remembered_where_pricing_finds_a_route_on_several_edges():
    data, rng = case("tdvrpm", 8649)
    assert_proved(routebound.solve(load(data), iterations=50, accept=own_rules.random_accept(data, rng)), [])


@given(seeds)
@example(245395)
def test_accept_where_too_many_routes_would_have_to_be_vetted(seed):
    data, rng = RANDOM["vrptw"](seed, 5), random.Random(seed)
    plans = own_rules.ranked(data, accept := own_rules.random_accept(data, rng))
    with pytest.MonkeyPatch.context() as patch:
        tune(patch, most_routes_to_verify=1)
        assert_tree_is_right(data, rng, plans, accept)


@pytest.mark.parametrize("problem", fleets.MIXED)
@given(seeds)
def test_accept_in_the_arc_model(problem, seed):
    data, rng = RANDOM[problem](seed, 3), random.Random(seed)
    plans = own_rules.ranked(data, accept := own_rules.random_accept(data, rng))
    assert_proved(routebound.solve(load(data), formulation="tight", warm_start=False, accept=accept), plans)


@given(seeds)
def test_accept_may_want_slower_edges(seed):
    data, rng = RANDOM["tdvrpm"](seed, 4), random.Random(seed)
    salt, soonest = rng.random(), data["start_time"] + rng.choice([5, 15, 30])
    accept = rng.choice(
        [
            lambda route: all(hash((salt, edge)) % 3 for edge in route.edges),
            lambda route: hash((salt, route.edges)) % 4 == 0,
            lambda route: route.arrivals[-1] >= soonest + 1e-3,
        ]
    )
    best = own_rules.optimum_over_edges(data, accept)
    with without_shortcuts(rng) if seed % 2 else ExitStack():
        result = routebound.solve(load(data), accept=accept, **weak_start(rng))
    assert (result.status, result.objective) == (("optimal", pytest.approx(best[1])) if best else ("infeasible", None))
    assert not best or routebound.check(load(data), result, accept=accept).valid


def with_short_and_quick_edges(seed):
    rng = random.Random(seed)
    nodes = range(rng.choice([3, 4]) + 1)
    edges = [
        {
            "from": i,
            "to": j,
            "length": rng.randint(3, 14),
            "speeds": [rng.choice([0.3, 0.5, 1, 2, 4]) for _ in range(2)],
        }
        for i, j in permutations(nodes, 2)
        for _ in range(2)
    ]
    data = {"problem": "tdvrpm", "start_time": 0, "time_cost": 1, "periods": [0, rng.randint(5, 20)], "edges": edges}
    fleet = {"capacity": rng.choice([2, 3, 4]), "fixed_cost": 3, "distance_cost": rng.choice([0.5, 1, 2])}
    return data | {"fleet": fleet, "nodes": [{}, *({"demand": 1} for _ in nodes[1:])]}


@given(seeds)
@example(57)
@example(95)
@example(141)
def test_accept_where_pricing_finds_a_route_on_dearer_edges_first(seed):
    data = with_short_and_quick_edges(seed)
    refused = own_rules.ranked(data)[0][2]
    plans = own_rules.ranked(data, accept := lambda route: route.customers not in refused)
    assert_proved(routebound.solve(load(data), accept=accept, warm_start=False), plans)


MODELS = [(problem, "routes") for problem in RANDOM] + [(problem, "tight") for problem in fleets.MIXED]


@pytest.mark.parametrize(("problem", "formulation"), [*MODELS, ("td-bo-vrptw", "paper"), ("mo-vrlptw", "paper")])
@given(seeds)
def test_rules_on_arcs(problem, formulation, seed):
    data, rng = case(problem, 2 * seed if formulation == "paper" else seed, 4 if problem == "tdvrpm" else 5)
    data = own_rules.with_groups(data, rng) if seed % 5 == 0 and formulation != "paper" else data
    if not own_rules.customers_of(data):
        return
    model = routebound.build_model(load(data), formulation)
    as_built = model.cost.expr
    plans = own_rules.ranked(data, extra=own_rules.add_arc_rules(data, model, rng))
    with without_shortcuts(rng) if seed % 3 else ExitStack():
        result = routebound.solve(model, time_limit=600, **weak_start(rng))
    if model.cost.expr is as_built or not plans:
        assert_proved(result, plans)
    else:
        assert result.model_bound == result.model_objective == pytest.approx(pyo.value(model.cost)), str(result)
        price = pyo.value(as_built) - result.objective if exhaustive.fewest_first(data) else 0
        if not price:
            assert result.model_objective == pytest.approx(plans[0][1], abs=1e-4)
        elif model.name == "tight":
            best = min(cost + vehicles * price / result.vehicles for vehicles, cost, _ in plans)
            assert result.model_objective == pytest.approx(best, abs=1e-4)
    for row in model.component_data_objects(pyo.Constraint) if plans else ():
        assert min(row.lslack(), row.uslack()) > -1e-4, row.name


@pytest.mark.parametrize(("problem", "formulation"), MODELS)
@given(seeds)
def test_accept_with_a_model_that_is_already_built(problem, formulation, seed):
    data, rng = RANDOM[problem](seed, 3), random.Random(seed)
    plans = own_rules.ranked(data, accept := own_rules.random_accept(data, rng))
    assert_proved(
        routebound.solve(routebound.build_model(load(data), formulation), accept=accept, iterations=30), plans
    )


@pytest.mark.parametrize("method", [None, "milp"])
@pytest.mark.parametrize(("problem", "customers"), [("vrptw", 20), ("tdvrpm", 2)])
def test_accept_may_need_what_a_route_model_lacks(problem, customers, method):
    """The larger model has only the routes that the free optimum needs, and the smaller only the quickest edges."""
    instance = routebound.generate(problem, customers=customers, seed=1)
    model, free = routebound.build_model(instance, "routes"), routebound.solve(instance, iterations=200)
    listed = {edge for route in model.routes for edge in routebound.check(instance, [route]).routes[0].edges or ()}

    def accept(route):
        return not listed.issuperset(route.edges) if listed else route.customers != free.routes[0].customers

    best = routebound.solve(instance, accept=accept, iterations=200)
    result = routebound.solve(model, accept=accept, method=method, time_limit=1 if method else 60)
    assert best.status == "optimal" and result.status != "infeasible" and result.bound <= best.objective
    assert result.status == "optimal" or method


def test_rules_on_arcs_under_which_no_plan_loads():
    test_rules_on_arcs.hypothesis.inner_test("mo-vrlptw", "paper", 104)


def with_a_needed_leg():
    """A model, the variable of a leg of its optimum, that optimum, and the one without the leg."""
    instance = routebound.generate("vrptw", customers=6, seed=1)
    model, free = routebound.build_model(instance, "tight"), routebound.solve(instance)
    leg = free.routes[0].legs[1]
    return model, model.x[leg], free.objective, routebound.solve(instance, accept=lambda r: leg not in r.legs).objective


@pytest.mark.parametrize(("limit", "price"), [(1e9, 1e6), (1e15, 1000), (1e19, 1000)])
def test_huge_bounds_and_limits_stand_for_none(limit, price):
    model, x, _, without = with_a_needed_leg()
    model.z = pyo.Var(bounds=(-limit, limit))
    model.paid, model.no_limit = pyo.Constraint(expr=model.z >= x), pyo.Constraint(expr=x <= limit)
    model.cost.set_value(model.cost.expr + price * model.z)
    result = routebound.solve(model)
    assert result.model_bound == result.model_objective == pytest.approx(without)
    assert result.formulation == "routes"


@pytest.mark.parametrize("factor", [1e3, 1e5, 1e6])
def test_variables_that_must_grow_huge_are_no_proof_of_infeasibility(factor):
    model, _, free, _ = with_a_needed_leg()
    model.z, model.chain = pyo.Var(range(3), domain=pyo.NonNegativeReals), pyo.ConstraintList()
    for z, before in zip(model.z.values(), [sum(model.x[0, :]), model.z[0], model.z[1]], strict=True):
        model.chain.add(z >= factor * before)
    result = routebound.solve(model)
    assert (result.status, result.objective) == ("optimal", pytest.approx(free))


@pytest.mark.parametrize("has_surplus", [False, True])
def test_dear_variables_do_not_rule_out_fewer_vehicles(has_surplus):
    edges = [{"from": i, "to": j, "length": 5 if i and j else 1, "speeds": [1]} for i, j in permutations(range(3), 2)]
    data = {"problem": "tdvrpm", "start_time": 0, "time_cost": 1, "periods": [0], "edges": edges}
    model = routebound.build_model(load(data | {"fleet": {}, "nodes": [{}, {}, {}]}), "tight")
    z = model.z = pyo.Var(range(3), domain=pyo.NonNegativeReals)
    model.once = pyo.Constraint(expr=z[0] - z[1] == sum(model.x[1, :]) if has_surplus else z[0] >= sum(model.x[1, :]))
    model.dear = pyo.Constraint(expr=z[2] >= 1000 * z[0])
    model.cost.set_value(model.cost.expr + z[2])
    result = routebound.solve(model, start=[[1], [2]])
    assert result.vehicles == 1 and result.model_bound == result.model_objective


def test_odd_limits_on_an_arc():
    model, x, free, _ = with_a_needed_leg()
    x.domain = pyo.NonNegativeIntegers
    assert routebound.solve(model).objective == pytest.approx(free)
    x.domain = pyo.Binary
    x.fix(2, skip_validation=True)
    assert routebound.solve(model).status == "infeasible"


def test_a_route_model_that_lacks_routes_gains_those_of_its_plan():
    instance = routebound.generate("vrptw", customers=25, seed=1)
    models = [routebound.build_model(instance, name) for name in ("routes", "tight")]
    had, results = len(models[0].routes), []
    for closed in routebound.solve(instance, iterations=500).routes[:2]:
        for model in models:
            model.add_component(
                f"closed_{closed.customers[0]}", pyo.Constraint(expr=sum(model.x[leg] for leg in closed.legs) <= 1)
            )
        results = [routebound.solve(model, iterations=500) for model in models]
        assert [result.status for result in results] == ["optimal"] * 2
        assert results[0].objective == pytest.approx(results[1].objective) == pyo.value(models[0].cost)
    used = {models[0].routes[r] for r, use in models[0].use.items() if use.value}
    assert used == {route.customers for route in results[0].routes} and len(models[0].routes) > had


def test_accept_is_asked_once_and_only_about_valid_routes():
    instance, asked = routebound.generate("vrptw", customers=15, seed=1), []
    result = routebound.solve(
        instance, iterations=300, workers=2, accept=lambda r: asked.append(r) or len(r.customers) < 4
    )
    assert result.status == "optimal" and len({route.customers for route in asked}) == len(asked)
    for route in asked[:: 1 + len(asked) // 100]:
        assert route.return_time > route.departure
        assert {fault.kind for fault in routebound.check(instance, [route.customers]).violations} == {"unserved"}


@pytest.mark.parametrize(
    "options", [{"method": "search"}, {"workers": 2}, {"warm_start": False}, {"formulation": "tight"}]
)
def test_an_exception_in_accept_comes_with_its_route(options):
    with pytest.raises(ZeroDivisionError) as raised:
        routebound.solve("example:windows", accept=lambda route: 1 / (3 not in route.customers), **options)
    assert 3 in raised.value.route.customers
    assert str(list(raised.value.route.customers)) in raised.value.__notes__[0]


def test_check_and_gap_under_accept():
    def accept(route):
        return (3, 10) not in route.legs

    free, kept = (routebound.solve("example:windows", iterations=50, accept=each) for each in (None, accept))
    assert [fault.kind for fault in routebound.check("example:windows", free, accept=accept).violations] == ["rejected"]
    assert routebound.gap("example:windows", kept, accept=accept).bound == pytest.approx(kept.objective)
    assert kept.objective > free.objective + 1


@pytest.mark.parametrize(
    ("problem", "options", "message"),
    [
        ("vrptw", {"accept": True}, "must be a function"),
        ("vrptw", {"method": "decompose"}, "'decompose' does not take accept"),
        ("tdvrpm", {"warm_start": "tabu"}, "'tabu' does not take accept"),
        ("tsptw", {}, "tsptw is not solved under accept"),
        ("lfvrptw", {}, "lfvrptw is not solved under accept"),
    ],
)
def test_where_accept_is_refused(problem, options, message):
    with pytest.raises(routebound.InputError, match=message):
        routebound.solve(routebound.generate(problem, customers=5), **{"accept": bool} | options)
