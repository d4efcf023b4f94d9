"""The relaxation's route rule. A leg has up to three ways: straight, by the depot, and by the best meeting place.

The last two fill the vehicle up at once, and a meeting needs no large vehicle to be there.

A small vehicle's clock runs behind the true one by the handling of its load. On that clock a reload takes no time,
whatever its amount, and a delivery is handled twice. The price is that a window opens early by a full load's handling.
"""

from typing import NamedTuple

import numpy as np

from routebound.instances.core.bounds import barred_nodes
from routebound.instances.core.windows import there_and_back
from routebound.instances.problems.lfvrptw.instance import Lfvrptw
from routebound.instances.problems.lfvrptw.mixed import MixedFleet
from routebound.instances.values.matrices import transposed
from routebound.instances.values.numbers import TOLERANCE, Floats, Floats3D
from routebound.kernels.jit import implements
from routebound.kernels.rule import Network, network_of, ways
from routebound.kernels.spans import fare, mirrored, piece, restocks

STRAIGHT, BY_DEPOT, BY_MEETING = range(3)


class ReloadingRule(NamedTuple):
    network: Network
    service: Floats
    trips: Floats3D  # [i, j, way]
    fares: Floats3D  # infinite where there is no such way
    waits: bool = True

    def mirrored(self) -> "ReloadingRule":
        trips, fares = (np.ascontiguousarray(each.transpose(1, 0, 2)) for each in (self.trips, self.fares))
        return self._replace(network=mirrored(self.network, self.service, np.inf), trips=trips, fares=fares)


def rule_for(instance: Lfvrptw, view: MixedFleet, places: list[int]) -> ReloadingRule:
    """For one type, with transfers at these `places`."""
    vehicle, day_ends = view.vehicle, instance.day_ends(0)
    is_small, capacity = vehicle.name == "small", instance.small.capacity + TOLERANCE
    handling = instance.handling if capacity < instance.demand.sum() else 0.0  # of reloads, unless none is needed
    lag, handled = (handling * capacity, handling * instance.demand) if is_small and handling else (0.0, 0.0)
    service, lengths = instance.service + handled, _lengths(instance.distances, places, is_small)
    is_there = np.isfinite(lengths)
    lengths[~is_there] = 0.0
    trips = lengths / view.speeds[vehicle.name or ""]
    steps = trips + service[:, None]
    fares, wage = _fares(instance, view, handling * bool(places), lengths, steps)
    fares[0] -= wage * lag  # the first loading takes no time
    fares[~is_there] = np.inf
    opens, closes = np.array([node.window for node in instance.nodes], float).T
    opens, closes = opens - lag, closes - handled
    # Without the triangle inequality, the quickest way from or to the depot may serve other customers.
    there, back = there_and_back(trips.min(axis=2, where=is_there, initial=np.inf), service)
    first = np.maximum(opens, opens[0] + there) + service
    last = np.minimum(np.minimum(closes, day_ends) + service, min(closes[0], day_ends) - back)
    last += TOLERANCE
    is_barred = barred_nodes(view) | (instance.demand > vehicle.capacity + TOLERANCE) | (first > last)
    least_cost = np.where(first[:, None, None] + steps <= last[:, None], fares + wage * steps, np.inf).min(axis=2)
    least_cost[is_barred] = least_cost[:, is_barred] = least_cost[np.diag_indices(len(least_cost))] = np.inf
    last_departure = float(min(closes[0], day_ends) if wage else opens[0])
    network = network_of(
        view,
        start=opens[0],
        earliest=first,
        latest=last,
        wage=wage,
        chooses_departure=True,
        last_departure=last_departure,
    )
    return ReloadingRule(
        network._replace(least_cost=least_cost, least_cost_into=transposed(least_cost)), service.copy(), trips, fares
    )


def _lengths(distances: Floats, places: list[int], is_small: bool) -> Floats:
    """[i, j, way]. Without the triangle inequality, it can pay to pass several places, or the depot."""
    shortest = distances * (1 - np.eye(len(distances)))
    for hub in places + [0] * is_small:
        shortest = np.minimum(shortest, shortest[:, [hub]] + shortest[hub])
    if not is_small:
        return shortest[..., None]
    lengths = np.full((*shortest.shape, 3), np.inf)
    lengths[..., STRAIGHT] = distances
    lengths[0, :, STRAIGHT], lengths[:, 0, STRAIGHT] = shortest[0], shortest[:, 0]
    for way, hub in (BY_DEPOT, 0), *((BY_MEETING, place) for place in places):
        lengths[1:, 1:, way] = np.minimum(lengths[1:, 1:, way], shortest[1:, [hub]] + shortest[hub, 1:])
    return lengths


def _fares(
    instance: Lfvrptw, view: MixedFleet, handling: float, lengths: Floats, steps: Floats
) -> tuple[Floats, float]:
    """And the wage that is left for the duration. `handling` is that of transfers.

    A small vehicle gets from large ones all that the depot cannot have given it, and pays for their handling here.
    That might happen while they would wait anyway, so they are paid for their driving and service alone.
    """
    (fixed, per_length, wage), capacity = view.rates, instance.small.capacity + TOLERANCE
    fares = per_length * lengths
    fares[0] += fixed
    if not handling:
        return fares, float(wage)
    if view.vehicle.name != "small":
        return fares + wage * steps, 0.0
    each = handling * instance.large.time_cost
    fares += each * instance.demand[:, None]
    fares[0] -= each * capacity
    fares[1:, 1:, BY_DEPOT] -= each * capacity
    return fares, float(wage)


@implements(ways, ReloadingRule)
def _ways(rule: ReloadingRule, origin: int, stop: int) -> int:
    return len(rule.trips[origin, stop])


@implements(restocks, ReloadingRule)
def _restocks(rule: ReloadingRule, way: int) -> bool:
    return way != STRAIGHT


@implements(piece, ReloadingRule)
def _piece(rule: ReloadingRule, origin: int, stop: int, clock: float, way: int) -> tuple[float, float, float]:
    return clock + rule.trips[origin, stop, way] + rule.service[stop], 1.0, np.inf


@implements(fare, ReloadingRule)
def _fare(rule: ReloadingRule, origin: int, stop: int, way: int) -> tuple[float, float]:
    return rule.fares[origin, stop, way], 0.0
