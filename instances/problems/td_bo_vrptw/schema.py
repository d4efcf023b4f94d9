"""The JSON format of `td-bo-vrptw`, and the paper's setting for files that have none."""

import math
from typing import Any

from pydantic import Field

from routebound.instances.problems.td_bo_vrptw.instance import TdBoVrptw
from routebound.instances.schema.draft import Draft
from routebound.instances.schema.fleets import MixedFleetRecord, MixedWindowNodeRecord, require_one_best_end
from routebound.instances.schema.profiles import ProfileRecords, profiles_of
from routebound.instances.schema.reading import Tabular
from routebound.instances.schema.records import (
    Amount,
    FieldError,
    Positive,
    Record,
    WindowsRecord,
    check_periods,
    validate,
)
from routebound.instances.values.errors import InputError
from routebound.instances.values.limits import LARGEST
from routebound.instances.values.numbers import count

_PAPER_SPEEDS = (1.0, 1.6, 1.05, 1.6, 1.0)


class _Costs(Record):
    """The defaults are the paper's."""

    distance: Amount = 0.5
    vehicle: Amount = 50.0
    early: Amount = 0.5
    late: Amount = 5.0


class _File(WindowsRecord):
    fleet: MixedFleetRecord = Field(default_factory=MixedFleetRecord)
    nodes: list[MixedWindowNodeRecord]  # type: ignore[assignment]
    costs: _Costs = Field(default_factory=_Costs)
    periods: list[Amount]
    speeds: list[Positive]
    profiles: ProfileRecords = None


def from_dict(data: dict[str, Any]) -> TdBoVrptw:
    file = validate(_File, data)
    common = file.common_fields()
    check_periods(file.periods)
    if file.periods[0] != 0:
        raise FieldError(("periods", 0), "the first period starts at 0, when the vehicles leave")
    if len(file.speeds) != len(file.periods):
        raise FieldError(("speeds",), f"{count(len(file.speeds), 'speed')} for {count(len(file.periods), 'period')}")
    if min(file.speeds) * LARGEST < 1:
        raise FieldError(("speeds",), f"a speed is under {1 / LARGEST:g}")
    instance = TdBoVrptw(
        **common,
        profiles=profiles_of(file, file.profiles, common["fleet"], takes_durations=False),
        periods=tuple(file.periods),
        speeds=tuple(file.speeds),
        cost_per_distance=file.costs.distance,
        cost_per_vehicle=file.costs.vehicle,
        cost_per_wait=file.costs.early,
        cost_per_delay=file.costs.late,
    )
    require_one_best_end(instance, has_windows=False)
    return instance if instance.is_mixed else instance.at_own_speed()


def with_paper_setting(data: dict[str, Any]) -> dict[str, Any]:
    """A benchmark file's data as this problem: five equal periods over the depot's window, and exact distances."""
    opens, closes = data["nodes"][0].get("window", (0.0, math.inf))
    if not opens < closes < math.inf:
        raise InputError("to be read as td-bo-vrptw, its depot needs a time window to cut into periods")
    periods = [opens + (closes - opens) * k / len(_PAPER_SPEEDS) if k else 0.0 for k in range(len(_PAPER_SPEEDS))]
    return data | {"problem": TdBoVrptw.problem, "rounding": "exact", "periods": periods, "speeds": list(_PAPER_SPEEDS)}


def _from_table(draft: Draft) -> None:
    """One speed all day. Time 0, at which the vehicles leave, is when the depot opens.

    With vehicle types, each leaves once its shift has begun and its depot is open, and time 0 is the first of those.
    """
    data = draft.data
    data |= {"periods": [0.0], "speeds": [data.pop("speed", 1.0)]}
    if "clock" in data:
        types = data.get("fleet", {}).get("types", [{"start": 0}])
        starts = [_departure(own, {} if own["start"] is None else data["nodes"][own["start"]]) for own in types]
        data["clock"] = leaves = min(starts)
        for own, start in zip(types, starts, strict=True):
            ends = own.get("shift", [None, None])[1]
            own["shift"] = [start - leaves, None if ends is None else ends - leaves]
        for number, node in enumerate(data["nodes"]):
            opens, closes = node.get("window", (None, None))
            if closes is not None and closes < leaves:
                raise draft.locate(FieldError(("nodes", number, "window"), "it closes before the depot opens"))
            node["window"] = [max(0.0, (opens or 0.0) - leaves), None if closes is None else closes - leaves]


def _departure(vehicle: dict[str, Any], depot: dict[str, Any]) -> float:
    times: list[float] = [
        span[0] for span in (vehicle.get("shift"), depot.get("window")) if span and span[0] is not None
    ]
    if not times and vehicle["start"] is None:
        raise InputError("in td-bo-vrptw a vehicle that starts anywhere does so when its shift begins, so it needs one")
    if not times:
        raise InputError("in td-bo-vrptw the vehicles leave when the depot opens, so the depot needs that time")
    return max(times)


TABULAR = Tabular({"demand", "window"}, adapt=_from_table, has_types=True)
