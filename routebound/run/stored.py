"""Reading a stored result or front. Its status and its bound are then only quoted."""

import os
from collections.abc import Mapping
from dataclasses import fields
from typing import Any, Literal

from pydantic import Field

from routebound.instances.core.instance import FORMAT_VERSION
from routebound.instances.core.plan import Mixed, Pallet, Placement, Route, Share, Stop, transfers_of
from routebound.instances.formats.plan_files import plan_data
from routebound.instances.schema.records import Number, OpenRecord, validate
from routebound.instances.text.files import FilePath
from routebound.instances.values.errors import InputError
from routebound.instances.values.plain import as_json
from routebound.proofs.ledger import Stopped, WarmStart
from routebound.reports.claims import Claims
from routebound.reports.subject import naming_result
from routebound.run.front import Front, Point
from routebound.run.result import IDENTITY_KEYS, Result

ResultLike = FilePath | Mapping[str, Any] | Result


class _Share(OpenRecord):
    customer: int
    items: int


class _Placement(OpenRecord):
    """Of an item, or else of a pallet."""

    customer: int = 0
    item: int = 0
    product: str | None = None
    pallet: int = 0
    x: float
    y: float
    contents: list[_Share] | None = None

    def built(self) -> Placement | Pallet:
        if self.product is None:
            return Placement(self.customer, self.item, self.x, self.y)
        contents = None if self.contents is None else tuple(Share(each.customer, each.items) for each in self.contents)
        return Pallet(self.product, self.pallet, self.x, self.y, contents)


class _Mixed(OpenRecord):
    customer: int
    product: str


class _Transfer(OpenRecord):
    place: int
    time: float
    amount: float


class _Stop(OpenRecord):
    customer: int | None = None
    reload: float | None = None
    transfer: int | None = None
    start: float | None = None

    def built(self, transfers: list[_Transfer]) -> Stop:
        if self.customer is not None:
            return Stop("serve", self.customer, self.start)
        if self.transfer is None:
            return Stop("reload", 0, self.start, self.reload)
        if not 0 <= self.transfer < len(transfers):
            raise InputError(f"'transfers' has no entry {self.transfer}")
        transfer = transfers[self.transfer]
        return Stop("transfer", transfer.place, transfer.time, transfer.amount, self.transfer)


class _Route(OpenRecord):
    customers: list[int]
    edges: list[int] | None = None
    departure: float | None = None
    arrivals: list[float] | None = None
    starts: list[float] | None = None
    return_time: float | None = None
    demand: float | None = None
    cost: float | None = None
    objectives: list[float] | None = None
    load: list[_Placement] | None = None
    mixed: list[_Mixed] | None = None
    vehicle: Literal["small", "large"] | None = None
    first_load: float | None = None
    stops: list[_Stop] | None = None
    names: list[str] | None = None
    vehicle_type: str | None = None
    distance: float | None = None
    trips: list[list[int]] | None = None
    end: int | None = None

    def built(self, transfers: list[_Transfer]) -> Route:
        if self.names is not None and len(self.names) != len(self.customers):
            raise InputError(f"the route {self.customers!r:.60} does not have one name for each customer")
        if self.stops and [stop.customer for stop in self.stops if stop.customer is not None] != self.customers:
            raise InputError(f"the route {self.customers!r:.60} has other customers in its stops")
        if self.trips and [customer for trip in self.trips for customer in trip] != self.customers:
            raise InputError(f"the route {self.customers!r:.60} has other customers in its trips")
        parts: dict[str, object] = {
            "trips": self.trips and [tuple(trip) for trip in self.trips],
            "load": self.load and [each.built() for each in self.load],
            "mixed": self.mixed and [Mixed(each.customer, each.product) for each in self.mixed],
            "stops": self.stops and [each.built(transfers) for each in self.stops],
        }
        return Route(**_with_tuples(dict(self) | parts))


class _Plan(OpenRecord):
    objectives: list[float] = Field(default_factory=list)
    routes: list[_Route] = Field(default_factory=list)
    transfers: list[_Transfer] = Field(default_factory=list)
    unserved: list[int] = Field(default_factory=list)
    proved: bool = False  # of a front's point
    bound: Number | None = None

    def plan_fields(self) -> dict[str, Any]:
        routes = [route.built(self.transfers) for route in self.routes]
        for number, transfer in enumerate(transfers_of(routes)):
            if not {"small", "large"} <= transfer.keys():
                raise InputError(f"transfers[{number}]: it needs a stop of a small vehicle and one of a large one")
        return _with_tuples({"objectives": self.objectives, "routes": routes, "unserved": self.unserved})


class _WarmStart(OpenRecord):
    objective: float
    accepted: bool
    broken: list[str] = Field(default_factory=list)


class _Stored(Claims, _Plan):
    version: Literal[1]
    instance: str
    stopped: Stopped
    seconds_to_best: Number | None = None
    formulation: str | None = None
    solver: str | None = None
    bound_source: str | None = None
    certified_bound: Number | None = None
    iterations: int | None = None
    components: dict[str, float] | None = None
    warm_start: _WarmStart | None = None
    resolution: float = 0.0
    most_vehicles: int | None = None
    bound: Number | None = Field(None, ge=0, le=1e100)
    front: list[_Plan] | None = None  # type: ignore[assignment]


def _with_tuples(entries: dict[str, Any]) -> dict[str, Any]:
    return {key: tuple(value) if isinstance(value, list) else value for key, value in entries.items()}


def read_result(path: ResultLike | Front) -> Result | Any:
    """What `solve`, `gap` or `front` has stored as JSON, or its `to_dict()`. It is a `Result`, or else a `Front`.

    Nothing in it is checked, since there is no instance. `check` and `report` take it, and `gap` takes its bound.
    """
    with naming_result(path):
        data, stored = _parsed(path)
        if stored.weights and len(stored.objectives) not in (0, len(stored.weights)):
            raise InputError("weights: there should be one for each of the objectives")
        if stored.objectives and stored.objective is None:
            raise InputError("objective: should be a number, since there is a plan")
        if stored.front is not None:
            if any(len(point.objectives) != 2 for point in stored.front):
                raise InputError("front: each point should have two objectives")
            points = (Point(proved=each.proved, bound=each.bound, **each.plan_fields()) for each in stored.front)
            pairs: dict[str, Any] = {"front": tuple(points), "bound_set": tuple(map(tuple, stored.bound_set))}
            return Front(**_fields_for(Front, stored, data) | pairs)
        own: dict[str, Any] = {
            "has_model_objective": stored.model_objective is not None or stored.model_bound is not None,
            "warm_start": stored.warm_start and WarmStart(**_with_tuples(dict(stored.warm_start))),
            "components": stored.components and dict(data["components"]),  # its counts stay whole numbers
            "iterations": stored.iterations or 0,
            "history": tuple(map(dict, stored.history)),
        }
        return Result(**_fields_for(Result, stored, data) | stored.plan_fields() | own)


def _parsed(source: ResultLike | Front) -> tuple[dict[str, Any], _Stored]:
    data = plan_data(source, None)[0] if isinstance(source, str | os.PathLike) else as_json(source)
    if isinstance(data, dict) and isinstance(data.get("best"), dict):  # of a gap
        data = data["best"]
    if not isinstance(data, dict) or not {"status", "method"} <= data.keys():
        raise InputError("expected a result as routebound writes it in JSON, with a status and a method")
    if data.get("version") != FORMAT_VERSION:
        raise InputError(
            f"version: this release reads format version {FORMAT_VERSION}, not {data.get('version')!r:.40}"
        )
    return data, validate(_Stored, data)


def _fields_for(kind: type[Result | Front], stored: _Stored, data: dict[str, Any]) -> dict[str, Any]:
    own = {each.name: getattr(stored, each.name, None) for each in fields(kind)}
    return _with_tuples(own) | {"_identity": {key: data[key] for key in IDENTITY_KEYS if key in data}}
