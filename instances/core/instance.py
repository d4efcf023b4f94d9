"""What every problem's instances have in common."""

import hashlib
import json
import math
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property
from numbers import Real
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np

from routebound.instances.core.account import Account
from routebound.instances.core.floors import FloorPlan
from routebound.instances.core.plan import Route, Violation, Visit
from routebound.instances.values.clock import show_clock
from routebound.instances.values.errors import InputError, nearest
from routebound.instances.values.names import index_names, look_up_name
from routebound.instances.values.numbers import TOLERANCE, Floats, frozen, plain, show

FORMAT_VERSION = 1


@dataclass(frozen=True)
class Node:
    name: str | None = None
    x: float | None = None
    y: float | None = None
    demand: float = 0.0
    service: float = 0.0
    window: tuple[float, float] = (0.0, math.inf)
    id: str | None = None  # the user's own, beside the name

    def to_dict(self) -> dict[str, Any]:
        node: dict[str, Any] = {key: text for key, text in (("name", self.name), ("id", self.id)) if text is not None}
        numbers = {"x": self.x, "y": self.y, "demand": self.demand or None, "service": self.service or None}
        node |= {key: plain(value) for key, value in numbers.items() if value is not None}
        if self.window != Node.window:
            node["window"] = [plain(time) if time < math.inf else None for time in self.window]
        return node


@dataclass(frozen=True)
class Fleet:
    vehicles: int | None = None  # None: as many as needed
    capacity: float = math.inf

    def to_dict(self) -> dict[str, Any]:
        fleet: dict[str, Any] = {} if self.vehicles is None else {"vehicles": self.vehicles}
        return fleet | ({"capacity": plain(self.capacity)} if self.capacity < math.inf else {})


class Measure(NamedTuple):
    """Something of which no route can have more than `limit`, which includes the tolerance."""

    name: str
    amounts: Floats  # by node
    limit: float

    @property
    def loads(self) -> float:
        """How many vehicles all the customers would fill."""
        return float(self.amounts.sum() / self.limit)


class Streets(NamedTuple):
    """Where the edges run, for drawing them."""

    lines: Sequence[Sequence[Sequence[float]]]  # of points
    of_edge: Sequence[Sequence[int]]  # each edge's lines, in the order driven
    credit: str | None


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Instance(ABC):
    """A routing problem's data. Node 0 is the depot."""

    problem: ClassVar[str]
    has_peak: ClassVar[bool] = False  # whether the second objective is the heaviest load, and so no sum over routes
    objective_names: ClassVar[tuple[str, ...]] = ("cost",)

    name: str
    nodes: tuple[Node, ...]
    fleet: Fleet
    rounding: str = "exact"
    weights: tuple[float, ...] = (1.0,)  # one for each objective: a plan's cost is their weighted sum
    clock: float | None = None  # the time of day at time 0, in minutes. None: times are no times of day
    coordinates: str = "plane"  # or "degrees", with the longitude as x
    notes: tuple[str, ...] = ()  # what its reader assumed or passed over
    reading: Account | None = None  # how its tables were read, if it came from any

    def __repr__(self) -> str:
        return f"<{self.problem} instance {self.name!r}, {len(self.customers)} customers>"

    def __deepcopy__(self, memo: object) -> Self:
        return self  # frozen, and cloning a Pyomo model would otherwise copy every matrix

    @property
    def customers(self) -> range:
        return range(1, len(self.nodes))

    @property
    def max_vehicles(self) -> int:
        """The most routes that a plan can have."""
        return min(self.fleet.vehicles or len(self.customers), len(self.customers))

    @property
    def min_vehicles(self) -> int:
        """How many vehicles must be used, even if fewer would do."""
        return 0

    @cached_property
    def measures(self) -> tuple[Measure, ...]:
        """The demand, and then whatever else adds up along a route."""
        return (Measure("demand", self.demand, self.fleet.capacity + TOLERANCE),)

    @cached_property
    def demand(self) -> Floats:
        return frozen(np.array([node.demand for node in self.nodes], float))

    @cached_property
    def service(self) -> Floats:
        return frozen(np.array([node.service for node in self.nodes], float))

    def weighted(self, weights: Sequence[float] | None) -> Self:
        """The same instance with its objectives weighted in another way."""
        if weights is None:
            return self
        if len(self.weights) == 1:
            raise InputError(f"{self.problem} has one objective, so there is nothing to weight")
        given = tuple(weights) if isinstance(weights, Iterable) else ()
        numbers = all(isinstance(weight, Real) and 0 <= float(weight) <= 1e9 for weight in given)
        if len(given) != len(self.weights) or not numbers or not any(given):
            raise InputError(f"the weights must be two numbers from 0 to 1e9, not both 0; not {weights!r}")
        return replace(self, weights=tuple(map(float, given)))

    @property
    def peak_weight(self) -> float:
        return self.weights[1] if self.has_peak else 0.0

    def with_capacity(self, capacity: float) -> Self:
        """Where there is a peak: the same instance with the first objective alone, and the second as a limit."""
        fleet = replace(self.fleet, capacity=capacity)
        return replace(self, fleet=fleet, weights=(1.0, 0.0))

    def separable(self, objectives: Sequence[float]) -> Self:
        """The instance as a sum over routes. What beats a plan with these objectives there beats it here too."""
        return self.with_capacity(objectives[1]) if self.peak_weight else self

    def part(self, customers: Sequence[int], vehicles: int | None) -> Self:
        """The instance of only these customers: its customer k is `customers[k - 1]`."""
        return replace(self, fleet=replace(self.fleet, vehicles=vehicles), **self._fields_of([0, *customers]))

    def _fields_of(self, kept: list[int]) -> dict[str, Any]:
        """The fields that go by node, for the nodes kept."""
        return {"nodes": tuple(self.nodes[node] for node in kept)}

    def validate(self) -> None:  # noqa: B027
        """Refuse what only shows once the rounding is known."""

    def read_details(self, route: Mapping[str, Any], plan: Mapping[str, Any]) -> dict[str, Any]:
        """The fields of a `Route` that only this problem has, from a route of a plan's file."""
        return {}

    def restricted(self, reloads: str | None, small_only: bool) -> Self:
        """Where vehicles reload from one another: one of the simpler problems."""
        raise InputError(f"{self.problem} has one class of vehicles and no reloads, so there is nothing to restrict")

    def replay_all(self, routes: Sequence[Route]) -> tuple[list[tuple[Route, list[Violation]]], list[Violation]]:
        """`replay` for each route, and the rules that they break together."""
        return [self.replay(route) for route in routes], []

    def tours_of(self, route: Route) -> list[tuple["Instance", Sequence[int]]] | None:
        """A checked route as `tsptw` instances, each with the customers that it stands for; None if it is none."""
        return None

    def components(self, routes: Sequence[Route]) -> dict[str, float] | None:
        """What a checked plan pays for, where that is worth showing."""
        return None

    def label(self, node: int) -> str:
        """How messages refer to a node."""
        if node == 0:
            return "the depot"
        name = self.nodes[node].name
        return f"customer {node}" + (f" ({name})" if name else "")

    def name_of(self, node: int) -> str:
        return self.nodes[node].name or (str(node) if node else "depot")

    @cached_property
    def has_names(self) -> bool:
        return any(node.name for node in self.nodes[1:])

    @cached_property
    def _named(self) -> dict[str, list[int]]:
        return index_names(node.name for node in self.nodes)

    def nodes_named(self, name: str) -> list[int]:
        return look_up_name(self._named, name)

    def no_such_name(self, name: str) -> str:
        known = [node.name for node in self.nodes if node.name]
        return f"no stop is called {name[:60]!r}" + (f"; the nearest is {nearest(name, known)!r}" if known else "")

    def show_time(self, time: float, decimals: int = 6) -> str:
        if self.clock is None or not math.isfinite(time):
            return show(time, decimals)
        return show_clock(self.clock + time, seconds=decimals > 2)

    @property
    def speed_changes(self) -> Sequence[float]:
        """The times at which travel becomes quicker or slower."""
        return ()

    @property
    def street_lines(self) -> Streets | None:
        return None

    @property
    @abstractmethod
    def separations(self) -> Floats:
        """[i, j]: the length of the direct trip, for drawing a map without coordinates. Infinite if there is none."""

    def visits(self, route: Route) -> list[Visit]:
        """A checked route from the depot to the depot."""
        ends = Visit("leave", 0, None, None, route.departure), Visit("return", 0, route.return_time, None, None)
        return [ends[0], *self._visits_between(route), ends[1]]

    def _visits_between(self, route: Route) -> Iterator[Visit]:
        for customer, arrival, start in zip(route.customers, route.arrivals or (), route.starts or (), strict=True):
            yield Visit("serve", customer, arrival, start, start + float(self.service[customer]))

    def floor_plan(self, route: Route) -> FloorPlan | None:
        """What stands where in a checked route's vehicle."""
        return None

    @cached_property
    def digest(self) -> str:
        """Tells whether a stored result, with its status and its bound, is about this instance. Never change it."""
        light, digest = dict[str, Any](), hashlib.sha256()
        for name, value in sorted((each.name, getattr(self, each.name)) for each in fields(self)):
            parts: Any = value if hasattr(value, "_make") else [value]
            if all(isinstance(part, np.ndarray) for part in parts):  # their text would take seconds to write
                light[name] = value._make(part[:0] for part in parts) if parts is value else value[:0]
                digest.update(b"".join((part + 0.0).astype("<f8").tobytes() for part in parts))
        data = replace(self, **light).to_dict()
        digest.update(json.dumps({key: data[key] for key in data if key != "name"}, sort_keys=True).encode())
        return digest.hexdigest()[:16]

    def to_dict(self) -> dict[str, Any]:
        """The instance in the JSON format."""
        head = {"problem": self.problem, "version": FORMAT_VERSION, "name": self.name}
        rounding = {} if self.rounding == "exact" else {"rounding": self.rounding}
        units: dict[str, Any] = {} if self.clock is None else {"clock": plain(self.clock)}
        units |= {} if self.coordinates == "plane" else {"coordinates": self.coordinates}
        nodes = [node.to_dict() for node in self.nodes]
        return {**head, **rounding, **units, "fleet": self.fleet.to_dict(), "nodes": nodes}

    @property
    def fewest_vehicles_first(self) -> bool:
        """Whether a plan with more vehicles is worse whatever it costs."""
        return False

    @property
    def cost_step(self) -> float:
        """A number of which every plan's cost is a multiple, or 0. Bounds round up to it."""
        return 0.0

    @property
    def least_overhead(self) -> float:
        """The least that a plan costs beyond its legs."""
        return 0.0

    @property
    @abstractmethod
    def vehicle_cost(self) -> float:
        """What each route adds to the objective."""

    @property
    @abstractmethod
    def least_leg_costs(self) -> Floats:
        """The least that each leg can add to the objective; infinite where no valid plan can take it.

        Legs out of the depot include the vehicle's cost.
        """

    @property
    @abstractmethod
    def most_cost(self) -> float:
        """No plan costs more than this, so a bound above it proves that there is none."""

    @abstractmethod
    def replay(self, route: Route) -> tuple[Route, list[Violation]]:
        """Drive one route for the checker: the route with its times and cost, and the rules it breaks."""

    @abstractmethod
    def obstacles(self) -> Iterator[str]:
        """Simple causes, particular to this problem, that prove that no plan exists."""


def instance_of(outcome: object) -> Instance | None:
    """The instance that a result keeps, if it is one that does."""
    return getattr(outcome, "_instance", None)
