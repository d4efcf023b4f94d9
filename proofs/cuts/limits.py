"""Surrogate rows: the routes of a vehicle type keep each of its limits on average.

    sum over the routes r of the type of  (1 - use(r) / limit) x[r]  >=  0

Feasible routes keep such a row anyway. It is for an LP over relaxed routes, whose pricing follows only one limit.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from routebound.instances.core.instance import Measure
from routebound.instances.values.numbers import Flags, Floats
from routebound.proofs.cuts.capacity import sets_for_load
from routebound.proofs.cuts.family import CutParameters
from routebound.models.formulations.columns import Columns
from routebound.proofs.cuts.rows import PricingDuals, Row


@dataclass(frozen=True, eq=False, kw_only=True)
class LimitRow(Row):
    kind: int
    uses: Floats  # the least for each leg [i, j] with its stop; or one row for all i
    limit: float
    lower: float = 0.0

    @classmethod
    def coefficients(cls, rows: Sequence[Self], columns: Columns, nodes: int) -> Floats:
        legs = columns.legs()
        by_leg = np.array([np.broadcast_to(row.uses, (nodes, nodes))[legs] / row.limit for row in rows])
        is_of_kind = np.array([row.kind for row in rows])[:, None] == columns.kinds
        return np.where(is_of_kind, 1 - columns.leg_sums(by_leg), 0.0)

    def add_dual(self, dual: float, pricing: PricingDuals) -> None:
        pricing.arcs[self.kind] += dual / self.limit * self.uses
        pricing.arcs[self.kind, 0] -= dual


@dataclass(frozen=True, eq=False, kw_only=True)
class SetLoadCut(Row):
    """The vehicles of one type that enter a set of customers can hold what they deliver there.

    sum over the routes r of the type of  (entries of r into the set - load of r in the set / capacity) x[r]  >=  0
    """

    kind: int
    members: Flags
    shares: Floats  # by node: of the capacity
    lower: float = 0.0
    is_cut: bool = True

    @classmethod
    def coefficients(cls, rows: Sequence[Self], columns: Columns, nodes: int) -> Floats:
        tails, heads = columns.legs()
        members, shares = np.array([row.members for row in rows]), np.array([row.shares for row in rows])
        is_of_kind = np.array([row.kind for row in rows])[:, None] == columns.kinds
        return is_of_kind * columns.leg_sums(members[:, heads] * (~members[:, tails] - shares[:, heads]))

    def add_dual(self, dual: float, pricing: PricingDuals) -> None:
        pricing.arcs[self.kind][:, self.members] -= dual * (~self.members[:, None] - self.shares[self.members])

    @classmethod
    def violated_by(
        cls, routes: Columns, weights: Floats, kind: int, measure: Measure, parameters: CutParameters
    ) -> list[Self]:
        """The most violated cuts that a greedy search finds, for routes of this kind with these values."""
        shares, nodes = measure.amounts / measure.limit, len(measure.amounts)
        if not (routes.sums(shares) > 1).any():
            return []
        flows = routes.flows(weights, nodes)
        visits = flows.sum(axis=0)
        sets = sets_for_load(flows + flows.T, shares * visits, parameters)
        violations = sets.totals((shares - 1) * visits) + sets.totals_within(flows)
        places = sets.most_violated(violations, parameters.capacity_violation, parameters.set_load_cuts_per_round)
        return [cls(kind=kind, members=sets.members(place), shares=shares) for place in places]
