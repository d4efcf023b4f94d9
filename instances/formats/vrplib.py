"""TSPLIB, CVRPLIB and VRPLIB files."""

import re
from typing import Any

import numpy as np

from routebound.instances.formats import tour, vrplib_fleets
from routebound.instances.formats.keywords import Entries, split
from routebound.instances.formats.siblings import Sibling, put_shipments
from routebound.instances.formats.weights import LAYOUTS, WEIGHTS, degrees_of, explicit_matrix
from routebound.instances.schema.draft import Draft
from routebound.instances.text.files import parse_number, parse_whole
from routebound.instances.values.arrays import rows_of
from routebound.instances.values.errors import InputError
from routebound.instances.values.limits import LARGEST, MAX_CUSTOMERS
from routebound.instances.values.numbers import Floats

_NODE_SECTIONS = {
    "DEMAND_SECTION": ("demand",),
    "LINEHAUL_SECTION": ("demand",),
    "BACKHAUL_SECTION": ("pickup",),
    "PRIZE_SECTION": ("prize",),
    "SERVICE_TIME_SECTION": ("service",),
    "TIME_WINDOW_SECTION": ("opens", "closes"),
    "RELEASE_TIME_SECTION": ("release",),
}
# LKH's section. Its last two values are a stop's siblings in a PDPTW, and its two amounts in a VRPSPD.
_BOTH_WAYS = "PICKUP_AND_DELIVERY_SECTION"
_IN_BOTH_WAYS = "amount", "opens", "closes", "service", "pickup", "delivery"
_KNOWN = {"NAME", "TYPE", "DIMENSION", "VEHICLES", "SERVICE_TIME", "EDGE_WEIGHT_TYPE", *vrplib_fleets.KEYWORDS}
_KNOWN |= {"EDGE_WEIGHT_FORMAT", "COMMENT", "NODE_COORD_TYPE", "DISPLAY_DATA_TYPE", *_NODE_SECTIONS}
_KNOWN |= {"NODE_COORD_SECTION", "EDGE_WEIGHT_SECTION", "DEPOT_SECTION", "DISPLAY_DATA_SECTION", _BOTH_WAYS}
_TOURS = "TSP", "ATSP", "TSPTW"
_TYPES: tuple[str, ...] = "CVRP", "ACVRP", "VRP", "VRPTW", "CVRPTW", *_TOURS
_TYPES += "DCVRP", "OVRP", "HFVRP", "MDVRP", "MDVRPTW", "SDVRPTW", "PCVRP", "PCVRPTW", "VRPSPD"
_TYPES += "MTVRP", "MTVRPTW", "MTVRPTWR", "PDPTW"


def recognises(text: str) -> bool:
    return bool(
        re.search(r"^\s*(DIMENSION\s*(:|\d)|EDGE_WEIGHT_TYPE\b)", text[:20000].replace("\r", "\n"), re.I | re.M)
    )


def parse(text: str) -> Draft:
    if tour.recognises(text[:20000]):
        raise InputError("this is a plan, where an instance is expected")
    entries = split(text, _KNOWN)
    kind = entries.choice("TYPE", _TYPES) if "TYPE" in entries else "VRP"
    dimension = entries.require("DIMENSION")
    size = parse_whole(dimension.value, dimension.line)
    if not 1 <= size <= MAX_CUSTOMERS + 1:
        raise InputError(f"line {dimension.line}: DIMENSION must be from 1 to {MAX_CUSTOMERS + 1}, not {size}")
    weights = entries.choice("EDGE_WEIGHT_TYPE", WEIGHTS)
    is_tour = kind in _TOURS
    draft = Draft("TSPLIB", {"problem": "tsptw"}) if is_tour else Draft("VRPLIB", {"problem": "vrptw"})
    draft.data |= {"rounding": WEIGHTS[weights].rounding, "fleet": {"end": None} if kind == "OVRP" else {}}
    draft.lines |= {("nodes",): dimension.line, ("rounding",): entries["EDGE_WEIGHT_TYPE"].line}
    _require_sections(entries, kind, weights, draft.notes)
    depot, *others = _depots(entries, size, is_tour)
    order = [depot, *(node for node in range(size) if node != depot)]
    # A tour file goes by the file's numbers, so they are kept where they no longer follow from the order.
    draft.data["nodes"] = [{"id": node + 1} if is_tour and depot else {} for node in order]
    for other in others:
        _put(draft, order.index(other), entries["DEPOT_SECTION"].line, {"depot": True})
    _put_geometry(draft, entries, weights, order)
    _put_nodes(draft, entries, order)
    _put_both_ways(draft, entries, kind, order)
    if "NAME" in entries:
        draft.data["name"] = entries["NAME"].value
    if is_tour:
        entries.pop("CAPACITY", None)  # a tour has no demands for it to limit
    vrplib_fleets.put_fleet(draft, entries, order, has_trips=kind.startswith("MT"))
    return draft


def _require_sections(entries: Entries, kind: str, weights: str, notes: list[str]) -> None:
    """All that the file's type needs is there, and nothing that it would pass over."""
    is_whole = "EOF" in entries or "DEPOT_SECTION" in entries
    if weights == "EXPLICIT":
        entries.require("EDGE_WEIGHT_SECTION")
    else:
        cause = f"would be ignored, since EDGE_WEIGHT_TYPE is {weights}; make that EXPLICIT, or delete the section"
        entries.refuse("EDGE_WEIGHT_SECTION", cause)
        entries.require("NODE_COORD_SECTION")
        if (layout := entries.get("EDGE_WEIGHT_FORMAT")) and layout.value.upper() in LAYOUTS:
            notes.append(f"line {layout.line}: there is no {layout.value} of weights, so they are {weights}")
    if kind == "PDPTW" or _BOTH_WAYS in entries:
        _require_both_ways(entries, kind)
    else:
        _require_node_sections(entries, kind, is_whole, notes)
    if not is_whole:
        notes.append("the file has no EOF line; make sure that it is whole")


def _require_both_ways(entries: Entries, kind: str) -> None:
    entries.require(_BOTH_WAYS)
    if kind not in ("PDPTW", "VRPSPD"):
        entries.refuse(_BOTH_WAYS, "has a meaning only with the TYPE PDPTW, for shipments, or VRPSPD")
    for key in ("SERVICE_TIME", *_NODE_SECTIONS):
        if key not in ("PRIZE_SECTION", "RELEASE_TIME_SECTION"):
            entries.refuse(key, f"would be ignored, since there is a {_BOTH_WAYS}; delete one of them")


def _require_node_sections(entries: Entries, kind: str, is_whole: bool, notes: list[str]) -> None:
    if kind == "MTVRPTWR":
        entries.require("RELEASE_TIME_SECTION")
    if "TW" in kind and "TIME_WINDOW_SECTION" not in entries:
        lack = f"TYPE {kind} has windows, and there is no TIME_WINDOW_SECTION"
        if not is_whole:
            raise InputError(f"the file ends too early: {lack}")
        raise InputError(f"line {entries['TYPE'].line}: {lack}; add it, or make the TYPE {kind.partition('TW')[0]}")
    if "SERVICE_TIME_SECTION" in entries:
        entries.refuse("SERVICE_TIME", "would be ignored, since there is a SERVICE_TIME_SECTION; delete one of them")
    if "DEMAND_SECTION" in entries:
        entries.refuse("LINEHAUL_SECTION", "would be ignored, since there is a DEMAND_SECTION; delete one of them")
    if needed := {"PC": "PRIZE_SECTION", "SD": "VEHICLES_ALLOWED_CLIENTS_SECTION"}.get(kind[:2]):
        entries.require(needed)
    if kind == "VRPSPD":
        entries.require("BACKHAUL_SECTION")
    capacity = "CAPACITY_SECTION" if "CAPACITY_SECTION" in entries else "CAPACITY"
    demands = "LINEHAUL_SECTION" if "LINEHAUL_SECTION" in entries else "DEMAND_SECTION"
    if kind in _TOURS:
        if "DEMAND_SECTION" in entries:
            cause = f"would be ignored, since TYPE {kind} carries no load; make that CVRP, or delete this"
            entries.refuse("CAPACITY", cause)
            entries.refuse("DEMAND_SECTION", cause)
        for key in (
            *vrplib_fleets.KEYWORDS,
            "LINEHAUL_SECTION",
            "BACKHAUL_SECTION",
            "PRIZE_SECTION",
            "RELEASE_TIME_SECTION",
        ):
            if key != "CAPACITY":
                entries.refuse(key, f"is not supported with TYPE {kind}; make that CVRP, or delete this")
    elif capacity in entries or "TIME_WINDOW_SECTION" not in entries:
        if not entries.keys() & {"TYPE", capacity, demands}:
            raise InputError("CAPACITY is missing; for one tour with no load, add the line 'TYPE: TSP'")
        entries.require(capacity)
    elif demands in entries:
        notes.append("the file has demands and no CAPACITY, so they limit nothing unless --capacity gives one")
    if capacity in entries and demands not in entries:
        if "EOF" not in entries:  # a DEPOT_SECTION is no proof here, since it may stand above the demands
            raise InputError(
                f"the file ends too early: it has a {capacity}, and DEMAND_SECTION is missing; if there are no "
                "demands, end it with the line EOF"
            )
        if "BACKHAUL_SECTION" not in entries:
            notes.append(f"the file has no DEMAND_SECTION, so every demand is 0 and its {capacity} limits nothing")


def _depots(entries: Entries, size: int, is_tour: bool) -> list[int]:
    if not (section := entries.get("DEPOT_SECTION")):
        return [0]
    depots = [parse_whole(word, line) for word, line in section.words if word != "-1"]
    if not depots or (is_tour and depots[1:]) or len({each for each in depots if 1 <= each <= size}) < len(depots):
        more = "" if is_tour else ", or several different ones"
        raise InputError(f"line {section.line}: DEPOT_SECTION must name one node from 1 to {size}{more}")
    return [each - 1 for each in depots]


def _put_geometry(draft: Draft, entries: Entries, weights: str, order: list[int]) -> None:
    """The points, and the distances unless they are straight lines between those."""
    _, formula, axes = WEIGHTS[weights]
    source = "NODE_COORD_SECTION"
    if source not in entries and draft.kind == "TSPLIB":  # points would change the digest of a VRPLIB file
        source = "DISPLAY_DATA_SECTION"
    elif weights == "EXPLICIT" and "NODE_COORD_TYPE" in entries and "THREED" in entries["NODE_COORD_TYPE"].value:
        axes = "x", "y", "z"
    if source != "DISPLAY_DATA_SECTION" and "DISPLAY_DATA_SECTION" in entries:
        draft.notes.append(f"line {entries['DISPLAY_DATA_SECTION'].line}: maps do not use DISPLAY_DATA_SECTION")
    rows = _rows(entries, source, axes, order)
    points = drawn = np.array([values for _, values in rows])
    if weights == "GEO":
        draft.data["coordinates"], drawn = "degrees", degrees_of(points).round(9)
        if late := [line for line, values in rows if any(round(abs(value) % 1, 9) > 0.6 for value in values)]:
            draft.notes.append(f"line {late[0]}: GEO takes the decimals for minutes, and here they are more than 60")
    for place, ((line, _), point) in enumerate(zip(rows, drawn.tolist(), strict=True)):
        _put(draft, place, line, {axis: value for axis, value in zip(axes, point, strict=True) if axis != "z"})
    if weights == "EXPLICIT":
        section, layout = entries["EDGE_WEIGHT_SECTION"], entries.choice("EDGE_WEIGHT_FORMAT", LAYOUTS)
        matrix = explicit_matrix(section, layout, len(order))[np.ix_(order, order)]
        if not np.array_equal(matrix, matrix.round()):
            draft.data["rounding"] = "exact"  # someone wrote these decimals on purpose
        _put_matrix(draft, matrix, section.line)
    elif formula:  # the schema refuses what is clipped here, by its line
        _put_matrix(draft, formula(points.clip(-10 * LARGEST, 10 * LARGEST)), entries[source].line)


def _put_matrix(draft: Draft, matrix: Floats, line: int) -> None:
    np.fill_diagonal(matrix, 0.0)
    draft.data["distances"], draft.lines["distances",] = rows_of(matrix), line


def _put_nodes(draft: Draft, entries: Entries, order: list[int]) -> None:
    if entry := entries.get("SERVICE_TIME"):
        for place in (place for place in range(1, len(order)) if not draft.data["nodes"][place].get("depot")):
            _put(draft, place, entry.line, {"service": parse_number(entry.value, entry.line)})
    for name, keys in _NODE_SECTIONS.items():
        for place, (line, values) in enumerate(_rows(entries, name, keys, order)):
            _put(draft, place, line, {"window": values} if "opens" in keys else {keys[0]: values[0]})
    for node in (node for node in draft.data["nodes"] if node.get("prize") == 0):
        del node["prize"]  # to PyVRP, such a customer must be served


def _put_both_ways(draft: Draft, entries: Entries, kind: str, order: list[int]) -> None:
    siblings = {}
    for place, (line, values) in enumerate(_rows(entries, _BOTH_WAYS, _IN_BOTH_WAYS, order)):
        amount, opens, closes, service, pickup, delivery = values
        _put(draft, place, line, {"window": [opens, closes], "service": service})
        if kind == "VRPSPD":  # LKH passes over the first amount there
            _put(draft, place, line, {"pickup": pickup, "demand": delivery})
        else:
            ends = parse_whole(str(pickup), line), parse_whole(str(delivery), line)
            siblings[order[place] + 1] = Sibling(line, place, amount, *ends)
    if siblings:
        put_shipments(draft, siblings)


def _put(draft: Draft, place: int, line: int, fields: dict[str, Any]) -> None:
    draft.data["nodes"][place] |= fields
    draft.lines.update({("nodes", place, key): line for key in fields})


def _rows(entries: Entries, name: str, keys: tuple[str, ...], order: list[int]) -> list[tuple[int, list[float]]]:
    """Each node's line and values, in `order`; none if there is no such section."""
    rows = entries.rows(name, "node", len(order), keys)
    parsed = [(line, [parse_number(word, line) for word in words]) for line, words in rows]
    return [parsed[node] for node in order] if parsed else []
