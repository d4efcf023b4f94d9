"""Speeds by road class and time of day."""

import re
from collections.abc import Mapping
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from routebound.instances.streets.network import Network
from routebound.instances.streets.tags import KM_A_MILE
from routebound.instances.tables.table import table_mark
from routebound.instances.text.cells import DECIMALS, number_of
from routebound.instances.text.files import naming
from routebound.instances.text.sheet import Cell, Sheet, text_of
from routebound.instances.text.windows import BETWEEN
from routebound.instances.text.workbook import open_sheet
from routebound.instances.values.clock import parse_clock
from routebound.instances.values.errors import InputError
from routebound.instances.values.limits import require_within
from routebound.instances.values.numbers import Floats, Ints

_OTHERS = "other", "others", "default", "*"
_MOST_PERIODS = 288  # a day by five minutes


class Speed(NamedTuple):
    value: float
    is_share: bool  # of the street's own speed; or else in km/h


class Profiles(NamedTuple):
    periods: list[float]  # their starts, in minutes after midnight
    by_class: dict[str, list[Speed]]


def read_profiles(source: Any, decimal: str | None, encoding: str | None) -> Profiles:
    """From a table with a row for each class and a column for each period, or a dictionary of its rows."""
    if source is None:
        return Profiles([0.0], {})
    if isinstance(source, Mapping):
        if not all(isinstance(row, Mapping) for row in source.values()):
            raise InputError(
                'profiles: expected speeds by class and time, as in {"primary": {"00:00": 50, "07:00": 25}}'
            )
        source = [{"class": name, **row} for name, row in source.items()]
    sheet = open_sheet(source, "profiles", encoding)
    with naming(sheet.source):
        return _from_sheet(sheet, decimal)


def _from_sheet(sheet: Sheet, decimal: str | None) -> Profiles:
    def times(cells: list[Cell]) -> dict[int, float]:
        begins = (parse_clock(BETWEEN.split(text_of(cell))[0]) for cell in cells)
        return {k: time for k, time in enumerate(begins) if time is not None}

    place = next((k for k, row in enumerate(sheet.rows) if times(row.cells[1:])), None)
    if place is None or place + 1 == len(sheet.rows):
        raise InputError("expected a header such as class, 00:00, 07:00, 09:00, and under it a row for each road class")
    header, *rows = sheet.rows[place:]
    starts = dict(sorted(times(header.cells).items(), key=lambda entry: entry[1]))
    require_within(len(starts), _MOST_PERIODS, "periods", sheet.place(header))
    for column, cell in enumerate(header.cells):
        if column > min(starts) and column not in starts and cell != "":
            raise InputError(
                f"{sheet.place(header)}: expected a time of day such as 07:00, found {text_of(cell)[:40]!r}"
            )
    if any(earlier == later for earlier, later in pairwise(starts.values())):
        raise InputError(f"{sheet.place(header)}: two periods start at the same time")
    for column, later in zip(starts, list(starts.values())[1:], strict=False):
        if (ends := BETWEEN.split(text := text_of(header.cells[column])))[1:] and parse_clock(ends[1]) != later:
            raise InputError(f"{sheet.place(header)}: the period {text[:40]!r} does not end where the next one starts")
    in_miles = any(re.search(r"(?i)(?<![a-z])mph\b", str(row.cells)) for row in sheet.rows[: place + 1])
    mark = DECIMALS.get(decimal or "") or table_mark(sheet, [cell for row in rows for cell in row.cells])
    by_class: dict[str, list[Speed]] = {}
    for row in rows:
        name = text_of(row.at(min(starts) - 1)).lower()
        if not name or name in by_class or any(row.cells[max(starts) + 1 :]):
            raise InputError(f"{sheet.place(row)}: expected a road class of its own, and a speed for each period")
        by_class[name] = []
        for column in starts:
            try:
                by_class[name].append(_speed(row.at(column), mark, by_class[name], in_miles))
            except InputError as error:
                raise InputError(
                    f"{sheet.place(row)}, column {text_of(header.cells[column])!r}: {error.with_flags}"
                ) from None
    if all(speed.value <= 2 and not speed.is_share for speeds in by_class.values() for speed in speeds):
        raise InputError("these speeds are in km/h, and none is above 2; write a share of a street's own speed as 60%")
    return Profiles(list(starts.values()), by_class)


def _speed(cell: Cell, mark: str | None, earlier: list[Speed], in_miles: bool) -> Speed:
    """An empty cell keeps the speed of the period before."""
    if cell == "":
        return earlier[-1] if earlier else Speed(1.0, True)
    is_share = isinstance(cell, str) and cell.endswith("%")
    value = number_of(text_of(cell).removesuffix("%").strip(), mark) if is_share else number_of(cell, mark)
    if not 1e-3 <= value <= 1e4:
        raise InputError(f"a speed is from 0.001 to 10,000, not {text_of(cell)}")
    return Speed(value / 100 if is_share else value * (KM_A_MILE if in_miles else 1), is_share)


def speeds_on(network: Network, profiles: Profiles) -> tuple[Floats, list[str]]:
    """[street, period] in km/h, and notes. A class takes its own row, that without `_link`, or the row `other`."""
    speeds = np.repeat(network.speeds[:, None], len(profiles.periods), axis=1)
    classes, used, plain = np.array(network.classes), set(_OTHERS), []
    for name in sorted(set(network.classes)):
        own = classes == name
        if key := next((key for key in (name, name.removesuffix("_link"), *_OTHERS) if key in profiles.by_class), None):
            values, is_share = np.array(profiles.by_class[key]).T
            speeds[own] = np.where(is_share, speeds[own] * values, values)
            used.add(key)
        else:
            plain.append(name or "(none)")
        if len(lacking := np.flatnonzero(own & np.isnan(speeds).any(axis=1))):
            which = f"of the class {name!r}" if name else "without a class"
            lack = f"streets {which} have no speed_kph, travel_time or maxspeed"
            if unread := _unread(network, lacking):
                lack = f"streets {which} have a maxspeed that cannot be read as a speed, {unread}"
            rows = "that class, or 'other'," if name else "'other'"
            raise InputError(f"{lack}; give {rows} a profile in km/h")
    notes = [f"no street has the class {name!r} of the profiles" for name in profiles.by_class if name not in used]
    if unread := _unread(network, np.flatnonzero(~np.isnan(network.speeds))):
        notes.append(f"a street with several values of maxspeed takes their mean, without {unread}")
    if network.closed:
        tags = ", ".join(f"{tag} ({edges:,})" for tag, edges in network.closed.most_common(8))
        notes.append(f"edges that are closed to motor vehicles are not driven: {tags}")
    if plain and profiles.by_class:
        notes.append(f"these classes have no profile, and keep their own speeds all day: {', '.join(plain)}")
    return speeds, notes


def _unread(network: Network, streets: Ints) -> str:
    return ", ".join(sorted({repr(value[:40]) for street in streets for value in network.unread[street]})[:5])
