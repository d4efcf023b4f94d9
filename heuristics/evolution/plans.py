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


class _Bench(NamedTuple):
    fleet: int
    weights: Floats
    moved: Ints
    is_moved: Ints
    rng: Rng


class Plans:
    """`weights` guide the crossover's insertions. Without them, each crossover draws its own."""

    worst = np.full(2, np.inf)  # an invalid child is replaced by its mother

    def __init__(
        self, instance: Instance, rules: tuple[Rule, Rule], weights: tuple[float, ...] | None, seed: int
    ) -> None:
        self._instance, self._rules, self._draws = instance, rules, weights is None
        self._rng, nodes = np.random.default_rng([seed, 1]), len(instance.nodes)
        moved, is_moved = np.zeros((2, nodes), np.int64)
        self._bench = _Bench(
            instance.max_vehicles, np.array(weights or (1.0, 1.0), float), moved, is_moved, seeded(seed)
        )

    def first(self, size: int, start: Plan | None, deadline: Deadline) -> Population:
        """Random orders of the customers, each going into the first vehicle with room. Fewer, if few fit the fleet."""
        plans = [[list(route.customers) for route in start.routes]] if start else []
        demand, capacity = self._instance.demand, self._rules[0].network.capacity
        for attempt in range(3 * size):
            order = self._rng.permutation(len(demand) - 1) + 1
            if attempt >= size:  # a tight fleet: larger demands first
                order = order[np.argsort(-demand[order] * self._rng.uniform(0.7, 1, len(order)))]
            routes: list[list[int]] = [[] for _ in order]
            loads = np.zeros(len(order))
            for customer in order.tolist():
                vehicle = int(np.argmax(loads + demand[customer] <= capacity))
                routes[vehicle].append(customer)
                loads[vehicle] += demand[customer]
            if len(routes := [route for route in routes if route]) <= self._instance.max_vehicles:
                plans.append(routes)
            if len(plans) == size or (plans and deadline.passed) or deadline.interrupted:
                break
        genes = np.array([self._encode(routes) for routes in plans], np.int64)
        return Population(genes, np.array([self._child(row, row, False, False)[1] for row in genes]))

    def _encode(self, routes: Sequence[Sequence[int]]) -> list[int]:
        row = [stop for route in routes for stop in (*route, 0)]
        return row + [0] * (2 * len(self._instance.nodes) - len(row))

    @staticmethod
    def decode(genes: Ints) -> Plan:
        return Plan.of(part[:-1].tolist() for part in np.split(genes, np.flatnonzero(genes == 0) + 1) if len(part) > 1)

    def offspring(self, parents: Population, couples: Ints, chances: Flags, deadline: Deadline) -> Population:
        genes, objectives = children = parents.take(couples[:, 0])
        for child, ((mother, father), chance) in enumerate(zip(couples.tolist(), chances.tolist(), strict=True)):
            if any(chance) and not deadline.passed:
                genes[child], objectives[child] = self._child(parents.genes[mother], parents.genes[father], *chance)
        return children

    def _child(self, mother: Ints, father: Ints, crossed: bool, mutated: bool) -> tuple[Ints, Floats]:
        if self._draws:
            self._bench.weights[1] = 10 ** self._rng.uniform(-2, 1)
        child, objectives = mother.copy(), np.zeros(2)
        if not _breed(*self._rules, self._bench, child, father, crossed, mutated, objectives):
            return self._child(mother, father, False, False)
        return child, objectives


@kernel
def _breed(
    one: Rule, two: Rule, bench: _Bench, child: Ints, father: Ints, crossed: bool, mutated: bool, objectives: Floats
) -> bool:
    """Whether the child is valid."""
    if crossed:
        for index in range(_take_out_route(bench, child, father)):
            if not _insert_at_best(one, two, bench, child, bench.moved[index]):
                return False
    if mutated:  # two customers change places
        first, second = _random_place(child, bench.rng), _random_place(child, bench.rng)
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
def _take_out_route(bench: _Bench, child: Ints, father: Ints) -> int:
    """The first half of the best-cost route crossover (Ombuki, Ross and Hanshar 2006). Returns how many it moved."""
    place, moved = _random_place(father, bench.rng), 0
    while place and father[place - 1]:
        place -= 1
    while father[place + moved]:
        other = below(bench.rng, moved + 1)  # shuffled as they come
        bench.moved[moved] = bench.moved[other]
        bench.moved[other] = father[place + moved]
        bench.is_moved[father[place + moved]] = 1
        moved += 1
    length = 0
    for place in range(len(child)):
        stop, child[place] = child[place], 0
        if bench.is_moved[stop]:
            bench.is_moved[stop] = 0
        elif stop or (length and child[length - 1]):
            child[length] = stop
            length += 1
    return moved


@inner
def _insert_at_best(one: Rule, two: Rule, bench: _Bench, child: Ints, customer: int) -> bool:
    least, best, first, routes = np.inf, -1, 0, 0
    weight_one, weight_two = bench.weights[0], bench.weights[1]
    while routes < bench.fleet:
        end, load = _route_end(one, child, first)
        if load + one.network.demand[customer] <= one.network.capacity:
            before_one, before_two = 0.0, 0.0
            if end > first:
                before_one, before_two = (
                    _drive(one, child, first, end, end, 0),
                    _drive(two, child, first, end, end, 0),
                )
            for place in range(first, end + 1):
                added = weight_one * (_drive(one, child, first, end, place, customer) - before_one)
                added -= weight_two * before_two
                if added < least:
                    added += weight_two * _drive(two, child, first, end, place, customer)
                    if added + 1e-9 * uniform(bench.rng) < least:
                        least, best = added, place
        if end == first:  # that was a new route
            break
        first, routes = end + 1, routes + 1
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
    load = 0.0
    while genes[first]:
        load += rule.network.demand[genes[first]]
        first += 1
    return first, load


@inner
def _drive(rule: Rule, genes: Ints, first: int, end: int, place: int, extra: int) -> float:
    """The cost of the route from `first` to `end`, with the customer `extra`, unless it is 0, before `place`."""
    cost, clock, origin = 0.0, rule.network.start, 0
    for index in range(first, end + 1 + (extra > 0)):
        stop = genes[index] if index < place or not extra else extra if index == place else genes[index - 1]
        leg, clock = extend(rule, origin, stop, clock)
        cost, origin = cost + leg, stop
    return cost
