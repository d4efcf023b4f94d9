"""Whether a rounding leaves anything of an instance's distances."""

from dataclasses import replace

import numpy as np

from routebound.instances.core.instance import Instance
from routebound.instances.core.located import Located
from routebound.instances.schema.draft import Draft
from routebound.instances.values.errors import InputError
from routebound.instances.values.numbers import ROUNDINGS, Floats

_NEIGHBOURS, _MOST_ROWS = 5, 200
_NOTED, _REFUSED = 0.1, 1 / 3  # shares of the short legs


def with_rounding(instance: Instance, chosen: str | None, draft: Draft) -> Instance:
    """A rounding that wipes distances out is refused if a layout only implies it, and noted if someone asked for it.

    A reader that implies one gives the line that does, as the place of `rounding`.
    """
    if chosen is not None:
        instance = replace(instance, rounding=chosen)
        instance.validate()
    line = None if chosen else draft.lines.get(("rounding",))
    for what, lengths in _unrounded(instance).items():
        if (share := _share_wiped_out(lengths, instance.rounding)) < _NOTED:
            continue
        harm = f"wipes out {share:.0%} of the {what} between neighbouring stops, which are too small for it"
        if isinstance(line, int) and share >= _REFUSED:
            raise InputError(
                f"line {line}: a {draft.kind} file like this has the rounding {instance.rounding!r}, and that {harm}; "
                f"pass --rounding exact to keep them, or --rounding {instance.rounding} to round all the same"
            )
        draft.notes.append(f"the rounding {instance.rounding!r} {harm}; --rounding exact keeps them")
    return instance


def _unrounded(instance: Instance) -> dict[str, Floats]:
    """The matrices that may hold lengths between 0 and 1."""
    if instance.rounding == "exact":
        return {}
    durations = getattr(instance, "given_durations", None)
    matrices = {} if durations is None else {"travel times": durations}
    is_flat = isinstance(instance, Located) and instance.given_distances is None and instance.coordinates == "plane"
    if is_flat and not np.any(np.array([(node.x, node.y) for node in instance.nodes]) % 1):
        return matrices
    return {"distances": replace(instance, rounding="exact").separations} | matrices


def _share_wiped_out(lengths: Floats, rounding: str) -> float:
    """Of the legs to each stop's nearest neighbours, as plans are made of those: below 1, and a quarter off or more."""
    stops = np.arange(0, len(lengths), 1 + len(lengths) // _MOST_ROWS)
    rows = lengths[stops]
    rows[np.arange(len(stops)), stops] = 0.0
    legs = np.sort(np.where(rows > 0, rows, np.inf))[:, :_NEIGHBOURS]
    legs = legs[np.isfinite(legs)]
    wiped_out = (legs < 1) & (np.abs(ROUNDINGS[rounding](legs) - legs) >= legs / 4)
    return float(wiped_out.mean()) if len(legs) else 0.0
