"""The parts of the JSON format that all problems share, and validation with plain messages."""

import math
from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import Annotated, Any, TypeVar, get_args, get_origin

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, ValidationError

from routebound.instances.errors import InputError, nearest, require_choice
from routebound.instances.floors import Rectangle
from routebound.instances.formats.text import LARGEST
from routebound.instances.instance import MAX_CUSTOMERS, Fleet, Node
from routebound.instances.numbers import ROUNDINGS, Floats, show

Number = Annotated[float, Field(ge=-LARGEST, le=LARGEST, allow_inf_nan=False)]
Amount = Annotated[float, Field(ge=0, le=LARGEST, allow_inf_nan=False)]
Positive = Annotated[float, Field(gt=0, le=LARGEST, allow_inf_nan=False)]
Side = Annotated[float, Field(ge=1e-3, le=1e6, allow_inf_nan=False)]  # so that the tolerance stays meaningful
Place = tuple[str | int, ...]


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
    x: Number | None = None
    y: Number | None = None
    demand: Amount = 0.0
    service: Amount = 0.0

    def to_node(self, number: int) -> Node:
        for key in ("demand", "service"):
            if number == 0 and getattr(self, key):
                raise FieldError(("nodes", 0, key), f"the depot can have no {key}")
        return Node(self.name, self.x, self.y, self.demand, self.service, self.to_window(number))

    def to_window(self, number: int) -> tuple[float, float]:
        return Node.window


class WindowNodeRecord(NodeRecord):
    window: list[Amount | None] | None = None

    def to_window(self, number: int) -> tuple[float, float]:
        if self.window is None:
            return Node.window
        if len(self.window) != 2:
            raise FieldError(("nodes", number, "window"), "a window is two times, [opens, closes]")
        opens, closes = self.window[0] or 0.0, math.inf if self.window[1] is None else self.window[1]
        if opens > closes:
            cause = f"the window closes at {show(closes)}, before it opens at {show(opens)}"
            raise FieldError(("nodes", number, "window"), cause)
        return opens, closes


class FleetRecord(Record):
    vehicles: Annotated[int, Field(ge=1, le=10**9)] | None = None
    capacity: Positive | None = None

    def to_fleet(self) -> Fleet:
        return Fleet(self.vehicles, self.capacity or math.inf)


class InstanceRecord(Record):
    problem: str
    version: int = 1
    name: str
    rounding: str = "exact"
    nodes: Sequence[NodeRecord]

    def common_fields(self) -> dict[str, Any]:
        require_choice("rounding", self.rounding, ROUNDINGS)
        if not self.nodes:
            raise FieldError(("nodes",), "the list is empty; node 0 is the depot")
        if len(self.nodes) - 1 > MAX_CUSTOMERS:
            raise FieldError(("nodes",), f"{len(self.nodes) - 1} customers; the limit is {MAX_CUSTOMERS}")
        nodes = tuple(node.to_node(number) for number, node in enumerate(self.nodes))
        return {"name": self.name, "rounding": self.rounding, "nodes": nodes}


class LocatedRecord(InstanceRecord):
    fleet: FleetRecord = Field(default_factory=FleetRecord)
    distances: list[list[Amount]] | None = None

    def common_fields(self) -> dict[str, Any]:
        common = super().common_fields()
        for number, node in enumerate(self.nodes):
            if self.distances is None and (node.x is None or node.y is None):
                raise FieldError(("nodes", number), "needs 'x' and 'y', since there is no 'distances' matrix")
        distances = square_matrix("distances", self.distances, len(self.nodes))
        return common | {"fleet": self.fleet.to_fleet(), "given_distances": distances}


class WindowsRecord(LocatedRecord):
    nodes: list[WindowNodeRecord]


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


def square_matrix(key: str, rows: list[list[float]] | None, size: int) -> Floats | None:
    if rows is None:
        return None
    if len(rows) != size:
        raise FieldError((key,), f"{len(rows)} rows for {size} nodes")
    for number, row in enumerate(rows):
        if len(row) != size:
            raise FieldError((key, number), f"{len(row)} entries for {size} nodes")
    return np.array(rows, float)


R = TypeVar("R", bound=BaseModel)


def validate(record: type[R], data: Any) -> R:
    try:
        return record.model_validate(data)
    except ValidationError as error:
        faults = error.errors(include_url=False)
    # A misspelt key is also a missing one, and the spelling is the cause.
    fault = next((fault for fault in faults if fault["type"] == "extra_forbidden"), faults[0])
    place = fault["loc"]
    if fault["type"] == "extra_forbidden":
        known = _keys_at(record, place[:-1])
        key = str(place[-1])
        raise FieldError(place[:-1], f"unknown key {key!r}; the nearest known one is {nearest(key, known)!r}")
    if fault["type"] == "missing":
        raise FieldError(place[:-1], f"the key {place[-1]!r} is missing")
    if fault["type"] in ("model_type", "dict_type"):
        rule = "should be an object"
    elif fault["type"] in ("is_instance_of", "sequence_str"):
        rule = "should be a list"
    else:
        rule = fault["msg"].removeprefix("Input ").replace("a valid", "a").replace("a integer", "a whole number")
    raise FieldError(place, f"{rule}, not {str(repr(fault['input']))[:40]}")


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
