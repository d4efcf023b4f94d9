"""What limits a route, cut into whole levels. Every use is rounded down, so no route of the instance is lost."""

from typing import NamedTuple

import numpy as np

from routebound.instances.core.instance import Instance, Measure
from routebound.instances.core.resources import Extension, limited_resources
from routebound.instances.values.numbers import TOLERANCE, Flags, Floats, Ints, grid_of
from routebound.kernels.resources import DURATION, least_use_by_leg
from routebound.kernels.rule import Network, Rule, least_steps
from routebound.proofs.lagrangian.parameters import DEFAULT_PARAMETERS

CLOCK = "clock"  # its name among the loads and the resources

_SUMS_OVER_LEGS = 2  # the tightest so many are tried, since each costs a trial
_CLOCK_STATES = 800_000  # nodes times levels. Windows mostly settle the order of stops, which a coarse clock keeps


class Levels(NamedTuple):
    """A route is at a level from `opens` to `closes` on leaving a node."""

    uses: Ints  # [i, j], or one row for all i
    opens: Ints
    closes: Ints  # the depot's is the highest
    weights: Floats  # by which customers share a route
    unit: float = 1.0  # what a level stands for
    name: str = CLOCK


def levels_of(instance: Instance, rule: Rule, levels: int = DEFAULT_PARAMETERS.levels) -> dict[str, Levels]:
    """For one vehicle type, whatever can limit a route. If nothing can, a resource that nothing uses."""
    network, nodes = rule.network, len(instance.nodes)
    measure, steps = max(instance.measures, key=lambda each: each.loads), least_steps(rule)
    found = {
        measure.name: _load(measure, levels) if measure.loads > 1 else None,
        CLOCK: growing(network, steps, network.start, network.earliest, network.latest, levels),
    }
    limits = sums_over_legs(instance)
    if steps is not None and (
        network.chooses_departure or DURATION in network.resources.extension
    ):  # or else it is a deadline
        limits["max_duration"] = steps, instance.vehicle.max_duration
    for name, (uses, limit) in limits.items():
        found[name] = growing(network, uses, 0.0, np.zeros(nodes), np.full(nodes, limit + TOLERANCE), levels)
    nothing = np.zeros(nodes, np.int64)
    idle = Levels(nothing[None], nothing, nothing, np.ones(nodes), name="nothing")
    return {name: each._replace(name=name) for name, each in found.items() if each} or {idle.name: idle}


def has_free_leg(resource: Levels, possible: Flags) -> Flags:
    """By node, whether it is a customer whom a `possible` leg from another reaches without using a level."""
    uses_from_customers = resource.uses if len(resource.uses) == 1 else resource.uses[1:]
    is_free: Flags = (possible[1:] & (uses_from_customers == 0)).any(axis=0)
    is_free[0] = False
    return is_free


def sums_over_legs(instance: Instance) -> dict[str, tuple[Floats, float]]:
    """By name, the least that each leg and its stop use, and the limit."""
    sums, tightness = {}, {}
    for resource, limit in limited_resources(instance):
        if resource.extension is Extension.SUM and resource.is_used_on_legs:
            uses = least_use_by_leg(instance, resource) + resource.by_stop
            name = f"sum of {resource.name}"  # a user may call a resource "clock" or "demand"
            sums[name] = uses, limit
            tightness[name] = uses.mean() / (limit + TOLERANCE)
    return {name: sums[name] for name in sorted(sums, key=tightness.__getitem__, reverse=True)[:_SUMS_OVER_LEGS]}


def _load(measure: Measure, levels: int) -> Levels:
    _, amounts, limit = measure
    unit = max(grid_of(amounts), limit / levels)
    uses, most = _whole(amounts / unit + 1e-7), int(limit / unit + 1e-7 * (1 + len(amounts)))
    return Levels(uses[None], uses, np.full(len(uses), most), amounts / amounts.mean() + 0.02, unit)


def growing(
    network: Network, steps: Floats | None, start: float, earliest: Floats, latest: Floats, levels: int
) -> Levels | None:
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
    levels = int(np.clip(_CLOCK_STATES / len(steps), levels / 10, levels))
    uses, opens, closes = (_whole(np.minimum(each / horizon, 1.0) * levels) for each in times)
    return Levels(uses, opens, closes, np.ones(len(opens)), horizon / levels)


def _whole(levels: Floats) -> Ints:
    return np.maximum(levels, 0).astype(np.int64)
