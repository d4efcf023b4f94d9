"""The two classes of vehicles, and what else the checker needs of an instance."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from routebound.instances.core.located import Located
from routebound.instances.values.numbers import Floats, frozen, plain


class VehicleClass(NamedTuple):
    capacity: float
    speed: float
    fixed_cost: float
    distance_cost: float
    time_cost: float
    vehicles: int | None = None

    def to_dict(self) -> dict[str, Any]:
        return {key: plain(value) for key, value in self._asdict().items() if value not in (None, math.inf)}


# The paper's, in minutes and kilometres.
BIKE = VehicleClass(capacity=50.0, speed=15 / 60, fixed_cost=2.0, distance_cost=0.0, time_cost=20 / 60)
TRUCK = VehicleClass(capacity=math.inf, speed=40 / 60, fixed_cost=200.0, distance_cost=0.35, time_cost=30 / 60)


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class TwoFleets(Located):
    """`fleet` limits only the number of vehicles of both classes together."""

    small: VehicleClass
    large: VehicleClass
    parking: tuple[bool, ...]  # by node
    handling: float = 0.0  # time for each unit that is delivered or reloaded
    reloads: str = "all"

    @property
    def classes(self) -> dict[str, VehicleClass]:
        return {"small": self.small, "large": self.large}

    @cached_property
    def durations(self) -> Floats:
        return frozen(self.distances / max(self.small.speed, self.large.speed))

    def _fields_of(self, kept: list[int]) -> dict[str, Any]:
        return super()._fields_of(kept) | {"parking": tuple(self.parking[node] for node in kept)}

    @cached_property
    def service(self) -> Floats:
        return frozen(np.array([node.service + self.handling * node.demand for node in self.nodes], float))
