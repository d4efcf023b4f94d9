"""A user's linear rules on arcs and on variables of their own, in the form that the search and the route model take.

    min  the plan's cost + costs . z
    for each row:  the sum of its factors on the arcs driven + own[row] . z <= upper[row];   0 <= z <= most

No cost is negative, so a bound on the plan's cost alone is a bound here too.
"""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from routebound.instances.core.checker import Check
from routebound.instances.core.instance import Instance
from routebound.instances.core.plan import Plan, Violation
from routebound.instances.values.numbers import Flags, Floats, Ints
from routebound.models.deadline import Deadline
from routebound.models.formulations.columns import Columns
from routebound.models.formulations.quotas import Quotas
from routebound.models.solvers.bridge import solve_matrix
from routebound.models.solvers.matrix import Matrix

_PATIENCE = 10.0  # seconds, for the values of `z` in one plan
_MOST_REMEMBERED = 10_000


@dataclass(frozen=True, kw_only=True)
class ArcRules:
    nodes: int
    # An entry for each factor on an arc, by rising arc. The arc from i to j is i * nodes + j.
    arcs: Ints
    rows: Ints
    factors: Floats
    upper: Floats
    tolerances: Floats  # by row
    own: Floats  # [row, variable]
    costs: Floats
    most: Floats
    reach: Floats  # `most`, with a generous guess where that is infinite
    integer: Flags
    solver: str
    _values: dict[bytes, Floats | None] = field(default_factory=dict, init=False)

    @cached_property
    def closing(self) -> Flags:
        """The rows that only forbid their arcs."""
        least = np.full(len(self.upper), np.inf)
        np.minimum.at(least, self.rows, self.factors)
        return (least > np.maximum(self.upper + self.tolerances, 0.0)) & (self.upper >= 0) & ~self.own.any(axis=1)

    @cached_property
    def open_arcs(self) -> Flags:
        """[i, j]"""
        is_open = np.ones(self.nodes**2, bool)
        is_open[self.arcs[self.closing[self.rows]]] = False
        return is_open.reshape(self.nodes, -1)

    def by_route(self, routes: Columns) -> Floats:
        """[row, route]: what it adds to the row."""
        legs, entries = self._entries(routes)
        count = len(routes.costs)
        places = self.rows[entries] * count + np.repeat(np.arange(count), routes.sizes + 1)[legs]
        return _sums(places, self.factors[entries], len(self.upper) * count).reshape(len(self.upper), count)

    def excess(self, routes: Columns, weights: Floats | None = None) -> Floats:
        """By row, how far these routes together go beyond it while `z` is 0."""
        legs, entries = self._entries(routes)
        shares = 1.0 if weights is None else np.repeat(weights, routes.sizes + 1)[legs]
        return _sums(self.rows[entries], shares * self.factors[entries], len(self.upper)) - self.upper

    def _entries(self, routes: Columns) -> tuple[Ints, Ints]:
        """Each entry on a leg of these routes: the leg's number, and its own."""
        tails, heads = routes.legs()
        driven = tails * self.nodes + heads
        first = self.arcs.searchsorted(driven)
        counts = self.arcs.searchsorted(driven, "right") - first
        legs = np.repeat(np.arange(len(driven)), counts)
        return legs, np.arange(len(legs)) + (first + counts - counts.cumsum())[legs]

    def tolls(self, prices: Floats) -> Floats:
        """[i, j], under a price for each row."""
        return _sums(self.arcs, prices[self.rows] * self.factors, self.nodes**2).reshape(self.nodes, -1)

    def applied_to(self, instance: Instance, verdict: Check) -> Check:
        """The verdict on a valid plan, with what it pays under these rules."""
        values = self.values_for(self.excess(Columns.of_plan(instance, Plan(verdict.routes))))
        if values is None:
            return replace(verdict, violations=(Violation("added_row", "it breaks what was added to the model"),))
        return replace(verdict, objective=verdict.objective + float(self.costs @ values))

    def values_for(self, excess: Floats) -> Floats | None:
        """The cheapest `z` that makes a plan keep every row, if one is found."""
        if np.any(excess + self._own_range[0] > self.tolerances):
            return None
        if (key := excess[self.own.any(axis=1)].tobytes()) not in self._values:
            if len(self._values) > _MOST_REMEMBERED:
                self._values.clear()
            values = self.nearest_values(excess, np.full(len(excess), np.inf))
            self._values[key] = (
                values if values is None or np.all(excess + self.own @ values <= self.tolerances) else None
            )
        return self._values.get(key)

    def nearest_values(self, excess: Floats, prices: Floats) -> Floats | None:
        """The cheapest `z` if each row may be broken at its price."""
        if np.all(excess <= self.tolerances) or not len(self.costs):
            return 0 * self.costs
        rows = np.flatnonzero((excess + self._own_range[1] > self.tolerances) & self.own.any(axis=1) & (prices > 0))
        soft = np.flatnonzero(prices[rows] < np.inf)
        block = np.hstack([self.own[rows], -1.0 * (np.arange(len(rows))[:, None] == soft)])
        limits = np.append(self.most, np.inf + soft), np.append(self.integer, soft < 0)
        room = np.maximum(-excess[rows], np.where(prices[rows] < np.inf, -np.inf, self._own_range[0][rows]))
        matrix = Matrix.of_block(np.append(self.costs, prices[rows[soft]]), *limits, block, -np.inf + room, room)
        values = solve_matrix(matrix, "highs", None, Deadline(_PATIENCE), as_given=True).values
        return None if values is None else np.where(matrix.integer, np.rint(values), values)[: len(self.costs)]

    @cached_property
    def _own_range(self) -> tuple[Floats, Floats]:
        """By row, the least and the most that `z` can add."""
        extremes = self.own * np.where(self.own != 0, self.most, 0.0)
        return np.minimum(extremes, 0.0).sum(axis=1), np.maximum(extremes, 0.0).sum(axis=1)

    def best_choice(self, routes: Columns, quotas: Quotas, deadline: Deadline) -> Columns | None:
        """The best plan of these routes that a solver finds in time. It has yet to be checked."""
        routes = routes.take(routes.along(~self.open_arcs) == 0)
        optional, kinds = np.flatnonzero(quotas.skip_costs[1:] < np.inf), np.arange(len(quotas.most_of))
        fleet = np.vstack([0 * routes.kinds + 1, kinds[:, None] == routes.kinds])
        block = np.vstack([routes.visits(self.nodes).T[1:], fleet, self.by_route(routes)])
        skips = np.arange(len(block))[:, None] == optional
        block = np.hstack([block, skips, np.pad(self.own, ((len(block) - len(self.own), 0), (0, 0)))])
        ones, binaries = np.ones(self.nodes - 1), np.ones(len(routes.costs) + len(optional))
        matrix = Matrix.of_block(
            np.concatenate([routes.costs, quotas.skip_costs[1:][optional], self.costs]),
            np.append(binaries, self.most),
            np.append(binaries > 0, self.integer),
            block,
            np.concatenate([ones, [quotas.fewest], quotas.fewest_of, self.upper - np.inf]),
            np.concatenate([ones, [quotas.most], quotas.most_of, self.upper + self.tolerances / 2]),
        )
        values = solve_matrix(matrix, self.solver, None, deadline, as_given=True).values
        return None if values is None else routes.take(values[: len(routes.costs)] > 0.5)


def _sums(places: Ints, amounts: Floats, size: int) -> Floats:
    return np.bincount(places, amounts, size).astype(float)
