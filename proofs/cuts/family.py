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

    rank_one_violation: float = 0.04
    rank_one_cuts_per_customer: int = 6  # in one round
    rank_one_starts: int = 2  # of the local search for cuts on four or five customers
    larger_cut_discount: float = 0.8  # on their violation, in the ranking against those on three
    enough_robust_cuts: int = 5  # a round that finds so many looks for no rank-1 cuts
    # The most rank-1 cuts in one round, and with a dual in the LP. They cost less once the routes are enumerated.
    rank_one_cuts_per_round: int = 60
    rank_one_cuts_per_round_enumerated: int = 80
    most_rank_one_cuts: int = 150
    most_rank_one_cuts_enumerated: int = 250


class SeparationProblem(NamedTuple):
    """A solution of the master LP that is to be cut off, and what cuts would cost in pricing."""

    run: Ledger
    support: Columns  # the routes in use
    weights: Floats  # their values
    flows: Floats  # [i, j]
    is_enumerated: bool  # then pricing only inspects a list of routes
    is_pricing_slow: bool  # then it can take no more rank-1 cuts
    remembers_arcs: bool  # a memory of arcs takes more rounds than one of nodes, and burdens the labels less
    active_subsets: int  # the subsets with a penalty, which labels have to follow
    rows: Sequence[Row]  # of the LP
    parameters: CutParameters


class Cut(Row):
    """A row that every plan keeps, of a family that can find its violated members."""

    @classmethod
    @abstractmethod
    def separate(cls, problem: SeparationProblem, found: Sequence[Row]) -> list[Self]:
        """Return cuts that the solution violates. `found` has those of the earlier families in this round."""
