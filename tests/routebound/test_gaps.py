import json

import pytest
from cases import EXPECTED, optimum_of, stored
from process import routebound_command

import routebound

FOUR = stored("multigraph-4")


def test_an_optimal_plan_misses_by_nothing():
    report = routebound.gap(FOUR, EXPECTED["multigraph-4"])
    assert (report.least_excess, report.most_excess, report.gap) == (0, 0, 0)
    assert "It is optimal." in str(report)


def test_with_a_proof_the_least_and_the_most_meet():
    report = routebound.gap(FOUR, [[1, 2], [4, 3]])
    assert report.best_objective == report.bound == optimum_of("multigraph-4")
    assert report.least_excess == report.most_excess == pytest.approx(report.objective - report.bound)
    assert report.gap == pytest.approx(report.most_excess / report.objective)


def test_without_a_proof_the_miss_lies_between_our_best_and_the_bound():
    instance = routebound.generate("vrptw", customers=400)
    report = routebound.gap(instance, [[customer] for customer in instance.customers], time_limit=1.5)
    assert 0 < report.least_gap < report.gap < 1
    assert "at least" in str(report)


def test_a_plan_with_more_vehicles_has_no_time_gap():
    report = routebound.gap(FOUR, [[1], [2], [3, 4]])
    assert (report.extra_vehicles, report.gap, report.least_excess) == (1, None, None)
    assert "worse whatever it costs" in str(report)


def test_the_command_takes_a_sol_file_and_refuses_an_invalid_plan(tmp_path):
    (plan := tmp_path / "plan.sol").write_text("Route #1: 1 2\nRoute #2: 3 4\n")
    done = routebound_command("gap", FOUR, plan, "--json")
    assert (done.returncode, json.loads(done.stdout)["best_objective"]) == (0, optimum_of("multigraph-4"))
    plan.write_text("Route #1: 1 2 3 4\n")
    done = routebound_command("gap", FOUR, plan)
    assert done.returncode == 1
    assert "over the capacity" in done.stdout
