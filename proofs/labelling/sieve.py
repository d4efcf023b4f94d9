"""The sieve: a quick first test of the kept labels at a node, a block at a time.

A label's *criteria* are numbers in which a label that dominates it is never higher. They are rounded to 32 bits, which
keeps their order. Of its barred customers, the sieve knows those among the first 32 of the node's ng-set. So it lets
through every label that could dominate or be joined, and a few more. The caller tests those in full.
"""

import numpy as np

from routebound.instances.values.numbers import Floats2D, Ints
from routebound.kernels.blocks import BLOCK, at_most, highest_bit, without
from routebound.kernels.jit import inner, natural, trailing_zeros
from routebound.kernels.resources import AMOUNT, DURATION, OPEN, PEAK, SECOND, SUM, Resources
from routebound.proofs.labelling.graph import Graph
from routebound.proofs.labelling.labels import KEPT_COST, WORK, Labels

# The criteria. Two for each resource follow, and then one for the cost if waiting is paid.
_CLOCK, _LOAD, _FIRST_RESOURCE = range(3)
_ROUNDING = 1e-9  # of the numbers in a sum, where the sieve adds them in another order than the full test
_WORK_PER_BLOCK = 6

Cursor = tuple[int, int]  # the first rank of the current block, and a bit for each of its labels that is still to come


def criteria_count(resources: Resources, is_exact: bool) -> int:
    """A heuristic pass compares only resources that shape routes."""
    pays_for_waiting = int(bool(resources.wage) and DURATION in resources.extension)
    return _FIRST_RESOURCE + (2 * len(resources.limit) + pays_for_waiting if is_exact or resources.shape_routes else 0)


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
def set_criteria_for_join(
    opposite: Labels, resources: Resources, slack: float, clock: float, free_capacity: float, usage: Floats2D
) -> None:
    """Those of an opposite label that joins this one for less than `slack`. They follow `joining_cost`."""
    criteria = opposite.criteria
    criteria[_CLOCK], criteria[_LOAD] = -clock, free_capacity
    for row in range(len(resources.limit)):
        amount, second, limit = usage[row, AMOUNT], usage[row, SECOND], resources.limit[row]
        if resources.extension[row] == OPEN:
            criteria[_FIRST_RESOURCE + 2 * row], criteria[_FIRST_RESOURCE + 2 * row + 1] = amount, second
            continue
        if resources.extension[row] == SUM:
            second = -np.inf
        elif resources.extension[row] == PEAK:
            amount, second = second, amount
        elif resources.wage:
            criteria[len(criteria) - 1] = _difference(slack, resources.wage * second)
            second += amount
        criteria[_FIRST_RESOURCE + 2 * row] = _difference(limit, amount)
        criteria[_FIRST_RESOURCE + 2 * row + 1] = _difference(limit, second)


@inner
def _difference(limit: float, used: float) -> float:
    return limit - used + _ROUNDING * (abs(limit) + abs(used))


@inner
def local_barred(graph: Graph, node: int, bits: Ints) -> int:
    """The barred customers as the sieve knows them. The node itself is not among them."""
    barred = 0
    for word in range(graph.words):
        customers = bits[word]
        while customers:
            barred |= graph.local_bits[node, 64 * word + trailing_zeros(customers)]
            customers &= customers - 1
    return barred


@inner
def next_sifted(
    labels: Labels, node: int, cursor: Cursor, dearest: float, barred: int, tally: Ints
) -> tuple[int, Cursor]:
    """The rank of the next kept label that passes the sieve and costs at most `dearest`, or -1. The cheapest is first.

    It must bar nobody outside `barred`. The first cursor is (the rank above the first label to try, 0). The work
    goes into the `tally` of the pass in hand.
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
        tally[WORK] += _WORK_PER_BLOCK
    place = highest_bit(pending)
    if costs[natural(first + place)] > dearest:
        return -1, (0, 0)
    return first + place, (first, pending ^ (1 << place))
