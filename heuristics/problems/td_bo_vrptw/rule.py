"""The route rule of `td-bo-vrptw`, for one weighting of its objectives."""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from routebound.instances.problems.td_bo_vrptw.instance import TdBoVrptw
from routebound.instances.values.matrices import blocks
from routebound.instances.values.numbers import Floats2D, Floats3D, times
from routebound.kernels.jit import implements, inner
from routebound.kernels.resources import resources_for
from routebound.kernels.rule import Network, extend, latest_departure, measure_leg, network_of

_MOST_MAGNIFIED = 100
_LENGTH, _TRANSPORT_COST = range(2)  # the columns of `legs`
_OPENS, _CLOSES, _SERVICE = range(3)  # of `stops`
_END, _SPEED, _PACE = range(3)  # of `periods`


class SoftWindowsRule(NamedTuple):
    network: Network
    legs: Floats3D  # [i, j, (distance, weighted transport cost)]
    stops: Floats2D  # [j, (opens, closes, service)]
    periods: Floats2D  # [period, (end, speed, 1 / speed)]
    wait_price: float
    delay_price: float
    wage: float

    def optimistic(self) -> "SoftWindowsRule":
        """With waiting free, an earlier clock costs only its wage."""
        return self._replace(network=self.network._replace(clock_price=self.wage), wait_price=0.0)


def rule_for(instance: TdBoVrptw) -> SoftWindowsRule:
    transport, time = instance.weights
    (opens, closes), speeds = instance.windows, np.array(instance.speeds)
    # A head start shrinks or grows by the ratio of the speeds at a trip's two ends, and all of it may be spent waiting.
    steps = zip(instance.periods[1:], pairwise(instance.speeds), strict=True)
    magnified = math.prod(max(1.0, before / after) for start, (before, after) in steps if start <= opens.max())
    # Past this, subtracting the credit would round the costs themselves away.
    magnified = magnified if magnified <= _MOST_MAGNIFIED else math.inf
    wage, hours = transport * instance.rates[2], instance.hours
    resources = resources_for(instance, has_traffic=len(set(instance.speeds)) > 1)
    timed = time > 0 or wage > 0 or hours.last_return < np.inf or resources.under_traffic
    wait_price = time * instance.cost_per_wait
    network = network_of(
        instance,
        start=hours.first_departure,
        earliest=opens + instance.service if timed else np.zeros_like(opens),
        resources=resources,
        timed=timed,
        clock_price=wage + (wait_price * magnified if wait_price else 0.0),
        priced_until=max(opens.max(), instance.periods[-1] if wage else 0.0),
    )
    legs, costs = np.empty((*network.least_cost.shape, 2)), instance.transport_costs()
    for rows in blocks(*costs.shape):
        legs[rows, :, _LENGTH] = instance.leg_lengths[rows]
        legs[rows, :, _TRANSPORT_COST] = np.where(
            np.isfinite(network.least_cost[rows]), times(transport, costs[rows]), np.inf
        )
    return SoftWindowsRule(
        network,
        legs,
        np.column_stack([opens, closes, instance.service]),
        np.column_stack([[*instance.periods[1:], np.inf], speeds, 1 / speeds]),
        float(wait_price),
        float(time * instance.cost_per_delay),
        float(wage),
    )


@inner
def _arrival(rule: SoftWindowsRule, length: float, clock: float) -> float:
    periods, period = rule.periods, 0
    while periods[period, _END] <= clock:
        period += 1
    while clock + length * periods[period, _PACE] > periods[period, _END]:
        length -= (periods[period, _END] - clock) * periods[period, _SPEED]
        clock = periods[period, _END]
        period += 1
    return float(clock + length * periods[period, _PACE])


@implements(extend, SoftWindowsRule)
def _extend(rule: SoftWindowsRule, origin: int, stop: int, clock: float) -> tuple[float, float]:
    cost = rule.legs[origin, stop, _TRANSPORT_COST]
    if not rule.network.timed or cost == np.inf:
        return min(cost, rule.network.forbidden), clock
    arrival = _arrival(rule, rule.legs[origin, stop, _LENGTH], clock)
    opens, closes = rule.stops[stop, _OPENS], rule.stops[stop, _CLOSES]
    cost += rule.wait_price * max(0.0, opens - arrival) + rule.delay_price * max(0.0, arrival - closes)
    leaves = max(arrival, opens) + rule.stops[stop, _SERVICE]
    if leaves > rule.network.latest[0]:
        return np.inf, leaves
    return cost + rule.wage * (leaves - clock), leaves


@implements(measure_leg, SoftWindowsRule)
def _measure_leg(rule: SoftWindowsRule, origin: int, stop: int, clock: float, way: int) -> tuple[float, float]:
    if rule.legs[origin, stop, _TRANSPORT_COST] == np.inf:
        return 0.0, 0.0
    length = rule.legs[origin, stop, _LENGTH]
    return length, _arrival(rule, length, clock) - clock


@implements(latest_departure, SoftWindowsRule)
def _latest_departure(rule: SoftWindowsRule, origin: int, stop: int, latest: float) -> float:
    return np.inf
