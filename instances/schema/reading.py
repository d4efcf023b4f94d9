"""The options for reading an instance, and what each problem makes of them."""

import math
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, fields
from numbers import Real
from typing import Any, NamedTuple

from routebound.instances.schema.draft import Draft
from routebound.instances.text.cells import is_number, number_of, require_minutes, span_of_time
from routebound.instances.text.decoding import require_encoding
from routebound.instances.text.files import naming
from routebound.instances.text.sheet import cell_of, text_of
from routebound.instances.text.units import MINUTES
from routebound.instances.values.errors import InputError, require_choice, require_whole

FLEET_KEYS = {"capacity": "fleet.capacity", "vehicle_cost": "costs.vehicle"}
_FOR_TABLES = (
    *("speed", "depot", "distances", "durations", "items", "pallets", "fleet", "empty_is_no_road"),
    *("columns", "units", "ignore", "decimal"),
)
OF_FLEET = "fleet."  # before a role in --column, for the table of vehicles
# By what a table holds, what stands before its headers in --ignore. The stops may go without.
PREFIXES = {"vehicles": OF_FLEET} | {key: f"{key}." for key in ("stops", "items", "pallets", "distances", "durations")}
_REPEATED = {"columns": "column", "units": "unit", "ignore": "ignore"}  # each with its flag


class Tabular(NamedTuple):
    """How tables and options become one problem."""

    fields: set[str]  # the keys of a node, of demand, window, release, parking, items and orders; and shipment
    keys: Mapping[str, str] = FLEET_KEYS  # by option, the key that it sets
    adapt: Callable[[Draft], None] | None = None  # from the keys of `vrptw`, which a table gives, to its own
    has_durations: bool = False
    has_defaults: bool = False  # whether `adapt` supplies a capacity and a speed
    has_types: bool = False  # and with them depots, pickups, volumes and prizes


@dataclass(frozen=True, kw_only=True)
class Reading:
    problem: str | None = None
    rounding: str | None = None
    vehicles: int | None = None
    capacity: float | None = None
    vehicle_cost: float | None = None
    floor: str | Sequence[float] | None = None
    max_duration: float | str | None = None
    max_distance: float | None = None
    max_stops: int | None = None
    use_all: bool = False
    open_routes: bool = False
    fewest_vehicles_first: bool = False
    settings: Mapping[str, Any] = field(default_factory=dict)
    encoding: str | None = None
    speed: float | None = None
    depot: str | None = None
    distances: Any = None
    durations: Any = None
    items: Any = None
    pallets: Any = None
    fleet: Any = None
    empty_is_no_road: bool = False
    columns: Mapping[str, str] = field(default_factory=dict)
    units: Mapping[str, str] = field(default_factory=dict)
    ignore: Sequence[str] = ()
    ignore_rest: bool = False
    struck_rows: str | None = None
    decimal: str | None = None

    @classmethod
    def among(cls, arguments: Mapping[str, Any]) -> "Reading":
        """Those of a verb's arguments that are options for reading, and are given."""
        return cls(**{each.name: arguments[each.name] for each in fields(cls) if arguments.get(each.name) is not None})

    def __post_init__(self) -> None:
        if self.vehicles is not None:
            require_whole("vehicles", self.vehicles, 1, 10**9)
        if self.max_stops is not None:
            require_whole("max_stops", self.max_stops, 1, 10**9)
        for name in ("use_all", "open_routes", "fewest_vehicles_first", "empty_is_no_road", "ignore_rest"):
            if not isinstance(getattr(self, name), bool):
                raise InputError(f"{name} must be True or False, not {getattr(self, name)!r:.40}")
        if self.encoding is not None:
            require_encoding(self.encoding)
        if self.decimal is not None:
            require_choice("decimal mark", self.decimal, ("point", "comma"))
        if self.struck_rows is not None:
            require_choice("--struck-rows", self.struck_rows, ("drop", "keep"))
        if self.speed is not None and not (isinstance(self.speed, Real) and 1e-3 <= self.speed <= 1e7):
            raise InputError(f"the speed is the distance covered in an hour, from 0.001 to 1e7; not {self.speed!r}")
        for name, given in (("settings", self.settings), ("columns", self.columns), ("units", self.units)):
            texts = [*given, *(given.values() if name != "settings" else ())] if isinstance(given, Mapping) else [None]
            if not all(isinstance(text, str) for text in texts):
                raise InputError(f"{name} must be a dictionary by names, not {str(given)[:40]}")
        for role, unit in self.units.items():
            require_choice("--unit", role, ("window", "service", "durations"))
            if unit not in MINUTES:
                offered = ["s", "min", "h", "ms", "hhmm"] if role == "window" else ["s", "min", "h", "ms"]
                require_choice("unit", unit, offered, f" for {role}")
        if not isinstance(self.ignore, list | tuple) or not all(isinstance(header, str) for header in self.ignore):
            raise InputError(f"ignore must be a list of headers, not {str(self.ignore)[:40]!r}")

    @property
    def has_capacity(self) -> bool:
        return self.capacity is not None or any("capacity" in name for name in self.settings)

    @property
    def is_timed(self) -> bool:
        """Whether an option limits or prices the time of the fleet's routes."""
        return self.max_duration is not None or any(
            re.search("time_cost|max_duration|shift", key) for key in self.settings
        )

    @property
    def fleet_columns(self) -> dict[str, str]:
        """Those of `columns` that are meant for the table of vehicles."""
        return {role.removeprefix(OF_FLEET): text for role, text in self.columns.items() if role.startswith(OF_FLEET)}

    def ignored_in(self, holds: str) -> list[str]:
        """The headers that `ignore` names in one table."""
        return [header for table, header in map(_table_and_header, self.ignore) if table == holds]

    def require_tables(self, present: Sequence[str]) -> None:
        """Refuse an option that names a column of a table that is not there."""
        for holds, prefix in PREFIXES.items():
            is_named = self.ignored_in(holds) or (holds == "vehicles" and self.fleet_columns)
            if is_named and holds not in present:
                raise InputError(f"an option names a column as {prefix}..., and there are no {holds} with columns")

    @property
    def table_option(self) -> str | None:
        """One that was given, and that only a table takes."""
        given = ((name, getattr(self, name)) for name in _FOR_TABLES if getattr(self, name) is not False)
        name = next((name for name, value in given if (bool(value) if name in _REPEATED else value is not None)), None)
        return name and _flag(_REPEATED.get(name, name))

    def apply(self, draft: Draft, keys: Callable[[], Mapping[str, str]]) -> None:
        """Replace what the file says."""
        options = {"capacity": self.capacity, "vehicle_cost": self.vehicle_cost, "floor": self._floor()}
        for name, value in options.items():
            if value is not None:
                flag = _flag(name)
                if name not in keys():
                    raise InputError(f"{flag}: {draft.data['problem']} has no {name.replace('_', ' ')}")
                _drop_own(draft, "fixed_cost" if name == "vehicle_cost" else name, flag)
                draft.put(keys()[name], float(value) if isinstance(value, Real) else value, flag)
        if self.fewest_vehicles_first and (ranking := keys().get("fewest_vehicles_first")):
            draft.put(ranking, True, "--fewest-vehicles-first")
        self.require_minutes("clock" in draft.data)
        for flag, key, limit in self._limits():
            _drop_own(draft, key, flag)
            draft.put(f"fleet.{key}", limit, flag)
        for key, value in self.settings.items():
            draft.put(key.strip(), value.tolist() if hasattr(value, "tolist") else _listed(value), f"--set {key}")
        if self.vehicles is not None and _fleet_of(draft).get("use_all"):  # that rule needs their number
            draft.put("fleet.vehicles", int(self.vehicles), "--vehicles")

    def _limits(self) -> Iterator[tuple[str, str, Any]]:
        """Each with its flag, its key in the fleet and its value."""
        limits = {"max_duration": self._duration()[0], "max_distance": self.max_distance}
        for key, limit in limits.items():
            if limit is not None:
                yield _flag(key), key, float(limit) if isinstance(limit, Real) else limit
        if self.max_stops is not None:
            yield "--max-stops", "max_stops", int(self.max_stops)
        if self.use_all:
            yield "--use-all", "use_all", True
        if self.open_routes:
            yield "--open-routes", "end", None

    def _duration(self) -> tuple[float | None, bool]:
        """The longest duration, and whether it is a bare number."""
        if self.max_duration is None:
            return None, False
        text = text_of(cell_of(self.max_duration))
        try:
            return span_of_time(text, None if "," in text else ".", None), is_number(text)
        except InputError:
            raise InputError(f"--max-duration is a number, or a time such as 8h or 7:30; not {text!r:.40}") from None

    def require_minutes(self, are_minutes: bool, unit_elsewhere: str | None = None) -> None:
        span, is_bare = self._duration()
        if span and is_bare:
            with naming("--max-duration"):
                require_minutes(span, are_minutes, unit_elsewhere)

    def _floor(self) -> dict[str, float] | None:
        if self.floor is None:
            return None
        try:
            sides = re.split(r"\s*[x\u00d7]\s*", self.floor.lower()) if isinstance(self.floor, str) else self.floor
            length, width = (number_of(side, None) if "," in str(side) else float(side) for side in sides)
        except (TypeError, ValueError):
            length = width = math.nan
        if math.isnan(length + width):
            raise InputError(f"--floor is a length and a width, such as 420x210; not {self.floor!r}")
        return {"length": length, "width": width}


def _table_and_header(ignored: str) -> tuple[str, str]:
    for holds, prefix in PREFIXES.items():
        if ignored.lower().startswith(prefix):
            return holds, ignored[len(prefix) :]
    return "stops", ignored


def _flag(name: str) -> str:
    return f"--{name.replace('_', '-')}"


def _fleet_of(draft: Draft) -> dict[str, Any]:
    """The draft is not yet validated, so it may hold anything."""
    fleet = next((value for key, value in draft.data.items() if key.strip().lower() == "fleet"), None)
    return fleet if isinstance(fleet, dict) else {}


def _drop_own(draft: Draft, key: str, flag: str) -> None:
    """What the fleet or a type states for itself would go before an option."""
    fleet = _fleet_of(draft)
    types = next((value for name, value in fleet.items() if name.strip().lower() == "types"), None)
    for own in [fleet, *(types if isinstance(types, list) else ())]:
        for name in [name for name in own if name.strip().lower() == key] if isinstance(own, dict) else ():
            if own.pop(name) is not None and own is not fleet and key != "end":
                draft.notes.append(f"{flag} replaces the {key} of each vehicle type")


def _listed(value: Any) -> Any:
    return list(value) if isinstance(value, tuple) else value
