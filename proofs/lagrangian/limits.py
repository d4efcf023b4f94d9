"""The limits of one vehicle type, as sums over a route's legs. A relaxation follows one, and puts prices on others."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from routebound.instances.core.instance import Instance
from routebound.instances.values.numbers import TOLERANCE, Floats
from routebound.kernels.rule import Rule, least_steps
from routebound.models.formulations.columns import Columns
from routebound.proofs.lagrangian.levels import CLOCK, sums_over_legs


class Limit(NamedTuple):
    """No route uses more than `most`, which is positive and includes the tolerance."""

    uses: Floats  # the least for each leg [i, j] with its stop; or one row for all i
    most: float
    name: str = ""

    def shares(self, routes: Columns) -> Floats:
        """The share of the limit that each route uses at least."""
        return routes.along(np.broadcast_to(self.uses, (self.uses.shape[1],) * 2)) / self.most


def limits_of(instance: Instance, rule: Rule) -> dict[str, Limit]:
    """By name, the limits of an instance's only vehicle type. The names are those of `levels_of`."""
    network = rule.network
    limits = {each.name: Limit(each.amounts[None], each.limit) for each in instance.measures if each.loads > 1}
    limits |= {name: Limit(uses, most + TOLERANCE) for name, (uses, most) in sums_over_legs(instance).items()}
    if (steps := least_steps(rule)) is not None:
        steps = np.where(network.least_cost < network.forbidden, steps, 0.0)
        day, duration = float(network.latest[0] - network.start), instance.vehicle.max_duration + TOLERANCE
        if duration < day and instance.vehicle.max_duration > 0:
            limits["max_duration"] = Limit(steps, duration)
        elif TOLERANCE < day < np.inf:
            limits[CLOCK] = Limit(steps, day + TOLERANCE)
    return {name: limit._replace(name=name) for name, limit in limits.items()}


def priced_costs(costs: Floats, limits: Sequence[Limit], prices: Floats) -> Floats:
    """The legs' costs, if using all of a limit costs its price."""
    for limit, price in zip(limits, prices.tolist(), strict=True):
        if price:
            costs = costs + price / limit.most * limit.uses
    return costs
