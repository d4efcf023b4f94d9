"""For the checker: the best edges and the best departure for one order of stops."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from routebound.instances.core.fleet import VehicleType
from routebound.instances.core.instance import Node
from routebound.instances.core.speeds import arrival, moved
from routebound.instances.values.numbers import TOLERANCE, Floats, Ints


class Road(NamedTuple):
    edge: int
    length: float
    speeds: list[float]


class Way(NamedTuple):
    """One choice of edges for the first legs of a route."""

    clock: float
    length: float
    edges: tuple[int, ...]
    arrivals: tuple[float, ...]


class Trip(NamedTuple):
    """Leaving later never means arriving sooner. So a way matters only if it is shorter than all quicker ones, and
    unless it `minds_length`, only the quickest does."""

    periods: Sequence[float]
    choices: list[list[Road]]  # by leg. One with none takes no time
    stops: list[Node]  # where each leg ends
    minds_length: bool

    def ways(self, departure: float) -> list[Way]:
        """Those that matter. One that is late is kept only if all are."""
        ways = [Way(departure, 0.0, (), ())]
        for roads, stop in zip(self.choices, self.stops, strict=True):
            trips: list[tuple[float, tuple[int, ...], float, Way]] = [
                (arrival(self.periods, speeds, length, way.clock), (edge,), length, way)
                for way in ways
                for edge, length, speeds in roads
            ]
            (opens, closes), kept = stop.window, list[Way]()
            for time, edge, length, way in sorted(trips) or [(way.clock, (), 0.0, way) for way in ways]:
                length += way.length
                if not kept or (self.minds_length and length < kept[-1].length and time - closes <= TOLERANCE):
                    kept.append(Way(max(time, opens) + stop.service, length, way.edges + edge, (*way.arrivals, time)))
            ways = kept
        return ways

    def leaving_by(self, place: int, time: float) -> float:
        """The last moment to set out on a leg so as to arrive by then."""
        if time == np.inf:
            return time
        return float(self._cross(place, np.array([time]), np.zeros(1), np.zeros(1, np.int64), -1)[0][0])

    def best_departure(self, first: float, last: float, own: VehicleType, per_length: float, per_time: float) -> float:
        """The earliest of those that break the rules least, and then cost least. See `just_before`."""
        departures = np.unique(np.clip(np.append(self._breaks(own.shift[1]), [first, last]), first, last))
        clocks, lengths, owners = departures, 0 * departures, np.arange(len(departures))
        faults = np.zeros(len(departures))
        for place, stop in enumerate(self.stops):
            clocks, lengths, owners = self._cross(place, clocks, lengths, owners, 1)
            late, is_quickest = _excess(clocks, stop.window[1]), np.append(True, owners[1:] != owners[:-1])
            faults += late[is_quickest]
            kept = is_quickest | (late == 0)
            clocks, lengths, owners = (
                np.maximum(clocks[kept], stop.window[0]) + stop.service,
                lengths[kept],
                owners[kept],
            )
        durations = clocks - departures[owners]
        faults = faults[owners] + _excess(clocks, own.shift[1])
        faults += _excess(durations, own.max_duration) + _excess(lengths, own.max_distance)
        rounding = 1e-14 * clocks.min()
        is_sound = faults <= faults.min() + rounding * (faults.min() > 0)
        costs = np.where(is_sound, per_time * durations + per_length * lengths, np.inf)
        return float(departures[owners[costs <= costs.min() + per_time * rounding].min()])

    def _breaks(self, shift_ends: float) -> Floats:
        """The departures from which a vehicle that never waits meets the end of a window, a shift or a period.
        On given edges, the duration is linear between them."""
        times, lengths, owners = np.zeros(0), np.zeros(0), np.zeros(0, np.int64)
        for place, stop in reversed(list(enumerate(self.stops))):
            changes = np.array(self.periods[1:])
            ends = np.array([*stop.window, shift_ends - stop.service, *changes, *(changes - stop.service)])
            ends = ends[(stop.window[0] <= ends) & (ends <= stop.window[1]) & (ends < np.inf)]
            owners = np.append(owners, owners.max(initial=0) + 1 + np.arange(len(ends)))
            times, lengths = np.append(times - stop.service, ends), np.append(lengths, 0 * ends)
            times, lengths, owners = self._cross(place, times, lengths, owners, -1)
        return np.append(times, self.periods[1:])

    def _cross(
        self, place: int, times: Floats, lengths: Floats, owners: Ints, sign: int
    ) -> tuple[Floats, Floats, Ints]:
        """Many vehicles over one leg, forwards or backwards. Of each owner's, those that matter, quickest first."""
        if not (roads := self.choices[place]) or not len(times):
            return times, lengths, owners
        times = np.concatenate([moved(self.periods, road.speeds, sign * road.length, times) for road in roads])
        lengths, owners = np.concatenate([lengths + road.length for road in roads]), np.tile(owners, len(roads))
        if len(roads) == 1:
            return times, lengths, owners
        order = np.lexsort((lengths, sign * times, owners))
        # Ranks, lowered from one owner to the next, let one running minimum serve them all.
        ranks = np.unique(lengths, return_inverse=True)[1] if self.minds_length else 0
        ranks = (ranks - owners * len(owners))[order]
        kept = order[np.append(True, ranks[1:] < np.minimum.accumulate(ranks)[:-1])]
        return times[kept], lengths[kept], owners[kept]


def blur(clock: float) -> float:
    """By how much rounding can move a clock, as slower periods magnify it."""
    return 3e-14 * clock


def just_before(departure: float) -> list[float]:
    """With a few earlier ones where the clock is so large that rounding can make a vehicle late."""
    if not TOLERANCE < blur(departure) < np.inf:
        return [departure]
    return [departure - steps * math.ulp(departure) for steps in (0, 1, 4, 16, 64, 256)]


def _excess(amounts: Floats, limit: float) -> Floats:
    return np.where(amounts - limit > max(TOLERANCE, blur(limit)), amounts - limit, 0.0)
