"""Driving by the rule: given routes, to cost them, and where completion bounds point, to find good arcs."""

import numpy as np

from routebound.instances.values.numbers import Flags2D, Floats, Floats2D
from routebound.kernels.driving import driven
from routebound.kernels.jit import kernel
from routebound.kernels.rule import Rule, extend
from routebound.models.formulations.columns import Columns
from routebound.proofs.labelling.completion import CompletionBounds, completion_bound
from routebound.proofs.labelling.fleet import FleetPricer
from routebound.proofs.labelling.pricing_setup import PricingSetup

_LONGEST_FOLLOWED, _MARKED = 50, 4  # stops; and arcs at each


def feasible(rule: Rule, setup: PricingSetup, routes: Columns) -> Columns:
    """Those that keep the rule and the loads, with their costs."""
    routes = driven(rule, routes)
    return routes.take(setup.can_carry(routes) & (routes.costs < rule.network.forbidden))


def feasible_by_kind(pricer: FleetPricer, routes: Columns) -> Columns:
    """`feasible`, for routes of any vehicle types."""
    pricers = enumerate(pricer.by_kind)
    return Columns.by_kind(feasible(each.rule, each.setup, routes.of_kind(kind)) for kind, each in pricers)


@kernel
def follow(
    rule: Rule,
    table: CompletionBounds,
    arc_duals: Floats2D,
    demand: Floats,
    capacity: float,
    ranks: Floats,
    arcs: Flags2D,
) -> None:
    """From each first customer, go where the bounds point, and mark the best few arcs at every stop."""
    for first in range(1, len(demand)):
        if arc_duals[0, first] == np.inf:
            continue
        origin, clock = first, extend(rule, 0, first, rule.network.start)[1]
        free_capacity = capacity - demand[first]
        for _ in range(_LONGEST_FOLLOWED):
            for stop in range(len(demand)):
                ranks[stop] = np.inf
                if arc_duals[origin, stop] == np.inf or demand[stop] > free_capacity:
                    continue
                cost, leaves = extend(rule, origin, stop, clock)
                if cost < np.inf:
                    rest = completion_bound(rule, table, stop, leaves, free_capacity - demand[stop]) if stop else 0.0
                    ranks[stop] = cost + arc_duals[origin, stop] + rest
            onward = 0
            for rank in range(_MARKED):
                best = 0
                for stop in range(len(demand)):
                    if ranks[stop] < ranks[best]:
                        best = stop
                arcs[origin, best], ranks[best] = True, np.inf
                if rank == 0:
                    onward = best
            if not onward:
                break
            origin, clock = onward, extend(rule, origin, onward, clock)[1]
            free_capacity -= demand[onward]
