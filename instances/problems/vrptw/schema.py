"""The JSON format of `vrptw`."""

from typing import Any

from pydantic import Field

from routebound.instances.problems.vrptw.instance import Vrptw
from routebound.instances.schema.fleets import MixedFleetRecord, MixedWindowNodeRecord
from routebound.instances.schema.reading import Tabular
from routebound.instances.schema.records import Amount, DurationsRecord, Record, validate


class _Costs(Record):
    distance: Amount = 1.0
    vehicle: Amount = 0.0


class _File(DurationsRecord):
    fleet: MixedFleetRecord = Field(default_factory=MixedFleetRecord)
    nodes: list[MixedWindowNodeRecord]  # type: ignore[assignment]
    costs: _Costs = Field(default_factory=_Costs)


def from_dict(data: dict[str, Any]) -> Vrptw:
    file = validate(_File, data)
    return Vrptw(
        **file.common_fields(),
        cost_per_distance=file.costs.distance,
        cost_per_vehicle=file.costs.vehicle,
    )


TABULAR = Tabular({"demand", "window"}, has_durations=True, has_types=True)
