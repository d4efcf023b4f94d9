"""The scales of temperature and penalty, from the legs of a first plan."""

import math
from typing import NamedTuple

import numpy as np

from routebound.heuristics.search.routes import COST, Routes
from routebound.instances.core.instance import Instance
from routebound.instances.values.numbers import Floats
from routebound.kernels.rule import Rules, is_reversible


class Scales(NamedTuple):
    mean_leg: float
    # The legs of a far depot set the scale of a plan's shape, and those between customers that of its details.
    typical_leg: float
    mean_route: float  # without its vehicle, as the legs are


def scales_of(instance: Instance, rules: Rules, routes: Routes) -> Scales:
    legs, forbidden = [np.zeros(0)], rules[0].network.forbidden
    for slot in routes.size.nonzero()[0]:
        visits, rule = routes.visits[slot, : routes.size[slot] + 2], rules[routes.kind[slot]]
        costs, floors = (
            np.diff(routes.stops[slot, : len(visits), COST]),
            rule.network.least_cost[visits[:-1], visits[1:]],
        )
        # A first plan's penalties say little about the scale of a good one.
        legs.append(np.where(floors > 0, np.minimum(costs, 4 * floors), costs))
        if is_reversible(rule):  # nor do its waiting, and service that costs the same in every plan
            legs[-1] = floors - rule.network.wage * instance.service[visits[1:]]
        legs[-1][0] -= instance.by_type[routes.kind[slot]].vehicle_cost
    mean = _mean(legs, forbidden) or 1.0
    between = _mean([own[1:-1] for own in legs], forbidden) or mean
    return Scales(mean, math.sqrt(mean * between), mean * sum(map(len, legs)) / max(1, len(legs) - 1))


def _mean(legs: list[Floats], forbidden: float) -> float:
    usable = (costs := np.concatenate(legs))[(costs > 0) & (costs < forbidden / 2)]
    return float(usable.mean()) if len(usable) else 0.0
