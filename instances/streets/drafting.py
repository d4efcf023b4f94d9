"""The `tdvrpm` instance of some stops in a street network, in kilometres and minutes."""

from typing import Any

import numpy as np

from routebound.instances.schema.draft import Draft
from routebound.instances.streets.days import periods_ahead, repeat_profiles
from routebound.instances.streets.network import Network
from routebound.instances.streets.paths import Path, PathFinder
from routebound.instances.tables.scales import Trips, settle_units
from routebound.instances.tables.stops import STOPS, Stops
from routebound.instances.values.clock import parse_clock, show_clock
from routebound.instances.values.errors import InputError
from routebound.instances.values.limits import require_within
from routebound.instances.values.numbers import Floats

STREET_STOPS = {"node": "node nodeid osmid osmnode junction", **STOPS}
MAX_STOPS = 500
_FARTHEST, _FAR = 1.0, 0.1  # kilometres from a stop to its junction: refused, and worth a note


def place_stops(stops: Stops, network: Network) -> list[int]:
    """Each stop's junction: the one that it names, or else the nearest."""
    table, named = stops.table, {name: number for number, name in enumerate(network.junctions)}
    require_within(len(stops.rows) - 1, MAX_STOPS, "customers on streets")
    if "node" not in table and not stops.axes:
        raise table.fault(table.header, "the header has no latitude and longitude, no x and y, and no node")
    spots = stops.places()
    spots = network.from_degrees(spots) if "lat" in table else spots
    junctions, farthest = [], (0.0, 0)
    for number, row in enumerate(stops.rows):
        if name := table.text(row, "node"):
            if name not in named:
                raise table.fault(row, f"the network has no node {name[:40]!r}", "node")
            junctions.append(named[name])
            continue
        for role in stops.axes or ("node",):
            table.needed(row, role, table.number(row, role))
        junction, away = network.nearest(*spots[number])
        if away > _FARTHEST:
            system = "are the two swapped?" if "lat" in table else "are x and y in the network's own system?"
            raise table.fault(
                row, f"this stop is {f'{away:.3g} km' if away < 1e5 else 'far'} from the nearest junction; {system}"
            )
        junctions.append(junction)
        farthest = max(farthest, (away, number))
    if farthest[0] > _FAR:
        place = table.place(stops.rows[farthest[1]])
        table.notes.append(
            f"each stop is at its nearest junction; that moves the one on {place} most, by {farthest[0]:.2f} km"
        )
    return junctions


def settle_clock(stops: Stops) -> None:
    """Settle the unit of the windows and shifts, which must be on the profiles' clock."""
    times = stops.times
    if times.lack_unit and 0 < max(times.all_ends, default=0) <= 24:
        cause = f"the windows end by {max(times.all_ends):g}, which may be hours or minutes"
        raise InputError(f"{cause}; write 08:00, or give --unit window=h or --unit window=min")
    settle_units(stops, Trips(np.empty(0), "min", False))
    if times.zone == "UTC":
        cause = f"the times are in {'Unix time' if times.is_unix else 'UTC'}, which does not tell the local hour"
        raise InputError(f"{cause}; write them in local time, as the streets' speeds are")


def _is_free(departure: object) -> bool:
    return str(departure).strip().lower() == "free"


def set_departure(draft: Draft, depots: list[int], departure: object, periods: list[float]) -> float:
    """The first moment to leave. Unless it is stated, that is when the first depot opens.

    One that has no opening does so with the first period.
    """
    nodes, is_stated = draft.data["nodes"], departure is not None and not _is_free(departure)
    opens = {depot: nodes[depot]["window"][0] for depot in depots if "window" in nodes[depot]}
    first = min(periods[0] if opens.get(depot) is None else opens[depot] for depot in depots)
    if (leaves := parse_clock(str(departure)) if is_stated else first) is None:
        raise InputError(f"the departure is a time of day such as 08:30, or 'free'; not {str(departure)[:40]!r}")
    if leaves < periods[0]:
        raise InputError(
            f"the vehicles leave at {show_clock(leaves)}, before the profiles begin at {show_clock(periods[0])}"
        )
    if is_stated and leaves < (opens.get(0) or 0.0):
        draft.notes.append(f"--departure {show_clock(leaves)} replaces the depot's opening at {show_clock(opens[0])}")
        opens[0] = leaves
    for depot in (depot for depot, time in opens.items() if (time or 0.0) <= leaves):  # the start time says as much
        closes = nodes[depot].pop("window")[1]
        nodes[depot] |= {} if closes is None else {"window": [0, closes]}
    draft.data |= {"clock": 0, "start_time": leaves} | ({"departure": "free"} if _is_free(departure) else {})
    when = "from" if _is_free(departure) else "at"
    draft.facts["travel_times"] = f"by the streets' speeds, leaving {when} {show_clock(leaves)}"
    return leaves


def add_roads(
    draft: Draft, network: Network, junctions: list[int], speeds: Floats, periods: list[float], leaves: float, most: int
) -> None:
    """`speeds` is [street, period] in km/h."""
    minutes = 60 * network.lengths[:, None] / speeds
    finder = PathFinder(network, minutes[:, periods_ahead(draft.data, periods, leaves)], junctions)
    is_drawn, edges, lines = not np.isnan(network.points).any(), [], dict[int, int]()
    for origin, junction in enumerate(junctions):
        for target, paths in enumerate(finder.from_stop(junction, most)):
            if not paths and 0 in (origin, target):
                way = "from the depot to this stop" if target else "from this stop back to the depot"
                raise InputError(f"{draft.lines['nodes', origin or target]}: no street leads {way}")
            for path in paths if origin != target else ():
                edges.append({"from": origin, "to": target, **_as_edge(path, network.lengths, minutes)})
                if is_drawn:
                    edges[-1]["streets"] = [lines.setdefault(street, len(lines)) for street in path]
    for node, junction in zip(draft.data["nodes"], junctions, strict=True):
        node.pop("x", None), node.pop("y", None)
        node |= dict(zip("xy", network.points[junction].tolist(), strict=True)) if is_drawn else {}
    draft.data |= {"problem": "tdvrpm", "periods": periods, "edges": edges}
    repeat_profiles(draft.data)
    draft.data |= {"coordinates": "degrees" if network.is_in_degrees else "plane"}
    draft.data |= {"streets": [network.line(street) for street in lines], "credit": network.credit}
    draft.facts["distances"] = "along the streets (km)"


def _as_edge(path: Path, lengths: Floats, minutes: Floats) -> dict[str, Any]:
    """In each period, the one speed at which the path takes as long as its streets do together."""
    length = round(float(lengths[path].sum()), 6)
    speeds = length / minutes[path].sum(axis=0) if length else np.ones(minutes.shape[1])
    return {"length": length, "speeds": [float(f"{speed:.7g}") for speed in speeds]}
