"""Which vehicle types may serve each stop: those that it lists, and those of the depot that it names."""

import re

from routebound.instances.schema.draft import Draft
from routebound.instances.tables import advice
from routebound.instances.tables.stops import Stops
from routebound.instances.text.cells import is_blank
from routebound.instances.text.sheet import text_of
from routebound.instances.values.errors import InputError, nearest
from routebound.instances.values.names import index_names, look_up_name

_BETWEEN = re.compile(r"[;,|/+\n]|\s(?:or|and|&)\s", re.I)
_EVERY = "any", "all", "*"


def add_access(draft: Draft, stops: Stops, labels: list[str]) -> None:
    """`labels` are the types' names as their table has them, which several may share."""
    table, types = stops.table, draft.data["fleet"]["types"]
    names = [own["name"] for own in types]
    indexes = index_names(label.casefold() for label in labels), index_names(names)

    def called(text: str) -> list[int]:
        return look_up_name(indexes[0], text.casefold()) or look_up_name(indexes[1], text)

    def listed(text: str) -> set[int]:
        """A list from Python comes with its brackets and quotes."""
        if is_blank(text) or (not called(text) and text.lower() in (*_EVERY, "[]")):
            return set(range(len(types)))
        parts = [text] if called(text) else [part.strip("[]'\" ") for part in _BETWEEN.split(text)]
        words = [word for part in parts for word in (part.split() if all(map(called, part.split())) else [part])]
        words = parts if all(map(called, parts)) else words
        for word in (word for word in words or [text] if not called(word)):
            leaving = f"{advice.option('ignore', table.header_of('vehicle_types'))} passes the column over"
            raise InputError(
                f"the fleet has no type {word[:40]!r}; the nearest is {nearest(word, labels)!r}, and {leaving}"
            )
        return {kind for word in words for kind in called(word)}

    for number in stops.customers:
        row = stops.rows[number]
        with table.at(row, "vehicle_types"):
            allowed = listed(text_of(table.cell(row, "vehicle_types")))
        if homes := stops.homes_of(row):
            allowed = {kind for kind in allowed if types[kind]["start"] in homes}
        if homes is not None and not (homes and allowed):
            raise table.fault(row, "no vehicle that may serve this stop starts at this depot", "kind")
        if len(allowed) < len(types):
            draft.data["nodes"][number]["vehicle_types"] = [names[kind] for kind in sorted(allowed)]
