"""The price of overload, for each route apart. It rises where a route is overloaded, and so pushes the excess on
towards those with room, however far away they are."""

import numpy as np

from routebound.heuristics.search.routes import Routes
from routebound.instances.values.numbers import Floats

_STEP = 0.12  # of a price's logarithm, after a slice
_FIRST, _LEAST, _MOST = 10.0, 0.01, 1e9  # times the fair price
_LOOSE_SHARE = 0.18  # of the routes
# Shares of the cooling. Up to the first, that many routes may be overloaded; then about one; and in the end seldom any.
_STAGES, _ABOUT_ONE, _SELDOM = (0.35, 0.6, 0.85, 0.95), 0.9, 0.4


class Penalties:
    def __init__(self, by_slot: Floats, routes: Routes, capacities: Floats, fair: float) -> None:
        self._by_slot, self._routes, self._capacities, self._fair = by_slot, routes, capacities, fair
        by_slot[:] = _FIRST * fair

    def calm(self) -> None:
        """After a spell in which overload could not be avoided."""
        self._by_slot.clip(max=_FIRST * self._fair, out=self._by_slot)

    def level(self) -> None:
        """For another plan, whose routes have other slots."""
        if (is_used := self._routes.size > 0).any():
            self._by_slot[:] = np.median(self._by_slot[is_used])

    def adapt(self, cooled: float, has_plan: bool) -> None:
        """Until the fleet has a valid plan all prices rise together, since an excess can dodge single ones."""
        routes, prices = self._routes, self._by_slot
        if count := np.count_nonzero(is_used := routes.size > 0):
            shares = np.minimum(np.array([np.inf, _ABOUT_ONE, _ABOUT_ONE, _SELDOM]) / count, _LOOSE_SHARE)
            is_overloaded = is_used & (routes.load > self._capacities[routes.kind])
            rise = is_overloaded - np.interp(cooled, _STAGES, shares)
            prices *= np.exp(_STEP * (rise + (is_overloaded.any() and not has_plan)))
            prices[~is_used] = prices[is_used].mean()
            prices.clip(_LEAST * self._fair, _MOST * self._fair, out=prices)
