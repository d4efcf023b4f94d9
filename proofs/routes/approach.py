"""The way to the root's LP: dual ascent gives a first bound, rules out arcs, and says where the LP's duals lie."""

import math
from collections.abc import Callable, Generator, Iterator
from functools import reduce
from itertools import chain

import numpy as np

from routebound.instances.values.numbers import Floats
from routebound.models.formulations.columns import Columns
from routebound.proofs.ascent.driving import driven
from routebound.proofs.ascent.levels import Resource, resources_of
from routebound.proofs.ascent.prices import Ascent
from routebound.proofs.ascent.relaxation import BYTES_A_PAIR, Relaxation
from routebound.proofs.ascent.survey import WHOLE
from routebound.proofs.ascent.timed import TimedSurveyor
from routebound.proofs.ledger import Ledger
from routebound.proofs.pricing.pricer import Pricer
from routebound.proofs.routes.rows import Duals
from routebound.proofs.routes.subproblem import Subproblem

_SLOW, _MOST_ROUNDS = 0.004, 6  # a round that adds less than this share to the bound is the last
_LEEWAY = 0.1  # of a leg


class Approach:
    def __init__(
        self, run: Ledger, pricer: Pricer, root: Subproblem, vehicles: tuple[int, int], target: Callable[[], float]
    ) -> None:
        self._run, self._pricer, self._root, self._vehicles, self._target = run, pricer, root, vehicles, target
        self.has_gain_in_store = False  # it is well into work that shows in the bound only at its end
        self._useless = 0.5 * run.bound  # as when routes circle among customers who use nothing
        network = pricer.rule.network
        self._costs = np.where(root.allowed, network.floor, np.inf)
        nearest = np.minimum(self._costs, self._costs.T)[:, 1:]
        nearest = np.partition(nearest, min(3, len(nearest) - 1) - 1, axis=1)[:, :3]
        usable = np.isfinite(nearest)
        legs = np.where(usable, nearest, 0.0).sum(axis=1) / np.maximum(usable.sum(axis=1), 1)
        self._legs = np.minimum(legs, 10 * np.median(legs[1:]) or np.inf)

    def ascend(self, briefly: bool) -> Iterator[None]:
        """Raises the root's bound. Unless `briefly`, the root also gets a centre and routes to start from."""
        pricer, root = self._pricer, self._root
        room = int(pricer.memory / (1.1 * BYTES_A_PAIR * self._costs.size))  # for so many relaxations
        resources = resources_of(self._run.instance, pricer.rule)
        pricer.ran_out_of_memory |= room < len(resources)
        if not room:
            return
        ascent, relaxation = yield from self._tightest(resources[:room])
        yield from self._rounds(ascent, 1)
        if briefly:
            return
        if pricer.rule.network.timed:
            ascent, self.has_gain_in_store = self._timed(ascent), True
            yield from self._rounds(ascent, 1)
            self.has_gain_in_store = False
        yield from self._rounds(ascent, _MOST_ROUNDS)
        if ascent.bound < self._useless or root.bound > self._target():
            return
        if ascent.surveyor is relaxation:
            yield from self._rule_out_arcs(ascent, relaxation)
            pricer.resources.remembered |= relaxation.remembered
        self._hand_over(ascent)

    def _rounds(self, ascent: Ascent, most: int) -> Iterator[None]:
        root, gain = self._root, math.inf
        while ascent.rounds < most and root.bound <= self._target() and gain >= _SLOW * abs(ascent.bound):
            before = ascent.bound
            for _ in chain(ascent.round(), [None]):
                root.bound = max(root.bound, ascent.bound)
                yield
            self._pricer.ran_out_of_memory |= ascent.surveyor.ran_out_of_memory
            gain = ascent.bound - before
            if not gain > 0 or (ascent.rounds > 1 and ascent.bound < self._useless):
                return

    def _first_prices(self) -> Floats:
        """Most of a short leg, and a share of a full vehicle's trip there and back."""
        _, amounts, limit = max(self._run.instance.measures, key=lambda measure: measure.loads)
        trips = self._costs[0] + self._costs[:, 0]
        known = trips[np.isfinite(trips)]
        trips = np.minimum(trips, 3 * np.median(known) if len(known) else 0.0)
        # What every trip costs is a price on vehicles, if plans use about the fewest.
        plan, fewest = self._run.plan, self._vehicles[0]
        vehicle = trips[1:].min() if plan and len(plan.routes) <= 1.1 * fewest + 1 else 0.0
        prices: Floats = 0.7 * self._legs + (trips - vehicle) * amounts / limit
        prices[0] = vehicle
        return prices

    def _tightest(self, resources: list[Resource]) -> Generator[None, None, tuple[Ascent, Relaxation]]:
        """Of the resources, the one under which the first round climbs highest."""
        run, pricer, prices, tried = self._run, self._pricer, self._first_prices(), []
        for resource in resources:
            relaxation = Relaxation(self._costs, resource, Columns.of_plan(run.plan), pricer.memory / len(resources))
            ascent = Ascent(relaxation, prices, self._legs, self._vehicles)
            tried.append(((yield from ascent.climb()), ascent, relaxation))
        return max(tried, key=lambda each: each[0])[1:]

    def _timed(self, ascent: Ascent) -> Ascent:
        """The prices first rise, evenly, by as much as the plan's cost exceeds the least costs of its legs."""
        run, customers, value = self._run, np.arange(len(self._legs)) > 0, ascent.value(ascent.prices)
        plan = Columns.of_plan(run.plan)
        cost, least = plan.costs.sum(), self._costs[plan.legs()].sum()
        beyond = max(0.0, min(0.95 * cost, value * cost / least) - value) / customers.sum() if least > 0 else 0.0
        routes = reduce(Columns.join, ascent.routes, plan)
        surveyor = TimedSurveyor(self._pricer, self._root.allowed, ascent.surveyor.weights, routes)
        return Ascent(surveyor, ascent.prices + beyond * customers, self._legs + beyond / 2, self._vehicles)

    def _rule_out_arcs(self, ascent: Ascent, relaxation: Relaxation) -> Iterator[None]:
        """A plan with a route of reduced cost r costs at least r more than the prices and the other routes' gains."""
        prices, gap = ascent.prices, self._target() - ascent.bound
        if gap > ascent.bound / self._vehicles[0]:  # a whole route could be wasted
            return
        if (survey := (yield from relaxation.survey(prices, WHOLE))) and survey.least is not None:
            gains = np.minimum(np.sort(survey.least[1:])[: self._vehicles[1]], 0.0).sum()
            gap = self._target() - ascent.value(prices) - gains + 1e-9 * np.abs(prices).sum()
            self._root.allowed = self._root.allowed & (yield from relaxation.useful_arcs(gap))

    def _hand_over(self, ascent: Ascent) -> None:
        root, pricer, prices = self._root, self._pricer, ascent.prices
        routes = reduce(Columns.join, ascent.routes).distinct()
        routes = driven(pricer.rule, pricer.resources, routes.take(routes.sizes < len(prices)))
        root.snapshot = root.snapshot._replace(columns=routes)
        fewest, most = root.snapshot.rows
        fleet = {fewest if prices[0] > 0 else most: float(prices[0])}
        root.centre = Duals(np.append(0.0, prices[1:]), fleet)
        root.leeway = _LEEWAY * (self._legs + self._legs.mean()) / 2 + 1e-4 * pricer.resources.scale
