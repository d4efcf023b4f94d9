"""Random delivery days, in minutes and kilometres. The seed settles the kind of business as well as its stops."""

import math
from dataclasses import replace

import numpy as np

from routebound.instances.core.fleet import Fleet, VehicleType
from routebound.instances.core.nodes import Node
from routebound.instances.problems.vrptw.instance import Vrptw
from routebound.instances.values.errors import require_whole
from routebound.instances.values.limits import MAX_CUSTOMERS, MAX_TYPE_LEGS, MAX_TYPES, require_within
from routebound.instances.values.numbers import Floats

_SPEED = 0.4  # as the crow flies
_DEPOT_HOURS = 360.0, 1080.0
_LONGEST_SHIFT = 390.0, 1020.0
_FIRST_OPENING, _LAST_CLOSING = 420, 960  # of the customers' windows
_FARTHEST = 20.0  # from node 0, so that a vehicle on the longest shift can serve any stop alone
_MEDIUM_CAPACITY = 1200
_WINDOW_WIDTHS = (60,), (120,), (120, 180, 240), (240, 300), (60, 120, 240, 420)


def generate_day(seed: int, customers: int, types: int | None, depots: int | None) -> Vrptw:
    """A plan exists, since the first type stands at node 0, has no limit on its number, and can serve any one stop."""
    rng = np.random.default_rng([seed, customers])
    drawn_types, drawn_depots = int(rng.integers(1, 7)), int(rng.choice([1, 1, 2, 2, 3]))
    types = drawn_types if types is None else types
    depots = min(drawn_depots, types) if depots is None else depots
    require_whole("types", types, 1, MAX_TYPES)
    require_whole("depots", depots, 1, MAX_TYPES)
    require_within(customers + depots - 1, MAX_CUSTOMERS, "customers and further depots")
    kinds, node_count = max(types, depots), customers + depots
    require_within(kinds, MAX_TYPE_LEGS // node_count**2, f"vehicle types for {node_count:,} nodes")

    radius = rng.uniform(0.3, 1.0) * _FARTHEST
    stops = _stops(rng, _places(rng, customers, radius))
    depot_places = np.round(rng.uniform(-0.6, 0.6, (depots - 1, 2)) * radius, 2).tolist()
    further_depots = [Node(x=x, y=y, window=_DEPOT_HOURS, depot=True) for x, y in depot_places]
    nodes = Node(x=0.0, y=0.0, window=_DEPOT_HOURS), *stops, *further_depots
    homes = [0, *range(customers + 1, node_count)]
    vehicle_types = _vehicle_types(rng, stops, [homes[kind % depots] for kind in range(kinds)])
    fleet = Fleet(None, max(vehicle.capacity for vehicle in vehicle_types), vehicle_types)
    return Vrptw(name=f"day-{customers}-seed{seed}", nodes=nodes, fleet=fleet, speed=_SPEED, clock=0.0)


def _places(rng: np.random.Generator, customers: int, radius: float) -> Floats:
    """Some stops stand in towns, and the others anywhere. Node 0 is at the origin, and need not be in the middle."""
    towns = rng.uniform(-0.7, 0.7, (int(rng.integers(2, 7)), 2))
    in_towns = towns[rng.integers(len(towns), size=customers)] + rng.normal(0, 0.12, (customers, 2))
    is_in_town = rng.random((customers, 1)) < rng.choice([0.0, 0.5, 0.9])
    places = radius * (np.where(is_in_town, in_towns, rng.uniform(-1, 1, (customers, 2))) + rng.uniform(-0.4, 0.4, 2))
    distances = np.hypot(*places.T)[:, None]
    drawn_in: Floats = np.round(places * _FARTHEST / np.maximum(distances, _FARTHEST), 2)
    return drawn_in


def _stops(rng: np.random.Generator, places: Floats) -> list[Node]:
    stops_to_fill = math.exp(rng.uniform(math.log(5), math.log(40)))  # a vehicle of the medium size
    service = rng.choice([4.0, 8.0, 12.0, 20.0])
    window_share, optional_share = rng.choice([0.0, 0.15, 0.4, 0.7, 0.7, 1.0]), rng.choice([0.0, 0.0, 0.08, 0.2])
    widths = _WINDOW_WIDTHS[rng.integers(len(_WINDOW_WIDTHS))]
    stops = []
    for x, y in places.tolist():
        demand = min(math.ceil(rng.gamma(2, 0.5) * _MEDIUM_CAPACITY / stops_to_fill), _MEDIUM_CAPACITY // 2)
        stop = Node(x=x, y=y, demand=float(demand), service=float(service * rng.choice([0.5, 1.0, 1.5])))
        if rng.random() < window_share:
            width = float(rng.choice(widths))
            opens = _FIRST_OPENING + 30.0 * int(rng.integers((_LAST_CLOSING - _FIRST_OPENING - int(width)) // 30 + 1))
            stop = replace(stop, window=(opens, opens + width))
        if rng.random() < optional_share:
            stop = replace(stop, prize=float(rng.choice([2, 5, 10, 25])))
        stops.append(stop)
    return stops


def _vehicle_types(rng: np.random.Generator, stops: list[Node], homes: list[int]) -> tuple[VehicleType, ...]:
    """A type for each home. Larger vehicles cost more, but less than in proportion."""
    fixed_cost, wage = rng.choice([0.0, 30.0, 90.0, 90.0, 200.0]), rng.choice([0.0, 0.0, 0.2, 0.45])
    limits_duration = rng.random() < 0.7
    demand = sum(stop.demand for stop in stops)
    vehicle_types = []
    for kind, home in enumerate(homes):
        size = math.exp(rng.uniform(math.log(0.5), math.log(2.6)))
        capacity = 50.0 * round(size * _MEDIUM_CAPACITY / 50)
        leaves = float(rng.choice([390, 420, 480]))
        vehicles_for_all = max(demand / capacity, len(stops) / 20)
        vehicle = VehicleType(
            name=f"type{kind + 1}",
            vehicles=math.ceil(rng.uniform(0.3, 1.0) * vehicles_for_all),
            capacity=capacity,
            fixed_cost=float(round(fixed_cost * size**0.6 * rng.uniform(0.85, 1.15))),
            distance_cost=round(0.5 * size**0.5 * rng.uniform(0.85, 1.15), 2),
            time_cost=float(wage) or None,
            start=home,
            end=home,
            shift=(leaves, leaves + float(rng.choice([480, 540, 600]))),
            max_duration=float(rng.choice([360, 420, 480])) if limits_duration else math.inf,
        )
        vehicle_types.append(vehicle)
    return replace(vehicle_types[0], vehicles=None, shift=_LONGEST_SHIFT), *vehicle_types[1:]
