"""Relaxed pricing: the Lagrangian subproblem as the pricing problem of column generation.

Its *relaxed routes* keep one limit of their vehicle type, and each leg costs its least. Every feasible route is among
them and costs no less, so their least reduced costs give valid bounds. A pass is far quicker than one of true pricing.
"""

from collections.abc import Sequence

import numpy as np

from routebound.instances.core.instance import Instance
from routebound.instances.values.numbers import Flags
from routebound.kernels.rule import Network
from routebound.models.deadline import Deadline, finish
from routebound.models.formulations.columns import Columns
from routebound.models.formulations.quotas import Quotas
from routebound.proofs.labelling.advice import Advice
from routebound.proofs.labelling.arc_duals import ArcDuals
from routebound.proofs.labelling.fleet import Offer, least_sum
from routebound.proofs.labelling.graph import QUICK, ROUGH
from routebound.proofs.lagrangian.departures import ByDeparture
from routebound.proofs.lagrangian.subproblem import EXACT, NARROW, WIDE, SubproblemSolution, split_arc_duals
from routebound.proofs.lagrangian.waiting import waiting_times


class RelaxedPricer:
    """It follows only the duals on arcs. To leave out a subset's penalty is a further relaxation."""

    def __init__(
        self, instance: Instance, by_kind: Sequence[ByDeparture], networks: Sequence[Network], deadline: Deadline
    ) -> None:
        self._instance = instance
        self.by_kind = by_kind
        self._networks = networks
        self._deadline = deadline

    @property
    def work(self) -> int:
        return sum(subproblem.work for subproblem in self.by_kind)

    @property
    def pays_for_waiting(self) -> bool:
        return any(subproblem.pays_for_waiting for subproblem in self.by_kind)

    def at_relaxed_costs(self, routes: Columns) -> Columns:
        costs = np.zeros(len(routes.costs))
        for kind in np.unique(routes.kinds).tolist():
            network, own = self._networks[kind], routes.of_kind(kind)
            wage = network.resources.wage if self.by_kind[kind].pays_for_waiting else 0.0
            costs[routes.kinds == kind] = own.along(network.least_cost) + wage * waiting_times(network, own)
        return routes._replace(costs=costs)

    def price_heuristically(self, arc_duals: ArcDuals, level: int) -> Offer:
        effort = {ROUGH: NARROW, QUICK: WIDE}[level]
        solutions = [self._solve(kind, arc_duals, effort) for kind in range(len(self.by_kind))]
        return Offer(self._columns_of(solutions, arc_duals))

    def price_exactly(self, arc_duals: ArcDuals, quotas: Quotas) -> Offer:
        solutions = [self._solve(kind, arc_duals, EXACT) for kind in range(len(self.by_kind))]
        least = [each.least_reduced_costs for each in solutions if each and each.least_reduced_costs is not None]
        if len(least) < len(solutions):
            return Offer(self._columns_of(solutions, arc_duals))
        negative = np.minimum(least, 0.0)[:, 1:]
        by_types = sum(least_sum(of_kind, most) for of_kind, most in zip(negative, quotas.most_of, strict=True))
        total = max(by_types, least_sum(negative.min(axis=0), quotas.most))
        return Offer(self._columns_of(solutions, arc_duals), total, np.append(0.0, negative.min(axis=0)))

    def advice(self) -> list[Advice]:
        return [subproblem.advice(view) for subproblem, view in zip(self.by_kind, self._instance.by_type, strict=True)]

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
        subproblem.set_costs(self._networks[kind].least_cost + rest)
        return finish(subproblem.solve(multipliers, effort), self._deadline)

    def _columns_of(self, solutions: Sequence[SubproblemSolution | None], arc_duals: ArcDuals) -> Columns:
        routes = Columns.by_kind(each.routes if each else Columns.of([]) for each in solutions)
        routes = routes.take(routes.costs < 0).distinct()
        if not self.pays_for_waiting:
            return self.at_relaxed_costs(routes)
        # The LP must see what the passes do, or it would refuse the routes that they find best.
        discounts = np.array([subproblem.joining_discount for subproblem in self.by_kind])
        return routes._replace(costs=routes.costs - routes.along(arc_duals.arcs) + discounts[routes.kinds])
