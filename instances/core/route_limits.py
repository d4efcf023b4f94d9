"""For the checker: the rules of a vehicle type, on one route. `instance` has that type alone."""

import math
from collections.abc import Iterator, Sequence
from itertools import accumulate

from routebound.instances.core.instance import Instance
from routebound.instances.core.plan import Violation
from routebound.instances.values.numbers import TOLERANCE, show


def check_goods(instance: Instance, customers: Sequence[int]) -> Iterator[Violation]:
    """What follows from the customers and their order, whatever the times."""
    vehicle, nodes = instance.vehicle, [instance.nodes[customer] for customer in customers]
    capacity, demand = vehicle.capacity, math.fsum(node.demand for node in nodes)
    if demand > capacity + TOLERANCE:
        message = f"carries {show(demand)}, {show(demand - capacity)} over the capacity of {show(capacity)}"
        yield Violation("capacity", message, amount=demand - capacity)
    loads = [*accumulate((node.pickup - node.demand for node in nodes), initial=demand)]
    if (peak := max(loads)) > max(demand, capacity) + TOLERANCE:
        customer = customers[loads.index(peak) - 1]
        over = f"{show(peak - capacity)} over the capacity of {show(capacity)}"
        message = f"carries {show(peak)} after the pickup at {instance.label(customer)}, {over}"
        yield Violation("pickup", message, customer=customer, amount=peak - capacity)
    yield from _over("volume", "carries a volume of", math.fsum(node.volume for node in nodes), vehicle.volume)
    yield from _over("max_stops", "makes a number of stops of", len(nodes), vehicle.max_stops or math.inf)
    for customer, node in zip(customers, nodes, strict=True):
        if not node.admits(vehicle):
            message = f"{instance.label(customer)} takes only {', '.join(node.vehicle_types or ())}, not {vehicle.name}"
            yield Violation("access", message, customer=customer)


def check_trip(instance: Instance, length: float, departure: float, end: float) -> Iterator[Violation]:
    vehicle = instance.vehicle
    yield from _over("max_distance", "covers a distance of", length, vehicle.max_distance)
    yield from _over("max_duration", "has a duration of", end - departure, vehicle.max_duration)
    if (late := end - vehicle.shift[1]) > TOLERANCE:
        ends = f"ends at {instance.show_time(end)}, {show(late)} after its shift does"
        yield Violation("shift", f"{ends} at {instance.show_time(vehicle.shift[1])}", amount=late)


def _over(kind: str, has: str, amount: float, limit: float) -> Iterator[Violation]:
    if amount > limit + TOLERANCE:
        message = f"{has} {show(amount)}, {show(amount - limit)} over the {kind} of {show(limit)}"
        yield Violation(kind, message, amount=amount - limit)
