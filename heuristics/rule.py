"""The route rule: all that the compiled algorithms know about a problem.

A rule is a NamedTuple with a `network` and whatever else its problem needs. Its module gives the functions
below a body with `implements`. A route starts at node 0 with `network.start` on the clock, is extended stop by
stop, and is closed by extending it to node 0. The clock always reads the time of *leaving* a stop.
"""

from typing import NamedTuple, Protocol

import numpy as np

from routebound.instances.instance import Instance
from routebound.instances.numbers import TOLERANCE, Floats


class Network(NamedTuple):
    """What every rule states in the same way."""

    demand: Floats
    capacity: float  # tolerance included
    start: float
    earliest: Floats  # no route leaves a customer before this
    latest: Floats  # nor after this; the depot's is the last return
    floor: Floats  # [i, j]: the least that the leg can cost
    floor_into: Floats  # its transpose, for reading along a row
    timed: bool  # whether a leg's cost depends on the clock; if not, it equals its floor
    forbidden: float  # a finite cost, above any plan's, for legs that the search may cross but no plan may keep


class Rule(Protocol):
    @property
    def network(self) -> Network: ...


def network_of(
    instance: Instance,
    *,
    start: float,
    earliest: Floats,
    latest: Floats,
    timed: bool,
    forbidden: float = np.inf,
) -> Network:
    floor = np.minimum(instance.least_leg_costs, forbidden)
    floor[0, 0] = 0.0
    capacity = instance.fleet.capacity + TOLERANCE
    demand = instance.demand.copy()  # Numba would compile a second time for read-only arrays
    return Network(demand, capacity, float(start), earliest, latest, floor, floor.T.copy(), timed, float(forbidden))


def extend(rule: Rule, origin: int, stop: int, clock: float) -> tuple[float, float]:
    """The cost of going on to `stop` and serving it (infinite if that breaks a limit), and the clock after."""
    raise NotImplementedError


def latest_departure(rule: Rule, origin: int, stop: int, latest: float) -> float:
    """The last moment to leave `origin` so as to serve `stop` in time and leave it by `latest`."""
    raise NotImplementedError
