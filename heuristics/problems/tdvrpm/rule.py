"""The route rule of `tdvrpm`: each leg takes whichever edge arrives first, unless its length matters too."""

from typing import NamedTuple

import numpy as np

from routebound.instances.problems.tdvrpm.instance import Tdvrpm
from routebound.instances.values.numbers import TOLERANCE, Floats, Floats2D, Ints
from routebound.kernels.best_spans import cheapest_spans
from routebound.kernels.jit import implements, inner
from routebound.kernels.resources import resources_for
from routebound.kernels.rule import (
    ANY_WAY,
    Network,
    best_drive,
    cost_underway,
    extend,
    extend_by,
    latest_departure,
    measure_leg,
    network_of,
    ways,
)
from routebound.kernels.spans import fare, mirrored, piece

_ROUNDING = 2.0**-52  # of a float: enough to get to the next


class TdvrpmRule(NamedTuple):
    network: Network
    period_ends: Floats
    first_edge: Ints  # the edges from i to j are the rows from first_edge[i * nodes + j] to the next entry
    trips: Floats2D  # [edge, period]: the whole trip's time at that period's speed; the last column is the least
    lengths: Floats  # by edge
    service: Floats
    vehicle_cost: float
    length_cost: float
    time_cost: float
    waits: bool  # for windows, or at the depot
    day_ends: float

    @property
    def _pairs(self) -> Ints:
        return np.repeat(np.arange(len(self.first_edge) - 1), np.diff(self.first_edge))

    def least_steps(self) -> Floats2D | None:
        if not self.waits:
            return None
        steps = np.full(self.network.least_cost.size, np.inf)
        np.minimum.at(steps, self._pairs, self.trips[:, -1])
        return np.asarray(np.nan_to_num(steps, posinf=0.0).reshape(self.network.least_cost.shape) + self.service)

    def mirrored(self) -> "TdvrpmRule":
        nodes = len(self.service)
        pairs = self._pairs % nodes * nodes + self._pairs // nodes
        order = np.argsort(pairs, kind="stable")
        return self._replace(
            network=mirrored(self.network, self.service, self.day_ends),
            period_ends=np.append(-self.period_ends[-2::-1], np.inf),
            first_edge=pairs[order].searchsorted(np.arange(nodes * nodes + 1)),
            trips=np.column_stack([self.trips[order, -2::-1], self.trips[order, -1]]),
            lengths=self.lengths[order],
            vehicle_cost=0.0,
        )


def rule_for(instance: Tdvrpm) -> TdvrpmRule:
    nodes, (edges, _), start = len(instance.nodes), instance.leg_edges, instance.hours.first_departure
    fixed, per_length, per_time = map(float, instance.rates)
    trips = edges.lengths[:, None] / edges.speeds
    trips = np.column_stack([trips, trips.min(axis=1)])
    pairs = edges.origins * nodes + edges.targets
    order = np.lexsort((trips[:, -1], pairs))
    dearest_leg = per_time * (trips.max(initial=0) + instance.service.max()) + per_length * edges.lengths.max(initial=0)
    most_ways = int(np.bincount(pairs).max(initial=1)) if instance.length_counts else 1
    has_traffic = bool(np.any(edges.speeds != edges.speeds[:, :1]))
    chooses_departure, waits = instance.departure == "free" and instance.duration_counts, instance.may_wait
    earliest, latest = _leaving_times(instance) if waits else (np.full(nodes, start, float), None)
    network = network_of(
        instance,
        start=start,
        earliest=earliest,
        latest=latest,
        resources=resources_for(instance, has_ways=most_ways > 1, has_traffic=has_traffic),
        timed=not chooses_departure,
        forbidden=4 * nodes * (dearest_leg + fixed + per_time * (earliest.max() - start)) + 1,
        clock_price=per_time,  # a vehicle that leaves earlier is back no later
        steady_from=np.inf if waits else instance.periods[-1],
        most_ways=most_ways,
        wage=per_time,
        chooses_departure=chooses_departure,
        last_departure=instance.departures[1],
        max_duration=instance.vehicle.max_duration if chooses_departure else np.inf,  # or else it is a deadline
    )
    return TdvrpmRule(
        network,
        np.array([*instance.periods[1:], np.inf], float),
        pairs[order].searchsorted(np.arange(nodes * nodes + 1)),
        np.ascontiguousarray(trips[order]),
        edges.lengths[order],
        instance.service.copy(),
        fixed,
        per_length,
        per_time,
        waits,
        instance.day_ends,
    )


def _leaving_times(instance: Tdvrpm) -> tuple[Floats, Floats]:
    """By node, the first and the last moment to leave it.

    Those whom no route can serve have no legs. Their windows must only be numbers.
    """
    hours, windows = instance.hours, instance.windows
    is_open = np.isfinite(windows.earliest) & (windows.latest > -np.inf)
    earliest, latest = (np.where(is_open, times, hours.first_departure) + instance.service for times in windows)
    earliest[0] = max(earliest[0], hours.first_return)
    return earliest, np.where(is_open, latest, latest[0]) + TOLERANCE


@inner
def _arrival(rule: TdvrpmRule, clock: float, first: int, end: int) -> float:
    """The arrival by the quickest of these edges."""
    period_ends, trips = rule.period_ends, rule.trips
    first_period = 0
    while period_ends[first_period] <= clock:
        first_period += 1
    arrival = np.inf
    for edge in range(first, end):
        if clock + trips[edge, len(period_ends)] >= arrival:
            break  # the edges are sorted by their least time
        period, now, share_left = first_period, clock, 1.0
        while now + share_left * trips[edge, period] > period_ends[period]:
            share_left -= (period_ends[period] - now) / trips[edge, period]
            now = period_ends[period]
            period += 1
        arrival = min(arrival, now + share_left * trips[edge, period])
    return arrival


@inner
def _drive(rule: TdvrpmRule, origin: int, stop: int, clock: float, first: int, end: int) -> tuple[float, float]:
    """`extend` by the quickest of these edges, at the length of the shortest."""
    network = rule.network
    if network.least_cost[origin, stop] >= network.forbidden:
        clock = max(clock, network.earliest[stop])
        if rule.waits and clock > network.latest[stop]:
            return np.inf, clock
        return network.forbidden, clock
    leaves = _arrival(rule, clock, first, end) + rule.service[stop]
    if rule.waits:
        leaves = max(leaves, network.earliest[stop])
        if leaves > network.latest[stop]:
            return np.inf, leaves
        if not network.timed:
            return network.least_cost[origin, stop], leaves
    if leaves > network.latest[0]:
        return np.inf, leaves
    cost = rule.time_cost * (leaves - clock)
    if origin == 0:
        cost += rule.vehicle_cost
    if rule.length_cost:
        cost += rule.length_cost * _shortest(rule, first, end)
    return cost, leaves


@inner
def _shortest(rule: TdvrpmRule, first: int, end: int) -> float:
    shortest = np.inf
    for edge in range(first, end):
        shortest = min(shortest, rule.lengths[edge])
    return shortest


@inner
def _edges(rule: TdvrpmRule, origin: int, stop: int, way: int) -> tuple[int, int]:
    """The edges that a way stands for, as a range."""
    pair = origin * len(rule.service) + stop
    if way == ANY_WAY or rule.network.most_ways == 1:
        return rule.first_edge[pair], rule.first_edge[pair + 1]
    return rule.first_edge[pair] + way, rule.first_edge[pair] + way + 1


@implements(extend, TdvrpmRule)
def _extend(rule: TdvrpmRule, origin: int, stop: int, clock: float) -> tuple[float, float]:
    pair = origin * len(rule.service) + stop
    return _drive(rule, origin, stop, clock, rule.first_edge[pair], rule.first_edge[pair + 1])


@implements(ways, TdvrpmRule)
def _ways(rule: TdvrpmRule, origin: int, stop: int) -> int:
    pair = origin * len(rule.service) + stop
    return rule.first_edge[pair + 1] - rule.first_edge[pair] if rule.network.most_ways > 1 else 1


@implements(extend_by, TdvrpmRule)
def _extend_by(rule: TdvrpmRule, origin: int, stop: int, clock: float, way: int) -> tuple[float, float]:
    first, end = _edges(rule, origin, stop, way)
    return _drive(rule, origin, stop, clock, first, end)


@implements(measure_leg, TdvrpmRule)
def _measure_leg(rule: TdvrpmRule, origin: int, stop: int, clock: float, way: int) -> tuple[float, float]:
    if rule.network.least_cost[origin, stop] >= rule.network.forbidden:
        return 0.0, 0.0
    first, end = _edges(rule, origin, stop, way)
    return _shortest(rule, first, end), _arrival(rule, clock, first, end) - clock


@implements(best_drive, TdvrpmRule)
def _best_drive(rule: TdvrpmRule, customers: Ints, scratch: Floats2D) -> float:
    return cheapest_spans(rule, customers, scratch)


@implements(cost_underway, TdvrpmRule)
def _cost_underway(rule: TdvrpmRule, origin: int, stop: int, clock: float) -> float:
    duration = piece(rule, origin, stop, clock, ANY_WAY)[0] - clock
    return fare(rule, origin, stop, ANY_WAY)[0] + rule.time_cost * duration


@implements(fare, TdvrpmRule)
def _fare(rule: TdvrpmRule, origin: int, stop: int, way: int) -> tuple[float, float]:
    first, end = _edges(rule, origin, stop, way)
    length = _shortest(rule, first, end)
    cost = rule.vehicle_cost if origin == 0 else 0.0
    if rule.length_cost:
        cost += rule.length_cost * length
    return cost, length


@inner
def _trip(rule: TdvrpmRule, edge: int, clock: float) -> tuple[float, float, float]:
    """The arrival, its slope in the departure, and the departure at which that changes."""
    ends, trips, period = rule.period_ends, rule.trips[edge], 0
    while ends[period] <= clock:
        period += 1
    first, now, share_left = period, clock, 1.0
    while now + share_left * trips[period] >= ends[period]:
        share_left -= (ends[period] - now) / trips[period]
        now = ends[period]
        period += 1
    arrival = now + share_left * trips[period]
    slope = trips[period] / trips[first] if period > first else 1.0
    return arrival, slope, min(ends[first], clock + (ends[period] - arrival) / slope)


@implements(piece, TdvrpmRule)
def _piece(rule: TdvrpmRule, origin: int, stop: int, clock: float, way: int) -> tuple[float, float, float]:
    first, end = _edges(rule, origin, stop, way)
    # A look a hair later finds the piece that begins at a break, and not the one that rounding has left before it.
    # It stays far below the tolerance, so a large clock has none.
    probe = clock + min(1e-13 * (abs(clock) + rule.trips[first, -1]), TOLERANCE / 1000) + 1e-300
    best, (arrival, slope, until) = first, _trip(rule, first, probe)
    for edge in range(first + 1, end):
        if probe + rule.trips[edge, -1] >= arrival:
            break
        other = _trip(rule, edge, probe)
        if other[0] < arrival:
            best, (arrival, slope, until) = edge, other
    for edge in range(first, end):
        if edge != best:  # it stays behind until their lines cross, or while the best is in before it now is
            later, own_slope, own_until = _trip(rule, edge, probe)
            until = min(until, max(own_until, probe + (later - arrival) / slope))
            if own_slope < slope:  # lines that differ only by rounding would cross at every step
                lead = max(0.0, later - arrival) + _ROUNDING * max(abs(probe), abs(arrival))
                until = min(until, probe + lead / (slope - own_slope))
    until = max(until, probe + _ROUNDING * abs(probe))
    return arrival - slope * (probe - clock) + rule.service[stop], slope, until


@implements(latest_departure, TdvrpmRule)
def _latest_departure(rule: TdvrpmRule, origin: int, stop: int, latest: float) -> float:
    network, ends = rule.network, rule.period_ends
    if not rule.waits:
        return np.inf
    if latest == np.inf or network.least_cost[origin, stop] >= network.forbidden:
        return min(latest, network.latest[origin])
    first, end = _edges(rule, origin, stop, ANY_WAY)
    arrival, departure = latest - rule.service[stop], -np.inf
    last_period = 0
    while ends[last_period] < arrival:
        last_period += 1
    for edge in range(first, end):
        period, now, share_left = last_period, arrival, 1.0
        while period and now - share_left * rule.trips[edge, period] < ends[period - 1]:
            share_left -= (now - ends[period - 1]) / rule.trips[edge, period]
            period -= 1
            now = ends[period]
        departure = max(departure, now - share_left * rule.trips[edge, period])
    return min(departure, network.latest[origin])
