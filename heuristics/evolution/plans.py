"""Plans as individuals, for any problem with a route rule for each objective.

The genes are the routes in a row, each followed by a 0, and then only zeros.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from routebound.heuristics.evolution.loop import Population
from routebound.instances.core.instance import Instance
from routebound.instances.core.plan import Plan
from routebound.instances.values.numbers import Flags, Floats, Ints
from routebound.kernels.jit import inner, kernel
from routebound.kernels.rng import Rng, below, seeded, uniform
from routebound.kernels.rule import Rule, extend
from routebound.models.deadline import Deadline


class _Workspace(NamedTuple):
    fleet: int  # the most routes
    weights: Floats  # of the two objectives, for the crossover's insertions
    moved: Ints  # the customers that a crossover has taken out
    is_moved: Ints  # by customer
    rng: Rng


class Plans:
    """The species of valid plans. `weights` guide the crossover's insertions; without them, each draws its own."""

    worst = np.full(2, np.inf)  # an invalid child is replaced by its mother

    def __init__(
        self, instance: Instance, rules: tuple[Rule, Rule], weights: tuple[float, ...] | None, seed: int
    ) -> None:
        self._instance = instance
        self._rules = rules
        self._draws_weights = weights is None
        self._rng = np.random.default_rng([seed, 1])
        moved, is_moved = np.zeros((2, len(instance.nodes)), np.int64)
        first_weights = np.array(weights or (1.0, 1.0), float)
        self._space = _Workspace(instance.max_vehicles, first_weights, moved, is_moved, seeded(seed))

    def first(self, size: int, start: Plan | None, deadline: Deadline) -> Population:
        """The first generation, by first fit on random orders of the customers. It is smaller if few fit the fleet."""
        plans = [[list(route.customers) for route in start.routes]] if start else []
        demand = self._instance.demand
        for attempt in range(3 * size):
            order = self._rng.permutation(len(demand) - 1) + 1
            if attempt >= size:  # a tight fleet: larger demands first
                order = order[np.argsort(-demand[order] * self._rng.uniform(0.7, 1, len(order)))]
            routes = self._first_fit(order)
            if len(routes) <= self._instance.max_vehicles:
                plans.append(routes)
            if len(plans) == size or (plans and deadline.passed) or deadline.interrupted:
                break
        genes = np.array([self._encode(routes) for routes in plans], np.int64)
        objectives = [self._child(row, row, crossed=False, mutated=False)[1] for row in genes]
        return Population(genes, np.array(objectives))

    def _first_fit(self, order: Ints) -> list[list[int]]:
        """The routes that result if each customer in turn takes the first vehicle that can carry its demand."""
        demand, capacity = self._instance.demand, self._rules[0].network.capacity
        routes: list[list[int]] = [[] for _ in order]
        loads = np.zeros(len(order))
        for customer in order.tolist():
            vehicle = int(np.argmax(loads + demand[customer] <= capacity))
            routes[vehicle].append(customer)
            loads[vehicle] += demand[customer]
        return [route for route in routes if route]

    def _encode(self, routes: Sequence[Sequence[int]]) -> list[int]:
        row = [stop for route in routes for stop in (*route, 0)]
        return row + [0] * (2 * len(self._instance.nodes) - len(row))

    @staticmethod
    def decode(genes: Ints) -> Plan:
        return Plan.of(part[:-1].tolist() for part in np.split(genes, np.flatnonzero(genes == 0) + 1) if len(part) > 1)

    def offspring(self, parents: Population, couples: Ints, operators: Flags, deadline: Deadline) -> Population:
        children = parents.take(couples[:, 0])  # copies of the mothers
        genes, objectives = children
        for child, ((mother, father), applied) in enumerate(zip(couples.tolist(), operators.tolist(), strict=True)):
            if any(applied) and not deadline.passed:
                genes[child], objectives[child] = self._child(parents.genes[mother], parents.genes[father], *applied)
        return children

    def _child(self, mother: Ints, father: Ints, crossed: bool, mutated: bool) -> tuple[Ints, Floats]:
        """A child's genes and objectives; its mother's if it is invalid."""
        if self._draws_weights:
            self._space.weights[1] = 10 ** self._rng.uniform(-2, 1)
        child, objectives = mother.copy(), np.zeros(2)
        if not _make_child(*self._rules, self._space, child, father, crossed, mutated, objectives):
            return self._child(mother, father, crossed=False, mutated=False)
        return child, objectives


@kernel
def _make_child(
    one: Rule, two: Rule, space: _Workspace, child: Ints, father: Ints, crossed: bool, mutated: bool, objectives: Floats
) -> bool:
    """Change `child`, a copy of its mother, and add up its two objectives. Returns whether it is valid."""
    if crossed:
        for index in range(_take_out_route(space, child, father)):
            if not _insert_at_best(one, two, space, child, space.moved[index]):
                return False
    if mutated:  # two customers change places
        first, second = _random_place(child, space.rng), _random_place(child, space.rng)
        child[first], child[second] = child[second], child[first]
    first = 0
    while child[first]:
        end, load = _route_end(one, child, first)
        if load > one.network.capacity:
            return False
        objectives[0] += _drive(one, child, first, end, end, 0)
        objectives[1] += _drive(two, child, first, end, end, 0)
        first = end + 1
    return True


@inner
def _take_out_route(space: _Workspace, child: Ints, father: Ints) -> int:
    """Take the customers of a random route of the father out of the child, and return how many they are.

    This is the first half of the best-cost route crossover (Ombuki, Ross and Hanshar 2006).
    """
    place = _random_place(father, space.rng)
    moved = 0
    while place and father[place - 1]:
        place -= 1
    while father[place + moved]:
        other = below(space.rng, moved + 1)  # shuffled as they come
        space.moved[moved] = space.moved[other]
        space.moved[other] = father[place + moved]
        space.is_moved[father[place + moved]] = 1
        moved += 1
    length = 0
    for place in range(len(child)):
        stop = child[place]
        child[place] = 0
        if space.is_moved[stop]:
            space.is_moved[stop] = 0
        elif stop or (length and child[length - 1]):
            child[length] = stop
            length += 1
    return moved


@inner
def _insert_at_best(one: Rule, two: Rule, space: _Workspace, child: Ints, customer: int) -> bool:
    """Insert a customer where the weighted objectives rise least. Returns False if it fits nowhere."""
    least, best = np.inf, -1
    first = routes = 0
    weight_one, weight_two = space.weights[0], space.weights[1]
    while routes < space.fleet:
        end, load = _route_end(one, child, first)
        if load + one.network.demand[customer] <= one.network.capacity:
            before_one, before_two = 0.0, 0.0
            if end > first:
                before_one = _drive(one, child, first, end, end, 0)
                before_two = _drive(two, child, first, end, end, 0)
            for place in range(first, end + 1):
                added = weight_one * (_drive(one, child, first, end, place, customer) - before_one)
                added -= weight_two * before_two
                if added < least:
                    added += weight_two * _drive(two, child, first, end, place, customer)
                    if added + 1e-9 * uniform(space.rng) < least:
                        least, best = added, place
        if end == first:  # that was a new route
            break
        first = end + 1
        routes += 1
    if best < 0:
        return False
    for place in range(len(child) - 1, best, -1):
        child[place] = child[place - 1]
    child[best] = customer
    return True


@inner
def _random_place(genes: Ints, rng: Rng) -> int:
    place = below(rng, len(genes))
    while not genes[place]:
        place = below(rng, len(genes))
    return place


@inner
def _route_end(rule: Rule, genes: Ints, first: int) -> tuple[int, float]:
    """The place of the 0 that ends the route which begins at `first`, and the route's load."""
    load = 0.0
    while genes[first]:
        load += rule.network.demand[genes[first]]
        first += 1
    return first, load


@inner
def _drive(rule: Rule, genes: Ints, first: int, end: int, place: int, extra: int) -> float:
    """The cost of the route from `first` to `end`, with the customer `extra`, unless it is 0, before `place`."""
    cost, clock, origin = 0.0, rule.network.start, 0
    last = end + 1 if extra else end
    for index in range(first, last + 1):
        if index < place or not extra:
            stop = genes[index]
        elif index == place:
            stop = extra
        else:
            stop = genes[index - 1]
        leg, clock = extend(rule, origin, stop, clock)
        cost += leg
        origin = stop
    return cost
