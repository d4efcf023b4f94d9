"""Trips, releases, shipments, own speeds and free ends: from tables, arrays, graphs and the generator."""

import re

import networkx as nx
import numpy as np
import pytest

import routebound
from routebound import InputError, Instance

pytestmark = pytest.mark.usefixtures("messages_with_flags")

STOPS = "name,x,y,demand\nDepot,0,0,\nA,3,4,2\nB,6,8,3\n"
DEPOTS = "name,kind,x,y,demand\nNorth,depot,0,9,\nA,,3,4,2\nSouth,depot,0,0,\nB,,6,8,3\n"
PAIRS = "name,x,y,quantity,shipment,type\nDepot,0,0,,,depot\nA,3,4,2,S1,delivery\nB,6,8,2,s1,pickup\nC,1,1,4,,\n"


@pytest.fixture
def read(file):
    def read_(stops, vehicles=None, **options):
        return routebound.read(file(stops, "stops.csv"), fleet=vehicles and file(vehicles, "vehicles.csv"), **options)

    return read_


@pytest.mark.parametrize(
    ("stops", "options"),
    [
        (PAIRS, {}),
        (PAIRS.replace("4,2,S1", "4,,S1"), {}),
        (PAIRS.replace("4,2,S1", "4,-2,S1"), {}),
        (PAIRS.replace("shipment", "order id"), {"columns": {"shipment": "order id"}}),
        ("name,x,y,demand,pair\nDepot,0,0,,\nA,3,4,-2,7\nB,6,8,2,7\nC,1,1,4,\n", {}),
        ("name,x,y,pickup,delivery,request\nDepot,0,0,,,\nA,3,4,,2,7\nB,6,8,2,,7\nC,1,1,,4,\n", {}),
    ],
)
def test_two_rows_with_one_label_are_a_shipment(read, stops, options):
    instance = read(stops, capacity=9, **options)
    assert instance.shipments == ((2, 1, 2),) and instance.notes == ()
    assert [(node.demand, node.pickup) for node in instance.nodes[1:]] == [(0, 0), (0, 0), (4, 0)]


def test_labels_that_pair_nothing_stay_a_description(read):
    rows = "".join(f"S{k},{k},1,1,TRACK-{k}\n" for k in range(12))
    instance = read(f"name,x,y,demand,shipment\nDepot,0,0,,\n{rows}")
    assert not instance.shipments and dict(instance.nodes[1].details) == {"shipment": "TRACK-0"}


@pytest.mark.parametrize(
    ("columns", "options", "releases"),
    [
        (("release", "", "30", ""), {}, [30, 0]),
        (("release (h)", "", "1.5", "0"), {}, [90, 0]),
        (("release", "", "0830", "0900"), {"units": {"window": "hhmm"}}, [510, 540]),
        (("window,goods ready", "08:00-17:00,", "09:00-12:00,08:30", ","), {}, [510, 0]),
        (("window (h),release", "8-17,", "9-12,8.5", ","), {}, [510, 0]),
        (("window,release", "22:00-06:00,", "02:00-03:00,01:00", "23:00-01:00,21:00"), {}, [1500, 1260]),
        (("closes,release", ",", "2026-03-03 09:00,2026-03-02 20:00", ",2026-03-03 07:00"), {}, [1200, 1860]),
    ],
)
def test_releases_are_on_the_clock_of_the_windows(read, columns, options, releases):
    stops = "\n".join(f"{row},{cells}" for row, cells in zip(STOPS.split(), columns, strict=True))
    assert read(stops, **options).releases.tolist() == [0, *releases]


def test_trips_of_each_type(read):
    instance = read(STOPS, "type,max trips,reload time\nvan,3,0:20\nbike,unlimited,90 s\nlorry,,\n")
    assert [(own.max_trips, own.reload_time) for own in instance.fleet.kinds] == [(3, 20), (None, 1.5), (1, 0)]
    assert any("is empty, which means one trip" in note for note in instance.notes)


@pytest.mark.parametrize(
    ("stops", "vehicles", "options", "minutes"),
    [
        (STOPS, "type,speed (km/h)\nvan,30\nbike,10", {}, [10, 30]),
        (STOPS, "type,speed\nvan,\nbike,10", {"speed": 30}, [10, 30]),
        (STOPS, "type,speed factor\nvan,\nbike,0.5", {"speed": 30}, [10, 20]),
        (STOPS.replace("x,y", "x (m),y (m)"), "type,speed km/h\nvan,3\nbike,1", {}, [0.1, 0.3]),
        (STOPS.replace("x,y", "x (km),y (km)"), "type,mph\nvan,30\nbike,10", {}, [6.213712, 18.641136]),
        (STOPS, "type,speed\nvan,30\nbike,10", {"problem": "td-bo-vrptw"}, [10, 30]),
    ],
)
def test_each_type_drives_at_its_own_speed(read, stops, vehicles, options, minutes):
    instance = read(stops, vehicles, **options)
    plans = ([{"customers": [1], "vehicle_type": name}] for name in ("van", "bike"))
    assert [routebound.check(instance, plan).routes[0].arrivals[0] for plan in plans] == pytest.approx(minutes)
    assert not any("without --speed" in note for note in instance.notes)


@pytest.mark.parametrize("problem", ["vrptw", "td-bo-vrptw"])
@pytest.mark.parametrize(
    ("stops", "ends", "expected", "depots"),
    [
        (STOPS, "anywhere,Depot", (None, 0), ["Depot"]),
        (STOPS, "first stop,", (None, None), ["Depot"]),
        (DEPOTS, "anywhere,South", (None, 0), ["South"]),
        (DEPOTS, "South,any", (0, "any"), ["South", "North"]),
        (DEPOTS, "anywhere,nearest depot", (None, "any"), ["North", "South"]),
    ],
)
def test_routes_start_anywhere_and_end_at_any_depot(read, problem, stops, ends, expected, depots):
    instance = read(stops, f"type,start,end\nvan,{ends}\n", problem=problem)
    assert (instance.vehicle.start, instance.vehicle.end) == expected
    assert [instance.nodes[depot].name for depot in instance.depots] == depots


MINUTES = [["", "Depot", "A", "B"], ["Depot", 0, 5, 9], ["A", 5, 0, 4], ["B", 9, 4, 0]]
REFUSED = [
    (PAIRS.replace("s1", "S2"), None, {}, "line 3, column 'shipment': the shipment 'S1' has no other row"),
    (PAIRS.replace("4,,", "4,S1,"), None, {}, "line 5, column 'shipment': the shipment 'S1' has 3 rows"),
    (PAIRS.replace("delivery", "pickup"), None, {}, "needs one pickup and one delivery, here and on line 3"),
    (PAIRS.replace("4,2,S1", "4,3,S1"), None, {}, "line 3: this delivery has 3, and its pickup on line 4 has 2"),
    (PAIRS.replace(",,depot", ",S1,depot"), None, {}, "line 2, column 'shipment': a depot is in no shipment"),
    (PAIRS.replace("shipment", "order id"), None, {}, "unless a column 'shipment' gives it and a delivery one label"),
    (PAIRS, None, {"problem": "td-bo-vrptw"}, "This problem takes no shipment; only vrptw does"),
    ("name,x,y,demand,m3,pair\nDepot,0,0,,,\nA,3,4,2,1,7\nB,6,8,-2,1,7", "volume\n5", {}, "has only one amount"),
    ("name,x,y,release\nDepot,0,0,\nA,3,4,5", None, {"problem": "tsptw"}, "This problem takes no release"),
    ("name,x,y,release\nDepot,0,0,\nA,3,4,yes", None, {}, "A release is the time at which"),
    ("name,x,y,closes,release\nDepot,0,0,,\nA,3,4,09:00,30", None, {}, "column 'release': expected a time of day"),
    (STOPS, "type,reload time\nvan,10", {}, "No vehicle may reload"),
    (STOPS, "type,trips,cost per trip\nvan,2,10", {}, "A fixed cost is paid once for a vehicle"),
    (STOPS, "type,trips\nvan,0", {}, "line 2, column 'trips': max_trips: should be greater than or equal to 1"),
    (STOPS, "type,trips\nvan,2", {"problem": "td-bo-vrptw"}, "this problem does not take 'max_trips'"),
    (STOPS, "type,trips,start\nvan,2,anywhere", {}, "a vehicle reloads at its start depot, and this one has none"),
    (STOPS, "type,speed\nvan,\nbike,10", {}, "vehicles.csv: line 2, column 'speed': the cell is empty"),
    (STOPS, "type,speed\nvan,0", {}, "line 2, column 'speed': a speed is the distance covered in an hour"),
    (STOPS, "type,speed,speed factor\nvan,5,2", {}, "both say how fast the vehicles are"),
    (STOPS, "type,speed\nvan,30", {"durations": MINUTES}, "give each type a 'speed factor'"),
    (STOPS, "type,start\nvan,any depot", {}, "'any depot': write 'anywhere' to begin at the first customer"),
    (STOPS, "type,end\nvan,anywhere", {}, "'anywhere': write 'any depot' to end at the best one, or 'open'"),
    (STOPS, "type,start,returns\nvan,anywhere,yes", {}, "a column 'end' must say where they return to"),
]


@pytest.mark.parametrize(("stops", "vehicles", "options", "cause"), REFUSED, ids=[case[-1] for case in REFUSED])
def test_refusals(read, stops, vehicles, options, cause):
    with pytest.raises(InputError, match=re.escape(cause)):
        read(stops, vehicles, **options)


def test_arrays_state_the_rules():
    slow = np.array([[0, 9, np.inf], [9, 0, 9], [9, 9, 0]])
    instance = Instance.from_arrays(
        coordinates=[[0, 0], [3, 4], [6, 8]],
        release=np.array([0, 5, 0]),
        shipments=np.array([[1, 2, 1.5]]),
        profiles={"slow": {"durations": slow}},
        fleet={"profile": "slow", "max_trips": None},
        costs={"vehicle": 1},
        fewest_vehicles_first=True,
    )
    assert instance.shipments == ((1, 2, 1.5),) and instance.fewest_vehicles_first and instance.has_trips
    assert routebound.check(instance, [[1, 2]]).routes[0].arrivals == (14, 23)
    with pytest.raises(InputError, match=r"shipments\[0\] must be a pickup, a delivery and an amount"):
        Instance.from_arrays(coordinates=[[0, 0], [3, 4], [6, 8]], shipments=[1, 2, 3])


def test_a_graph_names_its_shipments_by_labels():
    graph = nx.complete_graph([(1, 1), "hub", (2, 2)])
    nx.set_edge_attributes(graph, 1, "distance")
    assert Instance.from_graph(graph, "hub", shipments=[((2, 2), (1, 1), 3)]).shipments == ((2, 1, 3),)
    with pytest.raises(InputError, match=r"shipments\[0\]: the graph has no node 2"):
        Instance.from_graph(graph, "hub", shipments=[{"pickup": 2, "delivery": 1}])


@pytest.mark.parametrize("options", [{"trips": 3}, {"shipments": 6}, {"trips": 2, "shipments": 3, "depots": 2}])
@pytest.mark.parametrize("seed", range(3))
def test_a_generated_instance_has_a_plan(seed, options):
    instance = routebound.generate("vrptw", customers=12, seed=seed, **options)
    assert routebound.read(instance.to_dict()).digest == instance.digest
    assert instance.has_trips == instance.releases.any() == ("trips" in options)
    pairs = [[pickup, delivery] for pickup, delivery, _ in instance.shipments]
    assert routebound.check(instance, pairs + [[k] for k in instance.customers[2 * len(pairs) :]]).valid
