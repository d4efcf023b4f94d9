"""The layout of the 2L-CVRP files of Iori, Salazar-González and Vigo."""

import re
from collections.abc import Iterator
from typing import Any

from routebound.instances.formats.unsupported import refuse_settings
from routebound.instances.schema.draft import Draft
from routebound.instances.schema.records import Place
from routebound.instances.text.files import numbered_lines, parse_number, parse_whole
from routebound.instances.values.errors import InputError
from routebound.instances.values.limits import MAX_CUSTOMERS, require_within

# The values are read by their places, so a heading that says anything else would be read wrongly.
_COUNTS = "customers", "vehicles", "items"
_HEADINGS = (
    "Capacity - height - width of vehicles",
    "Node - x - y - demand",
    "Node - number of items - h - w for each item",
)


def recognises(text: str) -> bool:
    return bool(re.search(r"^\s*\d\S*[ \t]*---[ \t]*number of customers", text[:2000].replace("\r", "\n"), re.I | re.M))


def parse(text: str) -> Draft:
    lines = numbered_lines(text)
    first = next(k for k, (_, line) in enumerate(lines) if "---" in line and line[0].isdigit())
    refuse_settings(lines[:first])
    rows = _rows(lines[first:])

    def row(what: str, values: int | None = None) -> tuple[int, list[str]]:
        if (found := next(rows, None)) is None:
            raise InputError(f"line {lines[-1][0]}: the file ends before {what}")
        if values not in (None, len(found[1])):
            raise InputError(f"line {found[0]}: expected {what}, found {len(found[1])} values")
        return found

    counts = [row(f"the number of {what}", 1) for what in _COUNTS]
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
    counts, headings = list(_COUNTS), tuple(map(_letters, (*_HEADINGS, "EOF")))
    for number, line in lines:
        values, _, label = line.partition("---")
        if line[0].isalpha():
            if not _letters(line).startswith(headings):
                known = ", ".join(map(repr, _HEADINGS))
                raise InputError(f"line {number}: {line[:60]!r} is not supported; the headings are {known}")
        elif values.strip() and not line.startswith("#"):
            due = counts.pop(0) if counts else None
            if due and _letters(label) and due not in _letters(label):
                raise InputError(f"line {number}: expected the number of {due}, found {label.strip()[:40]!r}")
            yield number, values.split()


def _letters(text: str) -> str:
    return "".join(filter(str.isalnum, text.lower()))


def _require_node(word: str, node: int, line: int) -> None:
    if parse_whole(word, line) != node:
        raise InputError(f"line {line}: expected node {node}, found {word}")
