"""The good routes of every group, and the route model over them."""

import threading
from collections.abc import Callable, Sequence

import numpy as np

from routebound.instances.core.plan import Plan
from routebound.instances.values.numbers import TOLERANCE
from routebound.models.deadline import Deadline
from routebound.models.formulations.columns import Columns
from routebound.models.formulations.quotas import Quotas
from routebound.models.formulations.routes import RouteModel
from routebound.models.posing.subproblem import solve_for_plan
from routebound.proofs.branch_price.partitioning import price_pool
from routebound.run.ledger import Run

_KEPT, _IN_MODEL = 40, 3  # routes, for each customer


class SharedPool:
    def __init__(self, run: Run, solver: str) -> None:
        self._run, self._solver, self._lock = run, solver, threading.Lock()
        self._columns, self._news = Columns.of([]), 0

    def add(self, columns: Columns, customers: Sequence[int] | None = None) -> None:
        """The routes of a group, if its `customers` are given."""
        if len(columns.costs):
            stops = columns.stops if customers is None else np.array([0, *customers])[columns.stops]
            with self._lock:
                self._columns = self._columns.join(columns._replace(stops=stops))
                self._news += len(customers or ())

    @property
    def is_due(self) -> bool:
        """Whether, since the last recombination, the groups have been about once over the plan."""
        return self._news >= len(self._run.instance.customers)

    def best_routes(self) -> Columns:
        """By rising reduced cost, after those of the best plan. The dearest are forgotten."""
        run, instance = self._run, self._run.instance
        with self._lock:
            if not (run.best and len((own := Columns.of_plan(instance, run.plan)).costs)):
                return self._columns
            capacity = instance.separable(run.best.objectives).fleet.capacity + TOLERANCE
            columns = own.join(self._columns.take(self._columns.sums(instance.demand) <= capacity)).distinct()
            fleet = len(own.costs) if instance.fewest_vehicles_first else instance.max_vehicles
            prices = price_pool(instance, columns, own, fleet)
            reduced = np.where(
                columns.among(own), -np.inf, Quotas.of(instance, 0, fleet).reduced_costs(columns, prices)
            )
            self._columns = columns.take(np.argsort(reduced, kind="stable")[: _KEPT * len(instance.nodes)])
            return self._columns

    def recombine(self, deadline: Deadline, offer: Callable[[Plan], object]) -> None:
        run, columns, self._news = self._run, self.best_routes(), 0
        plan, instance = run.plan, run.instance
        assert plan
        columns = columns.first(_IN_MODEL * len(instance.nodes)).including(instance, plan)  # it may be a newer one
        most = len(plan.routes) if instance.fewest_vehicles_first else instance.max_vehicles
        model = RouteModel(instance, columns, vehicles=(instance.min_vehicles, most))
        if found := solve_for_plan(model, self._solver, deadline, plan)[0]:
            known = {(route.customers, route.vehicle_type): route for route in plan.routes}  # with their floor plans
            offer(Plan(tuple(known.get((route.customers, route.vehicle_type), route) for route in found.routes)))
