"""Plans of other tools, which list the depot in their routes."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from routebound.instances.core.instance import Instance
from routebound.instances.core.plan import Route


def without_depot(routes: Sequence[Route], instance: Instance) -> tuple[list[Route], list[str]]:
    """The routes with their customers alone, and notes. What could mean something else is left for the checker."""
    routes, notes, beyond = list(routes), [], len(instance.nodes)
    if _counts_from_one(routes, beyond):
        routes = [replace(route, customers=tuple(node - 1 for node in route.customers)) for route in routes]
        notes.append("each route begins and ends at 1, so the plan counts from the depot as 1: its 2 is customer 1")
    # Without the last customer, a lone 0 may be the first one in a plan that counts customers from 0.
    has_last = any(beyond - 1 in route.customers for route in routes)
    if instance.problem == "tsptw" and has_last:
        routes = [_from_depot(route) for route in routes]
    routes = [_trimmed(route, beyond, has_last) for route in routes]
    if has_last and any(0 in route.customers for route in routes):
        notes.append("0 is the depot, and it stands in the middle of a route; give each trip a route of its own")
    return routes, notes


def are_depots(first: int | None, last: int | None, beyond: int) -> bool:
    """Of a route's two ends. Models often give the depot a second number, one beyond the last customer's."""
    return {first, last} <= {0, beyond}


def _counts_from_one(routes: Sequence[Route], beyond: int) -> bool:
    """As the nodes of a VRPLIB file do."""
    driven = [route.customers for route in routes if route.customers]
    numbers = {node for nodes in driven for node in nodes}
    has_details = any(route.load or route.mixed or route.stops for route in routes)
    are_closed = all(nodes[1:] and nodes[0] == nodes[-1] == 1 for nodes in driven)
    return are_closed and not has_details and beyond in numbers and 0 not in numbers


def _from_depot(route: Route) -> Route:
    """A tour with no times is a circle, which may begin anywhere."""
    nodes = route.customers
    nodes = nodes[:-1] if nodes[1:] and nodes[0] == nodes[-1] else nodes
    if nodes.count(0) != 1 or nodes[0] == 0 or route.arrivals or route.starts:
        return route
    return replace(route, customers=nodes[nodes.index(0) + 1 :] + nodes[: nodes.index(0)])


def _trimmed(route: Route, beyond: int, lone_too: bool) -> Route:
    if route.stops:
        places = [stop.place if stop.action == "serve" else None for stop in route.stops]
        kept, times = _between(places, beyond, lone_too), [stop.start for stop in route.stops]
        route = replace(_with_ends(route, kept, times, times), stops=route.stops[kept])
    kept = _between(route.customers, beyond, lone_too)
    # Times may be listed for the customers alone, or for the depot too.
    arrivals, starts = (t if t and len(t) == len(route.customers) else () for t in (route.arrivals, route.starts))
    return replace(
        _with_ends(route, kept, starts or arrivals, arrivals or starts),
        customers=route.customers[kept],
        arrivals=arrivals[kept] if arrivals else route.arrivals,
        starts=starts[kept] if starts else route.starts,
    )


def _between(nodes: Sequence[int | None], beyond: int, lone_too: bool) -> slice:
    if nodes[1:] and are_depots(nodes[0], nodes[-1], beyond):
        return slice(1, len(nodes) - 1)
    first, last = (int(lone_too and 0 in end) for end in (nodes[:1], nodes[-1:]))
    return slice(first, len(nodes) - last)


def _with_ends(route: Route, kept: slice, leaving: Sequence[Any], arriving: Sequence[Any]) -> Route:
    """The times stated at the depot are the departure and the return."""
    if route.departure is None and leaving[: kept.start]:
        route = replace(route, departure=leaving[0])
    if route.return_time is None and arriving[kept.stop :]:
        route = replace(route, return_time=arriving[-1])
    return route
