"""Branching on the numbers of vehicles, ahead of any other branches and of most cuts.

Where vehicles have fixed costs, most of the LP's gap comes from its using fractions of them. No cut closes that part,
and a few branches do. A *mix* is a number of vehicles for each type. If the mixes that can cover the loads and the work
are few enough to list, a branch's limits are tightened to those of the mixes on its side.
"""

import math
from collections.abc import Generator
from dataclasses import replace

import numpy as np

from routebound.instances.core.instance import Instance
from routebound.instances.values.numbers import Floats, Ints
from routebound.models.formulations.covers import route_limits
from routebound.models.formulations.quotas import Quotas
from routebound.proofs.branch_price.master import Master, MasterSolution
from routebound.proofs.branch_price.parameters import BranchPriceParameters
from routebound.proofs.branch_price.strong_branching import vehicle_groups
from routebound.proofs.branch_price.subproblem import Subproblem
from routebound.proofs.branching import fractionality, strong_branch
from routebound.proofs.cuts.arc_rows import ArcRow
from routebound.proofs.cuts.rows import flags

_ROUNDING = 1e-4  # of a number of vehicles in an LP's solution


class VehicleBranching:
    def __init__(self, instance: Instance, parameters: BranchPriceParameters) -> None:
        self._instance = instance
        self._parameters = parameters
        self._fixed_costs = np.array([view.vehicle_cost for view in instance.by_type])
        kinds = len(self._fixed_costs)
        self._groups = list(dict.fromkeys([tuple(range(kinds)), *vehicle_groups(instance)]))
        self._members = np.array([flags(kinds, group) for group in self._groups], np.int64)  # [group, kind]

    def is_worthwhile(self, solution: MasterSolution, gap: float) -> bool:
        """Whether the fixed cost of some type's fraction of a vehicle is a large part of the gap."""
        worths = fractionality(self._counts(solution), _ROUNDING) * self._fixed_costs
        return not solution.uses_artificial_plan and 0 <= self._parameters.vehicle_branching_share * gap < worths.max()

    def children(
        self, master: Master, parent: Subproblem, solution: MasterSolution, target: float
    ) -> Generator[None, None, list[Subproblem]]:
        """The parts of a subproblem that may hold a plan under the target. `master` must be that of its snapshot.

        Their depth is the parent's, since each is a root for cuts and for enumeration.
        """
        values = self._members @ self._counts(solution)
        if parent.mixes is None and not (parent.has_too_many_mixes or parent.derivation):  # a certificate has no mixes
            parent.mixes = list_mixes(self._instance, parent.quotas, target, self._parameters.most_mixes)
            parent.has_too_many_mixes = parent.mixes is None
        if parent.mixes is not None:
            if not len(parent.mixes):
                return []
            if self._rows_for(parent.mixes, values):
                return [self._within(parent, parent.mixes, values)]

        sides = {
            (self._row(group, lower=math.ceil(values[group])), self._row(group, upper=math.floor(values[group]))): group
            for group in np.flatnonzero(fractionality(values, _ROUNDING)).tolist()
        }
        gap = max(target - solution.objective, 1e-9 * abs(target), 1e-300)
        up, down = yield from strong_branch(list(sides), master.objective_with, solution.objective, gap)
        if parent.mixes is None:
            children = [self._under(parent, [row]) for row in (up, down)]
            return [child for child in children if child.quotas.admit_a_plan or child.derivation]
        is_up = parent.mixes @ self._members[sides[up, down]] >= up.lower
        return [self._within(parent, parent.mixes[side], values) for side in (is_up, ~is_up)]

    def _counts(self, solution: MasterSolution) -> Floats:
        return np.bincount(solution.support.kinds, solution.weights, len(self._fixed_costs)).astype(float)

    def _row(self, group: int, lower: float = -math.inf, upper: float = math.inf) -> ArcRow:
        depot = flags(len(self._instance.nodes), [0])
        return ArcRow(tails=depot, heads=~depot, kinds=self._groups[group], lower=lower, upper=upper)

    def _rows_for(self, mixes: Ints, values: Floats) -> list[ArcRow]:
        """The limits on groups of types that all these mixes keep, and these values by group do not."""
        by_group = mixes @ self._members.T
        fewest, most = by_group.min(axis=0), by_group.max(axis=0)
        too_few, too_many = np.flatnonzero(values < fewest - _ROUNDING), np.flatnonzero(values > most + _ROUNDING)
        rows = [self._row(group, lower=int(fewest[group])) for group in too_few.tolist()]
        return rows + [self._row(group, upper=int(most[group])) for group in too_many.tolist()]

    def _within(self, parent: Subproblem, mixes: Ints, values: Floats) -> Subproblem:
        """The part of a subproblem that has only these mixes."""
        child = parent.branched(self._rows_for(mixes, values))
        totals, most_of = mixes.sum(axis=1), mixes.max(axis=0)
        child.mixes = mixes
        child.quotas = Quotas(
            int(totals.min()), int(totals.max()), mixes.min(axis=0), most_of, parent.quotas.skip_costs
        )
        child.allowed = child.allowed & (most_of > 0)[:, None, None]
        return child

    def _under(self, parent: Subproblem, rows: list[ArcRow]) -> Subproblem:
        quotas = parent.quotas
        for row in rows:
            assert row.kinds
            quotas = quotas.narrowed(row.kinds, row.lower, row.upper)
        return replace(parent.branched(rows), quotas=quotas)


def list_mixes(instance: Instance, quotas: Quotas, target: float, most_mixes: int) -> Ints | None:
    """[mix, kind]: the mixes within the quotas that cover the loads and the work, at fixed costs up to the target.

    Returns None if there may be more than `most_mixes`.
    """
    mixes = np.zeros((1, 0), np.int64)
    fixed_costs = np.array([view.vehicle_cost for view in instance.by_type])
    for kind, (fewest, most) in enumerate(zip(quotas.fewest_of, quotas.most_of, strict=True)):
        counts = np.arange(fewest, most + 1)
        if len(mixes) * len(counts) > most_mixes:
            return None
        mixes = np.column_stack([mixes.repeat(len(counts), axis=0), np.tile(counts, len(mixes))])
        mixes = mixes[(mixes.sum(axis=1) <= quotas.most) & (mixes @ fixed_costs[: kind + 1] <= target * (1 + 1e-12))]
    is_possible = mixes.sum(axis=1) >= quotas.fewest
    for limit in route_limits(instance):
        needed = float(limit.least_by_customer()[instance.required].sum()) * (1 - 1e-9)
        is_possible &= mixes @ np.minimum(limit.sizes, needed) >= needed
    possible: Ints = mixes[is_possible]
    return possible
