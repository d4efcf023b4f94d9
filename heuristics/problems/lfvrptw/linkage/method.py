"""The four strategies in turn: ME, MA, MS and LS. An iteration is one of the paper's 10 repetitions."""

import math
from collections.abc import Generator, Iterator, Sequence
from itertools import combinations, islice, product
from typing import ClassVar

import numpy as np

from routebound.heuristics.heuristic import Budget, Heuristic, Kit
from routebound.heuristics.problems.lfvrptw.insertion import new_bench
from routebound.heuristics.problems.lfvrptw.linkage import linking
from routebound.heuristics.problems.lfvrptw.linkage.assembly import assemble
from routebound.heuristics.problems.lfvrptw.linkage.colony import best_tours, new_colony, send_ants
from routebound.heuristics.problems.lfvrptw.plans import plan_of
from routebound.heuristics.problems.lfvrptw.visits import WORKING
from routebound.heuristics.problems.lfvrptw.world import BIKE, CAPACITY, FIXED, LIMIT, World
from routebound.instances.core.instance import Instance
from routebound.instances.core.plan import Plan, Route
from routebound.instances.problems.lfvrptw.instance import Lfvrptw
from routebound.instances.values.parameters import Parameter
from routebound.models.deadline import Deadline
from routebound.models.posing.subproblem import solve_for_plan
from routebound.models.problems.tsptw.paper import TsptwPaper

Chain = tuple[int, ...]
_COLONY_SHARE, _TOUR_SHARE = 0.3, 0.1
_MOST_REPAIRS = 200  # ways to put the reloads back into one tour


class Linkage(Heuristic):
    steps = "me", "ma", "ms", "ls"
    parameters: ClassVar = {
        "repetitions": Parameter(10, 1),
        "ants": Parameter(25, 1),
        "rounds": Parameter(100, 1),
        "persistence": Parameter(0.95, 0, 1),
        "tour_seconds": Parameter(10.0, 0.01),
    }

    def __init__(self, kit: Kit) -> None:
        self._instance: Lfvrptw = kit.instance
        self._world: World = kit.rule
        self._solver, self._without, self._bench = kit.solver, kit.without, new_bench(kit.rule, kit.seed)
        by_truck, by_opening = self._instance.can_serve("large")[1:], np.argsort(self._world.opens[1:], kind="stable")
        self._by_bike, self._others = np.flatnonzero(~by_truck) + 1, by_opening[by_truck[by_opening]] + 1
        self._tours: dict[Chain, Chain] = {}  # as re-optimised
        self._least, self._settings = math.inf, dict(self.settings_in(kit))
        if len(self._by_bike) >= 400 and "ants" not in kit.parameters:
            self._settings["ants"] = 1

    def ample_iterations(self, instance: Instance) -> int:
        return int(self._settings["repetitions"])

    def run(self, budget: Budget, start: Plan | None = None) -> Iterator[Plan | None]:
        """It builds its plans from nothing, so a start is only something to beat."""
        while True:
            self._deadline, self._repeats = budget.deadline, budget.repeatable
            tours = yield from self._colonise()
            if self._least == math.inf:  # something to show if the time ends now
                yield from self._try(tours)
            if "ma" not in self._without:
                tours = [self._reoptimised(tour) for tour in tours]
            cost, chains = yield from self._link(tours)
            if "ls" not in self._without:
                yield from self._destroy_and_repair(cost, chains)
            budget.count(1)
            if budget.spent:
                return

    def _share(self, share: float, most: float = math.inf) -> Deadline:
        return self._deadline.within(most if self._repeats else min(most, share * self._deadline.remaining))

    def _colonise(self) -> Generator[None, None, list[Chain]]:
        if not len(self._by_bike):
            return []
        colony, deadline = new_colony(self._world, self._by_bike, self._bench.rng), self._share(_COLONY_SHARE)
        ants = 0 if "me" in self._without else int(self._settings["ants"])
        for _ in range(int(self._settings["rounds"]) if ants else 1):
            send_ants(self._world, colony, ants, self._settings["persistence"])
            yield
            if deadline.passed:
                break
        return list(map(tuple, best_tours(colony)))

    def _reoptimised(self, tour: Chain) -> Chain:
        """MA: the TSPTW model, from this order. It stays unless the model finds a better one."""
        if len(tour) > 1 and tour not in self._tours and not self._deadline.passed:
            alone = self._instance.tour_of(Route(tour, vehicle="small"))
            start, broken = alone.replay(Route(tuple(range(1, len(tour) + 1))))
            deadline = self._share(_TOUR_SHARE, self._settings["tour_seconds"])
            plan, _ = solve_for_plan(TsptwPaper(alone), self._solver, deadline, None if broken else Plan((start,)))
            found, late = alone.replay(plan.routes[0]) if plan and plan.routes else (start, [])
            better = (
                len(found.customers) == len(tour)
                and not late
                and (broken or (found.cost or 0) < (start.cost or 0) - 1e-9)
            )
            self._tours[tour] = tuple(tour[stop - 1] for stop in found.customers) if better else tour
        return self._tours.get(tour, tour)

    def _try(self, chains: Sequence[Chain]) -> Generator[Plan | None, None, float]:
        """The paper puts the customers left into the tours that there are. If none has room, or if it is cheaper,
        they get more bikes."""
        least, classes = math.inf, self._world.classes.copy()
        classes[BIKE, LIMIT] = min(classes[BIKE, LIMIT], len(chains))
        for world in (self._world._replace(classes=classes), self._world):
            cost = assemble(world, self._bench, chains, self._others)
            least, self._least, is_best = min(least, cost), min(cost, self._least), cost < self._least
            yield plan_of(world, self._bench, WORKING) if is_best else None
        return least

    def _link(self, tours: list[Chain]) -> Generator[Plan | None, None, tuple[float, list[Chain]]]:
        """MS: a solution for each rule and each way to choose places, with every link that is feasible and with only
        those that pay. Without it, the original rule and the best place."""
        world, best, seen = self._world, (math.inf, tours), set[tuple[Chain, ...]]()
        choices = linking.CHOICES if world.transfers else [linking.DEPOT]
        ways = list(product(linking.RULES, choices, (math.inf, world.classes[BIKE, FIXED])))
        for rule, choice, most in ways if world.depot_reloads and "ms" not in self._without else ways[:1]:
            rows = np.zeros((len(tours) + 1, 2 * len(self._by_bike) + 2), np.int64)
            for row, tour in zip(rows, sorted(tours, key=lambda tour: self._world.closes[tour[0]]), strict=False):
                row[: len(tour)] = tour
            while not self._deadline.passed and linking.link_once(self._world, rows, rule, choice, most):
                yield None
            chains = [tuple(row[: (row == 0).argmax()].tolist()) for row in rows[:-1] if row[0]]
            if (key := tuple(sorted(chains))) not in seen:
                seen.add(key)
                best = min(best, ((yield from self._try(chains)), chains))
            if self._deadline.passed:
                break
        return best

    def _destroy_and_repair(self, cost: float, chains: list[Chain]) -> Iterator[Plan | None]:
        """LS: each bike that meets a truck loses its reloads, is re-optimised, and gets them back in every way."""
        for number in (number for number, chain in enumerate(chains) if min(chain) < -1):
            tour = tuple(stop for stop in chains[number] if stop > 0)
            for repaired in islice(
                self._repairs(tour if "ma" in self._without else self._reoptimised(tour)), _MOST_REPAIRS
            ):
                if self._deadline.passed:
                    return
                if (new := (yield from self._try([*chains[:number], repaired, *chains[number + 1 :]]))) < cost:
                    cost, chains[number] = new, repaired

    def _repairs(self, tour: Chain) -> Iterator[Chain]:
        """With as few reloads as the tour can do with."""
        world, loads = self._world, np.append(0.0, self._world.demand[list(tour)].cumsum())
        capacity, reloads, begin = world.classes[BIKE, CAPACITY], 0, 0
        for end in range(1, len(loads)):
            if loads[end] - loads[begin] > capacity:
                reloads, begin = reloads + 1, end - 1
        for cuts in islice(combinations(range(1, len(tour)), reloads), 100 * _MOST_REPAIRS):
            if np.diff(loads[[0, *cuts, -1]]).max() <= capacity:
                options = (
                    {linking.meeting_place(world, tour[c - 1], tour[c], k) for k in linking.PLACES} - {-1} for c in cuts
                )
                for places in product(*map(sorted, options)):
                    at = dict(zip(cuts, places, strict=True))
                    yield tuple(s for k, stop in enumerate(tour) for s in ((-1 - at[k], stop) if k in at else (stop,)))
