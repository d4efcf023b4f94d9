"""From an instance to a proof: which trees to explore, and what their bounds say about the run."""

import math
from collections.abc import Callable, Generator, Iterator
from contextlib import suppress

import numpy as np

from routebound.heuristics.kernels.rule import with_visit_costs
from routebound.instances.core.checker import check_plan
from routebound.instances.core.plan import Plan
from routebound.instances.values.numbers import Floats
from routebound.models.deadline import Deadline, OutOfTimeError
from routebound.models.formulations.columns import Columns
from routebound.models.formulations.routes import Coverage, RouteModel
from routebound.models.solvers.lp import LpFailedError
from routebound.proofs.ledger import Ledger, Means
from routebound.proofs.milp import solve_formulation
from routebound.proofs.pricing.completion import Completion, no_completion
from routebound.proofs.pricing.pricer import Pricer
from routebound.proofs.pricing.resources import Resources
from routebound.proofs.routes.loading import loadable
from routebound.proofs.routes.partitioning import price_pool
from routebound.proofs.routes.rows import Duals
from routebound.proofs.routes.tree import Tree

TINY = 9  # customers: all their useful routes are listed outright
_SOURCE = "the route model"
_SEEDS_A_CUSTOMER = 10


class Prover:
    """Works in turns, so that the search can have some of the time."""

    def __init__(self, run: Ledger, means: Means, pool: Columns | None = None) -> None:
        self._run, self._means, self._pool = run, means, pool or Columns.of([])
        rule = self._rule = with_visit_costs(run.rule, run.loader.counted) if run.loader.by_order else run.rule
        resources, pass_seconds = Resources(run.instance, rule, run.plan), max(1.0, 0.05 * means.time_limit)
        self._pricer = Pricer(rule, resources, means.memory * 1e9, run.deadline, pass_seconds)
        self._steps = self._prove()
        self.tree: Tree | None = None  # the one that bounds the best plan
        self.listed: Columns | None = None  # a tiny instance's useful routes
        self.finished = self._had_relaxation = False

    @property
    def has_relaxation(self) -> bool:
        """Whether the first LP has been solved over all routes."""
        return self._had_relaxation or bool(self.tree and self.tree.has_relaxation)

    @property
    def has_listed(self) -> bool:
        return bool(self.tree and self.tree.root.listed)

    def work(self, until: Callable[[], bool]) -> None:
        """Go on until told to pause, or until `finished`: then there is a proof, or nothing more to be done."""
        run = self._run
        try:
            while not (self.finished or run.proved or until()):
                run.formulation, run.solver = RouteModel.name, self._means.solver
                run.report(f"routes on {self._means.solver}")
                run.deadline.check()
                self.finished = next(self._steps, False) is not None
                self._publish()
        except OutOfTimeError:
            self.finished = True
        except LpFailedError as error:
            run.note(f"{self._means.solver} failed on the route model's LP: {error}")
            self.finished = True
        except MemoryError:
            self._pricer.ran_out_of_memory = self.finished = True
        finally:
            self._publish()
        if self._pricer.ran_out_of_memory and not run.proved:
            run.note(f"the memory budget of {self._means.memory:g} GB was reached, which may have weakened the bound")

    def settle_for_less(self, deadline: Deadline) -> None:
        """If the first LP has not been solved, find a weaker bound that does without it."""
        self.work(until=lambda: self.tree is not None or deadline.passed)
        if self.tree and not self.has_relaxation:
            self._pricer.deadline = deadline
            with suppress(OutOfTimeError, MemoryError):
                for _ in self.tree.bound_by_scaling():
                    self._run.report("scaling prices")
            self._pricer.deadline = self._run.deadline
            self._publish()

    def prices_and_completion(self, deadline: Deadline) -> tuple[Floats, Completion] | None:
        """The customers' latest prices at the root, and the least that the way home costs under those alone."""
        if not (self.tree and self.tree.root.centre):
            return None
        prices, self._pricer.deadline = self.tree.root.centre.customers, deadline
        tolls = Duals(prices, {}).tolls(np.isfinite(self._run.instance.least_leg_costs))
        return prices, self._pricer.completion(tolls, math.inf)

    def all_routes(self, most: int, every_order: bool) -> Columns | None:
        """Every feasible route, or the cheapest order of each set of customers; None if they are more than `most`,
        or if it is not known of each whether it loads."""
        nodes = len(self._run.instance.nodes)
        free = Duals(np.zeros(nodes), {}).tolls(np.isfinite(self._run.instance.least_leg_costs))
        routes = self._pricer.list_routes(free, no_completion(nodes), math.inf, most, math.inf if every_order else 0.0)
        fitting, certain = loadable(self._run, routes) if routes else (None, False)
        return fitting if certain else None

    def _prove(self) -> Iterator[None]:
        run, instance = self._run, self._run.instance
        if run.plan:
            run.loader.learn(run.plan)
        if (
            len(instance.customers) <= TINY
            and not run.loader.by_order
            and (routes := self.all_routes(20_000, every_order=False)) is not None
        ):
            self.listed = routes
            formulation = RouteModel(instance, routes.including(run.plan), Coverage.SUFFICIENT)
            solve_formulation(run, formulation, self._means.solver, run.best)
            if run.proved:
                return
        if not instance.fewest_vehicles_first:
            self.tree = self._plant(run.vehicles_bound, instance.max_vehicles)
            yield from self.tree.explore()
            return
        while (yield from self._prove_for_fleet()):
            pass

    def _prove_for_fleet(self) -> Generator[None, None, bool]:
        """Bound the time with the best plan's vehicles, rule out fewer, and then close the gap.

        Returns True as soon as a plan with fewer vehicles turns up.
        """
        run = self._run
        vehicles = self._vehicles
        self.tree = self._plant(vehicles, vehicles) if run.best else None
        steps = self.tree.explore() if self.tree else iter(())
        for _ in steps:
            yield
            if self._vehicles < vehicles or (self.tree and self.tree.has_relaxation):
                break
        if run.vehicles_bound < vehicles == self._vehicles:
            fewer = self._plant(run.vehicles_bound, vehicles - 1)
            for _ in fewer.explore():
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
        """A tree that starts from the pool's best routes, with its duals drawn towards the pool's prices."""
        run, nodes = self._run, len(self._run.instance.nodes)
        if self.tree:
            found = self.tree.root.snapshot.columns
            self._pool = self._pool.join(found.take(found.elementary))
        self._had_relaxation = self.has_relaxation or not run.plan
        if not run.plan:
            return Tree(run, self._means, self._pricer, (fewest, most), self._pool, None)
        plan = check_plan(run.instance, run.plan.at_its_best())
        own = Columns.of_plan(Plan(plan.routes))
        columns, centre = own.join(self._pool), None
        if run.loader.by_order:  # pricing knows only a part of their cost
            legs = self._rule.network.floor
            own, columns = (each._replace(costs=each.leg_sums(legs[each.legs()])) for each in (own, columns))
        if len(self._pool.costs):
            prices = price_pool(run.instance, columns, own, max(most, plan.vehicles))
            best = np.argsort(columns.reduced_costs(prices), kind="stable")[: _SEEDS_A_CUSTOMER * nodes]
            columns = own.join(columns.take(best))
            centre = Duals(np.append(0.0, prices[1:] + prices[0] * plan.vehicles / (nodes - 1)), {})
        return Tree(run, self._means, self._pricer, (fewest, most), columns, centre)

    def _publish(self) -> None:
        run, tree = self._run, self.tree
        if tree is None:
            return
        if run.instance.fewest_vehicles_first:
            run.raise_bound(_SOURCE, tree.bound, tree.vehicles[1])
        elif tree.is_closed and not run.best:
            self._prove_infeasible()
        else:
            run.raise_bound(_SOURCE, tree.bound)

    def _prove_infeasible(self) -> None:
        fleet = self._run.instance.max_vehicles
        self._run.prove_infeasible(_SOURCE, f"no choice of up to {fleet} feasible routes serves each customer once")
