"""The scales of temperature and penalty, from the legs of a first plan."""

import math
from typing import NamedTuple

import numpy as np

from routebound.heuristics.search.routes import COST, Routes
from routebound.instances.core.instance import Instance
from routebound.instances.values.numbers import Floats
from routebound.kernels.rule import Rules, has_span_labels
from routebound.models.formulations.columns import Columns


class Scales(NamedTuple):
    """Costs of driving, without those of the vehicles."""

    mean_leg: float
    # The geometric mean of the mean leg and the mean leg between customers. The legs of a far depot set the scale of a
    # plan's shape, and those between customers that of its details.
    typical_leg: float
    mean_route: float


def scales_of(instance: Instance, rules: Rules, routes: Routes) -> Scales:
    """Measure the scales on a first plan."""
    forbidden = rules[0].network.forbidden
    by_route = [_leg_costs(instance, rules, routes, slot) for slot in np.flatnonzero(routes.size).tolist()]
    mean_leg = _mean(by_route, forbidden) or 1.0
    between_customers = _mean([legs[1:-1] for legs in by_route], forbidden) or mean_leg
    mean_route = mean_leg * sum(map(len, by_route)) / max(1, len(by_route))
    return Scales(mean_leg, math.sqrt(mean_leg * between_customers), mean_route)


def split_share(rules: Rules, routes: Columns) -> float:
    """What a return to the depot adds at a route's cheapest place, as a share of that route's legs: the median."""
    shares = []
    for kind, customers in routes.with_kinds():
        costs, visits = rules[kind].network.least_cost, np.array([0, *customers, 0])
        legs = costs[visits[:-1], visits[1:]]
        if len(customers) > 1 and 0 < legs.sum() < math.inf:
            detours = costs[visits[1:-2], 0] + costs[0, visits[2:-1]] - legs[1:-1]
            shares.append(detours.min() / legs.sum())
    return float(np.median(shares)) if shares else 0.0


def _leg_costs(instance: Instance, rules: Rules, routes: Routes, slot: int) -> Floats:
    """The costs of a route's legs, less what says little about the scale of a good plan."""
    rule = rules[routes.kind[slot]]
    visits = routes.visits[slot, : routes.size[slot] + 2]
    least_costs = rule.network.least_cost[visits[:-1], visits[1:]]
    legs: Floats
    if has_span_labels(rule):  # leave out waiting, and service, which costs the same in every plan
        legs = least_costs - rule.network.wage * instance.service[visits[1:]]
    else:  # leave out most of a first plan's charges for being early or late
        costs = np.diff(routes.stops[slot, : len(visits), COST])
        legs = np.where(least_costs > 0, np.minimum(costs, 4 * least_costs), costs)
    legs[0] -= instance.by_type[routes.kind[slot]].vehicle_cost
    return legs


def _mean(legs: list[Floats], forbidden: float) -> float:
    """The mean cost of the legs that are neither free nor forbidden; 0 if there are none."""
    costs = np.concatenate([np.zeros(0), *legs])
    usable = costs[(costs > 0) & (costs < forbidden / 2)]
    return float(usable.mean()) if len(usable) else 0.0
