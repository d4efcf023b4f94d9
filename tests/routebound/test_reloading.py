"""`lfvrptw`: the checker, the timetable, the search and the linkage approach."""

import json
import math
from itertools import combinations

import exhaustive
import pytest
from cases import load, random_fleets, seeds
from countdown import Countdown
from hypothesis import given, settings
from process import routebound_command

import routebound
from routebound import InputError
from routebound.heuristics.heuristic import Budget, Kit
from routebound.heuristics.loading.loader import Loader
from routebound.heuristics.problems.lfvrptw.pool import recombined
from routebound.heuristics.problems.lfvrptw.search import FleetSearch
from routebound.heuristics.problems.lfvrptw.world import LIMIT, TRUCK, world_of
from routebound.instances.core.checker import check_plan
from routebound.models.deadline import Deadline
from routebound.models.posing.subproblem import solve_for_plan
from routebound.models.problems.lfvrptw.timetable import with_best_times
from routebound.models.problems.tsptw.paper import TsptwPaper

STEPS = "me", "ma", "ms", "ls"


def bikes(**changes):
    return routebound.read("example:bikes").to_dict() | changes


def one_transfer():
    """The plan that docs/lfvrptw.md prices."""
    bike = {"customers": [1, 3], "departure": 0, "stops": [{"customer": 1}, {"transfer": 0}, {"customer": 3}]}
    truck = {"vehicle": "large", "customers": [2], "departure": 23, "stops": [{"customer": 2}, {"transfer": 0}]}
    return {"routes": [bike, truck], "transfers": [{"place": 2, "time": 45, "amount": 8, "small": 1, "large": 2}]}


def two_bikes():
    """The second bike leaves empty, and meets the truck just after the first."""
    data, plan = bikes(), one_transfer()
    data["nodes"].append({"x": 40, "y": -30, "demand": 6})
    plan["routes"].append({"customers": [4], "departure": 0, "stops": [{"transfer": 1}, {"customer": 4}]})
    plan["routes"][1]["stops"].append({"transfer": 1})
    plan["transfers"].append({"place": 2, "time": 49, "amount": 6})
    return data, plan


def kinds(data, plan):
    return {violation.kind for violation in routebound.check(load(data), plan).violations}


def test_the_plan_that_the_manual_prices():
    verdict = routebound.check("example:bikes", one_transfer())
    assert verdict.violations == ()
    assert [(route.return_time, route.first_load, route.cost) for route in verdict.routes] == [
        (133, 10, 2 + 133),
        (69, 12, 5 + 0.25 * 80 + 0.5 * 46),
    ]
    result = routebound.solve("example:bikes", iterations=2000)
    assert (verdict.objective, result.objective) == (183, pytest.approx(183))
    assert result.to_dict()["transfers"] == [
        pytest.approx({"place": 2, "time": 45, "amount": 8, "small": 2, "large": 1})
    ]


def test_times_that_are_left_out_are_the_best():
    plan = one_transfer()
    for route in plan["routes"]:
        del route["departure"]
    del plan["transfers"][0]["time"]
    assert routebound.check("example:bikes", plan).objective == pytest.approx(183)


@pytest.mark.parametrize(
    ("kind", "breaking"),
    [
        (
            "late_for_meeting",
            lambda data, plan: (data["nodes"][2].pop("window"), plan["routes"][1].update(departure=24)),
        ),
        ("late_for_meeting", lambda data, plan: plan["routes"][0].update(departure=1)),
        ("two_transfers", lambda data, plan: plan["transfers"][1].update(time=47)),
        ("capacity", lambda data, plan: plan["transfers"][1].update(amount=11)),
        ("capacity", lambda data, plan: plan["routes"][2].update(first_load=5)),
        ("empty", lambda data, plan: plan["transfers"][0].update(amount=7)),
        ("empty", lambda data, plan: plan["routes"][1].update(first_load=17)),
        ("parking", lambda data, plan: data["nodes"][2].pop("parking")),
        ("parking", lambda data, plan: plan["transfers"][1].update(place=4, time=100)),
        ("late", lambda data, plan: data["nodes"][3].update(window=[0, 78])),
        ("late", lambda data, plan: data["nodes"][0].update(window=[0, 134])),
        ("transfer", lambda data, plan: plan["routes"][1]["stops"].pop()),
        ("reload", lambda data, plan: data.update(reloads="depot")),
        ("reload", lambda data, plan: plan["routes"][1]["stops"].append({"reload": 0})),
        ("stops", lambda data, plan: plan["routes"][0].update(customers=[3, 1])),
        ("unknown_customer", lambda data, plan: plan["routes"][0]["stops"].append({"customer": 99})),
        ("fleet", lambda data, plan: data["fleet"]["small"].update(vehicles=1)),
    ],
)
def test_each_fault_is_named(kind, breaking):
    data, plan = two_bikes()
    assert kinds(data, plan) == set()
    breaking(data, plan)
    assert kinds(data, plan) == {kind}


@pytest.mark.parametrize(
    ("stated", "waited"),
    [
        ({"arrivals": [55], "starts": [60]}, 5),
        ({"starts": [70], "stops": [{"customer": 3}]}, 0),
        ({"return_time": 120}, 0),
    ],
)
def test_some_times_may_be_stated(stated, waited):
    verdict = routebound.check("example:bikes", [[1], [2], {"customers": [3], **stated}])
    assert (verdict.violations, verdict.objective) == ((), pytest.approx(67 + 84 + 106 + waited))


def test_the_tolerance_does_not_add_up_over_stops():
    data = bikes(nodes=[{"x": 0, "y": 0}, {"x": 10.00001, "y": 0, "demand": 1, "window": [0, 11]}])
    stops = [*({"reload": 0, "start": 1 - 1.9e-6 * number} for number in range(9)), {"customer": 1, "start": 11}]
    assert "late" in kinds(data, [{"customers": [1], "departure": 1, "stops": stops}])


def test_a_transfer_that_no_route_makes_is_refused():
    plan = one_transfer()
    plan["transfers"].append({"place": 2, "amount": 1})
    with pytest.raises(InputError, match=r"a stop for transfers\[1\]"):
        routebound.check("example:bikes", plan)


def test_vehicles_that_wait_for_each_other_in_a_circle_are_named():
    def route(vehicle, customer, *transfers):
        stops = [*({"transfer": number} for number in transfers), {"customer": customer}]
        return {"vehicle": vehicle, "customers": [customer], "stops": stops}

    # Nothing takes any time here, so no clock shows the circle.
    data = bikes(handling=0, nodes=[{"x": 0, "y": 0}, *[{"x": 5, "y": 0, "demand": 2, "parking": True}] * 4])
    routes = [route("small", 1, 0, 1), route("large", 2, 1, 2), route("small", 3, 2, 3), route("large", 4, 0, 3)]
    plan = {"routes": routes, "transfers": [{"place": 1, "amount": 1}] * 4}
    assert kinds(data, plan) == set()
    routes[3] = route("large", 4, 3, 0)
    assert kinds(data, plan) == {"deadlock"}


@pytest.mark.parametrize(
    ("stop", "message"), [({"transfer": 3}, "no entry 3"), ({"customer": 1, "reload": 2}, "one of the keys")]
)
def test_a_malformed_stop_is_refused(stop, message):
    plan = one_transfer()
    plan["routes"][0]["stops"][1] = stop
    with pytest.raises(InputError, match=message):
        routebound.check("example:bikes", plan)


@settings(max_examples=max(80, settings().max_examples))
@given(seeds)
def test_search_is_exact_without_reloads_and_no_worse_with_them(seed):
    data = random_fleets(seed)
    least = exhaustive.without_reloads(data)
    instances = (load(data | {"reloads": kind}) for kind in ("none", "all"))
    plain, full = (routebound.solve(instance, method="search", iterations=4000) for instance in instances)
    assert not [note for note in plain.notes + full.notes if "rejected" in note or "beats" in note]
    assert plain.routes == () or plain.objective >= least - 1e-5
    if least < math.inf:
        assert "infeasible" not in (plain.status, full.status)
        assert max(plain.bound, full.bound) <= least + 1e-6
    # A route all of whose parts are late cannot be built one customer at a time.
    alone = (data | {"nodes": [data["nodes"][0], node]} for node in data["nodes"][1:])
    trips = ([[0, data["distances"][0][c]], [row[0], 0]] for c, row in enumerate(data["distances"]) if c)
    if least < math.inf and all(
        exhaustive.without_reloads(one | {"distances": trip}) < math.inf for one, trip in zip(alone, trips, strict=True)
    ):
        assert plain.objective == pytest.approx(least, abs=1e-4)
        assert full.objective <= least + 1e-4
        assert routebound.check(load(data), full.to_dict()).objective == pytest.approx(full.objective)


@given(seeds)
def test_linkage_offers_only_valid_plans(seed):
    data = random_fleets(seed) | {"reloads": ("all", "depot", "none")[seed % 3]}
    result = routebound.solve(load(data), method="linkage", iterations=1)
    assert not [note for note in result.notes if "rejected" in note or "beats" in note]
    if result.routes and data["reloads"] == "none":
        assert result.objective >= exhaustive.without_reloads(data) - 1e-5


@pytest.mark.parametrize("seed", range(2))
def test_linkage_comes_near_the_search_with_links_of_both_kinds(seed):
    instance = routebound.generate("lfvrptw", customers=40, hours=6, seed=seed)
    options = {"method": "linkage", "iterations": 1, "without": ["ma"]}
    linked, plain = (routebound.solve(instance.restricted(kind, False), **options) for kind in ("all", "none"))
    best = routebound.solve(instance, method="search", iterations=10_000)
    assert linked.components["transfers"] > 0
    assert linked.objective < min(0.99 * plain.objective, 1.15 * best.objective)


def test_a_tours_model_may_run_out_of_time_at_any_moment():
    tour, whole = TsptwPaper(routebound.generate("tsptw", customers=3)), Countdown(10**9)
    assert solve_for_plan(tour, "highs", whole)[1]
    assert False in {solve_for_plan(tour, "highs", Countdown(looks))[1] for looks in range(10**9 - whole.looks)}


def test_each_step_of_linkage_can_be_switched_off():
    instance = routebound.generate("lfvrptw", customers=40, hours=6, seed=1)
    choices = [(), *combinations(STEPS, 1), STEPS]
    costs = {off: routebound.solve(instance, method="linkage", without=off, iterations=1).objective for off in choices}
    assert costs[()] <= costs["ls",] and costs[()] < costs[STEPS]
    assert len(set(costs.values())) > 2
    with pytest.raises(InputError, match="choose from"):
        routebound.solve(instance, method="linkage", without=["mx"])


@pytest.mark.parametrize("method", ["search", "linkage"])
def test_a_seed_and_iterations_give_the_same_plan(method):
    instance, iterations = routebound.generate("lfvrptw", customers=16), 1 if method == "linkage" else 500
    first, again = (routebound.solve(instance, method=method, iterations=iterations, seed=2) for _ in range(2))
    assert first.routes == again.routes != ()


def test_reloads_pay_and_a_start_is_never_lost():
    instance = routebound.generate("lfvrptw", customers=70, hours=6, seed=1)
    instances = (instance.restricted(kind, False) for kind in ("all", "none"))
    full, plain = (routebound.solve(each, method="search", iterations=30_000) for each in instances)
    assert full.objective < plain.objective
    assert full.components["transfers"] > 0 == plain.components["transfers"] + plain.components["depot_reloads"]
    assert routebound.solve(instance, method="search", start=full, iterations=1).objective <= full.objective + 1e-6
    for number in range(1, full.vehicles + 1):
        assert routebound.reoptimise(instance, full, number).objective <= full.objective + 1e-6


def test_the_baselines_from_the_command_line(tmp_path):
    def run(line):
        return routebound_command(*line.split(), cwd=tmp_path)

    assert "183" in run("solve example:bikes --iterations 2000 --out plan.json").stdout
    assert (
        run("check example:bikes plan.json").returncode,
        run("check example:bikes plan.json --reloads none").returncode,
    ) == (0, 1)
    mixed, small = (
        json.loads(run(f"solve example:bikes --iterations 2000 --json {o}").stdout)
        for o in ("--reloads none", "--small-only")
    )
    assert (mixed["objective"], small["objective"]) == pytest.approx((67 + 106 + 46, 67 + 106 + 84))
    assert "up to 3 meetings at a place" in run("export example:bikes --param meetings=3 --out model.lp").stdout


def test_a_customer_whom_no_vehicle_can_serve_is_named():
    data = bikes()
    data["nodes"][3]["demand"] = 11
    result = routebound.solve(load(data))
    assert result.status == "infeasible"
    assert "customer 3 needs 11 and has no parking" in result.reason


def test_the_generator_follows_the_paper(tmp_path):
    routebound.write(routebound.generate("vrptw", customers=40), tmp_path / "source.json")
    one, other = (routebound.generate("lfvrptw", source=tmp_path / "source.json", hours=2, seed=s) for s in (0, 1))
    assert (sum(one.parking), one.parking) == (10, other.parking)
    assert {(node.window[0] % 120, node.window[1] - node.window[0]) for node in one.nodes[1:]} == {(0, 120)}
    assert one.nodes != other.nodes
    assert load(one.to_dict()).to_dict() == one.to_dict()


def test_recombining_the_pool_gives_a_valid_plan_about_as_good_as_the_best():
    instance = routebound.generate("lfvrptw", customers=25, hours=2).restricted("depot", False)
    world, solver = world_of(instance), "highs"
    search = FleetSearch(Kit(instance, (world,), Loader(instance)))
    costs = [check_plan(instance, plan).objective for plan in search.run(Budget(Deadline(), 3000, True)) if plan]
    plan = recombined(instance, world, search._search.pool, math.inf, solver, Deadline())
    verdict = check_plan(instance, with_best_times(instance, plan, solver, Deadline(), afresh=True))
    assert (verdict.violations, verdict.objective) == ((), pytest.approx(min(costs), rel=0.01))


def test_a_first_plan_is_built_even_if_the_time_is_up():
    assert routebound.solve(routebound.generate("lfvrptw", customers=60), method="search", time_limit=1e-3).routes


@pytest.mark.parametrize("seed", range(3))
def test_the_search_is_no_worse_than_the_optimum_without_reloads(seed):
    data = routebound.generate("lfvrptw", customers=22, seed=seed).to_dict()
    data["fleet"]["small"]["capacity"] = 200
    result = routebound.solve(instance := load(data), method="search", iterations=12_000)
    assert result.objective <= routebound.solve(instance.restricted("none", False)).objective + 1e-6
    assert min(route.departure for route in result.routes) >= 0


def test_a_best_plan_that_is_reported_during_a_heat_with_fewer_trucks_is_valid(monkeypatch):
    monkeypatch.setattr("routebound.heuristics.problems.lfvrptw.search._next_truck_count", lambda *_: 0)
    instance = routebound.generate("lfvrptw", customers=40, hours=2)
    search = FleetSearch(Kit(instance, (world_of(instance),), Loader(instance)))
    budget = Budget(Deadline(), 6000, True, quiet_until=math.inf)
    plans = search.run(budget)
    while search._world.classes[TRUCK, LIMIT] > 0:
        next(plans)
    budget.quiet_until = 0
    plan = next(plans)
    assert search._world.classes[TRUCK, LIMIT] == 0
    assert "large" in {route.vehicle for route in plan.routes}
    assert check_plan(instance, plan).violations == ()
