"""The JSON format of `2l-tdvrp`."""

from itertools import pairwise
from typing import Annotated, Any

from pydantic import Field

from routebound.instances.problems.tdvrp_2l.instance import Tdvrp2l
from routebound.instances.problems.tdvrp_2l.traffic import NO_TRAFFIC, Curve
from routebound.instances.schema.draft import Draft
from routebound.instances.schema.fleets import LimitedFleetRecord
from routebound.instances.schema.reading import Tabular
from routebound.instances.schema.records import (
    Amount,
    FieldError,
    LocatedRecord,
    NodeRecord,
    Place,
    Positive,
    Record,
    RectangleRecord,
    check_arc,
    check_rising,
    validate,
)
from routebound.instances.values.errors import InputError
from routebound.instances.values.limits import MAX_ITEMS, MAX_ITEMS_EACH
from routebound.instances.values.numbers import TOLERANCE, count

MAX_DEMAND = 1e8
MAX_ABOARD = 1000  # packing a load takes quadratic time, and cannot be stopped


class _Node(NodeRecord):
    items: list[RectangleRecord] = Field(default_factory=list)


class _Fleet(LimitedFleetRecord):
    own_keys = ("use_all",)

    vehicles: Annotated[int, Field(ge=1, le=10**9)]
    floor: RectangleRecord
    use_all: bool = True


class _Traffic(Record):
    times: list[Amount]
    factors: list[Positive]


class _Arc(Record):
    origin: int = Field(alias="from")
    to: int
    times: list[Amount]
    durations: list[Amount]


class _File(LocatedRecord):
    fleet: _Fleet
    nodes: list[_Node]
    traffic: _Traffic | None = None
    arcs: list[_Arc] = Field(default_factory=list)


def from_dict(data: dict[str, Any]) -> Tdvrp2l:
    file = validate(_File, data)
    common, traffic = file.common_fields(), file.traffic
    _check_items(file.nodes)
    if sum(node.demand for node in file.nodes) > MAX_DEMAND:  # floating point could not tell close loads apart
        raise FieldError(("nodes",), f"the demands add up to more than {MAX_DEMAND:g}; use larger units")
    arcs: dict[tuple[int, int], Curve] = {}
    for number, arc in enumerate(file.arcs):
        check_arc(("arcs", number), arc.origin, arc.to, len(file.nodes))
        if (arc.origin, arc.to) in arcs:
            raise FieldError(("arcs", number), f"the arc from {arc.origin} to {arc.to} is given twice")
        if file.distances and file.distances[arc.origin][arc.to] is None:
            raise FieldError(("arcs", number), f"'distances' has no road from {arc.origin} to {arc.to}")
        arcs[arc.origin, arc.to] = _curve(("arcs", number), arc.times, "durations", arc.durations)
    instance = Tdvrp2l(
        **common,
        floor=file.fleet.floor.to_rectangle(),
        use_all=file.fleet.use_all,
        items=tuple(tuple(item.to_rectangle() for item in node.items) for node in file.nodes),
        traffic=_curve(("traffic",), traffic.times, "factors", traffic.factors) if traffic else NO_TRAFFIC,
        arcs=arcs,
    )
    areas = sorted(item.area for items in instance.items for item in items)
    if len(areas) > MAX_ABOARD and sum(areas[: MAX_ABOARD + 1]) <= instance.floor.area:
        cause = f"more than {MAX_ABOARD} of the items would fit on it by area, which is the limit; bundle small items"
        raise FieldError(("fleet", "floor"), cause)
    instance.validate()
    return instance


def _check_items(nodes: list[_Node]) -> None:
    if nodes[0].items:
        raise FieldError(("nodes", 0, "items"), "the depot can have no items")
    for number, node in enumerate(nodes):
        if len(node.items) > MAX_ITEMS_EACH:
            raise FieldError(("nodes", number, "items"), f"{len(node.items)} items; the limit is {MAX_ITEMS_EACH}")
    if (items := sum(len(node.items) for node in nodes)) > MAX_ITEMS:
        raise FieldError(("nodes",), f"{items} items in all; the limit is {MAX_ITEMS}")


def _curve(place: Place, times: list[float], key: str, values: list[float]) -> Curve:
    check_rising((*place, "times"), times, "time")
    if len(values) != len(times):
        raise FieldError((*place, key), f"{count(len(values), key[:-1])} for {count(len(times), 'time')}")
    for number, (earlier, later) in enumerate(pairwise(times), start=1):
        if later - earlier < TOLERANCE:
            raise FieldError((*place, "times", number), f"comes less than {TOLERANCE:g} after the time before it")
    return Curve(tuple(times), tuple(values))


def _from_table(draft: Draft) -> None:
    """At most the vehicles given, and one speed all day."""
    data = draft.data
    if "vehicles" not in data.get("fleet", ()):
        raise InputError("2l-tdvrp needs the size of the fleet: give --vehicles")
    data["fleet"]["use_all"] = False
    data.pop("clock", None)
    if "speed" in data:
        data["traffic"] = {"times": [0.0], "factors": [1 / data.pop("speed")]}


TABULAR = Tabular({"demand", "items"}, {"capacity": "fleet.capacity", "floor": "fleet.floor"}, _from_table)
