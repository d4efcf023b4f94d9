"""The best order of a set of customers, driving and loading together: a depth-first search over the short orders."""

from collections.abc import Generator, Sequence
from typing import NamedTuple

import numpy as np

from routebound.heuristics.loading.loader import STUDY, BestOrder, Orders
from routebound.heuristics.problems.mo_vrlptw.mixing import NONE, choose_mixing
from routebound.heuristics.problems.mo_vrlptw.oracle import PalletHold, code_of, put_down
from routebound.heuristics.problems.mo_vrlptw.sets import least_mixes
from routebound.heuristics.problems.vrptw.rule import VrptwRule, rule_for
from routebound.instances.problems.mo_vrlptw.instance import MoVrlptw
from routebound.instances.values.numbers import Floats, Floats2D, Ints, Ints2D
from routebound.kernels.driving import new_drive_scratch, route_cost
from routebound.kernels.jit import inner, kernel
from routebound.kernels.rule import extend
from routebound.models.formulations.columns import Columns

_TABULATED, _LONGEST = 16, 62  # stops: with a table of the ways home, and at all
_BEST, _DOUBT, _MIXES = range(3)  # the least cost found; the least that an undecided order could cost; a bound


class _Tree(NamedTuple):
    customers: Ints
    home: Floats2D  # [set left, from]: the least cost of serving the set and going home, windows aside
    order: Ints
    best: Ints
    levels: Ints2D  # [depth, (next to try, set left, the last stop's place)]
    stops: Floats2D  # [depth, (cost, clock)]
    depth: Ints
    costs: Floats
    ways: Floats2D


class PalletOrders(Orders):
    def __init__(self, instance: MoVrlptw, hold: PalletHold) -> None:
        self._hold, self._rule = hold, rule_for(instance)

    def least_stowage(self, columns: Columns) -> Generator[None, None, Floats]:
        mixes = np.zeros(len(columns.costs), np.int64)
        yield from least_mixes(self._hold, columns, mixes)
        return np.where(mixes == NONE, np.inf, self._hold.price * mixes)

    def best(self, customers: Sequence[int], stowage: float, cutoff: float) -> Generator[None, None, BestOrder]:
        size = len(customers)
        if size > _LONGEST:
            return BestOrder(0.0, np.inf, ())
        order, best = np.zeros((2, size), np.int64)
        tree = _Tree(
            np.array(customers, np.int64),
            np.empty((1 << size if size <= _TABULATED else 0, size)),
            order,
            best,
            np.zeros((size + 1, 3), np.int64),
            np.zeros((size + 1, 2)),
            np.zeros(1, np.int64),
            np.array([cutoff, np.inf, stowage]),
            new_drive_scratch(),
        )
        tree.levels[0, 1], tree.stops[0, 1] = (1 << size) - 1, self._rule.network.start
        _tabulate(self._rule.network.least_cost, tree)
        while mixes := _search(self._rule, self._hold, tree, STUDY):
            if mixes > 0:
                put_down(self._hold, best, mixes - 1)
            else:
                yield
        cost = float(tree.costs[_BEST]) if best[0] else np.inf
        return BestOrder(float(tree.costs[:_MIXES].min()), cost, tuple(best.tolist()))


@kernel
def _tabulate(legs: Floats2D, tree: _Tree) -> None:
    customers, home = tree.customers, tree.home
    for left in range(len(home)):
        for origin in range(len(customers)):
            if not (left >> origin) & 1:
                least = np.inf if left else legs[customers[origin], 0]
                for stop in range(len(customers)):
                    if (left >> stop) & 1:
                        least = min(least, legs[customers[origin], customers[stop]] + home[left ^ (1 << stop), stop])
                home[left, origin] = least


@kernel
def _search(rule: VrptwRule, hold: PalletHold, tree: _Tree, work: int) -> int:
    """Returns 0 when done, -1 to pause, or on finding a better order 1 plus its mixes."""
    customers, levels, stops, costs = tree.customers, tree.levels, tree.stops, tree.costs
    until = hold.work[-1] + work
    while tree.depth[0] >= 0:
        depth = tree.depth[0]
        place, left = levels[depth, 0], levels[depth, 1]
        hold.work[-1] += 10
        if hold.work[-1] > until:
            return -1
        if place == len(customers):
            tree.depth[0] -= 1
            continue
        levels[depth, 0] += 1
        if not (left >> place) & 1:
            continue
        left, stop = left ^ (1 << place), customers[place]
        leg, clock = extend(rule, tree.order[depth - 1] if depth else 0, stop, stops[depth, 1])
        cost, tree.order[depth] = stops[depth, 0] + leg, stop
        if not cost + (tree.home[left, place] if len(tree.home) else 0.0) + costs[_MIXES] < costs[_BEST]:
            continue
        if left:
            if _in_time(rule, customers, left, clock):
                levels[depth + 1, 0], levels[depth + 1, 1], tree.depth[0] = 0, left, depth + 1
                stops[depth + 1, 0], stops[depth + 1, 1] = cost, clock
            continue
        cost = route_cost(rule, tree.order, tree.ways)
        if not cost + costs[_MIXES] < costs[_BEST]:
            continue
        too_many = int(min(np.ceil((costs[_BEST] - cost) / hold.price), NONE)) if hold.price else NONE
        fewest = int(costs[_MIXES] / hold.price + 0.5) if hold.price else 0
        least, most = choose_mixing(hold.mixer, tree.order, code_of(tree.order), fewest, too_many, work)
        if least < most:
            costs[_DOUBT] = min(costs[_DOUBT], cost + hold.price * least)
        if most < too_many:
            costs[_BEST] = cost + hold.price * most
            for position in range(len(customers)):
                tree.best[position] = tree.order[position]
            return 1 + most
    return 0


@inner
def _in_time(rule: VrptwRule, customers: Ints, left: int, clock: float) -> bool:
    for place in range(len(customers)):
        if (left >> place) & 1 and clock > rule.network.latest[customers[place]]:
            return False
    return True
