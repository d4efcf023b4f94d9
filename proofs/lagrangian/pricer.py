"""Relaxed pricing: the Lagrangian subproblem as the pricing problem of column generation.

Its *relaxed routes* keep one limit of their vehicle type, and each leg costs its least. Every feasible route is among
them and costs no less, so their least reduced costs give valid bounds. A pass is far quicker than one of true pricing.
"""

from collections.abc import Sequence

import numpy as np

from routebound.instances.values.numbers import Flags, Floats
from routebound.models.deadline import Deadline, finish
from routebound.models.formulations.columns import Columns
from routebound.models.formulations.quotas import Quotas
from routebound.proofs.labelling.arc_duals import ArcDuals
from routebound.proofs.labelling.fleet import Offer, least_sum
from routebound.proofs.labelling.graph import QUICK, ROUGH
from routebound.proofs.lagrangian.ng_routes import NgRouteSubproblem
from routebound.proofs.lagrangian.subproblem import EXACT, NARROW, WIDE, SubproblemSolution, split_arc_duals


class RelaxedPricer:
    """It follows only the duals on arcs. To leave out a subset's penalty is a further relaxation."""

    def __init__(self, by_kind: Sequence[NgRouteSubproblem], least_costs: Floats, deadline: Deadline) -> None:
        """`least_costs` goes by [kind, i, j]."""
        self.by_kind = by_kind
        self.least_costs = least_costs
        self._deadline = deadline

    @property
    def work(self) -> int:
        return sum(subproblem.paths.work for subproblem in self.by_kind)

    def price_heuristically(self, arc_duals: ArcDuals, level: int) -> Offer:
        effort = {ROUGH: NARROW, QUICK: WIDE}[level]
        return Offer(self._columns_of([self._solve(kind, arc_duals, effort) for kind in range(len(self.by_kind))]))

    def price_exactly(self, arc_duals: ArcDuals, quotas: Quotas) -> Offer:
        solutions = [self._solve(kind, arc_duals, EXACT) for kind in range(len(self.by_kind))]
        least = [each.least_reduced_costs for each in solutions if each and each.least_reduced_costs is not None]
        if len(least) < len(solutions):
            return Offer(self._columns_of(solutions))
        negative = np.minimum(least, 0.0)[:, 1:]
        by_types = sum(least_sum(of_kind, most) for of_kind, most in zip(negative, quotas.most_of, strict=True))
        return Offer(self._columns_of(solutions), max(by_types, least_sum(negative.min(axis=0), quotas.most)))

    def fix_arcs_by_reduced_cost(self, arc_duals: ArcDuals, gap: float) -> Flags:
        """[kind, i, j]: the arcs that some route with a reduced cost of at most `gap` may use."""
        useful: Flags = np.isfinite(arc_duals.arcs)
        for kind, subproblem in enumerate(self.by_kind):
            if useful[kind, 0].any() and self._solve(kind, arc_duals, EXACT):
                useful[kind] &= finish(subproblem.fix_arcs_by_reduced_cost(gap), self._deadline)
        return useful

    def _solve(self, kind: int, arc_duals: ArcDuals, effort: int) -> SubproblemSolution | None:
        arcs, subproblem = arc_duals.arcs[kind], self.by_kind[kind]
        if not np.isfinite(arcs[0]).any():
            return SubproblemSolution(Columns.of([]), np.zeros(len(arcs)))
        multipliers, rest = split_arc_duals(arcs)
        subproblem.set_costs(self.least_costs[kind] + rest)
        return finish(subproblem.solve(multipliers, effort), self._deadline)

    def _columns_of(self, solutions: Sequence[SubproblemSolution | None]) -> Columns:
        routes = Columns.by_kind(each.routes if each else Columns.of([]) for each in solutions)
        routes = routes.take(routes.costs < 0).distinct()
        return routes._replace(costs=routes.along(self.least_costs))
