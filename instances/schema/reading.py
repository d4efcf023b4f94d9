"""The options for reading an instance, and what each problem makes of them."""

import math
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, fields
from numbers import Real
from typing import Any, NamedTuple

from routebound.instances.schema.draft import Draft
from routebound.instances.text.cells import number_of
from routebound.instances.text.decoding import require_encoding
from routebound.instances.text.units import MINUTES
from routebound.instances.values.errors import InputError, require_choice, require_whole

FLEET_KEYS = {"capacity": "fleet.capacity", "vehicle_cost": "costs.vehicle"}
_FOR_TABLES = "speed", "depot", "distances", "durations", "items", "pallets", "columns", "units", "ignore", "decimal"
_REPEATED = {"columns": "column", "units": "unit", "ignore": "ignore"}  # each with its flag


class Tabular(NamedTuple):
    """How tables and options become one problem."""

    fields: set[str]  # the keys of a node, of demand, window, parking, items and orders
    keys: Mapping[str, str] = FLEET_KEYS  # by option, the key that it sets
    adapt: Callable[[Draft], None] | None = None  # from the keys of `vrptw`, which a table gives, to its own
    has_durations: bool = False
    has_defaults: bool = False  # whether `adapt` supplies a capacity and a speed


@dataclass(frozen=True, kw_only=True)
class Reading:
    problem: str | None = None
    rounding: str | None = None
    vehicles: int | None = None
    capacity: float | None = None
    vehicle_cost: float | None = None
    floor: str | Sequence[float] | None = None
    settings: Mapping[str, Any] = field(default_factory=dict)
    encoding: str | None = None
    speed: float | None = None
    depot: str | None = None
    distances: Any = None
    durations: Any = None
    items: Any = None
    pallets: Any = None
    columns: Mapping[str, str] = field(default_factory=dict)
    units: Mapping[str, str] = field(default_factory=dict)
    ignore: Sequence[str] = ()
    decimal: str | None = None

    @classmethod
    def among(cls, arguments: Mapping[str, Any]) -> "Reading":
        """Those of a verb's arguments that are options for reading, and are given."""
        return cls(**{each.name: arguments[each.name] for each in fields(cls) if arguments.get(each.name) is not None})

    def __post_init__(self) -> None:
        if self.vehicles is not None:
            require_whole("vehicles", self.vehicles, 1, 10**9)
        if self.encoding is not None:
            require_encoding(self.encoding)
        if self.decimal is not None:
            require_choice("decimal mark", self.decimal, ("point", "comma"))
        if self.speed is not None and not (isinstance(self.speed, Real) and 1e-3 <= self.speed <= 1e7):
            raise InputError(f"the speed is the distance covered in an hour, from 0.001 to 1e7; not {self.speed!r}")
        for name, given in (("settings", self.settings), ("columns", self.columns), ("units", self.units)):
            texts = [*given, *(given.values() if name != "settings" else ())] if isinstance(given, Mapping) else [None]
            if not all(isinstance(text, str) for text in texts):
                raise InputError(f"{name} must be a dictionary by names, not {str(given)[:40]}")
        for role, unit in self.units.items():
            require_choice("--unit", role, ("window", "service", "durations"))
            if unit not in MINUTES:
                require_choice("unit", unit, ["s", "min", "h", "ms", *["hhmm"] * (role == "window")], f" for {role}")
        if not isinstance(self.ignore, list | tuple) or not all(isinstance(header, str) for header in self.ignore):
            raise InputError(f"ignore must be a list of headers, not {str(self.ignore)[:40]!r}")

    @property
    def has_capacity(self) -> bool:
        return self.capacity is not None or any("capacity" in name for name in self.settings)

    @property
    def table_option(self) -> str | None:
        """One that was given, and that only a table takes."""
        given = ((name, getattr(self, name)) for name in _FOR_TABLES)
        name = next((name for name, value in given if (bool(value) if name in _REPEATED else value is not None)), None)
        return name and f"--{_REPEATED.get(name, name)}"

    def apply(self, draft: Draft, keys: Callable[[], Mapping[str, str]]) -> None:
        """Replace what the file says."""
        options = {"capacity": self.capacity, "vehicle_cost": self.vehicle_cost, "floor": self._floor()}
        for name, value in options.items():
            if value is not None:
                flag = f"--{name.replace('_', '-')}"
                if name not in keys():
                    raise InputError(f"{flag}: {draft.data['problem']} has no {name.replace('_', ' ')}")
                draft.put(keys()[name], float(value) if isinstance(value, Real) else value, flag)
        for key, value in self.settings.items():
            draft.put(key.strip(), value.tolist() if hasattr(value, "tolist") else _listed(value), f"--set {key}")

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


def _listed(value: Any) -> Any:
    return list(value) if isinstance(value, tuple) else value
