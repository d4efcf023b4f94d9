"""A solver's tolerances are absolute, and what falls under them can make it rule out a true solution.

So a model whose amounts are too far apart is scaled and *relaxed* on the way in: every true solution is then well
inside it, and its bound is valid. What the relaxation lets through is for the caller to check and cut off.
"""

import math
from dataclasses import replace

import numpy as np

from routebound.instances.values.numbers import TOLERANCE, Flags, Floats
from routebound.models.solvers.matrix import Matrix

LARGEST_COST = 1e8
_VISIBLE = 1e-6  # of a row's size: ten times the solvers' tolerance
_MARGIN = 1e-5  # of a row's size
_SIZES = 1e-2, 1e5  # of rows that the solvers take as they are


def cost_scale(size: float) -> float:
    """A power of two, which loses no precision, that brings a cost of this size between 64 and the largest."""
    if size < 1e-200:
        return 1.0
    return 2.0 ** min(max(0, math.ceil(math.log2(64 / size))), math.floor(math.log2(LARGEST_COST / size)))


def relax_delicate_rows(matrix: Matrix) -> tuple[Matrix, Floats]:
    """The model to give a solver, and the unit in which it counts each column."""
    units = np.ones(len(matrix.costs))
    if not matrix.integer.any():  # an LP's solution is used as it is, and no search prunes on its word
        return matrix, units
    rows, columns, fluid = matrix.row_of, matrix.columns, ~matrix.integer
    reach = np.maximum(np.abs(matrix.lower), np.abs(matrix.upper))
    bounded = np.isfinite(reach)
    terms = np.abs(matrix.factors) * np.where(bounded, reach, 0.0)[columns]
    sizes = matrix.row_maxima(terms)
    if not (delicate := _delicate(matrix, terms, sizes)).any():
        return matrix, units
    while True:  # a column has one unit in all its rows
        scaled = fluid & (np.bincount(columns, delicate[rows], len(units)) > 0)
        if not (joining := (np.bincount(rows, scaled[columns], len(sizes)) > 0) & ~delicate).any():
            break
        delicate |= joining
    # A column with no bound is counted in whatever suits the smallest of its rows.
    suits, free = np.full(len(units), np.inf), ~bounded[columns] & (sizes[rows] > 0)
    np.minimum.at(suits, columns[free], sizes[rows[free]] / np.abs(matrix.factors[free]))
    units = np.where(scaled, _power_of_two(np.minimum(reach, suits)), 1.0)
    sizes = np.where(delicate, _power_of_two(matrix.row_maxima(np.abs(matrix.factors) * units[columns])), 1.0)
    factors = matrix.factors * units[columns] / sizes[rows]
    lower, upper = matrix.lower / units, matrix.upper / units
    faint = delicate[rows] & bounded[columns] & (np.abs(factors) < _MARGIN)
    ends = factors[faint] * np.array([lower, upper])[:, columns[faint]]
    least, most = (np.bincount(rows[faint], end, len(sizes)) for end in (ends.min(axis=0), ends.max(axis=0)))
    margins = _MARGIN * (delicate & ~(_are_switches(matrix) & (np.bincount(rows, faint, len(sizes)) == 0)))
    relaxed = replace(
        matrix,
        costs=matrix.costs * units,
        lower=lower,
        upper=upper,
        row_lower=matrix.row_lower / sizes - most - margins,
        row_upper=matrix.row_upper / sizes - least + margins,
        factors=factors,
    )
    return relaxed.with_entries(~faint), units


def _delicate(matrix: Matrix, terms: Floats, sizes: Floats) -> Flags:
    """The rows that are very large or very small, or that turn on a difference which a solver could not see."""
    sides = np.abs(np.concatenate([matrix.row_lower, matrix.row_upper]))
    binds = np.isfinite(sides).reshape(2, -1).any(axis=0)
    amounts = np.concatenate([terms, np.where(np.isfinite(sides), sides, 0.0)])
    rows = np.concatenate([matrix.row_of, np.tile(np.arange(len(sizes)), 2)])
    least = _VISIBLE * sizes[rows]
    # The checker's own tolerance, which models add to their limits, is no such amount.
    too_small = (amounts > 1e-13 * sizes[rows]) & (amounts < least) & (np.abs(amounts - TOLERANCE) > 1e-9)
    # Such as 12000.001 beside 24000: sums of round figures come to within a hair of a round limit.
    too_fine = _on_grid(amounts, 1e-3) & ~_on_grid(amounts, 10 ** np.ceil(np.log10(np.maximum(least, 1e-3))))
    too_fine |= _on_grid(amounts, 1e-5) & ~_on_grid(amounts, 1.0) & (np.abs(amounts - np.rint(amounts)) < least / 3)
    extreme = (sizes > 0) & ((sizes < _SIZES[0]) | (sizes > _SIZES[1]))
    delicate: Flags = binds & (extreme | (np.bincount(rows, too_small | too_fine, len(sizes)) > 0))
    return delicate


def _are_switches(matrix: Matrix) -> Flags:
    """Rows such as `load <= capacity x`. They add nothing up, and a margin would leak along every unused arc."""
    integers = np.bincount(matrix.row_of, matrix.integer[matrix.columns], len(matrix.row_lower))
    at_zero = (matrix.row_lower == 0) ^ (matrix.row_upper == 0)
    switches: Flags = (np.diff(matrix.row_starts) == 2) & (integers == 1) & at_zero
    return switches


def _on_grid(amounts: Floats, step: Floats | float) -> Flags:
    steps = amounts / step
    whole: Flags = np.abs(steps - np.rint(steps)) <= 1e-14 * steps
    return whole


def _power_of_two(sizes: Floats) -> Floats:
    usable = np.isfinite(sizes) & (sizes > 0)
    powers: Floats = 2.0 ** np.ceil(np.log2(np.where(usable, sizes, 1.0)))
    return powers
