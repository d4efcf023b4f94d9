"""A subproblem's rounds of cuts and larger ng-sets: what pricing can afford of them, and when they end."""

from collections.abc import Callable

from routebound.proofs.branch_price.column_generation import Converged
from routebound.proofs.branch_price.master import Master
from routebound.proofs.branch_price.parameters import BranchPriceParameters
from routebound.proofs.branch_price.subproblem import Subproblem
from routebound.proofs.cuts.family import SeparationProblem
from routebound.proofs.cuts.rows import Row
from routebound.proofs.cuts.separation import separate
from routebound.proofs.labelling.fleet import FleetPricer
from routebound.proofs.ledger import Ledger


class Cutting:
    def __init__(
        self, run: Ledger, pricer: FleetPricer, target: Callable[[], float], parameters: BranchPriceParameters
    ) -> None:
        self._run = run
        self._pricer = pricer
        self._target = target
        self._parameters = parameters

    def is_tailing_off(self, objectives: list[float], subproblem: Subproblem) -> bool:
        """Whether more rounds of cuts are not worth their time."""
        parameters = self._parameters
        if subproblem.is_root:
            rounds, most_rounds = parameters.tailing_off_rounds_at_root, parameters.most_cut_rounds_at_root
        else:
            rounds, most_rounds = 1, parameters.most_cut_rounds
        if self._pricer.is_pruned and subproblem.enumerated is None:  # each round is dear, and has only robust cuts
            rounds, most_rounds = 1, most_rounds if subproblem.is_root else 1
        if len(objectives) <= rounds:
            return False
        gain = objectives[-1] - objectives[-1 - rounds]
        gap = self._target() - objectives[-1]
        return gain < rounds * parameters.tailing_off_share * gap or len(objectives) > most_rounds

    def _is_pricing_slow(self, converged: Converged) -> bool:
        """Whether it could not afford rank-1 cuts. The bounds that prune long routes know nothing of those."""
        return self._pricer.is_pruned or converged.work >= self._parameters.slow_pass_work

    def separate(self, master: Master, subproblem: Subproblem, converged: Converged) -> list[Row]:
        solution = converged.solution
        problem = SeparationProblem(
            run=self._run,
            support=solution.support,
            weights=solution.weights,
            flows=solution.flows(subproblem.quotas.nodes),
            is_enumerated=subproblem.enumerated is not None,
            is_pricing_slow=self._is_pricing_slow(converged),
            remembers_arcs=converged.work >= self._parameters.arc_memory_work,
            active_subsets=len(converged.arc_duals.penalties),
            rows=master.rows,
            parameters=self._parameters.cuts,
        )
        return separate(problem)

    def can_grow_ng_sets(self, subproblem: Subproblem, converged: Converged) -> bool:
        """Whether the LP uses a route with a cycle, and pricing can afford to forbid it."""
        if subproblem.enumerated is not None:
            return False
        can_afford = self._pricer.is_pruned or not self._is_pricing_slow(converged)
        return can_afford and not converged.solution.support.elementary.all()

    def strengthen(self, master: Master, subproblem: Subproblem, converged: Converged, cuts: list[Row]) -> None:
        """Put these cuts in place of the slack ones, and grow the ng-sets against the cycles in use."""
        master.drop_slack_cuts(converged.solution)
        master.add_rows(cuts)
        if self.can_grow_ng_sets(subproblem, converged):
            self._pricer.grow_ng_sets(converged.solution.support)
            master.close_columns(~master.columns.elementary)
