"""The windows and service times of a table of stops, all in minutes."""

import re
from collections.abc import Mapping, Sequence

from routebound.instances.tables.dates import DATE, DATED, days_after_the_first
from routebound.instances.tables.table import Table
from routebound.instances.text.cells import duration_of, is_blank, is_number, number_of
from routebound.instances.text.sheet import Cell, Row, text_of
from routebound.instances.text.units import MINUTES
from routebound.instances.values.clock import parse_clock, show_clock
from routebound.instances.values.errors import InputError

WINDOW_ROLES = "window", "opens", "closes"
BETWEEN = re.compile(r"\s*(?:[-\u2013\u2014~;]|\.\.|\b(?:to|bis|until|à)\b|,\s)\s*", re.I)
DAY = 1440.0

Window = list[float | None]


def split_window(text: str) -> list[str]:
    text = DATE.sub(lambda date: date[0].replace("-", "/"), text)
    is_pair = text[:1] + text[-1:] in ("[]", "()")
    return BETWEEN.split(re.sub(r",\s*", ", ", text.strip("[]() ")) if is_pair else text)


def unix_unit(times: Sequence[float]) -> str | None:
    """The unit in which these count from 1970 to some day from 2001 to 2096, and lie within a year."""
    for unit, second in (("s", 1), ("ms", 1000)):
        if times and 1e9 * second < min(times) and max(times) < min(4e9 * second, min(times) + 3e7 * second):
            return unit
    return None


class Times:
    def __init__(self, table: Table, stated: Mapping[str, str], has_options: bool = True) -> None:
        """`stated` has the units that --unit gives, which replace those of the headers, if it is for this table."""
        self._table, self._inferred = table, set[str]()
        if "window" in table and ("opens" in table or "closes" in table):
            raise table.fault(table.header, "a window is one column, or a column for each end; not both", "window")
        for key, roles in (("window", WINDOW_ROLES), ("service", ("service",))):
            if key in stated and not any(role in table for role in roles):
                raise InputError(f"--unit {key}: the table has no column for the {key}; --column names one")
            table.units |= {role: stated[key] for role in roles if role in table and key in stated}
        self.unit = next(filter(None, (table.units[role] for role in WINDOW_ROLES if role in table)), None)
        self._cells = {row.number: self._ends(row) for row in table.rows}
        ends = [(row, role, cell) for row in table.rows for role, cell in self._cells[row.number] if not is_blank(cell)]
        texts = [text_of(cell) for _, _, cell in ends]
        self._days: dict[str, int] = {}
        self.are_of_day = any(DATED.fullmatch(text) or parse_clock(text) is not None for text in texts)
        if ends:
            with table.at(*ends[0][:2]):
                self._read_dates([found for text in texts if (found := DATED.fullmatch(text))])
        if self.are_of_day and stated.get("window", "hhmm") != "hhmm":
            raise InputError("--unit window: the windows are times of day, so they take no unit")
        self._midnight: float | None = None  # in minutes after 1970, where the windows are Unix time
        self.lack_unit = bool(ends) and not self.are_of_day and self.unit not in MINUTES
        if self.lack_unit:
            self._refuse_disguised_clock(*ends[0][:2], texts, has_options)
        elif "window" in stated:
            self._count_from_midnight()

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
        table = self._table
        cells = (table.cell(row, "service") for row in table.rows)
        is_bare = "service" in table and table.units["service"] not in MINUTES
        return is_bare and all(is_blank(cell) or is_number(cell) for cell in cells)

    def infer_unit(self, unit: str) -> None:
        self.unit, self.lack_unit = unit, False
        self._note_inferred("window", unit)
        self._count_from_midnight()

    def infer_service_unit(self, unit: str) -> None:
        self._table.units["service"] = unit
        self._note_inferred("service", unit)

    def _note_inferred(self, role: str, unit: str) -> None:
        self._inferred.add(role)
        cause = f"the {role} states no unit and does not fit as minutes, so it is read in {unit}"
        self._table.notes.append(f"{self._table.sheet.source}: {cause}; --unit {role}=min says otherwise")

    def _count_from_midnight(self) -> None:
        """Unix time becomes the time of day, as a date and a time would."""
        times = [time for row in self._table.rows for time in self.window(row) or () if time]
        if self.minutes_each < 1 and unix_unit([60 * time for time in times]) == "s":
            self._midnight, self.are_of_day = min(times) // DAY * DAY, True

    @property
    def is_unix(self) -> bool:
        return self._midnight is not None

    def units(self, are_shared: bool) -> dict[str, str]:
        """By role, for the account. `are_shared`: whether the travel times state no unit either."""
        table = self._table
        assumed = "as the travel times" if are_shared and self.lack_unit else "min, assumed"
        units = dict.fromkeys(
            WINDOW_ROLES, f"Unix time in {self.unit}, shown in UTC" if self.is_unix else "time of day"
        )
        if not self.are_of_day:
            units = {role: self._unit_of(role) or assumed for role in WINDOW_ROLES if role in table}
        units["service"] = assumed if self.service_lacks_unit else table.units.get("service") or "min"
        inferred = [role for role in units if ("service" if role == "service" else "window") in self._inferred]
        return units | {role: f"{units[role]}, inferred" for role in inferred}

    def _unit_of(self, role: str) -> str | None:
        """An end that has none goes by the other."""
        return next((unit for unit in (self._table.units.get(role), self.unit) if unit in MINUTES), None)

    def _read_dates(self, dated: list[re.Match[str]]) -> None:
        if len({found["zone"] for found in dated}) > 1:
            raise InputError("the times are in more than one time zone; write them all in local time")
        self._days = days_after_the_first(found["date"] for found in dated)
        if (span := max(self._days.values(), default=0)) > 31:
            self._table.notes.append(f"{self._table.sheet.source}: its dates are up to {span:,} days apart")

    def _refuse_disguised_clock(self, row: Row, role: str, texts: list[str], has_options: bool) -> None:
        table = self._table
        dotted = all(re.fullmatch(r"([01]?\d|2[0-4])[.,][0-5]\d", text) for text in texts)
        if dotted or any(re.fullmatch(r"0\d[0-5]\d", text) for text in texts):
            units = "give --unit window=hhmm or --unit window=min or --unit window=h"
            advice = f"write times of day as 08:30, or {units if has_options else 'a unit such as (min) in the header'}"
            raise table.fault(row, f"{texts[0]!r} may be a time of day or a number; {advice}", role)
        if "service" in table and MINUTES.get(table.units["service"] or "", 1.0) != 1.0:
            advice = f"give --unit window={table.units['service']} or --unit window=min"
            raise table.fault(table.header, f"the service has a unit, so this needs one too; {advice}", role)

    def _ends(self, row: Row) -> list[tuple[str, Cell]]:
        table = self._table
        if "window" not in table or is_blank(table.cell(row, "window")):
            return [(role, self._with_colon(table.cell(row, role))) for role in ("opens", "closes")]
        ends = split_window(text := table.text(row, "window"))
        if len(ends) != 2:
            raise table.fault(row, f"expected one window such as 08:00-12:00, found {text[:40]!r}", "window")
        if (dated := DATED.fullmatch(ends[0])) and ends[1] and not DATED.fullmatch(ends[1]):
            ends[1] = f"{dated['date']} {ends[1]}"
        if re.search(r"(?i)[ap]\.?m\.?$", ends[1]) and re.fullmatch(r"[\d:]+", ends[0]):  # as in 1-3 pm, and 11-1 pm
            opens, closes = parse_clock(f"{ends[0]} pm"), parse_clock(ends[1])
            if closes == 0:
                raise table.fault(row, f"{text!r} needs am or pm at both ends", "window")
            ends[0] += "" if opens is None or closes is None else " pm" if opens < closes else " am"
        return [("window", self._with_colon(end)) for end in ends]

    def _with_colon(self, cell: Cell) -> Cell:
        if self.unit == "hhmm" and re.fullmatch(r"\d{3,4}", text := text_of(cell), re.A):
            return f"{int(text) // 100}:{int(text) % 100:02}"
        if self.unit == "hhmm" and isinstance(cell, str) and re.fullmatch(r"\d\d?[.,]\d\d", cell, re.A):
            return f"{cell[:-3]}:{cell[-2:]}"
        return cell

    def window(self, row: Row) -> Window | None:
        if not any(role in self._table for role in WINDOW_ROLES):  # or the problem has none
            return None
        times: Window = []
        for role, cell in (ends := self._cells[row.number]):
            with self._table.at(row, role):
                times.append(None if is_blank(cell) else self._time(cell, role))
        (_, first), (role, last) = ends
        if self.are_of_day and times[1] == 0 and not DATED.fullmatch(text_of(last)):
            times[1] = DAY  # nothing closes as the day begins
        opens, closes = times
        if DATED.fullmatch(text_of(last)) and not (closes or 0.0) % DAY and not (opens or 0.0) % DAY:
            cause = "this is a date with no time of day; add one, such as 23:59"
            raise self._table.fault(row, f"{cause}, or pass the column over with --column {role}=", role)
        if opens is not None and closes is not None and closes < opens:
            cause = f"the window closes at {text_of(last)}, before it opens at {text_of(first)}"
            advice = "; write 5 pm as 17:00, and 01:00 of the next day as 25:00"
            raise self._table.fault(row, cause + advice * self.are_of_day, role)
        return None if times == [None, None] else times

    def opening(self, row: Row) -> float | None:
        return (self.window(row) or [None])[0]

    def refuse_next_day(self, rows: list[Row]) -> None:
        """A window that is over before the depot opens, and that would do a day later. The depot's row is the first."""
        opens, closes = self.window(rows[0]) or (None, None)
        for row in rows[1:] if self.are_of_day and opens and not (self._days or self.is_unix) else ():
            first, last = self.window(row) or (None, None)
            is_early = 0 < (last or (first if closes else None) or 0.0) < (opens or 0.0)
            if is_early and (closes is None or (first or 0.0) + DAY <= closes):
                later = "-".join(show_clock(time + DAY) for time in (first, last) if time is not None)
                cause = f"the window {'closes' if last else 'opens'} before the depot opens"
                raise self._table.fault(row, f"{cause}; write 1 pm as 13:00, or for the next day {later}")

    def _time(self, cell: Cell, role: str) -> float:
        if self._midnight is not None:  # 0 says that there is no earliest time
            return max(0.0, number_of(cell, self._table.mark(role)) / round(1 / self.minutes_each) - self._midnight)
        dated = DATED.fullmatch(text := text_of(cell))
        if (minutes := parse_clock(dated["time"] if dated else text)) is not None:
            if not dated and len(self._days) > 1:
                raise InputError(f"{text!r} needs its date, since the other times are on several days")
            return DAY * self._days[dated["date"]] + minutes if dated else minutes
        if ":" in text or (self.are_of_day and text != "0"):
            raise InputError(f"expected a time of day such as 08:30, found {text[:40]!r}")
        return number_of(cell, self._table.mark(role)) * MINUTES[self._unit_of(role) or "min"]

    def service(self, row: Row) -> float | None:
        table = self._table
        return table.value(
            row, "service", lambda cell: duration_of(cell, table.mark("service"), table.units["service"])
        )
