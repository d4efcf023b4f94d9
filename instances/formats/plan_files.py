"""Plans from anywhere: any JSON with `routes`, a CVRPLIB solution file, a TSPLIB tour, or a stop list."""

from dataclasses import replace
from typing import Annotated, Any

from pydantic import Field

from routebound.instances.core.instance import Instance
from routebound.instances.core.plan import Plan, Route, plan_entries
from routebound.instances.formats import sol, tour
from routebound.instances.schema.depot_ends import without_depot
from routebound.instances.schema.records import FieldError, OpenRecord, Place, validate
from routebound.instances.tables.stop_lists import is_stop_list, read_stop_list
from routebound.instances.tables.workbook import is_workbook, several_sheets, sheets_of, split_sheet
from routebound.instances.text.decoding import decode, read_bytes
from routebound.instances.text.files import FilePath, naming
from routebound.instances.text.json_text import is_json, parse_json, plain_keys
from routebound.instances.text.sheet import from_python, is_frame
from routebound.instances.values.errors import InputError

_Time = Annotated[float, Field(allow_inf_nan=False)]


class _Route(OpenRecord):
    customers: list[int]
    edges: list[int] | None = None
    departure: _Time | None = None
    arrivals: list[_Time] | None = None
    starts: list[_Time] | None = None
    return_time: _Time | None = None
    vehicle_type: str | None = None


class _Plan(OpenRecord):
    routes: list[_Route]


def read_plan(path: FilePath, instance: Instance) -> Plan:
    with naming(path):
        data, notes = plan_data(path, instance)
        return _noted(plan_from_data(data, instance), notes)


def _noted(plan: Plan, notes: list[str]) -> Plan:
    return replace(plan, notes=(*notes, *plan.notes))


def plan_data(path: FilePath, instance: Instance | None) -> tuple[Any, list[str]]:
    """A file of any kind in the JSON format, and notes."""
    file, title = split_sheet(path)
    data = read_bytes(file)
    if not is_workbook(data) and title is None:
        if is_json(text := decode(data).text):
            return parse_json(text), []
        if sol.recognises(text):
            return sol.parse(text, instance.fleet if instance else None)
        if instance and tour.recognises(text):
            return tour.parse(text, instance), []
    if instance is None:
        raise InputError("expected a result in JSON")
    sheets = [sheet for sheet in sheets_of(str(path), data, title, None) if is_stop_list(sheet)]
    if len(sheets) > 1:
        raise several_sheets(sheets, "hold a plan")
    if not sheets:
        layouts = "JSON with 'routes', lines such as 'Route #1: 3 1 2', a TOUR_SECTION"
        raise InputError(f"not a plan: expected {layouts}, or a table with the columns route and name")
    return read_stop_list(sheets[0], instance)


def plan_from_data(data: Any, instance: Instance) -> Plan:
    """A plan from an object with `routes`, or from the list itself. A route may be a bare list of customers."""
    if is_frame(data):
        if not is_stop_list(sheet := from_python("the plan", data)):
            raise InputError("a plan in a data frame needs the columns route and name")
        listed, notes = read_stop_list(sheet, instance)
        return _noted(plan_from_data(listed, instance), notes)
    routes_only = isinstance(data, list | tuple) and all(isinstance(route, Route) for route in data)
    data = plan_entries(data) if routes_only else _as_json(data)
    if isinstance(data, dict) and "routes" not in data:
        data = plain_keys(data, depth=7)
    if isinstance(data, dict) and "front" in data and "routes" not in data:
        raise InputError("this is a front, where one plan is expected; take one entry of 'front'")
    if isinstance(data, list):
        data = {"routes": data}
    if isinstance(data, dict) and isinstance(data.get("routes"), list):
        routes = [{"customers": route} if isinstance(route, list) else route for route in data["routes"]]
        routes = [_by_number(r, instance, ("routes", k)) if isinstance(r, dict) else r for k, r in enumerate(routes)]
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
    trimmed, notes = without_depot([Route(**route) for route in fields], instance)
    return Plan(tuple(trimmed), stated if isinstance(stated, float) else None, tuple(notes))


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


def _by_number(route: dict[str, Any], instance: Instance, place: Place) -> dict[str, Any]:
    """Customers may be given by name. Names beside the numbers show whether the instance has been reordered."""
    customers, names = route.get("customers"), route.get("names")
    if not isinstance(customers, list):
        return route
    for position, (customer, name) in enumerate(zip(customers, names if isinstance(names, list) else (), strict=False)):
        found = instance.nodes_named(name) if isinstance(name, str) and name != str(customer) else []
        is_depot = found == [0] and customer == len(instance.nodes)
        if isinstance(customer, int) and found and customer not in found and not is_depot:
            cause = (
                f"{name!r} is customer {customer} in the plan and {found[0]} in the instance; were its stops sorted?"
            )
            raise FieldError((*place, "names", position), cause)
    for position, name in enumerate(customers):
        if isinstance(name, str) and name.lower() == "depot" and not instance.nodes_named(name):
            customers[position] = 0
        elif isinstance(name, str) and instance.has_names:
            if len(found := instance.nodes_named(name)) != 1:
                cause = (
                    f"{len(found)} stops are called {name!r}; give the number" if found else instance.no_such_name(name)
                )
                raise FieldError((*place, "customers", position), cause)
            customers[position] = found[0]
    return route
