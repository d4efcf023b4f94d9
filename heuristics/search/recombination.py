"""Recombination: set partitioning over the route pool, which SISR does not have. No solver is involved."""

from collections.abc import Callable, Iterator

import numpy as np

from routebound.heuristics.parameters import SearchParameters
from routebound.heuristics.search.dives import dive
from routebound.heuristics.search.neighbour_columns import neighbour_columns
from routebound.heuristics.search.pool import fullness, refill
from routebound.heuristics.search.routes import empty_routes
from routebound.heuristics.search.set_partitioning import approximate_duals, cheapest_cover
from routebound.heuristics.search.workspace import Workspace
from routebound.instances.values.numbers import Floats
from routebound.kernels.rule import Rules
from routebound.models.formulations.columns import Columns
from routebound.models.formulations.quotas import Quotas


class Recombination:
    """One round of work on the pool, which takes about as long as `slices` slices of annealing."""

    def __init__(
        self,
        rules: Rules,
        space: Workspace,
        quotas: Quotas,
        mean_leg: float,
        slices: float,
        parameters: SearchParameters,
    ) -> None:
        self._rules = rules
        self._space = space
        self._quotas = quotas
        self._mean_leg = mean_leg
        self._parameters = parameters
        self._work = int(min(parameters.pool.most_work, slices * parameters.pool.work_per_slice))
        self._dives = int(slices / parameters.pool.slices_per_dive)
        self._rng = np.random.default_rng(space.rng)

    def update_pool(self, valid_routes: Callable[[], Columns], incumbent: Columns) -> tuple[Columns, Floats]:
        """Work out duals, drop the routes with high reduced costs, and add neighbours of those with low ones.

        `valid_routes` gives those of the pool that a plan may have. Returns the columns to choose from, and duals.
        """
        pool, quotas, mean_leg, parameters = self._space.pool, self._quotas, self._mean_leg, self._parameters.pool
        columns = incumbent.join(valid_routes())
        duals = approximate_duals(columns, quotas, mean_leg, pool.duals if pool.duals.any() else None)
        reduced = quotas.reduced_costs(columns, duals)
        limit = parameters.most_reduced_cost * mean_leg
        if fullness(pool) > parameters.kept_share:
            limit = min(limit, float(np.quantile(reduced, parameters.kept_share / fullness(pool))))
        refill(pool, columns, duals, limit)
        self._add_neighbours(columns, reduced, min(limit, parameters.most_neighbour_reduced_cost * mean_leg))
        columns = incumbent.join(valid_routes())
        if quotas.reduced_costs(columns, duals).min() < -parameters.stale_duals * mean_leg:
            duals = approximate_duals(columns, quotas, mean_leg, duals)
        return columns, duals

    def _add_neighbours(self, columns: Columns, reduced: Floats, most_reduced: float) -> None:
        space = self._space
        noise = self._rng.uniform(0, 1, len(reduced))  # it gives other parents a turn each round
        parents = columns.take(np.argsort(reduced * noise, kind="stable")[: self._parameters.pool.parents])
        child = empty_routes(self._rules, 1, int(parents.sizes.max()) + 1, self._quotas.nodes)
        neighbour_columns(self._rules, space.hold, parents, space.pool, child, most_reduced, self._work // 2, space.rng)

    def covers(self, columns: Columns, duals: Floats, incumbent: Columns) -> Iterator[Columns | None]:
        """Try a tree search over all customers, and then dives. Each attempt yields a better plan, or None."""
        quotas, parameters = self._quotas, self._parameters.dive
        cover = cheapest_cover(columns, duals, quotas, quotas.cost_of(incumbent), self._work)
        yield cover
        if not self._dives or len(incumbent.costs) <= parameters.searched_routes:
            return
        columns = columns.take(np.argsort(quotas.reduced_costs(columns, duals), kind="stable"))
        for _ in range(self._dives):
            incumbent = cover or incumbent
            cover = dive(columns, duals, quotas, incumbent, self._mean_leg, self._rng, parameters)
            yield cover
