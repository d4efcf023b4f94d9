"""The keys of fleets in the JSON format: the limits of a route, and for some problems types, depots and prizes."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Annotated, Any, ClassVar, Literal

import numpy as np
from pydantic import Field, PlainValidator
from pydantic_core import PydanticCustomError

from routebound.instances.core.fleet import ANY_DEPOT, Fleet, VehicleType
from routebound.instances.core.instance import Instance
from routebound.instances.core.nodes import Node
from routebound.instances.schema.records import (
    Amount,
    FieldError,
    FleetRecord,
    NodeRecord,
    Place,
    Positive,
    Record,
    Speed,
    WindowNodeRecord,
    span_of,
)
from routebound.instances.values.errors import nearest
from routebound.instances.values.limits import MAX_TYPE_LEGS, MAX_TYPES
from routebound.instances.values.numbers import count

_Count = Annotated[int, Field(ge=0, le=10**9)]
_NULL_IS_A_VALUE = "start", "end", "max_trips"  # for any other key, it means the default


def _depot_or_any(end: Any) -> Any:
    if isinstance(end, str) and end.strip().lower() == ANY_DEPOT:
        return ANY_DEPOT
    if isinstance(end, float) and end.is_integer():
        end = int(end)
    if not (end is None or (type(end) is int and 0 <= end <= 10**9)):
        raise PydanticCustomError("end", "Input should be the number of a depot, 'any' or null")
    return end


_End = Annotated[Any, PlainValidator(_depot_or_any)]


class _Limits(Record):
    max_duration: Positive | None = None
    max_distance: Positive | None = None
    max_stops: Annotated[int, Field(ge=1, le=10**9)] | None = None
    use_all: bool | None = None
    limits: dict[str, Amount | None] | None = None


class _Rules(_Limits):
    capacity: Positive | None = None
    volume: Positive | None = None
    fixed_cost: Amount | None = None
    distance_cost: Amount | None = None
    time_cost: Amount | None = None
    start: _Count | None = None
    end: _End = None
    shift: list[Amount | None] | None = None
    speed_factor: Speed | None = None
    profile: str | None = None


class _Trips(Record):
    max_trips: Annotated[int, Field(ge=1, le=10**9)] | None = None
    reload_time: Amount | None = None


class _Type(_Rules):
    name: Annotated[str, Field(min_length=1)]
    vehicles: _Count | None = None


class LimitedFleetRecord(FleetRecord, _Limits):
    """One type at one depot."""

    own_keys: ClassVar[tuple[str, ...]] = ()  # that the problem keeps itself
    end: Literal[0] | None = 0

    def to_fleet(self, nodes: Sequence[Node]) -> Fleet:
        own = replace(self._type(self, ("fleet",), nodes), vehicles=None, capacity=math.inf)
        if own.use_all and self.vehicles is None:
            raise FieldError(("fleet", "use_all"), "to use all the vehicles, say how many there are")
        return Fleet(self.vehicles, self.capacity or math.inf, (own,) * (own != VehicleType()))

    def limited_names(self) -> list[tuple[Place, str]]:
        return [(("fleet", "limits"), name) for name in self.limits or ()]

    def _type(self, record: _Limits, place: Place, nodes: Sequence[Node]) -> VehicleType:
        """A key of the fleet holds unless the type states it too. Stated as null, it is back at its default."""
        shared: dict[str, _Limits] = dict.fromkeys(
            self.model_fields_set & {*_Rules.model_fields, *_Trips.model_fields} - set(self.own_keys), self
        )
        sources = shared | (dict.fromkeys(record.model_fields_set, record) if record is not self else {})
        stated: dict[str, Any] = {key: getattr(source, key) for key, source in sources.items()}
        stated = {key: value for key, value in stated.items() if value is not None or key in _NULL_IS_A_VALUE}
        places = {key: ("fleet", key) if source is self else (*place, key) for key, source in sources.items()}
        for key in ("start", "end"):
            if isinstance(node := stated.get(key), int) and node and not (node < len(nodes) and nodes[node].depot):
                depots = ", ".join(str(number) for number, each in enumerate(nodes) if each.depot or not number)
                raise FieldError(places[key], f"node {node} is no depot; the depots are {depots}")
        if stated.get("start", 0) is None and stated.get("max_trips", 1) != 1:
            raise FieldError(places["max_trips"], "a vehicle reloads at its start depot, and this one has none")
        if "shift" in stated:
            stated["shift"] = span_of(stated["shift"], places["shift"])
        if "limits" in stated:  # each resource counts as a key
            limits = (self.limits or {}) | stated["limits"]
            stated["limits"] = tuple((name, limit) for name, limit in limits.items() if limit is not None)
        return VehicleType(**{"end": stated.get("start", 0)} | stated)


class MixedFleetRecord(LimitedFleetRecord, _Rules):
    end: _End = None
    types: list[_Type] | None = None

    def to_fleet(self, nodes: Sequence[Node]) -> Fleet:
        fleet = super().to_fleet(nodes) if self.types is None else self._of_types(self.types, nodes)
        names = [own.name for own in fleet.kinds if own.name]
        for number, node in enumerate(nodes):
            for name in (name for name in node.vehicle_types or () if name not in names):
                known = f"the nearest is {nearest(name, names)!r}" if names else "it has no 'types'"
                raise FieldError(("nodes", number, "vehicle_types"), f"the fleet has no type {name[:40]!r}; {known}")
        return fleet

    def limited_names(self) -> list[tuple[Place, str]]:
        names = super().limited_names()
        for number, record in enumerate(self.types or ()):
            names += [(("fleet", "types", number, "limits"), name) for name in record.limits or ()]
        return names

    def _of_types(self, records: Sequence[_Type], nodes: Sequence[Node]) -> Fleet:
        if not 1 <= len(records) <= (most := max(1, min(MAX_TYPES, MAX_TYPE_LEGS // len(nodes) ** 2))):
            cause = f"{count(len(records), 'type')}; with {count(len(nodes), 'node')}, give from 1 to {most}"
            raise FieldError(("fleet", "types"), cause)
        types = [self._type(record, ("fleet", "types", number), nodes) for number, record in enumerate(records)]
        for number, own in enumerate(types):
            if own.name in (other.name for other in types[:number]):
                raise FieldError(("fleet", "types", number, "name"), f"there is already a type {own.name!r}")
            if own.use_all and own.vehicles is None and (types[1:] or self.vehicles is None):
                raise FieldError(("fleet", "types", number), "to use all its vehicles, say how many there are")
        return Fleet(self.vehicles, max(own.capacity for own in types), tuple(types))


class _ReloadingType(_Type, _Trips):
    pass


class ReloadingFleetRecord(MixedFleetRecord, _Trips):
    types: list[_ReloadingType] | None = None  # type: ignore[assignment]


def require_one_best_end(instance: Instance, has_windows: bool) -> None:
    """For a problem in which a route that may end at any depot goes to the one that it gets to best."""
    if not any(own.end == ANY_DEPOT for own in instance.fleet.kinds):
        return
    refusal = f"{instance.problem} cannot end routes at any depot"
    if has_windows and len({instance.nodes[depot].window for depot in instance.depots}) > 1:
        raise FieldError(("fleet",), f"{refusal} while the depots' windows differ; vrptw can")
    for number, resource in enumerate(instance.declared_resources):
        if (
            resource.legs is not None
            and np.ptp(resource.legs[np.ix_(instance.customers, instance.depots)], axis=1).any()
        ):
            raise FieldError(
                ("resources", number, "legs"), f"{refusal} while the legs to them use different amounts; vrptw can"
            )


class MixedNodeRecord(NodeRecord):
    depot: bool | None = None
    pickup: Amount = 0.0
    volume: Amount = 0.0
    prize: Amount | None = None
    vehicle_types: list[str] | None = None

    def to_node(self, number: int) -> Node:
        if number == 0 and self.depot is False:
            raise FieldError(("nodes", 0, "depot"), "node 0 is always a depot")
        node = super().to_node(number)
        if self.depot or number == 0:
            for key in ("demand", "service", "pickup", "volume", "prize", "vehicle_types"):
                if getattr(self, key):
                    raise FieldError(("nodes", number, key), f"a depot can have no {key}")
            return replace(node, depot=number > 0)
        if self.vehicle_types == []:
            raise FieldError(("nodes", number, "vehicle_types"), "the list is empty; leave it out to allow every type")
        types = self.vehicle_types and tuple(dict.fromkeys(self.vehicle_types))
        return replace(node, pickup=self.pickup, volume=self.volume, prize=self.prize, vehicle_types=types or None)


class MixedWindowNodeRecord(MixedNodeRecord, WindowNodeRecord):
    pass
