"""A plan as a table with a row for each stop. Its times are rounded, so they are written but not read back."""

import json
import math
from collections.abc import Iterator, Sequence
from typing import Any

from routebound.instances.core.instance import Instance
from routebound.instances.core.plan import Route, Visit
from routebound.instances.schema.depot_ends import are_depots
from routebound.instances.tables.headers import find_header
from routebound.instances.tables.stop_labels import LABELS, Labels
from routebound.instances.tables.table import Table
from routebound.instances.text.files import format_csv
from routebound.instances.text.json_text import parse_json
from routebound.instances.text.sheet import Row, Sheet
from routebound.instances.values.errors import InputError
from routebound.instances.values.numbers import plain

_COLUMNS = {
    "route": "route routeno routenumber routeid tour | vehicle vehicleid truck van | driver",
    "trip": "trip tripno",
    "name": "name customername stopname",
    "id": "id customerid customerno custno stopid code",
    "customer": "nodenumber customer client node store shop location kunde",
    "stop": "sequence seq sequenceno stopno stopnumber stopsequence reihenfolge position step | stop | order",
    **{role: role for role in ("class", "action", "amount", "transfer", "edge", "mixed", "load")},
}
_ALWAYS = "route", "stop", "customer", "name", "arrival", "start", "departure"
_ORDER = ["route", "class", "stop", "customer", "id", "name", "action", "amount", "transfer", *_ALWAYS[4:]]
_ORDER += ["opens", "closes", "demand", "x", "y", "latitude", "longitude", "edge", "mixed", "load"]


def format_stop_list(instance: Instance, routes: Sequence[Route]) -> str:
    rows = [{"route": k} | row for k, route in enumerate(routes, start=1) for row in _rows(instance, route)]
    keys = [key for key in _ORDER if key in _ALWAYS or any(row.get(key) is not None for row in rows)]
    return format_csv([keys, *([row.get(key) for key in keys] for row in rows)])


def _rows(instance: Instance, route: Route) -> Iterator[dict[str, Any]]:
    def time(value: float | None) -> str | float | None:
        if value is None or value == math.inf:
            return None
        return plain(round(value, 4)) if instance.clock is None else instance.show_time(value)

    axes = ("longitude", "latitude") if instance.coordinates == "degrees" else ("x", "y")
    for stop, visit in enumerate(instance.visits(route)):
        node, serves = instance.nodes[visit.place], visit.action == "serve"
        row: dict[str, Any] = {"class": route.vehicle, "stop": stop, "customer": visit.place}
        row |= {"id": node.id, "name": instance.name_of(visit.place)}
        row |= {"arrival": time(visit.arrival), "start": time(visit.start), "departure": time(visit.end)}
        row |= {
            axis: None if value is None else plain(value) for axis, value in zip(axes, (node.x, node.y), strict=True)
        }
        row |= {"edge": route.edges[stop - 1] if route.edges and stop else None}
        if route.stops is not None:
            amount = None if visit.amount is None or serves else plain(visit.amount)
            row |= {"action": visit.action, "amount": amount, "transfer": visit.transfer}
        if serves:
            row |= {"opens": time(node.window[0] or None), "closes": time(node.window[1])}
            row |= {"demand": plain(node.demand) or None, **_loading(route, visit)}
        yield row


def _loading(route: Route, visit: Visit) -> dict[str, str | None]:
    """A pallet goes with its first customer."""
    stated = Route((), load=route.load).to_dict().get("load", ())
    own = [at for at in stated if (at.get("contents") or [at])[0].get("customer") == visit.place]
    load = [{key: value for key, value in at.items() if key not in ("customer", "contents")} for at in own]
    mixed = [line.product for line in route.mixed or () if line.customer == visit.place]
    return {
        key: json.dumps(value, ensure_ascii=False) if value else None
        for key, value in (("mixed", mixed), ("load", load))
    }


def is_stop_list(sheet: Sheet) -> bool:
    roles = find_header(sheet, _COLUMNS)[1]
    return "route" in roles and bool(roles & {*LABELS, "stop"})


def read_stop_list(sheet: Sheet, instance: Instance) -> tuple[dict[str, Any], list[str]]:
    """The plan in the JSON format, and notes."""
    table, rows_of = Table(sheet, _COLUMNS), dict[str, list[Row]]()
    if not any(role in table for role in LABELS):
        spare = (column for column, header in table.unused.items() if header.lower() == "stop")
        table.columns["customer"] = next(spare, table.columns["stop"])
        if table.columns["customer"] == table.columns["stop"]:
            del table.columns["stop"]
    table.note_unused(known=_ORDER)
    stops, transfers = Labels(table, instance), dict[int, dict[str, Any]]()
    nodes = {row.number: stops.node(row) for row in table.rows}
    for row in (row for row in table.rows if nodes[row.number] or table.text(row, "route")):  # the depot needs none
        label = table.needed(row, "route", table.text(row, "route"))
        rows_of.setdefault(f"{label} {table.text(row, 'trip')}".strip(), []).append(row)
    labels = sorted(rows_of, key=float) if all(label.isascii() and label.isdigit() for label in rows_of) else rows_of
    ordered = [_in_order(table, label, rows_of[label]) for label in labels]
    for first, last in ((rows[0].number, rows[-1].number) for rows in ordered):
        if first != last and are_depots(nodes[first], nodes[last], len(instance.nodes)):
            nodes[first] = nodes[last] = 0
    routes = [_route(table, rows, nodes, transfers) for rows in ordered]
    return {"routes": routes, "transfers": list(transfers.values())}, table.notes


def _in_order(table: Table, label: str, rows: list[Row]) -> list[Row]:
    if "stop" not in table:
        return rows
    by_stop: dict[float, Row] = {}
    for row in rows:
        if by_stop.setdefault(stop := table.needed(row, "stop", table.number(row, "stop")), row) is not row:
            raise table.fault(
                row, f"route {label} has two stops numbered {stop:g}; renumber, or delete the column", "stop"
            )
    if list(by_stop) != sorted(by_stop):
        table.notes.append(f"route {label} is in the order of its stops' numbers, and not of its rows")
    return [by_stop[stop] for stop in sorted(by_stop)]


def _route(
    table: Table, rows: list[Row], nodes: dict[int, int], transfers: dict[int, dict[str, Any]]
) -> dict[str, Any]:
    route: dict[str, Any] = {key: [] for key in ("customers", "stops", "edges", "mixed", "load")}
    for row in rows:
        node, action = nodes[row.number], table.text(row, "action").lower()
        if (edge := table.whole(row, "edge")) is not None:
            route["edges"].append(edge)
        if action in ("reload", "transfer"):
            route["stops"].append(_reload(table, row, action, node, transfers))
        elif node:
            route["customers"].append(node)
            route["stops"].append({"customer": node})
            route["mixed"] += ({"customer": node, "product": product} for product in _listed(table, row, "mixed", str))
            route["load"] += ({"customer": node} | at for at in _listed(table, row, "load", dict))
        elif row is not rows[0] and row is not rows[-1]:
            raise table.fault(row, "the depot stands in the middle of a route; give each trip a route of its own")
    route["vehicle"] = next(filter(None, (table.text(row, "class").lower() for row in rows)), "small")
    return {
        key: value for key, value in route.items() if value or key == "customers" or (key == "mixed" and route["load"])
    }


def _reload(table: Table, row: Row, action: str, node: int, transfers: dict[int, dict[str, Any]]) -> dict[str, Any]:
    amount = table.needed(row, "amount", table.number(row, "amount"))
    if action == "reload":
        return {"reload": amount}
    number, own = table.needed(row, "transfer", table.whole(row, "transfer")), {"place": node, "amount": amount}
    if transfers.setdefault(number, own) != own:
        raise table.fault(row, f"the two rows of transfer {number} differ on its place or amount")
    return {"transfer": list(transfers).index(number)}


def _listed(table: Table, row: Row, role: str, kind: type) -> list[Any]:
    """Other tools give a weight as the load."""
    text = table.cell(row, role)
    if not (isinstance(text, str) and text.startswith("[")):
        return []
    with table.at(row, role):
        entries = parse_json(text)
        if not all(isinstance(entry, kind) for entry in entries):
            raise InputError("expected a list as routebound writes it; or empty the column to have it worked out")
    return entries  # type: ignore[no-any-return]
