"""Notes on a table that is valid as it stands, but looks as if something else was meant."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from routebound.instances.core.located import great_circles
from routebound.instances.tables import advice
from routebound.instances.tables.scales import Trips
from routebound.instances.tables.stops import Stops
from routebound.instances.text.units import MINUTES
from routebound.instances.values.clock import DAY, show_clock
from routebound.instances.values.numbers import Floats

Nodes = Sequence[dict[str, Any]]
_FAR = 500.0  # kilometres


def doubts(stops: Stops, trips: Trips, data: dict[str, Any]) -> Iterator[str]:
    nodes = data["nodes"]
    if any("window" in node for node in nodes):
        yield from _about_windows(stops, trips, nodes)
    if "distances" not in data:
        yield from _about_places(stops, stops.places())
    is_real = not stops.times.lack_unit and any("window" in node for node in nodes)
    if is_real and not trips.are_given and (hours := trips.typical / 60) > 12:
        yield (
            f"half of the stops are {hours:.3g} hours or more from the depot; --speed is in the distances' own "
            "unit, so that with metres 30 km/h is 30000"
        )


def _about_windows(stops: Stops, trips: Trips, nodes: Nodes) -> Iterator[str]:
    windows = [node["window"] for node in nodes if "window" in node]
    ends = [time for window in windows for time in window if time]
    if stops.times.lack_unit and ends and (trips.unit or not trips.are_given):
        if max(ends) < 1.5:
            yield "the windows are read as minutes; if they are parts of a day, format the cells as times"
        elif max(ends) <= 24:
            yield "the windows are read as minutes; if they are hours, give --unit window=h"
        elif all(400 <= time <= 2400 and time % 100 in (0, 15, 30, 45, 59) for time in ends):
            yield "the windows are read as minutes; if 830 means 08:30, give --unit window=hhmm"
        elif trips.unit and MINUTES[trips.unit] != 1:
            yield f"the windows are read as minutes; if they are as the durations, give --unit window={trips.unit}"
    if stops.times.are_of_day and not stops.has_shifts and "window" not in nodes[0] and max(ends, default=0) <= DAY:
        windows = [node["window"] for node in nodes[1:] if "window" in node]
        morning = max((closes for _, closes in windows if closes and closes <= DAY / 3), default=0.0)
        others = [opens or 0.0 for opens, closes in windows if (closes or DAY) > morning]
        if morning and others and min(others) >= morning + 600:
            yield f"the windows up to {show_clock(morning)} come first; in a night shift, give the depot its hours"


def _about_places(stops: Stops, points: Floats) -> Iterator[str]:
    table = stops.table
    if "lat" in table:
        away = great_circles(*points.T, *np.median(points, axis=0))
        if away.max() > max(_FAR, 20 * float(np.median(away))):
            place = table.place(stops.rows[int(away.argmax())])
            yield f"the stop on {place} is {away.max():,.0f} km from the others; are its latitude and longitude right?"
    elif 0 < np.ptp(points, axis=0).max() < 2 and 5 < np.abs(points).max() <= 180 and not table.units["x"]:
        options = " ".join(advice.column(role, table.header_of(axis)) for role, axis in (("lon", "x"), ("lat", "y")))
        yield f"x and y are read as a plane; if they are degrees, give {options}"
