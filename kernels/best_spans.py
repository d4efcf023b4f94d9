"""The best departure and the best edges for one route, by a dynamic program over its spans.

The scratch array has a row for each span that reaches a stop. Its two halves take turns, one for the stop before and
one for the next. After them comes a row for each resource, whose SECOND column has what the ways may still use of it.
"""

import numpy as np

from routebound.instances.values.numbers import Floats2D, Ints
from routebound.kernels.jit import inner
from routebound.kernels.resources import SECOND, Resources, use_as_measured
from routebound.kernels.rule import measure_leg, ways
from routebound.kernels.spans import Span, SpanRule, at_depot, fare, is_empty, next_span, shortest, trimmed

_MOST_SPANS = 256  # kept from stop to stop. Beyond that, a route may seem dearer than it is
SPAN_ROWS = 2 * _MOST_SPANS
# The columns of a row, after the four of its span.
_FARE, _LENGTH, _DRIVING_TIME = 4, 5, 6
SCRATCH_COLUMNS = 7

Totals = tuple[float, float, float]  # those three


@inner
def cheapest_spans(rule: SpanRule, customers: Ints, scratch: Floats2D) -> float:
    """A body for `best_drive`."""
    network, resources = rule.network, rule.network.resources
    origin, first, end = 0, 0, 1
    _write(scratch, 0, at_depot(rule), (0.0, 0.0, 0.0))
    for place in range(len(customers) + 1):
        stop = customers[place] if place < len(customers) else 0
        new_first = new_end = _MOST_SPANS - first
        for way in range(ways(rule, origin, stop)):
            leg_fare, leg_length = fare(rule, origin, stop, way)
            for row in range(first, end):
                rest = _span(scratch, row)
                paid, length, driving_time = _totals(scratch, row)
                if resources.measures_legs:
                    driving_time += measure_leg(rule, origin, stop, rest[0], way)[1]
                    if not _keeps_limits(resources, scratch, length + leg_length, driving_time):
                        continue
                totals = paid + leg_fare, length + leg_length, driving_time
                while not is_empty(rest):
                    span, rest = next_span(rule, origin, stop, way, rest)
                    if network.most_ways > 1 and not is_empty(span):
                        span, new_end = _apply_dominance(resources, scratch, new_first, new_end, span, totals)
                    if is_empty(span):
                        continue
                    if new_end == new_first + _MOST_SPANS:
                        new_end = _thin_out(scratch, new_first, new_end, network.wage)
                    _write(scratch, new_end, span, totals)
                    new_end += 1
        origin, first, end = stop, new_first, new_end
    least, departure = np.inf, 0.0
    for row in range(first, end):
        span = first_clock, last_clock, early, late = _span(scratch, row)
        cost = scratch[row, _FARE] + network.wage * shortest(span)
        if cost < least:
            least = cost
            departure = early if first_clock - early <= last_clock - late else late
    scratch[0, 0] = departure
    return least


@inner
def _keeps_limits(resources: Resources, scratch: Floats2D, length: float, driving_time: float) -> bool:
    keeps_all = True
    for row in range(len(resources.limit)):
        keeps_all &= use_as_measured(resources, row, (length, driving_time)) <= scratch[SPAN_ROWS + row, SECOND]
    return keeps_all


@inner
def _thin_out(scratch: Floats2D, first: int, end: int, wage: float) -> int:
    """Keep the earliest row, which is the likeliest to be in time, and the cheaper of each later two."""
    kept = first + 1
    for row in range(first + 1, end - 1, 2):
        dearer_by = scratch[row, _FARE] - scratch[row + 1, _FARE]
        dearer_by += wage * (shortest(_span(scratch, row)) - shortest(_span(scratch, row + 1)))
        best = row + 1 if dearer_by > 0 else row
        _write(scratch, kept, _span(scratch, best), _totals(scratch, best))
        kept += 1
    return kept


@inner
def _apply_dominance(
    resources: Resources, scratch: Floats2D, first: int, end: int, span: Span, totals: Totals
) -> tuple[Span, int]:
    """Trim a new span by the rows that use no more, and the rows that use no less by it. Returns their new end too."""
    for row in range(first, end):
        if _uses_no_more(resources, _span(scratch, row), _totals(scratch, row), span, totals):
            span = trimmed(span, _span(scratch, row), 0.0)
            if is_empty(span):
                return span, end
    kept = first
    for row in range(first, end):
        other, other_totals = _span(scratch, row), _totals(scratch, row)
        if _uses_no_more(resources, span, totals, other, other_totals):
            other = trimmed(other, span, 0.0)
        if not is_empty(other):
            _write(scratch, kept, other, other_totals)
            kept += 1
    return span, kept


@inner
def _uses_no_more(resources: Resources, span: Span, totals: Totals, other: Span, other_totals: Totals) -> bool:
    """In length and driving time. Under traffic, a head start may yet be spent on driving."""
    _, length, driving_time = totals
    _, other_length, other_driving_time = other_totals
    if resources.under_traffic:
        driving_time += other[0] - span[0]
    return length <= other_length and driving_time <= other_driving_time


@inner
def _span(scratch: Floats2D, row: int) -> Span:
    return scratch[row, 0], scratch[row, 1], scratch[row, 2], scratch[row, 3]


@inner
def _totals(scratch: Floats2D, row: int) -> Totals:
    return scratch[row, _FARE], scratch[row, _LENGTH], scratch[row, _DRIVING_TIME]


@inner
def _write(scratch: Floats2D, row: int, span: Span, totals: Totals) -> None:
    scratch[row, 0], scratch[row, 1], scratch[row, 2], scratch[row, 3] = span
    scratch[row, _FARE], scratch[row, _LENGTH], scratch[row, _DRIVING_TIME] = totals
