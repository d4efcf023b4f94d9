"""The LP relaxation of the route model, over the routes found so far."""

from collections.abc import Generator, Sequence
from typing import Any, NamedTuple

import numpy as np

from routebound.instances.values.numbers import Flags, Floats
from routebound.models.deadline import Deadline
from routebound.models.formulations.columns import Columns
from routebound.models.formulations.quotas import Quotas
from routebound.models.solvers.lp import LinearProgram
from routebound.proofs.branch_price.rows import Duals, Own, Row, factors

_ZERO = 1e-7


class Relaxed(NamedTuple):
    objective: float
    duals: Duals
    support: Columns  # the routes in use
    weights: Floats
    spare: float  # vehicles beyond the fleet
    is_boxed_in: bool  # then it is no solution: the duals would go further if they could
    is_hopeless: bool  # then its routes make no plan
    own: Floats  # the values of a user's variables

    @property
    def is_whole(self) -> bool:
        is_plan = len(self.weights) > 0 or not (self.is_hopeless or self.is_boxed_in)
        return self.spare < 0.5 and is_plan and bool(np.all(self.weights > 1 - 1e-6))

    def flows(self, nodes: int) -> Floats:
        tails, heads = self.support.legs()
        weights = np.repeat(self.weights, self.support.sizes + 1)
        return np.bincount(tails * nodes + heads, weights, nodes * nodes).reshape(nodes, nodes).astype(float)


class Snapshot(NamedTuple):
    rows: tuple[Row, ...]
    columns: Columns
    basis: Any = None
    own: Own = Own()


class Master:
    """Column 0 is no route: it meets every row exactly, at the cost `ceiling`. So the LP always has a solution,
    and falls back on that column, whole, only when its routes can do no better.

    Column 1 is a vehicle beyond the fleet, for hire while routes are still being found. It keeps the duals of a tight
    fleet moderate. The snapshot's first two rows are those of the fleet.

    Then come two columns for each customer, to serve it or to undo that. They hold its dual in a box (Marsten, Hogan
    and Blankenship 1975). Long routes make the LP so degenerate that the duals would swing wildly.

    Before the routes, last, come a column for each customer who may be left out, and a user's own variables.
    """

    def __init__(self, quotas: Quotas, solver: str, ceiling: float, snapshot: Snapshot, deadline: Deadline) -> None:
        nodes, optional = quotas.nodes, np.isfinite(quotas.skip_costs[1:])
        self._nodes, self._deadline, self._lp = nodes, deadline, LinearProgram(solver, ceiling)
        self.rows: list[Row] = []
        self.columns = Columns.of([])
        self._known: dict[tuple[int, tuple[int, ...]], float] = {}  # the open routes, with their costs
        self._open = np.zeros(0, bool)
        self.ceiling, self._zero = ceiling, 1e-10 * ceiling  # the second is of a cost
        ones = np.ones(nodes - 1)
        self._lp.add_rows(ones, ones, np.zeros((nodes - 1, 0)))
        self._lp.add_columns(np.array([ceiling]), ones[:, None])
        self._lp.add_columns(np.zeros(1), np.zeros((nodes - 1, 1)))
        for sign in (1, -1):
            self._lp.add_columns(0 * ones, np.diag(sign * ones))
        if optional.any():
            self._lp.add_columns(quotas.skip_costs[1:][optional], np.diag(ones)[:, optional])
        self.own, self._first_own = snapshot.own, 2 * nodes + int(optional.sum())
        if len(self.own.costs):
            self._lp.add_columns(self.own.costs, np.zeros((nodes - 1, len(self.own.costs))))
        self._others = np.zeros(self._first_own + len(self.own.costs), bool)  # the columns before the routes
        self.add_rows(snapshot.rows)
        self.set_boxstep(np.zeros(nodes), None)
        self.set_artificial_vehicle_cost(np.inf)
        self.add_columns(snapshot.columns)
        if snapshot.basis is not None:
            self._lp.basis = snapshot.basis

    def raise_ceiling(self, ceiling: float) -> None:
        self.ceiling = ceiling
        self._lp.set_columns(0, np.array([ceiling]))

    def set_artificial_vehicle_cost(self, price: float) -> None:
        self._lp.set_columns(1, np.array([price]), self._nodes)  # with no limit, a box could be unbounded

    def set_boxstep(self, centre: Floats, box_width: Floats | None) -> None:
        """By node. With no box_width there is no box."""
        self.box_width, reach = box_width, np.inf if box_width is None else box_width
        self._lp.set_columns(2, np.append((reach + centre)[1:], (reach - centre)[1:]))

    def snapshot(self) -> Snapshot:
        return Snapshot(tuple(self.rows), self.columns, self._lp.basis, self.own)

    def add_columns(self, columns: Columns) -> int:
        """Add the routes that are new, or cheaper on other edges, and say how many."""
        new = []
        for number, (route, cost) in enumerate(zip(columns.keys(), columns.costs.tolist(), strict=True)):
            if cost < self._known.get(route, np.inf) - 100 * self._zero:
                self._known[route] = cost
                new.append(number)
        if new:
            columns = columns.take(np.array(new))
            block = np.vstack([columns.visits(self._nodes).T[1:], factors(self.rows, columns, self._nodes)])
            self._lp.add_columns(columns.costs, block)
            self.columns, self._open = self.columns.join(columns), np.append(self._open, np.ones(len(new), bool))
        return len(new)

    def add_rows(self, rows: Sequence[Row]) -> None:
        if rows:
            lower, upper, sides = np.array([(row.lower, row.upper, row.side) for row in rows], float).T.copy()
            hired = -1.0 * (len(self.rows) + np.arange(len(rows)) == 1)
            boxes = np.zeros((len(rows), self._first_own - 2))
            block = np.column_stack(
                [sides, hired, boxes, self.own.factors(rows), factors(rows, self.columns, self._nodes)]
            )
            self._lp.add_rows(lower, upper, block)
            self.rows += rows

    def drop_rows(self, dropped: Sequence[Row]) -> None:
        if gone := set(dropped):
            self._lp.drop_rows(np.array([False] * (self._nodes - 1) + [row in gone for row in self.rows]))
            self.rows = [row for row in self.rows if row not in gone]

    def close_columns(self, closed: Flags) -> None:
        """Rule routes out. They leave the LP at the next `thin_out`."""
        if closed.any():
            self._lp.close_columns(np.append(self._others, closed))
            self._forget(closed)
            self._open &= ~closed

    def thin_out(self, reduced: Floats, most: int) -> None:
        """Drop closed routes, and the dearest of those above `most`."""
        dear = reduced > max(self._zero, np.partition(reduced, most)[most] if len(reduced) > most else np.inf)
        if (dropped := dear | ~self._open).any():
            self._lp.drop_columns(np.append(self._others, dropped))
            self._forget(dropped)
            self.columns, self._open = self.columns.take(~dropped), self._open[~dropped]

    def _forget(self, gone: Flags) -> None:
        for route in self.columns.take(gone & self._open).keys():  # noqa: SIM118
            self._known.pop(route, None)

    def solve(self) -> Generator[None, None, Relaxed]:
        while (solution := self._lp.advance(self._deadline)) is None:
            yield
        objective, values, prices, _ = solution
        rows = {
            row: price
            for row, price in zip(self.rows, prices[self._nodes - 1 :].tolist(), strict=True)
            if (price > 1e-3 * self._zero and row.upper == np.inf)
            or (price < -1e-3 * self._zero and row.lower == -np.inf)
        }
        others, weights = np.split(values, [len(self._others)])
        used, is_boxed_in = weights > _ZERO, bool(np.any(others[2 : 2 * self._nodes] > _ZERO))
        duals = Duals(np.append(0.0, prices[: self._nodes - 1]), rows)
        support, is_hopeless = self.columns.take(used), bool(values[0] > _ZERO)
        own = others[self._first_own :]
        return Relaxed(objective, duals, support, weights[used], float(values[1]), is_boxed_in, is_hopeless, own)

    def objective_with(self, row: Row) -> float:
        """The LP's value if it had this row too, with no new route."""
        basis = self._lp.basis
        self.add_rows([row])
        objective = self._lp.solve(self._deadline).objective
        self.drop_rows([row])
        self._lp.basis = basis
        return objective
