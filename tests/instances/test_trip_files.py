"""Benchmark files and plans with trips, shipments, and routes that lack a start or end at any depot."""

import json
import re

import pytest
from cases import load, seeds
from fleets import MIXED, random_fleet
from hypothesis import given
from reloads import with_new_rules
from samples import SOLOMON

import routebound
from routebound import InputError
from routebound.instances.core.checker import check_plan
from routebound.instances.core.plan import Plan
from routebound.run.saving import save

pytestmark = pytest.mark.usefixtures("messages_with_flags")

LI_LIM = """3 20 1
0 0 0 0 0 900 0 0 0
1 3 4 5 0 600 10 0 3
2 0 8 -7 0 600 10 4 0
3 6 8 -5 0 600 10 1 0
4 0 4 7 0 600 10 0 2
"""
PDPTW = """TYPE: PDPTW
DIMENSION: 5
VEHICLES: 3
CAPACITY: 20
EDGE_WEIGHT_TYPE: EXACT_2D
NODE_COORD_SECTION
1 0 0
2 3 4
3 0 8
4 6 8
5 0 4
PICKUP_AND_DELIVERY_SECTION
1 0 0 900 0 0 0
2 5 0 600 10 0 4
3 -7 0 600 10 5 0
4 -5 0 600 10 2 0
5 7 0 600 10 0 3
EOF
"""
RELOADS = "VEHICLES_RELOAD_DEPOT_SECTION\n1 1\n2 1\n"
TRIPS = f"""TYPE: MTVRPTWR
DIMENSION: 3
VEHICLES: 2
CAPACITY: 5
EDGE_WEIGHT_TYPE: EUC_2D
NODE_COORD_SECTION
1 0 0
2 1 1
3 0 2
DEMAND_SECTION
1 0
2 4
3 4
TIME_WINDOW_SECTION
1 0 100
2 0 10
3 0 100
RELEASE_TIME_SECTION
1 0
2 0
3 30
{RELOADS}EOF
"""


@pytest.mark.parametrize(
    "text",
    [
        LI_LIM,
        LI_LIM.replace("20 1\n", "20 0\n"),
        LI_LIM.replace("20 1\n", "20\n# the stops\n") + "EOF\n",
        "\ufeffMonday\r\n" + LI_LIM.replace(" ", "\t").replace("\n", "\r\n\r\n"),
        LI_LIM.replace(" ", ";").replace("20;1\n", "20;1;;;;;;\n"),
        LI_LIM.replace(" ", ",").strip(),
    ],
)
def test_li_and_lim_as_people_save_it(file, text):
    instance = routebound.read(file(text))
    assert instance.shipments == ((1, 3, 5), (4, 2, 7)) and not instance.demand.any()
    assert instance.fewest_vehicles_first and (instance.fleet.vehicles, instance.fleet.capacity) == (3, 20)
    verdict = routebound.check(instance, [[1, 3], [4, 2]])
    assert (verdict.valid, verdict.objective, verdict.notes) == (True, 36, ())


def test_vrplib_states_the_same_shipments(file, tmp_path):
    routebound.convert(file(PDPTW), out := tmp_path / "pairs.json", fewest_vehicles_first=True)
    assert routebound.read(out).digest == routebound.read(file(LI_LIM)).digest
    assert not routebound.read(file(PDPTW)).fewest_vehicles_first


def test_the_same_section_holds_amounts_in_a_vrpspd(file):
    instance = routebound.read(file(PDPTW.replace("PDPTW", "VRPSPD")))
    assert [(node.pickup, node.demand) for node in instance.nodes[1:3]] == [(0, 4), (5, 0)] and not instance.shipments


def test_the_first_customers_keep_their_shipments_whole(file):
    instance = routebound.read(file(LI_LIM), first=2)
    assert instance.shipments == ((1, 2, 5),) and [node.x for node in instance.nodes] == [0, 3, 6]


def test_trips_with_a_cost_in_tenths(file):
    instance = routebound.read(file(TRIPS), rounding="dimacs")
    verdict = routebound.check(instance, file("Route #1: 1 0 2\nCost: 68\nOptimal: True\n", "plan.sol"))
    assert (verdict.valid, verdict.objective, verdict.notes, verdict.routes[0].starts[1]) == (True, 6.8, (), 32)
    assert "states a cost of 70" in routebound.check(instance, file("Route #1: 1 0 2\nCost 70", "plan.sol")).notes[0]


@pytest.mark.parametrize(
    ("reloads", "trips"),
    [
        ("", [None]),
        (f"VEHICLES_MAX_RELOADS: 2\n{RELOADS}", [3]),
        ("VEHICLES_MAX_RELOADS_SECTION\n1 0\n2 4\n", [1, 5]),
        ("VEHICLES_RELOAD_DEPOT_SECTION\n1 1\n2\n", [None, 1]),
    ],
)
def test_each_vehicle_has_its_reloads(file, reloads, trips):
    assert [own.max_trips for own in routebound.read(file(TRIPS.replace(RELOADS, reloads))).fleet.kinds] == trips


REFUSED = [
    (LI_LIM.partition("4 0 4")[0], "line 4: node 2 names node 4 as its pickup, and the last is 3"),
    (LI_LIM[:-5], "line 6: expected 9 values, found 7: the file ends too early"),
    (LI_LIM.replace("10 1 0", "10 4 0"), "line 3: node 1 names node 3 as its delivery, which on line 5 does not"),
    (LI_LIM.replace("-5", "-6"), "line 3: node 1 has the amount 5, and its delivery on line 5 has -6"),
    (LI_LIM.replace("10 0 3", "10 2 3"), "line 3: node 1 names both a pickup and a delivery"),
    (LI_LIM.replace("\n2 0 8", "\n7 0 8"), "line 4: expected node 2, found 7"),
    ("Max duration: 60\n" + LI_LIM, "line 1: 'Max duration: 60' is not supported"),
    (PDPTW.replace("PDPTW", "CVRP"), "line 12: PICKUP_AND_DELIVERY_SECTION has a meaning only with the TYPE PDPTW"),
    (PDPTW.replace("PDPTW", "PDTSP"), "line 1: TYPE 'PDTSP' is not supported"),
    (PDPTW.replace("EOF", "SERVICE_TIME: 5"), "line 18: SERVICE_TIME would be ignored"),
    (TRIPS.replace("2 1\nEOF", "2 3\nEOF"), "line 24: a reload at node 3 is not supported"),
    (TRIPS.replace(RELOADS, "VEHICLES_MAX_RELOADS: -1\n"), "line 22: the number of reloads should be at least 0"),
    (TRIPS.replace("1 0\n2 0\n3 30", "1 5\n2 0\n3 30"), "line 19: release: a depot can have no release"),
]


@pytest.mark.parametrize(("text", "cause"), REFUSED, ids=[cause for _, cause in REFUSED])
def test_a_file_is_refused_by_its_line(file, text, cause):
    with pytest.raises(InputError, match=re.escape(cause)):
        routebound.read(file(text))


def test_the_fewest_vehicles_come_first_or_are_refused(file):
    assert routebound.read(file(SOLOMON), fewest_vehicles_first=True).fewest_vehicles_first
    assert routebound.read("example:city", fewest_vehicles_first=True).fewest_vehicles_first
    for source, options in (("example:floors", {}), ("example:city", {"vehicle_cost": 5}), ("example:fleet", {})):
        with pytest.raises(InputError, match="--fewest-vehicles-first: "):
            routebound.read(source, fewest_vehicles_first=True, **options)


def town(**fleet):
    """Two depots, North and South, with three customers between them."""
    names = "North", "Mill", "Dairy", "Farm", "South"
    nodes = [{"name": name, "x": 0, "y": 10 * k, "demand": 4 * (0 < k < 4)} for k, name in enumerate(names)]
    nodes[4]["depot"] = True
    return load({"problem": "vrptw", "nodes": nodes, "fleet": {"capacity": 8} | fleet})


@pytest.mark.parametrize(
    "route",
    [
        [1, 0, 2, 3],
        [0, 1, 0, 0, 2, 3, 0],
        ["Mill", "North", "Dairy", "Farm"],
        {"trips": [["Mill"], ["Dairy", "Farm"]]},
        {"trips": [[0, 1, 0], [0, 2, 3, 0]]},
        {"customers": ["Mill", "Dairy", "Farm"], "trips": [[1], [2, 3]]},
        {"customers": [1, 0, 2, 3], "trips": [[1], [2, 3]]},
        {"customers": [0, 1, 0, 2, 3, 0], "arrivals": [0, 10, 20, 40, 50, 80]},
    ],
)
def test_every_way_to_state_a_reload(route):
    verdict = routebound.check(town(max_trips=2), [route])
    assert (verdict.valid, verdict.objective, verdict.routes[0].trips) == (True, 80, ((1,), (2, 3)))


def test_a_route_that_names_no_reload_makes_one_trip():
    assert [fault.kind for fault in routebound.check(town(max_trips=2), [[1, 2, 3]]).violations] == ["capacity"]
    assert [fault.kind for fault in routebound.check(town(), [{"trips": [[1], [2, 3]]}]).violations] == ["max_trips"]
    assert routebound.check(town(capacity=20), [{"customers": [1, 2, 3], "trips": 1, "end": "17:00"}]).valid


@pytest.mark.parametrize(
    ("route", "cause"),
    [
        ({"customers": [1, 3, 2], "trips": [[1], [2, 3]]}, "routes[0].trips: these are not the route's 'customers'"),
        ({"customers": [1, 2, 0, 3], "trips": [[1], [2, 3]]}, "has its reloads elsewhere"),
        ({"customers": [1, 2, 3], "trips": 2}, "routes[0].trips: should be a list"),
        ([0, 1, 4, 2, 3], "route 1 loads at depot 0 (North) and depot 4 (South)"),
        ([1, 4, 2, 3], "route 1 starts at depot 4 (South), and no vehicle does"),
        ({"customers": [1, 0, 2, 3], "end": "Mill"}, "routes[0].end: 'Mill' is not one of the depots, 0, 4"),
        ({"customers": [1, 0, 2, 3, 4], "end": 0}, "route 1 lists depot 4 last, and its 'end' is 0"),
    ],
)
def test_a_plan_that_contradicts_itself_is_refused(route, cause):
    with pytest.raises(InputError, match=re.escape(cause)):
        routebound.check(town(max_trips=2, end="any"), [route])


def test_a_reload_binds_the_type_and_is_written_with_its_depot(tmp_path):
    instance = town(max_trips=2, types=[{"name": "north"}, {"name": "south", "start": 4}])
    verdict = routebound.check(instance, [[1, 4, 2, 3]])
    assert verdict.routes[0].vehicle_type == "south"
    save(verdict, out := tmp_path / "plan.sol", instance)
    assert out.read_text().startswith("Route #1: 1 4 2 3\n")


@pytest.mark.parametrize(
    ("route", "end", "cost"),
    [([1, 2, 3], 4, 30), ([1, 2, 3, 0], 0, 50), ({"customers": [1, 2, 3], "end": "North"}, 0, 50)],
)
def test_a_route_ends_where_it_says_or_else_at_the_best_depot(route, end, cost):
    verdict = routebound.check(town(capacity=20, start=None, end="any"), [route])
    assert (verdict.valid, verdict.routes[0].end, verdict.objective) == (True, end, cost)


@pytest.mark.parametrize(
    "rows",
    [
        "route,name\n1,Mill\n1,North\n1,Dairy\n1,Farm",
        "route,trip,name\n1,1,Mill\n1,2,Dairy\n1,,Farm",
        "route,trip,stop,name\n1,2,2,Farm\n1,1,1,Mill\n1,2,1,Dairy",
        "route,trip,name\n1,1,North\n1,1,Mill\n1,1,North\n1,2,North\n1,2,Dairy\n1,2,Farm\n1,2,North",
    ],
)
def test_a_list_of_stops_has_trips(file, rows):
    verdict = routebound.check(town(max_trips=2), file(rows))
    assert verdict.valid and verdict.routes[0].trips == ((1,), (2, 3))


def test_a_stop_that_is_moved_past_a_reload_needs_its_trip_changed(file):
    with pytest.raises(InputError, match="line 2, column 'stop': route 1 has this stop after one of a later trip"):
        routebound.check(town(max_trips=2), file("route,trip,stop,name\n1,1,9,Mill\n1,2,2,Dairy\n1,2,3,Farm"))


def test_vroom_has_shipments(file):
    steps = [{"type": side, "id": stop} for stop, side in zip((1, 3, 4, 2), ("pickup", "delivery") * 2, strict=True)]
    instance = routebound.read(file(LI_LIM))
    assert routebound.check(instance, {"routes": [{"steps": steps}]}).valid
    with pytest.raises(InputError, match="this is the pickup of a shipment, and in the instance customer 2 is none"):
        routebound.check(instance, {"routes": [{"steps": [{"type": "pickup", "id": 2}]}]})


@pytest.mark.parametrize("problem", MIXED)
@given(seed=seeds)
def test_a_written_plan_is_read_back(problem, seed, tmp_path_factory):
    instance = load(with_new_rules(random_fleet(problem, seed), seed))
    customers, folder = list(instance.customers), tmp_path_factory.mktemp("plans")
    written = check_plan(instance, Plan.of([customers[: seed % 2], customers[seed % 2 :]]))
    if {"no_edge", "no_road"} & {fault.kind for fault in written.violations}:
        return
    for name in ("plan.sol", "plan.csv", "plan.json"):
        save(written, folder / name, instance)
        again = routebound.check(instance, folder / name)
        choices = [[(r.customers, r.trips, r.end, r.vehicle_type) for r in each.routes] for each in (written, again)]
        assert choices[0] == choices[1], (name, json.dumps(instance.to_dict()))
        assert again.valid == written.valid and again.objective == pytest.approx(written.objective), name
        assert not [note for note in again.notes if "passed over" in note or "states a cost" in note]
