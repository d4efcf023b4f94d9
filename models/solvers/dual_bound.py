"""The bound of a model's LP relaxation, worked out from duals so that no tolerance of the solver bears on it.

For any multipliers y, every x within its bounds whose rows Ax are within their limits has

    c.x  =  y.Ax + (c - A'y).x  >=  sum over rows of min(y lower, y upper) + sum over columns of min(d lower, d upper)

with d = c - A'y. So the duals of an LP that is unfinished, or that lacks some rows, give a bound too.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import highspy
import numpy as np

from routebound.instances.values.numbers import Flags, Floats, Ints
from routebound.models.deadline import Deadline
from routebound.models.solvers import highs_worker
from routebound.models.solvers.lp_solvers import Sparse
from routebound.models.solvers.matrix import Matrix
from routebound.models.solvers.outcome import Ending
from routebound.models.solvers.propagation import propagated
from routebound.models.solvers.scaling import cost_scale

_SLICE_SECONDS = 0.5  # between checks for Ctrl-C
_ROUNDS = 4  # in which only violated rows enter. Later ones would each gain little
_VIOLATION = 1e-7  # the solver's own tolerance
_EPSILON = float(np.finfo(float).eps)


class LpBound(NamedTuple):
    """`bound` is valid however the LP ended. `ending` is only the solver's word."""

    bound: float
    ending: Ending


def lp_bounds(matrix: Matrix, deadline: Deadline) -> Iterator[LpBound]:
    """The best bound so far, after each slice of the dual simplex method, until the LP ends or the deadline passes.

    Inequalities with two entries, such as `load <= capacity x`, are most of an arc model's rows, and few of them bind.
    For a few rounds only the violated ones enter, which gives most of the bound early. Then the rest do.
    """
    matrix = replace(matrix, integer=np.zeros_like(matrix.integer))
    best = dual_bound(matrix, np.zeros(len(matrix.row_lower)))
    if not len(matrix.costs):
        yield LpBound(best, "infeasible" if _violated(matrix, np.zeros(0)).any() else "optimal")
        return
    yield LpBound(best, "stopped")
    scale = cost_scale(float(np.abs(matrix.costs).max()))
    highs = highs_worker.silent_highs(threads=1, presolve="off", solver="simplex")
    no_entries = np.zeros(len(matrix.costs), np.int32), np.zeros(0, np.int32), np.zeros(0)
    highs.addCols(len(matrix.costs), scale * matrix.costs, matrix.lower, matrix.upper, 0, *no_entries)
    is_bounded = np.isfinite(matrix.upper - matrix.lower)
    is_waiting = (np.diff(matrix.row_starts) == 2) & (matrix.row_lower < matrix.row_upper)
    is_waiting[matrix.row_of[~is_bounded[matrix.columns]]] = False  # without these, the LP might be unbounded
    entering, rows = ~is_waiting, np.zeros(0, np.int64)
    ending: Ending = "stopped"
    rounds = 0
    while ending == "stopped" and not deadline.passed:
        if entering.any():
            if not _add_rows(highs, matrix, entering):
                yield LpBound(best, "failed")
                return
            rows = np.append(rows, np.flatnonzero(entering))
            is_waiting &= ~entering
        # For an LP, the limit counts all the runs of this object.
        highs.setOptionValue("time_limit", highs.getRunTime() + min(_SLICE_SECONDS, deadline.remaining))
        highs_worker.run(highs)
        status, solution = highs.getModelStatus(), highs.getSolution()
        best = max(best, dual_bound(matrix, _by_row(matrix, rows, np.array(solution.row_dual) / scale)))
        entering = np.zeros_like(is_waiting)
        if status == highspy.HighsModelStatus.kOptimal:
            entering = is_waiting & _violated(matrix, np.array(solution.col_value))
            rounds += 1
            if not entering.any():
                ending = "optimal"
            elif rounds > _ROUNDS:
                entering = is_waiting.copy()
        elif status == highspy.HighsModelStatus.kInfeasible:
            ending = "infeasible"
        elif status != highspy.HighsModelStatus.kTimeLimit:
            ending = "failed"
        yield LpBound(best, ending)


def _add_rows(highs: highspy.Highs, matrix: Matrix, rows: Flags) -> bool:
    """Returns whether HiGHS took their numbers."""
    part = matrix.with_entries(rows[matrix.row_of])
    lower, upper = matrix.row_lower[rows], matrix.row_upper[rows]
    entries = Sparse(part.row_starts[:-1][rows], part.columns, part.factors)
    return highs.addRows(len(lower), lower, upper, *entries.for_highs()) != highspy.HighsStatus.kError


def _by_row(matrix: Matrix, rows: Ints, duals: Floats) -> Floats:
    multipliers = np.zeros(len(matrix.row_lower))
    if len(duals) == len(rows):  # a solver that has failed may have none
        multipliers[rows] = np.where(np.isfinite(duals), duals, 0.0)
    return multipliers


def _violated(matrix: Matrix, values: Floats) -> Flags:
    activity = np.bincount(matrix.row_of, matrix.factors * values[matrix.columns], len(matrix.row_lower))
    return (activity < matrix.row_lower - _VIOLATION) | (activity > matrix.row_upper + _VIOLATION)


def dual_bound(matrix: Matrix, duals: Floats) -> float:
    """A bound on the objective from any multipliers of the rows. It allows for its own rounding."""
    sides = np.where(duals > 0, matrix.row_lower, matrix.row_upper)
    duals, sides = np.where(np.isfinite(sides), duals, 0.0), np.where(np.isfinite(sides), sides, 0.0)
    lower, upper, cutoff = matrix.lower, matrix.upper, math.inf
    terms = _column_terms(matrix, duals, lower, upper)
    if np.isinf(terms).any():
        # A column lacks the bound that its reduced cost asks for. Only solutions below some cutoff need be bounded,
        # since the cutoff itself bounds the others, and among those the rows may imply one.
        guess = float(duals @ sides + terms[np.isfinite(terms)].sum())
        cutoff = guess + abs(guess) + 1.0
        lower, upper = _implied_bounds(matrix.with_row(matrix.costs, cutoff))
        terms = _column_terms(matrix, duals, lower, upper)
    while np.isinf(terms).any():  # do without the rows of such columns
        rows = matrix.row_of[np.isinf(terms)[matrix.columns]]
        if not duals[rows].any():
            return -math.inf
        duals[rows] = 0.0
        terms = _column_terms(matrix, duals, lower, upper)
    parts = np.append(duals * sides, terms)
    rounding = 4 * _EPSILON * float(np.abs(parts).sum() + abs(matrix.offset))
    return min(math.fsum(parts), cutoff) + matrix.offset - rounding


def _column_terms(matrix: Matrix, duals: Floats, lower: Floats, upper: Floats) -> Floats:
    """For each column, the least of its value times its reduced cost, whichever way that has been rounded."""
    products, count = matrix.factors * duals[matrix.row_of], len(matrix.costs)
    reduced = matrix.costs - np.bincount(matrix.columns, products, count)
    sizes = np.abs(matrix.costs) + np.bincount(matrix.columns, np.abs(products), count)
    error = 2 * _EPSILON * np.bincount(matrix.columns, products != 0, count) * sizes
    corners = [d * np.where(d == 0, 0.0, x) for d in (reduced - error, reduced + error) for x in (lower, upper)]
    least: Floats = np.min(corners, axis=0)
    return least


def _implied_bounds(matrix: Matrix) -> tuple[Floats, Floats]:
    """The columns' bounds, with the missing ones as the rows imply them, widened far beyond any rounding."""
    lower, upper = propagated(matrix)
    return (
        np.where(np.isfinite(matrix.lower), matrix.lower, lower - np.abs(lower) - 1.0),
        np.where(np.isfinite(matrix.upper), matrix.upper, upper + np.abs(upper) + 1.0),
    )
