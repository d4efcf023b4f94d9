"""Benchmark layouts with fleets, and plans that keep their vehicles in every kind of file."""

import json

import pytest

import routebound
from routebound import InputError
from routebound.run.saving import save

PLAIN = """TYPE: CVRP
DIMENSION: 4
EDGE_WEIGHT_TYPE: EUC_2D
CAPACITY: 9
{}
NODE_COORD_SECTION
1 0 0
2 3 4
3 6 8
4 0 10
DEMAND_SECTION
1 0
2 2
3 3
4 4
EOF
"""
MIXED = """TYPE: MDVRP
DIMENSION: 5
VEHICLES: 4
EDGE_WEIGHT_TYPE: EUC_2D
VEHICLES_MAX_DISTANCE: 90
NODE_COORD_SECTION
1 0 0
2 20 0
3 3 4
4 20 5
5 0 40
DEMAND_SECTION
1 0
2 0
3 2
4 3
5 1
PRIZE_SECTION
1 0
2 0
3 0
4 0
5 7
CAPACITY_SECTION
1 5
2 9
3 5
4 5
VEHICLES_FIXED_COST_SECTION
1 10
2 30
3 10
4 10
VEHICLES_DEPOT_SECTION
1 1
2 1
3 1
4 2
VEHICLES_ALLOWED_CLIENTS_SECTION
1 3 4 5
2 3 4 5
3 3 4 5
4 4 5
DEPOT_SECTION
1
2
EOF
"""
CORDEAU = """2 2 2 2
0 8
50 9
1 3 4 1 2 1 2 1 2
2 20 5 1 3 1 2 1 2
3 0 0 0 0 0 0
4 20 0 0 0 0 0
"""
WINDOWED = "6 1 1 1\n90 8\n1 3 4 1 2 1 1 1 10 20\n2 0 0 0 0 0 0 0 100\n"
TYPES = [{"name": "van"}, {"name": "=big", "fixed_cost": 5}, {"name": "bike", "start": 4, "end": None}]
POINTS = [{"x": 0, "y": 0}, {"x": 3, "y": 4}, {"x": 20, "y": 5}, {"x": 0, "y": 40, "prize": 7}]
NAMED = {"problem": "vrptw", "fleet": {"types": TYPES}, "nodes": [*POINTS, {"x": 20, "y": 0, "depot": True}]}


@pytest.fixture
def named(file):
    return routebound.read(file(json.dumps(NAMED), "named.json"))


def typed(verdict):
    return [(route.vehicle_type, *route.customers) for route in verdict.routes]


def test_distance_limits_length_and_service(file):
    instance = routebound.read(file(PLAIN.format("DISTANCE: 30\nSERVICE_TIME: 2")))
    assert routebound.check(instance, [[1, 2], [3]]).valid
    assert [(v.kind, v.amount) for v in routebound.check(instance, [[1, 2, 3]]).violations] == [("max_duration", 2)]
    assert routebound.read(file(PLAIN.format("DISTANCE: 0"))).digest == routebound.read(file(PLAIN.format(""))).digest


def test_sections_of_vehicles(file):
    data = routebound.read(file(MIXED)).to_dict()
    small = {"capacity": 5, "fixed_cost": 10, "max_distance": 90}
    assert data["fleet"]["types"] == [
        {"name": "vehicles 1, 3", "vehicles": 2, **small},
        {"name": "vehicle 2", "vehicles": 1, **small, "capacity": 9, "fixed_cost": 30},
        {"name": "vehicle 4", "vehicles": 1, **small, "start": 1},
    ]
    assert data["nodes"][2]["vehicle_types"] == ["vehicles 1, 3", "vehicle 2"]
    assert [node.get("prize") for node in data["nodes"][2:]] == [None, None, 7]


def test_open_routes_and_missing_roads(file):
    assert routebound.read(file(PLAIN.format("").replace("CVRP", "OVRP"))).vehicle.end is None
    weights = "EDGE_WEIGHT_FORMAT: LOWER_ROW\nEDGE_WEIGHT_SECTION\n1 2 inf 4 5 6"
    assert routebound.read(file(PLAIN.format(weights).replace("EUC_2D", "EXPLICIT"))).lacks_roads


@pytest.mark.parametrize("change", [("", ""), ("\n", "\r\n\r\n"), (" ", ";"), (" ", "\t")])
def test_cordeau(file, change):
    instance = routebound.read(file(CORDEAU.replace(*change)))
    assert (instance.depots, instance.customers, instance.rounding) == ((0, 3), (1, 2), "exact")
    assert [(own.capacity, own.max_duration) for own in instance.fleet.types] == [(8, float("inf")), (9, 50)]
    assert routebound.check(instance, file("Route #1: 1\nRoute #3: 2\n", "a.sol")).objective == 20


def test_cordeau_with_windows(file):
    assert [node.window for node in routebound.read(file(WINDOWED)).nodes] == [(0, 100), (10, 20)]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (MIXED.replace("VEHICLES: 4\n", ""), "VEHICLES does not say how many"),
        (MIXED.replace("VEHICLES: 4", "VEHICLES: 5"), "CAPACITY_SECTION has no row for vehicle 5"),
        (MIXED.replace("VEHICLES: 4", "VEHICLES: 4\nCAPACITY: 3"), "line 4: CAPACITY would be ignored"),
        (MIXED.replace("\n2 9\n", "\n2 -9\n"), "line 26: capacity: should be greater than 0"),
        (MIXED.replace("\n4 2\n", "\n4 3\n"), "line 38: node 3 is not in the DEPOT_SECTION"),
        (MIXED.replace(" 3 4 5", " 4 5"), "no vehicle is allowed to serve customer 2"),
        (MIXED.replace("PRIZE_", "DRAFT_LIMIT_"), "line 18: DRAFT_LIMIT_SECTION is not supported"),
        (PLAIN.format("DISTANCE: 9\nVEHICLES_MAX_DURATION: 8"), "line 5: DISTANCE limits a route's duration"),
        ("1" + CORDEAU[1:], "type 1 (PVRP) is not supported"),
        (CORDEAU.replace("4 20 0 0 0 0 0\n", ""), "the file ends too early"),
        (CORDEAU.replace("3 1 2 1 2", "3 1 1 2"), "line 5: this customer lists only some of the 2 depots"),
        (CORDEAU.replace("3 1 2 1 2", "3 2 2 1 2"), "line 5: this customer has 2 visits"),
    ],
)
def test_refusals(file, text, message):
    with pytest.raises(InputError) as error:
        routebound.read(file(text))
    assert message in str(error.value)


def test_route_k_is_vehicle_ks(file, tmp_path):
    instance = routebound.convert(file(MIXED), tmp_path / "a.json")
    text = "Route #1:\nRoute #2: 2\nRoute #3:\nRoute #4: 3\nCost 67\n"
    verdict = routebound.check(tmp_path / "a.json", file(text, "a.sol"))
    assert (verdict.valid, verdict.notes, typed(verdict)) == (True, (), [("vehicle 2", 2), ("vehicle 4", 3)])
    save(verdict, tmp_path / "b.sol", instance)
    assert (tmp_path / "b.sol").read_text() == text
    counted = routebound.check(instance, file("Route #0: 2\nRoute #1: 3\n", "a.sol"))
    assert typed(counted) == [("vehicles 1, 3", 2), ("vehicle 2", 3)] and "vehicle k + 1" in counted.notes[0]


@pytest.mark.parametrize("ending", ["sol", "csv", "json"])
def test_a_plan_comes_back_as_it_was_written(file, named, tmp_path, ending):
    listed, optional = routebound.read(file(MIXED)), routebound.read(file("x,y,prize\n0,0,\n3,4,2\n"))
    for instance, routes in (
        (named, {(1,): "=big", (2,): "bike"}),
        (listed, {(2,): "vehicle 2", (3,): "vehicle 4"}),
        (listed, {(2,): "vehicle 2", (3, 4): "vehicle 2"}),  # one too many
        (optional, {}),
    ):
        verdict = routebound.check(instance, [{"customers": k, "vehicle_type": name} for k, name in routes.items()])
        save(verdict, out := tmp_path / f"plan.{ending}", instance)
        assert routebound.check(instance, out).to_dict() == verdict.to_dict()


def test_a_stop_list_shows_types_depots_and_who_is_left_out(named, tmp_path):
    save(routebound.check(named, [[1], [2]]), tmp_path / "a.csv", named)
    rows = [line.split(",")[:4] for line in (tmp_path / "a.csv").read_text().splitlines()]
    assert rows[0] == ["route", "vehicle_type", "stop", "customer"]
    assert rows[4:] == [["2", "bike", "0", "4"], ["2", "bike", "1", "2"], ["left out", "", "", "3"]]


@pytest.mark.parametrize(
    ("text", "routes"),
    [
        ("[[4, 1], [0, 2, 0]]", [("bike", 1), ("van", 2)]),
        ("[[5, 2], [1, 3, 1]]", [("bike", 1), ("van", 2)]),
        ("Route #1: 0 2 0\nRoute #2: 1\n", [("van", 2), ("van", 1)]),
        ("route,customer\n1,4\n1,1\n2,0\n2,2\n,3\n", [("bike", 1), ("van", 2)]),
        ("vehicle,customer\nBike,1\nvan,2\n", [("bike", 1), ("van", 2)]),
        ("route,vehicle type,customer\n1,BIKE,1\n1,,2\n", [("bike", 1, 2)]),
    ],
)
def test_the_depots_and_vehicles_of_other_tools_bind_the_type(named, file, text, routes):
    verdict = routebound.check(named, file(text, "plan"))
    assert verdict.valid and typed(verdict) == routes


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[[0, 1, 2, 4]]", "route 1 starts at depot 0 and ends at depot 4, and no vehicle does"),
        ("route,vehicle_type,customer\n1,van,4\n1,van,1\n", "no vehicle of its type 'van' does"),
        ("route,vehicle_type,customer\n1,van,1\n1,bike,2\n", "line 3, column 'vehicle_type': this route has the type"),
        ("route,customer\n1,1\n1,4\n1,2\n", "line 3: the depot stands in the middle"),
        ("route,customer\n1,1\n,2\n", "line 3, column 'route': the cell is empty"),
    ],
)
def test_plans_that_contradict_the_fleet(named, file, text, message):
    with pytest.raises(InputError, match=message):
        routebound.check(named, file(text, "plan"))


def test_open_routes_from_the_depot_without_the_last_customer(file):
    instance = routebound.read(file("x,y,prize\n0,0,\n3,4,\n6,8,2\n"), open_routes=True)
    assert routebound.check(instance, [[0, 1]]).objective == 7
    assert routebound.check(instance, [[1, 2, 3]]).objective == 10
