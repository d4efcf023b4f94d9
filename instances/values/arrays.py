"""Arrays by node, and matrices, in the JSON format of an instance."""

import math
import re
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from routebound.instances.values.errors import InputError
from routebound.instances.values.limits import MAX_CUSTOMERS, require_within
from routebound.instances.values.numbers import Floats
from routebound.instances.values.plain import as_json

Windows: TypeAlias = ArrayLike | Sequence[Sequence[float | None] | None]
Shipments: TypeAlias = ArrayLike | Sequence[Sequence[Any] | Mapping[str, Any]]
Json = dict[str, Any]

BY_EDGES = "tdvrpm"  # the problem that has a list of edges, and no matrix
_NODE_KEYS = {"windows": "window", "names": "name"}  # by argument, where they differ
_OF_A_SHIPMENT = "pickup", "delivery", "amount"
_X_HEADERS, _Y_HEADERS = {"x", "lon", "lng", "long", "longitude"}, {"y", "lat", "latitude"}


def head(problem: str, name: str, capacity: float | None, vehicles: int | None, in_degrees: bool, keys: Json) -> Json:
    """The keys that do not go by node."""
    data: Json = {"problem": problem, "name": name, **as_json(keys)}
    if in_degrees:
        data["coordinates"] = "degrees"
    for key, limit in (("capacity", capacity), ("vehicles", vehicles)):
        if limit is None or as_json(limit) == math.inf:
            continue
        fleet = data.setdefault("fleet", {})
        if not isinstance(fleet, dict) or key in fleet:
            raise InputError(f"fleet must be a dictionary, without the {key} that is given beside it")
        fleet[key] = as_json(limit)
    return data


def with_rules(
    keys: Json, shipments: Any, profiles: Any, fewest_vehicles_first: bool, labels: Sequence[Hashable] | None = None
) -> Json:
    """The further keys, with those that have arguments of their own. `labels` are a graph's nodes, in order."""
    keys = dict(keys)
    if shipments is not None:
        keys["shipments"] = _shipments(shipments, labels)
    if isinstance(profiles, Mapping):
        keys["profiles"] = {name: _profile(name, own) for name, own in profiles.items()}
    elif profiles is not None:
        keys["profiles"] = profiles
    if fewest_vehicles_first is not False:
        costs = keys.get("costs", {})
        if not isinstance(costs, Mapping) or "fewest_vehicles_first" in costs:
            raise InputError("costs must be a dictionary, without the fewest_vehicles_first that is given beside it")
        keys["costs"] = {**costs, "fewest_vehicles_first": fewest_vehicles_first}
    return keys


def _shipments(given: Any, labels: Sequence[Hashable] | None) -> list[Json]:
    rows = given.to_dict("records") if hasattr(given, "columns") else given
    rows = rows.tolist() if hasattr(rows, "tolist") else rows
    if not isinstance(rows, list | tuple):
        raise InputError(f"shipments must be a list or an array, not a {type(given).__name__}")
    shipments, number_of = [], {label: number for number, label in enumerate(labels or ())}
    for place, row in enumerate(rows):
        is_row = isinstance(row, list | tuple | np.ndarray) and len(row) in (2, 3)
        if not (is_row or isinstance(row, Mapping)):
            raise InputError(f"shipments[{place}] must be a pickup, a delivery and an amount, not {row!r:.40}")
        own = dict(zip(_OF_A_SHIPMENT, row, strict=False) if is_row else row)
        for side in (side for side in _OF_A_SHIPMENT[:2] if labels is not None and side in own):
            if not isinstance(own[side], Hashable) or own[side] not in number_of:
                raise InputError(f"shipments[{place}]: the graph has no node {own[side]!r:.40}")
            own[side] = number_of[own[side]]
        shipments.append(own)
    return shipments


def _profile(name: str, given: Any) -> Any:
    """What is already as the JSON format has it, with null for no road, stays so."""
    if not isinstance(given, Mapping):
        return given
    matrices = {key: own for key, own in given.items() if own is not None}
    for key, own in matrices.items():
        if not (isinstance(own, list) and any(isinstance(row, list) and None in row for row in own)):
            matrices[key] = rows_of(_matrix(f"profiles.{name}.{key}", own))
    return matrices


def by_argument(named: Json, nodes: Any) -> Json:
    """The arrays that go by node: those with an argument of their own, and those of `nodes`."""
    if nodes is not None and not hasattr(nodes, "items"):
        raise InputError(f"nodes must be a dictionary with an array for each key, not a {type(nodes).__name__}")
    further = {} if nodes is None else dict(nodes.items())
    for argument in (argument for argument, entries in named.items() if entries is not None):
        for key in further.keys() & {argument, _NODE_KEYS.get(argument)}:
            raise InputError(f"nodes has {key!r}, and {argument} is given beside it")
    return named | further


def with_arrays(
    data: Json, coordinates: ArrayLike | None, by_node: Json, distances: ArrayLike | None, durations: ArrayLike | None
) -> Json:
    given = {"distances": distances, "durations": durations}
    _require_one_order({"coordinates": coordinates, **given, **by_node})
    matrices = {key: _matrix(key, matrix) for key, matrix in given.items() if matrix is not None}
    if coordinates is not None:
        for key in by_node.keys() & {"x", "y"}:
            raise InputError(f"nodes has {key!r}, and coordinates is given beside it")
        nodes = [{"x": x, "y": y} for x, y in _points(coordinates).tolist()]
    elif "distances" in matrices:
        nodes = [{} for _ in matrices["distances"]]
    elif "edges" in data and isinstance(demand := as_json(by_node["demand"]), list):
        nodes = [{} for _ in demand]
    else:
        raise InputError("an instance needs coordinates or distances. If times are the costs, give them as distances")
    require_within(len(nodes) - 1, MAX_CUSTOMERS, "customers")
    for argument, entries in by_node.items():
        if entries is not None:
            key = _NODE_KEYS.get(argument, argument)
            for node, entry in zip(nodes, _entries(argument, entries, len(nodes)), strict=True):
                node |= {} if entry is None else {key: entry}
    for key, matrix in matrices.items():
        if len(matrix) != len(nodes):
            raise InputError(f"{key} has {len(matrix)} rows for {len(nodes)} nodes, the depot included")
    data = data | {"nodes": list(map(with_open_window, nodes))}
    if data["problem"] == BY_EDGES and "edges" not in data:
        data["edges"] = _edges(matrices.pop("distances", None), data.pop("speeds", None))
    return data | {key: rows_of(matrix) for key, matrix in matrices.items()}


def rows_of(matrix: Floats) -> Any:
    """A matrix as the JSON format has it, with null where there is no road."""
    missing = np.isposinf(matrix)
    return (np.where(missing, np.array(None), matrix) if missing.any() else matrix).tolist()


def with_open_window(node: Json) -> Json:
    """The JSON format has null for a side of a window that is open."""
    if isinstance(window := node.get("window"), list):
        endless = [-math.inf, *[math.inf] * len(window)]
        return node | {"window": [None if time == end else time for time, end in zip(window, endless, strict=False)]}
    return node


def _require_one_order(arrays: Json) -> None:
    """Data frames are read by position, so those with the same labels must have them in one order."""
    first_with: dict[frozenset[Any], tuple[str, list[Any]]] = {}
    for argument, given in arrays.items():
        axes = getattr(given, "axes", [])[: 2 if argument in ("distances", "durations") else 1]
        for side, labels in zip(("rows", "columns"), map(list, axes), strict=False):
            name = f"the {side} of {argument}"
            other, order = first_with.setdefault(frozenset(labels), (name, labels))
            if labels != order:
                raise InputError(f"{name} are in another order than {other}; nodes go by position, so sort them alike")


def _require_plain(argument: str, given: Any) -> None:
    """NumPy would turn times into counts of nanoseconds."""
    if getattr(getattr(given, "dtype", None), "kind", None) in ("m", "M", "c"):
        raise InputError(f"{argument} must hold plain numbers, not {given.dtype}")


def _numbers(argument: str, given: Any) -> Floats:
    refusal = InputError(f"{argument} must hold numbers, in rows of one length")
    try:
        array = np.asanyarray(given)
    except (TypeError, ValueError):
        raise refusal from None
    _require_plain(argument, array)
    try:
        return np.array(np.ma.filled(array.astype(float), np.nan))  # what is masked is no number
    except (TypeError, ValueError, OverflowError):
        raise refusal from None


def _points(coordinates: ArrayLike) -> Floats:
    points = _numbers("coordinates", coordinates)
    if points.ndim != 2 or points.shape[1] != 2:
        raise InputError(f"coordinates needs a row of x and y for each node; its shape is {points.shape}")
    headers = [str(header).strip().lower() for header in getattr(coordinates, "columns", ())]
    if headers and (headers[0] in _Y_HEADERS or headers[-1] in _X_HEADERS):
        raise InputError(f"coordinates has the columns {headers}; x or the longitude comes first")
    return points


def _matrix(argument: str, given: ArrayLike) -> Floats:
    matrix = _numbers(argument, given)
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1]:
        raise InputError(f"{argument} must be a square matrix; its shape is {matrix.shape}")
    np.fill_diagonal(matrix, 0.0)
    for origin, stop in np.argwhere(np.isnan(matrix))[:1].tolist():
        raise InputError(f"{argument}[{origin}][{stop}] is no number. Where there is no road, write infinity")
    return matrix


def _entries(argument: str, given: Any, nodes: int) -> list[Any]:
    array = given.to_numpy() if hasattr(given, "to_numpy") else given
    _require_plain(argument, array)
    entries = as_json(array)
    if isinstance(entries, int | float):
        return [entries if node else None for node in range(nodes)]
    if not isinstance(entries, list):
        raise InputError(f"{argument} must be a list or an array, not a {type(given).__name__}")
    if len(entries) != nodes:
        raise InputError(f"{argument} has {len(entries)} entries for {nodes} nodes; the first is the depot's")
    return entries


def _edges(distances: Floats | None, speeds: Any) -> list[Json]:
    if distances is None or speeds is None:
        raise InputError(f"{BY_EDGES} needs distances, periods and speeds")
    table = _numbers("speeds", speeds)
    if table.ndim != 1 and (table.ndim != 3 or table.shape[:2] != distances.shape):
        raise InputError(f"speeds goes by period, or by [i, j, period]; its shape is {table.shape}")
    table = np.broadcast_to(table, (*distances.shape, table.shape[-1]))
    has_road = (distances != np.inf) & ~np.eye(len(distances), dtype=bool)
    roads = zip(np.argwhere(has_road).tolist(), distances[has_road].tolist(), table[has_road].tolist(), strict=True)
    return [{"from": i, "to": j, "length": length, "speeds": own} for (i, j), length, own in roads]


@contextmanager
def renaming(place: str, renamed: Callable[[re.Match[str]], str]) -> Iterator[None]:
    """Meanwhile, a message that begins with such a place in the JSON format names it as the caller knows it."""
    try:
        yield
    except InputError as error:
        raise InputError(re.sub(f"^{place}", renamed, error.with_flags)) from None


def naming_entries() -> Any:
    arguments = {key: argument for argument, key in _NODE_KEYS.items()} | {"x": "coordinates", "y": "coordinates"}
    return renaming(r"nodes\[(\d+)\]\.(\w+)", lambda place: f"{arguments.get(place[2], place[2])}[{place[1]}]")
