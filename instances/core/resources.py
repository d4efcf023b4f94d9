"""Resources: amounts that a route uses, and that a vehicle type may limit. How they are declared, and checked.

An instance may declare any number. The limits with keys of their own, such as `max_distance`, are resources too.
Searches and models read the same declarations, and follow them with code of their own.
"""

import math
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from enum import Enum
from itertools import accumulate
from typing import Any, NamedTuple, Protocol, Self, TypeVar

import numpy as np

from routebound.instances.core.fleet import Fleet, VehicleType
from routebound.instances.core.names import Names
from routebound.instances.core.nodes import Node
from routebound.instances.core.plan import Route, Violation
from routebound.instances.core.shipments import Shipment
from routebound.instances.values.numbers import TOLERANCE, Floats, frozen, plain, show, times


class Extension(Enum):
    """How the use of a resource follows from a route."""

    SUM = "sum"  # of what its stops and its legs use
    PEAK = "peak"  # the heaviest load, with all deliveries on board from the start and all pickups until the end
    DURATION = "duration"  # from the departure to the end of the route


class Wording(NamedTuple):
    """How messages and reports speak of a resource."""

    noun: str  # as in "volume 12 of 20"
    amount: str  # as in "a volume of 12"
    verb: str  # what a route does with that amount
    limit: str  # as in "longest distance 200"


BUILT_IN = {
    "pickup": Wording("heaviest load", "pickup", "carries", "capacity"),
    "volume": Wording("volume", "volume", "carries", "volume"),
    "max_duration": Wording("duration", "duration", "has", "longest duration"),
    "max_distance": Wording("distance", "distance", "covers", "longest distance"),
    "max_stops": Wording("stops", "number of stops", "makes", "most stops"),
}
RESERVED_NAMES = tuple(BUILT_IN)


@dataclass(frozen=True, eq=False)
class Declaration:
    """An entry of an instance's `resources`. What the stops use stands in the nodes, and the limits in the fleet."""

    name: str
    per_distance: float = 0.0
    per_driving_time: float = 0.0
    legs: Floats | None = None
    per_trip: bool = False

    def part(self, kept: list[int]) -> "Declaration":
        return self if self.legs is None else replace(self, legs=frozen(self.legs[np.ix_(kept, kept)]))

    def to_dict(self) -> dict[str, Any]:
        entry: dict[str, Any] = {"name": self.name}
        rates = {"per_distance": self.per_distance, "per_driving_time": self.per_driving_time}
        entry |= {key: plain(rate) for key, rate in rates.items() if rate}
        if self.per_trip:
            entry["per_trip"] = True
        if self.legs is not None:
            entry["legs"] = [[plain(use) for use in row] for row in self.legs.tolist()]
        return entry


@dataclass(frozen=True, eq=False)
class Resource:
    """What stops and legs use of one resource. Its limit is a vehicle type's `limit_on(name)`.

    A leg uses `per_distance` x its length + `per_driving_time` x its travel time + its entry in `legs`.
    """

    name: str
    extension: Extension
    by_stop: Floats  # by node, with 0 at depots. For a PEAK, the demand
    picked_up: Floats | None = None  # by node, for a PEAK
    per_distance: float = 0.0
    per_driving_time: float = 0.0
    legs: Floats | None = None  # [i, j], by the nodes' real numbers: before `as_driven`
    per_trip: bool = False  # whether the total starts again at a reload
    shipped: Floats | None = (
        None  # by node, for a PEAK: a shipment's amount at its pickup, and minus that at its delivery
    )

    def limit_on_route(self, vehicle: VehicleType) -> float:
        """The most that all the trips of a route can use together."""
        limit = vehicle.limit_on(self.name)
        return vehicle.over_all_trips(limit) if self.per_trip else limit

    @property
    def is_declared(self) -> bool:
        return self.name not in BUILT_IN

    @property
    def wording(self) -> Wording:
        return BUILT_IN.get(self.name) or Wording(self.name, f"use of {self.name}", "has", self.name)

    @property
    def is_used_on_legs(self) -> bool:
        """False if the stops and their order settle the use, however the route is driven."""
        has_leg_uses = self.per_distance > 0 or self.per_driving_time > 0 or self.legs is not None
        return has_leg_uses or self.extension is Extension.DURATION

    @property
    def additive_amounts(self) -> Floats:
        """By node, amounts whose sum over a route's stops is at most what the route uses."""
        return self.by_stop if self.picked_up is None else self.picked_up


class Travel(NamedTuple):
    """The totals of a driven route."""

    length: float
    driving_time: float
    duration: float


class HasResources(Protocol):
    """What this module needs of an `Instance`."""

    @property
    def resources(self) -> tuple[Resource, ...]: ...
    @property
    def fleet(self) -> Fleet: ...
    @property
    def vehicle(self) -> VehicleType: ...
    @property
    def by_type(self) -> tuple[Self, ...]: ...
    @property
    def names(self) -> Names: ...
    @property
    def service(self) -> Floats: ...
    @property
    def distances(self) -> Floats: ...
    @property
    def durations(self) -> Floats: ...
    @property
    def leg_lengths(self) -> Floats: ...
    @property
    def least_travel_times(self) -> Floats | None: ...
    def with_fleet(self, fleet: Fleet) -> Self: ...
    def as_driven(self, matrix: Floats) -> Floats: ...
    def kind_of(self, route: Route) -> int: ...
    def legs_of(self, route: Route) -> list[tuple[int, int]]: ...
    def length_of(self, route: Route) -> float: ...
    def driving_time_of(self, route: Route) -> float: ...


AnyInstance = TypeVar("AnyInstance", bound=HasResources)


def load_resource(nodes: Sequence[Node], shipments: Sequence[Shipment]) -> Resource:
    """What is on board. Its limit is the capacity."""
    demand, pickups = (frozen(np.array([getattr(node, key) for node in nodes], float)) for key in ("demand", "pickup"))
    shipped = np.zeros(len(nodes))
    for pickup, delivery, amount in shipments:
        shipped[pickup], shipped[delivery] = amount, -amount
    return Resource(
        "pickup", Extension.PEAK, demand, pickups, per_trip=True, shipped=shipped if shipped.any() else None
    )


def resources_of(
    nodes: Sequence[Node], fleet: Fleet, declared: Sequence[Declaration], shipments: Sequence[Shipment]
) -> tuple[Resource, ...]:
    """The built-in resources that some route uses and some type limits, and then all the declared ones."""

    def by_node(amounts: Sequence[float]) -> Floats:
        return frozen(np.array(amounts, float))

    nothing = by_node([0.0] * len(nodes))
    stops = by_node([0.0, *(0.0 if node.depot else 1.0 for node in nodes[1:])])
    built_in = (
        load_resource(nodes, shipments),
        Resource("volume", Extension.SUM, by_node([node.volume for node in nodes]), per_trip=True),
        Resource("max_duration", Extension.DURATION, nothing),
        Resource("max_distance", Extension.SUM, nothing, per_distance=1.0),
        Resource("max_stops", Extension.SUM, stops),
    )
    resources = []
    for resource in built_in:
        is_used = resource.is_used_on_legs or resource.additive_amounts.any() or resource.shipped is not None
        if is_used and any(vehicle.limit_on(resource.name) < math.inf for vehicle in fleet.kinds):
            resources.append(resource)
    uses = [dict(node.uses) for node in nodes] if declared else []
    for each in declared:
        by_stop = by_node([use.get(each.name, 0.0) for use in uses])
        rates = each.per_distance, each.per_driving_time
        resources.append(Resource(each.name, Extension.SUM, by_stop, None, *rates, each.legs, each.per_trip))
    return tuple(resources)


def limited_resources(instance: HasResources) -> list[tuple[Resource, float]]:
    """The resources that an instance's only vehicle type limits, each with its limit."""
    limits = ((resource, instance.vehicle.limit_on(resource.name)) for resource in instance.resources)
    return [(resource, limit) for resource, limit in limits if limit < math.inf]


def without_limits(instance: AnyInstance, names: Collection[str]) -> AnyInstance:
    """An instance with one vehicle type, relaxed by dropping the limits on these resources."""
    if "pickup" in names:
        raise ValueError("the limit on pickups is the capacity, which cannot be dropped")
    types = tuple(vehicle.without_limits(names) for vehicle in instance.fleet.types)
    return instance.with_fleet(replace(instance.fleet, types=types))


def least_uses(instance: HasResources, resource: Resource) -> tuple[Floats, Floats]:
    """For the only vehicle type, the least that each leg [i, j] and each stop adds to the use of a resource.

    A leg with no road may use an infinite amount.
    """
    trips = instance.least_travel_times
    assert trips is not None
    if resource.extension is Extension.DURATION:
        return trips, instance.service
    vehicle, stated = instance.vehicle, None if resource.legs is None else instance.as_driven(resource.legs)
    if vehicle.max_trips != 1:  # a leg may go by way of the depot, and the reload there is no driving
        trips = np.maximum(trips - vehicle.reload_time, 0.0)
        if resource.legs is not None and stated is not None:
            stated = np.minimum(stated, resource.legs[:, vehicle.start, None] + stated[0])
    legs = times(resource.per_distance, instance.leg_lengths) + times(resource.per_driving_time, trips)
    if stated is not None:
        legs += stated
    return legs, resource.additive_amounts


def usage_of(instance: HasResources, route: Route) -> dict[str, float]:
    """By name, what a checked route uses of each of the instance's resources."""
    if not instance.resources:
        return {}
    view = instance.by_type[instance.kind_of(route)]
    travel = travel_of(view, route, view.length_of(route), route.departure or 0.0)
    return {resource.name: use_of(view, resource, route, travel) for resource in instance.resources}


def travel_of(instance: HasResources, route: Route, length: float, departure: float) -> Travel:
    """The totals of a route that the only vehicle type has driven. The driving time is 0 unless a resource needs it."""
    needs_driving_time = any(resource.per_driving_time for resource in instance.resources)
    driving_time = instance.driving_time_of(route) if needs_driving_time else 0.0
    return Travel(length, driving_time, (route.return_time or 0.0) - departure)


def use_of(instance: HasResources, resource: Resource, route: Route, travel: Travel) -> float:
    """What a route of the only vehicle type uses of one resource; or if it is `per_trip`, the most on any trip."""
    if resource.extension is Extension.DURATION:
        return travel.duration
    if resource.extension is Extension.PEAK:
        return max(max(loads_on(resource, trip)) for trip in route.all_trips)
    legs = instance.legs_of(route) if resource.is_used_on_legs else []
    if not (resource.per_trip and route.all_trips[1:]):
        return use_on_legs(resource, route.customers, legs, travel)
    uses = []
    for trip in route.all_trips:  # only `vrptw` has trips, and there the legs settle lengths and driving times
        own, legs = legs[: len(trip) + 1], legs[len(trip) + 1 :]
        length, time = (
            math.fsum(np.nan_to_num([by[leg] for leg in own], posinf=0.0))
            for by in (instance.distances, instance.durations)
        )
        uses.append(use_on_legs(resource, trip, own, Travel(length, time, 0.0)))
    return max(uses)


def use_on_legs(resource: Resource, customers: Sequence[int], legs: list[tuple[int, int]], travel: Travel) -> float:
    """What these customers and legs use of a SUM."""
    uses = resource.by_stop[list(customers)].tolist()
    uses += resource.per_distance * travel.length, resource.per_driving_time * travel.driving_time
    if resource.legs is not None:
        uses += (resource.legs[leg] for leg in legs)
    return math.fsum(uses)


def loads_on(resource: Resource, customers: Sequence[int]) -> list[float]:
    """For a PEAK: what is on board as a trip leaves, and after each of its stops."""
    delivered = resource.by_stop[list(customers)]
    changes = resource.additive_amounts[list(customers)] - delivered
    if resource.shipped is not None:
        changes += resource.shipped[list(customers)]
    return list(accumulate(changes.tolist(), initial=math.fsum(delivered)))


def check_resources(instance: HasResources, route: Route, travel: Travel | None) -> Iterator[Violation]:
    """The limits of the only vehicle type that a route breaks.

    With `travel`, the resources that are used on legs are checked, and without it all the others.
    """
    for resource, limit in limited_resources(instance):
        if resource.is_used_on_legs != (travel is not None):
            continue
        use = use_of(instance, resource, route, travel or Travel(0.0, 0.0, 0.0))
        if use <= limit + TOLERANCE:
            continue
        over = f"{show(use - limit)} over the"
        if resource.extension is Extension.PEAK:
            trip = max(route.all_trips, key=lambda each: max(loads_on(resource, each)))
            loads = loads_on(resource, trip)
            if use > loads[0] + TOLERANCE:  # otherwise the deliveries are at fault, which is reported elsewhere
                customer = trip[loads.index(use) - 1]
                after = f"carries {show(use)} after the pickup at {instance.names.label(customer)}"
                message = f"{after}, {over} capacity of {show(limit)}"
                yield Violation(resource.name, message, customer=customer, amount=use - limit)
        elif resource.is_declared:
            message = f"uses {show(use)} of {resource.name}, {over} limit of {show(limit)}"
            yield Violation("resource", message, amount=use - limit)
        else:
            has = f"{resource.wording.verb} a {resource.wording.amount} of {show(use)}"
            yield Violation(resource.name, f"{has}, {over} {resource.name} of {show(limit)}", amount=use - limit)
