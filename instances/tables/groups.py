"""The columns `together` and `apart`. Their cells hold labels, or under a header such as "together with", stops."""

import re
from collections import defaultdict
from collections.abc import Iterator
from functools import cache

from routebound.instances.schema.draft import Draft
from routebound.instances.tables import advice
from routebound.instances.tables.headers import spelling
from routebound.instances.tables.stops import GROUPS, Stops
from routebound.instances.text.cells import NO, is_blank
from routebound.instances.text.sheet import text_of
from routebound.instances.values.errors import InputError
from routebound.instances.values.names import tidy

_BETWEEN = re.compile(r"[;,|\n]")
_NOTHING = {word for word in (*NO, "none", "null", "n/a", "nan") if word[1:]}  # N and 0 may be labels
_UNDECIDED = re.compile(r"\W+|tb[acd]|maybe|unknown|optional|any|#n/a")
_OF_STOPS = {"together": "together with", "apart": "apart from"}


def add_groups(draft: Draft, stops: Stops) -> None:
    table = stops.table
    for role in (role for role in GROUPS if role in table):
        names_stops = spelling(table.header_of(role))[0].endswith(("with", "from", "as"))
        lists = list(_by_stop(stops, role) if names_stops else _by_label(draft, stops, role))
        if lists:
            draft.data[role], draft.lines[role,] = lists, f"{table.place(table.header)}, {table.header_of(role)!r}"


def _entries(stops: Stops, role: str) -> Iterator[tuple[int, str]]:
    for number, row in enumerate(stops.rows):
        text = text_of(stops.table.cell(row, role))
        for entry in map(tidy, [text] if stops.named(text) else _BETWEEN.split(text)):
            if not is_blank(entry) and (entry.casefold() not in _NOTHING or stops.named(entry)):
                yield number, entry


def _require_customer(stops: Stops, number: int) -> None:
    if number not in stops.customers:
        raise InputError("a group is of customers, and a depot cannot be in one")


def _by_stop(stops: Stops, role: str) -> Iterator[list[int]]:
    pairs, find = set(), cache(stops.find)
    for number, entry in _entries(stops, role):
        with stops.table.at(stops.rows[number], role):
            for member in (pair := sorted({number, find(entry)})):
                _require_customer(stops, member)
            if not pair[1:]:
                raise InputError(f"{entry!r:.60} is this stop itself")
        pairs.add(tuple(pair))
    return map(list, sorted(pairs))


def _by_label(draft: Draft, stops: Stops, role: str) -> Iterator[list[int]]:
    table, members = stops.table, defaultdict[str, dict[int, str]](dict)
    for number, entry in _entries(stops, role):
        members[entry.casefold()][number] = entry
    renaming = f"if the cells name stops, call the column {_OF_STOPS[role]!r}"
    lone = [own for own in members.values() if len(own) == 1]
    for label, own in members.items():
        spellings = set()
        for number, entry in own.items():
            if entry in spellings and number in stops.customers:  # thousands of stops may share a label
                continue
            spellings.add(entry)
            with table.at(stops.rows[number], role):
                if label == "0" or _UNDECIDED.fullmatch(label) or (label == "n" and members.keys() <= {"y", "n"}):
                    raise InputError(f"{entry} may be a group or none; empty such cells, or give them another label")
                _require_customer(stops, number)
                if (
                    label[1:]
                    and not label.isdigit()
                    and stops.named(entry)
                    and own.keys().isdisjoint(stops.named(entry))
                ):
                    raise InputError(f"{entry!r:.60} is a stop that does not have this label itself; {renaming}")
                if len(lone) == len(members):
                    leaving = f"{advice.option('ignore', table.header_of(role))} passes it over"
                    raise InputError(f"no two stops have the same label; {renaming}, and {leaving}")
    if lone:
        ((number, entry),) = lone[0].items()
        where = f"{entry!r:.60} on {table.place(stops.rows[number])}"
        if len(lone) > 1:
            where += f" and {len(lone) - 1} more"
        draft.notes.append(f"{table.sheet.source}: in {table.header_of(role)!r}, no other stop has the label {where}")
    return (list(own) for own in members.values() if len(own) > 1)
