"""The JSON format of `lfvrptw`."""

import math
from typing import Annotated, Any, Literal

from pydantic import Field

from routebound.instances.core.fleet import Fleet
from routebound.instances.problems.lfvrptw.fleets import BIKE, TRUCK, VehicleClass
from routebound.instances.problems.lfvrptw.instance import Lfvrptw
from routebound.instances.schema.draft import Draft
from routebound.instances.schema.reading import Tabular
from routebound.instances.schema.records import (
    Amount,
    FieldError,
    Positive,
    Record,
    Speed,
    WindowNodeRecord,
    WindowsRecord,
    validate,
)


class _Class(Record):
    capacity: Positive | None = None
    speed: Speed = 1.0
    fixed_cost: Amount = 0.0
    distance_cost: Amount = 0.0
    time_cost: Amount = 0.0
    vehicles: Annotated[int, Field(ge=0, le=10**9)] | None = None

    def to_class(self) -> VehicleClass:
        return VehicleClass(**dict(self))._replace(capacity=self.capacity or math.inf)


class _Fleet(Record):
    small: _Class
    large: _Class
    vehicles: Annotated[int, Field(ge=1, le=10**9)] | None = None

    def to_fleet(self, _: object) -> Fleet:
        return Fleet(self.vehicles)


class _Node(WindowNodeRecord):
    parking: bool = False


class _File(WindowsRecord):
    takes_groups = False
    takes_resources = False
    needs_roads = True

    fleet: _Fleet  # type: ignore[assignment]
    nodes: list[_Node]  # type: ignore[assignment]
    handling: Amount = 0.0
    reloads: Literal["all", "depot", "none"] = "all"


def from_dict(data: dict[str, Any]) -> Lfvrptw:
    file = validate(_File, data)
    common = file.common_fields()
    if file.nodes[0].parking:
        raise FieldError(("nodes", 0, "parking"), "this is for customers; small vehicles reload at the depot itself")
    return Lfvrptw(
        **common,
        small=file.fleet.small.to_class(),
        large=file.fleet.large.to_class(),
        parking=tuple(node.parking for node in file.nodes),
        handling=file.handling,
        reloads=file.reloads,
    )


def _from_table(draft: Draft) -> None:
    """The paper's two classes. The options are for the small one."""
    small = BIKE._replace(speed=draft.data.pop("speed", BIKE.speed))
    draft.data.setdefault("fleet", {}).update(small=small.to_dict(), large=TRUCK.to_dict())
    draft.notes.append("the vehicles are the paper's cargo bikes and trucks, except as the options say")


_KEYS = {"capacity": "fleet.small.capacity", "vehicle_cost": "fleet.small.fixed_cost"}
TABULAR = Tabular({"demand", "window", "parking"}, _KEYS, _from_table, has_defaults=True)
