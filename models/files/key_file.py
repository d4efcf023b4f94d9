"""The file beside an exported model that says what its columns mean."""

import hashlib
import json
from collections import defaultdict
from pathlib import Path
from typing import Any

from routebound.instances.core.instance import Instance
from routebound.instances.core.plan import Route
from routebound.instances.schema.records import Record, validate
from routebound.instances.text.decoding import read_text
from routebound.instances.text.files import FilePath, naming
from routebound.instances.text.json_text import format_json, parse_json
from routebound.instances.values.errors import InputError
from routebound.models.files.names import Namer
from routebound.models.formulations.formulation import Values
from routebound.models.formulations.routes import RouteModel
from routebound.models.posing.posed import Posed


class _Column(Record):
    name: str
    variable: str
    index: list[int]
    fixed: float | None = None  # then it is in no solution file


class Key(Record):
    version: int
    problem: str
    instance: str
    fingerprint: str
    rounding: str
    vehicles: int | None
    formulation: str
    weights: list[float] | None = None
    columns: list[_Column]
    routes: list[list[int]] | None = None  # of a route model
    kinds: list[int] | None = None  # their vehicle types, where there are several
    given: list[dict[str, Any]] | None = None  # the routes that a second stage loads
    in_full: bool = False  # whether the columns give times or floor plans too
    changed: bool = False  # by its user
    new_objective: bool = False  # whether that includes the objective

    def is_about(self, instance: Instance) -> bool:
        return self.fingerprint == instance.digest or self.fingerprint == _former_digest(instance)

    def values(self, solution: dict[str, float]) -> Values:
        values: dict[str, dict[Any, float]] = defaultdict(dict)
        for column in self.columns:
            index = column.index[0] if len(column.index) == 1 else tuple(column.index)
            values[column.variable][index] = solution.get(column.name, column.fixed or 0.0)
        return values


def key_path(model_path: FilePath) -> Path:
    return Path(f"{model_path}.key.json")


def _former_digest(instance: Instance) -> str:
    """What the first keys have, which must still open."""
    content = {key: value for key, value in instance.to_dict().items() if key not in ("name", "version")}
    for node in content["nodes"]:
        node.pop("details", None)
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()[:16]


def key_text(posed: Posed, namer: Namer) -> str:
    """Plans are read from the integer variables alone, unless the user has a say in times or floor plans."""
    origin, chosen = posed.origin, posed.formulation.chosen if posed.in_full else ()
    instance = origin.formulation.instance
    columns = [
        {
            "name": namer(entry),
            "variable": variable.name,
            "index": index if isinstance(index, tuple) else [index],
        }
        | ({"fixed": entry.value} if entry.fixed else {})
        for variable in origin.variables
        for index, entry in variable.items()
        if (entry.is_integer() or variable.name in chosen) and id(entry) not in posed.left_out
    ]
    head = {"version": 1, "problem": instance.problem, "instance": instance.name, "fingerprint": instance.digest}
    read_with = {"rounding": instance.rounding, "vehicles": instance.fleet.vehicles}
    weights = {"weights": list(instance.weights)} if instance.weights[1:] else {}
    routes: dict[str, Any] = (
        {"routes": [list(route) for route in origin.formulation.routes]}
        if isinstance(origin.formulation, RouteModel)
        else {}
    )
    if isinstance(origin.formulation, RouteModel) and instance.is_mixed:
        routes["kinds"] = origin.formulation.kinds
    if given := origin.formulation.given:
        routes = {"given": [Route(route.customers, mixed=route.mixed).to_dict() for route in given.routes]}
    routes |= {"in_full": True} if chosen else {}
    routes |= {"changed": True} if posed.changes else {}
    routes |= {} if posed.changes.objective is None else {"new_objective": True}
    return format_json(
        {**head, **read_with, **weights, "formulation": origin.formulation.name, "columns": columns, **routes}
    )


def read_key(model_path: FilePath) -> Key:
    path = key_path(model_path)
    if not path.is_file():
        raise InputError(f"{model_path}: {path.name}, which export writes beside the model, is not there")
    with naming(path):
        return validate(Key, parse_json(read_text(path)))
