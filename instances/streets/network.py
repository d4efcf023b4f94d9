"""A street graph as arrays, with lengths in kilometres and speeds in km/h."""

import io
import math
import warnings
from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import networkx as nx
import numpy as np

from routebound.instances.core.located import great_circles
from routebound.instances.streets.tags import closed_by, road_class, speed_limit
from routebound.instances.text.decoding import read_bytes
from routebound.instances.text.files import FilePath
from routebound.instances.values.errors import InputError
from routebound.instances.values.limits import LARGEST, MAX_TABLE_BYTES
from routebound.instances.values.numbers import Floats, Ints

_WGS84 = "EPSG:4326"


@dataclass(frozen=True)
class Network:
    """A street is one direction of an edge of the graph that is open to motor vehicles."""

    junctions: list[str]  # the graph's own names
    points: Floats  # by junction; NaN where it has none
    crs: Any  # of the points, if the graph states it
    tails: Ints
    heads: Ints
    lengths: Floats
    speeds: Floats  # NaN where the graph gives none
    unread: list[tuple[str, ...]]  # the values of `maxspeed` that were needed, and say no speed
    classes: list[str]
    shapes: list[Any]  # a geometry, or None for a straight line
    credit: str | None
    closed: Counter[str]  # how many edges were left out, by the tag that closes them

    @cached_property
    def is_in_degrees(self) -> bool:
        return self.crs is not None and bool(self.crs.is_geographic)

    @cached_property
    def connected(self) -> Ints:
        """The largest set of junctions that can all be reached from one another, as far as they have points."""
        graph = nx.DiGraph(zip(self.tails.tolist(), self.heads.tolist(), strict=True))
        largest = np.array(sorted(max(nx.strongly_connected_components(graph), key=len)))
        return largest[~np.isnan(self.points[largest]).any(axis=1)]  # type: ignore[no-any-return]

    def from_degrees(self, points: Floats) -> Floats:
        from pyproj import Transformer

        if self.crs is None:
            raise InputError("the network states no 'crs', so stops need its x and y, and not latitude and longitude")
        return np.array(Transformer.from_crs(_WGS84, self.crs, always_xy=True).transform(*points.T)).T

    def nearest(self, x: float, y: float) -> tuple[int, float]:
        """A junction, and the kilometres to it."""
        if not len(self.connected):
            raise InputError("the network's nodes have no x and y, so each stop needs its 'node'")
        at = self.points[self.connected].T
        unit = 1.0 if self.crs is None else self.crs.axis_info[0].unit_conversion_factor
        with np.errstate(all="ignore"):
            away = (
                great_circles(*at, *np.array([[x], [y]]))
                if self.is_in_degrees
                else np.hypot(at[0] - x, at[1] - y) * unit / 1000
            )
        away = np.nan_to_num(away, nan=math.inf)
        return int(self.connected[away.argmin()]), float(away.min())

    def line(self, street: int) -> list[list[float]]:
        ends, shape = self.points[[self.tails[street], self.heads[street]]], self.shapes[street]
        try:
            points = np.array([pair.split()[:2] for pair in str(shape).partition("(")[2].strip(" )").split(",")], float)
        except ValueError:
            points = ends
        if points.shape[1:] != (2,) or not (np.abs(points) < LARGEST).all():
            points = ends
        if np.abs(points[0] - ends[0]).sum() > np.abs(points[-1] - ends[0]).sum():  # shared by both directions
            points = points[::-1]
        return points.round(6 if self.is_in_degrees else 1).tolist()  # type: ignore[no-any-return]


def read_graph(path: FilePath) -> Any:
    data = read_bytes(path, MAX_TABLE_BYTES)
    if b"<!ENTITY" in data.replace(b"\0", b""):
        raise InputError("it defines XML entities, which no GraphML file needs")
    try:
        with warnings.catch_warnings(action="ignore"):  # about the types of keys, which are checked later
            return nx.read_graphml(io.BytesIO(data), force_multigraph=True)
    except Exception as error:  # networkx lets through whatever its parts raise
        cause = str(error).replace("no element found", "the file ends too early")[:120]
        raise InputError(f"not a readable GraphML file: {cause}") from None


def network_of(graph: Any, driven_classes: Collection[str] = ()) -> Network:
    """`driven_classes` are driven even if they are no roads for motor vehicles, as cycleways are."""
    if not isinstance(graph, nx.Graph):
        raise InputError(f"expected a networkx graph or a GraphML file's name, not a {type(graph).__name__}")
    numbers = {node: number for number, node in enumerate(graph)}
    edges, closed = [], Counter[str]()
    for u, v, data in graph.edges(data=True):
        if tag := closed_by(data, driven_classes):
            closed[tag] += 1
        elif u != v:
            edges.append((u, v, data))
    if not graph.is_directed():
        edges += [(v, u, data) for u, v, data in edges]
    if closed and not edges:
        raise InputError(f"all its streets are closed to motor vehicles, by {', '.join(sorted(closed)[:5])}")
    if not edges:
        raise InputError("the network has no streets")
    points = np.array([[_number(data, key, f"node {n}") for key in "xy"] for n, data in graph.nodes(data=True)])
    measures = [_measures(data, f"the edge from {u} to {v}") for u, v, data in edges]
    lengths, speeds = np.array([own[:2] for own in measures]).T
    is_osm = "osmnx" in str(graph.graph.get("created_with")).lower() or "osmid" in edges[0][2]
    tails, heads = (np.array([numbers[edge[end]] for edge in edges]) for end in (0, 1))
    crs = graph.graph.get("crs") or (_WGS84 if _are_degrees(points, tails, heads, lengths) else None)
    return Network(
        junctions=list(map(str, graph)),
        points=points,
        crs=_crs(crs),
        tails=tails,
        heads=heads,
        lengths=lengths,
        speeds=speeds,
        unread=[own[2] for own in measures],
        classes=[road_class(str(data.get("highway", ""))) for _, _, data in edges],
        shapes=[data.get("geometry") for _, _, data in edges],
        credit="© OpenStreetMap contributors, ODbL" if is_osm else None,
        closed=closed,
    )


def _are_degrees(points: Floats, tails: Ints, heads: Ints, lengths: Floats) -> bool:
    """Whether most streets are about as long as their ends would then be apart."""
    if not (np.abs(points) <= (180, 90)).all():
        return False
    apart = great_circles(*points[tails].T, *points[heads].T)
    return bool(np.mean((0.5 * apart < lengths) & (lengths < 3 * apart)) > 0.5)


def _crs(stated: Any) -> Any:
    if stated is None:
        return None
    from pyproj import CRS
    from pyproj.exceptions import CRSError

    try:
        return CRS.from_user_input(str(stated).replace("+init=", ""))
    except CRSError:
        raise InputError(f"its 'crs', {str(stated)[:60]!r}, is no known system of coordinates") from None


def _number(data: dict[str, Any], key: str, place: str, least: float = -LARGEST) -> float:
    if data.get(key) in (None, ""):
        return math.nan
    try:
        number = float(data[key])
    except (TypeError, ValueError, OverflowError):
        number = math.nan
    if not least <= number <= LARGEST:
        rule = "" if least < 0 else " of at least 0" if least == 0 else " above 0"
        raise InputError(f"{place}: {key!r} should be a finite number{rule}, not {str(data[key])[:40]!r}")
    return number


def _measures(data: dict[str, Any], place: str) -> tuple[float, float, tuple[str, ...]]:
    if math.isnan(length := _number(data, "length", place, 0.0) / 1000):
        raise InputError(f"{place} has no 'length', in metres")
    if math.isnan(speed := _number(data, "speed_kph", place, 1e-6)):
        if (seconds := _number(data, "travel_time", place, 0.0)) > 0 and length:
            speed = 3600 * length / seconds
        else:
            return length, *speed_limit(str(data.get("maxspeed", "")))
    return length, speed, ()
