"""Bounds and causes of infeasibility that follow from an instance at a glance."""

import math
from collections.abc import Iterator

import numpy as np

from routebound.instances.core.instance import Instance, Measure
from routebound.instances.core.windows import earliest_starts
from routebound.instances.values.numbers import TOLERANCE, Floats, count, grid_of, show


def why_infeasible(instance: Instance) -> str | None:
    """A simple cause that proves that no plan exists. None proves nothing."""
    return next(_causes(instance), None)


def _causes(instance: Instance) -> Iterator[str]:
    capacity = instance.fleet.capacity
    for customer in instance.customers:
        if (demand := instance.nodes[customer].demand) > capacity + TOLERANCE:
            yield f"{instance.label(customer)} needs {show(demand)}, a vehicle carries {show(capacity)}"
    yield from instance.obstacles()
    for name, amounts, limit in instance.measures[1:]:
        for customer in np.flatnonzero(amounts > limit).tolist():
            needs = f"a {name} of at least {show(amounts[customer], 2)}"
            yield f"{instance.label(customer)} needs {needs}, and a vehicle has {show(limit, 2)}"
    possible = np.isfinite(instance.least_leg_costs)
    for axis, way in ((0, "to"), (1, "on from")):
        for customer in (np.flatnonzero(~np.asarray(possible.any(axis=axis))[1:]) + 1).tolist():
            yield f"no vehicle can drive {way} {instance.label(customer)} without breaking a limit"
    fleet, needed = instance.fleet.vehicles, fewest_vehicles(instance)
    if fleet is not None and needed > fleet:
        total = float(instance.demand.sum())
        if total > fleet * (capacity + TOLERANCE):
            cause = f"the customers need {show(total)} in all, and it carries {show(fleet * capacity)}"
        else:
            cause = f"the demands do not pack into fewer than {needed} loads of {show(capacity)}"
        if (tightest := max(instance.measures, key=_fewest_bins)) is not instance.measures[0]:
            cause = f"the {tightest.name} that the customers need takes at least {needed}"
        yield f"the fleet of {count(fleet, 'vehicle')} is too small: {cause}"


def fewest_vehicles(instance: Instance) -> int:
    """A lower bound on the number of routes."""
    return max(instance.min_vehicles, *map(_fewest_bins, instance.measures))


def least_peak(instance: Instance) -> float:
    """A lower bound on the heaviest load."""
    demand, vehicles = np.sort(instance.demand)[::-1], max(1, instance.max_vehicles)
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


def _fewest_bins(measure: Measure) -> int:
    """Martello and Toth's second bin-packing bound."""
    demand, capacity = measure.amounts[1:], measure.limit
    fewest = min(1, len(demand))
    if capacity == math.inf:
        return fewest
    large, small = demand[demand > capacity / 2], demand[demand <= capacity / 2]
    for least in np.unique(np.append(small, 0.0)):
        room = capacity - large
        left_over = small[small >= least].sum() - room[room >= least].sum()
        fewest = max(fewest, len(large) + max(0, math.ceil(left_over / capacity - 1e-12)))
    return fewest


def longest_route(instance: Instance) -> int:
    """The most customers that one vehicle can carry."""
    measures = instance.measures
    return min(int(np.sum(np.cumsum(np.sort(amounts[1:])) <= limit + TOLERANCE)) for _, amounts, limit in measures)


def drop_overloaded_legs(instance: Instance, costs: Floats) -> Floats:
    """Rule out, in place, loops and the legs whose two ends overload a vehicle."""
    for _, amounts, limit in instance.measures:
        costs[amounts[:, None] > limit - amounts] = np.inf
    np.fill_diagonal(costs, np.inf)
    return costs


def degree_bound(instance: Instance) -> float:
    """A lower bound on any plan's cost, from the fact that each stop is entered once and left once."""
    if not instance.customers:
        return 0.0
    costs, vehicles = instance.least_leg_costs, fewest_vehicles(instance)
    return max(_degree_bound(costs, vehicles), _degree_bound(costs.T, vehicles))


def radial_bound(instance: Instance) -> float:
    """A lower bound on any plan's cost: each customer pays its share of a full vehicle's trip there and back."""
    _, amounts, limit = max(instance.measures, key=lambda measure: measure.loads)
    if limit == math.inf:
        return 0.0
    costs, zeros = instance.least_leg_costs, np.zeros(len(instance.nodes))
    trips = sum(earliest_starts(zeros, zeros + np.inf, zeros, way) for way in (costs, costs.T))
    loaded = amounts > 0
    bound = float(np.sum(np.asarray(trips)[loaded] * amounts[loaded]) / limit)
    return bound if bound < math.inf else 0.0


def _degree_bound(costs: Floats, vehicles: int) -> float:
    entering = costs.min(axis=0)
    entering[0] = 0.0
    if not np.isfinite(entering).all():
        return 0.0
    rest = costs - entering
    # Each route leaves the depot for a different customer.
    bound = entering.sum() + rest[1:].min(axis=1).sum() + np.sort(rest[0])[:vehicles].sum()
    return float(bound) if np.isfinite(bound) else 0.0
