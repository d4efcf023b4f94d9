"""The route rule of `tdvrpm`: each leg takes whichever edge arrives first."""

from typing import NamedTuple

import numpy as np

from routebound.heuristics.kernels.jit import implements
from routebound.heuristics.kernels.rule import Network, extend, latest_departure, network_of
from routebound.instances.problems.tdvrpm.instance import Tdvrpm
from routebound.instances.values.numbers import Floats, Floats2D, Ints


class TdvrpmRule(NamedTuple):
    network: Network
    period_ends: Floats
    first_edge: Ints  # the edges from i to j are the rows from first_edge[i * nodes + j] to the next entry
    trips: Floats2D  # [edge, period]: the whole trip's time at that period's speed; the last column is the least
    service: Floats
    time_cost: float
    vehicle_cost: float


def rule_for(instance: Tdvrpm) -> TdvrpmRule:
    nodes, edges = len(instance.nodes), instance.edges
    trips = instance.lengths[:, None] / edges.speeds
    trips = np.column_stack([trips, trips.min(axis=1)])
    pairs = edges.origins * nodes + edges.targets
    order = np.lexsort((trips[:, -1], pairs))
    dearest_leg = instance.time_cost * (trips.max(initial=0) + instance.service.max()) + instance.vehicle_cost
    network = network_of(
        instance,
        start=instance.start_time,
        earliest=np.full(nodes, instance.start_time, float),
        latest=np.full(nodes, np.inf),
        timed=True,
        forbidden=4 * nodes * dearest_leg + 1,
        clock_price=instance.time_cost,  # a vehicle that leaves earlier is back no later
        steady_from=instance.periods[-1],
    )
    return TdvrpmRule(
        network,
        np.array([*instance.periods[1:], np.inf], float),
        pairs[order].searchsorted(np.arange(nodes * nodes + 1)),
        np.ascontiguousarray(trips[order]),
        instance.service.copy(),
        float(instance.time_cost),
        float(instance.vehicle_cost),
    )


@implements(extend, TdvrpmRule)
def _extend(rule: TdvrpmRule, origin: int, stop: int, clock: float) -> tuple[float, float]:
    if rule.network.floor[origin, stop] >= rule.network.forbidden:
        return rule.network.forbidden, clock
    ends, trips = rule.period_ends, rule.trips
    first_period = 0
    while ends[first_period] <= clock:
        first_period += 1
    pair = origin * len(rule.service) + stop
    arrival = np.inf
    for edge in range(rule.first_edge[pair], rule.first_edge[pair + 1]):
        if clock + trips[edge, len(ends)] >= arrival:
            break  # the edges are sorted by their least time
        period, now, share_left = first_period, clock, 1.0
        while now + share_left * trips[edge, period] > ends[period]:
            share_left -= (ends[period] - now) / trips[edge, period]
            now = ends[period]
            period += 1
        arrival = min(arrival, now + share_left * trips[edge, period])
    leaves = arrival + rule.service[stop]
    return rule.time_cost * (leaves - clock) + (rule.vehicle_cost if origin == 0 else 0.0), leaves


@implements(latest_departure, TdvrpmRule)
def _latest_departure(rule: TdvrpmRule, origin: int, stop: int, latest: float) -> float:
    return np.inf
