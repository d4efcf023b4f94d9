"""The JSON format of `td-bo-vrptw`, and the paper's setting for files that have none."""

import math
from typing import Any

from pydantic import Field

from routebound.instances.errors import InputError
from routebound.instances.formats.schema import (
    Amount,
    FieldError,
    Positive,
    Record,
    WindowsRecord,
    check_periods,
    validate,
)
from routebound.instances.formats.text import LARGEST
from routebound.instances.numbers import count
from routebound.instances.td_bo_vrptw.instance import TdBoVrptw

_PAPER_SPEEDS = (1.0, 1.6, 1.05, 1.6, 1.0)


class _Costs(Record):
    """The defaults are the paper's."""

    distance: Amount = 0.5
    vehicle: Amount = 50.0
    early: Amount = 0.5
    late: Amount = 5.0


class _File(WindowsRecord):
    costs: _Costs = Field(default_factory=_Costs)
    periods: list[Amount]
    speeds: list[Positive]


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
    return TdBoVrptw(
        **common,
        periods=tuple(file.periods),
        speeds=tuple(file.speeds),
        cost_per_distance=file.costs.distance,
        cost_per_vehicle=file.costs.vehicle,
        cost_per_wait=file.costs.early,
        cost_per_delay=file.costs.late,
    )


def with_paper_setting(data: dict[str, Any]) -> dict[str, Any]:
    """A benchmark file's data as this problem: five equal periods over the depot's window, and exact distances."""
    opens, closes = data["nodes"][0].get("window", (0.0, math.inf))
    if not opens < closes < math.inf:
        raise InputError("to be read as td-bo-vrptw, its depot needs a time window to cut into periods")
    periods = [opens + (closes - opens) * k / len(_PAPER_SPEEDS) if k else 0.0 for k in range(len(_PAPER_SPEEDS))]
    return data | {"problem": TdBoVrptw.problem, "rounding": "exact", "periods": periods, "speeds": list(_PAPER_SPEEDS)}
