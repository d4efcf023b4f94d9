"""The search's plans and pool, and one slice of work on them."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from functools import reduce
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from routebound.heuristics.heuristic import Budget, Heuristic, Kit
from routebound.heuristics.loading.loader import FITS, Loader
from routebound.heuristics.search.anneal import anneal
from routebound.heuristics.search.asking import Asker
from routebound.heuristics.search.penalties import Penalties
from routebound.heuristics.search.pool import columns_of, refill
from routebound.heuristics.search.recombination import recombine_pool
from routebound.heuristics.search.scales import scales_of
from routebound.heuristics.search.workspace import BEST_ROUTES, IMPROVEMENTS, REFUSED, SLOTS, new_workspace
from routebound.instances.core.checker import check_plan
from routebound.instances.core.instance import Instance
from routebound.instances.core.plan import Plan
from routebound.instances.values.matrices import greatest_finite
from routebound.instances.values.numbers import Ints
from routebound.models.deadline import Deadline
from routebound.models.formulations.columns import Columns
from routebound.models.formulations.quotas import Quotas

_SLICE_WORK = 400_000  # a few milliseconds
_FADING = 0.9
_COVER_WORK, _MOST_COVER_WORK, _SLICES_A_DIVE = 100_000, 50_000_000, 50  # the work for each slice, and at a time


class Record(NamedTuple):
    """A best plan, as the workspace keeps it."""

    rank: tuple[int, float]  # its vehicles if those come first, and its cost
    vehicles: int
    tour: Ints

    @property
    def routes(self) -> Columns:
        ends = np.flatnonzero(self.tour <= 0)[: self.vehicles].tolist()
        stops = [self.tour[begin + 1 : end].tolist() for begin, end in pairwise([-1, *ends])]
        return Columns.of(stops, kinds=-self.tour[ends])


class Annealer(Heuristic):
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
        self._mean_leg = self._typical_leg = self._mean_route = 0.0
        self._reported, self._field = 0, list[Record]()  # plans that may be taken up again

    def pool(self) -> Columns:
        """Good routes, each valid on its own as far as `accept` has been asked."""
        routes = columns_of(self._space.pool)
        routes = routes.take(routes.keep(self._instance.grouping, len(self._instance.nodes)))
        return self._asker.unrefused(self._rules, routes) if self._asker else routes

    def adopt(self, columns: Columns) -> None:
        """Begin with these valid routes in the pool."""
        columns = columns.take(self._loader.judge(columns, 0, Deadline()) == FITS)
        refill(self._space.pool, columns, 0 * self._space.pool.duals, np.inf if len(columns.costs) else -np.inf)

    @property
    def best_cost(self) -> float:
        return float(self._space.best_cost[0])

    @property
    def _fewest_first(self) -> bool:
        return self._instance.fewest_vehicles_first

    @property
    def _fleet(self) -> int:
        return (self._fewest_first and self._best_routes) or self._instance.max_vehicles

    @property
    def _best_routes(self) -> int:
        return int(self._space.counters[BEST_ROUTES])

    @property
    def _pool_quotas(self) -> Quotas:
        return self._space.quotas._replace(most=min(self._fleet, 2 * self._best_routes))

    def _construct(self, budget: Budget) -> Plan | None:
        """Insert everyone greedily, and take the scales of temperature and penalty from the outcome."""
        networks, space, current = [rule.network for rule in self._rules], self._space, self._space.current
        demand, forbidden = networks[0].demand, networks[0].forbidden
        dearest = max(greatest_finite(each.least_cost, forbidden).max() for each in networks) or 1.0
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
        self._mean_leg, self._typical_leg, self._mean_route = scales_of(self._instance, self._rules, current)
        fair = self._mean_leg / float(demand[1:].mean() or 1.0)
        self._penalties = Penalties(space.penalties, current, self._capacities, fair)
        return self._news()

    def _slice(self, budget: Budget, heat: float, fleet: int, cooled: float) -> None:
        # A short run still gets enough slices to cool smoothly.
        iterations = min(budget.left, max(10, budget.iterations // 200))
        temperature = heat * self._typical_leg
        if self._loader.is_crowded:
            self._make_room()
        budget.count(self._anneal(budget, iterations, temperature, fleet))
        self._penalties.adapt(cooled, 0 < self._best_routes <= fleet)

    def _asking(self, budget: Budget) -> AbstractContextManager[None]:
        return self._asker.listening(budget.deadline) if self._asker else nullcontext()

    def _anneal(self, budget: Budget, iterations: int, temperature: float, fleet: int) -> int:
        space = self._space
        with self._asking(budget):
            outcome = anneal(self._rules, space, iterations, _SLICE_WORK, temperature, fleet, self._fewest_first)
        if self._asker:
            self._asker.adapt(space.counters[REFUSED] > 0, self._mean_leg)
            self._reprice()
        return outcome

    def _reprice(self) -> None:
        """Once the surcharges have changed."""
        self._space.single_costs[:] = -1.0
        self._space.largest_saving[0] *= _FADING

    def _make_room(self) -> None:
        plans = (record.routes for record in (self._record(), *self._field))
        self._loader.make_room(reduce(Columns.join, plans, self._current()).join(self.pool()))

    def _pool_for_fleet(self) -> Columns:
        """A route must carry what the other vehicles cannot."""
        routes, demand = self.pool(), self._instance.demand
        others = (self._pool_quotas.most - 1) * min(self._capacities.max(), demand.sum())
        least = demand[self._instance.required].sum() - others
        return routes.take(routes.sums(demand) >= least) if least > 0 else routes

    def _recombine(self, budget: Budget, slices: float) -> Iterator[Plan | None]:
        """For about as long as these slices take."""
        checked = check_plan(self._instance, self._best_plan())
        incumbent = Columns.of_plan(self._instance, Plan(checked.routes))
        quotas, usable = self._pool_quotas, self._pool_for_fleet
        work, dives = int(min(_MOST_COVER_WORK, slices * _COVER_WORK)), int(slices / _SLICES_A_DIVE)
        with self._asking(budget):
            covers = recombine_pool(self._rules, self._space, usable, incumbent, quotas, self._mean_leg, work, dives)
        for cover in covers:
            if cover and (not self._asker or self._asker.takes(self._rules, cover)):
                self._remember(cover)
                self._space.counters[IMPROVEMENTS] += 1
                self._place(cover)
            yield self._news()
            if budget.deadline.passed:
                break

    def _news(self) -> Plan | None:
        if self._reported == self._space.counters[IMPROVEMENTS]:
            return None
        self._reported = int(self._space.counters[IMPROVEMENTS])
        return self._best_plan()

    def _best_plan(self) -> Plan:
        return self._loader.complete(self._best().plan(self._instance))

    def _best(self) -> Columns:
        return self._record().routes

    def _record(self) -> Record:
        rank = self._best_routes * self._fewest_first, self.best_cost
        return Record(rank, self._best_routes, self._space.best.copy())

    @contextmanager
    def _best_set_aside(self, then: Callable[[Record], None]) -> Iterator[None]:
        """The best plan of the block, even a worse one, goes to `then` once the former best is back."""
        space, kept, improvements = self._space, self._record(), int(self._space.counters[IMPROVEMENTS])
        space.best_cost[0] = np.inf
        try:
            yield
        finally:
            own, space.counters[IMPROVEMENTS] = self._record(), improvements
            self._restore(kept)
            then(own)

    def _restore(self, record: Record) -> None:
        (_, self._space.best_cost[0]), self._space.counters[BEST_ROUTES], self._space.best[:] = record

    def _current(self) -> Columns:
        current = self._space.current
        routes = [current.visits[slot, 1 : size + 1].tolist() for slot, size in enumerate(current.size) if size]
        return Columns.of(routes, kinds=current.kind[current.size > 0])

    def _cost_of(self, routes: Columns) -> float:
        return self._space.quotas._replace(skip_costs=self._instance.skip_costs).cost_of(routes)

    def _remember(self, routes: Columns) -> None:
        tour = np.insert(routes.stops, routes.starts[1:], -routes.kinds)
        self._space.best[: len(tour)] = tour
        self._space.best_cost[0], self._space.counters[BEST_ROUTES] = self._cost_of(routes), len(routes.costs)

    def _place(self, routes: Columns) -> None:
        current = self._space.current
        current.size[:] = 0
        for slot, (kind, route) in enumerate(routes.keys()):
            current.size[slot], current.kind[slot] = len(route), kind
            current.visits[slot, 1 : len(route) + 1] = route
        self._space.counters[SLOTS] = max(self._space.counters[SLOTS], len(routes.costs))
