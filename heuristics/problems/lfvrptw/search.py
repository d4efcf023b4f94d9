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
from routebound.heuristics.problems.lfvrptw.parameters import Cooling, HeatParameters, Round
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


class _Runner(NamedTuple):
    """A plan in the race, as the kernels hold it."""

    cost: float  # the least that its run has reached
    links: Ints
    amounts: Floats


class FleetSearch(Heuristic):
    """The method `search` for `lfvrptw`."""

    tuning = HeatParameters()

    def __init__(self, kit: Kit) -> None:
        self._instance = kit.instance
        self._solver = kit.solver
        self._search_parameters = kit.search_parameters
        self._true_world: World = kit.rule
        self._world: World = kit.rule._replace(classes=kit.rule.classes.copy())  # the heats change its limits
        self._is_large = self._world.customers > self.tuning.most_at_once
        self._search = new_search(self._world, kit.seed, pooling=not self._is_large)
        self._rng = np.random.default_rng(kit.seed)
        self._reported_cost = math.inf

    @staticmethod
    def ample_iterations(instance: Instance) -> int:
        return 1500 * max(3, len(instance.customers)) ** 2

    def run(self, budget: Budget, start: Plan | None = None) -> Iterator[Plan | None]:
        deadline = budget.deadline
        timetable_seconds = 0.05 + self.tuning.timetable_seconds * len(self._instance.customers)
        spare_seconds = min(0.1 * deadline.remaining, timetable_seconds)
        searching = budget.within(deadline.remaining - spare_seconds, budget.left)
        if start and self._take(start):
            yield with_best_times(self._instance, start, self._solver, searching.deadline, afresh=True)
        self._descend_once()
        yield self._news()
        yield from self._improve(searching, afresh=not start)
        if self._best_cost < math.inf:
            yield with_best_times(self._instance, self._best_plan(), self._solver, deadline, afresh=True)

    def complete(self, partial: Plan, budget: Budget) -> Plan | None:
        """A valid plan near `partial`, which lacks some customers or reloads. None if the budget ends first."""
        partial = Plan(tuple(map(self._within_capacity, partial.routes)))
        for _ in range(self.tuning.completion_tries):
            if not self._take(partial):
                return None
            budget.count(self._descend_once())
            if budget.spent:
                break
        while self._best_cost == math.inf and not budget.spent:
            budget.count(self._descend_once())
        return self._news()

    @property
    def _best_cost(self) -> float:
        return float(self._search.best_cost[0])

    def _descend_once(self) -> int:
        """Make one iteration that accepts nothing worse. Returns the iterations done."""
        done, _ = anneal(self._world, self._search, 1, self.tuning.slice_work, 0.0)
        return done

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
        """Run the race. Unless `afresh`, it has no heats, and goes on from the best plan."""
        runners = []
        if afresh:
            runners = yield from self._heats(budget)
        # After fewer heats, a plan with trucks may still be far from its best, so the comparison has to wait.
        had_all_heats = len(runners) == self.tuning.heats
        runners = yield from self._round(budget, runners, self.tuning.semifinal)
        if had_all_heats:
            yield from self._without_reloads(budget)
        runners = yield from self._round(budget, runners, self.tuning.final)
        if afresh and not had_all_heats:
            yield from self._without_reloads(budget)
        yield self._recombine(budget)
        yield from self._round(budget, runners, self.tuning.finish)

    def _without_reloads(self, budget: Budget) -> Iterator[Plan | None]:
        """Let the shared search solve the instance as a mixed fleet, and take its plan if that is the best."""
        if budget.spent or self._world.customers > self.tuning.most_without_reloads:
            return
        mixed = mixed_fleet(self._instance)
        if why_infeasible(mixed):
            return
        seed = int(self._rng.integers(1 << 32))
        kit = Kit(mixed, rules_of(mixed, rule_for), Loader(mixed), seed, search_parameters=self._search_parameters)
        shared = SharedSearch(kit)
        for share in self.tuning.no_reload_shares:
            for plan in shared.run(budget.part(share)):
                if plan and shared.best_cost < self._best_cost and self._take(by_classes(plan)):
                    self._cost_current()
                yield self._news()
            if self._best_cost <= (1 - self.tuning.little_saved) * shared.best_cost:
                return

    def _round(
        self, budget: Budget, runners: list[_Runner], rules: Round
    ) -> Generator[Plan | None, None, list[_Runner]]:
        """Anneal the best runners, with equal shares of the round's budget. The best plan so far joins them."""
        best_cost = self._best_cost
        if all(best_cost < (1 - 1e-9) * runner.cost for runner in runners):
            runners = [self._runner(best_cost, BEST if best_cost < math.inf else CURRENT), *runners]
        runners = sorted(runners, key=lambda runner: runner.cost)[: rules.runners]
        round_budget = budget.part(rules.share)
        for place, runner in enumerate(runners):
            self._resume(runner)
            reached = yield from self._cool(round_budget.part(1 / (len(runners) - place)), rules.cooling)
            runners[place] = self._runner(reached, CURRENT)
        return runners

    def _recombine(self, budget: Budget) -> Plan | None:
        """Solve the set-partitioning problem over the pool."""
        deadline = budget.deadline if budget.repeatable else budget.deadline.part(self.tuning.recombining_share)
        plan = recombined(self._instance, self._world, self._search.pool, self._best_cost, self._solver, deadline)
        if plan and self._take(plan):
            self._cost_current()
        return self._news()

    def _heats(self, budget: Budget) -> Generator[Plan | None, None, list[_Runner]]:
        """Short runs from nothing. Each has a number of trucks, which are paid for whether it uses them or not."""
        tuning, classes, workspace = self.tuning, self._world.classes, self._search.workspace
        customers = len(self._instance.customers)
        truck_limit = classes[TRUCK, LIMIT]
        most_trucks = int(min(truck_limit, customers)) if self._world.parking.any() else 0
        seconds = math.inf if budget.repeatable else tuning.heats_share * budget.deadline.remaining
        deadline = budget.deadline.within(seconds)
        iterations = int(tuning.heats_share * budget.left)
        heat_iterations = min(iterations // tuning.heats, tuning.longest_heat * customers)
        fewest_iterations = tuning.shortest_heat * customers  # a shorter heat tells nothing
        if heat_iterations < fewest_iterations:
            return []

        runners: list[_Runner] = []
        cost_by_trucks: dict[int, float] = {}
        trucks = min(most_trucks, max(1, customers // tuning.customers_a_truck))
        try:
            for number in range(iterations // heat_iterations):
                if cost_by_trucks:
                    trucks = _next_truck_count(cost_by_trucks, number, most_trucks)
                workspace.paid_trucks[0] = trucks
                classes[TRUCK, LIMIT] = trucks
                self._take(Plan(()))
                heat = budget.within(min(deadline.remaining, seconds / tuning.heats), heat_iterations)
                reached = yield from self._cool(heat, tuning.heat_cooling)
                cost_by_trucks[trucks] = min(reached, cost_by_trucks.get(trucks, math.inf))
                runners.append(self._runner(reached, CURRENT))
                runners = sorted(runners, key=lambda runner: runner.cost)[: tuning.heats]
                if deadline.passed or heat.done < fewest_iterations:
                    break
        finally:
            workspace.paid_trucks[0] = 0
            classes[TRUCK, LIMIT] = truck_limit
        return runners

    def _cool(self, budget: Budget, cooling: Cooling) -> Generator[Plan | None, None, float]:
        """Anneal the current plan until the budget is spent. Returns the least cost on the way."""
        least = math.inf
        while not budget.spent:
            if self._is_large and self._cost_current() < math.inf:
                focus = self._focus()
                last_iteration = budget.done + self.tuning.focus_iterations * focus.size
                while budget.done < last_iteration and not budget.spent:
                    self._slice(focus.world, focus.search, budget, cooling)
                    yield None
                reached = self._put_back(focus, CURRENT)
            else:
                reached = self._slice(self._world, self._search, budget, cooling)
            least = min(least, reached)
            yield self._news() if budget.wants_plans else None
        return least

    def _slice(self, world: World, search: Search, budget: Budget, cooling: Cooling) -> float:
        """Call the kernel once, at the temperature for the budget's share that is spent. Returns the least cost."""
        cost_each = min(self._best_cost, self._search.missing_cost / 8) / self._world.customers
        temperature = cost_each * cooling.hottest * (cooling.coldest / cooling.hottest) ** budget.share
        iterations = min(budget.left, max(10, budget.iterations // 100))
        done, reached = anneal(world, search, iterations, self.tuning.slice_work, temperature)
        budget.count(done)
        return reached

    def _focus(self) -> Focus:
        """Cut a random part out of the current plan."""
        workspace = self._search.workspace
        plan = plan_of(self._world, workspace, CURRENT)
        return Focus(self._world, plan, int(workspace.paid_trucks[0]), self.tuning.focus_size, self._rng)

    def _put_back(self, focus: Focus, copy: int) -> float:
        """Put a copy of the part's plan into the current plan, and return its cost. If that is infinite, undo it."""
        before = self._runner(math.inf, CURRENT)
        cost = math.inf
        if focus.search.best_cost[0] < math.inf and self._take(focus.whole_plan(copy)):
            cost = self._cost_current()
        if cost == math.inf:
            self._resume(before)
        return cost

    def _take(self, plan: Plan) -> bool:
        """Make a plan the current one. False if the kernels have no space for it."""
        if not take_plan(self._world, self._search.workspace, plan):
            return False
        make_current(self._search.workspace.visits, WORKING)
        return True

    def _cost_current(self) -> float:
        """The current plan's cost, infinite if it is late or misses a customer. The plan is kept if it is the best."""
        _, cost = anneal(self._world, self._search, 0, 0, 0.0)
        return cost

    def _runner(self, cost: float, copy: int) -> _Runner:
        visits = self._search.workspace.visits
        return _Runner(cost, visits.all_links[copy].copy(), visits.all_amounts[copy].copy())

    def _resume(self, runner: _Runner) -> None:
        """Make a runner's plan the current one."""
        visits = self._search.workspace.visits
        visits.all_links[CURRENT] = runner.links
        visits.all_amounts[CURRENT] = runner.amounts

    def _news(self) -> Plan | None:
        """The best plan, unless it has been reported already."""
        if self._best_cost >= self._reported_cost:
            return None
        self._reported_cost = self._best_cost
        return self._best_plan()

    def _best_plan(self) -> Plan:
        """The best plan, timed under the instance's limits: it may have more trucks than the current heat allows."""
        return plan_of(self._true_world, self._search.workspace, BEST)


def _next_truck_count(cost_by_trucks: dict[int, float], turn: int, most: int) -> int:
    """The trucks for the next heat: beyond those tried while an outer number is about the best, then the best two."""
    ranked = sorted(cost_by_trucks, key=lambda trucks: (cost_by_trucks[trucks], -trucks))
    best, fewest_tried, most_tried = ranked[0], min(ranked), max(ranked)
    step = max(1, best // 3)
    if cost_by_trucks[most_tried] <= 1.02 * cost_by_trucks[best] and most_tried < most:
        return min(most, most_tried + step)
    if best == fewest_tried and best > 0:
        return best - step
    return ranked[turn % min(2, len(ranked))]
