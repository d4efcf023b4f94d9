"""A lower bound on the route through every set of a few customers, by Held and Karp's dynamic program.

For each set and last stop it keeps the least cost and the earliest clock, which need not belong to one order.
That is a bound where travel is static, since an earlier clock is then never worse.

A set is a number in which customer c is bit c - 1, and an array *by set* has an entry for each such number.
"""

from collections.abc import Generator

import numpy as np

from routebound.instances.values.numbers import Flags, Floats, Floats3D, Ints
from routebound.kernels.jit import kernel, trailing_zeros
from routebound.kernels.rule import Rule, extend
from routebound.models.formulations.columns import Columns

_SLICE = 1 << 14  # sets between two yields
_COST, _CLOCK = range(2)  # the entries of a state


def bytes_needed(customers: int) -> float:
    """The memory that `least_costs` and its caller need: a state for each set and customer, and a few arrays by set."""
    return (16.0 * customers + 40) * 2.0 ** min(customers, 100)


def subset_sums(by_node: Floats) -> Floats:
    """By set, the sum of `by_node` over its customers."""
    sums = np.zeros(1)
    for value in by_node[1:]:
        sums = np.append(sums, sums + value)
    return sums


def columns_of(sets: Ints, costs: Floats, customers: int) -> Columns:
    """The sets as routes, each with its customers in rising order."""
    is_member = ((sets[:, None] >> np.arange(customers)) & 1).astype(bool)
    starts = np.append(0, is_member.sum(axis=1).cumsum())
    _, bits = is_member.nonzero()
    return Columns.plain(starts, bits + 1, costs)


def least_costs(rule: Rule, possible: Flags) -> Generator[None, None, Floats]:
    """By set, a lower bound on the cost of a route that serves just those customers. Yields often.

    It is infinite for the sets that are not `possible`, whose supersets must not be possible either.
    """
    customers = len(rule.network.demand) - 1
    states = np.empty((len(possible), customers, 2))
    costs = np.full(len(possible), np.inf)
    for first in range(1, len(possible), _SLICE):
        yield
        _fill_costs(rule, possible, states, costs, first, min(first + _SLICE, len(possible)))
    return costs


@kernel
def _fill_costs(rule: Rule, possible: Flags, states: Floats3D, costs: Floats, first: int, end: int) -> None:
    """Fill in the sets from `first` to before `end`. `states` is [set, the last stop's bit, entry]."""
    for served in range(first, end):
        if not possible[served]:
            continue
        lasts = served
        while lasts:
            last = trailing_zeros(lasts)
            lasts &= lasts - 1
            before = served ^ (1 << last)
            least = earliest = np.inf
            if not before:
                least, earliest = extend(rule, 0, last + 1, rule.network.start)
            origins = before
            while origins:
                origin = trailing_zeros(origins)
                origins &= origins - 1
                if states[before, origin, _COST] < np.inf:
                    leg_cost, clock = extend(rule, origin + 1, last + 1, states[before, origin, _CLOCK])
                    if leg_cost < np.inf:
                        least = min(least, states[before, origin, _COST] + leg_cost)
                        earliest = min(earliest, clock)
            states[served, last, _COST] = least
            states[served, last, _CLOCK] = earliest
            home_cost, _ = extend(rule, last + 1, 0, earliest)
            costs[served] = min(costs[served], least + home_cost)
