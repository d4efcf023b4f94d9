"""The route rule of `vrptw`."""

from typing import NamedTuple

import numpy as np

from routebound.heuristics.kernels.jit import implements
from routebound.heuristics.kernels.rule import Network, extend, latest_departure, network_of
from routebound.instances.problems.vrptw.instance import Vrptw
from routebound.instances.values.numbers import TOLERANCE, Floats2D


class VrptwRule(NamedTuple):
    network: Network
    steps: Floats2D  # [i, j]: the trip and the service at j

    def least_steps(self) -> Floats2D:
        return self.steps


def rule_for(instance: Vrptw) -> VrptwRule:
    earliest, latest = (times + instance.service for times in instance.windows)
    steps = instance.durations + instance.service
    if not instance.has_deadlines:
        # A clock that stands still lets more partial routes be compared.
        earliest, steps = np.zeros_like(earliest), np.zeros(steps.shape)
    network = network_of(instance, start=earliest[0], earliest=earliest, latest=latest + TOLERANCE)
    return VrptwRule(network, steps)


@implements(extend, VrptwRule)
def _extend(rule: VrptwRule, origin: int, stop: int, clock: float) -> tuple[float, float]:
    network = rule.network
    clock = max(clock + rule.steps[origin, stop], network.earliest[stop])
    return (network.floor[origin, stop] if clock <= network.latest[stop] else np.inf), clock


@implements(latest_departure, VrptwRule)
def _latest_departure(rule: VrptwRule, origin: int, stop: int, latest: float) -> float:
    return float(min(latest - rule.steps[origin, stop], rule.network.latest[origin]))
