"""Plans as VROOM writes them."""

import json

import pytest
from cases import load

import routebound
from routebound import InputError

PLACES = [0, 0], [12, 5], [16, 12], [-9, 12], [30, 0]
NAMES = "Depot", "Mill", "Dairy", "Orchard"


def town(names=NAMES, ids=(None,) * 4, **more):
    nodes = [{"name": name, "id": code, "x": x, "y": y} for name, code, (x, y) in zip(names, ids, PLACES, strict=False)]
    return load({"problem": "vrptw", "nodes": nodes + more.pop("nodes", []), **more})


def job(code, **more):
    return {"type": "job", "id": code, "arrival": 86400, "load": [3], **more}


def route(*steps, start=None, end=None, **more):
    return {
        "vehicle": 1,
        "cost": 9,
        "steps": [{"type": "start"} | (start or {}), *steps, {"type": "end"} | (end or {})],
        **more,
    }


def solution(*routes, unassigned=()):
    return {"code": 0, "summary": {"cost": 9}, "unassigned": list(unassigned), "routes": list(routes)}


@pytest.mark.parametrize(
    ("instance", "jobs"),
    [
        (town(), [job(3), job(1), job(2)]),
        (town(), [{"type": "job", "job": code} for code in (3, 1, 2)]),
        (town(ids=(0, 3, 1, 2)), [job(2), job(3), job(1)]),
        (town(names=("Depot", "7", "3", "1")), [job(1), job(7), job(3)]),
        (town(), [job(0, description="Orchard"), job(1, description="mill"), job(7, description="Dairy")]),
        (town(ids=(None, 11, 12, 13)), [job(13, description="Ring twice"), job(11, description="Mill"), job(12)]),
        (town(ids=("d", "a", "b", "c")), [job(1, description="c"), job(2, description="a"), job(3, description="b")]),
        (town(names=("Depot", *["Shop"] * 3), ids=(0, 5, 6, 7)), [job(k, description="Shop") for k in (7, 5, 6)]),
    ],
)
def test_a_job_is_found_by_its_description_its_id_or_its_number(instance, jobs, file):
    verdict = routebound.check(instance, file(json.dumps(solution(route(*jobs)))))
    assert verdict.valid and not verdict.notes and verdict.routes[0].customers == (3, 1, 2)


def test_a_name_counts_before_an_id_with_a_note():
    verdict = routebound.check(town(ids=range(4)), solution(route(job(1, description="Dairy"))))
    assert verdict.routes[0].customers == (2,) and "the names count" in verdict.notes[0]


def test_an_unassigned_job_is_unserved():
    verdict = routebound.check(town(), solution(route(job(1), job(2)), unassigned=[job(3)]))
    assert [(violation.kind, violation.customer) for violation in verdict.violations] == [("unserved", 3)]
    assert len(routebound.check(town(), solution(unassigned=map(job, (1, 2, 3)))).violations) == 3


def test_a_route_gets_the_type_that_it_names_or_that_its_depot_has():
    types = [{"name": "van"}, {"name": "7", "fixed_cost": 5}, {"name": "far", "start": 4, "end": 4, "fixed_cost": 9}]
    instance = town(fleet={"types": types}, nodes=[{"x": 30, "y": 0, "depot": True}])

    def type_of(*steps, **more):
        return routebound.check(instance, solution(route(*steps, **more))).routes[0].vehicle_type

    assert (type_of(job(1)), type_of(job(1), vehicle=7), type_of(job(1), description="Far")) == ("van", "7", "far")
    assert type_of(job(1, location=PLACES[1]), start={"location": PLACES[4]}) == "far"
    assert type_of(job(1, location_index=1), end={"location_index": 4}) == "far"


def test_a_route_without_an_end_says_that_its_return_is_counted():
    plan = solution({"steps": [{"type": "start"}, job(1), job(2), job(3)]})
    assert "route 1 has no end" in routebound.check(town(), plan).notes[0]
    assert routebound.check(town(fleet={"end": None}), plan).notes == ()


@pytest.mark.parametrize(
    ("plan", "message"),
    [
        (solution(route(job(1), job(2, type="pickup"))), r"routes\[0\].steps\[2\]: this is the pickup of a shipment"),
        (solution(route(job(1, type="delivery"))), "the delivery of a shipment"),
        (solution(route(job(1)), unassigned=[job(2, type="pickup")]), r"unassigned\[0\]: this is the pickup of a ship"),
        (solution(route(job(1), job(1, type="break"))), "plans no breaks"),
        (solution(route(job(1, type="reload"))), "the type 'reload' is unknown"),
        (solution(route(job(1), {"type": "end"}, job(2))), "'end' stands in the middle of a route"),
        (solution(route({"type": "job"})), "the key 'id' is missing"),
        (solution(route(job(9))), "no customer has the id '9'"),
        (solution(route(job(1)), unassigned=[job(9)]), r"unassigned\[0\]: no customer has the id '9'"),
        (solution(route(job(1, location=PLACES[1]), start={"location": [5, 5]})), "where the instance has no depot"),
        (solution({"steps": 3}), r"routes\[0\].steps: should be a list"),
        ({"code": 2, "error": "Invalid profile: car."}, "an error from VROOM, and no plan: 'Invalid profile"),
    ],
)
def test_what_cannot_be_taken_is_refused_by_name(plan, message):
    with pytest.raises(InputError, match=message):
        routebound.check(town(ids=range(4)), plan)


def test_without_ids_a_job_is_not_taken_for_another_stop():
    with pytest.raises(InputError, match="node 0 is a depot"):
        routebound.check(town(), solution(route(job(0), job(1), job(2))))
    with pytest.raises(InputError, match="no stop is called 'Farm'"):
        routebound.check(town(), solution(route(job(1, description="Mill"), job(2, description="Farm"))))
