"""An LP that grows and shrinks between solves. HiGHS holds it and keeps its basis; CBC gets a file each time."""

import threading
from typing import Any, NamedTuple

import highspy
import numpy as np

from routebound.instances.values.numbers import Flags, Floats
from routebound.models.deadline import Deadline
from routebound.models.solvers import cbc, highs_worker
from routebound.models.solvers.child import workshop
from routebound.models.solvers.scaling import cost_scale

_PRIMAL, _DUAL = 4, 1  # HiGHS's simplex strategies
_SLICE = 0.4  # seconds between looks at Ctrl-C
_THREAD = threading.local()


class LpFailedError(Exception):
    """The solver could not solve an LP that has a solution."""


class LpSolution(NamedTuple):
    objective: float
    values: Floats
    duals: Floats
    activities: Floats

    @classmethod
    def of(cls, highs: highspy.Highs) -> "LpSolution":
        found = highs.getSolution()
        return cls(highs.getObjectiveValue(), *map(np.array, (found.col_value, found.row_dual, found.row_value)))


class LinearProgram:
    """A minimisation over columns that are not negative. Coefficients are given as dense [row, column] blocks."""

    def __init__(self, solver: str, largest_cost: float) -> None:
        self._scale = cost_scale(largest_cost)
        self._solver, self._strategy, self._retried = solver, _DUAL, False
        self._highs = highs_worker.silent_highs(threads=1, presolve="off", solver="simplex")

    def add_rows(self, lower: Floats, upper: Floats, block: Floats) -> None:
        self._highs.addRows(len(lower), lower, upper, *sparse(block))
        self._strategy = _DUAL

    def add_columns(self, costs: Floats, block: Floats) -> None:
        self._highs.addCols(
            len(costs), self._scale * costs, np.zeros(len(costs)), np.full(len(costs), np.inf), *sparse(block.T)
        )

    def drop_rows(self, dropped: Flags) -> None:
        self._highs.deleteRows(int(dropped.sum()), np.flatnonzero(dropped).astype(np.int32))

    def drop_columns(self, dropped: Flags) -> None:
        self._highs.deleteCols(int(dropped.sum()), np.flatnonzero(dropped).astype(np.int32))

    def close_columns(self, closed: Flags) -> None:
        """Hold columns at 0, which unlike dropping them spares the basis."""
        zeros = np.zeros(int(closed.sum()))
        self._highs.changeColsBounds(len(zeros), np.flatnonzero(closed).astype(np.int32), zeros, zeros)
        self._strategy = _DUAL

    def set_columns(self, first: int, costs: Floats, most: float = np.inf) -> None:
        """From this column on. An infinite cost holds one at 0."""
        places, is_open = np.arange(first, first + len(costs), dtype=np.int32), costs < np.inf
        self._highs.changeColsCost(len(costs), places, self._scale * np.where(is_open, costs, 0.0))
        self._highs.changeColsBounds(len(costs), places, np.zeros(len(costs)), np.where(is_open, most, 0.0))

    @property
    def basis(self) -> Any:
        return self._highs.getBasis()

    @basis.setter
    def basis(self, basis: Any) -> None:
        if basis.valid:
            self._highs.setBasis(basis)

    def solve(self, deadline: Deadline) -> LpSolution:
        """Raises OutOfTimeError and LpFailedError."""
        while (solution := self.advance(deadline)) is None:
            pass
        return solution

    def advance(self, deadline: Deadline) -> LpSolution | None:
        """`solve`, but None after a slice of time. HiGHS then goes on where it stopped."""
        solution = self._on_highs(deadline) if self._solver == "highs" else solve_on_cbc(self._highs, deadline)
        if solution is None:
            return None
        self._strategy, self._retried = _PRIMAL, False  # unless rows come, the basis stays feasible
        return solution._replace(objective=solution.objective / self._scale, duals=solution.duals / self._scale)

    def _on_highs(self, deadline: Deadline) -> LpSolution | None:
        highs = self._highs
        deadline.check()
        highs.setOptionValue("simplex_strategy", self._strategy)
        # For an LP, the limit counts all the runs of this object.
        highs.setOptionValue("time_limit", highs.getRunTime() + min(_SLICE, deadline.remaining))
        highs_worker.run(highs)
        status = highs.getModelStatus()
        if status == highspy.HighsModelStatus.kOptimal:
            return LpSolution.of(highs)
        if status != highspy.HighsModelStatus.kTimeLimit:
            if self._retried:
                raise LpFailedError(highs.modelStatusToString(status).lower())
            highs.clearSolver()
            self._strategy, self._retried = _DUAL, True
        return None


def solve_once(
    costs: Floats, lower: Floats, upper: Floats, block: Floats, row_lower: Floats, row_upper: Floats
) -> Floats | None:
    """The solution of a tiny LP that is not unbounded, or None if it has none. Raises LpFailedError."""
    if not hasattr(_THREAD, "highs"):  # making one takes longer than solving
        _THREAD.highs = highs_worker.silent_highs(threads=1, presolve="off", solver="simplex")
    highs: highspy.Highs = _THREAD.highs
    highs.clearModel()
    highs.addCols(len(costs), costs, lower, upper, *sparse(np.zeros((len(costs), 0))))
    if highs.addRows(len(block), row_lower, row_upper, *sparse(block)) != highspy.HighsStatus.kOk:
        raise LpFailedError("its numbers are too far apart")
    highs_worker.run(highs)
    status = highs.getModelStatus()
    if status == highspy.HighsModelStatus.kInfeasible:
        return None
    if status != highspy.HighsModelStatus.kOptimal:
        raise LpFailedError(highs.modelStatusToString(status).lower())
    return np.array(highs.getSolution().col_value)


def solve_on_cbc(highs: highspy.Highs, deadline: Deadline) -> LpSolution:
    """The LP that HiGHS holds, none of whose rows may be free. Raises OutOfTimeError and LpFailedError."""
    with workshop() as shop:
        highs.writeModel(str(shop.folder / cbc.MODEL))
        log = cbc.log_of(shop, [cbc.MODEL, "-initialSolve", "-saveSolution", cbc.SOLUTION], deadline)
        optimal = [line for line in log if line.startswith("Optimal objective")]
        deadline.check()
        if not optimal or not (shop.folder / cbc.SOLUTION).exists():
            raise LpFailedError("no optimal solution")
        return LpSolution(*cbc.saved_solution(shop.folder))


def sparse(block: Floats) -> tuple[int, Any, Any, Floats]:
    major, minor = np.nonzero(block)
    starts = major.searchsorted(np.arange(len(block))).astype(np.int32)
    return len(minor), starts, minor.astype(np.int32), block[major, minor]
