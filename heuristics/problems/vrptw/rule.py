"""The route rule of `vrptw`. Trips, release times, shipments and a choice of ends have their own, in trip_rule.py."""

from typing import NamedTuple

import numpy as np

# This import gives the search its bodies for `TripRule`.
from routebound.heuristics.problems.vrptw import trip_search  # noqa: F401
from routebound.heuristics.problems.vrptw.network import clock_of
from routebound.heuristics.problems.vrptw.trip_rule import TripRule
from routebound.instances.problems.vrptw.instance import Vrptw
from routebound.instances.values.numbers import Floats2D
from routebound.kernels.jit import implements
from routebound.kernels.resources import resources_for, with_duration
from routebound.kernels.rule import Network, extend, latest_departure, network_of


class VrptwRule(NamedTuple):
    network: Network
    steps: Floats2D  # [i, j]: the drive and the service at j

    def least_steps(self) -> Floats2D:
        return self.steps


def rule_for(instance: Vrptw) -> VrptwRule | TripRule:
    return TripRule.of(instance) if instance.needs_trip_rule else single_trip_rule(instance)


def single_trip_rule(instance: Vrptw) -> VrptwRule:
    start, earliest, latest, steps, leaves_late = clock_of(instance, may_stand_still=True)
    resources = resources_for(instance)
    if leaves_late:
        resources = with_duration(resources, instance, steps, wage=instance.rates[2])
    network = network_of(
        instance, start=start, earliest=earliest, latest=latest, resources=resources, wage=resources.wage
    )
    return VrptwRule(network, steps)


@implements(extend, VrptwRule)
def _extend(rule: VrptwRule, origin: int, stop: int, clock: float) -> tuple[float, float]:
    network = rule.network
    clock = max(clock + rule.steps[origin, stop], network.earliest[stop])
    return (network.least_cost[origin, stop] if clock <= network.latest[stop] else np.inf), clock


@implements(latest_departure, VrptwRule)
def _latest_departure(rule: VrptwRule, origin: int, stop: int, latest: float) -> float:
    return float(min(latest - rule.steps[origin, stop], rule.network.latest[origin]))
