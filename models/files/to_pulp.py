"""A model as a PuLP problem, for any solver that PuLP drives."""

import math
from itertools import pairwise
from typing import Any

import numpy as np
import pulp

from routebound.instances.values.errors import InputError
from routebound.instances.values.numbers import Floats
from routebound.models.files.names import Namer
from routebound.models.solvers.matrix import Matrix


def to_problem(matrix: Matrix, name: str, start: Floats | None) -> Any:
    problem, namer = pulp.LpProblem(name, pulp.LpMinimize), Namer()
    columns = []
    for variable, lower, upper, integer in zip(
        matrix.variables, matrix.lower, matrix.upper, matrix.integer, strict=True
    ):
        bounds = (float(limit) if math.isfinite(limit) else None for limit in (lower, upper))
        columns.append(pulp.LpVariable(namer(variable), *bounds, pulp.LpInteger if integer else pulp.LpContinuous))
    for column, value in zip(columns, () if start is None else start.tolist(), strict=False):
        column.varValue = value

    def expression(places: Any, factors: Floats, constant: float = 0.0) -> Any:
        return pulp.LpAffineExpression(zip((columns[k] for k in places), factors.tolist(), strict=True), constant)

    priced = np.flatnonzero(matrix.costs)
    problem.setObjective(expression(priced, matrix.costs[priced], matrix.offset))
    for row, (first, end) in enumerate(pairwise(matrix.row_starts)):
        lower, upper = float(matrix.row_lower[row]), float(matrix.row_upper[row])
        sides = (
            [(pulp.LpConstraintEQ, lower)]
            if lower == upper
            else [(pulp.LpConstraintGE, lower), (pulp.LpConstraintLE, upper)]
        )
        for number, (sense, limit) in enumerate(side for side in sides if math.isfinite(side[1])):
            body = expression(matrix.columns[first:end], matrix.factors[first:end])
            label = namer(matrix.constraints[row]) + ".upper" * number
            problem.addConstraint(pulp.LpConstraint(body, sense, label, limit))
    return problem


def solution_of(problem: Any, matrix: Matrix) -> Floats | None:
    """By column; None if the solver found no integer solution, which only `sol_status` tells truly."""
    if problem.sol_status not in (pulp.LpSolutionOptimal, pulp.LpSolutionIntegerFeasible):
        return None
    namer, solved = Namer(), problem.variablesDict()
    names = [namer(variable) for variable in matrix.variables]
    if names and not solved.keys() & set(names):
        raise InputError("the PuLP problem was not made from this model")
    return np.array([(solved[name].varValue or 0.0) if name in solved else 0.0 for name in names])
