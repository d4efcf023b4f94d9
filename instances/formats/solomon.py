"""Solomon's layout, which Gehring and Homberger's files share."""

import re
from itertools import groupby, takewhile
from typing import Any

from routebound.instances.formats.unsupported import refuse_settings
from routebound.instances.schema.draft import Draft
from routebound.instances.schema.records import Place
from routebound.instances.text.files import numbered_lines, parse_number, parse_whole
from routebound.instances.values.errors import InputError
from routebound.instances.values.limits import MAX_CUSTOMERS, require_within

_FLEET = r"NUMBER[^\S\n]+CAPACITY|CAPACITY[^\S\n]+NUMBER"
_COLUMNS = {  # in their usual order, each with its words in a header
    "number": "CUST CUSTOMER CUSTNO ID NODE NO NR NUMBER",
    "x": "X XCOORD XCOORDINATE",
    "y": "Y YCOORD YCOORDINATE",
    "demand": "DEMAND LOAD QUANTITY",
    "ready time": "READY READYTIME EARLIEST OPEN OPENS",
    "due date": "DUE DUEDATE DUETIME LATEST CLOSE CLOSES",
    "service time": "SERVICE SERVICETIME",
}
_ROLES = {word: role for role, words in _COLUMNS.items() for word in words.split()}
_FILLERS = "TIME", "DATE", "COORD", "COORDINATE"


def recognises(text: str) -> bool:
    return bool(re.search(rf"^\s*({_FLEET})\s*$", text[:2000].replace("\r", "\n"), re.I | re.M))


def parse(text: str) -> Draft:
    lines = numbered_lines(text)
    heading = next(k for k, (_, line) in enumerate(lines) if re.fullmatch(_FLEET, line, re.I))
    refuse_settings(lines[:heading])
    body = lines[heading + 1 :]
    require_within(sum(line[0].isdigit() for _, line in body) - 2, MAX_CUSTOMERS, "customers")
    if not body or len(body[0][1].split()) != 2:
        raise InputError(f"line {lines[heading][0] + 1}: expected the number of vehicles and their capacity")
    number, line = body[0]
    stated = dict(zip(lines[heading][1].upper().split(), line.split(), strict=True))
    fleet = {"vehicles": parse_whole(stated["NUMBER"], number), "capacity": parse_number(stated["CAPACITY"], number)}
    places: dict[Place, int | str] = {("fleet",): number}
    header = list(takewhile(lambda entry: entry[1][0].isalpha(), body[1:]))
    if not (rows := body[1 + len(header) :]):
        raise InputError(f"line {lines[-1][0]}: the file ends before its table of customers")
    columns, nodes = _columns(header), list[dict[str, Any]]()
    for number, line in rows:
        words = line.split()
        if len(words) < 7 and number == lines[-1][0]:
            raise InputError(f"line {number}: expected 7 values, found {len(words)}: the file ends too early")
        if len(words) != 7:
            raise InputError(f"line {number}: expected 7 values ({', '.join(columns)}), found {len(words)}")
        own, *values = (words[columns.index(role)] for role in _COLUMNS)
        if parse_whole(own, number) != len(nodes):
            raise InputError(f"line {number}: expected node {len(nodes)}, found {own}")
        x, y, demand, ready, due, service = (parse_number(word, number) for word in values)
        places["nodes", len(nodes)] = number
        nodes.append({"x": x, "y": y, "demand": demand, "service": service, "window": [ready, due]})
    places["rounding",] = rows[0][0]
    data = {"problem": "vrptw", "rounding": "dimacs", "fleet": fleet, "nodes": nodes}
    return Draft("Solomon", data | ({"name": lines[heading - 2][1]} if heading > 1 else {}), places)


def _columns(header: list[tuple[int, str]]) -> list[str]:
    """In the order of the header, or in the usual one if there is none."""
    header = [(number, line) for number, line in header if not re.fullmatch(r"customers?\W*", line, re.I)]
    words = [word for _, line in header for word in re.findall(r"[^\W_]+", line.upper()) if word not in _FILLERS]
    columns = [role for role, _ in groupby(_ROLES.get(word, word) for word in words)] or list(_COLUMNS)
    if sorted(columns) != sorted(_COLUMNS):
        unknown = [word[:40] for word in columns if word not in _COLUMNS]
        cause = f"the column {unknown[0]!r} is not known" if unknown else "a column is missing or given twice"
        raise InputError(
            f"line {header[-1][0]}: {cause}; the header has CUST NO., XCOORD., YCOORD., DEMAND, READY TIME, DUE DATE "
            "and SERVICE TIME, in any order"
        )
    return columns
