"""The clock of `vrptw`, for both of its route rules."""

from typing import NamedTuple

import numpy as np

from routebound.instances.core.windows import Windows, narrow_windows
from routebound.instances.problems.vrptw.instance import Vrptw
from routebound.instances.values.numbers import TOLERANCE, Floats


class Clock(NamedTuple):
    start: float
    earliest: Floats  # by node, to leave it
    latest: Floats
    steps: Floats  # [i, j]: the least for the trip and the service at j
    leaves_late: bool  # whether a route's duration counts, and depends on its departure


def steps_of(instance: Vrptw, trips: Floats) -> Floats:
    """A leg with no road takes no time, since its cost rules it out."""
    steps: Floats = (np.nan_to_num(trips, posinf=0.0) if instance.lacks_roads else trips) + instance.service
    return steps


def clock_of(instance: Vrptw, may_stand_still: bool) -> Clock:
    """For one vehicle type. Where no time matters, a clock that stands still lets more partial routes be compared."""
    hours, windows, service = instance.hours, instance.windows, instance.service
    ends = instance.depots if instance.has_choice_of_ends else ()
    openings = (instance.nodes[node].window[0] for node in (*instance.customers, *ends))
    last_opening = max(hours.first_return, *openings, float(instance.releases.max()))
    leaves_late = instance.duration_counts and last_opening > hours.first_departure
    duration_ends = hours.first_departure + instance.vehicle.max_duration
    if not leaves_late and duration_ends < hours.last_return:  # with no waiting, the longest duration is a deadline
        closes = np.append(duration_ends, windows.latest[1:])
        windows = narrow_windows(Windows(windows.earliest, closes), service, instance.least_travel_times)
    # Those whom no route can serve have no legs. Their windows must only be numbers.
    is_open = np.isfinite(windows.earliest) & (windows.latest > -np.inf)
    earliest, latest = (np.where(is_open, times, hours.first_departure) + service for times in windows)
    start = earliest[0]
    earliest[0] = max(start, hours.first_return)
    if leaves_late or np.isfinite(latest[is_open]).any() or not may_stand_still:
        steps = steps_of(instance, instance.least_travel_times)
    else:
        start, earliest, steps = 0.0, np.zeros_like(earliest), np.zeros(instance.least_travel_times.shape)
    return Clock(float(start), earliest, np.where(is_open, latest, latest[0]) + TOLERANCE, steps, leaves_late)
