"""For the checker: the rules of a vehicle type, on one route. `instance` has that type alone."""

import math
from collections.abc import Iterator, Sequence

from routebound.instances.core.instance import Instance
from routebound.instances.core.plan import Route, Violation
from routebound.instances.core.resources import check_resources, travel_of
from routebound.instances.values.numbers import TOLERANCE, show


def check_goods(instance: Instance, customers: Sequence[int]) -> Iterator[Violation]:
    """What follows from the customers and their order, whatever the times."""
    vehicle, nodes = instance.vehicle, [instance.nodes[customer] for customer in customers]
    capacity, demand = vehicle.capacity, math.fsum(node.demand for node in nodes)
    if demand > capacity + TOLERANCE:
        message = f"carries {show(demand)}, {show(demand - capacity)} over the capacity of {show(capacity)}"
        yield Violation("capacity", message, amount=demand - capacity)
    yield from check_resources(instance, Route(tuple(customers)), None)
    for customer, node in zip(customers, nodes, strict=True):
        if not node.admits(vehicle):
            message = (
                f"{instance.names.label(customer)} takes only {', '.join(node.vehicle_types or ())}, not {vehicle.name}"
            )
            yield Violation("access", message, customer=customer)


def check_trip(instance: Instance, driven: Route, length: float, departure: float) -> Iterator[Violation]:
    """What follows from how a route is driven. Its duration counts from `departure`."""
    vehicle, end = instance.vehicle, driven.return_time or 0.0
    if instance.resources:
        yield from check_resources(instance, driven, travel_of(instance, driven, length, departure))
    if (late := end - vehicle.shift[1]) > TOLERANCE:
        ends = f"ends at {instance.show_time(end)}, {show(late)} after its shift does"
        yield Violation("shift", f"{ends} at {instance.show_time(vehicle.shift[1])}", amount=late)
