"""The search, for two objectives of which one is the heaviest load: a run for each of many capacities."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from routebound.heuristics.heuristic import Budget, Heuristic, Kit
from routebound.heuristics.problems.tdvrp_2l.rule import rule_for
from routebound.heuristics.search.driver import Search
from routebound.instances.core.bounds import capacity_below, least_peak
from routebound.instances.core.checker import check_plan
from routebound.instances.core.peak import peak_weight, with_capacity
from routebound.instances.core.plan import Plan
from routebound.instances.values.numbers import TOLERANCE
from routebound.kernels.rule import Rule, rules_of
from routebound.models.formulations.columns import Columns


class _Point(NamedTuple):
    """A plan on the front, with its two objectives."""

    time: float
    load: float  # the heaviest
    plan: Plan


class CapacitySweep(Heuristic):
    """The epsilon-constraint method on the heaviest load, with the search for each capacity.

    With no weight on the load, and unless it `seeks_front`, this is the plain search.
    """

    takes_fleets = True
    ample_iterations = staticmethod(Search.ample_iterations)

    def __init__(self, kit: Kit) -> None:
        instance = kit.instance
        self._instance = instance
        self._loader = kit.loader
        self._parameters = kit.search_parameters
        self._rng = np.random.default_rng(kit.seed)
        if instance.weights == (1, 0):
            self._timed = instance  # the instance with time as its only cost
            self._rule = kit.rule
        else:
            self._timed = with_capacity(instance, instance.fleet.capacity)
            (self._rule,) = rules_of(self._timed, rule_for)
        self._search = self._new_search(self._rule, kit.seed)  # for the full capacity
        self._least_load = least_peak(instance)
        self._points: list[_Point] = []  # by rising time, and so by falling load
        self._pool = Columns.of([])

    def _new_search(self, rule: Rule, seed: int) -> Search:
        return Search(Kit(self._timed, (rule,), self._loader, seed, search_parameters=self._parameters))

    def run(self, budget: Budget, start: Plan | None = None) -> Iterator[Plan | None]:
        """Yields each plan that no earlier one dominates."""
        parameters = self._parameters.sweep
        if start:
            start = self._checked(start)
        if not (self.seeks_front or peak_weight(self._instance)):
            yield from self._search.run(budget, start)
            return
        if start:
            self._keep(start, sum(route.cost or 0.0 for route in start.routes))
            start = self._points[0].plan
        yield from self._round(self._search, budget.part(parameters.first_share), start, 1.0)
        for turn in range(parameters.rounds):
            if budget.spent:
                return
            part = budget.part(1 / (parameters.rounds - turn))
            capacity = self._next_capacity(turn)
            if capacity is None:
                yield from self._round(self._search, part, None, parameters.later_heat if self._points else 1.0)
                continue
            capacity += TOLERANCE
            rule = self._rule._replace(network=self._rule.network._replace(capacity=capacity))
            search = self._new_search(rule, int(self._rng.integers(1 << 32)))
            search.adopt(self._pool.take(self._pool.sums(self._timed.demand) <= capacity))
            yield from self._round(search, part, self._start_for(capacity, turn), parameters.later_heat)

    def _start_for(self, capacity: float, turn: int) -> Plan:
        """The quickest plan within the capacity. In odd turns, or if there is none, the lightest one beyond it."""
        first_within = sum(1 for point in self._points if point.load > capacity)
        index = first_within
        if turn % 2 or first_within == len(self._points):
            index = max(0, first_within - 1)
        return self._checked(self._points[index].plan)

    def _checked(self, plan: Plan) -> Plan:
        return Plan(check_plan(self._timed, plan).routes)

    def _round(self, search: Search, budget: Budget, start: Plan | None, heat: float) -> Iterator[Plan | None]:
        """Run one search, and keep its plans and its pool."""
        for plan in search.run(budget, start, heat):
            yield plan if plan and self._keep(plan, search.best_cost) else None
        self._pool = search.pool().join(self._pool).first(self._parameters.sweep.pooled_routes)

    def _keep(self, plan: Plan, time: float) -> bool:
        """Add a plan to the front, unless a point dominates it. Returns whether it was added."""
        load = max(float(self._timed.demand[list(route.customers)].sum()) for route in plan.routes)
        if any(point.time <= time and point.load <= load for point in self._points):
            return False
        rest = (point for point in self._points if point.time < time or point.load < load)
        self._points = sorted([*rest, _Point(time, load, plan)], key=lambda point: point.time)
        return True

    def _next_capacity(self, turn: int) -> float | None:
        """The capacity for this turn; None stands for the full one.

        The first turns go down to the least load, and later ones into the wide gaps between points.
        """
        descent, interval = self._parameters.sweep.descent, self._parameters.sweep.full_capacity_interval
        if not self._points or self._points[0].load <= self._least_load or (turn + 1) % interval == 0:
            return None
        times = np.array([point.time for point in self._points])
        loads = np.array([point.load for point in self._points])
        if turn < len(descent):
            return float(self._least_load + descent[turn] * (loads[0] - self._least_load))
        below = np.append(loads[1:], self._least_load)
        if self.seeks_front:  # by the size of the gap below each point
            time_gaps = np.append(np.diff(times), np.ptp(times) / 3 + 1e-9)
            chances = np.sqrt((loads - below).clip(0) * time_gaps) + 1e-12
        else:  # near the best point by the weights
            best = np.argmin(self._instance.weights[0] * times + self._instance.weights[1] * loads)
            chances = 0.2 ** np.abs(np.arange(len(loads)) + 0.5 - best) + 1e-12
        gap = self._rng.choice(len(chances), p=chances / chances.sum())
        highest = max(below[gap], capacity_below(self._timed, loads[gap]))
        return float(highest - self._rng.choice([0, self._rng.random()]) * (highest - below[gap]))

    def front(self) -> list[Plan]:
        return [point.plan for point in self._points]

    def pool(self) -> Columns:
        pool = self._pool if len(self._pool.costs) else self._search.pool()
        return pool._replace(costs=self._instance.weights[0] * pool.costs)
