"""Lazy verification of routes: what a route really costs, which pricing cannot know.

It may not load, and a user's `accept` may refuse it, or take it only on slower edges or at dearer times. That is asked
late, and only of routes that the LP wants.

A route that `accept` has left undecided keeps its least cost. Only a caller that claims no bound `presumes` it refused.
"""

import math
from collections.abc import Generator, Iterator

import numpy as np

from routebound.heuristics.loading.loader import LOOK, NO_FIT, STUDY
from routebound.instances.core.asking import ask_accept
from routebound.instances.core.plan import Route
from routebound.instances.values.numbers import Floats
from routebound.models.formulations.columns import Columns
from routebound.models.posing.ways import Finding, search_ways
from routebound.proofs.branch_price.parameters import BranchPriceParameters
from routebound.proofs.labelling.fleet import FleetPricer
from routebound.proofs.ledger import Ledger


class RouteVerifier:
    """It raises the costs of routes as the loader and `accept` answer, to infinity for one that cannot be driven.

    Unless it `binds`, no cost rises, except that of a route which is known not to load.
    """

    def __init__(
        self, run: Ledger, pricer: FleetPricer, needs_every_order: bool, parameters: BranchPriceParameters
    ) -> None:
        self._run = run
        self._pricer = pricer
        self._ways_at_once = parameters.ways_at_once
        self.binds = bool(run.instance.accept) or (needs_every_order and run.loader.by_order)
        # By a route's code, for all ways to drive it. So never a column's cost, which may be that of dearer edges.
        self._least: dict[int, float] = {}
        self._presumed: dict[int, float] = {}  # where that is more
        self._searches: dict[int, Iterator[Finding] | None] = {}  # None once the answer is known
        self.dearest = 0.0  # the highest finite cost that `accept` has given a route. Waiting can make it any size

    def at_known_costs(self, routes: Columns, presumes: bool) -> Columns:
        """These routes, with the least that they are known to cost. Nobody is asked."""
        known = np.array([self._known_cost(code, presumes) for code in routes.codes().tolist()], float)
        return routes._replace(costs=np.maximum(routes.costs, known))

    def leaves_undecided(self, routes: Columns) -> bool:
        """Whether `accept` has left any of these routes undecided."""
        return any(code in self._presumed for code in routes.codes().tolist())

    def least_costs(self, routes: Columns, enough: Floats, effort: int, presumes: bool) -> Floats:
        """Verify elementary routes. It need not be known by how much one costs more than `enough`."""
        run, instance = self._run, self._run.instance
        if not self.binds:
            return np.where(run.loader.judge(routes, effort, run.deadline) == NO_FIT, np.inf, routes.costs)
        least_loading, known_loading = run.loader.stowage(routes, effort, run.deadline)
        if run.loader.by_order:
            learnt = routes.along(instance.least_leg_costs) + least_loading
        else:
            learnt = least_loading.astype(float)
        learnt[~routes.keep(instance.grouping, len(instance.nodes))] = np.inf
        learnt[self._pricer.are_overloaded(routes)] = np.inf  # `accept` sees only routes that keep every other rule
        for number, (code, key) in enumerate(zip(routes.codes().tolist(), routes.with_kinds(), strict=True)):
            self._least[code] = max(float(learnt[number]), self._least.get(code, -math.inf))
            cost = max(self._known_cost(code, presumes), float(routes.costs[number]))
            if instance.accept and cost < np.inf and known_loading[number] < np.inf:
                run.deadline.check()
                self._ask(code, key, cost, float(enough[number]), presumes)
            learnt[number] = self._known_cost(code, presumes)
        return np.maximum(learnt, routes.costs)

    def dearer_routes(self, support: Columns, is_integral: bool, presumes: bool) -> Generator[None, None, Columns]:
        """Return the routes in use that cost more than the LP takes them to, at their new costs."""
        run = self._run
        if is_integral and run.loader.binds:
            least_loading, known_loading = run.loader.stowage(support, STUDY, run.deadline)
            for route in support.take(least_loading < known_loading).routes():
                yield from run.loader.decide(route)
        costs = self.least_costs(support, np.full(len(support.costs), np.inf), STUDY, presumes)
        return support._replace(costs=costs).take(costs > support.costs + 1e-9 * np.abs(support.costs) + 1e-300)

    def usable_in_heuristic(self, routes: Columns) -> Columns:
        """Those that may be driven, at the least that they can cost. Undecided ones count as refused."""
        if not self.binds:
            return routes
        routes = routes._replace(costs=self.least_costs(routes, routes.costs, LOOK, presumes=True))
        return routes.take(routes.costs < np.inf)

    def _ask(self, code: int, key: tuple[int, tuple[int, ...]], least: float, enough: float, presumes: bool) -> None:
        """Learn more about the cheapest way that `accept` takes."""
        if code not in self._searches:
            self._searches[code] = self._findings(*key)
        search = self._searches[code]
        if search is None:
            return
        for tried, finding in enumerate(search):
            self._run.deadline.check()
            self._least[code] = max(self._least[code], finding.least)
            highest = finding.presumed if finding.presumed < math.inf else finding.least
            if highest < math.inf:
                self.dearest = max(self.dearest, highest)
            if finding.presumed > finding.least:
                self._presumed[code] = finding.presumed
                if not presumes:  # no later finding is any higher
                    return
            has_risen = tried >= self._ways_at_once and finding.presumed > least + 1e-8 * abs(least)
            if finding.presumed < math.inf and (finding.presumed >= enough or has_risen):
                return
        self._searches[code] = None

    def _findings(self, kind: int, customers: tuple[int, ...]) -> Iterator[Finding]:
        """Rising bounds on the route's cost. There are none if `accept` takes it as it is best driven."""
        instance, loaded = self._run.instance, self._run.loader.loaded
        route = Route(customers, vehicle_type=instance.fleet.kinds[kind].name)
        answer = ask_accept(instance, route, loaded)
        if answer.is_yes:
            return
        if answer.is_final:
            yield Finding(math.inf, math.inf)
        else:
            yield from search_ways(instance, route, loaded)

    def _known_cost(self, code: int, presumes: bool) -> float:
        least = self._least.get(code, -math.inf)
        return max(least, self._presumed.get(code, least)) if presumes else least
