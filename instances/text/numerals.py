"""The one parser of numbers written as text, for tables and benchmark files alike."""

import math
import re
import unicodedata

from routebound.instances.values.errors import InputError

_FORMS = {
    mark: re.compile(rf"[+-]?(?=\D?\d)(\d*|[1-9]\d{{0,2}}([{group}]\d{{3}})+)([{mark}]\d*)?([eE][+-]?\d+)?", re.A)
    for mark, group in (".,", ",.")
}
_SPACED = re.compile(r"[+-]?\d{1,3}([ '\u2019]\d{3})+([.,]\d*)?")
_CURRENCY = r"[$€£]|EUR|USD|GBP|CHF"  # those that a table can tell apart
_MONEY = re.compile(rf"([+-]?)(?:{_CURRENCY}) ?([+-]?[\d.,].*)|(.*[\d.,]) ?(?:{_CURRENCY})")


def readings(text: str) -> dict[str, float]:
    """What a text would mean under each decimal mark that it allows. A currency may stand before or after it."""
    if not text.isascii():
        text = "".join(sign if sign in "²³¹" else unicodedata.normalize("NFKC", sign) for sign in text)
        text = text.replace("\u2212", "-").removesuffix("°")
    if money := _MONEY.fullmatch(text):
        text = "".join(money.groups(""))
    if _SPACED.fullmatch(text):
        text = re.sub(r"[ '\u2019]", "", text)
        if "." in text or "," in text:
            text += "0"  # spaces mark its groups, so the decimals must not look like another group
    allowed = (mark for mark, form in _FORMS.items() if form.fullmatch(text))
    return {mark: float(text.replace("," if mark == "." else ".", "").replace(",", ".")) for mark in allowed}


def read_number(text: str, mark: str | None) -> float:
    """A finite number. The decimal `mark` decides only where a text, such as 1,200, allows both."""
    if mark == "." and text.isascii() and "_" not in text:
        try:  # a matrix has millions of plain numbers, and this is ten times as quick
            if math.isfinite(value := float(text)):
                return value
        except ValueError:
            pass
    found = readings(text)
    values = {found[mark]} if mark in found else set(found.values())
    if len(values) > 1:
        meanings = " or ".join(f"{value:g}" for value in sorted(values))
        raise InputError(f"{text!r} may mean {meanings}; give --decimal point or --decimal comma")
    if not values or not math.isfinite(value := values.pop()):
        raise InputError(_no_number(text))
    return value


def _no_number(text: str) -> str:
    if text.startswith("="):
        return f"the formula {text[:40]!r} has no saved value; open the file in a spreadsheet and save it"
    if re.match(r"\d{4}-\d\d-\d\d", text):
        return f"expected a number, found the date {text[:10]}; a spreadsheet may have made it from one"
    finite = text.lower().lstrip("+-") in ("nan", "inf", "infinity", "∞") or readings(text)
    return f"expected a {'finite ' if finite else ''}number, found {text[:40]!r}"
