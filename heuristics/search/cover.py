"""A cheaper plan out of known routes, with no solver: a heuristic for set partitioning.

Prices for the customers come from iterative scaling on the LP smoothed by entropy. Under any prices a plan costs
their sum plus its routes' reduced costs, so a depth-first search need only try routes whose reduced costs are small.
"""

from typing import NamedTuple

import numpy as np

from routebound.heuristics.kernels.jit import inner, kernel
from routebound.instances.values.numbers import Floats, Ints, Ints2D
from routebound.models.formulations.columns import Columns

_SMOOTHINGS = 0.3 * 0.5 ** np.arange(7)  # in mean legs
_SWEEP_WORK = 1_000_000  # for each smoothing
_NEGLIGIBLE = 15  # smoothings: a route this dear has no weight any more


def price_customers(
    columns: Columns, nodes: int, fleet: int, mean_leg: float, guess: Floats | None = None, exact: bool = False
) -> Floats:
    """Nearly optimal dual prices, with that of a vehicle in the depot's place. Every customer needs a route.

    If `exact`, the whole fleet must be used.
    """
    if guess is None:
        prices, smoothings = np.full(nodes, np.inf), _SMOOTHINGS * mean_leg
        np.minimum.at(prices, columns.stops, np.repeat(columns.costs / columns.sizes, columns.sizes))
        prices[0] = 0.0
    else:
        prices, smoothings = guess.copy(), _SMOOTHINGS[2:] * mean_leg
    for smoothing in smoothings:
        reduced = columns.reduced_costs(prices)
        columns, reduced = columns.take(kept := reduced < _NEGLIGIBLE * smoothing), reduced[kept]
        order = np.argsort(columns.stops.astype(np.int16), kind="stable")  # a radix sort, at this width
        members = np.repeat(np.arange(len(reduced)), columns.sizes)[order]
        firsts = columns.stops[order].searchsorted(np.arange(nodes + 1))
        weights = np.exp(-np.maximum(reduced / smoothing, -200))
        sweeps = min(150, 10 + _SWEEP_WORK // (1 + len(members)))
        _scale(firsts, members, weights, prices, float(smoothing), fleet, sweeps, exact)
    return prices


@kernel
def _scale(
    firsts: Ints, members: Ints, weights: Floats, prices: Floats, smoothing: float, fleet: int, sweeps: int, exact: bool
) -> None:
    """In turn, set each price so that the weights exp(-reduced cost / smoothing) of its routes sum to 1."""
    for _ in range(sweeps):
        total = 1e-300
        for weight in weights:
            total += weight
        step = min(smoothing * np.log(fleet / total), np.inf if exact else -prices[0])  # a spare vehicle is free
        prices[0] += step
        factor = np.exp(step / smoothing)
        for route in range(len(weights)):
            weights[route] *= factor
        for customer in range(1, len(prices)):
            routes, total = members[firsts[customer] : firsts[customer + 1]], 0.0
            for route in routes:
                total += weights[route]
            if total > 1e-300:
                prices[customer] -= smoothing * np.log(total)
                factor = 1 / total
                for route in routes:
                    weights[route] *= factor


class _Tree(NamedTuple):
    candidates: Ints2D  # [depth, rank]: the routes that still fit, cheapest first
    levels: Ints2D  # [depth, (candidates, customer to cover, next rank)]
    spent: Floats  # by depth, in reduced cost
    path: Ints
    best: Ints  # the best cover's routes, ended by -1
    covered: Ints
    options: Ints  # by customer
    shares: Floats  # by customer: the least reduced cost a head among its routes


def cheapest_cover(columns: Columns, prices: Floats, fleet: int, cost: float, work: int, exact: bool) -> Columns | None:
    """At most `fleet` routes that serve each customer once for less than `cost`, if `work` steps find any."""
    reduced = columns.reduced_costs(prices)
    order = np.argsort(reduced, kind="stable")
    found, width = None, 8 * fleet
    while work > 0:
        gap = cost * (1 - 1e-9) - prices[1:].sum() - fleet * prices[0]
        chosen = order[:width][reduced[order[:width]] < gap]
        core = columns.take(chosen)._replace(costs=np.maximum(reduced[chosen], 0.0))
        path, best = np.full((2, fleet + 1), -1, np.int64)
        covered, options = np.zeros((2, len(prices)), np.int64)
        stack = (
            np.zeros((fleet + 1, len(chosen)), np.int64),
            np.zeros((fleet + 1, 3), np.int64),
            np.zeros(fleet + 1),
        )
        work = _search(
            core,
            _Tree(*stack, path, best, covered, options, np.zeros(len(prices))),
            gap,
            1e300 if exact else -prices[0],
            work,
        )
        cover = columns.take(chosen[best[: best.argmin()]])
        if len(cover.costs) and cover.costs.sum() < cost * (1 - 1e-9):
            found, cost = cover, float(cover.costs.sum())
        if len(chosen) < width:
            break
        width += width // 2
    return found


@kernel
def _search(core: Columns, tree: _Tree, gap: float, idle_price: float, work: int) -> int:
    """Branch on the customer with the fewest routes left. Returns the work not spent."""
    candidates, levels, spent = tree.candidates, tree.levels, tree.spent
    fleet, depth, entering = len(spent) - 1, 0, True
    for route in range(len(core.costs)):
        candidates[0, route] = route
    levels[0, 0] = len(core.costs)
    while depth >= 0 and work > 0:
        if entering:
            customer, least = _hardest_customer(core, tree, candidates[depth, : levels[depth, 0]])
            work -= 4 * levels[depth, 0] + len(tree.covered)
            if customer == 0 and spent[depth] + (fleet - depth) * idle_price < gap:
                gap = spent[depth] + (fleet - depth) * idle_price
                for level in range(fleet + 1):
                    tree.best[level] = tree.path[level] if level < depth else -1
            hopeless = customer == 0 or depth == fleet or spent[depth] + least >= gap
            levels[depth, 1], levels[depth, 2] = customer, levels[depth, 0] if hopeless else 0
        else:
            _mark(core, tree, tree.path[depth], 0)
        entering = False
        while not entering and levels[depth, 2] < levels[depth, 0]:
            tree.path[depth] = route = candidates[depth, levels[depth, 2]]
            levels[depth, 2] += 1
            for stop in core.stops[core.starts[route] : core.starts[route + 1]]:
                entering |= stop == levels[depth, 1]
        if not entering:
            depth -= 1
            continue
        _mark(core, tree, tree.path[depth], depth + 1)
        spent[depth + 1] = spent[depth] + core.costs[tree.path[depth]]
        kept = 0
        for route in candidates[depth, : levels[depth, 0]]:
            if spent[depth + 1] + core.costs[route] >= gap:
                break
            work -= 3
            for stop in core.stops[core.starts[route] : core.starts[route + 1]]:
                if tree.covered[stop]:
                    break
            else:
                candidates[depth + 1, kept] = route
                kept += 1
        depth += 1
        levels[depth, 0] = kept
    return work


@inner
def _mark(core: Columns, tree: _Tree, route: int, mark: int) -> None:
    for stop in core.stops[core.starts[route] : core.starts[route + 1]]:
        tree.covered[stop] = mark


@inner
def _hardest_customer(core: Columns, tree: _Tree, routes: Ints) -> tuple[int, float]:
    """The uncovered customer with the fewest routes (0 if there is none), and a bound on covering them all."""
    for customer in range(len(tree.options)):
        tree.options[customer], tree.shares[customer] = 0, np.inf
    for route in routes:
        stops = core.stops[core.starts[route] : core.starts[route + 1]]
        share = core.costs[route] / len(stops)
        for stop in stops:
            tree.options[stop] += 1
            tree.shares[stop] = min(tree.shares[stop], share)
    hardest, least = 0, 0.0
    for customer in range(1, len(tree.options)):
        if not tree.covered[customer]:
            least += tree.shares[customer]
            if hardest == 0 or tree.options[customer] < tree.options[hardest]:
                hardest = customer
    return hardest, least
