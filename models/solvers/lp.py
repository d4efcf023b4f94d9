"""The live LP, which grows and shrinks between solves on any solver of `LP_SOLVERS`; and tiny LPs, solved once."""

import threading

import highspy
import numpy as np

from routebound.instances.values.numbers import Flags, Floats
from routebound.models.deadline import Deadline
from routebound.models.solvers import highs_worker
from routebound.models.solvers.lp_solvers import LP_SOLVERS, Basis, LpFailedError, LpSolution, Sparse
from routebound.models.solvers.scaling import cost_scale

__all__ = ["Basis", "LinearProgram", "LpFailedError", "LpSolution", "Sparse", "lp_solver", "solve_once"]

_THREAD = threading.local()


def lp_solver(solver: str) -> str:
    """The solver that holds the live LPs of a run on `solver`. Those that Pyomo drives get only the MILPs."""
    return solver if solver in LP_SOLVERS else "highs"


class LinearProgram:
    """A minimisation over columns that are not negative. Coefficients are given as dense [row, column] blocks.

    A solver's tolerances are absolute, so it gets the costs times `scale`, a power of two. Callers see true costs.
    An LP `for_cutting_planes` grows mostly by rows, and is always solved by the dual simplex method.
    """

    def __init__(self, solver: str, largest_cost: float, for_cutting_planes: bool = False) -> None:
        self.scale = cost_scale(largest_cost)
        self._solver = LP_SOLVERS[lp_solver(solver)](for_cutting_planes)
        self._for_cutting_planes = for_cutting_planes
        self._is_primal_feasible = False  # whether the last basis still is

    def add_rows(self, lower: Floats, upper: Floats, block: Floats) -> None:
        self._solver.add_rows(lower, upper, Sparse.of(block))
        self._is_primal_feasible = False

    def add_columns(self, costs: Floats, block: Floats) -> None:
        self.add_sparse_columns(costs, np.full(len(costs), np.inf), Sparse.of(block.T))

    def add_sparse_columns(self, costs: Floats, upper: Floats, entries: Sparse) -> None:
        self._solver.add_columns(self.scale * costs, upper, entries)

    def drop_rows(self, dropped: Flags) -> None:
        self._solver.drop_rows(np.flatnonzero(dropped))

    def drop_columns(self, dropped: Flags) -> None:
        self._solver.drop_columns(np.flatnonzero(dropped))

    def set_row_limits(self, row: int, lower: float, upper: float) -> None:
        """Change a row's limits. Freeing a row, unlike dropping it, keeps the basis."""
        self._solver.set_row_limits(row, lower, upper)
        self._is_primal_feasible = False

    def close_columns(self, closed: Flags) -> None:
        """Hold columns at 0. That, unlike dropping them, keeps the basis."""
        columns = np.flatnonzero(closed)
        self._solver.set_upper_bounds(columns, np.zeros(len(columns)))
        self._is_primal_feasible = False

    def set_upper_bounds(self, first: int, upper: Floats) -> None:
        """Set the upper bounds of the columns from `first` on."""
        self._solver.set_upper_bounds(first + np.arange(len(upper)), upper)
        self._is_primal_feasible = False

    def set_costs(self, first: int, costs: Floats) -> None:
        """Set the costs of the columns from `first` on."""
        self._solver.set_costs(first + np.arange(len(costs)), self.scale * costs)

    def set_columns(self, first: int, costs: Floats, upper: float = np.inf) -> None:
        """Set the costs and the upper bound of the columns from `first` on. An infinite cost holds a column at 0."""
        is_open = costs < np.inf
        self.set_costs(first, np.where(is_open, costs, 0.0))
        self._solver.set_upper_bounds(first + np.arange(len(costs)), np.where(is_open, upper, 0.0))

    def rescale(self, scale: float, costs: Floats) -> None:
        """Change `scale`. That takes the costs of all the columns."""
        self.scale = scale
        self.set_costs(0, costs)

    @property
    def basis(self) -> Basis:
        return self._solver.basis

    @basis.setter
    def basis(self, basis: Basis) -> None:
        self._solver.basis = basis

    def solve(self, deadline: Deadline) -> LpSolution:
        """Solve to optimality. Raises OutOfTimeError and LpFailedError."""
        while (solution := self.advance(deadline)) is None:
            pass
        return solution

    def advance(self, deadline: Deadline) -> LpSolution | None:
        """Work as `solve` does, but return None after a slice of time. The next call goes on from there."""
        solution = self._solver.advance(deadline, self._is_primal_feasible and not self._for_cutting_planes)
        if solution is None:
            return None
        self._is_primal_feasible = True
        return self._unscaled(solution)

    def estimate(self, deadline: Deadline, pivots: int) -> LpSolution:
        """Return the solution after a few dual pivots. It may be neither feasible nor optimal."""
        return self._unscaled(self._solver.estimate(deadline, pivots))

    def _unscaled(self, solution: LpSolution) -> LpSolution:
        return solution._replace(objective=solution.objective / self.scale, duals=solution.duals / self.scale)


def solve_once(
    costs: Floats, lower: Floats, upper: Floats, block: Floats, row_lower: Floats, row_upper: Floats
) -> Floats | None:
    """Return the solution of a tiny LP that is not unbounded, or None if it has none. Raises LpFailedError."""
    if not hasattr(_THREAD, "highs"):  # making one takes longer than solving
        _THREAD.highs = highs_worker.silent_highs(threads=1, presolve="off", solver="simplex")
    highs: highspy.Highs = _THREAD.highs
    highs.clearModel()
    highs.addCols(len(costs), costs, lower, upper, *Sparse.of(np.zeros((len(costs), 0))).for_highs())
    if highs.addRows(len(block), row_lower, row_upper, *Sparse.of(block).for_highs()) != highspy.HighsStatus.kOk:
        raise LpFailedError("its numbers are too far apart")
    highs_worker.run(highs)
    status = highs.getModelStatus()
    if status == highspy.HighsModelStatus.kInfeasible:
        return None
    if status != highspy.HighsModelStatus.kOptimal:
        raise LpFailedError(highs.modelStatusToString(status).lower())
    return np.array(highs.getSolution().col_value)
