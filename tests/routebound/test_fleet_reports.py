"""Reports, sweeps and batches of fleets. The plans are stated, so that nothing is solved."""

import csv
import json
from importlib import import_module

import numpy as np
import pytest
from cases import load
from matplotlib.figure import Figure
from pages import NAMES, Page
from samples import VRPLIB
from typer.testing import CliRunner

import routebound
from routebound import InputError
from routebound.cli import app
from routebound.instances.core.plan import Plan
from routebound.models.deadline import Deadline
from routebound.reports.fleet_text import fleet_lines
from routebound.reports.layout import layout_of
from routebound.run.front import Front, Point
from routebound.run.ledger import Run
from routebound.verbs.bench.tasks import Case, Task, perform

SPOTS = (0, 0), (3, 4), (6, 8), (10, 5), (20, 5), (15, 15), (10, 0), (30, 30)
PLAN = [{"customers": [1, 2], "vehicle_type": "van"}, {"customers": [3], "vehicle_type": "truck"}]


def mixed(problem="vrptw", van="van", **fleet):
    """The van does not return, the truck drives from depot 6 to depot 0, and depot 7 is idle."""
    extras = {"pickup": 9, "volume": 2}, {"vehicle_types": [van]}, {}, {"prize": 7}, {"prize": 5, "name": "Mill"}
    nodes = [{"demand": 4, "prize": 40} | own for own in extras]
    nodes = [{}, *nodes, {"depot": True, "name": "North"}, {"depot": True}]
    types = [
        {"name": van, "vehicles": 2, "capacity": 20, "volume": 5, "end": None, "max_distance": 50, "fixed_cost": 1},
        {"name": "truck", "start": 6, "end": 0, "shift": [2, 90], "max_stops": 3},
    ]
    data = {"problem": problem, "fleet": {"types": types, **fleet}}
    data["nodes"] = [node | {"x": x, "y": y} for node, (x, y) in zip(nodes, SPOTS, strict=True)]
    if problem == "tdvrpm":  # the long way is the quicker
        pairs = [(i, j) for i in range(8) for j in range(8) if i != j]
        ways = {"length": 5, "speeds": [1]}, {"length": 8, "speeds": [4]}
        data["edges"] = [{"from": i, "to": j, **way} for i, j in pairs for way in ways]
    traffic = {"vrptw": {}, "tdvrpm": {"periods": [0]}, "td-bo-vrptw": {"periods": [0], "speeds": [1]}}
    return load(data | traffic[problem])


def result_of(instance, routes):
    run = Run(instance, Deadline(), "stated")
    run.offer(Plan(routebound.check(instance, routes).routes))
    return run.result()


def axes():
    return Figure((9, 6)).add_subplot()


def legend(drawn):
    return [text.get_text() for text in drawn.get_legend().get_texts()]


@pytest.fixture
def page(tmp_path):
    def make(instance, result):
        routebound.report(instance, result, tmp_path / "report.html")
        return Page(tmp_path / "report.html")

    return make


@pytest.mark.parametrize(("problem", "distance"), [("vrptw", 10), ("tdvrpm", 16)])
def test_a_page_has_types_depots_limits_and_who_is_left_out(page, problem, distance):
    text = page(instance := mixed(problem), result_of(instance, PLAN)).text
    assert "5 customers, 3 depots" in text
    assert "Left out 2 of 5 Their prizes 12" in text
    assert "van 1 of 2 depot 0 its last stop 20 5 50 1 truck 1 North depot 0 3 2 to 90" in text
    assert "0 depot 0 1 1 6 North 1 0 7 depot 7 0 0" in text
    assert "Leaving out 2 of 5 customers adds 12 to the cost. No. Name Amount Prize 4 4 7 5 Mill 4 5" in text
    assert f"peak load 13 of 20, pickups 9, volume 2 of 5, distance {distance} of 50" in text
    assert "Route 2 (truck) 1 customer, from North to depot 0" in text
    assert "Amount Pickup Volume On board Prize Only by" in text


def test_the_map_follows_each_type_from_its_start_to_its_end():
    drawn = routebound.plot_map(mixed(), PLAN, axes())
    lines = [tuple(map(tuple, line)) for each in drawn.collections[::2] for line in each.get_segments()]
    assert lines == [(SPOTS[a], SPOTS[b]) for a, b in ((0, 1), (1, 2), (6, 3), (3, 0))]
    marked = {line.get_label(): [SPOTS.index(tuple(spot)) for spot in line.get_xydata()] for line in drawn.lines}
    assert marked == {"Depot": [0, 6, 7], "End of an open route": [2], "Left out: 2, costing 12": [4, 5]}
    assert {"Route 1 (van)", "Type van: 1 of 2 used", "Type truck: 1 used"} <= set(legend(drawn))


def test_the_timeline_keeps_the_last_stop_of_an_open_route():
    data = mixed(max_duration=17).to_dict()
    data["nodes"][2]["window"] = [0, 50]
    drawn = routebound.plot_timeline(load(data), PLAN, axes())
    assert [label.get_text() for label in drawn.get_yticklabels()] == [
        "Route 1 (van)",
        "1",
        "2",
        "Route 2 (truck)",
        "3",
    ]
    assert {"Shift", "End of an open route", "Latest end"} <= set(legend(drawn))
    assert [text.get_text() for text in drawn.texts] == ["from depot 0, no return", "from North to depot 0"]


def test_a_plan_may_leave_everyone_out(page):
    text = page(instance := mixed(), result := result_of(instance, [])).text
    assert "Cost 132" in text and "Left out: 5, costing 132" in text and "Not served" not in text
    assert fleet_lines(result, instance)[0] == "Fleet: 0 vehicles used"


def test_without_a_plan_the_fleet_is_listed(page):
    data = mixed().to_dict()
    data["nodes"][2] |= {"demand": 99, "prize": None}
    result = Run(instance := load(data), Deadline(), "stated").result()
    assert "van 2 depot 0 its last stop" in page(instance, result).text
    assert fleet_lines(result, instance) == []


def test_each_point_of_a_front_has_its_fleet(page):
    instance = mixed("td-bo-vrptw")
    plans = [routebound.check(instance, routes) for routes in (PLAN, [])]
    points = [Point(objectives=p.objectives, proved=False, routes=p.routes, unserved=p.unserved) for p in plans]
    result = result_of(instance, PLAN)
    shared = {key: value for key, value in vars(result).items() if key in Front.__dataclass_fields__}
    front = Front(**shared, complete=False, resolution=0.01, front=tuple(points))
    text = page(instance, front).text
    assert "Vehicles van truck left out prizes Proved" in text and "2 132 0 0 0 0 5 132 no" in text
    assert "adds 12 to the transport cost" in text
    assert fleet_lines(front, instance)[-1].split() == ["132", "0", "0", "0", "5", "132"]
    assert routebound.compare({"own": front}).measures["own"].points == 1


@pytest.mark.parametrize("problem", ["2l-tdvrp", "mo-vrlptw"])
def test_loading_problems_with_open_routes_limits_and_missing_roads(page, problem):
    plain = routebound.generate(problem, customers=9)
    data = plain.to_dict() | {"distances": plain.distances.tolist()}
    data["nodes"] = [{key: node[key] for key in node if key not in "xy"} for node in data["nodes"]]
    data["distances"][0][4] = data["distances"][4][0] = None
    data["fleet"] |= {"end": None, "max_stops": 3}
    text = page(load(data), [{"customers": own, "load": []} for own in ([1, 2], [3, 4])]).text
    assert "2 customers, no return" in text and "stops 2 of 3" in text and "their distances by road" in text


def test_a_map_without_coordinates_goes_round_missing_roads():
    true = routebound.generate("vrptw", customers=40).distances
    known = np.where(true < 40, true, None)
    known[40, :40] = known[:40, 40] = None
    points = layout_of(load({"problem": "vrptw", "nodes": [{}] * 41, "distances": known.tolist()}), ()).points
    drawn = np.linalg.norm(points[:40, None] - points[:40], axis=2)
    assert np.corrcoef(drawn.ravel(), true[:40, :40].ravel())[0, 1] > 0.99
    assert points[:, 1].argmin() == 40


def test_depots_stand_apart_where_only_the_order_is_shown():
    instance = routebound.generate("tdvrpm", customers=20, depots=3)
    layout = layout_of(instance, routebound.check(instance, [{"customers": [1, 2], "vehicle_type": "type2"}]).routes)
    assert layout.is_circle and len(np.unique(layout.points.round(6), axis=0)) == 23


def test_names_of_types_stay_text(page):
    data = mixed().to_dict()
    data["fleet"]["types"] += [{"name": name} for name in (*NAMES, "_spare")]
    plan = [{"customers": [k], "vehicle_type": name} for k, name in zip((1, 3, 4, 5), NAMES, strict=False)]
    made = page(instance := load(data), plan)
    assert made.stands_alone and "img" not in made.tags
    assert {*NAMES[:5], "Route 3 ($x^{$)", "Type _spare: 0 used"} <= set(made.texts)
    assert not any("\n" in line for line in fleet_lines(routebound.check(instance, plan), instance))


def test_the_terminal_shows_the_fleet(file):
    line = ["check", str(file(json.dumps(mixed().to_dict()), "a.json")), str(file(json.dumps(PLAN), "plan.json"))]
    assert CliRunner().invoke(app, line).stdout.splitlines()[1:] == [
        "Fleet: 2 vehicles used",
        "  van: 1 of 2 (route 1); from depot 0, no return; capacity 20, volume 5, longest distance 50, fixed cost 1",
        "  truck: 1 (route 2); from North to depot 0; most stops 3, shift 2 to 90",
        "  no route uses depot 7",
        "  route 1: peak load 13 of 20, pickups 9, volume 2 of 5, distance 10 of 50",
        "  route 2: load 4, stops 1 of 3",
        "Leaving out 2 of 5 customers adds 12 to the cost: 4 (7), Mill (5)",
    ]
    assert json.loads(CliRunner().invoke(app, [*line, "--json"]).stdout)["unserved"] == [4, 5]
    assert fleet_lines(routebound.check(plain := routebound.read("example:city"), [[1]]), plain) == []


def test_a_sweep_keeps_the_fleet_and_starts_from_typed_or_empty_plans(monkeypatch):
    instance, starts = mixed(van="=van"), []
    plans = iter([[PLAN[0] | {"vehicle_type": "=van"}, PLAN[1]], [], []])

    def solve(priced, start):
        assert (priced.fleet, priced.nodes) == (instance.fleet, instance.nodes)
        starts.append(start and [route.vehicle_type for route in start.routes])
        return result_of(priced, next(plans))

    monkeypatch.setattr(import_module("routebound.verbs.sweep"), "solve", solve)
    table = routebound.sweep(instance, [0, 500, 900], cost="vehicle")
    assert starts == [None, ["=van", "truck"], []]
    assert [row[:6] for row in csv.reader(table.to_csv().splitlines())][:2] == [
        ["costs.vehicle", "vehicles", "'=van", "truck", "left out", "prizes"],
        ["0.0", "2", "1", "1", "2", "12.0"],
    ]
    assert "costs.vehicle does not apply to the types with their own fixed_cost: =van" in str(table)
    with pytest.raises(InputError, match="every vehicle type has a distance_cost of its own"):
        routebound.sweep(mixed(distance_cost=2), [1], cost="distance")


@pytest.mark.parametrize(("routes", "vehicles", "unserved"), [(PLAN, 2, [4, 5]), ([], 0, [1, 2, 3, 4, 5])])
def test_a_batch_keeps_types_and_who_is_left_out(routes, vehicles, unserved):
    record = perform((Task("own", "own", lambda *_, **__: routes, 0, {"time_limit": 1}), Case(instance := mixed())))
    assert (record["status"], record["vehicles"], record["unserved"]) == ("feasible", vehicles, unserved)
    assert [route["vehicle_type"] for route in record["routes"]] == [route["vehicle_type"] for route in routes]
    assert routebound.check(instance, record).objective == record["objective"]


@pytest.mark.usefixtures("batches_in_this_process")
def test_a_batch_tests_a_fleets_best_known_value_by_its_solution(file):
    file("name,value\ntiny,10.53\n", "best_known.csv")
    file("Route #1: 1 2\nCost 10530\n", "tiny.sol")
    files = [file(VRPLIB.replace("CAPACITY", "DISTANCE : 99\nCAPACITY", 1), "tiny.vrp")]
    rounded, exact = (routebound.bench(files, {"own": lambda *_, **__: [[1, 2]]}, rounding=r) for r in (None, "exact"))
    assert "tiny may have a best-known value for another rounding" in rounded.notes[0]
    assert (exact.notes, exact.rows[0].gap_to_best_known, exact.rows[0].customers) == ((), 0, 2)
