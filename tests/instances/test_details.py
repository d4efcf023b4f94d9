"""What describes a plan without changing it: a stop's details, and a route's distance."""

import json
import math
from itertools import pairwise

import pytest

import routebound
from routebound.problems.table import PROBLEMS

DETAILS = {"Address": "1 Quay St, <b>rear</b>", "ZIP": "01234"}


def read(tmp_path, data):
    (tmp_path / "instance.json").write_text(json.dumps(data))
    return routebound.read(tmp_path / "instance.json")


@pytest.mark.parametrize("problem", PROBLEMS)
def test_details_survive_writing_and_leave_the_digest_alone(problem, tmp_path):
    plain = routebound.generate(problem, customers=4)
    data = plain.to_dict()
    data["nodes"][0]["details"] = {"Gate": 7}
    data["nodes"][2]["details"] = DETAILS
    routebound.write(read(tmp_path, data), tmp_path / "again.json")
    again = routebound.read(tmp_path / "again.json")
    assert [dict(node.details) for node in again.nodes] == [{"Gate": "7"}, {}, DETAILS, {}, {}]
    assert again.digest == plain.digest
    assert len(set(again.nodes)) == len(set(plain.nodes))


def test_details_must_be_text(tmp_path):
    nodes = [{"x": 0, "y": 0}, {"x": 1, "y": 1, "details": {"Phone": [1]}}]
    with pytest.raises(routebound.InputError, match=r"nodes\[1\].details.Phone: should be a string"):
        read(tmp_path, {"problem": "vrptw", "nodes": nodes})


@pytest.mark.parametrize("problem", sorted(set(PROBLEMS) - {"tdvrpm"}))
def test_a_route_has_its_distance_and_accept_sees_it(problem):
    instance, seen = routebound.generate(problem, customers=1), []
    (route,) = routebound.check(instance, [[1]], accept=lambda route: seen.append(route.distance) or True).routes
    depot, customer = instance.nodes
    assert route.distance == pytest.approx(2 * math.hypot(depot.x - customer.x, depot.y - customer.y), abs=0.2)
    assert set(seen) == {route.to_dict()["distance"]}


def test_the_distance_is_that_of_the_edges_driven(tmp_path):
    edges = [(0, 1, 10, 1), (0, 1, 30, 10), (1, 0, 7, 1)]
    edges = [{"from": i, "to": j, "length": length, "speeds": [speed]} for i, j, length, speed in edges]
    instance = read(tmp_path, {"problem": "tdvrpm", "periods": [0], "nodes": [{}, {}, {}], "edges": edges})
    assert routebound.check(instance, [[1]]).routes[0].distance == 37
    assert routebound.check(instance, [{"customers": [1], "edges": [0, 2]}]).routes[0].distance == 17
    assert routebound.check(instance, [[1, 2]]).routes[0].distance == 10


def test_the_distance_runs_between_the_routes_own_ends(tmp_path):
    nodes = [{"x": 0, "y": 0}, {"x": 10, "y": 0}, {"x": 20, "y": 0}, {"x": 23, "y": 0, "depot": True}]
    types = [{"name": "open", "end": None}, {"name": "across", "start": 3, "end": 0}]
    instance = read(tmp_path, {"problem": "vrptw", "nodes": nodes, "fleet": {"types": types}})
    plan = [{"customers": [1], "vehicle_type": "open"}, {"customers": [2], "vehicle_type": "across"}]
    assert [route.distance for route in routebound.check(instance, plan).routes] == [10, 23]


def test_the_distance_includes_the_way_to_a_reload():
    instance = routebound.generate("lfvrptw", customers=2)
    stops = [{"customer": 1}, {"reload": 1}, {"customer": 2}]
    (route,) = routebound.check(instance, [{"customers": [1, 2], "vehicle": "small", "stops": stops}]).routes
    assert route.distance == pytest.approx(sum(instance.distances[leg] for leg in pairwise([0, 1, 0, 2, 0])))


def test_travel_times_alone_give_no_distance(tmp_path):
    (tmp_path / "stops.csv").write_text("name,demand\nDepot,0\nMill,1\n")
    (tmp_path / "times.csv").write_text(",Depot,Mill\nDepot,0,5\nMill,6,0\n")
    timed = routebound.read(tmp_path / "stops.csv", durations=tmp_path / "times.csv")
    assert "distance" not in routebound.check(timed, [[1]]).to_dict()["routes"][0]
    measured = routebound.read(tmp_path / "stops.csv", distances=tmp_path / "times.csv")
    assert routebound.check(measured, [[1]]).routes[0].distance == 11
