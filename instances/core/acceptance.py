"""A rule that a user gives as a function of a route."""

import threading
from collections.abc import Callable
from itertools import islice
from typing import Any, NamedTuple

from routebound.instances.core.plan import Route

Accept = Callable[[Route], object]
_Key = tuple[str | None, tuple[int, ...]]

_MOST_REMEMBERED = 600_000  # routes, of a few hundred bytes each
_HOWEVER_DRIVEN = frozenset(("customers", "vehicle_type", "names", "demand", "legs", "stops", "vehicle"))


class Answer(NamedTuple):
    is_yes: bool
    is_final: bool  # whether it holds for every way to drive and load those stops


class _Watched(Route):
    """A route that is driven only once somebody looks beyond its stops. It then turns into a plain `Route`."""

    def __getattribute__(self, name: str) -> Any:
        if name not in _HOWEVER_DRIVEN:
            object.__setattr__(self, "__class__", Route)
            vars(self).update(vars(vars(self).pop("drive")()))
        return object.__getattribute__(self, name)


class Acceptance:
    """Asks once about each route, and from one thread at a time. It assumes only that the answer would be the same."""

    def __init__(self, function: Accept, instance: Any) -> None:
        self.instance = instance  # the user's own: a variant of it may count costs in another way
        self._function, self._lock = function, threading.RLock()
        self._by_stops: dict[_Key, bool | None] = {}  # None: it depends on more than the stops
        self._by_route: dict[Route, bool] = {}
        self._cheapest: dict[_Key, Route] = {}  # of the ways that it has taken, where there are edges to choose
        self.minds_details = False  # whether it has refused a route after a look at more than its stops

    def ask(self, outline: dict[str, Any], drive: Callable[[], Route]) -> Answer:
        """`outline` has the fields that the stops settle, and `drive` works out the whole route."""
        key = outline["vehicle_type"], outline["customers"]
        with self._lock:
            if (known := self._by_stops.get(key)) is not None:
                return Answer(known, True)
            if key in self._by_stops or outline.get("stops"):
                route = drive()
                is_yes = self._by_route[route] if route in self._by_route else self._call(route)
            else:
                route = object.__new__(_Watched)
                object.__setattr__(route, "__dict__", {**outline, "drive": drive})
                is_yes = self._call(route)
            is_final = type(route) is _Watched
            _remember(self._by_stops, key, is_yes if is_final else None, _MOST_REMEMBERED)
            if not is_final:
                self.minds_details |= not is_yes
                _remember(self._by_route, route, is_yes, _MOST_REMEMBERED // 6)
                if is_yes and route.edges and (route.cost or 0.0) <= (self._cheapest.get(key, route).cost or 0.0):
                    _remember(self._cheapest, key, route, _MOST_REMEMBERED // 3)
            return Answer(is_yes, is_final)

    def edges_of(self, vehicle_type: str | None, customers: tuple[int, ...]) -> tuple[int, ...] | None:
        """Those of the cheapest way that it is known to take, if its answer depends on them."""
        route = self._cheapest.get((vehicle_type, customers))
        return route.edges if route else None

    def _call(self, route: Route) -> bool:
        try:
            return bool(self._function(route))
        except Exception as error:
            kind = f" of the type {route.vehicle_type}" if route.vehicle_type else ""
            error.add_note(f"accept was asked about the route {list(route.customers)}{kind}")
            vars(error).setdefault("route", route)
            raise


def _remember(memory: dict[Any, Any], key: Any, value: Any, most: int) -> None:
    if len(memory) >= most:
        for oldest in list(islice(memory, most // 2)):
            del memory[oldest]
    memory[key] = value
