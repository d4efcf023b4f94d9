"""Fleets from tables and options: what is stated is honoured, or refused by name."""

import json
import math
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from samples import workbook
from typer.testing import CliRunner

import routebound
from routebound import InputError
from routebound.cli import app

pytestmark = pytest.mark.usefixtures("messages_with_flags")

STOPS = "name,x,y,demand\nDepot,0,0,\nA,3,4,2\nB,6,8,3\n"
YARDS = "name,type,x,y,demand\nA,shop,3,4,2\nNorth,depot,0,0,\nSouth,depot,9,0,\nB,shop,6,8,3\n"
TIMED = "name,x,y,window\nDepot,0,0,07:00-18:00\nA,3,4,08:00-12:00\n"
NAMES = "name\nDepot\nA\nB\n"
VANS = "type,count,capacity\nvan,2,5\ntruck,1,9\n"


@pytest.fixture
def read(file):
    def read_(stops, vehicles=None, **options):
        return routebound.read(file(stops, "stops.csv"), fleet=vehicles and file(vehicles, "fleet.csv"), **options)

    return read_


def cells_of(text):
    return [line.split(",") for line in text.splitlines()]


def types_of(instance):
    return instance.to_dict()["fleet"]["types"]


def test_the_example_has_a_plan_and_outlasts_json(tmp_path):
    instance = routebound.convert("example:fleet", tmp_path / "a.json")
    assert routebound.read(tmp_path / "a.json").digest == instance.digest
    truck = ["Hotel Bellevue", "School Canteen", "Old Mill", "Farm Shop"]
    plan = [truck, ["Harbour Café", "Clinic", "Corner Shop"], ["Old Town Deli", "Station Kiosk"]]
    verdict = routebound.check(instance, plan)
    assert verdict.valid and [route.vehicle_type for route in verdict.routes] == ["truck", "van", "bike"]
    assert [instance.names.name_of(k) for k in verdict.unserved] == ["Lighthouse Inn"]
    assert "also 'South Yard' on line 3" in str(instance.reading)


@pytest.mark.parametrize(
    ("columns", "cells", "keys"),
    [
        ("Payload (kg),Cost per day", "9,40", {"capacity": 9, "fixed_cost": 40}),
        ("Cost per km,Cost per hour", "0.5,30", {"distance_cost": 0.5, "time_cost": 0.5}),
        ("€/km,hourly rate", "0.5,30", {"distance_cost": 0.5, "time_cost": 0.5}),
        ("time_cost,max_stops,use_all", "2,4,yes", {"time_cost": 2, "max_stops": 4, "use_all": True}),
        ("max hours,max km", "7.5,120", {"max_duration": 450, "max_distance": 120}),
        ("max duration,range", "7:30,unlimited", {"max_duration": 450}),
        ("shift", "8 h", {"max_duration": 480}),
        ("shift", "08:00-16:00", {"shift": [480, 960]}),
        ("shift start,shift end", "8:00,", {"shift": [480, None]}),
        ("depot,start,end", "Depot,08:00,4 pm", {"shift": [480, 960]}),
        ("start,end", "depot,open", {"end": None}),
        ("returns", "no", {"end": None}),
        ("open route,plate,phone", "yes,AB 12,555", {"end": None}),
    ],
)
def test_columns_of_vehicles(read, columns, cells, keys):
    assert types_of(read(STOPS, f"type,{columns}\nvan,{cells}\n")) == [{"name": "van", "vehicles": 1} | keys]


def test_rows_that_are_alike_are_one_type(read):
    instance = read(YARDS, "plate,type,depot\nX1,Van,South\nX2,van,South\nX3,Van,North\nTotal,,\n")
    assert types_of(instance) == [
        {"name": "Van (South)", "vehicles": 2, "start": 3},
        {"name": "Van (North)", "vehicles": 1},
    ]
    assert [node.name for node in instance.nodes] == ["North", "A", "B", "South"]
    assert "each row is one vehicle" in " ".join(instance.notes)


def test_depots_follow_the_vehicles_into_the_matrix(read):
    matrix = 10 * np.arange(16.0).reshape(4, 4)
    instance = read(YARDS, "type,start,end\nvan,South,North\n", distances=matrix)
    assert [node.name for node in instance.nodes] == ["South", "A", "B", "North"]
    assert routebound.check(instance, [["A", "B"]]).objective == 80 + 30 + 130
    alone = read(YARDS, "type,start\nvan,South\n", distances=matrix)
    assert len(alone.nodes) == 3 and "a depot without vehicles, 'North'" in str(alone.reading)
    assert read(YARDS, "type,start\nvan,North\nbike,\n", depot="South").fleet.types[1].start == 0


def test_a_stop_is_served_from_the_depot_that_it_names(read):
    stops = "name,x,y,depot\nNorth,0,0,\nSouth,9,0,\nA,1,1,South\nB,2,2,\nC,3,3,North\n"
    instance = read(stops, "type,start\nvan,North\nbike,South\n")
    assert [node.vehicle_types for node in instance.nodes[1:4]] == [("bike",), None, ("van",)]
    with pytest.raises(InputError, match=r"line 4, column 'depot': no vehicle that may serve"):
        read(stops, "type,start\nvan,North\n")


def test_a_stop_may_name_its_depot_by_a_number(read):
    stops = "id,x,y,demand,depot\n1,0,0,,\n2,9,0,,\n3,1,1,4,1\n4,2,2,4,2\n"
    instance = read(stops, "type,start\nvan,1\nbike,2\n")
    assert [node.vehicle_types for node in instance.nodes[1:3]] == [("van",), ("bike",)]
    with pytest.raises(InputError, match="the column 'depot' has no role"):
        read(stops)


@pytest.mark.parametrize("cell", ["Van; bike", "van/bike", "van bike", "van or bike", ["van", "bike"]])
def test_allowed_types(cell):
    stops = [{"name": "Depot", "x": 0, "y": 0}, {"name": "A", "x": 1, "y": 1, "allowed types": cell}]
    fleet = pd.DataFrame({"type": ["van", "big truck", "bike"], "count": [1, None, 2]})
    instance = routebound.read([*stops, {"name": "B", "x": 2, "y": 2, "allowed types": "any"}], fleet=fleet)
    assert [node.vehicle_types for node in instance.nodes[1:]] == [("van", "bike"), None]
    assert [own.vehicles for own in instance.fleet.types] == [1, None, 2]


def test_pickups_volumes_and_prizes(read):
    stops = "name,x,y,delivery,pickup,volume,skip cost\nDepot,0,0,,,,\nA,3,4,2,5,1.5,\nB,6,8,,3,1,7\n"
    instance = read(stops, "type,capacity (kg),capacity (m3)\nvan,9,2\n")
    assert [(n.demand, n.pickup, n.volume, n.prize) for n in instance.nodes[1:]] == [(2, 5, 1.5, None), (0, 3, 1, 7)]
    assert (instance.vehicle.capacity, instance.vehicle.volume) == (9, 2)


def test_a_known_header_whose_role_cannot_count_is_refused(read):
    assert read(STOPS.replace("demand", "volume"), capacity=5).digest == read(STOPS, capacity=5).digest
    more = "name,x,y,demand,volume,pickup,vehicle type\nDepot,0,0,,,,\nA,3,4,2,1,08:00,van\nB,6,8,3,1,09:00,\n"
    with pytest.raises(InputError, match=r"(?s)--set fleet\.volume=V.*A pickup is an amount.*--fleet gives a table"):
        read(more, capacity=5)
    assert read(more, capacity=5, ignore_rest=True).digest == read(STOPS, capacity=5).digest
    assert read(more, settings={"fleet.volume": 1}, ignore_rest=True).nodes[1].volume == 1


def test_units_follow_those_of_the_stops(read):
    stops, metres = "name,opens (s),closes (s)\nDepot,0,36000\nA,600,7200\n", "m,Depot,A\nDepot,0,900\nA,900,0\n"
    vehicles = "type,shift,cost per km,max distance (km)\nvan,600-3600,2,50\n"
    own = read(stops, vehicles, distances=cells_of(metres), speed=30000).vehicle
    assert (own.shift, own.distance_cost, own.max_distance) == ((10, 60), 0.002, 50000)


def test_shifts_on_the_clock_of_soft_windows(read):
    instance = read(TIMED, "type,shift\nearly,07:30-12:00\nlate,09:00-\n", problem="td-bo-vrptw")
    assert (instance.clock, instance.nodes[1].window) == (450, (30, 270))
    assert [own.shift for own in instance.fleet.types] == [(0, 270), (90, math.inf)]


def test_a_sheet_of_vehicles(file, read):
    book = file(workbook(Stops=STOPS, Vehicles=VANS), "book.xlsx")
    assert routebound.read(book).digest == read(STOPS, VANS).digest
    assert routebound.read(file(STOPS), fleet=f"{book}#vehicles").is_mixed
    assert "'Vehicles' was passed over" in " ".join(routebound.read(book, problem="tsptw").notes)
    plates = file(workbook(Stops=STOPS, Fleet="plate\nAB 1"), "plates.xlsx")
    assert routebound.read(plates).digest == read(STOPS).digest


def test_options_name_and_pass_over_columns_of_vehicles(read):
    options = {"columns": {"fleet.capacity": "Holds"}, "ignore": ["fleet.Axles"]}
    assert read(STOPS, "type,Holds,Axles\nvan,9,2\n", **options).vehicle.capacity == 9


def test_a_fleet_on_streets():
    graph = nx.MultiDiGraph()
    graph.add_edges_from([(a, b) for a in "abc" for b in "abc" if a != b], length=1000, speed_kph=30)
    stops = [{"name": name, "node": node} for name, node in (("North", "a"), ("South", "b"), ("Mill", "c"))]
    fleet = [{"type": "van", "start": "North"}, {"type": "bike", "start": "South", "end": "open", "shift": "09:00-"}]
    verdict = routebound.check(routebound.from_streets(graph, stops, fleet=fleet), [["Mill"]])
    assert (verdict.routes[0].vehicle_type, verdict.routes[0].return_time) == ("bike", 542)


@pytest.mark.parametrize(
    ("stops", "vehicles", "options", "message"),
    [
        (STOPS, "type,capacity\nvan,0\n", {}, "fleet.csv, line 2, column 'capacity': capacity: should be greater"),
        (STOPS, "type,count\nvan,1.5\n", {}, "fleet.csv: line 2, column 'count': expected a whole number"),
        (STOPS, "type,count\nvan,3\nvan,-1\n", {}, "line 3, column 'count': should be at least 0"),
        (STOPS, "type,count\n,3\n", {}, "line 2, column 'type': the cell is empty"),
        (STOPS, "type,height\nvan,50\n", {}, "give --ignore 'fleet.height'"),
        (STOPS, "type,cost\nvan,50\n", {}, "'cost' has no role"),
        (STOPS, "type,start\nvan,Dept\n", {}, "fleet.csv: line 2, column 'start': no stop is called 'Dept'"),
        (STOPS, "type,start\nvan,A\n", {}, "line 3, column 'demand': vehicles start or end here"),
        (STOPS, "type,end,returns\nvan,Depot,no\n", {}, "one cell says that these vehicles return"),
        (STOPS, "type,count,use all\nvan,,yes\n", {}, "line 2: types: to use all its vehicles, say how many"),
        (STOPS, "type,volume\nvan,3\n", {}, "the vehicles have a volume, but no stop has"),
        (STOPS, "type,shift\nvan,8-16\n", {"speed": 30}, "may be hours or minutes"),
        (STOPS, VANS, {"problem": "tsptw"}, "--fleet: tsptw has no vehicle types"),
        (STOPS, VANS, {"columns": {"fleet.size": "count"}}, "choose from fleet.name"),
        (STOPS, None, {"ignore": ["fleet.x"]}, "there are no vehicles"),
        (STOPS, None, {"columns": {"vehicle_types": "name"}}, "There are no types"),
        (STOPS.replace("demand", "kg (kg)"), "type,payload (t)\nvan,1\n", {}, "states kg, and 'payload (t)'"),
        (STOPS.replace("demand", "prize"), None, {"problem": "tsptw"}, "This problem takes no prize"),
        (STOPS.replace("demand", "pickup"), None, {"problem": "lfvrptw"}, "takes no pickup; only vrptw"),
        (STOPS.replace("demand", "vehicle"), "type\nvan\n", {}, "line 3, column 'vehicle': the fleet has no type '2'"),
        (YARDS, None, {}, "for several depots, each vehicle in the table of --fleet needs its start"),
        (YARDS, "type,start\nvan,North\nbike,\n", {}, "could both be the depot"),
        (TIMED, "type,capacity\nvan,3\n", {}, "the vehicles have a capacity, but no stop has a demand"),
        (TIMED, "type,shift\nvan,480-960\n", {}, "expected a time of day such as 08:30, as in"),
        (STOPS, "type,count\nvan,none\n", {}, "expected a number, found 'none'"),
        (STOPS, "type,end\nvan,none\n", {}, "no stop is called 'none'"),
        (STOPS, "type,available\nvan,yes\nbike,no\n", {}, "Delete the rows of the vehicles"),
        (STOPS, "type,cost per 100 km\nvan,50\n", {}, "'cost per 100 km' has no role"),
        (STOPS, "type,cost per km,range (mi)\nvan,1,50\n", {}, "are in two units"),
        (NAMES, None, {"durations": np.ones((3, 3)), "max_distance": 5}, "no distances for --max-distance"),
        (TIMED, "type,max duration\nvan,8\n", {}, "column 'max duration': 8 states no unit; write 8h or 8min"),
        (TIMED, None, {"max_duration": 8}, "--max-duration: 8 states no unit"),
        (STOPS, None, {"max_duration": "soon"}, "--max-duration is a number"),
        (STOPS, None, {"max_distance": -1}, "--max-distance: should be greater than 0"),
        (STOPS, None, {"use_all": True}, "--use-all: to use all the vehicles, say how many"),
        (STOPS, None, {"open_routes": "no"}, "must be True or False"),
        (STOPS, None, {"max_stops": 2, "problem": "tsptw"}, "--max-stops: this problem does not take"),
        (STOPS, None, {"empty_is_no_road": True}, "there is no matrix"),
    ],
)
def test_refusals(read, stops, vehicles, options, message):
    with pytest.raises(InputError) as error:
        read(stops, vehicles, **options)
    assert message in str(error.value)


@pytest.mark.parametrize("name", ["windows", "city", "rush-hour", "floors", "pallets", "stops", "fleet"])
def test_limits_on_any_file(name, tmp_path):
    flags = "--max-duration 7:30 --max-distance 900 --max-stops 4 --open-routes --use-all --vehicles 4"
    line = ["convert", f"example:{name}", *flags.split(), "--out", str(out := tmp_path / "a.json")]
    CliRunner().invoke(app, line, catch_exceptions=False)
    instance = routebound.read(out)
    assert {(own.max_duration, own.max_distance, own.max_stops, own.end) for own in instance.fleet.kinds} == {
        (450, 900, 4, None)
    }
    assert instance.min_vehicles == 4


def test_an_option_goes_before_what_a_type_states(read, tmp_path):
    routebound.write(read(STOPS, "type,capacity,fixed cost\nvan,5,1\ntruck,9,2\n"), tmp_path / "a.json")
    instance = routebound.read(tmp_path / "a.json", capacity=7, vehicle_cost=30)
    assert [(view.vehicle.capacity, view.vehicle_cost) for view in instance.by_type] == [(7, 30)] * 2
    assert "--capacity replaces the capacity of each vehicle type" in instance.notes
    with pytest.raises(InputError, match="--fleet is for a table of stops"):
        routebound.read(tmp_path / "a.json", fleet=[{"type": "van"}])


@pytest.mark.parametrize("word", ["inf", "null", "-1", "-1.00", "", "#N/A"])
def test_a_matrix_with_no_road(word, file):
    case = Path(__file__).parent.parent / "cases" / "reports" / "matrix-with-no-road"
    matrix, is_unsure = file((case / "km.csv").read_text().replace("inf", word)), word in ("", "#N/A")
    if is_unsure:
        with pytest.raises(InputError, match=r"from 'Mill' to 'Dairy'.*write inf, or give --empty-is-no-road"):
            routebound.read(case / "stops.csv", distances=matrix)
    instance = routebound.read(case / "stops.csv", distances=matrix, empty_is_no_road=is_unsure)
    best = routebound.check(instance, [["Mill", "Orchard", "Dairy"]])
    assert best.valid and best.objective == json.loads((case / "expect.json").read_text())["objective"]
    assert [v.kind for v in routebound.check(instance, [["Mill", "Dairy", "Orchard"]]).violations] == ["no_road"]
    assert "with no road on 2 legs" in str(instance.reading)


@pytest.mark.parametrize(
    ("text", "is_empty"),
    [
        ("0 inf inf\n1 0 2\n3 4 0\n", False),
        ("from,to,time\nDepot,A,-1\nDepot,B,null\nA,Depot,1\nA,B,2\nB,Depot,3\nB,A,4\n", False),
        ("from,to,time\nDepot,A,\nA,Depot,1\nA,B,2\nB,Depot,3\nB,A,4\n", True),
    ],
)
def test_no_road_in_each_layout(read, file, text, is_empty):
    instance = read(NAMES, durations=file(text), empty_is_no_road=is_empty)
    assert instance.to_dict()["distances"] == [[0, None, None], [1, 0, 2], [3, 4, 0]]
    assert "in the unit of the windows" not in str(instance.reading)


def test_what_is_not_taken_for_no_road(read, file):
    assert read(NAMES, distances=file("0\n1,0\n,2,0\n"), empty_is_no_road=True).distances[0].tolist() == [
        0,
        1,
        math.inf,
    ]
    with pytest.raises(InputError, match="the row is too short"):
        read(NAMES, distances=file("0,1,2\n1,0\n2,3,0\n"), empty_is_no_road=True)
    with pytest.raises(InputError, match="only -1 says that there is no road"):
        read(NAMES, distances=[[0, -2, 1], [1, 0, 1], [1, 1, 0]])
    with pytest.raises(InputError, match=r"from 'Depot' to 'A'.*tsptw takes no leg without a road"):
        read(NAMES, distances=[[0, math.inf, 1], [1, 0, 1], [1, 1, 0]], problem="tsptw")
