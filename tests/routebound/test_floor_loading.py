"""`2l-tdvrp` from the file to the front."""

import json
import random

import exhaustive
import numpy as np
import pytest
from cases import FLOOR_FRONTS, assert_is, load, random_floors, seeds, stored
from countdown import Countdown
from hypothesis import given, settings
from process import routebound_command
from shortcuts import set_schedule

import routebound
from routebound import InputError
from routebound.methods.choice import solve_by
from routebound.methods.fronts.choice import front_by
from routebound.proofs.branch_price import column_generation, loading, prover, verification
from routebound.proofs.cuts import loading as loading_cuts
from routebound.run.options import Options

SIX = stored("loading-6")
IORI = """Instance: tiny.dat\r
Class:  2\r
    2 --- number of customers (no depot)\r\r
    3 --- number of vehicles\r\r
    3 --- number of items\r\r
Capacity - height - width of vehicles\r\r
    90     40     20\r\r
Node - x - y - demand\r\r
    0    0.0    0.0     0.0\r
    1    -3.0   4.0     7.0\r
    2    0.5    9.0    30.0\r
Node - number of items - h - w for each item\r\r
    0   0\r
    1   2    4   11   33    6\r
    2   1    9    5\r
"""


def known(name):
    return [plan["objectives"] for plan in FLOOR_FRONTS[name]]


def six(**changes):
    return json.loads(SIX.read_text()) | changes


@pytest.mark.parametrize("formulation", [None, "routes"])
@pytest.mark.parametrize("name", FLOOR_FRONTS)
def test_the_known_fronts_are_proved(name, formulation):
    front = routebound.front(stored(name), formulation=formulation, time_limit=600)
    assert_is(front, known(name))
    assert front.status == ("optimal" if known(name) else "infeasible")
    for plan in [*front.front, *FLOOR_FRONTS[name]]:
        assert routebound.check(stored(name), plan).valid


@pytest.mark.parametrize(("weights", "end"), [((1, 0), 0), ((0, 1), -1)])
def test_paper_proves_both_ends(weights, end):
    data = json.loads(SIX.read_text())
    data["nodes"], data["fleet"]["use_all"] = data["nodes"][:5], True
    data |= {"distances": load(data).distances.tolist(), "weights": [1, 0]}
    result = routebound.solve(load(data), formulation="paper", weights=weights, iterations=300, time_limit=600)
    assert (result.status, result.objective) == ("optimal", pytest.approx(np.dot(weights, exhaustive.front(data)[end])))
    assert weights[1] or result.warm_start.accepted


@settings(max_examples=max(100, settings().max_examples))
@given(seeds)
def test_fronts_agree_with_exhaustive_search(seed):
    data, resolution = random_floors(seed, 6), [1e-4, 1e-4, 2.2][seed % 3]
    assert_is(routebound.front(load(data), resolution=resolution), exhaustive.front(data, resolution))


@given(seeds)
def test_steps_on_paper_agree_with_exhaustive_search(seed):
    data = random_floors(seed, 3)
    assert_is(routebound.front(load(data), formulation="paper", iterations=2), exhaustive.front(data))


def weighted_case(seed, most):
    data = random_floors(seed, most) | {"weights": random.Random(seed).choice([[0, 1], [1, 1], [0.5, 9], [1, 0.01]])}
    return data, min((np.dot(data["weights"], point) for point in exhaustive.front(data, 1e-9)), default=None)


@pytest.mark.parametrize("how", ["auto", "routes", "paper", "model"])
@given(seeds)
def test_weighted_sums_agree_with_exhaustive_search(how, seed):
    data, best = weighted_case(seed, 3 if how == "paper" else 5)
    if how == "model":
        result = routebound.solve(routebound.build_model(load(data), "routes"), iterations=50)
    else:
        result = routebound.solve(load(data), formulation=None if how == "auto" else how, iterations=50)
    expected = ("infeasible", None) if best is None else ("optimal", pytest.approx(best, abs=1e-5))
    assert (result.status, result.objective) == expected


@given(seeds)
def test_runs_cut_short_claim_nothing_false(seed):
    (data, best), rng = weighted_case(seed, 5), random.Random(seed)
    options, true = Options(time_limit=600, iterations=1), exhaustive.front(data)

    def cut_short(verb, *arguments):
        verb(whole := Countdown(10**9), load(data), "auto", None, *arguments, options, None)
        return verb(Countdown(rng.randint(0, 10**9 - whole.looks)), load(data), "auto", None, *arguments, options, None)

    result, front = cut_short(solve_by), cut_short(front_by, 1e-4)
    assert best is None or result.bound <= best + 1e-5
    assert all(not p.proved or any(p.objectives == pytest.approx(t, abs=1e-5) for t in true) for p in front.front)
    assert not front.complete or len(front.front) == len(true)


@given(seeds)
def test_an_unknown_load_stays_in_the_bound(seed):
    """With next to no effort most answers are unknown, and the proof must settle those that it needs."""
    data = random_floors(seed, 6)
    with pytest.MonkeyPatch.context() as patch:
        for module in (column_generation, verification, loading_cuts):
            patch.setattr(module, "LOOK", 0)
        patch.setattr(loading, "STUDY", 0)
        patch.setattr(loading.loadable, "__defaults__", (0,))
        if seed % 3 >= 1:
            set_schedule(patch, tiny_customers=0)
        if seed % 3 == 2:
            patch.setattr(prover, "TINY", 0)
        assert_is(routebound.front(load(data), warm_start=False), exhaustive.front(data))


@pytest.mark.parametrize("method", ["search", "ensls", "nsga2", "spea2"])
def test_heuristics_repeat_come_close_and_prove_nothing(method):
    options = {"method": method, "iterations": 20_000 if method == "search" else 150}
    front, again = (routebound.front(stored("loading-9"), **options) for _ in range(2))
    assert front.front == again.front
    assert (front.complete, front.notes, any(point.proved for point in front.front)) == (False, (), False)
    measures = routebound.compare({"found": front, "true": known("loading-9")}, reference=(350, 70)).measures
    assert 0.85 < measures["found"].hypervolume / measures["true"].hypervolume < 1 + 1e-6


@given(seeds)
def test_the_papers_methods_claim_nothing_false(seed):
    data, best = weighted_case(seed, 5)
    result = routebound.solve(load(data), method=["ensls", "nsga2", "spea2"][seed % 3], iterations=10)
    assert not result.notes
    assert not result.routes if best is None else result.bound - 1e-5 <= best <= (result.objective or best) + 1e-5


def test_the_papers_methods_stop_when_their_front_stands_still():
    front = routebound.front(SIX, method="ensls", time_limit=600)
    assert (front.stopped, len(front.front)) == ("finished", 4)


@pytest.mark.parametrize(
    ("spoil", "kind"),
    [
        (lambda routes: routes[0]["load"][0].update(y=5.9), "overlap"),
        (lambda routes: routes[0]["load"][1].update(x=17.1), "off_floor"),
        (lambda routes: routes[1]["load"][0].update(x=-1), "off_floor"),
        (lambda routes: routes[0]["load"].pop(), "unplaced"),
        (lambda routes: routes[1]["load"].append(routes[0]["load"][0]), "stray_item"),
        (lambda routes: routes[1]["load"].append(routes[1]["load"][0]), "stray_item"),
    ],
)
def test_the_checker_names_each_fault_of_a_floor_plan(spoil, kind):
    plan = json.loads(json.dumps(FLOOR_FRONTS["loading-6"][0]))
    spoil(plan["routes"])
    assert [violation.kind for violation in routebound.check(SIX, plan).violations] == [kind]


def test_floor_plans_that_are_left_out_are_worked_out_or_ruled_out():
    verdict = routebound.check(SIX, [{"customers": [4, 6, 2, 1], "load": 41}, [5, 3]])
    assert (verdict.valid, [len(route.load) for route in verdict.routes]) == (True, [4, 2])
    assert verdict.objectives == pytest.approx(known("loading-6")[0])
    verdict = routebound.check(SIX, [[2, 4, 5, 6, 3], [1]])
    assert [(violation.kind, violation.route) for violation in verdict.violations] == [("no_fit", 1)]
    with pytest.raises(InputError, match=r"routes\[0\].load\[0\]: the key 'y' is missing"):
        routebound.check(SIX, [{"customers": [1], "load": [{"customer": 1, "item": 0, "x": 0}]}])


def test_all_vehicles_are_used_unless_the_file_says_otherwise():
    fleet = six()["fleet"] | {"vehicles": 4}
    assert routebound.solve(load(six(fleet=fleet))).vehicles == 4
    assert routebound.solve(load(six(fleet=fleet | {"use_all": False}))).vehicles < 4
    assert "all 4 must be used" in str(routebound.check(load(six(fleet=fleet)), FLOOR_FRONTS["loading-6"][0]))
    assert "all 7 vehicles must be used" in routebound.solve(routebound.read(SIX, vehicles=7)).reason


@pytest.mark.parametrize(
    ("items", "reason"),
    [
        ([(20, 21)], "item 0 of customer 1 is 20 x 21, and the floor only 40 x 20"),
        ([(30, 20), (11, 20)], "customer 1 needs a floor area of at least 820"),
        ([(21, 11), (20, 10)], "the order of customer 1 cannot fit on one floor"),
    ],
)
def test_an_order_that_cannot_load_is_named(items, reason):
    data = six()
    data["nodes"][1]["items"] = [{"length": a, "width": b} for a, b in items]
    data["fleet"]["vehicles"] = 5
    for result in (routebound.solve(load(data)), routebound.front(load(data), method="ensls")):
        assert (result.status, reason in result.reason) == ("infeasible", True)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (
            {"traffic": {"times": [0, 10, 20], "factors": [1, 2, 1]}},
            "traffic: .* from 1 to 4, in the interval from 10 to 20",
        ),
        (
            {"arcs": [{"from": 2, "to": 0, "times": [3, 8], "durations": [9, 4]}]},
            r"arcs\[0\]: breaks FIFO .* 2 to 0.* 3 to 8",
        ),
        ({"arcs": [{"from": 2, "to": 9, "times": [3], "durations": [9]}]}, "there is no node 9"),
        ({"traffic": {"times": [0, 0], "factors": [1, 1]}}, r"traffic.times\[1\]: 0 does not come after 0"),
        ({"traffic": {"times": [0, 5], "factors": [1]}}, "1 factor for 2 times"),
        ({"fleet": {"floor": {"length": 4, "width": 2}}}, "fleet: the key 'vehicles' is missing"),
        ({"fleet": {"vehicles": 1, "floor": {"length": 4, "height": 2}}}, "unknown key 'height'"),
    ],
)
def test_bad_files_are_refused(changes, message):
    with pytest.raises(InputError, match=message):
        load(six(**changes))


def test_a_rounding_that_breaks_fifo_is_refused(tmp_path):
    nodes, traffic = [{"x": 0, "y": 0}, {"x": 9.6, "y": 0}], {"times": [0, 10], "factors": [2, 1]}
    (tmp_path / "a.json").write_text(json.dumps(six(nodes=nodes, traffic=traffic)))
    assert routebound.read(tmp_path / "a.json").customers == range(1, 2)
    with pytest.raises(InputError, match=r"a\.json: traffic: breaks FIFO"):
        routebound.read(tmp_path / "a.json", rounding="nearest")


def test_ioris_layout_is_read(tmp_path):
    (file := tmp_path / "tiny.txt").write_bytes(IORI.encode())
    data = routebound.read(file).to_dict()
    assert data["fleet"] == {"vehicles": 3, "capacity": 90, "floor": {"length": 40, "width": 20}, "use_all": False}
    items = [{"length": 4, "width": 11}, {"length": 33, "width": 6}]
    assert (data["nodes"][1], "traffic" in data) == ({"x": -3, "y": 4, "demand": 7, "items": items}, False)
    for old, new, message in [
        ("33    6", "33", "line 14: expected the node, its number of items"),
        ("    2   1    9    5\r\n", "", "the file ends before the items of node 2"),
        ("9    5", "9    0", "line 15: width: should be greater"),
        ("3 --- number of items", "4 --- number of items", "line 5: 4 items are announced, and 3 are listed"),
    ]:
        file.write_bytes(IORI.replace(old, new).encode())
        with pytest.raises(InputError, match=message):
            routebound.read(file)


def test_generating_from_a_file_adds_the_traffic_and_cuts_small_shapes():
    source = routebound.generate("2l-tdvrp", customers=15, vehicles=3)
    made = routebound.generate("2l-tdvrp", source=source).to_dict()
    between = source.distances[1:, 1:]
    day = (15 / 3 + 1) * between[~np.eye(15, dtype=bool)].mean()
    assert made["traffic"]["times"] == pytest.approx([0, 0.2 * day, 0.4 * day, 0.6 * day, day])
    assert (made["traffic"]["factors"], made["nodes"]) == ([1, 1, 1.5, 1.5, 1], source.to_dict()["nodes"])
    for shape in range(1, 13):
        small = routebound.generate("2l-tdvrp", source=source, shape=shape)
        assert (len(small.customers), small.fleet.vehicles) == (5 + (shape - 1) // 2, 3 - shape % 2)
        assert [len(items) for items in small.items[1:]] == [1] * len(small.customers)
        assert small.measures[1].loads / small.fleet.vehicles == pytest.approx(0.62, abs=0.04)
        assert routebound.solve(small).status == "optimal"


def test_the_commands(tmp_path):
    def run(line):
        done = routebound_command(*line.format(SIX).split(), cwd=tmp_path)
        assert done.returncode == 0, done.stderr
        return done.stdout

    (tmp_path / "tiny.txt").write_text(IORI)
    assert "2l-tdvrp, 2 customers" in run("generate 2l-tdvrp --from tiny.txt --vehicles 2 --out tiny.json")
    run("export {} --out m.lp --start-for cbc --iterations 2000")
    imported = json.loads(run("import {} m.cbc.sol --model m.lp --json --out plan.json"))
    assert sorted(item["customer"] for route in imported["routes"] for item in route["load"]) == [1, 2, 3, 4, 5, 6]
    assert "It is optimal" in run("gap {} plan.json")


def pair(first, second, **fleet):
    nodes = [{"x": 0, "y": 0}, {"x": 10, "y": 0} | first, {"x": 10, "y": 1} | second]
    fleet = {"vehicles": 1, "floor": {"length": 40, "width": 20}, "use_all": False} | fleet
    return load({"problem": "2l-tdvrp", "fleet": fleet, "nodes": nodes})


@pytest.mark.parametrize("formulation", [None, "paper"])
def test_a_point_exactly_one_resolution_below_its_neighbour_is_kept(formulation):
    front = routebound.front(
        pair({"demand": 0.1}, {"demand": 0.2}, vehicles=2), formulation=formulation, resolution=0.1
    )
    assert [point.objectives[1] for point in front.front] == [0.3, 0.2]


@pytest.mark.parametrize(("floor", "lengths"), [(16780.51, (11780.509, 5000.001)), (40, (20.0000012, 20.0000012))])
def test_what_the_checker_accepts_at_the_very_edge_fits(floor, lengths):
    first, second = ({"items": [{"length": length, "width": 20}]} for length in lengths)
    assert routebound.solve(pair(first, second, floor={"length": floor, "width": 20})).status == "optimal"


def test_large_fractional_demands_that_fill_the_vehicle_exactly_are_no_obstacle():
    instance = pair({"demand": 16556757.866}, {"demand": 5232203.775}, capacity=21788961.641)
    assert (routebound.front(instance).status, routebound.solve(instance, weights=(1, 1)).status) == ("optimal",) * 2
