"""VROOM's solutions, which openrouteservice's optimisation returns too.

Their times and costs are in VROOM's own units, so they are not read.
"""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

from pydantic import Field

from routebound.instances.core.instance import Instance
from routebound.instances.schema.changed_stops import ChangedStops
from routebound.instances.schema.records import FieldError, Label, Number, OpenRecord, Place, validate
from routebound.instances.values.errors import InputError
from routebound.instances.values.names import index_names, look_up_name

_SAME_PLACE = 1e-5  # about a metre, in degrees
_STOPS = "job", "pickup", "delivery"  # the types of the steps that serve a customer
_NOT_TAKEN = {
    "break": "this is a break, and routebound plans no breaks; delete the step to check the route without it",
}


class _Step(OpenRecord):
    type: str = "job"
    id: Label | None = None
    job: Label | None = None  # the id, in VROOM's older versions
    description: str = ""
    location: list[Number] | None = None
    location_index: int | None = None


class _Route(OpenRecord):
    steps: list[_Step]
    vehicle: Label | None = None
    description: str = ""


class _Solution(OpenRecord):
    routes: list[_Route]
    unassigned: list[_Step] = Field(default_factory=list)


class _Job(NamedTuple):
    place: Place  # in the file
    step: _Step


def recognises(data: dict[str, Any]) -> bool:
    routes = data.get("routes")
    if not isinstance(routes, list):
        return "code" in data and "error" in data
    if not routes:
        return "code" in data and "unassigned" in data
    return any(isinstance(route, dict) and "steps" in route and "customers" not in route for route in routes)


def parse(data: dict[str, Any], instance: Instance, changes: ChangedStops | None) -> tuple[dict[str, Any], list[str]]:
    """The plan in the JSON format, and notes."""
    if "error" in data:
        raise InputError(f"this is an error from VROOM, and no plan: {str(data['error'])[:200]!r}")
    solution = validate(_Solution, data)
    jobs = list(_jobs_in(solution))
    finder = _Finder(instance, jobs, changes)
    nodes = {job.place: finder.node_of(job) for job in jobs}
    _require_shipments(jobs, nodes, instance)
    # Where the file puts each job at its stop's place, the places of a start and an end tell their depots too.
    known = [(job.step, nodes[job.place]) for job in jobs if nodes[job.place] < len(instance.nodes)]
    has_our_places = bool(known) and all(_is_at(step, node, instance) for step, node in known)
    routes, notes = [], finder.notes
    for number, route in enumerate(solution.routes):
        customers = []
        for position, step in enumerate(route.steps):
            place = "routes", number, "steps", position
            if step.type in _STOPS:
                customers.append(nodes[place])
            elif has_our_places and not _is_at_own_stop(route, position, instance):
                customers += _depot_of(step, place, instance)
        routes.append({"customers": customers, "vehicle_type": _type_of(route, instance)})
        notes += _missing_ends(route, number + 1, instance)
    return {"routes": routes}, notes


def _jobs_in(solution: _Solution) -> Iterator[_Job]:
    """The jobs on routes, and then the unassigned ones. A step that we cannot take is refused."""
    for number, route in enumerate(solution.routes):
        for position, step in enumerate(route.steps):
            place = "routes", number, "steps", position
            if step.type not in ("start", "end"):
                yield _as_job(step, place)
            elif position != {"start": 0, "end": len(route.steps) - 1}[step.type]:
                cause = f"the step {step.type!r} stands in the middle of a route; give each trip a route of its own"
                raise FieldError(place, cause)
    for position, step in enumerate(solution.unassigned):
        yield _as_job(step, ("unassigned", position))


def _as_job(step: _Step, place: Place) -> _Job:
    if step.type not in _STOPS:
        unknown = f"the type {step.type[:40]!r} is unknown; a step is a start, a job, a pickup, a delivery or an end"
        raise FieldError(place, _NOT_TAKEN.get(step.type, unknown))
    if step.id is None and step.job is None:
        raise FieldError(place, "the key 'id' is missing")
    return _Job(place, step)


def _require_shipments(jobs: list[_Job], nodes: dict[Place, int], instance: Instance) -> None:
    """Checked as an ordinary stop, a half of a shipment would be held to other rules than it was planned for."""
    halves = {(side, getattr(shipment, side)) for shipment in instance.shipments for side in _STOPS[1:]}
    for place, step in jobs:
        if step.type != "job" and instance.is_customer(nodes[place]) and (step.type, nodes[place]) not in halves:
            stop = instance.names.label(nodes[place])
            raise FieldError(place, f"this is the {step.type} of a shipment, and in the instance {stop} is none")


class _Finder:
    """Finds a job's stop: by its description if that is a stop's name, and otherwise by its id.

    A job's id is a stop's id, or its name if names are numbers. If the instance has neither, it is the node's number.
    """

    def __init__(self, instance: Instance, jobs: list[_Job], changes: ChangedStops | None) -> None:
        self._instance, self._changes = instance, changes
        self.notes: list[str] = []
        self._ids = index_names(node.id for node in instance.nodes)
        has_numeric_ids = any((instance.nodes[customer].id or "").isdigit() for customer in instance.customers)
        has_numeric_names = any((instance.nodes[customer].name or "").isdigit() for customer in instance.customers)
        self._by_number = not (has_numeric_ids or has_numeric_names)
        self._codes = self._ids if has_numeric_ids else index_names(node.name for node in instance.nodes)
        self._descriptions_are_names = any(self._described(job.step) for job in jobs)

    def _described(self, step: _Step) -> list[int]:
        found = self._instance.names.nodes_named(step.description) or look_up_name(self._ids, step.description)
        return list(filter(self._instance.is_customer, found))

    def node_of(self, job: _Job) -> int:
        code, description = job.step.id or job.step.job or "", job.step.description
        described, coded = self._described(job.step), self._coded(code)
        if described:
            agreeing = [node for node in described if node in coded]
            if coded and not agreeing and not self._by_number and not self.notes:
                self.notes.append("some jobs have the id of one stop and the name of another; the names count")
            return self._one_of(agreeing or described, description, job)
        if self._by_number and self._descriptions_are_names and description:
            return self._one_of([], description, job)
        if self._by_number and coded:
            if coded[0] in self._instance.depots:
                cause = f"the stops have no ids, so a job's id is its node's number, and node {code} is a depot"
                raise FieldError(job.place, cause)
            return coded[0]
        return self._one_of(coded, code, job)

    def _coded(self, code: str) -> list[int]:
        if self._by_number and code.isascii() and code.isdigit() and len(code) < 10:
            return [int(code)]
        found = look_up_name(self._codes, code) or look_up_name(self._ids, code)
        return list(filter(self._instance.is_customer, found))

    def _one_of(self, nodes: list[int], label: str, job: _Job) -> int:
        if self._changes:
            return self._changes.match(label, nodes)
        if len(nodes) > 1:
            raise FieldError(job.place, f"{len(nodes)} stops are known as {label[:60]!r}; give each an id of its own")
        if nodes:
            return nodes[0]
        if label == job.step.description:
            raise FieldError(job.place, self._instance.names.no_such_name(label))
        raise FieldError(job.place, f"no customer has the id {label[:60]!r}")


def _is_at(step: _Step, node: int, instance: Instance) -> bool:
    x, y = instance.nodes[node].x, instance.nodes[node].y
    if step.location is not None and len(step.location) == 2 and x is not None and y is not None:
        return math.dist(step.location, (x, y)) <= _SAME_PLACE
    return step.location_index == node


def _is_at_own_stop(route: _Route, position: int, instance: Instance) -> bool:
    """Whether this is a start that only repeats the place of the first stop, for a vehicle that has no depot."""
    if position or not route.steps[1:] or all(kind.start is not None for kind in instance.fleet.kinds):
        return False
    start, first = route.steps[:2]
    return (start.location, start.location_index) == (first.location, first.location_index)


def _depot_of(step: _Step, place: Place, instance: Instance) -> list[int]:
    """The depot of a start or an end, where a route needs to list it."""
    if step.location is None and step.location_index is None:
        return []
    depots = [depot for depot in instance.depots if _is_at(step, depot, instance)]
    if not depots:
        raise FieldError(place, f"the route has its {step.type} at a place where the instance has no depot")
    return depots if len(depots) == 1 and len(instance.depots) > 1 else []


def _type_of(route: _Route, instance: Instance) -> str | None:
    """The vehicle type that the route's description or its vehicle names. Without one, the checker chooses."""
    kinds = instance.fleet.kinds
    names = index_names(kind.name for kind in kinds)
    found = look_up_name(names, route.description) or look_up_name(names, route.vehicle or "")
    return kinds[found[0]].name if found else None


def _missing_ends(route: _Route, number: int, instance: Instance) -> list[str]:
    """A vehicle of VROOM's may lack its start or its end, and its route then costs less there than here."""
    types = {step.type for step in route.steps}
    if "start" in types and "end" not in types and all(kind.end is not None for kind in instance.fleet.kinds):
        return [f"route {number} has no end, and its way back to the depot is counted all the same"]
    if "end" in types and "start" not in types and all(kind.start is not None for kind in instance.fleet.kinds):
        return [f"route {number} has no start, and its way from the depot is counted all the same"]
    return []
