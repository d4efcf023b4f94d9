"""An integral solution of the LP goes to the checker, and is then cut off: as invalid, or as already offered."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from routebound.instances.core.checker import Check
from routebound.instances.core.instance import Instance
from routebound.instances.core.plan import Plan, Route, Violation
from routebound.instances.values.numbers import Floats
from routebound.proofs.branch_cut.flows import Flows
from routebound.proofs.branch_cut.rows import Row, Terms, Weights, both_ways, on_arcs, on_skips
from routebound.proofs.branch_cut.two_paths import two_path_cut


def offer_and_cut_off(instance: Instance, flows: Flows, offer: Callable[[Plan], Check]) -> list[Row]:
    """Offer the best plan that these links make. Returns rows that they violate, and that no better plan does.

    The flows are integral and have no subtour. A route's cost and validity must follow from its type and its
    customers' order alone.
    """
    routes = [
        Route(path, vehicle_type=instance.fleet.kinds[kind].name)
        for kind in flows.used_kinds
        for path in _paths_of(flows.by_kind[kind], flows.directed)
    ]
    orientations = [routes]
    if not flows.directed:
        orientations.append([replace(route, customers=route.customers[::-1]) for route in routes])
    verdicts = [offer(Plan(tuple(orientation))) for orientation in orientations]
    cuts = []
    best_routes = []
    for number, route in enumerate(routes):
        valid = []
        for orientation, verdict in zip(orientations, verdicts, strict=True):
            if not _faults_of(verdict, number):
                valid.append((verdict.routes[number].cost or 0.0, orientation[number]))
        if valid:
            _, cheapest = min(valid, key=lambda pair: pair[0])
            best_routes.append(cheapest)
        else:
            cuts.append(_feasibility_cut(instance, flows, route, _faults_of(verdicts[0], number)))
    if cuts:
        return cuts
    if best_routes not in orientations:
        offer(Plan(tuple(best_routes)))
    return [_no_good_cut(instance, flows, routes, np.rint(flows.skips))]


def _faults_of(verdict: Check, route_index: int) -> list[Violation]:
    return [fault for fault in verdict.violations if fault.route == route_index + 1]


def _paths_of(flows: Floats, directed: bool) -> list[tuple[int, ...]]:
    unused = np.rint(flows if directed else flows + flows.T)
    paths = []
    while unused[0].any():
        path = []
        tail = 0
        while True:
            head = int(unused[tail].argmax())
            unused[tail, head] -= 1
            if not directed:
                unused[head, tail] -= 1
            if head == 0:
                break
            path.append(head)
            tail = head
        paths.append(tuple(path))
    return paths


def _feasibility_cut(instance: Instance, flows: Flows, route: Route, faults: Sequence[Violation]) -> Row:
    """The strongest cut against an invalid route that its faults justify."""
    nodes = flows.shape[1]
    if any(fault.kind == "capacity" for fault in faults):  # by less than separation can be sure of
        capacities = np.array([vehicle.capacity for vehicle in instance.fleet.kinds])
        is_unable = capacities <= capacities[instance.kind_of(route)]
        return two_path_cut(np.isin(np.arange(nodes), route.customers), is_unable, flows.may_skip)
    return _no_good_cut(instance, flows, [route], np.zeros(nodes))


def _no_good_cut(instance: Instance, flows: Flows, routes: Sequence[Route], skips: Floats) -> Row:
    """A cut that rules out just the plans that have all these routes, and all these skips."""
    parts, upper = [on_skips(skips)], float(skips.sum()) - 1
    for route in routes:
        # Without an inner edge, both ends of a route could use their edges to the depot twice. So it outweighs them.
        weights: Weights = {leg: 1.0 if flows.directed or 0 in leg else 3.0 for leg in route.legs}
        upper += sum(weights.values())
        parts.append(on_arcs(flows.shape, weights if flows.directed else both_ways(weights), [instance.kind_of(route)]))
    return Row(links=Terms.joined(parts), upper=upper)
