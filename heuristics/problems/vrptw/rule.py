"""The route rule of `vrptw`."""

from typing import NamedTuple

import numpy as np

from routebound.instances.core.windows import Windows, narrow_windows
from routebound.instances.problems.vrptw.instance import Vrptw
from routebound.instances.values.numbers import TOLERANCE, Floats2D
from routebound.kernels.jit import implements
from routebound.kernels.resources import resources_for, with_duration
from routebound.kernels.rule import Network, extend, latest_departure, network_of


class VrptwRule(NamedTuple):
    network: Network
    steps: Floats2D  # [i, j]: the trip and the service at j

    def least_steps(self) -> Floats2D:
        return self.steps


def rule_for(instance: Vrptw) -> VrptwRule:
    hours, windows, service = instance.hours, instance.windows, instance.service
    last_opening = max(hours.first_return, *(instance.nodes[c].window[0] for c in instance.customers), 0.0)
    leaves_late = instance.duration_counts and last_opening > hours.first_departure
    duration_ends = hours.first_departure + instance.vehicle.max_duration
    if not leaves_late and duration_ends < hours.last_return:  # with no waiting, the longest duration is a deadline
        closes = np.append(duration_ends, windows.latest[1:])
        windows = narrow_windows(Windows(windows.earliest, closes), service, instance.least_trips)
    # Those whom no route can serve have no legs. Their windows must only be numbers.
    is_open = np.isfinite(windows.earliest) & (windows.latest > -np.inf)
    earliest, latest = (np.where(is_open, times, hours.first_departure) + service for times in windows)
    start = earliest[0]
    earliest[0] = max(start, hours.first_return)
    trips = instance.least_trips
    if leaves_late or np.isfinite(latest[is_open]).any():
        steps = (np.nan_to_num(trips, posinf=0.0) if instance.lacks_roads else trips) + service
    else:  # a clock that stands still lets more partial routes be compared
        start, earliest, steps = 0.0, np.zeros_like(earliest), np.zeros(trips.shape)
    latest = np.where(is_open, latest, latest[0]) + TOLERANCE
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
