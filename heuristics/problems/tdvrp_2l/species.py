"""Plans of `2l-tdvrp` as Alinaghian et al. (2017) evolve them: giant tours, loaded by the five packers alone."""

from typing import NamedTuple

import numpy as np

from routebound.heuristics.evolution.loop import Population
from routebound.heuristics.evolution.tours import SWAP, cross, move
from routebound.heuristics.loading.cargo import WORK
from routebound.heuristics.loading.loader import FITS
from routebound.heuristics.problems.tdvrp_2l.loader import FloorLoader
from routebound.heuristics.problems.tdvrp_2l.oracle import FloorHold, code_of, gather, pack_as_published
from routebound.heuristics.problems.tdvrp_2l.rule import TrafficRule, rule_for
from routebound.instances.core.plan import Plan
from routebound.instances.problems.tdvrp_2l.instance import Tdvrp2l
from routebound.instances.values.numbers import Flags, Flags2D, Floats, Floats2D, Ints, Ints2D
from routebound.kernels.jit import apart, inner, kernel
from routebound.kernels.rng import Rng, below, seeded
from routebound.kernels.rule import extend
from routebound.models.deadline import Deadline

_REMEMBERED = 1 << 20
_SLICE = 30_000_000
MOST_PACKED = 200  # items: the packers take cubic time, and cannot be stopped
_LEAST_FAULT = 0.05  # of an invalid route; it grows with the overload, and with the floor taken beyond this share:
_EASY_FILL = 0.75


class _Judge(NamedTuple):
    rule: TrafficRule
    hold: FloorHold
    packed: Ints  # by hash: a load's or a route's code, with the lowest bit set if the packers loaded it
    use_all: bool
    fines: Floats  # by objective, for each unit of fault
    scratch: Ints2D
    rng: Rng


class Tours:
    """With `neighbours`, a child is its mother after one of ENSLS's three moves."""

    def __init__(self, instance: Tdvrp2l, loader: FloorLoader, seed: int, neighbours: bool) -> None:
        timed = instance.with_capacity(instance.fleet.capacity)
        self._instance, self._loader, self._neighbours = instance, loader, neighbours
        self._customers, self._size = len(instance.customers), len(instance.customers) + instance.max_vehicles - 1
        # An invalid plan scores above these in both objectives, and so behind every valid one.
        self.worst = 1.001 * np.array([timed.most_cost, instance.demand.sum()]) + 1
        rule = rule_for(timed)
        # A leg between two customers who cannot share a vehicle is fined like any other overload.
        rule = rule._replace(network=rule.network._replace(least_cost=timed.extreme_times(min)))
        scratch, packed = np.zeros((4, self._size + 1), np.int64), np.zeros(_REMEMBERED, np.int64)
        fines = 2 * self.worst / _LEAST_FAULT
        self._judge = _Judge(rule, loader.hold, packed, instance.use_all, fines, scratch, seeded(seed))
        self._rng = np.random.default_rng([seed, 1])

    def first(self, size: int, start: Plan | None, deadline: Deadline) -> Population:
        """Section 4.3.1: half at random, and half by the modified nearest neighbour method."""
        plans = [[list(route.customers) for route in start.routes]] if start else []
        distances = self._instance.distances.copy()  # to Numba, a read-only array has another type
        while len(plans) < size and not (plans and deadline.passed):
            vehicles = self._rng.integers(self._instance.max_vehicles, size=self._customers + 1)
            order = self._rng.permutation(self._customers) + 1
            if len(plans) % 2 == 0:
                _nearest_neighbours(self._judge, distances, self._instance.max_vehicles, order, vehicles)
            plans.append([order[vehicles[order] == k].tolist() for k in range(self._instance.max_vehicles)])
        genes = np.array([self._encode(routes) for routes in plans], np.int64)
        alone = np.arange(len(genes)).repeat(2).reshape(-1, 2)
        return self.offspring(
            Population(genes, np.zeros((len(genes), 2))), alone, np.zeros(alone.shape, bool), deadline
        )

    def _encode(self, routes: list[list[int]]) -> list[int]:
        routes = routes + [[]] * (self._instance.max_vehicles - len(routes))
        return [gene for mark, route in enumerate(routes, self._customers + 1) for gene in (*route, mark)][:-1]

    def decode(self, genes: Ints) -> Plan:
        parts = np.split(genes, np.flatnonzero(genes > self._customers))
        routes = [route for part in parts if len(route := part[part <= self._customers])]
        for route in routes:
            if _pack(self._judge.hold, route):
                self._loader.put_down(route, FITS)
        return self._loader.complete(Plan.of(route.tolist() for route in routes))

    def offspring(self, parents: Population, couples: Ints, chances: Flags, deadline: Deadline) -> Population:
        children, done = Population(parents.genes[couples[:, 0]], np.zeros((len(couples), 2))), 0
        fathers = parents.genes[couples[:, 1]]
        while done < len(couples) and not (done and deadline.passed):
            done = _breed(self._judge, children, fathers, chances, self._neighbours, done)
        return children.take(np.arange(done))


@kernel
def _breed(judge: _Judge, children: Population, fathers: Ints2D, chances: Flags2D, neighbours: bool, child: int) -> int:
    """Change each child, a copy of its mother, and score it. Stops after a while, and returns the next one."""
    customers, until = len(judge.rule.service) - 1, judge.hold.work[WORK] + _SLICE
    while child < len(fathers) and judge.hold.work[WORK] < until:
        tour, father = children.genes[child], fathers[child]
        if chances[child, 0]:
            mother = judge.scratch[3, : len(tour)]
            for place in range(len(tour)):
                mother[place] = tour[place]
            cross(below(judge.rng, 4), mother, father, tour, judge.scratch, judge.rng)
        if chances[child, 1]:
            move(below(judge.rng, 3) if neighbours else SWAP, tour, customers, judge.rng)
        time = heaviest = fault = 0.0
        first = 0
        for end in range(len(tour) + 1):
            if end == len(tour) or tour[end] > customers:
                route, first = tour[first:end], end + 1
                driven, load = _drive(judge.rule, route)
                time, heaviest, fault = time + driven, max(heaviest, load), fault + _fault(judge, route, load)
        children.objectives[child, 0] = time + fault * judge.fines[0]
        children.objectives[child, 1] = heaviest + fault * judge.fines[1]
        child += 1
    return child


@inner
def _drive(rule: TrafficRule, route: Ints) -> tuple[float, float]:
    time, load, clock, origin = 0.0, 0.0, 0.0, 0
    for place in range(len(route) + (len(route) > 0)):
        stop = route[place] if place < len(route) else 0
        leg, clock = extend(rule, origin, stop, clock)
        time, load, origin = time + leg, load + rule.network.demand[stop], stop
    return time, load


@apart
def _fault(judge: _Judge, route: Ints, load: float) -> float:
    """0 for a valid route. The packers run only where the weight allows, and each order only once."""
    hold, capacity = judge.hold, judge.rule.network.capacity
    if not len(route):
        return _LEAST_FAULT * judge.use_all
    code, fill = code_of(hold, route), 0.0
    items = 0
    for customer in route:
        items += hold.first[customer + 1] - hold.first[customer]
    for by_visits in range(2 if code and load <= capacity and items <= MOST_PACKED else 0):
        for customer in route[: len(route) * by_visits]:
            code = code * 0x2545F4914F6CDD1D + hold.codes[customer]
        place = (code >> 30) & (_REMEMBERED - 1)
        if judge.packed[place] | 1 != code:
            gather(hold, route)
            judge.packed[place] = code - 1 + pack_as_published(hold, route, by_visits > 0)
        if judge.packed[place] & 1:
            return 0.0
    for customer in route:
        fill += hold.areas[customer]
    return float(_LEAST_FAULT + max(0.0, load / capacity - 1) + max(0.0, fill - _EASY_FILL))


@kernel
def _pack(hold: FloorHold, route: Ints) -> bool:
    """Leave the floor plan of a valid route in the cargo."""
    gather(hold, route)
    for by_visits in range(2):  # noqa: SIM110
        if pack_as_published(hold, route, by_visits > 0):
            return True
    return False


@kernel
def _nearest_neighbours(judge: _Judge, distances: Floats2D, fleet: int, order: Ints, vehicles: Ints) -> None:
    """Put the customers in `order` as they are chosen, with their vehicles. Those left over keep their random one."""
    route, placed, until = judge.scratch[0], 0, judge.hold.work[WORK] + 10 * _SLICE
    for vehicle in range(fleet):
        _bring_forward(order, vehicle, distances[0])
        vehicles[order[vehicle]], placed = vehicle, vehicle + 1
    for vehicle in range(fleet):
        route[0], size, load = order[vehicle], 1, judge.rule.network.demand[order[vehicle]]
        while placed < len(order) and judge.hold.work[WORK] < until:
            _bring_forward(order, placed, distances[route[size - 1]])
            if placed + 1 < len(order) and below(judge.rng, 2):
                _bring_forward(order, placed + 1, distances[route[size - 1]])
                order[placed], order[placed + 1] = order[placed + 1], order[placed]
            route[size], size, load = order[placed], size + 1, load + judge.rule.network.demand[order[placed]]
            if _fault(judge, route[:size], load):
                break
            vehicles[order[placed]], placed = vehicle, placed + 1


@inner
def _bring_forward(order: Ints, place: int, distances: Floats) -> None:
    for later in range(place + 1, len(order)):
        if distances[order[later]] < distances[order[place]]:
            order[place], order[later] = order[later], order[place]
