"""The route rule of `tdvrpm`: each leg takes whichever edge arrives first, unless its length matters too."""

from typing import NamedTuple

import numpy as np

from routebound.heuristics.kernels.jit import implements, inner
from routebound.heuristics.kernels.limits import least_length, limits_of
from routebound.heuristics.kernels.rule import Network, extend, extend_by, latest_departure, network_of, ways
from routebound.instances.problems.tdvrpm.instance import Tdvrpm
from routebound.instances.values.numbers import Floats, Floats2D, Ints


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


def rule_for(instance: Tdvrpm) -> TdvrpmRule:
    nodes, (edges, _), start = len(instance.nodes), instance.leg_edges, instance.hours.first_departure
    fixed, per_length, per_time = map(float, instance.rates)
    trips = edges.lengths[:, None] / edges.speeds
    trips = np.column_stack([trips, trips.min(axis=1)])
    pairs = edges.origins * nodes + edges.targets
    order = np.lexsort((trips[:, -1], pairs))
    dearest_leg = per_time * (trips.max(initial=0) + instance.service.max()) + per_length * edges.lengths.max(initial=0)
    network = network_of(
        instance,
        start=start,
        earliest=np.full(nodes, start, float),
        limits=limits_of(instance, ways=int(np.bincount(pairs).max(initial=1)) if instance.minds_length else 1),
        timed=True,
        forbidden=4 * nodes * (dearest_leg + fixed) + 1,
        clock_price=per_time,  # a vehicle that leaves earlier is back no later
        steady_from=instance.periods[-1],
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
    )


@inner
def _drive(rule: TdvrpmRule, origin: int, stop: int, clock: float, first: int, end: int) -> tuple[float, float]:
    """By the quickest of these edges, at the length of the shortest."""
    if rule.network.floor[origin, stop] >= rule.network.forbidden:
        return rule.network.forbidden, clock
    ends, trips = rule.period_ends, rule.trips
    first_period = 0
    while ends[first_period] <= clock:
        first_period += 1
    arrival = np.inf
    for edge in range(first, end):
        if clock + trips[edge, len(ends)] >= arrival:
            break  # the edges are sorted by their least time
        period, now, share_left = first_period, clock, 1.0
        while now + share_left * trips[edge, period] > ends[period]:
            share_left -= (ends[period] - now) / trips[edge, period]
            now = ends[period]
            period += 1
        arrival = min(arrival, now + share_left * trips[edge, period])
    leaves = arrival + rule.service[stop]
    cost = rule.time_cost * (leaves - clock) + (rule.vehicle_cost if origin == 0 else 0.0)
    if rule.length_cost:
        shortest = np.inf
        for edge in range(first, end):
            shortest = min(shortest, rule.lengths[edge])
        cost += rule.length_cost * shortest
    return cost if leaves <= rule.network.latest[0] else np.inf, leaves


@implements(extend, TdvrpmRule)
def _extend(rule: TdvrpmRule, origin: int, stop: int, clock: float) -> tuple[float, float]:
    pair = origin * len(rule.service) + stop
    return _drive(rule, origin, stop, clock, rule.first_edge[pair], rule.first_edge[pair + 1])


@implements(ways, TdvrpmRule)
def _ways(rule: TdvrpmRule, origin: int, stop: int) -> int:
    pair = origin * len(rule.service) + stop
    return rule.first_edge[pair + 1] - rule.first_edge[pair] if rule.network.limits.ways > 1 else 1


@implements(extend_by, TdvrpmRule)
def _extend_by(rule: TdvrpmRule, origin: int, stop: int, clock: float, way: int) -> tuple[float, float, float]:
    pair, has_ways = origin * len(rule.service) + stop, rule.network.limits.ways > 1
    edge = rule.first_edge[pair] + way
    cost, clock = _drive(rule, origin, stop, clock, edge, edge + 1 if has_ways else rule.first_edge[pair + 1])
    return cost, clock, rule.lengths[edge] if has_ways else least_length(rule.network.limits, origin, stop)


@implements(latest_departure, TdvrpmRule)
def _latest_departure(rule: TdvrpmRule, origin: int, stop: int, latest: float) -> float:
    return np.inf
