"""The search, for two objectives of which one is the heaviest load: a run for each of many capacities."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from routebound.heuristics.heuristic import Budget, Heuristic, Kit
from routebound.heuristics.problems.tdvrp_2l.rule import rule_for
from routebound.heuristics.search.driver import Search
from routebound.instances.core.bounds import capacity_below, least_peak
from routebound.instances.core.checker import check_plan
from routebound.instances.core.plan import Plan
from routebound.instances.values.numbers import TOLERANCE
from routebound.kernels.rule import rules_of
from routebound.models.formulations.columns import Columns

_FIRST_SHARE, _ROUNDS = 0.25, 20  # for the full capacity; and how many runs share the rest
_DESCENT = 0.55, 0.28, 0.12, 0.04, 0.0  # the first capacities, between the least possible and the first plan's load
_LATER_HEAT = 0.2  # later runs start from a neighbouring point, and should not forget it
_POOLED = 20_000  # routes, handed from run to run


class _Point(NamedTuple):
    time: float
    load: float
    plan: Plan


class CapacitySweep(Heuristic):
    """With no weight on the load, and unless it `seeks_front`, this is the plain search."""

    takes_fleets = True
    ample_iterations = staticmethod(Search.ample_iterations)

    def __init__(self, kit: Kit) -> None:
        instance, rules, loader, seed = kit[:4]
        self._instance, self._loader, self._rng = instance, loader, np.random.default_rng(seed)
        self._timed = instance if instance.weights == (1, 0) else instance.with_capacity(instance.fleet.capacity)
        (self._rule,) = rules if self._timed is instance else rules_of(self._timed, rule_for)
        self._search, self._least = Search(Kit(self._timed, (self._rule,), loader, seed)), least_peak(instance)
        self._points: list[_Point] = []  # by rising time, and so by falling load
        self._pool = Columns.of([])

    def run(self, budget: Budget, start: Plan | None = None) -> Iterator[Plan | None]:
        """Yields each plan that no earlier one dominates."""
        start = start and self._checked(start)
        if not (self.seeks_front or self._instance.peak_weight):
            yield from self._search.run(budget, start)
            return
        if start:
            self._keep(start, sum(route.cost or 0.0 for route in start.routes))
        yield from self._round(self._search, budget.part(_FIRST_SHARE), self._points[0].plan if start else None, 1.0)
        for turn in range(_ROUNDS):
            if budget.spent:
                return
            part = budget.part(1 / (_ROUNDS - turn))
            if (capacity := self._next_capacity(turn)) is None:
                yield from self._round(self._search, part, None, _LATER_HEAT if self._points else 1.0)
                continue
            rule = self._rule._replace(network=self._rule.network._replace(capacity=capacity + TOLERANCE))
            search = Search(Kit(self._timed, (rule,), self._loader, int(self._rng.integers(1 << 32))))
            search.adopt(self._pool.take(self._pool.sums(self._timed.demand) <= capacity + TOLERANCE))
            within = sum(point.load <= capacity + TOLERANCE for point in self._points)
            neighbour = self._points[max(-len(self._points), -within - (not within or turn % 2))]
            yield from self._round(search, part, self._checked(neighbour.plan), _LATER_HEAT)

    def _checked(self, plan: Plan) -> Plan:
        return Plan(check_plan(self._timed, plan).routes)

    def _round(self, search: Search, budget: Budget, start: Plan | None, heat: float) -> Iterator[Plan | None]:
        for plan in search.run(budget, start, heat):
            yield plan if plan and self._keep(plan, search.best_cost) else None
        self._pool = search.pool().join(self._pool).first(_POOLED)

    def _keep(self, plan: Plan, time: float) -> bool:
        load = max(float(self._timed.demand[list(route.customers)].sum()) for route in plan.routes)
        if any(point.time <= time and point.load <= load for point in self._points):
            return False
        rest = (point for point in self._points if point.time < time or point.load < load)
        self._points = sorted([*rest, _Point(time, load, plan)], key=lambda point: point.time)
        return True

    def _next_capacity(self, turn: int) -> float | None:
        """First down to the least load, then into the wide gaps between points. None stands for the full capacity."""
        if not self._points or self._points[0].load <= self._least or turn % 7 == 6:
            return None
        times, loads = np.array([point[:2] for point in self._points]).T
        if turn < len(_DESCENT):
            return float(self._least + _DESCENT[turn] * (loads[0] - self._least))
        below = np.append(loads[1:], self._least)
        appeal = np.sqrt((loads - below).clip(0) * np.append(np.diff(times), np.ptp(times) / 3 + 1e-9)) + 1e-12
        if not self.seeks_front:
            best = np.argmin(self._instance.weights[0] * times + self._instance.weights[1] * loads)
            appeal = 0.2 ** np.abs(np.arange(len(loads)) + 0.5 - best) + 1e-12
        gap = self._rng.choice(len(appeal), p=appeal / appeal.sum())
        highest = max(below[gap], capacity_below(self._timed, loads[gap]))
        return float(highest - self._rng.choice([0, self._rng.random()]) * (highest - below[gap]))

    def front(self) -> list[Plan]:
        return [point.plan for point in self._points]

    def pool(self) -> Columns:
        pool = self._pool if len(self._pool.costs) else self._search.pool()
        return pool._replace(costs=self._instance.weights[0] * pool.costs)
