"""Where the departure is free, a partial route is a piecewise linear function from departure to clock.

A span is one linear piece of it: leaving the depot from `early` to `late`, a vehicle leaves the last stop from `first`
to `last`. Leaving later never means arriving sooner, so a span also stands for every clock after its last.
With a fixed departure it is a single point.
"""

from typing import Protocol

import numpy as np

from routebound.instances.values.numbers import TOLERANCE, Floats
from routebound.kernels.jit import inner
from routebound.kernels.rule import Network, Rule

Span = tuple[float, float, float, float]
FIRST, LAST, EARLY, LATE = range(4)
EMPTY = np.inf, np.inf, 0.0, 0.0
SAME_CLOCK = 1e-10  # two that differ by less differ by rounding


class SpanRule(Rule, Protocol):
    """A rule that implements `piece` and `fare`. Its routes cost their fares, and `network.wage` for their duration."""

    @property
    def service(self) -> Floats: ...

    def mirrored(self) -> "SpanRule":
        """The rule backwards in time: a clock is minus the start of service, and a departure minus the return."""


@inner
def piece(rule: SpanRule, origin: int, stop: int, clock: float, way: int) -> tuple[float, float, float]:
    """The clock after a leg with no waiting, its slope in the clock before, and a later one up to which that holds."""
    raise NotImplementedError


@inner
def fare(rule: SpanRule, origin: int, stop: int, way: int) -> tuple[float, float]:
    """What a leg costs apart from its time, and its length."""
    raise NotImplementedError


def mirrored(network: Network, service: Floats, day_ends: float) -> Network:
    """The network for `SpanRule.mirrored`. Its windows open early by the tolerance, so that it loses no route."""
    start = last_departure = -min(network.latest[0], day_ends)
    if network.wage or network.max_duration < np.inf:
        last_departure = max(start, -network.earliest[0])
    return network._replace(
        start=start,
        earliest=service - network.latest,
        latest=service - network.earliest + TOLERANCE,
        least_cost=network.least_cost_into,
        least_cost_into=network.least_cost,
        last_departure=last_departure,
    )


@inner
def is_empty(span: Span) -> bool:
    return span[FIRST] == np.inf


@inner
def at_depot(rule: Rule) -> Span:
    first, last = rule.network.start, rule.network.last_departure
    return first, last, first, last


@inner
def departure_at(span: Span, clock: float) -> float:
    """The latest departure from the depot that leaves the last stop by this clock."""
    first, last, early, late = span
    if clock >= last:
        return late
    if clock <= first:
        return early
    return early + (late - early) * (clock - first) / (last - first)


@inner
def within(span: Span, first: float, last: float) -> Span:
    """The part of a span between two of its clocks."""
    return first, last, departure_at(span, first), departure_at(span, last)


@inner
def shortest(span: Span) -> float:
    """The least of a span's durations."""
    return min(span[FIRST] - span[EARLY], span[LAST] - span[LATE])


@inner
def next_span(rule: SpanRule, origin: int, stop: int, way: int, span: Span) -> tuple[Span, Span]:
    """The first span after a leg, and what is left of this one for those that follow. Either may be empty."""
    opens, closes = rule.network.earliest[stop], rule.network.latest[stop]
    deadline = max(opens, closes - TOLERANCE)  # no departure is chosen so as to be late
    clock, last = span[FIRST], span[LAST]
    while True:
        leaves, slope, piece_ends = piece(rule, origin, stop, clock, way)
        if leaves > closes:
            return EMPTY, EMPTY
        end = min(last, piece_ends)
        is_last = end == last
        reached = leaves + slope * (end - clock)
        if reached > deadline:
            end = clock + max(0.0, deadline - leaves) / slope
            reached = max(leaves, deadline)
            is_last = True
        if is_last or reached > opens:
            break
        clock = end  # of departures that wait for the same opening, only the last is of use
    begin = clock
    if leaves < opens:
        begin = min(end, clock + (opens - leaves) / slope)
    child = max(leaves, opens), max(reached, opens), departure_at(span, begin), departure_at(span, end)
    if shortest(child) > rule.network.max_duration:
        child = EMPTY
    if is_last:
        return child, EMPTY
    return child, within(span, end, last)


@inner
def earlier_departure_allowed(rule: SpanRule, cost_lead: float) -> float:
    """By how much earlier a partial route may have set out than another and still dominate it, if its other costs are
    lower by `cost_lead`."""
    network = rule.network
    if network.wage:
        earlier = cost_lead / network.wage
    elif cost_lead >= 0:
        earlier = np.inf
    else:
        earlier = -np.inf
    if network.max_duration < np.inf:
        return min(earlier, 0.0)
    return earlier


@inner
def trimmed(span: Span, rival: Span, earlier: float) -> Span:
    """A span without the clocks that the rival also makes, setting out at most so much `earlier`. Only clocks at an end
    of the span are taken away.

    This is the partial dominance of Lera-Romero, Miranda-Bront and Soulignac (2020).
    """
    first, last = span[FIRST], span[LAST]
    if rival[FIRST] > last + SAME_CLOCK:
        return span
    begin = first
    if rival[FIRST] > first + SAME_CLOCK:
        begin = min(rival[FIRST], last)
    # By how much the rival sets out too early is convex in the clock, with its one bend where the rival's span ends.
    bend = min(max(rival[LAST], begin), last)
    at_begin = departure_at(span, begin) - departure_at(rival, begin) - earlier
    at_bend = departure_at(span, bend) - departure_at(rival, bend) - earlier
    at_last = span[LATE] - departure_at(rival, last) - earlier
    if at_last <= 0:  # the rival dominates the end
        if at_begin <= 0:
            return EMPTY if begin == first else within(span, first, begin)
        if at_bend <= 0:
            return within(span, first, _zero(begin, at_begin, bend, at_bend))
        return within(span, first, _zero(bend, at_bend, last, at_last))
    if at_begin <= 0 and begin == first:  # it dominates the beginning
        if at_bend <= 0:
            return within(span, _zero(bend, at_bend, last, at_last), last)
        return within(span, _zero(begin, at_begin, bend, at_bend), last)
    return span


@inner
def _zero(left: float, at_left: float, right: float, at_right: float) -> float:
    """Where the line through two points crosses 0."""
    return min(right, left + (right - left) * at_left / (at_left - at_right))
