"""Dates in front of times of day."""

import datetime as dt
import re
from collections.abc import Iterable
from contextlib import suppress

from routebound.instances.text.cells import is_number
from routebound.instances.values.clock import parse_clock
from routebound.instances.values.errors import InputError

# As spreadsheets show them: 02.03.2026 08:30, or 3/2/26 9:00 PM.
_LOCAL = re.compile(r"(?P<date>\d{1,4}[-./]\d\d?[-./]\d{1,4})(?: +(?P<time>\d.*))?")
_LAYOUTS = "%Y/%m/%d", "%d.%m.%Y", "%d.%m.%y", "%d/%m/%Y", "%d/%m/%y", "%m/%d/%Y", "%m/%d/%y"
_DATED_WINDOW = re.compile(r"\S+ \d\d:\d\d-\d\d:\d\d")  # whose end could pass for a time zone


def _iso(text: str) -> dt.datetime | None:
    if is_number(text) or _DATED_WINDOW.fullmatch(text):
        return None
    try:
        return dt.datetime.fromisoformat(text)
    except ValueError:
        return None


def is_dated(text: str) -> bool:
    """Whether this is a date with a time of day."""
    if local := _LOCAL.fullmatch(text):
        return local["time"] is not None and (parse_clock(local["time"]) is not None or _iso(text) is not None)
    return _iso(text) is not None


def is_bare_date(text: str) -> bool:
    """A workbook gives a date the time 00:00."""
    local = _LOCAL.fullmatch(text)
    return local is not None and local["time"] in (None, "00:00", "00:00:00")


def read_dates(texts: Iterable[str]) -> dict[str, dt.datetime]:
    """The moment that each of these dated texts means."""
    moments, local = dict[str, dt.datetime](), dict[str, re.Match[str]]()
    for text in texts:
        if moment := _iso(text):
            moments[text] = moment
        elif found := _LOCAL.fullmatch(text):
            local[text] = found
    days = _days({found["date"] for found in local.values()})
    for text, moment in (moments | days).items():
        if moment.year in (dt.MINYEAR, dt.MAXYEAR):  # how databases say that there is no limit
            raise InputError(f"{text!r} is no real date; leave the cell empty where there is no limit")
    for text, found in local.items():
        moments[text] = days[found["date"]] + dt.timedelta(minutes=parse_clock(found["time"]) or 0.0)
    return moments


def _days(dates: set[str]) -> dict[str, dt.datetime]:
    """Where the day and the month could change places, the reading that keeps the dates closest together."""
    if not dates:
        return {}
    readings = []
    for layout in _LAYOUTS:
        with suppress(ValueError):
            readings.append({date: dt.datetime.strptime(date.replace("-", "/"), layout) for date in dates})
    if not readings:
        raise InputError(f"expected dates of one layout, such as 2026-03-02; found {', '.join(sorted(dates)[:3])}")
    return min(readings, key=lambda days: max(days.values()) - min(days.values()))
