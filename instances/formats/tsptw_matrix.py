"""The TSPTW benchmarks' layout (López-Ibáñez and Blum): the number of nodes, a matrix, and a window for each node."""

import re
from itertools import dropwhile

from routebound.instances.schema.draft import Draft
from routebound.instances.schema.records import Place
from routebound.instances.text.files import numbered_lines, parse_number, parse_whole
from routebound.instances.values.errors import InputError
from routebound.instances.values.limits import MAX_CUSTOMERS, require_within


def recognises(text: str) -> bool:
    """Comments or a title may stand above the number of nodes."""
    return bool(re.match(r"(?:\s*+(?:#|[^\W\d])[^\r\n]*+)*+\s*\d+[ \t]*[\r\n]\s*\d", text[:5000]))


def parse(text: str) -> Draft:
    body = dropwhile(lambda entry: not entry[1][0].isdigit(), numbered_lines(text))
    lines = [(number, line.partition("#")[0]) for number, line in body]
    nodes = parse_whole(lines[0][1], lines[0][0])
    require_within(nodes - 1, MAX_CUSTOMERS, "customers", f"line {lines[0][0]}")
    words = [(word, number) for number, line in lines for word in line.split()]
    if len(words) != (due := 1 + nodes * nodes + 2 * nodes):
        place = words[min(due, len(words) - 1)][1]
        found = "the file ends too early" if len(words) < due else "there is more than is due"
        raise InputError(f"line {place}: {found}; {nodes} nodes take a matrix of {nodes} x {nodes}, and a window each")
    values = [parse_number(*word) for word in words[1:]]
    places: dict[Place, int | str] = {("nodes",): words[0][1]}
    for node in range(nodes):
        places["distances", node] = words[1 + node * nodes][1]
        places["nodes", node] = words[1 + nodes * nodes + 2 * node][1]
    matrix, windows = [values[k * nodes : (k + 1) * nodes] for k in range(nodes)], values[nodes * nodes :]
    entries = [{"window": windows[2 * k : 2 * k + 2]} for k in range(nodes)]
    return Draft("TSPTW", {"problem": "tsptw", "nodes": entries, "distances": matrix}, places)
