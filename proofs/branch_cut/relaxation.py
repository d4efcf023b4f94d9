"""The LP over a core of the links, and the Lagrangian bound over all links that its duals give."""

import math
from collections.abc import Generator, Iterator, Sequence
from contextlib import contextmanager
from typing import NamedTuple

import numpy as np

from routebound.instances.values.numbers import Flags, Floats, Ints
from routebound.models.deadline import Deadline
from routebound.models.solvers.lp import LinearProgram, LpFailedError, Sparse
from routebound.proofs.branch_cut.flows import Flows
from routebound.proofs.branch_cut.links import EPSILON, Links
from routebound.proofs.branch_cut.parameters import BranchCutParameters
from routebound.proofs.branch_cut.rows import Row, RowBlock

_SCALED_TARGET = 2.0**14, 2.0**30  # the range of a plan's cost in which the solver's absolute tolerances suit
_LARGEST_SCALED_COST = 1e15
_ZERO = 1e-7


class DualBound(NamedTuple):
    bound: float  # on every plan that keeps the rows in force and uses only the remaining links
    reduced_costs: Floats  # of those links

    @property
    def link_bounds(self) -> Floats:
        """By link, a bound on such plans if they have it."""
        return self.bound + np.maximum(self.reduced_costs, 0.0) * (1 - 1e-12)


class ArcSolution(NamedTuple):
    objective: float
    flows: Flows
    uses_artificial_plan: bool
    dual: DualBound


class Trial(NamedTuple):
    """What a few pivots under one more branch have shown."""

    estimate: float  # of the LP's value
    bound: float


class ArcRelaxation:
    """The LP of the arc model. Its rows are the nodes' degrees (out and then in, if directed), and then `Row`s:
    the lasting ones, and the cuts and branches as they come.

    Column 0 is an artificial plan, which is dear and alone satisfies every row. So the LP always has a solution, and an
    infeasible subproblem shows as a high bound, checked like any other. The other columns are the *core* of the links.
    """

    def __init__(
        self,
        links: Links,
        link_bounds: Floats,
        vehicles: tuple[int, int],
        lasting_rows: Sequence[Row],
        target: float,
        deadline: Deadline,
        solver: str,
        parameters: BranchCutParameters,
    ) -> None:
        self.links = links
        self.link_bounds = link_bounds  # by link: the least that a plan with it can cost
        self.target = math.inf  # for which the LP was last scaled
        self.is_root_solved = False
        self._is_open = np.ones(len(link_bounds), bool)  # by link, whether this subproblem has its vehicle type
        self._may_skip = np.isin(np.arange(links.nodes), links.tails[links.is_skip])
        self._deadline = deadline
        self._parameters = parameters
        degrees = np.ones((2, links.nodes))  # [least or most, node]
        degrees[:, 0] = vehicles
        self._least_degrees, self._most_degrees = np.tile(degrees, 2) if links.directed else 2 * degrees
        self._degree_rows = len(self._least_degrees)
        self._core = np.zeros(0, np.int64)  # the link of each column after the first
        self._rows: list[Row] = []
        self._cached_block: RowBlock | None = None
        self._in_force = np.zeros(0, bool)  # by row. The branches of other subproblems are not
        self._slack_solves = np.zeros(0, np.int64)  # by row: for how many solves it has been slack
        self._branches: set[Row] = set()
        self._artificial_cost = 1.0
        self._lp = LinearProgram(solver, self._artificial_cost, for_cutting_planes=True)
        self._lp.add_columns(np.array([self._artificial_cost]), np.zeros((0, 1)))
        self._lp.add_rows(self._least_degrees, self._most_degrees, self._least_degrees[:, None])
        self._lasting_rows = len(lasting_rows)
        if lasting_rows:
            self._add_rows(lasting_rows, in_force=True)
        self._scale_for(target)

    def raise_link_bounds(self, dual: DualBound) -> None:
        """A plan with some link costs at least the root's bound plus that link's reduced cost."""
        np.maximum(self.link_bounds, dual.link_bounds, out=self.link_bounds)

    def fix_links_by_reduced_cost(self, target: float) -> None:
        """Drop the links that are in no better plan. Dear ones that stand for "no road" go before they blur the LP."""
        has_fallen = target < self.target
        if self.is_root_solved and not has_fallen:
            return
        kept = self.link_bounds < target
        if not kept.all():
            self._keep_links(kept)
        if has_fallen:
            self._scale_for(target)
        self.target = target

    def _scale_for(self, target: float) -> None:
        """Scale the costs, and price the artificial plan, for plans of about this cost."""
        scale = 2.0 ** round(math.log2(np.clip(target, *_SCALED_TARGET) / target))
        self._artificial_cost = 4 * target
        self._lp.rescale(scale, np.append(self._artificial_cost, self.links.costs[self._core]))

    def raise_artificial_cost(self) -> None:
        self._artificial_cost *= 8
        if self._lp.scale * self._artificial_cost > _LARGEST_SCALED_COST:
            raise LpFailedError("its numbers grew too large")
        self._lp.set_costs(0, np.array([self._artificial_cost]))

    @property
    def core(self) -> Links:
        return self.links.take(self._core)

    @property
    def columns(self) -> int:
        return len(self._core) + 1

    def start_core(self, codes: Ints) -> None:
        """Make the first core from the links with these codes, and the skips."""
        self._add_columns(np.flatnonzero(np.isin(self.links.codes, codes) | self.links.is_skip))

    def open_kinds(self, most_vehicles: Ints) -> None:
        """Hold the links of the types without vehicles at 0, and free the others."""
        is_open = self.links.open_to(most_vehicles)
        if (is_open != self._is_open).any():
            self._is_open = is_open
            self._lp.set_upper_bounds(1, (self.links.most_uses * is_open)[self._core])

    def price_links(self, dual: DualBound) -> bool:
        """Bring the links with the most negative reduced costs into the core. Returns whether there were any."""
        is_improving = self._is_open & (dual.reduced_costs < -_ZERO / self._lp.scale)
        is_improving[self._core] = False
        new = np.flatnonzero(is_improving)
        if not len(new):
            return False
        self._add_columns(new[np.argsort(dual.reduced_costs[new])[: 2 * self.links.nodes]])
        return True

    def _add_columns(self, new: Ints) -> None:
        links = self.links.take(new)
        block = self._block.coefficients(links)
        block_rows, block_columns = np.nonzero(block)
        # A link has a 1 in the degree row of each end, which may be the same row, and then its entries in the block.
        head_rows = self._degree_rows - links.nodes + links.heads
        apart = np.flatnonzero(head_rows != links.tails)
        rows = np.concatenate([links.tails, head_rows[apart], self._degree_rows + block_rows])
        columns = np.concatenate([np.arange(len(new)), apart, block_columns])
        of_tails = np.where(head_rows == links.tails, 2.0, 1.0)
        values = np.concatenate([of_tails, np.ones(len(apart)), block[block_rows, block_columns]])
        order = np.argsort(columns, kind="stable")
        starts = columns[order].searchsorted(np.arange(len(new)))
        self._lp.add_sparse_columns(links.costs, links.most_uses, Sparse(starts, rows[order], values[order]))
        self._core = np.append(self._core, new)

    def _keep_links(self, kept: Flags) -> None:
        """Forget all other links for good."""
        stays_in_core = kept[self._core]
        if not stays_in_core.all():
            self._lp.drop_columns(np.append(False, ~stays_in_core))
        new_numbers = np.cumsum(kept) - 1
        self._core = new_numbers[self._core[stays_in_core]]
        self.links = self.links.take(kept)
        self.link_bounds, self._is_open = self.link_bounds[kept], self._is_open[kept]

    @property
    def _block(self) -> RowBlock:
        if self._cached_block is None:
            self._cached_block = RowBlock(self._rows, self.links.shape)
        return self._cached_block

    @property
    def binding_cuts(self) -> list[Row]:
        """The cuts that were not slack in the last solve."""
        is_binding = self._in_force & (self._slack_solves == 0)
        is_binding[: self._lasting_rows] = False
        return [self._rows[place] for place in np.flatnonzero(is_binding) if self._rows[place] not in self._branches]

    def add_cuts(self, rows: Sequence[Row]) -> None:
        """Add those of the cuts that it lacks."""
        present = set(self._rows)
        if missing := [row for row in rows if row not in present]:
            self._add_rows(missing, in_force=True)

    def _add_rows(self, rows: Sequence[Row], in_force: bool) -> None:
        block = RowBlock(rows, self.links.shape)
        of_artificial_plan = np.where(np.isfinite(block.lower), block.lower, block.upper)
        entries = np.column_stack([of_artificial_plan, block.coefficients(self.core)])
        if in_force:
            self._lp.add_rows(block.lower, block.upper, entries)
        else:
            self._lp.add_rows(np.full(len(rows), -np.inf), np.full(len(rows), np.inf), entries)
        self._rows = [*self._rows, *rows]
        self._cached_block = None
        self._in_force = np.append(self._in_force, np.full(len(rows), in_force))
        self._slack_solves = np.append(self._slack_solves, np.zeros(len(rows), np.int64))

    def _set_in_force(self, place: int, in_force: bool) -> None:
        row = self._rows[place]
        self._in_force[place] = in_force
        if in_force:
            self._lp.set_row_limits(self._degree_rows + place, row.lower, row.upper)
        else:
            self._lp.set_row_limits(self._degree_rows + place, -math.inf, math.inf)

    def set_branches(self, branches: Sequence[Row]) -> None:
        """Put these branches in force, and no others."""
        wanted = set(branches)
        changed = wanted ^ self._branches
        self._branches = wanted
        for place, row in enumerate(self._rows):
            if row in changed:
                self._set_in_force(place, row in wanted)
        self.add_cuts(branches)

    def drop_slack_rows(self) -> None:
        """Drop the cuts that have long been slack, and the branches of other subproblems. Call it after a solve."""
        dropped = self._slack_solves > np.where(self._in_force, self._parameters.slack_solves, 0)
        dropped &= np.array([row not in self._branches for row in self._rows], bool)
        dropped[: self._lasting_rows] = False
        if dropped.sum() >= self._parameters.least_rows_to_drop:
            self._drop_rows(dropped)

    def _drop_rows(self, dropped: Flags) -> None:
        self._lp.drop_rows(np.append(np.zeros(self._degree_rows, bool), dropped))
        self._rows = [row for row, gone in zip(self._rows, dropped, strict=True) if not gone]
        self._cached_block = None
        self._in_force = self._in_force[~dropped]
        self._slack_solves = self._slack_solves[~dropped]

    def solve(self) -> Generator[None, None, ArcSolution]:
        """Solve the LP over the core, yielding before each slice of work. Raises LpFailedError and OutOfTimeError."""
        yield
        while (solution := self._lp.advance(self._deadline)) is None:
            yield
        activities = solution.activities[self._degree_rows :]
        slack = np.minimum(activities - self._block.lower, self._block.upper - activities)
        # A row with a limit of 0 has no slack while its links are idle, so only its dual tells if it is of use.
        is_binding = (slack < 1e-6) & ((np.abs(activities) > 1e-6) | (solution.duals[self._degree_rows :] != 0))
        self._slack_solves = np.where(self._in_force & is_binding, 0, self._slack_solves + 1)
        artificial, of_core = solution.values[0], solution.values[1:]
        flows = Flows(self.core, np.where(of_core > _ZERO, of_core, 0.0), self._may_skip)
        return ArcSolution(solution.objective, flows, artificial > _ZERO, self._lagrangian_bound(solution.duals))

    @contextmanager
    def trial_rows(self, rows: Sequence[Row]) -> Iterator[None]:
        """Hold these rows in the LP for a while, but not in force, so that `try_branch` can try them."""
        first = len(self._rows)
        self._add_rows(rows, in_force=False)
        yield
        self._drop_rows(np.arange(len(self._rows)) >= first)

    def try_branch(self, row: Row) -> Trial:
        """Put one of the `trial_rows` in force for a few pivots, and then restore the LP."""
        place = self._rows.index(row)
        basis = self._lp.basis
        self._set_in_force(place, True)
        try:
            solution = self._lp.estimate(self._deadline, self._parameters.strong_branching_pivots)
            return Trial(solution.objective, self._lagrangian_bound(solution.duals).bound)
        finally:  # left in force, the row would pass for a cut
            self._set_in_force(place, False)
            self._lp.basis = basis

    def _lagrangian_bound(self, duals: Floats) -> DualBound:
        """The sum of dual times limit over the rows, plus that of reduced cost times most uses where it is negative.

        It holds for any multipliers of the right sign, so nothing rests on the solver.
        """
        links, block = self.links, self._block
        if len(duals) != self._degree_rows + len(self._rows) or not np.isfinite(duals).all():
            return DualBound(0.0, links.costs)
        lower = np.append(self._least_degrees, block.lower)
        upper = np.append(self._most_degrees, block.upper)
        limits = np.where(duals > 0, lower, upper)
        usable = np.isfinite(limits) & np.append(np.ones(self._degree_rows, bool), self._in_force)
        duals = np.where(usable, duals, 0.0)
        of_degrees, of_rows = duals[: self._degree_rows], duals[self._degree_rows :]
        of_tails, of_heads = of_degrees[: links.nodes], of_degrees[-links.nodes :]
        reduced = links.costs - of_tails[links.tails] - of_heads[links.heads]
        reduced -= block.duals_on(links, of_rows)
        negative = self._is_open & (reduced < 0)
        terms = np.append(duals[usable] * limits[usable], reduced[negative] * links.most_uses[negative])
        # What rounding can have added: to the terms, and to the reduced costs of a plan's legs.
        in_a_leg = np.abs(of_degrees).max() + np.abs(of_rows) @ block.magnitudes
        magnitude = np.abs(terms).sum() + 2 * links.nodes * in_a_leg
        return DualBound(math.fsum(terms.tolist()) - 4 * EPSILON * float(magnitude), reduced)
