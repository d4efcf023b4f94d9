import json
import os

import pytest
from cases import EXACT, load, seeds, stored
from hypothesis import given
from samples import SOLOMON, VRPLIB

import routebound
from routebound import InputError
from routebound.instances.text.writing import write_text

pytestmark = pytest.mark.usefixtures("messages_with_flags")


def explicit(layout, weights, depot=1):
    demands = "".join(f"{node} {0 if node == depot else node}\n" for node in (1, 2, 3))
    head = f"DIMENSION: 3\nCAPACITY: 9\nVEHICLES: 2\nEDGE_WEIGHT_TYPE: EXPLICIT\nEDGE_WEIGHT_FORMAT: {layout}\n"
    return f"{head}EDGE_WEIGHT_SECTION\n{weights}\nDEMAND_SECTION\n{demands}DEPOT_SECTION\n{depot}\nEOF\n"


def test_solomon(file):
    instance = routebound.read(file(SOLOMON))
    assert (instance.name, instance.rounding, instance.fleet.vehicles) == ("TINY", "dimacs", 3)
    assert (instance.nodes[1].window, instance.nodes[1].service, instance.distances[0, 1]) == ((5, 50), 10, 2.8)


def test_solomon_columns_go_by_their_header(file):
    head = "TINY\nVEHICLE\nCAPACITY NUMBER\n20 3\nCUSTOMER\n"
    header = "DEMAND  CUST NO.  YCOORD.  XCOORD.  SERVICE TIME  DUE DATE  READY TIME\n"
    instance = routebound.read(file(f"{head}{header}0 0 0 0 0 100 0\n10 1 2 2 10 50 5\n7 2 4.5 0 10 60 0\n"))
    assert instance.to_dict() == routebound.read(file(SOLOMON)).to_dict()


def test_vrplib_rounds_halves_up_and_leaves_the_fleet_free(file):
    instance = routebound.read(file(VRPLIB))
    assert (instance.rounding, instance.fleet.vehicles, instance.distances[0].tolist()) == ("nearest", None, [0, 3, 5])


def test_vrplib_with_windows(file):
    text = VRPLIB.replace("DEPOT_SECTION", "SERVICE_TIME : 4\nTIME_WINDOW_SECTION\n1 0 90\n3 1 2\n2 5 9\nDEPOT_SECTION")
    nodes = routebound.read(file(text)).nodes
    assert [(node.window, node.service) for node in nodes] == [((0, 90), 0), ((5, 9), 4), ((1, 2), 4)]


@pytest.mark.parametrize(("rounding", "length"), [("exact", 8**0.5), ("nearest", 3), ("truncate", 2), ("dimacs", 2.8)])
def test_options_replace_what_the_file_says(file, rounding, length):
    instance = routebound.read(file(SOLOMON), rounding=rounding, vehicles=1)
    assert (instance.distances[0, 1], instance.fleet.vehicles) == (length, 1)


@pytest.mark.parametrize(
    ("layout", "weights"),
    [
        ("LOWER_ROW", "1 2\n3"),
        ("UPPER_ROW", "1\n2 3"),
        ("LOWER_DIAG_ROW", "0 1 0 2 3 0"),
        ("UPPER_DIAG_ROW", "0 1 2 0 3 0"),
        ("FULL_MATRIX", "999 1 2 1\n999 3 2 3 999"),
    ],
)
def test_explicit_matrices(file, layout, weights):
    assert routebound.read(file(explicit(layout, weights))).distances.tolist() == [[0, 1, 2], [1, 0, 3], [2, 3, 0]]


def test_a_depot_that_comes_last_moves_to_the_front(file):
    instance = routebound.read(file(explicit("FULL_MATRIX", "0 1 2 3 0 4 5 6.5 0", depot=3)))
    assert instance.distances.tolist() == [[0, 5, 6.5], [2, 0, 1], [4, 3, 0]]
    assert (instance.demand.tolist(), instance.fleet.vehicles) == ([0, 1, 2], 2)


@pytest.mark.parametrize("text", [SOLOMON, VRPLIB, explicit("LOWER_ROW", "1 2 3")], ids=["solomon", "vrplib", "matrix"])
def test_convert_keeps_everything(file, tmp_path, text):
    original = routebound.convert(file(text), tmp_path / "out.json")
    again = routebound.read(tmp_path / "out.json")
    assert (again.nodes, again.fleet, again.rounding) == (original.nodes, original.fleet, original.rounding)
    assert (again.distances == original.distances).all()


@pytest.mark.parametrize("problem", EXACT)
@given(seeds)
def test_json_round_trip(problem, seed):
    instance = load(EXACT[problem](seed))
    again = load(
        json.loads(json.dumps(instance.to_dict())) | {"weights": (instance.weights[1:] and instance.weights) or None}
    )
    assert (again.nodes, again.fleet, again.to_dict()) == (instance.nodes, instance.fleet, instance.to_dict())
    assert (again.least_leg_costs == instance.least_leg_costs).all()


def multigraph(old, new):
    text = stored("multigraph-4").read_text()
    assert old in text
    return text.replace(old, new, 1)


BAD_INSTANCES = [
    ("", "the file is empty"),
    ("hello", "not an instance in a known format"),
    (b"PK\x03\x04\0\0", "this workbook is damaged"),
    (b"\x89PNG\0\0\0\x01\x02", "not a text file"),
    ('{"problem": "vrptw", "nodes": [', "line 1, column 32: not valid JSON: the file ends too early"),
    ("[" * 100_000, "nested too deeply"),
    ('{"routes": []}', "this is a plan"),
    ('{"nodes": []}', "the key 'problem' is missing"),
    ('{"problem": ["vrptw"]}', "choose from tdvrpm, td-bo-vrptw, vrptw"),
    ('{"problem": "vrptw", "nodes": [{"x": 0, "y": 0}, {}]}', "nodes[1]: needs 'x' and 'y'"),
    ('{"problem": "vrptw", "nodes": [{}, {}], "distances": [[0, 1], [1]]}', "distances[1]: 1 entries for 2 nodes"),
    (multigraph('"version": 1', '"version": 2'), "reads format version 1, not 2"),
    (multigraph('"demand": 49', '"demnad": 49'), "nodes[2]: unknown key 'demnad'; the nearest known one is 'demand'"),
    (multigraph('"length": 38', '"lenght": 38'), "edges[0]: unknown key 'lenght'; the nearest known one is 'length'"),
    (multigraph('"capacity"', '"capacty"'), "fleet: unknown key 'capacty'; the nearest known one is 'capacity'"),
    (multigraph('"demand": 49', '"demand": 49, "demand": 4'), "'demand' is given twice"),
    (multigraph('"demand": 49', '"demand": NaN'), "nodes[2].demand: should be a finite number"),
    (multigraph('"demand": 49', '"demand": -1'), "nodes[2].demand: should be greater than or equal to 0"),
    (multigraph('"demand": 49', '"demand": "49"'), "nodes[2].demand: should be a number, not '49'"),
    (multigraph("{},", '{"demand": 1},'), "the depot can have no demand"),
    (multigraph("[5.0, 6.5, 4.3]", "[5.0, 0, 4.3]"), "edges[0].speeds[1]: should be greater than 0"),
    (multigraph("[5.0, 6.5, 4.3]", "[5.0]"), "edges[0].speeds: 1 speed for 3 periods"),
    (multigraph('"to": 1', '"to": 9'), "edges[0].to: there is no node 9"),
    (multigraph("[0, 25, 50]", "[0, 25, 25]"), "periods[2]: 25 does not come after 25"),
    (SOLOMON.replace("5     50", "55     50"), "line 11: window: the window closes at 50, before it opens at 55"),
    (SOLOMON.replace("4.5", "4,500"), "line 12: the comma in '4,500' may mark decimals or thousands"),
    (SOLOMON.replace("4.5", "nan"), "line 12: expected a finite number, found 'nan'"),
    (VRPLIB.replace("3 0 4.5", "3 0 inf"), "line 9: expected a finite number, found 'inf'"),
    (VRPLIB.replace("CVRP", "VRPTW").partition("DEPOT")[0], "the file ends too early"),
    ('{"problem": "vrptw", "nodes": [{"x": 1e999}]}', "nodes[0].x: should be a finite number"),
    ('{"problem": "vrptw", "nodes": [{"x": 1,5}]}', "a number needs a decimal point"),
    ('{"problem": "vrptw", "nodes": [{},]}', "a comma stands after the last entry"),
    ('{"problem": "vrptw", "nodes": [{"name": "Bak', "the file ends too early"),
    ('{"problem": "vrptw", "Problem": "tsptw"}', "'problem' is given twice"),
    ('{"problem": "vrptw", "nodes": [{"x": 0, "X": 1}]}', "unknown key 'X'"),
    ('{"problem": "vrptw", "nodes": [{}], "deep": ' + "[" * 100 + "]" * 100 + "}", "the limit is 100 levels"),
    ('{"problem": "vrptw", "nodes": [' + "{}," * 5001 + "{}]}", "nodes: 5,001 customers; the limit is 5,000"),
    ("9000\n0 1 2", "line 1: 8,999 customers; the limit is 5,000"),
    (multigraph("[0, 25, 50]", str(list(range(20_001)))), "periods: 20,001 entries; the limit is 20,000"),
    (SOLOMON.encode("utf-16")[:-1], "the file ends in the middle of a letter"),
    (b"\xd0\xcf\x11\xe0", "an old .xls workbook"),
    (SOLOMON.replace("SERVICE TIME", "PRIZE"), "line 8: the column 'PRIZE' is not known"),
    (SOLOMON.replace("YCOORD", "XCOORD"), "line 8: a column is missing or given twice"),
    (SOLOMON[:-8], "line 12: expected 7 values"),
    (VRPLIB.replace("2 10", "2 -10"), "line 12: demand: should be greater than or equal to 0"),
    (VRPLIB.replace("3 7\n", ""), "line 10: DEMAND_SECTION has no row for node 3"),
    (VRPLIB.replace("CAPACITY", "MAX_RELOADS : 9\nCAPACITY"), "line 5: MAX_RELOADS is not supported"),
    (VRPLIB.replace("EUC_2D", "XRAY1"), "line 4: EDGE_WEIGHT_TYPE 'XRAY1' is not supported"),
    (explicit("LOWER_ROW", "1 2"), "needs 3 values, found 2"),
]


@pytest.mark.parametrize(("content", "message"), BAD_INSTANCES, ids=[message for _, message in BAD_INSTANCES])
def test_bad_input_names_the_file_the_place_and_the_cause(file, content, message):
    path = file(content)
    with pytest.raises(InputError) as error:
        routebound.read(path)
    assert str(error.value).startswith(f"{path}: ")
    assert message in str(error.value)


def test_a_huge_file_is_refused_unread(file):
    with (path := file("")).open("wb") as sparse:
        sparse.truncate(2 * 10**9 + 1)
    with pytest.raises(InputError, match="more than 2,000 MB"):
        routebound.read(path)


def test_options_set_any_key(file):
    instance = routebound.read(file(SOLOMON), capacity=11, vehicle_cost=7, settings={"costs.distance": 2, "speed": 4})
    assert (instance.fleet.capacity, instance.durations[0, 2]) == (11, 4.5 / 4)
    assert routebound.check(instance, [[1], [2]]).objective == pytest.approx(2 * 7 + 2 * 2 * (2.8 + 4.5))
    with pytest.raises(InputError, match="--capacity: should be greater than 0"):
        routebound.read(file(SOLOMON), capacity=-1)
    with pytest.raises(InputError, match="--speed is for a table of stops, and this is a Solomon file"):
        routebound.read(file(SOLOMON), speed=30)


def test_a_file_is_not_read_as_a_problem_that_it_cannot_be(file):
    with pytest.raises(InputError, match="cannot be read as tdvrpm"):
        routebound.read(file(SOLOMON), problem="tdvrpm")


def test_solomon_takes_the_papers_setting_as_the_problem_with_soft_windows(file):
    data = routebound.read(file(SOLOMON), problem="td-bo-vrptw").to_dict()
    assert (data["periods"], data["speeds"]) == ([0, 20, 40, 60, 80], [1, 1.6, 1.05, 1.6, 1])
    assert (data["costs"], "rounding" in data) == ({"distance": 0.5, "vehicle": 50, "early": 0.5, "late": 5}, False)
    with pytest.raises(InputError, match="depot needs a time window"):
        routebound.read(file(VRPLIB), problem="td-bo-vrptw")


def test_sol_files_and_their_stated_cost(file):
    instance = routebound.read(file(VRPLIB))
    assert routebound.check(instance, file("Route #1: 1 2 \r\nCost 11\r\n", "a.sol")).notes == ()
    verdict = routebound.check(instance, file("Route #1: 1\nRoute #2: 2\nCost 11\n", "b.sol"))
    assert verdict.valid
    assert verdict.notes == ("the plan states a cost of 11, but its routes cost 16",)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("Route #1: 1 x", "line 1: expected a number, found 'x'"),
        ("Route #1: 1\n2", "line 2: expected 'Route #k"),
        ("Cost 3", "not a plan"),
        ('{"plan": []}', "the key 'routes' is missing"),
        ('{"routes": [[1, 1.5]]}', r"routes\[0\].customers\[1\]: should be a whole number"),
    ],
)
def test_bad_plans(file, content, message):
    with pytest.raises(InputError, match=message):
        routebound.check("example:city", file(content))


def test_a_failed_write_leaves_the_old_file_whole(file, tmp_path):
    path = file("old")
    with pytest.raises(UnicodeEncodeError):
        write_text(path, "new \ud800")
    assert (path.read_text(), os.listdir(tmp_path)) == ("old", [path.name])
