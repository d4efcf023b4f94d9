"""Instances with one distance for each pair of nodes."""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar, NamedTuple

import numpy as np

from routebound.instances.core.instance import Instance
from routebound.instances.core.plan import Violation
from routebound.instances.values.matrices import by_rows, greatest_finite
from routebound.instances.values.numbers import ROUNDINGS, Floats, frozen, plain, times

_EARTH_RADIUS = 6371.0088  # the mean, in kilometres


class Profile(NamedTuple):
    """The matrices of some vehicle types, before rounding. Where one is None, the instance's own holds."""

    name: str
    distances: Floats | None
    durations: Floats | None

    def to_dict(self) -> dict[str, Any]:
        return matrix_entry("distances", self.distances) | matrix_entry("durations", self.durations)


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Located(Instance):
    _shared: ClassVar[tuple[str, ...]] = (*Instance._shared, "distances")

    cost_per_distance: float = 1.0
    cost_per_vehicle: float = 0.0
    given_distances: Floats | None = None  # before rounding, and infinite for no road; None: from the coordinates
    profiles: tuple[Profile, ...] = ()

    @property
    def _profile(self) -> Profile | None:
        """The one that all its vehicle types have, if any."""
        names = {vehicle.profile for vehicle in self.fleet.kinds}
        return next((profile for profile in self.profiles if {profile.name} == names), None)

    @property
    def _own_distances(self) -> Floats | None:
        own = self._profile.distances if self._profile else None
        return self.given_distances if own is None else own

    @cached_property
    def distances(self) -> Floats:
        if self._own_distances is not None:
            return self._rounded(self._own_distances)
        points = np.asfortranarray([(node.x, node.y) for node in self.nodes], float)
        return self._rounded_rows(lambda rows: distances_between(points[rows], points, self.coordinates == "degrees"))

    @property
    def separations(self) -> Floats:
        return self.distances

    @cached_property
    def lacks_roads(self) -> bool:
        if not self.drives_alike:
            return any(view.lacks_roads for view in self.by_type)
        return any(np.isinf(self._rounded(matrix)).any() for matrix in self._matrices if np.isinf(matrix).any())

    @property
    def _matrices(self) -> list[Floats]:
        """Those that are given."""
        return [] if self._own_distances is None else [self._own_distances]

    @cached_property
    def leg_lengths(self) -> Floats:
        return frozen(self.as_driven(self._on_roads(self.distances)))

    def _on_roads(self, matrix: Floats) -> Floats:
        """A leg is missing if any matrix lacks it."""
        for given in self._matrices if self.lacks_roads else ():
            matrix = np.where(np.isinf(self._rounded(given)), np.inf, matrix)
        return matrix

    def check_roads(self, legs: Iterable[tuple[int, int]]) -> Iterator[Violation]:
        for origin, stop in legs if self.lacks_roads else ():
            if origin != stop and any(matrix[origin, stop] == math.inf for matrix in self._matrices):
                message = f"no road leads from {self.names.label(origin)} to {self.names.label(stop)}"
                yield Violation("no_road", message, customer=stop if self.is_customer(stop) else origin)

    @property
    def rates(self) -> tuple[float, float, float]:
        """Of the only vehicle type: for a route, for a unit of its length, and for one of its duration."""
        own = self.vehicle
        fixed = self.cost_per_vehicle if own.fixed_cost is None else own.fixed_cost
        return fixed, self.cost_per_distance if own.distance_cost is None else own.distance_cost, own.time_cost or 0.0

    def _rounded(self, matrix: Floats) -> Floats:
        return self._rounded_rows(lambda rows: matrix[rows])

    def _rounded_rows(self, entries: Callable[[slice], Floats]) -> Floats:
        rounded = by_rows((len(self.nodes),) * 2, lambda rows: ROUNDINGS[self.rounding](entries(rows)))
        np.fill_diagonal(rounded, 0.0)
        return frozen(rounded)

    def _fields_of(self, kept: list[int]) -> dict[str, Any]:
        profiles = (Profile(name, *(submatrix(each, kept) for each in matrices)) for name, *matrices in self.profiles)
        own = {"given_distances": submatrix(self.given_distances, kept), "profiles": tuple(profiles)}
        return super()._fields_of(kept) | own

    def transport_costs(self) -> Floats:
        """Each leg's cost for its distance, and out of the depot for its vehicle too."""
        costs = times(self.rates[1], self.leg_lengths)
        costs[0] += self.rates[0]
        return costs

    def _dearest_legs(self, costs: Floats) -> float:
        """The most that a plan's legs can add up to."""
        first = np.sort(np.where(np.isfinite(costs[0]), costs[0], 0.0))[::-1][: self.max_vehicles]
        return float(greatest_finite(costs)[1:].sum() + first.sum())

    def to_dict(self) -> dict[str, Any]:
        file = super().to_dict()
        file["costs"] = {"distance": plain(self.cost_per_distance), "vehicle": plain(self.cost_per_vehicle)}
        file["nodes"] = file.pop("nodes")
        if self.profiles:
            file["profiles"] = {profile.name: profile.to_dict() for profile in self.profiles}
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
    rows = [] if matrix is None else matrix.tolist()
    return {} if matrix is None else {key: [[plain(each) if each < math.inf else None for each in row] for row in rows]}


def on_road(matrix: Floats, origin: int, stop: int) -> float:
    """For the checker, which reports a missing road and drives on as if it took nothing."""
    return entry if (entry := matrix.item(origin, stop)) < math.inf else 0.0
