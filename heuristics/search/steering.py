"""The search under a user's constraints on arcs, by Lagrangian penalties.

Each constraint has a multiplier, which rises while the plan breaks it and falls while it does not. The search pays the
multipliers as surcharges on the arcs. In the end a solver recombines the routes under the constraints.
"""

from collections.abc import Iterator

import numpy as np

from routebound.heuristics.heuristic import Budget, Kit
from routebound.heuristics.search.annealer import Rank, SavedPlan
from routebound.heuristics.search.driver import Search
from routebound.heuristics.search.workspace import BEST_ROUTES, IMPROVEMENTS
from routebound.instances.core.plan import Plan
from routebound.kernels.driving import driven
from routebound.kernels.rule import with_surcharges
from routebound.kernels.surcharges import no_surcharges
from routebound.models.deadline import Deadline
from routebound.models.formulations.columns import Columns


class SteeredSearch(Search):
    """A search whose best plan keeps `kit.arc_rules`. The current plan may break them."""

    races = False  # the multipliers take a long cooling to settle

    def __init__(self, kit: Kit) -> None:
        assert kit.arc_rules
        self._arc_rules = kit.arc_rules
        self._plain_rules = kit.rules
        self._arc_surcharges = np.zeros(kit.arc_rules.open_arcs.shape)
        surcharges = no_surcharges()._replace(on_arcs=self._arc_surcharges)
        super().__init__(kit._replace(rules=tuple(with_surcharges(rule, surcharges) for rule in kit.rules)))
        self._multipliers = np.zeros(len(kit.arc_rules.upper))
        self._user_values = np.zeros(len(kit.arc_rules.costs))  # of the user's own variables
        self._seen: dict[tuple[int, tuple[int, ...]], float] = {}  # costs by kind and customers; the newest last
        self._feasible: Columns | None = None  # the best plan that keeps the constraints
        self._feasible_rank: Rank | None = None  # with the cost of the user's variables
        self._updates = 0  # of the multipliers

    def run(self, budget: Budget, start: Plan | None = None, heat: float = 1.0) -> Iterator[Plan | None]:
        parameters, deadline = self._parameters.steering, budget.deadline
        begun = deadline.elapsed
        seconds = np.inf if budget.repeatable else (1 - parameters.solver_share) * deadline.remaining
        yield from super().run(budget.within(seconds, budget.left), start, heat)
        seconds = np.inf if budget.repeatable else parameters.solver_share * (deadline.elapsed - begun)
        if self._seen and (seconds > parameters.least_solver_seconds or not self._best_routes):
            quotas = self._space.quotas._replace(most=self._fleet)
            solver_deadline = deadline.within(max(seconds, parameters.least_solver_seconds))
            if choice := self._arc_rules.best_choice(self.pool(), quotas, solver_deadline):
                self._consider(choice)
            yield self._new_best()

    def pool(self) -> Columns:
        """The latest routes of the slices' best plans, at their costs without surcharges."""
        keys = list(self._seen)[-self._parameters.steering.pooled_routes :]
        routes = [customers for _, customers in keys]
        return Columns.of(routes, [self._seen[key] for key in keys], [kind for kind, _ in keys])

    @property
    def _uses_pool(self) -> bool:
        return False  # the kernel's pool would hold costs under changing surcharges

    def _construct(self, budget: Budget) -> Plan | None:
        """Build a first current plan. It may break the constraints, so it does not become the best."""
        super()._construct(budget)
        self._space.best_cost[0] = np.inf
        self._space.counters[BEST_ROUTES] = 0
        if self._feasible is not None:
            super()._set_best(self._feasible)
        return None

    def _anneal(self, budget: Budget, iterations: int, temperature: float, fleet: int) -> int:
        """Call the kernel, judge the best plan of that one slice without surcharges, and update the multipliers."""
        saved: list[SavedPlan] = []
        with self._best_set_aside(saved.append):
            self._space.counters[BEST_ROUTES] = 0
            done = super()._anneal(budget, iterations, temperature, fleet)
        if saved[0].vehicles:
            routes = self._at_plain_costs(saved[0].routes)
            self._consider(routes)
        else:
            routes = self._current()
        self._update_multipliers(routes)
        return done

    def _at_plain_costs(self, routes: Columns) -> Columns:
        routes = Columns.by_kind(driven(rule, routes.of_kind(kind)) for kind, rule in enumerate(self._plain_rules))
        _, loading_costs = self._loader.stowage(routes, 0, Deadline())
        return routes._replace(costs=routes.costs + loading_costs)

    def _consider(self, routes: Columns) -> None:
        """Offer a plan that is valid except perhaps for the constraints, and count it if it becomes the best."""
        before = self._feasible_rank
        self._set_best(routes)
        if self._feasible_rank != before:
            self._space.counters[IMPROVEMENTS] += 1

    def _set_best(self, routes: Columns) -> None:
        """Pool the plan's routes, but make it the best only if it keeps the constraints and is better."""
        self._add_to_seen(routes)
        vehicles, cost = len(routes.costs), self._cost_of(routes)
        if not self._is_better(vehicles, cost):
            return
        values = self._arc_rules.values_for(self._arc_rules.excess(routes))
        if values is None:
            return
        cost += float(self._arc_rules.costs @ values)
        if cost < np.inf and self._is_better(vehicles, cost * (1 + 1e-11)):
            self._feasible = routes
            self._feasible_rank = self._rank(vehicles, cost)
            super()._set_best(routes)

    def _is_better(self, vehicles: int, cost: float) -> bool:
        return self._feasible_rank is None or self._rank(vehicles, cost) < self._feasible_rank

    def _add_to_seen(self, routes: Columns) -> None:
        for key, cost in zip(routes.with_kinds(), routes.costs.tolist(), strict=True):
            if self._seen.pop(key, cost) < np.inf:
                self._seen[key] = cost
        pooled = self._parameters.steering.pooled_routes
        if len(self._seen) > 4 * pooled:
            self._seen = dict(list(self._seen.items())[-pooled:])

    def _update_multipliers(self, routes: Columns) -> None:
        """Raise the multipliers of the constraints that this plan breaks, lower the others, and set the surcharges."""
        rules, multipliers, parameters = self._arc_rules, self._multipliers, self._parameters.steering
        excess = rules.excess(routes)
        if self._updates % parameters.variables_interval == 0:
            has_arcs = np.bincount(rules.rows, minlength=len(multipliers)) > 0
            values = rules.nearest_values(excess, np.where(has_arcs, self._mean_leg * multipliers, np.inf))
            if values is not None:
                self._user_values = values
        self._updates += 1
        is_broken = excess + rules.variable_coefficients @ self._user_values > rules.tolerances
        raised = np.clip(multipliers * parameters.rise, parameters.least, parameters.most)
        multipliers[:] = np.where(is_broken, raised, multipliers / parameters.fall)
        multipliers[multipliers < parameters.least] = 0.0
        multipliers[rules.only_forbids] = np.maximum(multipliers[rules.only_forbids], parameters.closing)

        # The search takes a route's cost without surcharges for a lower bound, so they should not be negative.
        # A customer who must be served is left exactly once, so its arcs can all be raised by the same amount.
        surcharges = rules.multipliers_on_arcs(self._mean_leg * multipliers)
        shifts = np.where(self._instance.required, np.minimum(surcharges.min(axis=1), 0.0), 0.0)
        self._arc_surcharges[:] = surcharges - shifts[:, None]
        self._forget_cached_costs()
