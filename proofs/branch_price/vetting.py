"""What a route really costs, which pricing cannot know: it may not load, and a user's `accept` may refuse it, or take
it only on slower edges or at dearer times. That is asked late, and only of routes that the LP wants.

A route that `accept` has left undecided keeps its least cost. Only a caller that claims no bound `presumes` it refused.
"""

import math
from collections.abc import Generator, Iterator
from enum import Enum, auto

import numpy as np

from routebound.heuristics.loading.loader import NO_FIT, STUDY
from routebound.instances.core.plan import Route
from routebound.instances.values.numbers import Floats
from routebound.models.formulations.columns import Columns
from routebound.models.posing.ways import Finding, search_ways
from routebound.proofs.ledger import Ledger

_WAYS_AT_ONCE = 40


class Strictness(Enum):
    LENIENT = auto()  # the LP may have any route that pricing finds
    STRICT = auto()  # it has only vetted ones
    BEYOND_REACH = auto()  # lenient again, since too many routes would have to be vetted


class Vetting:
    def __init__(self, run: Ledger, minds_order: bool) -> None:
        self._run = run
        self.binds = bool(run.instance.accept) or (minds_order and run.loader.by_order)
        # By a route's code, for all ways to drive it. So never a column's own cost, which may be that of dearer edges.
        self._least: dict[int, float] = {}
        self._presumed: dict[int, float] = {}  # where that is more
        self._asking: dict[int, Iterator[Finding] | None] = {}  # None once the answer is known
        self.dearest = 0.0  # the highest finite cost that `accept` has given a route. Waiting can make it any size

    def recalled(self, routes: Columns, presumes: bool) -> Columns:
        """With the least that they are known to cost."""
        known = np.array([self._recall(code, presumes) for code in routes.codes().tolist()], float)
        return routes._replace(costs=np.maximum(routes.costs, known))

    def leaves_undecided(self, routes: Columns) -> bool:
        return any(code in self._presumed for code in routes.codes().tolist())

    def least_costs(self, routes: Columns, enough: Floats, effort: int, presumes: bool) -> Floats:
        """Of routes that visit nobody twice. It need not be known by how much one costs more than `enough`."""
        run, instance = self._run, self._run.instance
        if not self.binds:
            return np.where(run.loader.judge(routes, effort, run.deadline) == NO_FIT, np.inf, routes.costs)
        least, known = run.loader.stowage(routes, effort, run.deadline)
        learnt = routes.along(instance.least_leg_costs) + least if run.loader.by_order else least.astype(float)
        learnt[~routes.keep(instance.grouping, len(instance.nodes))] = np.inf
        for number, (code, key) in enumerate(zip(routes.codes().tolist(), routes.keys(), strict=True)):
            self._least[code] = max(float(learnt[number]), self._least.get(code, -math.inf))
            cost = max(self._recall(code, presumes), float(routes.costs[number]))
            if instance.accept and max(cost, known[number]) < np.inf:
                run.deadline.check()
                self._ask(code, key, cost, float(enough[number]), presumes)
            learnt[number] = self._recall(code, presumes)
        return np.maximum(learnt, routes.costs)

    def of_support(self, support: Columns, is_whole: bool, presumes: bool) -> Generator[None, None, Columns]:
        """The routes in use that cost more than the LP takes them to, at their new costs."""
        run = self._run
        if is_whole and run.loader.binds:
            least, known = run.loader.stowage(support, STUDY, run.deadline)
            for route in support.take(least < known).routes():
                yield from run.loader.decide(route)
        costs = self.least_costs(support, support.costs + np.inf, STUDY, presumes)
        return support._replace(costs=costs).take(costs > support.costs + 1e-9 * np.abs(support.costs) + 1e-300)

    def _ask(self, code: int, key: tuple[int, tuple[int, ...]], least: float, enough: float, presumes: bool) -> None:
        """Learn more about the cheapest way that `accept` takes."""
        if code not in self._asking:
            self._asking[code] = self._findings(*key)
        for tried, finding in enumerate(self._asking[code] or ()):
            self._run.deadline.check()
            self._least[code] = max(self._least[code], finding.least)
            highest = finding.presumed if finding.presumed < math.inf else finding.least
            if highest < math.inf:
                self.dearest = max(self.dearest, highest)
            if finding.presumed > finding.least:
                self._presumed[code] = finding.presumed
                if not presumes:  # no later finding is any higher
                    return
            has_risen = tried >= _WAYS_AT_ONCE and finding.presumed > least + 1e-8 * abs(least)
            if finding.presumed < math.inf and (finding.presumed >= enough or has_risen):
                return
        self._asking[code] = None

    def _findings(self, kind: int, customers: tuple[int, ...]) -> Iterator[Finding]:
        """There are none if `accept` takes the route as it is best driven."""
        instance, loaded = self._run.instance, self._run.loader.loaded
        route = Route(customers, vehicle_type=instance.fleet.kinds[kind].name)
        answer = instance.ask(route, loaded)
        if answer.is_yes:
            return
        if answer.is_final:
            yield Finding(math.inf, math.inf)
        else:
            yield from search_ways(instance, route, loaded)

    def _recall(self, code: int, presumes: bool) -> float:
        least = self._least.get(code, -math.inf)
        return max(least, self._presumed.get(code, least)) if presumes else least
