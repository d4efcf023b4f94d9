"""Cutting off a solution that a solver, within its tolerances, took for better than it is."""

import math
from collections.abc import Container, Sequence

import numpy as np

from routebound.instances.core.checker import Check
from routebound.instances.core.instance import Instance
from routebound.instances.core.plan import Route
from routebound.instances.core.resources import limited_resources
from routebound.instances.core.route_choices import replay_best
from routebound.instances.values.numbers import TOLERANCE, Flags, Floats
from routebound.models.posing.posed import Posed
from routebound.models.solvers.matrix import Matrix

Cut = tuple[Floats, float]  # factors by column, and their upper limit

# The checker drives a bare route in the best way, so no edges, times, reloads or last depot mend these faults of one.
_OF_THE_ORDER = {"late", "resource", "max_distance"}


class Cuts:
    def __init__(self, posed: Posed, instance: Instance) -> None:
        self._matrix, self._instance = posed.matrix, instance
        column_of = {id(variable): column for column, variable in enumerate(posed.matrix.variables)}
        arcs = [(kind, i, j, column_of.get(id(x), -1), x.fixed and x.value) for kind, i, j, x in posed.typed_arcs()]
        self._kinds, self._tails, self._heads, self._columns, self._fixed = (
            np.array(arcs, float).reshape(-1, 5).T.round().astype(int)
        )

    def against_routes(self, verdict: Check, refused: Container[tuple[int, ...]] = ()) -> list[Cut]:
        """Rows that every valid plan keeps, against routes that are wrong whatever their times and loading.

        `refused` has the customers of those that `accept` takes in no way.
        """
        cuts, instance = [], self._instance
        if unserved := [fault.customer or 0 for fault in verdict.violations if fault.kind == "unserved"]:
            cuts.append(self._at_most(self._among(unserved), len(unserved) - 1))
        for route in verdict.routes:
            kind = instance.kind_of(route)
            view = instance.by_type[kind]
            faults = {fault.kind for fault in replay_best(view, Route(route.customers))[1]}
            if "volume" in faults or _is_overloaded(view, route):
                cuts.append(self._at_most(self._among(route.customers) & (self._kinds == kind), len(route.legs) - 3))
            elif faults & _OF_THE_ORDER or route.customers in refused:
                cuts.append(self._at_most(self._driving(route), len(route.legs) - 1))
        return cuts if len(self._tails) else []

    def against_plan(self, verdict: Check) -> list[Cut]:
        """A row that only the plans with just these routes and vehicle types break, if the model has arcs."""
        if not len(self._tails):
            return []
        driven = np.zeros(len(self._tails), bool)
        for route in verdict.routes:
            driven |= self._driving(route)
        further_routes = (self._tails == 0) & (self._heads != 0) & ~driven
        legs = sum(len(route.legs) for route in verdict.routes)
        return [self._at_most(driven.astype(float) - further_routes, legs - 1)]

    def against_binaries(self, values: Floats) -> list[Cut]:
        """A row that only the solutions with these binaries break."""
        signs = np.where(self._matrix.binary, np.where(values > 0.5, 1.0, -1.0), 0.0)
        return [(signs, float(np.sum(signs > 0) - 1))]

    def _among(self, customers: Sequence[int]) -> Flags:
        return np.isin(self._tails, customers) & np.isin(self._heads, customers)

    def _driving(self, route: Route) -> Flags:
        nodes = len(self._instance.nodes)
        is_on_route = np.isin(self._tails * nodes + self._heads, [i * nodes + j for i, j in route.legs])
        is_on_route &= self._kinds == self._instance.kind_of(route)
        return is_on_route

    def _at_most(self, by_arc: Flags | Floats, most: int) -> Cut:
        is_free = self._columns >= 0
        factors = np.bincount(self._columns[is_free], by_arc[is_free], len(self._matrix.costs)).astype(float)
        return factors, float(most - (self._fixed * by_arc).sum())


def _is_overloaded(view: Instance, route: Route) -> bool:
    """Whether the route's stops are too much for the only vehicle type, in any order and trips, and with any others."""
    if (route.demand or 0.0) > view.measures[0].limit:
        return True
    return any(
        math.fsum(resource.additive_amounts[list(route.customers)]) > resource.limit_on_route(view.vehicle) + TOLERANCE
        for resource, _ in limited_resources(view)
    )


def with_cuts(matrix: Matrix, cuts: list[Cut]) -> Matrix:
    for cut in cuts:
        matrix = matrix.with_row(*cut)
    return matrix
