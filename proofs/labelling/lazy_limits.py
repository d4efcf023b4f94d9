"""Exact pricing that leaves out a vehicle type's limits until they are seen to bind.

Each resource weakens dominance, even if no good route comes near its limit. Pricing without a limit is a relaxation,
so the least reduced costs that it finds are valid bounds. Its routes are driven again under all the limits. When those
that break one promise more than the others, the limit comes back for good. This is decremental state-space relaxation
(Righini and Salani 2008), on limits.
"""

import math
from collections.abc import Callable, Sequence

import numpy as np

from routebound.instances.core.instance import Instance
from routebound.instances.core.plan import Route
from routebound.instances.core.resources import Extension, limited_resources, usage_of, without_limits
from routebound.instances.values.numbers import Flags
from routebound.kernels.driving import driven
from routebound.models.formulations.columns import Columns
from routebound.proofs.labelling.arc_duals import ArcDuals
from routebound.proofs.labelling.pricer import Priced, Pricer


def loose_limits(instance: Instance, kind: int, routes: Sequence[Route], share: float) -> set[str]:
    """The resources of which each of a vehicle type's `routes` uses at most this `share` of the limit."""
    usages = [usage_of(instance, route) for route in routes]
    return {
        resource.name
        for resource, limit in limited_resources(instance.by_type[kind])
        if resource.extension is not Extension.PEAK  # its limit is the capacity
        and usages
        and max(usage[resource.name] for usage in usages) <= share * limit
    }


class LazyLimits:
    def __init__(
        self, view: Instance, full: Pricer, left_out: set[str], pricer_for: Callable[[Instance], Pricer]
    ) -> None:
        """`full` follows all the limits of `view`, which has one vehicle type."""
        self._view, self._full, self._pricer_for = view, full, pricer_for
        # The main load stays, since it tells how far along a route is.
        self.left_out = left_out - {each.name for each in view.resources if each.wording.amount == full.setup.main_load}
        self._relaxed: Pricer | None = None

    def price_exactly(self, arc_duals: ArcDuals) -> Priced:
        while self.left_out:
            priced = self._price_relaxed(arc_duals)
            routes = driven(self._full.rule, priced.columns)
            is_intact = _are_intact(self._full, priced.columns, routes)
            gains = -arc_duals.reduced_costs(priced.columns)
            if priced.least is not None and gains[~is_intact].sum() <= gains[is_intact].sum():
                return priced._replace(columns=routes.take(is_intact))
            # If no one limit is to blame, or the pass did not finish, all of them come back.
            self.left_out -= self._broken_by(priced.columns.take(~is_intact)) or set(self.left_out)
            self._relaxed = None
        return self._full.price_exactly(arc_duals)

    def _price_relaxed(self, arc_duals: ArcDuals) -> Priced:
        full = self._full
        relaxed = self._relaxed = self._relaxed or self._pricer_for(without_limits(self._view, self.left_out))
        relaxed.pass_seconds = full.pass_seconds
        relaxed.setup.take_over_from(full.setup)
        work_before = relaxed.work
        priced = relaxed.price_exactly(arc_duals._replace(windows=None))  # its main load may be another
        full.work += relaxed.work - work_before
        if not np.array_equal(relaxed.setup.demand, full.setup.demand):
            return priced._replace(least_per_load=-math.inf)
        return priced

    def _broken_by(self, routes: Columns) -> set[str]:
        broken = set()
        for name in self.left_out:
            pricer = self._pricer_for(without_limits(self._view, self.left_out - {name}))
            if not _are_intact(pricer, routes, driven(pricer.rule, routes)).all():
                broken.add(name)
        return broken


def _are_intact(pricer: Pricer, priced: Columns, routes: Columns) -> Flags:
    """By route, whether it keeps the pricer's limits at the cost at which it was `priced`."""
    rounding = pricer.borrowed_cost + 1e-12 * np.abs(priced.costs)
    return (routes.costs <= priced.costs + rounding) & pricer.setup.can_carry(routes)
