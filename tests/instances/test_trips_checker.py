"""The checker under trips, release times, shipments, and vehicles that drive differently."""

from itertools import permutations

import pytest
from cases import load, seeds
from fleets import MIXED, random_fleet, route_objectives, types_of, with_resources
from hypothesis import given, settings
from reloads import with_new_rules

import routebound
from routebound.instances.core.checker import check_plan
from routebound.instances.core.plan import Plan, Route


def random_case(problem, seed):
    data = random_fleet(problem, seed)
    return with_new_rules(with_resources(data, seed) if seed % 3 == 0 else data, seed)


@pytest.mark.parametrize("problem", MIXED)
@settings(max_examples=2 * settings().max_examples)
@given(seed=seeds)
def test_a_route_costs_what_its_best_trips_and_end_do(problem, seed):
    data = random_case(problem, seed)
    instance = load(data)
    assert load(instance.to_dict()).digest == instance.digest
    routes = [route for size in (1, 2, 3, 4) for route in permutations(instance.customers, size)][seed % 3 :: 3]
    for own in types_of(data):
        for customers in routes:
            verdict = check_plan(instance, Plan((Route(customers, vehicle_type=own.get("name")),)))
            expected, (route,) = route_objectives(data, own, customers), verdict.routes
            faults = [fault for fault in verdict.violations if fault.route]
            assert (expected is None) == bool(faults), (own, customers, faults)
            if expected:
                assert (route.objectives or (route.cost, 0)) == pytest.approx(expected, abs=1e-5), (own, customers)
                again = routebound.check(instance, {"routes": [route.to_dict()]})
                assert not [fault for fault in again.violations if fault.route], route
                assert again.routes[0].cost == pytest.approx(route.cost)


def line(*nodes, **keys):
    """Stops a unit apart on a line."""
    places = [{"x": number, "y": 0} | node for number, node in enumerate([{}, *nodes])]
    return routebound.read({"problem": "vrptw", "nodes": places} | keys)


TWO_TRIPS = {"fleet": {"capacity": 5, "max_trips": 2, "reload_time": 10}}
SHIPPED = {"shipments": [{"pickup": 1, "delivery": 2, "amount": 4}]}


def test_a_later_trip_waits_for_its_last_release():
    instance = line({"demand": 5, "window": [0, 1]}, {"demand": 2}, {"demand": 2, "release": 20}, **TWO_TRIPS)
    (route,) = routebound.check(instance, [{"customers": [1, 2, 3], "trips": [[1], [2, 3]]}]).routes
    assert (route.cost, route.distance, route.starts, route.return_time) == (8, 8, (1, 22, 23), 26)


@pytest.mark.parametrize(
    ("instance", "route", "message"),
    [
        (line({"demand": 5}, {"demand": 2}, **TWO_TRIPS), {}, "carries 7, 2 over the capacity of 5"),
        (line({}, {"demand": 4}, {"demand": 2}, **TWO_TRIPS), {"trips": [[1], [2, 3]]}, "carries 6 on trip 2"),
        (line({}, {}, {}, **TWO_TRIPS), {"trips": [[1], [2], [3]]}, "makes 3 trips, and max_trips is 2"),
        (line({}, {}), {"trips": [[1], [2]]}, "makes 2 trips, and max_trips is 1"),
        (line({}, {"release": 9}), {"departure": 5}, "4 before the goods for customer 2 are released"),
        (line({"window": [0, 5]}, {"release": 9}), {}, "serves customer 1 at 10"),
        (line({}, {}, **SHIPPED), {"customers": [2, 1]}, "before it picks it up"),
        (line({}, {}, **SHIPPED), {"customers": [1]}, "and does not deliver it"),
        (line({}, {}, **SHIPPED, **TWO_TRIPS), {"trips": [[1], [2]]}, "reloads with the shipment"),
        (line({}, {}, {"demand": 2}, **SHIPPED, **TWO_TRIPS), {}, "carries 6 after the pickup at customer 1"),
    ],
)
def test_each_broken_rule_is_named(instance, route, message):
    assert message in str(routebound.check(instance, [{"customers": list(instance.customers)} | route]))


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"shipments": [{"pickup": 0, "delivery": 1}]}, "node 0 is a depot"),
        ({"shipments": [{"pickup": 1, "delivery": 7}]}, "there is no node 7"),
        ({"shipments": [{"pickup": 1, "delivery": 1}]}, "each stop belongs to one shipment"),
        ({"shipments": [{"pickup": 1, "delivery": 2}]}, "prize stands on its pickup"),
        ({"costs": {"fewest_vehicles_first": True}}, "with prizes"),
        ({"fleet": {"start": None, "max_trips": 2}}, "reloads at its start depot"),
        ({"fleet": {"end": "home"}}, "the number of a depot, 'any' or null"),
        ({"fleet": {"profile": "bike"}}, "there is no profile 'bike'"),
        ({"profiles": {"bike": {"distances": [[0]]}}}, "profiles.bike.distances: 1 rows for 3 nodes"),
        ({"problem": "td-bo-vrptw", "periods": [0], "speeds": [1], **SHIPPED}, "does not take 'shipments'"),
        ({"problem": "td-bo-vrptw", "periods": [0], "speeds": [1], **TWO_TRIPS}, "does not take 'max_trips'"),
    ],
)
def test_what_cannot_be_is_refused_by_name(keys, message):
    with pytest.raises(routebound.InputError, match=message):
        line({}, {"prize": 3}, **keys)
