"""Measures for comparing fronts: the hypervolume, and QM, SM and DM of Alinaghian et al. (2017), section 5.3."""

import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import Any, NamedTuple

import moocore
import numpy as np

from routebound.instances.text.decoding import read_text
from routebound.instances.text.files import naming, numbered_lines, parse_number
from routebound.instances.text.json_text import is_json, parse_json
from routebound.instances.values.errors import InputError
from routebound.instances.values.numbers import Floats, show

_SAME = 1e-4  # points of different fronts this close are one point, since files round


@dataclass(frozen=True, kw_only=True)
class Measures:
    """`spacing` is None for fewer than two points."""

    points: int
    hypervolume: float
    quality: float  # QM: its share of the points that no front dominates
    spacing: float | None  # SM: how uneven the steps between neighbours are; 0 is even
    diversity: float  # DM: how much of all the fronts' range it spans; at most the square root of 2


@dataclass(frozen=True, kw_only=True)
class Comparison:
    reference: tuple[float, float]
    measures: dict[str, Measures]
    notes: tuple[str, ...] = ()

    def to_dict(self) -> dict[str, Any]:
        return asdict(self) | {"reference": list(self.reference), "notes": list(self.notes)}

    def __str__(self) -> str:
        width = max(map(len, self.measures))
        lines = [f"{'':<{width}}  points     hypervolume     QM     SM     DM"]
        for name, each in self.measures.items():
            spacing = "-" if each.spacing is None else f"{each.spacing:.3f}"
            figures = f"{each.points:>8}{each.hypervolume:>16.2f}{each.quality:>7.3f}{spacing:>7}{each.diversity:>7.3f}"
            lines.append(f"{name:<{width}}{figures}")
        lines.append(f"Reference point: {', '.join(show(value, 4) for value in self.reference)}")
        return "\n".join([*lines, *(f"Note: {note}" for note in self.notes)])


class _Stated(NamedTuple):
    points: Floats
    digest: str | None  # of its instance, if it is a result of `front`


def compare(fronts: Mapping[str, Any], *, reference: Sequence[float] | None = None) -> Comparison:
    """Measure named fronts against one another. Each is a `Front`, a list of (f1, f2), or a file of either.

    The points are taken as stated, since there is no instance to check their plans against.
    `reference` bounds the hypervolume. By default it lies a tenth of the range beyond the worst values.
    """
    if not isinstance(fronts, Mapping) or not fronts:
        raise InputError("give the fronts as a dictionary from their names")
    stated = {str(name): _read_front(name, source) for name, source in fronts.items()}
    sets = {name: _efficient(front.points) for name, front in stated.items()}
    pooled = np.vstack(list(sets.values()))
    ranges = np.ptp(pooled, axis=0)
    corner = pooled.max(axis=0) + np.where(ranges > 0, ranges / 10, 1.0)
    if reference is not None:
        corner = _pairs([reference], "the reference point is two finite numbers")[0]
    joint = _efficient(pooled)
    return Comparison(
        reference=(float(corner[0]), float(corner[1])),
        measures={name: _measure(points, joint, ranges, corner) for name, points in sets.items()},
        notes=_other_instances(stated),
    )


def _other_instances(fronts: Mapping[str, _Stated]) -> tuple[str, ...]:
    """A front that beats another says nothing about their methods, unless both are of one instance."""
    by_digest = {front.digest: name for name, front in fronts.items() if front.digest}
    if len(by_digest) < 2:
        return ()
    names = " and ".join(map(repr, by_digest.values()))
    return (f"{names} are fronts of different instances, or of one read with different options",)


def _measure(points: Floats, joint: Floats, ranges: Floats, corner: Floats) -> Measures:
    steps = np.linalg.norm(np.diff(points, axis=0), axis=1)
    return Measures(
        points=len(points),
        hypervolume=float(moocore.hypervolume(points, ref=corner)),
        quality=float(np.mean([(points <= point + _SAME).all(axis=1).any() for point in joint])),
        spacing=float(np.abs(steps - steps.mean()).mean() / steps.mean()) if len(steps) else None,
        diversity=float(np.linalg.norm(np.ptp(points, axis=0) / np.where(ranges > 0, ranges, 1.0))),
    )


def _efficient(points: Floats) -> Floats:
    """The non-dominated points, each once, by rising first objective."""
    points = np.unique(points[moocore.is_nondominated(points)], axis=0)
    return points[np.append(True, np.abs(np.diff(points, axis=0)).max(axis=1, initial=0.0) > _SAME)]  # type: ignore[no-any-return]


def _read_front(name: object, source: Any) -> _Stated:
    from_file = isinstance(source, str | os.PathLike)
    with naming(source if from_file else str(name)):
        if from_file:
            text = read_text(source)
            source = parse_json(text) if is_json(text) else _table(text)
        source = source.to_dict() if hasattr(source, "to_dict") else source
        entries = source.get("front") if isinstance(source, dict) else source
        if isinstance(entries, list | tuple):
            entries = [entry.get("objectives") if isinstance(entry, dict) else entry for entry in entries]
        points = _pairs(entries, "expected a front with at least one point, each of two finite numbers")
    digest = source.get("digest") if isinstance(source, dict) else None
    return _Stated(points, digest if isinstance(digest, str) else None)


def _table(text: str) -> list[list[float]]:
    """Two numbers a line, under a heading or not; or the first two columns of what `front` writes as CSV."""
    lines = numbered_lines(text)
    is_ours = re.match(r"f1\Wf2\W", lines[0][1])
    rows = []
    for number, line in lines[lines[0][1].lstrip("\"'#").strip()[:1].isalpha() :]:
        words = re.findall(r"[^\s;]+" if ";" in line else r"[^\s,]+", line)[: 2 if is_ours else None]
        if len(words) != 2:
            raise InputError(f"line {number}: expected two numbers, with points for decimals or a semicolon between")
        rows.append([parse_number(word, number) for word in words])
    return rows


def _pairs(entries: Any, complaint: str) -> Floats:
    try:
        points = np.array(entries, float)
    except (TypeError, ValueError, OverflowError):
        raise InputError(complaint) from None
    if points.ndim != 2 or points.shape[1] != 2 or not np.isfinite(points).all():
        raise InputError(complaint)
    return points
