"""A bound without the LP: lower any prices until no route gains from them. Their sum is then a bound.

Quick passes find the routes that gain. Those that gain much lower their own customers' prices, and the rest scale all
prices down (Farley 1990). Exact pricing is then easy, since its completion bounds prune nearly everything.
"""

import math
from collections.abc import Iterator

import numpy as np

from routebound.instances.core.instance import Instance
from routebound.instances.core.plan import Plan
from routebound.proofs.pricing.graph import EXACT, ROUGH
from routebound.proofs.routes.generation import Generation
from routebound.proofs.routes.rows import Duals
from routebound.proofs.routes.subproblem import Subproblem

_SMALL_GAIN = 0.02  # of a route's prices
_DAMPING = 0.6  # a route's customers are also on other routes that gain
_MARGIN, _RETREAT = 0.002, 0.05  # of all prices: to spare, and after a pass that did not finish


def bound_by_scaling(generation: Generation, subproblem: Subproblem, duals: Duals) -> Iterator[None]:
    """Raises the subproblem's bound, yielding before each pass."""
    nothing, rigour = Duals(0 * duals.customers, {}), ROUGH
    while duals.objective > max(subproblem.bound, 0.5 * generation.target()):
        yield
        priced = generation.price(subproblem, tolls := duals.tolls(subproblem.allowed), rigour)
        subproblem.bound, routes = max(subproblem.bound, generation.bound(duals, priced)), priced.columns
        if len(routes.costs):
            gains = -tolls.reduced_costs(routes)
            shares = gains / np.maximum(routes.costs + gains, 1e-300)
            if shares.max() < _SMALL_GAIN:
                duals = duals.towards(nothing, max(0.0, float(shares.max())) + _MARGIN)
            else:
                cuts = np.zeros(len(duals.customers))
                np.maximum.at(cuts, routes.stops, np.repeat(shares, routes.sizes))
                duals = Duals(duals.customers - _DAMPING * cuts * np.abs(duals.customers), duals.rows)
                duals = duals.towards(nothing, _MARGIN / 10)  # so that the rows' prices cannot hold it up for ever
        elif rigour < EXACT:
            rigour += 1
        elif priced.least > -math.inf:
            return
        else:
            duals = duals.towards(nothing, _RETREAT)


def shares_of(instance: Instance, plan: Plan) -> Duals:
    """Prices that add up to a checked plan's cost. A customer pays for half its two legs, and by demand for the rest.

    Unlike the prices of an LP that is far from solved, none of them is wild.
    """
    prices = np.zeros(len(instance.nodes))
    for route in plan.routes:
        customers, cost = np.array(route.customers), route.cost or 0.0
        inner = instance.least_leg_costs[customers[:-1], customers[1:]]
        legs = np.pad(inner, 1, mode="mean") if len(inner) else np.zeros(2)
        own = (legs[:-1] + legs[1:]) / 2
        own *= min(1.0, cost / (own.sum() or 1.0))
        weights = 1 + instance.demand[customers] / (instance.demand[customers].mean() or 1.0)
        prices[customers] = own + (cost - own.sum()) * weights / weights.sum()
    return Duals(prices, {})
