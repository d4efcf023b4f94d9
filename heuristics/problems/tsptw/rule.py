"""A `tsptw` instance as its kernels see it. The cost of time away is no sum over legs, so this is no route rule."""

from typing import NamedTuple

import numpy as np

from routebound.instances.problems.tsptw.instance import Tsptw
from routebound.instances.values.numbers import Floats, Floats2D


class Tour(NamedTuple):
    legs: Floats2D  # [i, j]: the cost of the distance
    steps: Floats2D  # [i, j]: from the start of service at i to the arrival at j
    opens: Floats
    closes: Floats  # finite
    time_cost: float


def rule_for(instance: Tsptw) -> Tour:
    opens, closes = instance.windows
    # No start needs to be later than this, whenever the vehicle leaves.
    closes = np.minimum(closes, 2 * instance.horizon + 1)
    return Tour(instance.transport_costs(), instance.steps.copy(), opens.copy(), closes, float(instance.cost_per_time))
