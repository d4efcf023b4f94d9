"""A cheaper cover where a depth-first search over all customers gets lost: keep some of a plan's routes, fix the
likeliest others one by one under fresh prices, and search only the last few customers."""

import numpy as np

from routebound.heuristics.search.cover import cheapest_cover, price_customers
from routebound.instances.values.numbers import Flags, Floats
from routebound.models.formulations.columns import Columns
from routebound.models.formulations.quotas import Quotas

ENDGAME = 10  # routes
_MOST_FREED = 24
_CANDIDATES = 40  # for each customer who is free
_ENDGAME_WORK = 600_000
_NOISE = 0.005  # in mean legs


def dive(
    columns: Columns, prices: Floats, quotas: Quotas, plan: Columns, mean_leg: float, rng: np.random.Generator
) -> Columns | None:
    """`columns` stand by rising reduced cost, and `plan` is the one to beat."""
    fixed = plan.take(~_freed(columns, prices, quotas, plan, mean_leg, rng))
    cost, steps = quotas.cost_of(plan), len(plan.costs) - len(fixed.costs) - ENDGAME
    while True:
        rest, is_fixed = quotas.beside(fixed), np.bincount(fixed.stops, minlength=quotas.nodes).astype(float)
        columns = columns.take((columns.sums(is_fixed) == 0) & (rest.most_of[columns.kinds] > 0))
        columns = columns.first(_CANDIDATES * (quotas.nodes - len(fixed.stops)))
        is_stranded = np.isinf(np.delete(rest.skip_costs, np.append(0, columns.stops))).any()
        if is_stranded or not (len(columns.costs) and rest.most):
            return None
        guess = prices.copy()
        guess[fixed.stops] = 0.0
        prices = price_customers(columns, rest, mean_leg, guess)
        room = cost - fixed.costs.sum()
        if not (gap := room - rest.value(prices)) > 0:
            return None
        if steps <= 0:
            cover = cheapest_cover(columns, prices, rest, room, _ENDGAME_WORK)
            return cover and fixed.join(cover)
        reduced = rest.reduced_costs(columns, prices)
        fixed = fixed.join(columns.take(np.array([np.argmin(reduced + _NOISE * mean_leg * rng.random(len(reduced)))])))
        columns, steps = columns.take(reduced < gap), steps - 1


def _freed(
    columns: Columns, prices: Floats, quotas: Quotas, plan: Columns, mean_leg: float, rng: np.random.Generator
) -> Flags:
    """A group of routes that the best columns mix, grown from one with a high reduced cost."""
    route_of = np.zeros((quotas.nodes, len(plan.costs)))
    route_of[plan.stops, np.repeat(np.arange(len(plan.costs)), plan.sizes)] = 1
    best = columns.first(2 * quotas.nodes)
    touching = np.minimum(np.add.reduceat(route_of[best.stops], best.starts[:-1]), 2)
    mixing = np.einsum("cr,cs->rs", touching, touching)
    dislike = np.maximum(quotas.reduced_costs(plan, prices), 0.0) + 0.01 * mean_leg
    return mixed_group(mixing, dislike, np.ones(len(dislike)), (ENDGAME, _MOST_FREED), rng)


def mixed_group(
    mixing: Floats, dislike: Floats, sizes: Floats, between: tuple[int, int], rng: np.random.Generator
) -> Flags:
    """Routes whose sizes add up to a number `between` these two, grown from a disliked one along [route, route]."""
    chosen: Flags = np.arange(len(dislike)) == rng.choice(len(dislike), p=dislike / dislike.sum())
    size = min(int(rng.integers(*between)), float(sizes.sum()))
    while sizes[chosen].sum() < size:
        appeal = (mixing[chosen].sum(axis=0) + 0.1) * np.sqrt(dislike) * rng.uniform(0.2, 1, len(chosen))
        chosen[np.where(chosen, -1, appeal).argmax()] = True
    return chosen
