"""The ledger must not be talked into a false claim."""

from cases import EXPECTED, load, stored

import routebound
from routebound.instances.core.plan import Plan
from routebound.models.deadline import Deadline
from routebound.run.ledger import Run

BEST = Plan.of(route["customers"] for route in EXPECTED["multigraph-4"]["routes"])
THREE_VEHICLES = Plan.of([[2, 1], [3], [4]])


def new_run():
    return Run(routebound.read(stored("multigraph-4")), Deadline(), "test")


def test_an_invalid_plan_is_not_kept():
    run = new_run()
    run.offer(Plan.of([[1, 2, 3, 4]]))
    assert (run.result().status, run.result().routes) == ("unknown", ())


def test_a_source_that_a_plan_contradicts_is_never_believed_again():
    run = new_run()
    run.prove_infeasible("a liar", "no reason")
    cost = run.offer(BEST).objective
    run.raise_bound("a liar", cost)
    assert (run.status, run.result().reason) == ("feasible", None)
    assert run.bound < cost


def test_the_least_time_with_too_many_vehicles_is_not_optimal():
    run = new_run()
    run.raise_bound("a model", run.offer(THREE_VEHICLES).objective, vehicles=3)
    assert run.status == "feasible"
    cost = run.offer(BEST).objective
    assert run.bound < cost  # what held for three vehicles says nothing about two


def test_one_unit_off_a_large_cost_is_no_proof():
    far = 5_000_000.5**0.5 * 1e4
    run = Run(
        load({"problem": "vrptw", "nodes": [{}, {}, {}], "distances": [[0, far, far], [far, 0, 1], [far, 1, 0]]}),
        Deadline(),
        "test",
    )
    run.raise_bound("a model", run.offer(Plan.of([[1], [2]])).objective - 1)
    assert run.status == "feasible"
