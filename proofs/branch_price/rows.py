"""The master problem's rows on the fleet, the variables that a user has added to it, and its duals."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from routebound.instances.values.numbers import Flags, Floats
from routebound.models.formulations.quotas import Quotas
from routebound.proofs.cuts.arc_rows import ArcRow
from routebound.proofs.cuts.rows import PricingDuals, Row, flags
from routebound.proofs.labelling.arc_duals import ArcDuals


class VehicleRows(NamedTuple):
    """The two rows that limit a number of vehicles."""

    fewest: Row
    most: Row


def fleet_rows(quotas: Quotas) -> tuple[VehicleRows, ...]:
    """The rows for all vehicles together; and then, if there are several types, those for each."""
    depot = flags(quotas.nodes, [0])

    def limits(kinds: tuple[int, ...] | None, fewest: int, most: int) -> VehicleRows:
        departures = ArcRow(tails=depot, heads=~depot, kinds=kinds)
        return VehicleRows(replace(departures, lower=fewest), replace(departures, upper=most))

    rows = [limits(None, quotas.fewest, quotas.most)]
    if len(quotas.most_of) > 1:
        for kind, (fewest, most) in enumerate(zip(quotas.fewest_of, quotas.most_of, strict=True)):
            rows.append(limits((kind,), fewest, most))
    return tuple(rows)


class UserVariables(NamedTuple):
    """The variables that a user has added to the model. Each is a column of the master problem, from 0 up."""

    costs: Floats = np.zeros(0)
    upper: Floats = np.zeros(0)
    is_integer: Flags = np.zeros(0, bool)
    is_unbounded: Flags = np.zeros(0, bool)  # then its `upper` is a guess

    def coefficients(self, rows: Iterable[Row]) -> Floats:
        """[row, variable]: the variables' coefficients."""
        by_row = [row.user_coefficients(len(self.costs)) for row in rows]
        return np.reshape(by_row, (len(by_row), len(self.costs)))

    def least_sum(self, row_duals: dict[Row, float]) -> float:
        """The least that their reduced costs add to any plan. A guessed bound may only multiply the LP's rounding."""
        if not len(self.costs):
            return 0.0
        duals = np.array(list(row_duals.values()))
        block = self.coefficients(row_duals)
        reduced = self.costs - duals @ block
        rounding = 1e-6 * (1 + np.abs(duals) @ np.abs(block))
        if np.any(self.is_unbounded & (reduced < -rounding)):
            return -math.inf
        return float(np.minimum(reduced, 0.0) @ self.upper)


@dataclass(frozen=True)
class Duals:
    """Any multipliers with the right signs. Whether they are optimal affects a bound's strength, not its validity."""

    customers: Floats  # by node; the depot's is 0
    rows: dict[Row, float]  # a row that is missing has 0

    def objective(self, quotas: Quotas) -> float:
        """The dual objective: the sum of each dual times its row's limit."""
        return quotas.customer_term(self.customers) + math.fsum(dual * row.side for row, dual in self.rows.items())

    @property
    def rounding(self) -> float:
        """A bound up to this may be the rounding of 0, which no relative tolerance would forgive."""
        of_rows = sum(abs(dual) * (1 + abs(row.side)) for row, dual in self.rows.items())
        return 1e-14 * float(np.abs(self.customers).sum() + of_rows)

    def towards(self, other: "Duals", share: float) -> "Duals":
        """The convex combination in which `other` has this share."""
        rows = {row: (1 - share) * dual for row, dual in self.rows.items() if share < 1}
        for row, dual in other.rows.items():
            rows[row] = rows.get(row, 0.0) + share * dual
        return Duals((1 - share) * self.customers + share * other.customers, rows)

    def on_arcs(self, allowed: Flags) -> ArcDuals:
        """These duals as pricing meets them. `allowed` goes by [kind, i, j], and other arcs cost infinity."""
        pricing = PricingDuals(np.ascontiguousarray(np.where(allowed, -self.customers, np.inf)))
        for row, dual in self.rows.items():
            row.add_dual(dual, pricing)
        return pricing.packed()
