"""The TSPTW benchmarks' layout (López-Ibáñez and Blum): the number of nodes, a matrix, and a window for each node."""

import re

from routebound.instances.formats.unsupported import below_title
from routebound.instances.schema.draft import Draft
from routebound.instances.schema.records import Place
from routebound.instances.text.files import numbered_lines, parse_number, parse_whole
from routebound.instances.values.errors import InputError
from routebound.instances.values.limits import MAX_CUSTOMERS, require_within

_BEGINNING = re.compile(r"(?:\s*+(?:#|[^\W\d])[^\r\n]*+)*+\s*\d+[ \t]*[\r\n]\s*\d")

Rows = list[tuple[int, list[str]]]  # each line's number and values


def recognises(text: str) -> bool:
    """Comments or a title may stand above the number of nodes. Other layouts begin so too, which `parse` tells."""
    return bool(_BEGINNING.match(text[:5000]))


def parse(text: str) -> Draft:
    lines = [(number, line.partition("#")[0].split()) for number, line in below_title(numbered_lines(text))]
    (first, (count, *_)), *rows = [(number, values) for number, values in lines if values]
    nodes = parse_whole(count, first)
    require_within(nodes - 1, MAX_CUSTOMERS, "customers", f"line {first}")
    _require_shape(rows, nodes)
    words = [(count, first), *((word, number) for number, values in rows for word in values)]
    values = [parse_number(*word) for word in words[1:]]
    places: dict[Place, int | str] = {("nodes",): words[0][1]}
    for node in range(nodes):
        places["distances", node] = words[1 + node * nodes][1]
        places["nodes", node] = words[1 + nodes * nodes + 2 * node][1]
    matrix, windows = [values[k * nodes : (k + 1) * nodes] for k in range(nodes)], values[nodes * nodes :]
    entries = [{"window": windows[2 * k : 2 * k + 2]} for k in range(nodes)]
    return Draft("TSPTW", {"problem": "tsptw", "nodes": entries, "distances": matrix}, places)


def _require_shape(rows: Rows, nodes: int) -> None:
    """A whole file may break its lines anywhere. Any other is called cut short only if it fits as far as it goes."""
    layout = f"{nodes} nodes take a matrix of {nodes} x {nodes}, and a window each"
    widths = [nodes] * nodes + [2] * nodes
    found = sum(len(values) for _, values in rows)
    if _lists_nodes(rows, nodes):
        raise InputError(
            "not an instance in a known format: it lists its nodes under their count, and does not say what the "
            "columns are; replace the count with a header such as id, x, y, demand, and part the values by commas"
        )
    if found == sum(widths):
        return
    for (number, values), width in zip(rows, widths, strict=False):
        is_cut = number == rows[-1][0] and len(values) < width
        if len(values) != width and not is_cut:
            raise InputError(
                f"line {number}: expected {width} values, found {len(values)}; this is a layout that is not known, "
                f"or a faulty TSPTW file, where {layout}"
            )
    if found > sum(widths):
        raise InputError(f"line {rows[len(widths)][0]}: there is more than is due; in a TSPTW file, {layout}")
    if found == nodes * nodes:
        raise InputError(
            f"line {rows[-1][0]}: the file ends after a matrix of {nodes} x {nodes}; a TSPTW file goes on with a "
            "window for each node, and a matrix alone is given as --distances, beside a table of stops"
        )
    raise InputError(f"line {rows[-1][0]}: the file ends too early; {layout}")


def _lists_nodes(rows: Rows, nodes: int) -> bool:
    """Whether the rows are numbered, with or without a depot, and are no matrix with windows below it."""
    listed = rows[:nodes]
    if len(listed) < max(nodes, 3) or [len(values) for _, values in rows] == [nodes] * nodes + [2] * nodes:
        return False
    labels = [values[0] for _, values in listed]
    is_numbered = any(labels == [str(first + place) for place in range(nodes)] for first in (0, 1))
    has_zero_diagonal = all(values[place : place + 1] == ["0"] for place, (_, values) in enumerate(listed))
    return is_numbered and not has_zero_diagonal
