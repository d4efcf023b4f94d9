"""An `lfvrptw` instance as its kernels see it. Small vehicles are bikes here, and large ones trucks."""

from typing import NamedTuple

import numpy as np

from routebound.instances.problems.lfvrptw.instance import Lfvrptw
from routebound.instances.values.numbers import Flags, Floats, Floats2D, Ints, Ints2D
from routebound.kernels.neighbours import least_first

BIKE, TRUCK = range(2)  # the vehicle classes
VEHICLES = "small", "large"  # their names in a plan

# The columns of `World.classes`.
PACE = 0  # the time for a unit of distance
PER_DISTANCE = 1  # the cost of a unit of distance
WAGE = 2  # the cost of a unit of time
FIXED = 3  # the cost of using a vehicle
CAPACITY = 4
LIMIT = 5  # on the number of vehicles
RATE = 6  # the cost of a unit of distance, with the wage for driving it

NEAR_PLACES = 2  # the places to meet that are tried around each node
SLACK = 1e-7  # added to limits: well within the checker's tolerance, which the timetable's LP needs too


class World(NamedTuple):
    """The instance's data. Its arrays are by node."""

    distances: Floats2D
    classes: Floats2D  # [class, column]
    fleet: int  # the most vehicles of both classes together
    demand: Floats
    service: Floats
    opens: Floats
    closes: Floats
    parking: Flags  # whether a truck may stop there
    places: Ints2D  # [node, rank]: the nearest customers with parking, or 0
    handling: float  # the time to reload a unit
    depot_reloads: bool  # whether bikes may reload at the depot
    transfers: bool  # and from a truck
    customers: int  # later nodes are only places to meet
    first_pin: int  # from here on, customers stand for transfers that a truck has promised: see focus.py


def world_of(instance: Lfvrptw) -> World:
    nodes = len(instance.nodes)
    parking = np.array(instance.parking)
    distances = instance.distances.copy()
    classes = np.zeros((len(VEHICLES), RATE + 1))
    for row, vehicle_class in zip(classes, instance.classes.values(), strict=True):
        row[PACE] = 1 / vehicle_class.speed
        row[PER_DISTANCE] = vehicle_class.distance_cost
        row[WAGE] = vehicle_class.time_cost
        row[FIXED] = vehicle_class.fixed_cost
        row[CAPACITY] = vehicle_class.capacity + SLACK
        row[LIMIT] = nodes if vehicle_class.vehicles is None else vehicle_class.vehicles
        row[RATE] = row[PER_DISTANCE] + row[WAGE] * row[PACE]
    opens, closes = np.array([node.window for node in instance.nodes], float).T.copy()
    return World(
        distances=distances,
        classes=classes,
        fleet=instance.fleet.vehicles or 2 * nodes,
        demand=instance.demand.copy(),
        service=instance.service.copy(),
        opens=opens,
        closes=closes + SLACK,
        parking=parking,
        places=nearest_places(distances, parking),
        handling=float(instance.handling),
        depot_reloads=instance.reloads != "none",
        transfers=instance.has_transfers,
        customers=nodes - 1,
        first_pin=nodes,
    )


def nearest_places(distances: Floats, parking: Flags) -> Ints:
    """[node, rank]: the nearest nodes with parking, or 0 if there are too few."""
    places = np.zeros((len(parking), NEAR_PLACES), np.int64)
    nearest = least_first(distances, NEAR_PLACES, np.flatnonzero(parking))
    places[:, : nearest.shape[1]] = nearest
    return places
