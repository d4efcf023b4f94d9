"""TSPLIB's weight types, layouts and tour files, and what such a file may not leave unread."""

import math
import random
from itertools import product

import pytest
from samples import VRPLIB

import routebound
from routebound import InputError

SEVEN = [(10, 10), (42, 15), (60, 48), (35, 70), (8, 52), (30, 38), (55, 25)]
MATRIX = [[0, 1, 2, 3], [1, 0, 4, 5], [2, 4, 0, 6], [3, 5, 6, 0]]


def section(name, rows):
    return f"{name}_SECTION\n" + "".join(f"{k} {' '.join(map(str, row))}\n" for k, row in enumerate(rows, 1))


def tsplib(weights="EUC_2D", points=SEVEN, kind="TSP", more=""):
    head = f"NAME : towns\nTYPE : {kind}\nDIMENSION : {len(points)}\nEDGE_WEIGHT_TYPE : {weights}\n"
    return f"{head}{section('NODE_COORD', points)}{more}EOF\n"


def explicit(layout, values, kind="TSP", more=""):
    head = f"TYPE: {kind}\nDIMENSION: 4\nEDGE_WEIGHT_TYPE: EXPLICIT\nEDGE_WEIGHT_FORMAT: {layout}\n"
    return f"{head}EDGE_WEIGHT_SECTION\n{values}\n{more}EOF\n"


def loads(size):
    return "CAPACITY: 9\n" + section("DEMAND", [[min(k, 1)] for k in range(size)])


def nint(length):
    return int(length + 0.5)


def att(a, b):
    length = math.sqrt(((a[0] - b[0]) ** 2 + (a[1] - b[1]) ** 2) / 10)
    return nint(length) + (nint(length) < length)


def geo(a, b):
    (lat, lon), (to_lat, to_lon) = ([3.141592 * (int(v) + 5 * (v - int(v)) / 3) / 180 for v in p] for p in (a, b))
    q1, q2, q3 = math.cos(lon - to_lon), math.cos(lat - to_lat), math.cos(lat + to_lat)
    return int(6378.388 * math.acos(min(1, 0.5 * ((1 + q1) * q2 - (1 - q1) * q3))) + 1)


FORMULAS = {
    **dict.fromkeys(("EUC_2D", "EUC_3D"), lambda a, b: nint(math.dist(a, b))),
    **dict.fromkeys(("MAN_2D", "MAN_3D"), lambda a, b: nint(sum(abs(p - q) for p, q in zip(a, b, strict=True)))),
    **dict.fromkeys(("MAX_2D", "MAX_3D"), lambda a, b: max(nint(abs(p - q)) for p, q in zip(a, b, strict=True))),
    "CEIL_2D": lambda a, b: math.ceil(math.dist(a, b)),
    "ATT": att,
    "GEO": geo,
}


def test_a_tsp_file_is_solved_as_one_tour(file):
    result = routebound.solve(file(tsplib()))
    assert (result.problem, result.status, result.objective, result.notes) == ("tsptw", "optimal", 197, ())


@pytest.mark.parametrize(("weights", "kind"), list(product(FORMULAS, ("TSP", "CVRP"))))
def test_each_weight_type_is_as_tsplib_defines_it(file, tmp_path, weights, kind):
    rng, axes = random.Random(1), 3 if "3D" in weights else 2
    points = [[rng.choice((-1, 1)) * (rng.randrange(80) + rng.randrange(60) / 100) for _ in range(axes)] for _ in SEVEN]
    points += [[0] * axes, [3, 4, 12][:axes], [30, 10, 0][:axes], points[2]]  # whole lengths, and two in one place
    due = [[0 if i == j else FORMULAS[weights](a, b) for j, b in enumerate(points)] for i, a in enumerate(points)]
    text = tsplib(weights, points, kind, loads(len(points)) if kind == "CVRP" else "")
    instance = routebound.convert(file(text), tmp_path / "out.json")
    assert (instance.distances.tolist(), instance.notes) == (due, ())
    assert routebound.read(tmp_path / "out.json").distances.tolist() == due


def test_another_rounding_starts_from_the_unrounded_length(file):
    assert routebound.read(file(tsplib("ATT", [(0, 0), (10, 0)])), rounding="exact").distances[0, 1] == 10**0.5


def test_geo_is_drawn_with_north_up_and_doubts_decimal_degrees(file):
    instance = routebound.read(file(tsplib("GEO", [(38.30, -20.15), (39.75, 26.0)])))
    assert (instance.coordinates, instance.nodes[0].x, instance.nodes[0].y) == ("degrees", -20.25, 38.5)
    assert instance.notes == ("line 7: GEO takes the decimals for minutes, and here they are more than 60",)


@pytest.mark.parametrize(
    ("layout", "values"),
    [
        ("FULL_MATRIX", "1e20 1 2 3 1 inf 4 5\n2 4 -1 6 3 5 6 9999.5"),
        ("UPPER_ROW", "1 2 3 4 5 6"),
        ("LOWER_COL", "1 2 3 4 5 6"),
        ("LOWER_ROW", "1 2 4 3 5 6"),
        ("UPPER_COL", "1 2 4 3 5 6"),
        ("UPPER_DIAG_ROW", "0 1 2 3 0 4 5 0 6 0"),
        ("LOWER_DIAG_COL", "0 1 2 3 0 4 5 0 6 0"),
        ("LOWER_DIAG_ROW", "0 1 0 2 4 0 3 5 6 0"),
        ("UPPER_DIAG_COL", "99 1 99 2 4 99 3 5 6 99"),
    ],
)
def test_each_layout(file, layout, values):
    for text in (explicit(layout, values, "TSP (A.~Name)"), explicit(layout, values, "CVRP", loads(4))):
        instance = routebound.read(file(text))
        assert (instance.distances.tolist(), instance.rounding) == (MATRIX, "nearest")


def test_an_atsp_keeps_its_directions_and_its_display_data(file):
    shown = section("DISPLAY_DATA", SEVEN[:4])
    instance = routebound.read(file(explicit("FULL_MATRIX", "0 1 9 9 9 0 1 9 9 9 0 1 1 9 9 0", "ATSP", shown)))
    assert [routebound.check(instance, [tour]).objective for tour in ([1, 2, 3], [3, 2, 1])] == [4, 36]
    assert [(node.x, node.y) for node in instance.nodes] == SEVEN[:4]


def test_a_tour_keeps_the_windows_that_its_file_states(file):
    instance = routebound.read(file(tsplib(kind="TSPTW", more=section("TIME_WINDOW", [(0, 500)] * 7))))
    assert (instance.problem, instance.nodes[6].window) == ("tsptw", (0, 500))


def test_values_beside_a_sections_name_count(file):
    assert routebound.read(file(tsplib(more="DEPOT_SECTION : 3\n-1\n"))).nodes[0].x == 60


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (VRPLIB.replace("CVRP", "VRPTW"), "line 2: TYPE VRPTW has windows, and there is no TIME_WINDOW_SECTION"),
        (tsplib(kind="TSPTW"), "add it, or make the TYPE TSP"),
        (VRPLIB.replace("EOF", "EDGE_WEIGHT_SECTION\n1 2 3\nEOF"), "line 17: EDGE_WEIGHT_SECTION would be ignored"),
        (tsplib(more="FIXED_EDGES_SECTION\n1 2\n-1\n"), "line 13: FIXED_EDGES_SECTION is not supported"),
        ("FIXED_EDGES_SECTION\n1 2\n-1\n" + tsplib(), "line 1: FIXED_EDGES_SECTION is not supported"),
        (tsplib() + "8 1 1\n", "line 14: '8 1 1' comes after EOF"),
        (tsplib(more=loads(7)), "line 13: CAPACITY would be ignored, since TYPE TSP carries no load"),
        (tsplib(more="VEHICLES: 2\n"), "line 13: vehicles: should be 1"),
        (tsplib(more="SERVICE_TIME: 2\n" + section("SERVICE_TIME", [[0]] * 7)), "SERVICE_TIME would be ignored"),
        (tsplib().replace("TYPE : TSP\n", ""), "add the line 'TYPE: TSP'"),
        (tsplib(kind="SOP"), "line 2: TYPE 'SOP' is not supported"),
        (tsplib("EUC_3D"), "line 6: expected node, x, y, z; found 3 values"),
        (tsplib("GEO", [(95, 0), (0, 0)]), "line 6: y: a latitude is from -90 to 90"),
        (tsplib("ATT", [(0, 0), (1e200, 0)]), "line 7: x: should be less than"),
        (tsplib(points=[(k, 0) for k in range(2002)]), "line 3: nodes: 2001 customers; the limit for one tour is 2000"),
        (explicit("UPPER_DIAG_ROW", "0 1 0 2 4 0 3 5 6 0"), "the zeros stand where LOWER_DIAG_ROW has its diagonal"),
        (explicit("UPPER_ROW", "1 2 3 inf 5 6"), "line 5: distances: tsptw takes no leg without a road"),
        ("DIMENSION: 2\nTOUR_SECTION\n1 2 -1", "this is a plan"),
    ],
    ids=lambda value: value[-30:],
)
def test_what_would_be_misread_is_refused(file, text, message):
    with pytest.raises(InputError, match=message):
        routebound.read(file(text))


@pytest.mark.parametrize("nodes", ["1 2 7 3 4 5 6 -1", "4\n5\n6\n1\n2\n7\n3\n-1\n-1", "3 4 5 6 1 2 7 3"])
@pytest.mark.parametrize(("depot", "customers"), [(1, (1, 6, 2, 3, 4, 5)), (5, (5, 1, 2, 6, 3, 4))])
def test_a_tour_file_is_a_plan_wherever_it_begins(file, nodes, depot, customers):
    plan = file(f"NAME : a.tour\nTYPE : TOUR\nDIMENSION : 7\nTOUR_SECTION\n{nodes}\nEOF\n", "a.tour")
    verdict = routebound.check(file(tsplib(more=f"DEPOT_SECTION\n{depot}\n")), plan)
    assert (verdict.valid, verdict.objective, verdict.routes[0].customers) == (True, 197, customers)


@pytest.mark.parametrize(
    ("instance", "plan", "message"),
    [
        (tsplib(), "DIMENSION: 6\nTOUR_SECTION\n1 2", "line 1: this is a tour of 6 nodes, and the instance has 7"),
        (tsplib(), "TOUR_SECTION\n0 1 2", "line 2: there is no node 0"),
        (tsplib(), "TOUR_SECTION\n1 2 -1\n2 1 -1", "line 3: a second tour"),
        (tsplib(), "TOUR_SECTION\n2 3", "does not pass the depot, node 1"),
        (VRPLIB, "TOUR_SECTION\n1 2 3", "a TOUR file is a plan for tsptw"),
    ],
    ids=lambda value: value[-12:],
)
def test_bad_tour_files(file, instance, plan, message):
    with pytest.raises(InputError, match=message):
        routebound.check(file(instance), file(plan, "a.tour"))
