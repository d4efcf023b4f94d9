"""A fleet is a list of vehicle types. A plain one has a single type, with nothing but a capacity."""

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any, Final, Literal, NamedTuple

from routebound.instances.values.numbers import TOLERANCE, plain

ANY_DEPOT: Final = "any"
RATES = "fixed_cost", "distance_cost", "time_cost"
# By built-in resource, the field of a vehicle type that limits it.
_LIMIT_FIELDS = {"pickup": "capacity"} | {key: key for key in ("volume", "max_duration", "max_distance", "max_stops")}


@dataclass(frozen=True)
class VehicleType:
    name: str | None = None
    vehicles: int | None = None  # None: as many as the fleet allows
    capacity: float = math.inf
    volume: float = math.inf
    # None: the problem's own rates.
    fixed_cost: float | None = None
    distance_cost: float | None = None
    time_cost: float | None = None
    start: int | None = 0  # None: the route begins at its first customer
    end: int | Literal["any"] | None = 0  # None: the route ends when its last service does
    shift: tuple[float, float] = (0.0, math.inf)
    max_duration: float = math.inf
    max_distance: float = math.inf
    max_stops: int | None = None
    use_all: bool = False
    limits: tuple[tuple[str, float], ...] = ()  # pairs of a declared resource and the most that a route may use
    max_trips: int | None = 1  # None: as many as it likes
    reload_time: float = 0.0
    speed_factor: float = 1.0
    profile: str | None = None  # the name of its own matrices

    @property
    def route_capacity(self) -> float:
        """The most that it can deliver in all its trips."""
        return self.over_all_trips(self.capacity)

    def over_all_trips(self, limit: float) -> float:
        """The most that a route can add up to, of something that has this limit on each trip."""
        if self.max_trips == 1:
            return limit
        return (limit + TOLERANCE) * (self.max_trips or math.inf)

    def limit_on(self, name: str) -> float:
        """The most that a route may use of a resource, without any tolerance; infinite if there is no limit."""
        if name in _LIMIT_FIELDS:
            limit: float | None = getattr(self, _LIMIT_FIELDS[name])
            return math.inf if limit is None else float(limit)
        return dict(self.limits).get(name, math.inf)

    def without_limits(self, names: Collection[str]) -> "VehicleType":
        """The same type with no limit on these resources."""
        lifted = {key: getattr(VehicleType, key) for name, key in _LIMIT_FIELDS.items() if name in names}
        return replace(self, limits=tuple(pair for pair in self.limits if pair[0] not in names), **lifted)

    def to_dict(self) -> dict[str, Any]:
        """The keys that say something."""
        usual = VehicleType(end=self.start)
        own = {each.name: getattr(self, each.name) for each in fields(self)}
        stated = {key: value for key, value in own.items() if value != getattr(usual, key)}
        if self.limits:
            stated["limits"] = {name: plain(limit) for name, limit in self.limits}
        return {key: _as_json(value) for key, value in stated.items()}


def _as_json(value: Any) -> Any:
    if isinstance(value, tuple):
        return [plain(time) if time < math.inf else None for time in value]
    return plain(value) if isinstance(value, float) else value


@dataclass(frozen=True)
class Fleet:
    vehicles: int | None = None  # of all types together. None: as many as needed
    capacity: float = math.inf  # the largest
    types: tuple[VehicleType, ...] = ()  # as stated: one without a name if the rules stand in the fleet itself

    @cached_property
    def kinds(self) -> tuple[VehicleType, ...]:
        """At least one type, each within the fleet's capacity. A *kind* is a place in this list."""
        return tuple(replace(own, capacity=min(own.capacity, self.capacity)) for own in self.types or [VehicleType()])

    @property
    def route_capacity(self) -> float:
        """The most that any route can deliver in all its trips."""
        return max(own.route_capacity for own in self.kinds)

    def most(self, own: VehicleType) -> int | None:
        return min((limit for limit in (own.vehicles, self.vehicles) if limit is not None), default=None)

    def fewest(self, own: VehicleType) -> int:
        return (self.vehicles or 0 if own.vehicles is None else own.vehicles) if own.use_all else 0

    def of_one(self, own: VehicleType) -> "Fleet":
        return Fleet(self.most(own), own.capacity, (own,))

    def at_plain_speed(self) -> "Fleet":
        types = (replace(own, speed_factor=1.0) for own in self.types)
        return replace(self, types=tuple(own for own in types if own != VehicleType()))

    def part(self, vehicles: int | None, by_kind: Sequence[int | None] | None, nodes: Sequence[int]) -> "Fleet":
        """With these numbers of vehicles, for an instance of only these nodes."""

        def renumbered(depot: Any) -> Any:
            return nodes.index(depot) if isinstance(depot, int) else depot

        types = [replace(own, start=renumbered(own.start), end=renumbered(own.end)) for own in self.types]
        if by_kind is not None:
            types = [
                replace(own, vehicles=most) if own.name else own for own, most in zip(types, by_kind, strict=False)
            ]
        return Fleet(vehicles, self.capacity, tuple(types))

    def to_dict(self) -> dict[str, Any]:
        fleet: dict[str, Any] = {} if self.vehicles is None else {"vehicles": self.vehicles}
        if self.kinds[0].name is None:
            return fleet | self.kinds[0].to_dict()
        return fleet | {"types": [own.to_dict() for own in self.kinds]}


class Hours(NamedTuple):
    """When a vehicle of one type may leave, and when its route may end."""

    first_departure: float
    last_departure: float
    first_return: float  # a vehicle that comes sooner waits for its depot to open
    last_return: float
