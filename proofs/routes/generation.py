"""Column generation: solving one subproblem's LP relaxation over all routes."""

import math
from collections.abc import Callable, Generator
from typing import NamedTuple

import numpy as np

from routebound.heuristics.loading.loader import LOOK, NO_FIT, Loader
from routebound.models.formulations.columns import Columns
from routebound.models.formulations.quotas import Quotas
from routebound.proofs.pricing.fleet import FleetPricer, Offer, least_sum
from routebound.proofs.pricing.graph import EXACT, QUICK, ROUGH
from routebound.proofs.pricing.tolls import Tolls
from routebound.proofs.routes.master import Master, Relaxed
from routebound.proofs.routes.subproblem import Subproblem

_SMOOTHING = 0.7  # half as much in a box
_WIDENING = 3.0  # of a box that holds the duals back
_AFFORDABLE = 10  # quick passes: an exact one that takes less work is the better buy, as it finds far more
_TAIL = 0.08  # of the gap
_FROM_LIST = 300  # routes a round


class Converged(NamedTuple):
    relaxed: Relaxed
    tolls: Tolls
    bound: float  # a plan with a route of reduced cost r under these tolls costs at least bound + r
    work: int  # of the last exact pass


class Generation:
    def __init__(self, pricer: FleetPricer, loader: Loader, quotas: Quotas, target: Callable[[], float]) -> None:
        self._pricer, self._quotas, self.target = pricer, quotas, target
        self._work = dict.fromkeys((ROUGH, QUICK, EXACT), 0)  # of the last pass
        self._loader = loader

    def solve(
        self, master: Master, subproblem: Subproblem, most_rigour: int = EXACT
    ) -> Generator[None, None, Converged | None]:
        """Raise the subproblem's bound, yielding before each pass.

        Returns None if the bound passes the target, or if exact pricing is out of reach. Pricing is tried at
        duals smoothed towards the last ones; when that finds nothing, with less smoothing and then more rigour.
        """
        clock, rigour = self._pricer.deadline, ROUGH
        bound_due = clock.elapsed + self._pricer.pass_seconds
        smoothing = _SMOOTHING if subproblem.listed is None and subproblem.centre else 0.0
        while True:
            relaxed = yield from master.solve()
            lp_tolls = relaxed.duals.tolls(subproblem.allowed)
            pull, added = smoothing if master.leeway is None else _SMOOTHING / 2, 0
            if len(master.columns.costs) > 2 * (most := 6 * self._quotas.nodes + 500):
                master.thin_out(lp_tolls.reduced_costs(master.columns), most)
            # A root that is slow to converge should have a bound to show if it is cut short.
            if subproblem.listed is not None or (clock.elapsed > bound_due and not subproblem.depth):
                rigour = EXACT
            while not added:
                yield
                duals = relaxed.duals.towards(subproblem.centre, pull) if subproblem.centre and pull else relaxed.duals
                tolls = duals.tolls(subproblem.allowed) if pull else lp_tolls
                begun = self._pricer.work
                priced = self.price(subproblem, tolls, rigour)
                # A plan costs the duals' objective, plus its routes' reduced costs, plus slack that is never negative.
                bound = duals.objective(self._quotas) + priced.least_sum
                if rigour == EXACT:
                    bound_due = clock.elapsed + self._pricer.pass_seconds
                subproblem.bound, subproblem.centre = max(subproblem.bound, bound), duals
                if subproblem.bound > self.target() or (rigour == EXACT and bound == -math.inf):
                    master.add_columns(priced.columns)
                    return None
                self._work[rigour] = self._pricer.work - begun
                closed = bound >= relaxed.objective - self._tolerance(subproblem, relaxed)
                if not closed:
                    added = master.add_columns(
                        priced.columns.take(lp_tolls.reduced_costs(priced.columns) < -1e-8 * self._pricer.scale)
                    )
                if not added and relaxed.is_boxed_in and (closed or (rigour >= QUICK and not pull)):
                    assert master.leeway is not None
                    master.box(relaxed.duals.customers, _WIDENING * master.leeway)
                    subproblem.centre = relaxed.duals
                    break
                if not added and (closed or (rigour >= most_rigour and not pull)):
                    if master.leeway is not None:
                        master.box(relaxed.duals.customers, subproblem.leeway)
                    return Converged(relaxed, tolls, bound, self._pricer.work - begun)
                if not added and pull and (rigour != QUICK or len(priced.columns.costs) or most_rigour == QUICK):
                    pull = max(0.0, pull - _SMOOTHING / 2)
                elif not added:
                    rigour += 1
            if most_rigour == EXACT and 0 < self._work[EXACT] < _AFFORDABLE * self._work[QUICK]:
                rigour = min(rigour + 1, EXACT)
            else:
                rigour = min(QUICK, rigour) if added <= 20 else max(ROUGH, rigour - 1)

    def _tolerance(self, subproblem: Subproblem, relaxed: Relaxed) -> float:
        """The LP's last hundredths take most of its rounds. They do not matter where cuts or branches must follow."""
        least = 1e-9 * abs(relaxed.objective)
        if subproblem.listed is not None or relaxed.is_whole or self.target() > 1.1 * relaxed.objective:
            return least
        return max(least, _TAIL * (self.target() - relaxed.objective))

    def price(self, subproblem: Subproblem, tolls: Tolls, rigour: int) -> Offer:
        if subproblem.listed is not None:
            return self._look_through(subproblem, subproblem.listed, tolls)
        if rigour == EXACT:
            return self._pricer.exactly(tolls, self._quotas.most)
        return self._pricer.quickly(tolls, rigour)

    def _look_through(self, subproblem: Subproblem, listed: Columns, tolls: Tolls) -> Offer:
        """The best of the listed routes. Those that turn out not to load leave the list."""
        reduced, deadline = tolls.reduced_costs(listed), self._pricer.deadline
        negative = np.flatnonzero(reduced < 0)
        negative, best = negative[np.argsort(reduced[negative], kind="stable")], negative[:0]
        while len(negative) and len(best) <= _FROM_LIST // 2:
            batch, negative = negative[:_FROM_LIST], negative[_FROM_LIST:]
            misfit = self._loader.judge(listed.take(batch), LOOK, deadline) == NO_FIT
            deadline.check()
            reduced[batch[misfit]], best = np.inf, np.append(best, batch[~misfit])
        np.minimum.at(least := np.zeros(self._quotas.nodes), listed.stops[listed.starts[:-1]], reduced)
        if self._loader.binds and np.isinf(reduced).any():
            subproblem.listed = listed.take(reduced < np.inf)
        return Offer(listed.take(best), least_sum(least, self._quotas.most))
