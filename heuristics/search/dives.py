"""A diving heuristic for set partitioning, for plans with so many routes that the plain tree search gets lost.

It keeps some routes of a plan, fixes the likeliest others one by one under fresh duals, and searches only the last few.
"""

import numpy as np

from routebound.heuristics.parameters import DiveParameters
from routebound.heuristics.search.set_partitioning import approximate_duals, cheapest_cover
from routebound.instances.values.numbers import Flags, Floats
from routebound.models.formulations.columns import Columns
from routebound.models.formulations.quotas import Quotas


def dive(
    columns: Columns,
    duals: Floats,
    quotas: Quotas,
    plan: Columns,
    mean_leg: float,
    rng: np.random.Generator,
    parameters: DiveParameters,
) -> Columns | None:
    """A plan that is cheaper than `plan`, or None. `columns` stand in the order of rising reduced cost."""
    weights = np.maximum(quotas.reduced_costs(plan, duals), 0.0) + 0.01 * mean_leg
    between = parameters.searched_routes, parameters.most_freed
    is_freed = mixed_group(_mixing(columns, plan, quotas.nodes), weights, np.ones(len(weights)), between, rng)
    fixed = plan.take(~is_freed)
    cost = quotas.cost_of(plan)
    to_fix = len(plan.costs) - len(fixed.costs) - parameters.searched_routes
    while True:
        rest = quotas.remaining_after(fixed)
        is_fixed = np.bincount(fixed.stops, minlength=quotas.nodes).astype(float)
        columns = columns.take((columns.sums(is_fixed) == 0) & (rest.most_of[columns.kinds] > 0))
        columns = columns.first(parameters.columns_per_customer * (quotas.nodes - len(fixed.stops)))
        uncovered_skip_costs = np.delete(rest.skip_costs, np.append(0, columns.stops))
        if np.isinf(uncovered_skip_costs).any() or not len(columns.costs) or not rest.most:
            return None
        guess = duals.copy()
        guess[fixed.stops] = 0.0
        duals = approximate_duals(columns, rest, mean_leg, guess)
        cutoff = cost - fixed.costs.sum()
        gap = cutoff - rest.dual_objective(duals)
        if not gap > 0:
            return None
        if to_fix <= 0:
            cover = cheapest_cover(columns, duals, rest, cutoff, parameters.search_work)
            return None if cover is None else fixed.join(cover)
        reduced = rest.reduced_costs(columns, duals)
        likeliest = np.argmin(reduced + parameters.noise * mean_leg * rng.random(len(reduced)))
        fixed = fixed.join(columns.take(np.array([likeliest])))
        columns = columns.take(reduced < gap)  # reduced-cost fixing
        to_fix -= 1


def _mixing(columns: Columns, plan: Columns, nodes: int) -> Floats:
    """For each pair of the plan's routes, how much the best columns mix their customers."""
    is_on_route = np.zeros((nodes, len(plan.costs)))
    is_on_route[plan.stops, np.repeat(np.arange(len(plan.costs)), plan.sizes)] = 1
    best = columns.first(2 * nodes)
    shared = np.minimum(np.add.reduceat(is_on_route[best.stops], best.starts[:-1]), 2)  # [column, route]
    mixing: Floats = np.einsum("cr,cs->rs", shared, shared)
    return mixing


def mixed_group(
    mixing: Floats, weights: Floats, sizes: Floats, between: tuple[int, int], rng: np.random.Generator
) -> Flags:
    """Choose routes of a plan to free together, until their `sizes` add up to a random number `between` two.

    The first is drawn by `weights`. Each further one has a high weight, and a high `mixing` with those chosen.
    """
    chosen: Flags = np.arange(len(weights)) == rng.choice(len(weights), p=weights / weights.sum())
    size = min(int(rng.integers(*between)), float(sizes.sum()))
    while sizes[chosen].sum() < size:
        scores = (mixing[chosen].sum(axis=0) + 0.1) * np.sqrt(weights) * rng.uniform(0.2, 1, len(chosen))
        chosen[np.where(chosen, -1, scores).argmax()] = True
    return chosen
