"""TSPLIB's weight types, and its layouts of a matrix (Reinelt 1991)."""

from collections.abc import Callable, Iterator
from functools import reduce
from typing import NamedTuple

import numpy as np

from routebound.instances.formats.keywords import Entry
from routebound.instances.text.files import parse_number
from routebound.instances.values.errors import InputError
from routebound.instances.values.numbers import ROUNDINGS, Floats, Ints

_PI, _RADIUS = 3.141592, 6378.388  # as TSPLIB has them: the published optima depend on these digits


def _steps(points: Floats) -> Iterator[Floats]:
    return (np.abs(axis[:, None] - axis) for axis in points.T)


def _manhattan(points: Floats) -> Floats:
    return reduce(np.add, _steps(points))


def _maximum(points: Floats) -> Floats:
    return reduce(np.maximum, _steps(points))


def _squares(points: Floats) -> Floats:
    return reduce(np.add, (step**2 for step in _steps(points)))


def degrees_of(points: Floats) -> Floats:
    """GEO writes 38 degrees and 24 minutes as 38.24."""
    whole = np.trunc(points)
    return whole + 5 * (points - whole) / 3


def _geographical(points: Floats) -> Floats:
    latitude, longitude = _PI * degrees_of(points).T / 180
    across, apart = np.cos(longitude[:, None] - longitude), np.cos(latitude[:, None] - latitude)
    cosine = ((1 + across) * apart - (1 - across) * np.cos(latitude[:, None] + latitude)) / 2
    lengths: Floats = _RADIUS * np.arccos(cosine.clip(-1, 1))
    # TSPLIB adds 1 and truncates. That is rounding up, except that two nodes in one place are 1 apart.
    whole = np.floor(lengths + 1)
    np.copyto(lengths, whole, where=ROUNDINGS["up"](lengths) != whole)
    return lengths


class Weights(NamedTuple):
    rounding: str
    lengths: Callable[[Floats], Floats] | None = None  # before rounding. None: the instance needs no formula
    axes: tuple[str, ...] = ("x", "y")


_SPACE = "x", "y", "z"
WEIGHTS = {
    "EUC_2D": Weights("nearest"),
    "CEIL_2D": Weights("up"),
    "FLOOR_2D": Weights("truncate"),
    "EXACT_2D": Weights("exact"),
    "EUC_3D": Weights("nearest", lambda points: np.sqrt(_squares(points)), _SPACE),
    "MAN_2D": Weights("nearest", _manhattan),
    "MAN_3D": Weights("nearest", _manhattan, _SPACE),
    "MAX_2D": Weights("nearest", _maximum),
    "MAX_3D": Weights("nearest", _maximum, _SPACE),
    "ATT": Weights("up", lambda points: np.sqrt(_squares(points) / 10)),
    "GEO": Weights("up", _geographical, ("y", "x")),
    "EXPLICIT": Weights("nearest"),
}
LAYOUTS = (
    "FULL_MATRIX",
    *(f"{half}{diagonal}_{by}" for by in ("ROW", "COL") for diagonal in ("", "_DIAG") for half in ("LOWER", "UPPER")),
)


def explicit_matrix(section: Entry, layout: str, size: int) -> Floats:
    """The diagonal is no leg, and files fill it with anything from 0 to infinity."""
    rows, columns = _cells(layout, size)
    values = np.array(
        [
            np.inf if word[0] in "iI" and word.lower() in ("inf", "infinity") else parse_number(word, line)
            for line, words in section.rows
            for word in words
        ]
    )
    if len(values) != len(rows):
        raise InputError(
            f"line {section.line}: {layout} for {size} nodes needs {len(rows)} values, found {len(values)}"
        )
    if "DIAG" in layout and len(set(values[rows == columns])) > 1:
        other = ("UPPER" if layout.startswith("LOWER") else "LOWER") + layout[5:]
        if not values[np.equal(*_cells(other, size))].any():
            raise InputError(f"line {section.line}: the zeros stand where {other} has its diagonal, and not {layout}")
    matrix = np.zeros((size, size))
    matrix[columns, rows] = values  # the mirror image, which a full matrix then overwrites
    matrix[rows, columns] = values
    np.fill_diagonal(matrix, 0.0)
    return matrix


def _cells(layout: str, size: int) -> tuple[Ints, ...]:
    if layout == "FULL_MATRIX":
        return tuple(np.indices((size, size)).reshape(2, -1))
    skipped = int("DIAG" not in layout)
    is_lower = layout.startswith("LOWER") == layout.endswith("ROW")  # a half by columns is the other half by rows
    return np.tril_indices(size, -skipped) if is_lower else np.triu_indices(size, skipped)
