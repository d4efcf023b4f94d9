"""Completion bounds from a relaxation: lists of *suffixes*, which are relaxed paths from a customer home.

A label is of use only if each list has a suffix that

    can be driven with what the label has left of the clock or the load, whichever the suffixes follow,
    goes back to no customer that the label bars, and
    costs less than the label's slack, plus the list's prices times what the label has left of the other limits.

`lagrangian/completion.py` makes the lists, and says why that is valid.
"""

from typing import NamedTuple

import numpy as np

from routebound.instances.values.numbers import Floats, Floats2D, Ints, Ints2D, Ints3D
from routebound.kernels.jit import inner
from routebound.kernels.resources import AMOUNT, DURATION, SECOND, last_to_leave
from routebound.kernels.rule import Rule
from routebound.proofs.labelling.ng_memory import is_barred

AXIS = 0  # the place among the prices of the clock or the load, whichever the suffixes do not follow. Resources follow


class Suffixes(NamedTuple):
    """Each list is sorted by node, and then by cost."""

    firsts: Ints3D  # [list, node, step of levels]: the cheapest suffix that can be driven from that step
    ends: Ints2D  # [list, node]
    costs: Floats  # on leaving at the suffix's last level
    last_levels: Ints  # the most that a route may have used so far
    masks: Ints  # the customers that it remembers, as bits for `members`
    members: Ints2D  # [node, bit], padded with the depot
    prices: Floats2D  # [list, limit], for each unit
    wages: Floats  # by list: what it costs to wait for one level
    follow_load: bool = False
    level: float = 1.0  # what one stands for
    levels_per_step: int = 1


def no_suffixes() -> Suffixes:
    whole, table = np.zeros(0, np.int64), np.zeros((0, 0), np.int64)
    return Suffixes(
        np.zeros((0, 0, 0), np.int64), table, np.zeros(0), whole, whole, table, np.zeros((0, 0)), np.zeros(0)
    )


@inner
def has_suffix(
    rule: Rule,
    suffixes: Suffixes,
    stop: int,
    clock: float,
    load: float,
    capacity: float,
    usage: Floats2D,
    bits: Ints,
    slack: float,
) -> bool:
    """Whether every list has a suffix for a label at `stop`. `bits` are those of the label before."""
    network = rule.network
    used, left_of_axis = clock - network.start, capacity - load
    if suffixes.follow_load:
        used, left_of_axis = load, network.latest[0] - clock
    level = max(0, int(used / suffixes.level - 1e-6))
    step = min(level // suffixes.levels_per_step, suffixes.firsts.shape[2] - 1)
    barred, free_level = -1, np.inf
    for number in range(len(suffixes.ends)):
        budget = slack + _value_left(rule, suffixes.prices[number], left_of_axis, usage)
        place, end = suffixes.firsts[number, stop, step], suffixes.ends[number, stop]
        if place == end or suffixes.costs[place] >= budget:
            return False
        if barred < 0:  # most labels have failed by now
            barred = _barred_members(suffixes.members[stop], bits)
            free_level = _last_free_moment(rule, usage) / suffixes.level
        while True:
            last_level = suffixes.last_levels[place]
            if last_level >= level and not suffixes.masks[place] & barred:
                waiting = max(0.0, last_level - free_level)
                if suffixes.costs[place] + suffixes.wages[number] * waiting < budget:
                    break
            place += 1
            if place == end or suffixes.costs[place] >= budget:
                return False
    return True


@inner
def _value_left(rule: Rule, prices: Floats, left_of_axis: float, usage: Floats2D) -> float:
    value = prices[AXIS] * left_of_axis if prices[AXIS] else 0.0
    for row in range(len(prices) - 1):
        if prices[row + 1]:
            value += prices[row + 1] * (rule.network.resources.limit[row] - usage[row, AMOUNT])
    return float(value)


@inner
def _barred_members(members: Ints, bits: Ints) -> int:
    barred = 0
    for bit in range(len(members)):
        barred |= int(is_barred(bits, members[bit])) << bit
    return barred


@inner
def _last_free_moment(rule: Rule, usage: Floats2D) -> float:
    """The last time, from the start, at which a label can leave its stop without having waited for that."""
    resources, moment = rule.network.resources, np.inf
    for row in range(len(resources.limit)):
        if resources.extension[row] == DURATION:
            moment = last_to_leave(resources, usage[row, AMOUNT], usage[row, SECOND]) - rule.network.start
    return moment
