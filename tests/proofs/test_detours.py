"""The route model's detours where pricing is dear: branching while relaxed, the early dive, and relaxed loads."""

import math
import random
from collections import Counter
from dataclasses import replace
from itertools import count, product

import fleets
import own_rules
import pytest
from cases import load
from shortcuts import always_ascend, always_relax, tune, without_shortcuts

import routebound
from routebound.instances.core.plan import Plan, Route
from routebound.models.deadline import Deadline
from routebound.proofs.branch_price import prover as provers
from routebound.proofs.branch_price.reduction import Reducer
from routebound.proofs.branch_price.relaxed_stage import RelaxedStage
from routebound.proofs.branch_price.tree import BranchPriceTree
from routebound.proofs.labelling.pricing_setup import PricingSetup
from routebound.proofs.lagrangian.parameters import DEFAULT_PARAMETERS
from routebound.run.ledger import Run
from routebound.run.options import Options

TIMED = "td-bo-vrptw", "tdvrpm", "2l-tdvrp"


def run_from(data, plans, place):
    """A run whose incumbent is about the plan at this place in the ranking, if there is one."""
    run = Run(load(data), Deadline(600), "auto")
    routes = plans[min(place, len(plans) - 1)][2] if plans else ()
    for names in product([own.get("name") for own in fleets.types_of(data)], repeat=len(routes)):
        if run.offer(Plan(tuple(Route(r, vehicle_type=name) for r, name in zip(routes, names, strict=True)))).valid:
            break
    return run


def assert_proves(run, data, plans):
    """The tree's own bound and lists are looked at after every step, since the ledger drops a refuted bound."""
    prover, types = provers.BranchPriceProver(run, Options(time_limit=600)), fleets.types_of(data)
    steps = iter(range(20_000))

    def check():
        assert next(steps, None) is not None, "it does not end"
        tree = prover.tree
        assert not prover._is_diving_early or (prover.ascends and tree.root.stability_centre)
        if tree and not (run.best and run.best.vehicles < tree.vehicles[0]):
            costs = (cost for _, cost, routes in plans if tree.vehicles[0] <= len(routes) <= tree.vehicles[1])
            assert tree.bound <= next(costs, math.inf) * (1 + 1e-6)
        for routes in filter(None, (tree.root_routes, tree.root.enumerated) if tree else ()):
            assert all(fleets.carries(data, types[kind], route) for kind, route in routes.with_kinds())
        return False

    prover.work(until=check)
    check()
    assert (run.status, run.notes) == ("optimal" if plans else "infeasible", [])
    assert not plans or run.best.objective == pytest.approx(plans[0][1], rel=1e-6)


def count_calls(patch, owner, name, counts):
    """Of a generator, by its name and whether it returns anything."""
    steps = getattr(owner, name)

    def counted(*arguments):
        counts[name] += 1
        result = yield from steps(*arguments)
        counts[name, bool(result)] += 1
        return result

    patch.setattr(owner, name, counted)


def ascend_briefly(patch):
    always_ascend(patch)
    patch.setattr(provers, "DEFAULT_PARAMETERS", replace(DEFAULT_PARAMETERS, steps=6, most_rounds=2))


def crowded(problem, seed):
    """Four or five customers, in vehicles that have room for about two."""
    rng, most = random.Random(seed), 5 + (problem == "2l-tdvrp")
    drawn = (fleets.random_fleet(problem, rng.randrange(10**6), most) for _ in count())
    data = next(each for each in drawn if len(own_rules.customers_of(each)) >= 4)
    for customer in own_rules.customers_of(data):
        data["nodes"][customer]["demand"] = rng.choice([1, 2, 5, 6, 7])
    for own in (data["fleet"], *data["fleet"].get("types", ())):
        own["capacity"] = rng.choice([8, 10, 12])
    if "vehicles" in data["fleet"]:
        data["fleet"]["vehicles"] = max(3, data["fleet"]["vehicles"])
    return fleets.with_resources(data, seed) if seed % 5 == 0 else data


def branch_while_relaxed(seed):
    rng, counts = random.Random(seed), Counter()
    drawn = (crowded("vrptw", rng.randrange(10**6)) for _ in count())
    data = next(each for each in drawn if len(fleets.types_of(each)) > 1)
    for own in data["fleet"]["types"]:
        own |= {"capacity": own["capacity"] + rng.choice([0, 3]), "distance_cost": rng.choice([0.9, 1, 1.1])}
    plans = own_rules.ranked(data)
    with without_shortcuts(rng), pytest.MonkeyPatch.context() as patch:
        always_relax(patch, rng)
        tune(patch, relaxed_branching_gap=0, relaxed_branching_route=0, least_relaxed_gain=0)
        tune(patch, pruned_route=0, most_nodes_priced_exactly=80)
        tune(patch, vehicle_branching_share=rng.choice([0.1, math.inf, math.inf]))
        count_calls(patch, RelaxedStage, "_branch_on_assignment", counts)
        assert_proves(run_from(data, plans, rng.choice([1, 5, 50])), data, plans)
    return counts["_branch_on_assignment", True]


def dive_early(problem, seed):
    data, rng, counts = crowded(problem, seed), random.Random(seed), Counter()
    plans = own_rules.ranked(data)
    with without_shortcuts(rng), pytest.MonkeyPatch.context() as patch:
        ascend_briefly(patch)
        tune(patch, early_dive_ratio=0, endgame_customers=rng.choice([0, 2, 40]))
        count_calls(patch, BranchPriceTree, "dive_early", counts)
        assert_proves(run_from(data, plans, rng.choice([5, 10**6])), data, plans)
    return counts["dive_early"]


def put_loads_out_of_reach(patch, rng):
    """Pricing is made easier before one of the first rounds. The list that is returned says if loads were relaxed."""
    solve_lp, rounds, relaxed = BranchPriceTree._solve_lp, count(-rng.choice([0, 0, 1, 2])), []

    def solve_easier_lp(tree, master, subproblem):
        if next(rounds) == 0:
            tree._make_pricing_easier(master, subproblem)
            relaxed.extend(setup.has_relaxed_loads for setup in tree._pricer.setups)
        return solve_lp(tree, master, subproblem)

    patch.setattr(PricingSetup, "parameters", replace(PricingSetup.parameters, long_route=0))
    patch.setattr(BranchPriceTree, "_solve_lp", solve_easier_lp)
    return relaxed


def relax_loads(problem, seed):
    data, rng = crowded(problem, seed), random.Random(seed)
    plans = own_rules.ranked(data)
    with without_shortcuts(rng), pytest.MonkeyPatch.context() as patch:
        if rng.random() < 0.2:
            ascend_briefly(patch)
        relaxed = put_loads_out_of_reach(patch, rng)
        assert_proves(run_from(data, plans, rng.choice([1, 5, 10**6])), data, plans)
    return any(relaxed)


def ask_with_relaxed_loads(problem, seed):
    data, rng, overloaded = crowded(problem, seed), random.Random(seed), []
    rule, types = own_rules.random_accept(data, rng), {own.get("name"): own for own in fleets.types_of(data)}
    plans = own_rules.ranked(data, rule)

    def accept(route):
        if not fleets.carries(data, types[route.vehicle_type], route.customers):
            overloaded.append(route)
        return rule(route)

    with without_shortcuts(rng), pytest.MonkeyPatch.context() as patch:
        relaxed = put_loads_out_of_reach(patch, rng)
        result = routebound.solve(load(data), accept=accept, time_limit=600, warm_start=False)
    assert not overloaded
    assert result.status == ("optimal" if plans else "infeasible")
    assert not plans or result.objective == pytest.approx(plans[0][1], rel=1e-6)
    return any(relaxed)


def reduce_with_relaxed_loads(problem, seed):
    data, rng = crowded(problem, seed), random.Random(seed)
    plans = own_rules.ranked(data)
    run = run_from(data, plans, rng.choice([0, 3, 20]))
    if not (start := run.best):
        return False
    with without_shortcuts(rng), pytest.MonkeyPatch.context() as patch:
        relaxed = put_loads_out_of_reach(patch, rng)
        reducer = Reducer(run, Options(time_limit=600))
        reducer.work(until=lambda: False)
    for vehicles, cost, routes in plans:
        if vehicles in (0, start.vehicles) and cost <= start.objective:
            assert all(reducer.arcs[leg] for leg in own_rules.legs_of(routes))
    return any(relaxed)


# Each test also asserts that its cases reach the code. If a change of tuning ends that, choose other seeds.


def test_branching_in_the_relaxed_stage_loses_no_plan():
    assert sum(map(branch_while_relaxed, [14, 18, 19, 46, 52])) >= 3


@pytest.mark.parametrize(("problem", "seeds"), [("td-bo-vrptw", [9, 12]), ("tdvrpm", [3, 6]), ("2l-tdvrp", [23])])
def test_an_early_dive_leaves_later_bounds_valid(problem, seeds):
    assert sum(dive_early(problem, seed) for seed in seeds)


def test_the_weight_of_an_early_dive_ends_when_it_saves_a_vehicle(monkeypatch):
    def save_a_vehicle(tree):
        diving.append(tree)
        run.offer(run_from(data, plans, 0).plan)
        yield

    def check():
        assert not prover._is_diving_early or prover.tree in diving
        return False

    data, diving = crowded("tdvrpm", 14), []
    plans = own_rules.ranked(data)
    run = run_from(data, plans, 10**6)
    ascend_briefly(monkeypatch)
    tune(monkeypatch, early_dive_ratio=0)
    monkeypatch.setattr(provers, "TINY", 0)
    monkeypatch.setattr(BranchPriceTree, "dive_early", save_a_vehicle)
    prover = provers.BranchPriceProver(run, Options(time_limit=600))
    prover.work(until=check)
    assert diving[0].vehicles[0] > run.best.vehicles and run.status == "optimal"


@pytest.mark.parametrize(("problem", "whole_overload"), [("td-bo-vrptw", 21), ("tdvrpm", 35), ("2l-tdvrp", 149)])
def test_relaxed_loads_end_in_a_proof_and_list_no_overloaded_route(problem, whole_overload):
    """Under the seed `whole_overload`, no capacity cut removes a whole solution with an overloaded route."""
    assert relax_loads(problem, whole_overload)
    assert sum(relax_loads(problem, seed) for seed in (206, 207, 216))


@pytest.mark.parametrize("problem", TIMED)
def test_relaxed_loads_keep_the_arcs_of_every_good_plan(problem):
    assert sum(reduce_with_relaxed_loads(problem, seed) for seed in (207, 224))


def test_accept_is_not_asked_about_an_overloaded_route():
    assert ask_with_relaxed_loads("td-bo-vrptw", 24)
