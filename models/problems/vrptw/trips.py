"""Trips in `tight`. Two customers are joined by a direct leg, and by a parallel one that reloads at the depot d:

    length = dist[i, d] + dist[d, j];   duration = time[i, d] + reload_time + time[d, j]

The span of that leg ends where the vehicle could no longer leave d before it closes. The flow `trips_by` grows by 1 on
a route's first leg and on each reload, up to `max_trips`. It also rules out a subtour that reloads, which loads cannot.
"""

from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

import numpy as np
from pyomo.core import Constraint

from routebound.instances.core.bounds import fewest_bins
from routebound.instances.core.instance import Measure
from routebound.instances.core.plan import Route
from routebound.instances.problems.vrptw.instance import Vrptw
from routebound.instances.values.numbers import TOLERANCE, Flags
from routebound.models.deadline import Deadline
from routebound.models.formulations.blocks import total
from routebound.models.formulations.formulation import Model
from routebound.models.formulations.legs import Leg, Legs, driven
from routebound.models.formulations.resources import Flow, ResourceFlows

DIRECT, RELOAD = 0, 1  # the edges of a leg


def legs_with_reloads(view: Vrptw, arcs: Flags) -> Iterator[Leg]:
    """For a vehicle type that may reload: the legs of these arcs, without their spans."""
    vehicle, (fixed, per_length, _), demand = view.vehicle, view.rates, view.demand.tolist()
    depot = vehicle.start or 0
    lengths, durations = view.direct(view.distances), view.direct(view.durations)
    ways_back = zip(*(view.to_depot(each, depot).tolist() for each in (view.distances, view.durations)), strict=True)
    back = [Leg(i, 0, 0.0, duration=time, length=length, depot=depot) for i, (length, time) in enumerate(ways_back)]
    onward = [Leg(0, j, 0.0, duration=durations.item(0, j), length=lengths.item(0, j)) for j in range(len(demand))]
    pickups, deliveries = {each.pickup for each in view.shipments}, {each.delivery for each in view.shipments}
    for i, j in np.argwhere(arcs).tolist():
        length = lengths.item(i, j)
        if length < np.inf and demand[i] + demand[j] <= vehicle.capacity + TOLERANCE:
            cost = per_length * length + (0.0 if i else fixed)
            yield Leg(i, j, cost, duration=durations.item(i, j), length=length, edge=DIRECT)
        length = back[i].length + onward[j].length
        if i and j and length < np.inf and i not in pickups and j not in deliveries:
            duration, hops = back[i].duration + vehicle.reload_time + onward[j].duration, (back[i], onward[j])
            yield Leg(i, j, per_length * length, duration=duration, length=length, edge=RELOAD, hops=hops)


def count_trips(model: Model, instance: Vrptw, legs: Legs, flows: ResourceFlows, deadline: Deadline) -> None:
    customers = len(instance.customers)
    most = [float(min(vehicle.max_trips or customers, customers)) for vehicle in instance.fleet.kinds]
    flows.add(model, "trips_by", [Flow((), lambda leg: (float(bool(leg.hops) or not leg.origin), 0), most)], deadline)
    trips = total(driven(model, hop) for hop in legs.of_trips.on(legs.of_trips.out_of[0]))
    load = Measure("demand", instance.demand, instance.fleet.capacity + TOLERANCE)
    model.fewest_trips = Constraint(expr=trips >= fewest_bins(load, instance.required))


def edges_of(route: Route) -> list[int]:
    """Of the legs into a route's customers."""
    return [
        DIRECT if place or not trip else RELOAD for trip, own in enumerate(route.all_trips) for place in range(len(own))
    ]


def with_trips(route: Route, edges: list[int | None]) -> Route:
    """The route with a new trip at each customer whom a reload leads to."""
    served = len(route.customers)
    firsts = [0, *(place for place in range(1, served) if edges[place] == RELOAD), served]
    return replace(route, trips=tuple(route.customers[first:end] for first, end in pairwise(firsts)))
