"""An integral solution of the LP goes to the checker, and is then cut off: as invalid, or as already offered."""

from collections.abc import Callable, Sequence
from itertools import pairwise

import numpy as np

from routebound.instances.core.checker import Check
from routebound.instances.core.plan import Plan, Violation
from routebound.instances.values.numbers import Floats
from routebound.proofs.branch_cut.rows import Row, Weights, both_ways

_LONGEST_SKIP = 8  # stops, of an arc in a tournament cut


def offer_and_cut_off(flows: Floats, directed: bool, offer: Callable[[Plan], Check]) -> list[Row]:
    """Offer the best plan that these links make. Returns rows that they violate, and that no better plan does.

    The flows are integral and have no subtour. A route's cost and validity must follow from its customers' order alone.
    """
    nodes = len(flows)
    routes = _routes_of(flows, directed)
    orientations = [routes]
    if not directed:
        orientations.append([route[::-1] for route in routes])
    verdicts = [offer(Plan.of(orientation)) for orientation in orientations]
    cuts = []
    best_routes = []
    for number, route in enumerate(routes):
        valid = []
        for orientation, verdict in zip(orientations, verdicts, strict=True):
            if not _faults_of(verdict, number):
                valid.append((verdict.routes[number].cost or 0.0, orientation[number]))
        if valid:
            _, cheapest = min(valid)
            best_routes.append(cheapest)
        else:
            cuts.append(_feasibility_cut(nodes, route, _faults_of(verdicts[0], number), directed))
    if cuts:
        return cuts
    if best_routes not in orientations:
        offer(Plan.of(best_routes))
    return [_no_good_cut(nodes, routes, directed)]


def _faults_of(verdict: Check, route_index: int) -> list[Violation]:
    return [fault for fault in verdict.violations if fault.route == route_index + 1]


def _routes_of(flows: Floats, directed: bool) -> list[list[int]]:
    unused = np.rint(flows if directed else flows + flows.T)
    routes = []
    while unused[0].any():
        route = []
        tail = 0
        while True:
            head = int(unused[tail].argmax())
            unused[tail, head] -= 1
            if not directed:
                unused[head, tail] -= 1
            if head == 0:
                break
            route.append(head)
            tail = head
        routes.append(route)
    return routes


def _feasibility_cut(nodes: int, route: list[int], faults: Sequence[Violation], directed: bool) -> Row:
    """The strongest cut against an invalid route that its faults justify."""
    if any(fault.kind == "capacity" for fault in faults):  # by less than separation can be sure of
        return Row(np.isin(np.arange(nodes), route), lower=4.0)
    late = [route.index(fault.customer) for fault in faults if fault.kind == "late" and fault.customer]
    if not (directed and late):
        return _no_good_cut(nodes, [route], directed)
    # A tournament cut: no route begins with this path, and arcs that skip ahead within it cannot make up its number.
    path = route[: min(late) + 1]
    arcs = {(0, path[0]): 1.0}
    for place, tail in enumerate(path):
        for head in path[place + 1 : place + 1 + _LONGEST_SKIP]:
            arcs[tail, head] = 1.0
    return Row(np.zeros(nodes, bool), arcs, upper=len(path) - 1.0)


def _no_good_cut(nodes: int, routes: Sequence[list[int]], directed: bool) -> Row:
    """A cut that rules out just the plans that have all these routes."""
    legs = [leg for route in routes for leg in pairwise([0, *route, 0])]
    # Without an inner edge, both ends of a route could use their edges to the depot twice. So it outweighs them.
    weights: Weights = {leg: 1.0 if directed or 0 in leg else 3.0 for leg in legs}
    upper = sum(weights[leg] for leg in legs) - 1
    return Row(np.zeros(nodes, bool), weights if directed else both_ways(weights), upper=upper)
