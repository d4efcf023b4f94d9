"""Putting a route to the `accept` that an instance carries during a call."""

from collections.abc import Callable
from dataclasses import replace

from routebound.instances.core.acceptance import Answer
from routebound.instances.core.checked_routes import outline_of, with_distance
from routebound.instances.core.instance import Instance
from routebound.instances.core.plan import Route
from routebound.instances.core.route_choices import replay_best


def as_accept_sees(instance: Instance, route: Route) -> Route:
    """A route that keeps every other rule, with all its fields as they are in the user's own instance."""
    original: Instance = instance.accept.instance if instance.accept else instance
    driven = route if route.stops else replay_best(original.by_type[original.kind_of(route)], route)[0]
    outline = outline_of(instance, route.customers, route.vehicle_type)
    return with_distance(original, replace(driven, stops=route.stops, **outline))


def ask_accept(instance: Instance, route: Route, loaded: Callable[[Route], Route] = lambda route: route) -> Answer:
    """What `accept` says of a route that keeps every other rule. `loaded` gives the route its floor plan."""
    assert instance.accept
    outline = outline_of(instance, route.customers, route.vehicle_type) | {"stops": route.stops}
    return instance.accept.ask(outline, lambda: as_accept_sees(instance, loaded(route)))
