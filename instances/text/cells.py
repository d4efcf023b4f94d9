"""Numbers, durations and yes or no, as people type them. What could be read in two ways is refused."""

import math
import re
import unicodedata
from collections.abc import Iterable

from routebound.instances.text.sheet import Cell, text_of
from routebound.instances.text.units import MINUTES
from routebound.instances.values.clock import parse_clock
from routebound.instances.values.errors import InputError

DECIMALS = {"point": ".", "comma": ","}
_FORMS = {
    mark: re.compile(rf"[+-]?(?=\D?\d)(\d*|[1-9]\d{{0,2}}([{group}]\d{{3}})+)([{mark}]\d*)?([eE][+-]?\d+)?", re.A)
    for mark, group in (".,", ",.")
}
_SPACED = re.compile(r"[+-]?\d{1,3}([ '\u2019]\d{3})+([.,]\d*)?")
YES, NO = (
    ("yes", "y", "true", "1", "x", "ja", "oui", "si", "wahr"),
    ("no", "n", "false", "0", "nein", "non", "falsch"),
)


def is_blank(cell: Cell) -> bool:
    return cell in ("", "-", "\u2013", "\u2014")


def readings(text: str) -> dict[str, float]:
    """What a text would mean under each decimal mark that it allows."""
    if not text.isascii():
        text = "".join(sign if sign in "²³¹" else unicodedata.normalize("NFKC", sign) for sign in text)
        text = text.replace("\u2212", "-").removesuffix("°")
    if _SPACED.fullmatch(text):
        text = re.sub(r"[ '\u2019]", "", text)
        text += "0" * bool(re.search(r"[.,]", text))  # its groups are marked otherwise, so this is a decimal mark
    allowed = (mark for mark, form in _FORMS.items() if form.fullmatch(text))
    return {mark: float(text.replace("," if mark == "." else ".", "").replace(",", ".")) for mark in allowed}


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
    found = readings(cell)
    values = {found[mark]} if mark in found else set(found.values())
    if len(values) > 1:
        meanings = " or ".join(f"{value:g}" for value in sorted(values))
        raise InputError(f"{cell!r} may mean {meanings}; give --decimal point or --decimal comma")
    if not values or not math.isfinite(value := values.pop()):
        raise InputError(_no_number(cell))
    return value


def _no_number(text: str) -> str:
    if text.startswith("="):
        return f"the formula {text[:40]!r} has no saved value; open the file in a spreadsheet and save it"
    if re.match(r"\d{4}-\d\d-\d\d", text):
        return f"expected a number, found the date {text[:10]}; a spreadsheet may have made it from one"
    finite = text.lower().lstrip("+-") in ("nan", "inf", "infinity", "∞") or readings(text)
    return f"expected a {'finite ' if finite else ''}number, found {text[:40]!r}"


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
