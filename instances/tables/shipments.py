"""The column `shipment`: the two rows with one label are a pickup and its delivery."""

from collections import defaultdict
from typing import Any

from routebound.instances.schema.draft import Draft
from routebound.instances.tables.depots import is_delivery, is_pickup
from routebound.instances.tables.stops import Stops
from routebound.instances.tables.table import USES
from routebound.instances.text.cells import is_blank
from routebound.instances.values.numbers import show


def add_shipments(draft: Draft, stops: Stops) -> None:
    """A shipment's amount is taken from its stops, which then have no goods from or for the depot."""
    table, nodes, by_label = stops.table, draft.data["nodes"], defaultdict[str, list[int]](list)
    for node, row in enumerate(stops.rows):
        if not is_blank(label := table.text(row, "shipment")):
            if node not in stops.customers:
                cause = "a depot is in no shipment; goods from it are a stop's demand, and goods for it a pickup"
                raise table.fault(row, cause, "shipment")
            by_label[label.casefold()].append(node)
    for members in by_label.values():
        pickup, delivery = _in_order(stops, members, nodes)
        amount, delivered = _take_amount(stops, pickup, nodes, "pickup"), _take_amount(stops, delivery, nodes, "demand")
        if amount is not None and delivered is not None and amount != abs(delivered):
            other = f"its pickup on {table.place(stops.rows[pickup])} has {show(amount)}"
            raise table.fault(stops.rows[delivery], f"this delivery has {show(abs(delivered))}, and {other}")
        amount = abs(delivered or 0.0) if amount is None else amount
        shipments = draft.data.setdefault("shipments", [])
        draft.lines["shipments", len(shipments)] = table.place(stops.rows[pickup])
        shipments.append({"pickup": pickup, "delivery": delivery, "amount": amount})


def _in_order(stops: Stops, members: list[int], nodes: list[dict[str, Any]]) -> tuple[int, int]:
    """The pickup and the delivery: by their kinds, or else by the column of pickups, or by a negative demand."""
    table, rows = stops.table, [stops.rows[node] for node in members]
    shipment = f"the shipment {table.text(rows[0], 'shipment')!r:.40}"
    if len(members) == 1:
        cause = f"{shipment} has no other row; empty the cell if these goods come from the depot or go to it"
        raise table.fault(rows[0], cause, "shipment")
    if len(members) > 2:
        cause = f"{shipment} has {len(members)} rows; give each pickup and its delivery a label of their own"
        raise table.fault(rows[2], cause, "shipment")
    if any(is_pickup(table, row) or is_delivery(table, row) for row in rows):
        picks_up = [is_pickup(table, own) or is_delivery(table, other) for own, other in (rows, rows[::-1])]
    else:
        pairs = ((nodes[own], nodes[other]) for own, other in (members, members[::-1]))
        picks_up = [own.get("pickup", 0) > 0 or other.get("demand", 0) < 0 for own, other in pairs]
    if sum(picks_up) != 1:
        cause = f"{shipment} needs one pickup and one delivery, here and on {table.place(rows[0])}"
        raise table.fault(rows[1], f"{cause}; a column 'type' with those two words tells which is which", "shipment")
    return (members[0], members[1]) if picks_up[0] else (members[1], members[0])


def _take_amount(stops: Stops, number: int, nodes: list[dict[str, Any]], own_key: str) -> float | None:
    """None if the row leaves it to the other."""
    table, row, node = stops.table, stops.rows[number], nodes[number]
    for role in [*["volume"] * bool(node.get("volume")), *(USES + name for name in node.get("uses", ()))]:
        raise table.fault(row, "a shipment has only one amount, in the unit of the capacity; empty this cell", role)
    amounts = {key: amount for key in ("demand", "pickup") if (amount := node.pop(key, None))}
    if "pickup" in amounts and (own_key == "demand" or "demand" in amounts):
        cause = "this row has goods beside its shipment; give those a row of their own"
        raise table.fault(row, cause, "pickup" if own_key == "demand" else "demand")
    return next(iter(amounts.values()), None)
