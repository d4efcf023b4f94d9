"""Branching on the numbers of vehicles, ahead of any cuts.

Where vehicles have fixed costs, most of the LP's gap comes from its using fractions of them. No cut closes that part,
and a few branches do.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from routebound.instances.core.instance import Instance
from routebound.instances.values.numbers import TOLERANCE, Floats
from routebound.models.formulations.quotas import Quotas
from routebound.proofs.branch_price.master import MasterSolution
from routebound.proofs.branch_price.parameters import BranchPriceParameters
from routebound.proofs.branch_price.subproblem import Subproblem
from routebound.proofs.cuts.arc_rows import ArcRow
from routebound.proofs.cuts.rows import flags
from routebound.proofs.tree import fractionality


class _Count(NamedTuple):
    """The number of vehicles in an LP's solution."""

    kind: int | None  # None for all types together
    value: float


class VehicleBranching:
    def __init__(self, instance: Instance, parameters: BranchPriceParameters) -> None:
        self._parameters = parameters
        self._fixed_costs = np.array([view.vehicle_cost for view in instance.by_type])
        self._is_mixed = instance.is_mixed
        # For each load: what the required customers have of it, and by kind what a vehicle holds.
        self._loads: list[tuple[float, Floats]] = []
        for measure in instance.measures:
            needed = float(measure.amounts[instance.required].sum()) * (1 - 1e-12)
            limits = [{each.name: each.limit for each in view.measures}.get(measure.name) for view in instance.by_type]
            self._loads.append((needed, np.array([min(limit or math.inf, needed) + TOLERANCE for limit in limits])))

    def children(self, parent: Subproblem, solution: MasterSolution, gap: float) -> list[Subproblem] | None:
        """The parts of a subproblem that may hold a plan, or None if no number of vehicles is worth a branch.

        They have the parent's snapshot. Their depth is the parent's too, since each is a root for cuts and enumeration.
        """
        count = self._worth_branching_on(solution, gap)
        if count is None:
            return None
        depot = flags(parent.quotas.nodes, [0])
        row = ArcRow(tails=depot, heads=~depot, kinds=None if count.kind is None else (count.kind,))
        children = []
        for branch in (replace(row, lower=math.ceil(count.value)), replace(row, upper=math.floor(count.value))):
            quotas = parent.quotas.narrowed(count.kind, branch.lower, branch.upper)
            if self._may_hold_the_loads(quotas):
                children.append(replace(parent.branched(branch), quotas=quotas))
        return children

    def _worth_branching_on(self, solution: MasterSolution, gap: float) -> _Count | None:
        """All the vehicles come first. Among the types, it is the one with most cost in its fraction of a vehicle."""
        if solution.uses_artificial_plan:
            return None
        counts = np.bincount(solution.support.kinds, solution.weights, len(self._fixed_costs))
        total = float(counts.sum())
        least_worth = self._parameters.vehicle_branching_share * gap
        mean_cost = float(counts @ self._fixed_costs) / max(total, 1.0)
        if fractionality(np.array(total), self._parameters.least_vehicle_fraction) * mean_cost > least_worth:
            return _Count(None, total)
        worths = fractionality(counts, 1e-4) * self._fixed_costs
        if self._is_mixed and worths.max() > least_worth:
            kind = int(worths.argmax())
            return _Count(kind, float(counts[kind]))
        return None

    def _may_hold_the_loads(self, quotas: Quotas) -> bool:
        if quotas.fewest > quotas.most or (quotas.fewest_of > quotas.most_of).any():
            return False
        for needed, capacities in self._loads:
            # The vehicles that must be used, and then the largest of the others.
            spare = np.sort(np.repeat(capacities, quotas.most_of - quotas.fewest_of))[::-1]
            if quotas.fewest_of @ capacities + spare[: quotas.most - quotas.fewest_of.sum()].sum() < needed:
                return False
        return True
