"""The parts of the JSON format that all problems share, and validation with plain messages."""

import math
from collections.abc import Callable, Mapping, Sequence
from functools import reduce
from itertools import pairwise
from operator import getitem
from typing import Annotated, Any, ClassVar, Literal, TypeVar, get_args, get_origin

import numpy as np
from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError

from routebound.instances.core.fleet import Fleet
from routebound.instances.core.floors import Rectangle
from routebound.instances.core.grouping import Grouping, Lists
from routebound.instances.core.nodes import Node
from routebound.instances.core.resources import RESERVED_NAMES, Declaration
from routebound.instances.values.errors import InputError, nearest, require_choice
from routebound.instances.values.limits import LARGEST, MAX_PERIODS, MAX_RESOURCES
from routebound.instances.values.numbers import ROUNDINGS, Floats, frozen, show

Number = Annotated[float, Field(ge=-LARGEST, le=LARGEST, allow_inf_nan=False)]
Amount = Annotated[float, Field(ge=0, le=LARGEST, allow_inf_nan=False)]
Positive = Annotated[float, Field(gt=0, le=LARGEST, allow_inf_nan=False)]
Side = Annotated[float, Field(ge=1e-3, le=1e6, allow_inf_nan=False)]  # so that the tolerance stays meaningful
Speed = Annotated[float, Field(ge=1e-6, le=1e6)]
Label = Annotated[str, BeforeValidator(lambda text: str(text) if type(text) is int else text)]
Place = tuple[str | int, ...]

# For messages, by where they stand: the keys of fleets, which only some problems take.
_TAKEN_BY: dict[tuple[str | int, str], str] = {
    (where, key): takers
    for where, keys, takers in (
        ("fleet", "types start shift volume fixed_cost distance_cost time_cost", "vrptw, tdvrpm and td-bo-vrptw"),
        ("fleet", "speed_factor", "vrptw, tdvrpm and td-bo-vrptw"),
        ("nodes", "depot pickup volume prize vehicle_types", "vrptw, tdvrpm and td-bo-vrptw"),
        ("fleet", "end max_duration max_distance max_stops use_all limits", "all but tsptw and lfvrptw"),
        ("fleet", "profile", "vrptw and td-bo-vrptw"),
        ("", "profiles", "vrptw and td-bo-vrptw"),
        ("fleet", "max_trips reload_time", "instances of vrptw"),
        ("nodes", "release", "instances of vrptw"),
        ("costs", "fewest_vehicles_first", "instances of vrptw"),
        ("", "shipments", "instances of vrptw"),
    )
    for key in keys.split()
}


class Record(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True, defer_build=True)


class OpenRecord(BaseModel):
    """For plans: other tools' keys are passed over."""

    model_config = ConfigDict(strict=True, defer_build=True)


class RectangleRecord(Record):
    length: Side
    width: Side

    def to_rectangle(self) -> Rectangle:
        return Rectangle(self.length, self.width)


class NodeRecord(Record):
    name: str | None = None
    id: Label | None = None
    x: Number | None = None
    y: Number | None = None
    demand: Amount = 0.0
    service: Amount = 0.0
    details: dict[str, Label] | None = None
    uses: dict[str, Amount] | None = None

    def to_node(self, number: int) -> Node:
        for key in ("demand", "service"):
            if number == 0 and getattr(self, key):
                raise FieldError(("nodes", 0, key), f"the depot can have no {key}")
        window, details = self.to_window(number), tuple((self.details or {}).items())
        uses = tuple((name, amount) for name, amount in (self.uses or {}).items() if amount)
        return Node(self.name, self.x, self.y, self.demand, self.service, window, self.id, details=details, uses=uses)

    def to_window(self, number: int) -> tuple[float, float]:
        return Node.window


class WindowNodeRecord(NodeRecord):
    window: list[Amount | None] | None = None

    def to_window(self, number: int) -> tuple[float, float]:
        return Node.window if self.window is None else span_of(self.window, ("nodes", number, "window"))


def span_of(times: Sequence[float | None], place: Place) -> tuple[float, float]:
    """A window or a shift."""
    if len(times) != 2:
        raise FieldError(place, f"a {place[-1]} is two times, [opens, closes]")
    opens, closes = times[0] or 0.0, math.inf if times[1] is None else times[1]
    if opens > closes:
        raise FieldError(place, f"the {place[-1]} closes at {show(closes)}, before it opens at {show(opens)}")
    return opens, closes


class FleetRecord(Record):
    vehicles: Annotated[int, Field(ge=1, le=10**9)] | None = None
    capacity: Positive | None = None

    def to_fleet(self, nodes: Sequence[Node]) -> Fleet:
        return Fleet(self.vehicles, self.capacity or math.inf)

    def limited_names(self) -> list[tuple[Place, str]]:
        """The resources that any `limits` names, each with the place of those `limits`."""
        return []


class ResourceRecord(Record):
    name: Annotated[str, Field(max_length=100)]
    per_distance: Amount = 0.0
    per_driving_time: Amount = 0.0
    legs: list[list[Amount]] | None = None
    per_trip: bool = False

    def to_declaration(self, place: Place, nodes: int) -> Declaration:
        if not self.name.strip() or not self.name.isprintable():
            raise FieldError((*place, "name"), f"a resource needs a name on one line, not {self.name!r}")
        if (key := self.name.strip().lower()) in RESERVED_NAMES:
            raise FieldError((*place, "name"), f"{key!r} is built in, with a key of its own; choose another name")
        legs = None
        if self.legs is not None:
            _check_square((*place, "legs"), self.legs, nodes)
            legs = np.array(self.legs, float)
            np.fill_diagonal(legs, 0.0)
            legs = frozen(legs)
        return Declaration(self.name, self.per_distance, self.per_driving_time, legs, self.per_trip)


def _check_square(place: Place, rows: Sequence[Sequence[float | None]], nodes: int) -> None:
    if len(rows) != nodes:
        raise FieldError(place, f"{len(rows)} rows for {nodes} nodes")
    for number, row in enumerate(rows):
        if len(row) != nodes:
            raise FieldError((*place, number), f"{len(row)} entries for {nodes} nodes")


class InstanceRecord(Record):
    takes_groups: ClassVar[bool] = True
    takes_resources: ClassVar[bool] = True

    problem: str
    version: int = 1
    name: str
    rounding: str = "exact"
    clock: Amount | None = None
    coordinates: Literal["plane", "degrees"] = "plane"
    nodes: Sequence[NodeRecord]
    together: list[list[int]] | None = None
    apart: list[list[int]] | None = None
    resources: list[ResourceRecord] | None = None
    fleet: FleetRecord = Field(default_factory=FleetRecord)

    def common_fields(self) -> dict[str, Any]:
        require_choice("rounding", self.rounding, ROUNDINGS)
        if not self.nodes:
            raise FieldError(("nodes",), "the list is empty; node 0 is the depot")
        nodes = tuple(node.to_node(number) for number, node in enumerate(self.nodes))
        for number, node in enumerate(nodes if self.coordinates == "degrees" else ()):
            for key, what, limit in (("x", "longitude", 180), ("y", "latitude", 90)):
                if abs(degrees := getattr(node, key) or 0) > limit:
                    cause = f"a {what} is from -{limit} to {limit}, not {show(degrees)}"
                    raise FieldError(("nodes", number, key), cause)
        units = {"clock": self.clock, "coordinates": self.coordinates}
        grouping = Grouping(self._lists("together", nodes), self._lists("apart", nodes))
        rules = {"grouping": grouping, "declared_resources": self._declarations(nodes)}
        return {"name": self.name, "rounding": self.rounding, "nodes": nodes, **rules, **units}

    def _declarations(self, nodes: Sequence[Node]) -> tuple[Declaration, ...]:
        """The declared resources. The nodes and the fleet may name no others."""
        records = self.resources or []
        named: list[tuple[Place, str]] = [
            (("nodes", number, "uses"), name) for number, node in enumerate(self.nodes) for name in node.uses or ()
        ]
        if not self.takes_resources and (records or named):
            place = ("resources",) if records else named[0][0]
            raise FieldError(place, f"{self.problem} does not take {place[-1]!r}; all but tsptw and lfvrptw do")
        if len(records) > MAX_RESOURCES:
            raise FieldError(("resources",), f"{len(records):,} resources; the limit is {MAX_RESOURCES}")
        declared: dict[str, Declaration] = {}
        for number, record in enumerate(records):
            if (key := record.name.strip().lower()) in declared:
                raise FieldError(("resources", number, "name"), f"there is already a resource {declared[key].name!r}")
            declared[key] = record.to_declaration(("resources", number), len(nodes))
        names = [each.name for each in declared.values()]
        if self.takes_resources:
            named += self.fleet.limited_names()
        for place, name in named:
            if name not in names:
                raise FieldError((*place, name), _no_such_resource(name, names))
        for number, node in enumerate(nodes):
            if node.uses and (number == 0 or node.depot):
                raise FieldError(("nodes", number, "uses"), "a depot can use no resource")
        return tuple(declared.values())

    def _lists(self, key: str, nodes: Sequence[Node]) -> Lists:
        """A list of fewer than two says nothing, and is left out."""
        lists: list[list[int]] = getattr(self, key) or []
        if lists and not self.takes_groups:
            raise FieldError((key,), f"{self.problem} does not take {key!r}; all but tsptw and lfvrptw do")
        for number, members in enumerate(lists):
            seen: set[int] = set()
            for place, member in enumerate(members):
                if not 0 <= member < len(nodes):
                    raise FieldError((key, number, place), f"there is no node {member}; the last is {len(nodes) - 1}")
                if member == 0 or nodes[member].depot:
                    raise FieldError((key, number, place), f"node {member} is a depot, and a group is of customers")
                if member in seen:
                    raise FieldError((key, number, place), f"customer {member} is in this list already")
                seen.add(member)
        return tuple(tuple(members) for members in lists if members[1:])


def _no_such_resource(name: str, names: list[str]) -> str:
    if name in RESERVED_NAMES:
        return f"{name!r} is built in, so it is a key of its own, outside 'uses' and 'limits'"
    if not names:
        return f"there is no resource {name!r:.60}; declare it in 'resources'"
    return f"there is no resource {name!r:.60}; the nearest in 'resources' is {nearest(name, names)!r}"


class LocatedRecord(InstanceRecord):
    needs_roads: ClassVar[bool] = False  # whether every leg must have one

    distances: list[list[Amount | None]] | None = None

    def common_fields(self) -> dict[str, Any]:
        common = super().common_fields()
        for number, node in enumerate(self.nodes):
            if self.distances is None and (node.x is None or node.y is None):
                raise FieldError(("nodes", number), "needs 'x' and 'y', since there is no 'distances' matrix")
        distances = self.matrix(("distances",), self.distances)
        return common | {"fleet": self.fleet.to_fleet(common["nodes"]), "given_distances": distances}

    def matrix(self, place: Place, rows: list[list[float | None]] | None) -> Floats | None:
        """Infinite where there is no road. The diagonal means nothing."""
        if rows is None:
            return None
        _check_square(place, rows, len(self.nodes))
        matrix = np.array(rows, float)
        np.fill_diagonal(matrix, np.nan_to_num(matrix.diagonal()))
        for leg in np.argwhere(np.isnan(matrix))[: self.needs_roads].tolist():
            raise FieldError((*place, *leg), f"{self.problem} takes no leg without a road; vrptw does")
        matrix[np.isnan(matrix)] = np.inf
        return matrix


class WindowsRecord(LocatedRecord):
    nodes: list[WindowNodeRecord]


class DurationsRecord(WindowsRecord):
    durations: list[list[Amount | None]] | None = None
    speed: Speed | None = None

    def common_fields(self) -> dict[str, Any]:
        if self.speed and self.durations is not None:
            raise FieldError(("speed",), "the durations are given, so a speed would change nothing")
        common = super().common_fields()
        durations = self.matrix(("durations",), self.durations)
        return common | {"given_durations": durations, "speed": self.speed or 1.0}


class FieldError(InputError):
    """A fault at a place in the JSON format. Readers of other formats turn the place into a line."""

    def __init__(self, place: Place, cause: str) -> None:
        path = "".join(f"[{step}]" if isinstance(step, int) else f".{step}" for step in place).lstrip(".")
        super().__init__(f"{path}: {cause}" if path else cause)
        self.place, self.cause = place, cause

    def __reduce__(self) -> tuple[Callable[..., Any], tuple[Place, str]]:
        return FieldError, (self.place, self.cause)


def check_rising(place: Place, times: list[float], noun: str) -> None:
    if not times:
        raise FieldError(place, f"the list is empty; give at least one {noun}")
    if len(times) > MAX_PERIODS:
        raise FieldError(place, f"{len(times):,} entries; the limit is {MAX_PERIODS:,}")
    for number, (earlier, later) in enumerate(pairwise(times), start=1):
        if later <= earlier:
            raise FieldError((*place, number), f"{show(later)} does not come after {show(earlier)}")


def check_periods(periods: list[float]) -> None:
    check_rising(("periods",), periods, "period's start")


def check_arc(place: Place, origin: int, target: int, nodes: int) -> None:
    for key, node in (("from", origin), ("to", target)):
        if not 0 <= node < nodes:
            raise FieldError((*place, key), f"there is no node {node}; nodes are 0 to {nodes - 1}")
    if origin == target:
        raise FieldError(place, f"leads from node {target} to itself")


R = TypeVar("R", bound=BaseModel)


def validate(record: type[R], data: Any) -> R:
    """Keys in another letter case, and whole numbers written as 2.0, are put right in `data` itself."""
    while True:
        try:
            return record.model_validate(data)
        except ValidationError as error:
            faults = error.errors(include_url=False)
        # Inner places first, since renaming a key changes the places below it.
        if not sum(_mend(record, data, fault) for fault in sorted(faults, key=lambda fault: -len(fault["loc"]))):
            break
    # A misspelt key is also a missing one, and the spelling is the cause.
    fault = next((fault for fault in faults if fault["type"] == "extra_forbidden"), faults[0])
    place = fault["loc"]
    if fault["type"] == "extra_forbidden":
        known = _keys_at(record, place[:-1])
        key = str(place[-1])
        where = [step for step in place[:-1] if step != "types" and not isinstance(step, int)] or [""]
        if len(where) == 1 and (takers := _TAKEN_BY.get((where[0], key))):
            raise FieldError(place, f"this problem does not take {key!r}; {takers} do")
        raise FieldError(place[:-1], f"unknown key {key[:40]!r}; the nearest known one is {nearest(key, known)!r}")
    if fault["type"] == "missing":
        raise FieldError(place[:-1], f"the key {place[-1]!r} is missing")
    if fault["type"] in ("model_type", "dict_type"):
        rule = "should be an object"
    elif fault["type"] in ("is_instance_of", "sequence_str"):
        rule = "should be a list"
    else:
        rule = fault["msg"].removeprefix("Input ").replace("a valid", "a").replace("a integer", "a whole number")
        rule = rule.replace("1000000000000", f"{LARGEST:g}")
    if (
        isinstance(fault["input"], float)
        and not math.isfinite(fault["input"])
        and fault["type"].endswith(("than", "equal"))
    ):
        rule = "should be a finite number"
    raise FieldError(place, f"{rule}, not {str(repr(fault['input']))[:40]}")


def _mend(record: type[BaseModel], data: Any, fault: Mapping[str, Any]) -> bool:
    if not fault["loc"] or fault["type"] not in ("extra_forbidden", "int_type", "literal_error"):
        return False
    *steps, last = fault["loc"]
    parent, value = reduce(getitem, steps, data), fault["input"]
    if fault["type"] == "extra_forbidden":
        key = str(last).strip().lower()
        if mends := key not in parent and key in _keys_at(record, tuple(steps)):
            parent[key] = parent.pop(last)
        return mends
    if isinstance(value, float) and value.is_integer():
        parent[last] = int(value)
    elif isinstance(value, str) and value != value.strip().lower():
        parent[last] = value.strip().lower()
    return parent[last] is not value


def _keys_at(record: Any, place: Place) -> list[str]:
    def fields(annotation: Any) -> dict[str, Any]:
        while get_args(annotation):
            annotation = get_args(annotation)[-1 if get_origin(annotation) is dict else 0]
        if issubclass(annotation, BaseModel):
            return {field.alias or key: field.annotation for key, field in annotation.model_fields.items()}
        return dict(annotation.__annotations__)

    named = False  # whether the next step is a name of the user's own
    for step in place:
        if isinstance(step, str) and not named:
            record = fields(record)[step]
            named = get_origin(record) is dict
        else:
            named = False
    return list(fields(record))
