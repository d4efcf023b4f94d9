"""The loading oracle and its parts, against a plain search and against the Pyomo packing model."""

import random

import exhaustive
import numpy as np
import pyomo.environ as pyo
from cases import load, seeds
from hypothesis import given, settings

import routebound
from routebound.heuristics.loading import exact
from routebound.heuristics.loading.loader import FITS, LOOK, NO_FIT, STUDY, UNKNOWN
from routebound.heuristics.problems.tdvrp_2l import loader, oracle, species
from routebound.heuristics.problems.tdvrp_2l.loader import FloorLoader
from routebound.instances.core.floors import Rectangle
from routebound.instances.core.plan import Route
from routebound.kernels import memo
from routebound.models.deadline import Deadline
from routebound.models.formulations.columns import Columns
from routebound.models.problems.tdvrp_2l.floor import Floor
from routebound.models.solvers.bridge import solve_matrix
from routebound.models.solvers.matrix import compile_model


def one_load(floor, items):
    """An item a customer. The last customer fills a floor, so that loading binds."""
    nodes = [{"x": 0, "y": 0, "items": [{"length": a, "width": b}]} for a, b in [*items, floor]]
    fleet = {"vehicles": 2, "floor": {"length": floor[0], "width": floor[1]}}
    instance = load({"problem": "2l-tdvrp", "fleet": fleet, "nodes": [{"x": 0, "y": 0}, *nodes]})
    return instance, np.arange(1, len(items) + 1)


def tight_load(seed, most):
    """Items that nearly fill the floor, with many equal ones."""
    rng = random.Random(seed)
    length, width, unit = rng.randint(5, 11), rng.randint(4, 9), rng.choice([1, 1, 0.25, 1 / 3, 1 / 7])
    items = []
    for _ in range(60):
        item = rng.choice([(rng.randint(2, length - 1), rng.randint(1, width - 1))] * 3 + items[-1:])
        if len(items) < most and sum(a * b for a, b in [*items, item]) <= length * width:
            items.append(item)
    stretch = rng.choice([1, 1, 17])  # past the sums that fit into one word
    items = [(a * unit, b * stretch * unit + rng.choice([0, 0, 0, 1]) * (stretch > 1) * unit) for a, b in items]
    return (length * unit, width * stretch * unit), tuple(items)


def assert_stands(instance, floor_loader, customers):
    route = floor_loader.loaded(Route(tuple(customers.tolist())))
    assert route.load is not None
    assert routebound.check(instance, [route, [len(customers) + 1]]).violations == ()


def exact_verdict(instance, customers, axis):
    """The exact search alone, in the shortest of slices."""
    floor_loader = FloorLoader(instance)
    verdict = oracle.search_exactly(floor_loader.hold, customers, axis, 1)
    while verdict == UNKNOWN:
        verdict = oracle.search_exactly(floor_loader.hold, customers, -1, 3000)
    if verdict == FITS:
        floor_loader.put_down(customers, FITS)
        assert_stands(instance, floor_loader, customers)
    return verdict


@settings(max_examples=max(300, settings().max_examples))
@given(seeds)
def test_the_oracle_and_the_exact_search_agree_with_a_plain_search(seed):
    floor, items = tight_load(seed, 6)
    instance, customers = one_load(floor, items)
    expected = FITS if exhaustive.rectangles_fit(floor, items) else NO_FIT
    assert [exact_verdict(instance, customers, axis) for axis in (0, 1)] == [expected] * 2
    floor_loader = FloorLoader(instance)
    assert floor_loader.work_out(Route(customers), Deadline())[1] == expected
    if expected == FITS:
        assert_stands(instance, floor_loader, customers)


@given(seeds)
def test_the_exact_search_agrees_with_the_pyomo_packing_model(seed):
    floor, items = tight_load(seed, 6)
    model = pyo.ConcreteModel()
    Floor(Rectangle(*floor), [Rectangle(*item) for item in items]).declare(model, [1], lambda *_: 1, Deadline())
    model.cost = pyo.Objective(expr=0)
    ending = solve_matrix(compile_model(model, Deadline()), "highs", None, Deadline()).ending
    assert exact_verdict(*one_load(floor, items), seed % 2) == {"optimal": FITS, "infeasible": NO_FIT}[ending]


@settings(max_examples=max(100, settings().max_examples))
@given(seeds)
def test_a_floor_cut_into_pieces_is_never_ruled_out(seed):
    rng, items = random.Random(seed), [(40, 20)]
    while len(items) < 11:
        a, b = items.pop(max(range(len(items)), key=lambda k: min(items[k]) * rng.uniform(0.5, 1)))
        (p, q), (r, s) = (sorted(rng.sample(range(1, side), 2)) if side > 2 else (0, 0) for side in (a, b))
        if p and r and rng.random() < 0.5:  # a pinwheel, which no straight cuts give
            items += [(q, r), (a - q, s), (a - p, b - s), (p, b - r), (q - p, s - r)]
        else:
            items += [(p, b), (a - p, b)] if p else [(a, r), (a, b - r)] if r else [(a, b)]
    instance, customers = one_load((40, 20), items)
    assert exact_verdict(instance, customers, seed % 2) == FITS
    assert FloorLoader(instance).judge(Columns.of([customers], [0]), STUDY, Deadline())[0] != NO_FIT


@settings(max_examples=max(100, settings().max_examples))
@given(seeds)
def test_what_the_published_packers_load_stands(seed):
    floor, items = tight_load(seed, 9)
    instance, customers = one_load(floor, items[:-1] or items)
    floor_loader = FloorLoader(instance)
    if species._pack(floor_loader.hold, customers):
        floor_loader.put_down(customers, FITS)
        assert_stands(instance, floor_loader, customers)


def test_a_load_that_only_the_second_phase_rules_out():
    floor, items = (5, 6), ((2, 3), (1, 4), (1, 4), (4, 1), (3, 1), (3, 1), (3, 1), (2, 1))
    instance, customers = one_load(floor, items)
    hold = FloorLoader(instance).hold
    assert (oracle.search_exactly(hold, customers, 1, STUDY), exhaustive.rectangles_fit(floor, items)) == (
        NO_FIT,
        False,
    )
    assert hold.tree.state[exact._STACKINGS]


def test_a_hard_load_is_unknown_until_it_is_decided():
    rng = random.Random(5)
    while True:
        items = [(rng.randint(4, 14), rng.randint(3, 9)) for _ in range(14)]
        if 770 < sum(a * b for a, b in items) <= 800:
            instance, customers = one_load((40, 20), items)
            floor_loader = FloorLoader(instance)
            if floor_loader.judge(Columns.of([customers], [0]), LOOK, Deadline())[0] == UNKNOWN:
                break
    assert floor_loader.work_out(Route(customers), Deadline(0))[1] == UNKNOWN
    assert floor_loader.work_out(Route(customers), Deadline())[1] == exact_verdict(instance, customers, 1)


def test_a_search_goes_on_when_its_memory_of_loads_fills_up(monkeypatch):
    monkeypatch.setattr(loader, "_MOST_ENTRIES", 30_000)
    thinned, thin_out = [], memo.thin_out
    monkeypatch.setattr(memo, "thin_out", lambda *arguments: thinned.append(thin_out(*arguments)))
    result = routebound.solve(routebound.generate("2l-tdvrp", customers=60), method="search", iterations=20_000)
    assert (result.status, result.notes, len(thinned) > 1) == ("feasible", (), True)
