"""Stop lists and .sol files come back as the plan that was written."""

import csv
import json
import pickle
from dataclasses import asdict

import pytest
from cases import stored
from samples import STOPS

import routebound
from routebound import InputError
from routebound.run.saving import save

EXAMPLES = "city", "windows", "rush-hour", "floors", "pallets", "bikes", "stops"


@pytest.mark.parametrize("name", EXAMPLES)
def test_round_trip(tmp_path, name):
    instance = routebound.read(f"example:{name}")
    result = routebound.solve(instance, method="search", iterations=300)
    for ending in ("csv", "sol", "json"):
        result.write(tmp_path / f"plan.{ending}")
        verdict = routebound.check(instance, tmp_path / f"plan.{ending}")
        assert (verdict.valid, verdict.objective) == (True, pytest.approx(result.objective, abs=1e-5))
        kept = (
            [(r.customers, r.mixed, r.load and set(r.load), r.vehicle) for r in each.routes]
            for each in (verdict, result)
        )
        assert next(kept) == next(kept)
        assert verdict.notes == instance.notes


@pytest.mark.parametrize("name", ["windows", "city"])
def test_a_later_start_or_a_slower_edge_comes_back_from_a_sol_file(tmp_path, name):
    instance = routebound.read(f"example:{name}")
    best = routebound.solve(instance)
    best.write(tmp_path / "best.sol")
    assert "Details" not in (tmp_path / "best.sol").read_text()
    first, *others = ({"customers": list(route.customers)} for route in best.routes)
    route = best.routes[0]
    if route.edges:
        slower = set(instance.edges_between(route.customers[-1], 0)) - {route.edges[-1]}
        first["edges"] = [*route.edges[:-1], int(slower.pop())]
    else:
        first["starts"] = [*route.starts[:-1], route.starts[-1] + 0.25]
    stated = routebound.check(instance, [first, *others])
    save(stated, tmp_path / "plan.sol", instance)
    assert routebound.check(instance, tmp_path / "plan.sol").routes == stated.routes != best.routes


def test_transfers_and_reloads_come_back(tmp_path):
    bike = {"customers": [1, 3], "stops": [{"customer": 1}, {"transfer": 0}, {"customer": 3}]}
    truck = {"vehicle": "large", "customers": [2], "stops": [{"customer": 2}, {"transfer": 0}]}
    plan = {"routes": [bike, truck], "transfers": [{"place": 2, "amount": 8}]}
    result = routebound.reoptimise("example:bikes", plan, 1)
    for ending in ("csv", "sol"):
        result.write(tmp_path / f"plan.{ending}")
        verdict = routebound.check("example:bikes", tmp_path / f"plan.{ending}")
        assert (verdict.valid, verdict.objective, verdict.components["transfers"]) == (True, pytest.approx(183), 1)


def test_the_layouts(file, tmp_path):
    result = routebound.solve(
        routebound.read(file(STOPS.replace("13:00", "09:00").replace("12:00", "08:30")), speed=30)
    )
    result.write(tmp_path / "plan.sol")
    result.write(tmp_path / "plan.csv")
    assert (tmp_path / "plan.sol").read_text() == "Route #1: 1 2\nCost 10.816654\n"
    rows = list(csv.DictReader((tmp_path / "plan.csv").read_text("utf-8-sig").splitlines()))
    assert [(row["name"], row["start"], row["departure"]) for row in rows] == [
        ("Depot", "", "08:24:36"),
        ("Bäckerei Müller", "08:30", "08:35"),
        ("Café", "09:00", "09:07:30"),
        ("Depot", "", ""),
    ]
    assert "Bäckerei Müller > Café  (cost 10.82, demand 1210, back at 09:18)" in str(result)


def test_a_result_stays_plain_data():
    result = routebound.solve("example:city")
    assert json.loads(json.dumps(asdict(result)))["routes"][0]["names"] == list(result.routes[0].names)
    assert pickle.loads(pickle.dumps(result)).to_dict() == result.to_dict()


def test_a_stop_list_follows_the_names_when_the_table_is_sorted(file, tmp_path):
    result = routebound.solve(file(STOPS))
    result.write(tmp_path / "plan.csv")
    header, depot, bakery, cafe = STOPS.splitlines(keepends=True)
    swapped = file("".join([header, cafe, depot, bakery]), "sorted.csv")
    assert routebound.check(swapped, tmp_path / "plan.csv").routes[0].names == result.routes[0].names
    with pytest.raises(InputError, match="were its stops sorted"):
        routebound.check(swapped, result)


@pytest.mark.parametrize(
    ("text", "routes"),
    [
        ("Van;Customer\nred;hotel\nblue;Bakery\nred;Clinic\n", [(4, 2), (1,)]),
        ("route,stop,customer\n10,1,3\n2,2,1\n2,1,2\n", [(2, 1), (3,)]),
        ("route,stop\n1,Depot\n1,School\n1,Depot\n", [(3,)]),
        ("Route,Stop\nAnn,Hotel\nAnn,School\n", [(4, 3)]),
        ("name,x,route\nDepot,0,\nHotel,1,North\n", [(4,)]),
        ("route,stop number,name\n1,2,Hotel\n1,1,School\n", [(3, 4)]),
        ("route,seq,stop\n1,2,Hotel\n1,1,School\n", [(3, 4)]),
        ("vehicle,driver,trip,name\n1,Ann,1,Hotel\n1,Ann,2,School\n", [(4,), (3,)]),
        ("Route #1: 3, 1\n", [(3, 1)]),
        ('{"Routes": [{"Customers": ["Hotel", 2.0]}]}', [(4, 2)]),
    ],
)
def test_plans_typed_by_people(file, text, routes):
    assert [route.customers for route in routebound.check("example:city", file(text)).routes] == routes


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("route,name\n1,Hotle\n", "line 2, column 'name': no stop is called 'Hotle'; the nearest is 'Hotel'"),
        ("route,customer,name\n1,4,Hostel\n", "line 2, column 'name': no stop is called 'Hostel'"),
        ("route,name\n1,Hotel\n1,Depot\n1,School\n", "line 3: the depot stands in the middle of a route"),
        ("route,stop,name\n1,1,Hotel\n1,1,School\n", "line 3, column 'stop': route 1 has two stops numbered 1"),
    ],
)
def test_bad_stop_lists(file, text, message):
    with pytest.raises(InputError, match=message):
        routebound.check("example:city", file(text))


WITH_IDS = "id,name,x,y\n100,Depot,0,0\n3,Coop,10,0\n1,Coop,0,10\n2,Müller,11,1\n9,007,1,11\n"


@pytest.mark.parametrize(
    ("text", "outcome"),
    [
        ("route,id\nE,3\nE,2\nE,1\n", (1, 3, 2)),
        ("route,node number\nE,3\nE,2\nE,1\n", (3, 2, 1)),
        ("route,customer\nE,3\nE,9.0\n", (1, 4)),
        ("route,name,id\nE,Coop,1\nE,M?ller,2\nE,7,9\n", (2, 3, 4)),
        ("route,customer\nE,3\nE,2\n", "line 2, column 'customer': this is the id of one stop and the number of"),
        ("route,id\nE,4\n", "line 2, column 'id': no stop has the id '4'"),
        ("route,name\nE,Coop\n", "2 stops are called 'Coop'"),
        ("route,name,id\nE,Migros,2\n", "no stop is called 'Migros'"),
    ],
)
def test_plans_by_the_users_own_ids(file, text, outcome):
    stops, plan = file(WITH_IDS), file(text, "plan.csv")
    if isinstance(outcome, str):
        with pytest.raises(InputError, match=outcome):
            routebound.check(stops, plan)
    else:
        assert routebound.check(stops, plan).routes[0].customers == outcome


def test_ids_tell_namesakes_apart_through_json_and_sorting(file, tmp_path):
    result = routebound.solve(instance := routebound.convert(file(WITH_IDS), tmp_path / "a.json"))
    assert routebound.read(tmp_path / "a.json").nodes == instance.nodes
    result.write(tmp_path / "plan.csv")
    header, *rows = WITH_IDS.splitlines(keepends=True)
    verdict = routebound.check(file("".join([header, *rows[::-1]]), "sorted.csv"), tmp_path / "plan.csv")
    assert (verdict.valid, verdict.objective) == (True, pytest.approx(result.objective))


def test_namesakes_without_ids_of_their_own_come_back(file, tmp_path):
    stops = file("id,name,x,y\n,Depot,0,0\n7,Aldi,1,0\n7,Aldi,5,5\n,Aldi,0,9\n")
    (result := routebound.solve(stops)).write(tmp_path / "plan.csv")
    assert routebound.check(stops, tmp_path / "plan.csv").routes == result.routes


def test_a_front_and_a_sweep_as_tables(tmp_path):
    (front := routebound.front("example:rush-hour")).write(tmp_path / "front.csv")
    measures = routebound.compare({"file": tmp_path / "front.csv", "own": front}).measures
    assert measures["file"] == measures["own"]
    routebound.sweep("example:windows", [0, 1000], cost="vehicle").write(tmp_path / "sweep.csv")
    rows = list(csv.DictReader((tmp_path / "sweep.csv").read_text().splitlines()))
    assert [(row["costs.vehicle"], row["status"]) for row in rows] == [("0.0", "optimal"), ("1000.0", "optimal")]


@pytest.mark.parametrize(
    ("name", "digest"),
    [("multigraph-4", "746237fef143ed60"), ("pallets-6", "0fa790351e4d6908"), ("loading-6", "6a9e1d3d1cb485af")],
)
def test_digests_never_change(name, digest):
    """Stored results would lose their proofs in reports."""
    assert routebound.read(stored(name)).digest == digest
