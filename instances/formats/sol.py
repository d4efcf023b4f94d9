"""CVRPLIB's solution files."""

import json
import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from routebound.instances.core.fleet import Fleet
from routebound.instances.core.plan import Route, plan_entries
from routebound.instances.formats.vehicles import by_vehicle, listed_order
from routebound.instances.text.files import numbered_lines, parse_number, parse_whole
from routebound.instances.text.json_text import parse_json
from routebound.instances.values.errors import InputError
from routebound.instances.values.numbers import show

_ROUTE = r"route\s*#?\s*(\d+)\s*:"


def recognises(text: str) -> bool:
    return bool(re.search(rf"(^|[\r\n])\s*({_ROUTE}|cost\s*[:=]?\s*0\s*$)", text, re.I))


def parse(text: str, fleet: Fleet | None = None) -> tuple[dict[str, Any], list[str]]:
    """The plan in the JSON format, and notes."""
    routes, numbers, plan, details = list[dict[str, Any]](), [], dict[str, Any](), None
    for number, line in numbered_lines(text):
        if route := re.fullmatch(rf"{_ROUTE}(.*)", line, re.I):
            routes.append({"customers": [parse_whole(word, number) for word in re.findall(r"[^\s,;]+", route[2])]})
            numbers.append(parse_whole(route[1], number))
        elif stated := re.fullmatch(r"cost\s*[:=]?\s*(\S+)", line, re.I):
            plan["objective"] = parse_number(stated[1], number)
        elif line.startswith("Details: {"):
            details = parse_json("\n" * (number - 1) + line.removeprefix("Details: "))
        elif re.match(r"route\s*#?\s*\d", line, re.I) or (routes and line[0].isdigit()):
            raise InputError(f"line {number}: expected 'Route #k: customers', found {line[:40]!r}")
    own = details and details.get("routes")
    # Once the routes are edited, the details no longer hold.
    if isinstance(own, list) and [{"customers": isinstance(r, dict) and r.get("customers")} for r in own] == routes:
        return plan | dict(details or {}), []
    order = listed_order(fleet) if fleet and fleet.types[1:] else None
    return plan | {"routes": routes}, _put_types(routes, numbers, order) if order else []


def _put_types(routes: list[dict[str, Any]], numbers: list[int], order: list[str]) -> list[str]:
    """A route with a number beyond the fleet gets none, and the checker counts it all the same."""
    first = int(0 not in numbers)
    for route, number in zip(routes, numbers, strict=True):
        if number - first < len(order):
            route["vehicle_type"] = order[number - first]
    # With no gap and no empty route, the numbers may have been meant only to count the routes.
    may_count = all(route["customers"] for route in routes) and max(numbers, default=0) - first < len(routes)
    note = f"route k is taken as that of the file's vehicle k{' + 1' * (not first)}"
    return [note] * (not first or (may_count and len(routes) != len(order)))


def format_sol(
    routes: Sequence[Route], cost: float | None, with_times: bool = False, fleet: Fleet | None = None
) -> str:
    """The layout has no place for floor plans, transfers, edges, times and a choice of last depots, nor for types
    other than by their vehicles' numbers. Those get one more line, which other readers pass over."""
    routes = [_with_reloads(route, fleet) for route in routes]
    numbered = by_vehicle(routes)
    listed = numbered or routes or [Route(())] * bool(cost)  # every customer may be left out, at a price
    lines = [f"Route #{k}: {' '.join(map(str, route.customers))}".strip() for k, route in enumerate(listed, start=1)]
    lines.append("No plan" if cost is None else f"Cost {show(cost)}")
    kept = ["load", "mixed", "vehicle", "stops", "departure"] * any(route.load or route.stops for route in routes)
    kept += ["edges", "departure", "starts"] * with_times
    kept += ["end"] * any(route.end is not None for route in routes)
    kept += ["vehicle_type"] * (bool(kept or not numbered) and any(route.vehicle_type for route in routes))
    if kept:
        details = plan_entries([Route(own.customers, **{key: getattr(own, key) for key in kept}) for own in listed])
        lines.append("Details: " + json.dumps(details).replace("Route", "\\u0052oute"))  # readers look for that word
    return "\n".join(lines) + "\n"


def _with_reloads(route: Route, fleet: Fleet | None) -> Route:
    """With its depot's number between its trips. Without the fleet, that is taken to be 0."""
    starts = (own.start for own in (fleet.kinds if fleet else ()) if own.name == route.vehicle_type)
    depot = next(starts, 0) or 0
    return replace(route, customers=tuple(stop for trip in route.all_trips for stop in (depot, *trip))[1:])
