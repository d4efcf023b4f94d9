"""Cutting off a solution that a solver, within its tolerances, took for better than it is."""

from collections.abc import Container, Sequence

import numpy as np

from routebound.instances.core.checker import Check
from routebound.instances.core.instance import Instance
from routebound.instances.core.plan import Route
from routebound.instances.values.numbers import Flags, Floats
from routebound.models.posing.posed import Posed
from routebound.models.solvers.matrix import Matrix

Cut = tuple[Floats, float]  # factors by column, and their upper limit


class Cuts:
    def __init__(self, posed: Posed, instance: Instance) -> None:
        self._matrix, self._instance = posed.matrix, instance
        column_of = {id(variable): column for column, variable in enumerate(posed.matrix.variables)}
        arcs = [(i, j, column_of.get(id(x), -1), x.fixed and x.value) for i, j, x in posed.arcs()]
        self._tails, self._heads, self._columns, self._fixed = (
            np.array(arcs, float).reshape(-1, 4).T.round().astype(int)
        )

    def against_routes(self, verdict: Check, refused: Container[tuple[int, ...]]) -> list[Cut]:
        """Rows that every valid plan keeps, against routes that are wrong whatever their times and loading.

        `refused` has the customers of those that `accept` takes in no way.
        """
        cuts, instance = [], self._instance
        if unserved := [fault.customer or 0 for fault in verdict.violations if fault.kind == "unserved"]:
            cuts.append(self._among(unserved, len(unserved) - 1))
        for route in () if instance.is_mixed else verdict.routes:  # another type might drive it
            kinds = {fault.kind for fault in instance.replay(Route(route.customers))[1]}
            if "volume" in kinds or (route.demand or 0.0) > instance.measures[0].limit:
                cuts.append(self._among(route.customers, len(route.customers) - 2))
            elif "late" in kinds or route.customers in refused:
                cuts.append(self._not_all(route.legs))
        return cuts if len(self._tails) else []

    def against_plan(self, verdict: Check) -> list[Cut]:
        """A row that only the plans with these routes break, if the model has arcs and they settle a plan."""
        instance = self._instance
        if not len(self._tails) or instance.is_mixed or not instance.required[list(instance.customers)].all():
            return []
        return [self._not_all([leg for route in verdict.routes for leg in route.legs])]

    def against_binaries(self, values: Floats) -> list[Cut]:
        """A row that only the solutions with these binaries break."""
        signs = np.where(self._matrix.binary, np.where(values > 0.5, 1.0, -1.0), 0.0)
        return [(signs, float(np.sum(signs > 0) - 1))]

    def _among(self, customers: Sequence[int], most: int) -> Cut:
        return self._at_most(np.isin(self._tails, customers) & np.isin(self._heads, customers), most)

    def _not_all(self, legs: list[tuple[int, int]]) -> Cut:
        nodes = len(self._instance.nodes)
        return self._at_most(
            np.isin(self._tails * nodes + self._heads, [i * nodes + j for i, j in legs]), len(legs) - 1
        )

    def _at_most(self, arcs: Flags, most: int) -> Cut:
        columns = self._columns[arcs]
        factors = np.bincount(columns[columns >= 0], minlength=len(self._matrix.costs)).astype(float)
        return factors, float(most - self._fixed[arcs].sum())


def with_cuts(matrix: Matrix, cuts: list[Cut]) -> Matrix:
    for cut in cuts:
        matrix = matrix.with_row(*cut)
    return matrix
