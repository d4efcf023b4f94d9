"""The model of `lfvrptw`, and its bounds."""

import math
import random
from dataclasses import replace
from itertools import pairwise, permutations, product

import exhaustive
import highspy
import meetings
import numpy as np
import pytest
from cases import load, random_fleets, seeds
from hypothesis import given
from pyomo.core import Constraint

import routebound
from routebound.instances.core.plan import Plan
from routebound.models.deadline import Deadline
from routebound.models.posing.posed import Posed
from routebound.proofs.lagrangian.subproblem import EXACT
from routebound.proofs.reloads.cases import all_plans
from routebound.proofs.reloads.detours import lengths_by_hubs
from routebound.proofs.reloads.parameters import ReloadParameters
from routebound.proofs.reloads.prover import ReloadProver
from routebound.proofs.reloads.relaxation import STRAIGHT, RelaxedClass, hubs
from routebound.proofs.reloads.subproblem import ReloadSubproblem, empty_ng_sets
from routebound.run.ledger import Run
from routebound.run.options import Options


def far_from_the_depot(seed):
    """One bike, too small for the three customers, and too slow to go back for more at no great cost."""
    rng, data = random.Random(seed), routebound.read("example:bikes").to_dict()
    data["nodes"][1:] = [
        {"x": rng.randint(30, 45), "y": rng.randint(0, 15), "demand": rng.randint(5, 10), "parking": number == 0}
        | rng.choice([{}, {"window": [opens := rng.randint(30, 70), opens + 40]}])
        for number in range(3)
    ]
    for own in ("small", "large"):
        data["fleet"][own]["vehicles"] = 1
    return load(data | {"handling": rng.choice([0, 0.5, 1])})


def alone(instance, **options):
    return routebound.solve(instance, formulation="tight", warm_start=False, **options)


@pytest.mark.parametrize("seed", range(8))
def test_the_model_finds_the_optimum_that_needs_a_transfer(seed):
    instance = far_from_the_depot(seed)
    (least, transfers), result = meetings.least_cost(instance, 2), alone(instance, solver=["highs", "cbc"][seed == 0])
    assert transfers > 0
    assert (result.status, result.objective) == ("feasible", pytest.approx(least, abs=1e-4))
    assert result.notes == ("the model has only the plans with up to 2 meetings at a place, so it gives no bound",)
    assert 0.6 * least < routebound.solve(instance, iterations=200).bound <= least + 1e-6


@given(seeds)
def test_without_reloads_both_ways_prove_the_optimum(seed):
    data = random_fleets(seed) | {"reloads": "none"}
    least = exhaustive.without_reloads(data)
    for result in (routebound.solve(load(data), iterations=50), alone(load(data))):
        assert result.status == ("optimal" if least < math.inf else "infeasible")
        assert result.objective == (pytest.approx(least, abs=1e-4) if least < math.inf else None)
        assert not result.notes


@pytest.mark.parametrize("most", [3, 5])
@given(seed=seeds)
def test_the_model_takes_each_plan_of_the_search_and_no_bound_exceeds_any_plan(most, seed):
    instance, claims = load(random_fleets(seed, most) | {"reloads": ("all", "all", "depot")[seed % 3]}), []
    results = [routebound.solve(instance, method="search", iterations=count) for count in (1, 2000)]
    for result in (result for result in results if result.routes):
        places = [transfer["place"] for transfer in result.transfers]
        model = routebound.build_model(instance, parameters={"meetings": max(map(places.count, places), default=0)})
        assert Posed(model, Deadline()).write(Plan(result.routes)).broken == []
    if len(instance.customers) <= 3:  # with more, the solver would only use up its time
        results.append(alone(instance, parameters={"meetings": 1}, time_limit=1))
    raise_bound = Run.raise_bound
    with pytest.MonkeyPatch.context() as patch:  # a run would drop a bound that its own plan refutes
        patch.setattr(
            Run,
            "raise_bound",
            lambda run, by, value: (
                claims.append(value if run.instance is instance else 0) or raise_bound(run, by, value)
            ),
        )
        results.append(routebound.solve(instance, iterations=1))
    least = min((result.objective for result in results if result.objective is not None), default=math.inf)
    assert max(claims) <= least + 1e-5
    assert not [note for result in results for note in result.notes if "rejected" in note or "beats" in note]


@pytest.mark.parametrize("seed", range(4))
def test_the_bound_pays_for_the_trucks_trip_to_the_meeting(seed):
    data = far_from_the_depot(seed).to_dict()
    data["nodes"] = [{key: value for key, value in node.items() if key != "window"} for node in data["nodes"]]
    data["fleet"]["large"]["distance_cost"] = 0.5
    least, transfers = meetings.least_cost(load(data), 2)
    assert transfers > 0
    assert 0.9 * least < routebound.solve(load(data), iterations=200).bound <= least + 1e-6


def test_a_start_with_too_many_meetings_is_named_and_kept():
    best = routebound.solve("example:bikes", iterations=2000)
    result = routebound.solve("example:bikes", formulation="tight", start=best, parameters={"meetings": 0})
    assert (result.warm_start.accepted, result.objective) == (False, pytest.approx(183))
    assert alone("example:bikes", parameters={"meetings": 0}).objective > 184


def test_an_exported_model_takes_its_start_and_its_solution_comes_back(tmp_path):
    model, highs = tmp_path / "model.lp", highspy.Highs()
    files = routebound.export("example:bikes", model, start_for="highs", iterations=2000, parameters={"meetings": 3})
    assert "gives no bound" in model.read_text()
    highs.silent()
    highs.readModel(str(model))
    assert highs.readSolution(str(files.start), 0) == highspy.HighsStatus.kOk
    highs.run()
    highs.writeSolution(str(tmp_path / "solution"), 0)
    result = routebound.import_solution("example:bikes", tmp_path / "solution", model=model)
    assert (highs.getObjectiveValue(), result.objective) == pytest.approx((183, 183), abs=1e-4)


def test_a_users_row_on_a_start_is_kept():
    model = routebound.build_model("example:bikes", parameters={"meetings": 1})
    model.not_before = Constraint(expr=model.start[3] >= 100)
    result = routebound.solve(model, iterations=200)
    starts = {c: start for route in result.routes for c, start in zip(route.customers, route.starts, strict=True)}
    assert starts[3] >= 100 - 1e-6
    assert result.bound <= 183 <= result.objective + 1e-6


def test_the_bound_is_worth_having_and_a_plain_fleet_is_proved():
    instance = routebound.generate("lfvrptw", customers=20)
    assert routebound.solve(instance, iterations=3000).gap < 0.25
    assert routebound.solve(instance.restricted("none", False)).status == "optimal"


@pytest.mark.parametrize("is_homeward", [False, True])
def test_the_quickest_way_from_or_to_the_depot_may_serve_another_customer(is_homeward):
    """Customer 2 is far from the depot, except by way of customer 1, or less well of 3."""
    distances, window = [[0, 1, 30, 1], [1, 0, 1, 9], [1, 9, 0, 9], [1, 9, 5, 0]], [0, 1]
    if is_homeward:
        distances, window = [list(column) for column in zip(*distances, strict=True)], [39, 40]
    fleet = {"small": {"capacity": 10, "time_cost": 1}, "large": {"vehicles": 0}}
    nodes = [{"window": [0, 40]}, {"demand": 1, "window": window}, {"demand": 1}, {"demand": 1, "window": window}]
    instance = load({"problem": "lfvrptw", "fleet": fleet, "nodes": nodes, "distances": distances})
    start = {"routes": [{"customers": [1]}, {"customers": [2, 3] if is_homeward else [3, 2]}]}
    assert routebound.gap(instance, start, iterations=100).bound == pytest.approx(5)


def test_a_single_vehicle_meets_nobody_so_the_model_proves():
    data = far_from_the_depot(0).to_dict()
    data["fleet"]["vehicles"] = 1
    data["nodes"] = [{key: value for key, value in node.items() if key != "window"} for node in data["nodes"]]
    result = alone(load(data))
    assert (result.status, result.notes) == ("optimal", ())


def test_without_a_warm_start_a_plain_fleet_is_not_searched_and_any_other_run_says_that_it_was():
    assert "despite no warm start" in routebound.solve("example:bikes", warm_start=False, iterations=10).notes[0]
    instance = routebound.generate("lfvrptw", customers=14).restricted("none", False)
    result = routebound.solve(instance, warm_start=False)
    assert (result.status, result.iterations) == ("optimal", 0)


def finish(steps):
    try:
        while True:
            next(steps)
    except StopIteration as end:
        return end.value


def with_closed_roads(seed, most):
    """`lfvrptw` takes no leg without a road, so a vast length stands for one."""
    rng, data = random.Random(seed), random_fleets(seed, most)
    if rng.random() < 0.4:
        data["distances"] = [[rng.choice([length] * 4 + [1e7]) for length in row] for row in data["distances"]]
    return data | {"reloads": rng.choice(["all", "all", "depot"]), "handling": rng.choice([0, 0.3, 2])}


QUICK = replace(
    ReloadParameters(customers_a_region=1, waiting_customers=0),
    first_ascent=replace(ReloadParameters().first_ascent, steps=10),
    ascent=replace(ReloadParameters().ascent, steps=4, most_rounds=1),
)


def bound_alone(instance, claimed_cost, parameters=QUICK):
    """The highest bound that it gives after any step. Its LP needs the cost of a plan, but no plan can refute it."""
    run = Run(instance, Deadline(), "auto")
    if not run.proved:
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(ReloadProver, "_target", claimed_cost)
            patch.setattr(ReloadProver, "parameters", parameters)
            ReloadProver(run, Options(time_limit=600)).work(until=lambda: False)
    assert not run.notes
    return run.bound


@pytest.mark.parametrize("seed", range(5, 30))  # exhaustive search takes seconds on seed 4
def test_the_prover_alone_never_passes_the_optimum(seed):
    data = with_closed_roads(seed, 3)
    for own in data["fleet"].values():
        own["vehicles"] = 1
    instance = load(data)
    least, _ = meetings.least_cost(instance, int(instance.has_transfers))
    assert bound_alone(instance, 2 * min(least, 1e6) + 1) <= least * (1 + 1e-9) + 1e-5


def test_a_meeting_place_may_be_a_short_cut():
    """Customers 2 and 3 are far apart, except by way of customer 1, whom the truck must serve at another time."""
    distances = [[0, 1, 1, 1e7], [1, 0, 1e7, 1], [1e7, 1, 0, 1e7], [1, 1e7, 1e7, 0]]
    nodes = [{}, {"demand": 20, "parking": True}, {"demand": 1}, {"demand": 1}]
    fleet = {"small": {"capacity": 10, "distance_cost": 1, "vehicles": 1}, "large": {"distance_cost": 1, "vehicles": 1}}
    instance = load({"problem": "lfvrptw", "fleet": fleet, "nodes": nodes, "distances": distances})
    assert meetings.least_cost(instance, 1) == (6, 1)
    assert bound_alone(instance, 100) == pytest.approx(6)


def test_a_busy_trucks_fixed_cost_is_spread_over_its_day():
    """All customers share an address. Four bikes cost 800, and their sixteen transfers outlast one truck's day."""
    customers = [{"x": 20, "y": 0, "demand": 10, "parking": number == 0} for number in range(21)]
    fleet = {"small": {"capacity": 10, "distance_cost": 5}, "large": {"fixed_cost": 100, "speed": 20}}
    nodes = [{"x": 0, "y": 0, "window": [0, 140]}, *customers]
    instance = load({"problem": "lfvrptw", "fleet": fleet, "nodes": nodes, "handling": 1})
    assert 800 + 100 < bound_alone(instance, 2000, ReloadParameters()) <= 800 + 2 * 100


def relaxed_class(instance, case, name):
    return RelaxedClass(instance, case, name, finish(lengths_by_hubs(instance.distances, hubs(case, name))))


def relaxed_cost(relaxed, legs, order):
    """Of the route through these nodes of the relaxation, by the best ways."""
    all_ways = product(range(len(legs.costs)), repeat=len(order) - 1)
    return min(cost_by_ways(relaxed, legs, (0, *order, 0), (STRAIGHT, *ways, STRAIGHT)) for ways in all_ways)


def cost_by_ways(relaxed, legs, nodes, ways):
    """The vehicle leaves as late as its windows allow, and so waits least."""
    steps = [(way, *leg) for way, leg in zip(ways, pairwise(nodes), strict=True)]
    cost, load = sum(legs.costs[step] for step in steps), 0.0
    times = [legs.times[step] for step in steps]
    if cost == math.inf:
        return cost
    earliest = relaxed.earliest[0]
    clock = min([1e9, *(relaxed.latest[list(nodes[1:])] - np.cumsum(times))])
    for (way, _, node), time in zip(steps, times, strict=True):
        load = relaxed.demand[node] + load * (way == STRAIGHT)
        earliest = max(earliest + time, relaxed.earliest[node])
        if earliest > relaxed.latest[node] or load > relaxed.capacity:
            return math.inf
        cost += relaxed.waiting_wage * max(0.0, relaxed.earliest[node] - clock - time)
        clock = max(clock + time, relaxed.earliest[node])
    return cost


@pytest.mark.parametrize("seed", range(40))
def test_a_plan_is_no_dearer_in_the_relaxation_of_its_case(seed):
    data = with_closed_roads(seed, 6)
    if seed % 2:  # transfers pay, and a truck may be busy all day
        data = routebound.generate("lfvrptw", customers=8, hours=12, seed=seed).to_dict() | {"handling": seed % 7}
        data["fleet"]["small"] |= {"capacity": 30, "speed": 0.5, "distance_cost": 3}
        data["fleet"]["large"]["fixed_cost"] = 20
    instance = load(data)
    result, case = routebound.solve(instance, method="search", iterations=200), all_plans(instance, 3)
    met_at = {transfer["place"] for transfer in result.transfers}
    case = case._replace(has_transfer=tuple(not met_at.isdisjoint(region) for region in case.regions))
    gates, total = case.gates, 0.0
    for route in result.routes:
        relaxed, order = relaxed_class(instance, case, route.vehicle), []
        rows = relaxed.rows.tolist()
        for action, place, *_ in route.stops:
            if action == "serve":
                order.append(rows.index(place))
            elif route.vehicle == "large":
                for number in [number for number, region in gates.items() if place in region]:
                    order.append(rows.index(len(instance.nodes) + number) + gates.pop(number).index(place))
        if order:
            total += relaxed_cost(relaxed, relaxed.legs(), order)
    assert not gates
    assert total <= (result.objective or 0.0) * (1 + 1e-9) + 1e-5


@pytest.mark.parametrize("seed", range(30))
def test_an_exact_pass_misses_no_route_at_any_multipliers(seed):
    instance, rng = load(with_closed_roads(seed, 4)), np.random.default_rng(seed)
    case = all_plans(instance, 2)
    case = case._replace(has_transfer=(True,) * min(1, len(case.regions)))
    rows, parameters = len(instance.nodes) + len(case.regions), ReloadParameters(front_size=int(rng.choice([2, 256])))
    for name in instance.classes:
        relaxed = relaxed_class(instance, case, name)
        legs = relaxed.legs()
        subproblem = ReloadSubproblem(relaxed, empty_ng_sets(rows, 8), seed % 3 > 0, 1e9, parameters)
        multipliers = rng.uniform(-10, 60, rows)
        for stage in range(rng.integers(3)):
            subproblem.forbid_cycles(finish(subproblem.solve(multipliers, EXACT)).routes, stage)
        least = finish(subproblem.solve(multipliers, EXACT)).least_reduced_costs
        for order in (order for size in range(1, 5) for order in permutations(range(1, len(relaxed.rows)), size)):
            covered = relaxed.rows[[0, *order]]
            if len(set(covered)) == len(covered):
                cost = relaxed_cost(relaxed, legs, order)
                assert least[covered[-1]] <= cost * (1 + 1e-12) - multipliers[covered].sum() + 1e-5


@pytest.mark.parametrize("reloads", ["all", "depot"])
def test_a_first_bound_comes_before_the_search(reloads, monkeypatch):
    monkeypatch.setattr(ReloadProver, "parameters", ReloadParameters(most_customers=0))
    result = routebound.solve(routebound.generate("lfvrptw", customers=40).restricted(reloads, False), iterations=3000)
    first_plan = next(moment for moment in result.history if moment["objective"] is not None)
    assert result.bound >= first_plan["bound"] > 0.5 * result.objective
    assert result.bound == first_plan["bound"] if reloads == "all" else "instant reloads" in result.bound_source
