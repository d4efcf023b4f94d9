"""CVRPLIB's solution files."""

import json
import re
from collections.abc import Sequence
from typing import Any

from routebound.instances.core.plan import Route, plan_entries
from routebound.instances.text.files import numbered_lines, parse_number, parse_whole
from routebound.instances.text.json_text import parse_json
from routebound.instances.values.errors import InputError
from routebound.instances.values.numbers import show

_ROUTE = r"route\s*#?\s*\d+\s*:"


def recognises(text: str) -> bool:
    return bool(re.search(rf"(^|[\r\n])\s*({_ROUTE}|cost\s*[:=]?\s*0\s*$)", text, re.I))


def parse(text: str) -> dict[str, Any]:
    """The plan in the JSON format."""
    routes, plan, details = [], dict[str, Any](), None
    for number, line in numbered_lines(text):
        if route := re.fullmatch(rf"{_ROUTE}(.*)", line, re.I):
            routes.append({"customers": [parse_whole(word, number) for word in re.findall(r"[^\s,;]+", route[1])]})
        elif stated := re.fullmatch(r"cost\s*[:=]?\s*(\S+)", line, re.I):
            plan["objective"] = parse_number(stated[1], number)
        elif line.startswith("Details: {"):
            details = parse_json("\n" * (number - 1) + line.removeprefix("Details: "))
        elif re.match(r"route\s*#?\s*\d", line, re.I) or (routes and line[0].isdigit()):
            raise InputError(f"line {number}: expected 'Route #k: customers', found {line[:40]!r}")
    own = details and details.get("routes")
    if isinstance(own, list) and [{"customers": isinstance(r, dict) and r.get("customers")} for r in own] == routes:
        return plan | dict(details or {})
    return plan | {"routes": routes}  # they were edited, so the details no longer hold


def format_sol(routes: Sequence[Route], cost: float | None) -> str:
    """The layout has no place for floor plans and reloads. They get one more line, which other readers pass over."""
    lines = [f"Route #{k}: {' '.join(map(str, route.customers))}" for k, route in enumerate(routes, start=1)]
    lines.append("No plan" if cost is None else f"Cost {show(cost)}")
    if any(route.load or route.stops for route in routes):
        kept = "customers", "load", "mixed", "vehicle", "stops", "departure"
        details = plan_entries([Route(**{key: getattr(route, key) for key in kept}) for route in routes])
        lines.append("Details: " + json.dumps(details).replace("Route", "\\u0052oute"))  # readers look for that word
    return "\n".join(lines) + "\n"
