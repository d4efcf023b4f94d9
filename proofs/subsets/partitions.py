"""Every way of serving each customer once from a list of routes, for less than a given cost.

A depth-first search takes the lowest customer who is not served yet, and serves it by each listed route in turn. One
route of a plan may be missing from the list. So the search also tries leaving the customer to that *unlisted* route.
"""

from collections.abc import Generator, Iterator
from typing import NamedTuple

import numpy as np

from routebound.instances.values.numbers import Floats, Floats2D, Ints, Ints2D
from routebound.kernels.jit import inner, kernel
from routebound.models.formulations.columns import Columns

_CAPACITY = 1 << 21  # routes, over all the plans kept
_SLICE = 20_000_000  # steps of the search between two yields

# The columns of `_Tree.levels`.
_NEXT = 0  # the next route to try
_CUSTOMER = 1  # whom that route is to serve
_ROUTE = 2  # the route being tried
_HAS_UNLISTED = 3  # 1 once a customer has been left to the unlisted route

# The columns of `_Routes.values` are the first three of `_Tree.sums`.
_COST = 0
_REDUCED = 1
_LOAD = 2  # in vehicles. In `_Tree.sums`, the load that no listed route serves yet
_UNLISTED_LOAD = 3  # the part of that which has been left to the unlisted route

_DEPTH, _PLANS_FOUND = range(2)  # the entries of `_Tree.state`


class Known(NamedTuple):
    """What is known about all plans, and so prunes the search."""

    base: float  # a plan costs at least this plus its routes' reduced costs
    reach: float  # the least reduced cost of an unlisted route; infinite if a plan can have none
    fleet: int  # the most routes of a plan
    cheapest: float  # a lower limit on the cost of any route
    shares: Floats  # by node: its load, as a share of a full vehicle


class _Routes(NamedTuple):
    """The listed routes, in order of their lowest customer and then of reduced cost."""

    bits: Ints2D  # [route, word]: its customers
    first: Ints  # by customer: the first route whose lowest customer it is
    values: Floats2D  # [route, column]
    everyone: Ints  # by word: the bits of all customers


class _Tree(NamedTuple):
    """The whole state of the search, so that it can be paused. The depth is the number of routes chosen."""

    levels: Ints2D  # [depth, column]
    covered: Ints2D  # [depth, word]: the customers of the routes chosen
    sums: Floats2D  # [depth, column]: over the routes chosen
    state: Ints
    plans: Ints2D  # [plan, depth]: its listed routes, ended by -1
    bounds: Floats  # by plan: a lower bound on its cost


def cheap_plans(
    columns: Columns, reduced: Floats, known: Known, limit: float
) -> Generator[None, None, tuple[Iterator[Ints], Floats, float]]:
    """Find the plans that may cost less than `limit`, yielding often. The `reduced` costs must not be negative.

    Returns the plans, as the numbers of their listed routes; a lower bound on the cost of each, in rising order; and
    the limit, which is lowered if too many plans are under it.
    """
    order, routes = _sorted_routes(columns, reduced, known.shares)
    tree = _new_tree(known, len(routes.everyone))
    plans, bounds, state = tree.plans, tree.bounds, tree.state
    if tree.sums[0, _LOAD] <= 1 and known.base + known.reach < limit:  # the unlisted route alone may serve everyone
        plans[0] = -1
        bounds[0] = known.base + known.reach
        state[_PLANS_FOUND] = 1
    while state[_DEPTH] >= 0:
        yield
        _search_partitions(routes, tree, known, limit)
        found = state[_PLANS_FOUND]
        if found >= len(plans) - 1:  # keep the cheaper half
            limit = float(np.median(bounds[:found]))
            kept = np.flatnonzero(bounds[:found] < limit)
            plans[: len(kept)] = plans[kept]
            bounds[: len(kept)] = bounds[kept]
            state[_PLANS_FOUND] = len(kept)
    ranked = np.argsort(bounds[: state[_PLANS_FOUND]], kind="stable")
    return (order[plan[: plan.argmin()]] for plan in plans[ranked]), bounds[ranked], limit


def _sorted_routes(columns: Columns, reduced: Floats, shares: Floats) -> tuple[Ints, _Routes]:
    """The routes' numbers in the search's order, and the routes in that order."""
    nodes = len(shares)
    words = -(-nodes // 64)
    route_of_stop = np.repeat(np.arange(len(reduced)), columns.sizes)
    bits = np.zeros((len(reduced), words), np.int64)
    np.bitwise_or.at(bits, (route_of_stop, columns.stops >> 6), 1 << (columns.stops & 63))
    customers = np.arange(1, nodes)
    everyone = np.zeros(words, np.int64)
    np.bitwise_or.at(everyone, customers >> 6, 1 << (customers & 63))
    lowest = np.full(len(reduced), nodes)
    np.minimum.at(lowest, route_of_stop, columns.stops)
    order = np.lexsort((reduced, lowest))
    first = lowest[order].searchsorted(np.arange(nodes + 1))
    values = np.column_stack([columns.costs, reduced, columns.sums(shares)])
    return order, _Routes(bits[order], first, values[order], everyone)


def _new_tree(known: Known, words: int) -> _Tree:
    depths = known.fleet + 1
    most_plans = _CAPACITY // depths
    tree = _Tree(
        levels=np.zeros((depths, 4), np.int64),
        covered=np.zeros((depths, words), np.int64),
        sums=np.zeros((depths, 4)),
        state=np.zeros(2, np.int64),
        plans=np.empty((most_plans, depths), np.int64),
        bounds=np.empty(most_plans),
    )
    tree.levels[0, _CUSTOMER] = 1
    tree.sums[0, _LOAD] = known.shares.sum()
    return tree


@kernel
def _search_partitions(routes: _Routes, tree: _Tree, known: Known, limit: float) -> None:
    """Go on with the search for a slice, or until it ends or has no space for more plans."""
    levels, covered, sums, state = tree.levels, tree.covered, tree.sums, tree.state
    depth = state[_DEPTH]
    for _ in range(_SLICE):
        if depth < 0 or state[_PLANS_FOUND] >= len(tree.bounds) - 1:
            break
        level, here, after = levels[depth], sums[depth], sums[depth + 1]
        route = level[_NEXT]
        least = known.base + here[_REDUCED]
        if level[_HAS_UNLISTED]:
            least += known.reach
        if route == routes.first[level[_CUSTOMER] + 1] or least + routes.values[route, _REDUCED] >= limit:
            # No listed route is left for this customer, so leave it to the unlisted one, or go back.
            here[_UNLISTED_LOAD] += known.shares[level[_CUSTOMER]]
            level[_HAS_UNLISTED] = 1
            may_go_on = (
                here[_UNLISTED_LOAD] <= 1
                and known.base + here[_REDUCED] + known.reach < limit
                and here[_COST] + 2 * known.cheapest < limit
            )
            if not (may_go_on and _next_customer(routes, tree, depth)):
                depth -= 1
            continue

        level[_NEXT] = route + 1
        level[_ROUTE] = route
        served_twice = unserved = 0
        for word in range(len(routes.everyone)):
            covered[depth + 1, word] = covered[depth, word] | routes.bits[route, word]
            served_twice |= covered[depth, word] & routes.bits[route, word]
            unserved |= covered[depth + 1, word] ^ routes.everyone[word]
        after[_COST] = here[_COST] + routes.values[route, _COST]
        if served_twice or after[_COST] >= limit:
            continue
        if unserved and (after[_COST] + known.cheapest >= limit or depth + 1 == known.fleet):
            continue
        after[_REDUCED] = here[_REDUCED] + routes.values[route, _REDUCED]
        after[_LOAD] = here[_LOAD] - routes.values[route, _LOAD]

        # These routes are a plan if they serve everyone, or if the unlisted route can serve the rest.
        bound = known.base + after[_REDUCED] + known.reach if unserved else after[_COST]
        if bound < limit and after[_LOAD] <= 1 + 1e-9:
            for each in range(len(levels)):
                tree.plans[state[_PLANS_FOUND], each] = levels[each, _ROUTE] if each <= depth else -1
            tree.bounds[state[_PLANS_FOUND]] = bound
            state[_PLANS_FOUND] += 1

        levels[depth + 1, _CUSTOMER] = level[_CUSTOMER]
        levels[depth + 1, _HAS_UNLISTED] = level[_HAS_UNLISTED]
        after[_UNLISTED_LOAD] = here[_UNLISTED_LOAD]
        routes_to_come = 2 if level[_HAS_UNLISTED] else 1  # at least
        is_promising = unserved != 0 and after[_COST] + routes_to_come * known.cheapest < limit
        if is_promising and _next_customer(routes, tree, depth + 1):
            depth += 1
    state[_DEPTH] = depth


@inner
def _next_customer(routes: _Routes, tree: _Tree, depth: int) -> bool:
    """Move this depth on to the next customer who is not served. False if there is none."""
    for customer in range(tree.levels[depth, _CUSTOMER] + 1, len(routes.first) - 1):
        if not (tree.covered[depth, customer >> 6] >> (customer & 63)) & 1:
            tree.levels[depth, _CUSTOMER] = customer
            tree.levels[depth, _NEXT] = routes.first[customer]
            return True
    return False
