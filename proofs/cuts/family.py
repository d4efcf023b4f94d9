"""The interface of a family of cuts.

A family is a subclass of `Cut` in a file of its own, with three methods: `separate`, and the `coefficients` and
`add_dual` of any `Row`, which a robust family inherits from `arc_rows.py`. `separation.py` lists the families.
"""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

from routebound.instances.values.numbers import Floats
from routebound.models.formulations.columns import Columns
from routebound.proofs.cuts.rows import Row
from routebound.proofs.ledger import Ledger


@dataclass(frozen=True, kw_only=True)
class CutParameters:
    """The tuning of separation. No value affects whether a cut is valid."""

    capacity_cuts_per_round: int = 30  # for each load
    capacity_violation: float = 0.02  # the least that is worth a cut, in vehicles
    capacity_seeds: int = 150  # the most customers from which sets are grown
    loading_violation: float = 0.05

    subset_row_violation: float = 0.04
    subset_rows_per_customer: int = 4  # in one round
    enough_robust_cuts: int = 5  # a round that finds so many looks for no subset-row cuts
    # The most subset-row cuts in one round, and with a dual in the LP. They cost less once the routes are enumerated.
    subset_rows_per_round: int = 30
    subset_rows_per_round_enumerated: int = 50
    most_subset_rows: int = 150
    most_subset_rows_enumerated: int = 250


class SeparationProblem(NamedTuple):
    """A solution of the master LP that is to be cut off, and what cuts would cost in pricing."""

    run: Ledger
    support: Columns  # the routes in use
    weights: Floats  # their values
    flows: Floats  # [i, j]
    is_enumerated: bool  # then pricing only inspects a list of routes
    is_pricing_slow: bool
    active_subsets: int  # the subsets with a penalty, which labels have to follow
    parameters: CutParameters


class Cut(Row):
    """A row that every plan keeps, of a family that can find its violated members."""

    @classmethod
    @abstractmethod
    def separate(cls, problem: SeparationProblem, found: Sequence[Row]) -> list[Self]:
        """Return cuts that the solution violates. `found` has those of the earlier families in this round."""
