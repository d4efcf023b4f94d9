"""The route rule of `2l-tdvrp`. It prices driving time alone: the heaviest load is stepped as a capacity."""

from typing import NamedTuple

import numpy as np

from routebound.instances.problems.tdvrp_2l.instance import Tdvrp2l
from routebound.instances.values.numbers import Floats, Floats2D, Ints2D
from routebound.kernels.jit import implements, inner
from routebound.kernels.resources import resources_for
from routebound.kernels.rule import Network, extend, latest_departure, measure_leg, network_of

_END, _START, _VALUE, _SLOPE = range(4)  # the columns of `pieces`


class TrafficRule(NamedTuple):
    network: Network
    scales: Floats2D  # [i, j]: what its curve is multiplied by
    curves: Ints2D  # [i, j]: the first row of its curve in `pieces`
    pieces: Floats2D  # [piece, (end, start, value at the start, slope)]
    service: Floats
    time_cost: float


def rule_for(instance: Tdvrp2l) -> TrafficRule:
    nodes = len(instance.nodes)
    resources = resources_for(instance, has_traffic=not instance.is_static)
    cost_varies = not instance.is_static and instance.weights[0] > 0
    clock_matters = cost_varies or resources.under_traffic
    scales, curves = instance.distances.copy(), np.zeros((nodes, nodes), np.int64)
    pieces: list[tuple[float, ...]] = []
    for arc, (times, values) in [(None, instance.traffic), *instance.arcs.items()]:
        if arc:
            scales[arc], curves[arc] = 1.0, len(pieces)
        slopes = [0.0, *(np.diff(values) / np.diff(times)), 0.0]
        pieces += zip((*times, np.inf), (0.0, *times), (values[0], *values), slopes, strict=True)
    if instance.vehicle.end is None:
        scales[:, 0] = 0.0
    network = network_of(
        instance,
        start=0.0,
        earliest=np.zeros(nodes),
        resources=resources,
        timed=clock_matters or instance.hours.last_return < np.inf,
        clock_price=instance.weights[0] if cost_varies else 0.0,  # a vehicle that leaves earlier is back no later
        steady_from=max(piece[_START] for piece in pieces) if clock_matters else 0.0,
    )
    return TrafficRule(network, scales, curves, np.array(pieces), instance.service.copy(), float(instance.weights[0]))


@inner
def _driving_time(rule: TrafficRule, origin: int, stop: int, clock: float) -> float:
    piece, pieces = rule.curves[origin, stop], rule.pieces
    while pieces[piece, _END] <= clock:
        piece += 1
    value = pieces[piece, _VALUE] + pieces[piece, _SLOPE] * (clock - pieces[piece, _START])
    return float(rule.scales[origin, stop] * value)


@implements(extend, TrafficRule)
def _extend(rule: TrafficRule, origin: int, stop: int, clock: float) -> tuple[float, float]:
    least = rule.network.least_cost[origin, stop]
    if not rule.network.timed or least >= rule.network.forbidden:
        return least, clock
    trip = _driving_time(rule, origin, stop, clock)
    clock += trip + rule.service[stop]
    if clock > rule.network.latest[0]:
        return np.inf, clock
    return rule.time_cost * trip, clock


@implements(measure_leg, TrafficRule)
def _measure_leg(rule: TrafficRule, origin: int, stop: int, clock: float, way: int) -> tuple[float, float]:
    """It has one way to drive a leg, so the length is not asked for."""
    if rule.network.least_cost[origin, stop] >= rule.network.forbidden:
        return 0.0, 0.0
    return 0.0, _driving_time(rule, origin, stop, clock)


@implements(latest_departure, TrafficRule)
def _latest_departure(rule: TrafficRule, origin: int, stop: int, latest: float) -> float:
    return np.inf
