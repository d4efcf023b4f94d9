"""The TSPTW benchmarks' layout (López-Ibáñez and Blum): the number of nodes, a matrix, and a window for each node."""

import re

from routebound.instances.errors import InputError
from routebound.instances.formats.draft import Draft
from routebound.instances.formats.schema import Place
from routebound.instances.formats.text import numbered_lines, parse_number, parse_whole


def recognises(text: str) -> bool:
    return bool(re.match(r"(\s*#[^\r\n]*[\r\n])*\s*\d+[ \t]*[\r\n]\s*\d", text[:5000]))


def parse(text: str) -> Draft:
    lines = [(number, line.partition("#")[0].split()) for number, line in numbered_lines(text)]
    words = [(word, number) for number, line in lines for word in line]
    nodes = parse_whole(*words[0])
    if len(words) != (due := 1 + nodes * nodes + 2 * nodes):
        place = words[min(due, len(words) - 1)][1]
        found = "the file ends too early" if len(words) < due else "there is more than is due"
        raise InputError(f"line {place}: {found}; {nodes} nodes take a matrix of {nodes} x {nodes}, and a window each")
    values = [parse_number(*word) for word in words[1:]]
    places: dict[Place, int] = {("nodes",): words[0][1]}
    for node in range(nodes):
        places["distances", node] = words[1 + node * nodes][1]
        places["nodes", node] = words[1 + nodes * nodes + 2 * node][1]
    matrix, windows = [values[k * nodes : (k + 1) * nodes] for k in range(nodes)], values[nodes * nodes :]
    entries = [{"window": windows[2 * k : 2 * k + 2]} for k in range(nodes)]
    return Draft("TSPTW", {"problem": "tsptw", "nodes": entries, "distances": matrix}, places)
