"""Branch-and-cut: how the arc model solves and splits a subproblem."""

import math
from collections.abc import Callable, Generator
from dataclasses import dataclass

import numpy as np

from routebound.instances.core.checker import Check
from routebound.instances.core.plan import Plan
from routebound.proofs.branch_cut.branching import branching_candidates
from routebound.proofs.branch_cut.flows import INTEGRALITY
from routebound.proofs.branch_cut.integral import offer_and_cut_off
from routebound.proofs.branch_cut.mixes import Mixes
from routebound.proofs.branch_cut.model import ArcModel
from routebound.proofs.branch_cut.parameters import BranchCutParameters, TailingOff
from routebound.proofs.branch_cut.relaxation import ArcRelaxation, ArcSolution
from routebound.proofs.branch_cut.rounding import rounded
from routebound.proofs.branch_cut.rows import Row, on_visit
from routebound.proofs.branching import fractionality, highest_scoring, strong_branch
from routebound.proofs.sharing import TreePart
from routebound.proofs.tree import BestFirstTree

_SUBPROBLEM_BYTES = 3000
_BYTES_PER_CUT = 300  # many subproblems share each


@dataclass
class ArcSubproblem:
    """The plans with some mixes of vehicles that keep some branches. Subproblems that share an LP share its cuts."""

    mixes: Mixes
    bound: float = 0.0
    branches: tuple[Row, ...] = ()
    cuts: tuple[Row, ...] = ()  # that gave its parent's bound. The LP may have dropped them since
    has_whole_vehicles: bool = False  # in its parent's solution, with the mix settled

    @property
    def bytes(self) -> int:
        return _SUBPROBLEM_BYTES + _BYTES_PER_CUT * len(self.cuts)


class BranchCutTree(BestFirstTree[ArcSubproblem]):
    """The tree of the plans that cost less than `target`, which must never rise. `memory` is in bytes.

    It first settles how many vehicles of each type there are, and then the links.
    """

    def __init__(
        self,
        model: ArcModel,
        offer: Callable[[Plan], Check],
        target: Callable[[], float],
        memory: float,
        parameters: BranchCutParameters,
    ) -> None:
        # The newest subproblem is the nearest to the one that the LP has just solved.
        super().__init__(ArcSubproblem(model.mixes), parameters.open_memory_share * memory, newest_first=True)
        self._model = model
        self._offer = offer
        self._target = target
        self._parameters = parameters
        self._next_rounding = 0  # in subproblems solved
        self._is_child_near_best = False
        self.effort = 0  # the columns of all the LPs that it has solved
        self.is_past_roots = False  # whether its bound has had the gains of whole vehicles and of the first cuts
        self.has_incumbent = False

    def target(self) -> float:
        return self._target()

    def _take_in(self, part: TreePart[ArcSubproblem]) -> None:
        """The cuts of a single mix may hold for no other, so it must have an LP of its own here too."""
        for subproblem in (*part.open, *part.abandoned):
            if subproblem.mixes.is_single and not self._model.is_settled(subproblem.mixes):
                self._model.settle(subproblem.mixes.fewest)

    def _is_dive_due(self, children: list[ArcSubproblem]) -> bool:
        """The tree dives for its first plan. After that it does so only to spare the LP a long way to another basis."""
        return not self.has_incumbent or self._is_child_near_best

    def _solve(self, subproblem: ArcSubproblem) -> Generator[None, None, list[ArcSubproblem]]:
        self.is_past_roots |= subproblem.has_whole_vehicles and subproblem.bound <= self.bound
        lp = self._model.lp_for(subproblem.mixes, subproblem.branches, self.target())
        lp.add_cuts(subproblem.cuts)
        is_settled = self._model.is_settled(subproblem.mixes)
        solution = yield from self._cutting_planes(subproblem, lp)
        if solution and is_settled and self._solved >= self._next_rounding:
            self._offer((yield from rounded(self._model.instance, solution.flows, self._parameters)))
            self._next_rounding = self._solved + math.isqrt(self._solved) // 2
        lp.is_root_solved = True
        if solution is None:
            return []
        branch = self._branch_on_links if is_settled else self._branch_on_vehicles
        cuts = tuple(lp.binding_cuts)
        children = yield from branch(subproblem, lp, solution)
        children = [child for child in children if child.bound < self.target()]
        for child in children:
            child.cuts, child.has_whole_vehicles = cuts, is_settled and solution.flows.has_whole_vehicles
        if children:
            least = self.bound
            self._is_child_near_best = children[-1].bound - least < self._parameters.dive_share * (
                self.target() - least
            )
        return children

    def _cutting_planes(
        self, subproblem: ArcSubproblem, lp: ArcRelaxation
    ) -> Generator[None, None, ArcSolution | None]:
        """Price links and add cuts in turn. Returns a solution to branch on, or None if the subproblem is pruned."""
        model, parameters = self._model, self._parameters
        is_settled = model.is_settled(subproblem.mixes)
        has_all_plans = subproblem.mixes == model.mixes and not subproblem.branches
        is_root = has_all_plans or (is_settled and not subproblem.branches)  # of its LP
        if not is_settled:
            tailing_off = parameters.unsettled_tailing_off
        elif has_all_plans:
            tailing_off = parameters.root_tailing_off
        else:
            tailing_off = parameters.tailing_off
        objectives: list[float] = []
        while subproblem.bound < self.target():
            lp.fix_links_by_reduced_cost(self.target())
            solution = yield from lp.solve()
            self.effort += lp.columns
            subproblem.bound = max(subproblem.bound, solution.dual.bound)
            if subproblem.bound >= self.target():
                break
            if is_root:
                lp.raise_link_bounds(solution.dual)
                subproblem.cuts = tuple(lp.binding_cuts)  # for a checkpoint
            lp.drop_slack_rows()
            has_new_links = lp.price_links(solution.dual)
            if solution.uses_artificial_plan:
                if not has_new_links:
                    lp.raise_artificial_cost()
                continue
            objectives.append(solution.objective)
            flows = solution.flows
            unpriced = solution.objective - solution.dual.bound
            is_priced = not has_new_links or unpriced < parameters.unpriced_share * self._gap_above(solution.objective)
            may_branch = is_priced and not (is_settled and flows.is_integral)
            if may_branch and self._is_tailing_off(objectives, tailing_off):
                return solution
            cuts = model.separator.violated_cuts(flows, model.most_vehicles(subproblem.mixes))
            if flows.is_integral and not cuts:
                cuts = offer_and_cut_off(model.instance, flows, self._offer)
            if cuts:
                lp.add_cuts(cuts)
            elif may_branch:
                return solution
        return None

    def _is_tailing_off(self, objectives: list[float], rule: TailingOff) -> bool:
        if len(objectives) <= rule.rounds:
            return False
        latest = objectives[-1]
        return latest - min(objectives[-1 - rule.rounds :]) <= rule.share * self._gap_above(latest)

    def _gap_above(self, objective: float) -> float:
        """Without a good plan the true gap says little, so it is at most a tenth."""
        return max(min(self.target() - objective, 0.1 * objective), 0.0)

    def _branch_on_vehicles(
        self, parent: ArcSubproblem, lp: ArcRelaxation, solution: ArcSolution
    ) -> Generator[None, None, list[ArcSubproblem]]:
        """Split at a fractional number of vehicles. A mix that is whole is taken out of the others, and settled."""
        model, mixes = self._model, parent.mixes
        vehicles = np.clip(solution.flows.vehicles, mixes.fewest, mixes.most)
        kinds = highest_scoring(fractionality(vehicles, INTEGRALITY), self._parameters.branching_candidates)
        if not kinds:
            mix = tuple(round(count) for count in vehicles.tolist())
            model.settle(mix)
            return [ArcSubproblem(each, parent.bound) for each in (*mixes.around(mix), Mixes(mix, mix))]
        candidates = []
        sides: dict[Row, Mixes] = {}
        for kind in kinds:
            below = math.floor(vehicles[kind])
            counted = on_visit(lp.links.shape, kind, 0)
            candidates.append((Row(ends=counted, upper=below), Row(ends=counted, lower=below + 1)))
            sides.update(zip(candidates[-1], mixes.split(kind, below), strict=True))
        bounds = yield from self._strong_branch(parent, lp, solution, candidates)
        return [ArcSubproblem(sides[row], bound) for row, bound in bounds.items()]

    def _branch_on_links(
        self, parent: ArcSubproblem, lp: ArcRelaxation, solution: ArcSolution
    ) -> Generator[None, None, list[ArcSubproblem]]:
        leg_costs = self._model.instance.least_leg_costs
        candidates = branching_candidates(solution.flows, leg_costs, self._parameters.branching_candidates)
        bounds = yield from self._strong_branch(parent, lp, solution, candidates)
        return [ArcSubproblem(parent.mixes, bound, (*parent.branches, row)) for row, bound in bounds.items()]

    def _strong_branch(
        self, parent: ArcSubproblem, lp: ArcRelaxation, solution: ArcSolution, candidates: list[tuple[Row, Row]]
    ) -> Generator[None, None, dict[Row, float]]:
        """Return the two sides of the best candidate, with their bounds. A trial also gives a valid bound."""
        bounds = {row: parent.bound for pair in candidates for row in pair}

        def objective_with(row: Row) -> Generator[None, None, float]:
            yield
            trial = lp.try_branch(row)
            bounds[row] = max(bounds[row], trial.bound)
            return trial.estimate

        gap = max(self.target() - solution.objective, 1e-12 * lp.target)
        with lp.trial_rows(list(bounds)):
            chosen = yield from strong_branch(candidates, objective_with, solution.objective, gap)
        return {row: bounds[row] for row in chosen}
