"""An `lfvrptw` instance as its kernels see it. Small vehicles are bikes here, and large ones trucks."""

from typing import NamedTuple

import numpy as np

from routebound.instances.problems.lfvrptw.instance import Lfvrptw
from routebound.instances.values.numbers import Flags, Floats, Floats2D, Ints, Ints2D
from routebound.kernels.neighbours import least_first

BIKE, TRUCK = range(2)
VEHICLES = "small", "large"
PACE, PER_DISTANCE, WAGE, FIXED, CAPACITY, LIMIT, RATE = range(7)  # RATE: fuel and wage for a unit of distance
NEAR_PLACES = 2
_SLACK = 1e-7  # well within the checker's tolerance, which the timetable's LP needs too


class World(NamedTuple):
    distances: Floats2D
    classes: Floats2D  # [class, column]
    fleet: int  # of both classes
    demand: Floats
    service: Floats
    opens: Floats
    closes: Floats
    parking: Flags
    places: Ints2D  # [node, rank]: the nearest customers with parking, or 0
    handling: float
    depot_reloads: bool
    transfers: bool
    customers: int  # later nodes are only places to meet
    first_pin: int  # from here on, customers stand for transfers that a truck has promised


def world_of(instance: Lfvrptw) -> World:
    nodes, parking, distances = len(instance.nodes), np.array(instance.parking), instance.distances.copy()
    classes = [
        (
            1 / c.speed,
            c.distance_cost,
            c.time_cost,
            c.fixed_cost,
            c.capacity + _SLACK,
            nodes if c.vehicles is None else c.vehicles,
        )
        for c in instance.classes.values()
    ]
    table = np.array([(*row, row[PER_DISTANCE] + row[WAGE] * row[PACE]) for row in classes], float)
    opens, closes = np.array([node.window for node in instance.nodes], float).T.copy()
    return World(
        distances=distances,
        classes=table,
        fleet=instance.fleet.vehicles or 2 * nodes,
        demand=instance.demand.copy(),
        service=instance.service.copy(),
        opens=opens,
        closes=closes + _SLACK,
        parking=parking,
        places=nearest_places(distances, parking),
        handling=float(instance.handling),
        depot_reloads=instance.reloads != "none",
        transfers=instance.has_transfers,
        customers=nodes - 1,
        first_pin=nodes,
    )


def nearest_places(distances: Floats, parking: Flags) -> Ints:
    places = np.zeros((len(parking), NEAR_PLACES), np.int64)
    nearest = least_first(distances, NEAR_PLACES, np.flatnonzero(parking))
    places[:, : nearest.shape[1]] = nearest
    return places
