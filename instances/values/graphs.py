"""A networkx graph of stops and legs, in the JSON format of an instance."""

import re
from collections.abc import Hashable, Iterator, Sequence
from numbers import Integral, Real
from typing import Any

import numpy as np

from routebound.instances.values.arrays import BY_EDGES, Json, renaming, rows_of, with_open_window
from routebound.instances.values.errors import InputError
from routebound.instances.values.limits import MAX_CUSTOMERS, require_within
from routebound.instances.values.plain import as_json

_Leg = tuple[int, int, Json]  # its two nodes and its attributes


def labels_of(graph: Any, depot: Hashable) -> list[Hashable]:
    """The graph's nodes in the instance's order."""
    if not hasattr(graph, "is_multigraph"):
        raise InputError(f"expected a networkx graph, not a {type(graph).__name__}")
    if depot not in graph:
        raise InputError(f"the graph has no node {depot!r}; name the depot's with depot=")
    require_within(len(graph) - 1, MAX_CUSTOMERS, "customers")
    if depot == 0 and all(isinstance(label, Integral) and 0 <= int(label) < len(graph) for label in graph):
        return list(range(len(graph)))
    return [depot, *(label for label in graph if label != depot)]


def with_graph(data: Json, graph: Any, labels: list[Hashable], ignore: Sequence[str]) -> Json:
    ignored = {ignore} if isinstance(ignore, str) else set(ignore)
    for key in data.keys() & {"nodes", "edges", "distances", "durations"}:
        raise InputError(f"the graph gives the {key}, so there is no such argument")
    for key, value in _without(graph.graph, ignored | {"name"}).items():
        if value != {}:  # a GraphML file leaves its defaults here, even if it has none
            advice = f"give what it says as an argument, and ignore=[{key!r}] to pass over it"
            raise InputError(f"the graph itself has the attribute {key!r}; {advice}")
    nodes = [_node(label, _without(graph.nodes[label], ignored)) for label in labels]
    if labels != list(range(len(labels))):
        for label, node in zip(labels, nodes, strict=True):
            node.setdefault("id" if "name" in node else "name", str(label))
    if data["problem"] != BY_EDGES:
        legs = list(_legs(graph, labels, ignored, ("distance", "duration")))
        return data | {"nodes": nodes} | _matrices(legs, labels)
    edges = [
        {"from": origin, "to": stop, "length": own["distance"], "speeds": own.get("speeds", data.get("speeds"))}
        for origin, stop, own in _legs(graph, labels, ignored, ("distance", "speeds"))
    ]
    return _without(data, {"speeds"}) | {"nodes": nodes, "edges": edges}


def _without(attributes: Json, ignored: set[str]) -> Json:
    return {key: as_json(value) for key, value in attributes.items() if key not in ignored}


def _node(label: Hashable, attributes: Json) -> Json:
    if (point := attributes.pop("pos", None)) is not None:
        if not isinstance(point, list) or len(point) != 2 or attributes.keys() & {"x", "y"}:
            raise InputError(f"node {label!r}: pos is two numbers, which stand in the place of x and y")
        attributes["x"], attributes["y"] = point
    return with_open_window(attributes)


def _edge_name(labels: list[Hashable], origin: int, stop: int) -> str:
    return f"the edge from {labels[origin]!r} to {labels[stop]!r}"


def _legs(graph: Any, labels: list[Hashable], ignored: set[str], known: tuple[str, ...]) -> Iterator[_Leg]:
    number_of = {label: number for number, label in enumerate(labels)}
    for tail, head, attributes in graph.edges(data=True):
        origin, stop, own = number_of[tail], number_of[head], _without(attributes, ignored)
        if origin == stop:
            continue
        if "distance" not in own:
            has = f"; it has {', '.join(map(repr, own))}" if own else ""
            raise InputError(f"{_edge_name(labels, origin, stop)} needs a 'distance'{has}")
        for key in own.keys() - known:
            advice = f"edges have {known[0]!r} and {known[1]!r}, and ignore=[{key!r}] passes over it"
            raise InputError(f"{_edge_name(labels, origin, stop)} has the attribute {key!r}; {advice}")
        yield origin, stop, own
        if not graph.is_directed():
            yield stop, origin, own


def _matrices(legs: list[_Leg], labels: list[Hashable]) -> Json:
    if not legs and len(labels) > 1:
        raise InputError("the graph has no edges. For straight lines between the nodes, use from_arrays")
    keys = ["distance", "duration"] if any("duration" in own for *_, own in legs) else ["distance"]
    matrices = np.full((len(keys), len(labels), len(labels)), np.inf)
    seen: set[tuple[int, int]] = set()
    for origin, stop, own in legs:
        if (origin, stop) in seen:
            raise InputError(f"{_edge_name(labels, origin, stop)} is one of several; only {BY_EDGES} takes those")
        seen.add((origin, stop))
        for matrix, key in zip(matrices, keys, strict=True):
            if not isinstance(own.get(key), Real):
                raise InputError(f"{_edge_name(labels, origin, stop)} needs a number as its {key!r}")
            matrix[origin, stop] = own[key]
    for matrix in matrices:
        np.fill_diagonal(matrix, 0.0)
    return {f"{key}s": rows_of(matrix) for matrix, key in zip(matrices, keys, strict=True)}


def naming_labels(labels: list[Hashable], data: Json) -> Any:
    def renamed(place: re.Match[str]) -> str:
        part, first, second, dot = place.groups()
        if part == "nodes":
            named = f"node {labels[int(first)]!r}"
        elif part == "edges":
            edge = data["edges"][int(first)]
            named = _edge_name(labels, edge["from"], edge["to"])
        else:
            named = f"{_edge_name(labels, int(first), int(second or 0))}: {part.removesuffix('s')}"
        return f"{named}: " if dot else named

    return renaming(r"(nodes|edges|distances|durations)\[(\d+)\](?:\[(\d+)\])?(\.)?", renamed)
