"""Plans of `2l-tdvrp` as Alinaghian et al. (2017) evolve them: giant tours, loaded by the five packers alone."""

from typing import NamedTuple

import numpy as np

from routebound.heuristics.evolution.loop import Population
from routebound.heuristics.evolution.tours import CROSSOVERS, MOVES, SWAP, cross, move
from routebound.heuristics.loading.cargo import WORK
from routebound.heuristics.loading.loader import FITS
from routebound.heuristics.problems.tdvrp_2l.loader import FloorLoader
from routebound.heuristics.problems.tdvrp_2l.oracle import FloorHold, code_of, gather, pack_as_published
from routebound.heuristics.problems.tdvrp_2l.rule import TrafficRule, rule_for
from routebound.instances.core.peak import with_capacity
from routebound.instances.core.plan import Plan
from routebound.instances.problems.tdvrp_2l.instance import Tdvrp2l
from routebound.instances.values.numbers import Flags, Flags2D, Floats, Floats2D, Ints, Ints2D
from routebound.kernels.jit import apart, inner, kernel
from routebound.kernels.rng import Rng, below, seeded
from routebound.kernels.rule import extend
from routebound.models.deadline import Deadline

_REMEMBERED = 1 << 20  # answers of the packers
_SLICE = 30_000_000  # the packers' effort in one call of a kernel
_MOST_PACKED = 200  # items: the packers take cubic time, and cannot be stopped
# An invalid route's violation is at least this. It grows with the overload, and with the floor taken beyond a share.
_LEAST_VIOLATION = 0.05
_EASY_FILL = 0.75
_CROSSED, _MUTATED = range(2)  # the columns of `operators`
_TIME, _HEAVIEST = range(2)  # the objectives
_MOTHER = 3  # the row of the scratch that `cross` leaves alone


class _Workspace(NamedTuple):
    rule: TrafficRule
    hold: FloorHold
    packed: Ints  # by hash: a load's or a route's code, with the lowest bit set if the packers loaded it
    use_all: bool
    penalties: Floats  # by objective, for each unit of violation
    scratch: Ints2D
    rng: Rng


class Tours:
    """The species of giant tours. With `neighbours`, a child is its mother after one of ENSLS's three moves."""

    def __init__(self, instance: Tdvrp2l, loader: FloorLoader, seed: int, neighbours: bool) -> None:
        timed = with_capacity(instance, instance.fleet.capacity)
        self._instance = instance
        self._loader = loader
        self._neighbours = neighbours
        self._customers = len(instance.customers)
        genes = self._customers + instance.max_vehicles - 1
        # An invalid plan scores above these in both objectives, and so behind every valid one.
        self.worst = 1.001 * np.array([timed.most_cost, instance.demand.sum()]) + 1
        rule = rule_for(timed)
        # A leg between two customers who cannot share a vehicle is penalised like any other overload.
        rule = rule._replace(network=rule.network._replace(least_cost=timed.extreme_times(min)))
        scratch = np.zeros((_MOTHER + 1, genes + 1), np.int64)
        packed = np.zeros(_REMEMBERED, np.int64)
        penalties = 2 * self.worst / _LEAST_VIOLATION
        self._space = _Workspace(rule, loader.hold, packed, instance.use_all, penalties, scratch, seeded(seed))
        self._rng = np.random.default_rng([seed, 1])

    def first(self, size: int, start: Plan | None, deadline: Deadline) -> Population:
        """The first generation: half at random, and half by the modified nearest neighbour method (section 4.3.1)."""
        plans = [[list(route.customers) for route in start.routes]] if start else []
        distances = self._instance.distances.copy()  # to Numba, a read-only array has another type
        while len(plans) < size and not (plans and deadline.passed):
            vehicles = self._rng.integers(self._instance.max_vehicles, size=self._customers + 1)
            order = self._rng.permutation(self._customers) + 1
            if len(plans) % 2 == 0:
                _nearest_neighbours(self._space, distances, self._instance.max_vehicles, order, vehicles)
            plans.append([order[vehicles[order] == k].tolist() for k in range(self._instance.max_vehicles)])
        genes = np.array([self._encode(routes) for routes in plans], np.int64)
        # They are scored as their own children, with no operator applied.
        couples = np.arange(len(genes)).repeat(2).reshape(-1, 2)
        unscored = Population(genes, np.zeros((len(genes), 2)))
        return self.offspring(unscored, couples, np.zeros(couples.shape, bool), deadline)

    def _encode(self, routes: list[list[int]]) -> list[int]:
        routes = routes + [[]] * (self._instance.max_vehicles - len(routes))
        return [gene for mark, route in enumerate(routes, self._customers + 1) for gene in (*route, mark)][:-1]

    def decode(self, genes: Ints) -> Plan:
        parts = np.split(genes, np.flatnonzero(genes > self._customers))
        routes = [part[part <= self._customers] for part in parts]
        routes = [route for route in routes if len(route)]
        for route in routes:
            if _pack(self._space.hold, route):
                self._loader.put_down(route, FITS)
        return self._loader.complete(Plan.of(route.tolist() for route in routes))

    def offspring(self, parents: Population, couples: Ints, operators: Flags, deadline: Deadline) -> Population:
        mothers, fathers = parents.genes[couples[:, 0]], parents.genes[couples[:, 1]]
        children = Population(mothers, np.zeros((len(couples), 2)))
        done = 0
        while done < len(couples) and not (done and deadline.passed):
            done = _make_children(self._space, children, fathers, operators, self._neighbours, done)
        return children.take(np.arange(done))


@kernel
def _make_children(
    space: _Workspace, children: Population, fathers: Ints2D, operators: Flags2D, neighbours: bool, child: int
) -> int:
    """Change each child, a copy of its mother, and score it. Stops after a while, and returns the next one."""
    customers = len(space.rule.service) - 1
    until = space.hold.work[WORK] + _SLICE
    while child < len(fathers) and space.hold.work[WORK] < until:
        tour, father = children.genes[child], fathers[child]
        if operators[child, _CROSSED]:
            mother = space.scratch[_MOTHER, : len(tour)]
            for place in range(len(tour)):
                mother[place] = tour[place]
            cross(below(space.rng, CROSSOVERS), mother, father, tour, space.scratch, space.rng)
        if operators[child, _MUTATED]:
            move(below(space.rng, MOVES) if neighbours else SWAP, tour, customers, space.rng)
        time = heaviest = violation = 0.0
        first = 0
        for end in range(len(tour) + 1):
            if end == len(tour) or tour[end] > customers:
                route = tour[first:end]
                first = end + 1
                driven, load = _drive(space.rule, route)
                time += driven
                heaviest = max(heaviest, load)
                violation += _violation(space, route, load)
        children.objectives[child, _TIME] = time + violation * space.penalties[_TIME]
        children.objectives[child, _HEAVIEST] = heaviest + violation * space.penalties[_HEAVIEST]
        child += 1
    return child


@inner
def _drive(rule: TrafficRule, route: Ints) -> tuple[float, float]:
    """A route's time and load."""
    if not len(route):
        return 0.0, 0.0
    time = load = clock = 0.0
    origin = 0
    for place in range(len(route) + 1):
        stop = route[place] if place < len(route) else 0
        leg, clock = extend(rule, origin, stop, clock)
        time += leg
        load += rule.network.demand[stop]
        origin = stop
    return time, load


@apart
def _violation(space: _Workspace, route: Ints, load: float) -> float:
    """How far a route is from valid; 0 if it is. The packers run only where the weight allows."""
    hold, capacity = space.hold, space.rule.network.capacity
    if not len(route):
        return _LEAST_VIOLATION if space.use_all else 0.0
    code = code_of(hold, route)
    items = 0
    for customer in route:
        items += hold.first[customer + 1] - hold.first[customer]
    if code and load <= capacity and items <= _MOST_PACKED and _is_packed(space, route, code):
        return 0.0
    fill = 0.0
    for customer in route:
        fill += hold.areas[customer]
    return float(_LEAST_VIOLATION + max(0.0, load / capacity - 1) + max(0.0, fill - _EASY_FILL))


@inner
def _is_packed(space: _Workspace, route: Ints, code: int) -> bool:
    """Whether the packers load the items by area, or else by the order of the visits. Each answer is remembered."""
    hold = space.hold
    for attempt in range(2):
        by_visits = attempt == 1
        if by_visits:  # then the code must tell the orders apart
            for customer in route:
                code = code * 0x2545F4914F6CDD1D + hold.codes[customer]
        place = (code >> 30) & (_REMEMBERED - 1)
        if space.packed[place] | 1 != code:
            gather(hold, route)
            space.packed[place] = code if pack_as_published(hold, route, by_visits) else code - 1  # codes are odd
        if space.packed[place] & 1:
            return True
    return False


@kernel
def _pack(hold: FloorHold, route: Ints) -> bool:
    """Leave the floor plan of a valid route in the cargo."""
    gather(hold, route)
    return pack_as_published(hold, route, False) or pack_as_published(hold, route, True)


@kernel
def _nearest_neighbours(space: _Workspace, distances: Floats2D, fleet: int, order: Ints, vehicles: Ints) -> None:
    """Put the customers in `order` as they are chosen, with their vehicles. Those left over keep their random one."""
    route = space.scratch[0]
    placed = 0
    until = space.hold.work[WORK] + 10 * _SLICE
    for vehicle in range(fleet):
        _bring_forward(order, vehicle, distances[0])
        vehicles[order[vehicle]] = vehicle
        placed += 1
    for vehicle in range(fleet):
        route[0] = order[vehicle]
        size = 1
        load = space.rule.network.demand[order[vehicle]]
        while placed < len(order) and space.hold.work[WORK] < until:
            _bring_forward(order, placed, distances[route[size - 1]])
            if placed + 1 < len(order) and below(space.rng, 2):
                _bring_forward(order, placed + 1, distances[route[size - 1]])
                order[placed], order[placed + 1] = order[placed + 1], order[placed]
            route[size] = order[placed]
            size += 1
            load += space.rule.network.demand[order[placed]]
            if _violation(space, route[:size], load):
                break
            vehicles[order[placed]] = vehicle
            placed += 1


@inner
def _bring_forward(order: Ints, place: int, distances: Floats) -> None:
    """Bring the nearest of the customers from `place` on to that place."""
    for later in range(place + 1, len(order)):
        if distances[order[later]] < distances[order[place]]:
            order[place], order[later] = order[later], order[place]
