"""Short lists out of a matrix."""

import numpy as np

from routebound.instances.values.numbers import Flags, Floats, Ints


def least_first(costs: Floats, most: int) -> Ints:
    """For each row, the columns of its least entries, in order."""
    kept = min(most, costs.shape[1])
    least = np.argpartition(costs, kept - 1, axis=1)[:, :kept]
    ranks = np.argsort(np.take_along_axis(costs, least, axis=1), axis=1, kind="stable")
    return np.ascontiguousarray(np.take_along_axis(least, ranks, axis=1), np.int64)


def onward_lists(arcs: Flags) -> tuple[Ints, Ints]:
    """`first` and `onward`: the arcs from node i lead to the customers onward[first[i]:first[i + 1]]."""
    origins, onward = np.nonzero(arcs[:, 1:])
    return origins.searchsorted(np.arange(len(arcs) + 1)), onward + 1
