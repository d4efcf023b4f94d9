"""For lists and reports: what a checked route has on board, and which stops belong to shipments."""

from typing import NamedTuple

from routebound.instances.core.instance import Instance
from routebound.instances.core.plan import Route
from routebound.instances.core.resources import load_resource, loads_on


class Half(NamedTuple):
    """One of a shipment's two stops."""

    number: int  # of the shipment, counted from 1
    side: str  # "pickup" or "delivery"
    other: int  # the stop at the other side
    amount: float


def halves_of(instance: Instance) -> dict[int, Half]:
    """By customer."""
    halves = {}
    for number, (pickup, delivery, amount) in enumerate(instance.shipments, start=1):
        halves[pickup] = Half(number, "pickup", delivery, amount)
        halves[delivery] = Half(number, "delivery", pickup, amount)
    return halves


def loads_by_trip(instance: Instance, route: Route) -> list[list[float]]:
    """What is on board as each trip leaves, and after each of its stops."""
    load = load_resource(instance.nodes, instance.shipments)
    return [loads_on(load, trip) for trip in route.all_trips]


def loads_after(instance: Instance, route: Route) -> list[float]:
    """What is on board after each of `visits_of` but the return."""
    return [load for trip in loads_by_trip(instance, route) for load in trip]
