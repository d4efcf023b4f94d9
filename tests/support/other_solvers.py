"""The solvers that Pyomo drives, where this platform has them."""

import highspy
import pytest


def needs(solver):
    pytest.importorskip({"scip": "pyscipopt", "gurobi": "gurobipy"}[solver])
    if solver == "scip":
        pytest.importorskip("pyomo.contrib.solver.solvers.scip")


def with_highs(model, start, solution):
    """Solves an exported model from its start. Returns the first objective and the last."""
    highs, found = highspy.Highs(), []
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("mip_rel_gap", 0.0)
    assert highs.readModel(str(model)) == highspy.HighsStatus.kOk
    assert highs.readSolution(str(start), 0) != highspy.HighsStatus.kError
    highs.cbMipImprovingSolution.subscribe(lambda event: found.append(event.data_out.objective_function_value))
    highs.run()
    highs.writeSolution(str(solution), 0)
    return found[0], highs.getObjectiveValue()
