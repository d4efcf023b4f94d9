"""A part of a large plan as a small world of its own, in which an iteration costs what it does in a small plan.

The part is a truck with its bikes, the nearest other routes, and every truck that those bikes meet. A transfer from one
of these trucks to a bike outside is *pinned*: it becomes a customer that only a truck may serve, at just that time.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from routebound.heuristics.problems.lfvrptw.anneal import Search, new_search
from routebound.heuristics.problems.lfvrptw.plans import plan_of, take_plan
from routebound.heuristics.problems.lfvrptw.visits import WORKING, make_current
from routebound.heuristics.problems.lfvrptw.world import BIKE, LIMIT, TRUCK, VEHICLES, World, nearest_places
from routebound.instances.core.plan import Plan, Route, Stop

_PINNED_WITHIN = 1e-9  # of time


class Focus:
    """`world` and `search` are the part's. Its nodes are the depot, its customers, the pins, and places to meet."""

    def __init__(self, whole: World, plan: Plan, paid_trucks: int, size: int, rng: np.random.Generator) -> None:
        """Cut about `size` customers out of `plan`, around a random one."""
        chosen = _choose_routes(whole, plan.routes, size, rng)
        inside = [plan.routes[number] for number in sorted(chosen)]
        self._outside = [route for number, route in enumerate(plan.routes) if number not in chosen]
        transfers_outside = {stop.transfer for stop in _stops_of(self._outside) if stop.transfer is not None}
        stops = _stops_of(inside)
        self._pins = [stop for stop in stops if stop.transfer in transfers_outside]
        customers = [stop.place for stop in stops if stop.action == "serve"]
        places = {stop.place for stop in stops} | set(whole.places[customers].ravel().tolist())
        # The whole world's node for each of the part's.
        self._nodes = [0, *customers, *(pin.place for pin in self._pins), *sorted(places - {0, *customers})]
        self._first_pin = 1 + len(customers)
        self._first_transfer = 1 + max(transfers_outside, default=0)  # the part's transfers are numbered from here
        self.trucks = _count_class(inside, TRUCK)
        self.world = self._world_of(whole)
        self.search: Search = new_search(self.world, int(rng.integers(1 << 32)), pooling=False)
        workspace = self.search.workspace
        workspace.paid_trucks[0] = max(0, paid_trucks - _count_class(self._outside, TRUCK))
        take_plan(self.world, workspace, self._part_plan(inside))
        make_current(workspace.visits, WORKING)

    @property
    def size(self) -> int:
        """The number of its customers, without the pins."""
        return self._first_pin - 1

    def _world_of(self, whole: World) -> World:
        nodes = np.array(self._nodes)
        pins = slice(self._first_pin, self._first_pin + len(self._pins))
        demand, service = whole.demand[nodes], whole.service[nodes]
        opens, closes = whole.opens[nodes], whole.closes[nodes]
        demand[pins] = [pin.amount for pin in self._pins]
        service[pins] = whole.handling * demand[pins]
        opens[pins] = [pin.start for pin in self._pins]
        closes[pins] = opens[pins] + _PINNED_WITHIN
        distances = whole.distances[np.ix_(nodes, nodes)]
        classes = whole.classes.copy()
        for vehicle_class in (BIKE, TRUCK):
            classes[vehicle_class, LIMIT] -= _count_class(self._outside, vehicle_class)
        may_meet = whole.parking[nodes]
        may_meet[pins] = False
        return whole._replace(
            distances=distances,
            classes=classes,
            fleet=whole.fleet - len(self._outside),
            demand=demand,
            service=service,
            opens=opens,
            closes=closes,
            parking=whole.parking[nodes],
            places=nearest_places(distances, may_meet),
            customers=pins.stop - 1,
            first_pin=pins.start,
        )

    def _part_plan(self, routes: Sequence[Route]) -> Plan:
        """The part's routes, in the part's nodes."""
        pin_nodes = range(self._first_pin, self._first_pin + len(self._pins))
        node_of_transfer = {pin.transfer: node for pin, node in zip(self._pins, pin_nodes, strict=True)}
        node_of_place = {place: node for node, place in enumerate(self._nodes) if node not in pin_nodes}

        def in_part(stop: Stop) -> Stop:
            if stop.transfer in node_of_transfer:
                return Stop("serve", node_of_transfer[stop.transfer])
            return stop._replace(place=node_of_place[stop.place])

        return Plan(tuple(replace(route, stops=tuple(map(in_part, _stops_of([route])))) for route in routes))

    def whole_plan(self, copy: int) -> Plan:
        """The whole plan, with one copy of the part's plan in it. Only its classes and its orders of stops count."""

        def in_whole(stop: Stop) -> Stop:
            if stop.action == "serve" and stop.place >= self._first_pin:
                return self._pins[stop.place - self._first_pin]
            transfer = None if stop.transfer is None else self._first_transfer + stop.transfer
            return Stop(stop.action, self._nodes[stop.place], transfer=transfer)

        routes = list(self._outside)
        for route in plan_of(self.world, self.search.workspace, copy).routes:
            stops = tuple(map(in_whole, _stops_of([route])))
            customers = tuple(stop.place for stop in stops if stop.action == "serve")
            routes.append(Route(customers, vehicle=route.vehicle, stops=stops))
        return Plan(tuple(routes))


def _stops_of(routes: Sequence[Route]) -> list[Stop]:
    return [stop for route in routes if route.stops for stop in route.stops]


def _count_class(routes: Sequence[Route], vehicle_class: int) -> int:
    return [route.vehicle for route in routes].count(VEHICLES[vehicle_class])


def _partners(routes: Sequence[Route]) -> list[set[int]]:
    """For each route, the numbers of those that it meets."""
    sides: dict[int, list[int]] = {}
    for number, route in enumerate(routes):
        for stop in _stops_of([route]):
            if stop.transfer is not None:
                sides.setdefault(stop.transfer, []).append(number)
    partners: list[set[int]] = [set() for _ in routes]
    for one, other in sides.values():
        partners[one].add(other)
        partners[other].add(one)
    return partners


def _choose_routes(world: World, routes: Sequence[Route], size: int, rng: np.random.Generator) -> set[int]:
    """The numbers of the part's routes: the nearest, the nearest truck and its bikes, and then the next nearest."""
    partners = _partners(routes)
    is_truck = [route.vehicle == VEHICLES[TRUCK] for route in routes]
    centre = int(rng.integers(1, world.customers + 1))
    distances = [world.distances[centre, [stop.place for stop in _stops_of([route])]].min() for route in routes]
    nearest = np.argsort(np.array(distances) * rng.uniform(0.5, 1, len(routes)), kind="stable").tolist()
    candidates = [nearest[0]]
    trucks = [number for number in nearest if is_truck[number]]
    if trucks:
        candidates.append(trucks[0])
        candidates += [number for number in nearest if number in partners[trucks[0]]]
    candidates += nearest

    chosen: set[int] = set()
    for number in candidates:
        chosen.add(number)
        if not is_truck[number]:  # a bike brings along the trucks that it meets
            chosen |= partners[number]
        if sum(len(routes[each].customers) for each in chosen) >= size:
            break
    return chosen
