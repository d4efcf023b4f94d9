"""The JSON format of `vrptw`."""

from typing import Any

from pydantic import Field

from routebound.instances.formats.schema import (
    Amount,
    FieldError,
    FleetRecord,
    InstanceRecord,
    Record,
    WindowNodeRecord,
    square_matrix,
    validate,
)
from routebound.instances.vrptw.instance import Vrptw


class _Costs(Record):
    distance: Amount = 1.0
    vehicle: Amount = 0.0


class _File(InstanceRecord):
    fleet: FleetRecord = Field(default_factory=FleetRecord)
    costs: _Costs = Field(default_factory=_Costs)
    nodes: list[WindowNodeRecord]
    distances: list[list[Amount]] | None = None
    durations: list[list[Amount]] | None = None


def from_dict(data: dict[str, Any]) -> Vrptw:
    file = validate(_File, data)
    common = file.common_fields()
    for number, node in enumerate(file.nodes):
        if file.distances is None and (node.x is None or node.y is None):
            raise FieldError(("nodes", number), "needs 'x' and 'y', since there is no 'distances' matrix")
    return Vrptw(
        **common,
        fleet=file.fleet.to_fleet(),
        cost_per_distance=file.costs.distance,
        cost_per_vehicle=file.costs.vehicle,
        given_distances=square_matrix("distances", file.distances, len(file.nodes)),
        given_durations=square_matrix("durations", file.durations, len(file.nodes)),
    )
