"""The search, for a cost and a peak such as the heaviest load: a run for each of many limits on that peak."""

import math
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from routebound.heuristics.heuristic import Budget, Heuristic, Kit
from routebound.heuristics.search.driver import Search
from routebound.instances.core.balance import Peak
from routebound.instances.core.checker import check_plan
from routebound.instances.core.instance import Instance
from routebound.instances.core.plan import Plan
from routebound.instances.values.numbers import TOLERANCE
from routebound.kernels.driving import driven
from routebound.kernels.rule import Rules, rules_of
from routebound.models.formulations.columns import Columns


class _Point(NamedTuple):
    """A plan on the front, with its two objectives."""

    cost: float
    peak: float
    plan: Plan


class LimitSweep(Heuristic):
    """The epsilon-constraint method on a peak, with the search for each limit."""

    takes_fleets = True
    ample_iterations = staticmethod(Search.ample_iterations)

    def __init__(self, kit: Kit, peak: Peak, rule_for: Callable[[Any], Any]) -> None:
        instance = kit.instance
        self._instance = instance
        self._peak = peak
        self._rule_for = rule_for
        self._loader = kit.loader
        self._parameters = kit.search_parameters
        self._rng = np.random.default_rng(kit.seed)
        self._unlimited, rules = instance, kit.rules  # with the cost as its only objective
        if instance.weights not in ((1,), (1, 0)):
            self._unlimited = peak.limited(math.inf)
            rules = rules_of(self._unlimited, rule_for)
        self._search = self._new_search(self._unlimited, rules, kit.seed)
        self._least_peak = peak.least()
        self._points: list[_Point] = []  # by rising cost, and so by falling peak
        self._pool = Columns.of([])

    def _new_search(self, instance: Instance, rules: Rules, seed: int) -> Search:
        return Search(Kit(instance, rules, self._loader, seed, search_parameters=self._parameters))

    def run(self, budget: Budget, start: Plan | None = None) -> Iterator[Plan | None]:
        """Yields each plan that no earlier one dominates."""
        parameters, unlimited = self._parameters.sweep, self._unlimited
        if start:
            start = self._checked(start, unlimited)
            self._keep(start, check_plan(unlimited, start).objective)
            start = self._points[0].plan
        yield from self._round(self._search, unlimited, budget.part(parameters.first_share), start, 1.0)
        for turn in range(parameters.rounds):
            if budget.spent:
                return
            part = budget.part(1 / (parameters.rounds - turn))
            if (cap := self._next_cap(turn)) is None:
                heat = parameters.later_heat if self._points else 1.0
                yield from self._round(self._search, unlimited, part, None, heat)
                continue
            limited = self._peak.limited(self._peak.limit_for(cap)[0])
            rules = rules_of(limited, self._rule_for)
            search = self._new_search(limited, rules, int(self._rng.integers(1 << 32)))
            search.adopt(_feasible(self._pool, limited, rules))
            yield from self._round(search, limited, part, self._start_for(cap, turn, limited), parameters.later_heat)

    def _start_for(self, cap: float, turn: int, limited: Instance) -> Plan:
        """The cheapest plan within the cap. In odd turns, or if there is none, the nearest one beyond it.

        The search can unload a vehicle. A route that is too long is left out, and its customers are inserted anew.
        """
        first_within = sum(1 for point in self._points if point.peak > cap)
        index = first_within
        if turn % 2 or first_within == len(self._points):
            index = max(0, first_within - 1)
        routes = self._checked(self._points[index].plan, limited).routes
        if self._peak.depends_on_driving or limited.shipments or any(node.pickup for node in limited.nodes):
            routes = tuple(route for route in routes if self._peak.of_route(route) <= cap)
        return Plan(routes)

    def _checked(self, plan: Plan, instance: Instance) -> Plan:
        return Plan(check_plan(instance, plan).routes)

    def _round(
        self, search: Search, instance: Instance, budget: Budget, start: Plan | None, heat: float
    ) -> Iterator[Plan | None]:
        """Run one search, and keep its plans and its pool."""
        for plan in search.run(budget, start, heat):
            if plan and self._peak.depends_on_driving:  # its edges and times are those that keep this limit
                verdict = check_plan(instance, plan)
                plan = (instance is self._unlimited and self._peak.retimed(verdict)) or Plan(verdict.routes)
            yield plan if plan and self._keep(plan, search.best_cost) else None
        self._pool = search.pool().join(self._pool).first(self._parameters.sweep.pooled_routes)

    def _keep(self, plan: Plan, cost: float) -> bool:
        """Add a plan to the front, unless a point dominates it. Returns whether it was added."""
        peak = self._peak.of(plan.routes)
        if any(point.cost <= cost and point.peak <= peak for point in self._points):
            return False
        rest = (point for point in self._points if point.cost < cost or point.peak < peak)
        self._points = sorted([*rest, _Point(cost, peak, plan)], key=lambda point: point.cost)
        return True

    def _next_cap(self, turn: int) -> float | None:
        """The cap on the peak for this turn; None stands for no cap.

        The first turns go down to the least peak, and later ones into the wide gaps between points.
        """
        descent, interval = self._parameters.sweep.descent, self._parameters.sweep.unlimited_interval
        if not self._points or self._points[0].peak <= self._least_peak or (turn + 1) % interval == 0:
            return None
        costs = np.array([point.cost for point in self._points])
        peaks = np.array([point.peak for point in self._points])
        if turn < len(descent):
            return float(self._least_peak + descent[turn] * (peaks[0] - self._least_peak))
        below = np.append(peaks[1:], self._least_peak)
        if self.seeks_front:  # by the size of the gap below each point
            cost_gaps = np.append(np.diff(costs), np.ptp(costs) / 3 + 1e-9)
            chances = np.sqrt((peaks - below).clip(0) * cost_gaps) + 1e-12
        else:  # near the best point by the weights
            best = np.argmin(self._instance.weights[0] * costs + self._instance.weights[1] * peaks)
            chances = 0.2 ** np.abs(np.arange(len(peaks)) + 0.5 - best) + 1e-12
        gap = self._rng.choice(len(chances), p=chances / chances.sum())
        highest = max(below[gap], peaks[gap] - 10 * TOLERANCE)
        return float(highest - self._rng.choice([0, self._rng.random()]) * (highest - below[gap]))

    def front(self) -> list[Plan]:
        return [point.plan for point in self._points]

    def pool(self) -> Columns:
        pool = self._pool if len(self._pool.costs) else self._search.pool()
        return pool._replace(costs=self._instance.weights[0] * pool.costs)


def _feasible(routes: Columns, instance: Instance, rules: Rules) -> Columns:
    """Those of the routes that keep the instance's limits, each at the most that it is known to cost."""
    parts = []
    for kind, rule in enumerate(rules):
        own = routes.of_kind(kind)
        own = own.take(own.sums(instance.demand) <= rule.network.capacity)
        costs = np.maximum(own.costs, driven(rule, own).costs)
        parts.append(own._replace(costs=costs).take(costs < rule.network.forbidden))
    return Columns.by_kind(parts)
