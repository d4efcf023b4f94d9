"""The solvers' tolerances are absolute, so small costs are scaled up on the way in."""

import math


def cost_scale(largest: float) -> float:
    """A power of two, which loses no precision, that brings the largest cost to 64 or more."""
    return 2.0 ** max(0, math.ceil(math.log2(64 / largest))) if largest > 1e-200 else 1.0
