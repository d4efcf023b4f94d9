"""A route's load, as a plan's file states it."""

from collections.abc import Mapping
from typing import Any

from routebound.instances.core.plan import Placement
from routebound.instances.schema.records import (
    Number,
    OpenRecord,
    validate,
)


class _Placement(OpenRecord):
    customer: int
    item: int
    x: Number
    y: Number


class _Load(OpenRecord):
    load: list[_Placement] | None = None


def read_load(route: Mapping[str, Any]) -> dict[str, Any]:
    if isinstance(route.get("load"), int | float):  # other tools give the weight under this key
        return {}
    load = validate(_Load, route).load
    return {} if load is None else {"load": tuple(Placement(at.customer, at.item, at.x, at.y) for at in load)}
