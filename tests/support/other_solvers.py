"""The solvers that Pyomo drives, where this platform has them."""

import pytest


def needs(solver):
    pytest.importorskip({"scip": "pyscipopt", "gurobi": "gurobipy"}[solver])
    if solver == "scip":
        pytest.importorskip("pyomo.contrib.solver.solvers.scip")
