"""From an instance to a proof by the route model: which trees to explore, and what their bounds say about the run."""

import math
from collections.abc import Callable, Generator, Iterator
from functools import partial

import numpy as np

from routebound.instances.core.checker import check_plan
from routebound.instances.core.plan import Plan
from routebound.instances.values.numbers import Floats
from routebound.kernels.rule import costs_depend_on_clock, has_span_labels, has_trip_rule, with_visit_costs
from routebound.models.formulations.columns import Columns
from routebound.models.formulations.routes import Coverage, RouteModel
from routebound.models.solvers.lp import lp_solver
from routebound.proofs.branch_price.lagrangian_root import LagrangianRoot
from routebound.proofs.branch_price.loading import loadable
from routebound.proofs.branch_price.parameters import BranchPriceParameters
from routebound.proofs.branch_price.partitioning import pool_multipliers
from routebound.proofs.branch_price.relaxed_stage import Relaxation
from routebound.proofs.branch_price.rows import Duals
from routebound.proofs.branch_price.subproblem import Subproblem
from routebound.proofs.branch_price.tree import BranchPriceTree
from routebound.proofs.cuts.family import Cut
from routebound.proofs.cuts.rows import Row
from routebound.proofs.labelling.completion import CompletionBounds
from routebound.proofs.labelling.fleet import FleetPricer, possible_arcs
from routebound.proofs.lagrangian.driving import feasible_by_kind
from routebound.proofs.lagrangian.parameters import BEFORE_RELAXED_STAGE, DEFAULT_PARAMETERS
from routebound.proofs.ledger import Ledger, ProverOptions
from routebound.proofs.milp import solve_formulation
from routebound.proofs.prover import Prover
from routebound.proofs.sharing import LoanFailedError, TreePart
from routebound.proofs.tree_prover import TreeProver

TINY = 9  # customers: with no more, all useful routes are enumerated outright
_MOST_ROUTES_IF_TINY = 20_000
_ROUTE_MODEL = "the route model"
_FEWER_VEHICLES = "the route model with fewer vehicles"
_ASCENT = "dual ascent"
_LP_BYTES_PER_NODE_PAIR = 220
_BYTES_PER_ARC = 30  # of each vehicle type


class BranchPriceProver(TreeProver):
    """Dual ascent for a first bound, and then branch-cut-and-price.

    `pool` gives good routes to start from. It is asked as late as can be.
    """

    parameters = BranchPriceParameters()

    def __init__(
        self, run: Ledger, options: ProverOptions, pool: Callable[[], Columns] = lambda: Columns.of([])
    ) -> None:
        super().__init__(run, options)
        self.parameters = self.parameters.for_time_limit(options.time_limit)
        self._pool = pool
        self._earlier_columns = Columns.of([])  # from the roots of earlier trees
        self._earlier_cuts: tuple[Row, ...] = ()
        self._source = _ROUTE_MODEL
        rules = run.rules
        if run.loader.by_order:
            rules = (with_visit_costs(run.rules[0], run.loader.counted),)
        memory, pass_seconds = options.memory * 1e9, max(1.0, self.parameters.pass_share * options.time_limit)
        rule_for = None if run.loader.by_order else run.problem_rule
        self._pricer = FleetPricer(
            run.instance, rules, run.plan, memory, run.deadline, pass_seconds, rule_for, run.sharing.crew
        )
        self.tree: BranchPriceTree | None = None  # the one that bounds the incumbent
        self._borrowing_tree: BranchPriceTree | None = None  # the one that explores parts for another run
        self.enumerated: Columns | None = None  # a tiny instance's useful routes
        self._size = len(run.instance.nodes) * self._pricer.stops_per_route
        self._has_relaxed_stage = self._suits_relaxed_stage()
        self._needs_full_ascent = self._has_relaxed_stage or self._has_long_timed_routes()
        self._needs_ascent = self._needs_full_ascent or self._size > self.parameters.size_without_ascent
        self._needs_ascent &= not run.instance.has_trips  # its relaxed routes would never have to reload
        self.ascends = self._needs_ascent  # until that is done
        self._is_bound_rough = False  # too rough to end the wait for a first bound
        self._has_pending_gain = False
        self._is_diving_early = False

    def take_over(self, earlier: Prover) -> None:
        """Take the routes and the robust cuts of a root whose instance has other weights, or limits no tighter."""
        if isinstance(earlier, BranchPriceProver) and earlier.tree:
            self._earlier_columns = feasible_by_kind(self._pricer, earlier.tree.root_routes)
            rows = earlier.tree.root.snapshot.rows
            self._earlier_cuts = tuple(row for row in rows if isinstance(row, Cut) and row.is_robust)

    def _has_long_timed_routes(self) -> bool:
        """Whether routes are long, their costs depend on the clock, and no windows keep exact pricing quick."""
        run = self._run
        is_timed = run.rules[0].network.timed and not run.instance.customers_have_windows
        return is_timed and self._pricer.stops_per_route > self.parameters.long_timed_route

    def _suits_relaxed_stage(self) -> bool:
        """Whether true pricing has much more to follow than a relaxation, whose costs are still nearly true."""
        run = self._run
        if run.loader.by_order or run.instance.fewest_vehicles_first or has_trip_rule(run.rules):
            return False
        if any(costs_depend_on_clock(rule.network) or has_span_labels(rule) for rule in run.rules):
            return False
        return bool(run.instance.fleet_rules) and self._size > self.parameters.size_without_relaxed_stage

    @property
    def _mean_stops(self) -> float:
        """The length of the incumbent's route through an average customer, or without one, a guess."""
        sizes = Columns.of_plan(self._run.instance, self._run.plan).sizes
        return float((sizes**2).sum() / sizes.sum()) if len(sizes) else self._pricer.stops_per_route

    @property
    def base_weight(self) -> float:
        if self._is_diving_early:
            return super().base_weight * self.parameters.early_dive_weight
        if self._run.instance.has_trips and not self.is_root_lp_solved:
            return super().base_weight * self.parameters.trips_weight
        if self._has_pending_gain:
            return super().base_weight * self.parameters.pending_gain_weight
        is_far = self._run.best and self._run.best.objective > self.parameters.far_ratio * self._run.bound
        if self.ascends and (is_far or self._is_bound_rough):
            return super().base_weight * self.parameters.far_weight
        return super().base_weight

    @property
    def is_root_lp_solved(self) -> bool:
        """Whether the first LP has been solved over all routes."""
        return bool(self.tree and self.tree.is_root_lp_solved)

    @property
    def has_bound(self) -> bool:
        """Whether the wait for a first bound is over. One for a number of vehicles that may yet fall is not awaited."""
        if not self.ascends or self._run.fleet_may_fall:
            return True
        return bool(self.tree and self.tree.root.bound > -math.inf and not self._is_bound_rough)

    def duals_and_completion_bounds(self) -> tuple[Floats, CompletionBounds] | None:
        """The customers' latest duals at the root, and the completion bounds under those alone."""
        if not (self.tree and self.tree.root.stability_centre):
            return None
        duals = self.tree.root.stability_centre.customers
        arc_duals = Duals(duals, {}).on_arcs(possible_arcs(self._run.instance))
        return duals, self._pricer.completion_bounds(arc_duals, math.inf)[0]

    def all_routes(self, most: int, every_order: bool) -> Columns | None:
        """Enumerate every feasible route, or the cheapest order of each set of customers.

        Returns None if they are more than `most`, or if it is not known of each whether it loads.
        """
        nodes = len(self._run.instance.nodes)
        no_duals = Duals(np.zeros(nodes), {}).on_arcs(possible_arcs(self._run.instance))
        margin = math.inf if every_order else 0.0
        routes = self._pricer.enumerate_routes(no_duals, None, math.inf, most, margin)
        if routes is None:
            return None
        fitting, is_decided = loadable(self._run, routes)
        return fitting if is_decided else None

    def _prove(self) -> Iterator[None]:
        run, instance = self._run, self._run.instance
        if run.plan:
            run.loader.learn(run.plan)
        if self._prove_if_tiny():
            return
        if instance.fewest_vehicles_first:
            while (yield from self._prove_for_fleet()):
                pass
        else:
            self.tree = self._new_tree(run.vehicles_bound, instance.max_vehicles)
            yield from self._explore(self.tree)

    def _prove_if_tiny(self) -> bool:
        """Solve one MILP over all useful routes, if they are few. Returns whether that has proved the run."""
        run, instance = self._run, self._run.instance
        if len(instance.customers) > TINY or run.loader.by_order or run.has_user_rules or run.derivations is not None:
            return False
        self.enumerated = self.all_routes(_MOST_ROUTES_IF_TINY, every_order=False)
        if self.enumerated is None:
            return False
        run.formulation, run.solver = RouteModel.name, self._options.solver
        formulation = RouteModel(instance, self.enumerated.including(instance, run.plan), Coverage.SUFFICIENT)
        solve_formulation(run, formulation, self._options.solver, run.best)
        return run.proved

    def _explore(self, tree: BranchPriceTree) -> Iterator[None]:
        """Raise the root's bound by dual ascent where that pays, and then explore the tree."""
        stored = self._stored_for(_ROUTE_MODEL, tree)
        relaxation = yield from self._ascend(tree, is_resumed=stored is not None)
        yield from self._branch_and_price(_ROUTE_MODEL, tree, relaxation)

    @property
    def _should_lend(self) -> bool:
        """A part that is explored elsewhere comes back without its derivations."""
        return self._run.derivations is None

    def _stored_for(self, name: str, tree: BranchPriceTree) -> TreePart[Subproblem] | None:
        """What a checkpoint has of a tree that holds all the plans of this one."""
        if (stored := self._stored_part(name)) is None:
            return None
        fewest, most = stored.setting.vehicles
        return stored if fewest <= tree.vehicles[0] and most == tree.vehicles[1] else None

    def _tree_for(self, part: TreePart[Subproblem]) -> Generator[None, None, BranchPriceTree]:
        if plan := self._run.plan:
            self._run.loader.learn(plan)
        if self._borrowing_tree and self._borrowing_tree.vehicles == part.setting.vehicles:
            return self._borrowing_tree
        tree = self._new_tree(*part.setting.vehicles)
        relaxation = yield from self._ascend(tree, is_resumed=True)
        if not self._make_ready(tree, relaxation):
            raise LoanFailedError
        self._borrowing_tree = tree
        return tree

    def _ascend(self, tree: BranchPriceTree, is_resumed: bool) -> Generator[None, None, Relaxation | None]:
        """A tree that goes on from earlier work needs the ascent only for the relaxation that it leaves."""
        run = self._run
        arcs = np.asarray(tree.root.allowed.any(axis=0))
        is_cut_off = run.instance.required & ~(arcs.any(axis=0) & arcs.any(axis=1))  # by a user's rules
        is_of_use = self._has_relaxed_stage if is_resumed else self._needs_ascent
        self.ascends = is_of_use and not is_cut_off.any()
        self._is_diving_early = False  # an earlier tree is dropped in mid-dive if that saves a vehicle
        relaxation = None
        if self.ascends:
            self._source = _ASCENT
            tuning = BEFORE_RELAXED_STAGE if self._has_relaxed_stage else DEFAULT_PARAMETERS
            lagrangian = LagrangianRoot(run, self._pricer, tree.root, tree.quotas, tree.target, tuning)
            is_brief = self._size <= self.parameters.size_with_brief_ascent and not self._needs_full_ascent
            for _ in lagrangian.ascend(is_brief, partial(self._dive_if_plan_is_poor, tree)):
                self._is_bound_rough, self._has_pending_gain = lagrangian.is_rough, lagrangian.has_pending_gain
                run.report(_ASCENT)
                yield
            self._publish()
            if self._has_relaxed_stage:
                relaxation = lagrangian.hand_over(prunes=self._mean_stops >= self.parameters.pruned_route)
            self.ascends = False
            self._has_pending_gain = False
            yield
        self._source = _ROUTE_MODEL
        return relaxation

    def _dive_if_plan_is_poor(self, tree: BranchPriceTree) -> Iterator[None]:
        """Under traffic, a search may stay far above a plan that the ascent's routes lead to, if those are short."""
        run, parameters = self._run, self.parameters
        is_poor = bool(run.best) and tree.target() > parameters.early_dive_ratio * tree.root.bound
        has_time = run.deadline.remaining > parameters.early_dive_time * run.deadline.elapsed
        is_suited = self._mean_stops < parameters.long_timed_route and not run.loader.binds
        if is_poor and has_time and is_suited and self._has_memory_for_lp(tree):
            self._start_root(tree)
            self._is_diving_early = True
            yield from tree.dive_early()
            self._is_diving_early = False

    def _has_memory_for_lp(self, tree: BranchPriceTree) -> bool:
        lp_bytes = _LP_BYTES_PER_NODE_PAIR * tree.quotas.nodes**2 + _BYTES_PER_ARC * tree.root.allowed.size
        return lp_bytes <= self._pricer.memory

    def _make_ready(self, tree: BranchPriceTree, relaxation: Relaxation | None) -> bool:
        """Start the tree's root. Returns False if the memory does not allow for its LP."""
        if self._needs_ascent and not self._has_memory_for_lp(tree):  # a small LP is solved whatever the budget
            self._pricer.ran_out_of_memory = True
            return False
        self._start_root(tree)
        if relaxation:
            tree.begin_relaxed(relaxation)
        return True

    def _branch_and_price(
        self, name: str, tree: BranchPriceTree, relaxation: Relaxation | None = None
    ) -> Iterator[None]:
        run, solver = self._run, lp_solver(self._options.solver)
        if not self._make_ready(tree, relaxation):
            return
        for _ in self._explore_shared(name, tree, self._stored_for(name, tree)):
            run.formulation, run.solver = RouteModel.name, solver
            run.report(f"routes on {solver}")
            yield

    def _prove_for_fleet(self) -> Generator[None, None, bool]:
        """Bound the cost with the incumbent's vehicles, rule out fewer, and then close the gap.

        Returns True as soon as a plan with fewer vehicles turns up.
        """
        run, vehicles = self._run, self._vehicles
        steps: Iterator[None] = iter(())
        if run.best:
            self.tree = self._new_tree(vehicles, vehicles)
            steps = self._explore(self.tree)
        for _ in steps:
            yield
            if self._vehicles < vehicles or self.is_root_lp_solved:
                break
        if self._vehicles == vehicles and run.vehicles_bound < vehicles:
            yield from self._rule_out_fewer(vehicles)
        if self._vehicles == vehicles:
            for _ in steps:
                yield
                if self._vehicles < vehicles:
                    break
        return self._vehicles < vehicles

    def _rule_out_fewer(self, vehicles: int) -> Iterator[None]:
        """Explore the plans with fewer vehicles, until one is found or none is left."""
        run = self._run
        tree = self._new_tree(run.vehicles_bound, vehicles - 1)
        for _ in self._branch_and_price(_FEWER_VEHICLES, tree):
            tree.collect_loans()
            yield
            if self._vehicles < vehicles:
                return
        if self._vehicles == vehicles and tree.is_closed:
            if run.best:
                run.raise_vehicles_bound(_ROUTE_MODEL, vehicles)
            else:
                self._prove_infeasible()

    @property
    def _vehicles(self) -> int:
        """The incumbent's vehicles, or with no incumbent, one more than the fleet has."""
        return self._run.best.vehicles if self._run.best else self._run.instance.max_vehicles + 1

    def _new_tree(self, fewest: int, most: int) -> BranchPriceTree:
        run = self._run
        if self.tree:
            self._earlier_columns = self._earlier_columns.join(self.tree.root_routes)
        return BranchPriceTree(
            run,
            self._options,
            self._pricer,
            (fewest, most),
            self.parameters,
            run.has_user_rules,
            self._incumbent_routes,
        )

    def _incumbent_routes(self) -> Columns:
        run = self._run
        if not (plan := run.plan):
            return Columns.of([])
        run.loader.learn(plan)  # another worker may have found it
        return Columns.of_plan(run.instance, Plan(check_plan(run.instance, plan.at_its_best()).routes))

    def _start_root(self, tree: BranchPriceTree) -> None:
        """Give the root the best routes at hand. Without an ascent, their multipliers are its stability centre."""
        run, root, nodes = self._run, tree.root, len(self._run.instance.nodes)
        pool = self._pool().join(self._earlier_columns)
        incumbent = self._incumbent_routes()
        if run.loader.by_order:  # pricing knows only a part of their cost
            leg_costs = self._pricer.by_kind[0].rule.network.least_cost
            incumbent = incumbent._replace(costs=incumbent.along(leg_costs))
            pool = pool._replace(costs=pool.along(leg_costs))
        pool = pool.join(root.snapshot.columns)
        if root.stability_centre is None and len(incumbent.costs) and len(pool.costs):
            fleet = max(tree.quotas.most, len(incumbent.costs))
            multipliers = pool_multipliers(run.instance, incumbent.join(pool), incumbent, fleet)
            # What the incumbent pays for its vehicles is spread over the customers.
            for_vehicles = (multipliers[0] + multipliers[nodes + incumbent.kinds]).sum()
            root.stability_centre = Duals(np.append(0.0, multipliers[1:nodes] + for_vehicles / (nodes - 1)), {})
        if root.stability_centre:
            reduced = root.stability_centre.on_arcs(root.allowed).reduced_costs(pool)
            pool = pool.take(np.argsort(reduced, kind="stable")[: self.parameters.first_columns_per_node * nodes])
        rows = (*root.snapshot.rows, *self._earlier_cuts)
        root.snapshot, self._earlier_cuts = root.snapshot._replace(rows=rows, columns=incumbent.join(pool)), ()

    def _publish(self) -> None:
        run, tree = self._run, self.tree
        if self._pricer.ran_out_of_memory:
            self._note_memory()
        if tree is None:
            return
        tree.collect_loans()
        if run.instance.fewest_vehicles_first:
            run.raise_bound(self._source, tree.bound, tree.quotas.most)
        elif tree.is_closed and not run.best:
            self._prove_infeasible()
        else:
            run.raise_bound(self._source, tree.bound)

    def _prove_infeasible(self) -> None:
        run = self._run
        reason = f"no choice of up to {run.instance.max_vehicles} feasible routes serves each customer once"
        if run.has_user_rules or run.instance.grouping:
            reason += " and keeps your rules"
        run.prove_infeasible(_ROUTE_MODEL, reason)
