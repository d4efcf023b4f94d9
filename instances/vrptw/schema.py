"""The JSON format of `vrptw`."""

from typing import Any

from pydantic import Field

from routebound.instances.formats.schema import (
    Amount,
    Record,
    WindowsRecord,
    square_matrix,
    validate,
)
from routebound.instances.vrptw.instance import Vrptw


class _Costs(Record):
    distance: Amount = 1.0
    vehicle: Amount = 0.0


class _File(WindowsRecord):
    costs: _Costs = Field(default_factory=_Costs)
    durations: list[list[Amount]] | None = None


def from_dict(data: dict[str, Any]) -> Vrptw:
    file = validate(_File, data)
    return Vrptw(
        **file.common_fields(),
        cost_per_distance=file.costs.distance,
        cost_per_vehicle=file.costs.vehicle,
        given_durations=square_matrix("durations", file.durations, len(file.nodes)),
    )
