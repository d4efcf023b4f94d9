"""The search's plans and route pool as Python sees them, and one slice of work on them. driver.py has the schedule."""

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
from routebound.heuristics.search.penalties import OverloadPenalties
from routebound.heuristics.search.pool import columns_of, refill
from routebound.heuristics.search.recombination import Recombination
from routebound.heuristics.search.scales import scales_of
from routebound.heuristics.search.workspace import BEST_ROUTES, IMPROVEMENTS, REFUSED, SLOTS, WORK, new_workspace
from routebound.instances.core.checker import check_plan
from routebound.instances.core.instance import Instance
from routebound.instances.core.plan import Plan
from routebound.instances.values.matrices import greatest_finite
from routebound.instances.values.numbers import Ints
from routebound.models.deadline import Deadline
from routebound.models.formulations.columns import Columns
from routebound.models.formulations.quotas import Quotas

_FADING = 0.9  # of the largest saving seen, each time that the surcharges change


class Rank(NamedTuple):
    """What plans are compared by; the lower the better."""

    vehicles: int  # 0 unless the fewest vehicles come first
    cost: float


class SavedPlan(NamedTuple):
    """A copy of a best plan, as the workspace keeps it. Its cost is infinite if there was none."""

    rank: Rank
    vehicles: int
    tour: Ints  # the routes, each followed by minus its kind

    @property
    def routes(self) -> Columns:
        ends = np.flatnonzero(self.tour <= 0)[: self.vehicles].tolist()
        stops = [self.tour[begin + 1 : end].tolist() for begin, end in pairwise([-1, *ends])]
        return Columns.of(stops, kinds=-self.tour[ends])


class Annealer(Heuristic):
    """Owns the kernels' workspace, and gives its subclasses the steps from which they build a run."""

    takes_fleets = True

    def __init__(self, kit: Kit) -> None:
        self._instance: Instance = kit.instance
        self._loader: Loader = kit.loader
        self._parameters = kit.search_parameters
        self._rules = kit.rules
        self._asker: Asker | None = None
        if kit.instance.accept:
            self._asker = Asker(kit.instance, kit.loader, self._parameters.refusal)
            self._rules = tuple(self._asker.added_to(rule, kind) for kind, rule in enumerate(kit.rules))
        self._capacities = np.array([rule.network.capacity for rule in self._rules])
        self._space = new_workspace(kit.instance, self._rules, kit.loader.hold, kit.seed)
        self._mean_leg = self._typical_leg = self._mean_route = 0.0  # until `_construct` measures them
        self._reported = 0  # the improvements that the caller has seen
        self._contenders: list[SavedPlan] = []  # plans that a race may take up again

    def pool(self) -> Columns:
        """Good routes, each valid on its own as far as `accept` has been asked."""
        routes = columns_of(self._space.pool)
        routes = routes.take(routes.keep(self._instance.grouping, len(self._instance.nodes)))
        return self._asker.unrefused(self._rules, routes) if self._asker else routes

    def adopt(self, columns: Columns) -> None:
        """Begin with these valid routes in the pool."""
        columns = columns.take(self._loader.judge(columns, 0, Deadline()) == FITS)
        limit = np.inf if len(columns.costs) else -np.inf
        refill(self._space.pool, columns, np.zeros_like(self._space.pool.duals), limit)

    @property
    def best_cost(self) -> float:
        return float(self._space.best_cost[0])

    @property
    def _fewest_first(self) -> bool:
        return self._instance.fewest_vehicles_first

    @property
    def _fleet(self) -> int:
        """The most routes that a better plan can have."""
        if self._fewest_first and self._best_routes:
            return self._best_routes
        return self._instance.max_vehicles

    @property
    def _best_routes(self) -> int:
        """The number of routes in the best plan; 0 until there is one."""
        return int(self._space.counters[BEST_ROUTES])

    @property
    def _pool_quotas(self) -> Quotas:
        """The quotas for set partitioning. The limit on routes is also the depth of its tree, so it is kept low."""
        return self._space.quotas._replace(most=min(self._fleet, 2 * self._best_routes))

    def _construct(self, budget: Budget) -> Plan | None:
        """Insert everyone greedily, and take the scales of temperature and penalty from the outcome."""
        space, fleet = self._space, self._instance.max_vehicles
        networks = [rule.network for rule in self._rules]
        demand, forbidden = networks[0].demand, networks[0].forbidden
        dearest_leg = max(greatest_finite(network.least_cost, forbidden).max() for network in networks) or 1.0
        least_demand = np.min(demand, where=demand > 0, initial=demand.max() or 1.0)
        space.penalties[:] = float(1e9 * dearest_leg / least_demand)  # overload only as a last resort
        with self._asking(budget):
            if space.has_prizes:  # at first as if there were none, since a first customer seldom pays for a route
                serve_all = space.quotas._replace(skip_costs=np.full(len(demand), np.inf))
                # With a best cost of 0, this plan is never taken for the best.
                without_prizes = space._replace(quotas=serve_all, has_prizes=False, best_cost=np.zeros(1))
                anneal(self._rules, without_prizes, 1, 1, 0.0, fleet, self._fewest_first)
                routes = self._current()
                self._set_current(routes.take(routes.keep(self._instance.grouping, len(demand))))
            anneal(self._rules, space, 1, 1, 0.0, fleet, self._fewest_first)
        budget.count(1)
        self._mean_leg, self._typical_leg, self._mean_route = scales_of(self._instance, self._rules, space.current)
        unit = self._mean_leg / float(demand[1:].mean() or 1.0)
        self._penalties = OverloadPenalties(
            space.penalties, space.current, self._capacities, unit, self._parameters.penalty
        )
        return self._new_best()

    def _slice(self, budget: Budget, temperature: float, fleet: int, stage: float) -> float:
        """Anneal for one slice at `temperature` typical legs, and adapt the penalties to this stage of a cooling.

        Returns its share of a full slice's work, since a short run has short slices.
        """
        cooling = self._parameters.cooling
        iterations = min(budget.left, max(cooling.shortest_slice, budget.iterations // cooling.fewest_slices))
        if self._loader.is_crowded:
            self._thin_out_loader()
        done = self._anneal(budget, iterations, temperature * self._typical_leg, fleet)
        budget.count(done)
        self._penalties.adapt(stage, has_plan=0 < self._best_routes <= fleet)
        return 1.0 if done < iterations else min(1.0, float(self._space.counters[WORK]) / cooling.slice_work)

    def _asking(self, budget: Budget) -> AbstractContextManager[None]:
        """The context for a kernel that may call the user's `accept`."""
        return self._asker.listening(budget.deadline) if self._asker else nullcontext()

    def _anneal(self, budget: Budget, iterations: int, temperature: float, fleet: int) -> int:
        """Call the kernel once. Returns the iterations done."""
        space, work = self._space, self._parameters.cooling.slice_work
        with self._asking(budget):
            done = anneal(self._rules, space, iterations, work, temperature, fleet, self._fewest_first)
        if self._asker:
            self._asker.adapt(space.counters[REFUSED] > 0, self._mean_leg)
            self._forget_cached_costs()
        return done

    def _forget_cached_costs(self) -> None:
        """Drop what the kernel has learnt about costs, once the surcharges have changed."""
        self._space.single_costs[:] = -1.0
        self._space.largest_saving[0] *= _FADING

    def _thin_out_loader(self) -> None:
        """Let the loader forget all but the routes of the plans that we hold, and of the pool."""
        plans = (saved.routes for saved in (self._incumbent(), *self._contenders))
        self._loader.make_room(reduce(Columns.join, plans, self._current()).join(self.pool()))

    def _pool_for_fleet(self) -> Columns:
        """The pool's routes that carry at least what the other vehicles cannot."""
        routes, demand = self.pool(), self._instance.demand
        others = (self._pool_quotas.most - 1) * min(self._capacities.max(), demand.sum())
        least = demand[self._instance.required].sum() - others
        return routes.take(routes.sums(demand) >= least) if least > 0 else routes

    def _recombine(self, budget: Budget, slices: float) -> Iterator[Plan | None]:
        """Look in the pool for a better plan, for about as long as this many slices take."""
        checked = check_plan(self._instance, self._best_plan())
        incumbent = Columns.of_plan(self._instance, Plan(checked.routes))
        recombination = Recombination(
            self._rules, self._space, self._pool_quotas, self._mean_leg, slices, self._parameters
        )
        with self._asking(budget):
            columns, duals = recombination.update_pool(self._pool_for_fleet, incumbent)
        for cover in recombination.covers(columns, duals, incumbent):
            if cover and (not self._asker or self._asker.takes(self._rules, cover)):
                self._set_best(cover)
                self._space.counters[IMPROVEMENTS] += 1
                self._set_current(cover)
            yield self._new_best()
            if budget.deadline.passed:
                break

    def _new_best(self) -> Plan | None:
        """The best plan, unless it has been returned before."""
        if self._reported == self._space.counters[IMPROVEMENTS]:
            return None
        self._reported = int(self._space.counters[IMPROVEMENTS])
        return self._best_plan()

    def _best_plan(self) -> Plan:
        return self._loader.complete(self._best().plan(self._instance))

    def _best(self) -> Columns:
        return self._incumbent().routes

    def _incumbent(self) -> SavedPlan:
        """A copy of the best plan so far."""
        return SavedPlan(self._rank(self._best_routes, self.best_cost), self._best_routes, self._space.best.copy())

    def _rank(self, vehicles: int, cost: float) -> Rank:
        return Rank(vehicles if self._fewest_first else 0, cost)

    @contextmanager
    def _best_set_aside(self, then: Callable[[SavedPlan], None]) -> Iterator[None]:
        """Run a block as if there were no best plan. Afterwards the former best is back, and the block's own best,
        even a worse one, goes to `then`."""
        space = self._space
        former, improvements = self._incumbent(), int(space.counters[IMPROVEMENTS])
        space.best_cost[0] = np.inf
        try:
            yield
        finally:
            found = self._incumbent()
            space.counters[IMPROVEMENTS] = improvements
            self._restore(former)
            then(found)

    def _restore(self, saved: SavedPlan) -> None:
        """Make a saved plan the best one."""
        self._space.best_cost[0] = saved.rank.cost
        self._space.counters[BEST_ROUTES] = saved.vehicles
        self._space.best[:] = saved.tour

    def _current(self) -> Columns:
        current = self._space.current
        routes = [current.visits[slot, 1 : size + 1].tolist() for slot, size in enumerate(current.size) if size]
        return Columns.of(routes, kinds=current.kind[current.size > 0])

    def _cost_of(self, routes: Columns) -> float:
        """The cost of a plan, with the instance's prizes for the customers that it leaves out."""
        return self._space.quotas._replace(skip_costs=self._instance.skip_costs).cost_of(routes)

    def _set_best(self, routes: Columns) -> None:
        tour = np.insert(routes.stops, routes.starts[1:], -routes.kinds)
        self._space.best[: len(tour)] = tour
        self._space.best_cost[0] = self._cost_of(routes)
        self._space.counters[BEST_ROUTES] = len(routes.costs)

    def _set_current(self, routes: Columns) -> None:
        """Make these routes the current plan. The next slice works out their costs, and who is missing."""
        current = self._space.current
        current.size[:] = 0
        for slot, (kind, route) in enumerate(routes.with_kinds()):
            current.size[slot], current.kind[slot] = len(route), kind
            current.visits[slot, 1 : len(route) + 1] = route
        self._space.counters[SLOTS] = max(self._space.counters[SLOTS], len(routes.costs))
