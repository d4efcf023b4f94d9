"""The four strategies in turn: ME, MA, MS and LS. An iteration is one of the paper's 10 repetitions."""

import math
from collections.abc import Generator, Iterator, Sequence
from itertools import combinations, islice, product
from typing import ClassVar

import numpy as np

from routebound.heuristics.heuristic import Budget, Heuristic, Kit
from routebound.heuristics.problems.lfvrptw.insertion import new_workspace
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

Chain = tuple[int, ...]  # as in linking.py. A *tour* is one without reloads
_COLONY_SHARE = 0.3  # of the time that is left
_TOUR_SHARE = 0.1  # likewise, for re-optimising one tour
_MOST_FOR_MANY_ANTS = 400  # customers: from here on the default is one ant
_MOST_REPAIRS = 200  # ways to put the reloads back into one tour


class Linkage(Heuristic):
    """The method `linkage`: build bike tours, link them through reloads, and then give those reloads trucks."""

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
        self._solver = kit.solver
        self._without = kit.without
        self._workspace = new_workspace(kit.rule, kit.seed)
        # The bikes' tours have the customers whom no truck can serve. The others are inserted as their windows open.
        suits_truck = self._instance.can_serve("large")[1:]
        by_opening = np.argsort(self._world.opens[1:], kind="stable")
        self._by_bike = np.flatnonzero(~suits_truck) + 1
        self._others = by_opening[suits_truck[by_opening]] + 1
        self._reoptimised_tours: dict[Chain, Chain] = {}
        self._best_cost = math.inf
        self._settings = dict(self.settings_in(kit))
        if len(self._by_bike) >= _MOST_FOR_MANY_ANTS and "ants" not in kit.parameters:
            self._settings["ants"] = 1

    def ample_iterations(self, instance: Instance) -> int:
        return int(self._settings["repetitions"])

    def run(self, budget: Budget, start: Plan | None = None) -> Iterator[Plan | None]:
        """It builds its plans from nothing, so a start is only something to beat."""
        while True:
            self._deadline = budget.deadline
            self._is_repeatable = budget.repeatable
            tours = yield from self._colonise()
            if self._best_cost == math.inf:  # something to show if the time ends now
                yield from self._try(tours)
            if "ma" not in self._without:
                tours = [self._reoptimised(tour) for tour in tours]
            cost, chains = yield from self._link(tours)
            if "ls" not in self._without:
                yield from self._destroy_and_repair(cost, chains)
            budget.count(1)
            if budget.spent:
                return

    def _deadline_for(self, share: float, most_seconds: float = math.inf) -> Deadline:
        """The deadline of a step. A run that must repeat does not share out its time."""
        if self._is_repeatable:
            return self._deadline.within(most_seconds)
        return self._deadline.within(min(most_seconds, share * self._deadline.remaining))

    def _colonise(self) -> Generator[None, None, list[Chain]]:
        """ME: the bikes' tours, by the ant colony. Without it, by plain I1."""
        if not len(self._by_bike):
            return []
        colony = new_colony(self._world, self._by_bike, self._workspace.rng)
        deadline = self._deadline_for(_COLONY_SHARE)
        ants, rounds = int(self._settings["ants"]), int(self._settings["rounds"])
        if "me" in self._without:
            ants, rounds = 0, 1
        for _ in range(rounds):
            send_ants(self._world, colony, ants, self._settings["persistence"])
            yield
            if deadline.passed:
                break
        return list(map(tuple, best_tours(colony)))

    def _reoptimised(self, tour: Chain) -> Chain:
        """MA: the tour in the order of the TSPTW model, which starts from this one."""
        if len(tour) > 1 and tour not in self._reoptimised_tours and not self._deadline.passed:
            self._reoptimised_tours[tour] = self._solve_tsptw(tour)
        return self._reoptimised_tours.get(tour, tour)

    def _solve_tsptw(self, tour: Chain) -> Chain:
        """A better order of the tour, or else the tour."""
        tsptw = self._instance.tour_of(Route(tour, vehicle="small"))
        given, given_violations = tsptw.replay(Route(tuple(range(1, len(tour) + 1))))
        start = None if given_violations else Plan((given,))
        deadline = self._deadline_for(_TOUR_SHARE, self._settings["tour_seconds"])
        plan, _ = solve_for_plan(TsptwPaper(tsptw), self._solver, deadline, start)
        if not plan or not plan.routes:
            return tour
        found, violations = tsptw.replay(plan.routes[0])
        is_valid = len(found.customers) == len(tour) and not violations
        is_cheaper = (found.cost or 0) < (given.cost or 0) - 1e-9
        if is_valid and (given_violations or is_cheaper):
            return tuple(tour[stop - 1] for stop in found.customers)
        return tour

    def _try(self, chains: Sequence[Chain]) -> Generator[Plan | None, None, float]:
        """Assemble a plan from the bikes' chains, and yield it if it is the best. Returns its cost.

        The paper puts the other customers into the tours that there are. If they do not fit, or if it is cheaper, they
        get more bikes here.
        """
        no_more_bikes = self._world.classes.copy()
        no_more_bikes[BIKE, LIMIT] = min(no_more_bikes[BIKE, LIMIT], len(chains))
        least = math.inf
        for world in (self._world._replace(classes=no_more_bikes), self._world):
            cost = assemble(world, self._workspace, chains, self._others)
            least = min(least, cost)
            if cost < self._best_cost:
                self._best_cost = cost
                yield plan_of(world, self._workspace, WORKING)
            else:
                yield None
        return least

    def _link(self, tours: list[Chain]) -> Generator[Plan | None, None, tuple[float, list[Chain]]]:
        """MS: link the tours in several ways. Returns the best cost and its chains.

        There is a solution for each rule and each choice of places, once with every link that is feasible and once with
        only those that cost less than a bike. Without MS there is one, by the original rule and the best place.
        """
        world = self._world
        choices = linking.CHOICES if world.transfers else [linking.DEPOT]
        variants = list(product(linking.RULES, choices, (math.inf, world.classes[BIKE, FIXED])))
        if "ms" in self._without or not world.depot_reloads:
            variants = variants[:1]
        by_closing = sorted(tours, key=lambda tour: world.closes[tour[0]])
        best = math.inf, tours
        seen: set[tuple[Chain, ...]] = set()
        for rule, choice, limit in variants:
            rows = np.zeros((len(tours) + 1, 2 * len(self._by_bike) + 2), np.int64)
            for row, tour in zip(rows, by_closing, strict=False):
                row[: len(tour)] = tour
            while not self._deadline.passed and linking.link_once(world, rows, rule, choice, limit):
                yield None
            chains = [tuple(row[: (row == 0).argmax()].tolist()) for row in rows[:-1] if row[0]]
            key = tuple(sorted(chains))
            if key not in seen:
                seen.add(key)
                cost = yield from self._try(chains)
                best = min(best, (cost, chains))
            if self._deadline.passed:
                break
        return best

    def _destroy_and_repair(self, cost: float, chains: list[Chain]) -> Iterator[Plan | None]:
        """LS: each bike that meets a truck loses its reloads, is re-optimised, and gets them back in every way."""
        for number, chain in enumerate(chains):
            meets_truck = any(linking.place_of_reload(stop) > 0 for stop in chain if stop < 0)
            if not meets_truck:
                continue
            tour = tuple(stop for stop in chain if stop > 0)
            if "ma" not in self._without:
                tour = self._reoptimised(tour)
            for repaired in islice(self._repairs(tour), _MOST_REPAIRS):
                if self._deadline.passed:
                    return
                new_cost = yield from self._try([*chains[:number], repaired, *chains[number + 1 :]])
                if new_cost < cost:
                    cost = new_cost
                    chains[number] = repaired

    def _repairs(self, tour: Chain) -> Iterator[Chain]:
        """The chains that serve a tour with as few reloads as it can do with."""
        capacity = self._world.classes[BIKE, CAPACITY]
        loads = np.append(0.0, self._world.demand[list(tour)].cumsum())
        reloads = begin = 0
        for end in range(1, len(loads)):
            if loads[end] - loads[begin] > capacity:
                reloads += 1
                begin = end - 1
        for cuts in islice(combinations(range(1, len(tour)), reloads), 100 * _MOST_REPAIRS):
            if np.diff(loads[[0, *cuts, -1]]).max() > capacity:
                continue
            for places in product(*(self._meeting_places(tour[cut - 1], tour[cut]) for cut in cuts)):
                chain = list(tour)
                for cut, place in reversed(list(zip(cuts, places, strict=True))):
                    chain.insert(cut, linking.reload_at(place))
                yield tuple(chain)

    def _meeting_places(self, origin: int, onward: int) -> list[int]:
        places = {linking.meeting_place(self._world, origin, onward, choice) for choice in linking.PLACES}
        return sorted(places - {linking.NO_PLACE})
