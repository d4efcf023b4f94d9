"""Balance: the largest load, duration or distance of any route, as a second objective beside the cost.

Such a *peak* is no sum over routes. Methods turn it into a limit on every route, and vary the limit.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from routebound.instances.core.bounds import least_peak
from routebound.instances.core.checked_routes import has_lengths
from routebound.instances.core.checker import Check, check_plan
from routebound.instances.core.fleet import VehicleType
from routebound.instances.core.instance import Instance
from routebound.instances.core.peak import with_capacity
from routebound.instances.core.plan import Plan, Route
from routebound.instances.core.resources import load_resource, loads_on
from routebound.instances.core.windowed import Windowed
from routebound.instances.core.windows import there_and_back
from routebound.instances.values.errors import InputError, require_choice
from routebound.instances.values.numbers import TOLERANCE, Floats, grid_of

_NO_LIMIT = 1e12  # and yet finite, so that a route's duration counts


class Peak(ABC):
    name: str  # as a user gives it
    title: str
    depends_on_driving = True  # False if a route's stops settle it

    def __init__(self, instance: Instance) -> None:
        self.instance = instance

    @abstractmethod
    def of_route(self, route: Route) -> float:
        """The route must be a checked one, if the peak `depends_on_driving`."""

    @abstractmethod
    def limited(self, limit: float) -> Instance:
        """The instance with its first objective alone, and this limit on every route."""

    @abstractmethod
    def least(self) -> float:
        """A lower bound on any plan's peak."""

    def of(self, routes: Sequence[Route]) -> float:
        return float(f"{max(map(self.of_route, routes), default=0.0):.14g}")

    def measured(self, plan: Check) -> Check:
        """A checked plan with the peak as its second objective."""
        return replace(plan, objectives=(plan.objectives[0], self.of(plan.routes)))

    def limit_for(self, cap: float) -> tuple[float, float]:
        """A limit that admits the peaks up to this cap and hardly any other, and the highest cap that it serves."""
        return cap - TOLERANCE / 2, cap

    def retimed(self, plan: Check) -> Plan | None:
        """The same routes at other times, if those may give a lower peak."""
        return None


class HeaviestLoad(Peak):
    name = "load"
    title = "heaviest load"

    def __init__(self, instance: Instance) -> None:
        super().__init__(instance)
        self.depends_on_driving = instance.has_trips
        self._load = load_resource(instance.nodes, instance.shipments)
        amounts = *instance.demand, *self._load.additive_amounts, *(each.amount for each in instance.shipments)
        self._step = grid_of(np.array(amounts))  # of which every load is a multiple, or 0

    def of_route(self, route: Route) -> float:
        return max(max(loads_on(self._load, trip)) for trip in route.all_trips)

    def limited(self, limit: float) -> Instance:
        return with_capacity(self.instance, min(limit, self.instance.fleet.capacity))

    def least(self) -> float:
        return least_peak(self.instance)

    def limit_for(self, cap: float) -> tuple[float, float]:
        if not self._step or cap == math.inf:
            return super().limit_for(cap)
        limit = math.floor((cap + TOLERANCE / 2) / self._step) * self._step
        return limit, limit + self._step - max(TOLERANCE / 2, 1e-14 * limit)


class _Longest(Peak):
    key: str  # of the vehicle types' limit

    def limited(self, limit: float) -> Instance:
        if limit == math.inf:
            return self.instance
        fleet = self.instance.fleet
        types = []
        for own in fleet.types or [VehicleType()]:
            tighter: dict[str, Any] = {self.key: min(limit, own.limit_on(self.key))}
            types.append(replace(own, **tighter))
        return self.instance.with_fleet(replace(fleet, types=tuple(types)))

    @abstractmethod
    def _least_uses(self, view: Instance) -> tuple[Floats, Floats]:
        """What each leg and each stop adds at least, for one vehicle type."""

    def least(self) -> float:
        """The way to the farthest customer and back."""
        round_trips = []
        for view in self.instance.by_type:
            legs, stops = self._least_uses(view)
            round_trips.append(np.add(*there_and_back(legs, stops)) + stops)
        return float(np.min(round_trips, axis=0)[self.instance.required].max(initial=0.0))


class LongestDistance(_Longest):
    name = "distance"
    title = "longest distance"
    key = "max_distance"

    def of_route(self, route: Route) -> float:
        return self.instance.length_of(route)

    def _least_uses(self, view: Instance) -> tuple[Floats, Floats]:
        return view.leg_lengths, np.zeros(len(view.nodes))


class LongestDuration(_Longest):
    name = "duration"
    title = "longest duration"
    key = "max_duration"

    def __init__(self, instance: Instance) -> None:
        super().__init__(instance)
        is_timed = all(isinstance(view, Windowed) and view.duration_counts for view in instance.by_type)
        self._timed = None if is_timed else self.limited(_NO_LIMIT)

    def of_route(self, route: Route) -> float:
        return (route.return_time or 0.0) - (route.departure or 0.0)

    def _least_uses(self, view: Instance) -> tuple[Floats, Floats]:
        assert view.least_travel_times is not None
        return view.least_travel_times, view.service

    def retimed(self, plan: Check) -> Plan | None:
        """Where durations are neither paid for nor limited, a plan need not have its best departures."""
        if self._timed is None:
            return None
        untimed = Plan(
            tuple(replace(route.bare, edges=route.edges, trips=route.trips, end=route.end) for route in plan.routes)
        )
        return Plan(check_plan(self._timed, untimed).routes)


_PEAKS = {peak.name: peak for peak in (HeaviestLoad, LongestDuration, LongestDistance)}


def peak_of(instance: Instance, balance: str | None) -> Peak | None:
    """The second objective of a front, if that is a peak. Refuses an instance that then has no two objectives."""
    problem = f"{instance.name}: {instance.problem}"
    if balance is None:
        if len(instance.weights) == 1 and instance.takes_balance:
            advice = "give --balance with load, duration or distance for a second, or use solve"
            raise InputError(f"{problem} has one objective, and so no front; {advice}")
        if len(instance.weights) == 1:
            raise InputError(f"{problem} has one objective, and so no front; use solve")
        return HeaviestLoad(instance) if instance.has_peak else None
    require_choice("balance", balance, _PEAKS)
    if len(instance.weights) > 1:
        raise InputError(f"{problem} has two objectives of its own, so it takes no --balance")
    if not instance.takes_balance:
        raise InputError(f"{problem} takes no --balance; vrptw, tdvrpm and mo-vrlptw do")
    if balance == LongestDistance.name and not has_lengths(instance):
        raise InputError(f"{instance.name}: it has travel times and no distances, so balance the duration")
    return _PEAKS[balance](instance)


def objective_names(instance: Instance, balance: str | None) -> tuple[str, ...]:
    return (*instance.objective_names, _PEAKS[balance].title) if balance else instance.objective_names
