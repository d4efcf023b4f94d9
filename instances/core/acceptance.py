"""A rule that a user gives as a function of a route."""

import threading
from collections.abc import Callable
from dataclasses import fields, replace
from itertools import islice
from typing import Any, NamedTuple

from routebound.instances.core.plan import Route

Accept = Callable[[Route], object]
_Key = tuple[str | None, tuple[int, ...]]  # the vehicle type and the customers

_MOST_REMEMBERED = 600_000  # routes, of a few hundred bytes each
_SETTLED_BY_STOPS = frozenset(("customers", "vehicle_type", "names", "demand", "legs", "stops", "vehicle"))
_DETAILS = frozenset(field.name for field in fields(Route)) - _SETTLED_BY_STOPS


class Answer(NamedTuple):
    is_yes: bool
    details: frozenset[str] = frozenset()  # the fields that the function read, beyond those that the stops settle

    @property
    def is_final(self) -> bool:
        """Whether the answer holds for every way to drive, time and load these stops."""
        return not self.details


class _Watched(Route):
    """A route that is driven only once one of its details is read, and that records which are."""

    def __getattribute__(self, name: str) -> Any:
        if name not in _SETTLED_BY_STOPS:
            state = object.__getattribute__(self, "__dict__")
            if "drive" in state:
                state.update(vars(state.pop("drive")()))
            if name in _DETAILS:
                state["read"].add(name)
            else:  # a method, which may read any field
                state["read"].update(_DETAILS)
                _stop_watching(self)
        return object.__getattribute__(self, name)


def _stop_watching(route: Route) -> None:
    """Turn a route that has been driven into a plain one, which its user may keep."""
    object.__setattr__(route, "__class__", Route)
    vars(route).pop("read", None)


class Acceptance:
    """Asks once about each route, and from one thread at a time. It assumes only that the answer would be the same."""

    def __init__(self, function: Accept, instance: Any) -> None:
        self.instance = instance  # the user's own: a variant of it may count costs in another way
        self._function, self._lock = function, threading.RLock()
        self._by_stops: dict[_Key, Answer | None] = {}  # None: it depends on more than the stops
        self._by_route: dict[Route, Answer] = {}
        self._cheapest: dict[_Key, Route] = {}
        self.reads_details = False  # whether it has refused a route after reading more than its stops

    def ask(self, outline: dict[str, Any], drive: Callable[[], Route]) -> Answer:
        """`outline` has the fields that the stops settle, and `drive` works out the whole route."""
        key = outline["vehicle_type"], outline["customers"]
        with self._lock:
            if known := self._by_stops.get(key):
                return known
            if key in self._by_stops or outline.get("stops"):
                driven = drive()
                if driven not in self._by_route:
                    answer = self._call(_watched(outline, lambda: driven))
                    self._remember_way(key, driven, answer)
                return self._by_route[driven]
            route = _watched(outline, drive)
            answer = self._call(route)
            _remember(self._by_stops, key, answer if answer.is_final else None, _MOST_REMEMBERED)
            if not answer.is_final:
                self._remember_way(key, route, answer)
            return answer

    def ask_unrecorded(self, route: Route) -> bool:
        """The function's own answer, for a route that no vehicle drives."""
        with self._lock:
            return bool(self._function(route))

    def cheapest_way(self, vehicle_type: str | None, customers: tuple[int, ...]) -> Route:
        """These stops, with the edges and times of the cheapest way that the function is known to take."""
        way = self._cheapest.get((vehicle_type, customers))
        if way is None:
            return Route(customers, vehicle_type=vehicle_type)
        choices: dict[str, Any] = {"trips": way.trips, "end": way.end, "vehicle_type": vehicle_type}
        return replace(Route(customers, way.edges, way.departure, starts=way.starts), **choices)

    def _remember_way(self, key: _Key, route: Route, answer: Answer) -> None:
        _remember(self._by_route, route, answer, _MOST_REMEMBERED // 6)
        if not answer.is_yes:
            self.reads_details = True
        elif key not in self._cheapest or (route.cost or 0.0) < (self._cheapest[key].cost or 0.0):
            _remember(self._cheapest, key, route, _MOST_REMEMBERED // 6)

    def _call(self, route: _Watched) -> Answer:
        read: set[str] = object.__getattribute__(route, "read")
        try:
            is_yes = bool(self._function(route))
        except Exception as error:
            kind = f" of the type {route.vehicle_type}" if route.vehicle_type else ""
            error.add_note(f"accept was asked about the route {list(route.customers)}{kind}")
            vars(error).setdefault("route", route)
            raise
        if read:
            _stop_watching(route)
        return Answer(is_yes, frozenset(read))


def _watched(outline: dict[str, Any], drive: Callable[[], Route]) -> _Watched:
    route = object.__new__(_Watched)
    object.__setattr__(route, "__dict__", {**outline, "drive": drive, "read": set()})
    return route


def _remember(memory: dict[Any, Any], key: Any, value: Any, most: int) -> None:
    if len(memory) >= most:
        for oldest in list(islice(memory, most // 2)):
            del memory[oldest]
    memory[key] = value
