"""The tabu search of Setak et al. (2015), sections 3.1 to 3.5. docs/methods.md lists the departures."""

import math
from collections.abc import Iterator
from typing import ClassVar, NamedTuple

import numpy as np

from routebound.heuristics.heuristic import Budget, Heuristic, Kit
from routebound.instances.core.bounds import fewest_vehicles
from routebound.instances.core.instance import Instance
from routebound.instances.core.plan import Plan
from routebound.instances.values.numbers import Floats, Ints, Ints2D
from routebound.instances.values.parameters import Parameter
from routebound.kernels.jit import inner, kernel
from routebound.kernels.rng import Rng, below, seeded, uniform
from routebound.kernels.rule import Rule, extend

_SLICE_LEGS = 500_000
_REPAIR_MOVES = 4  # a customer, before a neighbour is given up
_STARTS = 50  # random sequences to try before allowing another vehicle


class _Sequence(NamedTuple):
    """The customers in one row, cut into a stretch for each vehicle."""

    customers: Ints
    sizes: Ints


class _State(NamedTuple):
    current: _Sequence
    neighbour: _Sequence
    chosen: _Sequence  # the best neighbour in this iteration
    move: Ints  # the two positions that gave it
    tabu_until: Ints2D  # [position, position]
    rng: Rng


class Tabu(Heuristic):
    # Section 3.3. The first two are times the number of customers.
    parameters: ClassVar = {"tenure": Parameter(1 / 3, 0, 100), "length": Parameter(14, 1), "runs": Parameter(10, 1)}

    def __init__(self, kit: Kit) -> None:
        instance, rule, seed = kit.instance, kit.rule, kit.seed
        self._instance, self._rule = instance, rule
        self._size = len(instance.customers)
        self._shuffle, self._rng = np.random.default_rng(seed), seeded(seed)
        self._vehicles = fewest_vehicles(instance)
        self._best = (math.inf, math.inf)
        settings = self.settings_in(kit)
        self._tenure, self._runs = max(1, round(settings["tenure"] * self._size)), int(settings["runs"])
        self._length = int(settings["length"]) * self._size

    def ample_iterations(self, instance: Instance) -> int:
        return self._runs * self._length

    def run(self, budget: Budget, start: Plan | None = None) -> Iterator[Plan | None]:
        """Independent runs, the first from `start` if there is one."""
        while not budget.spent:
            for _ in range(_STARTS):
                state, start = self._state_from(start) if start else self._random_state(), None
                cost = _repair_current(self._rule, state)
                yield self._if_best(state.current, cost)
                if cost < math.inf or budget.spent:
                    break
            if cost < math.inf:
                yield from self._one_run(budget, state)
            else:
                budget.count(1)
            if self._best[0] == math.inf:
                self._vehicles = min(self._vehicles + 1, self._instance.max_vehicles)

    def _one_run(self, budget: Budget, state: _State) -> Iterator[Plan | None]:
        rows = max(1, _SLICE_LEGS // self._size**2)
        for iteration in range(1, self._length + 1):
            cost = math.inf
            for first in range(0, self._size, rows):
                if budget.spent:
                    return
                cost = _scan(self._rule, state, iteration, first, min(first + rows, self._size), cost)
                yield None
            budget.count(1)
            if cost < math.inf:
                state.current.customers[:], state.current.sizes[:] = state.chosen
                state.tabu_until[tuple(state.move)] = iteration + self._tenure
                yield self._if_best(state.current, cost)

    def _random_state(self) -> _State:
        """Each vehicle gets a customer, and a random share of the rest. Only an overload changes a route's size."""
        sizes = 1 + self._shuffle.multinomial(
            self._size - self._vehicles, self._shuffle.dirichlet([1] * self._vehicles)
        )
        return self._state(self._shuffle.permutation(self._size) + 1, sizes)

    def _state_from(self, plan: Plan) -> _State:
        routes = [route.customers for route in plan.routes]
        return self._state(np.concatenate(routes), np.array([len(route) for route in routes]))

    def _state(self, customers: Ints, sizes: Ints) -> _State:
        current, neighbour, chosen = (_Sequence(customers.astype(np.int64), sizes.astype(np.int64)) for _ in range(3))
        return _State(
            current,
            neighbour,
            chosen,
            np.zeros(2, np.int64),
            np.zeros((self._size,) * 2, np.int64),
            self._rng,
        )

    def _if_best(self, sequence: _Sequence, cost: float) -> Plan | None:
        rank = (int(np.count_nonzero(sequence.sizes)) if self._instance.fewest_vehicles_first else 0, cost)
        if cost >= self._rule.network.forbidden / 2 or rank >= self._best:
            return None
        self._best = rank
        return Plan.of(route.tolist() for route in np.split(sequence.customers, sequence.sizes.cumsum()) if len(route))


@kernel
def _repair_current(rule: Rule, state: _State) -> float:
    return (
        _cost(rule, state.current)
        if _repair(rule.network.demand, rule.network.capacity, state.current, state.rng)
        else np.inf
    )


@kernel
def _scan(rule: Rule, state: _State, iteration: int, first: int, end: int, least: float) -> float:
    """Section 3.4: swap or reverse, at random, each pair that is not tabu and starts from `first` to `end`."""
    customers = state.neighbour.customers
    for left in range(first, end):
        for right in range(left + 1, len(customers)):
            if state.tabu_until[left, right] >= iteration:
                continue
            _copy(state.current, state.neighbour)
            for step in range(1 if uniform(state.rng) < 0.5 else (right - left + 1) // 2):
                customers[left + step], customers[right - step] = (
                    customers[right - step],
                    customers[left + step],
                )
            if not _repair(rule.network.demand, rule.network.capacity, state.neighbour, state.rng):
                continue
            cost = _cost(rule, state.neighbour)
            if cost < least:
                least, state.move[0], state.move[1] = cost, left, right
                _copy(state.neighbour, state.chosen)
    return least


@inner
def _repair(demand: Floats, capacity: float, sequence: _Sequence, rng: Rng) -> bool:
    """Section 3.1: while a vehicle is overloaded, the heaviest gives a random customer to the lightest."""
    customers, sizes = sequence.customers, sequence.sizes
    for _ in range(_REPAIR_MOVES * len(customers)):
        most, least, giver, taker, source, target, end = -1.0, np.inf, 0, 0, 0, 0, 0
        for vehicle in range(len(sizes)):
            load = 0.0
            for position in range(end, end + sizes[vehicle]):
                load += demand[customers[position]]
            if load > most:
                most, giver, source = load, vehicle, end
            end += sizes[vehicle]
            if load < least:
                least, taker, target = load, vehicle, end
        if most <= capacity or giver == taker:
            return most <= capacity
        source += below(rng, sizes[giver])
        moved, step = customers[source], 1 if source < target else -1
        target -= source < target
        for position in range(source, target, step):
            customers[position] = customers[position + step]
        customers[target] = moved
        sizes[giver] -= 1
        sizes[taker] += 1
    return False


@inner
def _cost(rule: Rule, sequence: _Sequence) -> float:
    """Section 3.2: each leg takes the edge that is quickest at its time of departure."""
    total, first = 0.0, 0
    for size in sequence.sizes:
        origin, clock = 0, rule.network.start
        for position in range(size + 1 if size else 0):
            stop = sequence.customers[first + position] if position < size else 0
            leg, clock = extend(rule, origin, stop, clock)
            total, origin = total + leg, stop
        first += size
    return total


@inner
def _copy(source: _Sequence, target: _Sequence) -> None:
    for position in range(len(source.customers)):
        target.customers[position] = source.customers[position]
    for vehicle in range(len(source.sizes)):
        target.sizes[vehicle] = source.sizes[vehicle]
