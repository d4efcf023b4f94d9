"""The rows of the master problem beyond those of the customers. Each has one finite side."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from routebound.instances.values.numbers import Flags, Floats
from routebound.models.formulations.columns import Columns
from routebound.models.formulations.quotas import Quotas
from routebound.proofs.pricing.tolls import Subsets, Tolls


@dataclass(frozen=True, eq=False, kw_only=True)
class Row:
    lower: float = -math.inf
    upper: float = math.inf
    is_cut: bool = False  # true of every plan, so it may be dropped or passed to a solver

    @property
    def side(self) -> float:
        return self.lower if self.upper == math.inf else self.upper


@dataclass(frozen=True, eq=False, kw_only=True)
class ArcRow(Row):
    """Counts the legs from some nodes to some nodes: the fleet's size, a capacity cut, or a branch."""

    tails: Flags
    heads: Flags
    kinds: tuple[int, ...] | None = None  # the vehicle types whose legs count; None: all

    def counts(self, kinds: int) -> Flags:
        return np.ones(kinds, bool) if self.kinds is None else flags(kinds, self.kinds)


@dataclass(frozen=True, eq=False, kw_only=True)
class SubsetRow(Row):
    """Of three customers, at most one route can serve two (Jepsen et al. 2008)."""

    members: Flags
    memory: Flags
    upper: float = 1.0
    is_cut: bool = True


def flags(nodes: int, chosen: Iterable[int]) -> Flags:
    mask = np.zeros(nodes, bool)
    mask[list(chosen)] = True
    return mask


def fleet_rows(quotas: Quotas) -> list[Row]:
    """A pair for the fewest and the most vehicles in all; and then, if there are several types, a pair for each."""
    depot, limits = flags(quotas.nodes, [0]), list(zip(quotas.fewest_of, quotas.most_of, strict=True))
    rows: list[Row] = []
    for kind, (fewest, most) in enumerate([(quotas.fewest, quotas.most), *limits * (len(limits) > 1)], start=-1):
        row = ArcRow(tails=depot, heads=~depot, kinds=None if kind < 0 else (kind,))
        rows += replace(row, lower=fewest), replace(row, upper=most)
    return rows


def factors(rows: Sequence[Row], columns: Columns, nodes: int) -> Floats:
    """[row, route]"""
    block = np.zeros((len(rows), len(columns.costs)))
    arcs = {place: row for place, row in enumerate(rows) if isinstance(row, ArcRow)}
    subsets = {place: row for place, row in enumerate(rows) if isinstance(row, SubsetRow)}
    if arcs:
        tails, heads = columns.legs()
        from_, to = np.array([row.tails for row in arcs.values()]), np.array([row.heads for row in arcs.values()])
        block[list(arcs)] = columns.leg_sums(from_[:, tails] & to[:, heads])
    for place, row in arcs.items():
        block[place] *= 1 if row.kinds is None else np.isin(columns.kinds, row.kinds)
    if subsets:
        block[list(subsets)] = _subsets(list(subsets.values()), nodes).counts(columns, len(subsets)).T
    return block


def _subsets(rows: Sequence[SubsetRow], nodes: int) -> Subsets:
    return Subsets.of([row.members for row in rows], [row.memory for row in rows], nodes)


@dataclass(frozen=True)
class Duals:
    """Any prices with the right signs. Whether they are optimal affects a bound's strength, not its validity."""

    customers: Floats  # by node; the depot's is 0
    rows: dict[Row, float]

    def objective(self, quotas: Quotas) -> float:
        return quotas.of_customers(self.customers) + math.fsum(price * row.side for row, price in self.rows.items())

    def towards(self, other: "Duals", share: float) -> "Duals":
        rows = {row: (1 - share) * price for row, price in self.rows.items() if share < 1}
        for row, price in other.rows.items():
            rows[row] = rows.get(row, 0.0) + share * price
        return Duals((1 - share) * self.customers + share * other.customers, rows)

    def tolls(self, allowed: Flags) -> Tolls:
        """`allowed` goes by [kind, i, j]."""
        arcs = np.where(allowed, -self.customers, np.inf)
        subsets = {row: -price for row, price in self.rows.items() if isinstance(row, SubsetRow)}
        for row, price in self.rows.items():
            if isinstance(row, ArcRow):
                for kind in range(len(arcs)) if row.kinds is None else row.kinds:
                    arcs[kind, row.tails] -= price * row.heads
        return Tolls(arcs, _subsets(list(subsets), len(self.customers)), np.array(list(subsets.values()), float))
