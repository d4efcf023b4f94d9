"""The JSON format of `tdvrpm`."""

from typing import Annotated, Any, Literal, NotRequired

import numpy as np
from pydantic import Field
from typing_extensions import TypedDict  # pydantic cannot read typing's before Python 3.12

from routebound.instances.core.street_lines import Streets
from routebound.instances.problems.tdvrpm.instance import Edges, Tdvrpm
from routebound.instances.schema.draft import Draft
from routebound.instances.schema.fleets import MixedFleetRecord, MixedWindowNodeRecord, require_one_best_end
from routebound.instances.schema.reading import FLEET_KEYS, Tabular
from routebound.instances.schema.records import (
    Amount,
    FieldError,
    InstanceRecord,
    Number,
    Positive,
    check_arc,
    check_periods,
    validate,
)
from routebound.instances.values.errors import InputError
from routebound.instances.values.limits import LARGEST
from routebound.instances.values.numbers import count, show

# Plain dictionaries, because a file may hold a million edges.
_Edge = TypedDict(
    "_Edge", {"from": int, "to": int, "length": Amount, "speeds": list[Positive], "streets": NotRequired[list[int]]}
)


class _Fleet(MixedFleetRecord):
    own_keys = ("fixed_cost",)


class _File(InstanceRecord):
    fleet: _Fleet = Field(default_factory=_Fleet)
    start_time: Amount = 0.0
    departure: Literal["fixed", "free"] = "fixed"
    time_cost: Amount = 1.0
    periods: list[Amount]
    nodes: list[MixedWindowNodeRecord]
    edges: list[_Edge]
    streets: list[list[Annotated[list[Number], Field(min_length=2, max_length=2)]]] | None = None
    credit: str | None = None


def from_dict(data: dict[str, Any]) -> Tdvrpm:
    file = validate(_File, data)
    common = file.common_fields()
    _check_periods(file.periods, file.start_time)
    instance = Tdvrpm(
        **common,
        fleet=file.fleet.to_fleet(common["nodes"]),
        fixed_cost=file.fleet.fixed_cost,
        start_time=file.start_time,
        departure=file.departure,
        time_cost=file.time_cost,
        periods=tuple(file.periods),
        edges=_to_edges(file.edges, len(file.nodes), len(file.periods)),
        streets=_to_streets(file),
    )
    priced = [rule for rule in instance.fleet_rules if rule == "prizes" or rule.endswith("_cost")]
    if priced and instance.fewest_vehicles_first:
        cause = "without one the fewest vehicles come first, whatever they cost"
        raise FieldError(("fleet",), f"with {priced[0]}, give a fixed_cost, which may be 0: {cause}")
    for number, own in enumerate(instance.fleet.kinds):
        if own.profile is not None:
            place = ("fleet", "types", number, "profile") if own.name else ("fleet", "profile")
            raise FieldError(place, "tdvrpm has edges and no matrices, so it takes no profile; give a speed_factor")
    _check_driving_time(instance)
    require_one_best_end(instance, has_windows=True)
    return instance if instance.is_mixed else instance.at_own_speed()


def _check_driving_time(instance: Tdvrpm) -> None:
    """The best departure is found for the duration alone, and under traffic another one may mean less driving."""
    speeds = instance.edges.speeds
    if instance.departure != "free" or (speeds == speeds[:, :1]).all():
        return
    for number, resource in enumerate(instance.declared_resources):
        if resource.per_driving_time and any(
            vehicle.limit_on(resource.name) < np.inf for vehicle in instance.fleet.kinds
        ):
            cause = f"{resource.name!r} cannot be limited with a free departure and speeds that change"
            raise FieldError(
                ("resources", number, "per_driving_time"), f"{cause}; fix the departure, or use max_duration"
            )


def _to_streets(file: _File) -> Streets | None:
    of_edge, lines = [edge.get("streets", ()) for edge in file.edges], file.streets or []
    for number, own in enumerate(of_edge):
        if own and not 0 <= min(own) <= max(own) < len(lines):
            raise FieldError(("edges", number, "streets"), f"'streets' has {count(len(lines), 'line')}, counted from 0")
    return Streets(lines, of_edge, file.credit) if lines else None


def _check_periods(periods: list[float], start_time: float) -> None:
    check_periods(periods)
    if start_time < periods[0]:
        raise FieldError(("start_time",), f"{show(start_time)} is before the first period, at {show(periods[0])}")


def _to_edges(edges: list[_Edge], nodes: int, periods: int) -> Edges:
    for number, edge in enumerate(edges):
        check_arc(("edges", number), edge["from"], edge["to"], nodes)
        if len(edge["speeds"]) != periods:
            cause = f"{count(len(edge['speeds']), 'speed')} for {count(periods, 'period')}"
            raise FieldError(("edges", number, "speeds"), cause)
        if edge["length"] > LARGEST * min(edge["speeds"]):
            raise FieldError(("edges", number, "speeds"), f"so slow that the trip takes more than {LARGEST:g}")
    return Edges(
        np.array([edge["from"] for edge in edges], np.int64),
        np.array([edge["to"] for edge in edges], np.int64),
        np.array([edge["length"] for edge in edges], float),
        np.array([edge["speeds"] for edge in edges], float).reshape(len(edges), periods),
    )


def _from_table(draft: Draft) -> None:
    raise InputError("tdvrpm needs roads; `routebound streets` makes it from this table and a street network")


TABULAR = Tabular({"demand", "window"}, FLEET_KEYS | {"vehicle_cost": "fleet.fixed_cost"}, _from_table, has_types=True)
