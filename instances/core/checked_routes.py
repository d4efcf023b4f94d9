"""What follows from a route that has been driven: its further fields, and its visits."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any, Protocol, runtime_checkable

from routebound.instances.core.instance import Instance
from routebound.instances.core.plan import Route, Visit


def outline_of(instance: Instance, customers: tuple[int, ...], vehicle_type: str | None) -> dict[str, Any]:
    """The fields of a checked route that its stops and its type settle."""
    names = instance.names
    return {
        "customers": customers,
        "vehicle_type": vehicle_type,
        "demand": math.fsum(instance.nodes[customer].demand for customer in customers),
        "names": tuple(map(names.name_of, customers)) if names.are_given else None,
    }


def has_lengths(instance: Instance) -> bool:
    """False if the instance was read with travel times alone, which then stand in for its distances."""
    return instance.reading is None or instance.reading.distances != "the travel times"


def with_distance(instance: Instance, route: Route) -> Route:
    """A driven route with its `distance`. The route must name its vehicle type if the fleet has several."""
    if not has_lengths(instance):
        return route
    return replace(route, distance=float(f"{instance.length_of(route):.14g}"))


@runtime_checkable
class HasOtherVisits(Protocol):
    """A problem whose vehicles stop for more than to serve customers."""

    def visits_between(self, route: Route) -> Iterator[Visit]:
        """A checked route's visits, without the depots at its ends."""


def visits_of(instance: Instance, route: Route) -> list[Visit]:
    """A checked route's visits: from its start, or its first customer if it has none; and to its end, if it has one."""
    visits = [Visit("leave", instance.legs_of(route)[0][0], None, None, route.departure)]
    if isinstance(instance, HasOtherVisits):
        visits += instance.visits_between(route)
    else:
        for customer, arrival, start in zip(route.customers, route.arrivals or (), route.starts or (), strict=True):
            visits.append(Visit("serve", customer, arrival, start, start + float(instance.service[customer])))
    if (end := instance.end_of(route)) is not None:
        visits.append(Visit("return", end, route.return_time, None, None))
    return visits
