"""A route's load, as a plan's file states it."""

from collections.abc import Mapping
from typing import Any

from routebound.instances.core.plan import Mixed, Pallet, Share
from routebound.instances.schema.records import (
    Number,
    OpenRecord,
    validate,
)


class _Mixed(OpenRecord):
    customer: int
    product: str


class _Share(OpenRecord):
    customer: int
    items: int


class _Placed(OpenRecord):
    product: str
    pallet: int
    x: Number
    y: Number
    contents: list[_Share] | None = None


class _Load(OpenRecord):
    mixed: list[_Mixed] | None = None
    load: list[_Placed] | None = None


def read_load(route: Mapping[str, Any]) -> dict[str, Any]:
    weighed = isinstance(route.get("load"), int | float)  # other tools give the weight under this key
    stated = validate(_Load, {**route, "load": None} if weighed else route)
    mixed = None if stated.mixed is None else tuple(Mixed(line.customer, line.product) for line in stated.mixed)
    if stated.load is None:
        return {"mixed": mixed}
    load = tuple(
        Pallet(
            at.product,
            at.pallet,
            at.x,
            at.y,
            (at.contents and tuple(Share(s.customer, s.items) for s in at.contents)) or None,
        )
        for at in stated.load
    )
    if mixed is None:  # then the contents tell
        mixed = tuple(Mixed(share.customer, at.product) for at in load for share in (at.contents or ())[1:])
    return {"mixed": mixed, "load": load}
