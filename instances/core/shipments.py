"""Goods that go from one stop to another, and what that means for one route."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

from routebound.instances.core.plan import Route, Violation
from routebound.instances.values.numbers import plain


class Shipment(NamedTuple):
    pickup: int
    delivery: int
    amount: float

    def to_dict(self) -> dict[str, Any]:
        return {"pickup": self.pickup, "delivery": self.delivery, "amount": plain(self.amount)}


def check_shipments(shipments: Sequence[Shipment], route: Route, label: Callable[[int], str]) -> Iterator[Violation]:
    """A shipment's two stops are on one trip, the pickup first. A pair on two routes is reported for each."""
    if not shipments:
        return
    places = {stop: (trip, place) for trip, stops in enumerate(route.all_trips) for place, stop in enumerate(stops)}
    for pickup, delivery, _ in shipments:
        if pickup not in places and delivery not in places:
            continue
        shipment = f"the shipment from {label(pickup)} to {label(delivery)}"
        if delivery not in places:
            yield Violation("shipment", f"picks up {shipment}, and does not deliver it", customer=pickup)
        elif pickup not in places:
            yield Violation("shipment", f"delivers {shipment}, and does not pick it up", customer=delivery)
        elif places[delivery] < places[pickup]:
            yield Violation("shipment", f"delivers {shipment} before it picks it up", customer=delivery)
        elif places[delivery][0] != places[pickup][0]:
            yield Violation("shipment", f"reloads with {shipment} on board", customer=delivery)


def shipments_among(shipments: Sequence[Shipment], kept: Sequence[int]) -> tuple[Shipment, ...]:
    """Those whose stops are both kept, in an instance whose node k is `kept[k]`."""
    new = {node: number for number, node in enumerate(kept)}
    return tuple(Shipment(new[i], new[j], amount) for i, j, amount in shipments if i in new and j in new)
