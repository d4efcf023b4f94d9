"""Instances with one distance for each pair of nodes."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from routebound.instances.core.instance import Instance
from routebound.instances.values.numbers import ROUNDINGS, Floats, frozen, plain

_EARTH_RADIUS = 6371.0088  # the mean, in kilometres


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Located(Instance):
    cost_per_distance: float = 1.0
    cost_per_vehicle: float = 0.0
    given_distances: Floats | None = None  # before rounding; None: from the coordinates

    @cached_property
    def distances(self) -> Floats:
        lengths = self.given_distances
        if lengths is None:
            points = np.array([(node.x, node.y) for node in self.nodes], float)
            lengths = distances_between(points, points, self.coordinates == "degrees")
        return self._rounded(lengths)

    @property
    def separations(self) -> Floats:
        return self.distances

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


def distances_between(origins: Floats, targets: Floats, in_degrees: bool) -> Floats:
    """[origin, target], from their x and y."""
    (x, y), (to_x, to_y) = origins.T[:, :, None], targets.T
    return great_circles(x, y, to_x, to_y) if in_degrees else np.sqrt((x - to_x) ** 2 + (y - to_y) ** 2)


def great_circles(x: Floats, y: Floats, to_x: Floats, to_y: Floats) -> Floats:
    """In kilometres, between longitudes x and latitudes y."""
    across, up = (np.sin(np.radians(np.abs(step)) / 2) ** 2 for step in (x - to_x, y - to_y))
    chords = np.sqrt(up + np.cos(np.radians(y)) * np.cos(np.radians(to_y)) * across)
    # To a micrometre, since sines differ in their last digit between machines.
    lengths: Floats = 2 * _EARTH_RADIUS * np.arcsin(np.minimum(chords, 1.0))
    return lengths.round(9)


def submatrix(matrix: Floats | None, kept: list[int]) -> Floats | None:
    return None if matrix is None else matrix[np.ix_(kept, kept)]


def matrix_entry(key: str, matrix: Floats | None) -> dict[str, Any]:
    return {} if matrix is None else {key: [[plain(value) for value in row] for row in matrix.tolist()]}
