"""Every way of serving each customer once from a list of routes, for less than a given cost."""

from collections.abc import Generator, Iterator
from typing import NamedTuple

import numpy as np

from routebound.instances.values.numbers import Floats, Floats2D, Ints, Ints2D
from routebound.kernels.jit import inner, kernel
from routebound.models.formulations.columns import Columns

_ROOM = 1 << 21  # routes, over all the plans kept
_SLICE = 20_000_000
_NEXT, _CUSTOMER, _ROUTE, _SKIPPED = range(4)
_COST, _REDUCED, _LOAD, _SKIPPED_LOAD = range(4)


class Known(NamedTuple):
    """A plan costs at least `base` plus its routes' reduced costs.

    One of its routes may be missing from the list, if `reach` is finite: its reduced cost is then at least that.
    """

    base: float
    reach: float
    fleet: int
    cheapest: float  # of any route
    shares: Floats  # by node, of a full vehicle


class _List(NamedTuple):
    bits: Ints2D  # [route, word], by each route's lowest customer and then by reduced cost
    first: Ints  # by customer
    values: Floats2D  # [route, (cost, reduced cost, load)]
    everyone: Ints


class _Tree(NamedTuple):
    levels: Ints2D  # [depth, column]
    covered: Ints2D  # [depth, word]
    sums: Floats2D  # [depth, column]
    state: Ints  # the depth, and the plans found
    plans: Ints2D  # [plan, depth], ended by -1
    totals: Floats


def cheap_plans(
    columns: Columns, reduced: Floats, known: Known, limit: float
) -> Generator[None, None, tuple[Iterator[Ints], Floats, float]]:
    """The plans under a limit, as their listed routes' numbers; a bound on each, rising; and the limit, which may be
    lowered. Yields often. The reduced costs are not negative."""
    nodes, fleet, routes = len(known.shares), known.fleet, np.repeat(np.arange(len(reduced)), columns.sizes)
    words = -(-nodes // 64)
    bits, everyone = np.zeros((len(reduced), words), np.int64), np.zeros(words, np.int64)
    np.bitwise_or.at(bits, (routes, columns.stops >> 6), 1 << (columns.stops & 63))
    np.bitwise_or.at(everyone, np.arange(1, nodes) >> 6, 1 << (np.arange(1, nodes) & 63))
    lowest = np.full(len(reduced), nodes)
    np.minimum.at(lowest, routes, columns.stops)
    order, values = np.lexsort((reduced, lowest)), np.column_stack([columns.costs, reduced, columns.sums(known.shares)])
    listed = _List(bits[order], lowest[order].searchsorted(np.arange(nodes + 1)), values[order], everyone)
    levels, covered = np.zeros((fleet + 1, 4), np.int64), np.zeros((fleet + 1, words), np.int64)
    room = _ROOM // (fleet + 1)
    plans, totals, state = np.empty((room, fleet + 1), np.int64), np.empty(room), np.zeros(2, np.int64)
    tree, levels[0, _CUSTOMER] = _Tree(levels, covered, np.zeros((fleet + 1, 4)), state, plans, totals), 1
    tree.sums[0, _LOAD] = known.shares.sum()  # what is left to serve
    if tree.sums[0, _LOAD] <= 1 and known.base + known.reach < limit:
        plans[0], totals[0], state[1] = -1, known.base + known.reach, 1
    while state[0] >= 0:
        yield
        _search(listed, tree, known, limit)
        if state[1] >= room - 1:
            limit = float(np.median(totals[: state[1]]))
            kept = np.flatnonzero(totals[: state[1]] < limit)
            plans[: len(kept)], totals[: len(kept)], state[1] = plans[kept], totals[kept], len(kept)
    ranked = np.argsort(totals[: state[1]], kind="stable")
    return (order[plan[: plan.argmin()]] for plan in plans[ranked]), totals[ranked], limit


@kernel
def _search(listed: _List, tree: _Tree, known: Known, limit: float) -> None:
    """Serve the lowest customer left by each listed route in turn, and then skip it, for the missing route."""
    levels, covered, sums, state, words = tree.levels, tree.covered, tree.sums, tree.state, len(listed.everyone)
    depth = state[0]
    for _ in range(_SLICE):
        if depth < 0 or state[1] >= len(tree.totals) - 1:
            break
        level, here, after = levels[depth], sums[depth], sums[depth + 1]
        route, skipped = level[_NEXT], level[_SKIPPED]
        least = known.base + here[_REDUCED] + (known.reach if skipped else 0.0)
        if route == listed.first[level[_CUSTOMER] + 1] or least + listed.values[route, _REDUCED] >= limit:
            here[_SKIPPED_LOAD] += known.shares[level[_CUSTOMER]]
            may_skip = here[_SKIPPED_LOAD] <= 1 and known.base + here[_REDUCED] + known.reach < limit
            level[_SKIPPED] = 1
            if not (may_skip and here[_COST] + 2 * known.cheapest < limit and _move_on(listed, tree, depth)):
                depth -= 1
            continue
        level[_NEXT], level[_ROUTE] = route + 1, route
        clash = left = 0
        for word in range(words):
            covered[depth + 1, word] = covered[depth, word] | listed.bits[route, word]
            clash |= covered[depth, word] & listed.bits[route, word]
            left |= covered[depth + 1, word] ^ listed.everyone[word]
        after[_COST] = here[_COST] + listed.values[route, _COST]
        if clash or after[_COST] + (known.cheapest if left else 0.0) >= limit or (left and depth + 1 == known.fleet):
            continue
        after[_REDUCED], after[_LOAD] = (
            here[_REDUCED] + listed.values[route, _REDUCED],
            here[_LOAD] - listed.values[route, _LOAD],
        )
        total = known.base + after[_REDUCED] + known.reach if left else after[_COST]
        if total < limit and after[_LOAD] <= 1 + 1e-9:
            for each in range(len(levels)):
                tree.plans[state[1], each] = levels[each, _ROUTE] if each <= depth else -1
            tree.totals[state[1]] = total
            state[1] += 1
        levels[depth + 1, _CUSTOMER], levels[depth + 1, _SKIPPED] = level[_CUSTOMER], skipped
        after[_SKIPPED_LOAD] = here[_SKIPPED_LOAD]
        if left and after[_COST] + (1 + skipped) * known.cheapest < limit and _move_on(listed, tree, depth + 1):
            depth += 1
    state[0] = depth


@inner
def _move_on(listed: _List, tree: _Tree, depth: int) -> bool:
    """To the next customer who is not served, if there is one."""
    for customer in range(tree.levels[depth, _CUSTOMER] + 1, len(listed.first) - 1):
        if not (tree.covered[depth, customer >> 6] >> (customer & 63)) & 1:
            tree.levels[depth, _CUSTOMER], tree.levels[depth, _NEXT] = customer, listed.first[customer]
            return True
    return False
