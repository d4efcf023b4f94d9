"""The first bound, which holds for all plans: `NgRouteSubproblem` on the relaxation, with one resource.

That is the clock, so a reload is free but for its handling. Where only the depot reloads, it is the load instead, and
each of a small vehicle's trips counts as a route.
"""

from collections.abc import Generator
from typing import NamedTuple

import numpy as np

from routebound.instances.problems.lfvrptw.instance import Lfvrptw
from routebound.instances.values.numbers import Floats
from routebound.models.formulations.columns import Columns
from routebound.models.formulations.quotas import Quotas
from routebound.proofs.lagrangian.levels import Levels
from routebound.proofs.lagrangian.ng_routes import NgRouteSubproblem
from routebound.proofs.reloads.cases import Case, classes_in_use
from routebound.proofs.reloads.detours import lengths_by_hubs
from routebound.proofs.reloads.parameters import ReloadParameters
from routebound.proofs.reloads.relaxation import STRAIGHT, RelaxedClass, hubs

COARSE_BYTES_A_PAIR = 40  # of nodes: the detours, the times and the costs of both classes


class CoarseClass(NamedTuple):
    """A class with one way for each leg. The matrices go by the nodes of `relaxed`."""

    relaxed: RelaxedClass
    times: Floats
    costs: Floats
    by_trips: bool

    def subproblem(self, nodes: int, memory: float, parameters: ReloadParameters) -> NgRouteSubproblem:
        """Over all the instance's nodes, with no legs at those that the class cannot serve."""
        relaxed, levels = self.relaxed, parameters.levels
        rows, pairs = relaxed.rows, np.ix_(relaxed.rows, relaxed.rows)
        costs = np.full((nodes, nodes), np.inf)
        costs[pairs] = self.costs
        opens, closes = np.zeros(nodes, np.int64), np.zeros(nodes, np.int64)
        if self.by_trips:
            opens[rows] = relaxed.demand / relaxed.capacity * levels
            closes[:] = levels
            uses = opens[None]
        else:
            uses = np.ones((nodes, nodes), np.int64)
            uses[pairs], opens[rows], closes[rows], *_ = relaxed.clock(self.times, levels)
        resource = Levels(uses, opens, closes, np.ones(nodes))
        return NgRouteSubproblem(costs, resource, Columns.of([]), memory, parameters.first_ascent)


def coarse_classes(
    instance: Lfvrptw, root: Case, parameters: ReloadParameters
) -> Generator[None, None, list[CoarseClass]]:
    # Unrounded straight lines are the one kind of distances that no detour can beat.
    is_euclidean = instance.given_distances is None and (instance.coordinates, instance.rounding) == ("plane", "exact")
    skips_detours = is_euclidean and root.places and len(instance.customers) > parameters.detour_customers
    classes = []
    for name in classes_in_use(instance):
        by_hubs = instance.distances
        if not skips_detours:
            by_hubs = yield from lengths_by_hubs(instance.distances, hubs(root, name))
        relaxed = RelaxedClass(instance, root, name, by_hubs)
        by_trips = name == "small" and not root.places and relaxed.load_binds(parameters.stops_a_load)
        times, costs = yield from relaxed.least_legs(slice(STRAIGHT + 1) if by_trips else slice(None))
        if by_trips:  # only a vehicle's first trip has this part, so it counts only if it is a credit
            costs[0] -= max(relaxed.fixed_cost, 0.0)
        classes.append(CoarseClass(relaxed, times, costs, by_trips))
    return classes


def coarse_quotas(instance: Lfvrptw, classes: list[CoarseClass]) -> Quotas:
    """The fleet does not limit the number of trips."""
    quotas = Case(()).quotas(instance)
    by_trips = np.array([each.by_trips for each in classes])
    if not by_trips.any():
        return quotas
    customers = len(instance.customers)
    return quotas._replace(most=customers, most_of=np.where(by_trips, customers, quotas.most_of))


def cheapest_legs_in(classes: list[CoarseClass], nodes: int) -> Floats:
    """By customer, or 0 if it has none. Their sum is a bound, since no leg into the depot costs less than nothing."""
    cheapest = np.full(nodes, np.inf)
    for each in classes:
        np.minimum.at(cheapest, each.relaxed.rows[1:], each.costs.min(axis=0)[1:])
    return np.where(cheapest < np.inf, cheapest, 0.0)


def typical_trip_cost(classes: list[CoarseClass]) -> float:
    """Of a route with one customer."""
    trips = np.concatenate([each.costs[0] + each.costs[:, 0] for each in classes])
    possible = np.abs(trips[trips < np.inf])
    return float(np.median(possible)) if len(possible) else 0.0
