"""Covers: the vehicles that serve some customers must together have room for all that those use of a limited amount.

With z[k] vehicles of type k, that is  sum of size[k] z[k] >= need.  Vehicles are whole, so the row can be rounded.
The arc model and `tight` both take their covers from here. Nothing assumes the triangle inequality.
"""

from typing import NamedTuple

import numpy as np

from routebound.instances.core.instance import Instance
from routebound.instances.core.resources import Extension, least_uses
from routebound.instances.values.numbers import TOLERANCE, Floats

_MARGIN = 1e-9  # more than rounding can add to a sum, as a share of it
# A larger need is lowered to so many units. A limit of 0 has the tolerance as its size, and no LP could take its cover.
_MOST_UNITS = 1000


class RouteLimit(NamedTuple):
    """An amount that adds up along a route, such as its load or its duration, and what each vehicle type allows."""

    name: str
    sizes: Floats  # by kind, with the tolerance; infinite where there is no limit
    by_stop: Floats  # by node, with 0 for node 0
    by_leg: Floats | None = None  # [kind, i, j]: the least that a leg uses; infinite if the type cannot drive it

    def least_by_customer(self) -> Floats:
        """By node, amounts whose sum over a route's customers is at most what the route uses.

        A customer has its own use, and half that of the two least legs that it can lie between.
        """
        if self.by_leg is None:
            return self.by_stop
        legs = self.by_leg.min(axis=0)
        either_way = np.minimum(legs, legs.T)
        to_neighbours = np.column_stack([either_way, either_way[:, 0]])  # a depot can be both neighbours
        halves = np.partition(to_neighbours, 1, axis=1)[:, :2].mean(axis=1)
        halves[0] = 0.0
        return self.by_stop + np.where(np.isfinite(halves), halves, 0.0)


def route_limits(instance: Instance) -> list[RouteLimit]:
    """The loads, the duration and the other resources, as far as some route might pass a limit on them."""
    limits = [*_limits_on_loads(instance), *_limits_on_legs(instance)]
    return [limit for limit in limits if _most_use(limit) > limit.sizes.min()]


def _limits_on_loads(instance: Instance) -> list[RouteLimit]:
    by_amounts: dict[bytes, RouteLimit] = {}
    for kind, view in enumerate(instance.by_type):
        for name, amounts, size in view.measures:
            unlimited = RouteLimit(name, np.full(len(instance.by_type), np.inf), np.append(0.0, amounts[1:]))
            sizes = by_amounts.setdefault(amounts.tobytes(), unlimited).sizes
            sizes[kind] = min(sizes[kind], size)
    return list(by_amounts.values())


def _limits_on_legs(instance: Instance) -> list[RouteLimit]:
    views = instance.by_type

    def limit_of(name: str, sizes: list[float], by_stop: Floats, by_leg: list[Floats]) -> RouteLimit:
        possible = np.isfinite([view.least_leg_costs for view in views])
        widened = np.maximum(sizes, 0.0) * (1 + _MARGIN) + 2 * TOLERANCE
        return RouteLimit(name, widened, np.append(0.0, by_stop[1:]), np.where(possible, by_leg, np.inf))

    limits = []
    # A shift or a depot's hours limit the duration too.
    durations = [min(view.vehicle.max_duration, view.hours.last_return - view.hours.first_departure) for view in views]
    if min(durations) < np.inf:
        trips = [view.least_travel_times for view in views if view.least_travel_times is not None]
        limits.append(limit_of("duration", durations, instance.service, trips))
    for resource in instance.resources:
        if resource.is_used_on_legs and resource.extension is Extension.SUM:
            sizes = [resource.limit_on_route(view.vehicle) for view in views]
            by_leg = [least_uses(view, resource)[0] for view in views]
            limits.append(limit_of(resource.wording.amount, sizes, resource.by_stop, by_leg))
    return limits


def _most_use(limit: RouteLimit) -> float:
    """No route adds up to more, since it leaves each node once at most."""
    if limit.by_leg is None:
        return float(limit.by_stop.sum())
    longest_legs = limit.by_leg.max(axis=(0, 2), where=np.isfinite(limit.by_leg), initial=0.0)
    return float(limit.by_stop.sum() + longest_legs.sum())


class RoundedCovers:
    """The covers of several needs, each rounded in units of one size (mixed-integer rounding, Nemhauser and Wolsey).

    Whole things whose sizes add up to a need have `weights` that add up to `least` or more. With a single size that
    is also the unit, that is  z >= ceil(need / size).
    """

    def __init__(self, needs: Floats, unit: float) -> None:
        units = np.clip(needs / unit - _MARGIN * np.maximum(needs / unit, 1.0), 0.0, _MOST_UNITS)
        self.least: Floats = np.ceil(units)  # by need
        self._unit = unit
        self._last_unit = units - (self.least - 1)  # the part of it that is needed

    def weights(self, sizes: Floats) -> Floats:
        """[need, size]."""
        parts, wholes = np.modf(sizes / self._unit)
        weights: Floats = np.minimum(wholes + np.minimum(parts / self._last_unit[:, None], 1.0), self.least[:, None])
        return weights

    @property
    def steepest(self) -> Floats:
        """By need, the most that a weight can be for each unit of amount in a size."""
        return 1 / (self._last_unit * self._unit)
