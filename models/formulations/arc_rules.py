"""A user's linear rules on arcs and on variables of their own, in the form that the search and the route model take.

    min  the plan's cost + costs . z
    for each row:  the sum of its coefficients on the arcs driven + variable_coefficients[row] . z <= upper[row]
    0 <= z <= variable_upper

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

_SOLVER_SECONDS = 10.0  # for the values of `z` in one plan
_MOST_CACHED = 10_000


@dataclass(frozen=True, kw_only=True)
class ArcRules:
    """The rows and the variables `z` of the formula above. A row's *excess* is its left side less `upper`, at z = 0."""

    nodes: int
    # An entry for each coefficient on an arc, by rising arc. The arc from i to j is i * nodes + j.
    arcs: Ints
    rows: Ints
    coefficients: Floats
    # By row.
    upper: Floats
    tolerances: Floats
    variable_coefficients: Floats  # [row, variable]: the coefficients of `z`
    # By variable.
    costs: Floats
    variable_upper: Floats
    finite_upper: Floats  # `variable_upper`, with a generous guess where that is infinite
    integer: Flags

    solver: str
    _cached_values: dict[bytes, Floats | None] = field(default_factory=dict, init=False)

    @cached_property
    def only_forbids(self) -> Flags:
        """By row, whether it only forbids its arcs: any one of them alone would violate it."""
        least_coefficients = np.full(len(self.upper), np.inf)
        np.minimum.at(least_coefficients, self.rows, self.coefficients)
        each_arc_violates = least_coefficients > np.maximum(self.upper + self.tolerances, 0.0)
        return each_arc_violates & (self.upper >= 0) & ~self._has_variables

    @cached_property
    def open_arcs(self) -> Flags:
        """[i, j]: whether no row forbids the arc."""
        is_open = np.ones(self.nodes**2, bool)
        is_open[self.arcs[self.only_forbids[self.rows]]] = False
        return is_open.reshape(self.nodes, -1)

    def by_route(self, routes: Columns) -> Floats:
        """[row, route]: the routes' coefficients."""
        legs, entries = self._entries(routes)
        count = len(routes.costs)
        route_of_leg = np.repeat(np.arange(count), routes.sizes + 1)
        places = self.rows[entries] * count + route_of_leg[legs]
        return _sums(places, self.coefficients[entries], len(self.upper) * count).reshape(len(self.upper), count)

    def excess(self, routes: Columns, weights: Floats | None = None) -> Floats:
        """By row, the excess of these routes together, each driven once or as often as its weight says."""
        legs, entries = self._entries(routes)
        amounts = self.coefficients[entries]
        if weights is not None:
            amounts = np.repeat(weights, routes.sizes + 1)[legs] * amounts
        return _sums(self.rows[entries], amounts, len(self.upper)) - self.upper

    def _entries(self, routes: Columns) -> tuple[Ints, Ints]:
        """For each entry on a leg of these routes: the number of the leg, and that of the entry."""
        tails, heads = routes.legs()
        driven = tails * self.nodes + heads
        first_entries = self.arcs.searchsorted(driven)
        counts = self.arcs.searchsorted(driven, "right") - first_entries
        legs = np.repeat(np.arange(len(driven)), counts)
        place_within_leg = np.arange(len(legs)) - (counts.cumsum() - counts)[legs]
        return legs, first_entries[legs] + place_within_leg

    def multipliers_on_arcs(self, multipliers: Floats) -> Floats:
        """[i, j]: the sum over the rows of multiplier times coefficient."""
        return _sums(self.arcs, multipliers[self.rows] * self.coefficients, self.nodes**2).reshape(self.nodes, -1)

    def applied_to(self, instance: Instance, verdict: Check) -> Check:
        """The verdict on a valid plan, with what it pays under these rules."""
        values = self.values_for(self.excess(Columns.of_plan(instance, Plan(verdict.routes))))
        if values is None:
            return replace(verdict, violations=(Violation("added_row", "it breaks what was added to the model"),))
        return replace(verdict, objective=verdict.objective + float(self.costs @ values))

    def values_for(self, excess: Floats) -> Floats | None:
        """The cheapest `z` with which a plan of this excess keeps every row, if one is found."""
        least_added, _ = self._range_of_variables
        if np.any(excess + least_added > self.tolerances):
            return None
        key = excess[self._has_variables].tobytes()
        if key not in self._cached_values:
            if len(self._cached_values) > _MOST_CACHED:
                self._cached_values.clear()
            values = self.nearest_values(excess, np.full(len(excess), np.inf))
            if values is not None and not np.all(excess + self.variable_coefficients @ values <= self.tolerances):
                values = None
            self._cached_values[key] = values
        return self._cached_values.get(key)

    def nearest_values(self, excess: Floats, penalties: Floats) -> Floats | None:
        """The cheapest `z` if each row may be violated at its penalty for a unit. An infinite one makes it hard."""
        if np.all(excess <= self.tolerances) or not len(self.costs):
            return np.zeros(len(self.costs))
        least_added, most_added = self._range_of_variables
        rows = np.flatnonzero((excess + most_added > self.tolerances) & self._has_variables & (penalties > 0))
        is_soft = penalties[rows] < np.inf
        slacks = int(is_soft.sum())  # a column for each soft row
        slack_block = np.zeros((len(rows), slacks))
        slack_block[is_soft, np.arange(slacks)] = -1.0
        # A hard row that `z` can keep only within its tolerance asks for no more than `z` can give.
        right_sides = np.where(is_soft, -excess[rows], np.maximum(-excess[rows], least_added[rows]))
        matrix = Matrix.of_block(
            np.append(self.costs, penalties[rows[is_soft]]),
            np.append(self.variable_upper, np.full(slacks, np.inf)),
            np.append(self.integer, np.zeros(slacks, bool)),
            np.hstack([self.variable_coefficients[rows], slack_block]),
            np.full(len(rows), -np.inf),
            right_sides,
        )
        values = solve_matrix(matrix, "highs", None, Deadline(_SOLVER_SECONDS), as_given=True).values
        if values is None:
            return None
        return np.where(matrix.integer, np.rint(values), values)[: len(self.costs)]

    @cached_property
    def _has_variables(self) -> Flags:
        """By row, whether `z` is in it."""
        return np.asarray(self.variable_coefficients.any(axis=1))

    @cached_property
    def _range_of_variables(self) -> tuple[Floats, Floats]:
        """By row, the least and the most that `z` can add."""
        extremes = self.variable_coefficients * np.where(self.variable_coefficients != 0, self.variable_upper, 0.0)
        return np.minimum(extremes, 0.0).sum(axis=1), np.maximum(extremes, 0.0).sum(axis=1)

    def best_choice(self, routes: Columns, quotas: Quotas, deadline: Deadline) -> Columns | None:
        """The best plan of these routes that a solver finds in time. It has yet to be checked.

        The MILP's rows are those of the customers, of all vehicles, of each type, and the user's. Its columns are the
        routes, one for each customer who may be left out, and `z`.
        """
        routes = routes.take(routes.along(~self.open_arcs) == 0)
        optional = np.flatnonzero(quotas.skip_costs[1:] < np.inf)
        of_types = np.arange(len(quotas.most_of))[:, None] == routes.kinds
        visits = routes.visits(self.nodes).T[1:]
        of_routes = np.vstack([visits, np.ones(len(routes.costs)), of_types, self.by_route(routes)])
        of_skips = np.arange(len(of_routes))[:, None] == optional
        of_variables = np.pad(
            self.variable_coefficients, ((len(of_routes) - len(self.variable_coefficients), 0), (0, 0))
        )
        once = np.ones(self.nodes - 1)
        binaries = len(routes.costs) + len(optional)
        matrix = Matrix.of_block(
            np.concatenate([routes.costs, quotas.skip_costs[1:][optional], self.costs]),
            np.append(np.ones(binaries), self.variable_upper),
            np.append(np.ones(binaries, bool), self.integer),
            np.hstack([of_routes, of_skips, of_variables]),
            np.concatenate([once, [quotas.fewest], quotas.fewest_of, np.full(len(self.upper), -np.inf)]),
            np.concatenate([once, [quotas.most], quotas.most_of, self.upper + self.tolerances / 2]),
        )
        values = solve_matrix(matrix, self.solver, None, deadline, as_given=True).values
        if values is None:
            return None
        return routes.take(values[: len(routes.costs)] > 0.5)


def _sums(places: Ints, amounts: Floats, size: int) -> Floats:
    """An array of this size, in which each amount is added at its place."""
    return np.bincount(places, amounts, size).astype(float)
