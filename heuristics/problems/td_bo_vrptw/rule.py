"""The route rule of `td-bo-vrptw`, for one weighting of its objectives."""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from routebound.instances.problems.td_bo_vrptw.instance import TdBoVrptw
from routebound.instances.values.matrices import blocks
from routebound.instances.values.numbers import Floats2D, Floats3D, times
from routebound.kernels.jit import implements
from routebound.kernels.rule import Network, extend, latest_departure, network_of

_MOST_MAGNIFIED = 100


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
    timed = time > 0 or wage > 0 or hours.last_return < np.inf
    network = network_of(
        instance,
        start=hours.first_departure,
        earliest=opens + instance.service if timed else np.zeros_like(opens),
        timed=timed,
        clock_price=wage + (time * instance.cost_per_wait * magnified if time * instance.cost_per_wait else 0.0),
        priced_until=max(opens.max(), instance.periods[-1] if wage else 0.0),
    )
    legs, costs = np.empty((*network.least_cost.shape, 2)), instance.transport_costs()
    for rows in blocks(*costs.shape):
        legs[rows, :, 0] = instance.leg_lengths[rows]
        legs[rows, :, 1] = np.where(np.isfinite(network.least_cost[rows]), times(transport, costs[rows]), np.inf)
    return SoftWindowsRule(
        network,
        legs,
        np.column_stack([opens, closes, instance.service]),
        np.column_stack([[*instance.periods[1:], np.inf], speeds, 1 / speeds]),
        float(time * instance.cost_per_wait),
        float(time * instance.cost_per_delay),
        float(wage),
    )


@implements(extend, SoftWindowsRule)
def _extend(rule: SoftWindowsRule, origin: int, stop: int, clock: float) -> tuple[float, float]:
    left, cost, periods = rule.legs[origin, stop, 0], rule.legs[origin, stop, 1], rule.periods
    if not rule.network.timed or cost == np.inf:
        return min(cost, rule.network.forbidden), clock
    period, begun = 0, clock
    while periods[period, 0] <= clock:
        period += 1
    while clock + left * periods[period, 2] > periods[period, 0]:
        left -= (periods[period, 0] - clock) * periods[period, 1]
        clock = periods[period, 0]
        period += 1
    clock += left * periods[period, 2]
    opens, closes = rule.stops[stop, 0], rule.stops[stop, 1]
    cost += rule.wait_price * max(0.0, opens - clock) + rule.delay_price * max(0.0, clock - closes)
    clock = max(clock, opens) + rule.stops[stop, 2]
    return cost + rule.wage * (clock - begun) if clock <= rule.network.latest[0] else np.inf, clock


@implements(latest_departure, SoftWindowsRule)
def _latest_departure(rule: SoftWindowsRule, origin: int, stop: int, latest: float) -> float:
    return np.inf
