"""The JSON format of `vrptw`."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from pydantic import Field

from routebound.instances.core.nodes import Node
from routebound.instances.core.shipments import Shipment
from routebound.instances.problems.vrptw.instance import Vrptw
from routebound.instances.schema.fleets import MixedWindowNodeRecord, ReloadingFleetRecord
from routebound.instances.schema.profiles import ProfileRecords, profiles_of
from routebound.instances.schema.reading import FLEET_KEYS, Tabular
from routebound.instances.schema.records import Amount, DurationsRecord, FieldError, Record, validate


class _Costs(Record):
    distance: Amount = 1.0
    vehicle: Amount = 0.0
    fewest_vehicles_first: bool = False


class _Node(MixedWindowNodeRecord):
    release: Amount = 0.0

    def to_node(self, number: int) -> Node:
        if self.release and (self.depot or number == 0):
            raise FieldError(("nodes", number, "release"), "a depot can have no release")
        return replace(super().to_node(number), release=self.release)


class _Shipment(Record):
    pickup: int
    delivery: int
    amount: Amount = 0.0


class _File(DurationsRecord):
    fleet: ReloadingFleetRecord = Field(default_factory=ReloadingFleetRecord)
    nodes: list[_Node]  # type: ignore[assignment]
    costs: _Costs = Field(default_factory=_Costs)
    shipments: list[_Shipment] | None = None
    profiles: ProfileRecords = None


def from_dict(data: dict[str, Any]) -> Vrptw:
    file = validate(_File, data)
    common = file.common_fields()
    shipments = _shipments(file.shipments or [], common["nodes"])
    common["nodes"] = _with_optional_deliveries(common["nodes"], shipments)
    instance = Vrptw(
        **common,
        cost_per_distance=file.costs.distance,
        cost_per_vehicle=file.costs.vehicle,
        ranks_by_vehicles=file.costs.fewest_vehicles_first,
        shipments=shipments,
        profiles=profiles_of(file, file.profiles, common["fleet"], takes_durations=True),
    )
    if instance.fewest_vehicles_first and "prizes" in instance.fleet_rules:
        cause = "with prizes, the fewest vehicles would be none; give the vehicles a cost instead"
        raise FieldError(("costs", "fewest_vehicles_first"), cause)
    return instance


def _shipments(records: list[_Shipment], nodes: Sequence[Node]) -> tuple[Shipment, ...]:
    belongs_to: dict[int, int] = {}
    for number, record in enumerate(records):
        for key, stop in (("pickup", record.pickup), ("delivery", record.delivery)):
            place = "shipments", number, key
            if not 0 <= stop < len(nodes):
                raise FieldError(place, f"there is no node {stop}; the last is {len(nodes) - 1}")
            if stop == 0 or nodes[stop].depot:
                own_key = "demand" if key == "pickup" else "pickup"
                raise FieldError(place, f"node {stop} is a depot; state this as the other stop's {own_key!r}")
            if stop in belongs_to:
                cause = "each stop belongs to one shipment, so give this place a second node"
                raise FieldError(place, f"node {stop} is in shipments[{belongs_to[stop]}] already; {cause}")
            belongs_to[stop] = number
        prize = nodes[record.delivery].prize
        if prize or (prize is not None and nodes[record.pickup].prize is None):
            raise FieldError(("nodes", record.delivery, "prize"), "a shipment's prize stands on its pickup")
    return tuple(Shipment(record.pickup, record.delivery, record.amount) for record in records)


def _with_optional_deliveries(nodes: Sequence[Node], shipments: Sequence[Shipment]) -> tuple[Node, ...]:
    """A delivery is left out with its pickup, at no further cost."""
    optional = {delivery for pickup, delivery, _ in shipments if nodes[pickup].prize is not None}
    return tuple(replace(node, prize=0.0) if number in optional else node for number, node in enumerate(nodes))


_KEYS = FLEET_KEYS | {"fewest_vehicles_first": "costs.fewest_vehicles_first"}
TABULAR = Tabular({"demand", "window", "release", "shipment"}, _KEYS, has_durations=True, has_types=True)
