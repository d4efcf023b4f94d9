"""The fleet of a VRPLIB file: `DISTANCE`, and the keywords and sections that PyVRP adds."""

from routebound.instances.formats.keywords import Entries
from routebound.instances.formats.vehicles import MAX_LISTED, Vehicle, put_vehicles
from routebound.instances.schema.draft import Draft
from routebound.instances.text.files import parse_number, parse_whole
from routebound.instances.values.errors import InputError
from routebound.instances.values.limits import MAX_CUSTOMERS, require_within

# Each holds for all vehicles as a keyword, and has a row for each as a section.
_KEYS = {
    "CAPACITY": "capacity",
    "VEHICLES_FIXED_COST": "fixed_cost",
    "VEHICLES_UNIT_DISTANCE_COST": "distance_cost",
    "VEHICLES_MAX_DURATION": "max_duration",
    "VEHICLES_MAX_DISTANCE": "max_distance",
}
_DEPOTS, _ALLOWED = "VEHICLES_DEPOT_SECTION", "VEHICLES_ALLOWED_CLIENTS_SECTION"
_MAX_RELOADS, _RELOAD_DEPOTS = "VEHICLES_MAX_RELOADS", "VEHICLES_RELOAD_DEPOT_SECTION"
_SECTIONS = *(f"{name}_SECTION" for name in (*_KEYS, _MAX_RELOADS)), _DEPOTS, _ALLOWED, _RELOAD_DEPOTS
KEYWORDS = "DISTANCE", *_KEYS, _MAX_RELOADS, *_SECTIONS


def put_fleet(draft: Draft, entries: Entries, order: list[int], has_trips: bool) -> None:
    """`order` has, for each node, its place in the file. `has_trips`: whether the file's type says so."""
    fleet = draft.data["fleet"]
    for name in (name for name in (*_KEYS, _MAX_RELOADS) if f"{name}_SECTION" in entries):
        entries.refuse(name, f"would be ignored, since there is a {name}_SECTION; delete one of them")
    for name, key in {"VEHICLES": "vehicles", "DISTANCE": "max_duration", **_KEYS}.items():
        if entry := entries.get(name):
            value = (parse_whole if name == "VEHICLES" else parse_number)(entry.value, entry.line)
            if value or name != "DISTANCE":  # there, 0 is no limit
                fleet[key], draft.lines["fleet", key] = value, entry.line
    if entries.keys() & {"VEHICLES_MAX_DURATION", "VEHICLES_MAX_DURATION_SECTION"}:
        entries.refuse("DISTANCE", "limits a route's duration, and so does VEHICLES_MAX_DURATION; delete one of them")
    if "DISTANCE" in entries and entries.keys() & {"SERVICE_TIME", "SERVICE_TIME_SECTION", "TIME_WINDOW_SECTION"}:
        meaning = "DISTANCE limits a route's duration, with its service and waiting; VEHICLES_MAX_DISTANCE its length"
        draft.notes += [f"line {entries['DISTANCE'].line}: {meaning}"] * ("max_duration" in fleet)
    if entry := entries.get(_MAX_RELOADS):
        fleet["max_trips"], draft.lines["fleet", "max_trips"] = _trips_of(entry.value, entry.line), entry.line
    elif has_trips or _RELOAD_DEPOTS in entries:
        fleet["max_trips"] = None
    sections = [name for name in _SECTIONS if name in entries]
    further_depots = [place for place, node in enumerate(draft.data["nodes"]) if node.get("depot")]
    if further_depots and _DEPOTS not in entries:
        if sections:
            cause = f"names several depots, and {sections[0]} lists the vehicles"
            entries.refuse("DEPOT_SECTION", f"{cause}, so a {_DEPOTS} must say where each one is")
        fleet["types"] = [{"name": f"depot {order[place] + 1}", "start": place} for place in (0, *further_depots)]
        draft.lines["fleet", "types"] = entries["DEPOT_SECTION"].line
        if "VEHICLES" in entries:
            draft.notes.append(f"line {entries['VEHICLES'].line}: VEHICLES limits those of all depots together")
    if sections:
        if "VEHICLES" not in entries:
            entries.refuse(sections[0], "has a row for each vehicle, and VEHICLES does not say how many there are")
        require_within(fleet["vehicles"], MAX_LISTED, "vehicles listed", f"line {entries['VEHICLES'].line}")
        if fleet["vehicles"] > 0:  # or the schema refuses it
            line = entries[_ALLOWED if _ALLOWED in entries else "VEHICLES"].line
            put_vehicles(draft, _vehicles(draft, entries, order), line)


def _vehicles(draft: Draft, entries: Entries, order: list[int]) -> list[Vehicle]:
    size, places = draft.data["fleet"]["vehicles"], {node + 1: place for place, node in enumerate(order)}
    depots = {0, *(place for place, node in enumerate(draft.data["nodes"]) if node.get("depot"))}

    def place_of(word: str, line: int) -> int:
        if (node := parse_whole(word, line)) not in places:
            raise InputError(f"line {line}: node {node} is not from 1 to DIMENSION, {len(order)}")
        return places[node]

    vehicles = [Vehicle({}) for _ in range(size)]
    for name, key in _KEYS.items():
        for number, (line, words) in enumerate(entries.rows(f"{name}_SECTION", "vehicle", size, (key,))):
            vehicles[number].keys[key] = parse_number(words[0], line), line
    for number, (line, words) in enumerate(entries.rows(_DEPOTS, "vehicle", size, ("depot",))):
        if (start := place_of(words[0], line)) not in depots:
            raise InputError(f"line {line}: node {words[0]} is not in the DEPOT_SECTION")
        vehicles[number].keys["start"] = start, line
    for number, (line, words) in enumerate(entries.rows(_ALLOWED, "vehicle", size, None)):
        allowed = frozenset(place_of(word, line) for word in words) - depots
        vehicles[number] = vehicles[number]._replace(allowed=allowed)
    for number, (line, words) in enumerate(entries.rows(f"{_MAX_RELOADS}_SECTION", "vehicle", size, ("reloads",))):
        vehicles[number].keys["max_trips"] = _trips_of(words[0], line), line
    for number, (line, words) in enumerate(entries.rows(_RELOAD_DEPOTS, "vehicle", size, None)):
        start, _ = vehicles[number].keys.get("start", (0, line))
        for word in (word for word in words if place_of(word, line) != start):
            cause = f"a vehicle reloads only where it starts, which for this one is node {order[start] + 1}"
            raise InputError(f"line {line}: a reload at node {word} is not supported; {cause}")
        if not words:
            vehicles[number].keys["max_trips"] = 1, line
    return vehicles


def _trips_of(reloads: str, line: int) -> int | None:
    """So many that no route could use them up are no limit."""
    if (most := parse_whole(reloads, line)) < 0:
        raise InputError(f"line {line}: the number of reloads should be at least 0, not {most}")
    return most + 1 if most < MAX_CUSTOMERS else None
