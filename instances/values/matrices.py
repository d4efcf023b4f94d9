"""Work on large matrices, a part at a time. With thousands of nodes, each intermediate result of a whole matrix takes
longer to allocate than to compute."""

from collections.abc import Callable, Iterator

import numpy as np

from routebound.instances.values.numbers import Floats

_BLOCK, _TILE = 1 << 15, 128  # entries, and a square's side, that stay in the processor's cache


def blocks(rows: int, columns: int) -> Iterator[slice]:
    step = max(1, _BLOCK // max(1, columns))
    return (slice(first, first + step) for first in range(0, rows, step))


def by_rows(shape: tuple[int, ...], entries: Callable[[slice], Floats]) -> Floats:
    """The array of which `entries` gives any rows."""
    whole = np.empty(shape)
    for rows in blocks(shape[0], shape[-1]):
        whole[rows] = entries(rows)
    return whole


def greatest_finite(matrix: Floats, below: float = np.inf) -> Floats:
    """By row, the greatest entry that is `below` a limit; or 0."""
    return np.concatenate(
        [np.where(matrix[rows] < below, matrix[rows], 0.0).max(axis=1) for rows in blocks(*matrix.shape)]
    )


def transposed(matrix: Floats) -> Floats:
    """A square matrix's transpose, laid out by rows. A symmetric one is its own."""
    sides = [slice(first, first + _TILE) for first in range(0, len(matrix), _TILE)]
    pairs = ((one, other) for place, one in enumerate(sides) for other in sides[place:])
    if all(np.array_equal(matrix[one, other], matrix[other, one].T) for one, other in pairs):
        return matrix
    turned = np.empty(matrix.shape)
    for one in sides:
        for other in sides:
            turned[one, other] = matrix[other, one].T
    return turned
