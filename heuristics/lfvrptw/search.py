"""The search's schedule: find how many trucks pay, cool with that many, and polish the timetable by LP."""

import math
from collections.abc import Generator, Iterator

import numpy as np

from routebound.heuristics.budget import Budget
from routebound.heuristics.kit import Kit
from routebound.heuristics.lfvrptw.anneal import Search, anneal
from routebound.heuristics.lfvrptw.insertion import new_bench
from routebound.heuristics.lfvrptw.plans import plan_of, take_plan
from routebound.heuristics.lfvrptw.visits import BEST, CURRENT, WORKING
from routebound.heuristics.lfvrptw.world import BIKE, FIXED, LIMIT, PACE, RATE, TRUCK, WAGE, World
from routebound.instances.instance import Instance
from routebound.instances.plan import Plan
from routebound.models.columns import Columns
from routebound.models.lfvrptw.timetable import with_best_times

_SLICE_WORK = 600_000
_HOTTEST, _WARM, _COLDEST = 0.6, 0.08, 0.012  # in a plan's cost for each customer
_TRIAL_SHARE, _MOST_TRIALS = 0.08, 5  # for each number of trucks
_NEIGHBOURS = 40
_POLISH_SECONDS = 1e-3  # for each customer


class FleetSearch:
    def __init__(self, kit: Kit) -> None:
        self._instance, self._solver = kit.instance, kit.solver
        world: World = kit.rule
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
        self._search = Search(new_bench(world, kit.seed), neighbours, orders, *scratch, float(4 * nodes * dearest + 1))
        self._reported = math.inf

    @staticmethod
    def ample_iterations(instance: Instance) -> int:
        return 1500 * max(3, len(instance.customers)) ** 2

    def run(self, budget: Budget, start: Plan | None = None) -> Iterator[Plan | None]:
        world, search, customers = self._world, self._search, len(self._instance.customers)
        spare = min(0.1 * budget.deadline.remaining, 0.05 + _POLISH_SECONDS * customers)
        whole, budget = (
            budget,
            Budget(budget.deadline.within(budget.deadline.remaining - spare), budget.left, budget.repeatable),
        )
        if start and take_plan(world, search.bench, start):
            self._copy(WORKING, CURRENT)
            yield with_best_times(self._instance, start, self._solver, budget.deadline, afresh=True)
        anneal(world, search, 1, 1, 0.0)
        yield self._news()
        trucks, least = max(1, customers // 150), math.inf
        for _ in range(_MOST_TRIALS if world.parking.any() and not start else 0):
            if trucks > world.classes[TRUCK, LIMIT] or budget.spent:
                break
            # A second truck only pays once much has changed around it, so for a while it is paid for anyway.
            search.bench.paid_trucks[0] = trucks
            reached = yield from self._cool(budget.part(_TRIAL_SHARE), _HOTTEST, _WARM)
            if reached > least:
                break
            trucks, least = trucks + max(1, trucks // 3), reached
        search.bench.paid_trucks[0] = 0
        if search.best_cost[0] < math.inf:
            self._copy(BEST, CURRENT)
        yield from self._cool(budget.part(1.0), _HOTTEST, _COLDEST)
        whole.done = whole.iterations - budget.left
        if search.best_cost[0] < math.inf:
            yield with_best_times(
                self._instance, plan_of(world, search.bench, BEST), self._solver, whole.deadline, afresh=True
            )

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

    def _copy(self, source: int, target: int) -> None:
        visits = self._search.bench.visits
        visits.all_links[target], visits.all_amounts[target] = visits.all_links[source], visits.all_amounts[source]

    def _news(self) -> Plan | None:
        if self._search.best_cost[0] >= self._reported:
            return None
        self._reported = float(self._search.best_cost[0])
        return plan_of(self._world, self._search.bench, BEST)

    def pool(self) -> Columns:
        return Columns.of([], [])
