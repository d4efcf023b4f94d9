"""The tables of a page: the fleet, the depots, the groups, who is left out, and each route's stops."""

import math
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from routebound.instances.core.cargo import Half, halves_of, loads_after
from routebound.instances.core.checked_routes import visits_of
from routebound.instances.core.details import detail_columns
from routebound.instances.core.instance import Instance
from routebound.instances.core.nodes import Node
from routebound.instances.core.plan import Route
from routebound.instances.values.numbers import count, show
from routebound.reports import fleet_use
from routebound.reports.style import colour_of, route_name

_WORDS = (
    "Name",
    "Type",
    "From",
    "To",
    "Only by",
    "Rule",
    "Customers",
    "Profile",
    "Shipment",
)  # the columns that hold no numbers
_ALWAYS = "Name", "Arrives", "Starts", "Leaves", "Window", "Amount"  # in a route's table
_OF_STOPS = *_ALWAYS, "No.", "Id", "Pickup", "Volume", "On board", "Prize", "Only by"
_MOST_NARROW = 8  # columns of a route's table, for two to stand side by side


class Table(NamedTuple):
    columns: list[tuple[str, bool]]  # each heading, and whether it stands over words
    rows: list[list[str]]


def _table(rows: Sequence[dict[str, str]], kept: Iterable[str] = (), words: Iterable[str] = ()) -> Table:
    """Without the empty columns, unless they are to be kept. `words` are further columns that hold no numbers."""
    heads = [head for head in (rows[0] if rows else ()) if head in kept or any(row[head] for row in rows)]
    of_words = {*_WORDS, *words}
    return Table([(head, head in of_words) for head in heads], [[row[head] for head in heads] for row in rows])


def _amount(value: float | None) -> str:
    return show(value, 2) if value else ""


def _time(instance: Instance, value: float | None) -> str:
    return "" if value is None or value == Node.window[1] else instance.show_time(value, 2)


def _window(instance: Instance, node: Node) -> str:
    return "" if node.window == Node.window else " \u2013 ".join(_time(instance, time) for time in node.window)


def fleet_table(instance: Instance, routes: Sequence[Route] | None) -> Table:
    """`routes` is None where there is no plan."""
    rows, fleet, has_depots = [], instance.fleet, bool(instance.depots[1:])
    for own, used in zip(fleet.kinds, fleet_use.vehicles_used(instance, routes or ()), strict=True):
        most = fleet.most(own)
        number = {"Vehicles": "any number" if most is None else str(most)} if routes is None else {"Used": used}
        shows_ends = has_depots or any(None in (each.start, each.end) for each in fleet.kinds)
        ends = {"From": fleet_use.start_name(instance, own), "To": fleet_use.end_name(instance, own)}
        ends = ends if shows_ends else {}
        rules = {name[0].upper() + name[1:]: value for name, value in fleet_use.rules_of(instance, own).items()}
        rows.append({"Type": own.name or "", **number, **ends, **rules})
    return _table(rows)


def depot_table(instance: Instance, routes: Sequence[Route]) -> Table:
    types = [fleet_use.type_of(instance, route) for route in routes]
    rows = [
        {
            "No.": str(depot),
            "Name": fleet_use.place_name(instance, depot),
            "Routes that start": str(sum(own.start == depot for own in types)),
            "Routes that end": str(sum(instance.end_of(route) == depot for route in routes)),
        }
        for depot in instance.depots
    ]
    return _table(rows)


def group_table(instance: Instance) -> Table:
    rows = [
        {"Rule": rule, "Customers": ", ".join(map(instance.names.name_of, members))}
        for rule, lists in instance.grouping.to_dict().items()
        for members in lists
    ]
    return _table(rows)


def _goods(instance: Instance, node: Node) -> dict[str, str]:
    amounts = dict(node.uses)
    uses = {heading: _amount(amounts.get(name)) for name, heading in _use_headings(instance).items()}
    return {"Pickup": _amount(node.pickup), "Volume": _amount(node.volume), **uses}


def _use_headings(instance: Instance) -> dict[str, str]:
    return {each.name: f"Uses {each.name}" for each in instance.declared_resources}


def _readiness(instance: Instance, node: Node, half: Half | None) -> dict[str, str]:
    """When and where its goods are to be had."""
    shipment = ""
    if half:
        way = "pick up {} for {}" if half.side == "pickup" else "deliver {} from {}"
        shipment = way.format(show(half.amount, 2), instance.names.name_of(half.other))
    return {"Released": _time(instance, node.release or None), "Shipment": shipment}


def _terms(node: Node) -> dict[str, str]:
    return {"Prize": "" if node.prize is None else show(node.prize, 2), "Only by": ", ".join(node.vehicle_types or ())}


def _detail_headings(instance: Instance) -> dict[str, str]:
    of_rules = ["Released"] * bool(instance.releases.any()) + ["Shipment"] * bool(instance.shipments)
    own = {heading.casefold() for heading in (*_OF_STOPS, *of_rules, *_use_headings(instance).values())}
    return detail_columns(instance, lambda header: header.strip().casefold() in own)


def _details(node: Node, headings: dict[str, str]) -> dict[str, str]:
    texts = dict(node.details)
    return {heading: texts.get(header, "") for header, heading in headings.items()}


def _id(node: Node) -> str:
    return "" if node.id is None or node.id == node.name else node.id


def unserved_table(instance: Instance, unserved: Sequence[int]) -> Table:
    rows, headings, halves = [], _detail_headings(instance), halves_of(instance)
    for customer in unserved:
        node = instance.nodes[customer]
        who = {"No.": str(customer), "Name": node.name or "", "Id": _id(node), "Window": _window(instance, node)}
        goods = {"Amount": _amount(node.demand)} | _goods(instance, node)
        goods |= _readiness(instance, node, halves.get(customer))
        rows.append(who | goods | _terms(node) | _details(node, headings))
    return _table(rows, words=headings.values())


def route_entries(instance: Instance, routes: Sequence[Route]) -> list[dict[str, Any]]:
    headings = _detail_headings(instance)
    return [_route_entry(instance, number, route, headings) for number, route in enumerate(routes)]


def _route_entry(instance: Instance, number: int, route: Route, headings: dict[str, str]) -> dict[str, Any]:
    times = f"{_time(instance, route.departure)} to {_time(instance, route.return_time)}"
    facts = [count(len(route.customers), "customer"), fleet_use.ends_of_route(instance, route)]
    facts += times, f"cost {show(route.cost or 0.0, 2)}"
    has_rules = fleet_use.has_fleet_rules(instance)
    facts += fleet_use.amounts_of(instance, route) if has_rules else [f"load {show(route.demand or 0.0, 2)}"]
    is_limited = fleet_use.type_of(instance, route).max_distance < math.inf  # then it is among the amounts
    if route.distance is not None and not is_limited:
        facts.append(f"distance {show(route.distance, 2)}")
    stops = _stop_table(instance, route, headings)
    return {
        "name": route_name(number, route),
        "colour": colour_of(number),
        "summary": ", ".join(filter(None, facts)),
        "stops": stops,
        "is_wide": bool(headings) or len(stops.columns) > _MOST_NARROW,
    }


def _stop_table(instance: Instance, route: Route, headings: dict[str, str]) -> Table:
    shows_loads = "pickups" in instance.fleet_rules or instance.shipments or instance.has_trips
    rows, loads, halves = [], iter(loads_after(instance, route) if shows_loads else ()), halves_of(instance)
    for visit in visits_of(instance, route):
        node, serves, load = instance.nodes[visit.place], visit.action == "serve", next(loads, None)
        if visit.action == "leave" and instance.is_customer(visit.place):  # a route with no start
            continue
        doing = {"reload": "reload", "transfer": f"transfer {visit.transfer}"}.get(visit.action)
        name = node.name or ("" if instance.is_customer(visit.place) else "depot")
        row = {"No.": str(visit.place), "Name": name + (f" ({doing})" if doing else ""), "Id": _id(node)}
        times = {"Arrives": visit.arrival, "Starts": visit.start, "Leaves": visit.end}
        row |= {head: _time(instance, time) for head, time in times.items()}
        row["Window"] = _window(instance, node) if serves else ""
        row["Amount"] = _amount(node.demand if serves else visit.amount)
        row |= _goods(instance, node) | _readiness(instance, node, halves.get(visit.place))
        row["On board"] = "" if load is None else show(load, 2)
        rows.append(row | _terms(node) | _details(node, headings))
    return _table(rows, kept=_ALWAYS, words=headings.values())
