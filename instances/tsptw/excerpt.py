"""One route of a larger instance, or a stretch of it, as a `tsptw` instance of its own."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from routebound.instances.located import Located
from routebound.instances.numbers import Floats
from routebound.instances.tsptw.instance import Tsptw


def excerpt(
    whole: Located,
    customers: Sequence[int],
    durations: Floats,
    costs: tuple[float, float],
    ends: tuple[int, int] = (0, 0),
    window: tuple[float, float] | None = None,
) -> Tsptw:
    """Its customer k is `customers[k - 1]`. It runs between two `ends`, within a `window`; by default the depot's."""
    legs = np.ix_([ends[0], *customers], [ends[1], *customers])
    stops = (replace(whole.nodes[c], demand=0.0, service=float(whole.service[c])) for c in customers)
    return Tsptw(
        name=whole.name,
        nodes=(replace(whole.nodes[0], window=window or whole.nodes[0].window), *stops),
        given_distances=whole.distances[legs],
        given_durations=durations[legs],
        cost_per_distance=costs[0],
        cost_per_time=costs[1],
    )
