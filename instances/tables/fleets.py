"""A table of vehicles as the `types` of a fleet, in the units of the stops."""

from collections import Counter
from collections.abc import Mapping
from typing import Any, NamedTuple

from routebound.instances.core.fleet import ANY_DEPOT
from routebound.instances.schema.draft import Draft
from routebound.instances.tables.access import add_access
from routebound.instances.tables.speeds import unit_of_speed
from routebound.instances.tables.stops import Stops
from routebound.instances.tables.table import LIMITS, WINDOW_ROLES, Table
from routebound.instances.tables.vehicles import UNLIMITED
from routebound.instances.text.cells import duration_of, flag_of, is_blank, is_number, require_minutes, span_of_time
from routebound.instances.text.files import naming
from routebound.instances.text.sheet import Row
from routebound.instances.text.units import METRES, MINUTES

_LIMITS = "count", "capacity", "volume", "max_duration", "max_distance", "max_stops", "max_trips"
_IF_EMPTY = {"count": "as many as needed", "capacity": "no limit", "distance_cost": "the problem's own rate"}
_IF_EMPTY |= {"max_trips": "one trip"}
_ROLES = {"vehicles": ("count",), "shift": WINDOW_ROLES, "speed_factor": ("speed", "speed_factor")}  # by key


class _Type(NamedTuple):
    label: str
    row: Row
    keys: dict[str, Any]


def add_fleet(
    draft: Draft, stops: Stops, are_minutes: bool, distance_unit: str | None, speed_factors: Mapping[int, float]
) -> None:
    """`are_minutes`: whether times are real ones. The units of length are converted where both sides state one.
    `speed_factors` go by the rows' numbers, and follow from the column of speeds."""
    if stops.vehicles is None:
        return
    table = stops.vehicles
    with naming(table.sheet.source):
        if table.states("speed") and not speed_factors:
            cause = "the travel times do not follow from one speed here; give each type a 'speed factor', such as 0.5"
            raise table.fault(table.header, cause, "speed")
        reader = _Reader(table, stops, are_minutes, distance_unit)
        types = _merged([reader.type_in(row, speed_factors.get(row.number)) for row in table.rows])
    names = _names(types, stops)
    draft.data.setdefault("fleet", {})["types"] = [{"name": n, **own.keys} for n, own in zip(names, types, strict=True)]
    draft.lines["fleet", "types"] = table.sheet.name
    for kind, (_, row, keys) in enumerate(types):
        draft.lines["fleet", "types", kind] = f"{table.sheet.source}, {table.place(row)}"
        for key in keys:
            role = next((role for role in _ROLES.get(key, (key,)) if role in table), None)
            draft.lines["fleet", "types", kind, key] = f"{table.sheet.source}, {table.place(row, role)}"
    add_access(draft, stops, [own.label for own in types])
    _note_defaults(table)
    table.report_to(draft, reader.units)


def _note_defaults(table: Table) -> None:
    if "count" not in table:
        table.notes.append(f"{table.sheet.source}: each row is one vehicle; a column 'count' says otherwise")
    for role, meaning in (_IF_EMPTY | dict.fromkeys(table.resource_roles().values(), "no limit")).items():
        if role in table and (row := next((row for row in table.rows if is_blank(table.cell(row, role))), None)):
            table.notes.append(f"{table.sheet.source}: {table.place(row, role)} is empty, which means {meaning}")


def _merged(rows: list[_Type]) -> list[_Type]:
    """Rows that are alike and have one name are one type."""
    types: dict[str, _Type] = {}
    for own in rows:
        first = types.setdefault(repr((own.label.casefold(), own.keys | {"vehicles": None})), own)
        if first is not own:
            counts = first.keys["vehicles"], own.keys["vehicles"]
            first.keys["vehicles"] = None if None in counts else sum(counts)
    return list(types.values())


def _names(types: list[_Type], stops: Stops) -> list[str]:
    """Types with one name are told apart by their depots, or else by numbers."""
    labels = Counter(own.label.casefold() for own in types)
    based = Counter((own.label.casefold(), own.keys["start"]) for own in types)
    names, seen = [], Counter[str]()
    for label, _, keys in types:
        seen[key := label.casefold()] += 1
        depot = stops.names[keys["start"]] if based[key, keys["start"]] == 1 and keys["start"] is not None else None
        names.append(label if labels[key] == 1 else f"{label} ({depot or seen[key]})")
    return names


class _Reader:
    def __init__(self, table: Table, stops: Stops, are_minutes: bool, distance_unit: str | None) -> None:
        self._table, self._stops, self._distance_unit = table, stops, distance_unit
        self._are_minutes = are_minutes or (stops.has_shifts and not stops.times.lack_unit)
        lengths = {table.units[role] for role in ("distance_cost", "max_distance") if role in table} - {None}
        if len(lengths) > 1 and distance_unit not in METRES:
            cause = f"{table.header_of('distance_cost')!r} and {table.header_of('max_distance')!r} are in two units"
            raise table.fault(table.header, f"{cause}, and the distances state none; use the distances' unit for both")
        for role in (role for role in ("max_duration", "time_cost", "reload_time") if role in table):
            if table.units[role] not in (None, "hhmm", *MINUTES):
                raise table.fault(table.header, f"{table.units[role]} is no unit of time; write (h) or (min)", role)
        assumed = "min, assumed" if self._are_minutes else "as the travel times"
        self.units = stops.times.units(table, not self._are_minutes)
        self.units["max_duration"] = table.units.get("max_duration") or "min"
        self.units["reload_time"] = table.units.get("reload_time") or assumed
        if "speed" in table:
            length, time = unit_of_speed(table.header_of("speed"))
            self.units["speed"] = f"{length or distance_unit or 'units of distance'} per {time}"
        rates = {"time_cost": assumed, "distance_cost": distance_unit or "unit of distance"}
        self.units |= {role: f"per {table.units.get(role) or unit}" for role, unit in rates.items()}

    def type_in(self, row: Row, speed_factor: float | None) -> _Type:
        table = self._table
        shift = self._stops.times.window(row, table)
        keys: dict[str, Any] = {
            "vehicles": self._whole(row, "count") if "count" in table else 1,
            **{role: self._number(row, role) for role in ("capacity", "volume", "fixed_cost")},
            "distance_cost": self._scaled(row, "distance_cost", 1 / self._length_of("distance_cost")),
            "time_cost": self._scaled(row, "time_cost", 1 / MINUTES.get(table.units.get("time_cost") or "", 1.0)),
            "shift": list(shift) if shift else None,
            "max_duration": self._duration(row),
            "max_distance": self._scaled(row, "max_distance", self._length_of("max_distance")),
            "max_stops": self._whole(row, "max_stops"),
            "use_all": table.value(row, "use_all", flag_of),
            "limits": self._limits(row) or None,
            "speed_factor": speed_factor or table.number(row, "speed_factor"),
        }
        if (keys["vehicles"] or 0) < 0:  # before rows are added up
            raise table.fault(row, f"should be at least 0, not {keys['vehicles']}", "count")
        label = table.needed(row, "name", table.text(row, "name")) if "name" in table else "vehicle"
        stated = {key: value for key, value in keys.items() if value is not None or key == "vehicles"}
        return _Type(label, row, stated | self._ends(row) | self._trips(row))

    def _limits(self, row: Row) -> dict[str, float]:
        limits = {name: self._number(row, role) for name, role in self._table.resource_roles().items()}
        return {name: limit for name, limit in limits.items() if limit is not None}

    def _trips(self, row: Row) -> dict[str, float | None]:
        table, role = self._table, "reload_time"
        keys: dict[str, float | None] = {}
        if not is_blank(table.cell(row, "max_trips")):
            keys["max_trips"] = self._whole(row, "max_trips")
        if minutes := table.value(row, role, lambda cell: duration_of(cell, table.mark(role), table.units[role])):
            if not table.units[role] and is_number(table.cell(row, role)):
                with table.at(row, role):
                    require_minutes(minutes, False, self._stops.times.other_unit)
            keys[role] = minutes
        return keys

    def _ends(self, row: Row) -> dict[str, int | str | None]:
        table, stops = self._table, self._stops
        start = None if stops.is_anywhere(row, "start") else stops.base(row, "start") or 0
        end = ANY_DEPOT if stops.is_anywhere(row, "end") else stops.base(row, "end")
        said = [table.value(row, "open_route", flag_of), table.value(row, "returns", lambda cell: not flag_of(cell))]
        said += [] if is_blank(table.cell(row, "end")) else [end is None]
        if True in said and False in said:
            raise table.fault(row, "one cell says that these vehicles return to a depot, and another that they do not")
        if start is None and end is None and False in said:
            raise table.fault(row, "these vehicles start anywhere, so a column 'end' must say where they return to")
        ends: dict[str, int | str | None] = {"start": start}
        return ends | ({"end": end} if True in said or start is None or end not in (None, start) else {})

    def _is_unlimited(self, row: Row, role: str) -> bool:
        text = self._table.text(row, role)
        if text.lower() == "none":  # as a count or a capacity, it may as well mean 0
            return role.startswith("max_")
        return (role in _LIMITS or role.startswith(LIMITS)) and bool(UNLIMITED.fullmatch(text))

    def _number(self, row: Row, role: str) -> float | None:
        return None if self._is_unlimited(row, role) else self._table.number(row, role)

    def _whole(self, row: Row, role: str) -> int | None:
        return None if self._is_unlimited(row, role) else self._table.whole(row, role)

    def _scaled(self, row: Row, role: str, factor: float) -> float | None:
        number = self._number(row, role)
        return number and float(f"{number * factor:.15g}")

    def _length_of(self, role: str) -> float:
        """What 1 in this column's unit is in that of the distances."""
        own, theirs = self._table.units.get(role) or "", self._distance_unit or ""
        if own and own not in METRES:
            raise self._table.fault(self._table.header, f"{own} is no unit of length", role)
        return METRES[own] / METRES[theirs] if own and theirs in METRES else 1.0

    def _duration(self, row: Row) -> float | None:
        table, role = self._table, "max_duration"
        if role not in table or self._is_unlimited(row, role):
            return None
        minutes = table.value(row, role, lambda cell: span_of_time(cell, table.mark(role), table.units[role]))
        if minutes and not table.units[role] and is_number(table.cell(row, role)):
            with table.at(row, role):
                require_minutes(minutes, self._are_minutes, self._stops.times.other_unit)
        return minutes
