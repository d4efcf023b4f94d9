"""Reading a front from anywhere: a result of ours, a list of pairs, or a table of two columns."""

import os
import re
from typing import Any, NamedTuple

import numpy as np

from routebound.instances.text.decoding import read_text
from routebound.instances.text.files import naming, numbered_lines, parse_number
from routebound.instances.text.json_text import is_json, parse_json
from routebound.instances.values.errors import InputError
from routebound.instances.values.numbers import Floats

STATED_ROUNDING = 0.005  # pairs are often given to two decimals


class StatedFront(NamedTuple):
    """Nothing in it is checked. Only a result of ours has more than points."""

    points: Floats  # [point, objective]
    plans: list[Any]  # by point, its entry in the JSON format if that has routes, and else None
    digest: str | None  # of its instance
    balance: str | None
    bound_set: Floats | None
    is_for_fewest_vehicles: bool  # then a plan with more vehicles may lie beyond that set


def front_data(source: Any) -> Any:
    """A file or a result in the JSON format. A table becomes a list of pairs."""
    if isinstance(source, str | os.PathLike):
        text = read_text(source)
        return parse_json(text) if is_json(text) else _table(text)
    if hasattr(source, "to_numpy"):  # a data frame
        return (source[["f1", "f2"]] if {"f1", "f2"} <= set(source) else source).to_numpy().tolist()
    if isinstance(source, np.ndarray):
        return source.tolist()
    return source.to_dict() if hasattr(source, "to_dict") else source


def read_front(name: object, source: Any) -> StatedFront:
    with naming(source if isinstance(source, str | os.PathLike) else str(name)):
        data = front_data(source)
        keys = data if isinstance(data, dict) else {"front": data}
        entries = keys.get("front")
        if not isinstance(entries, list | tuple):
            entries = []
        entries = [entry.to_dict() if hasattr(entry, "to_dict") else entry for entry in entries]
        stated = [entry.get("objectives") if isinstance(entry, dict) else entry for entry in entries]
        points = pairs_in(stated, "expected a front with at least one point, each of two finite numbers")
        bound_set = keys.get("bound_set") or None
        return StatedFront(
            points=points,
            plans=[entry if isinstance(entry, dict) and "routes" in entry else None for entry in entries],
            digest=_text(keys.get("digest")),
            balance=_text(keys.get("balance")),
            bound_set=bound_set and pairs_in(bound_set, "bound_set: expected pairs of finite numbers"),
            is_for_fewest_vehicles=keys.get("most_vehicles") is not None,
        )


def _text(value: Any) -> str | None:
    return value if isinstance(value, str) else None


def _table(text: str) -> list[list[float]]:
    """Two numbers a line, under a heading or not; or the first two columns of what `front` writes as CSV."""
    lines = numbered_lines(text)
    is_ours = re.match(r"f1\Wf2\W", lines[0][1])
    is_reversed = re.fullmatch(r"\W*f2\W+f1\W*", lines[0][1], re.I)
    rows = []
    for number, line in lines[lines[0][1].lstrip("\"'#").strip()[:1].isalpha() :]:
        words = re.findall(r"[^\s;]+" if ";" in line else r"[^\s,]+", line)[: 2 if is_ours else None]
        if len(words) != 2:
            raise InputError(f"line {number}: expected two numbers, with points for decimals or a semicolon between")
        rows.append([parse_number(word, number) for word in (reversed(words) if is_reversed else words)])
    return rows


def pairs_in(entries: Any, complaint: str) -> Floats:
    try:
        points = np.array(entries, float)
    except (TypeError, ValueError, OverflowError):
        raise InputError(complaint) from None
    if points.ndim != 2 or points.shape[1] != 2 or not np.isfinite(points).all():
        raise InputError(complaint)
    return points
