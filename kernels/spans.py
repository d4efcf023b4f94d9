"""Where the departure is free, a partial route is a piecewise linear function from departure to clock.

A span is one linear piece of it: leaving the depot from `early` to `late`, a vehicle leaves the last stop from `first`
to `last`. Leaving later never means arriving sooner, so a span also stands for every clock after its last.
With a fixed departure it is a single point.
"""

from typing import Protocol

import numpy as np

from routebound.instances.values.numbers import TOLERANCE, Floats, Floats2D, Ints
from routebound.kernels.jit import inner
from routebound.kernels.limits import DURATION, LENGTH
from routebound.kernels.rule import Network, Rule, ways

Span = tuple[float, float, float, float]  # first, last, early, late; empty if first is infinite
EMPTY = np.inf, np.inf, 0.0, 0.0
ANY_WAY = -1  # as quick as the quickest, and as short as the shortest
SAME_CLOCK = 1e-10  # two that differ by less differ by rounding
_FARE, _LENGTH = 4, 5  # the columns of a row in `cheapest_spans`, after those of its span


class Reversible(Rule, Protocol):
    """A rule that implements `piece` and `fare`. Its routes cost their fares, and `limits.wage` for their duration."""

    @property
    def service(self) -> Floats: ...

    def mirrored(self) -> "Reversible":
        """Backwards in time: a clock is minus the start of service, and a departure minus the return."""


@inner
def piece(rule: Reversible, origin: int, stop: int, clock: float, way: int) -> tuple[float, float, float]:
    """The clock after a leg with no waiting, its slope in the clock before, and a later one up to which that holds."""
    raise NotImplementedError


@inner
def fare(rule: Reversible, origin: int, stop: int, way: int) -> tuple[float, float]:
    """What a leg costs apart from its time, and its length."""
    raise NotImplementedError


@inner
def restocks(rule: Reversible, way: int) -> bool:
    """Whether a vehicle fills up on this way. Such a rule has no `ANY_WAY`, and answers True for it."""
    return False


def mirrored(network: Network, service: Floats, day_ends: float) -> Network:
    """For `Reversible.mirrored`. Its windows open early by the tolerance, so that it loses no route."""
    limits, start = network.limits, -min(network.latest[0], day_ends)
    minds_duration = limits.wage or limits.most[DURATION] < np.inf
    return network._replace(
        start=start,
        earliest=service - network.latest,
        latest=service - network.earliest + TOLERANCE,
        least_cost=network.least_cost_into,
        least_cost_into=network.least_cost,
        limits=limits._replace(last_departure=max(start, -network.earliest[0]) if minds_duration else start),
    )


@inner
def at_depot(rule: Reversible) -> Span:
    first, last = rule.network.start, rule.network.limits.last_departure
    return first, last, first, last


@inner
def departure_at(span: Span, clock: float) -> float:
    """The latest that makes it."""
    first, last, early, late = span
    return (
        late
        if clock >= last
        else early
        if clock <= first
        else early + (late - early) * (clock - first) / (last - first)
    )


@inner
def within(span: Span, first: float, last: float) -> Span:
    return first, last, departure_at(span, first), departure_at(span, last)


@inner
def shortest(span: Span) -> float:
    """Of its durations."""
    return min(span[0] - span[2], span[1] - span[3])


@inner
def next_span(rule: Reversible, origin: int, stop: int, way: int, span: Span) -> tuple[Span, Span]:
    """The first span after a leg, and what is left of this one for those that follow. Either may be empty."""
    opens, closes = rule.network.earliest[stop], rule.network.latest[stop]
    clock, last, deadline = span[0], span[1], max(opens, closes - TOLERANCE)  # no departure is chosen so as to be late
    while True:
        leaves, slope, until = piece(rule, origin, stop, clock, way)
        if leaves > closes:
            return EMPTY, EMPTY
        end = min(last, until)
        is_last, reached = end == last, leaves + slope * (end - clock)
        if reached > deadline:
            end, reached, is_last = clock + max(0.0, deadline - leaves) / slope, max(leaves, deadline), True
        if is_last or reached > opens:
            break
        clock = end  # of departures that wait for the same opening, only the last is of use
    begin = clock if leaves >= opens else min(end, clock + (opens - leaves) / slope)
    child = max(leaves, opens), max(reached, opens), departure_at(span, begin), departure_at(span, end)
    is_too_long = shortest(child) > rule.network.limits.most[DURATION]
    return EMPTY if is_too_long else child, EMPTY if is_last else within(span, end, last)


@inner
def allowance(rule: Reversible, lead: float) -> float:
    """By how much earlier a partial route may have set out than another, if it is ahead by `lead` in all else."""
    limits = rule.network.limits
    earlier = lead / limits.wage if limits.wage else np.inf if lead >= 0 else -np.inf
    return min(earlier, 0.0) if limits.most[DURATION] < np.inf else earlier


@inner
def trimmed(span: Span, rival: Span, earlier: float) -> Span:
    """Without the clocks that the rival also makes, setting out at most so much `earlier`, if they are at an end.

    This is the partial dominance of Lera-Romero, Miranda-Bront and Soulignac (2020).
    """
    first, last = span[0], span[1]
    if rival[0] > last + SAME_CLOCK:
        return span
    # What the rival lacks is convex in the clock, with its one bend where the rival's span ends.
    begin = first if rival[0] <= first + SAME_CLOCK else min(rival[0], last)
    bend = min(max(rival[1], begin), last)
    at_begin = departure_at(span, begin) - departure_at(rival, begin) - earlier
    at_bend = departure_at(span, bend) - departure_at(rival, bend) - earlier
    at_last = span[3] - departure_at(rival, last) - earlier
    if at_last <= 0:
        if at_begin <= 0:
            return EMPTY if begin == first else within(span, first, begin)
        ends = _zero(begin, at_begin, bend, at_bend) if at_bend <= 0 else _zero(bend, at_bend, last, at_last)
        return within(span, first, ends)
    if at_begin <= 0 and begin == first:
        begins = _zero(bend, at_bend, last, at_last) if at_bend <= 0 else _zero(begin, at_begin, bend, at_bend)
        return within(span, begins, last)
    return span


@inner
def _zero(left: float, at_left: float, right: float, at_right: float) -> float:
    return min(right, left + (right - left) * at_left / (at_left - at_right))


@inner
def cheapest_spans(rule: Reversible, customers: Ints, room: Floats2D) -> float:
    """A body for `best_drive`. The two halves of `room` take turns."""
    limits, half = rule.network.limits, len(room) // 2
    origin, first, end = 0, 0, 1
    _write(room, 0, at_depot(rule), 0.0, 0.0)
    for place in range(len(customers) + 1):
        stop = customers[place] if place < len(customers) else 0
        begin = kept = half - first
        for way in range(ways(rule, origin, stop)):
            cost, length = fare(rule, origin, stop, way)
            for row in range(first, end):
                paid, driven = room[row, _FARE] + cost, room[row, _LENGTH] + length
                rest = _read(room, row) if driven <= limits.most[LENGTH] else EMPTY
                while rest[0] < np.inf:
                    child, rest = next_span(rule, origin, stop, way, rest)
                    if limits.ways > 1 and child[0] < np.inf:
                        child, kept = _compared(room, begin, kept, child, driven)
                    if child[0] < np.inf:
                        kept = kept if kept < begin + half else _thinned(room, begin, kept, limits.wage)
                        _write(room, kept, child, paid, driven)
                        kept += 1
        origin, first, end = stop, begin, kept
    least, departure = np.inf, 0.0
    for row in range(first, end):
        span = _read(room, row)
        cost = room[row, _FARE] + limits.wage * shortest(span)
        if cost < least:
            least, departure = cost, span[2] if span[0] - span[2] <= span[1] - span[3] else span[3]
    room[0, 0] = departure
    return least


@inner
def _thinned(room: Floats2D, first: int, end: int, wage: float) -> int:
    """Keep the earliest row, which is the likeliest to be in time, and the cheaper of each later two."""
    kept = first + 1
    for row in range(first + 1, end - 1, 2):
        lead = room[row, _FARE] - room[row + 1, _FARE]
        best = row + (lead + wage * (shortest(_read(room, row)) - shortest(_read(room, row + 1))) > 0)
        _write(room, kept, _read(room, best), room[best, _FARE], room[best, _LENGTH])
        kept += 1
    return kept


@inner
def _compared(room: Floats2D, first: int, end: int, span: Span, length: float) -> tuple[Span, int]:
    """Trim a new span by the rows that are as short, and those that are as long by it. Returns their new end too."""
    for row in range(first, end):
        if room[row, _LENGTH] <= length:
            span = trimmed(span, _read(room, row), 0.0)
            if span[0] == np.inf:
                return span, end
    kept = first
    for row in range(first, end):
        other = trimmed(_read(room, row), span, 0.0) if room[row, _LENGTH] >= length else _read(room, row)
        if other[0] < np.inf:
            _write(room, kept, other, room[row, _FARE], room[row, _LENGTH])
            kept += 1
    return span, kept


@inner
def _read(room: Floats2D, row: int) -> Span:
    return room[row, 0], room[row, 1], room[row, 2], room[row, 3]


@inner
def _write(room: Floats2D, row: int, span: Span, paid: float, length: float) -> None:
    room[row, 0], room[row, 1], room[row, 2], room[row, 3] = span
    room[row, _FARE], room[row, _LENGTH] = paid, length
