"""The layout of Cordeau's files with several depots: a heading, each depot's limits, the customers, the depots."""

import re
from typing import Any

from routebound.instances.formats.unsupported import below_title
from routebound.instances.formats.vehicles import MAX_LISTED, Vehicle, put_vehicles
from routebound.instances.schema.draft import Draft
from routebound.instances.text.files import numbered_lines, parse_number, parse_whole
from routebound.instances.values.errors import InputError
from routebound.instances.values.limits import MAX_CUSTOMERS, require_within

_TYPES = "VRP", "PVRP", "MDVRP", "SDVRP", "VRPTW", "PVRPTW", "MDVRPTW", "SDVRPTW"
_NUMBER = r"[ \t]+-?[\d.,]+"
_BEGINNING = re.compile(
    rf"(?:\s*+(?:#|[^\W\d])[^\r\n]*+)*+\s*[0-7](?:{_NUMBER}){{3}}[ \t]*[\r\n]"
    rf"(?:\s*+[\d.,]+{_NUMBER}[ \t]*[\r\n])+\s*+[01](?:\.0)?(?:{_NUMBER}){{4}}"
)


def recognises(text: str) -> bool:
    """Comments or a title may stand above the heading."""
    return bool(_BEGINNING.match(text[:20000]))


def parse(text: str) -> Draft:
    lines = below_title(numbered_lines(text))
    (first, heading), *rows = ((number, line.split()) for number, line in lines if line[0] not in "#\x1a")
    kind, each, customers, depots = (parse_whole(word, first) for word in heading)
    if not _TYPES[kind].startswith("MD"):
        raise InputError(f"line {first}: Cordeau's type {kind} ({_TYPES[kind]}) is not supported; 2 and 6 are")
    if min(each, customers + 1, depots) < 1:
        raise InputError(f"line {first}: expected the type, and the numbers of vehicles, customers and depots")
    require_within(customers + depots - 1, MAX_CUSTOMERS, "customers and further depots", f"line {first}")
    require_within(each * depots, MAX_LISTED, "vehicles", f"line {first}")
    if len(rows) != (due := customers + 2 * depots):
        found = "the file ends too early" if len(rows) < due else "there is more than is due"
        place = rows[min(due, len(rows) - 1)][0]
        raise InputError(f"line {place}: {found}; line {first} announces {customers} customers and {depots} depots")
    listed = [(line, _node(words, line, k, kind == 6, depots)) for k, (line, words) in enumerate(rows[depots:], 1)]
    # The first depot becomes node 0, so the customers keep their numbers.
    listed.insert(0, listed.pop(customers))
    draft = Draft("Cordeau", {"problem": "vrptw", "nodes": [node for _, node in listed]})
    draft.lines |= {("nodes", place): line for place, (line, _) in enumerate(listed)}
    vehicles = []
    for start, (line, words) in zip([0, *range(customers + 1, len(listed))], rows, strict=False):
        if len(words) != 2:
            raise InputError(
                f"line {line}: expected a depot's longest duration and capacity, found {len(words)} values"
            )
        duration, capacity = (parse_number(word, line) for word in words)
        keys = {"start": start, "capacity": capacity, "max_duration": duration or None}
        vehicles += [Vehicle({key: (value, line) for key, value in keys.items()})] * each
        listed[start][1]["depot"] = True
    put_vehicles(draft, vehicles, first)
    return draft


def _node(words: list[str], line: int, number: int, has_window: bool, depots: int) -> dict[str, Any]:
    """Between the demand and the window stand the number of visits, and a list of the depots that could make them."""
    values = [parse_number(word, line) for word in words]
    visits = values[5 : len(values) - 2 * has_window]
    if len(values) < 5 + 2 * has_window or (visits and visits[1:2] != [len(visits) - 2]):
        window = ", and a window" * has_window
        raise InputError(f"line {line}: expected number, x, y, service, demand, visits, a counted list{window}")
    if values[0] != number:
        raise InputError(f"line {line}: expected node {number}, found {words[0]}")
    if visits and visits[0] > 1:
        raise InputError(f"line {line}: this customer has {words[5]} visits, and only one is supported")
    if visits[2:] and len(set(visits[2:])) < depots:
        raise InputError(f"line {line}: this customer lists only some of the {depots} depots, which is not supported")
    node: dict[str, Any] = dict(zip(("x", "y", "service", "demand"), values[1:5], strict=True))
    return node | ({"window": values[-2:]} if has_window else {})
