"""The compiled mixing and floor plans, the two stages and the checker, against one another and against trying all."""

import math
import random
from itertools import permutations

import exhaustive
import numpy as np
import pallets
import pytest
from cases import load, random_pallets, seeds
from hypothesis import given, settings

import routebound
from routebound.heuristics.loading.loader import FITS, NO_FIT, STUDY, UNKNOWN
from routebound.heuristics.problems.mo_vrlptw import chains
from routebound.heuristics.problems.mo_vrlptw.loader import PalletLoader
from routebound.instances.core.causes import why_infeasible
from routebound.instances.core.plan import Mixed, Plan, Route
from routebound.kernels.jit import kernel
from routebound.models.deadline import Deadline
from routebound.models.formulations.columns import Columns
from routebound.models.posing.subproblem import solve_for_plan
from routebound.models.problems.mo_vrlptw.one_route import OneRoute
from routebound.models.problems.mo_vrlptw.stage_two import StageTwo
from routebound.models.solvers.bridge import solve_matrix
from routebound.models.solvers.matrix import compile_model

plenty = settings(max_examples=max(150, settings().max_examples))
tabulate = kernel(chains.tabulate.py_func)


def one_route(seed, roomy=False, **fleet):
    """A case with no limit but the floor, and a random route through it."""
    data, rng = random_pallets(seed, oversized=False), random.Random(seed)
    data["fleet"] = {key: value for key, value in data["fleet"].items() if key not in ("capacity", "volume")} | fleet
    data["fleet"]["floor"]["length"] *= 15 if roomy else 1
    data["nodes"] = [{"orders": node.get("orders", {})} for node in data["nodes"]]
    data["costs"]["mixed_order"] = 1
    return data, load(data), tuple(rng.sample(range(1, len(data["nodes"])), len(data["nodes"]) - 1))


def some_mixing(instance, route, seed):
    rng = random.Random(seed)
    lines = {(c, product) for c in route for product in instance.orders[c] if rng.random() < 0.7}
    return instance.pallets_of(route, lines)


def assert_valid(instance, route):
    assert {violation.kind for violation in routebound.check(instance, [route]).violations} <= {"unserved"}


@settings(max_examples=max(60, settings().max_examples))
@given(seeds)
def test_stage_one_the_compiled_rule_and_the_checker_count_the_same_pallets(seed):
    data, instance, route = one_route(seed, roomy=True)
    filled, mixed = some_mixing(instance, route, seed)
    assert sorted((p.product, p.stop) for p in filled) == sorted(pallets.pallets_of(data, route, mixed))
    products, tables = list(instance.truck.types), chains.new_chains(instance, len(route))
    opened = {
        (c, s): sum((p.product, route[p.stop]) == (name, c) for p in filled)
        for c in route
        for s, name in enumerate(products)
    }
    tabulate(tables, np.array(route))
    for s, name in enumerate(products):
        start = 0
        for line, customer in enumerate(c for c in route if name in instance.orders[c]):
            start = start if (customer, name) in mixed else line
            assert tables.opened[s, start, line] == opened[customer, s]
    model = OneRoute(instance, route, 1.0).build(Deadline())
    for (customer, s), fresh in model.Z.items():
        fresh.fix(Mixed(customer, products[s]) not in mixed)
    for sense in (1, -1) if len(model.Z) else ():  # it can count neither fewer nor more
        model.cost.set_value(sense * sum(model.nP.values()))
        matrix = compile_model(model, Deadline())
        matrix.store(solve_matrix(matrix, "highs", None, Deadline()).values)
        assert {index: new.value for index, new in model.nP.items()} == {index: opened[index] for index in model.nP}


@settings(max_examples=max(80, settings().max_examples))
@given(seeds)
def test_the_floor_plan_search_agrees_with_stage_two_and_with_trying_all(seed):
    data, instance, route = one_route(seed, max_fill=1)
    while not pallets.loads(data, [(p.product, p.stop) for p in some_mixing(instance, route, seed)[0]], by_area=True):
        route = route[:-1]
    filled, mixed = some_mixing(instance, route, seed)
    if not filled:
        return
    fits, given_ = pallets.loads(data, [(p.product, p.stop) for p in filled]), Route(route, mixed=tuple(mixed))
    loaded, verdict = PalletLoader(instance).work_out(given_, Deadline())
    plan, finished = solve_for_plan(StageTwo(instance, Plan((given_,))), "highs", Deadline())
    assert (verdict, plan is not None, finished) == (FITS if fits else NO_FIT, fits, True)
    for each in (loaded, plan.routes[0]) if fits else ():
        assert_valid(instance, each)


@plenty
@given(seeds)
def test_the_fewest_mixed_orders_are_found(seed):
    data, instance, route = one_route(seed)
    loader = PalletLoader(instance)
    for size in range(1, len(route) + 1):
        column, fewest = Columns.of([route[:size]], [0]), pallets.fewest_mixes(data, route[:size])
        assert [bound[0] for bound in loader.stowage(column, STUDY, Deadline())] == [fewest] * 2
        if fewest < math.inf:
            loaded = loader.loaded(Route(route[:size]))
            assert len(loaded.mixed) == fewest
            assert_valid(instance, loaded)
            assert column.sums(loader.counted)[0] <= fewest + 1e-9


def outcome(steps):
    while True:
        try:
            next(steps)
        except StopIteration as end:
            return end.value


@settings(max_examples=max(60, settings().max_examples))
@given(seeds)
def test_the_best_order_of_a_set_is_found(seed):
    data = random_pallets(seed, 4)
    instance, customers = load(data), tuple(range(1, len(data["nodes"])))
    if why_infeasible(instance):
        return
    orders, best = PalletLoader(instance).orders, min(exhaustive.route_cost(data, r) for r in permutations(customers))
    if all(amounts.sum() <= limit for _, amounts, limit in instance.measures):
        stowage = outcome(orders.least_stowage(Columns.of([customers], [0])))[0]
        found = outcome(orders.best(customers, stowage, 1e9))
        assert (found.cost, found.least) == pytest.approx((best, min(best, 1e9)))
    else:
        assert best == math.inf


def full_floor():
    kinds = {"short": (2, 1), "long": (4, 1), "last": (2, 3)}
    data = {
        "problem": "mo-vrlptw",
        "fleet": {"floor": {"length": 6, "width": 3}},
        "pallets": {name: {"length": a, "width": b, "weight": 1, "volume": 1} for name, (a, b) in kinds.items()},
        "nodes": [
            {},
            {"orders": {"short": {"count": 4, "weight": 4}, "long": {"count": 1}}},
            {"orders": {"last": {"count": 1}}},
        ],
        "distances": [[0] * 3] * 3,
    }
    return load(data)


def test_a_frontier_that_was_cut_short_refutes_nothing():
    loader = PalletLoader(instance := full_floor())
    assert loader.work_out(Route((1, 2)), Deadline())[1] == FITS
    short = load(instance.to_dict() | {"fleet": {"floor": {"length": 5.5, "width": 3.3}}})
    assert PalletLoader(short).work_out(Route((1, 2)), Deadline())[1] == NO_FIT
    loader = PalletLoader(short)
    doubtful = loader.hold.mixer._replace(floor=loader.hold.mixer.floor._replace(all_heights=False))
    loader.hold = loader.hold._replace(mixer=doubtful)
    assert loader.work_out(Route((1, 2)), Deadline())[1] == UNKNOWN
