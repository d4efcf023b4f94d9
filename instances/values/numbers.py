"""Array types, the tolerance on limits, and rounding."""

from collections.abc import Callable
from typing import Annotated

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]
Ints = NDArray[np.int64]
# Kernels are compiled by their annotations, in which the three above have one dimension.
Floats2D = Annotated[Floats, 2]
Floats3D = Annotated[Floats, 3]
Flags2D = Annotated[Flags, 2]
Ints2D = Annotated[Ints, 2]
Ints3D = Annotated[Ints, 3]
Ints4D = Annotated[Ints, 4]
Floats32 = NDArray[np.float32]
Ints32 = NDArray[np.int32]

# Published optima arrive exactly on deadlines, so a limit holds within this much.
TOLERANCE = 1e-6

GIVE = 0.9999 * TOLERANCE  # what a plan may use of it, and still be safe from rounding

_NUDGE = 1e-9  # keeps 2.9999999999999996 from being cut down to 2
ROUNDINGS: dict[str, Callable[[Floats], Floats]] = {
    "exact": lambda lengths: lengths,
    "nearest": lambda lengths: np.floor(lengths + 0.5),
    "truncate": lambda lengths: np.floor(lengths + _NUDGE),
    "up": lambda lengths: np.ceil(lengths - _NUDGE) + 0.0,  # adding 0 turns -0 into 0
    "dimacs": lambda lengths: np.floor(lengths * 10 + _NUDGE) / 10,
}


def show(number: float, decimals: int = 6) -> str:
    """A number as people write it: no exponent and no trailing zeros."""
    text = f"{number:.{decimals}f}".rstrip("0").rstrip(".")
    return "0" if text == "-0" else text


def plain(number: float) -> float | int:
    """A number for a JSON file: 3, not 3.0."""
    return int(number) if float(number).is_integer() else float(number)


def count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def frozen(array: Floats) -> Floats:
    array.setflags(write=False)
    return array


def times(rate: float, amounts: Floats) -> Floats:
    """What is infinite stays so, even at a rate of 0."""
    return rate * amounts if rate else np.where(np.isinf(amounts), np.inf, 0.0)


def common_step(values: Floats) -> float:
    """1, 0.1 or 0.01, if all finite values are multiples of it; or else 0."""
    return next((step for step in (1.0, 0.1, 0.01) if are_multiples(values, step)), 0.0)


def grid_of(values: Floats, finest: float = 1e-3) -> float:
    """The largest multiple of `finest` that divides all the values, or 0 if there is none."""
    if values.max(initial=0.0) > 1e9 or not are_multiples(values, finest):
        return 0.0
    return int(np.gcd.reduce(np.rint(values / finest).astype(np.int64))) / round(1 / finest)


def are_multiples(values: Floats, step: float) -> bool:
    """Whether each finite value is a whole number of steps, up to the error of floating point."""
    for row in np.atleast_2d(values):
        steps = row[np.isfinite(row)] / step
        if np.any(np.abs(steps - np.rint(steps)) > 1e-13 * np.abs(steps)):
            return False
    return True


def gap_between(objective: float | None, bound: float | None) -> float | None:
    if objective is None or bound is None:
        return None
    return (objective - bound) / objective if objective > bound else 0.0


def model_gap(value: float | None, bound: float | None) -> float | None:
    """The gap of an objective that may be maximised, or negative. There is no share of a value of 0."""
    if value is None or bound is None:
        return None
    if value == bound:
        return 0.0
    return abs(value - bound) / abs(value) if value else None


def show_gap(gap: float) -> str:
    """Never 0.00% for a gap that is not closed."""
    return f"{100 * gap:.1g}%" if 0 < gap < 1e-4 else f"{gap:.2%}"
