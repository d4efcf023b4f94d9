"""A lower bound on the route through every set of a few customers, by Held and Karp's dynamic program.

For each set and last stop it keeps the least cost and the earliest clock, which need not belong to one order.
That is a bound where travel is static, since an earlier clock is then never worse.
"""

from collections.abc import Generator

import numpy as np

from routebound.instances.values.numbers import Flags, Floats, Floats3D, Ints
from routebound.kernels.jit import kernel, trailing_zeros
from routebound.kernels.rule import Rule, extend
from routebound.models.formulations.columns import Columns

_SLICE = 1 << 14  # sets


def bytes_needed(customers: int) -> float:
    return (16.0 * customers + 40) * 2.0 ** min(customers, 100)


def subset_sums(by_node: Floats) -> Floats:
    """By set, with customer c as bit c - 1."""
    sums = np.zeros(1)
    for value in by_node[1:]:
        sums = np.append(sums, sums + value)
    return sums


def columns_of(sets: Ints, costs: Floats, customers: int) -> Columns:
    members = (sets[:, None] >> np.arange(customers) & 1).astype(bool)
    return Columns.plain(np.append(0, members.sum(axis=1).cumsum()), members.nonzero()[1] + 1, costs)


def least_costs(rule: Rule, possible: Flags) -> Generator[None, None, Floats]:
    """By set; infinite for those that are not `possible`, whose supersets must not be either. Yields often."""
    states, costs = np.empty((len(possible), len(rule.network.demand) - 1, 2)), np.full(len(possible), np.inf)
    for first in range(1, len(possible), _SLICE):
        yield
        _fill(rule, possible, states, costs, first, min(first + _SLICE, len(possible)))
    return costs


@kernel
def _fill(rule: Rule, possible: Flags, states: Floats3D, costs: Floats, first: int, end: int) -> None:
    for served in range(first, end):
        lasts = served if possible[served] else 0
        while lasts:
            last, lasts = trailing_zeros(lasts), lasts & (lasts - 1)
            before = origins = served ^ (1 << last)
            least, earliest = (np.inf, np.inf) if before else extend(rule, 0, last + 1, rule.network.start)
            while origins:
                origin, origins = trailing_zeros(origins), origins & (origins - 1)
                if states[before, origin, 0] < np.inf:
                    leg, clock = extend(rule, origin + 1, last + 1, states[before, origin, 1])
                    if leg < np.inf:
                        least, earliest = min(least, states[before, origin, 0] + leg), min(earliest, clock)
            states[served, last, 0], states[served, last, 1] = least, earliest
            costs[served] = min(costs[served], least + extend(rule, last + 1, 0, earliest)[0])
