"""The master's duals as a route meets them: a term on each arc, and a penalty each time that it counts for a subset."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from routebound.instances.values.numbers import Floats
from routebound.models.formulations.columns import Columns
from routebound.proofs.labelling.subsets import Subsets


class SecondCost(NamedTuple):
    """Under a row on a second objective, each route also pays that objective times a weight."""

    weight: float
    values_of: Callable[[Columns], Floats]


class ArcDuals(NamedTuple):
    arcs: Floats  # [i, j], or [kind, i, j]; infinite where an arc is ruled out
    subsets: Subsets
    penalties: Floats  # by subset, never negative
    windows: Floats | None = None  # as in arc_windows.py, or one such for each kind. Pricing need only keep to them
    second: SecondCost | None = None  # labels do not follow this: their rule must have that weight

    def of_kind(self, kind: int) -> "ArcDuals":
        return self._replace(arcs=self.arcs[kind], windows=None if self.windows is None else self.windows[kind])

    def reduced_costs(self, columns: Columns) -> Floats:
        reduced = columns.costs + columns.along(self.arcs) + self.subsets.paid(columns, self.penalties)
        if self.second:
            reduced += self.second.weight * self.second.values_of(columns)
        return reduced


def no_subsets(arcs: Floats) -> ArcDuals:
    """Duals on the arcs [i, j] alone."""
    return ArcDuals(arcs, Subsets.of([], arcs.shape[-1]), np.zeros(0))
