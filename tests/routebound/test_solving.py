import json
import signal

import pytest
from cases import EXPECTED, load, optimum_of, stored
from countdown import Countdown

import routebound
from routebound import InputError
from routebound.models.deadline import OutOfTimeError
from routebound.problems.table import formulation_for


def test_the_library_is_silent_and_leaves_ctrl_c_as_it_was(capfd):
    for solver in ("highs", "cbc"):
        assert routebound.solve("example:windows", method="milp", solver=solver).status == "optimal"
    assert capfd.readouterr() == ("", "")
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler


def test_a_result_is_a_plan_that_checks(tmp_path):
    result = routebound.solve(stored("multigraph-4"))
    result.write(tmp_path / "result.json")
    saved = json.loads((tmp_path / "result.json").read_text())
    assert saved == result.to_dict()
    expected = {"version": 1, "problem": "tdvrpm", "status": "optimal", "gap": 0, "rounding": "exact"}
    assert saved.items() >= expected.items()
    assert saved["objectives"] == [saved["objective"]] == [saved["bound"]] == [optimum_of("multigraph-4")]
    assert routebound.check(stored("multigraph-4"), tmp_path / "result.json").routes == result.routes


def test_progress_shows_a_falling_incumbent_and_a_rising_bound():
    seen = []
    routebound.solve("example:windows", method="milp", iterations=1, progress=seen.append)
    objectives, bounds = [p.objective for p in seen if p.objective], [p.bound for p in seen]
    assert objectives == sorted(objectives, reverse=True) != []
    assert bounds == sorted(bounds)
    assert "tight on highs" in {p.stage for p in seen}


def test_a_given_start_goes_to_the_solver_as_it_is():
    poor = [[1], [2], [3], [4]]
    result = routebound.solve(stored("multigraph-4"), method="milp", start=poor)
    assert result.warm_start.objective == routebound.check(stored("multigraph-4"), poor).objective
    assert (result.warm_start.accepted, result.objective) == (True, optimum_of("multigraph-4"))


@pytest.mark.parametrize("solver", ["highs", "cbc"])
def test_a_time_limit_returns_the_start_with_an_honest_bound(solver):
    best = EXPECTED["multigraph-20"]
    result = routebound.solve(stored("multigraph-20"), method="milp", solver=solver, start=best, time_limit=4)
    assert (result.status, result.stopped) == ("feasible", "time_limit")
    assert result.bound < result.objective == optimum_of("multigraph-20")


def test_a_model_too_large_for_the_time_is_left_out():
    result = routebound.solve(routebound.generate("vrptw", customers=1000), method="milp", time_limit=2)
    assert (result.status, result.warm_start) == ("feasible", None)
    assert "model was left out" in result.notes[0]


def test_a_model_that_runs_out_of_time_while_it_is_built_prints_nothing(capfd, caplog):
    formulation = formulation_for(routebound.read("example:windows"), "tight")
    formulation.build(whole := Countdown(10**9))
    for looks in range(1, 10**9 - whole.looks, 37):
        with pytest.raises(OutOfTimeError):
            formulation.build(Countdown(looks))
    assert (capfd.readouterr(), caplog.records) == (("", ""), [])


def test_no_time_at_all_is_no_proof_of_anything():
    result = routebound.solve(stored("multigraph-8"), method="milp", warm_start=False, time_limit=1e-6)
    assert (result.status, result.stopped, result.objective) == ("unknown", "time_limit", None)


def test_a_plain_tour_gets_a_plan_however_short_the_time():
    nodes = [{"x": 37 * node % 101, "y": 53 * node % 103} for node in range(280)]
    result = routebound.solve(load({"problem": "tsptw", "nodes": nodes}), time_limit=1e-3)
    assert sorted(result.routes[0].customers) == list(range(1, 280))


def test_no_customers_need_no_routes():
    result = routebound.solve(load({"problem": "vrptw", "nodes": [{"x": 0, "y": 0}]}))
    assert (result.status, result.objective, result.routes) == ("optimal", 0, ())


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"formulation": "paper"}, "formulation 'paper' is not on offer for vrptw; choose from tight"),
        ({"method": "tabu"}, "method 'tabu' is not on offer for vrptw"),
        ({"warm_start": "tabu"}, "warm start 'tabu' is not on offer for vrptw"),
        ({"method": "search", "formulation": "tight"}, "solves no model"),
        ({"solver": "gurobbi"}, "choose from highs, cbc, scip, gurobi"),
        ({"time_limit": float("nan")}, "positive number of seconds"),
        ({"iterations": 0}, "iterations must be a whole number"),
        ({"seed": -1}, "seed must be a whole number"),
        ({"start": [[1]]}, "the start is not a valid plan: customer 2 is not served"),
    ],
)
def test_bad_options_say_what_is_allowed(options, message):
    with pytest.raises(InputError, match=message):
        routebound.solve("example:windows", **options)
