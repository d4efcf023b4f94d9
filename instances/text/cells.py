"""Numbers, durations and yes or no, as people type them. What could be read in two ways is refused."""

import re
from collections.abc import Iterable

from routebound.instances.text.numerals import read_number, readings
from routebound.instances.text.sheet import Cell, text_of
from routebound.instances.text.units import MINUTES
from routebound.instances.values.clock import parse_clock
from routebound.instances.values.errors import InputError

DECIMALS = {"point": ".", "comma": ","}
YES, NO = (
    ("yes", "y", "true", "1", "x", "ja", "oui", "si", "wahr"),
    ("no", "n", "false", "0", "nein", "non", "falsch"),
)


def is_blank(cell: Cell) -> bool:
    return cell in ("", "-", "\u2013", "\u2014")


def is_number(cell: Cell) -> bool:
    return isinstance(cell, float) or bool(readings(cell))


def evident_mark(cells: Iterable[Cell]) -> str | None:
    """The decimal mark that some of these cells need, unless others need the other."""
    marked = {cell for cell in cells if isinstance(cell, str) and ("," in cell or "." in cell)}
    marks = {mark for cell in marked if len(found := readings(cell.rstrip("%"))) == 1 for mark in found}
    return marks.pop() if len(marks) == 1 else None


def number_of(cell: Cell, mark: str | None) -> float:
    """`mark` decides only where a text, such as 1,200, allows both."""
    if isinstance(cell, float):
        return cell
    return read_number(cell, mark)


def duration_of(cell: Cell, mark: str | None, unit: str | None) -> float:
    """In minutes, from 0:10, 0:10:30, `10 min`, or a number of units."""
    text = text_of(cell).lower()
    if (found := re.fullmatch(r"(.*\d)\s*([a-z]+)\.?", text)) and found[2] in MINUTES:
        return number_of(found[1], mark) * MINUTES[found[2]]
    # A spreadsheet makes 02:30:00 of 2:30.
    if ":" in (unit or "") and (found := re.fullmatch(r"(?!00:..:)(\d{1,4}):([0-5]\d)(:00)?", text, re.A)):
        return int(found[1]) + int(found[2]) / 60
    if (minutes := parse_clock(text)) is None or text.endswith("m"):
        return number_of(cell, mark) * MINUTES.get(unit or "", 1.0)
    if text.count(":") == 1 and minutes >= 180:
        raise InputError(f"{cell!r} may be hours or minutes; give a number of minutes, or h:mm:ss")
    return minutes


def span_of_time(cell: Cell, mark: str | None, unit: str | None) -> float:
    """As `duration_of`, for the length of a whole route, where 8:30 is hours and minutes."""
    text = text_of(cell).lower()
    if ":" not in (unit or "") and not text.endswith("m") and (minutes := parse_clock(text)) is not None:
        return minutes
    return duration_of(cell, mark, unit)


def require_minutes(span: float, are_minutes: bool, unit_elsewhere: str | None = None) -> None:
    """Refuse a route's length of time that states no unit, where it may well be meant in another."""
    if other := unit_elsewhere or ("h" if are_minutes and 0 < span <= 24 else None):
        raise InputError(f"{span:g} states no unit; write {span:g}{other} or {span:g}min, whichever is meant")


def flag_of(cell: Cell) -> bool:
    word = text_of(cell).lower()
    if word not in (*YES, *NO) and not is_blank(cell):
        raise InputError(f"expected yes or no, found {word[:40]!r}")
    return word in YES
