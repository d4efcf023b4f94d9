"""The JSON format of `mo-vrlptw`."""

import math
from dataclasses import replace
from typing import Annotated, Any

from pydantic import Field

from routebound.instances.problems.mo_vrlptw.instance import MoVrlptw
from routebound.instances.problems.mo_vrlptw.pallets import Line, PalletType
from routebound.instances.problems.mo_vrlptw.truck import Truck
from routebound.instances.schema.fleets import LimitedFleetRecord
from routebound.instances.schema.reading import FLEET_KEYS, Tabular
from routebound.instances.schema.records import (
    Amount,
    DurationsRecord,
    FieldError,
    Positive,
    Record,
    RectangleRecord,
    WindowNodeRecord,
    validate,
)
from routebound.instances.values.errors import nearest

MAX_PRODUCTS, MAX_ABREAST, MAX_PALLETS, MAX_LINE_PALLETS = 16, 16, 250, 1000


class _Line(Record):
    count: Annotated[int, Field(ge=0, le=10**9)]
    weight: Amount = 0.0
    volume: Amount = 0.0


class _Node(WindowNodeRecord):
    orders: dict[str, _Line] = Field(default_factory=dict)


class _Pallet(RectangleRecord):
    weight: Positive
    volume: Positive
    frozen: bool = False


class _Fleet(LimitedFleetRecord):
    own_keys = ("volume",)

    floor: RectangleRecord
    volume: Positive | None = None
    bulkhead: Amount = 0.0
    handling: Amount = 0.0
    max_fill: Annotated[float, Field(gt=0, le=1)] = 1.0


class _Costs(Record):
    distance: Amount = 1.0
    vehicle: Amount = 0.0
    mixed_order: Amount = 0.0


class _File(DurationsRecord):
    fleet: _Fleet
    costs: _Costs = Field(default_factory=_Costs)
    pallets: dict[str, _Pallet]
    nodes: list[_Node]  # type: ignore[assignment]


def from_dict(data: dict[str, Any]) -> MoVrlptw:
    file = validate(_File, data)
    common, truck = file.common_fields(), _truck(file)
    orders = tuple(_order(number, node, truck) for number, node in enumerate(file.nodes))
    weights = (math.fsum(line.weight for line in order.values()) for order in orders)
    common["nodes"] = tuple(replace(node, demand=weight) for node, weight in zip(common["nodes"], weights, strict=True))
    return MoVrlptw(
        **common,
        truck=truck,
        orders=orders,
        cost_per_distance=file.costs.distance,
        cost_per_vehicle=file.costs.vehicle,
        cost_per_mix=file.costs.mixed_order,
    )


def _truck(file: _File) -> Truck:
    fleet, floor = file.fleet, file.fleet.floor.to_rectangle()
    types = {name: PalletType(p.to_rectangle(), p.weight, p.volume, p.frozen) for name, p in file.pallets.items()}
    if not 1 <= len(types) <= MAX_PRODUCTS:
        raise FieldError(("pallets",), f"{len(types)} products; give from 1 to {MAX_PRODUCTS}")
    if len(frozen := [name for name, kind in types.items() if kind.frozen]) > 1:
        raise FieldError(("pallets", frozen[1]), f"only one product can be frozen, and {frozen[0]!r} is")
    for name, (size, *_) in types.items():
        if floor.width > MAX_ABREAST * size.width or floor.area > MAX_PALLETS * size.area:
            limits = f"the limits are {MAX_ABREAST} abreast and {MAX_PALLETS} on the floor"
            raise FieldError(("pallets", name), f"{size} is too small for a floor of {floor}; {limits}")
    return Truck(floor, types, fleet.volume or math.inf, fleet.bulkhead, fleet.handling, fleet.max_fill)


def _order(number: int, node: _Node, truck: Truck) -> dict[str, Line]:
    if node.demand:
        raise FieldError(("nodes", number, "demand"), "the weight comes from 'orders' in this problem")
    lines = {}
    for product, (items, weight, volume) in ((key, (v.count, v.weight, v.volume)) for key, v in node.orders.items()):
        place = "nodes", number, "orders", product
        if product not in truck.types:
            raise FieldError(place, f"'pallets' has no such product; the nearest is {nearest(product, truck.types)!r}")
        if not items and (weight or volume):
            raise FieldError(place, "a count of 0 can have no weight or volume")
        if items and not number:
            raise FieldError(place, "the depot can have no orders")
        if items:
            lines[product] = Line(items, weight, volume)
            if truck.types[product].takes(lines[product]) * MAX_LINE_PALLETS in range(1, items):
                raise FieldError(place, f"it would fill more than {MAX_LINE_PALLETS} pallets; are the units right?")
    return {product: lines[product] for product in truck.types if product in lines}


TABULAR = Tabular({"window", "orders"}, FLEET_KEYS | {"floor": "fleet.floor"}, has_durations=True)
