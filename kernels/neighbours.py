"""Neighbour lists: the nearest few of each node, and the arcs out of each node."""

import numpy as np

from routebound.instances.values.numbers import Flags, Floats, Floats2D, Ints, Ints2D
from routebound.kernels.jit import kernel, natural


def least_first(costs: Floats, most: int, among: Ints | None = None, or_else: Floats | None = None) -> Ints:
    """For each row, the columns of its `most` least entries, in order. With `among`, only those columns count.

    With `or_else`, a matrix of the same shape, each entry is the lesser of the two.
    """
    columns = np.arange(costs.shape[1]) if among is None else among
    least = np.empty((len(costs), min(most, len(columns))), np.int64)
    costs = np.require(costs, float, ["C", "W"])
    if or_else is None:
        or_else = costs
    select_least(costs, or_else, columns, least, np.empty(least.shape[1]))
    return least


@kernel
def select_least(one: Floats2D, other: Floats2D, columns: Ints, least: Ints2D, values: Floats) -> None:
    """Fill each row of `least` by insertion into a sorted list, whose entries are in the scratch array `values`."""
    if len(values) == 0:
        return
    for row in range(len(least)):
        kept = 0
        limit = np.inf  # the greatest entry in the list
        for column in columns:
            value = min(one[row, natural(column)], other[row, natural(column)])
            if value < limit or kept < len(values):
                kept = min(kept + 1, len(values))
                rank = natural(kept - 1)
                while rank and values[natural(rank - 1)] > value:
                    values[rank] = values[natural(rank - 1)]
                    least[row, rank] = least[row, natural(rank - 1)]
                    rank = natural(rank - 1)
                values[rank] = value
                least[row, rank] = column
                limit = values[kept - 1]


def onward_lists(arcs: Flags) -> tuple[Ints, Ints]:
    """The arcs as adjacency lists: those from node i lead to the customers onward[first[i]:first[i + 1]]."""
    tails, columns = np.nonzero(arcs[:, 1:])
    first = tails.searchsorted(np.arange(len(arcs) + 1))
    onward = columns + 1
    return first, onward
