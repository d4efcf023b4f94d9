"""Taking customers out of an older plan, until what is left of it keeps the instance's rules."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import replace

from routebound.instances.core.checker import Check
from routebound.instances.core.instance import Instance
from routebound.instances.core.plan import Plan, Route, Violation

Checker = Callable[[Plan], Check]

_AMOUNT_VIOLATIONS = "capacity", "empty"  # the violations that other amounts at the reloads may mend


def trimmed(instance: Instance, plan: Plan, check: Checker) -> Check:
    """The verdict on as much of the plan as can stay. Its routes are valid, and no more than the fleet has.

    The exception is a vehicle that reloads: the search works out its amounts again, so they may be wrong.
    """
    places = {place for route in plan.routes for place in _places(route)}
    unknown = {place for place in places if not instance.is_customer(place)}
    routes = _without([_untimed(route) for route in plan.routes], unknown)
    # A floor plan or a vehicle type that no longer holds is chosen again, before any customer has to go.
    broken = {violation.route for violation in check(Plan(routes)).violations}
    routes = tuple(
        replace(route, load=None, mixed=None, vehicle_type=None) if number in broken else route
        for number, route in enumerate(routes, start=1)
    )
    while True:
        verdict = check(Plan(routes))
        routes = tuple(map(_untimed, verdict.routes))
        leaving = _culprits(instance, verdict) or _spare_route(verdict, check)
        if not leaving:
            return verdict
        routes = _without(routes, leaving)


def _places(route: Route) -> list[int]:
    """The customers that a route serves, and those at which it meets another vehicle."""
    return [*route.customers, *(stop.place for stop in route.stops or () if stop.action == "transfer")]


def _untimed(route: Route) -> Route:
    stops = route.stops and tuple(stop._replace(start=None) for stop in route.stops)
    return replace(route.bare, vehicle=route.vehicle, stops=stops)


def _without(routes: Sequence[Route], customers: Collection[int]) -> tuple[Route, ...]:
    """The routes with no service and no transfer at these customers. Routes that become empty are left out."""
    kept = []
    for route in routes:
        if any(place in customers for place in _places(route)):
            served = tuple(customer for customer in route.customers if customer not in customers)
            stops = route.stops and tuple(stop for stop in route.stops if stop.place not in customers)
            route = Route(served, vehicle=route.vehicle, stops=stops, vehicle_type=route.vehicle_type)
        if _places(route):
            kept.append(route)
    return tuple(kept)


def _culprits(instance: Instance, verdict: Check) -> set[int]:
    """For each route that breaks a rule, one customer to take out."""
    culprits: dict[int, int] = {}
    for violation in verdict.violations:
        if violation.route is None or violation.route in culprits:
            continue
        route = verdict.routes[violation.route - 1]
        if not (route.vehicle == "small" and violation.kind in _AMOUNT_VIOLATIONS):
            culprits[violation.route] = _culprit(instance, route, violation)
    return set(culprits.values())


def _culprit(instance: Instance, route: Route, violation: Violation) -> int:
    places = _places(route)
    if violation.customer is not None and violation.customer in places:
        return violation.customer
    if violation.kind == "capacity" and route.customers:
        by_demand = sorted(route.customers, key=lambda customer: instance.nodes[customer].demand)
        enough = (customer for customer in by_demand if instance.nodes[customer].demand >= (violation.amount or 0.0))
        return next(enough, by_demand[-1])
    return places[-1]


def _spare_route(verdict: Check, check: Checker) -> set[int]:
    """If the fleet is too small: the places of the shortest route of a kind of which there are too many."""
    if not (excess := _fleet_excess(verdict)):
        return set()
    routes = sorted(map(_untimed, verdict.routes), key=lambda route: len(route.customers), reverse=True)
    shortest = {(route.vehicle, route.vehicle_type): route for route in routes}
    for candidate in sorted(shortest.values(), key=lambda route: len(route.customers)):
        others = tuple(route for route in routes if route is not candidate)
        if _fleet_excess(check(Plan(others))) < excess:
            return set(_places(candidate))
    return set()


def _fleet_excess(verdict: Check) -> float:
    return sum(violation.amount or 0.0 for violation in verdict.violations if violation.kind == "fleet")
