"""Adaptive penalties for overload. SISR itself keeps every route within its capacity.

Each route has a penalty of its own. It rises while that route is overloaded, and so pushes the excess on towards routes
with spare capacity, however far away they are.
"""

import numpy as np

from routebound.heuristics.parameters import PenaltyParameters
from routebound.heuristics.search.routes import Routes
from routebound.instances.values.numbers import Floats


class OverloadPenalties:
    """Keeps `by_slot`, the array of penalties that the kernels read. `unit` is a mean leg per mean demand."""

    def __init__(
        self, by_slot: Floats, routes: Routes, capacities: Floats, unit: float, parameters: PenaltyParameters
    ) -> None:
        self._by_slot = by_slot
        self._routes = routes
        self._capacities = capacities
        self._unit = unit
        self._parameters = parameters
        by_slot[:] = parameters.initial * unit

    def cap_at_initial(self) -> None:
        """Bring the penalties down again after a spell in which overload could not be avoided."""
        self._by_slot.clip(max=self._parameters.initial * self._unit, out=self._by_slot)

    def equalise(self) -> None:
        """Give all slots the median penalty, before another plan takes them."""
        is_used = self._routes.size > 0
        if is_used.any():
            self._by_slot[:] = np.median(self._by_slot[is_used])

    def adapt(self, stage: float, has_plan: bool) -> None:
        """Move the penalties towards the share of overloaded routes that is wanted at this stage of a cooling."""
        routes, penalties, parameters = self._routes, self._by_slot, self._parameters
        is_used = routes.size > 0
        if not is_used.any():
            return
        targets = np.minimum(np.array(parameters.overloaded_routes) / is_used.sum(), parameters.most_overloaded)
        is_overloaded = is_used & (routes.load > self._capacities[routes.kind])
        rise = np.where(is_overloaded, 1.0, 0.0) - np.interp(stage, parameters.stages, targets)
        if is_overloaded.any() and not has_plan:
            rise += 1.0  # all rise together until there is a valid plan, since an excess can dodge single penalties
        penalties *= np.exp(parameters.step * rise)
        penalties[~is_used] = penalties[is_used].mean()
        penalties.clip(parameters.least * self._unit, parameters.most * self._unit, out=penalties)
