"""Where to draw the nodes: at their coordinates, as their distances suggest, or route by route around the depot."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from routebound.instances.core.instance import Instance
from routebound.instances.core.plan import Route
from routebound.instances.values.numbers import Floats

_PIVOTS = 200
_LEAST_FIT = 0.85  # the correlation of the distances drawn with the true ones


class Layout(NamedTuple):
    points: Floats
    caveat: str | None = None  # where they are no true places
    is_circle: bool = False


def layout_of(instance: Instance, routes: Sequence[Route]) -> Layout:
    points = np.array([(node.x, node.y) for node in instance.nodes], float)
    if not np.isnan(points).any() and (np.ptp(points, axis=0).any() or len(points) == 1):
        return Layout(points)
    if (scaled := _scaled(instance.separations)) is not None:
        return Layout(scaled, "No coordinates: the stops are placed to match their distances")
    return Layout(_petals(len(points), routes), "No coordinates: only the order of the stops is shown", True)


def _scaled(distances: Floats) -> Floats | None:
    """Multidimensional scaling on a few pivots (Brandes and Pich 2007). None if no map matches the distances."""
    pivots = np.unique(np.linspace(0, len(distances) - 1, _PIVOTS).astype(int))
    known = (distances[:, pivots] + distances[pivots].T) / 2
    if len(distances) < 4 or not np.isfinite(known).all() or not known.any():
        return None
    squares = (known / known.max()) ** 2
    centred = squares - squares.mean(axis=0) - squares.mean(axis=1)[:, None] + squares.mean()
    vectors, values, _ = np.linalg.svd(centred, full_matrices=False)
    points: Floats = vectors[:, :2] * np.sqrt(values[:2])
    drawn = np.linalg.norm(points[:, None] - points[pivots], axis=2)[known > 0]
    with np.errstate(all="ignore"):
        return points if np.corrcoef(drawn, known[known > 0])[0, 1] >= _LEAST_FIT else None


def _petals(nodes: int, routes: Sequence[Route]) -> Floats:
    """Each route has an arc of a circle, by its length. Customers on no route have the last."""
    served = dict.fromkeys(customer for route in routes for customer in route.customers)
    groups = [route.customers for route in routes] + [[k for k in range(1, nodes) if k not in served]]
    seats = [seat for group in groups if group for seat in (*group, 0)]
    angles = np.pi / 2 - 2 * np.pi * np.arange(len(seats)) / max(1, len(seats))
    points = np.zeros((nodes, 2))
    points[seats] = np.column_stack([np.cos(angles), np.sin(angles)])
    points[0] = 0.0
    return points
