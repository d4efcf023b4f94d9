"""What a user adds to a model holds in the plan that comes back."""

import math
import random

import highspy
import pulp
import pyomo.environ as pyo
import pyscipopt
import pytest
import rules
from cases import COMPACT, EXACT, load, seeds
from hypothesis import given
from pyomo.gdp import Disjunct, Disjunction
from pyomo.mpec import Complementarity, complements

import routebound
from routebound.methods import repair, user_model

SOLVERS = ["highs", "cbc"]
THREE = routebound.generate("vrptw", customers=3, seed=1)


def solve_under_random_rules(data, formulation, seed):
    model = routebound.build_model(load(data), formulation)
    added = rules.random_rules(data, model, random.Random(seed))
    rules.add_rules(data, model, added)
    start = {"iterations": 1} if seed % 3 == 0 else {"warm_start": False}
    start |= {"method": "milp"} if seed % 6 not in (0, 1) else {}  # the solver alone
    with pytest.MonkeyPatch.context() as patch:
        # Or else it would free all of so few customers, and not run.
        patch.setattr(repair, "PARAMETERS", repair.RepairParameters(first_size=1.0))
        result, best = routebound.solve(model, solver=SOLVERS[seed % 2], **start), rules.optimum(data, added)
    if result.routes:
        assert routebound.check(load(data), result).valid
        assert all(rules.is_kept(data, rule, result) for rule in added), added
    if data["problem"] == "mo-vrlptw" and result.status in ("feasible", "unknown"):  # Stage One is a relaxation
        assert "do not fit on the floor" in str(result)
        assert best is None or result.bound <= best + 1e-4
    elif best is None:
        assert result.status == "infeasible", (added, result)
    else:
        assert (result.status, result.objective) == ("optimal", pytest.approx(best, abs=1e-4)), (added, str(result))
    return result


@pytest.mark.parametrize(("problem", "formulation"), [*COMPACT, ("mo-vrlptw", "paper")])
@given(seeds)
def test_random_rows_on_arcs_times_and_loads_agree_with_exhaustive_search(problem, formulation, seed):
    solve_under_random_rules(EXACT[problem](seed, 4 if problem in ("tsptw", "vrptw") else 3), formulation, seed)


def leaving(result, instance, customer):
    route = next(route for route in result.routes if customer in route.customers)
    return route.starts[route.customers.index(customer)] + instance.nodes[customer].service


@pytest.mark.parametrize("how", ["row", "bound"])
def test_repair_alone_gives_a_plan_and_the_free_bound(how, monkeypatch):
    instance = routebound.generate("vrptw", customers=20, seed=2)
    free, model = routebound.solve(instance, iterations=500), routebound.build_model(instance, "tight")
    first = max((route.customers for route in free.routes), key=len)[0]
    soonest = instance.nodes[first].window[1] + instance.nodes[first].service - 1
    if how == "row":
        model.not_sooner = pyo.Constraint(expr=model.leave[first] >= soonest)
        model.light = pyo.Constraint(expr=model.load_on[0, first] <= instance.nodes[first].demand)
    else:
        model.leave[first].setlb(soonest)
        model.load_on[0, first].setub(instance.nodes[first].demand)
    monkeypatch.setattr(user_model, "_on_solver", lambda *_: None)
    monkeypatch.setattr(user_model, "improve", lambda *_: None)
    result = routebound.solve(model, iterations=500, time_limit=600)
    assert leaving(result, instance, first) >= soonest - 1e-6
    assert not any(route.customers[0] == first and route.customers[1:] for route in result.routes)
    assert free.objective - 1e-6 <= result.bound <= result.objective < 1.2 * free.objective


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("how", ["row", "bound", "fixed", "objective"])
def test_a_vehicle_waits_when_told_to(how, solver):
    model = routebound.build_model(THREE, "tight")
    if how == "row":
        model.not_sooner = pyo.Constraint(expr=model.leave[1] >= 324)
    elif how == "objective":
        model.cost.set_value(-model.leave[1])
    else:
        (model.leave[1].fix if how == "fixed" else model.leave[1].setlb)(324)
    result = routebound.solve(model, solver=solver)
    assert result.status == "optimal"
    assert leaving(result, THREE, 1) == pytest.approx(model.leave[1].value)
    assert leaving(result, THREE, 1) >= 324 - 1e-6


def test_the_times_come_back_from_another_solver(tmp_path):
    model = routebound.build_model(THREE)
    model.not_sooner = pyo.Constraint(expr=model.leave[1] >= 324)
    files, highs = routebound.export(model, tmp_path / "m.lp"), highspy.Highs()
    highs.silent()
    highs.readModel(str(files.model))
    highs.run()
    highs.writeSolution(str(tmp_path / "answer"), 0)
    problem = routebound.to_pulp(model)
    problem.solve(pulp.PULP_CBC_CMD(msg=False))
    imported = routebound.import_solution(THREE, tmp_path / "answer", model=files.model)
    assert all(leaving(result, THREE, 1) >= 324 - 1e-6 for result in (imported, routebound.from_pulp(model, problem)))


def test_a_vehicle_that_may_not_wait_does_not_dawdle():
    instance = routebound.generate("tdvrpm", customers=3, edges=2, periods=2)
    limit, model = leaving(routebound.solve(instance), instance, 1) + 5, routebound.build_model(instance, "paper")
    model.not_sooner = pyo.Constraint(expr=model.t[1] >= limit)
    result = routebound.solve(model, time_limit=600)
    assert leaving(result, instance, 1) >= limit - 1e-6
    best = rules.optimum(instance.to_dict(), [rules.Rule("leave", (1,), 1, limit)])
    assert (result.status, result.objective) == ("optimal", pytest.approx(best))
    assert model.component("routebound_pins") is None


def test_no_claim_is_made_where_the_day_may_be_too_short_for_a_row():
    nodes = [{"x": 0, "y": 0}, {"x": 1, "y": 0, "window": [0, 50]}, {"x": 2, "y": 0}, {"x": 3, "y": 0}]
    model = routebound.build_model(load({"problem": "vrptw", "nodes": nodes}))
    model.much_later = pyo.Constraint(expr=model.leave[3] >= 1000 * model.leave[2])
    result = routebound.solve(model)
    assert result.status == "unknown"
    assert "much_later could make vehicles wait" in str(result)


def test_a_row_that_no_plan_keeps_ends_the_repair(monkeypatch):
    monkeypatch.setattr(repair._Repair, "_adapt", lambda *_: None)  # so that it never runs out of routes to free
    instance = routebound.generate("vrptw", customers=30)
    model = routebound.build_model(instance, "tight")
    model.too_late = pyo.Constraint(expr=model.leave[1] >= instance.nodes[1].window[1] + 20)
    assert routebound.solve(model, iterations=50, time_limit=100).status == "infeasible"


def test_an_item_stands_where_it_is_told_to():
    items = [{"length": 2, "width": 2}]
    nodes = [{"x": 0, "y": 0}, *({"x": x, "y": 1, "items": items} for x in (1, 2))]
    fleet = {"vehicles": 1, "floor": {"length": 9, "width": 3}}
    model = routebound.build_model(load({"problem": "2l-tdvrp", "fleet": fleet, "nodes": nodes}))
    model.by_the_door = pyo.Constraint(expr=model.yh[0] >= 6.5)
    result = routebound.solve(model)
    assert result.status == "optimal"
    assert next(item.x for item in result.routes[0].load if item.customer == 1) >= 6.5 - 1e-6


def either_arc_closed(how):
    model = routebound.build_model("example:windows")
    if how == "disjunction":
        model.either = Disjunction(expr=[[model.x[3, 10] == 0], [model.x[12, 9] == 0]], xor=False)
    else:
        model.drives = pyo.BooleanVar([0, 1])
        for flag, arc in zip(model.drives.values(), [(3, 10), (12, 9)], strict=True):
            flag.associate_binary_var(model.x[arc])
        model.either = pyo.LogicalConstraint(expr=~pyo.land(model.drives[0], model.drives[1]))
    return model


@pytest.mark.parametrize(("how", "solver"), [("disjunction", "highs"), ("logic", "cbc")])
def test_disjunctions_and_logic_are_honoured_on_a_copy(how, solver):
    result = routebound.solve(model := either_arc_closed(how), solver=solver)
    assert (result.status, result.objective) == ("optimal", pytest.approx(494.016, abs=1e-3))
    assert model.either.active
    assert model.x[3, 10].value + model.x[12, 9].value <= 1


def test_disjunctions_reach_files_and_pulp(tmp_path):
    model, highs = either_arc_closed("disjunction"), highspy.Highs()
    highs.silent()
    highs.readModel(str(routebound.export(model, tmp_path / "m.mps").model))
    highs.run()
    assert highs.getObjectiveValue() == pytest.approx(494.016, abs=1e-3)
    problem = routebound.to_pulp(model)
    problem.solve(pulp.PULP_CBC_CMD(msg=False))
    assert routebound.from_pulp(model, problem).objective == pytest.approx(494.016, abs=1e-3)


def _complementarity(m):
    m.odd = Complementarity(expr=complements(m.x[0, 1] >= 0, m.x[0, 2] >= 0))


def _ordered_set(m):
    m.own = pyo.Var([0, 1], bounds=(0, 1))
    m.odd = pyo.SOSConstraint(var=m.own, sos=1)


def _stray_disjunct(m):
    m.odd = Disjunct()
    m.odd.row = pyo.Constraint(expr=m.x[0, 1] == 0)


def _gaps(m, domain=None):
    m.sizes = pyo.Set(initialize=[3, 5, 7]) if domain is None else domain
    m.odd = pyo.Var(domain=m.sizes)
    m.row = pyo.Constraint(expr=m.odd == 4 * m.x[0, 1])


def _halves(m):
    _gaps(m, pyo.Set(initialize=[0.5, 1.5, 2.5]))


def _stranger(m):
    m.other = [pyo.ConcreteModel()]
    m.other[0].odd = pyo.Var(bounds=(0, 1))
    m.row = pyo.Constraint(expr=m.other[0].odd == m.x[0, 1])


def _no_number(m):
    m.odd = pyo.Constraint(expr=math.nan * m.x[0, 1] <= 0)


def _no_value(m):
    m.limit = pyo.Param(mutable=True)
    m.odd = pyo.Constraint(expr=m.x[0, 1] <= m.limit)


def _fixed(m, value=None, domain=pyo.Reals):
    m.odd = pyo.Var(bounds=(0, 1), domain=domain)
    m.row = pyo.Constraint(expr=m.odd <= m.x[0, 1])
    m.odd.fix(value, skip_validation=True)


def _fixed_outside(m):
    _fixed(m, -3)


def _fixed_between(m):
    _fixed(m, 0.5, pyo.Binary)


def _no_bounds(m):
    m.own = pyo.Var()
    m.odd = Disjunction(expr=[[m.own >= 3], [m.x[0, 1] == 0]])


@pytest.mark.parametrize(
    "add",
    [
        _complementarity,
        _ordered_set,
        _stray_disjunct,
        _gaps,
        _halves,
        _stranger,
        _no_bounds,
        _no_number,
        _no_value,
        _fixed,
        _fixed_outside,
        _fixed_between,
    ],
)
def test_what_is_not_understood_is_refused_by_name(tmp_path, add):
    add(model := routebound.build_model(THREE))
    for verb in (routebound.solve, routebound.to_pulp, lambda model: routebound.export(model, tmp_path / "m.mps")):
        with pytest.raises(routebound.InputError, match="odd"):
            verb(model)


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("domain", [pyo.NonNegativeReals, pyo.NonNegativeIntegers])
def test_an_unbounded_objective_has_no_optimum(domain, solver):
    model = routebound.build_model(THREE)
    model.profit = pyo.Var(domain=domain)
    model.cost.set_value(model.cost.expr - model.profit)
    text = str(routebound.solve(model, solver=solver))
    assert "unbounded: nothing limits profit" in text
    assert "optimum" not in text


def test_an_objective_changed_through_its_parts_is_not_the_plans_cost():
    model = routebound.build_model(routebound.generate("td-bo-vrptw", customers=3))
    model.f1.set_value(-model.f1.expr)
    assert "objective was changed" in str(routebound.solve(model))


def test_export_warns_of_a_maximising_mps(tmp_path):
    model = routebound.build_model(THREE)
    model.cost.sense = pyo.maximize
    files = routebound.export(model, tmp_path / "m.mps")
    assert "give it -max" in str(files)
    assert "give it -max" in files.model.read_text()
    assert "-max" not in str(routebound.export(model, tmp_path / "m.lp"))


@pytest.mark.parametrize("solver", ["highs", "scip"])
def test_a_start_file_has_values_for_the_users_variables(tmp_path, solver):
    model = routebound.build_model(THREE)
    model.e, model.ee = pyo.Var(domain=pyo.Integers), pyo.Var()
    model.count = pyo.Constraint(expr=model.e == sum(model.x.values()))
    model.half = pyo.Constraint(expr=3 * model.ee == model.e)
    files = routebound.export(model, tmp_path / "m.lp", start_for=solver, start=[[1], [2], [3]])
    assert {"u_e 6", "u_ee 2"} <= set(files.start.read_text().splitlines())  # CPLEX takes `e` for an exponent
    if solver == "highs":
        highs = highspy.Highs()
        highs.silent()
        highs.readModel(str(files.model))
        assert highs.readSolution(str(files.start), 0) == highspy.HighsStatus.kOk
    else:
        scip = pyscipopt.Model()
        scip.hideOutput()
        scip.readProblem(str(files.model))
        assert scip.checkSol(scip.readSolFile(str(files.start)), original=True)


def drives(result, arc):
    return any(arc in route.legs for route in result.routes)


@pytest.mark.parametrize("solver", SOLVERS)
def test_a_big_m_on_a_continuous_variable_buys_no_tolerance(solver):
    model = routebound.build_model(THREE)
    model.only_if = pyo.Constraint(expr=model.x[3, 1] <= 1e6 * model.load_on[0, 1])
    result = routebound.solve(model, solver=solver, start=[[3, 1, 2]])
    assert (result.status, result.warm_start.broken, drives(result, (3, 1))) == ("optimal", ("only_if",), False)
    model = routebound.build_model(THREE)
    model.z = pyo.Var(bounds=(0, 1))
    model.mirror = pyo.Constraint(expr=model.z == model.x[3, 1])
    model.then = pyo.Constraint(expr=model.leave[1] >= 324 - 1e7 * (1 - model.z))
    result = routebound.solve(model, solver=solver, warm_start=False)
    assert result.routes
    assert not drives(result, (3, 1)) or leaving(result, THREE, 1) >= 324 - 1e-5


def test_a_later_piece_is_not_reached_by_dawdling():
    instance = routebound.generate("tdvrpm", customers=2, seed=1)
    model = routebound.build_model(instance, "paper")
    model.from_25 = pyo.Constraint(expr=model.x[1, 4, 6, 2] == 1)
    result = routebound.solve(model, warm_start=False)
    assert result.status == "optimal"
    assert leaving(result, instance, 1) >= 25


def test_a_variable_of_the_formulation_cannot_be_deleted():
    model = routebound.build_model(THREE)
    model.del_component(model.rank)
    with pytest.raises(routebound.InputError, match="rank has been deleted"):
        routebound.solve(model)


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("value", [1 - 1e-7, 1 - 1e-8])
def test_a_binary_fixed_as_a_solver_returns_it_is_whole(value, solver):
    model = routebound.build_model(THREE)
    model.x[3, 1].fix(value, skip_validation=True)
    result = routebound.solve(model, solver=solver, warm_start=False)
    assert (result.status, result.objective) == ("optimal", pytest.approx(173.659, abs=1e-3))


def test_a_fixed_boolean_binds_its_binary():
    model = routebound.build_model(THREE)
    model.first = pyo.BooleanVar()
    model.first.associate_binary_var(model.x[0, 1])
    model.first.fix(True)
    assert drives(routebound.solve(model, warm_start=False), (0, 1))


def test_an_integer_with_wide_bounds_still_gets_a_plan():
    model = routebound.build_model(THREE)
    model.hour = pyo.Var(bounds=(0, 1e6), domain=pyo.Integers)
    model.on_the_hour = pyo.Constraint(expr=model.leave[1] == 60 * model.hour + 24)
    assert leaving(routebound.solve(model, warm_start=False), THREE, 1) % 60 == pytest.approx(24)


def test_a_solved_model_holds_the_plans_true_times():
    instance = routebound.generate("tdvrpm", customers=3, seed=2)
    result = routebound.solve(model := routebound.build_model(instance, "paper"), warm_start=False)
    assert all(model.t[c].value == pytest.approx(leaving(result, instance, c)) for c in instance.customers)


def test_import_claims_nothing_for_rows_that_it_cannot_test(tmp_path):
    model = routebound.build_model(THREE)
    model.closed = pyo.Constraint(expr=model.x[3, 1] == 0)
    files = routebound.export(model, tmp_path / "m.lp")
    (tmp_path / "answer").write_text("x(0_3) 1\nx(3_1) 1\nx(1_2) 1\nx(2_0) 1\n")
    result = routebound.import_solution(THREE, tmp_path / "answer", model=files.model)
    assert (result.status, "only the other solver has tested" in str(result)) == ("feasible", True)


def test_an_error_in_a_listener_is_not_taken_for_the_solvers():
    def listener(step):
        if step.objective:
            raise ZeroDivisionError

    with pytest.MonkeyPatch.context() as patch, pytest.raises(ZeroDivisionError):
        patch.setattr("routebound.run.ledger._REPORT_EVERY", 0)
        routebound.solve(THREE, formulation="tight", warm_start=False, progress=listener)
