"""Finds every plan under a line that no known plan is as good as, which raises the line.

Under the duals of a solved LP, a plan's weighted sum is at least the LP's bound plus its routes' reduced costs. So a
plan within some gap of that bound has routes whose reduced costs add up to less than the gap. Those routes are
enumerated. A depth-first search lists the partitions of the customers into their sets, and each partition is tried
with its sets' efficient orders. This is the second phase of the two-phase method (Ulungu and Teghem 1995), and it
reaches the points that no weighted sum does.
"""

import math
from typing import NamedTuple

import numpy as np

from routebound.heuristics.search.set_partitioning import CoverListing, with_left_out
from routebound.instances.values.numbers import Floats, Ints
from routebound.models.formulations.columns import Columns
from routebound.models.formulations.quotas import Quotas
from routebound.proofs.fronts.ledger import FrontLedger, Line
from routebound.proofs.fronts.pricing import WeightedPricing, costs_under
from routebound.proofs.labelling.arc_duals import ArcDuals
from routebound.proofs.ledger import Ledger

_COVERS_AT_ONCE = 200  # whose orders are combined, before the plans found make the next ones needless


class Effort(NamedTuple):
    """The most that one ranking may take."""

    routes: int
    work: float  # of a labelling pass, and of the depth-first search
    is_weight_light: bool  # whether the second objective is a small part of the weighted sum


class _Orders(NamedTuple):
    """For each set of customers and vehicle type, the orders that no other beats in both objectives."""

    routes: Columns  # set by set, and in each by rising first objective, which is their cost
    seconds: Floats
    starts: Ints  # set s has the routes from starts[s] to before starts[s + 1]
    reduced_costs: Floats  # by set: the least of any of its orders, efficient or not


class Ranking:
    def __init__(self, front: FrontLedger, run: Ledger, pricing: WeightedPricing) -> None:
        self._front = front
        self._run = run
        self._pricing = pricing

    def search_under(
        self, line: Line, gap: float, arc_duals: ArcDuals, customer_duals: Floats, quotas: Quotas, effort: Effort
    ) -> float:
        """`line` is `gap` above the bound of these duals. Returns the share of the effort that it took.

        Only if that is finite has every plan under the line been offered, or found to be no better than a known one.
        """
        gap += 1e-9 * (abs(line.value) + gap)
        routes, share = self._enumerate(arc_duals, gap, effort)
        if routes is None:
            return math.inf
        orders = self._efficient_orders(routes, arc_duals.reduced_costs(routes), customer_duals, quotas)
        sets = orders.routes.take(orders.starts[:-1])._replace(costs=orders.reduced_costs.clip(0))
        listing = CoverListing(sets, quotas, gap)
        while not listing.is_done:
            self._run.deadline.check()
            if listing.work > effort.work or not self._offer_best_orders(listing.next_covers(), orders, line, gap):
                return math.inf
        return max(share, listing.work / effort.work)

    def _enumerate(self, arc_duals: ArcDuals, gap: float, effort: Effort) -> tuple[Columns | None, float]:
        """The routes within the gap, or None; and the share of the effort that they took."""
        work_before = self._pricing.work
        routes = self._pricing.enumerate_routes(arc_duals, gap, effort.routes, effort.work, effort.is_weight_light)
        if routes is None:
            return None, math.inf
        instance = self._run.instance
        routes = routes.take(routes.keep(instance.grouping, len(instance.nodes)))
        return routes, max(len(routes.costs) / effort.routes, (self._pricing.work - work_before) / effort.work / 2)

    def _efficient_orders(self, routes: Columns, reduced: Floats, customer_duals: Floats, quotas: Quotas) -> _Orders:
        seconds = costs_under(self._pricing.second_rules, routes)
        routes, reduced = with_left_out(routes, reduced, customer_duals, quotas)
        seconds = np.append(seconds, np.zeros(len(reduced) - len(seconds)))
        sets = _set_numbers(routes, quotas.nodes)
        least_reduced = np.full(sets.max(initial=-1) + 1, np.inf)
        np.minimum.at(least_reduced, sets, reduced)
        by_set = np.lexsort((seconds, routes.costs, sets))
        # Ranks, lowered from one set to the next, let one running minimum serve all the sets.
        ranks = np.unique(seconds[by_set], return_inverse=True)[1] - sets[by_set] * len(sets)
        kept = by_set[ranks < np.append(np.inf, np.minimum.accumulate(ranks)[:-1])]
        starts = sets[kept].searchsorted(np.arange(len(least_reduced) + 1))
        return _Orders(routes.take(kept), seconds[kept], starts, least_reduced)

    def _offer_best_orders(self, covers: Ints, orders: _Orders, line: Line, gap: float) -> bool:
        """`covers` is [cover, place]: its sets, filled up with -1. Returns False if the checker rejects a plan."""
        # By set, the least f1, f2 and weighted sum. The last row is for -1.
        own = np.column_stack([orders.routes.costs, orders.seconds, orders.routes.costs + line.weight * orders.seconds])
        if not len(own):
            own = np.zeros((1, 3))
        least = np.vstack([np.minimum.reduceat(own, orders.starts[:-1]), np.zeros(3)])
        highest_sum = line.value + gap  # plans somewhat above the line come almost free, and may improve the front
        ideals = least[covers].sum(axis=1)
        waiting = np.argsort(ideals[:, 2])
        while len(waiting := waiting[self._may_improve(ideals[waiting], highest_sum)]):
            self._run.deadline.check()
            batch, waiting = waiting[:_COVERS_AT_ONCE], waiting[_COVERS_AT_ONCE:]
            sets, sums, chosen = covers[batch], ideals[batch], np.zeros((len(batch), 0), np.int64)
            for place in range(covers.shape[1]):
                parents, routes = _each_order(sets[:, place], orders.starts)
                sums = sums[parents] + np.where(routes[:, None] >= 0, own[routes] - least[sets[parents, place]], 0.0)
                kept = self._may_improve(sums, highest_sum)
                parents, sums = parents[kept], sums[kept]
                sets, chosen = sets[parents], np.column_stack([chosen[parents], routes[kept]])
            if not self._offer(chosen, sums, orders.routes):
                return False
        return True

    def _may_improve(self, sums: Floats, highest_sum: float) -> Ints:
        return np.flatnonzero((sums[:, 2] <= highest_sum) & self._front.would_improve(sums[:, 0], sums[:, 1]))

    def _offer(self, chosen: Ints, sums: Floats, routes: Columns) -> bool:
        """Offer those of these plans that no other of them dominates."""
        instance = self._run.instance
        by_first = np.lexsort((sums[:, 1], sums[:, 0]))
        seconds = sums[by_first, 1]
        for plan in chosen[by_first[seconds < np.append(np.inf, np.minimum.accumulate(seconds)[:-1])]]:
            own = routes.take(plan[plan >= 0])
            if not self._front.offer(own.take(own.kinds < len(instance.by_type)).plan(instance)).valid:
                return False
        return True


def _set_numbers(routes: Columns, nodes: int) -> Ints:
    """For each route, a number that it shares with those of the same customers and vehicle type."""
    words = np.zeros((len(routes.costs), 1 + math.ceil(nodes / 62)), np.int64)
    words[:, -1] = routes.kinds
    np.add.at(words, (np.arange(len(words)).repeat(routes.sizes), routes.stops // 62), 1 << routes.stops % 62)
    order = np.lexsort(words.T)
    numbers = np.zeros(len(words), np.int64)
    numbers[order[1:]] = (words[order[1:]] != words[order[:-1]]).any(axis=1).cumsum()
    return numbers


def _each_order(sets: Ints, starts: Ints) -> tuple[Ints, Ints]:
    """A place in `sets` and a route, for each order of each of these sets. The set -1 has the one route -1."""
    counts = np.where(sets >= 0, np.diff(starts, append=0)[sets], 1)
    parents = np.arange(len(sets)).repeat(counts)
    within_set = np.arange(len(parents)) - (counts.cumsum() - counts)[parents]
    return parents, np.where(sets[parents] >= 0, starts[sets[parents]] + within_set, -1)
