"""What the master problem and pricing need of any row: a route's coefficient, and where the row's dual is paid."""

import math
from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import ClassVar, Self

import numpy as np

from routebound.instances.values.numbers import Flags, Floats
from routebound.models.formulations.columns import Columns
from routebound.proofs.labelling.arc_duals import ArcDuals, SecondCost
from routebound.proofs.labelling.subsets import Subset, Subsets


class PricingDuals:
    """The duals as pricing meets them, while the rows add theirs: amounts on arcs, and penalties on subsets."""

    def __init__(self, arcs: Floats) -> None:
        self.arcs = arcs  # [kind, i, j]: what driving the arc adds to a route's reduced cost
        self.second: SecondCost | None = None
        self._subsets: list[Subset] = []
        self._penalties: list[float] = []

    def add_subset_penalty(self, subset: Subset, penalty: float) -> None:
        """Make a route pay the penalty, which is not negative, each time that it counts for the subset."""
        self._subsets.append(subset)
        self._penalties.append(penalty)

    def packed(self) -> ArcDuals:
        subsets = Subsets.of(self._subsets, self.arcs.shape[1])
        return ArcDuals(self.arcs, subsets, np.array(self._penalties, float), second=self.second)


@dataclass(frozen=True, eq=False, kw_only=True)
class Row(ABC):
    """A row of the master problem, with one finite side. Rows are compared by identity."""

    lower: float = -math.inf
    upper: float = math.inf
    is_cut: bool = False  # then every plan keeps it, so it may be dropped or passed to a solver

    # The dual of a robust row goes onto arcs. Any other row adds to the labels' state, and so slows pricing.
    is_robust: ClassVar[bool] = True

    @classmethod
    @abstractmethod
    def coefficients(cls, rows: Sequence[Self], columns: Columns, nodes: int) -> Floats:
        """[row, route]: the routes' coefficients in some rows of this class."""

    @abstractmethod
    def add_dual(self, dual: float, pricing: PricingDuals) -> None:
        """Make each route's reduced cost in pricing fall by `dual` times its coefficient."""

    @property
    def side(self) -> float:
        """The finite one of the two limits."""
        return self.lower if self.upper == math.inf else self.upper

    def user_coefficients(self, variables: int) -> Floats:
        """The coefficients of the variables that a user has added."""
        return np.zeros(variables)

    def forbidden_arcs(self, kinds: int) -> Flags | None:
        """[kind, i, j]: the arcs that the row forbids, if that is all it does. Pricing can then do without the row."""
        return None

    @property
    def entered_set(self) -> Flags | None:
        """The set of customers, if the row says that vehicles enter it at least `lower` times."""
        return None


def coefficients(rows: Sequence[Row], columns: Columns, nodes: int) -> Floats:
    """[row, route]: the routes' coefficients in any rows. Each class works out all its rows at once."""
    places_by_class: dict[type[Row], list[int]] = defaultdict(list)
    for place, row in enumerate(rows):
        places_by_class[type(row)].append(place)
    block = np.zeros((len(rows), len(columns.costs)))
    for row_class, places in places_by_class.items():
        block[places] = row_class.coefficients([rows[place] for place in places], columns, nodes)
    return block


def flags(size: int, chosen: Iterable[int]) -> Flags:
    """A mask of this size that is true at the chosen places."""
    mask = np.zeros(size, bool)
    mask[list(chosen)] = True
    return mask
