"""One round of work on the pool: price it, thin it out, neighbour_columns from it, and look in it for a better plan."""

from collections.abc import Callable, Iterator

import numpy as np

from routebound.heuristics.search.cover import cheapest_cover, price_customers
from routebound.heuristics.search.dives import ENDGAME, dive
from routebound.heuristics.search.neighbour_columns import neighbour_columns
from routebound.heuristics.search.pool import fullness, refill
from routebound.heuristics.search.routes import empty_routes
from routebound.heuristics.search.workspace import Workspace
from routebound.instances.values.numbers import Floats
from routebound.kernels.rule import Rules
from routebound.models.formulations.columns import Columns
from routebound.models.formulations.quotas import Quotas

_KEPT = 0.3  # of the pool's room
_POOL_REACH, _CHILD_REACH = 2.0, 0.7  # the most reduced cost, in mean legs
_PARENTS = 4000


def recombine_pool(
    rules: Rules,
    space: Workspace,
    valid_routes: Callable[[], Columns],
    incumbent: Columns,
    quotas: Quotas,
    mean_leg: float,
    work: int,
    dives: int,
) -> Iterator[Columns | None]:
    """`valid_routes` are those of the pool that a plan may have. Returns attempts: a better plan, or None."""
    pool = space.pool
    columns = incumbent.join(valid_routes())
    prices = price_customers(columns, quotas, mean_leg, pool.duals if pool.duals.any() else None)
    reduced = quotas.reduced_costs(columns, prices)
    limit = _POOL_REACH * mean_leg
    if fullness(pool) > _KEPT:
        limit = min(limit, float(np.quantile(reduced, _KEPT / fullness(pool))))
    refill(pool, columns, prices, limit)
    # The noise gives other parents a turn each round.
    rng = np.random.default_rng(space.rng)
    noise = rng.uniform(0, 1, len(reduced))
    parents = columns.take(np.argsort(reduced * noise, kind="stable")[:_PARENTS])
    scratch = empty_routes(1, int(parents.sizes.max()) + 1, quotas.nodes)
    neighbour_columns(
        rules, space.hold, parents, pool, scratch, min(limit, _CHILD_REACH * mean_leg), work // 2, space.rng
    )
    columns = incumbent.join(valid_routes())
    if quotas.reduced_costs(columns, prices).min() < -0.01 * mean_leg:
        prices = price_customers(columns, quotas, mean_leg, prices)
    return _covers(columns, prices, quotas, incumbent, mean_leg, work, dives, rng)


def _covers(
    columns: Columns,
    prices: Floats,
    quotas: Quotas,
    plan: Columns,
    mean_leg: float,
    work: int,
    dives: int,
    rng: np.random.Generator,
) -> Iterator[Columns | None]:
    yield (cover := cheapest_cover(columns, prices, quotas, quotas.cost_of(plan), work))
    if dives and len(plan.costs) > ENDGAME:
        columns = columns.take(np.argsort(quotas.reduced_costs(columns, prices), kind="stable"))
        for _ in range(dives):
            yield (cover := dive(columns, prices, quotas, plan := cover or plan, mean_leg, rng))
