"""The sieve: a quick first test of the kept labels at a node, a block at a time.

A label's *criteria* are numbers in which a label that dominates it is never higher. They are rounded to 32 bits, which
keeps their order, and the barred customers are folded into 32 bits. So the sieve lets through every label that could
dominate or be joined, and a few more. The caller tests those in full.
"""

import numpy as np

from routebound.instances.values.numbers import Floats2D, Ints
from routebound.kernels.blocks import BLOCK, at_most, highest_bit, without
from routebound.kernels.jit import inner, natural
from routebound.kernels.resources import AMOUNT, DURATION, SECOND, Resources
from routebound.proofs.labelling.graph import Graph
from routebound.proofs.labelling.labels import KEPT_COST, WORK, Labels

# The criteria. Two for each resource follow, and then one for the cost if waiting is paid.
_CLOCK, _LOAD, _FIRST_RESOURCE = range(3)
ALL_BARRED = -1
_WORK_PER_BLOCK = 6

Cursor = tuple[int, int]  # the first rank of the current block, and a bit for each of its labels that is still to come


def criteria_count(resources: Resources, is_exact: bool) -> int:
    """A heuristic pass compares no resources."""
    return _FIRST_RESOURCE + (2 * len(resources.limit) + bool(resources.wage) if is_exact else 0)


@inner
def set_criteria(labels: Labels, resources: Resources, cost: float, clock: float, load: float, usage: Floats2D) -> None:
    """Those that the next sifting compares with, or that the next kept label gets. They follow `cost_to_match`."""
    criteria = labels.criteria
    criteria[_CLOCK], criteria[_LOAD] = clock, load
    for row in range((len(criteria) - _FIRST_RESOURCE) // 2):
        amount, second = usage[row, AMOUNT], usage[row, SECOND]
        if resources.wage and resources.extension[row] == DURATION:
            criteria[len(criteria) - 1] = cost + resources.wage * second
            second = amount + second if resources.limit[row] < np.inf else 0.0
        criteria[_FIRST_RESOURCE + 2 * row], criteria[_FIRST_RESOURCE + 2 * row + 1] = amount, second


@inner
def set_criteria_for_join(back: Labels, clock: float, load: float) -> None:
    """The most that a backward label may have of these two."""
    criteria = back.criteria
    criteria[_CLOCK], criteria[_LOAD] = clock, load
    for criterion in range(_FIRST_RESOURCE, len(criteria)):
        criteria[criterion] = np.inf


@inner
def folded_barred(graph: Graph, bits: Ints) -> int:
    barred = 0
    for word in range(graph.words):
        barred |= bits[word] | (bits[word] >> 32) & 0xFFFFFFFF
    return barred


@inner
def next_sifted(labels: Labels, node: int, cursor: Cursor, dearest: float, barred: int) -> tuple[int, Cursor]:
    """The rank of the next kept label that passes the sieve and costs at most `dearest`, or -1. The cheapest is first.

    It must bar nobody outside `barred`. The first cursor is (the rank above the first label to try, 0).
    """
    first, pending = cursor
    costs = labels.kept_values[node, :, KEPT_COST]
    while not pending:
        if not first or costs[natural(first - 1)] > dearest:
            return -1, (0, 0)
        size = min(first, BLOCK)
        first -= size
        pending = ((1 << size) - 1) & without(labels.kept_barred[node], first, np.int32(~barred))
        for criterion in range(len(labels.criteria)):
            pending &= at_most(labels.kept_criteria[node, criterion], first, labels.criteria[criterion])
        labels.tally[WORK] += _WORK_PER_BLOCK
    place = highest_bit(pending)
    if costs[natural(first + place)] > dearest:
        return -1, (0, 0)
    return first + place, (first, pending ^ (1 << place))
