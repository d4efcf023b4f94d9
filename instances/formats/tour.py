"""TSPLIB's tour files."""

import re
from typing import Any

from routebound.instances.core.instance import Instance
from routebound.instances.formats.keywords import split
from routebound.instances.text.files import parse_whole
from routebound.instances.values.errors import InputError


def recognises(text: str) -> bool:
    return bool(re.search(r"(?:^|[\r\n])[ \t]*TOUR_SECTION\b", text, re.I))


def parse(text: str, instance: Instance) -> dict[str, Any]:
    """The plan in the JSON format."""
    entries = split(text, {"NAME", "COMMENT", "TYPE", "DIMENSION", "TOUR_SECTION"})
    section, size = entries.require("TOUR_SECTION"), len(instance.nodes)
    if instance.problem != "tsptw":
        raise InputError(
            f"a TOUR file is a plan for tsptw; for {instance.problem}, use lines such as 'Route #1: 3 1 2'"
        )
    if (stated := entries.get("DIMENSION")) and parse_whole(stated.value, stated.line) != size:
        raise InputError(f"line {stated.line}: this is a tour of {stated.value} nodes, and the instance has {size}")
    places = {str(place + 1): place for place in range(size)}
    if {node.id for node in instance.nodes} == places.keys():
        places = {str(node.id): place for place, node in enumerate(instance.nodes)}
    nodes, has_ended = list[int](), False
    for word, line in section.words:
        if (number := parse_whole(word, line)) == -1:
            has_ended = True
        elif has_ended:
            raise InputError(f"line {line}: a second tour begins here, and a plan has one")
        elif str(number) not in places:
            raise InputError(f"line {line}: there is no node {number}; a TOUR file counts them from 1 to {size}")
        else:
            nodes.append(places[str(number)])
    if 0 not in nodes:
        depot = next(number for number, place in places.items() if not place)
        raise InputError(f"line {section.line}: the tour does not pass the depot, node {depot}")
    return {"routes": [nodes]}
