"""Plans of other tools, which list the depot in their routes."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from routebound.instances.core.assignment import with_types
from routebound.instances.core.fleet import ANY_DEPOT
from routebound.instances.core.instance import Instance
from routebound.instances.core.plan import Route
from routebound.instances.schema.stated_trips import with_trips
from routebound.instances.values.errors import InputError

_CHOSEN = "the plan leaves out vehicle types, so the best choice of them at its depots was taken"


def without_depot(routes: Sequence[Route], instance: Instance) -> tuple[list[Route], list[str]]:
    """The routes with their customers alone, and notes. What could mean something else is left for the checker."""
    routes, notes, beyond = list(routes), [], len(instance.nodes)
    if _counts_from_one(routes, instance):
        routes = list(map(_counted_from_zero, routes))
        if instance.fleet_rules:
            notes.append(f"the plan has a node {beyond}, and its depots fit too, so it counts the nodes from 1")
        else:
            notes.append("each route begins and ends at 1, so the plan counts from the depot as 1: its 2 is customer 1")
    if instance.depots[1:]:
        return _from_several_depots(routes, instance, notes), notes
    # Without the last customer, a lone 0 may be the first one in a plan that counts customers from 0.
    has_last = any(beyond - 1 in route.customers for route in routes)
    has_last |= instance.nodes[-1].prize is not None  # then its absence tells nothing
    if instance.problem == "tsptw" and has_last:
        routes = [_from_depot(route) for route in routes]
    routes = [with_trips(_trimmed(route, beyond, has_last), instance) for route in routes]
    if has_last and any(0 in route.customers for route in routes):
        notes.append("0 is the depot, and it stands in the middle of a route; give each trip a route of its own")
    return routes, notes


def are_depots(first: int | None, last: int | None, beyond: int) -> bool:
    """Of a route's two ends. Models often give the depot a second number, one beyond the last customer's."""
    return {first, last} <= {0, beyond}


def _counts_from_one(routes: Sequence[Route], instance: Instance) -> bool:
    """As the nodes of a VRPLIB file do."""
    driven = [route.customers for route in routes if route.customers]
    numbers, depots = {node for nodes in driven for node in nodes}, {depot + 1 for depot in instance.depots}
    has_details = any(route.load or route.mixed or route.stops for route in routes)
    may_be_open = any(own.end is None for own in instance.fleet.kinds)
    have_ends = all(nodes[1:] and nodes[0] in depots and (may_be_open or nodes[-1] in depots) for nodes in driven)
    return have_ends and not has_details and len(instance.nodes) in numbers and 0 not in numbers


def _counted_from_zero(route: Route) -> Route:
    customers, *trips = (tuple(node - 1 for node in nodes) for nodes in (route.customers, *(route.trips or ())))
    return replace(route, customers=customers, trips=tuple(trips) or None)


def _from_several_depots(routes: list[Route], instance: Instance, notes: list[str]) -> list[Route]:
    """The depots that a route lists bind its type."""
    bare, among = [], {}
    for number, route in enumerate(routes):
        nodes = list(route.customers)
        start, end = (nodes[k] if nodes[1:] and nodes[k] in instance.depots else None for k in (0, -1))
        for k in (k for k in (0, -1) if nodes and nodes[k] in instance.depots):
            nodes[k] = 0
        if None not in (end, route.end) and end != route.end:
            raise InputError(f"route {number + 1} lists depot {end} last, and its 'end' is {route.end}")
        end = route.end if end is None else end
        inner = _trimmed(replace(route, customers=tuple(nodes), end=end), len(instance.nodes), True)
        bare.append(with_trips(inner, instance))
        start = _start_by_reloads(instance, inner, start, number + 1)
        if bare[-1].customers and (start, end) != (None, None):
            among[number] = _types_between(instance, route, start, end, number + 1)
    if any(node in instance.depots for route in bare for node in route.customers):
        notes.append("a depot stands in the middle of a route; give each trip a route of its own")
    if all(bare[number].vehicle_type is not None for number in among):
        return bare
    known = [_as_far_as_known(route, instance) for route in bare]
    driven = [number for number, route in enumerate(known) if route.customers]
    typed = with_types(instance, [known[n] for n in driven], {k: among[n] for k, n in enumerate(driven) if n in among})
    for number, route in zip(driven, typed, strict=True):
        if bare[number].vehicle_type is None:
            bare[number] = replace(bare[number], vehicle_type=route.vehicle_type)
            if instance.is_mixed and len(among.get(number, ())) != 1 and _CHOSEN not in notes:
                notes.append(_CHOSEN)
    return bare


def _as_far_as_known(route: Route, instance: Instance) -> Route:
    customers = tuple(filter(instance.is_customer, route.customers))
    return with_trips(replace(route.bare, customers=customers, trips=route.trips, end=route.end), instance)


def _start_by_reloads(instance: Instance, inner: Route, start: int | None, number: int) -> int | None:
    """A vehicle reloads where it starts. `inner` is without the depots at its ends."""
    for depot in (node for node in inner.customers if instance.has_trips and node in instance.depots):
        if start not in (None, depot):
            places = f"{instance.names.label(start or 0)} and {instance.names.label(depot)}"
            raise InputError(f"route {number} loads at {places}, and a vehicle reloads only where it starts")
        start = depot
    return start


def _types_between(
    instance: Instance, route: Route, start: int | None, end: int | None, number: int
) -> set[str | None]:
    """A type with no start or no end will do for a route that lists a depot there, if no other does."""
    stated = [own for own in instance.fleet.kinds if own.name and own.name == route.vehicle_type]
    kinds = stated or instance.fleet.kinds
    leaving = [own for own in kinds if start in (None, own.start)] or [own for own in kinds if own.start is None]
    fitting = [own for own in leaving if end is None or own.end in (end, ANY_DEPOT)]
    fitting = fitting or [own for own in leaving if own.end is None]
    if not fitting:
        ends = ((word, node) for word, node in (("starts", start), ("ends", end)) if node is not None)
        way = " and ".join(f"{word} at {instance.names.label(node)}" for word, node in ends)
        which = f" of its type {route.vehicle_type!r}" * bool(stated)
        raise InputError(f"route {number} {way}, and no vehicle{which} does")
    return {own.name for own in fitting}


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
