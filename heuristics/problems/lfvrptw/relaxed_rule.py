"""The relaxation's route rule. A leg has up to three ways: straight, by the depot, and by the best meeting place.

The last two fill the vehicle up at once, and a meeting needs no large vehicle to be there.
"""

from typing import NamedTuple

import numpy as np

from routebound.heuristics.kernels.jit import implements
from routebound.heuristics.kernels.limits import limits_of
from routebound.heuristics.kernels.rule import Network, network_of, ways
from routebound.heuristics.kernels.spans import fare, mirrored, piece, restocks
from routebound.instances.core.windows import earliest_starts
from routebound.instances.problems.lfvrptw.instance import Lfvrptw
from routebound.instances.problems.lfvrptw.mixed import MixedFleet
from routebound.instances.values.numbers import TOLERANCE, Floats, Floats3D

STRAIGHT, BY_DEPOT, BY_MEETING = range(3)
_WORK_SHARE = 0.5


class ReloadingRule(NamedTuple):
    network: Network
    service: Floats
    trips: Floats3D  # [i, j, way]
    fares: Floats3D  # infinite where there is no such way
    waits: bool = True

    def mirrored(self) -> "ReloadingRule":
        trips, fares = (np.ascontiguousarray(each.transpose(1, 0, 2)) for each in (self.trips, self.fares))
        return self._replace(network=mirrored(self.network, self.service, np.inf), trips=trips, fares=fares)


def rule_for(instance: Lfvrptw, view: MixedFleet, has_transfers: bool, day_ends: float) -> ReloadingRule:
    """For one type."""
    own, service, places = view.vehicle, instance.service, np.flatnonzero(instance.parking).tolist() * has_transfers
    lengths = _lengths(instance.distances, places, own.name == "small")
    is_there = np.isfinite(lengths)
    lengths[~is_there] = 0.0
    trips = lengths / view.speeds[own.name or ""]
    steps = trips + service[:, None]
    fares, wage = _fares(instance, view, has_transfers, lengths, steps)
    fares[~is_there] = np.inf
    opens, closes = np.array([node.window for node in instance.nodes], float).T
    # Without the triangle inequality, the quickest way from or to the depot may serve other customers.
    free, quickest = np.zeros(len(opens)), trips.min(axis=2, where=is_there, initial=np.inf)
    there, back = (earliest_starts(free, free + np.inf, service, way) for way in (quickest, quickest.T))
    first = np.maximum(opens, opens[0] + there) + service
    last = np.minimum(np.minimum(closes, day_ends) + service, min(closes[0], day_ends) - back)
    last += TOLERANCE
    is_barred = view.barred | (instance.demand > own.capacity + TOLERANCE) | (first > last)
    floor = np.where(first[:, None, None] + steps <= last[:, None], fares + wage * steps, np.inf).min(axis=2)
    floor[is_barred] = floor[:, is_barred] = floor[np.diag_indices(len(floor))] = np.inf
    last_departure = float(min(closes[0], day_ends) if wage else opens[0])
    limits = limits_of(view)._replace(bind=True, spans=True, wage=wage, last_departure=last_departure)
    network = network_of(view, start=opens[0], earliest=first, latest=last, limits=limits)
    return ReloadingRule(network._replace(floor=floor, floor_into=floor.T.copy()), service.copy(), trips, fares)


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
    instance: Lfvrptw, view: MixedFleet, has_transfers: bool, lengths: Floats, steps: Floats
) -> tuple[Floats, float]:
    """And the wage that is left for the duration.

    A small vehicle reloads all that it delivers beyond its first load, and gets from large ones all that the depot
    cannot have given it. That handling might happen while it would wait anyway. So it counts only in a share of the
    wage that is paid for work alone: driving, service and handling. Any share gives a bound.
    """
    (fixed, per_length, wage), room = view.rates, instance.small.capacity
    is_small, reloads = view.vehicle.name == "small", instance.handling > 0 and room < instance.demand.sum()
    for_work = wage * reloads * (_WORK_SHARE if is_small else has_transfers)
    fares = per_length * lengths + for_work * steps
    fares[0] += fixed
    if is_small and reloads:
        handed_over = instance.handling * instance.large.time_cost * has_transfers
        fares += (each := handed_over + instance.handling * for_work) * instance.demand[:, None]
        fares[0] -= each * room
        fares[1:, 1:, BY_DEPOT] -= handed_over * room
    return fares, float(wage - for_work)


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
