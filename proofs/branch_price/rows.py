"""The rows of the master problem beyond those of the customers. Each has one finite side."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from routebound.instances.values.numbers import Flags, Floats, Ints
from routebound.models.formulations.columns import Columns
from routebound.models.formulations.quotas import Quotas
from routebound.proofs.labelling.arc_duals import ArcDuals, Subsets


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
    counts_odd: bool = False  # then a route counts if it serves an odd number of them
    upper: float = 1.0
    is_cut: bool = True


@dataclass(frozen=True, eq=False, kw_only=True)
class SumRow(Row):
    """Any weights on arcs, and on a user's own variables."""

    arcs: Ints  # rising; the one from i to j is i * nodes + j
    weights: Floats
    own: Floats

    @classmethod
    def on_own(cls, variables: int, chosen: int, upper: float = math.inf) -> "SumRow":
        return cls(
            arcs=np.zeros(0, np.int64), weights=np.zeros(0), own=flags(variables, [chosen]).astype(float), upper=upper
        )


class Own(NamedTuple):
    """A user's variables in the master problem, from 0 up."""

    costs: Floats = np.zeros(0)
    reach: Floats = np.zeros(0)
    integer: Flags = np.zeros(0, bool)
    is_unbounded: Flags = np.zeros(0, bool)  # then its reach is a guess

    def factors(self, rows: Iterable[Row]) -> Floats:
        """[row, variable]"""
        own = [row.own if isinstance(row, SumRow) and len(row.own) else 0 * self.costs for row in rows]
        return np.reshape(own, (len(own), len(self.costs)))

    def least_sum(self, prices: dict[Row, float]) -> float:
        """Of their reduced costs in any plan. A guess may multiply the LP's rounding, and no more."""
        if not len(self.costs):
            return 0.0
        paid, factors = np.array(list(prices.values())), self.factors(prices)
        reduced, rounding = self.costs - paid @ factors, 1e-6 * (1 + np.abs(paid) @ np.abs(factors))
        if np.any(self.is_unbounded & (reduced < -rounding)):
            return -math.inf
        return float(np.minimum(reduced, 0.0) @ self.reach)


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
    if sums := {place: row for place, row in enumerate(rows) if isinstance(row, SumRow) and len(row.arcs)}:
        tails, heads = columns.legs()
        driven = tails * nodes + heads
        for place, each in sums.items():
            entries = np.minimum(each.arcs.searchsorted(driven), len(each.arcs) - 1)
            block[place] = columns.leg_sums(each.weights[entries] * (each.arcs[entries] == driven))
    if subsets:
        block[list(subsets)] = _subsets(list(subsets.values()), nodes).counts(columns, len(subsets)).T
    return block


def _subsets(rows: Sequence[SubsetRow], nodes: int) -> Subsets:
    return Subsets.of(
        [row.members for row in rows], [row.memory for row in rows], nodes, [row.counts_odd for row in rows]
    )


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

    def on_arcs(self, allowed: Flags) -> ArcDuals:
        """`allowed` goes by [kind, i, j]."""
        arcs = np.ascontiguousarray(np.where(allowed, -self.customers, np.inf))
        subsets = {row: -price for row, price in self.rows.items() if isinstance(row, SubsetRow)}
        for row, price in self.rows.items():
            if isinstance(row, ArcRow):
                for kind in range(len(arcs)) if row.kinds is None else row.kinds:
                    arcs[kind, row.tails] -= price * row.heads
            elif isinstance(row, SumRow):
                arcs.reshape(len(arcs), -1)[:, row.arcs] -= price * row.weights
        return ArcDuals(arcs, _subsets(list(subsets), len(self.customers)), np.array(list(subsets.values()), float))
