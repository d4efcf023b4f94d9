from collections import Counter

import pytest
from cases import load

import routebound
from routebound.heuristics.heuristic import Budget, Kit
from routebound.heuristics.search.driver import Search
from routebound.kernels.rule import rules_of
from routebound.models.deadline import Deadline
from routebound.problems.table import PROBLEMS


def day(customers, seed, **options):
    return routebound.generate("vrptw", style="day", customers=customers, seed=seed, **options)


def ring(types, **fleet):
    """Twelve stops with a demand of 1 each, close to the depot."""
    stops = [{"x": x, "y": y, "demand": 1} for x in (-2, -1, 1, 2) for y in (-1, 0, 1)]
    return load({"problem": "vrptw", "nodes": [{"x": 0, "y": 0}, *stops], "fleet": {"types": types, **fleet}})


def searched(instance, iterations, **options):
    return routebound.solve(instance, method="search", iterations=iterations, time_limit=600, **options)


def test_a_dearer_vehicle_replaces_several_cheap_ones():
    """No single step pays: the truck costs more than three vans, and a ruin cannot empty all four."""
    stops = [{"x": 1 + k % 8, "y": k // 8, "demand": 1} for k in range(64)]
    types = [{"name": "van", "max_stops": 16, "fixed_cost": 1000}, {"name": "truck", "fixed_cost": 3500}]
    instance = load({"problem": "vrptw", "nodes": [{"x": 0, "y": 0}, *stops], "fleet": {"types": types}})
    assert [route.vehicle_type for route in searched(instance, 12_000).routes] == ["truck"]


def test_a_mixed_fleet_does_with_a_vehicle_fewer_under_tight_windows():
    """Annealing alone stays with seven vehicles, at 1,125."""
    result = searched(day(80, 3), 60_000)
    assert result.vehicles == 6
    assert result.objective < 1100


def test_a_vehicle_is_given_up_with_its_prizes_if_they_do_not_pay_for_it():
    """Each stop is worth its detour, but the 25 that need a second vehicle are not worth that."""
    stops = [{"x": 1 + k % 8, "y": k // 8, "demand": 1, "prize": 30 if k % 2 else None} for k in range(64)]
    fleet = {"capacity": 39, "fixed_cost": 1000}
    instance = load({"problem": "vrptw", "nodes": [{"x": 0, "y": 0}, *stops], "fleet": fleet})
    assert searched(instance, 12_000).vehicles == 1


@pytest.mark.parametrize(
    ("van", "truck", "fleet", "expected"),
    [
        ({}, {}, {}, {"truck": 2}),
        ({}, {"vehicles": 1}, {}, {"truck": 1, "van": 2}),
        ({"vehicles": 2, "use_all": True}, {}, {}, {"truck": 1, "van": 2}),
        ({"fixed_cost": 50}, {}, {"vehicles": 3}, {"truck": 1, "van": 2}),
    ],
)
def test_trials_keep_to_the_numbers_of_vehicles(van, truck, fleet, expected):
    van = {"name": "van", "capacity": 3, "fixed_cost": 100, **van}
    truck = {"name": "truck", "capacity": 6, "fixed_cost": 150, **truck}
    result = searched(ring([van, truck], **fleet), 4000)
    assert Counter(route.vehicle_type for route in result.routes) == expected
    assert not result.notes


def test_trials_cope_with_many_types():
    types = [{"name": f"size {k}", "capacity": 2 + k % 11, "fixed_cost": 100 + k} for k in range(14)]
    assert [route.vehicle_type for route in searched(ring(types), 3000).routes] == ["size 10"]


@pytest.mark.parametrize("cut_off_at", [2500, 4000, 5500, 10_000])
def test_trials_report_only_better_plans_and_give_the_quotas_back(cut_off_at):
    instance, kernels = day(30, 3), PROBLEMS["vrptw"].kernels()
    search = Search(Kit(instance, rules_of(instance, kernels.rule), kernels.loader(instance)))
    budget, verdicts = Budget(Deadline(), 10_000, repeatable=True), []
    for plan in search.run(budget):
        verdicts += [routebound.check(instance, plan.routes)] if plan else []
        if budget.done > cut_off_at:
            budget.deadline.interrupt()
    costs = [verdict.objective for verdict in verdicts]
    assert all(verdict.valid for verdict in verdicts)
    assert costs == sorted(costs, reverse=True)
    assert search.best_cost == pytest.approx(costs[-1])
    assert cut_off_at <= budget.done <= 10_000
    assert search._space.quotas.most_of.tolist() == [view.max_vehicles for view in instance.by_type]
    assert not search._space.quotas.fewest_of.any()
