"""A start that was made before the stops changed."""

import json
import random
from dataclasses import replace
from functools import partial

import fleets
import own_rules
import pytest
from cases import load
from hypothesis import given
from hypothesis import strategies as st

import routebound
from routebound import InputError
from routebound.models.deadline import Deadline
from routebound.problems.starting import adapted_start
from routebound.problems.table import PROBLEMS

MILL, DAIRY, FARM = ("Mill", 12, 5, 4), ("Dairy", 16, 12, 3), ("Farm", -10, 10, 5)
ORCHARD, SCHOOL = ("Orchard", -9, 12, 5), ("School", -4, -3, 2)


def day(*stops, **options):
    rows = [("name", "x", "y", "demand"), ("Depot", 0, 0, 0), *stops]
    return routebound.read(rows, **{"capacity": 10} | options)


def named(instance):
    nodes = (replace(node, name=f"Stop {number}") for number, node in enumerate(instance.nodes))
    return replace(instance, nodes=tuple(nodes))


def only(instance, customers):
    if instance.problem == "lfvrptw":
        data = instance.to_dict()
        return load(data | {"nodes": [data["nodes"][node] for node in (0, *customers)]})
    return instance.part(customers, instance.fleet.vehicles)


def adapt(instance, start, **options):
    """The names on each route of the adapted start, which must be valid, and its note."""
    plan, notes = adapted_start(instance, start, Deadline())
    verdict = routebound.check(instance, plan.routes, **options)
    assert verdict.valid
    return {frozenset(map(instance.names.name_of, route.customers)) for route in verdict.routes}, " ".join(notes)


def sets(*routes):
    return {frozenset(route.split()) for route in routes}


def steps(*jobs):
    return {"steps": [{"type": "job", "id": number, "description": name} for number, name in jobs]}


MORNINGS = {
    "list.csv": "route,name\n1,Mill\n1,Dairy\n2,Farm\n2,School\n",
    "numbered.csv": "route,customer,name\n1,4,Mill\n1,3,Dairy\n2,5,Farm\n2,1,School\n",
    "names.json": '{"routes": [["Mill", "Dairy"], ["Depot", "Farm", "School", "Depot"]]}',
    "result.json": json.dumps(
        {
            "routes": [
                {"customers": [4, 3], "names": ["Mill", "Dairy"], "starts": [13, 99]},
                {"customers": [2, 1], "names": ["Farm", "School"]},
            ]
        }
    ),
    "same-numbers.json": json.dumps(
        {
            "routes": [
                {"customers": [1, 2], "names": ["Mill", "Dairy"]},
                {"customers": [3, 4], "names": ["Farm", "School"]},
            ]
        }
    ),
    "vroom.json": json.dumps({"routes": [steps((4, "Mill"), (3, "Dairy")), steps((2, "Farm"), (1, "School"))]}),
}


@pytest.mark.parametrize("name", MORNINGS)
def test_a_start_loses_the_stop_that_is_gone_and_gains_the_new_one(file, name):
    routes, note = adapt(day(MILL, DAIRY, ORCHARD, SCHOOL), file(MORNINGS[name], name))
    assert routes == sets("Mill Dairy", "Orchard School")
    assert "dropped 1 stop that the instance no longer has (Farm); inserted 1 stop that it lacked (Orchard)" in note


@pytest.mark.parametrize("method", ["auto", "search", "milp", "decompose"])
def test_every_method_takes_such_a_start(file, method):
    result = routebound.solve(
        day(MILL, DAIRY, ORCHARD, SCHOOL), method=method, start=file(MORNINGS["list.csv"]), iterations=50
    )
    assert result.objective == pytest.approx(76.873646)
    assert any("(Farm)" in note and "(Orchard)" in note for note in result.notes)


def test_a_front_takes_such_a_start():
    instance = named(routebound.generate("td-bo-vrptw", customers=3))
    front = routebound.front(instance, start=[["Stop 1", "Gone"], ["Stop 3"]])
    assert front.complete and any("(Gone)" in note and "(Stop 2)" in note for note in front.notes)


def test_only_a_start_is_adapted(file, tmp_path):
    instance, morning = day(MILL, DAIRY, ORCHARD, SCHOOL), file(MORNINGS["list.csv"])
    for verb in (routebound.check, routebound.gap, partial(routebound.reoptimise, route=1)):
        with pytest.raises(InputError, match="no stop is called 'Farm'"):
            verb(instance, morning)
    with pytest.raises(InputError, match="no stop is called 'Farm'"):
        routebound.report(instance, morning, tmp_path / "plan.html")


def test_export_and_pulp_say_what_they_did_to_a_start(file, tmp_path):
    instance, morning = day(MILL, DAIRY, ORCHARD, SCHOOL), file(MORNINGS["list.csv"])
    files = routebound.export(instance, tmp_path / "model.lp", start_for="cbc", start=morning)
    assert files.start.exists() and "(Farm)" in str(files) and "a plan of cost 76.873646" in str(files)
    with pytest.warns(UserWarning, match=r"\(Farm\)"):
        problem = routebound.to_pulp(routebound.build_model(instance), start=morning)
    assert problem.objective.value() == pytest.approx(76.873646)


def test_stops_are_matched_by_id_where_they_have_no_names(file):
    nodes = [
        {"x": 0, "y": 0},
        *({"id": code, "x": x, "y": 1, "demand": 1} for code, x in [("c", -9), ("a", 8), ("d", 9)]),
    ]
    instance = load({"problem": "vrptw", "nodes": nodes, "fleet": {"capacity": 2}})
    routes, note = adapt(instance, file("route,customer,id,name\n1,1,a,1\n2,2,b,2\n2,3,c,3\n"))
    assert routes == sets("1", "2 3") and "no longer has (b)" in note


def test_two_stops_of_one_name_are_both_kept_when_their_numbers_shift(tmp_path):
    twins = ("Shop", 12, 5, 4), ("Shop", 13, 5, 4)
    morning = routebound.solve(day(FARM, SCHOOL, *twins))
    for name in ("plan.json", "plan.csv"):
        morning.write(tmp_path / name)
        note = adapt(day(*twins, SCHOOL), tmp_path / name)[1]
        assert "Shop" not in note and "(Farm)" in note and "inserted" not in note
        note = adapt(day(FARM, SCHOOL, twins[1]), tmp_path / name)[1]
        assert note == "the start was adapted: dropped 1 stop that the instance no longer has (Shop)"


def test_names_that_are_numbers_are_still_names(tmp_path):
    stops = [(str(number), x, y, demand) for number, (_, x, y, demand) in enumerate([MILL, DAIRY, FARM, SCHOOL], 1)]
    morning = routebound.solve(day(*stops))
    for name in ("plan.json", "plan.csv"):
        morning.write(tmp_path / name)
        routes, note = adapt(day(*stops[1:3]), tmp_path / name)
        assert routes == sets("2", "3") and ("(1, 4)" in note or "(4, 1)" in note)


def test_a_transfer_goes_with_the_stop_at_which_it_was(tmp_path):
    instance = named(routebound.read("example:bikes"))
    morning = routebound.solve(instance, method="search", iterations=300)
    place = morning.transfers[0]["place"]
    for name in ("plan.json", "plan.csv"):
        morning.write(tmp_path / name)
        note = adapt(only(instance, [c for c in instance.customers if c != place]), tmp_path / name)[1]
        assert f"dropped 1 stop that the instance no longer has (Stop {place})" in note


def test_a_grown_order_is_moved_off_its_route(file):
    routes, note = adapt(day(MILL, ("Dairy", 16, 12, 9), FARM, SCHOOL, vehicles=3), file(MORNINGS["list.csv"]))
    assert frozenset(["Dairy"]) in routes and "found a new place for 1 stop that no longer fitted (Mill)" in note


def test_others_make_room_where_the_fleet_is_full(file):
    instance = day(MILL, DAIRY, FARM, SCHOOL, ("Quarry", 1, 1, 6), vehicles=2)
    assert adapt(instance, file(MORNINGS["list.csv"]))[0] == sets("Mill Quarry", "Dairy Farm School")


def test_a_route_goes_with_its_vehicle(file):
    routes, note = adapt(day(MILL, DAIRY, FARM, SCHOOL, vehicles=1, capacity=20), file(MORNINGS["list.csv"]))
    assert routes == sets("Mill Dairy Farm School") and "found a new place for 2 stops" in note


def test_a_start_that_cannot_be_mended_is_set_aside_and_the_run_goes_on(file):
    instance = day(MILL, DAIRY, FARM, SCHOOL, ("Quarry", 1, 1, 7), ("Pit", 2, 2, 7), ("Dump", 3, 3, 2), vehicles=3)
    assert adapted_start(instance, file(MORNINGS["list.csv"]), Deadline()) == (
        None,
        ("the start no longer fits, and no valid plan was found near it, so it is not used",),
    )
    assert routebound.solve(instance, start=file(MORNINGS["list.csv"])).status == "infeasible"


def test_accept_holds_for_the_new_stops(file):
    def accept(route):
        return not {"Orchard", "School"} <= set(route.names)

    result = routebound.solve(day(MILL, DAIRY, ORCHARD, SCHOOL), start=file(MORNINGS["list.csv"]), accept=accept)
    assert result.status == "optimal" and all(map(accept, result.routes))


@pytest.mark.parametrize(
    ("start", "message"),
    [
        (
            [["Mill", "Bank"], ["Inn", "Forge"]],
            "belongs to another instance: stops has 1 of its 4 stops, and lacks Bank",
        ),
        ([{"customers": [1, 2, 3, 4], "names": list("ABCD")}], "belongs to another instance: stops has 0 of its 4"),
        ([[1, 2], [3, 4, 4]], "not a valid plan: route 2: customer 4 .* is already served"),
        ([[1, 2, 3]], "not a valid plan: route 1: carries 12"),
        ([[1, 2]], "not a valid plan: customer 3 .* is not served"),
        ([[1, 2], [3, 4], [5, 6, 7, 8, 9]], "not a valid plan: route 3: there is no customer 5"),
        ([], "not a valid plan: customer 1 .* is not served"),
    ],
)
def test_a_start_of_another_instance_is_refused(start, message):
    with pytest.raises(InputError, match=message):
        routebound.solve(day(MILL, DAIRY, ORCHARD, SCHOOL), start=start)


def test_numbers_alone_will_do_if_their_routes_still_hold():
    routes, note = adapt(day(MILL, DAIRY, ORCHARD, SCHOOL), [[1, 2], [3]])
    assert routes == sets("Mill Dairy", "Orchard School") and "each number was taken to mean the same stop" in note


@pytest.mark.parametrize("problem", PROBLEMS)
def test_every_problem_adapts_its_own_results_and_stop_lists(problem, tmp_path):
    whole = named(routebound.generate(problem, customers=10))
    morning = routebound.solve(only(whole, range(1, 9)), method="search", iterations=200)
    noon = only(whole, [10, 8, 7, 9, 6, 4, 3, 2])
    for name in ("plan.json", "plan.csv"):
        morning.write(tmp_path / name)
        note = adapt(noon, tmp_path / name)[1]
        assert "dropped 2 stops" in note and "inserted 2 stops that it lacked (Stop 10, Stop 9)" in note
        assert adapt(only(whole, range(8, 0, -1)), tmp_path / name)[0] == {frozenset(r.names) for r in morning.routes}


@pytest.mark.parametrize("problem", fleets.MIXED)
@given(st.integers(0, 10**6))
def test_a_start_is_mended_whenever_the_search_finds_a_plan(problem, seed):
    rng, data = random.Random(seed), fleets.random_fleet(problem, seed, 6)
    data = own_rules.with_groups(data, rng) if seed % 3 == 0 else data
    instance = named(load(data))
    names = [instance.names.name_of(customer) for customer in instance.customers]
    rng.shuffle(names)
    cut = rng.randint(0, len(names))
    start = [[*names[1:cut], "Gone"], names[max(cut, 1) :]]
    if len(names) < 2 or not routebound.solve(instance, method="search", iterations=100).objectives:
        return
    assert "(Gone)" in adapt(instance, start)[1]
