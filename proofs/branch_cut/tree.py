"""Branch-and-cut: how the arc model solves and splits a subproblem."""

import math
from collections.abc import Callable, Generator
from dataclasses import dataclass

import numpy as np

from routebound.instances.core.checker import Check
from routebound.instances.core.instance import Instance
from routebound.instances.core.plan import Plan
from routebound.proofs.branch_cut.branching import branching_candidates, is_integral
from routebound.proofs.branch_cut.integral import offer_and_cut_off
from routebound.proofs.branch_cut.parameters import BranchCutParameters, TailingOff
from routebound.proofs.branch_cut.relaxation import ArcRelaxation, ArcSolution, DualBound
from routebound.proofs.branch_cut.rounding import rounded
from routebound.proofs.branch_cut.rows import Row
from routebound.proofs.branch_cut.separation import violated_cuts
from routebound.proofs.tree import BestFirstTree, strong_branch

_SUBPROBLEM_BYTES = 3000


@dataclass
class ArcSubproblem:
    """The plans that keep some branches. All subproblems share one LP, and so all cuts."""

    bound: float = 0.0
    branches: tuple[Row, ...] = ()

    @property
    def bytes(self) -> int:
        return _SUBPROBLEM_BYTES


class BranchCutTree(BestFirstTree[ArcSubproblem]):
    """The tree of the plans that cost less than `target`, which must never rise. `memory` is in bytes."""

    def __init__(
        self,
        instance: Instance,
        lp: ArcRelaxation,
        offer: Callable[[Plan], Check],
        target: Callable[[], float],
        memory: float,
        parameters: BranchCutParameters,
    ) -> None:
        # The newest subproblem is the nearest to the one that the LP has just solved.
        super().__init__(ArcSubproblem(), parameters.open_memory_share * memory, newest_first=True)
        self._instance = instance
        self._lp = lp
        self._offer = offer
        self._target = target
        self._parameters = parameters
        self._scaled_target = math.inf  # the target for which the LP was last scaled
        self._link_bounds = lp.links.costs.copy()  # by link: the least that a plan with it can cost
        self._next_rounding = 0  # in subproblems solved
        self.is_root_solved = False
        self.has_incumbent = False

    def target(self) -> float:
        return self._target()

    def _is_dive_due(self, children: list[ArcSubproblem]) -> bool:
        """The rounding heuristic finds better plans, so the tree dives only for its first."""
        return not self.has_incumbent

    def _solve(self, subproblem: ArcSubproblem) -> Generator[None, None, list[ArcSubproblem]]:
        solution = yield from self._cutting_planes(subproblem)
        if solution and self._solved >= self._next_rounding:
            plan = yield from rounded(self._instance, solution.flows, self._lp.links.directed, self._parameters)
            self._offer(plan)
            self._next_rounding = self._solved + math.isqrt(self._solved) // 2
        self.is_root_solved = True
        if solution is None:
            return []
        return (yield from self._branch(subproblem, solution))

    def _cutting_planes(self, subproblem: ArcSubproblem) -> Generator[None, None, ArcSolution | None]:
        """Price links and add cuts in turn. Returns a fractional solution, or None if the subproblem is pruned."""
        lp, parameters = self._lp, self._parameters
        is_root = not subproblem.branches
        tailing_off = parameters.root_tailing_off if is_root else parameters.tailing_off
        objectives: list[float] = []
        lp.set_branches(subproblem.branches)
        while subproblem.bound < self.target():
            self._fix_links_by_reduced_cost()
            solution = yield from lp.solve()
            subproblem.bound = max(subproblem.bound, solution.dual.bound)
            if subproblem.bound >= self.target():
                break
            if is_root:
                self._raise_link_bounds(solution.dual)
            lp.drop_slack_rows()
            has_new_links = lp.price_links(solution.dual)
            if solution.uses_artificial_plan:
                if not has_new_links:
                    lp.raise_artificial_cost()
                continue
            cuts = violated_cuts(self._instance, solution.flows, parameters)
            integral = is_integral(solution.flows)
            if integral and not cuts:
                cuts = offer_and_cut_off(solution.flows, lp.links.directed, self._offer)
            objectives.append(solution.objective)
            may_branch = not integral and not has_new_links
            if may_branch and (not cuts or self._is_tailing_off(objectives, tailing_off)):
                return solution
            if cuts:
                lp.add_cuts(cuts)
        return None

    def _is_tailing_off(self, objectives: list[float], rule: TailingOff) -> bool:
        if len(objectives) <= rule.rounds:
            return False
        latest = objectives[-1]
        gap = min(self.target() - latest, 0.1 * latest)  # without a good plan, the true gap says little
        return latest - min(objectives[-1 - rule.rounds :]) <= rule.share * max(gap, 0.0)

    def _raise_link_bounds(self, dual: DualBound) -> None:
        """A plan with some link costs at least the root's bound plus that link's reduced cost."""
        bounds = dual.bound + np.maximum(dual.reduced_costs, 0.0) * (1 - 1e-12)
        np.maximum(self._link_bounds, bounds, out=self._link_bounds)

    def _fix_links_by_reduced_cost(self) -> None:
        """Drop the links that are in no better plan. Dear ones that stand for "no road" go before they blur the LP."""
        target = self.target()
        has_fallen = target < self._scaled_target
        if self.is_root_solved and not has_fallen:
            return
        kept = self._link_bounds < target
        if not kept.all():
            self._lp.keep_links(kept)
            self._link_bounds = self._link_bounds[kept]
        if has_fallen:
            self._lp.scale_for(target)
        self._scaled_target = target

    def _branch(self, parent: ArcSubproblem, solution: ArcSolution) -> Generator[None, None, list[ArcSubproblem]]:
        """Return the children that may hold a better plan. A trial of strong branching also gives a valid bound."""
        leg_costs = self._instance.least_leg_costs
        candidates = branching_candidates(solution.flows, leg_costs, self._parameters.branching_candidates)
        bounds = {row: parent.bound for pair in candidates for row in pair}

        def objective_with(row: Row) -> Generator[None, None, float]:
            yield
            trial = self._lp.try_branch(row)
            bounds[row] = max(bounds[row], trial.bound)
            return trial.estimate

        gap = max(self.target() - solution.objective, 1e-12 * self._scaled_target)
        with self._lp.trial_rows(list(bounds)):
            chosen = yield from strong_branch(candidates, objective_with, solution.objective, gap)
        return [ArcSubproblem(bounds[row], (*parent.branches, row)) for row in chosen if bounds[row] < self.target()]
