"""Reduced-cost fixing: a route whose reduced cost exceeds the gap is in no better plan.

So an arc can go if every route through it has such a reduced cost (Irnich et al. 2010).
"""

from typing import NamedTuple

import numpy as np

from routebound.proofs.branch_price.subproblem import Subproblem
from routebound.proofs.labelling.arc_duals import ArcDuals
from routebound.proofs.labelling.arc_windows import open_windows
from routebound.proofs.labelling.fleet import FleetPricer
from routebound.proofs.labelling.pricer import WithinGap


class FixedArcs(NamedTuple):
    """What an enumeration can take over from the fixing."""

    arc_duals: ArcDuals  # without the arcs that have gone
    by_kind: list[WithinGap]

    @property
    def labels(self) -> int:
        return sum(each.labels for each in self.by_kind)


def fix_arcs_by_reduced_cost(
    pricer: FleetPricer, subproblem: Subproblem, arc_duals: ArcDuals, gap: float, work: float
) -> FixedArcs | None:
    """Take from the subproblem the arcs of no route with a reduced cost under `gap`. None if `work` does not do."""
    subproblem.gap_at_fixing = gap
    by_kind = pricer.fix_arcs_by_reduced_cost(arc_duals, gap, work)
    if by_kind is None:
        return None
    useful = np.array([each.arcs for each in by_kind])
    subproblem.allowed = subproblem.allowed & useful
    if any(each.windows is not None for each in by_kind) and not subproblem.derivation:  # a certificate has none
        nodes = useful.shape[1]
        windows = [open_windows(nodes) if each.windows is None else each.windows for each in by_kind]
        subproblem.windows = np.array(windows)
    return FixedArcs(arc_duals._replace(arcs=np.where(useful, arc_duals.arcs, np.inf)), by_kind)


def fix_routes_by_reduced_cost(subproblem: Subproblem, arc_duals: ArcDuals, gap: float) -> None:
    """Keep only those of the subproblem's enumerated routes that have a reduced cost under `gap`."""
    routes = subproblem.enumerated
    assert routes is not None
    subproblem.enumerated = routes.take(arc_duals.reduced_costs(routes) < gap)
