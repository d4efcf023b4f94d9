"""For the checker: the choices that a route may leave open, which are its last depot and where it reloads."""

from dataclasses import replace
from typing import Protocol, runtime_checkable

from routebound.instances.core.fleet import ANY_DEPOT
from routebound.instances.core.instance import Instance
from routebound.instances.core.plan import Route, Violation
from routebound.instances.core.route_limits import check_goods


@runtime_checkable
class HasTrips(Protocol):
    def best_trips(self, customers: tuple[int, ...]) -> tuple[tuple[int, ...], ...]:
        """The cheapest valid way to cut the route of the only vehicle type into trips, if there is one."""


def replay_best(view: Instance, route: Route) -> tuple[Route, list[Violation]]:
    """`replay` for the only vehicle type, with the choices that break the fewest rules and then cost least."""
    if view.vehicle.end != ANY_DEPOT:
        return _with_trips(view, route)
    outcomes = []
    for depot in [route.end] if route.end is not None and route.end in view.depots else view.depots:
        driven, broken = _with_trips(view.ending_at(depot), route)
        if route.end not in (None, depot):
            broken.append(Violation("end", f"ends at node {route.end}, which is no depot"))
        outcomes.append((replace(driven, end=depot), broken))

    def rank(outcome: tuple[Route, list[Violation]]) -> tuple[float, ...]:
        driven, broken = outcome
        faults = len(broken) + len(list(check_goods(view, driven)))
        first = driven.objectives[0] if driven.objectives else driven.cost or 0.0
        return faults, first, view.length_of(driven), driven.return_time or 0.0

    return min(outcomes, key=rank)


def _with_trips(view: Instance, route: Route) -> tuple[Route, list[Violation]]:
    if route.trips is None and view.vehicle.max_trips != 1 and isinstance(view, HasTrips):
        route = replace(route, trips=view.best_trips(route.customers))
    driven, broken = view.replay(route)
    has_trips = view.vehicle.max_trips != 1 or len(route.all_trips) > 1
    return replace(driven, trips=route.all_trips if has_trips else None), broken
