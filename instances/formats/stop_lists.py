"""A plan as a table with a row for each stop. Its times are rounded, so they are written but not read back."""

import json
import math
from collections.abc import Collection, Iterator, Sequence
from itertools import pairwise
from typing import Any

from routebound.instances.core.cargo import halves_of, loads_after
from routebound.instances.core.checked_routes import visits_of
from routebound.instances.core.details import detail_columns
from routebound.instances.core.hard_windows import HardWindows
from routebound.instances.core.instance import Instance
from routebound.instances.core.plan import Route, Visit
from routebound.instances.core.resources import usage_of
from routebound.instances.formats.stop_labels import LABELS, Labels
from routebound.instances.schema.changed_stops import FIRST_GONE, ChangedStops
from routebound.instances.schema.depot_ends import are_depots
from routebound.instances.tables.headers import find_header, spelling
from routebound.instances.tables.table import Table
from routebound.instances.text.json_text import parse_json
from routebound.instances.text.sheet import Row, Sheet, text_of
from routebound.instances.text.writing import format_csv, unguarded
from routebound.instances.values.errors import InputError
from routebound.instances.values.names import index_names, look_up_name, tidy
from routebound.instances.values.numbers import plain

_COLUMNS = {
    "route": "route routeno routenumber routeid tour | vehicle vehicleid truck van | driver",
    "trip": "trip tripno",
    "name": "name customername stopname",
    "id": "id customerid customerno custno stopid code",
    "customer": "nodenumber customer client node store shop location kunde",
    "stop": "sequence seq sequenceno stopno stopnumber stopsequence reihenfolge position step | stop | order",
    "vehicle_type": "vehicletype typeofvehicle fahrzeugtyp",
    **{role: role for role in ("departure", "class", "action", "amount", "transfer", "edge", "mixed", "load")},
}
_ALWAYS = "route", "stop", "customer", "name", "arrival", "start", "departure"
_ORDER = [
    "route",
    "vehicle_type",
    "class",
    "trip",
    "stop",
    "customer",
    "id",
    "name",
    "action",
    "amount",
    "transfer",
    *_ALWAYS[4:],
]
_ORDER += ["opens", "closes", "demand", "pickup", "volume", "prize", "x", "y", "latitude", "longitude"]
_ORDER += ["edge", "mixed", "load", "distance"]
_VEHICLES = "vehicle", "vehicleid", "truck", "van", "driver", "type"  # columns that may hold the types' names
_RESERVED = {spelling(word)[0] for word in (*_ORDER, *_VEHICLES, *" ".join(_COLUMNS.values()).split())} - {""}
_LEFT_OUT = "left out", "unserved"  # in place of a route


def format_stop_list(instance: Instance, routes: Sequence[Route]) -> str:
    return format_csv(stop_list(instance, routes))


def stop_list(instance: Instance, routes: Sequence[Route]) -> list[list[Any]]:
    """The headers, and then a row for each stop."""
    rows = [{"route": k} | row for k, route in enumerate(routes, start=1) for row in _rows(instance, route)]
    if routes or not instance.required.any():  # or else there is no plan
        served = {customer for route in routes for customer in route.customers}
        optional = (k for k in instance.customers if k not in served and not instance.required[k])
        rows += ({"route": _LEFT_OUT[0]} | _place(instance, k) | _order(instance, k) for k in optional)
    halves = halves_of(instance)
    for row in rows:
        if half := halves.get(row["customer"]):
            row |= {"action": half.side, "amount": plain(half.amount), "shipment": half.number}
    keys = [key for key in _ORDER if key in _ALWAYS or any(row.get(key) is not None for row in rows)]
    keys += [key for key in _columns_of_rules(instance) if any(row.get(key) is not None for row in rows)]
    described = _detail_columns(instance)
    lines: list[list[Any]] = [[*keys, *described.values()]]
    for row in rows:
        details = dict(instance.nodes[row["customer"]].details)
        lines.append([*map(row.get, keys), *map(details.get, described)])
    return lines


def _detail_columns(instance: Instance) -> dict[str, str]:
    """No column of details has a header that the list has of its own, or that its reader would act on."""
    of_rules = {header.casefold() for header in _columns_of_rules(instance)}
    return detail_columns(instance, lambda header: spelling(header)[0] in _RESERVED or header.casefold() in of_rules)


def _columns_of_rules(instance: Instance) -> list[str]:
    """Each declared resource has a stop's use, and on a route's last row the route's use and its limit."""
    columns = ["release"] * bool(instance.releases.any()) + ["shipment"] * bool(instance.shipments)
    columns += ["on board"] * (instance.has_trips or bool(instance.shipments))
    words = "uses", "total", "limit on"
    return columns + [f"{word} {each.name}" for each in instance.declared_resources for word in words]


def _totals(instance: Instance, route: Route) -> dict[str, float | None]:
    usage, vehicle = usage_of(instance, route), instance.fleet.kinds[instance.kind_of(route)]
    totals: dict[str, float | None] = {}
    for name in (each.name for each in instance.declared_resources):
        limit = vehicle.limit_on(name)
        totals[f"total {name}"] = plain(round(usage[name], 4))
        totals[f"limit on {name}"] = plain(limit) if limit < math.inf else None
    return totals


def _time(instance: Instance, value: float | None) -> str | float | None:
    if value is None or value == math.inf:
        return None
    return plain(round(value, 4)) if instance.clock is None else instance.show_time(value)


def _place(instance: Instance, number: int) -> dict[str, Any]:
    node, axes = instance.nodes[number], ("longitude", "latitude") if instance.coordinates == "degrees" else ("x", "y")
    point = {axis: plain(value) for axis, value in zip(axes, (node.x, node.y), strict=True) if value is not None}
    return {"customer": number, "id": node.id, "name": instance.names.name_of(number), **point}


def _order(instance: Instance, customer: int) -> dict[str, Any]:
    node = instance.nodes[customer]
    row = {"opens": _time(instance, node.window[0] or None), "closes": _time(instance, node.window[1])}
    row |= {key: plain(getattr(node, key)) or None for key in ("demand", "pickup", "volume")}
    row |= {"release": _time(instance, node.release or None)}
    row |= {f"uses {name}": plain(amount) for name, amount in node.uses}
    return row | {"prize": None if node.prize is None else plain(node.prize)}


def _rows(instance: Instance, route: Route) -> Iterator[dict[str, Any]]:
    visits, trip = visits_of(instance, route), 1
    loads = loads_after(instance, route) if instance.has_trips or instance.shipments else []
    edges = [*[None] * len(visits), *(route.edges or ())][-len(visits) :]  # none leads to where a route begins
    for stop, visit in enumerate(visits):
        if visit.action == "leave" and instance.is_customer(visit.place):  # a route with no start
            continue
        serves, times = (
            visit.action == "serve",
            {"arrival": visit.arrival, "start": visit.start, "departure": visit.end},
        )
        row: dict[str, Any] = {"vehicle_type": route.vehicle_type, "class": route.vehicle, "stop": stop}
        row |= _place(instance, visit.place) | {key: _time(instance, time) for key, time in times.items()}
        row["edge"] = edges[stop]
        if visit is visits[-1] and route.distance is not None:
            row["distance"] = plain(round(route.distance, 4))
        if visit is visits[-1]:
            row |= _totals(instance, route)
        if instance.has_trips or route.trips:
            trip += visit.action == "reload"
            row |= {"trip": trip, "action": visit.action}
        if stop < len(loads):
            row["on board"] = plain(round(loads[stop], 4))
        if route.stops is not None:
            amount = None if visit.amount is None or serves else plain(visit.amount)
            row |= {"action": visit.action, "amount": amount, "transfer": visit.transfer}
        yield row | (_order(instance, visit.place) | _loading(route, visit) if serves else {})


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


def read_stop_list(
    sheet: Sheet, instance: Instance, changes: ChangedStops | None = None
) -> tuple[dict[str, Any], list[str]]:
    """The plan in the JSON format, and notes."""
    table, rows_of = Table(sheet, _COLUMNS), dict[str, list[Row]]()
    if not any(role in table for role in LABELS):
        spare = (column for column, header in table.unused.items() if header.lower() == "stop")
        table.columns["customer"] = next(spare, table.columns["stop"])
        if table.columns["customer"] == table.columns["stop"]:
            del table.columns["stop"]
    _take_vehicles(table, instance)
    described = (
        tidy(heading).lower() for heading in (*_detail_columns(instance).values(), *_columns_of_rules(instance))
    )
    table.note_unused(known={*_ORDER, *(guard + heading for heading in described for guard in ("", "'"))})
    stops, transfers = Labels(table, instance, changes), dict[int, dict[str, Any]]()
    nodes = {row.number: stops.node(row) for row in table.rows}
    for row in (row for row in table.rows if _is_on_a_route(table.text(row, "route"), nodes[row.number], instance)):
        label = table.needed(row, "route", table.text(row, "route"))
        if not instance.has_trips:  # then each trip needs a vehicle of its own
            label = f"{label} {table.text(row, 'trip')}".strip()
        rows_of.setdefault(label, []).append(row)
    by_trip = [_by_trip(table, label, rows_of[label]) for label in _sorted(rows_of)]
    ordered = [[row for trip in trips for row in trip] for trips in by_trip]
    for first, last in ((rows[0].number, rows[-1].number) for rows in ordered):
        if first != last and are_depots(nodes[first], nodes[last], len(instance.nodes)):
            nodes[first] = nodes[last] = 0
    routes = [_route(table, rows, nodes, transfers, instance) | _type(table, rows, instance) for rows in ordered]
    for route, rows, trips in zip(routes, ordered, by_trip, strict=True):
        if trips[1:]:
            route["trips"] = [[nodes[row.number] for row in trip] for trip in trips]
        route |= _prompt_departure(table, rows[0], instance) if nodes[rows[0].number] == 0 else {}
    return {"routes": routes, "transfers": list(transfers.values())}, table.notes


def _sorted(labels: Collection[str]) -> Collection[str]:
    """By their numbers, if that is what they are."""
    return sorted(labels, key=float) if all(label.isascii() and label.isdigit() for label in labels) else labels


def _by_trip(table: Table, label: str, rows: list[Row]) -> list[list[Row]]:
    """A route's rows in order. The stops' numbers may run on, or begin again with each trip."""
    rows_of: dict[str, list[Row]] = {}
    trip = next(filter(None, (table.text(row, "trip") for row in rows)), "")
    for row in rows:
        trip = table.text(row, "trip") or trip
        rows_of.setdefault(trip, []).append(row)
    trips = [_in_order(table, label, rows_of[trip]) for trip in _sorted(rows_of)]
    if "stop" in table and len({table.number(row, "stop") for row in rows}) == len(rows):
        for earlier, later in pairwise(trips):
            if (table.number(earlier[-1], "stop") or 0) > (table.number(later[0], "stop") or 0):
                cause = f"route {label} has this stop after one of a later trip; change its trip too"
                raise table.fault(earlier[-1], cause, "stop")
    return trips


def _is_on_a_route(label: str, node: int, instance: Instance) -> bool:
    """A depot needs none, and nor does a customer who may be left out or is gone."""
    if label:
        return label.lower() not in _LEFT_OUT
    if node >= FIRST_GONE:
        return False
    return node >= len(instance.nodes) or bool(instance.required[node])


def _take_vehicles(table: Table, instance: Instance) -> None:
    """A column of vehicles gives the types, if that is what it names."""
    types = index_names(own.name for own in instance.fleet.kinds)
    for column, header in enumerate(table.headers if types and "vehicle_type" not in table else ()):
        if spelling(header)[0] in _VEHICLES:
            texts = {text_of(row.at(column)).lower() for row in table.rows} - {"", *_LEFT_OUT}
            if texts and all(look_up_name(types, text) for text in texts):
                table.take("vehicle_type", column)


def _type(table: Table, rows: list[Row], instance: Instance) -> dict[str, str]:
    """It need stand in only one of a route's rows. The checker reports one that the fleet lacks."""
    names, found = [own.name or "" for own in instance.fleet.kinds], dict[str, str]()
    index = index_names(names)
    for row in rows if index else ():
        if text := unguarded(table.text(row, "vehicle_type")):
            name = next((names[kind] for kind in look_up_name(index, text)), text)
            if found.setdefault("vehicle_type", name) != name:
                cause = f"this route has the type {found['vehicle_type']!r} in another row, and a route has only one"
                raise table.fault(row, cause, "vehicle_type")
    return found


def _prompt_departure(table: Table, first: Row, instance: Instance) -> dict[str, float]:
    """Times are worked out afresh, since the stops may have been moved. To leave at once suits any order, though."""
    if not isinstance(instance, HardWindows) or instance.fleet_rules or instance.problem == "tsptw":
        return {}
    leaves = instance.hours.first_departure
    return {"departure": leaves} if table.text(first, "departure") == str(_time(instance, leaves)) else {}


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
    table: Table, rows: list[Row], nodes: dict[int, int], transfers: dict[int, dict[str, Any]], instance: Instance
) -> dict[str, Any]:
    route: dict[str, Any] = {key: [] for key in ("customers", "stops", "edges", "mixed", "load")}
    for row in rows:
        node, action = nodes[row.number], table.text(row, "action").lower()
        if (edge := table.whole(row, "edge")) is not None:
            route["edges"].append(edge)
        if action in ("reload", "transfer") and instance.problem != "vrptw":
            route["stops"].append(_reload(table, row, action, node, transfers))
        elif action == "reload" and node not in instance.depots:
            raise table.fault(row, "a vehicle reloads only at its depot", "action")
        elif node not in instance.depots:
            route["customers"].append(node)
            route["stops"].append({"customer": node})
            route["mixed"] += ({"customer": node, "product": product} for product in _listed(table, row, "mixed", str))
            route["load"] += ({"customer": node} | at for at in _listed(table, row, "load", dict))
        elif row is not rows[0] and row is not rows[-1] and not instance.has_trips:
            raise table.fault(row, "the depot stands in the middle of a route; give each trip a route of its own")
        elif instance.depots[1:] or instance.has_trips:  # which one it is binds the type, and inside it is a reload
            route["customers"].append(node)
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
