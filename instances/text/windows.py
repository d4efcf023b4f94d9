"""Time windows as people type them in a cell."""

import re
from collections.abc import Sequence

from routebound.instances.text.cells import is_number
from routebound.instances.text.dates import is_dated
from routebound.instances.values.clock import parse_clock
from routebound.instances.values.errors import InputError

BETWEEN = re.compile(r"\s*(?:[-\u2013\u2014~;]|\.\.|\b(?:to|bis|until|à)\b|,\s)\s*", re.I)
_LONGEST_WINDOW = 100  # characters


def split_window(text: str) -> tuple[str, str] | None:
    """The two ends of a window in one cell. Dates and time zones hold dashes too, so each is tried."""
    if text[:1] + text[-1:] in ("[]", "()"):
        text = re.sub(r",\s*", ", ", text.strip("[]() "))
    for between in BETWEEN.finditer(text[:_LONGEST_WINDOW]):
        ends = text[: between.start()], text[between.end() :]
        if all(not end or is_number(end) or is_time_of_day(end) for end in ends):
            return ends
    return None


def is_time_of_day(text: str) -> bool:
    return parse_clock(text) is not None or is_dated(text)


def unix_unit(times: Sequence[float]) -> str | None:
    """The unit in which these count from 1970 to some day from 2001 to 2096, and lie within a year."""
    for unit, second in (("s", 1), ("ms", 1000)):
        if times and 1e9 * second < min(times) and max(times) < min(4e9 * second, min(times) + 3e7 * second):
            return unit
    return None


def both_ends(text: str) -> list[str]:
    if (ends := split_window(text)) is None:
        raise InputError(f"expected one window such as 08:00-12:00, found {text[:40]!r}")
    first, last = ends
    if re.search(r"(?i)[ap]\.?m\.?$", last) and re.fullmatch(r"[\d:]+", first):  # as in 1-3 pm, and 11-1 pm
        opens, closes = parse_clock(f"{first} pm"), parse_clock(last)
        if closes == 0:
            raise InputError(f"{text!r} needs am or pm at both ends")
        if opens is not None and closes is not None:
            first += " pm" if opens < closes else " am"
    return [first, last]


def with_colon(text: str) -> str:
    """830, 0830 and 08.30 as 08:30."""
    found = re.fullmatch(r"(\d\d?)[.,]?(\d\d)", text, re.A)
    return f"{found[1]}:{found[2]}" if found else text
