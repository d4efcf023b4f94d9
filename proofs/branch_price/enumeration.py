"""Route enumeration (Baldacci, Christofides and Mingozzi 2008): listing all routes of reduced cost within the gap.

No other route is in a better plan. So from then on pricing only inspects the list, and a short list is one MILP.
"""

import math

import numpy as np

from routebound.instances.core.instance import Instance
from routebound.models.formulations.columns import Columns
from routebound.proofs.branch_price.column_generation import BYTES_PER_ROUTE, Converged
from routebound.proofs.branch_price.parameters import BranchPriceParameters
from routebound.proofs.branch_price.reduced_cost_fixing import (
    FixedArcs,
    fix_arcs_by_reduced_cost,
    fix_routes_by_reduced_cost,
)
from routebound.proofs.branch_price.subproblem import Subproblem
from routebound.proofs.labelling.fleet import FleetPricer


class Enumerator:
    """It fixes arcs and enumerates routes, and remembers at which gaps that was too hard.

    If it `needs_every_order`, a dearer order of some customers may be in a better plan.
    """

    def __init__(
        self,
        pricer: FleetPricer,
        memory: float,
        instance: Instance,
        needs_every_order: bool,
        parameters: BranchPriceParameters,
    ) -> None:
        self._pricer = pricer
        self._instance = instance
        self._needs_every_order = needs_every_order
        self._parameters = parameters
        self._routes_in_memory = int(memory / BYTES_PER_ROUTE)
        # By the limit on the number of routes: the least gap at which an enumeration has failed.
        self._failed_gaps = dict.fromkeys((parameters.most_routes, parameters.most_routes_before_branching), math.inf)
        self._next_fixing_work = 0.0  # the pricer's, before which a fixing that is far from an enumeration waits

    def fix_and_enumerate(self, subproblem: Subproblem, converged: Converged, gap: float, is_last_chance: bool) -> None:
        """Fix arcs by reduced cost, and enumerate the routes that are left if they are few enough; or shorten the list.

        At its last chance before branching, the root may have a longer list.
        """
        parameters = self._parameters
        true_gap, gap = gap, gap + 1e-9 * (self._pricer.scale + abs(converged.bound))
        if subproblem.enumerated is not None:
            fix_routes_by_reduced_cost(subproblem, converged.arc_duals, gap)
            subproblem.note_reduction(converged.feasible, true_gap)
            return
        most = parameters.most_routes
        is_pruned = self._pricer.is_pruned
        if is_last_chance and subproblem.is_root and not is_pruned:
            most = parameters.most_routes_before_branching
        may_enumerate = gap <= parameters.reenumeration_share * self._failed_gaps[most]
        if not may_enumerate and gap > parameters.refixing_share * subproblem.gap_at_fixing:
            return
        if self._pricer.work < self._next_fixing_work and not is_last_chance:
            return
        work = min(10 * converged.work + 5e7, parameters.most_fixing_work)
        most_labels = most
        if is_pruned:  # its routes are long, and have many labels each
            work, most_labels = parameters.most_fixing_work, parameters.labels_per_long_route * most
        work_before = self._pricer.work
        fixed = fix_arcs_by_reduced_cost(self._pricer, subproblem, converged.arc_duals, gap, work)
        feasible = converged.feasible and converged.feasible._replace(advice=self._pricer.advice(is_of_pricing=False))
        if fixed:
            subproblem.note_reduction(feasible, true_gap)
        if fixed and fixed.labels > parameters.far_from_enumeration * most_labels:
            fixing_work = self._pricer.work - work_before
            self._next_fixing_work = self._pricer.work + parameters.pricing_per_fixing * fixing_work
        if fixed is None:  # any enumeration is harder still
            self._note_failure(gap, math.inf)
        elif may_enumerate and fixed.labels < most_labels:
            subproblem.enumerated = self._enumerate_routes(subproblem, fixed, gap, most)
            if subproblem.enumerated is None:
                self._note_failure(gap, most)
            else:
                subproblem.windows = None  # only labels need them
                subproblem.note_reduction(feasible, true_gap)

    def _enumerate_routes(self, subproblem: Subproblem, fixed: FixedArcs, gap: float, most: int) -> Columns | None:
        # An order of some customers is left out if another is cheaper by more than this margin.
        if self._needs_every_order:
            margin = math.inf
        elif subproblem.is_root and not subproblem.derivation:
            margin = 0.0
        else:  # an equally cheap order may belong to the other side of a branch
            margin = 1e-8 * self._pricer.scale
        most = min(most, self._routes_in_memory)
        tables, partners = [each.table for each in fixed.by_kind], [each.partners for each in fixed.by_kind]
        # The verifier lists the routes itself, and this list must hold all of its. So it keeps the verifier's choice
        # among equal orders, or where rounding could sway that choice, all of them.
        keeps_gap = subproblem.derivation is not None
        breaks_ties = keeps_gap and self._has_exact_ties
        routes = self._pricer.enumerate_routes(
            fixed.arc_duals,
            tables,
            gap,
            (2 if breaks_ties else 1) * most,
            margin,
            partners=partners,
            keeps_gap=keeps_gap,
        )
        if routes is not None and breaks_ties:
            routes = _first_orders(routes)
        if routes is None or (breaks_ties and len(routes.costs) > most):
            return None
        return routes.take(routes.keep(self._instance.grouping, subproblem.allowed.shape[1]))

    @property
    def _has_exact_ties(self) -> bool:
        """Whether orders that cost nearly the same cost just the same, and the customers tell the edges."""
        is_plain = all(pricer.rule.network.most_ways == 1 and not pricer.has_spans for pricer in self._pricer.by_kind)
        return is_plain and self._instance.cost_step > 1e-7 * self._pricer.scale

    def _note_failure(self, gap: float, most: float) -> None:
        """What has failed under one limit would also fail under a lower one."""
        for limit, failed_gap in self._failed_gaps.items():
            if limit <= most:
                self._failed_gaps[limit] = min(failed_gap, gap)

    def promising_routes(self, subproblem: Subproblem, converged: Converged, gap: float) -> Columns:
        """For a heuristic: some thousands of the routes of least reduced cost, in that order."""
        routes = self._routes_near_zero(converged, gap) if subproblem.enumerated is None else subproblem.enumerated
        ranked = np.argsort(converged.arc_duals.reduced_costs(routes), kind="stable")
        return routes.take(ranked[: self._parameters.promising_routes])

    def _routes_near_zero(self, converged: Converged, gap: float) -> Columns:
        """Enumerate under a rising threshold, until the routes are many or it reaches the gap."""
        arc_duals, support = converged.arc_duals, converged.solution.support
        work = min(10 * converged.work + 1e7, self._parameters.most_fixing_work)
        completion_bounds = self._pricer.completion_bounds(arc_duals, work)
        most = min(self._parameters.promising_routes, self._routes_in_memory)
        found = support.take(support.elementary)
        threshold = min(gap, 0.002 * abs(converged.bound))
        while (more := self._pricer.enumerate_routes(arc_duals, completion_bounds, threshold, most, 0.0)) is not None:
            found = more
            if not 0 < threshold < gap or len(found.costs) > most / 3:
                break
            threshold = min(gap, 1.5 * threshold)
        return found


def _first_orders(routes: Columns) -> Columns:
    """Of the routes with the same vehicle type and customers, the first by the customers' numbers."""
    stops = np.zeros((len(routes.costs), 1 + routes.sizes.max(initial=0)), np.int16)
    stops[np.arange(stops.shape[1]) < routes.sizes[:, None]] = routes.stops
    order = np.lexsort(stops.T[::-1])
    sets = np.column_stack([routes.kinds.astype(np.int16), np.sort(stops, axis=1)])[order]
    _, firsts = np.unique(sets, axis=0, return_index=True)
    return routes.take(np.sort(order[firsts]))
