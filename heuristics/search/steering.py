"""The search under a user's rows on arcs. Each row has a price, which rises while the plan breaks it and falls while
it does not; the search pays the prices as tolls on the arcs. In the end a solver recombines the routes under the rows.
"""

from collections.abc import Iterator

import numpy as np

from routebound.heuristics.heuristic import Budget, Kit
from routebound.heuristics.search.annealer import Record
from routebound.heuristics.search.driver import Search
from routebound.heuristics.search.workspace import BEST_ROUTES, IMPROVEMENTS
from routebound.instances.core.plan import Plan
from routebound.kernels.driving import driven
from routebound.kernels.rule import with_surcharges
from routebound.kernels.surcharges import no_surcharges
from routebound.models.deadline import Deadline
from routebound.models.formulations.columns import Columns

_RISE, _FALL = 1.25, 1.12
_LEAST_PRICE, _CLOSING_PRICE, _MOST_PRICE = 0.01, 10.0, 1000.0  # in mean legs
_OWN_EVERY = 4  # slices: the user's variables take a solver
_POOLED = 3000  # routes
_SOLVER_SHARE, _LEAST_SECONDS = 0.15, 0.3


class SteeredSearch(Search):
    races = False  # the prices of the rows take a long cooling to settle

    def __init__(self, kit: Kit) -> None:
        assert kit.arc_rules
        self._arc_rules, self._plain_rules = kit.arc_rules, kit.rules
        self._tolls = np.zeros(kit.arc_rules.open_arcs.shape)
        surcharges = no_surcharges()._replace(tolls=self._tolls)
        super().__init__(kit._replace(rules=tuple(with_surcharges(rule, surcharges) for rule in kit.rules)))
        self._prices, self._values = np.zeros(len(kit.arc_rules.upper)), 0 * kit.arc_rules.costs
        self._seen: dict[tuple[int, tuple[int, ...]], float] = {}
        self._rank, self._steered = (np.inf, np.inf), 0

    def run(self, budget: Budget, start: Plan | None = None, heat: float = 1.0) -> Iterator[Plan | None]:
        deadline, begun = budget.deadline, budget.deadline.elapsed
        seconds = np.inf if budget.repeatable else (1 - _SOLVER_SHARE) * deadline.remaining
        yield from super().run(budget.within(seconds, budget.left), start, heat)
        seconds = np.inf if budget.repeatable else _SOLVER_SHARE * (deadline.elapsed - begun)
        if self._seen and (seconds > _LEAST_SECONDS or not self._best_routes):
            quotas, turn = self._space.quotas._replace(most=self._fleet), deadline.within(max(seconds, _LEAST_SECONDS))
            if choice := self._arc_rules.best_choice(self.pool(), quotas, turn):
                self._consider(choice)
            yield self._news()

    def pool(self) -> Columns:
        keys = list(self._seen)[-_POOLED:]
        return Columns.of([key[1] for key in keys], map(self._seen.__getitem__, keys), (key[0] for key in keys))

    @property
    def _pools(self) -> bool:
        return False  # its costs would be those of changing tolls

    def _construct(self, budget: Budget) -> Plan | None:
        super()._construct(budget)
        self._space.best_cost[0], self._space.counters[BEST_ROUTES] = np.inf, 0
        if self._rank[1] < np.inf:
            super()._remember(self._kept)
        return None

    def _anneal(self, budget: Budget, iterations: int, temperature: float, fleet: int) -> int:
        """The kernel's best plan is that of one slice, by its tolls."""
        records = list[Record]()
        with self._best_set_aside(records.append):
            self._space.counters[BEST_ROUTES] = 0
            outcome = super()._anneal(budget, iterations, temperature, fleet)
        found = records[0].routes if records[0].vehicles else None
        if found:
            found = Columns.by_kind(driven(rule, found.of_kind(kind)) for kind, rule in enumerate(self._plain_rules))
            self._consider(found._replace(costs=found.costs + self._loader.stowage(found, 0, Deadline())[1]))
        self._steer(found or self._current())
        return outcome

    def _consider(self, routes: Columns) -> None:
        """Of a plan that keeps all but perhaps the rows."""
        before = self._rank
        self._remember(routes)
        self._space.counters[IMPROVEMENTS] += self._rank < before

    def _remember(self, routes: Columns) -> None:
        for key, cost in zip(routes.keys(), routes.costs.tolist(), strict=True):
            if self._seen.pop(key, cost) < np.inf:  # the newest stand last
                self._seen[key] = cost
        if len(self._seen) > 4 * _POOLED:
            self._seen = dict(list(self._seen.items())[-_POOLED:])
        rules, vehicles, cost = self._arc_rules, len(routes.costs) * self._fewest_first, self._cost_of(routes)
        if (vehicles, cost) < self._rank and (values := rules.values_for(rules.excess(routes))) is not None:
            cost += float(rules.costs @ values)
            if (vehicles, cost * (1 + 1e-11)) < self._rank and cost < np.inf:
                self._rank, self._kept = (vehicles, cost), routes
                super()._remember(routes)

    def _steer(self, routes: Columns) -> None:
        rules, prices, excess = self._arc_rules, self._prices, self._arc_rules.excess(routes)
        if not self._steered % _OWN_EVERY:
            has_arcs = np.bincount(rules.rows, minlength=len(prices)) > 0
            values = rules.nearest_values(excess, np.where(has_arcs, self._mean_leg * prices, np.inf))
            self._values = self._values if values is None else values
        self._steered += 1
        is_broken = excess + rules.own @ self._values > rules.tolerances
        prices[:] = np.where(is_broken, np.clip(prices * _RISE, _LEAST_PRICE, _MOST_PRICE), prices / _FALL)
        prices[prices < _LEAST_PRICE] = 0.0
        prices[rules.closing] = np.maximum(prices[rules.closing], _CLOSING_PRICE)
        tolls = rules.tolls(self._mean_leg * prices)
        # The search takes a route's cost without tolls for the least that it can be. A customer is left once anyway.
        self._tolls[:] = tolls - np.minimum(tolls.min(axis=1), 0.0)[:, None] * self._instance.required[:, None]
        self._reprice()
