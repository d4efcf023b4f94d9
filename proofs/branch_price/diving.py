"""Better plans from the LP: fix routes one by one, pricing as we go, and search the last few customers thoroughly."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from routebound.heuristics.search.dives import mixed_group
from routebound.instances.values.numbers import Flags
from routebound.models.formulations.columns import Columns
from routebound.models.formulations.quotas import Quotas
from routebound.proofs.branch_price.generation import Converged, Generation
from routebound.proofs.branch_price.listing import Lister
from routebound.proofs.branch_price.master import Master, Relaxed
from routebound.proofs.branch_price.partitioning import look_for_plan
from routebound.proofs.branch_price.rows import flags
from routebound.proofs.branch_price.subproblem import Subproblem
from routebound.proofs.labelling.graph import EXACT, QUICK
from routebound.proofs.ledger import Ledger

_ENDGAME = 40  # customers
_FREED = 40, 65  # customers, when most of the best plan is kept


class Diver:
    """A heuristic: nothing that it works out is a bound."""

    def __init__(self, run: Ledger, generation: Generation, lister: Lister, quotas: Quotas, seed: int) -> None:
        self._run, self._generation, self._lister, self._quotas = run, generation, lister, quotas
        self._rng, self._dives = np.random.default_rng(seed), 0

    def dive(self, master: Master, subproblem: Subproblem, converged: Converged) -> Iterator[None]:
        """`master` is a copy to use up. Most dives start from a part of the best plan, and the others afresh."""
        subproblem = replace(
            subproblem, allowed=subproblem.allowed.copy(), depth=subproblem.depth + 1, stability_centre=None
        )
        subproblem.presumes_refusals = True
        free = flags(self._quotas.nodes, self._run.instance.customers)
        fixed, best = Columns.of([]), self._run.best
        relaxed = converged.relaxed
        self._dives += 1
        served = free.sum() - len(best.unserved) if best and best.vehicles <= self._quotas.most else 0
        if self._dives % 4 != 1 and served > _FREED[1]:
            fixing = self._kept_routes(converged)
        else:
            fixing = self._favourites(relaxed, free)
        while len(fixing.costs):
            fixed, free[fixing.stops] = fixed.join(fixing), False
            master.add_columns(fixing)
            master.close_columns((master.columns.sums((~free).astype(float)) > 1) & ~master.columns.among(fixed))
            subproblem.allowed[:, fixing.stops] = subproblem.allowed[:, :, fixing.stops] = False
            endgame = free.sum() <= _ENDGAME
            solved = yield from self._generation.solve(master, subproblem, EXACT if endgame else QUICK)
            if solved is None or (gap := self._generation.target() - solved.relaxed.objective) < 0:
                return
            relaxed = solved.relaxed
            if relaxed.is_whole:
                self._run.offer(relaxed.support.plan(self._run.instance))
                return
            if endgame:
                promising = self._generation.vetted(self._lister.promising(subproblem, solved, gap))
                look_for_plan(self._run, promising, self._quotas, fixed)
                return
            fixing = self._favourites(relaxed, free)

    def _favourites(self, relaxed: Relaxed, free: Flags) -> Columns:
        """The open routes that the LP all but insists on, and the next most wanted one."""
        support = relaxed.support
        open_ = support.elementary & (support.sums((~free).astype(float)) == 1)
        sure, unsure = open_ & (relaxed.weights > 0.9), open_ & (relaxed.weights <= 0.9)
        if unsure.any():
            noise = self._rng.uniform(0.5, 1, len(unsure)) if self._dives > 1 else 1
            favourite = np.where(unsure, relaxed.weights * noise, -1).argmax()
            sure[favourite] = not np.isin(support.take(np.array([favourite])).stops, support.take(sure).stops).any()
        return support.take(sure)

    def _kept_routes(self, converged: Converged) -> Columns:
        """All but a group of routes that the LP would rather mix, grown from one that it dislikes."""
        plan, relaxed = Columns.of_plan(self._run.instance, self._run.plan), converged.relaxed
        nodes = self._quotas.nodes
        touching = np.minimum(np.einsum("ri,si->rs", plan.visits(nodes), relaxed.support.visits(nodes)), 2)
        mixing = np.einsum("rs,ts,s->rt", touching, touching, relaxed.weights)
        dislike = np.clip(converged.arc_duals.reduced_costs(plan), 0, plan.costs) + 1e-3 * plan.costs.mean() + 1e-12
        return plan.take(~mixed_group(mixing, dislike, plan.sizes.astype(float), _FREED, self._rng))
