"""Robust rows: a route's coefficient is a sum over its legs, so the dual goes onto arcs and pricing stays as it is."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from routebound.instances.values.numbers import Flags, Floats, Ints
from routebound.models.formulations.columns import Columns
from routebound.proofs.cuts.rows import PricingDuals, Row, flags


@dataclass(frozen=True, eq=False, kw_only=True)
class ArcRow(Row):
    """A limit on the number of legs from some nodes to some nodes: the fleet's size, a capacity cut, or a branch."""

    tails: Flags
    heads: Flags
    kinds: tuple[int, ...] | None = None  # the vehicle types whose legs count; None for all

    @classmethod
    def coefficients(cls, rows: Sequence[Self], columns: Columns, nodes: int) -> Floats:
        leg_tails, leg_heads = columns.legs()
        tails = np.array([row.tails for row in rows])
        heads = np.array([row.heads for row in rows])
        block = columns.leg_sums(tails[:, leg_tails] & heads[:, leg_heads])
        for place, row in enumerate(rows):
            if row.kinds is not None:
                block[place, ~np.isin(columns.kinds, row.kinds)] = 0.0
        return block

    def add_dual(self, dual: float, pricing: PricingDuals) -> None:
        on_heads = np.where(self.heads, dual, 0.0)
        for kind in self._counted_kinds(len(pricing.arcs)):
            pricing.arcs[kind, self.tails] -= on_heads

    def forbidden_arcs(self, kinds: int) -> Flags | None:
        if self.upper != 0:
            return None
        forbidden: Flags = flags(kinds, self._counted_kinds(kinds))[:, None, None] & np.outer(self.tails, self.heads)
        return forbidden

    @property
    def counts_routes(self) -> bool:
        """Whether its legs are those out of the depot."""
        return bool(self.tails[0] and not self.heads[0] and self.heads[1:].all() and not self.tails[1:].any())

    def _counted_kinds(self, kinds: int) -> Sequence[int]:
        return range(kinds) if self.kinds is None else self.kinds


@dataclass(frozen=True, eq=False, kw_only=True)
class EntryRow(ArcRow):
    """A cut which says that vehicles enter a set of customers at least `lower` times."""

    @classmethod
    def of(cls, customers: Flags, vehicles: float) -> Self:
        return cls(tails=~customers, heads=customers, lower=vehicles, is_cut=True)

    @property
    def entered_set(self) -> Flags:
        return self.heads


@dataclass(frozen=True, eq=False, kw_only=True)
class WeightedRow(Row):
    """A row with any weights on arcs, and on the variables that a user has added."""

    arcs: Ints  # rising; the arc from i to j is i * nodes + j
    weights: Floats
    user_weights: Floats | None = None

    @classmethod
    def on_user_variable(cls, variables: int, chosen: int, upper: float = math.inf) -> Self:
        """A row that holds just one of a user's variables."""
        user_weights = flags(variables, [chosen]).astype(float)
        return cls(arcs=np.zeros(0, np.int64), weights=np.zeros(0), user_weights=user_weights, upper=upper)

    @classmethod
    def coefficients(cls, rows: Sequence[Self], columns: Columns, nodes: int) -> Floats:
        tails, heads = columns.legs()
        driven = tails * nodes + heads
        block = np.zeros((len(rows), len(columns.costs)))
        for place, row in enumerate(rows):
            if len(row.arcs):
                entries = np.minimum(row.arcs.searchsorted(driven), len(row.arcs) - 1)
                block[place] = columns.leg_sums(np.where(row.arcs[entries] == driven, row.weights[entries], 0.0))
        return block

    def add_dual(self, dual: float, pricing: PricingDuals) -> None:
        pricing.arcs.reshape(len(pricing.arcs), -1)[:, self.arcs] -= dual * self.weights

    def user_coefficients(self, variables: int) -> Floats:
        return np.zeros(variables) if self.user_weights is None else self.user_weights
