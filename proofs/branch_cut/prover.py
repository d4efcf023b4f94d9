"""The arc model on behalf of a run: whether it suits, how long it is worth pursuing, and what its bound says."""

from collections.abc import Generator, Iterator
from functools import cached_property

import numpy as np

from routebound.instances.core.checker import Check
from routebound.instances.core.nodes import Node
from routebound.instances.core.plan import Plan
from routebound.kernels.rule import has_trip_rule
from routebound.models.solvers.lp import lp_solver
from routebound.proofs.branch_cut.model import ArcModel
from routebound.proofs.branch_cut.parameters import BranchCutParameters
from routebound.proofs.branch_cut.tree import ArcSubproblem, BranchCutTree
from routebound.proofs.ledger import Ledger, ProverOptions, target_below
from routebound.proofs.sharing import TreePart
from routebound.proofs.tree_prover import TreeProver

_SOURCE = "the arc model"
_BYTES_PER_LINK = 120


class BranchCutProver(TreeProver):
    """Branch-and-cut on the least costs of legs, the limits of routes and the fleet: a relaxation of any problem."""

    parameters = BranchCutParameters()

    def __init__(self, run: Ledger, options: ProverOptions) -> None:
        super().__init__(run, options)
        self._memory = options.memory * 1e9
        self._tree: BranchCutTree | None = None
        self._is_exact = True  # so far, nothing that the model leaves out has mattered to the checker

    @property
    def applies(self) -> bool:
        """Whether the order of each route's customers settles a plan's rank. A loader's "no" may be no proof."""
        instance, loader = self._run.instance, self._run.loader
        ranks_by_sum = not (instance.has_peak or instance.fewest_vehicles_first)
        if has_trip_rule(self._run.rules):  # a part of an invalid route may be in a valid one
            return False
        return ranks_by_sum and not (loader.binds or loader.by_order or self._run.has_user_rules)

    @property
    def fits(self) -> bool:
        """Whether the instance is small enough, with links of its own for each vehicle type."""
        instance = self._run.instance
        kinds = len(instance.by_type)
        has_memory = _BYTES_PER_LINK * kinds * len(instance.nodes) ** 2 <= self._memory
        return has_memory and kinds * len(instance.customers) <= self.parameters.most_customers

    @property
    def suits(self) -> bool:
        """Whether routes are few and long, windows are wide, and nearly all cost is in the least costs of legs."""
        run, parameters = self._run, self.parameters
        if not (self.applies and self.fits):
            return False
        has_long_routes = 2 * self._vehicles**2 <= len(run.instance.customers)
        if not has_long_routes or self._possible_legs < parameters.least_possible_legs:
            return False
        return not run.best or self._cost_of_legs(run.best) >= (1 - parameters.small_gap) * run.best.objective

    @property
    def leads(self) -> bool:
        """Whether the time for proving is better spent here than on labelling."""
        best, parameters = self._run.best, self.parameters
        if not (best and self._tree) or self.finished or not self._is_exact:
            return False
        stops = len(self._run.instance.customers) / best.vehicles
        if stops >= parameters.very_long_route:
            return True
        gap = self._target() - self._tree.bound
        return stops >= parameters.long_route and gap <= parameters.small_gap * best.objective

    @property
    def has_bound(self) -> bool:
        """Whether its bound has had its first, large gains, or as much effort as an opening turn is worth."""
        return self._has_had_chance(self.parameters.opening_effort)

    def _has_had_chance(self, effort: int) -> bool:
        return bool(self._tree and (self._tree.is_past_roots or self._tree.effort >= effort))

    @property
    def base_weight(self) -> float:
        """Its weight in the schedule. Once another method has bettered its bound, it is unlikely to catch up."""
        parameters = self.parameters
        if self.finished or not (self._tree or self.suits):
            return 0.0
        if self.leads:
            return parameters.leading_weight
        has_few_windows = self._window_share <= parameters.few_windows
        effort = parameters.trial_effort if has_few_windows else parameters.opening_effort
        if not (self._tree and self._has_had_chance(effort)):
            return 1.0
        if self._is_overtaken:
            return parameters.overtaken_weight
        return 1.0 if self._is_exact and has_few_windows else parameters.inexact_weight

    @property
    def _is_overtaken(self) -> bool:
        return bool(self._tree and self._tree.bound + self._run.instance.cost_step < self._run.bound * (1 - 1e-9))

    @property
    def _should_lend(self) -> bool:
        return not self._is_overtaken

    def _prove(self) -> Iterator[None]:
        run = self._run
        assert self.applies
        self._tree = self._new_tree()
        for _ in self._explore_shared(_SOURCE, self._tree, self._stored_part(_SOURCE)):
            run.solver = lp_solver(self._options.solver)
            run.report("branch and cut")
            yield

    def _tree_for(self, part: TreePart[ArcSubproblem]) -> Generator[None, None, BranchCutTree]:
        yield
        self._tree = self._tree or self._new_tree()
        self._tree.has_incumbent = bool(self._run.best)
        return self._tree

    def _new_tree(self) -> BranchCutTree:
        return BranchCutTree(self._new_model(), self._offer, self._target, self._memory, self.parameters)

    def _new_model(self) -> ArcModel:
        run, solver = self._run, self._options.solver
        routes = run.best.routes if run.best else ()
        return ArcModel(run.instance, run.vehicles_bound, routes, self._target(), run.deadline, solver, self.parameters)

    def _offer(self, plan: Plan) -> Check:
        verdict = self._run.offer(plan)
        is_dearer = verdict.objective > (1 + 1e-9) * self._cost_of_legs(verdict)
        if is_dearer or any(fault.kind == "late" for fault in verdict.violations):
            self._is_exact = False
        return verdict

    def _cost_of_legs(self, verdict: Check) -> float:
        """What the model counts of a plan's cost: its legs at their least, and its prizes."""
        instance = self._run.instance
        cost = float(instance.skip_costs[list(verdict.unserved)].sum())
        for route in verdict.routes:
            leg_costs = instance.by_type[instance.kind_of(route)].least_leg_costs
            cost += sum(leg_costs.item(leg) for leg in route.legs)
        return cost

    def _publish(self) -> None:
        tree = self._tree
        if tree is None:
            return
        tree.collect_loans()
        # In this order, since another worker may find the first plan at any moment.
        bound = tree.bound
        tree.has_incumbent = bool(self._run.best)
        if not tree.has_incumbent and bound >= self._ceiling:
            self._run.prove_infeasible(_SOURCE, "no routes that the fleet can drive serve each customer once")
        else:
            self._run.raise_bound(_SOURCE, bound)

    def _target(self) -> float:
        """A bound this high ends the proof. It is positive, since the LP is scaled by it."""
        best = self._run.best
        if best is None:
            return self._ceiling
        return max(target_below(self._run.instance, best.objective), 1e-200)

    @cached_property
    def _ceiling(self) -> float:
        """More than any plan costs."""
        return 1.001 * self._run.instance.most_cost + 1

    @cached_property
    def _possible_legs(self) -> float:
        """The share of all legs that a route can drive."""
        instance = self._run.instance
        customers = len(instance.customers)
        return float(np.isfinite(instance.least_leg_costs).sum() / max(1, customers * (customers + 1)))

    @cached_property
    def _window_share(self) -> float:
        """The share of the customers that have a window."""
        instance = self._run.instance
        has_window = [instance.nodes[customer].window != Node.window for customer in instance.customers]
        return sum(has_window) / max(1, len(has_window))

    @property
    def _vehicles(self) -> int:
        return self._run.best.vehicles if self._run.best else self._run.vehicles_bound
