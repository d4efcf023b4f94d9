"""Surrogate rows: the routes of a vehicle type keep each of its limits on average.

    sum over the routes r of the type of  (1 - use(r) / limit) x[r]  >=  0

Feasible routes keep such a row anyway. It is for an LP over relaxed routes, whose pricing follows only one limit.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from routebound.instances.values.numbers import Floats
from routebound.models.formulations.columns import Columns
from routebound.proofs.cuts.rows import PricingDuals, Row


@dataclass(frozen=True, eq=False, kw_only=True)
class LimitRow(Row):
    kind: int
    uses: Floats  # the least for each leg [i, j] with its stop; or one row for all i
    limit: float
    name: str = ""  # of the limit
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
