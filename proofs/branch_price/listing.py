"""Using the gap: a route whose reduced cost exceeds it is in no better plan."""

import math

import numpy as np

from routebound.instances.core.grouping import Grouping
from routebound.models.formulations.columns import Columns
from routebound.proofs.branch_price.generation import BYTES_A_ROUTE, Converged
from routebound.proofs.branch_price.subproblem import Subproblem
from routebound.proofs.labelling.fleet import FleetPricer

_EARLY_ROUTES, _LATE_ROUTES = 40_000, 200_000  # while cuts still help, and after
_PROMISING_ROUTES = 8000
_MOST_WORK = 4e8  # in a pass: a second or two


class Lister:
    def __init__(self, pricer: FleetPricer, memory: float, grouping: Grouping, minds_order: bool) -> None:
        """If it `minds_order`, a dearer order of some customers may be in a better plan."""
        self._pricer, self._grouping, self._minds_order = pricer, grouping, minds_order
        self._most_routes = int(memory / BYTES_A_ROUTE)
        self._too_wide = {_EARLY_ROUTES: math.inf, _LATE_ROUTES: math.inf}  # the least gap at which listing failed

    def narrow(self, subproblem: Subproblem, converged: Converged, gap: float, try_hard: bool) -> None:
        """Rule out arcs, and list the routes that are left if they are few enough; or shorten the list."""
        gap += 1e-9 * (self._pricer.scale + abs(converged.bound))
        if subproblem.listed is not None:
            subproblem.listed = subproblem.listed.take(converged.arc_duals.reduced_costs(subproblem.listed) < gap)
            return
        most = _LATE_ROUTES if try_hard and subproblem.depth == 0 else _EARLY_ROUTES
        listing = gap <= 0.75 * self._too_wide[most]
        if not listing and gap > 0.85 * subproblem.fixed_at:
            return
        arc_duals, work = converged.arc_duals, min(10 * converged.work + 5e7, _MOST_WORK)
        table = self._pricer.completion_bounds(arc_duals, work)
        subproblem.fixed_at = gap
        if (fixed := self._pricer.fix_arcs_by_reduced_cost(arc_duals, table, gap, work)) is None:
            # Listing is harder still.
            self._too_wide = {size: min(wide, gap) for size, wide in self._too_wide.items()}
            return
        useful, labels = fixed
        subproblem.allowed = subproblem.allowed & useful
        arc_duals = arc_duals._replace(arcs=np.where(useful, arc_duals.arcs, np.inf))
        if listing and labels < most:
            # Below a branch, an equally cheap order of the same customers may belong to the other side.
            margin = 1e-8 * self._pricer.scale if subproblem.depth else 0.0
            margin = math.inf if self._minds_order else margin
            subproblem.listed = self._pricer.enumerate_routes(
                arc_duals, table, gap, min(most, self._most_routes), margin
            )
            if subproblem.listed is None:
                for size in self._too_wide:
                    self._too_wide[size] = min(self._too_wide[size], gap if size <= most else math.inf)
            else:
                subproblem.listed = subproblem.listed.take(
                    subproblem.listed.keep(self._grouping, len(arc_duals.arcs[0]))
                )

    def promising(self, subproblem: Subproblem, converged: Converged, gap: float) -> Columns:
        """Some thousands of the routes of least reduced cost, in that order."""
        routes = self._near_zero(converged, gap) if subproblem.listed is None else subproblem.listed
        return routes.take(np.argsort(converged.arc_duals.reduced_costs(routes), kind="stable")[:_PROMISING_ROUTES])

    def _near_zero(self, converged: Converged, gap: float) -> Columns:
        arc_duals, support = converged.arc_duals, converged.relaxed.support
        table = self._pricer.completion_bounds(arc_duals, min(10 * converged.work + 1e7, _MOST_WORK))
        found, reach = support.take(support.elementary), min(gap, 0.002 * abs(converged.bound))
        most = min(_PROMISING_ROUTES, self._most_routes)
        while (wider := self._pricer.enumerate_routes(arc_duals, table, reach, most, 0.0)) is not None:
            found = wider
            if not 0 < reach < gap or len(found.costs) > most / 3:
                break
            reach = min(gap, 1.5 * reach)
        return found
