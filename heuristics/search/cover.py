"""A cheaper plan out of known routes, with no solver: a heuristic for set partitioning.

Prices for the customers come from iterative scaling on the LP smoothed by entropy. Under any prices a plan costs
their sum plus its routes' reduced costs, so a depth-first search need only try routes whose reduced costs are small.
"""

from typing import NamedTuple

import numpy as np

from routebound.instances.values.numbers import Floats, Ints, Ints2D
from routebound.kernels.jit import inner, kernel
from routebound.models.formulations.columns import Columns
from routebound.models.formulations.quotas import Quotas

_SMOOTHINGS = 0.3 * 0.5 ** np.arange(7)  # in mean legs
_SWEEP_WORK = 1_000_000  # for each smoothing
_NEGLIGIBLE = 15  # smoothings: a route this dear has no weight any more


def price_customers(columns: Columns, quotas: Quotas, mean_leg: float, guess: Floats | None = None) -> Floats:
    """Nearly optimal dual prices, with rents. Every customer who must be served needs a route."""
    nodes = quotas.nodes
    if guess is None:
        prices, smoothings = quotas.with_type_duals(quotas.skip_costs), _SMOOTHINGS * mean_leg
        np.minimum.at(prices, columns.stops, np.repeat(columns.costs / columns.sizes, columns.sizes))
        prices[0] = 0.0
    else:
        prices, smoothings = guess.copy(), _SMOOTHINGS[2:] * mean_leg
    for smoothing in smoothings:
        reduced = quotas.reduced_costs(columns, prices)
        columns, reduced = columns.take(kept := reduced < _NEGLIGIBLE * smoothing), reduced[kept]
        rows, members = columns.stops, np.repeat(np.arange(len(reduced)), columns.sizes)
        if len(quotas.most_of) > 1:
            rows, members = np.append(rows, nodes + columns.kinds), np.append(members, np.arange(len(reduced)))
        order = np.argsort(rows.astype(np.int16), kind="stable")  # a radix sort, at this width
        firsts = rows[order].searchsorted(np.arange(len(prices) + 1))
        weights = np.exp(-np.maximum(reduced / smoothing, -200))
        sweeps = min(150, 10 + _SWEEP_WORK // (1 + len(members)))
        _scale(firsts, members[order], weights, prices, float(smoothing), quotas, sweeps)
    return prices


@kernel
def _scale(
    firsts: Ints, members: Ints, weights: Floats, prices: Floats, smoothing: float, quotas: Quotas, sweeps: int
) -> None:
    """In turn, set each price so that the weights exp(-reduced cost / smoothing) of its routes sum to what is due."""
    nodes = len(quotas.skip_costs)
    for _ in range(sweeps):
        total = 1e-300
        for weight in weights:
            total += weight
        step = _step_within(prices[0], total, quotas.fewest, quotas.most, smoothing)
        prices[0] += step
        factor = np.exp(step / smoothing)
        for route in range(len(weights)):
            weights[route] *= factor
        for row in range(1, len(prices)):
            routes, total = members[firsts[row] : firsts[row + 1]], 0.0
            for route in routes:
                total += weights[route]
            if total > 1e-300:
                step, factor, kind = -smoothing * np.log(total), 1 / total, row - nodes
                if kind >= 0:
                    step = _step_within(prices[row], total, quotas.fewest_of[kind], quotas.most_of[kind], smoothing)
                    factor = np.exp(step / smoothing)
                elif prices[row] + step > quotas.skip_costs[row]:
                    step = quotas.skip_costs[row] - prices[row]
                    factor = np.exp(step / smoothing)
                prices[row] += step
                for route in routes:
                    weights[route] *= factor


@inner
def _step_within(price: float, total: float, fewest: int, most: int, smoothing: float) -> float:
    """Between the two limits a vehicle is free."""
    return float(max(smoothing * np.log(fewest / total), min(smoothing * np.log(most / total), -price)))


class _Tree(NamedTuple):
    candidates: Ints2D  # [depth, rank]: the routes that still fit, cheapest first
    levels: Ints2D  # [depth, (candidates, customer to cover, next rank)]
    spent: Floats  # by depth, in reduced cost
    path: Ints
    best: Ints  # the best cover's routes, ended by -1
    covered: Ints
    options: Ints  # by customer
    shares: Floats  # by customer: the least reduced cost a head among its routes
    used: Ints  # by kind; then those left out, and the routes in all


def cheapest_cover(columns: Columns, prices: Floats, quotas: Quotas, cost: float, work: int) -> Columns | None:
    """A plan of these routes for less than `cost`, if `work` steps find any."""
    nodes, kinds, optional = quotas.nodes, len(quotas.most_of), np.flatnonzero(np.isfinite(quotas.skip_costs))
    # To leave a customer out is a route of a further kind, which takes no vehicle.
    left_out = Columns.of(optional[:, None].tolist(), quotas.skip_costs[optional], 0 * optional + kinds)
    reduced = np.append(quotas.reduced_costs(columns, prices), left_out.costs - prices[optional])
    columns, order, depth = columns.join(left_out), np.argsort(reduced, kind="stable"), quotas.most + len(optional)
    found, width = None, 8 * quotas.most + len(optional)
    while work > 0:
        gap = cost * (1 - 1e-9) - quotas.value(prices)
        chosen = order[:width][reduced[order[:width]] < gap]
        core = columns.take(chosen)._replace(costs=np.maximum(reduced[chosen], 0.0))
        path, best = np.full((2, depth + 1), -1, np.int64)
        covered, options = np.zeros((2, nodes), np.int64)
        stack = np.empty((depth + 1, len(chosen)), np.int64), np.zeros((depth + 1, 3), np.int64), np.zeros(depth + 1)
        tree = _Tree(*stack, path, best, covered, options, np.zeros(nodes), np.zeros(kinds + 2, np.int64))
        work = _search(core, tree, gap, prices, quotas, work)
        cover = columns.take(chosen[best[: best.argmin()]])
        if len(cover.costs) and cover.costs.sum() < cost * (1 - 1e-9):
            found, cost = cover.take(cover.kinds < kinds), float(cover.costs.sum())
        if len(chosen) < width:
            break
        width += width // 2
    return found


@kernel
def _search(core: Columns, tree: _Tree, gap: float, prices: Floats, quotas: Quotas, work: int) -> int:
    """Branch on the customer with the fewest routes left. Returns the work not spent."""
    candidates, levels, spent = tree.candidates, tree.levels, tree.spent
    deepest, depth, entering = len(spent) - 1, 0, True
    for route in range(len(core.costs)):
        candidates[0, route] = route
    levels[0, 0] = len(core.costs)
    while depth >= 0 and work > 0:
        if entering:
            customer, least = _hardest_customer(core, tree, candidates[depth, : levels[depth, 0]])
            work -= 4 * levels[depth, 0] + len(tree.covered)
            if customer == 0 and spent[depth] + _slack(tree, prices, quotas) < gap:
                gap = spent[depth] + _slack(tree, prices, quotas)
                for level in range(deepest + 1):
                    tree.best[level] = tree.path[level] if level < depth else -1
            hopeless = customer == 0 or depth == deepest or spent[depth] + least >= gap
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
            kind = core.kinds[route]
            if kind < len(quotas.most_of) and (tree.used[kind] >= quotas.most_of[kind] or tree.used[-1] >= quotas.most):
                continue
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
def _slack(tree: _Tree, prices: Floats, quotas: Quotas) -> float:
    """What a plan with these numbers of vehicles pays for them, beyond the least."""
    slack = _beyond(prices[0], tree.used[-1], quotas.fewest, quotas.most)
    for kind in range(len(quotas.most_of)):
        rent = prices[len(quotas.skip_costs) + kind]
        slack += _beyond(rent, tree.used[kind], quotas.fewest_of[kind], quotas.most_of[kind])
    return slack


@inner
def _beyond(price: float, used: int, fewest: int, most: int) -> float:
    return price * used - min(price * fewest, price * most) if fewest <= used <= most else np.inf


@inner
def _mark(core: Columns, tree: _Tree, route: int, mark: int) -> None:
    tree.used[core.kinds[route]] += 1 if mark else -1
    tree.used[-1] += (1 if mark else -1) * (core.kinds[route] < len(tree.used) - 2)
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
