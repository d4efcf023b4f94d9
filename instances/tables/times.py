"""The stops' windows and service times and the vehicles' shifts, in minutes on one clock."""

import datetime as dt
import math
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from itertools import product
from typing import NamedTuple

from routebound.instances.tables.table import WINDOW_ROLES, Table
from routebound.instances.text.cells import duration_of, is_blank, is_number, number_of
from routebound.instances.text.dates import is_bare_date, is_dated, read_dates
from routebound.instances.text.files import naming
from routebound.instances.text.sheet import Row
from routebound.instances.text.units import MINUTES
from routebound.instances.text.windows import both_ends, is_time_of_day, unix_unit, with_colon
from routebound.instances.values.clock import DAY, parse_clock, show_clock
from routebound.instances.values.errors import InputError
from routebound.instances.values.nights import Window, WorkingHours, crosses_midnight, run_on

_MOMENTS = *WINDOW_ROLES, "release"  # the roles that share the clock
_NO_TIME = "this is a date with no time of day; add one, such as 23:59"
_ZONE_IN_HEADER = re.compile(
    r"\b((?i:UTC|GMT)([+-][\d:]+)?|[CEW]ES?T|MES?Z|[BIJ]ST|A?[CEMP][SD]?T|(Africa|America|Asia|Australia|Europe)/\w+)\b"
)


class _End(NamedTuple):
    """One end of a window or a shift, as it is written."""

    table: Table
    row: Row
    role: str
    text: str

    @property
    def place(self) -> str:
        return f"{self.table.sheet.source}, {self.table.place(self.row, self.role)}"

    @contextmanager
    def blamed(self) -> Iterator[None]:
        with naming(self.table.sheet.source), self.table.at(self.row, self.role):
            yield

    def number(self) -> float:
        with self.blamed():
            cell = self.table.cell(self.row, self.role)
            return number_of(cell if isinstance(cell, float) else self.text, self.table.mark(self.role))


_Key = tuple[Table, int]  # a table, and the number of one of its rows


class Times:
    def __init__(self, stops: Table, vehicles: Table | None, depots: list[Row], stated: Mapping[str, str]) -> None:
        """`stated` has the units that --unit gives, which replace those of the stops' headers."""
        self._stops, self._vehicles, self._depots = stops, vehicles, depots
        self._inferred: set[str] = set()
        tables = [stops] if vehicles is None else [stops, vehicles]
        timed = [table for table in tables if any(role in table for role in _MOMENTS)]
        self._state_units(timed[:1], stated)
        self.unit = _unit_of_windows(timed[0]) if timed else None  # that of an end whose header states none
        self._written = {(table, row.number): self._ends(table, row) for table in timed for row in table.rows}
        self._released = {row.number: self._release_in(row) for row in stops.rows if "release" in stops}
        self._filled = [end for ends in (*self._written.values(), self._released.values()) for end in ends if end.text]
        if stated.get("window", "hhmm") != "hhmm" and any(is_time_of_day(end.text) for end in self._filled):
            raise InputError("--unit window: the windows are times of day, so they take no unit")
        self._read()
        if self.lack_unit:
            self._refuse_disguised_clock()

    def _state_units(self, timed: list[Table], stated: Mapping[str, str]) -> None:
        for key, roles, tables in (("window", _MOMENTS, timed), ("service", ("service",), [self._stops])):
            columns = [(table, role) for table in tables for role in roles if role in table]
            if key in stated and not columns:
                raise InputError(f"--unit {key}: the table has no column for the {key}; --column names one")
            for table, role in columns:
                table.units[role] = stated.get(key, table.units[role])

    def _ends(self, table: Table, row: Row) -> tuple[_End, _End]:
        roles = ("window", "window") if "window" in table else ("opens", "closes")
        texts = [table.text(row, role) for role in roles]
        texts = ["" if is_blank(text) else text for text in texts]
        with _End(table, row, roles[0], "").blamed():
            if "window" in table and ("opens" in table or "closes" in table):
                raise InputError("a window is one column, or a column for each end; not both")
            if "window" in table and texts[0]:
                texts = both_ends(texts[0])
        if (_unit_of_windows(table) or self.unit) == "hhmm":
            texts = [with_colon(text) for text in texts]
        return _End(table, row, roles[0], texts[0]), _End(table, row, roles[1], texts[1])

    def _release_in(self, row: Row) -> _End:
        table = self._stops
        text = "" if is_blank(table.cell(row, "release")) else table.text(row, "release")
        return _End(table, row, "release", with_colon(text) if "hhmm" in (table.units["release"], self.unit) else text)

    def _read(self) -> None:
        """Turn every end into minutes, by the unit as it is known so far."""
        self._moments = self._dated_moments()
        self._clock_end = next((end for end in self._filled if is_time_of_day(end.text)), None)
        self._moments |= self._unix_moments()
        self.are_of_day = bool(self._clock_end or self._moments)
        self.lack_unit = bool(self._filled) and not self.are_of_day and self.unit not in MINUTES
        self.zone = self._settle_zone()
        self._days = sorted({moment.date() for moment in self._moments.values()})
        if self._days and (span := (self._days[-1] - self._days[0]).days) > 31:
            self._stops.notes.append(f"{self._stops.sheet.source}: its dates are up to {span:,} days apart")
        self._windows = {key: self._window(*ends) for key, ends in self._written.items()}
        self._releases = {number: self._minutes(end) for number, end in self._released.items()}
        if self.are_of_day:
            self._settle_night()
        for key, window in self._windows.items():
            self._require_order(window, *self._written[key])

    def _dated_moments(self) -> dict[str, dt.datetime]:
        dated = [end for end in self._filled if is_dated(end.text)]
        if not dated:
            return {}
        with dated[0].blamed():
            return read_dates(end.text for end in dated)

    def _unix_moments(self) -> dict[str, dt.datetime]:
        """Numbers are Unix time if they are of that size, and are in seconds or stand beside times of day."""
        self.is_unix = False
        if not self._clock_end and self.minutes_each >= 1:
            return {}
        numbers = {end.text: end.number() for end in self._filled if is_number(end.text) and end.number()}
        unit = unix_unit(list(numbers.values()))
        if unit is None or not (self._clock_end or MINUTES[unit] == self.minutes_each):
            return {}
        self.is_unix, self.unit = True, unit
        per_second = 1000 if unit == "ms" else 1
        return {text: dt.datetime.fromtimestamp(number / per_second, dt.UTC) for text, number in numbers.items()}

    def _settle_zone(self) -> str | None:
        """The time zone of all the times, if they state one. Moments in several are moved to that of the earliest."""
        zoned = {text: moment for text, moment in self._moments.items() if moment.tzinfo}
        if zoned:
            earliest = min(zoned.values())
            self._moments |= {text: moment.astimezone(earliest.tzinfo) for text, moment in zoned.items()}
        first_in: dict[str | None, _End] = {}
        for end in self._filled:
            if end.text in zoned:
                first_in.setdefault(self._moments[end.text].tzname(), end)
            elif is_time_of_day(end.text):
                named = _ZONE_IN_HEADER.search(end.table.header_of(end.role).replace("_", " "))
                first_in.setdefault(named[0].upper() if named else None, end)
        if len(first_in) > 1:
            one, other, *_ = (f"{end.place} is in {zone or 'no stated time zone'}" for zone, end in first_in.items())
            raise InputError(f"{one}, and {other}; write all times in local time, or all with a date and a zone")
        return next(iter(first_in), None)

    def _window(self, first: _End, last: _End) -> Window:
        opens = self._minutes(first)
        if first.text in self._moments and last.role == "window" and (clock := parse_clock(last.text)) is not None:
            midnight = (opens or 0.0) // DAY * DAY  # one date serves for both ends
            closes = run_on(((opens or 0.0) - midnight, clock))[1]
            return opens, midnight + (closes or DAY)
        closes = self._minutes(last)
        if is_dated(last.text) and not (closes or 0.0) % DAY and not (opens or 0.0) % DAY:
            with last.blamed():
                raise InputError(_NO_TIME)
        if self.are_of_day and closes == 0 and last.text not in self._moments:
            closes = DAY  # nothing closes as the day begins
        return opens, closes

    def _minutes(self, end: _End) -> float | None:
        if not end.text:
            return None
        if moment := self._moments.get(end.text):
            midnight = dt.datetime.combine(self._days[0], dt.time(), moment.tzinfo)
            return (moment - midnight) / dt.timedelta(minutes=1)
        with end.blamed():
            if (minutes := parse_clock(end.text)) is not None:
                if len(self._days) > 1 and end.table is self._stops:
                    raise InputError(f"{end.text!r} needs its date, since the other times are on several days")
                return minutes
            if is_bare_date(end.text) and not is_number(end.text):
                raise InputError(_NO_TIME)
            if ":" in end.text or (self.are_of_day and end.text != "0"):
                beside = f", as in {self._clock_end.place}" if self._clock_end else ""
                raise InputError(f"expected a time of day such as 08:30{beside}; found {end.text[:40]!r}")
        return end.number() * MINUTES[self._unit_of(end.table, end.role) or "min"]

    def _settle_night(self) -> None:
        """Where the shifts, or else the depots' windows, cross midnight, each other window takes its place in them."""
        stated = [key for key, window in self._windows.items() if window != (None, None)]
        shifts = [key for key in stated if key[0] is self._vehicles]
        depots = [key for row in self._depots if (key := (self._stops, row.number)) in stated]
        for working in (shifts, depots):
            if self._days:
                self._require_dates(working)
            if any(crosses_midnight(self._windows[key]) and not self._is_dated(key) for key in working):
                hours = WorkingHours.of([self._windows[key] for key in working])
                for key in (key for key in stated if not self._is_dated(key)):
                    with self._written[key][0].blamed():
                        window = self._windows[key]
                        self._windows[key] = run_on(window) if key in working else hours.place(window)
                for number, time in self._releases.items():  # any other time comes before the night's work
                    if time and time + DAY <= hours.end and self._released[number].text not in self._moments:
                        self._releases[number] = time + DAY
                return
        # With no working hours to go by, only an evening's windows are beyond doubt.
        if not (shifts or depots or self._days) and all((self._windows[key][0] or 0.0) >= DAY / 2 for key in stated):
            self._windows = {key: run_on(window) for key, window in self._windows.items()}

    def _is_dated(self, key: _Key) -> bool:
        return any(end.text in self._moments for end in self._written[key])

    def _require_dates(self, working: list[_Key]) -> None:
        """Working hours with no date are on the first day, which is in doubt if a dated window then misses them."""
        bare = [key for key in working if not self._is_dated(key)]
        if not bare or not (len(self._days) > 1 or any(crosses_midnight(self._windows[key]) for key in bare)):
            return
        hours = WorkingHours.of([self._windows[key] for key in working])
        if not all(hours.overlaps(window) for key, window in self._windows.items() if self._is_dated(key)):
            with self._written[bare[0]][0].blamed():
                raise InputError("these hours need their date, since the windows have dates and not all lie in it")

    def _require_order(self, window: Window, first: _End, last: _End) -> None:
        opens, closes = window
        if opens is None or closes is None or opens <= closes:
            return
        cause = f"the window closes at {last.text}, before it opens at {first.text}"
        if self.are_of_day and not self._days:
            cause += "; write 5 pm as 17:00, or in a night shift give the depot its hours, such as 22:00-06:00"
        with last.blamed():
            raise InputError(cause)

    def _refuse_disguised_clock(self) -> None:
        texts, stops = [end.text for end in self._filled], self._stops
        are_dotted = all(re.fullmatch(r"([01]?\d|2[0-4])[.,][0-5]\d", text) for text in texts)
        with self._filled[0].blamed():
            if are_dotted or any(re.fullmatch(r"0\d[0-5]\d", text) for text in texts):
                units = "--unit window=hhmm or --unit window=min or --unit window=h"
                raise InputError(f"{texts[0]!r} may be a time of day or a number; write 08:30, or give {units}")
            if MINUTES.get(stops.units.get("service") or "", 1.0) != 1.0:
                advice = f"give --unit window={stops.units['service']} or --unit window=min"
                raise InputError(f"the service has a unit, so this needs one too; {advice}")

    def refuse_next_day(self, customers: list[Row]) -> None:
        """A window that is over before the work begins, and that would do a day later."""
        if not self.are_of_day or self._days:
            return
        limits = {"the depot opens": WorkingHours.of([self.window(row) or (None, None) for row in self._depots])}
        shifts = [window for (table, _), window in self._windows.items() if table is self._vehicles]
        if shifts and DAY < WorkingHours.of(shifts).end < math.inf:
            limits["the shifts begin"] = WorkingHours.of(shifts)
        for (beginning, hours), row in product(limits.items(), customers):
            opens, closes = self.window(row) or (None, None)
            last = closes or (opens if hours.end < math.inf else None)
            if last and last < hours.start and (opens or 0.0) + DAY <= hours.end:
                later = "-".join(show_clock(time + DAY) for time in (opens, closes) if time is not None)
                cause = f"the window {'closes' if closes else 'opens'} before {beginning}"
                raise self._stops.fault(row, f"{cause}; write 1 pm as 13:00, or for the next day {later}")

    def window(self, row: Row, table: Table | None = None) -> Window | None:
        """That of a stop; or with the table of vehicles, a shift."""
        window = self._windows.get((table or self._stops, row.number))
        return None if window == (None, None) else window

    def release(self, row: Row) -> float | None:
        return self._releases.get(row.number) or None

    @property
    def all_ends(self) -> list[float]:
        return [time for window in self._windows.values() for time in window if time]

    def service(self, row: Row) -> float | None:
        table = self._stops
        return table.value(
            row, "service", lambda cell: duration_of(cell, table.mark("service"), table.units["service"])
        )

    @property
    def minutes_each(self) -> float:
        """What the number 1 is in a window."""
        return MINUTES.get(self.unit or "", 1.0)

    @property
    def other_unit(self) -> str | None:
        """That of the windows, unless it is minutes."""
        return self.unit if self.minutes_each != 1 else None

    @property
    def is_inferred(self) -> bool:
        return "window" in self._inferred

    @property
    def service_lacks_unit(self) -> bool:
        table = self._stops
        if "service" not in table or table.units["service"] in MINUTES:
            return False
        return all(map(is_number, table.texts_in(table.columns["service"])))

    def infer_unit(self, role: str, unit: str) -> None:
        """`role` is "window" or "service"."""
        self._inferred.add(role)
        cause = f"the {role} states no unit and does not fit as minutes, so it is read in {unit}"
        self._stops.notes.append(f"{self._stops.sheet.source}: {cause}; --unit {role}=min says otherwise")
        if role == "service":
            self._stops.units["service"] = unit
        else:
            self.unit = unit
            self._read()

    def _unit_of(self, table: Table, role: str) -> str | None:
        """An end that has none goes by the other, and a shift by the windows."""
        return next((unit for unit in (table.units[role], _unit_of_windows(table), self.unit) if unit in MINUTES), None)

    def units(self, table: Table, are_shared: bool) -> dict[str, str]:
        """By role, for the account. `are_shared`: whether the travel times state no unit either."""
        assumed = "as the travel times" if are_shared and self.lack_unit else "min, assumed"
        of_day = f"time of day in {self.zone}" if self.zone else "time of day"
        if self.is_unix:
            of_day = f"Unix time in {self.unit}, shown in {self.zone}"
        units = {}
        for role in (role for role in _MOMENTS if role in table):
            unit = of_day if self.are_of_day else self._unit_of(table, role) or assumed
            units[role] = f"{unit}, inferred" if self.is_inferred else unit
        unit = assumed if self.service_lacks_unit else table.units.get("service") or "min"
        return units | {"service": f"{unit}, inferred" if "service" in self._inferred else unit}


def _unit_of_windows(table: Table) -> str | None:
    """That of the releases, if there are no windows."""
    roles = [role for role in WINDOW_ROLES if role in table] or ["release"] * ("release" in table)
    return next(filter(None, (table.units[role] for role in roles)), None)
