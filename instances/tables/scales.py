"""Testing the units of windows, service and travel times against one another.

A number of time with no unit is minutes. Where it cannot well be, it is read in the one unit that fits, or else the
table is refused with the option that states it. A unit that is stated is never doubted.
"""

import re
from typing import NamedTuple

import numpy as np

from routebound.instances.tables import advice
from routebound.instances.tables.headers import is_vague
from routebound.instances.tables.stops import Stops
from routebound.instances.text.units import MINUTES
from routebound.instances.text.windows import unix_unit
from routebound.instances.values.clock import DAY
from routebound.instances.values.errors import InputError
from routebound.instances.values.numbers import Floats, show

_LONG_STOP = 180  # minutes: few stops take longer, and few take fewer seconds
_NO_LIMIT = re.compile(r"9{4,}|10{4,}|2147483647")  # as people write that a window never closes


class Trips(NamedTuple):
    """From the nearest depot to each customer, as they are read so far."""

    times: Floats
    unit: str | None  # as stated, or "min" where they follow from a real speed. None: that of the windows
    are_given: bool  # by a matrix of durations

    @property
    def typical(self) -> float:
        return _median(self.times[self.times > 0])


def _median(values: Floats) -> float:
    return float(np.median(values)) if values.size else 0.0


def _windows(stops: Stops) -> tuple[Floats, Floats]:
    """For the first depot and each customer, when it opens and when it closes."""
    windows = [stops.times.window(stops.rows[node]) or (None, None) for node in (0, *stops.customers)]
    closes = [np.inf if end is None or _NO_LIMIT.fullmatch(f"{end:.15g}") else end for _, end in windows]
    return np.array([start or 0.0 for start, _ in windows]), np.array(closes)


def _late(opens: Floats, closes: Floats, trips: Floats) -> float:
    """The share of the customers that no vehicle reaches in time, or returns from."""
    arrive = np.maximum(opens[0] + trips, opens[1:])
    return float(np.mean((arrive > closes[1:]) | (arrive + trips > closes[0])))


def _question(cause: str, role: str, *units: str) -> InputError:
    return InputError(f"{cause}; give {' or '.join(f'--unit {role}={unit}' for unit in units)}, whichever is meant")


def settle_units(stops: Stops, trips: Trips) -> None:
    if not stops.customers:
        return
    is_timed = any(stops.times.window(row) for row in stops.rows)
    if stops.times.lack_unit and is_timed:
        _settle_windows(stops, trips)
    elif stops.times.lack_unit:
        _settle_shifts(stops, trips)
    if is_timed and trips.are_given and not trips.unit:
        _test_durations(stops, trips)
    if stops.times.service_lacks_unit:
        _settle_service(stops, trips, is_timed)


def _settle_shifts(stops: Stops, trips: Trips) -> None:
    """Where there are no windows for them to go by."""
    ends = stops.times.all_ends
    unix, latest = unix_unit(ends), max(ends, default=0.0)
    if unix and trips.unit:
        stops.times.infer_unit("window", unix)
    elif unix and not trips.are_given:
        raise _question("the shifts look like Unix time, and the travel times do not", "window", unix, "min")
    elif trips.unit and 0 < latest <= 24:
        raise _question(f"the shifts end by {show(latest)}, which may be hours or minutes", "window", "h", "min")
    elif trips.unit and latest > 14 * DAY:
        raise _question(f"the shifts run to {show(latest)}, which is long for minutes", "window", "s", "min")


def _settle_windows(stops: Stops, trips: Trips) -> None:
    opens, closes = _windows(stops)
    ends = np.array([end for end in (*opens, *closes) if 0 < end < np.inf])
    if not ends.size:
        return
    limited = np.isfinite(closes)
    if limited[1:].any():  # then the customers' windows show the scale, and the depot's does not
        limited[0] = False
    width, latest = _median((closes - opens)[limited]), float(ends.max())
    typical_end = _median(closes[limited]) or latest
    span = f"the windows run from {show(float(opens.min()))} to {show(latest)}"
    unix = unix_unit(ends.tolist())
    are_seconds_of_day = ends.min() >= 3 * 3600 and latest <= 2 * 86_400 and opens.any() and not (ends % 60).any()
    if not trips.unit:  # then any unit will do, so long as the trips are in it too
        if (unix and not trips.are_given) or ((unix or are_seconds_of_day) and trips.times.max(initial=0.0) < 120):
            cause = f"{span}, which looks like {'Unix time' if unix else 'seconds'}, and the travel times do not"
            raise _question(cause, "window", unix or "s", "min")
        return
    are_too_long = (width > DAY or typical_end > 14 * DAY) and typical_end > 100 * trips.typical
    if unix or (are_too_long and (are_seconds_of_day or MINUTES[trips.unit] == MINUTES["s"])):
        stops.times.infer_unit("window", unix or "s")
    elif are_too_long:
        raise _question(f"{span}, which as minutes is {latest / DAY:,.1f} days", "window", "s", "min")
    elif latest <= 48 and MINUTES[trips.unit] == MINUTES["h"]:
        stops.times.infer_unit("window", "h")
    elif latest < 1.5 and trips.times.size and _late(opens, closes, trips.times / 60) >= 0.5:
        cause = f"{span}, which is too short for the trips; if they are parts of a day, write them as 08:30"
        raise _question(cause, "window", "h", "min")
    elif (
        latest <= 48 and trips.times.size and _late(opens, closes, trips.times) > _late(opens, closes, trips.times / 60)
    ):
        raise _question(f"{span}, and as minutes that is too short for the trips", "window", "h", "min")
    elif DAY < latest <= 2400 and ends.min() >= 400 and np.isin(ends % 100, (0, 15, 30, 45, 59)).all():
        raise _question(f"{span}, which may be times of day without their colons", "window", "hhmm", "min")


def _test_durations(stops: Stops, trips: Trips) -> None:
    opens, closes = _windows(stops)
    times, typical = stops.times, trips.typical
    cause = f"the durations state no unit, and a trip from the depot is typically {show(typical, 2)}"
    is_too_long = _late(opens, closes, trips.times) >= 0.5 and not _late(opens, closes, trips.times / 60)
    if times.lack_unit:
        if is_too_long and typical >= _LONG_STOP:
            raise _question(f"{cause}, which is too long for the windows", "durations", "s", "min")
        if is_too_long and np.max(closes, where=np.isfinite(closes), initial=0) <= 24 and opens.min() > 0:
            raise _question(f"{cause}, which is too long for the windows", "window", "h", "min")
    elif (is_too_long and typical >= 60) or typical > DAY / 2 or (times.minutes_each < 1 and typical >= 120):
        raise _question(f"{cause}, which is long for minutes", "durations", "s", "min")
    elif 0 < typical < 1.5 and (trips.times % 1).any() and _median((closes - opens)[1:]) >= 60:
        raise _question(f"{cause}, which is short for minutes", "durations", "h", "min")


def _settle_service(stops: Stops, trips: Trips, is_timed: bool) -> None:
    times = stops.times
    service = np.array([own for row in stops.rows[1:] if (own := times.service(row))])
    if not service.size or (times.lack_unit and not trips.unit):
        return
    typical = _median(service)
    cause = f"{stops.table.header_of('service')!r} states no unit, and is typically {show(typical, 2)}"
    units = {times.minutes_each if is_timed else 1.0, MINUTES[trips.unit or "min"]}
    if is_timed and times.minutes_each == MINUTES["s"] and typical >= _LONG_STOP:
        times.infer_unit("service", "s")
    elif is_timed and times.is_inferred:
        raise _question(f"{cause}, while the windows are in {times.unit}", "service", str(times.unit), "min")
    elif is_timed and typical >= _LONG_STOP and (min(units) < 1 or (typical >= 300 and _fills_the_day(stops, service))):
        raise _question(f"{cause}, which is long for minutes", "service", "s", "min")
    elif max(units) > 1 and service.max() <= 2:
        raise _question(f"{cause}, which is short for minutes", "service", "h", "min")


def _fills_the_day(stops: Stops, service: Floats) -> bool:
    """No vehicle could serve two such stops."""
    opens, closes = _windows(stops)
    latest = np.max(closes, where=np.isfinite(closes), initial=0.0)
    return not (service % 30).any() and 2 * _median(service) >= latest - opens.min() > 0


def refuse_travel_as_service(stops: Stops, trips: Trips) -> None:
    """A plain Duration that grows in step with the way from the depot is that way's."""
    table = stops.table
    if "service" not in table or "service" in table.chosen:
        return
    header = table.header_of("service")
    service = np.array([stops.times.service(stops.rows[node]) or 0.0 for node in stops.customers])
    if is_vague(header, table.vocabulary["service"]) and len(set(service)) > 2 and service.all() and trips.times.all():
        paces = service / trips.times
        if np.ptp(trips.times) and np.corrcoef(service, trips.times)[0, 1] > 0.95 and paces.max() < 1.5 * paces.min():
            options = (
                f"{advice.column('service', header)} if it is spent at the stop, or {advice.option('ignore', header)}"
            )
            cause = f"the column {header!r} grows with the way from the depot, so it may be a time on the road"
            raise table.fault(table.header, f"{cause}; give {options} to pass it over")
