"""The solvers that can hold a live LP. A new one is a class that follows `LpSolver`, and a row of `LP_SOLVERS`."""

from collections.abc import Callable
from typing import Any, NamedTuple, Protocol

import highspy
import numpy as np

from routebound.instances.values.numbers import Floats, Ints
from routebound.models.deadline import Deadline
from routebound.models.solvers import cbc, highs_worker
from routebound.models.solvers.child import workshop

_SLICE_SECONDS = 0.4  # between checks for Ctrl-C
# The values of HiGHS's options.
_DUAL_SIMPLEX = 1
_PRIMAL_SIMPLEX = 4
_DEVEX = 1
_NO_PIVOT_LIMIT = 2**31 - 1

Basis = Any  # only the solver that made it can read it. It can be pickled


class LpFailedError(Exception):
    """The solver could not solve an LP that has a solution."""


class LpSolution(NamedTuple):
    objective: float
    values: Floats  # by column
    duals: Floats  # by row
    activities: Floats  # by row


class Sparse(NamedTuple):
    """New rows or new columns in compressed form: vector k has the entries from `starts[k]` up to the next start."""

    starts: Ints
    indices: Ints
    values: Floats

    @classmethod
    def of(cls, vectors: Floats) -> "Sparse":
        """Compress a dense array with a row for each vector."""
        vector, indices = np.nonzero(vectors)
        return cls(vector.searchsorted(np.arange(len(vectors))), indices, vectors[vector, indices])

    def for_highs(self) -> tuple[int, Any, Any, Floats]:
        return len(self.values), self.starts.astype(np.int32), self.indices.astype(np.int32), self.values


class LpSolver(Protocol):
    """A solver that holds one minimisation, over columns from 0 up, while it is changed and solved again.

    Rows and columns are numbered in the order of their arrival, and close ranks when some are dropped.
    Adding some that the solver refuses raises LpFailedError.
    """

    basis: Basis

    def add_rows(self, lower: Floats, upper: Floats, entries: Sparse) -> None: ...
    def add_columns(self, costs: Floats, upper: Floats, entries: Sparse) -> None: ...
    def drop_rows(self, rows: Ints) -> None: ...
    def drop_columns(self, columns: Ints) -> None: ...
    def set_row_limits(self, row: int, lower: float, upper: float) -> None: ...
    def set_costs(self, columns: Ints, costs: Floats) -> None: ...
    def set_upper_bounds(self, columns: Ints, upper: Floats) -> None: ...

    def advance(self, deadline: Deadline, is_primal_feasible: bool) -> LpSolution | None:
        """Work for a slice of time, and return the optimum if it is reached. The next call goes on from there.

        `is_primal_feasible` is a hint about the last basis. Raises OutOfTimeError and LpFailedError.
        """

    def estimate(self, deadline: Deadline, pivots: int) -> LpSolution:
        """Return where the dual simplex method stands after about so many pivots, be it optimal or not."""


class _HighsBasis:
    """HiGHS's basis, which is turned into plain numbers only when it is pickled, since that is slow."""

    def __init__(self, native: highspy.HighsBasis) -> None:
        self.native = native

    def __getstate__(self) -> tuple[bool, list[int], list[int]]:
        native = self.native
        return native.valid, [int(each) for each in native.col_status], [int(each) for each in native.row_status]

    def __setstate__(self, state: tuple[bool, list[int], list[int]]) -> None:
        self.native = highspy.HighsBasis()
        self.native.valid, columns, rows = state
        self.native.col_status = [highspy.HighsBasisStatus(each) for each in columns]
        self.native.row_status = [highspy.HighsBasisStatus(each) for each in rows]


def _check_accepted(status: highspy.HighsStatus) -> None:
    """After an error HiGHS has added nothing, so all later numbers would be off. After a warning it has added all."""
    if status == highspy.HighsStatus.kError:
        raise LpFailedError("its numbers are too large")


class HighsLp:
    """HiGHS in this process. It keeps its basis from one solve to the next."""

    def __init__(self, for_cutting_planes: bool) -> None:
        self._highs = highs_worker.silent_highs(threads=1, presolve="off", solver="simplex")
        if for_cutting_planes:  # steepest-edge weights cost too much to set up after every round of cuts
            self._highs.setOptionValue("simplex_dual_edge_weight_strategy", _DEVEX)
            self._highs.setOptionValue("simplex_scale_strategy", 0)  # and so does scaling, which such rows do not need
        self._has_restarted = False

    @property
    def basis(self) -> Basis:
        return _HighsBasis(self._highs.getBasis())

    @basis.setter
    def basis(self, basis: Basis) -> None:
        if basis.native.valid:
            self._highs.setBasis(basis.native)

    def add_rows(self, lower: Floats, upper: Floats, entries: Sparse) -> None:
        _check_accepted(self._highs.addRows(len(lower), lower, upper, *entries.for_highs()))

    def add_columns(self, costs: Floats, upper: Floats, entries: Sparse) -> None:
        _check_accepted(self._highs.addCols(len(costs), costs, np.zeros(len(costs)), upper, *entries.for_highs()))

    def drop_rows(self, rows: Ints) -> None:
        self._highs.deleteRows(len(rows), rows.astype(np.int32))

    def drop_columns(self, columns: Ints) -> None:
        self._highs.deleteCols(len(columns), columns.astype(np.int32))

    def set_row_limits(self, row: int, lower: float, upper: float) -> None:
        self._highs.changeRowBounds(row, lower, upper)

    def set_costs(self, columns: Ints, costs: Floats) -> None:
        self._highs.changeColsCost(len(columns), columns.astype(np.int32), costs)

    def set_upper_bounds(self, columns: Ints, upper: Floats) -> None:
        self._highs.changeColsBounds(len(columns), columns.astype(np.int32), np.zeros(len(columns)), upper)

    def advance(self, deadline: Deadline, is_primal_feasible: bool) -> LpSolution | None:
        """After a failure HiGHS starts once more, without its basis."""
        if is_primal_feasible and not self._has_restarted:
            status = self._run(deadline, _PRIMAL_SIMPLEX)
        else:
            status = self._run(deadline, _DUAL_SIMPLEX)
        if status == highspy.HighsModelStatus.kOptimal:
            self._has_restarted = False
            return self._solution()
        if status != highspy.HighsModelStatus.kTimeLimit:
            if self._has_restarted:
                raise LpFailedError(self._highs.modelStatusToString(status).lower())
            self._highs.clearSolver()
            self._has_restarted = True
        return None

    def estimate(self, deadline: Deadline, pivots: int) -> LpSolution:
        self._highs.setOptionValue("simplex_iteration_limit", pivots)
        try:
            self._run(deadline, _DUAL_SIMPLEX)
        finally:
            self._highs.setOptionValue("simplex_iteration_limit", _NO_PIVOT_LIMIT)
        return self._solution()

    def _run(self, deadline: Deadline, strategy: int) -> highspy.HighsModelStatus:
        highs = self._highs
        deadline.check()
        highs.setOptionValue("simplex_strategy", strategy)
        # For an LP, the limit counts all the runs of this object.
        highs.setOptionValue("time_limit", highs.getRunTime() + min(_SLICE_SECONDS, deadline.remaining))
        highs_worker.run(highs)
        return highs.getModelStatus()

    def _solution(self) -> LpSolution:
        found = self._highs.getSolution()
        objective = self._highs.getObjectiveValue()
        return LpSolution(objective, np.array(found.col_value), np.array(found.row_dual), np.array(found.row_value))


class CbcLp(HighsLp):
    """CBC, which solves each LP from scratch in a child process. HiGHS only stores the LP and writes its file."""

    _FAR = 1e7  # CBC would drop a row that has no limit, so such a row gets limits that it never reaches

    def add_rows(self, lower: Floats, upper: Floats, entries: Sparse) -> None:
        is_free = np.isinf(lower) & np.isinf(upper)
        super().add_rows(np.where(is_free, -self._FAR, lower), np.where(is_free, self._FAR, upper), entries)

    def set_row_limits(self, row: int, lower: float, upper: float) -> None:
        if np.isinf(lower) and np.isinf(upper):
            lower, upper = -self._FAR, self._FAR
        super().set_row_limits(row, lower, upper)

    def advance(self, deadline: Deadline, is_primal_feasible: bool) -> LpSolution:
        with workshop() as shop:
            self._highs.writeModel(str(shop.folder / cbc.MODEL))
            log = cbc.log_of(shop, [cbc.MODEL, "-initialSolve", "-saveSolution", cbc.SOLUTION], deadline)
            optimal = [line for line in log if line.startswith("Optimal objective")]
            deadline.check()
            if not optimal or not (shop.folder / cbc.SOLUTION).exists():
                raise LpFailedError("no optimal solution")
            return LpSolution(*cbc.saved_solution(shop.folder))

    def estimate(self, deadline: Deadline, pivots: int) -> LpSolution:
        """Without a basis a few pivots tell nothing, so the LP is solved to the end."""
        return self.advance(deadline, is_primal_feasible=False)


# By the solver's name. The argument says whether the LP will grow mostly by rows.
LP_SOLVERS: dict[str, Callable[[bool], LpSolver]] = {"highs": HighsLp, "cbc": CbcLp}
