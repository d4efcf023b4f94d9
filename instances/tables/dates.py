"""Dates in front of times of day."""

import datetime as dt
import re
from collections.abc import Iterable
from contextlib import suppress

from routebound.instances.values.errors import InputError

DATE = re.compile(r"\d{4}[-/]\d\d?[-/]\d\d?|\d\d?[-./]\d\d?[-./](?:\d{4}|\d\d)(?=[ T]\d)")
# Only after seconds is -05:00 a zone, and not the end of a window.
DATED = re.compile(rf"(?P<date>{DATE.pattern})[ T](?P<time>\d.*?)(?P<zone>Z|(?:\+|(?<=:\d\d:\d\d)-)\d\d:?\d\d)?")
_LAYOUTS = "%Y/%m/%d", "%d.%m.%Y", "%d.%m.%y", "%d/%m/%Y", "%d/%m/%y", "%m/%d/%Y", "%m/%d/%y"


def days_after_the_first(dates: Iterable[str]) -> dict[str, int]:
    """Where the day and the month could change places, the reading that keeps the dates closest together."""
    texts, readings = sorted(set(dates)), []
    for layout in _LAYOUTS if texts else ():
        with suppress(ValueError):
            days = [dt.datetime.strptime(text.replace("-", "/"), layout).toordinal() for text in texts]
            readings.append([day - min(days) for day in days])
    if texts and not readings:
        raise InputError(f"expected dates of one layout, such as 2026-03-02; found {', '.join(texts[:3])}")
    return dict(zip(texts, min(readings, key=max, default=[]), strict=True))
