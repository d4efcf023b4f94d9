"""Plans from anywhere: any JSON with `routes`, or a CVRPLIB solution file."""

import re
from typing import Annotated, Any

from pydantic import Field

from routebound.instances.errors import InputError
from routebound.instances.formats.schema import FieldError, OpenRecord, validate
from routebound.instances.formats.text import (
    FilePath,
    is_json,
    naming,
    numbered_lines,
    parse_json,
    parse_number,
    parse_whole,
    read_text,
)
from routebound.instances.instance import Instance
from routebound.instances.plan import Plan, Route, plan_entries

_Time = Annotated[float, Field(allow_inf_nan=False)]


class _Route(OpenRecord):
    customers: list[int]
    edges: list[int] | None = None
    departure: _Time | None = None
    arrivals: list[_Time] | None = None
    starts: list[_Time] | None = None
    return_time: _Time | None = None


class _Plan(OpenRecord):
    routes: list[_Route]


def read_plan(path: FilePath, instance: Instance) -> Plan:
    with naming(path):
        text = read_text(path)
        return plan_from_data(parse_json(text), instance) if is_json(text) else _parse_sol(text)


def plan_from_data(data: Any, instance: Instance) -> Plan:
    """A plan from an object with `routes`, or from the list itself. A route may be a bare list of customers."""
    routes_only = isinstance(data, list | tuple) and all(isinstance(route, Route) for route in data)
    data = plan_entries(data) if routes_only else _as_json(data)
    if isinstance(data, dict) and "front" in data and "routes" not in data:
        raise InputError("this is a front, where one plan is expected; take one entry of 'front'")
    if isinstance(data, list):
        data = {"routes": data}
    if isinstance(data, dict) and isinstance(data.get("routes"), list):
        routes = [{"customers": route} if isinstance(route, list) else route for route in data["routes"]]
        data = data | {"routes": routes}
    plan = validate(_Plan, data)
    fields: list[dict[str, Any]] = [
        {key: tuple(v) if isinstance(v, list) else v for key, v in route} for route in plan.routes
    ]
    for number, route in enumerate(data["routes"]):
        try:
            fields[number] |= instance.read_details(route, data)
        except FieldError as error:
            raise FieldError(("routes", number, *error.place), error.cause) from None
    stated = None if data.get("weights") else data.get("objective")  # a weighted sum may be under other weights
    return Plan(tuple(Route(**route) for route in fields), stated if isinstance(stated, float) else None)


def _as_json(value: Any, depth: int = 7) -> Any:
    """Tuples, NumPy values and our own results as the lists and dictionaries that a file would give."""
    if hasattr(value, "to_dict"):
        return value.to_dict()
    if hasattr(value, "_asdict"):
        value = value._asdict()
    if hasattr(value, "tolist"):
        return value.tolist()
    if depth and isinstance(value, list | tuple | range):
        return [_as_json(entry, depth - 1) for entry in value]
    if depth and isinstance(value, dict):
        return {key: _as_json(entry, depth - 1) for key, entry in value.items()}
    return value


def _parse_sol(text: str) -> Plan:
    routes, cost = [], None
    for number, line in numbered_lines(text):
        if route := re.fullmatch(r"route\s*#?\s*\d+\s*:(.*)", line, re.I):
            routes.append(Route(tuple(parse_whole(word, number) for word in route[1].split())))
        elif stated := re.fullmatch(r"cost\s*[:=]?\s*(\S+)", line, re.I):
            cost = parse_number(stated[1], number)
        elif re.match(r"route\s*#?\s*\d", line, re.I) or (routes and line[0].isdigit()):
            raise InputError(f"line {number}: expected 'Route #k: customers', found {line[:40]!r}")
    if not routes:
        raise InputError("not a plan: expected JSON with 'routes', or lines such as 'Route #1: 3 1 2'")
    return Plan(tuple(routes), cost)
