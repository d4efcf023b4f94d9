"""Bounds that follow from an instance at a glance."""

import math
from typing import Protocol, runtime_checkable

import numpy as np

from routebound.instances.core.instance import Instance, Measure
from routebound.instances.core.windows import there_and_back
from routebound.instances.values.matrices import blocks
from routebound.instances.values.numbers import TOLERANCE, Flags, Floats, grid_of


def fewest_vehicles(instance: Instance) -> int:
    """A lower bound on the number of routes."""
    fewest = max(instance.min_vehicles, *(fewest_bins(measure, instance.required) for measure in instance.measures))
    if instance.is_mixed:  # the largest may be few
        sizes = [view.fleet.route_capacity + TOLERANCE for view in instance.by_type for _ in range(view.max_vehicles)]
        demand = float(instance.demand[instance.required].sum()) * (1 - 1e-12)
        fewest = max(fewest, int(np.sum(np.cumsum([0.0, *sorted(sizes, reverse=True)]) < demand)))
    return fewest


def fewest_by_hours(instance: Instance) -> int:
    """A lower bound on the number of routes: their working days must hold all service and the least travel."""
    views = [view for view in instance.by_type if view.max_vehicles]
    days = (min(view.hours.last_return - view.hours.first_departure, view.vehicle.max_duration) for view in views)
    longest_day = max(days, default=math.inf) + 2 * TOLERANCE
    if not 0 < longest_day < math.inf:
        return 0
    travel_times = [view.least_travel_times for view in views if view.least_travel_times is not None]
    if len(travel_times) < len(views):
        return 0
    loops = np.where(np.eye(len(instance.nodes), dtype=bool), np.inf, 0.0)
    quickest_in = np.min([(own + loops).min(axis=0) for own in travel_times], axis=0)
    work = float((quickest_in + instance.service)[instance.required].sum())
    return math.ceil(work / longest_day * (1 - 1e-12)) if work < math.inf else 0


def least_peak(instance: Instance) -> float:
    """A lower bound on the heaviest load."""
    demand, vehicles = np.sort(instance.demand * instance.required)[::-1], max(1, instance.max_vehicles)
    if instance.has_trips:  # each trip has a load of its own
        vehicles = max(
            1, min(len(demand), vehicles * max(own.max_trips or len(demand) for own in instance.fleet.kinds))
        )
    peak = max(demand[0], demand.sum() / vehicles)
    for share in range(1, (len(demand) - 1) // vehicles + 1):
        # Of the share x vehicles + 1 largest demands, some vehicle has share + 1.
        peak = max(peak, demand[share * vehicles - share : share * vehicles + 1].sum())
    return float(_steps_up_to(peak, step) * step if (step := grid_of(demand)) else peak)


def capacity_below(instance: Instance, load: float) -> float:
    """The largest capacity that rules out a load, and every heavier one."""
    if step := grid_of(instance.demand):
        return (_steps_up_to(load, step) - 1) * step
    return load - 1e-13 * abs(load) - TOLERANCE * (1 + 1e-6)


def _steps_up_to(load: float, step: float) -> int:
    return math.ceil(load / step * (1 - 1e-13) - 1e-6)


def fewest_bins(measure: Measure, required: Flags) -> int:
    """Martello and Toth's second bin-packing bound."""
    demand, capacity = measure.amounts[required], measure.limit
    fewest = min(1, len(demand))
    if capacity == math.inf:
        return fewest
    room, small = np.sort(capacity - demand[demand > capacity / 2]), np.sort(demand[demand <= capacity / 2])
    least = np.append(0.0, small)
    goods, space = (np.append(np.cumsum(each[::-1])[::-1], 0.0)[each.searchsorted(least)] for each in (small, room))
    left_over = (goods - space).max() - 1e-12 * (demand.sum() + capacity)  # more than those sums can be off
    return max(fewest, len(room) + max(0, math.ceil(left_over / capacity)))


def longest_route(instance: Instance) -> int:
    """The most customers that one vehicle can carry."""
    measures = instance.measures
    return min(int(np.sum(np.cumsum(np.sort(amounts[1:])) <= limit + TOLERANCE)) for _, amounts, limit in measures)


def barred_nodes(instance: Instance) -> Flags:
    """By node but 0, whether the only vehicle type may not stop there."""
    vehicle = instance.vehicle
    has_no_vehicles = instance.fleet.most(vehicle) == 0
    return np.array(
        [False, *(has_no_vehicles or node.depot or not node.admits(vehicle) for node in instance.nodes[1:])]
    )


@runtime_checkable
class HasOverhead(Protocol):
    """A problem whose plans cost more than their legs do."""

    def overhead_bound(self) -> float: ...


def least_overhead(instance: Instance) -> float:
    """A lower bound on what a plan costs beyond its legs."""
    return instance.overhead_bound() if isinstance(instance, HasOverhead) else 0.0


def drop_impossible_legs(instance: Instance, costs: Floats) -> Floats:
    """Rule out, in place, loops, the stops that are barred, and the legs whose two ends overload a vehicle."""
    barred = barred_nodes(instance)
    costs[barred] = costs[:, barred] = np.inf
    for _, amounts, limit in instance.measures:
        for node in np.flatnonzero(amounts > (limit - amounts).min()):
            costs[node, amounts[node] > limit - amounts] = np.inf
    np.fill_diagonal(costs, np.inf)
    return costs


def degree_bound(instance: Instance) -> float:
    """A lower bound on any plan's cost, from the fact that each stop is entered once and left once."""
    if not instance.customers:
        return 0.0
    costs, vehicles = instance.least_leg_costs, fewest_vehicles(instance)
    return max(_degree_bound(way, instance.skip_costs, vehicles) for way in (costs, costs.T))


def radial_bound(instance: Instance) -> float:
    """A lower bound on any plan's cost: each customer pays its share of a full vehicle's trip there and back."""
    _, amounts, limit = max(instance.measures, key=lambda measure: measure.loads)
    if limit == math.inf:
        return 0.0
    trips = np.add(*there_and_back(instance.least_leg_costs, np.zeros(len(instance.nodes))))
    loaded = (amounts > 0) & instance.required
    bound = float(np.sum(trips[loaded] * amounts[loaded]) / limit)
    return bound if bound < math.inf else 0.0


def _degree_bound(costs: Floats, skip_costs: Floats, vehicles: int) -> float:
    entering = np.minimum(costs.min(axis=0), skip_costs)
    entering[0] = 0.0
    if not np.isfinite(entering).all():
        return 0.0
    leaving = np.full(len(costs), np.inf)
    for part in blocks(*costs.shape):  # in the order in which they lie in memory
        rows, columns = (part, slice(None)) if costs.flags.c_contiguous else (slice(None), part)
        np.minimum(leaving[rows], (costs[rows, columns] - entering[columns]).min(axis=1), out=leaving[rows])
    # Each route leaves the depot for a different customer.
    bound = entering.sum() + leaving[1:][np.isinf(skip_costs[1:])].sum() + np.sort(costs[0] - entering)[:vehicles].sum()
    return float(bound) if np.isfinite(bound) else 0.0
