"""The best order of a set of customers, driving and loading together: a depth-first search over the short orders.

A customer is known here by its *place* in the set, and a subset has a bit for each place.
"""

from collections.abc import Generator, Sequence
from typing import NamedTuple

import numpy as np

from routebound.heuristics.loading.loader import STUDY, BestOrder, Orders
from routebound.heuristics.problems.mo_vrlptw.floor import WORK
from routebound.heuristics.problems.mo_vrlptw.mixing import NONE, choose_mixing
from routebound.heuristics.problems.mo_vrlptw.oracle import PalletHold, code_of, remember_choice
from routebound.heuristics.problems.mo_vrlptw.sets import least_mixes
from routebound.heuristics.problems.vrptw.rule import VrptwRule, single_trip_rule
from routebound.instances.problems.mo_vrlptw.instance import MoVrlptw
from routebound.instances.values.numbers import Floats, Floats2D, Ints, Ints2D
from routebound.kernels.driving import new_drive_scratch, route_cost
from routebound.kernels.jit import inner, kernel
from routebound.kernels.rule import extend
from routebound.models.formulations.columns import Columns

_MOST_TABULATED = 16  # stops: up to so many, completion bounds prune the search
_MOST_STOPS = 62  # a subset is one word

_NEXT, _UNSERVED = range(2)  # the columns of `_Tree.levels`: the next place to try, and the subset left to serve
_COST, _CLOCK = range(2)  # the columns of `_Tree.states`
# The entries of `_Tree.costs`.
_BEST = 0  # the least cost found, or the cutoff
_UNDECIDED = 1  # the least that an order could cost whose loading was left undecided
_LEAST_STOWAGE = 2  # a lower bound on the stowage of any order
# How a call of the search ends, unless it has found a better order.
_DONE = -1
_PAUSED = -2


class _Tree(NamedTuple):
    """The whole state of the search, so that it can be paused."""

    customers: Ints
    # [subset, place]: the least cost of serving the subset from there and going home, windows aside. It may be empty.
    completion_bounds: Floats2D
    order: Ints  # the customers so far
    best_order: Ints
    levels: Ints2D  # [depth, column]
    states: Floats2D  # [depth, column]: after so many stops
    depth: Ints  # one entry
    costs: Floats
    drive_scratch: Floats2D


class PalletOrders(Orders):
    """The `Orders` of `mo-vrlptw`."""

    def __init__(self, instance: MoVrlptw, hold: PalletHold) -> None:
        self._hold = hold
        self._rule = single_trip_rule(instance)

    def least_stowage(self, columns: Columns) -> Generator[None, None, Floats]:
        mixes = np.zeros(len(columns.costs), np.int64)
        yield from least_mixes(self._hold, columns, mixes)
        return np.where(mixes == NONE, np.inf, self._hold.mix_cost * mixes)

    def best(self, customers: Sequence[int], stowage: float, cutoff: float) -> Generator[None, None, BestOrder]:
        size = len(customers)
        if size > _MOST_STOPS:
            return BestOrder(0.0, np.inf, ())
        subsets = 1 << size if size <= _MOST_TABULATED else 0
        tree = _Tree(
            customers=np.array(customers, np.int64),
            completion_bounds=np.empty((subsets, size)),
            order=np.zeros(size, np.int64),
            best_order=np.zeros(size, np.int64),
            levels=np.zeros((size + 1, 2), np.int64),
            states=np.zeros((size + 1, 2)),
            depth=np.zeros(1, np.int64),
            costs=np.array([cutoff, np.inf, stowage]),
            drive_scratch=new_drive_scratch(),
        )
        tree.levels[0, _UNSERVED] = (1 << size) - 1
        tree.states[0, _CLOCK] = self._rule.network.start
        _fill_completion_bounds(self._rule.network.least_cost, tree)
        cost = np.inf
        while True:
            outcome = _search_orders(self._rule, self._hold, tree, STUDY)
            if outcome == _DONE:
                break
            if outcome == _PAUSED:
                yield
            else:
                cost = float(tree.costs[_BEST])
                remember_choice(self._hold, tree.best_order, outcome)
        least = float(min(tree.costs[_BEST], tree.costs[_UNDECIDED]))
        return BestOrder(least, cost, tuple(tree.best_order.tolist()))


@kernel
def _fill_completion_bounds(leg_costs: Floats2D, tree: _Tree) -> None:
    """Held and Karp's dynamic program, backwards from the depot."""
    customers, bounds = tree.customers, tree.completion_bounds
    for subset in range(len(bounds)):
        for origin in range(len(customers)):
            if (subset >> origin) & 1:
                continue
            least = np.inf if subset else leg_costs[customers[origin], 0]
            for stop in range(len(customers)):
                if (subset >> stop) & 1:
                    rest = bounds[subset ^ (1 << stop), stop]
                    least = min(least, leg_costs[customers[origin], customers[stop]] + rest)
            bounds[subset, origin] = least


@kernel
def _search_orders(rule: VrptwRule, hold: PalletHold, tree: _Tree, work: int) -> int:
    """Go on with the search for about `work`. Returns _DONE or _PAUSED, or on finding a better order its mixes."""
    customers, levels, states, costs = tree.customers, tree.levels, tree.states, tree.costs
    work_limit = hold.work[WORK] + work
    while tree.depth[0] >= 0:
        depth = tree.depth[0]
        place, unserved = levels[depth, _NEXT], levels[depth, _UNSERVED]
        hold.work[WORK] += 10
        if hold.work[WORK] > work_limit:
            return _PAUSED
        if place == len(customers):
            tree.depth[0] -= 1
            continue
        levels[depth, _NEXT] += 1
        if not (unserved >> place) & 1:
            continue

        unserved ^= 1 << place
        origin = tree.order[depth - 1] if depth else 0
        tree.order[depth] = customers[place]
        leg_cost, clock = extend(rule, origin, customers[place], states[depth, _CLOCK])
        cost = states[depth, _COST] + leg_cost
        rest = tree.completion_bounds[unserved, place] if len(tree.completion_bounds) else 0.0
        if not cost + rest + costs[_LEAST_STOWAGE] < costs[_BEST]:
            continue
        if not unserved:
            mixes = _load_order(rule, hold, tree, work)
            if mixes != NONE:
                return mixes
        elif _all_still_open(rule, customers, unserved, clock):
            levels[depth + 1, _NEXT] = 0
            levels[depth + 1, _UNSERVED] = unserved
            states[depth + 1, _COST] = cost
            states[depth + 1, _CLOCK] = clock
            tree.depth[0] = depth + 1
    return _DONE


@inner
def _load_order(rule: VrptwRule, hold: PalletHold, tree: _Tree, effort: int) -> int:
    """Drive and load a whole order. If it is the best so far, keep it and return its mixes; or else return NONE."""
    costs = tree.costs
    driving_cost = route_cost(rule, tree.order, tree.drive_scratch)
    if not driving_cost + costs[_LEAST_STOWAGE] < costs[_BEST]:
        return NONE
    fewest, too_many = 0, NONE
    if hold.mix_cost:
        fewest = int(costs[_LEAST_STOWAGE] / hold.mix_cost + 0.5)
        too_many = int(min(np.ceil((costs[_BEST] - driving_cost) / hold.mix_cost), NONE))
    least, most = choose_mixing(hold.mixer, tree.order, code_of(tree.order), fewest, too_many, effort)
    if least < most:
        costs[_UNDECIDED] = min(costs[_UNDECIDED], driving_cost + hold.mix_cost * least)
    if most >= too_many:
        return NONE
    costs[_BEST] = driving_cost + hold.mix_cost * most
    for position in range(len(tree.order)):
        tree.best_order[position] = tree.order[position]
    return most


@inner
def _all_still_open(rule: VrptwRule, customers: Ints, subset: int, clock: float) -> bool:
    """Whether no window of the subset has closed by `clock`."""
    for place in range(len(customers)):
        if (subset >> place) & 1 and clock > rule.network.latest[customers[place]]:
            return False
    return True
