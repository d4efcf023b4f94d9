"""The LP over a core of the links, on a live HiGHS object, and the bound over all links that its duals give."""

import math
from collections.abc import Generator, Sequence
from typing import NamedTuple

import highspy
import numpy as np

from routebound.instances.values.numbers import Flags, Floats, Ints
from routebound.models.deadline import Deadline
from routebound.models.solvers import highs_worker
from routebound.models.solvers.lp import LpFailedError, LpSolution, solve_on_cbc, sparse
from routebound.proofs.branch_cut.links import EPSILON, Links
from routebound.proofs.branch_cut.rows import Block, Row

_STATUS = highspy.HighsModelStatus
_SLICE = 0.2  # seconds between looks at Ctrl-C
_NEAREST = 6  # links of each node, in the first core
_IDLE_SOLVES, _LEAST_PURGE = 20, 30
_TRIAL_PIVOTS, _ANY_PIVOTS = 40, 2**31 - 1
_SCALED_TARGET = 2.0**14, 2.0**30  # HiGHS's tolerances are absolute


class Priced(NamedTuple):
    bound: float  # on every plan that keeps the rows in force and uses only the remaining links
    reduced_costs: Floats  # of those links


class Solution(NamedTuple):
    objective: float
    flows: Floats  # [tail, head]
    stand_in: float
    priced: Priced


class Relaxation:
    """The rows are the nodes' degrees (out and then in, if directed), and then `Row`s.

    Column 0 is a dear stand-in for a whole plan, which alone satisfies every row. So the LP always has a solution, and
    a subproblem that has none shows as a high bound, checked like any other.
    """

    def __init__(
        self, links: Links, vehicles: tuple[int, int], target: float, deadline: Deadline, solver: str = "highs"
    ) -> None:
        self.links, self._deadline, self._solver = links, deadline, solver
        self._free = math.inf if solver == "highs" else 100.0 * links.nodes  # CBC would drop a row with no limit
        self._highs = highs_worker.silent_highs(
            threads=1, presolve="off", solver="simplex", simplex_dual_edge_weight_strategy=1
        )
        degrees = np.ones((2, links.nodes))
        degrees[:, 0] = vehicles
        self._least, self._most = np.tile(degrees, 2) if links.directed else 2 * degrees
        self._degrees = len(self._least)
        self._core = np.zeros(0, np.int64)  # the link of each column after the first
        self._rows: list[Row] = []
        self._stacked: Block | None = None
        self._in_force, self._idle = np.zeros(0, bool), np.zeros(0, np.int64)
        self._branches: set[Row] = set()
        self._scale = self._stand_in_cost = 1.0
        self._highs.addCol(1.0, 0.0, math.inf, 0, np.zeros(0, np.int32), np.zeros(0))
        self._highs.addRows(self._degrees, self._least, self._most, *sparse(self._least[:, None]))
        self.aim_at(target)

    def aim_at(self, target: float) -> None:
        """Scale the costs for plans of about this cost."""
        self._scale = 2.0 ** round(math.log2(np.clip(target, *_SCALED_TARGET) / target))
        self._stand_in_cost = 4 * target
        costs = self._scale * np.append(self._stand_in_cost, self.links.costs[self._core])
        self._highs.changeColsCost(len(costs), np.arange(len(costs), dtype=np.int32), costs)

    def raise_stand_in_cost(self) -> None:
        self._stand_in_cost *= 8
        if self._scale * self._stand_in_cost > 1e15:
            raise LpFailedError("its numbers grew too large")
        self._highs.changeColCost(0, self._scale * self._stand_in_cost)

    def seed(self, legs: Sequence[tuple[int, int]]) -> None:
        """The first core: these legs, and each node's cheapest links."""
        links = self.links
        costs = np.full((links.nodes,) * 2, np.inf)
        costs[links.tails, links.heads] = links.costs
        if not links.directed:
            costs = np.minimum(costs, costs.T)
        chosen, each = np.zeros(costs.shape, bool), np.arange(links.nodes)[:, None]
        chosen[each, np.argsort(costs, axis=1)[:, :_NEAREST]] = True
        chosen[np.argsort(costs.T, axis=1)[:, :_NEAREST], each] = True
        for tail, head in legs:
            chosen[tail, head] = chosen[head, tail] = True
        self._add_columns(np.flatnonzero(chosen[links.tails, links.heads]))

    def add_gainful_links(self, priced: Priced) -> bool:
        """Bring the links with the most negative reduced costs into the core. False if there are none."""
        gainful = priced.reduced_costs < -1e-7 / self._scale
        gainful[self._core] = False
        if len(new := np.flatnonzero(gainful)):
            self._add_columns(new[np.argsort(priced.reduced_costs[new])[: 2 * self.links.nodes]])
        return bool(len(new))

    def _add_columns(self, new: Ints) -> None:
        links = self.links.take(new)
        block = self._block.coefficients(links)
        rows, columns = np.nonzero(block)
        values = np.append(np.ones(2 * len(new)), block[rows, columns])
        rows = np.concatenate([links.tails, links.heads + self._degrees - links.nodes, rows + self._degrees])
        columns = np.append(np.tile(np.arange(len(new)), 2), columns)
        order = np.argsort(columns, kind="stable")
        starts = columns[order].searchsorted(np.arange(len(new))).astype(np.int32)
        entries = len(order), starts, rows[order].astype(np.int32), values[order]
        self._highs.addCols(len(new), self._scale * links.costs, np.zeros(len(new)), links.most, *entries)
        self._core = np.append(self._core, new)

    def keep_links(self, kept: Flags) -> None:
        """Forget the others for good."""
        if len(dropped := np.flatnonzero(~kept[self._core])):
            self._highs.deleteCols(len(dropped), (dropped + 1).astype(np.int32))
        self._core = (np.cumsum(kept) - 1)[self._core[kept[self._core]]]
        self.links = self.links.take(kept)

    @property
    def _block(self) -> Block:
        self._stacked = self._stacked or Block(self._rows, self.links.nodes)
        return self._stacked

    def add_cuts(self, rows: Sequence[Row]) -> None:
        self._add_rows(rows, in_force=True)

    def _add_rows(self, rows: Sequence[Row], in_force: bool) -> None:
        block, free = Block(rows, self.links.nodes), np.full(len(rows), self._free)
        stand_in = np.where(np.isfinite(block.lower), block.lower, block.upper)
        entries = sparse(np.column_stack([stand_in, block.coefficients(self.links.take(self._core))]))
        lower, upper = (block.lower, block.upper) if in_force else (-free, free)
        self._highs.addRows(len(rows), lower, upper, *entries)
        self._rows, self._stacked = [*self._rows, *rows], None
        self._in_force = np.append(self._in_force, np.full(len(rows), in_force))
        self._idle = np.append(self._idle, np.zeros(len(rows), np.int64))

    def _enforce(self, place: int, in_force: bool) -> None:
        """Freeing a row, unlike dropping it, spares the basis."""
        row, self._in_force[place] = self._rows[place], in_force
        limits = (row.lower, row.upper) if in_force else (-self._free, self._free)
        self._highs.changeRowBounds(self._degrees + place, *limits)

    def move_to(self, branches: Sequence[Row]) -> None:
        """Put these branches in force, and no others."""
        wanted = set(branches)
        changed, self._branches, present = wanted ^ self._branches, wanted, set(self._rows)
        for place, row in enumerate(self._rows):
            if row in changed:
                self._enforce(place, row in wanted)
        if missing := [row for row in branches if row not in present]:
            self._add_rows(missing, in_force=True)

    def purge(self) -> None:
        """Straight after a solve: drop the cuts that have long been slack, and the branches of other subproblems."""
        dropped = self._idle > np.where(self._in_force, _IDLE_SOLVES, 0)
        dropped &= np.array([row not in self._branches for row in self._rows], bool)
        if dropped.sum() >= _LEAST_PURGE:
            self._drop_rows(dropped)

    def _drop_rows(self, dropped: Flags) -> None:
        self._highs.deleteRows(int(dropped.sum()), (np.flatnonzero(dropped) + self._degrees).astype(np.int32))
        self._rows, self._stacked = [row for row, gone in zip(self._rows, dropped, strict=True) if not gone], None
        self._in_force, self._idle = self._in_force[~dropped], self._idle[~dropped]

    def solve(self) -> Generator[None, None, Solution]:
        """Yields before each slice of work. Raises LpFailedError and OutOfTimeError."""
        retried = False
        yield
        while True:
            status, found = self._run()
            if status == _STATUS.kOptimal:
                break
            if status != _STATUS.kTimeLimit:
                if retried:
                    raise LpFailedError(self._highs.modelStatusToString(status).lower())
                self._highs.clearSolver()
                retried = True
            yield
        core, block, values, activities = (
            self.links.take(self._core),
            self._block,
            found.values,
            found.activities[self._degrees :],
        )
        tight = self._in_force & (np.minimum(activities - block.lower, block.upper - activities) < 1e-6)
        self._idle = np.where(tight, 0, self._idle + 1)
        flows = np.zeros((core.nodes, core.nodes))
        flows[core.tails, core.heads] = np.where(values[1:] > 1e-7, values[1:], 0.0)
        return Solution(found.objective / self._scale, flows, values[0], self._price(found.duals))

    def try_branches(self, rows: Sequence[Row]) -> Generator[None, None, list[tuple[float, float]]]:
        """For each row on its own, after a few pivots: an estimate of the LP's value, and a bound."""
        first, highs, outcomes = len(self._rows), self._highs, []
        self._add_rows(rows, in_force=False)
        basis = highs.getBasis()
        highs.setOptionValue("simplex_iteration_limit", _TRIAL_PIVOTS)
        for place in range(first, len(self._rows)):
            yield
            self._enforce(place, True)
            found = self._run()[1]
            outcomes.append((found.objective / self._scale, self._price(found.duals).bound))
            self._enforce(place, False)
            if basis.valid:
                highs.setBasis(basis)
        highs.setOptionValue("simplex_iteration_limit", _ANY_PIVOTS)
        self._drop_rows(np.arange(len(self._rows)) >= first)
        return outcomes

    def _run(self) -> tuple[highspy.HighsModelStatus, LpSolution]:
        if self._solver == "cbc":
            return _STATUS.kOptimal, solve_on_cbc(self._highs, self._deadline)
        # For an LP, the limit counts all the runs of this object.
        self._highs.setOptionValue("time_limit", self._highs.getRunTime() + min(_SLICE, self._deadline.remaining))
        highs_worker.run(self._highs)
        return self._highs.getModelStatus(), LpSolution.of(self._highs)

    def _price(self, duals: Floats) -> Priced:
        """The Lagrangian bound. It holds for any multipliers of the right sign, so nothing rests on the solver."""
        links, block, duals = self.links, self._block, duals / self._scale
        if len(duals) != self._degrees + len(self._rows) or not np.isfinite(duals).all():
            return Priced(0.0, links.costs)
        limits = np.where(duals > 0, np.append(self._least, block.lower), np.append(self._most, block.upper))
        usable = np.isfinite(limits) & np.append(np.ones(self._degrees, bool), self._in_force)
        duals = np.where(usable, duals, 0.0)
        of_nodes, of_rows = duals[: self._degrees], duals[self._degrees :]
        reduced = links.costs - of_nodes[links.tails] - of_nodes[-links.nodes :][links.heads]
        reduced -= block.charges(of_rows)[links.tails, links.heads]
        gains = reduced < 0
        terms = np.append(duals[usable] * limits[usable], reduced[gains] * links.most[gains])
        # What rounding can have added: to the terms, and to the reduced costs of a plan's legs.
        size = np.abs(terms).sum() + 2 * links.nodes * (np.abs(of_nodes).max() + np.abs(of_rows).sum())
        return Priced(math.fsum(terms.tolist()) - 4 * EPSILON * float(size), reduced)
