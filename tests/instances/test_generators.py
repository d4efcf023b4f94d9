import numpy as np
import pytest
from cases import load

import routebound
from routebound.instances.core.bounds import fewest_vehicles
from routebound.instances.core.causes import why_infeasible
from routebound.instances.problems.tdvrpm.generator import SHAPES


def test_the_forty_shapes_follow_the_papers_tables():
    assert len(SHAPES) == 40
    assert (SHAPES[0], SHAPES[20], SHAPES[39]) == ((4, 2, 3, 100, 2), (6, 3, 4, 100, 3), (8, 3, 3, 200, 2))
    for number, (customers, edges, periods, capacity, vehicles) in enumerate(SHAPES, start=1):
        instance = routebound.generate("tdvrpm", shape=number)
        assert instance.edges.speeds.shape == (customers * (customers + 1) * edges, periods)
        assert (instance.fleet.capacity, fewest_vehicles(instance)) == (capacity, vehicles)
        assert 30 <= instance.lengths.min() <= instance.lengths.max() <= 110
        assert 2 <= instance.edges.speeds.min() <= instance.edges.speeds.max() <= 7


@pytest.mark.parametrize("problem", ["tdvrpm", "vrptw", "td-bo-vrptw", "tsptw", "lfvrptw"])
def test_the_seed_decides_the_instance(problem):
    first, again, other = (routebound.generate(problem, customers=33, seed=seed) for seed in (1, 1, 2))
    assert first.to_dict() == again.to_dict()
    assert first.nodes != other.nodes
    assert len(first.customers) == 33
    assert why_infeasible(first) is None


@pytest.mark.parametrize("problem", ["vrptw", "tdvrpm", "td-bo-vrptw"])
@pytest.mark.parametrize(("types", "depots"), [(3, 2), (2, 1), (1, 3)])
def test_mixed_fleets_keep_the_customers_and_have_a_plan(problem, types, depots):
    plain = routebound.generate(problem, customers=9)
    mixed = routebound.generate(problem, customers=9, types=types, depots=depots)
    assert (mixed.nodes[:10], len(mixed.customers), len(mixed.depots)) == (plain.nodes, 9, depots)
    assert {own.start for own in mixed.fleet.types} == set(mixed.depots)
    assert (
        len({own.capacity for own in mixed.fleet.types}) == len({own.fixed_cost for own in mixed.fleet.types}) == types
    )
    assert all((own.distance_cost is None) == (problem == "tdvrpm") for own in mixed.fleet.types)
    assert load(mixed.to_dict()).digest == mixed.digest
    assert why_infeasible(mixed) is None
    assert routebound.check(mixed, [{"customers": [k], "vehicle_type": "type1"} for k in mixed.customers]).valid
    assert all(np.isfinite(view.leg_lengths[:10, :10][~np.eye(10, dtype=bool)]).all() for view in mixed.by_type)


@pytest.mark.parametrize("options", [{}, {"customers": 4}])
def test_traffic_is_added_to_a_file_with_limits_and_missing_roads(options):
    plain = routebound.generate("2l-tdvrp", customers=6)
    data = plain.to_dict() | {"distances": plain.distances.tolist()}
    data["distances"][1][2] = None
    data["fleet"] |= {"end": None, "max_stops": 4}
    made = load(routebound.generate("2l-tdvrp", source=load(data), **options).to_dict())
    assert made.fleet_rules == ("open routes", "fleet.max_stops", "legs with no road")
    assert max(made.traffic.values) > 1


def test_a_source_with_rules_that_would_be_lost_is_refused():
    with pytest.raises(routebound.InputError, match="this has vehicle types"):
        routebound.generate("lfvrptw", source=routebound.generate("vrptw", depots=2))


@pytest.mark.parametrize(
    ("problem", "digest"),
    [("vrptw", "3215c65db08621b4"), ("tdvrpm", "318d75b8f5e18c18"), ("td-bo-vrptw", "7af2b33755f69eef")],
)
def test_a_seed_keeps_its_instance(problem, digest):
    assert routebound.generate(problem, customers=9, seed=3).digest == digest


@pytest.mark.parametrize(
    ("problem", "options"),
    [
        *(("vrptw", options) for options in ({"edges": 2}, {"types": 0}, {"depots": 101})),
        *(("vrptw", {"customers": 5000} | options) for options in ({"types": 3}, {"depots": 2})),
        *(("tdvrpm", options) for options in ({"shape": 41}, {"customers": 0}, {"customers": 5000})),
        ("tdvrpm", {"shape": 1, "types": 2}),
        ("tsptw", {"depots": 2}),
    ],
)
def test_bad_options_are_refused(problem, options):
    with pytest.raises(routebound.InputError):
        routebound.generate(problem, **options)


def test_days_differ_in_kind_and_each_has_a_plan():
    days = [routebound.generate("vrptw", style="day", customers=12, seed=seed) for seed in range(40)]
    for day in days:
        alone = [{"customers": [customer], "vehicle_type": "type1"} for customer in day.customers]
        assert routebound.check(day, alone).valid, day.name
    assert {len(day.fleet.types) for day in days} == {1, 2, 3, 4, 5, 6}
    assert {len(day.depots) for day in days} == {1, 2, 3}
    assert {day.customers_have_windows for day in days} == {True, False}
    assert {day.vehicle_cost > 0 for day in days} == {True, False}


def test_a_day_takes_its_types_and_depots_and_is_written_whole(tmp_path):
    day = routebound.generate("vrptw", style="day", customers=9, types=4, depots=2)
    assert (len(day.fleet.types), len(day.depots), len(day.customers)) == (4, 2, 9)
    routebound.write(day, tmp_path / "day.json")
    assert routebound.read(tmp_path / "day.json").digest == day.digest
