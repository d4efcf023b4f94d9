"""For the checker: the best edges and the best departure for one order of stops."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from routebound.instances.core.fleet import VehicleType
from routebound.instances.core.nodes import Node
from routebound.instances.core.speeds import arrival, moved
from routebound.instances.values.numbers import TOLERANCE, Flags, Floats, Ints


class Road(NamedTuple):
    edge: int
    length: float
    speeds: list[float]


class Allowance(NamedTuple):
    """A limit on a route's edges: per_distance x their length + per_driving_time x their travel time <= most."""

    per_distance: float
    per_driving_time: float
    most: float


class Way(NamedTuple):
    """One choice of edges for the first legs of a route."""

    clock: float  # on leaving the last stop
    length: float
    waited: float
    unstated_clock: float  # the same two, had the vehicle not idled until the starts that the plan states
    unstated_waited: float
    edges: tuple[int, ...]
    arrivals: tuple[float, ...]


class _Vehicles(NamedTuple):
    """Many vehicles on one route, an array a field. Those of one origin set out together, and differ in their edges."""

    times: Floats
    lengths: Floats
    waits: Floats
    origins: Ints

    def select(self, which: Ints | Flags) -> "_Vehicles":
        return _Vehicles(self.times[which], self.lengths[which], self.waits[which], self.origins[which])


def _setting_out(times: Floats, first_origin: int = 0) -> _Vehicles:
    return _Vehicles(times, np.zeros(len(times)), np.zeros(len(times)), first_origin + np.arange(len(times)))


class Trip(NamedTuple):
    """The choices of edges along a route, of which only those that no other dominates are followed.

    Leaving later never means arriving sooner. So unless the length matters, the quickest way dominates all others: it
    also waits the most at each stop, and so drives the least. If the length matters, a way is dominated by one that is
    no later and no longer. If the driving time matters as well, that one must also have waited no less. Having driven
    less would not do, since the earlier vehicle may still have the worse traffic ahead of it.
    """

    periods: Sequence[float]
    choices: list[list[Road]]  # by leg. One with none takes no time
    stops: list[Node]  # where each leg ends
    length_counts: bool
    allowances: Sequence[Allowance] = ()
    opens_unstated: Sequence[float] | None = None  # by leg, where `stops` open at the starts that a plan states

    @property
    def driving_counts(self) -> bool:
        return any(allowance.per_driving_time for allowance in self.allowances)

    def ways(self, departure: float) -> list[Way]:
        """The ways that no other dominates, the quickest first. One that is late is kept only if all are."""
        ways = [Way(departure, 0.0, 0.0, departure, 0.0, (), ())]
        for place, roads in enumerate(self.choices):
            extended = [self._extended(way, place, road) for way in ways for road in roads]
            extended = extended or [self._extended(way, place, None) for way in ways]
            extended.sort(key=lambda way: (way.arrivals[-1], way.edges[-1:], way.length))
            closes = self.stops[place].window[1]
            ways = self._undominated(
                [extended[0], *(way for way in extended[1:] if way.arrivals[-1] - closes <= TOLERANCE)]
            )
        return ways

    def _extended(self, way: Way, place: int, road: Road | None) -> Way:
        stop = self.stops[place]
        reached = arrival(self.periods, road.speeds, road.length, way.clock) if road else way.clock
        start = max(reached, stop.window[0])
        clock, waited = start + stop.service, way.waited + (start - reached)
        unstated = clock, waited
        if self.opens_unstated and road:
            sooner = arrival(self.periods, road.speeds, road.length, way.unstated_clock)
            start = max(sooner, self.opens_unstated[place])
            unstated = start + stop.service, way.unstated_waited + (start - sooner)
        length, edges = (way.length + road.length, (*way.edges, road.edge)) if road else (way.length, way.edges)
        return Way(clock, length, waited, *unstated, edges, (*way.arrivals, reached))

    def _undominated(self, ways: list[Way]) -> list[Way]:
        """`ways` come in the order of their arrivals."""
        if not self.length_counts and not self.opens_unstated:
            return ways[:1]
        kept = ways[:1]
        driving_counts = self.driving_counts
        for way in ways[1:]:
            if driving_counts:
                is_dominated = any(self._dominates(other, way) for other in reversed(kept))
            else:
                is_dominated = kept[-1].length <= way.length
            if not is_dominated:
                kept.append(way)
        return kept

    def _dominates(self, earlier: Way, later: Way) -> bool:
        return (
            (earlier.length <= later.length or not self.length_counts)
            and earlier.waited >= later.waited
            and earlier.unstated_clock <= later.unstated_clock
            and earlier.unstated_waited >= later.unstated_waited
        )

    def leaving_by(self, place: int, time: float) -> float:
        """The last moment to set out on a leg so as to arrive by then."""
        if time == np.inf:
            return time
        return float(self._cross(place, _setting_out(np.array([time])), -1).times[0])

    def best_departure(
        self, first: float, last: float, vehicle: VehicleType, per_length: float, per_time: float
    ) -> float:
        """The earliest of the departures that break the rules least, and then cost least. See `just_before`."""
        departures = np.unique(np.clip(np.append(self._breaks(vehicle.shift[1]), [first, last]), first, last))
        vehicles, lateness = _setting_out(departures), np.zeros(len(departures))
        for place, stop in enumerate(self.stops):
            vehicles = self._cross(place, vehicles, 1)
            late = _excess(vehicles.times, stop.window[1])
            is_quickest = np.append(True, vehicles.origins[1:] != vehicles.origins[:-1])
            lateness += late[is_quickest]
            vehicles = vehicles.select(is_quickest | (late == 0))
            starts = np.maximum(vehicles.times, stop.window[0])
            vehicles = vehicles._replace(times=starts + stop.service, waits=vehicles.waits + (starts - vehicles.times))
        clocks, lengths, waits, origins = vehicles
        durations = clocks - departures[origins]
        driving = durations - waits - math.fsum(stop.service for stop in self.stops)
        faults = lateness[origins] + _excess(clocks, vehicle.shift[1]) + _excess(durations, vehicle.max_duration)
        rounding = 1e-14 * clocks.min()
        for per_distance, per_driving_time, most in self.allowances:
            excess = _excess(per_distance * lengths + per_driving_time * driving, most)
            faults += excess
            if excess.all():  # then the faults are compared, and they hold the rounding of this product
                rounding += 1e-14 * per_driving_time * clocks.min()
        is_sound = faults <= faults.min() + (rounding if faults.min() > 0 else 0.0)
        costs = np.where(is_sound, per_time * durations + per_length * lengths, np.inf)
        return float(departures[origins[costs <= costs.min() + per_time * rounding].min()])

    def _breaks(self, shift_ends: float) -> Floats:
        """The departures from which a vehicle that never waits meets the end of a window, a shift or a period.
        On given edges, the duration is linear between them."""
        vehicles = _setting_out(np.zeros(0))
        for place, stop in reversed(list(enumerate(self.stops))):
            changes = np.array(self.periods[1:])
            ends = np.array([*stop.window, shift_ends - stop.service, *changes, *(changes - stop.service)])
            ends = ends[(stop.window[0] <= ends) & (ends <= stop.window[1]) & (ends < np.inf)]
            joining = _setting_out(ends, int(vehicles.origins.max(initial=0)) + 1)
            vehicles = vehicles._replace(times=vehicles.times - stop.service)
            vehicles = self._cross(place, _Vehicles._make(map(np.append, vehicles, joining)), -1)
        return np.append(vehicles.times, self.periods[1:])

    def _cross(self, place: int, vehicles: _Vehicles, sign: int) -> _Vehicles:
        """Many vehicles over one leg, forwards or backwards. Of each origin's, the undominated, quickest first."""
        roads = self.choices[place]
        if not roads or not len(vehicles.times):
            return vehicles
        crossed = _Vehicles(
            np.concatenate([moved(self.periods, road.speeds, sign * road.length, vehicles.times) for road in roads]),
            np.concatenate([vehicles.lengths + road.length for road in roads]),
            np.tile(vehicles.waits, len(roads)),
            np.tile(vehicles.origins, len(roads)),
        )
        if len(roads) == 1:
            return crossed
        crossed = crossed.select(np.lexsort((crossed.lengths, sign * crossed.times, crossed.origins)))
        if self.length_counts and self.driving_counts and crossed.waits.any():
            return crossed.select(~_dominated(crossed))
        # Ranks, lowered from one origin to the next, let one running minimum serve them all.
        ranks = np.unique(crossed.lengths, return_inverse=True)[1] if self.length_counts else 0
        ranks = ranks - crossed.origins * len(crossed.origins)
        return crossed.select(np.append(True, ranks[1:] < np.minimum.accumulate(ranks)[:-1]))


def _dominated(vehicles: _Vehicles) -> Flags:
    """Whether an earlier vehicle of the same origin is no longer and has waited no less. They come sorted."""
    _, lengths, waits, origins = vehicles
    is_dominated = np.zeros(len(origins), bool)
    for gap in range(1, int(np.bincount(origins).max())):
        is_no_worse = (lengths[:-gap] <= lengths[gap:]) & (waits[:-gap] >= waits[gap:])
        is_dominated[gap:] |= is_no_worse & (origins[:-gap] == origins[gap:])
    return is_dominated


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
