"""The first stage of a subproblem: column generation over relaxed routes.

Relaxed routes keep only one limit of their vehicle type, and surrogate rows make them keep the others on average. That
LP is nearly as strong as the true one, and far quicker to solve. So it settles the numbers of vehicles, and true
pricing begins only where it has not pruned, near its duals and on the arcs that it has left.
"""

from collections.abc import Callable, Generator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from routebound.instances.core.instance import Instance
from routebound.models.formulations.columns import Columns
from routebound.proofs.branch_price.column_generation import ColumnGeneration, Converged
from routebound.proofs.branch_price.master import Master, Snapshot
from routebound.proofs.branch_price.parameters import BranchPriceParameters
from routebound.proofs.branch_price.rows import Duals
from routebound.proofs.branch_price.strong_branching import assignment_branches
from routebound.proofs.branch_price.subproblem import Subproblem
from routebound.proofs.branch_price.vehicle_branching import VehicleBranching
from routebound.proofs.branching import strong_branch
from routebound.proofs.cuts.capacity import CapacityCut
from routebound.proofs.cuts.limits import LimitRow
from routebound.proofs.cuts.rows import Row
from routebound.proofs.labelling.fleet import FleetPricer
from routebound.proofs.lagrangian.driving import feasible_by_kind
from routebound.proofs.lagrangian.pricer import RelaxedPricer


class Relaxation(NamedTuple):
    """What the Lagrangian root hands to this stage."""

    pricer: RelaxedPricer
    limit_duals: dict[Row, float]  # the surrogate rows, with the ascent's prices
    routes: Columns


class RelaxedStage:
    def __init__(
        self,
        instance: Instance,
        relaxation: Relaxation,
        true_pricer: FleetPricer,
        column_generation: ColumnGeneration,
        start_master: Callable[[Subproblem], Generator[None, None, Master]],
        parameters: BranchPriceParameters,
    ) -> None:
        self._instance = instance
        self._relaxation = relaxation
        self._pricer = relaxation.pricer
        self._true_pricer = true_pricer
        self._column_generation = column_generation
        self._start_master = start_master
        self._parameters = parameters
        self._branching = VehicleBranching(instance, parameters)

    def relax(self, root: Subproblem) -> None:
        """Put the root into this stage. It has its stability centre from the ascent.

        Rows that are not robust wait for the true stage, since relaxed pricing cannot follow their duals.
        """
        assert root.stability_centre
        limit_duals, snapshot = self._relaxation.limit_duals, root.snapshot
        rows = (*(row for row in snapshot.rows if row.is_robust), *limit_duals)
        routes = snapshot.columns.join(self._relaxation.routes)
        root.snapshot = snapshot._replace(rows=rows, columns=self._pricer.at_relaxed_costs(routes))
        root.stability_centre = Duals(root.stability_centre.customers, root.stability_centre.rows | limit_duals)
        root.is_relaxed = True

    def solve(self, master: Master, subproblem: Subproblem) -> Generator[None, None, list[Subproblem] | None]:
        """Return the subproblem's parts, or nothing if it is pruned, or None if it is ready for the true stage."""
        target, parameters = self._column_generation.target, self._parameters
        for rounds in range(1, parameters.most_relaxed_rounds + 1):
            bound_before = subproblem.bound
            converged = yield from self._column_generation.solve(master, subproblem)
            if subproblem.bound > target():
                return []
            if converged is None:
                break
            solution, gap = converged.solution, target() - converged.bound
            master.drop_dear_columns(
                converged.arc_duals.reduced_costs(master.columns), parameters.child_columns(subproblem.quotas.nodes)
            )
            has_changed = self._strengthen(master, converged)
            if self._branching.is_worthwhile(solution, gap):
                subproblem.snapshot, subproblem.branches = master.snapshot(), ()
                return (yield from self._branching.children(master, subproblem, solution, target()))
            is_tailing_off = rounds > 1 and subproblem.bound - bound_before < parameters.relaxed_tailing_off_share * gap
            if is_tailing_off or not has_changed:
                break
        if converged:
            gap = target() - converged.bound + 1e-9 * (self._true_pricer.scale + abs(converged.bound))
            subproblem.allowed = subproblem.allowed & self._pricer.fix_arcs_by_reduced_cost(converged.arc_duals, gap)
            subproblem.note_reduction(converged.feasible, target() - converged.bound)
            if children := (yield from self._branch_on_assignment(master, subproblem, converged)):
                return children
        return None

    def _branch_on_assignment(
        self, master: Master, parent: Subproblem, converged: Converged
    ) -> Generator[None, None, list[Subproblem]]:
        """Where true pricing is dear, return two children if they close much of the gap, and otherwise none.

        Each side is tried by column generation, since a restricted master of long routes has no solution under it.
        """
        parameters, target = self._parameters, self._column_generation.target()
        objective = converged.solution.objective
        gap = target - objective
        is_small = parent.quotas.nodes <= parameters.most_nodes_priced_exactly
        stops = converged.solution.support.sizes
        served = stops * converged.solution.weights
        is_long = served @ stops >= parameters.relaxed_branching_route * served.sum()
        is_dear = self._true_pricer.is_pruned and is_long
        if not (is_dear and is_small and gap > parameters.relaxed_branching_gap * abs(target)):
            return []
        parent = replace(parent, snapshot=master.snapshot())
        children: dict[Row, Subproblem] = {}
        objectives: dict[Row, float] = {}

        def objective_with(row: Row) -> Generator[None, None, float]:
            child = children[row] = parent.branched([row])
            own_master = yield from self._start_master(child)
            solved = yield from self._column_generation.solve(own_master, child)
            child.snapshot, child.branches = own_master.snapshot(), ()
            objectives[row] = solved.solution.objective if solved else max(objective, min(child.bound, target))
            return objectives[row]

        pairs = assignment_branches(converged.solution, self._instance, parameters.relaxed_candidates)
        if not pairs:
            return []
        pair = yield from strong_branch(pairs, objective_with, objective, gap)
        for row in pair:
            if row not in children:
                yield from objective_with(row)
        up, down = (max(0.0, objectives[row] - objective) / gap for row in pair)
        if up * down < parameters.least_relaxed_gain**2 and max(up, down) < 1:
            return []
        return [children[row] for row in pair]

    def _strengthen(self, master: Master, converged: Converged) -> bool:
        """Add capacity cuts, and grow the ng-sets against the cycles in use. Returns whether anything has changed."""
        solution = converged.solution
        master.drop_slack_cuts(solution)
        cuts = CapacityCut.violated_by(solution.flows(len(self._instance.nodes)), self._instance, self._parameters.cuts)
        master.add_rows(cuts)
        is_barred = np.zeros(len(master.columns.costs), bool)
        for kind, subproblem in enumerate(self._pricer.by_kind):
            subproblem.forbid_cycles(solution.support.of_kind(kind), self._parameters.relaxed_ng_stage)
            is_barred |= (master.columns.kinds == kind) & ~subproblem.paths.admits(master.columns)
        master.close_columns(is_barred)
        return bool(cuts) or bool(solution.support.among(master.columns.take(is_barred)).any())


def end_relaxation(
    subproblem: Subproblem, snapshot: Snapshot, pricer: FleetPricer, good_routes: Columns, withheld: Sequence[Row]
) -> None:
    """Keep the feasible ones among the routes. The `withheld` rows take the place of the surrogate ones."""
    routes = feasible_by_kind(pricer, snapshot.columns.take(snapshot.columns.sizes < subproblem.quotas.nodes))
    rows = (*(row for row in snapshot.rows if not isinstance(row, LimitRow)), *withheld)
    subproblem.snapshot = snapshot._replace(rows=rows, columns=good_routes.join(routes), basis=None)
    if centre := subproblem.stability_centre:
        kept_duals = {row: dual for row, dual in centre.rows.items() if not isinstance(row, LimitRow)}
        subproblem.stability_centre = Duals(centre.customers, kept_duals)
    subproblem.branches = ()
    subproblem.is_relaxed = False
