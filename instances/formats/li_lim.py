"""The layout of Li and Lim's files with pickups and deliveries."""

import re
from typing import Any

from routebound.instances.formats.siblings import Sibling, put_shipments
from routebound.instances.formats.unsupported import below_title
from routebound.instances.schema.draft import Draft
from routebound.instances.text.files import numbered_lines, parse_number, parse_whole
from routebound.instances.values.errors import InputError
from routebound.instances.values.limits import MAX_CUSTOMERS, require_within

_NUMBER = r"[ \t]+-?[\d.,]+"
_BEGINNING = re.compile(
    r"(?:\s*+(?:#|[^\W\d])[^\r\n]*+)*+"  # comments or a title
    rf"\s*[\d.,]+(?:{_NUMBER}){{1,2}}[ \t]*[\r\n]"  # vehicles, capacity and speed
    r"(?:\s*+#[^\r\n]*+)*+"
    rf"\s*0(?:[.,]0+)?(?:{_NUMBER}){{8}}[ \t]*[\r\n]"  # the depot: as in Solomon's files, then a pickup and a delivery
)
_COLUMNS = "number", "x", "y", "amount", "opens", "closes", "service", "pickup", "delivery"


def recognises(text: str) -> bool:
    return bool(_BEGINNING.match(text[:5000]))


def parse(text: str) -> Draft:
    head, *rows = below_title([entry for entry in numbered_lines(text) if not entry[1].startswith("#")])
    if rows[-1][1].upper() in ("EOF", "-1"):
        rows.pop()
    require_within(len(rows) - 1, MAX_CUSTOMERS, "customers")
    nodes: list[dict[str, Any]] = []
    data = {"problem": "vrptw", "costs": {"fewest_vehicles_first": True}, "nodes": nodes}
    draft, siblings = Draft("Li and Lim", data), dict[int, Sibling]()
    _put_fleet(draft, *head)
    for node, (number, line) in enumerate(rows):
        words = line.split()
        if len(words) < len(_COLUMNS) and number == rows[-1][0]:
            raise InputError(f"line {number}: expected 9 values, found {len(words)}: the file ends too early")
        if len(words) != len(_COLUMNS):
            raise InputError(f"line {number}: expected 9 values ({', '.join(_COLUMNS)}), found {len(words)}")
        if parse_whole(words[0], number) != node:
            raise InputError(f"line {number}: expected node {node}, found {words[0]}")
        x, y, amount, opens, closes, service = (parse_number(word, number) for word in words[1:7])
        nodes.append({"x": x, "y": y, "service": service, "window": [opens, closes]})
        draft.lines["nodes", node] = number
        siblings[node] = Sibling(number, node, amount, parse_whole(words[7], number), parse_whole(words[8], number))
    put_shipments(draft, siblings)
    return draft


def _put_fleet(draft: Draft, number: int, line: str) -> None:
    vehicles, capacity, *rest = line.split()
    draft.data["fleet"] = {"vehicles": parse_whole(vehicles, number), "capacity": parse_number(capacity, number)}
    draft.lines |= {("fleet",): number, ("speed",): number}
    speed = parse_number(rest[0], number) if rest else 1.0
    if speed not in (0, 1):  # the published files have either, and their times equal their distances
        draft.data["speed"] = speed
        draft.notes.append(f"line {number}: a travel time is the distance divided by the speed, {rest[0]}")
