import json
import math
import random

import exhaustive
import numpy as np
import pytest
from cases import FRONTS, assert_honest, assert_is, load, random_soft_windows, seeds, stored
from countdown import Countdown
from hypothesis import given, settings
from process import routebound_command

import routebound
from routebound.methods.fronts.choice import front_by
from routebound.run.options import Options

FIVE = stored("soft-windows-5")


def known(name):
    return [plan["objectives"] for plan in FRONTS[name]]


@pytest.mark.parametrize("name", FRONTS)
def test_the_checker_prices_the_known_points(name):
    for plan in FRONTS[name]:
        assert routebound.check(stored(name), plan).objectives == pytest.approx(plan["objectives"], abs=1e-5)


@pytest.mark.parametrize("formulation", [None, "routes"])
@pytest.mark.parametrize("name", FRONTS)
def test_the_known_fronts_are_proved(name, formulation):
    front = routebound.front(stored(name), formulation=formulation, iterations=500, time_limit=600)
    assert_is(front, known(name))
    assert all(routebound.check(stored(name), point).valid for point in front.front)


@pytest.mark.parametrize(("formulation", "solver"), [("paper", "highs"), ("tight", "highs"), ("tight", "cbc")])
def test_the_compact_models_give_the_same_front(formulation, solver):
    front = routebound.front(FIVE, formulation=formulation, solver=solver, time_limit=600)
    assert_is(front, known("soft-windows-5"))


@settings(max_examples=max(150, settings().max_examples))
@given(seeds)
def test_auto_agrees_with_exhaustive_search(seed):
    data = random_soft_windows(seed, 6, changes=150)
    front, expected = routebound.front(load(data)), exhaustive.front(data)
    assert_is(front, expected)
    assert front.status == ("optimal" if expected else "infeasible")


def test_cbc_loses_no_point_behind_a_plan_just_over_the_cap():
    data = random_soft_windows(5435, 4)
    assert_is(routebound.front(load(data), formulation="tight", solver="cbc", iterations=1), exhaustive.front(data))


@pytest.mark.parametrize(("formulation", "size"), [("routes", 5), ("tight", 4), ("paper", 3)])
@settings(max_examples=settings().max_examples * 3 // 5)
@given(seed=seeds)
def test_steps_agree_with_exhaustive_search(formulation, size, seed):
    data, rng = random_soft_windows(seed, size), random.Random(seed)
    options = rng.choice([{"warm_start": False}, {"iterations": 2}]) | {"solver": rng.choice(["highs", "highs", "cbc"])}
    assert_is(routebound.front(load(data), formulation=formulation, **options), exhaustive.front(data))


def test_a_detour_that_saves_waiting_is_on_the_front():
    # 1 2 3 is shorter than 2 1 3, and gets to 3 sooner, but then waits longer for 4.
    far = 99
    distances = [[0, 1, 3, far, far], [far, 0, 1, 3, far], [far, 3, 0, 1, far], [far] * 3 + [0, 1], [1] + [far] * 4]
    data = {
        "problem": "td-bo-vrptw",
        "fleet": {"vehicles": 1},
        "costs": {"distance": 1, "vehicle": 0, "early": 1, "late": 9},
        "periods": [0],
        "speeds": [1],
        "nodes": [{}, {}, {}, {}, {"window": [10, 10]}],
        "distances": distances,
    }
    assert_is(routebound.front(load(data)), [(5, 6), (11, 0)])
    assert routebound.solve(load(data), weights=(1, 2)).routes[0].customers == (2, 1, 3, 4)


@given(seeds)
def test_a_front_cut_short_marks_only_true_points_as_proved(seed):
    data, rng = random_soft_windows(seed, 5), random.Random(seed)
    arguments = load(data), None, "routes", 1e-4, Options(time_limit=600, iterations=1), None
    front_by(whole := Countdown(10**9), *arguments)
    front, expected = front_by(Countdown(rng.randint(0, 10**9 - whole.looks)), *arguments), exhaustive.front(data)
    for point in front.front:
        assert not point.proved or any(point.objectives == pytest.approx(true, abs=1e-5) for true in expected)
    assert not front.complete or len(front.front) == len(expected)


def test_a_speed_that_drops_thirty_times_loses_no_point():
    data = routebound.read("example:rush-hour").to_dict()
    data |= {"nodes": data["nodes"][:7], "periods": list(range(0, 180, 3)), "speeds": [3, 0.6] * 30}
    data |= {"distances": load(data).distances.tolist(), "weights": [1, 1]}
    assert_is(routebound.front(load(data)), exhaustive.front(data))


@pytest.mark.parametrize("formulation", ["paper", "tight", "routes"])
def test_a_point_is_proved_exactly_however_coarse_the_resolution(formulation):
    data = routebound.read("example:rush-hour").to_dict()
    instance = load(data | {"nodes": [data["nodes"][node] for node in (0, 2, 3)]})
    coarse = routebound.front(instance, formulation=formulation, warm_start=False, resolution=5000)
    assert_is(coarse, [routebound.front(instance).front[0].objectives])


def test_a_coarse_resolution_skips_close_points():
    front = routebound.front(FIVE, resolution=1)
    assert_is(front, known("soft-windows-5")[:3])


@pytest.mark.parametrize("method", ["search", "nsga2", "spea2"])
def test_heuristics_repeat_come_close_and_prove_nothing(method):
    iterations = 3000 if method == "search" else 60
    front, again = (routebound.front(stored("soft-windows-8"), method=method, iterations=iterations) for _ in range(2))
    assert front.front == again.front
    assert not front.complete
    assert not any(point.proved for point in front.front)
    measures = routebound.compare({"found": front, "true": known("soft-windows-8")}).measures
    assert 0.9 < measures["found"].hypervolume / measures["true"].hypervolume < 1 + 1e-6


@given(seeds)
def test_the_evolutionary_methods_claim_nothing_false(seed):
    data = random_soft_windows(seed)
    result = routebound.solve(load(data), method=["ga", "nsga2", "spea2"][seed % 3], iterations=5)
    assert_honest(result, data)
    assert bool(result.routes) == bool(exhaustive.optimum(data))


@pytest.mark.parametrize(("weights", "point"), [((1, 0), 0), ((0, 1), -1), ((1, 1), 1)])
@pytest.mark.parametrize("method", ["auto", "ga"])
def test_weights_pick_a_point_of_the_front(method, weights, point):
    result = routebound.solve(FIVE, method=method, weights=weights)
    assert result.objective == pytest.approx(np.dot(weights, known("soft-windows-5")[point]), abs=1e-5)
    assert result.objective == pytest.approx(np.dot(result.weights, result.objectives))


def test_the_measures_by_hand():
    fronts = {"a": [(0, 4), (3, 0), (3, 1)], "b": [(0, 4), (1, 2), (5, 1)], "c": [(2, 3)]}
    a, b, c = routebound.compare(fronts, reference=(6, 5)).measures.values()
    assert (a.points, a.hypervolume, b.hypervolume, c.hypervolume) == (2, 3 * 1 + 3 * 5, 1 * 1 + 4 * 3 + 1 * 4, 8)
    assert (a.quality, b.quality, c.quality) == pytest.approx((2 / 3, 2 / 3, 0))
    short, long = math.sqrt(5), math.sqrt(17)
    assert (a.spacing, b.spacing, c.spacing) == (0, pytest.approx((long - short) / (long + short)), None)
    assert (a.diversity, b.diversity, c.diversity) == pytest.approx((math.hypot(3 / 5, 1), math.hypot(1, 3 / 4), 0))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: routebound.front("example:city"), "has one objective"),
        (lambda: routebound.front(FIVE, method="ga"), "'ga' has one objective"),
        (lambda: routebound.front(FIVE, resolution=0), "resolution must be"),
        (lambda: routebound.solve("example:city", weights=(1, 1)), "nothing to weight"),
        (lambda: routebound.solve(FIVE, weights=(0, 0)), "not both 0"),
        (lambda: routebound.solve(FIVE, weights=(1, -1)), "from 0 to"),
        (lambda: routebound.solve(routebound.build_model(FIVE), weights=(1, 1)), "give them to build_model"),
        (lambda: routebound.compare({"mine": [(1, 2, 3)]}), "mine: expected a front"),
    ],
)
def test_bad_options_are_refused(call, message):
    with pytest.raises(routebound.InputError, match=message):
        call()


def test_the_commands(tmp_path):
    def run(line):
        done = routebound_command(*line.format(FIVE).split(), cwd=tmp_path)
        assert done.returncode == 0, done.stderr
        return done.stdout

    assert "4 points, complete" in run("front {} --out exact.json")
    (tmp_path / "mine.csv").write_text("f1,f2\n202.674164,191.531288\n300,100\n")
    assert json.loads(run("compare exact.json mine.csv --json"))["measures"]["mine.csv"]["quality"] == 0.25
    assert "0 x f1 + 2 x f2" in run("export {} --out m.lp --weights 0,2 --start-for cbc")
    imported = json.loads(run("import {} m.cbc.sol --model m.lp --json --out plan.json"))
    assert (imported["weights"], imported["objective"]) == ([0, 2], pytest.approx(2 * 86.150025))
    assert "It is optimal" in run("gap {} plan.json --weights 0,1")
    assert json.loads(run("check {} plan.json --json"))["objectives"] == imported["objectives"]
