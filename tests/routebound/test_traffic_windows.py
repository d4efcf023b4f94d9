"""`tdvrpm` with windows and a free departure: each method alone against exhaustive search."""

from itertools import permutations

import fleets
import highspy
import pytest
from cases import load, random_tdvrptw, seeds
from claims import assert_honest, assert_proved, assert_tree_is_right
from hypothesis import given, settings
from pyomo.core import Constraint
from samples import dabia

import routebound
from routebound import InputError
from routebound.heuristics.problems.tdvrpm.rule import rule_for
from routebound.kernels.driving import driven
from routebound.models.formulations.columns import Columns
from routebound.proofs.labelling.pricing_setup import PricingSetup

plenty = settings(max_examples=max(60, settings().max_examples))


def case(seed, most=5):
    """A third have a fleet's rules too."""
    return random_tdvrptw(seed, most) if seed % 3 else fleets.random_fleet("tdvrpm", seed, most, waits=True)


@plenty
@given(seeds)
def test_the_checker_and_the_rule_find_each_routes_best_departure_and_edges(seed):
    data = case(seed, 4)
    instance = load(data)
    routes = [route for size in range(1, 5) for route in permutations(instance.customers, size)]
    for own, view in zip(fleets.types_of(data), instance.by_type, strict=True):
        rule = rule_for(view)
        if not view.max_vehicles:
            continue
        for route, cost in zip(routes, driven(rule, Columns.of(routes)).costs, strict=True):
            verdict = routebound.check(instance, [{"customers": route, "vehicle_type": view.vehicle.name}])
            faults = {fault.kind for fault in verdict.violations if fault.route is not None}
            if best := fleets.route_objectives(data, own, route):
                assert not faults
                assert (verdict.routes[0].cost, cost) == pytest.approx([best[0]] * 2, abs=1e-7)
            else:
                assert faults
                assert cost >= rule.network.forbidden or "capacity" in faults


@given(seeds)
def test_the_tree(seed):
    data = case(seed)
    assert_proved(routebound.solve(load(data), iterations=50), data)
    assert_tree_is_right(data, seed)


@given(seeds)
def test_the_arc_model_alone_and_from_a_start(seed):
    data = case(seed, 4)
    instance, solver = load(data), "cbc" if seed % 5 == 0 else "highs"
    assert_proved(cold := routebound.solve(instance, formulation="tight", warm_start=False, solver=solver), data)
    assert not cold.notes
    assert cold.objective is None or not routebound.solve(instance, formulation="tight", start=cold).notes


@given(seeds)
def test_the_search_finds_the_optimum(seed):
    data = case(seed)
    result, best = routebound.solve(load(data), method="search", iterations=6000), fleets.optimum(data)
    assert_honest(result, data)
    assert result.objective == (best if best is None else pytest.approx(best, abs=1e-5))


def test_the_best_departure_lies_between_the_breaks_of_the_speed():
    """The way out is quick until 40, and the way back from 60. Only leaving at 30 has both."""
    edges = [
        {"from": 0, "to": 1, "length": 40, "speeds": [4, 1, 1]},
        {"from": 1, "to": 0, "length": 40, "speeds": [1, 1, 4]},
    ]
    data = {
        "problem": "tdvrpm",
        "departure": "free",
        "periods": [0, 40, 60],
        "nodes": [{}, {"service": 20}],
        "edges": edges,
    }
    for how in ({}, {"formulation": "tight", "warm_start": False}, {"method": "search", "iterations": 9}):
        result = routebound.solve(load(data), **how)
        assert (result.objective, result.routes[0].departure) == pytest.approx((40, 30))
    assert "leaves at 30, back at 70" in str(result)
    stated = routebound.check(load(data), [{"customers": [1], "departure": 40}])
    assert (stated.valid, stated.objective) == (True, pytest.approx(70))
    fixed = routebound.check(load(data | {"departure": "fixed"}), [{"customers": [1], "departure": 30}])
    assert [fault.kind for fault in fixed.violations] == ["timing"]


def test_the_search_sees_the_end_of_a_day_of_many_periods():
    speeds = [1 + period % 2 for period in range(400)] + [9]
    edges = [{"from": i, "to": 1 - i, "length": 9.5, "speeds": speeds} for i in range(2)]
    data = {"problem": "tdvrpm", "departure": "free", "periods": list(range(401)), "nodes": [{}, {}], "edges": edges}
    assert driven(rule_for(load(data)), Columns.of([[1]])).costs == pytest.approx([19 / 9])


def test_dabias_files(file):
    instance = routebound.read(file(dabia()))
    assert (instance.name, instance.departure, len(instance.customers), instance.max_vehicles) == ("tiny", "free", 2, 2)
    result = routebound.solve(instance)
    assert (result.status, result.objective) == ("optimal", pytest.approx(10 + 5 + 20 + 5 + 15))
    assert_proved(result, {"start_time": 0, "time_cost": 1} | instance.to_dict())


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"end_depot": 2}, "end_depot: with 4 demands, this is 3"),
        ({"service_times": [0, 5, 5]}, "service_times: its length is 3"),
        ({"speed_zones": [[0, 50], [60, 150], [150, 400]]}, r"speed_zones\[1\]: it begins at 60"),
        ({"cluster_speeds": [[1, 0.5, 1]]}, r"clusters\[2\]\[1\]: 'cluster_speeds' has no row 1"),
        ({"time_windows": [[0, 400], [20, 10], [90, 260], [0, 400]]}, r"time_windows\[1\]"),
    ],
)
def test_a_bad_file_of_dabias_is_refused_with_the_place(file, changes, message):
    with pytest.raises(InputError, match=message):
        routebound.read(file(dabia(**changes)))


@pytest.fixture(scope="module")
def generated():
    instance = routebound.generate("tdvrpm", customers=5, edges=2, window=20, departure="free")
    return instance, routebound.solve(instance)


@pytest.mark.parametrize("formulation", ["tight", "routes"])
def test_an_exported_model_has_the_optimum_and_takes_its_start(generated, formulation, tmp_path):
    (instance, best), model, highs = generated, tmp_path / "model.lp", highspy.Highs()
    files = routebound.export(instance, model, formulation=formulation, start_for="highs", start=best)
    highs.silent()
    highs.readModel(str(model))
    assert highs.readSolution(str(files.start), 0) == highspy.HighsStatus.kOk
    highs.run()
    highs.writeSolution(str(tmp_path / "solution"), 0)
    result = routebound.import_solution(instance, tmp_path / "solution", model=model)
    assert (result.vehicles, result.objective) == (best.vehicles, pytest.approx(best.objective))


def test_an_exported_model_with_windows_of_no_width_survives_presolve(tmp_path):
    routebound.export(load(random_tdvrptw(155)), tmp_path / "model.lp")
    highs = highspy.Highs()
    highs.silent()
    highs.readModel(str(tmp_path / "model.lp"))
    highs.run()
    assert highs.getModelStatus() == highspy.HighsModelStatus.kOptimal


def test_a_row_may_delay_a_customer(generated):
    instance, best = generated
    model, first = routebound.build_model(instance, "tight"), best.routes[0].customers[-1]
    closes = instance.nodes[first].window[1]
    model.late = Constraint(expr=model.leave[first] >= closes + instance.nodes[first].service)
    result = routebound.solve(model, iterations=50)
    starts = {c: start for route in result.routes for c, start in zip(route.customers, route.starts, strict=True)}
    data = instance.to_dict()
    data["nodes"][first]["window"] = [closes, closes]
    assert (result.status, starts[first]) == ("optimal", pytest.approx(closes))
    assert result.objective == pytest.approx(routebound.solve(load(data)).objective, abs=1e-4)


@pytest.mark.parametrize("suffix", [".json", ".csv", ".sol"])
def test_files_keep_the_instance_and_the_cost(generated, suffix, tmp_path):
    instance, best = generated
    routebound.write(instance, tmp_path / "instance.json")
    best.write(tmp_path / f"plan{suffix}")
    verdict = routebound.check(tmp_path / "instance.json", tmp_path / f"plan{suffix}")
    assert (verdict.valid, verdict.objective) == (True, pytest.approx(best.objective))


@pytest.mark.parametrize("how", [{"formulation": "paper"}, {"method": "tabu"}], ids=str)
def test_the_papers_model_and_method_refuse_them_by_name(generated, how):
    with pytest.raises(InputError, match="has no windows, free departure"):
        routebound.solve(generated[0], **how)


def test_groups_go_back_into_a_better_plan():
    instance = routebound.generate("tdvrpm", customers=30, window=40, departure="free", types=2)
    first, better = (routebound.solve(instance, method=method, iterations=3) for method in ("search", "decompose"))
    assert better.bound <= better.objective < first.objective
    assert not better.notes


def there_and_back(periods, ways, nodes, **more):
    """One customer. `ways` are the lengths and speeds of the edges to it, and the way back takes 5."""
    edges = [{"from": 0, "to": 1, "length": length, "speeds": speeds} for length, speeds in ways]
    edges.append({"from": 1, "to": 0, "length": 5, "speeds": [1] * len(periods)})
    data = {"problem": "tdvrpm", "departure": "free", "start_time": periods[0], "periods": periods}
    return load(data | {"nodes": nodes, "edges": edges} | more)


def test_parallel_edges_that_differ_only_by_rounding():
    """They tie at every clock, and must not seem to cross at each."""
    instance = there_and_back([0, 10], [(5, [3, 1]), (5.5, [1.1 * 3, 1.1])], [{}, {}])
    assert driven(rule_for(instance), Columns.of([[1]])).costs == pytest.approx([5 / 3 + 5])


@pytest.mark.parametrize(("begins", "spare"), [(1.7e9, 1e-4), (9e11, 0.05)])
def test_a_large_clock_does_not_see_a_change_of_speed_early(begins, spare):
    nodes = [{}, {"window": [0, begins + 100 - spare]}]
    result = routebound.solve(there_and_back([begins, begins + 100], [(100 - 1.02 * spare, [1, 10])], nodes))
    assert (result.status, result.objective) == ("optimal", pytest.approx(105, abs=0.1))


@pytest.mark.parametrize("begins", [0, 1.7e9, 9e11])
def test_rounding_a_large_clock_does_not_lose_the_best_departure(begins):
    """It arrives just in time, after a jam that magnifies any error."""
    instance = there_and_back([begins, begins + 100], [(1000, [37, 0.5])], [{}, {"window": [begins + 103] * 2}])
    verdict = routebound.check(instance, [[1]])
    assert (verdict.valid, verdict.objective) == (True, pytest.approx(998.5 / 37 + 3 + 5, abs=1e-3))


def test_a_distant_deadline_does_not_let_pricing_go_round_in_circles():
    data = routebound.generate("tdvrpm", customers=12, window=200).to_dict()
    data["nodes"] = [{"window": [0, 1e9]}, *[{"service": 5}] * 12]
    instance = load(data | {"fleet": {}})
    resources = PricingSetup(instance, rule_for(instance), routebound.check(instance, [[*range(1, 13)]]).routes)
    assert resources.ng_sets[1:, 1:].all()


@pytest.mark.parametrize("departure", ["fixed", "free"])
def test_stated_times_choose_among_edges_whose_length_is_paid(departure):
    fleet = {"fixed_cost": 0, "distance_cost": 1}
    instance = there_and_back([0], [(10, [1]), (20, [4])], [{}, {"window": [0, 50]}], fleet=fleet, departure=departure)
    late = {"fixed": 50, "free": 30}[departure]
    for stated, cost in ({"starts": [5]}, 35), ({"arrivals": [5]}, 35), ({"starts": [30]}, late):
        verdict = routebound.check(instance, [{"customers": [1]} | stated])
        assert (verdict.valid, verdict.objective) == (True, cost)
