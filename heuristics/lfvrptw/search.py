"""The search's schedule: a race among plans with different numbers of trucks, and an LP for the winner's timetable.

One annealing run rarely gains or loses a truck, since that only pays once much has changed around it.
"""

import math
from collections.abc import Generator, Iterator
from typing import NamedTuple

import numpy as np

from routebound.heuristics.budget import Budget
from routebound.heuristics.kit import Kit
from routebound.heuristics.lfvrptw.anneal import Search, anneal
from routebound.heuristics.lfvrptw.insertion import new_bench
from routebound.heuristics.lfvrptw.plans import plan_of, take_plan
from routebound.heuristics.lfvrptw.pool import new_pool, recombined
from routebound.heuristics.lfvrptw.visits import BEST, CURRENT, WORKING
from routebound.heuristics.lfvrptw.world import BIKE, FIXED, LIMIT, PACE, RATE, TRUCK, WAGE, World
from routebound.instances.instance import Instance
from routebound.instances.numbers import Floats, Ints
from routebound.instances.plan import Plan
from routebound.models.columns import Columns
from routebound.models.lfvrptw.timetable import with_best_times

_SLICE_WORK = 600_000
# Temperatures are in a plan's cost for each customer.
_HEATS, _HEATS_SHARE, _HEAT_TEMPERATURES = 6, 0.4, (0.8, 0.2)
_SHORTEST_HEAT, _LONGEST_HEAT = 4, 60  # iterations for each customer
# The runners in each round, their share of what is left, and their temperatures.
_SEMIFINAL, _FINAL, _FINISH = (3, 0.4, (0.4, 0.15)), (1, 0.5, (0.25, 0.05)), (1, 1.0, (0.1, 0.01))
_RECOMBINING_SHARE = 0.75  # of the time after the final
_NEIGHBOURS = 40
_POLISH_SECONDS = 1e-3  # for each customer


class _Runner(NamedTuple):
    cost: float
    links: Ints
    amounts: Floats


class FleetSearch:
    def __init__(self, kit: Kit) -> None:
        self._instance, self._solver = kit.instance, kit.solver
        world: World = kit.rule._replace(classes=kit.rule.classes.copy())  # the heats change its limits
        self._world, nodes = world, len(world.demand)
        # Customers are near if they are so in space, and their windows are too.
        gaps = np.maximum(world.opens[:, None] - world.closes, 0.0)
        apart = (world.distances + 0.3 * (gaps + gaps.T) / world.classes[BIKE, PACE] - np.eye(nodes))[:, 1:]
        neighbours = np.ascontiguousarray(np.argsort(apart, axis=1, kind="stable")[:, :_NEIGHBOURS] + 1)
        zeros, away, classes = np.zeros(nodes), world.distances[0], world.classes
        orders = np.array([zeros, zeros, zeros, -world.demand, -away, world.opens, -world.opens, 1.0 * world.parking])
        longest = world.opens.max() + world.service.max() + 2 * classes[:, PACE].max() * world.distances.max()
        dearest = (
            classes[:, FIXED].max()
            + 2 * classes[:, RATE].max() * world.distances.max()
            + classes[:, WAGE].max() * longest
        )
        scratch = np.zeros(nodes + 1, np.int64), np.zeros(nodes + 8, np.int64), np.full(1, np.inf)
        self._search = Search(
            new_bench(world, kit.seed), new_pool(nodes), neighbours, orders, *scratch, float(4 * nodes * dearest + 1)
        )
        self._reported = math.inf

    @staticmethod
    def ample_iterations(instance: Instance) -> int:
        return 1500 * max(3, len(instance.customers)) ** 2

    def run(self, budget: Budget, start: Plan | None = None) -> Iterator[Plan | None]:
        world, search, whole = self._world, self._search, budget
        spare = min(0.1 * whole.deadline.remaining, 0.05 + _POLISH_SECONDS * len(self._instance.customers))
        budget = Budget(whole.deadline.within(whole.deadline.remaining - spare), whole.left, whole.repeatable)
        if start and take_plan(world, search.bench, start):
            self._resume(self._runner(0.0, WORKING))
            yield with_best_times(self._instance, start, self._solver, budget.deadline, afresh=True)
        anneal(world, search, 1, 1, 0.0)
        yield self._news()
        runners = [] if start else (yield from self._heats(budget))
        runners = yield from self._round(budget, runners, *_SEMIFINAL)
        runners = yield from self._round(budget, runners, *_FINAL)
        yield self._recombine(budget)
        yield from self._round(budget, runners, *_FINISH)
        whole.done = whole.iterations - budget.left
        if search.best_cost[0] < math.inf:
            best = plan_of(world, search.bench, BEST)
            yield with_best_times(self._instance, best, self._solver, whole.deadline, afresh=True)

    def _round(
        self, budget: Budget, runners: list[_Runner], count: int, share: float, temperatures: tuple[float, float]
    ) -> Generator[Plan | None, None, list[_Runner]]:
        best = float(self._search.best_cost[0])
        if all(best < (1 - 1e-9) * runner.cost for runner in runners):
            runners = [self._runner(best, BEST if best < math.inf else CURRENT), *runners]
        stage, runners = budget.part(share), sorted(runners, key=lambda runner: runner.cost)[:count]
        for place, runner in enumerate(runners):
            self._resume(runner)
            reached = yield from self._cool(stage.part(1 / (len(runners) - place)), *temperatures)
            runners[place] = self._runner(reached, CURRENT)
        return runners

    def _recombine(self, budget: Budget) -> Plan | None:
        world, search, deadline = self._world, self._search, budget.deadline
        deadline = deadline if budget.repeatable else deadline.within(_RECOMBINING_SHARE * deadline.remaining)
        plan = recombined(self._instance, world, search.pool, float(search.best_cost[0]), self._solver, deadline)
        if plan and take_plan(world, search.bench, plan):
            self._resume(self._runner(0.0, WORKING))
            anneal(world, search, 0, 0, 0.0)
        return self._news()

    def _heats(self, budget: Budget) -> Generator[Plan | None, None, list[_Runner]]:
        """Short runs from nothing. Each has a number of trucks, which are paid for whether it uses them or not."""
        classes, bench, customers = self._world.classes, self._search.bench, len(self._instance.customers)
        limit, runners, costs = classes[TRUCK, LIMIT], list[_Runner](), dict[int, float]()
        most = int(min(limit, customers)) if self._world.parking.any() else 0
        seconds = math.inf if budget.repeatable else _HEATS_SHARE * budget.deadline.remaining
        iterations, deadline = int(_HEATS_SHARE * budget.left), budget.deadline.within(seconds)
        length = min(iterations // _HEATS, _LONGEST_HEAT * customers)
        try:
            for number in range(iterations // length if length >= _SHORTEST_HEAT * customers else 0):
                trucks = _next_fleet(costs, number, most) if costs else min(most, max(1, customers // 100))
                bench.paid_trucks[0] = classes[TRUCK, LIMIT] = trucks
                take_plan(self._world, bench, Plan(()))
                self._resume(self._runner(0.0, WORKING))
                heat = Budget(deadline.within(seconds / _HEATS), length, budget.repeatable)
                reached = yield from self._cool(heat, *_HEAT_TEMPERATURES)
                budget.done, costs[trucks] = budget.done + heat.done, min(reached, costs.get(trucks, math.inf))
                runners = sorted([*runners, self._runner(reached, CURRENT)], key=lambda runner: runner.cost)[:_HEATS]
                if deadline.passed or heat.done < _SHORTEST_HEAT * customers:  # too short to tell anything
                    break
        finally:
            bench.paid_trucks[0], classes[TRUCK, LIMIT] = 0, limit
        return runners

    def _cool(self, budget: Budget, hottest: float, coldest: float) -> Generator[Plan | None, None, float]:
        """Returns the least cost on the way."""
        least, customers = math.inf, len(self._instance.customers)
        while not budget.spent:
            scale = min(float(self._search.best_cost[0]) / customers, self._search.missing_cost / (8 * customers))
            iterations = min(budget.left, max(10, budget.iterations // 100))
            done, reached = anneal(
                self._world,
                self._search,
                iterations,
                _SLICE_WORK,
                scale * hottest * (coldest / hottest) ** budget.share,
            )
            budget.done, least = budget.done + done, min(least, reached)
            yield self._news()
        return least

    def _runner(self, cost: float, copy: int) -> _Runner:
        visits = self._search.bench.visits
        return _Runner(cost, visits.all_links[copy].copy(), visits.all_amounts[copy].copy())

    def _resume(self, runner: _Runner) -> None:
        visits = self._search.bench.visits
        _, visits.all_links[CURRENT], visits.all_amounts[CURRENT] = runner

    def _news(self) -> Plan | None:
        if self._search.best_cost[0] >= self._reported:
            return None
        self._reported = float(self._search.best_cost[0])
        return plan_of(self._world, self._search.bench, BEST)

    def pool(self) -> Columns:
        return Columns.of([], [])


def _next_fleet(costs: dict[int, float], turn: int, most: int) -> int:
    """Beyond the numbers of trucks tried, while an outer one is about the best; then the best two in turn."""
    ranked = sorted(costs, key=lambda trucks: (costs[trucks], -trucks))
    best, step = ranked[0], max(1, ranked[0] // 3)
    if costs[max(costs)] <= 1.02 * costs[best] and max(costs) < most:
        return min(most, max(costs) + step)
    return best - step if best == min(costs) > 0 else ranked[turn % min(2, len(ranked))]
