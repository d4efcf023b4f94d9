"""Short lists out of a matrix."""

import numpy as np

from routebound.instances.values.numbers import Flags, Floats, Floats2D, Ints, Ints2D
from routebound.kernels.jit import kernel, natural


def least_first(costs: Floats, most: int, among: Ints | None = None, or_else: Floats | None = None) -> Ints:
    """For each row, the columns of its least entries, in order. An entry of `or_else` counts where it is less."""
    columns = np.arange(costs.shape[1]) if among is None else among
    least = np.empty((len(costs), min(most, len(columns))), np.int64)
    one = np.require(costs, float, ["C", "W"])
    select_least(one, one if or_else is None else or_else, columns, least, np.empty(least.shape[1]))
    return least


@kernel
def select_least(one: Floats2D, other: Floats2D, columns: Ints, least: Ints2D, values: Floats) -> None:
    for row in range(len(least) if len(values) else 0):
        kept, limit = 0, np.inf
        for column in columns:
            value = min(one[row, natural(column)], other[row, natural(column)])
            if value < limit or kept < len(values):
                kept = min(kept + 1, len(values))
                rank = natural(kept - 1)
                while rank and values[natural(rank - 1)] > value:
                    values[rank], least[row, rank] = values[natural(rank - 1)], least[row, natural(rank - 1)]
                    rank = natural(rank - 1)
                values[rank], least[row, rank] = value, column
                limit = values[kept - 1]


def onward_lists(arcs: Flags) -> tuple[Ints, Ints]:
    """`first` and `onward`: the arcs from node i lead to the customers onward[first[i]:first[i + 1]]."""
    origins, onward = np.nonzero(arcs[:, 1:])
    return origins.searchsorted(np.arange(len(arcs) + 1)), onward + 1
