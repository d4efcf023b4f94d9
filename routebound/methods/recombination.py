"""Recombination: set partitioning over a pool of the good routes of every group."""

import threading
from collections.abc import Callable, Sequence

import numpy as np

from routebound.instances.core.peak import separable
from routebound.instances.core.plan import Plan
from routebound.instances.values.numbers import TOLERANCE
from routebound.models.deadline import Deadline
from routebound.models.formulations.columns import Columns
from routebound.models.formulations.quotas import Quotas
from routebound.models.formulations.routes import RouteModel
from routebound.models.posing.subproblem import solve_for_plan
from routebound.proofs.branch_price.partitioning import pool_multipliers
from routebound.run.ledger import Run


class SharedPool:
    """A pool of routes that several workers add to."""

    def __init__(self, run: Run, solver: str, pool_routes_per_node: int, model_routes_per_node: int) -> None:
        self._run = run
        self._solver = solver
        self._pool_size = pool_routes_per_node * len(run.instance.nodes)
        self._model_size = model_routes_per_node * len(run.instance.nodes)
        self._lock = threading.Lock()
        self._columns = Columns.of([])
        self._customers_searched = 0  # in groups, since the last recombination

    def add(self, columns: Columns, customers: Sequence[int] | None = None) -> None:
        """Add routes. Those of a group come with its `customers`, by which they are renumbered."""
        if not len(columns.costs):
            return
        if customers is not None:
            columns = columns._replace(stops=np.array([0, *customers])[columns.stops])
        with self._lock:
            self._columns = self._columns.join(columns)
            self._customers_searched += len(customers or ())

    @property
    def is_due(self) -> bool:
        """Whether, since the last recombination, the groups have been about once over the plan."""
        return self._customers_searched >= len(self._run.instance.customers)

    def best_routes(self) -> Columns:
        """The best plan's routes, and then the others by rising reduced cost. The pool forgets the dearest."""
        run, instance = self._run, self._run.instance
        with self._lock:
            if not run.best:
                return self._columns
            incumbent = Columns.of_plan(instance, run.plan)
            if not len(incumbent.costs):
                return self._columns
            capacity = separable(instance, run.best.objectives).fleet.route_capacity + TOLERANCE
            fitting = self._columns.take(self._columns.sums(instance.demand) <= capacity)
            columns = incumbent.join(fitting).distinct()
            vehicles = len(incumbent.costs) if instance.fewest_vehicles_first else instance.max_vehicles
            duals = pool_multipliers(instance, columns, incumbent, vehicles)
            reduced_costs = Quotas.of(instance, 0, vehicles).reduced_costs(columns, duals)
            ranks = np.where(columns.among(incumbent), -np.inf, reduced_costs)
            self._columns = columns.take(np.argsort(ranks, kind="stable")[: self._pool_size])
            return self._columns

    def recombine(self, deadline: Deadline, offer: Callable[[Plan], object]) -> None:
        """Solve the route model over the best routes, starting from the best plan, and offer its plan."""
        instance = self._run.instance
        columns = self.best_routes()
        self._customers_searched = 0
        plan = self._run.plan  # another worker may just have bettered it
        assert plan
        columns = columns.first(self._model_size).including(instance, plan)
        max_vehicles = len(plan.routes) if instance.fewest_vehicles_first else instance.max_vehicles
        model = RouteModel(instance, columns, vehicles=(instance.min_vehicles, max_vehicles))
        found, _ = solve_for_plan(model, self._solver, deadline, plan)
        if found:
            known = {(route.customers, route.vehicle_type): route for route in plan.routes}  # with their floor plans
            offer(Plan(tuple(known.get((route.customers, route.vehicle_type), route) for route in found.routes)))
