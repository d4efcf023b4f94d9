"""A heuristic for set partitioning that needs no solver: a cheaper plan (a *cover*) out of known routes.

The duals come from iterative scaling on the LP smoothed by entropy. Under any duals, a plan costs at least their value
plus its routes' reduced costs. So a depth-first search need only try routes whose reduced costs are within the gap.

The duals are one array: one for the fleet, one for each customer, and one for each vehicle type.
"""

from typing import NamedTuple

import numpy as np

from routebound.instances.values.numbers import Floats, Ints, Ints2D
from routebound.kernels.jit import inner, kernel
from routebound.models.formulations.columns import Columns
from routebound.models.formulations.quotas import Quotas

_SMOOTHINGS = 0.3 * 0.5 ** np.arange(7)  # the weights of the entropy, one after the other, in mean legs
_SWEEP_WORK = 1_000_000  # for each smoothing
_NEGLIGIBLE = 15  # a route whose reduced cost is this many times the smoothing has no weight any more

# The columns of `_Tree.levels`.
_CANDIDATES = 0  # how many routes still fit
_CUSTOMER = 1  # the customer that is branched on
_NEXT = 2  # the rank of the next candidate to try
# The entries of `_Tree.state`.
_DEPTH = 0
_ENTERING = 1  # whether the search has come down to this level, and not back up
_FOUND = 2  # covers

_COVERS_AT_ONCE = 5000
_SLICE = 5_000_000  # of work
_WORK_PER_COVER = 100  # for whoever takes it


def approximate_duals(columns: Columns, quotas: Quotas, mean_leg: float, guess: Floats | None = None) -> Floats:
    """Nearly optimal duals of the set-partitioning LP. Every customer who must be served needs a route."""
    if guess is None:
        smoothings = _SMOOTHINGS * mean_leg
        duals = quotas.with_type_duals(quotas.skip_costs)
        np.minimum.at(duals, columns.stops, np.repeat(columns.costs / columns.sizes, columns.sizes))
        duals[0] = 0.0
    else:
        smoothings = _SMOOTHINGS[2:] * mean_leg
        duals = guess.copy()
    for smoothing in smoothings:
        reduced = quotas.reduced_costs(columns, duals)
        is_kept = reduced < _NEGLIGIBLE * smoothing
        columns, reduced = columns.take(is_kept), reduced[is_kept]
        firsts, members = _by_row(columns, quotas)
        weights = np.exp(-np.maximum(reduced / smoothing, -200))
        sweeps = min(150, 10 + _SWEEP_WORK // (1 + len(members)))
        _iterative_scaling(firsts, members, weights, duals, float(smoothing), quotas, sweeps)
    return duals


def _by_row(columns: Columns, quotas: Quotas) -> tuple[Ints, Ints]:
    """The LP's matrix by rows, as (firsts, members): row r has the routes members[firsts[r]:firsts[r + 1]]."""
    routes, kinds = np.arange(len(columns.costs)), len(quotas.most_of)
    rows, members = columns.stops, np.repeat(routes, columns.sizes)
    if kinds > 1:
        rows = np.append(rows, quotas.nodes + columns.kinds)
        members = np.append(members, routes)
    order = np.argsort(rows.astype(np.int16), kind="stable")  # a radix sort, at this width
    return rows[order].searchsorted(np.arange(quotas.nodes + kinds + 1)), members[order]


@kernel
def _iterative_scaling(
    firsts: Ints, members: Ints, weights: Floats, duals: Floats, smoothing: float, quotas: Quotas, sweeps: int
) -> None:
    """Set each dual in turn so that the weights exp(-reduced cost / smoothing) of its row's routes meet the row."""
    nodes = len(quotas.skip_costs)
    for _ in range(sweeps):
        total = 1e-300
        for weight in weights:
            total += weight
        step = _step_within(duals[0], total, quotas.fewest, quotas.most, smoothing)
        duals[0] += step
        factor = np.exp(step / smoothing)
        for route in range(len(weights)):
            weights[route] *= factor
        for row in range(1, len(duals)):
            routes = members[firsts[row] : firsts[row + 1]]
            total = 0.0
            for route in routes:
                total += weights[route]
            if total > 1e-300:
                step = -smoothing * np.log(total)
                factor = 1 / total
                kind = row - nodes  # negative in a customer's row
                if kind >= 0:
                    step = _step_within(duals[row], total, quotas.fewest_of[kind], quotas.most_of[kind], smoothing)
                    factor = np.exp(step / smoothing)
                elif duals[row] + step > quotas.skip_costs[row]:
                    step = quotas.skip_costs[row] - duals[row]
                    factor = np.exp(step / smoothing)
                duals[row] += step
                for route in routes:
                    weights[route] *= factor


@inner
def _step_within(dual: float, total: float, fewest: int, most: int, smoothing: float) -> float:
    """The step of the dual of a row `fewest` <= vehicles <= `most`. Between the two limits, the dual goes to 0."""
    return float(max(smoothing * np.log(fewest / total), min(smoothing * np.log(most / total), -dual)))


class _Tree(NamedTuple):
    """The state of the depth-first search. Each level fixes one route."""

    candidates: Ints2D  # [depth, rank]: the routes that still fit, by rising reduced cost
    levels: Ints2D  # [depth, column]
    spent: Floats  # by depth: the reduced cost of the routes fixed above it
    path: Ints  # by depth: the route fixed there
    covers: Ints2D  # [cover, depth]: the routes of those found, ended by -1
    covered: Ints  # by customer: 1 or 0
    route_counts: Ints  # by customer: the candidates that serve it
    least_shares: Floats  # by customer: the least reduced cost per customer among those
    used: Ints  # by kind, the routes fixed; then the customers left out; and last the routes of all kinds
    state: Ints  # where a search that has paused goes on


def _new_tree(routes: int, quotas: Quotas, covers: int) -> _Tree:
    nodes, depth = quotas.nodes, quotas.most + int(np.isfinite(quotas.skip_costs).sum())
    tree = _Tree(
        candidates=np.empty((depth + 1, routes), np.int64),
        levels=np.zeros((depth + 1, 3), np.int64),
        spent=np.zeros(depth + 1),
        path=np.full(depth + 1, -1, np.int64),
        covers=np.full((covers, depth + 1), -1, np.int64),
        covered=np.zeros(nodes, np.int64),
        route_counts=np.zeros(nodes, np.int64),
        least_shares=np.zeros(nodes),
        used=np.zeros(len(quotas.most_of) + 2, np.int64),
        state=np.array([0, 1, 0], np.int64),
    )
    tree.candidates[0] = np.arange(routes)
    tree.levels[0, _CANDIDATES] = routes
    return tree


def with_left_out(columns: Columns, reduced: Floats, duals: Floats, quotas: Quotas) -> tuple[Columns, Floats]:
    """The routes and their reduced costs, and then a route of a further kind for each customer who may be left out.

    Such a route takes no vehicle.
    """
    optional = np.flatnonzero(np.isfinite(quotas.skip_costs))
    kinds = np.full_like(optional, len(quotas.most_of))
    left_out = Columns.of(optional[:, None].tolist(), quotas.skip_costs[optional], kinds)
    return columns.join(left_out), np.append(reduced, left_out.costs - duals[optional])


class CoverListing:
    """Lists every cover whose routes' costs, which are not negative, add up to less than a gap."""

    def __init__(self, routes: Columns, quotas: Quotas, gap: float) -> None:
        self._order = np.argsort(routes.costs, kind="stable")
        self._order = self._order[routes.costs[self._order] < gap]
        self._core, self._quotas, self._gap = routes.take(self._order), quotas, gap
        self._tree = _new_tree(len(self._order), quotas, _COVERS_AT_ONCE)
        self.work = 0

    @property
    def is_done(self) -> bool:
        return bool(self._tree.state[_DEPTH] < 0)

    def next_covers(self) -> Ints:
        """[cover, place]: the numbers of each one's routes, filled up with -1. It may find none and yet not be done."""
        tree, quotas = self._tree, self._quotas
        tree.state[_FOUND] = 0
        no_duals = quotas.with_type_duals(np.zeros(quotas.nodes))
        self.work += _SLICE - _depth_first(self._core, tree, self._gap, no_duals, quotas, _SLICE, True)
        covers = tree.covers[: tree.state[_FOUND]]
        self.work += _WORK_PER_COVER * len(covers)
        return np.append(self._order, -1)[covers[:, (covers >= 0).any(axis=0)]]


def cheapest_cover(columns: Columns, duals: Floats, quotas: Quotas, cost: float, work: int) -> Columns | None:
    """The cheapest plan of these routes that `work` steps find, if it costs less than `cost`.

    The search runs on a *core* of the routes with the least reduced costs, which grows while work is left.
    """
    kinds = len(quotas.most_of)
    columns, reduced = with_left_out(columns, quotas.reduced_costs(columns, duals), duals, quotas)
    order = np.argsort(reduced, kind="stable")
    width = 8 * quotas.most + int(np.isfinite(quotas.skip_costs).sum())
    found = None
    while work > 0:
        gap = cost * (1 - 1e-9) - quotas.dual_objective(duals)
        chosen = order[:width][reduced[order[:width]] < gap]
        core = columns.take(chosen)._replace(costs=np.maximum(reduced[chosen], 0.0))
        tree = _new_tree(len(chosen), quotas, covers=1)
        work = _depth_first(core, tree, gap, duals, quotas, work, False)
        (best,) = tree.covers
        cover = columns.take(chosen[best[best >= 0]])
        if len(cover.costs) and cover.costs.sum() < cost * (1 - 1e-9):
            found = cover.take(cover.kinds < kinds)
            cost = float(cover.costs.sum())
        if len(chosen) < width:
            break
        width += width // 2
    return found


@kernel
def _depth_first(
    core: Columns, tree: _Tree, gap: float, duals: Floats, quotas: Quotas, work: int, lists_all: bool
) -> int:
    """Search for covers whose reduced costs sum to less than `gap`, and leave the best in `tree.covers`.

    If it `lists_all`, it leaves each one there, and pauses when they fill the array.
    It branches on the customer with the fewest routes left. Returns the work not spent.
    """
    candidates, levels, spent = tree.candidates, tree.levels, tree.spent
    deepest = len(spent) - 1
    depth, entering = tree.state[_DEPTH], tree.state[_ENTERING] > 0
    while depth >= 0 and work > 0 and tree.state[_FOUND] < len(tree.covers):
        if entering:
            customer, least = _hardest_customer(core, tree, candidates[depth, : levels[depth, _CANDIDATES]])
            work -= 4 * levels[depth, _CANDIDATES] + len(tree.covered)
            if customer == 0 and spent[depth] + _slack(tree, duals, quotas) < gap:
                for level in range(deepest + 1):
                    tree.covers[tree.state[_FOUND], level] = tree.path[level] if level < depth else -1
                if lists_all:
                    tree.state[_FOUND] += 1
                else:
                    gap = spent[depth] + _slack(tree, duals, quotas)
            hopeless = customer == 0 or depth == deepest or spent[depth] + least >= gap
            levels[depth, _CUSTOMER] = customer
            levels[depth, _NEXT] = levels[depth, _CANDIDATES] if hopeless else 0
        else:
            _count_route(core, tree, tree.path[depth], -1)

        # Find the next candidate that serves this level's customer.
        entering = False
        while not entering and levels[depth, _NEXT] < levels[depth, _CANDIDATES]:
            tree.path[depth] = route = candidates[depth, levels[depth, _NEXT]]
            levels[depth, _NEXT] += 1
            for stop in core.stops[core.starts[route] : core.starts[route + 1]]:
                entering |= stop == levels[depth, _CUSTOMER]
        if not entering:
            depth -= 1
            continue

        # Fix it, and pass down the candidates that still fit.
        _count_route(core, tree, tree.path[depth], 1)
        spent[depth + 1] = spent[depth] + core.costs[tree.path[depth]]
        kept = 0
        for route in candidates[depth, : levels[depth, _CANDIDATES]]:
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
        levels[depth, _CANDIDATES] = kept
    tree.state[_DEPTH] = depth
    tree.state[_ENTERING] = int(entering)
    return work


@inner
def _slack(tree: _Tree, duals: Floats, quotas: Quotas) -> float:
    """What the rows on vehicles add to the reduced costs of the fixed routes; infinite if one is broken."""
    slack = _slack_of(duals[0], tree.used[-1], quotas.fewest, quotas.most)
    for kind in range(len(quotas.most_of)):
        type_dual = duals[len(quotas.skip_costs) + kind]
        slack += _slack_of(type_dual, tree.used[kind], quotas.fewest_of[kind], quotas.most_of[kind])
    return slack


@inner
def _slack_of(dual: float, used: int, fewest: int, most: int) -> float:
    return dual * used - min(dual * fewest, dual * most) if fewest <= used <= most else np.inf


@inner
def _count_route(core: Columns, tree: _Tree, route: int, change: int) -> None:
    """Fix a route (`change` is 1) or free it again (-1)."""
    kind = core.kinds[route]
    tree.used[kind] += change
    if kind < len(tree.used) - 2:  # it takes a vehicle
        tree.used[-1] += change
    covered = max(change, 0)
    for stop in core.stops[core.starts[route] : core.starts[route + 1]]:
        tree.covered[stop] = covered


@inner
def _hardest_customer(core: Columns, tree: _Tree, routes: Ints) -> tuple[int, float]:
    """The uncovered customer with the fewest routes (0 if there is none), and a bound on covering them all."""
    for customer in range(len(tree.route_counts)):
        tree.route_counts[customer], tree.least_shares[customer] = 0, np.inf
    for route in routes:
        stops = core.stops[core.starts[route] : core.starts[route + 1]]
        share = core.costs[route] / len(stops)
        for stop in stops:
            tree.route_counts[stop] += 1
            tree.least_shares[stop] = min(tree.least_shares[stop], share)
    hardest, least = 0, 0.0
    for customer in range(1, len(tree.route_counts)):
        if not tree.covered[customer]:
            least += tree.least_shares[customer]
            if hardest == 0 or tree.route_counts[customer] < tree.route_counts[hardest]:
                hardest = customer
    return hardest, least
