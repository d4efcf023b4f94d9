"""The JSON format of `tsptw`."""

from typing import Any, Literal

from pydantic import Field

from routebound.instances.problems.tsptw.instance import Tsptw
from routebound.instances.schema.reading import Tabular
from routebound.instances.schema.records import Amount, DurationsRecord, FieldError, Record, validate

MAX_CUSTOMERS = 2000


class _Costs(Record):
    distance: Amount = 1.0
    time: Amount = 0.0


class _Fleet(Record):
    vehicles: Literal[1] = 1

    def to_fleet(self, _: object) -> Any:
        return Tsptw.fleet


class _File(DurationsRecord):
    takes_groups = False
    takes_resources = False
    needs_roads = True

    fleet: _Fleet = Field(default_factory=_Fleet)  # type: ignore[assignment]
    costs: _Costs = Field(default_factory=_Costs)


def from_dict(data: dict[str, Any]) -> Tsptw:
    file = validate(_File, data)
    if len(file.nodes) - 1 > MAX_CUSTOMERS:
        raise FieldError(("nodes",), f"{len(file.nodes) - 1} customers; the limit for one tour is {MAX_CUSTOMERS}")
    return Tsptw(
        **file.common_fields(),
        cost_per_distance=file.costs.distance,
        cost_per_time=file.costs.time,
    )


TABULAR = Tabular({"window"}, keys={}, has_durations=True)
