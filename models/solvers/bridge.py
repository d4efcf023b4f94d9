"""The one way in which a MILP is solved."""

import math

import numpy as np

from routebound.instances.numbers import Floats
from routebound.models.deadline import Deadline
from routebound.models.matrix import Matrix
from routebound.models.solvers import cbc, highs
from routebound.models.solvers.outcome import Outcome, Watcher

SOLVERS = {"highs": highs.solve, "cbc": cbc.solve}

# With a big M of 1e8, HiGHS has been seen to prove a wrong optimum.
LARGEST_TRUSTED = 1e7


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
    return SOLVERS[solver](matrix, start, deadline, watch)


def well_scaled(matrix: Matrix) -> bool:
    """Whether a solver's bound on this model deserves trust."""
    return bool(np.abs(matrix.factors).max(initial=0.0) <= LARGEST_TRUSTED)
