"""Travel times that are piecewise linear in the departure."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np


class Curve(NamedTuple):
    """Interpolated between its times, and constant outside them."""

    times: tuple[float, ...]
    values: tuple[float, ...]

    def at(self, time: float) -> float:
        return float(np.interp(time, self.times, self.values))

    def scaled(self, factor: float) -> "Curve":
        return Curve(self.times, tuple(factor * value for value in self.values))

    @property
    def is_flat(self) -> bool:
        return min(self.values) == max(self.values)

    def overtaking(self) -> int | None:
        """The first interval with a slope of -1 or below, in which leaving later is not arriving later."""
        steps = zip(pairwise(self.times), pairwise(self.values), strict=True)
        falls = ((high - low) >= (end - begin) * (1 - 1e-12) for (begin, end), (high, low) in steps)
        return next((interval for interval, steep in enumerate(falls) if steep), None)


NO_TRAFFIC = Curve((0.0,), (1.0,))
