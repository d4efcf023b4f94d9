"""Random `vrptw` instances in which every customer can be served."""

import math
from dataclasses import replace

import numpy as np

from routebound.instances.core.fleet import Fleet, VehicleType
from routebound.instances.core.nodes import Node
from routebound.instances.core.shipments import Shipment
from routebound.instances.problems.random_fleets import with_fleet
from routebound.instances.problems.vrptw.days import generate_day
from routebound.instances.problems.vrptw.instance import Vrptw
from routebound.instances.values.errors import InputError, require_choice, require_whole
from routebound.instances.values.limits import MAX_CUSTOMERS

_CENTRE, _DAY, _SERVICE = 50.0, 480.0, 10.0
_FIXED_COST, _SMALL_CAPACITY, _RELOAD_TIME = 100.0, 80.0, 15.0


def generate(
    seed: int,
    *,
    customers: int = 20,
    types: int | None = None,
    depots: int | None = None,
    style: str = "plain",
    trips: int | None = None,
    shipments: int | None = None,
) -> Vrptw:
    require_choice("style", style, ("plain", "day"))
    if style == "day":
        if trips is not None or shipments is not None:
            raise InputError("a delivery day has no trips and no shipments; those are for the plain style")
        return generate_day(seed, customers, types, depots)
    rng = np.random.default_rng(seed)
    plain = _generate_plain(rng, seed, customers)
    if trips is not None:
        require_whole("trips", trips, 1, MAX_CUSTOMERS)
        plain = replace(plain, fleet=Fleet(capacity=_SMALL_CAPACITY), cost_per_vehicle=_FIXED_COST)
    sizes = 1 if types is None else types, 1 if depots is None else depots
    instance = with_fleet(plain, rng, *sizes, fixed_cost=_FIXED_COST, distance_cost=plain.cost_per_distance)
    if shipments is not None:
        require_whole("shipments", shipments, 0, customers // 2)
        instance = _with_shipments(instance, rng, shipments)
    return instance if trips is None else _with_trips(instance, rng, trips)


def _generate_plain(rng: np.random.Generator, seed: int, customers: int) -> Vrptw:
    nodes = [Node(x=_CENTRE, y=_CENTRE, window=(0.0, _DAY))]
    for _ in range(customers):
        x, y = map(float, rng.integers(0, 101, 2))
        trip = math.ceil(math.hypot(x - _CENTRE, y - _CENTRE))
        window = _window_around(int(rng.integers(trip, int(_DAY - _SERVICE) - trip)), rng)
        nodes.append(Node(x=x, y=y, demand=float(rng.integers(5, 41)), service=_SERVICE, window=window))
    return Vrptw(name=f"vrptw-{customers}-seed{seed}", nodes=tuple(nodes), fleet=Fleet(capacity=200.0))


def _window_around(middle: int, rng: np.random.Generator) -> tuple[float, float]:
    reach = int(rng.integers(15, 61))
    return max(0.0, float(middle - reach)), min(_DAY, float(middle + reach))


def _time_between(one: Node, other: Node) -> int:
    return math.ceil(math.dist((one.x or 0.0, one.y or 0.0), (other.x or 0.0, other.y or 0.0)))


def _with_shipments(instance: Vrptw, rng: np.random.Generator, number: int) -> Vrptw:
    """The first customers become pairs. They get new windows, around the times of a route that serves only them."""
    nodes, shipments = list(instance.nodes), []
    for pickup in range(1, 2 * number, 2):
        first, second = nodes[pickup : pickup + 2]
        between = int(_SERVICE) + _time_between(first, second)
        latest = int(_DAY - _SERVICE) - _time_between(second, nodes[0])
        collected = int(rng.integers(_time_between(nodes[0], first), latest - between))
        delivered = int(rng.integers(collected + between, latest))
        nodes[pickup] = replace(first, demand=0.0, window=_window_around(collected, rng))
        nodes[pickup + 1] = replace(second, demand=0.0, window=_window_around(delivered, rng))
        shipments.append(Shipment(pickup, pickup + 1, first.demand))
    return replace(instance, name=f"{instance.name}-shipments{number}", nodes=tuple(nodes), shipments=tuple(shipments))


def _with_trips(instance: Vrptw, rng: np.random.Generator, trips: int) -> Vrptw:
    """About half of the goods from the depot are released late, but in time for a trip of their own."""
    nodes = list(instance.nodes)
    for number, node in enumerate(nodes):
        if node.demand and rng.random() < 0.5:
            trip = _time_between(nodes[0], node)
            latest = int(min(node.window[1], _DAY - _SERVICE - trip)) - trip
            nodes[number] = replace(node, release=float(rng.integers(latest + 1)))
    types = instance.fleet.types or (VehicleType(),)
    fleet = replace(
        instance.fleet, types=tuple(replace(own, max_trips=trips, reload_time=_RELOAD_TIME) for own in types)
    )
    return replace(instance, name=f"{instance.name}-trips{trips}", nodes=tuple(nodes), fleet=fleet)
