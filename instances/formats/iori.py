"""The layout of the 2L-CVRP files of Iori, Salazar-González and Vigo."""

import re
from collections.abc import Iterator
from typing import Any

from routebound.instances.schema.draft import Draft
from routebound.instances.schema.records import Place
from routebound.instances.text.files import numbered_lines, parse_number, parse_whole
from routebound.instances.values.errors import InputError
from routebound.instances.values.limits import MAX_CUSTOMERS, require_within


def recognises(text: str) -> bool:
    return bool(re.search(r"^\s*\d\S*[ \t]*---[ \t]*number of customers", text[:2000].replace("\r", "\n"), re.I | re.M))


def parse(text: str) -> Draft:
    lines = numbered_lines(text)
    rows = _rows(lines[next(k for k, (_, line) in enumerate(lines) if "---" in line and line[0].isdigit()) :])

    def row(what: str, values: int | None = None) -> tuple[int, list[str]]:
        if (found := next(rows, None)) is None:
            raise InputError(f"line {lines[-1][0]}: the file ends before {what}")
        if values not in (None, len(found[1])):
            raise InputError(f"line {found[0]}: expected {what}, found {len(found[1])} values")
        return found

    counts = [row(f"the number of {what}", 1) for what in ("customers", "vehicles", "items")]
    customers, vehicles, items = (parse_whole(words[0], line) for line, words in counts)
    require_within(customers, MAX_CUSTOMERS, "customers", f"line {counts[0][0]}")
    line, words = row("the capacity, height and width of the vehicles", 3)
    capacity, length, width = (parse_number(word, line) for word in words)
    fleet = {"vehicles": vehicles, "capacity": capacity, "floor": {"length": length, "width": width}, "use_all": False}
    places: dict[Place, int | str] = {("fleet",): line, ("fleet", "vehicles"): counts[1][0], ("nodes",): counts[0][0]}

    nodes: list[dict[str, Any]] = []
    for node in range(customers + 1):
        line, words = row(f"node {node} with its x, y and demand", 4)
        _require_node(words[0], node, line)
        nodes.append(dict(zip(("x", "y", "demand"), (parse_number(word, line) for word in words[1:]), strict=True)))
        places["nodes", node] = line
    for node, entry in enumerate(nodes):
        line, words = row(f"the items of node {node}")
        _require_node(words[0], node, line)
        sizes = [parse_number(word, line) for word in words[2:]]
        if len(words) < 2 or 2 * parse_whole(words[1], line) != len(sizes):
            raise InputError(f"line {line}: expected the node, its number of items, and a height and a width for each")
        entry["items"] = [{"length": h, "width": w} for h, w in zip(sizes[::2], sizes[1::2], strict=True)]
        places["nodes", node, "items"] = line
    if extra := next(rows, None):
        raise InputError(f"line {extra[0]}: there is more here than the {customers} customers that the file announces")
    if (listed := sum(len(node["items"]) for node in nodes)) != items:
        raise InputError(f"line {counts[2][0]}: {items} items are announced, and {listed} are listed")
    return Draft("2L-CVRP", {"problem": "2l-tdvrp", "fleet": fleet, "nodes": nodes}, places)


def _rows(lines: list[tuple[int, str]]) -> Iterator[tuple[int, list[str]]]:
    """The values of each line that is no heading."""
    for number, line in lines:
        if not line[0].isalpha() and (words := line.partition("---")[0].split()):
            yield number, words


def _require_node(word: str, node: int, line: int) -> None:
    if parse_whole(word, line) != node:
        raise InputError(f"line {line}: expected node {node}, found {word}")
