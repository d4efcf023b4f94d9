"""A whole solution of the LP goes to the checker, and is then cut off: as invalid, or as seen."""

from collections.abc import Callable, Sequence
from itertools import pairwise

import numpy as np

from routebound.instances.core.checker import Check
from routebound.instances.core.plan import Plan, Violation
from routebound.instances.values.numbers import Floats
from routebound.proofs.branch_cut.rows import Row, Weights, both_ways


def settle(flows: Floats, directed: bool, offer: Callable[[Plan], Check]) -> list[Row]:
    """Offer the best plan that these links make. Returns rows that they break, and that no better plan does.

    The flows are whole and have no subtour. A route's cost and validity must follow from its own customers' order.
    """
    nodes, routes = len(flows), _routes_of(flows, directed)
    ways = [routes] if directed else [routes, [route[::-1] for route in routes]]
    verdicts = [offer(Plan.of(way)) for way in ways]
    cuts, best = [], []
    for number, route in enumerate(routes):
        faults = [[fault for fault in verdict.violations if fault.route == number + 1] for verdict in verdicts]
        if valid := [
            (verdicts[k].routes[number].cost or 0.0, way[number]) for k, way in enumerate(ways) if not faults[k]
        ]:
            best.append(min(valid)[1])
        else:
            cuts.append(_against_fault(nodes, route, faults[0], directed))
    if cuts:
        return cuts
    if best not in ways:
        offer(Plan.of(best))
    return [_no_good(nodes, routes, directed)]


def _routes_of(flows: Floats, directed: bool) -> list[list[int]]:
    left, routes = np.rint(flows if directed else flows + flows.T), []
    while left[0].any():
        stops = [0]
        while stops[-1] or len(stops) == 1:
            stops.append(int(left[stops[-1]].argmax()))
            left[stops[-2], stops[-1]] -= 1
            left[stops[-1], stops[-2]] -= not directed
        routes.append(stops[1:-1])
    return routes


def _against_fault(nodes: int, route: list[int], faults: Sequence[Violation], directed: bool) -> Row:
    if any(fault.kind == "capacity" for fault in faults):  # by less than separation can be sure of
        return Row(np.isin(np.arange(nodes), route), lower=4.0)
    late = [route.index(fault.customer) for fault in faults if fault.kind == "late" and fault.customer]
    if not (directed and late):
        return _no_good(nodes, [route], directed)
    # No route begins with this path. Arcs that skip ahead within it cannot make up its number either.
    path = route[: min(late) + 1]
    arcs = {(tail, head): 1.0 for place, tail in enumerate(path) for head in path[place + 1 : place + 9]}
    return Row(np.zeros(nodes, bool), {(0, path[0]): 1.0, **arcs}, upper=len(path) - 1.0)


def _no_good(nodes: int, routes: Sequence[list[int]], directed: bool) -> Row:
    """Rules out just the plans that have all these routes."""
    legs = [leg for route in routes for leg in pairwise([0, *route, 0])]
    # Without an inner edge, both ends of a route could use their edges to the depot twice. So it outweighs them.
    weights: Weights = {leg: 1.0 if directed or 0 in leg else 3.0 for leg in legs}
    upper = sum(weights[leg] for leg in legs) - 1
    return Row(np.zeros(nodes, bool), weights if directed else both_ways(weights), upper=upper)
