"""Shipments in `tight`. The flow `picked_on` carries their amounts.

`trip_of[c]` is the first customer of c's trip, and `rank` grows along every route. With z[i, j] = 1 if a trip drives
the arc, and n the last node:

    j z[0, j] <= trip_of[j] <= j + (n - j) (1 - z[0, j])
    |trip_of[i] - trip_of[j]| <= n (1 - z[i, j] - z[j, i])

and for a shipment from p to d:

    trip_of[p] = trip_of[d];   rank[d] >= rank[p] + 1 - skip[p];   skip[p] = skip[d]

Where the model has a clock, d is also left later than p by at least the quickest path between them.
"""

import math
from typing import Any

from pyomo.core import Var

from routebound.instances.core.plan import Plan
from routebound.instances.problems.vrptw.instance import Vrptw
from routebound.models.deadline import Deadline
from routebound.models.formulations.blocks import rows
from routebound.models.formulations.fleets import if_served
from routebound.models.formulations.formulation import Model, assign
from routebound.models.formulations.legs import Arc, Legs

_Pair = tuple[int, int]  # a pickup and its delivery


def keep_shipments(model: Model, instance: Vrptw, legs: Legs, deadline: Deadline) -> None:
    """Every customer must have a `rank`."""
    _label_trips(model, instance, legs.of_trips, deadline)
    pairs, trip, rank = [(pickup, delivery) for pickup, delivery, _ in instance.shipments], model.trip_of, model.rank
    model.share_trip = rows(pairs, lambda p: trip[p[0]] == trip[p[1]], deadline)
    model.pickup_first = rows(pairs, lambda p: rank[p[1]] - rank[p[0]] >= if_served(model, p[0], 1), deadline)
    optional = (pair for pair in pairs if not instance.required[pair[0]])
    model.both_or_neither = rows(optional, lambda p: model.skip[p[0]] == model.skip[p[1]], deadline)
    if model.component("leave") is not None:
        _deliver_later(model, instance, pairs, deadline)


def _label_trips(model: Model, instance: Vrptw, trips: Legs, deadline: Deadline) -> None:
    last = len(instance.nodes) - 1
    trip = model.trip_of = Var(instance.customers, bounds=(1, last))
    firsts = [j for _, j in trips.out_of[0]]
    neighbours = sorted({pair for i, j in trips.by_arc if i and j for pair in ((i, j), (j, i))})

    def same_trip(pair: Arc) -> Any:
        joined = sum(trips.driving(model, arc) for arc in (pair, pair[::-1]) if arc in trips.by_arc)
        return trip[pair[0]] - trip[pair[1]] <= last * (1 - joined)

    model.trip_from = rows(firsts, lambda j: trip[j] >= j * trips.driving(model, (0, j)), deadline)
    model.trip_to = rows(firsts, lambda j: trip[j] <= j + (last - j) * (1 - trips.driving(model, (0, j))), deadline)
    model.same_trip = rows(neighbours, same_trip, deadline)


def _deliver_later(model: Model, instance: Vrptw, pairs: list[_Pair], deadline: Deadline) -> None:
    """The other rows imply these for whole solutions. They raise the LP's bound."""
    quickest = {pair: min(view.quickest_paths.item(pair) for view in instance.by_type) for pair in pairs}

    def later(pair: _Pair) -> Any:
        return model.leave[pair[1]] - model.leave[pair[0]] >= if_served(model, pair[0], quickest[pair])

    model.deliver_later = rows((pair for pair in pairs if quickest[pair] < math.inf), later, deadline)


def write_shipments(model: Model, instance: Vrptw, plan: Plan) -> None:
    first = dict.fromkeys(instance.customers, 1)  # any label will do for those who are left out
    first |= {customer: trip[0] for route in plan.routes for trip in route.all_trips for customer in trip}
    assign(model.trip_of, first)
