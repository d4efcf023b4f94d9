"""Finding a stop by its name, as someone typed it a second time."""

import re
import unicodedata
from collections.abc import Iterable


def tidy(name: str) -> str:
    """On one line, and with each accent as one character."""
    return " ".join(unicodedata.normalize("NFC", name).split())


def index_names(names: Iterable[str | None]) -> dict[str, list[int]]:
    index: dict[str, list[int]] = {}
    for number, name in enumerate(names):
        for key in _keys(name) if name else ():
            index.setdefault(key, []).append(number)
    return index


def look_up_name(index: dict[str, list[int]], name: str) -> list[int]:
    """Those with this very name, or else with it in any letter case, or as 7.0 for 7."""
    return next((index[key] for key in _keys(name) if key in index), [])


def _keys(name: str) -> tuple[str, str]:
    return tidy(name), " " + re.sub(r"^(\d+)\.0$", r"\1", tidy(name).casefold())
