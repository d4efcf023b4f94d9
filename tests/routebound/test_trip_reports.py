"""What results and reports show of trips, shipments, and vehicles that drive differently."""

import csv

import pytest
from cases import load
from fleets import random_fleet
from pages import Page
from reloads import with_new_rules

import routebound
from routebound import InputError, verifier
from routebound.instances.core.checker import check_plan
from routebound.instances.core.plan import Plan
from routebound.reports.fleet_text import fleet_lines
from routebound.run.saving import save

NODES = [
    {"name": "North", "x": 0, "y": 40},
    {"name": "Mill", "x": 0, "y": 30, "demand": 8, "window": [0, 20]},
    {"name": "Dairy", "x": 30, "y": 0, "demand": 5, "release": 45},
    {"name": "Farm", "x": 30, "y": 20},
    {"name": "Shop", "x": 20, "y": 0},
    {"name": "Kiosk", "x": 10, "y": 25, "demand": 1},
    {"name": "South", "x": 0, "y": 0, "depot": True},
]
TYPES = [
    {"name": "van", "max_trips": 3, "reload_time": 10, "end": "any"},
    {"name": "bike", "start": None, "end": 0, "speed_factor": 0.5},
]
SHIPMENTS = [{"pickup": 3, "delivery": 4, "amount": 4}]
TOWN = {"problem": "vrptw", "nodes": NODES, "fleet": {"capacity": 9, "types": TYPES}, "shipments": SHIPMENTS}
PLAN = [{"trips": [[1], [3, 2, 4]], "vehicle_type": "van"}, {"customers": [5], "vehicle_type": "bike"}]


@pytest.fixture(scope="module")
def town():
    instance = load(TOWN)
    verdict = routebound.check(instance, PLAN)
    assert verdict.valid
    return instance, verdict


def test_the_printed_fleet(town):
    instance, verdict = town
    assert fleet_lines(verdict, instance)[1:] == [
        "  van: 1 (route 1); from North to any depot; capacity 9, most trips 3, reload time 10",
        "  bike: 1 (route 2); from its first stop to North; capacity 9, speed factor 0.5",
        "  route 1: peak loads 8 / 9 of 9, trips 2 of 3, shipments 1",
        "  route 2: load 1 of 9",
    ]


def test_the_printed_result_and_its_frame(town, tmp_path):
    instance, verdict = town
    unknown = dict.fromkeys(("reason", "weights", "bound", "vehicles_bound", "formulation", "solver", "warm_start"))
    plan = {key: getattr(verdict, key) for key in ("objective", "objectives", "rounding", "routes", "notes")}
    run = {"problem": "vrptw", "instance": "town", "status": "feasible", "stopped": "finished", "method": "search"}
    result = routebound.Result(**unknown, **plan, **run, seconds=0.0, _instance=instance)
    assert "Route 1, van: Mill > (reload) > Farm > Dairy > Shop" in str(result) and "ends at South at" in str(result)
    result.write(out := tmp_path / "result.json")
    stored = routebound.read_result(out)
    assert "ends at depot 6 at" in str(stored) and "Mill &gt; (reload) &gt; Farm" in stored._repr_html_()
    pytest.importorskip("pandas")
    assert stored.to_frame()["trip"].tolist() == [1, 2, 2, 2, 1]


def test_the_list_of_stops(town, tmp_path):
    instance, verdict = town
    save(verdict, out := tmp_path / "plan.csv", instance)
    columns = "route", "trip", "name", "action", "amount", "release", "shipment", "on board"
    assert [",".join(map(row.get, columns)) for row in csv.DictReader(out.read_text().splitlines())] == [
        "1,1,North,leave,,,,8",
        "1,1,Mill,serve,,,,0",
        "1,2,North,reload,,,,5",
        "1,2,Farm,pickup,4,,1,9",
        "1,2,Dairy,serve,,45,,4",
        "1,2,Shop,delivery,4,,1,0",
        "1,2,South,return,,,,",
        "2,1,Kiosk,serve,,,,0",
        "2,1,North,return,,,,",
    ]


def test_the_page(town, tmp_path):
    routebound.report(*town, out := tmp_path / "plan.html")
    shown = "North (reload)", "pick up 4 for Shop", "deliver 4 from Farm", "from North to South", "Released"
    drawn = "Pickup of a shipment", "Start of a route with no depot", "A trip's last release", "Farm (pickup 1)"
    text = Page(out).text
    assert [words for words in (*shown, *drawn) if words not in text] == []


@pytest.mark.parametrize(("problem", "seed"), [("vrptw", 1), ("tdvrpm", 3), ("td-bo-vrptw", 4)])
def test_any_mix_of_rules_has_a_page(problem, seed, tmp_path):
    instance = load(with_new_rules(random_fleet(problem, seed), seed))
    verdict = check_plan(instance, Plan.of([instance.customers[:1], instance.customers[1:]]))
    routebound.report(instance, verdict, out := tmp_path / "plan.html")
    assert Page(out).stands_alone and all(fleet_lines(verdict, instance))


def test_a_batch_says_where_a_best_known_value_is_for_other_vehicles(file, tmp_path):
    nodes = "0 0 0 0 0 99 0 0 0\n1 3 4 1 0 99 0 0 2\n2 3 4 -1 0 99 0 1 0\n3 0 4 1 0 99 0 0 4\n4 0 4 -1 0 99 0 3 0\n"
    pairs = file(f"3 20 1\n{nodes}", "pairs.txt")
    file("Route #1: 1 2 3 4\nCost 12\n", "pairs.sol")
    (tmp_path / "mine").mkdir()
    file("Route #1: 1 2\nRoute #2: 3 4\n", "mine/pairs.sol")
    batch = routebound.bench([pairs], [], plans=tmp_path / "mine", bound=False)
    assert batch.rows[0].best_known == 12 and "its best-known value is for 1 vehicle" in str(batch)


@pytest.mark.parametrize("problem", ["vrptw", "td-bo-vrptw"])
@pytest.mark.parametrize(
    ("keys", "named"),
    [
        *(({"fleet": {key: value}}, key) for key, value in (("start", None), ("end", "any"), ("speed_factor", 2))),
        *(({"fleet": {"types": [{"name": "a", key: None}]}}, key) for key in ("start", "max_trips", "profile")),
        ({"fleet": {"reload_time": 5}}, "reload_time"),
        ({"nodes": [{"x": 0, "y": 0}, {"x": 1, "y": 0, "release": 5}]}, "release"),
        ({"shipments": SHIPMENTS}, "shipments"),
        ({"profiles": {"a": {}}}, "profiles"),
        ({"costs": {"fewest_vehicles_first": True}}, "fewest_vehicles_first"),
    ],
)
def test_the_verifier_refuses_these_rules_by_name(problem, keys, named):
    data = {"problem": problem, "nodes": [{"x": 0, "y": 0}, {"x": 1, "y": 0}]}
    data |= {"periods": [0], "speeds": [1]} if problem != "vrptw" else {}
    with pytest.raises(verifier.RefusalError, match=f"the instance: .*'{named}'"):
        verifier.verify(data | keys, {"format": verifier.FORMAT, "version": verifier.VERSION})


def test_verify_refuses_them_too(town):
    with pytest.raises(InputError, match="'shipments'"):
        routebound.verify(town[0], {"format": verifier.FORMAT, "version": verifier.VERSION})
