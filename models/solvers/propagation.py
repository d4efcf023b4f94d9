"""Completing a partial solution without a solver: most of a user's variables follow from the plan, row by row."""

import numpy as np

from routebound.instances.values.numbers import TOLERANCE, Floats, Ints
from routebound.models.solvers.matrix import Matrix

_MOST_ROUNDS = 200


def propagated(matrix: Matrix) -> tuple[Floats, Floats]:
    """The columns' bounds, tightened by what the rows imply for them."""
    lower, upper = matrix.lower.copy(), matrix.upper.copy()
    sides = []
    for sign, limits in ((1.0, matrix.row_upper), (-1.0, matrix.row_lower)):
        entries = np.isfinite(limits)[matrix.row_of] & (matrix.factors != 0)
        sides.append((matrix.row_of[entries], matrix.columns[entries], sign * matrix.factors[entries], sign * limits))
    for _ in range(_MOST_ROUNDS):
        before = np.append(lower, upper)
        for side in sides:
            _tighten(matrix, lower, upper, *side)
        if np.allclose(before, np.append(lower, upper), rtol=0.0, atol=TOLERANCE) or np.any(lower > upper + TOLERANCE):
            break
    return lower, upper


def _tighten(
    matrix: Matrix, lower: Floats, upper: Floats, rows: Ints, columns: Ints, factors: Floats, limits: Floats
) -> None:
    """By rows of the form factors . x <= limit: each term is at most the limit less the least of the others."""
    least = factors * np.where(factors > 0, lower[columns], upper[columns])
    is_unbounded = np.isinf(least)
    finite = np.where(is_unbounded, 0.0, least)
    others_are_bounded = np.bincount(rows, is_unbounded, len(limits))[rows] == is_unbounded
    spare = (limits - np.bincount(rows, finite, len(limits)))[rows] + finite
    # Rounding must not rule out a whole number that keeps the row.
    whole = np.floor((spare + TOLERANCE / 10) / np.abs(factors))
    most = np.where(matrix.integer[columns], whole, spare / np.abs(factors))
    rising, falling = others_are_bounded & (factors > 0), others_are_bounded & (factors < 0)
    np.minimum.at(upper, columns[rising], most[rising])
    np.maximum.at(lower, columns[falling], -most[falling])


def cheapest_corner(costs: Floats, lower: Floats, upper: Floats) -> Floats:
    """Each column at the bound that its cost favours, or else as near to 0 as it may be."""
    favoured = np.where(costs > 0, lower, upper)
    return np.where((costs != 0) & np.isfinite(favoured), favoured, np.clip(0.0, lower, upper))
