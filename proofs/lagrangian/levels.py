"""What limits a route, cut into whole levels. Every use is rounded down, so no route of the instance is lost."""

from typing import NamedTuple

import numpy as np

from routebound.instances.core.instance import Instance, Measure
from routebound.instances.values.numbers import Floats, Ints, grid_of
from routebound.kernels.limits import DURATION, LENGTH
from routebound.kernels.rule import Network, Rule, least_steps

_LEVELS = 8192
_CLOCK_STATES = 800_000  # nodes times levels. Windows mostly settle the order of stops, which a coarse clock keeps


class Resource(NamedTuple):
    """A route is at a level from `opens` to `closes` on leaving a node."""

    uses: Ints  # [i, j], or one row for all i
    opens: Ints
    closes: Ints  # the depot's is the highest
    weights: Floats  # by which customers share a route


def resources_of(instance: Instance, rule: Rule) -> dict[str, Resource]:
    """For one vehicle type, whatever can limit a route. If nothing can, a resource that nothing uses."""
    measure, nothing = max(instance.measures, key=lambda each: each.loads), np.zeros(len(instance.nodes), np.int64)
    network, limits, zeros = rule.network, rule.network.limits, np.zeros(len(nothing))
    steps = least_steps(rule)
    found = {
        "load": _load(measure) if measure.loads > 1 else None,
        "clock": _span(network, steps, network.start, network.earliest, network.latest),
        "length": _span(network, limits.lengths, 0.0, zeros, zeros + limits.most[LENGTH]),
        "duration": _span(network, steps, 0.0, zeros, zeros + limits.most[DURATION]),
    }
    idle = Resource(nothing[None], nothing, nothing, np.ones(len(nothing)))
    return {name: each for name, each in found.items() if each} or {"nothing": idle}


def _load(measure: Measure) -> Resource:
    _, amounts, limit = measure
    unit = max(grid_of(amounts), limit / _LEVELS)
    uses, most = _whole(amounts / unit + 1e-7), int(limit / unit + 1e-7 * (1 + len(amounts)))
    return Resource(uses[None], uses, np.full(len(uses), most), amounts / amounts.mean() + 0.02)


def _span(network: Network, steps: Floats | None, start: float, earliest: Floats, latest: Floats) -> Resource | None:
    """Something that goes on by at least `steps` on each leg, as a clock does."""
    is_limited = np.isfinite(latest)
    if steps is None or not is_limited.any():
        return None
    steps = np.where(network.least_cost < network.forbidden, steps, 0.0)
    # A route that waits no longer than it must is back by then.
    last = max(latest[is_limited].max(), earliest.max()) + steps[:, ~is_limited].max(axis=0).sum()
    if not 0 < (horizon := min(last, latest[0]) - start) < np.inf:
        return None
    slack = 1e-11 * (abs(start) + horizon)  # far above any rounding in the clock's sums
    times = steps - slack, earliest - start - slack, latest - start + slack
    levels = int(np.clip(_CLOCK_STATES / len(steps), _LEVELS / 10, _LEVELS))
    uses, opens, closes = (_whole(np.minimum(each / horizon, 1.0) * levels) for each in times)
    return Resource(uses, opens, closes, np.ones(len(opens)))


def _whole(levels: Floats) -> Ints:
    return np.maximum(levels, 0).astype(np.int64)
