"""Where to draw the nodes: at their coordinates, as their distances suggest, or route by route around the depots."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from routebound.instances.core.instance import Instance
from routebound.instances.core.plan import Route
from routebound.instances.values.numbers import Floats, Ints

_PIVOTS = 200
_PATH_STEPS = 3 * 10**8  # for all the pivots' shortest paths: a second or two
_LEAST_FIT = 0.85  # the correlation of the distances drawn with the true ones


class Layout(NamedTuple):
    points: Floats
    caveat: str | None = None  # where they are no true places
    is_circle: bool = False


def layout_of(instance: Instance, routes: Sequence[Route]) -> Layout:
    points = np.array([(node.x, node.y) for node in instance.nodes], float)
    if not np.isnan(points).any() and (np.ptp(points, axis=0).any() or len(points) == 1):
        return Layout(points)
    distances = instance.separations
    has_gaps = bool(instance.fleet_rules) and not np.isfinite(distances).all()
    if (scaled := _scaled_by_road(distances) if has_gaps else _scaled(distances)) is not None:
        by_road = " by road" * has_gaps
        return Layout(scaled, f"No coordinates: the stops are placed to match their distances{by_road}")
    return Layout(_petals(instance, routes), "No coordinates: only the order of the stops is shown", True)


def _pivots(nodes: int, most: int = _PIVOTS) -> Ints:
    return np.unique(np.linspace(0, nodes - 1, most).astype(int))


def _scaled(distances: Floats) -> Floats | None:
    pivots = _pivots(len(distances))
    return _from_pivots((distances[:, pivots] + distances[pivots].T) / 2, pivots)


def _scaled_by_road(distances: Floats) -> Floats | None:
    """A missing road is as long as the way round. Nodes with no road at all stand in a row below the others."""
    lengths = np.minimum(distances, distances.T)
    is_linked = np.isfinite(lengths).sum(axis=1) > 1
    if not (nodes := int(is_linked.sum())):
        return None
    pivots = _pivots(nodes, min(_PIVOTS, _PATH_STEPS // nodes**2))
    if (linked := _from_pivots(_shortest_paths(lengths[np.ix_(is_linked, is_linked)], pivots).T, pivots)) is None:
        return None
    points, (left, bottom), right = np.zeros((len(lengths), 2)), linked.min(axis=0), linked[:, 0].max()
    points[is_linked] = linked
    points[~is_linked, 0] = np.linspace(left, right, len(lengths) - nodes)
    points[~is_linked, 1] = bottom - 0.1 * (right - left)
    return points


def _shortest_paths(lengths: Floats, sources: Ints) -> Floats:
    """[source, node]: Dijkstra's method, from all the sources at once."""
    reach, rows = lengths[sources], np.arange(len(sources))
    settled = np.zeros(reach.shape, bool)
    for _ in lengths:
        nearest = np.where(settled, np.inf, reach).argmin(axis=1)
        settled[rows, nearest] = True
        np.minimum(reach, reach[rows, nearest][:, None] + lengths[nearest], out=reach)
    return reach


def _from_pivots(known: Floats, pivots: Ints) -> Floats | None:
    """Multidimensional scaling on a few pivots (Brandes and Pich 2007). None if no map matches the distances."""
    if len(known) < 4 or not np.isfinite(known).all() or not known.any():
        return None
    squares = (known / known.max()) ** 2
    centred = squares - squares.mean(axis=0) - squares.mean(axis=1)[:, None] + squares.mean()
    vectors, values, _ = np.linalg.svd(centred, full_matrices=False)
    points: Floats = vectors[:, :2] * np.sqrt(values[:2])
    drawn = np.linalg.norm(points[:, None] - points[pivots], axis=2)[known > 0]
    with np.errstate(all="ignore"):
        return points if np.corrcoef(drawn, known[known > 0])[0, 1] >= _LEAST_FIT else None


def _petals(instance: Instance, routes: Sequence[Route]) -> Floats:
    """Each trip has an arc of a circle, by its length. Customers on no route have the last.

    One depot has the centre. Of several, each stands towards its own routes, or towards a gap if it has none.
    """
    seats, middles = list[int](), []
    starts = [instance.fleet.kinds[instance.kind_of(route)].start or 0 for route in routes]
    for depot in instance.depots:
        own = (trip for route, start in zip(routes, starts, strict=True) if start == depot for trip in route.all_trips)
        arc = [seat for group in own if group for seat in (*group, 0)] or [0] * bool(instance.depots[1:])
        middles.append(len(seats) + max(0, len(arc) - 2) / 2)
        seats += arc
    served = set(seats)
    if others := [customer for customer in instance.customers if customer not in served]:
        seats += *others, 0
    angles = np.pi / 2 - 2 * np.pi * np.array([*range(len(seats)), *middles]) / max(1, len(seats))
    circle, points = np.column_stack([np.cos(angles), np.sin(angles)]), np.zeros((len(instance.nodes), 2))
    points[seats] = circle[: len(seats)]
    points[list(instance.depots)] = 0.4 * circle[len(seats) :] if instance.depots[1:] else 0.0
    return points
