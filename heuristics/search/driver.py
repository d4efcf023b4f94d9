"""The search's schedule. It runs the kernel in slices, so that its caller sees the clock and Ctrl-C."""

import math
from collections.abc import Iterator
from contextlib import AbstractContextManager, nullcontext
from itertools import pairwise

import numpy as np

from routebound.heuristics.heuristic import Budget, Heuristic, Kit
from routebound.heuristics.kernels.rule import is_reversible
from routebound.heuristics.loading.loader import FITS, Loader
from routebound.heuristics.search.anneal import anneal
from routebound.heuristics.search.asking import Asker
from routebound.heuristics.search.penalties import Penalties
from routebound.heuristics.search.pool import columns_of, fullness, refill
from routebound.heuristics.search.recombination import recombine_pool
from routebound.heuristics.search.routes import COST
from routebound.heuristics.search.workspace import BEST_ROUTES, IMPROVEMENTS, REFUSED, SLOTS, new_workspace
from routebound.instances.core.bounds import fewest_vehicles
from routebound.instances.core.checker import check_plan
from routebound.instances.core.instance import Instance
from routebound.instances.core.plan import Plan
from routebound.instances.values.numbers import Floats
from routebound.models.deadline import Deadline
from routebound.models.formulations.columns import Columns

_SLICE_WORK = 400_000  # a few milliseconds
# Temperatures, in typical legs, at these shares of the cooling. Windows, loading and types take more heat to rearrange.
_COOLED, _MILD, _HOT = (0.0, 0.6, 1.0), (0.5, 0.07, 0.02), (2.0, 0.19, 0.035)
_FLEET_HEAT = 0.5
_FLEET_SHARE = 0.3  # of the budget, at most, for doing with fewer vehicles
_FADING = 0.9
_POOL_FROM, _RECOMBINE_EVERY, _LAST_RECOMBINATION = 0.1, 0.08, 0.9  # shares of the cooling
_FEWEST_SLICES = 40  # between recombinations
_LEAST_STAKE, _MOST_STAKE = 0.25, 4.0  # of recombination: it doubles after a gain, and halves otherwise
# Customers; or else those times a route's. With more and longer routes, recombination does not repay its time.
_ALWAYS_POOLED, _MOST_POOLED = 130, 2000
_COVER_WORK, _MOST_COVER_WORK, _SLICES_A_DIVE = 100_000, 50_000_000, 50  # the work for each slice, and at a time


class Search(Heuristic):
    takes_fleets = True

    def __init__(self, kit: Kit) -> None:
        instance, rules, loader, seed = kit[:4]
        self._instance: Instance = instance
        self._loader: Loader = loader
        self._asker = Asker(instance, loader) if instance.accept else None
        if self._asker:
            rules = tuple(self._asker.added_to(rule, kind) for kind, rule in enumerate(rules))
        self._rules, self._capacities = rules, np.array([rule.network.capacity for rule in rules])
        self._space = new_workspace(instance, rules, loader.hold, seed)
        self._fewest, self._mean_leg, self._typical_leg = fewest_vehicles(instance), 0.0, 0.0
        self._reported, self._stake = 0, 1.0

    @staticmethod
    def ample_iterations(instance: Instance) -> int:
        """A number past which more iterations rarely help."""
        return 3000 * max(3, len(instance.customers)) ** 2

    def run(self, budget: Budget, start: Plan | None = None, heat: float = 1.0) -> Iterator[Plan | None]:
        """Cool once, from `start` or the best plan so far. Each slice yields a better plan, or None.

        `start` has been checked, but may be overloaded. `heat` scales the first temperature.
        """
        routes = Columns.of_plan(self._instance, start)
        overloaded = bool(np.any(routes.sums(self._instance.demand) > self._capacities[routes.kinds]))
        if start:
            self._loader.learn(start)
        if start and not overloaded:
            self._remember(routes)
        if not self._mean_leg:
            yield self._construct(budget)
        is_plain = not (self._instance.is_mixed or self._space.has_prizes)
        if self._fewest_first or (is_plain and self._instance.vehicle_cost > self._mean_leg):
            yield from self._reduce_fleet(budget)
        if self.best_cost < np.inf or overloaded:
            self._place(routes if overloaded else self._best())
        temperatures = _MILD if self._space.is_timeless and not self._instance.is_mixed else _HOT
        heats = np.log(temperatures) + np.multiply(math.log(heat), (1.0, 1 - _COOLED[1], 0.0))
        begun, recombined, slices = budget.share, -math.inf, 0
        while not budget.spent:
            cooled = (budget.share - begun) / max(1 - begun, 1e-9)
            if self._fleet < np.count_nonzero(self._space.current.size):
                self._place(self._best())
            yield self._slice(budget, math.exp(np.interp(cooled, _COOLED, heats)), self._fleet, cooled)
            slices += 1
            if slices >= _FEWEST_SLICES and self._is_due(cooled, recombined):
                yield from self._recombine(budget, slices * self._stake)
                recombined, slices = cooled, 0
        yield self._news()

    def pool(self) -> Columns:
        """Good routes, each valid on its own as far as `accept` has been asked."""
        routes = columns_of(self._space.pool)
        routes = routes.take(routes.keep(self._instance.grouping, len(self._instance.nodes)))
        return self._asker.unrefused(self._rules, routes) if self._asker else routes

    def adopt(self, columns: Columns) -> None:
        """Begin with these valid routes in the pool."""
        columns = columns.take(self._loader.judge(columns, 0, Deadline()) == FITS)
        refill(self._space.pool, columns, 0 * self._space.pool.prices, np.inf if len(columns.costs) else -np.inf)

    @property
    def best_cost(self) -> float:
        return float(self._space.best_cost[0])

    def _is_due(self, cooled: float, recombined: float) -> bool:
        if not (self._best_routes and self._pools and cooled > _POOL_FROM):
            return False
        is_full = self._stake >= 1 and fullness(self._space.pool) > 0.95
        is_last = cooled > _LAST_RECOMBINATION >= recombined
        return is_full or is_last or cooled > recombined + _RECOMBINE_EVERY / min(1.0, self._stake)

    def _recombine(self, budget: Budget, slices: float) -> Iterator[Plan | None]:
        checked, before = check_plan(self._instance, self._best_plan()), self.best_cost
        incumbent = Columns.of_plan(self._instance, Plan(checked.routes))
        quotas = self._space.quotas._replace(most=min(self._fleet, 2 * self._best_routes))
        work, dives = int(min(_MOST_COVER_WORK, slices * _COVER_WORK)), int(slices / _SLICES_A_DIVE)
        with self._asking(budget):
            covers = recombine_pool(self._rules, self._space, self.pool, incumbent, quotas, self._mean_leg, work, dives)
        for cover in covers:
            if cover and (not self._asker or self._asker.takes(self._rules, cover)):
                self._remember(cover)
                self._space.tally[IMPROVEMENTS] += 1
                self._place(cover)
            yield self._news()
            if budget.deadline.passed:
                break
        self._stake = float(np.clip(self._stake * (2 if self.best_cost < before else 0.5), _LEAST_STAKE, _MOST_STAKE))

    def _asking(self, budget: Budget) -> AbstractContextManager[None]:
        return self._asker.listening(budget.deadline) if self._asker else nullcontext()

    def _anneal(self, budget: Budget, iterations: int, temperature: float, fleet: int) -> int:
        space = self._space
        with self._asking(budget):
            outcome = anneal(self._rules, space, iterations, _SLICE_WORK, temperature, fleet, self._fewest_first)
        if self._asker:
            self._asker.adapt(space.tally[REFUSED] > 0, self._mean_leg)
            self._reprice()
        return outcome

    def _reprice(self) -> None:
        """Once the surcharges have changed."""
        self._space.alone[:] = -1.0
        self._space.shortcut[0] *= _FADING

    @property
    def _pools(self) -> bool:
        customers = len(self._instance.customers)
        return customers <= _ALWAYS_POOLED or customers**2 <= _MOST_POOLED * self._best_routes

    @property
    def _fleet(self) -> int:
        return (self._fewest_first and self._best_routes) or self._instance.max_vehicles

    @property
    def _best_routes(self) -> int:
        return int(self._space.tally[BEST_ROUTES])

    def _best(self) -> Columns:
        tour = self._space.best
        ends = np.flatnonzero(tour <= 0)[: self._best_routes].tolist()
        return Columns.of([tour[begin + 1 : end].tolist() for begin, end in pairwise([-1, *ends])], kinds=-tour[ends])

    def _cost_of(self, routes: Columns) -> float:
        return self._space.quotas._replace(skip_costs=self._instance.skip_costs).cost_of(routes)

    def _remember(self, routes: Columns) -> None:
        tour = np.insert(routes.stops, routes.starts[1:], -routes.kinds)
        self._space.best[: len(tour)] = tour
        self._space.best_cost[0], self._space.tally[BEST_ROUTES] = self._cost_of(routes), len(routes.costs)

    def _place(self, routes: Columns) -> None:
        current = self._space.current
        current.size[:] = 0
        for slot, (kind, route) in enumerate(routes.keys()):
            current.size[slot], current.kind[slot] = len(route), kind
            current.visits[slot, 1 : len(route) + 1] = route
        self._space.tally[SLOTS] = max(self._space.tally[SLOTS], len(routes.costs))

    def _construct(self, budget: Budget) -> Plan | None:
        """Insert everyone greedily, and take the scales of temperature and penalty from the outcome."""
        networks, space, current = [rule.network for rule in self._rules], self._space, self._space.current
        demand, forbidden = networks[0].demand, networks[0].forbidden
        dearest = max(np.max(each.floor, where=each.floor < forbidden, initial=0.0) for each in networks) or 1.0
        strict = float(1e9 * dearest / np.min(demand, where=demand > 0, initial=demand.max() or 1.0))
        fleet, space.penalties[:] = self._instance.max_vehicles, strict
        with self._asking(budget):
            if space.has_prizes:  # at first as if there were none, since a first customer seldom pays for a route
                dear = space.quotas._replace(skip_costs=np.full(len(demand), np.inf))
                apart = space._replace(quotas=dear, has_prizes=False, best_cost=np.zeros(1))
                anneal(self._rules, apart, 1, 1, 0.0, fleet, self._fewest_first)
                self._place((routes := self._current()).take(routes.keep(self._instance.grouping, len(demand))))
            anneal(self._rules, space, 1, 1, 0.0, fleet, self._fewest_first)
        budget.count(1)
        legs = [np.zeros(0)]
        for slot in current.size.nonzero()[0]:
            legs.append(np.diff(current.stops[slot, : current.size[slot] + 2, COST]))
            visits = current.visits[slot, : current.size[slot] + 2]
            rule = self._rules[current.kind[slot]]
            floors = rule.network.floor[visits[:-1], visits[1:]]
            # A first plan's penalties say little about the scale of a good one.
            legs[-1] = np.where(floors > 0, np.minimum(legs[-1], 4 * floors), legs[-1])
            if is_reversible(rule):  # nor do its waiting, and service that costs the same in every plan
                legs[-1] = floors - rule.network.limits.wage * self._instance.service[visits[1:]]
            legs[-1][0] -= self._instance.by_type[current.kind[slot]].vehicle_cost
        self._mean_leg = _mean(legs, forbidden) or 1.0
        # The legs of a far depot set the scale of a plan's shape, and those between customers that of its details.
        self._typical_leg = math.sqrt(
            self._mean_leg * (_mean([own[1:-1] for own in legs], forbidden) or self._mean_leg)
        )
        fair = self._mean_leg / float(demand[1:].mean() or 1.0)
        self._penalties = Penalties(space.penalties, current, self._capacities, fair)
        return self._news()

    @property
    def _fewest_first(self) -> bool:
        return self._instance.fewest_vehicles_first

    def _reduce_fleet(self, budget: Budget) -> Iterator[Plan | None]:
        fleet = self._instance.max_vehicles
        while budget.share < _FLEET_SHARE and not budget.spent:
            if 0 < self._best_routes <= fleet:
                fleet = self._best_routes - 1
                if fleet < self._fewest:
                    break
                self._place((best := self._best()).take(np.argsort(best.sizes, kind="stable")[1:]))
            yield self._slice(budget, _FLEET_HEAT, fleet, _COOLED[1])
        self._penalties.calm()

    def _slice(self, budget: Budget, heat: float, fleet: int, cooled: float) -> Plan | None:
        # A short run still gets enough slices to cool smoothly.
        iterations = min(budget.left, max(10, budget.iterations // 200))
        temperature = heat * self._typical_leg
        if self._loader.is_crowded:
            self._make_room()
        budget.count(self._anneal(budget, iterations, temperature, fleet))
        self._penalties.adapt(cooled, self._best_routes > 0)
        return self._news() if budget.wants_news else None

    def _news(self) -> Plan | None:
        if self._reported == self._space.tally[IMPROVEMENTS]:
            return None
        self._reported = int(self._space.tally[IMPROVEMENTS])
        return self._best_plan()

    def _best_plan(self) -> Plan:
        return self._loader.complete(self._best().plan(self._instance))

    def _current(self) -> Columns:
        current = self._space.current
        routes = [current.visits[slot, 1 : size + 1].tolist() for slot, size in enumerate(current.size) if size]
        return Columns.of(routes, kinds=current.kind[current.size > 0])

    def _make_room(self) -> None:
        self._loader.make_room(self._best().join(self._current()).join(self.pool()))


def _mean(legs: list[Floats], forbidden: float) -> float:
    usable = (costs := np.concatenate(legs))[(costs > 0) & (costs < forbidden / 2)]
    return float(usable.mean()) if len(usable) else 0.0
