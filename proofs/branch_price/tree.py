"""Branch-cut-and-price: how the route model solves and splits a subproblem."""

import math
from collections.abc import Callable, Generator, Iterator
from dataclasses import replace

import numpy as np

from routebound.models.formulations.columns import Columns
from routebound.models.formulations.quotas import Quotas
from routebound.models.posing.ways import UNDECIDED
from routebound.proofs.branch_price.column_generation import ColumnGeneration, Converged
from routebound.proofs.branch_price.cutting import Cutting
from routebound.proofs.branch_price.derivation import Step, first_steps
from routebound.proofs.branch_price.diving import Diver
from routebound.proofs.branch_price.enumeration import Enumerator
from routebound.proofs.branch_price.loading import loadable, overload_cuts, remove_misfits
from routebound.proofs.branch_price.master import Master, MasterSolution, Snapshot
from routebound.proofs.branch_price.orders import OrderSearch
from routebound.proofs.branch_price.parameters import BranchPriceParameters
from routebound.proofs.branch_price.partitioning import look_for_plan, solve_as_milp
from routebound.proofs.branch_price.relaxed_stage import Relaxation, RelaxedStage, end_relaxation
from routebound.proofs.branch_price.strong_branching import choose_branches
from routebound.proofs.branch_price.subproblem import Admission, Setting, Subproblem
from routebound.proofs.branch_price.user_rows import GroupRows, RuleRows
from routebound.proofs.branch_price.vehicle_branching import VehicleBranching
from routebound.proofs.branch_price.verification import RouteVerifier
from routebound.proofs.labelling.fleet import FleetPricer, possible_arcs
from routebound.proofs.labelling.graph import QUICK
from routebound.proofs.ledger import Ledger, ProverOptions, target_below
from routebound.proofs.sharing import TreePart
from routebound.proofs.tree import BestFirstTree


class BranchPriceTree(BestFirstTree[Subproblem]):
    """The tree of the plans whose number of vehicles is in a range.

    If it `needs_every_order`, no order of a route's customers stands for another, and no MILP solver ends a branch.
    """

    def __init__(
        self,
        run: Ledger,
        options: ProverOptions,
        pricer: FleetPricer,
        vehicles: tuple[int, int],
        parameters: BranchPriceParameters,
        needs_every_order: bool,
        good_routes: Callable[[], Columns] = lambda: Columns.of([]),
    ) -> None:
        """`good_routes` gives feasible ones, such as the incumbent's."""
        instance, memory = run.instance, options.memory * 1e9
        self._run = run
        self._solver = options.solver
        self._pricer = pricer
        self._parameters = parameters
        self._needs_every_order = needs_every_order
        self._routes_are_sets = run.loader.by_order and not needs_every_order  # then `OrderSearch` ends the proof
        self.vehicles = vehicles
        self.quotas = quotas = Quotas.of(instance, *vehicles)
        self.is_root_lp_solved = False  # whether the root's LP has been solved over all routes

        self._verifier = RouteVerifier(run, pricer, needs_every_order, parameters)
        self._column_generation = ColumnGeneration(pricer, self._verifier, quotas, self.target, parameters)
        self._enumerator = Enumerator(pricer, memory, instance, needs_every_order, parameters)
        self._order_search = OrderSearch(run, self._enumerator, self.target, vehicles, memory, parameters)
        self._diver = Diver(
            run, self._column_generation, self._enumerator, self._verifier, quotas, options.seed, parameters
        )
        self._cutting = Cutting(run, pricer, self.target, parameters)
        self._vehicle_branching = VehicleBranching(instance, parameters)
        self._relaxed_stage: RelaxedStage | None = None
        self._good_routes = good_routes
        self._master: Master | None = None  # of the active subproblem

        self._user_rows: list[GroupRows | RuleRows] = [GroupRows(instance, parameters)]
        allowed = possible_arcs(instance)
        user_variables = None
        if run.arc_rules:
            rule_rows = RuleRows(run.arc_rules, parameters)
            self._user_rows.append(rule_rows)
            user_variables = rule_rows.variables
            allowed &= run.arc_rules.open_arcs
        rows = [row for source in self._user_rows for row in source.initial]
        self._non_robust_user_rows = [row for row in rows if not row.is_robust]
        root = Subproblem(Snapshot.initial(quotas, rows, user_variables), allowed, quotas)
        super().__init__(root, parameters.open_memory_share * memory)
        self._closed_derivations: list[Step] = []
        if run.derivations is not None:
            root.derivation = first_steps(instance, allowed, quotas, root.snapshot.fleet[0])
            run.derivations[vehicles] = self._derivations

    def _close(self, subproblem: Subproblem) -> None:
        if subproblem.derivation:
            self._closed_derivations.append(subproblem.derivation)

    def _derivations(self) -> list[Step]:
        """Those of all the subproblems that have no children, whether solved or not."""
        unsolved = *self._in_hand, *self._open.values()
        return [*self._closed_derivations, *(each.derivation for each in unsolved if each.derivation)]

    def begin_relaxed(self, relaxation: Relaxation) -> None:
        """Before exploring: let every root pass through the relaxed stage."""
        pricer, parameters = self._pricer, self._parameters
        generation = ColumnGeneration(pricer, self._verifier, self.quotas, self.target, parameters, relaxation.pricer)
        self._relaxed_stage = RelaxedStage(
            self._run.instance, relaxation, pricer, generation, self._start_master, parameters
        )
        self._relaxed_stage.relax(self.root)

    @property
    def root_routes(self) -> Columns:
        """Feasible routes from the root's LP."""
        found = Columns.of([]) if self.root.is_relaxed else self.root.snapshot.columns
        return self._pricer.carriable(found.take(found.elementary))

    def target(self) -> float:
        """A plan is of interest only if it costs no more than this."""
        best, instance = self._run.best, self._run.instance
        if best is None or (instance.fewest_vehicles_first and best.vehicles > self.quotas.most):
            # No plan costs more, at the costs that the routes are known to have so far.
            return 1.001 * (instance.most_cost + self.quotas.most * self._verifier.dearest) + self._pricer.scale
        return target_below(instance, best.objective)

    def _portable(self, subproblem: Subproblem) -> Subproblem:
        """It has the newest routes, but none that pricing has found only since it relaxed the loads."""
        snapshot = subproblem.snapshot
        routes = self._master.columns if self._master and subproblem is self._active else snapshot.columns
        routes = self._pricer.carriable(routes)
        if routes is not snapshot.columns:
            snapshot = snapshot._replace(columns=routes, basis=None)
        return replace(subproblem, snapshot=snapshot, objectives=subproblem.objectives.copy(), windows=None)

    def _setting(self) -> Setting:
        return Setting(self.vehicles, self._pricer.ng_sets)

    def _take_in(self, part: TreePart[Subproblem]) -> None:
        self._pricer.adopt_ng_sets(part.setting.ng_sets)

    def _solve(self, subproblem: Subproblem) -> Generator[None, None, list[Subproblem]]:
        if subproblem.bound >= self._abandoned_bound:  # it cannot raise the tree's bound, and is only good for plans
            subproblem.presumes_refusals = True
        master = self._master = yield from self._start_master(subproblem)
        solve = self._solve_relaxed if subproblem.is_relaxed else self._cut_and_price
        children = yield from solve(master, subproblem)
        self._master = None
        return children

    def _solve_relaxed(self, master: Master, subproblem: Subproblem) -> Generator[None, None, list[Subproblem]]:
        """A subproblem from another run may be relaxed, though this tree has no such stage."""
        if self._relaxed_stage and (children := (yield from self._relaxed_stage.solve(master, subproblem))) is not None:
            return children
        end_relaxation(subproblem, master.snapshot(), self._pricer, self._good_routes(), self._non_robust_user_rows)
        return [subproblem]

    def _cut_and_price(self, master: Master, subproblem: Subproblem) -> Generator[None, None, list[Subproblem]]:
        """Price, cut, fix and enumerate in rounds until the subproblem is pruned or solved, or else branch."""
        objectives = subproblem.objectives = subproblem.objectives.copy()
        while converged := (yield from self._solve_lp(master, subproblem)):
            self.is_root_lp_solved = True
            solution = converged.solution
            if (yield from self._correct_lp(master, subproblem, solution)):
                continue
            if self._should_branch_on_vehicles(subproblem, solution):
                self._store(master, subproblem, converged)
                return (yield from self._vehicle_branching.children(master, subproblem, solution, self.target()))
            if self._is_overtaken(subproblem):
                self._store(master, subproblem, converged)
                return [subproblem]
            objectives.append(solution.objective)
            is_tailing_off = self._cutting.is_tailing_off(objectives, subproblem)
            cuts = [] if is_tailing_off else self._cutting.separate(master, subproblem, converged)
            is_last_round = is_tailing_off or not (cuts or self._cutting.can_grow_ng_sets(subproblem, converged))

            was_enumerated = subproblem.enumerated is not None
            yield from self._close_gap(master, subproblem, converged, is_last_round)
            if subproblem.bound > self.target():
                break
            if self._is_stuck_on_accept(subproblem, solution):
                self._run.note(UNDECIDED)
                self._abandon(subproblem)
                subproblem.presumes_refusals = True
                continue
            if self._routes_are_sets and (yield from self._order_search.settle(subproblem, converged)):
                break
            if (routes := self._routes_for_milp(subproblem, solution)) is not None:
                binding_cuts = [row for row in solution.duals.rows if row.is_cut]
                bound = solve_as_milp(self._run, self._solver, routes, binding_cuts, self.vehicles)
                subproblem.bound = max(subproblem.bound, bound)
                break

            if subproblem.enumerated is not None and not was_enumerated:
                # Pricing is cheap now, so cutting starts afresh.
                objectives.clear()
                master.remove_box()
            elif is_last_round:
                if children := (yield from self._branch(master, subproblem, converged)):
                    return children
                break
            else:
                self._cutting.strengthen(master, subproblem, converged, cuts)
            self._close_excluded_columns(master, subproblem)
        if subproblem.bound <= self.target():
            self._abandon(subproblem)
        return []

    # The LP.

    def _start_master(self, subproblem: Subproblem) -> Generator[None, None, Master]:
        master = self._new_master(subproblem.snapshot)
        master.add_rows(subproblem.branches)
        self._close_excluded_columns(master, subproblem)
        if subproblem.stability_centre and subproblem.box_width is not None:
            master.set_box(subproblem.stability_centre.customers, subproblem.box_width)
        elif subproblem.is_root and (self._relaxed_stage or not subproblem.is_relaxed):
            yield from self._solve_with_artificial_vehicles(master, subproblem)
        return master

    def _new_master(self, snapshot: Snapshot) -> Master:
        return Master(self.quotas, self._solver, self._ceiling, snapshot, self._run.deadline)

    @property
    def _ceiling(self) -> float:
        """The cost of the master's artificial plan, which is above the target."""
        return 1.2 * abs(self.target()) + self._pricer.scale

    @property
    def _typical_route_cost(self) -> float:
        return self._pricer.scale * self._pricer.stops_per_route

    def _solve_with_artificial_vehicles(self, master: Master, root: Subproblem) -> Iterator[None]:
        """A tight fleet makes the duals extreme. So the LP may first exceed it, at a cost that rises until it does not.

        The bound under each cost is valid.
        """
        self._pricer.expect_fleet(self.quotas.most)
        if self._pricer.is_fleet_tight:
            for routes in self._parameters.artificial_vehicle_costs:
                master.set_artificial_vehicle_cost(routes * self._typical_route_cost)
                converged = yield from self._column_generation.solve(master, root)
                if not converged or converged.solution.artificial_vehicles < 1e-7:
                    break
        master.set_artificial_vehicle_cost(math.inf)

    def _solve_lp(self, master: Master, subproblem: Subproblem) -> Generator[None, None, Converged | None]:
        """Run column generation, on ever weaker relaxations while pricing is out of reach.

        Returns None if the subproblem is pruned, or if even the weakest is out of reach.
        """
        self._pricer.expect_fleet(self.quotas.most)
        while True:
            converged = yield from self._column_generation.solve(master, subproblem)
            if converged or subproblem.bound > self.target() or not self._make_pricing_easier(master, subproblem):
                return converged

    def _make_pricing_easier(self, master: Master, subproblem: Subproblem) -> bool:
        """Weaken the relaxation by one step. Returns False if no step is left."""
        non_robust_cuts = [row for row in master.rows if row.is_cut and not row.is_robust]
        if subproblem.admission is Admission.VERIFIED:
            subproblem.admission = Admission.ANY_AGAIN
        elif non_robust_cuts:
            master.drop_rows(non_robust_cuts[len(non_robust_cuts) // 2 :])
            subproblem.stability_centre = None
        elif not subproblem.derivation and self._pricer.relax_loads():
            subproblem.stability_centre = None
        elif self._pricer.setups[0].ng_size > 1:
            for setup in self._pricer.setups:
                setup.reset_ng_sets(setup.ng_size // 2)
        else:
            return False
        return True

    def _correct_lp(
        self, master: Master, subproblem: Subproblem, solution: MasterSolution
    ) -> Generator[None, None, bool]:
        """Hold the solution against all that the LP learns lazily. Returns whether the LP has changed."""
        if solution.uses_artificial_plan and master.ceiling < self.target():  # the target has risen with `dearest`
            master.raise_ceiling(self._ceiling)
            return True
        if solution.is_integral and (is_overloaded := self._pricer.are_overloaded(solution.support)).any():
            master.add_rows(overload_cuts(solution.support.take(is_overloaded), self.quotas.nodes))
            return True
        if (yield from remove_misfits(self._run, master, subproblem, solution)):
            return True
        for source in self._user_rows:
            if violated := source.violated_by(solution, master.rows):
                master.add_rows(violated)
                return True
        return (yield from self._column_generation.verify_support(master, subproblem, solution))

    def _close_excluded_columns(self, master: Master, subproblem: Subproblem) -> None:
        """Close the routes that use an arc which has gone, or that are not among the enumerated ones."""
        is_excluded = master.columns.along(~subproblem.allowed) > 0
        if subproblem.enumerated is not None:
            is_excluded |= ~master.columns.among(subproblem.enumerated)
        master.close_columns(is_excluded)

    def _is_stuck_on_accept(self, subproblem: Subproblem, solution: MasterSolution) -> bool:
        """Whether the LP's solution is a plan of which it cannot be told whether `accept` takes it at that cost."""
        is_plan = solution.is_integral and not subproblem.presumes_refusals
        return is_plan and self._verifier.leaves_undecided(solution.support)

    # The gap.

    def _close_gap(
        self, master: Master, subproblem: Subproblem, converged: Converged, is_last_round: bool
    ) -> Iterator[None]:
        """Fix arcs and enumerate routes. While the gap is too wide for that, dive for a better incumbent."""
        run, parameters = self._run, self._parameters
        was_enumerated = subproblem.enumerated is not None
        if converged.solution.is_integral:
            run.offer(converged.solution.support.plan(run.instance))
        subproblem.snapshot, subproblem.branches = master.snapshot(), ()  # so that a checkpoint has its cuts
        has_new_gap = True
        while subproblem.bound <= (target := self.target()) and not self._routes_are_sets:
            if has_new_gap:
                self._enumerator.fix_and_enumerate(subproblem, converged, target - converged.bound, is_last_round)
                yield
            if subproblem.enumerated is not None:
                is_long = len(subproblem.enumerated.costs) > parameters.most_routes_for_milp
                if subproblem.is_root and is_long and not was_enumerated:
                    routes = self._enumerator.promising_routes(subproblem, converged, math.inf)
                    look_for_plan(run, self._verifier.usable_in_heuristic(routes), self.quotas, parameters)
                break
            if not self._diver.has_credit or run.loader.binds:  # pricing would lead a dive to routes that do not load
                break
            if self._pricer.is_pruned and target < parameters.least_pruned_dive_ratio * subproblem.bound:
                break
            yield from self._dive(master, subproblem, converged)
            has_new_gap = self.target() < target
            self._diver.note_outcome(has_new_gap, subproblem)
        self._diver.earn_credit(subproblem)

    def dive_early(self) -> Iterator[None]:
        """Before exploring: dive from the root, with heuristic pricing alone."""
        if not self._diver.has_credit:
            return
        root = replace(self.root, derivation=None)
        master = yield from self._start_master(root)
        if converged := (yield from self._column_generation.solve(master, root, QUICK)):
            yield from self._dive(master, root, converged)

    def _dive(self, master: Master, subproblem: Subproblem, converged: Converged) -> Iterator[None]:
        copy = self._new_master(master.snapshot())
        if subproblem.box_width is not None:
            copy.set_box(converged.solution.duals.customers, subproblem.box_width)
        if self._pricer.is_fleet_tight:
            cost = self._parameters.artificial_vehicle_cost_in_dives * self._typical_route_cost
            copy.set_artificial_vehicle_cost(cost)
        yield from self._diver.dive(copy, subproblem, converged)

    def _routes_for_milp(self, subproblem: Subproblem, solution: MasterSolution) -> Columns | None:
        """The enumerated routes, if it is time for the MILP solver to finish, and each is known to load or not to."""
        if subproblem.enumerated is None or self._needs_every_order or subproblem.derivation:
            return None
        if len(subproblem.enumerated.costs) > self._parameters.most_routes_for_milp and not solution.is_integral:
            return None
        fitting, is_decided = loadable(self._run, subproblem.enumerated)
        return fitting if is_decided else None

    # Branching.

    def _store(self, master: Master, subproblem: Subproblem, converged: Converged) -> None:
        """Put the useful part of the master problem into the subproblem, for its children or for its next turn."""
        master.drop_slack_cuts(converged.solution)
        kept = self._parameters.child_columns(self.quotas.nodes)
        master.drop_dear_columns(converged.arc_duals.reduced_costs(master.columns), kept)
        subproblem.snapshot, subproblem.branches = master.snapshot(), ()

    def _should_branch_on_vehicles(self, subproblem: Subproblem, solution: MasterSolution) -> bool:
        is_early = subproblem.is_root and subproblem.enumerated is None
        return is_early and self._vehicle_branching.is_worthwhile(solution, self.target() - subproblem.bound)

    def _is_overtaken(self, subproblem: Subproblem) -> bool:
        """Whether the tree's bound is that of another root, which should have its turn."""
        lead = self._parameters.overtaking_share * (self.target() - subproblem.bound)
        return subproblem.is_root and not self._is_crowded and self._least_open_bound < subproblem.bound - lead

    def _is_dive_due(self, children: list[Subproblem]) -> bool:
        """Roots take their turns by their bounds alone."""
        return not children[0].is_root and super()._is_dive_due(children)

    def _branch(
        self, master: Master, parent: Subproblem, converged: Converged
    ) -> Generator[None, None, list[Subproblem]]:
        """Return two children, or none if the solution is integral."""
        parameters, solution = self._parameters, converged.solution
        master.remove_box()
        self._store(master, parent, converged)
        gap = max(self.target() - parent.bound, 1e-9 * self._pricer.scale)
        edges = parameters.edge_candidates
        if parent.depth < parameters.near_root_depth:
            edges = parameters.edge_candidates_near_root
        if self._pricer.is_pruned and parent.enumerated is None:
            # A few long routes make no solution under a branch. In a box, the LP still tells how far off they are.
            master.set_box(solution.duals.customers, np.full(self.quotas.nodes, parameters.branching_box * gap))
            edges = parameters.edge_candidates_if_pruned
        else:
            parent = replace(parent, stability_centre=None)
        branches = yield from choose_branches(master, solution, self._run.instance, edges, gap, parameters)
        return [replace(parent.branched([branch]), depth=parent.depth + 1) for branch in branches]
