"""Column generation: solving one subproblem's LP relaxation over all routes."""

import math
from collections.abc import Callable, Generator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from routebound.heuristics.loading.loader import LOOK
from routebound.models.formulations.columns import Columns
from routebound.models.formulations.quotas import Quotas
from routebound.proofs.branch_price.master import Master, Relaxed
from routebound.proofs.branch_price.rows import SumRow
from routebound.proofs.branch_price.subproblem import Subproblem
from routebound.proofs.branch_price.vetting import Strictness, Vetting
from routebound.proofs.labelling.arc_duals import ArcDuals
from routebound.proofs.labelling.fleet import FleetPricer, Offer, least_sum
from routebound.proofs.labelling.graph import EXACT, QUICK, ROUGH

_SMOOTHING = 0.7  # half as much in a box
_WIDENING = 3.0  # of a box that holds the duals back
_AFFORDABLE = 10  # quick passes: an exact one that takes less work is the better buy, as it finds far more
_TAIL = 0.08  # of the gap
_ZERO = 1e-8  # of a leg: a route with a reduced cost above minus this is of no use to the LP
_FROM_LIST = 300  # routes a round
_STRICT_LEEWAY = 0.03  # of a leg
_PLENTY = 10  # routes that pass the vetting
_MOST_VETTED, _TABLE_WORK = 250_000, 4e8
BYTES_A_ROUTE = 4000  # of a list, with the copies made in pricing and in branching


class Converged(NamedTuple):
    relaxed: Relaxed
    arc_duals: ArcDuals
    bound: float  # a plan with a route of reduced cost r under these arc_duals costs at least bound + r
    work: int  # of the last exact pass


class Generation:
    def __init__(
        self, pricer: FleetPricer, vetting: Vetting, quotas: Quotas, target: Callable[[], float], accuracy: float = 1e-9
    ) -> None:
        """An LP counts as solved once its bound is within the share `accuracy` of its value."""
        self._pricer, self._quotas, self.target, self._accuracy = pricer, quotas, target, accuracy
        self._work = dict.fromkeys((ROUGH, QUICK, EXACT), 0)  # of the last pass
        self._vetting = vetting

    def solve(
        self, master: Master, subproblem: Subproblem, highest_level: int = EXACT
    ) -> Generator[None, None, Converged | None]:
        """Raise the subproblem's bound, yielding before each pass.

        Returns None if the bound passes the target, or if exact pricing is out of reach. Pricing is tried at
        duals smoothed towards the last ones; when that finds nothing, with less smoothing and then more level.
        """
        clock, level = self._pricer.deadline, ROUGH
        bound_due = clock.elapsed + self._pricer.pass_seconds
        smoothing = _SMOOTHING if subproblem.listed is None and subproblem.stability_centre else 0.0
        while True:
            relaxed = yield from master.solve()
            lp_arc_duals = relaxed.duals.on_arcs(subproblem.allowed)
            pull, added = smoothing if master.box_width is None else _SMOOTHING / 2, 0
            if len(master.columns.costs) > 2 * (most := 6 * self._quotas.nodes + 500):
                master.thin_out(lp_arc_duals.reduced_costs(master.columns), most)
            # A root that is slow to converge should have a bound to show if it is cut short.
            if subproblem.listed is not None or (clock.elapsed > bound_due and not subproblem.depth):
                level = EXACT
            while not added:
                yield
                duals = (
                    relaxed.duals.towards(subproblem.stability_centre, pull)
                    if subproblem.stability_centre and pull
                    else relaxed.duals
                )
                arc_duals = duals.on_arcs(subproblem.allowed) if pull else lp_arc_duals
                begun = self._pricer.work
                priced = self.price(subproblem, arc_duals, level)
                # A plan costs the duals' objective, plus its routes' reduced costs, plus slack that is never negative.
                bound = duals.objective(self._quotas) + master.own.least_sum(duals.rows) + priced.least_sum
                if level == EXACT:
                    bound_due = clock.elapsed + self._pricer.pass_seconds
                subproblem.bound, subproblem.stability_centre = max(subproblem.bound, bound), duals
                if subproblem.bound > self.target() or (level == EXACT and bound == -math.inf):
                    master.add_columns(priced.columns)
                    return None
                self._work[level] = self._pricer.work - begun
                closed = bound >= relaxed.objective - self._tolerance(subproblem, relaxed)
                if not closed:
                    added = master.add_columns(
                        priced.columns.take(lp_arc_duals.reduced_costs(priced.columns) < -_ZERO * self._pricer.scale)
                    )
                if not added and relaxed.is_boxed_in and (closed or (level >= QUICK and not pull)):
                    assert master.box_width is not None
                    master.set_boxstep(relaxed.duals.customers, _WIDENING * master.box_width)
                    subproblem.stability_centre = relaxed.duals
                    break
                if not added and (closed or (level >= highest_level and not pull)):
                    if master.box_width is not None:
                        master.set_boxstep(relaxed.duals.customers, subproblem.box_width)
                    return Converged(relaxed, arc_duals, bound, self._pricer.work - begun)
                if not added and pull and (level != QUICK or len(priced.columns.costs) or highest_level == QUICK):
                    pull = max(0.0, pull - _SMOOTHING / 2)
                elif not added:
                    level += 1
            if highest_level == EXACT and 0 < self._work[EXACT] < _AFFORDABLE * self._work[QUICK]:
                level = min(level + 1, EXACT)
            else:
                level = min(QUICK, level) if added <= 20 else max(ROUGH, level - 1)

    def _tolerance(self, subproblem: Subproblem, relaxed: Relaxed) -> float:
        """The LP's last hundredths take most of its rounds. They do not matter where cuts or branches must follow."""
        least = self._accuracy * abs(relaxed.objective)
        if subproblem.listed is not None or relaxed.is_whole or self.target() > 1.1 * relaxed.objective:
            return least
        return max(least, _TAIL * (self.target() - relaxed.objective))

    def price(self, subproblem: Subproblem, arc_duals: ArcDuals, level: int) -> Offer:
        presumes = subproblem.presumes_refusals
        if subproblem.listed is not None:
            offer, subproblem.listed = self._look_through(subproblem.listed, arc_duals, presumes)
            return offer
        found = (
            self._pricer.price_exactly(arc_duals, self._quotas.most)
            if level == EXACT
            else self._pricer.price_heuristically(arc_duals, level)
        )
        if subproblem.strictness is not Strictness.STRICT:
            return found
        elementary = self._vetting.recalled(found.columns.take(found.columns.elementary), presumes)
        taken = self._look_through(elementary, arc_duals, presumes)[0]
        if found.least_sum == -math.inf or len(taken.columns.costs) >= min(_PLENTY, len(found.columns.costs)):
            return found._replace(columns=taken.columns)
        listed = self._by_listing(arc_duals, float(arc_duals.reduced_costs(found.columns).min()), presumes)
        return listed or Offer(taken.columns, found.least_sum if len(taken.columns.costs) else -math.inf)

    def _by_listing(self, arc_duals: ArcDuals, deepest: float, presumes: bool) -> Offer | None:
        """A route that fails the vetting may have dominated one that passes. So all of negative reduced cost are
        listed, in every order; or if those are too many, the most negative ones. None if that finds nothing."""
        pricer, low, high, threshold = self._pricer, deepest, 0.0, 0.0
        table, most = (
            pricer.completion_bounds(arc_duals, _TABLE_WORK),
            min(_MOST_VETTED, int(pricer.memory / BYTES_A_ROUTE)),
        )
        for _ in range(4):
            if (listed := pricer.enumerate_routes(arc_duals, table, threshold, most, math.inf)) is None:
                high = threshold
            else:
                offer = self._look_through(self._vetting.recalled(listed, presumes), arc_duals, presumes, threshold)[0]
                if len(offer.columns.costs) or not threshold:
                    return offer
                low = threshold
            threshold = (low + high) / 2
        return None

    def _look_through(
        self, listed: Columns, arc_duals: ArcDuals, presumes: bool, others: float = 0.0
    ) -> tuple[Offer, Columns]:
        """The best of these routes, and all of them with what has been learnt about their costs.

        No other route has a reduced cost under `others`.
        """
        reduced, costs = arc_duals.reduced_costs(listed), listed.costs.copy()
        negative = np.flatnonzero(reduced < 0)
        negative, best = negative[np.argsort(reduced[negative], kind="stable")], negative[:0]
        while len(negative) and len(best) <= _FROM_LIST // 2:
            batch, negative = negative[:_FROM_LIST], negative[_FROM_LIST:]
            costs[batch] = self._vetting.least_costs(listed.take(batch), costs[batch] - reduced[batch], LOOK, presumes)
            self._pricer.deadline.check()
            reduced[batch] += costs[batch] - listed.costs[batch]
            best = np.append(best, batch[reduced[batch] < -_ZERO * self._pricer.scale])
        np.minimum.at(least := np.full(self._quotas.nodes, others), listed.stops[listed.starts[:-1]], reduced)
        listed = listed._replace(costs=costs)
        offer = Offer(listed.take(best), least_sum(least, self._quotas.most))
        return offer, listed.take(costs < np.inf) if np.isinf(costs).any() else listed

    def vetted(self, routes: Columns) -> Columns:
        """For a heuristic: those that may be driven, at the least that they can cost."""
        if not self._vetting.binds:
            return routes
        routes = routes._replace(costs=self._vetting.least_costs(routes, routes.costs, LOOK, presumes=True))
        return routes.take(routes.costs < np.inf)

    def revise(self, master: Master, subproblem: Subproblem, relaxed: Relaxed) -> Generator[None, None, bool]:
        """Vet the routes in use. Returns whether the LP has changed."""
        if not self._vetting.binds:
            return False
        support, nodes = relaxed.support, self._quotas.nodes
        is_lenient = subproblem.listed is None and subproblem.strictness is not Strictness.STRICT
        if is_lenient and subproblem.strictness is Strictness.BEYOND_REACH and not relaxed.is_whole:
            return False
        elementary = support.take(support.elementary)
        dearer = yield from self._vetting.of_support(elementary, relaxed.is_whole, subproblem.presumes_refusals)
        if not len(dearer.costs):
            return False
        if is_lenient and subproblem.strictness is Strictness.BEYOND_REACH:
            refused = dearer.take((dearer.costs == np.inf) & (len(subproblem.allowed) == 1))
            master.add_rows([_not_all(route, nodes) for route in refused.routes()])
            return len(refused.costs) > 0
        if is_lenient:
            subproblem.strictness = Strictness.STRICT
            master.close_columns(~master.columns.elementary)
            master.set_boxstep(relaxed.duals.customers, np.full(nodes, _STRICT_LEEWAY * self._pricer.scale))
        master.close_columns(master.columns.among(dearer))
        master.add_columns(dearer.take(dearer.costs < np.inf))
        return True


def _not_all(route: tuple[int, ...], nodes: int) -> SumRow:
    arcs = np.sort([tail * nodes + head for tail, head in pairwise((0, *route, 0))])
    return SumRow(arcs=arcs, weights=np.ones(len(arcs)), own=np.zeros(0), upper=float(len(route)), is_cut=True)
