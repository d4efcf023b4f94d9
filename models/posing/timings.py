"""All the timings that the checker allows one route on given edges, as a linear program.

A *timing* is a vector: the departure, each customer's arrival and start of service, and the end of the route. Leg k
sets out at timing[2k], plus any service, and ends at timing[2k + 1]. Where a leg's arrival is only piecewise linear in
its departure, the LP has a band around the curve, and is branched on until its solution lies on the curve.
"""

import heapq
import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import count
from typing import NamedTuple

import numpy as np

from routebound.instances.core.plan import Route
from routebound.instances.core.windowed import Windowed
from routebound.instances.values.numbers import TOLERANCE, Floats
from routebound.models.posing.tracing import Condition
from routebound.models.solvers.lp import LpFailedError, solve_once

_MOST_LPS = 400  # for one question
_OFF_CURVE = 2e-7  # the LP solver's own tolerance is half of that

_Span = tuple[int, int]  # a leg's first and last break


class _Curve(NamedTuple):
    """A leg's end by the time at which the stop before it begins. Past the last break, the leg's duration stays."""

    breaks: Floats
    ends: Floats

    def at(self, time: float) -> float:
        return float(np.interp(time, self.breaks, self.ends)) + max(0.0, time - float(self.breaks[-1]))

    def band(self, span: _Span) -> list[tuple[float, float, float]]:
        """Slopes m, each with the least and the most of end - m x time. A span may end at a break beyond the last."""
        first, last = span
        breaks, ends = self.breaks[first : last + 1], self.ends[first : last + 1]
        slopes = [1.0]
        if last < len(self.breaks):
            slopes.append(float((ends[-1] - ends[0]) / (breaks[-1] - breaks[0])))
        offsets = [ends - slope * breaks for slope in slopes]
        return [(slope, float(own.min()), float(own.max())) for slope, own in zip(slopes, offsets, strict=True)]

    def not_before(self, earliest: float) -> "_Curve":
        """With a vehicle that comes sooner waiting until then."""
        if earliest <= self.ends[0]:
            return self
        turn = float(np.interp(earliest, self.ends, self.breaks)) + max(0.0, earliest - float(self.ends[-1]))
        later = self.breaks > turn
        breaks = np.concatenate([[self.breaks[0], turn], self.breaks[later]])
        return _Curve(breaks, np.concatenate([[earliest, earliest], self.ends[later]]))


class Timings:
    """Questions raise `LpFailedError` if they cannot be answered."""

    def __init__(self, instance: Windowed, route: Route) -> None:
        """`instance` has the route's vehicle type alone, and `route` has been driven, in one trip."""
        self._instance, self._route = instance, route
        self._origin = route.departure or 0.0  # the LP counts from here, since clocks may be huge
        self._size = 2 * len(route.customers) + 2
        nodes = [instance.nodes[customer] for customer in route.customers]
        hours = instance.hours
        self._opens, self._closes = np.full(self._size, -np.inf), np.full(self._size, np.inf)
        first_departure = max(hours.first_departure, *(node.release for node in nodes))
        self._opens[0], self._closes[0] = first_departure, max(first_departure, hours.last_departure)
        self._opens[2::2], self._closes[2::2] = np.array([node.window for node in nodes]).T
        self._closes[-1] = hours.last_return
        self._curves = [self._curve(leg, service) for leg, service in enumerate([0.0, *(n.service for n in nodes)])]

    def _curve(self, leg: int, service: float) -> _Curve:
        departures, arrivals = self._instance.arrival_curve(self._route, leg)
        curve = _Curve(departures - service - self._origin, arrivals - self._origin)
        if leg == len(self._route.customers):
            return curve.not_before(self._instance.hours.first_return - self._origin)
        return curve

    @staticmethod
    def of(route: Route) -> Floats:
        """The timing of a driven route."""
        visits = np.column_stack([route.arrivals or (), route.starts or ()]).ravel()
        return np.array([route.departure, *visits, route.return_time], float)

    def route_at(self, timing: Floats) -> Route:
        """The route with a timing's departure and starts, from which the checker works out the rest."""
        route, departure = self._route, float(np.clip(timing[0], self._opens[0], self._closes[0]))
        way = replace(route.bare, edges=route.edges, trips=route.trips, end=route.end)
        return replace(way, departure=departure, starts=tuple(timing[2::2].tolist()))

    def roomiest(self, conditions: Sequence[Condition]) -> Floats | None:
        """The timing that keeps the strict conditions by the widest margin, up to 1. None if no timing keeps them all,
        even with the checker's tolerance on each limit."""
        costs = np.append(np.zeros(self._size), -1.0)
        found = self._minimise(costs, conditions, TOLERANCE, 0.0)
        noise = 2e-14 * max(100.0, *(float(np.abs(condition.at).max()) for condition in conditions))
        if found is None or found[-1] <= noise:
            return None
        return found[:-1] + self._origin

    def shortest(self, conditions: Sequence[Condition], lateness: float, margin: float) -> Floats | None:
        """The timing of least duration that keeps each condition by `margin`, and passes no limit by more than
        `lateness`. Strict conditions count as if they were not."""
        costs = np.zeros(self._size + 1)
        costs[0], costs[-2] = -1.0, 1.0
        found = self._minimise(costs, conditions, lateness, margin)
        return None if found is None else found[:-1] + self._origin

    def extreme(self, conditions: Sequence[Condition], sign: float) -> Floats | None:
        """The earliest timing (sign 1) or the latest (sign -1). None if there is none, or no limit to lateness."""
        if sign < 0 and math.isinf(self._closes[-1]):
            return None
        found = self._minimise(np.append(np.full(self._size, sign), 0.0), conditions, 0.0, 0.0)
        return None if found is None else found[:-1] + self._origin

    def _minimise(
        self, costs: Floats, conditions: Sequence[Condition], lateness: float, margin: float
    ) -> Floats | None:
        """Best-first branch and bound over the legs' pieces. The last column is the margin of the strict conditions."""
        rows = self._rows(conditions, lateness, margin)
        order, waiting = count(), list[tuple[float, int, tuple[_Span, ...], Floats]]()

        def queue(spans: tuple[_Span, ...]) -> None:
            if (number := next(order)) >= _MOST_LPS:
                raise LpFailedError("too many pieces")
            if (found := self._relaxation(costs, rows, spans, lateness)) is not None:
                heapq.heappush(waiting, (round(float(costs @ found), 12), -number, spans, found))

        queue(tuple((0, len(curve.breaks)) for curve in self._curves))
        while waiting:
            _, _, spans, found = heapq.heappop(waiting)
            errors = [
                abs(curve.at(found[2 * leg]) - found[2 * leg + 1]) if last - first > 1 else 0.0
                for leg, (curve, (first, last)) in enumerate(zip(self._curves, spans, strict=True))
            ]
            leg = int(np.argmax(errors))
            if errors[leg] <= _OFF_CURVE:
                return found
            first, last = spans[leg]
            inner = self._curves[leg].breaks[first + 1 : last]
            middle = first + 1 + int(np.abs(inner - found[2 * leg]).argmin())
            for half in ((first, middle), (middle, last)):
                queue((*spans[:leg], half, *spans[leg + 1 :]))
        return None

    def _rows(self, conditions: Sequence[Condition], lateness: float, margin: float) -> tuple[Floats, Floats]:
        """The rows that no branch changes, as a block and its upper limits."""
        customers = len(self._route.customers)
        block = np.zeros((customers + 1 + len(conditions), self._size + 1))
        upper = np.zeros(len(block))
        visits = np.arange(customers)
        block[visits, 2 * visits + 1], block[visits, 2 * visits + 2] = 1.0, -1.0  # no service before the arrival
        block[customers, 0], block[customers, -2] = -1.0, 1.0
        upper[customers] = self._instance.vehicle.max_duration + lateness
        for row, (factors, at, value, is_strict) in enumerate(conditions, start=customers + 1):
            block[row, :-1], block[row, -1] = factors, float(is_strict)
            upper[row] = factors @ (at - self._origin) - value - margin
        return block, upper

    def _relaxation(
        self, costs: Floats, rows: tuple[Floats, Floats], spans: tuple[_Span, ...], lateness: float
    ) -> Floats | None:
        lower = np.append(self._opens - self._origin, 0.0)
        upper = np.append(self._closes - self._origin + lateness, 1.0)
        bands = []
        for leg, (curve, (first, last)) in enumerate(zip(self._curves, spans, strict=True)):
            lower[2 * leg] = max(lower[2 * leg], curve.breaks[first])
            if last < len(curve.breaks):
                upper[2 * leg] = min(upper[2 * leg], curve.breaks[last])
            bands += [(leg, *limits) for limits in curve.band((first, last))]
        legs, slopes, least, most = np.array(bands).T
        block, columns = np.zeros((len(bands), self._size + 1)), 2 * legs.astype(int)
        block[np.arange(len(bands)), columns], block[np.arange(len(bands)), columns + 1] = -slopes, 1.0
        row_lower = np.append(np.full(len(rows[1]), -np.inf), least)
        return solve_once(costs, lower, upper, np.vstack([rows[0], block]), row_lower, np.append(rows[1], most))
