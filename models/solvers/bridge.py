"""The one way in which a MILP is solved."""

import math
from dataclasses import replace

import numpy as np

from routebound.instances.numbers import Floats
from routebound.models.deadline import Deadline
from routebound.models.matrix import Matrix
from routebound.models.solvers import cbc, highs
from routebound.models.solvers.outcome import Outcome, Watcher
from routebound.models.solvers.scaling import cost_scale

SOLVERS = {"highs": highs.solve, "cbc": cbc.solve}

# With a big M of 1e8, HiGHS has been seen to prove a wrong optimum.
_LARGEST_FACTOR, _LARGEST_COST = 1e7, 1e9


def solve_matrix(
    matrix: Matrix, solver: str, start: Floats | None, deadline: Deadline, watch: Watcher = lambda _: None
) -> Outcome:
    """Solve until the deadline. In `start`, NaN is a value left to the solver. `watch` sees each step."""
    if not matrix.variables:
        if matrix.broken(np.zeros(0)):
            return Outcome("infeasible", bound=math.inf)
        return Outcome("optimal", np.zeros(0), matrix.offset, start is not None)
    if deadline.passed:
        return Outcome()
    scale = cost_scale(float(np.abs(matrix.costs).max()))

    def unscaled(outcome: Outcome) -> Outcome:
        return replace(outcome, bound=outcome.bound / scale)

    scaled = replace(matrix, costs=scale * matrix.costs, offset=scale * matrix.offset)
    return unscaled(SOLVERS[solver](scaled, start, deadline, lambda outcome: watch(unscaled(outcome))))


def well_scaled(matrix: Matrix) -> bool:
    """Whether a solver's bound on this model deserves trust."""
    factor, cost = (float(np.abs(values).max(initial=0.0)) for values in (matrix.factors, matrix.costs))
    return factor <= _LARGEST_FACTOR and cost <= _LARGEST_COST
