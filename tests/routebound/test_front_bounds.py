"""The bounds of fronts against exhaustive search: by the tree, by side runs, for each balance, and cut short."""

import json
import math
import random
from dataclasses import replace
from pathlib import Path

import exhaustive
import numpy as np
import pytest
from cases import RANDOM, assert_is, load, random_soft_windows, seeds, stored
from countdown import Countdown
from fleets import random_fleet, true_front, with_resources
from hypothesis import given, settings
from matplotlib.figure import Figure
from process import routebound_command

import routebound
from routebound.methods.fronts import parameters
from routebound.methods.fronts.choice import front_by
from routebound.proofs.fronts.prover import FrontProver
from routebound.run.options import Options

BALANCED = [(p, b) for p in ("vrptw", "tdvrpm", "mo-vrlptw") for b in ("load", "duration", "distance")]
WITHOUT_SEARCH = {"warm_start": False, "formulation": "routes"}
RELEASED_FRONT = Path(__file__).parent.parent / "released/2748a54/soft-fleet/front.json"
FEW = settings(max_examples=max(5, settings().max_examples // 3))


def least_first(truth, cap):
    return min((first for first, second in truth if second <= cap), default=math.inf)


def assert_valid(front, truth):
    """No claim of the front is false."""
    assert not any("beats" in note or "rejected" in note for note in front.notes), front.notes
    for point in front.front:
        first, second = point.objectives
        assert 0 <= point.bound <= first
        assert point.bound <= least_first(truth, second + 1e-8) * (1 + 2e-6) + 1e-9
        assert point.gap == pytest.approx((first - point.bound) / first if first else 0)
        if point.proved:
            assert point.gap == 0
            assert least_first(truth, second - 1.1e-4) > first + 1e-9
    for first, second in truth:
        assert any(a <= first * (1 + 2e-6) + 1e-9 and b <= second + 2e-6 * (1 + second) for a, b in front.bound_set)
        if front.complete:
            assert least_first([p.objectives for p in front.front], second + 1.1e-4) <= first * (1 + 2e-6) + 1e-9
    assert front.status != "infeasible" or not truth
    assert front.gap == max((point.gap for point in front.front), default=None)


def assert_whole(front, truth):
    assert_valid(front, truth)
    assert front.complete, front
    assert front.status == ("optimal" if truth else "infeasible")
    assert all(point.proved for point in front.front)


def tune(patch, tree=None, **changes):
    patch.setattr(parameters, "PARAMETERS", replace(parameters.PARAMETERS, subsets_max_customers=0, **changes))
    patch.setattr(FrontProver, "parameters", replace(FrontProver.parameters, **tree or {}))


def soft_windows(seed, most=6):
    if seed % 2:
        return random_soft_windows(seed, most, changes=150 * (seed % 5 == 0))
    data = random_fleet("td-bo-vrptw", seed, most - 1)
    return with_resources(data, seed) if seed % 6 == 0 else data


def random_ranking(rng):
    """With few routes or none, cuts and branches have to do the work."""
    light = {"light_weight_share": rng.choice([0, 0.1, math.inf])}
    return light | {"ranking_routes": rng.choice([1, 6, 20, 60_000]), "first_reach": rng.choice([0.005, 0.3])}


def cut_short(rng, data, method, formulation, balance=None):
    options = Options(time_limit=600, iterations=rng.choice([1, 30]))
    arguments = load(data), method, formulation, 1e-4, options, None, balance
    front_by(whole := Countdown(10**9), *arguments)
    return front_by(Countdown(rng.randint(0, 10**9 - whole.looks)), *arguments)


@settings(max_examples=2 * settings().max_examples)
@given(seeds)
def test_the_tree_alone_proves_the_whole_front(seed):
    data, rng = soft_windows(seed), random.Random(seed)
    options = rng.choice([{"warm_start": False}, {"iterations": 1}]) | {"solver": rng.choice(["highs"] * 4 + ["cbc"])}
    with pytest.MonkeyPatch.context() as patch:
        tune(patch, random_ranking(rng), side_weights=())
        assert_whole(routebound.front(load(data), time_limit=600, **options), true_front(data))


@FEW
@given(seeds)
def test_weighted_sums_bound_a_front_that_has_no_tree(seed):
    data = soft_windows(seed, 5)
    with pytest.MonkeyPatch.context() as patch:
        tune(patch, tree_max_size=0)
        front, truth = routebound.front(load(data), iterations=3, time_limit=600), true_front(data)
    assert_valid(front, truth)
    if truth:
        assert (front.front[0].bound, front.second_bound) == pytest.approx((truth[0][0], truth[-1][1]), abs=1e-3)


@pytest.mark.parametrize("tree_max_size", [0, 700])
@FEW
@given(seed=seeds)
def test_auto_claims_nothing_false_wherever_it_is_stopped(tree_max_size, seed):
    data, rng = soft_windows(seed, 5), random.Random(seed)
    with pytest.MonkeyPatch.context() as patch:
        tune(patch, random_ranking(rng), tree_max_size=tree_max_size)
        assert_valid(cut_short(rng, data, None, None), true_front(data))


@pytest.mark.parametrize("problem", ["td-bo-vrptw", "2l-tdvrp"])
@given(seed=seeds)
def test_no_method_claims_anything_false_wherever_it_is_stopped(problem, seed):
    rng = random.Random(seed)
    data = random_soft_windows(seed, 4) if problem == "td-bo-vrptw" else RANDOM[problem](seed, 4)
    own = [(None, "tight")] if problem == "td-bo-vrptw" else [("ensls", None)]
    method, formulation = rng.choice([*own, (None, None), (None, "routes"), ("search", None), ("nsga2", None)])
    assert_valid(cut_short(rng, data, method, formulation), exhaustive.front(data, 1e-8))


def for_balance(problem, seed):
    """Where the departure is free, its best moment is taken to be that of the least duration."""
    data = random_fleet(problem, seed, 5) if seed % 3 else RANDOM[problem](seed, 4 if problem == "mo-vrlptw" else 5)
    if data.get("departure") == "free":
        for own in (data, data["fleet"], *data["fleet"].get("types", ())):
            own |= {"time_cost": own["time_cost"] or 1} if "time_cost" in own else {}
    return data


@pytest.mark.parametrize(("problem", "balance"), BALANCED)
@FEW
@given(seed=seeds)
def test_a_balanced_front_is_the_true_one(problem, balance, seed):
    data, rng = for_balance(problem, seed), random.Random(seed)
    options = rng.choice([{}, WITHOUT_SEARCH, {"warm_start": "search", "iterations": 5}])
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("routebound.proofs.branch_price.prover.TINY", rng.choice([0, 0, 9]))
        front = routebound.front(load(data), balance=balance, time_limit=600, **options)
    assert_whole(front, true_front(data, balance))
    for point in front.front:
        assert routebound.check(load(data), point).objective == pytest.approx(point.objectives[0])


@given(seeds)
def test_a_balanced_front_claims_nothing_false_wherever_it_is_stopped(seed):
    rng = random.Random(seed)
    problem, balance = rng.choice(BALANCED)
    data = for_balance(problem, seed)
    front = cut_short(rng, data, rng.choice([None, None, "search"]), None, balance)
    if any("not been ruled out" in note for note in front.notes) or (exhaustive.fewest_first(data) and not front.front):
        assert not any(point.proved for point in front.front)
        data["fleet"] |= {"fixed_cost": 0, "vehicles": max((len(point.routes) for point in front.front), default=0)}
    assert_valid(front, true_front(data, balance))


@pytest.mark.parametrize("balance", ["load", "duration", "distance"])
def test_the_search_alone_comes_close_to_a_balanced_front(balance):
    instance = routebound.generate("vrptw", customers=10, seed=3)
    found = routebound.front(instance, balance=balance, method="search", iterations=20_000)
    exact = routebound.front(instance, balance=balance)
    measures = routebound.compare({"found": found, "exact": exact}).measures
    assert measures["exact"].hypervolume_share == pytest.approx(1, abs=1e-4)
    assert 0.9 < measures["found"].hypervolume_share <= 1
    assert not found.complete


def test_the_tree_agrees_with_the_subsets_at_thirteen_customers(monkeypatch):
    instance = routebound.generate("td-bo-vrptw", customers=13, seed=7)
    truth = [point.objectives for point in routebound.front(instance).front]
    tune(monkeypatch, {"ranking_routes": 300})
    assert_whole(routebound.front(instance, iterations=10, time_limit=600), truth)


def test_a_coarse_front_from_the_tree_has_only_true_points(monkeypatch):
    instance = routebound.generate("td-bo-vrptw", customers=8, seed=2)
    expected = routebound.front(instance, resolution=100)
    tune(monkeypatch)
    coarse = routebound.front(instance, resolution=100, warm_start=False)
    assert_is(coarse, [point.objectives for point in expected.front])


def test_a_plan_that_beats_a_bound_ends_all_claims(monkeypatch):
    tune(monkeypatch)
    monkeypatch.setattr(FrontProver, "bound_at", lambda _, caps: np.full(len(caps), 1e6))
    front = routebound.front(stored("soft-windows-8"), warm_start=False, iterations=5)
    assert front.notes == ("a checked plan beats a bound of this front, so no bound is used",)
    assert (front.complete, front.gap, any(point.proved for point in front.front)) == (False, 1, False)


def test_a_step_below_a_huge_f2_is_not_lost(monkeypatch):
    data = routebound.generate("td-bo-vrptw", customers=6, seed=1).to_dict()
    expected = [point.objectives[0] for point in routebound.front(load(data)).front]
    data["costs"] |= {"early": 5e7, "late": 5e8}
    front = routebound.front(load(data), resolution=1e-6, formulation="routes", warm_start=False)
    assert not front.complete or [point.objectives[0] for point in front.front] == pytest.approx(expected)
    assert all(point.objectives[0] in map(pytest.approx, expected) for point in front.front if point.proved)


def test_a_side_run_that_is_behind_the_front_goes_on():
    front = routebound.front(routebound.generate("mo-vrlptw", customers=6, seed=2), balance="duration", time_limit=600)
    assert front.complete


# The gap of a user's front.


def test_routes_without_times_get_their_shortest_durations():
    instance = routebound.generate("vrptw", customers=6, seed=2)
    front = routebound.front(instance, balance="duration")
    bare = [{"objectives": p.objectives, "routes": [route.customers for route in p.routes]} for p in front.front]
    report = routebound.gap(instance, {"front": bare}, balance="duration", bound=front)
    assert (report.gap, report.notes) == (0, ())


def test_a_point_with_more_vehicles_is_not_called_impossible():
    front = routebound.front(load(RANDOM["tdvrpm"](20, 4)), balance="load")
    comparison = routebound.compare({"ours": front, "more": [(71.535714286, 8.5)]})
    assert comparison.most_hypervolume is None
    assert "needs more than the fewest vehicles" in comparison.notes[0]


def test_a_heading_says_which_column_is_which(tmp_path):
    (tmp_path / "mine.csv").write_text("f2,f1\n1,4\n")
    assert routebound.compare({"mine": tmp_path / "mine.csv"}, reference=(5, 3)).measures["mine"].hypervolume == 2


@FEW
@given(seeds)
def test_the_gap_of_any_pairs_is_exact_on_a_small_instance(seed):
    data, rng = soft_windows(seed, 5), random.Random(seed)
    if not (truth := true_front(data)):
        return
    pairs = [(first + rng.choice([0.5, 30.5]), second + rng.choice([0, 2, 50])) for first, second in truth]
    report = routebound.gap(load(data), pairs, iterations=5)
    assert report.valid
    for point, (first, second) in zip(report.front, pairs, strict=True):
        assert point.objectives == (first, second)
        assert point.bound == pytest.approx(least_first(truth, second + 1e-8), rel=1e-5)
        assert point.gap == pytest.approx(point.least_gap, abs=1e-5)


@pytest.fixture(scope="module")
def exact():
    return routebound.front(stored("soft-windows-8"))


def test_rounded_pairs_are_on_the_front_and_impossible_ones_are_named(exact):
    pairs = [[round(value, 2) for value in point.objectives] for point in exact.front]
    report = routebound.gap(stored("soft-windows-8"), [*pairs, [pairs[0][0] - 1, pairs[0][1]], [9e3, 0.5]], bound=exact)
    assert [point.valid for point in report.front] == [True] * len(pairs) + [False] * 2
    assert all(point.bound is not None for point in report.front[:-2])
    assert report.is_quoted
    assert f"point {len(pairs) + 1} is that of no valid plan: none with so small an f2 has an f1 below" in str(report)
    assert "none has so small an f2" in str(report)


def test_the_plans_of_a_given_front_are_checked(exact):
    data = exact.to_dict()
    data["front"][0]["objectives"][0] -= 10
    data["front"][1]["routes"].pop()
    report = routebound.gap(stored("soft-windows-8"), data)
    assert report.front[0].objectives == exact.front[0].objectives
    assert [point.gap for point in report.front] == [0, None, *[0] * (len(exact.front) - 2)]
    assert "point 1 is stated as" in report.notes[0]
    assert "point 2 has an invalid plan" in report.notes[1]


def test_routes_of_two_customers_are_a_plan_and_no_front():
    report = routebound.gap(stored("soft-windows-8"), [[1, 2], [3, 4], [5, 6], [7, 8]], iterations=5)
    assert isinstance(report, routebound.Gap)
    assert isinstance(routebound.gap(stored("soft-windows-8"), [[900, 2000]], iterations=5), routebound.FrontGap)


def test_a_stored_front_keeps_its_bounds(exact, tmp_path):
    rough = routebound.front(stored("soft-windows-8"), method="nsga2", iterations=5)
    assert 0 < rough.gap < 1
    for front in (exact, rough):
        front.write(tmp_path / "front.json")
        assert routebound.read_result(tmp_path / "front.json").to_dict() == front.to_dict()


def test_the_hypervolume_share_by_hand():
    bounded = {"front": [(2, 4), (4, 2)], "bound_set": [(1, 3), (3, 1)]}
    comparison = routebound.compare({"ours": bounded, "theirs": [(4, 4)], "false": [(2, 2)]}, reference=(5, 5))
    assert comparison.most_hypervolume == 4 * 2 + 2 * 2
    assert [each.hypervolume_share for each in comparison.measures.values()] == [5 / 12, 1 / 12, None]
    assert "'false' has a point beyond the bounds" in comparison.notes[0]
    assert routebound.compare({"theirs": [(4, 4)]}).measures["theirs"].hypervolume_share is None


def test_the_picture_has_the_bound_and_the_band_unless_a_point_beats_them(exact):
    def labels(front):
        return set(routebound.plot_front(front, Figure().add_subplot()).get_legend_handles_labels()[1])

    assert labels(exact) == {"Proved", "Gap", "Bound"}
    assert "Given" in labels(routebound.gap(stored("soft-windows-8"), [(900.5, 900)], iterations=5))
    forged = exact.to_dict()
    assert "Bound (quoted)" in labels(forged)
    forged["bound_set"] = [[first + 1, second] for first, second in forged["bound_set"]]
    assert labels(forged) == {"Not proved"}


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: routebound.front("example:city"), "give balance= with load, duration or distance"),
        (lambda: routebound.front("example:city", balance="stops"), "choose from load, duration, distance"),
        (lambda: routebound.front("example:rush-hour", balance="load"), "two objectives of its own"),
        (lambda: routebound.front(routebound.generate("tsptw"), balance="load"), "tsptw takes no balance"),
        (lambda: routebound.front("example:city", balance="load", formulation="tight"), "'tight' takes no balance"),
        (lambda: routebound.front(routebound.generate("tdvrpm"), balance="load", method="tabu"), "takes no balance"),
        (lambda: routebound.gap("example:rush-hour", [(1.5, 2)], weights=(1, 2)), "takes no weights"),
        (lambda: routebound.gap("example:rush-hour", [(1.5, 2)], certificate="c.json"), "takes no certificate"),
        (lambda: routebound.gap("example:city", [(1.5, 2)]), "give balance="),
        (lambda: routebound.gap(stored("soft-windows-5"), [(1.5, 2)], bound=RELEASED_FRONT), "for another instance"),
    ],
)
def test_what_a_front_cannot_take_is_refused_by_name(call, message):
    with pytest.raises(routebound.InputError, match=message):
        call()


def test_the_commands(tmp_path):
    def run(line, code=0):
        done = routebound_command(*line.split(), cwd=tmp_path)
        assert done.returncode == code, done.stderr
        return done.stdout

    routebound.write(routebound.generate("vrptw", customers=7, seed=1), tmp_path / "day.json")
    outs = "--out front.json --out front.html --out front.csv"
    front = json.loads(run(f"front day.json --balance distance --json {outs}"))
    assert (front["balance"], front["complete"], front["gap"]) == ("distance", True, 0)
    assert front["second_bound"] == pytest.approx(front["front"][-1]["objectives"][1], abs=1e-4)
    assert "Longest distance" in (tmp_path / "front.html").read_text()
    assert json.loads(run("gap day.json front.json --json"))["gap"] == 0
    assert json.loads(run("gap day.json front.csv --balance distance --bound front.json --json"))["gap"] == 0
    first, second = front["front"][0]["objectives"]
    (tmp_path / "mine.txt").write_text(f"{2 * first} {second}\n")
    assert "at most 50.00% at worst" in run("gap day.json mine.txt --balance distance --out gap.json --out gap.svg")
    assert "100.00%" in run("compare front.json gap.json")
    (tmp_path / "mine.txt").write_text(f"{first / 2} {second}\n")
    assert "no valid plan" in run("gap day.json mine.txt --balance distance --bound gap.json", code=1)
