"""Plans from anywhere: any JSON with `routes`, VROOM's too, a CVRPLIB solution file, a TSPLIB tour, or a stop list."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Annotated, Any, Protocol, runtime_checkable

from pydantic import Field

from routebound.instances.core.fleet import ANY_DEPOT
from routebound.instances.core.instance import Instance
from routebound.instances.core.plan import Plan, Route, plan_entries
from routebound.instances.formats import sol, tour, vroom
from routebound.instances.formats.stop_lists import is_stop_list, read_stop_list
from routebound.instances.schema.changed_stops import ChangedStops
from routebound.instances.schema.depot_ends import without_depot
from routebound.instances.schema.records import FieldError, OpenRecord, Place, validate
from routebound.instances.schema.stated_trips import cut_like, require_trips_to_agree
from routebound.instances.text.decoding import decode, read_bytes
from routebound.instances.text.files import FilePath, naming
from routebound.instances.text.json_text import is_json, parse_json, plain_keys
from routebound.instances.text.sheet import from_python, is_frame
from routebound.instances.text.workbook import is_workbook, require_worked_out, several_sheets, sheets_of, split_sheet
from routebound.instances.values.errors import InputError
from routebound.instances.values.plain import as_json

_Time = Annotated[float, Field(allow_inf_nan=False)]
# A list's first header tells it from the other layouts, though a line of an address in it may begin with "Route 9:".
_STOP_LIST = re.compile(rb'(\xef\xbb\xbf)?"?route"?[,;\t]"?[a-z]', re.I)


@runtime_checkable
class HasRouteDetails(Protocol):
    """A problem whose routes have fields that no other's have, such as a floor plan."""

    def read_details(self, route: Mapping[str, Any], plan: Mapping[str, Any]) -> dict[str, Any]:
        """Those fields of a `Route`, from a route of a plan's file."""


class _Route(OpenRecord):
    customers: list[int]
    edges: list[int] | None = None
    departure: _Time | None = None
    arrivals: list[_Time] | None = None
    starts: list[_Time] | None = None
    return_time: _Time | None = None
    vehicle_type: str | None = None
    trips: list[list[int]] | None = None
    end: int | None = None


class _Plan(OpenRecord):
    routes: list[_Route]


def read_plan(path: FilePath, instance: Instance, changes: ChangedStops | None = None) -> Plan:
    """With `changes`, the plan may be older than the instance, and its stops are matched by their names."""
    with naming(path):
        data, notes = plan_data(path, instance, changes)
        return _noted(plan_from_data(data, instance, changes), notes)


def _noted(plan: Plan, notes: list[str]) -> Plan:
    return replace(plan, notes=(*notes, *plan.notes))


def plan_data(path: FilePath, instance: Instance | None, changes: ChangedStops | None = None) -> tuple[Any, list[str]]:
    """A file of any kind in the JSON format, and notes."""
    file, title = split_sheet(path)
    data = read_bytes(file)
    if not is_workbook(data) and title is None and not _STOP_LIST.match(data):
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
    require_worked_out(sheets[0])
    return read_stop_list(sheets[0], instance, changes)


def plan_from_data(data: Any, instance: Instance, changes: ChangedStops | None = None) -> Plan:
    """A plan from an object with `routes`, or from the list itself. A route may be a bare list of customers."""
    if is_frame(data):
        if not is_stop_list(sheet := from_python("the plan", data)):
            raise InputError("a plan in a data frame needs the columns route and name")
        listed, notes = read_stop_list(sheet, instance, changes)
        return _noted(plan_from_data(listed, instance), notes)
    routes_only = isinstance(data, list | tuple) and all(isinstance(route, Route) for route in data)
    data = plan_entries(data) if routes_only else as_json(data)
    if isinstance(data, dict) and "routes" not in data:
        data = plain_keys(data, depth=7)
    if isinstance(data, dict) and "front" in data and "routes" not in data:
        raise InputError("this is a front, where one plan is expected; take one entry of 'front'")
    if isinstance(data, list):
        data = {"routes": data}
    if isinstance(data, dict) and vroom.recognises(data):
        listed, notes = vroom.parse(data, instance, changes)
        return _noted(plan_from_data(listed, instance), notes)
    numbers: dict[int, int] = {}  # from the plan's to the instance's
    if isinstance(data, dict) and isinstance(data.get("routes"), list):
        routes = [{"customers": route} if isinstance(route, list) else route for route in data["routes"]]
        for number, route in enumerate(routes):
            if not isinstance(route, dict):
                continue
            trips = _trips_in(route)
            if not (trips or instance.has_trips):  # other tools may give their number
                route.pop("trips", None)
            flat = [stop for trip in trips for stop in trip]
            if not isinstance(route.setdefault("customers", flat) if trips else route.get("customers"), list):
                continue
            if changes is None:
                _require_same_numbers(route, instance, ("routes", number))
            else:
                numbers |= _new_numbers(route, instance, changes)
            are_alike = flat == route["customers"]  # then each name is matched only once
            _replace_names(route["customers"], instance, ("routes", number, "customers"), changes)
            if trips and are_alike:
                route["trips"] = cut_like(trips, route["customers"])
            for place, trip in enumerate(() if are_alike else trips):
                _replace_names(trip, instance, ("routes", number, "trips", place), None)
            _settle_end(route, instance, ("routes", number, "end"))
        data = data | {"routes": routes}
    plan = validate(_Plan, data)
    fields: list[dict[str, Any]] = [
        {key: tuple(v) if isinstance(v, list) else v for key, v in route} for route in plan.routes
    ]
    for number, route in enumerate(data["routes"]):
        try:
            if isinstance(instance, HasRouteDetails):
                fields[number] |= instance.read_details(route, data)
        except FieldError as error:
            raise FieldError(("routes", number, *error.place), error.cause) from None
    stated = None if data.get("weights") else data.get("objective")  # a weighted sum may be under other weights
    for number, own in enumerate(fields):
        own["trips"] = tuple(map(tuple, own["trips"] or ())) or None
        require_trips_to_agree(own["customers"], own["trips"], instance, ("routes", number, "trips"))
    trimmed, notes = without_depot(_renumbered([Route(**route) for route in fields], numbers), instance)
    return Plan(tuple(trimmed), stated if isinstance(stated, float) else None, tuple(notes))


def _trips_in(route: dict[str, Any]) -> list[list[Any]]:
    """Empty unless they are well formed."""
    trips = route.get("trips")
    return trips if isinstance(trips, list) and all(isinstance(trip, list) for trip in trips) else []


def _settle_end(route: dict[str, Any], instance: Instance, place: Place) -> None:
    """Other tools give a time as the `end`, so it counts only where a route has a choice of depots."""
    end = route.pop("end", None)
    if end is None or all(own.end != ANY_DEPOT for own in instance.fleet.kinds):
        return
    found = instance.names.nodes_named(end) if isinstance(end, str) else [end]
    depots = [node for node in found if node in instance.depots]
    if len(depots) != 1:
        raise FieldError(place, f"{end!r:.60} is not one of the depots, {', '.join(map(str, instance.depots))}")
    route["end"] = depots[0]


def _numbers_and_names(route: dict[str, Any]) -> Iterator[tuple[int, int, str]]:
    """The position, number and name of each customer for whom the route gives both."""
    names = route.get("names")
    pairs = zip(route["customers"], names if isinstance(names, list) else (), strict=False)
    for position, (customer, name) in enumerate(pairs):
        if isinstance(customer, int) and isinstance(name, str):
            yield position, customer, name


def _require_same_numbers(route: dict[str, Any], instance: Instance, place: Place) -> None:
    """Names beside the numbers show whether the instance has been reordered."""
    for position, customer, name in _numbers_and_names(route):
        found = instance.names.nodes_named(name) if name != str(customer) else []
        is_depot = found == [0] and customer == len(instance.nodes)
        if found and customer not in found and not is_depot:
            cause = (
                f"{name!r} is customer {customer} in the plan and {found[0]} in the instance; were its stops sorted?"
            )
            raise FieldError((*place, "names", position), cause)


def _new_numbers(route: dict[str, Any], instance: Instance, changes: ChangedStops) -> dict[int, int]:
    """By each customer's number in the plan, the number that its name has now."""
    numbers = {}
    for _, customer, name in _numbers_and_names(route) if instance.names.are_given else ():
        found = instance.names.nodes_named(name)
        if customer == 0 or (found and found[0] in instance.depots):
            numbers[customer] = found[0] if customer else 0
        elif (
            not found and 0 < customer < len(instance.nodes) and instance.names.name_of(customer) == name
        ):  # it has none
            numbers[customer] = customer
        else:
            numbers[customer] = changes.match(name, found, likeliest=customer)
    return numbers


def _renumbered(routes: list[Route], numbers: dict[int, int]) -> list[Route]:
    if all(old == new for old, new in numbers.items()):
        return routes
    return [route.renumbered(_SameUnlessListed(numbers)) for route in routes]


class _SameUnlessListed(dict[int, int]):
    def __missing__(self, node: int) -> int:
        return node


def _replace_names(customers: list[Any], instance: Instance, place: Place, changes: ChangedStops | None) -> None:
    """Customers may be given by name. Each such entry is replaced by its number."""
    for position, name in enumerate(customers):
        if not isinstance(name, str):
            continue
        found = instance.names.nodes_named(name)
        if not found and name.lower() == "depot":
            customers[position] = 0
        elif changes is not None and instance.names.are_given and not set(found) & set(instance.depots):
            customers[position] = changes.match(name, found)
        elif len(found) == 1:
            customers[position] = found[0]
        elif found:
            raise FieldError((*place, position), f"{len(found)} stops are called {name!r}; give the number")
        elif instance.names.are_given:
            raise FieldError((*place, position), instance.names.no_such_name(name))
