"""The search's schedule: a race among plans with different numbers of trucks, and an LP for the winner's timetable.

One annealing run rarely gains or loses a truck, since that only pays once much has changed around it. One runner
has no reloads, and comes from the shared search, which is many times faster.
"""

import math
from collections.abc import Generator, Iterator
from typing import NamedTuple

import numpy as np

from routebound.heuristics.heuristic import Budget, Heuristic, Kit
from routebound.heuristics.loading.loader import Loader
from routebound.heuristics.problems.lfvrptw.anneal import Search, anneal, new_search
from routebound.heuristics.problems.lfvrptw.focus import Focus
from routebound.heuristics.problems.lfvrptw.plans import plan_of, take_plan
from routebound.heuristics.problems.lfvrptw.pool import recombined
from routebound.heuristics.problems.lfvrptw.visits import BEST, CURRENT, WORKING, make_current
from routebound.heuristics.problems.lfvrptw.world import BIKE, CAPACITY, LIMIT, TRUCK, World
from routebound.heuristics.problems.vrptw.rule import rule_for
from routebound.heuristics.search.driver import Search as SharedSearch
from routebound.instances.core.causes import why_infeasible
from routebound.instances.core.instance import Instance
from routebound.instances.core.plan import Plan, Route
from routebound.instances.problems.lfvrptw.mixed import by_classes, mixed_fleet
from routebound.instances.values.numbers import Floats, Ints
from routebound.kernels.rule import rules_of
from routebound.models.problems.lfvrptw.timetable import with_best_times

_SLICE_WORK = 600_000
# Temperatures are in a plan's cost for each customer.
_HEATS, _HEATS_SHARE, _HEAT_TEMPERATURES = 6, 0.4, (0.8, 0.2)
_CUSTOMERS_A_TRUCK = 55  # in the first heat
_SHORTEST_HEAT, _LONGEST_HEAT = 4, 60  # iterations for each customer
# The runners in each round, their share of what is left, and their temperatures.
_SEMIFINAL, _FINAL, _FINISH = (3, 0.4, (0.4, 0.15)), (1, 0.5, (0.25, 0.05)), (1, 1.0, (0.1, 0.01))
# Without reloads: a first share of what is left; a second, if reloads save less than this; and the most customers.
_PLAIN_SHARE, _SECOND_PLAIN_SHARE, _LITTLE_SAVED, _MOST_PLAIN = 0.12, 0.7, 0.01, 2000
_RECOMBINING_SHARE = 0.75  # of the time after the final
_MOST_AT_ONCE, _FOCUS = 200, 100  # customers: a larger plan is searched a part at a time
_FOCUS_ITERATIONS = 12  # for each customer; with fewer, cutting and joining hold the GIL too much for a second worker
_COMPLETIONS = 10  # tries, since an iteration also moves some customers at random
_POLISH_SECONDS = 1e-3  # for each customer


class _Runner(NamedTuple):
    cost: float
    links: Ints
    amounts: Floats


class FleetSearch(Heuristic):
    def __init__(self, kit: Kit) -> None:
        self._instance, self._solver = kit.instance, kit.solver
        world: World = kit.rule._replace(classes=kit.rule.classes.copy())  # the heats change its limits
        self._world, self._is_large = world, world.customers > _MOST_AT_ONCE
        self._search = new_search(world, kit.seed, pooling=not self._is_large)
        self._rng, self._reported = np.random.default_rng(kit.seed), math.inf

    @staticmethod
    def ample_iterations(instance: Instance) -> int:
        return 1500 * max(3, len(instance.customers)) ** 2

    def run(self, budget: Budget, start: Plan | None = None) -> Iterator[Plan | None]:
        world, search, whole = self._world, self._search, budget
        spare = min(0.1 * whole.deadline.remaining, 0.05 + _POLISH_SECONDS * len(self._instance.customers))
        budget = whole.within(whole.deadline.remaining - spare, whole.left)
        if start and self._take(start):
            yield with_best_times(self._instance, start, self._solver, budget.deadline, afresh=True)
        anneal(world, search, 1, _SLICE_WORK, 0.0)
        yield self._news()
        yield from self._improve(budget, afresh=not start)
        if search.best_cost[0] < math.inf:
            best = plan_of(world, search.bench, BEST)
            yield with_best_times(self._instance, best, self._solver, whole.deadline, afresh=True)

    def complete(self, partial: Plan, budget: Budget) -> Plan | None:
        """A valid plan near `partial`, which lacks some customers or reloads. None if the budget ends first."""
        partial = Plan(tuple(map(self._within_capacity, partial.routes)))
        for _ in range(_COMPLETIONS):
            if not self._take(partial):
                return None
            budget.count(anneal(self._world, self._search, 1, _SLICE_WORK, 0.0)[0])
            if budget.spent:
                break
        while self._search.best_cost[0] == math.inf and not budget.spent:
            budget.count(anneal(self._world, self._search, 1, _SLICE_WORK, 0.0)[0])
        return self._news()

    def _within_capacity(self, route: Route) -> Route:
        """The route without the customers that overload one of a bike's trips. The kernels take none that do."""
        if route.vehicle == "large":
            return route
        stops, load = [], 0.0
        for stop in route.stops or ():
            if stop.action != "serve":
                load = 0.0
            elif load + self._world.demand[stop.place] <= self._world.classes[BIKE, CAPACITY]:
                load += self._world.demand[stop.place]
            else:
                continue
            stops.append(stop)
        served = tuple(stop.place for stop in stops if stop.action == "serve")
        return Route(served, vehicle=route.vehicle, stops=tuple(stops))

    def _improve(self, budget: Budget, afresh: bool) -> Iterator[Plan | None]:
        runners = (yield from self._heats(budget)) if afresh else []
        is_telling = len(runners) == _HEATS  # after fewer heats, a plan with trucks may still be far from its best
        runners = yield from self._round(budget, runners, *_SEMIFINAL)
        yield from self._without_reloads(budget) if is_telling else ()
        runners = yield from self._round(budget, runners, *_FINAL)
        yield from self._without_reloads(budget) if afresh and not is_telling else ()
        yield self._recombine(budget)
        yield from self._round(budget, runners, *_FINISH)

    def _without_reloads(self, budget: Budget) -> Iterator[Plan | None]:
        if budget.spent or self._world.customers > _MOST_PLAIN or why_infeasible(mixed := mixed_fleet(self._instance)):
            return
        plain = SharedSearch(Kit(mixed, rules_of(mixed, rule_for), Loader(mixed), int(self._rng.integers(1 << 32))))
        for share in (_PLAIN_SHARE, _SECOND_PLAIN_SHARE):
            for plan in plain.run(budget.part(share)):
                if plan and plain.best_cost < self._search.best_cost[0] and self._take(by_classes(plan)):
                    self._cost()
                yield self._news()
            if self._search.best_cost[0] <= (1 - _LITTLE_SAVED) * plain.best_cost:
                return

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
        deadline = deadline if budget.repeatable else deadline.part(_RECOMBINING_SHARE)
        plan = recombined(self._instance, world, search.pool, float(search.best_cost[0]), self._solver, deadline)
        if plan and self._take(plan):
            self._cost()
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
                trucks = (
                    _next_fleet(costs, number, most) if costs else min(most, max(1, customers // _CUSTOMERS_A_TRUCK))
                )
                bench.paid_trucks[0] = classes[TRUCK, LIMIT] = trucks
                self._take(Plan(()))
                heat = budget.within(min(deadline.remaining, seconds / _HEATS), length)
                reached = yield from self._cool(heat, *_HEAT_TEMPERATURES)
                costs[trucks] = min(reached, costs.get(trucks, math.inf))
                runners = sorted([*runners, self._runner(reached, CURRENT)], key=lambda runner: runner.cost)[:_HEATS]
                if deadline.passed or heat.done < _SHORTEST_HEAT * customers:  # too short to tell anything
                    break
        finally:
            bench.paid_trucks[0], classes[TRUCK, LIMIT] = 0, limit
        return runners

    def _cool(self, budget: Budget, hottest: float, coldest: float) -> Generator[Plan | None, None, float]:
        """Returns the least cost on the way."""
        least = math.inf
        while not budget.spent:
            if self._is_large and self._cost() < math.inf:
                focus = self._focus()
                until = budget.done + _FOCUS_ITERATIONS * focus.size
                while budget.done < until and not budget.spent:
                    self._slice(focus.world, focus.search, budget, hottest, coldest)
                    yield None
                reached = self._put_back(focus, CURRENT)
            else:
                reached = self._slice(self._world, self._search, budget, hottest, coldest)
            least = min(least, reached)
            yield self._news() if budget.wants_news else None
        return least

    def _slice(self, world: World, search: Search, budget: Budget, hottest: float, coldest: float) -> float:
        scale = min(float(self._search.best_cost[0]), self._search.missing_cost / 8) / self._world.customers
        iterations = min(budget.left, max(10, budget.iterations // 100))
        temperature = scale * hottest * (coldest / hottest) ** budget.share
        done, reached = anneal(world, search, iterations, _SLICE_WORK, temperature)
        budget.count(done)
        return reached

    def _focus(self) -> Focus:
        bench = self._search.bench
        return Focus(self._world, plan_of(self._world, bench, CURRENT), int(bench.paid_trucks[0]), _FOCUS, self._rng)

    def _put_back(self, focus: Focus, copy: int) -> float:
        """Returns the whole plan's cost. If that is infinite, the plan stays as it was."""
        before = self._runner(math.inf, CURRENT)
        taken = focus.search.best_cost[0] < math.inf and self._take(focus.whole_plan(copy))
        if taken and (cost := self._cost()) < math.inf:
            return cost
        self._resume(before)
        return math.inf

    def _take(self, plan: Plan) -> bool:
        """Make a plan the current one."""
        if taken := take_plan(self._world, self._search.bench, plan):
            make_current(self._search.bench.visits, WORKING)
        return taken

    def _cost(self) -> float:
        """Of the current plan, which is kept if it is the best. Infinite if it is late or misses a customer."""
        return anneal(self._world, self._search, 0, 0, 0.0)[1]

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


def _next_fleet(costs: dict[int, float], turn: int, most: int) -> int:
    """Beyond the numbers of trucks tried, while an outer one is about the best; then the best two in turn."""
    ranked = sorted(costs, key=lambda trucks: (costs[trucks], -trucks))
    best, step = ranked[0], max(1, ranked[0] // 3)
    if costs[max(costs)] <= 1.02 * costs[best] and max(costs) < most:
        return min(most, max(costs) + step)
    return best - step if best == min(costs) > 0 else ranked[turn % min(2, len(ranked))]
