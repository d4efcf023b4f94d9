"""Instances with one distance for each pair of nodes."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from routebound.instances.instance import Instance
from routebound.instances.numbers import ROUNDINGS, Floats, frozen, plain


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Located(Instance):
    cost_per_distance: float = 1.0
    cost_per_vehicle: float = 0.0
    given_distances: Floats | None = None  # before rounding; None: from the coordinates

    @cached_property
    def distances(self) -> Floats:
        lengths = self.given_distances
        if lengths is None:
            x, y = np.array([(node.x, node.y) for node in self.nodes], float).T
            lengths = np.sqrt((x[:, None] - x) ** 2 + (y[:, None] - y) ** 2)
        return self._rounded(lengths)

    def _rounded(self, matrix: Floats) -> Floats:
        rounded = ROUNDINGS[self.rounding](matrix).copy()
        np.fill_diagonal(rounded, 0.0)
        return frozen(rounded)

    def _fields_of(self, kept: list[int]) -> dict[str, Any]:
        return super()._fields_of(kept) | {"given_distances": submatrix(self.given_distances, kept)}

    def transport_costs(self) -> Floats:
        """Each leg's cost for its distance, and out of the depot for its vehicle too."""
        costs = self.cost_per_distance * self.distances
        costs[0] += self.cost_per_vehicle
        return costs

    def _dearest_legs(self, costs: Floats) -> float:
        """The most that a plan's legs can add up to."""
        costs = np.where(np.isfinite(costs), costs, 0.0)
        return float(costs[1:].max(axis=1, initial=0.0).sum() + np.sort(costs[0])[::-1][: self.max_vehicles].sum())

    def to_dict(self) -> dict[str, Any]:
        file = super().to_dict()
        file["costs"] = {"distance": plain(self.cost_per_distance), "vehicle": plain(self.cost_per_vehicle)}
        file["nodes"] = file.pop("nodes")
        return file | matrix_entry("distances", self.given_distances)


def submatrix(matrix: Floats | None, kept: list[int]) -> Floats | None:
    return None if matrix is None else matrix[np.ix_(kept, kept)]


def matrix_entry(key: str, matrix: Floats | None) -> dict[str, Any]:
    return {} if matrix is None else {key: [[plain(value) for value in row] for row in matrix.tolist()]}
