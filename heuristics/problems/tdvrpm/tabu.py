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

_SLICE_LEGS = 500_000  # driven in one call of the kernel
_REPAIR_MOVES = 4  # for each customer, before an overloaded neighbour is given up
_STARTS = 50  # random sequences to try before allowing another vehicle


class _Sequence(NamedTuple):
    """The customers in one row, cut into a stretch for each vehicle."""

    customers: Ints
    sizes: Ints


class _State(NamedTuple):
    """The state of one run."""

    current: _Sequence
    neighbour: _Sequence
    chosen: _Sequence  # the best neighbour in this iteration
    move: Ints  # the two positions that gave it
    tabu_until: Ints2D  # [position, position]
    rng: Rng


class Tabu(Heuristic):
    """Tabu search on a sequence of all customers, with swaps and reversals as its moves."""

    # Section 3.3. The first two are times the number of customers.
    parameters: ClassVar = {"tenure": Parameter(1 / 3, 0, 100), "length": Parameter(14, 1), "runs": Parameter(10, 1)}

    def __init__(self, kit: Kit) -> None:
        self._instance = kit.instance
        self._rule = kit.rule
        self._size = len(kit.instance.customers)
        self._shuffle = np.random.default_rng(kit.seed)
        self._rng = seeded(kit.seed)
        self._vehicles = fewest_vehicles(kit.instance)
        self._best = (math.inf, math.inf)  # its vehicles if those come first, and its cost
        settings = self.settings_in(kit)
        self._tenure = max(1, round(settings["tenure"] * self._size))
        self._runs = int(settings["runs"])
        self._length = int(settings["length"]) * self._size

    def ample_iterations(self, instance: Instance) -> int:
        return self._runs * self._length

    def run(self, budget: Budget, start: Plan | None = None) -> Iterator[Plan | None]:
        """Make independent runs, the first from `start` if there is one."""
        while not budget.spent:
            for _ in range(_STARTS):
                state = self._state_from(start) if start else self._random_state()
                start = None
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
        """Move to the best neighbour that is not tabu, again and again. An iteration may take several slices."""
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
        shares = self._shuffle.dirichlet([1] * self._vehicles)
        sizes = 1 + self._shuffle.multinomial(self._size - self._vehicles, shares)
        return self._state(self._shuffle.permutation(self._size) + 1, sizes)

    def _state_from(self, plan: Plan) -> _State:
        routes = [route.customers for route in plan.routes]
        return self._state(np.concatenate(routes), np.array([len(route) for route in routes]))

    def _state(self, customers: Ints, sizes: Ints) -> _State:
        current, neighbour, chosen = (_Sequence(customers.astype(np.int64), sizes.astype(np.int64)) for _ in range(3))
        move = np.zeros(2, np.int64)
        tabu_until = np.zeros((self._size, self._size), np.int64)
        return _State(current, neighbour, chosen, move, tabu_until, self._rng)

    def _if_best(self, sequence: _Sequence, cost: float) -> Plan | None:
        """The sequence as a plan, if it is valid and the best so far."""
        vehicles = int(np.count_nonzero(sequence.sizes)) if self._instance.fewest_vehicles_first else 0
        rank = vehicles, cost
        if cost >= self._rule.network.forbidden / 2 or rank >= self._best:
            return None
        self._best = rank
        return Plan.of(route.tolist() for route in np.split(sequence.customers, sequence.sizes.cumsum()) if len(route))


@kernel
def _repair_current(rule: Rule, state: _State) -> float:
    """Repair the current sequence and return its cost, which is infinite if it stays overloaded."""
    if not _repair(rule.network.demand, rule.network.capacity, state.current, state.rng):
        return np.inf
    return _cost(rule, state.current)


@kernel
def _scan(rule: Rule, state: _State, iteration: int, first: int, end: int, least: float) -> float:
    """Swap or reverse, at random, each pair of positions that is not tabu and starts in [first, end) (section 3.4).

    A neighbour that costs less than `least` goes to `state.chosen`. Returns the new least cost.
    """
    customers = state.neighbour.customers
    for left in range(first, end):
        for right in range(left + 1, len(customers)):
            if state.tabu_until[left, right] >= iteration:
                continue
            _copy(state.current, state.neighbour)
            is_swap = uniform(state.rng) < 0.5
            exchanges = 1 if is_swap else (right - left + 1) // 2
            for step in range(exchanges):
                one, other = left + step, right - step
                customers[one], customers[other] = customers[other], customers[one]
            if not _repair(rule.network.demand, rule.network.capacity, state.neighbour, state.rng):
                continue
            cost = _cost(rule, state.neighbour)
            if cost < least:
                least = cost
                state.move[0], state.move[1] = left, right
                _copy(state.neighbour, state.chosen)
    return least


@inner
def _repair(demand: Floats, capacity: float, sequence: _Sequence, rng: Rng) -> bool:
    """Section 3.1: while a vehicle is overloaded, the heaviest gives a random customer to the lightest."""
    customers, sizes = sequence.customers, sequence.sizes
    for _ in range(_REPAIR_MOVES * len(customers)):
        most, giver, source = -1.0, 0, 0  # the heaviest load, its vehicle, and where its route begins
        least, taker, target = np.inf, 0, 0  # the lightest, and where its route ends
        end = 0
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
        moved = customers[source]
        step = -1
        if source < target:
            step = 1
            target -= 1
        for position in range(source, target, step):
            customers[position] = customers[position + step]
        customers[target] = moved
        sizes[giver] -= 1
        sizes[taker] += 1
    return False


@inner
def _cost(rule: Rule, sequence: _Sequence) -> float:
    """The cost of all routes. Each leg takes the edge that is quickest at its time of departure (section 3.2)."""
    total, first = 0.0, 0
    for size in sequence.sizes:
        if size == 0:
            continue
        origin, clock = 0, rule.network.start
        for position in range(size + 1):
            stop = sequence.customers[first + position] if position < size else 0
            leg, clock = extend(rule, origin, stop, clock)
            total += leg
            origin = stop
        first += size
    return total


@inner
def _copy(source: _Sequence, target: _Sequence) -> None:
    for position in range(len(source.customers)):
        target.customers[position] = source.customers[position]
    for vehicle in range(len(source.sizes)):
        target.sizes[vehicle] = source.sizes[vehicle]
