"""Reduced-cost fixing: a route whose reduced cost exceeds the gap is in no better plan.

So an arc can go if every route through it has such a reduced cost (Irnich et al. 2010).
"""

from typing import NamedTuple

import numpy as np

from routebound.proofs.branch_price.subproblem import Subproblem
from routebound.proofs.labelling.arc_duals import ArcDuals
from routebound.proofs.labelling.completion import CompletionBounds
from routebound.proofs.labelling.fleet import FleetPricer


class FixedArcs(NamedTuple):
    """What an enumeration can take over from the fixing."""

    arc_duals: ArcDuals  # without the arcs that have gone
    completion_bounds: list[CompletionBounds]
    labels: int  # that the fixing took. An enumeration takes more


def fix_arcs_by_reduced_cost(
    pricer: FleetPricer, subproblem: Subproblem, arc_duals: ArcDuals, gap: float, work: float
) -> FixedArcs | None:
    """Take from the subproblem the arcs of no route with a reduced cost under `gap`. None if `work` does not do."""
    completion_bounds = pricer.completion_bounds(arc_duals, work)
    subproblem.gap_at_fixing = gap
    # The work of a pruned pass grows about exponentially with the gap, so a small pass shows whether to try.
    if pricer.is_pruned and not pricer.fix_arcs_by_reduced_cost(arc_duals, completion_bounds, gap / 2, work / 8):
        return None
    fixed = pricer.fix_arcs_by_reduced_cost(arc_duals, completion_bounds, gap, work)
    if fixed is None:
        return None
    useful, labels = fixed
    subproblem.allowed = subproblem.allowed & useful
    return FixedArcs(arc_duals._replace(arcs=np.where(useful, arc_duals.arcs, np.inf)), completion_bounds, labels)


def fix_routes_by_reduced_cost(subproblem: Subproblem, arc_duals: ArcDuals, gap: float) -> None:
    """Keep only those of the subproblem's enumerated routes that have a reduced cost under `gap`."""
    routes = subproblem.enumerated
    assert routes is not None
    subproblem.enumerated = routes.take(arc_duals.reduced_costs(routes) < gap)
