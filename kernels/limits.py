"""A vehicle type's limits beyond its load and its clock, and the gauges that follow them along a route.

`extend` knows none of this, so it never overstates a cost. On every gauge, a lower reading is the better.
"""

from typing import NamedTuple

import numpy as np

from routebound.instances.core.instance import Instance
from routebound.instances.values.numbers import TOLERANCE, Floats, Floats2D
from routebound.kernels.jit import inner

# PEAK is the heaviest load, with all deliveries so far on board from the start. HASTE is minus the last moment to
# leave the depot, or where waiting is paid to leave the last stop, of those that keep the route shortest.
LENGTH, STOPS, VOLUME, PEAK, DURATION, PICKED, HASTE = range(7)
GAUGES = 7
Gauges = tuple[float, float, float, float, float, float, float]


class Limits(NamedTuple):
    bind: bool  # if not, a route costs what `extend` says
    gauged: bool  # whether any gauge needs a look
    most: Floats  # by gauge, tolerance included. One without a limit stays at 0
    goods: Floats2D  # [node, (demand, pickup, volume)]
    lengths: Floats2D  # [i, j]: the least
    ways: int  # the most to drive one leg, where a slower one may be worth its being shorter; or else 1
    # Only where a vehicle may leave late, and its waiting is paid or limited:
    steps: Floats2D  # [i, j]: the trip and the service at j
    last_departure: float
    wage: float
    spans: bool = False  # travel depends on the clock too, so that spans follow the duration, and no steps


def limits_of(instance: Instance, steps: Floats2D | None = None, wage: float = 0.0, ways: int = 1) -> Limits:
    """With `steps`, the duration counts from the best departure. Without, it is left to a deadline."""
    own, nothing = instance.vehicle, np.zeros((0, 0))
    goods = np.array([(node.demand, node.pickup, node.volume) for node in instance.nodes], float)
    peak = own.capacity if goods[:, 1].any() else np.inf
    duration = np.inf if steps is None else own.max_duration
    most = np.array([own.max_distance, own.max_stops or np.inf, own.volume, peak, duration], float) + TOLERANCE
    totals = np.inf, len(instance.customers), goods[:, 2].sum(), goods[:, :2].sum(), np.inf
    most[most >= totals] = np.inf
    gauged = bool(ways > 1 or steps is not None or np.isfinite(most).any())
    return Limits(
        bind=gauged,
        gauged=gauged,
        most=most,
        goods=goods,
        lengths=np.nan_to_num(instance.leg_lengths, posinf=0.0) if most[LENGTH] < np.inf else nothing,
        ways=ways,
        steps=nothing if steps is None else steps,
        last_departure=float(instance.hours.last_departure),
        wage=float(0.0 if steps is None else wage),
    )


@inner
def at_departure(limits: Limits) -> Gauges:
    return 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, -limits.last_departure if len(limits.steps) else 0.0


@inner
def least_length(limits: Limits, origin: int, stop: int) -> float:
    return limits.lengths[origin, stop] if len(limits.lengths) else 0.0


@inner
def gauge(
    limits: Limits, before: Gauges, origin: int, stop: int, driven: float, clock: float, latest: float
) -> tuple[float, Gauges]:
    """What going on to `stop` costs in waiting (infinite if it breaks a limit), and the gauges on leaving it.

    That is possible from `clock` to `latest`, and the leg's length is `driven`.
    """
    length, stops, volume, peak, duration, picked, haste = before
    most, wait = limits.most, 0.0
    length += driven if most[LENGTH] < np.inf else 0.0
    stops += 1.0 if stop and most[STOPS] < np.inf else 0.0
    volume += limits.goods[stop, 2] if most[VOLUME] < np.inf else 0.0
    if most[PEAK] < np.inf:
        picked += limits.goods[stop, 1]
        peak = max(peak + limits.goods[stop, 0], picked)
    if len(limits.steps):
        step = limits.steps[origin, stop]
        last = (0.0 if limits.wage else duration) - haste + step
        wait = max(0.0, clock - last)
        duration += step + wait if most[DURATION] < np.inf else 0.0
        haste = (0.0 if limits.wage else duration) - max(min(last, latest - TOLERANCE), clock)
    is_over = (length > most[LENGTH]) | (stops > most[STOPS]) | (volume > most[VOLUME])
    is_over |= (peak > most[PEAK]) | (duration > most[DURATION])
    return np.inf if is_over else limits.wage * wait, (length, stops, volume, peak, duration, picked, haste)
