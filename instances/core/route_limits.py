"""For the checker: the rules of a vehicle type, on one route. `instance` has that type alone."""

import math
from collections.abc import Iterator

from routebound.instances.core.instance import Instance
from routebound.instances.core.plan import Route, Violation
from routebound.instances.core.resources import check_resources, travel_of
from routebound.instances.core.shipments import check_shipments
from routebound.instances.values.numbers import TOLERANCE, show


def check_goods(instance: Instance, route: Route) -> Iterator[Violation]:
    """What follows from the customers, their order and the trips, whatever the times."""
    vehicle, trips = instance.vehicle, route.all_trips
    for number, trip in enumerate(trips, start=1):
        demand = math.fsum(instance.nodes[customer].demand for customer in trip)
        if (excess := demand - vehicle.capacity) > TOLERANCE:
            carries = f"carries {show(demand)}" + f" on trip {number}" * bool(trips[1:])
            message = f"{carries}, {show(excess)} over the capacity of {show(vehicle.capacity)}"
            yield Violation("capacity", message, amount=excess)
    if vehicle.max_trips and len(trips) > vehicle.max_trips:
        message = f"makes {len(trips)} trips, and max_trips is {vehicle.max_trips}"
        yield Violation("max_trips", message, amount=len(trips) - vehicle.max_trips)
    yield from check_resources(instance, route, None)
    yield from check_shipments(instance.shipments, route, instance.names.label)
    for customer in route.customers:
        if not (node := instance.nodes[customer]).admits(vehicle):
            message = (
                f"{instance.names.label(customer)} takes only {', '.join(node.vehicle_types or ())}, not {vehicle.name}"
            )
            yield Violation("access", message, customer=customer)


def check_driving(instance: Instance, driven: Route, length: float, departure: float) -> Iterator[Violation]:
    """What follows from how a route is driven. Its duration counts from `departure`."""
    vehicle, end = instance.vehicle, driven.return_time or 0.0
    if instance.resources:
        yield from check_resources(instance, driven, travel_of(instance, driven, length, departure))
    if (late := end - vehicle.shift[1]) > TOLERANCE:
        ends = f"ends at {instance.show_time(end)}, {show(late)} after its shift does"
        yield Violation("shift", f"{ends} at {instance.show_time(vehicle.shift[1])}", amount=late)
