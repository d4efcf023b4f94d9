"""Solvers that Pyomo drives: what is believed of them, and how they end."""

import math
import os
import sys
import threading
import time
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pyomo.environ as pyo
import pytest
from other_solvers import needs

import routebound
from routebound.models.deadline import Deadline
from routebound.models.solvers import through_pyomo
from routebound.models.solvers.bridge import solve_matrix
from routebound.models.solvers.child import workshop
from routebound.models.solvers.matrix import Matrix
from routebound.models.solvers.pyomo_process import keeping_workers

SIX = routebound.generate("vrptw", customers=6)
ONES = np.ones(2)
# The optimum is 6000, at (2, 0).
TINY = Matrix.of_block(np.array([3e3, 4e3]), 5 * ONES, ONES > 0, np.array([[2, 3]]), 4 * ONES[:1], np.inf * ONES[:1])


def market_split():
    """Solutions are easy to find, and no solver proves one soon."""
    block = np.random.default_rng(0).integers(0, 100, (6, 50))
    sides, is_item = block.sum(axis=1) // 2, np.arange(62) < 50
    whole = np.hstack([block, np.eye(6), -np.eye(6)])
    return Matrix.of_block(1.0 * ~is_item, np.where(is_item, 1.0, 1e4), is_item, whole, sides, sides)


def processes_in(folder):
    found = []
    for pid in filter(str.isdigit, os.listdir("/proc")):
        with suppress(OSError):
            found += [pid] * os.readlink(f"/proc/{pid}/cwd").startswith(str(folder))
    return found


@pytest.mark.skipif(sys.platform != "linux", reason="it looks at /proc")
@pytest.mark.parametrize("solver", ["scip", "gurobi"])
def test_the_time_limit_and_ctrl_c_keep_the_solution_and_leave_nothing(solver, tmp_path, monkeypatch, capfd):
    needs(solver)
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    with keeping_workers():
        assert solve_matrix(TINY, solver, None, Deadline(60)).ending == "optimal"
        timed = solve_matrix(market_split(), solver, None, Deadline(0.5))
        threading.Timer(0.7, (deadline := Deadline(600)).interrupt).start()
        interrupted = solve_matrix(market_split(), solver, None, deadline)
        assert len(processes_in(tmp_path)) == 1
    assert deadline.elapsed < 30
    for outcome in (timed, interrupted):
        assert outcome.ending == "stopped"
        assert -1e-3 < outcome.bound < market_split().objective(outcome.values)
    assert (processes_in(tmp_path), list(tmp_path.iterdir()), tuple(capfd.readouterr())) == ([], [], ("", ""))


@pytest.mark.skipif(sys.platform != "linux", reason="it looks at /proc")
def test_a_program_that_the_child_has_started_ends_with_it():
    with workshop() as shop, shop.process(["sh", "-c", "sleep 600 & wait"]):
        while len(processes_in(shop.folder)) < 2:
            time.sleep(0.01)
    end = time.monotonic() + 30
    while processes_in(shop.folder):
        assert time.monotonic() < end


@pytest.mark.parametrize(
    ("solver", "reply", "ending", "bound"),
    [
        ("gurobi", {"termination": "optimal", "bound": 7000, "values": [1, 1]}, "optimal", 7000),
        ("gurobi", {"termination": "optimal", "bound": None, "values": [2, None]}, "optimal", -math.inf),
        ("glpk", {"termination": "optimal", "bound": 7000, "values": [1, 1]}, "unproved", 6999.3),
        ("other", {"termination": "optimal", "bound": 7000, "values": [1, 1]}, "unproved", -math.inf),
        ("other", {"termination": "optimal", "bound": 5500, "values": [1, 1]}, "unproved", 5500),
        ("other", {"termination": "infeasible"}, "unproved", -math.inf),
        ("gurobi", {"termination": "infeasibleOrUnbounded"}, "infeasible", -math.inf),
        ("gurobi", {"termination": "maxTimeLimit", "bound": 5500, "values": [1, 1]}, "stopped", 5500),
        ("gurobi", {"termination": "maxTimeLimit", "bound": 7000, "values": [1, 1]}, "stopped", -math.inf),
        ("gurobi", {"termination": "optimal", "bound": 5333, "values": [0, 4 / 3]}, "failed", -math.inf),
        ("gurobi", {"termination": "optimal", "bound": 0, "values": [0, 0]}, "failed", -math.inf),
        ("glpk", {"termination": "feasible", "bound": 6999.99, "values": [1, 1]}, "stopped", -math.inf),
        ("glpk", {"termination": "maxTimeLimit", "bound": 7000}, "stopped", -math.inf),
        ("gurobi", {"termination": "maxTimeLimit", "bound": 7000, "values": [1.5, 1]}, "stopped", -math.inf),
        ("gurobi", {"termination": "error", "bound": 7000, "values": [1, 1]}, "failed", -math.inf),
    ],
)
def test_how_much_of_an_answer_is_believed(monkeypatch, solver, reply, ending, bound):
    monkeypatch.setattr(through_pyomo, "ask", lambda *_: reply)
    outcome = through_pyomo.solve(solver, replace(TINY, offset=10.0), None, Deadline(), lambda _: None)
    assert (outcome.ending, outcome.bound) == (ending, pytest.approx(bound + 10))


def test_a_missing_solver_is_refused_before_any_work(monkeypatch, tmp_path):
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.raises(routebound.InputError, match=r"cannot find or start the solver 'glpk' here; .*glpsol"):
        routebound.solve(SIX, solver="glpk", progress=pytest.fail)


def test_a_licences_size_limit_is_said_once_and_the_plan_is_kept():
    needs("gurobi")
    model = routebound.build_model(routebound.generate("vrptw", customers=12))
    model.many = pyo.Var(range(2500), bounds=(0, 1))
    model.few = pyo.Constraint(expr=sum(model.many.values()) <= 1)
    result = routebound.solve(model, method="milp", solver="gurobi", iterations=5)
    if not (notes := [note for note in result.notes if "gurobi failed" in note]):
        pytest.skip("the licence has no such limit")
    assert (len(notes), result.status) == (1, "feasible")
    assert "larger than its licence allows" in notes[0]


def test_live_lps_stay_on_highs_and_say_so():
    needs("gurobi")
    stages = []
    instance = routebound.generate("vrptw", customers=16)
    result = routebound.solve(
        instance, formulation="routes", solver="gurobi", iterations=5, progress=lambda news: stages.append(news.stage)
    )
    assert result.status == "optimal"
    assert "routes on highs" in stages


def solved(model):
    pyo.SolverFactory("appsi_highs").solve(model)
    return model


def values_of(model):
    return [entry.value for entry in model.component_data_objects(pyo.Var)]


@pytest.mark.parametrize("formulation", ["tight", "routes"])
def test_from_model_reads_a_plan_and_changes_no_value(formulation):
    model = routebound.build_model(SIX, formulation)
    assert "holds no solution" in routebound.from_model(model).reason
    before = values_of(solved(model))
    assert routebound.from_model(model).objective == pytest.approx(pyo.value(model.cost))
    assert values_of(model) == before


def test_from_model_refuses_the_lps_point_and_what_is_no_model():
    model = routebound.build_model(routebound.generate("tdvrpm", customers=4), "paper")
    pyo.TransformationFactory("core.relax_integer_vars").apply_to(model)
    result = routebound.from_model(solved(model))
    assert (result.status, result.routes) == ("unknown", ())
    assert "fractional point" in result.reason
    with pytest.raises(routebound.InputError, match="expected a model from build_model"):
        routebound.from_model(SIX)


def test_from_model_holds_the_plan_against_the_users_rows_and_objective():
    model = routebound.build_model(SIX)
    model.unseen, model.last = pyo.Var(), pyo.Var(bounds=(0, None))
    model.makespan = pyo.Constraint(SIX.customers, rule=lambda m, c: m.last >= m.leave[c])
    model.cost.set_value(model.cost.expr + model.last)
    assert routebound.from_model(solved(model)).model_objective == pytest.approx(pyo.value(model.cost))
    model.later = pyo.Constraint(expr=next(x for x in model.x.values() if x.value > 0.5) == 0)
    assert "breaks later" in routebound.from_model(model).reason


@pytest.mark.parametrize("is_kept", [True, False])
def test_from_model_tests_logic_that_the_solver_never_saw(is_kept):
    model = solved(routebound.build_model(SIX))
    used, unused = (next(x for x in model.x.values() if round(x.value) == value) for value in (1, 0))
    model.chosen = pyo.BooleanVar([0, 1])
    model.chosen[0].associate_binary_var(used)
    model.chosen[1].associate_binary_var(unused)
    model.logic = pyo.LogicalConstraint(expr=(pyo.lor if is_kept else pyo.land)(model.chosen[0], model.chosen[1]))
    assert bool(routebound.from_model(model).routes) == is_kept
