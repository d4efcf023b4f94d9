"""The route rule of `2l-tdvrp`. It prices driving time alone: the heaviest load is stepped as a capacity."""

from typing import NamedTuple

import numpy as np

from routebound.instances.problems.tdvrp_2l.instance import Tdvrp2l
from routebound.instances.values.numbers import Floats, Floats2D, Ints2D
from routebound.kernels.jit import implements
from routebound.kernels.rule import Network, extend, latest_departure, network_of


class TrafficRule(NamedTuple):
    network: Network
    scales: Floats2D  # [i, j]: what its curve is multiplied by
    curves: Ints2D  # [i, j]: the first row of its curve in `pieces`
    pieces: Floats2D  # [piece, (end, start, value at the start, slope)]
    service: Floats
    time_cost: float


def rule_for(instance: Tdvrp2l) -> TrafficRule:
    nodes, varies = len(instance.nodes), not instance.is_static and instance.weights[0] > 0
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
        timed=varies or instance.hours.last_return < np.inf,
        clock_price=instance.weights[0] * varies,  # a vehicle that leaves earlier is back no later
        steady_from=max(piece[1] for piece in pieces) * varies,
    )
    return TrafficRule(network, scales, curves, np.array(pieces), instance.service.copy(), float(instance.weights[0]))


@implements(extend, TrafficRule)
def _extend(rule: TrafficRule, origin: int, stop: int, clock: float) -> tuple[float, float]:
    least = rule.network.least_cost[origin, stop]
    if not rule.network.timed or least >= rule.network.forbidden:
        return least, clock
    piece, pieces = rule.curves[origin, stop], rule.pieces
    while pieces[piece, 0] <= clock:
        piece += 1
    trip = rule.scales[origin, stop] * (pieces[piece, 2] + pieces[piece, 3] * (clock - pieces[piece, 1]))
    clock += trip + rule.service[stop]
    return rule.time_cost * trip if clock <= rule.network.latest[0] else np.inf, clock


@implements(latest_departure, TrafficRule)
def _latest_departure(rule: TrafficRule, origin: int, stop: int, latest: float) -> float:
    return np.inf
