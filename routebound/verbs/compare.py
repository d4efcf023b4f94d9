"""Measures for comparing fronts: the hypervolume, and QM, SM and DM of Alinaghian et al. (2017), section 5.3."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any

import moocore
import numpy as np

from routebound.instances.values.errors import InputError
from routebound.instances.values.numbers import Floats, show
from routebound.run.stated_front import STATED_ROUNDING, StatedFront, pairs_in, read_front

_SAME = 1e-4  # points of different fronts this close are one point, since files round


@dataclass(frozen=True, kw_only=True)
class Measures:
    """`spacing` is None for fewer than two points."""

    points: int
    hypervolume: float
    quality: float  # QM: its share of the points that no front dominates
    spacing: float | None  # SM: how uneven the steps between neighbours are; 0 is even
    diversity: float  # DM: how much of all the fronts' range it spans; at most the square root of 2
    hypervolume_share: float | None = None  # of the most that is possible, if any of the fronts has bounds


@dataclass(frozen=True, kw_only=True)
class Comparison:
    reference: tuple[float, float]
    measures: dict[str, Measures]
    notes: tuple[str, ...] = ()
    most_hypervolume: float | None = None  # no front has more, by the bounds that came with these

    def to_dict(self) -> dict[str, Any]:
        return asdict(self) | {"reference": list(self.reference), "notes": list(self.notes)}

    def __str__(self) -> str:
        width, has_shares = max(map(len, self.measures)), self.most_hypervolume is not None
        lines = [f"{'':<{width}}  points     hypervolume     QM     SM     DM" + "  of the most" * has_shares]
        for name, each in self.measures.items():
            spacing = "-" if each.spacing is None else f"{each.spacing:.3f}"
            figures = f"{each.points:>8}{each.hypervolume:>16.2f}{each.quality:>7.3f}{spacing:>7}{each.diversity:>7.3f}"
            share = "-" if each.hypervolume_share is None else f"{each.hypervolume_share:.2%}"
            lines.append(f"{name:<{width}}{figures}" + f"{share:>13}" * has_shares)
        lines.append(f"Reference point: {', '.join(show(value, 4) for value in self.reference)}")
        return "\n".join([*lines, *(f"Note: {note}" for note in self.notes)])


def compare(fronts: Mapping[str, Any], *, reference: Sequence[float] | None = None) -> Comparison:
    """Measure named fronts against one another. Each is a `Front`, a list of (f1, f2), or a file of either.

    The points are taken as stated, since there is no instance to check their plans against.
    `reference` bounds the hypervolume. By default it lies a tenth of the range beyond the worst values.
    If a result of `front` or `gap` is among them, its bounds give each hypervolume as a share of the most possible.
    """
    if not isinstance(fronts, Mapping) or not fronts:
        raise InputError("give the fronts as a dictionary from their names")
    stated = {str(name): read_front(name, source) for name, source in fronts.items()}
    sets = {name: _efficient(front.points) for name, front in stated.items()}
    pooled = np.vstack(list(sets.values()))
    ranges = np.ptp(pooled, axis=0)
    corner = pooled.max(axis=0) + np.where(ranges > 0, ranges / 10, 1.0)
    if reference is not None:
        corner = pairs_in([reference], "the reference point is two finite numbers")[0]
    joint = _efficient(pooled)
    measures = {name: _measure(points, joint, ranges, corner) for name, points in sets.items()}
    notes = _other_instances(stated)
    bound_sets = [front.bound_set for front in stated.values() if front.bound_set is not None and not notes]
    most = min((float(moocore.hypervolume(pairs, ref=corner)) for pairs in bound_sets), default=0.0) or None
    beyond = [name for name, points in sets.items() if any(_lies_beyond(points, pairs) for pairs in bound_sets)]
    if beyond and any(front.is_for_fewest_vehicles for front in stated.values()):
        notes += (f"{beyond[0]!r} has a point that needs more than the fewest vehicles, so there are no shares",)
        most = None
    for name in sets if most else ():
        if name in beyond:
            notes += (f"{name!r} has a point beyond the bounds, where no plan can be, so it has no share",)
        elif most:
            measures[name] = replace(measures[name], hypervolume_share=min(1.0, measures[name].hypervolume / most))
    return Comparison(
        reference=(float(corner[0]), float(corner[1])), measures=measures, notes=notes, most_hypervolume=most
    )


def _lies_beyond(points: Floats, bound_set: Floats) -> bool:
    """Whether some point is better than the bounds allow, even if it has been rounded."""
    return not all((bound_set <= point + STATED_ROUNDING + 1e-9 * np.abs(point)).all(axis=1).any() for point in points)


def _other_instances(fronts: Mapping[str, StatedFront]) -> tuple[str, ...]:
    """A front that beats another says nothing about their methods, unless both are of one instance."""
    by_digest = {(front.digest, front.balance): name for name, front in fronts.items() if front.digest}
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
