"""Branch and cut over arcs, on its own and within `auto`."""

import math
import random
from dataclasses import replace
from itertools import combinations, permutations, product
from pathlib import Path

import exhaustive
import fleets
import numpy as np
import own_rules
import pytest
from branching_cases import random_day, table
from cases import (
    assert_honest,
    assert_proved,
    load,
    random_extremes,
    random_soft_windows,
    random_tdvrpm,
    random_tour,
    random_vrptw,
    seeds,
)
from countdown import Countdown
from hypothesis import given, settings

import routebound
from routebound.instances.core.checker import check_plan
from routebound.instances.core.plan import Plan
from routebound.instances.core.windows import there_and_back
from routebound.instances.formats.plan_files import plan_from_data
from routebound.models.deadline import Deadline
from routebound.models.formulations.covers import RoundedCovers, RouteLimit
from routebound.proofs.branch_cut.flows import Flows
from routebound.proofs.branch_cut.late_paths import LatePaths
from routebound.proofs.branch_cut.links import Links, links_of
from routebound.proofs.branch_cut.prover import BranchCutProver
from routebound.proofs.branch_cut.reduction import CutCollector
from routebound.proofs.branch_cut.rounding import rounded
from routebound.proofs.branch_cut.subtours import subtours
from routebound.proofs.branch_cut.two_paths import TypeLimit
from routebound.run.ledger import Run
from routebound.run.options import Options

plenty = settings(max_examples=max(150, settings().max_examples))
STOPS = Path(__file__).parent.parent / "cases" / "clustered-stops.csv"


def random_fixed_costs(seed):
    data = random_tdvrpm(seed, 4)
    data["fleet"].setdefault("fixed_cost", 1)
    return data


def random_few_soft_windows(seed):
    """The model knows little of their costs, so it goes through most plans one by one."""
    return random_soft_windows(seed, 4)


def random_mix(seed):
    problem = ("vrptw", "vrptw", *fleets.MIXED)[seed % 5]
    data = fleets.random_fleet(problem, seed, 5 if problem == "vrptw" else 3)
    return fleets.with_resources(data, seed) if seed % 3 == 0 else data


def alone(data, deadline=None):
    run = Run(load(data), deadline or Deadline(), "auto")
    return run, BranchCutProver(run, Options(time_limit=600))


@pytest.mark.parametrize("draw", [random_extremes, random_vrptw, random_tour])
@plenty
@given(seed=seeds)
def test_alone_it_agrees_with_exhaustive_search_after_every_step(draw, seed):
    assert_proved_alone(draw(seed))


@pytest.mark.parametrize("draw", [random_few_soft_windows, random_fixed_costs], ids=["soft_windows", "fixed_costs"])
@given(seed=seeds)
def test_it_also_does_where_legs_cost_more_than_their_least(draw, seed):
    assert_proved_alone(draw(seed))


@pytest.mark.parametrize("draw", [random_mix, random_day])
@settings(max_examples=max(40, settings().max_examples))
@given(seed=seeds)
def test_alone_it_agrees_with_exhaustive_search_on_fleets(draw, seed):
    data = draw(seed)
    if not exhaustive.fewest_first(data):
        assert_proved_alone(data, min(fleets.least_costs(data).values(), default=math.inf), most_mix_lps=1 + seed % 3)


@given(seeds)
def test_a_fleet_that_is_stopped_at_any_moment_has_a_valid_bound(seed):
    run, prover = alone(data := random_day(seed, 5), Countdown(seed % 60))
    prover.work(until=lambda: False)
    least = min(fleets.least_costs(data).values(), default=math.inf)
    assert run.bound <= least * (1 + 1e-6)
    assert not run.notes


@given(seeds)
def test_the_best_plans_keep_the_cuts_that_are_exported(seed):
    run, _ = alone(data := random_day(seed, 5))
    plans = [run.check(plan_from_data(routes, run.instance)) for *_, routes in own_rules.ranked(data)[:15]]
    if not plans:
        return
    run.offer(Plan(plans[0].routes))
    collector = CutCollector(run, Options(time_limit=600))
    collector.work(until=lambda: False)
    kinds, nodes = len(run.instance.by_type), len(run.instance.nodes)
    arcs = [(kind, *arc) for kind in range(kinds) for arc in permutations(range(nodes), 2)]
    arcs += [(0, node, node) for node in range(1, nodes)]
    uses = np.zeros((len(plans), kinds, nodes, nodes))
    for plan, own in zip(plans, uses, strict=True):
        for route in plan.routes:
            own[run.instance.kind_of(route), *np.transpose(route.legs)] = 1
        own[0, range(1, nodes), range(1, nodes)] = 1 - own.sum(axis=(0, 1))[1:]
    for lower, coefficients, upper in collector.rows_on(arcs):
        sums = uses[:, *np.transpose(arcs)] @ coefficients
        assert lower - 1e-9 <= sums.min() <= sums.max() <= upper + 1e-9


@given(seeds)
def test_a_rounded_cover_holds_for_all_whole_vehicles_that_have_room(seed):
    rng = np.random.default_rng(seed)
    sizes, needs = rng.integers(2, 15, 3).astype(float), np.arange(1.0, 30)
    vehicles = np.array(list(product(range(9), repeat=3)))
    covers = RoundedCovers(needs, sizes[0])
    is_kept = covers.weights(sizes) @ vehicles.T >= covers.least[:, None] - 1e-12
    assert is_kept[vehicles @ sizes >= needs[:, None]].all()
    assert (covers.least == np.ceil(needs / sizes[0])).all()


@given(seeds)
def test_the_customers_of_a_route_need_no_more_than_it_uses(seed):
    rng = np.random.default_rng(seed)
    legs, service = rng.choice([0, 1, 9, 30, np.inf], (2, 5, 5)), np.append(0.0, rng.uniform(0, 3, 4))
    legs[:, range(5), range(5)] = np.inf
    amounts = RouteLimit("duration", np.ones(2), service, legs).least_by_customer()
    for route in ([*order] for size in range(1, 5) for order in permutations(range(1, 5), size)):
        least_use = legs[:, [0, *route], [*route, 0]].sum(axis=1).min() + service[route].sum()
        assert amounts[route].sum() <= least_use + 1e-9


@pytest.mark.parametrize(("middle", "is_cut"), [([0, 100], False), ([50, 100], True)])
def test_a_path_of_edges_is_cut_only_if_it_is_late_in_both_directions(middle, is_cut):
    """The route 1, 2, 3 is on time unless it has to wait for customer 2. Its reverse is late either way."""
    nodes = [{}, *({"window": window} for window in ([0, 10], middle, [20, 30]))]
    instance = load({"problem": "vrptw", "nodes": nodes, "distances": np.ones((4, 4)).tolist()})
    tails, heads, ones = np.array([0, 1, 2, 0]), np.array([1, 2, 3, 3]), np.ones(4)
    flows = Flows(Links((1, 4, 4), False, np.zeros(4, int), tails, heads, ones, ones), ones, np.zeros(4, bool))
    assert bool(LatePaths(instance, BranchCutProver.parameters).cuts(flows)) == is_cut


@pytest.mark.parametrize("use", [1, 1e6, 4e8])
def test_a_limit_of_0_gives_covers_that_the_lp_can_take(use):
    """Only trucks take cold goods, and two of them have room for everything."""
    spot = {"x": 0, "y": 0}
    nodes = [spot, *[spot | {"demand": 4, "uses": {"cold": use}}] * 3, spot | {"demand": 4}]
    types = [
        {"name": "van", "capacity": 5, "fixed_cost": 70, "limits": {"cold": 0}},
        {"name": "truck", "capacity": 11, "fixed_cost": 100, "limits": {"cold": 2 * use}},
    ]
    data = {"problem": "vrptw", "nodes": nodes, "fleet": {"types": types}, "resources": [{"name": "cold"}]}
    assert_proved_alone(data, 200)


@given(seeds)
def test_a_set_is_too_long_for_one_route_only_if_every_order_is(seed):
    rng = np.random.default_rng(seed)
    legs, service = rng.uniform(1, 20, (7, 7)), np.append(0.0, rng.uniform(0, 3, 6))
    legs = np.minimum(legs, legs.T) if seed % 2 else legs
    there, back = there_and_back(legs, service)
    ways = (there[way[0]] + legs[way[:-1], way[1:]].sum() + back[way[-1]] for way in permutations(range(1, 7)))
    least, inside = min(ways) + service.sum(), np.arange(7) > 0
    assert not TypeLimit(legs, service, least).rules_out(inside)
    assert TypeLimit(legs, service, least * (0.8 if seed % 2 else 0.3)).rules_out(inside)


def test_a_day_with_two_types_and_two_depots_is_proved_alone():
    run = Run(routebound.generate("vrptw", style="day", customers=25, seed=24), Deadline(), "auto")
    prover = BranchCutProver(run, Options(time_limit=600))
    assert prover.suits
    prover.work_for(1000)
    assert (run.status, run.notes) == ("optimal", [])


def test_the_opening_turn_ends_after_a_set_effort():
    run = Run(routebound.generate("vrptw", style="day", customers=40, seed=4), Deadline(), "auto")
    prover = BranchCutProver(run, Options(time_limit=600))
    prover.parameters = replace(prover.parameters, opening_effort=2500)
    prover.work_for(5)
    assert (prover.has_bound, run.bound_source) == (True, "the arc model")


def assert_proved_alone(data, least=None, **parameters):
    run, prover = alone(data)
    prover.parameters = replace(prover.parameters, **parameters)
    if least is None:
        least = (exhaustive.optimum(data) or [math.inf])[0]

    def check_bound():
        # A cost is proved to a millionth, but to 0.001 at the most.
        assert run.bound <= least + min(1e-6 * least, 1e-3) + 1e-12
        return False

    prover.work(until=check_bound)
    check_bound()
    assert (run.status, run.notes) == ("optimal" if least < math.inf else "infeasible", [])
    assert run.bound == pytest.approx(least, rel=1e-6, abs=1e-12)


@given(seeds)
def test_a_deadline_at_any_moment_leaves_nothing_false(seed):
    run, prover = alone(data := random_vrptw(seed), Countdown(seed % 40))
    prover.work(until=lambda: False)
    assert_honest(run.result(), data)


@given(seeds)
def test_a_poor_plan_to_start_from_is_beaten(seed):
    run, prover = alone(data := random_vrptw(seed))
    run.offer(Plan.of([customer] for customer in run.instance.customers))
    prover.work(until=lambda: False)
    assert_proved(run.result(), data)


@pytest.mark.parametrize(("routes", "skew"), [(1, 0), (1, 0.3), (2, 0), (3, 0), (3, 0.3), (4, 0)])
@given(seed=seeds)
@settings(max_examples=settings().max_examples // 5)
def test_it_agrees_with_the_route_model_where_the_core_is_sparse(routes, skew, seed):
    run, prover = alone(data := table(13, routes, seed, skew))
    prover.work(until=lambda: False)
    other = routebound.solve(load(data), formulation="routes", time_limit=600)
    assert (run.status, other.status, run.notes) == ("optimal", "optimal", [])
    assert run.bound == pytest.approx(other.objective)


@given(seeds)
def test_links_outside_the_core_are_priced_among_missing_roads(seed):
    """Two towns, each larger than a node's share of the first core, against Held and Karp's recursion."""
    rng, size = np.random.default_rng(seed), 15
    towns = np.arange(size) % 2
    legs = np.where(towns[:, None] == towns, 1e-3, rng.choice([1e-2, 40])) * rng.uniform(1, 3, (size, size))
    legs[rng.random(legs.shape) < rng.choice([0, 0.3, 0.7])] = 1e7
    legs = np.triu(legs) + np.triu(legs).T if seed % 3 else legs
    visited, least = np.arange(1 << size), np.full((1 << size, size), np.inf)
    least[1, 0] = 0.0
    for stops in range(1, size):
        layer = visited[np.bitwise_count(visited) == stops]
        for stop in range(1, size):
            before = layer[layer >> stop & 1 == 0]
            least[before | 1 << stop, stop] = (least[before] + legs[:, stop]).min(axis=1)
    run, prover = alone({"problem": "tsptw", "nodes": [{}] * size, "distances": legs.tolist()})
    prover.work(until=lambda: False)
    optimum = (least[-1] + legs[:, 0]).min()
    assert (run.status, run.notes) == ("optimal", [])
    assert run.bound == pytest.approx(optimum, abs=min(1e-6 * optimum, 1e-3))


@plenty
@given(seeds)
def test_a_subtour_is_found_whenever_there_is_one(seed):
    rng = np.random.default_rng(seed)
    flows = np.triu(rng.choice([0, 0, 0, 0.25, 0.5, 1, 1], (8, 8)), 1) * rng.choice([1, 1.5, 2])
    flows += flows.T
    sets = [np.isin(range(8), chosen) for size in range(1, 8) for chosen in combinations(range(1, 8), size)]
    violated = {inside.tobytes() for inside in sets if flows[inside][:, ~inside].sum() < 2}
    found = {inside.tobytes() for inside in subtours(flows, np.zeros(8))}
    assert found <= violated
    assert bool(found) == bool(violated)


@given(seeds)
def test_rounding_serves_each_customer_once_and_shortens_a_random_tour(seed):
    instance, order = load(table(30, 1, seed, skew=seed % 2)), np.random.default_rng(seed).permutation(30) + 1
    ones = np.ones(31)
    tour = Links((1, 31, 31), True, np.zeros(31, int), np.append(0, order), np.append(order, 0), ones, ones)
    steps = rounded(instance, Flows(tour, ones, np.zeros(31, bool)), BranchCutProver.parameters)
    with pytest.raises(StopIteration) as end:
        while True:
            next(steps)
    verdict = check_plan(instance, end.value.value)
    assert verdict.valid
    assert verdict.objective < routebound.check(instance, [order.tolist()]).objective


def test_charges_for_vehicles_and_service_leave_costs_symmetric():
    data = table(8, 2, 0)
    nodes = [{}, *({"service": 0.7 * k} for k in range(8))]
    tour = {"problem": "tsptw", "nodes": nodes, "distances": data["distances"], "costs": {"time": 0.3}}
    assert not links_of(load(data | {"costs": {"vehicle": 1e7}}), 0).directed
    assert not links_of(load(tour), 0).directed
    assert links_of(load(table(8, 2, 0, skew=1e-6)), 0).directed


@pytest.mark.parametrize("problem", ["vrptw", "tsptw"])
def test_a_table_of_clustered_stops_is_proved(problem):
    result = routebound.solve(routebound.read(STOPS, problem=problem), time_limit=600)
    assert (result.status, result.objective, result.gap) == ("optimal", pytest.approx(348.264768), 0)


@pytest.mark.parametrize(("customers", "routes", "seed"), [(45, 2, 1), (140, 1, 2)])
def test_auto_proves_long_routes_without_labelling(customers, routes, seed):
    stages = set()
    instance = load(table(customers, routes, seed))
    result = routebound.solve(instance, warm_start=False, time_limit=6000, progress=lambda now: stages.add(now.stage))
    assert (result.status, result.vehicles) == ("optimal", routes)
    assert "routes on highs" not in stages


def test_ctrl_c_keeps_the_bound_so_far():
    run, prover = alone(table(60, 4, 0))
    prover.work(until=lambda: prover.has_bound and run.deadline.interrupt())
    result, cheap = run.result(), alone(table(60, 4, 0))[0].bound
    assert (result.stopped, prover.finished) == ("interrupted", False)
    assert result.bound > cheap


def test_cbc_solves_its_lps_when_asked_to():
    rng = random.Random(0)
    instance = load({"problem": "vrptw", "nodes": [{"x": rng.random(), "y": rng.random()} for _ in range(31)]})
    on_highs, on_cbc = (routebound.solve(instance, solver=name, time_limit=600) for name in ("highs", "cbc"))
    assert (on_cbc.status, on_cbc.solver, on_cbc.formulation) == ("optimal", "cbc", None)
    assert on_cbc.objective == pytest.approx(on_highs.objective)
