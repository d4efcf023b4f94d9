"""The restricted master problem: the LP relaxation of the route model, over the routes found so far.

min  sum of cost[r] x[r]
each customer is served once:  sum of visits[r, customer] x[r] = 1
and for each `Row`:            lower <= sum of coefficient[r] x[r] <= upper;    x >= 0
"""

from collections.abc import Generator, Sequence
from typing import NamedTuple

import numpy as np

from routebound.instances.values.numbers import Flags, Floats
from routebound.models.deadline import Deadline
from routebound.models.formulations.columns import Columns
from routebound.models.formulations.quotas import Quotas
from routebound.models.solvers.lp import Basis, LinearProgram, LpSolution
from routebound.proofs.branch_price.rows import Duals, UserVariables, VehicleRows, fleet_rows
from routebound.proofs.cuts.rows import Row, coefficients

_ZERO = 1e-7  # of a column's value
# The first columns of the LP.
_ARTIFICIAL_PLAN = 0
_ARTIFICIAL_VEHICLE = 1
_FIRST_BOX_COLUMN = 2


class MasterSolution(NamedTuple):
    """An optimum of the restricted master problem."""

    objective: float
    duals: Duals
    support: Columns  # the routes in use
    weights: Floats  # their values
    user_values: Floats
    artificial_vehicles: float
    box_binds: bool  # then it is no solution: the duals would go further if they could
    uses_artificial_plan: bool  # then its routes make no plan

    @property
    def is_integral(self) -> bool:
        """Whether its routes make a plan."""
        if not len(self.weights) and (self.uses_artificial_plan or self.box_binds):
            return False
        return self.artificial_vehicles < 0.5 and bool(np.all(self.weights > 1 - 1e-6))

    def flows(self, nodes: int) -> Floats:
        """[i, j]: how often the arc is driven."""
        tails, heads = self.support.legs()
        weights = np.repeat(self.weights, self.support.sizes + 1)
        return np.bincount(tails * nodes + heads, weights, nodes * nodes).reshape(nodes, nodes).astype(float)


class Snapshot(NamedTuple):
    """A master problem as plain data."""

    fleet: tuple[VehicleRows, ...]  # these are among the `rows`
    rows: tuple[Row, ...]
    columns: Columns
    user_variables: UserVariables
    basis: Basis | None = None

    @classmethod
    def initial(
        cls, quotas: Quotas, rows: Sequence[Row] = (), user_variables: UserVariables | None = None
    ) -> "Snapshot":
        """A master problem with the fleet's rows and these, and no route yet."""
        fleet = fleet_rows(quotas)
        all_rows = (*(row for pair in fleet for row in pair), *rows)
        return cls(fleet, all_rows, Columns.of([]), user_variables or UserVariables())

    def fleet_duals(self, multipliers: Sequence[float]) -> dict[Row, float]:
        """The duals of the fleet's rows, from a multiplier of either sign for all vehicles and then one for each type.

        A single type has no rows, and its multiplier is ignored.
        """
        duals = {}
        for rows, multiplier in zip(self.fleet, multipliers, strict=False):
            duals[rows.fewest if multiplier > 0 else rows.most] = float(multiplier)
        return duals


class Master:
    """The live LP. Its rows are those of the customers, and then `rows`. Its columns are, in this order:

    - The artificial plan, which meets every row exactly at the cost `ceiling`. So the LP always has a solution, and
      falls back on that column, whole, only when its routes can do no better.
    - The artificial vehicle, which is one beyond the fleet. Its cost caps the dual of a tight fleet.
    - Two box columns for each customer, which serve it or undo that. They hold its dual in a box: see stabilisation.py.
    - A column for each customer who may be left out.
    - A user's variables.
    - The routes, as in `columns`.
    """

    def __init__(self, quotas: Quotas, solver: str, ceiling: float, snapshot: Snapshot, deadline: Deadline) -> None:
        self._nodes = quotas.nodes
        self._deadline = deadline
        self._fleet = snapshot.fleet
        self.user_variables = snapshot.user_variables
        self.ceiling = ceiling
        self.box_width: Floats | None = None
        self.rows: list[Row] = []
        self.columns = Columns.of([])
        self._is_open = np.zeros(0, bool)  # by route
        self._open_costs: dict[tuple[int, tuple[int, ...]], float] = {}  # by an open route's kind and customers
        self._cost_tolerance = 1e-10 * ceiling

        customers = self._nodes - 1
        ones = np.ones(customers)
        is_optional = np.isfinite(quotas.skip_costs[1:])
        user_costs = self.user_variables.costs
        self._lp = LinearProgram(solver, ceiling)
        self._lp.add_rows(ones, ones, np.zeros((customers, 0)))
        self._lp.add_columns(np.array([ceiling]), ones[:, None])
        self._lp.add_columns(np.zeros(1), np.zeros((customers, 1)))
        for sign in (1, -1):
            self._lp.add_columns(np.zeros(customers), np.diag(sign * ones))
        if is_optional.any():
            self._lp.add_columns(quotas.skip_costs[1:][is_optional], np.diag(ones)[:, is_optional])
        if len(user_costs):
            self._lp.add_columns(user_costs, np.zeros((customers, len(user_costs))))
        self._first_skip_column = _FIRST_BOX_COLUMN + 2 * customers
        self._first_user_column = self._first_skip_column + int(is_optional.sum())
        self._first_route = self._first_user_column + len(user_costs)

        self.add_rows(snapshot.rows)
        self.remove_box()
        self.set_artificial_vehicle_cost(np.inf)
        self.add_columns(snapshot.columns)
        if snapshot.basis is not None:
            self._lp.basis = snapshot.basis

    def snapshot(self) -> Snapshot:
        return Snapshot(self._fleet, tuple(self.rows), self.columns, self.user_variables, self._lp.basis)

    def raise_ceiling(self, ceiling: float) -> None:
        self.ceiling = ceiling
        self._lp.set_columns(_ARTIFICIAL_PLAN, np.array([ceiling]))

    def set_artificial_vehicle_cost(self, cost: float) -> None:
        """An infinite cost takes it out. Its use is limited, since in a box the LP could be unbounded otherwise."""
        self._lp.set_columns(_ARTIFICIAL_VEHICLE, np.array([cost]), upper=self._nodes)

    def set_box(self, centre: Floats, width: Floats | None) -> None:
        """Keep each customer's dual within `width` of `centre`. Both go by node. With no width there is no box."""
        if width is None:
            self.remove_box()
            return
        self.box_width = width
        self._lp.set_columns(_FIRST_BOX_COLUMN, np.append((width + centre)[1:], (width - centre)[1:]))

    def remove_box(self) -> None:
        self.box_width = None
        self._lp.set_columns(_FIRST_BOX_COLUMN, np.full(self._first_skip_column - _FIRST_BOX_COLUMN, np.inf))

    def add_columns(self, columns: Columns) -> int:
        """Add the routes that are new, or cheaper on other edges. Returns how many they are."""
        new = []
        for number, (route, cost) in enumerate(zip(columns.with_kinds(), columns.costs.tolist(), strict=True)):
            if cost < self._open_costs.get(route, np.inf) - 100 * self._cost_tolerance:
                self._open_costs[route] = cost
                new.append(number)
        if new:
            columns = columns.take(np.array(new))
            block = np.vstack([columns.visits(self._nodes).T[1:], coefficients(self.rows, columns, self._nodes)])
            self._lp.add_columns(columns.costs, block)
            self.columns = self.columns.join(columns)
            self._is_open = np.append(self._is_open, np.ones(len(new), bool))
        return len(new)

    def add_rows(self, rows: Sequence[Row]) -> None:
        if not rows:
            return
        block = np.zeros((len(rows), self._first_route + len(self.columns.costs)))
        block[:, _ARTIFICIAL_PLAN] = [row.side for row in rows]
        most_vehicles = self._fleet[0].most
        block[:, _ARTIFICIAL_VEHICLE] = [-1.0 if row is most_vehicles else 0.0 for row in rows]
        block[:, self._first_user_column : self._first_route] = self.user_variables.coefficients(rows)
        block[:, self._first_route :] = coefficients(rows, self.columns, self._nodes)
        lower = np.array([row.lower for row in rows], float)
        upper = np.array([row.upper for row in rows], float)
        self._lp.add_rows(lower, upper, block)
        self.rows += rows

    def drop_rows(self, rows: Sequence[Row]) -> None:
        if dropped := set(rows):
            self._lp.drop_rows(np.array([False] * (self._nodes - 1) + [row in dropped for row in self.rows]))
            self.rows = [row for row in self.rows if row not in dropped]

    def drop_slack_cuts(self, solution: MasterSolution) -> None:
        without_dual = [row for row in self.rows if row.is_cut and row not in solution.duals.rows]
        activities = (coefficients(without_dual, solution.support, self._nodes) * solution.weights).sum(axis=1)
        self.drop_rows([row for row, at in zip(without_dual, activities, strict=True) if abs(at - row.side) > 1e-4])

    def close_columns(self, closed: Flags) -> None:
        """Hold these routes at 0. They leave the LP at the next `drop_dear_columns`."""
        if closed.any():
            self._lp.close_columns(self._among_all_columns(closed))
            self._forget(closed)
            self._is_open &= ~closed

    def drop_dear_columns(self, reduced_costs: Floats, kept: int) -> None:
        """Drop the closed routes, and those of positive reduced cost that are not among the `kept` cheapest."""
        dropped = ~self._is_open
        if len(reduced_costs) > kept:
            dropped |= reduced_costs > max(self._cost_tolerance, np.partition(reduced_costs, kept)[kept])
        if dropped.any():
            self._lp.drop_columns(self._among_all_columns(dropped))
            self._forget(dropped)
            self.columns = self.columns.take(~dropped)
            self._is_open = self._is_open[~dropped]

    def _among_all_columns(self, routes: Flags) -> Flags:
        return np.append(np.zeros(self._first_route, bool), routes)

    def _forget(self, routes: Flags) -> None:
        """Let these routes be added again."""
        for route in self.columns.take(routes & self._is_open).with_kinds():
            self._open_costs.pop(route, None)

    def solve(self) -> Generator[None, None, MasterSolution]:
        solution = yield from self._optimise()
        values = solution.values
        weights = values[self._first_route :]
        is_used = weights > _ZERO
        return MasterSolution(
            objective=solution.objective,
            duals=self._duals(solution.duals),
            support=self.columns.take(is_used),
            weights=weights[is_used],
            user_values=values[self._first_user_column : self._first_route],
            artificial_vehicles=float(values[_ARTIFICIAL_VEHICLE]),
            box_binds=bool(np.any(values[_FIRST_BOX_COLUMN : self._first_skip_column] > _ZERO)),
            uses_artificial_plan=bool(values[_ARTIFICIAL_PLAN] > _ZERO),
        )

    def objective_with(self, row: Row) -> Generator[None, None, float]:
        """The LP's value if it had this row too, with no new route. The LP is left as it was."""
        basis = self._lp.basis
        self.add_rows([row])
        solution = yield from self._optimise()
        self.drop_rows([row])
        self._lp.basis = basis
        return solution.objective

    def _optimise(self) -> Generator[None, None, LpSolution]:
        while (solution := self._lp.advance(self._deadline)) is None:
            yield
        return solution

    def _duals(self, lp_duals: Floats) -> Duals:
        """Keep only the duals of the right sign, so that a bound from them holds whatever the solver's tolerances."""
        customers = self._nodes - 1
        least = 1e-3 * self._cost_tolerance
        of_rows = {}
        for row, dual in zip(self.rows, lp_duals[customers:].tolist(), strict=True):
            if (dual > least and row.upper == np.inf) or (dual < -least and row.lower == -np.inf):
                of_rows[row] = dual
        return Duals(np.append(0.0, lp_duals[:customers]), of_rows)
