"""From an instance to a proof: which trees to explore, and what their bounds say about the run."""

import math
from collections.abc import Callable, Generator, Iterator

import numpy as np

from routebound.instances.core.checker import check_plan
from routebound.instances.core.plan import Plan
from routebound.instances.values.numbers import Floats
from routebound.kernels.rule import with_visit_costs
from routebound.models.formulations.columns import Columns
from routebound.models.formulations.routes import Coverage, RouteModel
from routebound.proofs.branch_price.loading import loadable
from routebound.proofs.branch_price.partitioning import price_pool
from routebound.proofs.branch_price.rows import Duals
from routebound.proofs.branch_price.tree import Tree
from routebound.proofs.labelling.completion import CompletionBounds
from routebound.proofs.labelling.fleet import FleetPricer, possible_arcs
from routebound.proofs.ledger import Ledger, ProverOptions
from routebound.proofs.milp import solve_formulation
from routebound.proofs.prover import Prover

TINY = 9  # customers: all their useful routes are listed outright
_SOURCE, _ASCENT = "the route model", "dual ascent"
_SEEDS_A_CUSTOMER = 10
# Nodes times the stops of a route. Up to the one, the LP is solved before a first round of ascent would be. Up to the
# other, it needs no help from the later rounds.
_INSTANT, _EASY = 300, 1000
_LP_BYTES_A_PAIR, _BYTES_AN_ARC = 220, 30  # of nodes; and of each type
_PRESSED_STAKE = 20.0


def _lp_bytes(tree: Tree) -> int:
    return _LP_BYTES_A_PAIR * tree.quotas.nodes**2 + _BYTES_AN_ARC * tree.root.allowed.size


class BranchPriceProver(Prover):
    def __init__(self, run: Ledger, means: ProverOptions, pool: Callable[[], Columns] = lambda: Columns.of([])) -> None:
        """`pool` has good routes. It is asked as late as can be."""
        super().__init__(run, means)
        self._pool, self._found, self._source = pool, Columns.of([]), _SOURCE
        rules = (with_visit_costs(run.rules[0], run.loader.counted),) if run.loader.by_order else run.rules
        pass_seconds = max(1.0, 0.05 * means.time_limit)
        self._pricer = FleetPricer(run.instance, rules, run.plan, means.memory * 1e9, run.deadline, pass_seconds)
        self.tree: Tree | None = None  # the one that bounds the best plan
        self.listed: Columns | None = None  # a tiny instance's useful routes
        self._size = len(run.instance.nodes) * self._pricer.stops_per_route
        self.ascends = self._size > _INSTANT  # until it is done
        self._is_pressed = False

    @property
    def base_weight(self) -> float:
        return super().base_weight * (_PRESSED_STAKE if self._is_pressed else 1.0)

    @property
    def has_relaxation(self) -> bool:
        """Whether the first LP has been solved over all routes."""
        return bool(self.tree and self.tree.has_relaxation)

    @property
    def has_bound(self) -> bool:
        """A bound for a number of vehicles that may yet fall is not worth the wait."""
        run = self._run
        may_fall = run.instance.fewest_vehicles_first and self._vehicles > run.vehicles_bound
        return not self.ascends or may_fall or bool(self.tree and self.tree.root.bound > -math.inf)

    def prices_and_completion(self) -> tuple[Floats, CompletionBounds] | None:
        """The customers' latest prices at the root, and the least that the way home costs under those alone."""
        if not (self.tree and self.tree.root.stability_centre):
            return None
        prices = self.tree.root.stability_centre.customers
        arc_duals = Duals(prices, {}).on_arcs(possible_arcs(self._run.instance))
        return prices, self._pricer.completion_bounds(arc_duals, math.inf)[0]

    def all_routes(self, most: int, every_order: bool) -> Columns | None:
        """Every feasible route, or the cheapest order of each set of customers; None if they are more than `most`,
        or if it is not known of each whether it loads."""
        nodes = len(self._run.instance.nodes)
        free = Duals(np.zeros(nodes), {}).on_arcs(possible_arcs(self._run.instance))
        routes = self._pricer.enumerate_routes(free, None, math.inf, most, math.inf if every_order else 0.0)
        fitting, certain = loadable(self._run, routes) if routes else (None, False)
        return fitting if certain else None

    def _prove(self) -> Iterator[None]:
        run, instance = self._run, self._run.instance
        if run.plan:
            run.loader.learn(run.plan)
        if (
            len(instance.customers) <= TINY
            and not (run.loader.by_order or run.has_own_rules)
            and (routes := self.all_routes(20_000, every_order=False)) is not None
        ):
            self.listed = routes
            run.formulation, run.solver = RouteModel.name, self._means.solver
            formulation = RouteModel(instance, routes.including(instance, run.plan), Coverage.SUFFICIENT)
            solve_formulation(run, formulation, self._means.solver, run.best)
            if run.proved:
                return
        if not instance.fewest_vehicles_first:
            self.tree = self._plant(run.vehicles_bound, instance.max_vehicles)
            yield from self._explore(self.tree)
            return
        while (yield from self._prove_for_fleet()):
            pass

    def _explore(self, tree: Tree) -> Iterator[None]:
        run, arcs = self._run, np.asarray(tree.root.allowed.any(axis=0))
        is_cut_off = run.instance.required & ~(arcs.any(axis=0) & arcs.any(axis=1))  # by a user's rules
        self.ascends = self._size > _INSTANT and not is_cut_off.any()
        if self.ascends:
            self._source = _ASCENT
            approach = tree.approach()
            for _ in approach.ascend(briefly=self._size <= _EASY):
                self._is_pressed = approach.has_gain_in_store
                run.report(_ASCENT)
                yield
            self._publish()
            self.ascends = self._is_pressed = False
            yield
        self._source = _SOURCE
        yield from self._branch(tree)

    def _branch(self, tree: Tree) -> Iterator[None]:
        run, solver = self._run, self._means.solver
        if _lp_bytes(tree) > self._pricer.memory and self._size > _INSTANT:
            self._pricer.ran_out_of_memory = True
            return
        self._seed(tree)
        for _ in tree.explore():
            run.formulation, run.solver = RouteModel.name, solver
            run.report(f"routes on {solver}")
            yield

    def _prove_for_fleet(self) -> Generator[None, None, bool]:
        """Bound the time with the best plan's vehicles, rule out fewer, and then close the gap.

        Returns True as soon as a plan with fewer vehicles turns up.
        """
        run = self._run
        vehicles = self._vehicles
        self.tree = self._plant(vehicles, vehicles) if run.best else None
        steps = self._explore(self.tree) if self.tree else iter(())
        for _ in steps:
            yield
            if self._vehicles < vehicles or (self.tree and self.tree.has_relaxation):
                break
        if run.vehicles_bound < vehicles == self._vehicles:
            fewer = self._plant(run.vehicles_bound, vehicles - 1)
            for _ in self._branch(fewer):
                yield
                if self._vehicles < vehicles:
                    break
            if vehicles == self._vehicles and fewer.is_closed:
                if run.best:
                    run.raise_vehicles_bound(_SOURCE, vehicles)
                else:
                    self._prove_infeasible()
        while self._vehicles == vehicles and next(steps, False) is None:
            yield
        return self._vehicles < vehicles

    @property
    def _vehicles(self) -> int:
        return self._run.best.vehicles if self._run.best else self._run.instance.max_vehicles + 1

    def _plant(self, fewest: int, most: int) -> Tree:
        if self.tree:
            found = self.tree.root.snapshot.columns
            self._found = self._found.join(found.take(found.elementary))
        return Tree(self._run, self._means, self._pricer, (fewest, most), self._run.has_own_rules)

    def _seed(self, tree: Tree) -> None:
        """Start the root from the best routes at hand. With no ascent, its duals are drawn towards their prices."""
        run, root, nodes = self._run, tree.root, len(self._run.instance.nodes)
        pool = self._pool().join(self._found)
        if run.plan:  # another worker may have found it
            run.loader.learn(run.plan)
        plan = run.plan and Plan(check_plan(run.instance, run.plan.at_its_best()).routes)
        own = Columns.of_plan(run.instance, plan)
        if run.loader.by_order:  # pricing knows only a part of their cost
            legs = self._pricer.by_kind[0].rule.network.least_cost
            own, pool = (each._replace(costs=each.along(legs)) for each in (own, pool))
        pool = pool.join(root.snapshot.columns)
        if root.stability_centre is None and len(own.costs) and len(pool.costs):
            prices = price_pool(run.instance, own.join(pool), own, max(tree.vehicles[1], len(own.costs)))
            vehicles = (prices[0] + prices[nodes + own.kinds]).sum()
            root.stability_centre = Duals(np.append(0.0, prices[1:nodes] + vehicles / (nodes - 1)), {})
        if root.stability_centre:
            reduced = root.stability_centre.on_arcs(root.allowed).reduced_costs(pool)
            pool = pool.take(np.argsort(reduced, kind="stable")[: _SEEDS_A_CUSTOMER * nodes])
        root.snapshot = root.snapshot._replace(columns=own.join(pool))

    def _publish(self) -> None:
        run, tree = self._run, self.tree
        if self._pricer.ran_out_of_memory:
            self._note_memory()
        if tree is None:
            return
        if run.instance.fewest_vehicles_first:
            run.raise_bound(self._source, tree.bound, tree.vehicles[1])
        elif tree.is_closed and not run.best:
            self._prove_infeasible()
        else:
            run.raise_bound(self._source, tree.bound)

    def _prove_infeasible(self) -> None:
        fleet = self._run.instance.max_vehicles
        rules = " and keeps your rules" * bool(self._run.has_own_rules or self._run.instance.grouping)
        reason = f"no choice of up to {fleet} feasible routes serves each customer once{rules}"
        self._run.prove_infeasible(_SOURCE, reason)
