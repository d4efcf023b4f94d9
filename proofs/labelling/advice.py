"""What a certificate tells the verifier about a pricing pass, so that it can repeat that pass at a similar cost.

The verifier's routes must be among the pass's own, or it might find one that the duals have not allowed for.
Resources go by the verifier's names.
"""

from typing import NamedTuple

import numpy as np

from routebound.instances.core.instance import Instance
from routebound.instances.values.numbers import Flags, Floats, Ints

CLOCK, WAITING, DURATION, DEMAND, NOTHING = "clock", "waiting", "duration", "demand", "nothing"

_BUILT_IN = {"max_duration": DURATION, "max_distance": "distance", "max_stops": "stops"}


class Advice(NamedTuple):
    """For one vehicle type. The fields are those of a search in docs/certificates.md."""

    ng_sets: Ints  # the places j x nodes + c, where j's ng-set has c
    forward: tuple[str, ...]
    backward: tuple[str, ...]
    share: float = 1.0
    prices: tuple[tuple[str, float], ...] = ()
    padding: Floats | None = None


def sparse(ng_sets: Flags) -> Ints:
    return np.flatnonzero(ng_sets)


def names_for_verifier(instance: Instance) -> dict[str, str]:
    """By the name of a load or a limit, as in `Instance.measures` and `levels_of`."""
    names = {CLOCK: CLOCK, DEMAND: DEMAND, NOTHING: NOTHING, "max_duration": DURATION}
    for resource, name in zip(instance.resources, resource_names(instance), strict=True):
        names[resource.wording.amount] = names[f"sum of {resource.name}"] = name
    return names


def resource_names(instance: Instance) -> list[str]:
    """Those of `instance.resources`, in their order."""
    return [
        f"resources.{resource.name}" if resource.is_declared else _BUILT_IN.get(resource.name, resource.name)
        for resource in instance.resources
    ]


def everything(instance: Instance) -> tuple[str, ...]:
    return CLOCK, WAITING, DURATION, DEMAND, *resource_names(instance)
