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
from routebound.heuristics.problems.lfvrptw.world import LIMIT, TRUCK, VEHICLES, World, nearest_places
from routebound.instances.core.plan import Plan, Route, Stop

_PINNED_WITHIN = 1e-9  # of time


class Focus:
    """`world` and `search` are the part's. Its nodes are the depot, its customers, the pins, and places to meet."""

    def __init__(self, whole: World, plan: Plan, paid_trucks: int, size: int, rng: np.random.Generator) -> None:
        chosen = _choose(whole, plan.routes, size, rng)
        inside = [plan.routes[route] for route in sorted(chosen)]
        self._outside = [route for number, route in enumerate(plan.routes) if number not in chosen]
        leaving = {stop.transfer for route in self._outside for stop in route.stops or ()} - {None}
        stops = [stop for route in inside for stop in route.stops or ()]
        self._pins = [stop for stop in stops if stop.transfer in leaving]
        customers = [stop.place for stop in stops if stop.action == "serve"]
        places = {stop.place for stop in stops} | set(whole.places[customers].ravel().tolist())
        self._nodes = [0, *customers, *(pin.place for pin in self._pins), *sorted(places - {0, *customers})]
        self._first_pin, self._first_transfer = 1 + len(customers), 1 + max(map(int, leaving), default=0)  # type: ignore[arg-type]
        self.world = self._world_of(whole)
        self.search: Search = new_search(self.world, int(rng.integers(1 << 32)), pooling=False)
        trucks_outside = sum(route.vehicle == "large" for route in self._outside)
        self.search.bench.paid_trucks[0] = max(0, paid_trucks - trucks_outside)
        self.trucks = sum(route.vehicle == "large" for route in inside)
        take_plan(self.world, self.search.bench, self._inward(inside))
        make_current(self.search.bench.visits, WORKING)

    @property
    def size(self) -> int:
        return self._first_pin - 1

    def _world_of(self, whole: World) -> World:
        nodes, pins = np.array(self._nodes), slice(self._first_pin, self._first_pin + len(self._pins))
        demand, service, opens, closes, parking = (
            field[nodes] for field in (whole.demand, whole.service, whole.opens, whole.closes, whole.parking)
        )
        demand[pins], opens[pins] = [pin.amount for pin in self._pins], [pin.start for pin in self._pins]
        service[pins], closes[pins] = whole.handling * demand[pins], opens[pins] + _PINNED_WITHIN
        distances, classes, meeting = whole.distances[np.ix_(nodes, nodes)], whole.classes.copy(), parking.copy()
        classes[:, LIMIT] -= [sum(route.vehicle == name for route in self._outside) for name in VEHICLES]
        meeting[pins] = False
        return whole._replace(
            distances=distances,
            classes=classes,
            fleet=whole.fleet - len(self._outside),
            demand=demand,
            service=service,
            opens=opens,
            closes=closes,
            parking=parking,
            places=nearest_places(distances, meeting),
            customers=pins.stop - 1,
            first_pin=pins.start,
        )

    def _inward(self, routes: Sequence[Route]) -> Plan:
        pins = {pin.transfer: self._first_pin + number for number, pin in enumerate(self._pins)}
        new = {place: node for node, place in enumerate(self._nodes) if not 0 <= node - self._first_pin < len(pins)}

        def own(stop: Stop) -> Stop:
            return Stop("serve", pins[stop.transfer]) if stop.transfer in pins else stop._replace(place=new[stop.place])

        return Plan(tuple(replace(route, stops=tuple(map(own, route.stops or ()))) for route in routes))

    def whole_plan(self, copy: int) -> Plan:
        """With one copy of the part's plan in it. Only the classes and the order of the stops count."""

        def whole(stop: Stop) -> Stop:
            if stop.action == "serve" and stop.place >= self._first_pin:
                return self._pins[stop.place - self._first_pin]
            transfer = None if stop.transfer is None else self._first_transfer + stop.transfer
            return Stop(stop.action, self._nodes[stop.place], transfer=transfer)

        routes = list(self._outside)
        for route in plan_of(self.world, self.search.bench, copy).routes:
            stops = tuple(map(whole, route.stops or ()))
            customers = tuple(stop.place for stop in stops if stop.action == "serve")
            routes.append(Route(customers, vehicle=route.vehicle, stops=stops))
        return Plan(tuple(routes))


def _choose(world: World, routes: Sequence[Route], size: int, rng: np.random.Generator) -> set[int]:
    sides: dict[int, list[int]] = {}
    for number, route in enumerate(routes):
        for stop in route.stops or ():
            if stop.transfer is not None:
                sides.setdefault(stop.transfer, []).append(number)
    meets: list[set[int]] = [set() for _ in routes]
    for one, other in sides.values():
        meets[one].add(other)
        meets[other].add(one)
    centre, is_truck = int(rng.integers(1, world.customers + 1)), [r.vehicle == VEHICLES[TRUCK] for r in routes]
    away = [world.distances[centre, [stop.place for stop in route.stops or ()]].min() for route in routes]
    nearest = np.argsort(np.array(away) * rng.uniform(0.5, 1, len(away)), kind="stable").tolist()
    truck = [route for route in nearest if is_truck[route]][:1]
    chosen, customers = set[int](), 0
    for route in (nearest[0], *truck, *(bike for bike in nearest if truck and bike in meets[truck[0]]), *nearest):
        for new in ({route} if is_truck[route] else {route} | meets[route]) - chosen:
            chosen.add(new)
            customers += len(routes[new].customers)
        if customers >= size:
            break
    return chosen
