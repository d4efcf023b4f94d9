"""A route's duration from its best departure, without driving it, where travel times do not depend on the clock.

A route's *busy time* is its driving and service. Leaving later only shortens its waits, so

    duration = max(busy time, first possible return - last possible departure).

The clocks that are cached at each stop give those two moments, and `Routes.busy` has the busy time up to each stop.
"""

import numpy as np

from routebound.instances.values.numbers import TOLERANCE, Floats, Ints
from routebound.kernels.jit import inner, natural
from routebound.kernels.resources import DURATION, SECOND
from routebound.kernels.rule import Network


@inner
def follows_duration(network: Network) -> bool:
    """Whether the duration is a resource. It is then the last one."""
    extension = network.resources.extension
    return bool(len(extension) > 0 and extension[len(extension) - 1] == DURATION)


@inner
def needs_only_duration(network: Network) -> bool:
    """For a rule that `follows_duration`: whether a full drive would show nothing else."""
    has_surcharges = network.surcharges.asker != 0 or len(network.surcharges.on_arcs) > 0
    return len(network.resources.limit) == 1 and not has_surcharges


@inner
def measure_busy_times(network: Network, visits: Ints, busy: Floats) -> None:
    so_far = 0.0
    for position in range(1, len(visits)):
        so_far += network.resources.steps[natural(visits[position - 1]), natural(visits[position])]
        busy[position] = so_far


@inner
def waiting_cost(network: Network, busy: float, last_departure: float, first_return: float) -> float:
    """What a route's waiting costs; infinite if it is away too long.

    `last_departure` keeps the route's deadlines, tolerance included.
    """
    resources = network.resources
    row = len(resources.limit) - 1
    # No departure is chosen so as to be late, or after the depot has closed.
    departure = max(network.start, min(last_departure - TOLERANCE, -resources.initial[row, SECOND]))
    duration = max(busy, first_return - departure)
    if duration > resources.limit[row]:
        return np.inf
    return float(resources.wage * (duration - busy))
