import re
import subprocess
from xml.etree import ElementTree

import highspy
import pyscipopt
import pytest
from cases import load, stored
from other_solvers import with_highs
from pyomo.core import Binary, Constraint, Var

import routebound
from routebound import InputError
from routebound.models.solvers.cbc import program


def with_cbc(model, start, solution):
    command = [program(), model, "-mipstart", start, "-solve", "-solu", solution]
    log = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    return float(re.search(r"provided solution with cost (\S+)", log)[1]), float(solution.read_text().split()[4])


def with_scip(model, start, solution):
    scip = pyscipopt.Model()
    scip.hideOutput()
    scip.readProblem(str(model))
    first = scip.readSolFile(str(start))
    assert scip.checkSol(first, original=True)
    first_cost = scip.getSolObjVal(first)
    scip.addSol(first)
    scip.optimize()
    scip.writeBestSol(str(solution))
    return first_cost, scip.getObjVal()


OUTSIDE = {"highs": with_highs, "cbc": with_cbc, "scip": with_scip}
CASES = {
    "tight": routebound.read(stored("multigraph-4")),
    "paper": routebound.generate("tdvrpm", customers=3, edges=2, periods=2),
    "windows": routebound.generate("vrptw", customers=8),
}


@pytest.mark.parametrize("suffix", [".lp", ".mps"])
@pytest.mark.parametrize("solver", OUTSIDE)
@pytest.mark.parametrize("case", CASES)
def test_other_solvers_take_the_start_find_the_optimum_and_are_imported(tmp_path, case, solver, suffix):
    instance, formulation = CASES[case], case.replace("windows", "tight")
    poor = routebound.check(instance, [[customer] for customer in instance.customers])
    best = routebound.solve(instance)
    files = routebound.export(instance, tmp_path / f"m{suffix}", formulation=formulation, start_for=solver, start=poor)
    stated = re.search(r"fixed cost of (\d+) a vehicle", files.model.read_text())
    price = int(stated[1]) if instance.fewest_vehicles_first else 0
    first, last = OUTSIDE[solver](files.model, files.start, tmp_path / "answer")
    assert first == pytest.approx(poor.objective + price * poor.vehicles, rel=1e-5)
    assert last == pytest.approx(best.objective + price * best.vehicles, abs=1e-4)
    imported = routebound.import_solution(instance, tmp_path / "answer", model=files.model)
    assert (imported.status, imported.objective) == ("feasible", pytest.approx(best.objective))


@pytest.mark.parametrize("solver", ["highs", "cbc", "gurobi", "cplex", "scip"])
def test_each_dialects_start_reads_back_as_a_solution(tmp_path, solver):
    files = routebound.export("example:windows", tmp_path / "m.lp", start_for=solver, iterations=500)
    if solver == "cplex":
        assert ElementTree.parse(files.start).find("CPLEXSolution/variables/variable") is not None
    searched = routebound.solve("example:windows", method="search", iterations=500)
    assert routebound.import_solution("example:windows", files.start, model=files.model).objective == searched.objective


@pytest.mark.parametrize("suffix", [".lp", ".mps"])
def test_users_names_cannot_break_the_file(tmp_path, suffix):
    data = CASES["windows"].to_dict() | {"name": "x\nend\nENDATA *\\ é" + "y" * 999}
    model = routebound.build_model(load(data))
    model.add_component("end", Var(domain=Binary))
    model.add_component("<b>: é " + "z" * 400, Var(["a b", "a_b"], bounds=(0, 1)))
    extra = list(model.component_data_objects(Var))[-3:]
    model.add_component("min: 3", Constraint(expr=(1, sum(extra), 2)))
    files = routebound.export(model, tmp_path / f"m{suffix}")
    assert max(map(len, files.model.read_text(encoding="ascii").splitlines())) < 255
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.readModel(str(files.model))
    highs.run()
    assert highs.getNumCol() == files.variables
    assert highs.getObjectiveValue() == pytest.approx(routebound.solve(CASES["windows"]).objective)


def test_what_is_no_solution_of_the_model_is_not_imported(tmp_path):
    files, answer = routebound.export("example:windows", tmp_path / "m.lp"), tmp_path / "answer"

    def imported(text, instance="example:windows"):
        answer.write_text(text)
        return routebound.import_solution(instance, answer, model=files.model)

    assert imported("Infeasible - objective value 0\n 0 x(0_1) 1 0\n").reason == "the solver found no solution"
    partial = imported("x(0_1) 1\nx(1_0) 1\n")
    assert (partial.status, partial.routes) == ("unknown", ())
    assert "customer 2 is not served" in partial.reason
    with pytest.raises(InputError, match="none of the model's variables"):
        imported("other 1\n")
    with pytest.raises(InputError, match="line 1: expected a number"):
        imported("x(0_1) yes\n")
    with pytest.raises(InputError, match="differs"):
        imported("x(0_1) 1\n", routebound.generate("vrptw", customers=15, seed=2))
    files.key.unlink()
    with pytest.raises(InputError, match="is not there"):
        imported("x(0_1) 1\n")


def test_an_absurd_model_is_refused_with_an_estimate(tmp_path):
    with pytest.raises(InputError, match=r"about [\d,]+ variables and constraints.* min and \d+ GB"):
        routebound.export(routebound.generate("vrptw", customers=2500), tmp_path / "m.lp")
    assert not list(tmp_path.iterdir())
