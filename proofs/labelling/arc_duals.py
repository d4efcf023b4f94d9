"""The master's duals as a route meets them: a term on each arc, and a penalty each time that it counts for a subset."""

from typing import NamedTuple

import numpy as np

from routebound.instances.values.numbers import Floats
from routebound.models.formulations.columns import Columns
from routebound.proofs.labelling.subsets import Subsets


class ArcDuals(NamedTuple):
    arcs: Floats  # [i, j], or [kind, i, j]; infinite where an arc is ruled out
    subsets: Subsets
    penalties: Floats  # by subset, never negative
    windows: Floats | None = None  # as in arc_windows.py, or one such for each kind. Pricing need only keep to them

    def of_kind(self, kind: int) -> "ArcDuals":
        return self._replace(arcs=self.arcs[kind], windows=None if self.windows is None else self.windows[kind])

    def reduced_costs(self, columns: Columns) -> Floats:
        return columns.costs + columns.along(self.arcs) + self.subsets.paid(columns, self.penalties)


def no_subsets(arcs: Floats) -> ArcDuals:
    """Duals on the arcs [i, j] alone."""
    return ArcDuals(arcs, Subsets.of([], arcs.shape[-1]), np.zeros(0))
