"""The diving heuristic: fix routes of the LP one by one, pricing in between, and enumerate for the last customers."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from routebound.heuristics.search.dives import mixed_group
from routebound.instances.values.numbers import Flags
from routebound.models.formulations.columns import Columns
from routebound.models.formulations.quotas import Quotas
from routebound.proofs.branch_price.column_generation import ColumnGeneration, Converged
from routebound.proofs.branch_price.enumeration import Enumerator
from routebound.proofs.branch_price.master import Master, MasterSolution
from routebound.proofs.branch_price.parameters import BranchPriceParameters
from routebound.proofs.branch_price.partitioning import look_for_plan
from routebound.proofs.branch_price.subproblem import Subproblem
from routebound.proofs.branch_price.verification import RouteVerifier
from routebound.proofs.branching import highest_scoring
from routebound.proofs.cuts.rows import flags
from routebound.proofs.labelling.graph import EXACT, QUICK
from routebound.proofs.ledger import Ledger


class Diver:
    """It offers plans to the run. It is a heuristic: nothing that it works out is a bound."""

    def __init__(
        self,
        run: Ledger,
        column_generation: ColumnGeneration,
        enumerator: Enumerator,
        verifier: RouteVerifier,
        quotas: Quotas,
        seed: int,
        parameters: BranchPriceParameters,
    ) -> None:
        self._run = run
        self._column_generation = column_generation
        self._enumerator = enumerator
        self._verifier = verifier
        self._quotas = quotas
        self._parameters = parameters
        self._rng = np.random.default_rng(seed)
        self._dives = 0
        self._credit = parameters.first_dives
        self._failure_cost = 1.0

    @property
    def has_credit(self) -> bool:
        """Dives are paid for with credit, so that they take ever less of a proof in which they find nothing."""
        return self._credit >= 1

    def earn_credit(self, subproblem: Subproblem) -> None:
        """For a round of cuts."""
        if self._is_gap_wide(subproblem):
            self._credit += self._parameters.dive_credit_per_round_if_wide
        else:
            self._credit += self._parameters.dive_credit_per_round

    def note_outcome(self, has_improved: bool, subproblem: Subproblem) -> None:
        if has_improved:
            self._failure_cost = 1.0
            if self._credit < self._parameters.most_dive_credit:
                self._credit += 1
            return
        self._credit -= self._failure_cost
        if not self._is_gap_wide(subproblem):
            self._failure_cost += self._parameters.dive_failure_growth

    def _is_gap_wide(self, subproblem: Subproblem) -> bool:
        return self._column_generation.target() > self._parameters.wide_gap_ratio * subproblem.bound

    def dive(self, master: Master, parent: Subproblem, converged: Converged) -> Iterator[None]:
        """Dive once, using up `master`, which must be a copy."""
        subproblem = replace(
            parent,
            allowed=parent.allowed.copy(),
            depth=parent.depth + 1,
            stability_centre=None,
            presumes_refusals=True,
            derivation=None,
        )
        is_free = flags(self._quotas.nodes, self._run.instance.customers)
        fixed = Columns.of([])
        self._dives += 1
        if self._starts_from_incumbent():
            chosen = self._incumbent_routes_to_fix(converged)
        else:
            chosen = self._lp_routes_to_fix(converged.solution, is_free)
        while len(chosen.costs):
            fixed = fixed.join(chosen)
            is_free[chosen.stops] = False
            master.add_columns(chosen)
            master.close_columns(_visits_fixed(master.columns, is_free) & ~master.columns.among(fixed))
            subproblem.allowed[:, chosen.stops, :] = False
            subproblem.allowed[:, :, chosen.stops] = False
            is_endgame = is_free.sum() <= self._parameters.endgame_customers
            solved = yield from self._column_generation.solve(master, subproblem, EXACT if is_endgame else QUICK)
            if solved is None:
                return
            solution = solved.solution
            gap = self._column_generation.target() - solution.objective
            if gap < 0:
                return
            if solution.is_integral:
                self._run.offer(solution.support.plan(self._run.instance))
                return
            if is_endgame:
                routes = self._enumerator.promising_routes(subproblem, solved, gap)
                routes = self._verifier.usable_in_heuristic(routes)
                look_for_plan(self._run, routes, self._quotas, self._parameters, fixed)
                # In a full fleet the list may hold no plan. Where much is to be gained, the dive then goes deeper.
                if self._column_generation.target() <= self._parameters.deeper_dive_ratio * solution.objective:
                    return
            chosen = self._lp_routes_to_fix(solution, is_free)

    def _starts_from_incumbent(self) -> bool:
        """Three dives in four keep a part of the incumbent, if it is large enough. The first does not."""
        best = self._run.best
        if self._dives % 4 == 1 or best is None or best.vehicles > self._quotas.most:
            return False
        served = len(self._run.instance.customers) - len(best.unserved)
        return served > max(self._parameters.freed_customers)

    def _lp_routes_to_fix(self, solution: MasterSolution, is_free: Flags) -> Columns:
        """Of the routes not yet fixed: those with a value near 1, and the next best if they fit beside them."""
        support, weights = solution.support, solution.weights
        is_candidate = support.elementary & ~_visits_fixed(support, is_free)
        chosen = is_candidate & (weights > self._parameters.sure_weight)
        if self._dives > 1 and (is_candidate & ~chosen).any():  # so that dives differ
            weights = weights * self._rng.uniform(0.5, 1, len(weights))
        further_routes = 1 + int(is_free.sum()) // self._parameters.customers_per_further_route
        for next_best in highest_scoring(np.where(is_candidate & ~chosen, weights, 0.0), further_routes):
            overlaps = np.isin(support.take(np.array([next_best])).stops, support.take(chosen).stops).any()
            chosen[next_best] = not overlaps
        return support.take(chosen)

    def _incumbent_routes_to_fix(self, converged: Converged) -> Columns:
        """All its routes but a group whose customers the LP mixes, grown from a route of high reduced cost."""
        plan = Columns.of_plan(self._run.instance, self._run.plan)
        solution, nodes = converged.solution, self._quotas.nodes
        shared_stops = np.minimum(np.einsum("ri,si->rs", plan.visits(nodes), solution.support.visits(nodes)), 2)
        mixing = np.einsum("rs,ts,s->rt", shared_stops, shared_stops, solution.weights)
        reduced_costs = np.clip(converged.arc_duals.reduced_costs(plan), 0, plan.costs)
        seed_weights = reduced_costs + 1e-3 * plan.costs.mean() + 1e-12
        freed = mixed_group(mixing, seed_weights, plan.sizes.astype(float), self._parameters.freed_customers, self._rng)
        return plan.take(~freed)


def _visits_fixed(routes: Columns, is_free: Flags) -> Flags:
    """For each route, whether it visits a customer who is no longer free."""
    is_fixed = np.where(is_free, 0.0, 1.0)
    is_fixed[0] = 0.0
    return routes.sums(is_fixed) > 0
