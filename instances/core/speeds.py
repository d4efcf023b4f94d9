"""Travel under stepwise speeds: a vehicle changes speed the moment a period ends, even in mid-edge."""

import math
from bisect import bisect_right
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from routebound.instances.values.numbers import Floats


def arrival(periods: Sequence[float], speeds: Sequence[float], length: float, departure: float) -> float:
    """When a vehicle reaches the end of an edge. This is the checker's clock."""
    clock = departure
    period = max(0, bisect_right(periods, clock) - 1)
    while period + 1 < len(periods) and (reach := (periods[period + 1] - clock) * speeds[period]) < length:
        length -= reach
        period += 1
        clock = periods[period]
    return clock + length / speeds[period]


def arrivals(periods: Sequence[float], speeds: Floats, lengths: Floats, departures: Floats) -> Floats:
    """`arrival` for many edges at once; `speeds` has a row for each."""
    clock, left = departures.copy(), lengths.copy()
    for period, end in enumerate([*periods[1:], math.inf]):
        spent = np.clip(end - clock, 0, left / speeds[:, period])
        clock += spent
        left = np.maximum(left - spent * speeds[:, period], 0)
    return clock


def moved(periods: Sequence[float], speeds: Sequence[float], length: float, times: Floats) -> Floats:
    """`arrival` on one edge for many departures. With a negative length, the departures for many arrivals."""
    begins, pace = np.array(periods), np.array(speeds)
    marks = np.append(0.0, np.cumsum((begins[1:] - begins[:-1]) * pace[:-1]))  # how far one has come by each
    now = begins[1:].searchsorted(times, "right")
    beyond = (times - begins[now]) * pace[now] + length
    then = marks[1:].searchsorted(marks[now] + beyond, "right")
    reached: Floats = begins[then] + (marks[now] - marks[then] + beyond) / pace[then]
    return reached


class Piece(NamedTuple):
    """Leaving at t, from `first` to `last`, the trip takes duration + slope * (t - first)."""

    first: float
    last: float
    duration: float
    slope: float


def pieces(periods: Sequence[float], speeds: Sequence[float], length: float, first: float, last: float) -> list[Piece]:
    """The linear pieces of an edge's travel time over departures from `first` to `last`.

    The travel time breaks at each period start, and at each departure that arrives on one.
    """
    marks = [0.0]  # how far a vehicle that never stops has come at each period start
    for (begin, end), speed in zip(pairwise(periods), speeds, strict=False):
        marks.append(marks[-1] + (end - begin) * speed)

    def within(edges: Sequence[float], value: float) -> int:
        return max(0, bisect_right(edges, value) - 1)

    def mark_at(time: float) -> float:
        period = within(periods, time)
        return marks[period] + (time - periods[period]) * speeds[period]

    def time_at(mark: float) -> float:
        period = within(marks, mark)
        return periods[period] + (mark - marks[period]) / speeds[period]

    breaks = [first]
    for time in sorted([*periods[1:], *(time_at(mark - length) for mark in marks[1:])]):
        if breaks[-1] + 1e-9 < time < last - 1e-9:
            breaks.append(time)
    found: list[Piece] = []
    for begin, end in pairwise([*breaks, last]):
        middle = (begin + end) / 2
        slope = speeds[within(periods, middle)] / speeds[within(marks, mark_at(middle) + length)] - 1
        if found and found[-1].slope == slope:
            found[-1] = found[-1]._replace(last=end)
        else:
            found.append(Piece(begin, end, max(0.0, time_at(mark_at(begin) + length) - begin), slope))
    return found
