"""The route model: set partitioning over a list of routes, for any problem whose routes are independent.

    min  sum over routes r of  cost[r] use[r]
    each customer is on exactly one route in use;   fewest <= routes in use <= fleet;   use binary

`model.routes[r]` is route r's customers. Valid cuts may come with the list. With several vehicle types,
`model.vehicle_types[r]` is its type, and each type has its own limits. `skip[c]` leaves out a customer with a prize.
Where the heaviest load is priced, `peak[0]` is at least the load of each customer's route.
A model for a user also has `x[i, j]`, the sum of `use` over the routes that drive from i to j.
"""

import copy
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from enum import Enum
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from pyomo.core import Binary, Constraint, Expression, Objective, Set, Var

from routebound.instances.core.acceptance import Acceptance
from routebound.instances.core.bounds import fewest_vehicles
from routebound.instances.core.instance import Instance
from routebound.instances.core.peak import peak_weight
from routebound.instances.core.plan import Plan
from routebound.instances.values.numbers import TOLERANCE, Floats
from routebound.models.deadline import Deadline
from routebound.models.formulations.blocks import linear, pin_to_largest, rows, total
from routebound.models.formulations.columns import Columns
from routebound.models.formulations.fleets import declare_skips, limit_types, prizes_lost, write_skips
from routebound.models.formulations.formulation import Formulation, Model, Values, assign, taken
from routebound.models.solvers.matrix import compile_model


class Coverage(Enum):
    """What the list of routes is good for."""

    COMPLETE = "These columns are enough for a proof: they are all the feasible routes."
    SUFFICIENT = "These columns are enough for a proof: the routes left out cannot give a better plan."
    PARTIAL = "These columns are not enough for a proof: the model is a restriction, and its bound is not valid."


class Cut(NamedTuple):
    factors: Floats  # by route
    lower: float
    upper: float


class RouteModel(Formulation):
    name = "routes"
    takes_fleets = True
    measured = slack = ("peak",)
    spare = "x", "arc"
    has_arcs = False

    def __init__(
        self,
        instance: Instance,
        columns: Columns | None = None,
        coverage: Coverage = Coverage.PARTIAL,
        cuts: Sequence[Cut] = (),
        vehicles: tuple[int, int] | None = None,
        incumbent: Plan | None = None,
        objectives: Floats | None = None,
    ) -> None:
        super().__init__(instance)
        self.columns, self.coverage, self._cuts = columns or Columns.of([]), coverage, cuts
        self.routes, self.kinds = list(self.columns.routes()), self.columns.kinds.tolist()
        self._objectives = objectives  # [route, objective], where there are two
        self.incumbent = incumbent
        if vehicles:  # whoever sets the range has the number of vehicles in hand
            self.vehicle_price = 0.0
        self._vehicles = vehicles or (fewest_vehicles(instance), instance.max_vehicles)

    def with_columns(self, columns: Columns) -> "RouteModel":
        twin = copy.copy(self)
        twin.columns, twin.routes, twin.kinds = columns, list(columns.routes()), columns.kinds.tolist()
        return twin

    def size(self) -> int:
        return len(self.routes) + len(self.instance.nodes) + len(self._cuts)

    def _declare(self, model: Model, deadline: Deadline) -> None:
        model.routes = self.routes
        model.use = Var(Set(initialize=range(len(self.routes))), domain=Binary)
        use = list(model.use.values())
        serving: list[list[Any]] = [[] for _ in self.instance.nodes]
        for variable, route in zip(use, self.routes, strict=True):
            for customer in route:
                serving[customer].append(variable)

        def cut(number: int) -> Any:
            factors, lower, upper = self._cuts[number]
            body = linear((float(factors[route]), use[route]) for route in np.flatnonzero(factors))
            return body >= lower if upper == np.inf else body <= upper

        skipped = declare_skips(model, self.instance)
        model.serve = rows(self.instance.customers, lambda c: total([*serving[c], *skipped[c]]) == 1, deadline)
        model.fewest_vehicles = Constraint(expr=total(use) >= self._vehicles[0])
        model.fleet = Constraint(expr=total(use) <= self._vehicles[1])
        if self.instance.is_mixed:
            model.vehicle_types = [self.instance.fleet.kinds[kind].name for kind in self.kinds]
            limit_types(model, self.instance, zip(self.kinds, use, strict=True), deadline)
        model.cut = rows(range(len(self._cuts)), cut, deadline)
        if self._objectives is not None:
            first, second = (list(zip(f, use, strict=True)) for f in self._objectives.T.tolist())
            model.f1 = Expression(expr=linear([*first, *prizes_lost(model, self.instance)]))
            model.f2 = Expression(expr=linear(second))
        terms = list(zip((self.columns.costs + self.vehicle_price).tolist(), use, strict=True))
        terms += prizes_lost(model, self.instance, self.instance.weights[0])
        if weight := peak_weight(self.instance):
            loads = dict(zip(map(id, use), self.columns.sums(self.instance.demand).tolist(), strict=True))
            model.peak = Var([0], bounds=(0, max(loads.values(), default=0.0)))
            model.heaviest = rows(
                self.instance.customers,
                lambda c: linear((loads[id(x)], x) for x in serving[c]) <= model.peak[0],
                deadline,
            )
            terms.append((weight, model.peak[0]))
        model.cost = Objective(expr=linear(terms))
        if self.has_arcs:
            self._declare_arcs(model, deadline)

    def _declare_arcs(self, model: Model, deadline: Deadline) -> None:
        driving = defaultdict[tuple[int, int], list[Any]](list)
        for variable, route in zip(model.use.values(), self.routes, strict=True):
            for arc in pairwise((0, *route, 0)):
                driving[arc].append(variable)
        arcs = [(i, j) for i, j in np.argwhere(np.isfinite(self.instance.least_leg_costs)).tolist() if i != j]
        model.x = Var(arcs, domain=Binary)
        model.arc = rows(arcs, lambda arc: total(driving[arc]) - model.x[arc] == 0, deadline)

    def arcs(self, model: Model) -> Iterator[tuple[int, int, Any]]:
        return super().arcs(model) if self.has_arcs else iter(())

    def pin(self, model: Model, pins: Model) -> None:
        loads = list(
            zip(self.routes, self.columns.sums(self.instance.demand).tolist(), model.use.values(), strict=True)
        )
        carried = [linear((load, x) for route, load, x in loads if c in route) for c in self.instance.customers]
        pin_to_largest(pins, model.peak[0], carried)

    def write_plan(self, model: Model, plan: Plan) -> None:
        """A route that is not in the list leaves its customers' rows broken."""
        numbers = {route: number for number, route in enumerate(zip(self.kinds, self.routes, strict=True))}
        assign(model.use, {numbers.get((self.instance.kind_of(route), route.customers)): 1 for route in plan.routes})
        write_skips(model, plan)
        if self.has_arcs:
            assign(model.x, {leg: 1 for route in plan.routes for leg in route.legs})
        if peak_weight(self.instance):
            assign(model.peak, {0: max(route.demand or 0.0 for route in plan.routes)})

    def read_plan(self, values: Values) -> Plan:
        used = [number for number in taken(values, "use") if number in range(len(self.routes))]
        return self.columns.take(np.array(used, np.int64)).plan(self.instance)

    @property
    def remarks(self) -> list[str]:
        caution = ["That no longer holds if constraints are added."] * (self.coverage is Coverage.SUFFICIENT)
        return [self.coverage.value, *caution, *super().remarks]

    def speaks_for_every_plan(self, signature: Callable[[], bytes]) -> bool:
        if self.coverage is Coverage.SUFFICIENT:  # a route that was left out may be needed under a new constraint
            (plain := copy.copy(self)).has_arcs = False
            return signature() == compile_model(plain.build(Deadline()), Deadline()).signature()
        return self.coverage is Coverage.COMPLETE

    def can_hold(self, plan: Plan) -> bool:
        return bool(Columns.of_plan(self.instance, plan).among(self.columns).all())

    def dearer_than_columns(self, plan: Plan) -> list[int]:
        """The columns of those routes of a checked plan that cost more as they are driven than the model says."""
        numbers = {key: number for number, key in enumerate(self.columns.with_kinds())}
        driven, dearer = Columns.of_plan(self.instance, plan), []
        for key, cost in zip(driven.with_kinds(), driven.costs.tolist(), strict=True):
            if key in numbers and cost - self.columns.costs[numbers[key]] > TOLERANCE + 1e-9 * cost:
                dearer.append(numbers[key])
        return dearer

    def has_all_that_suits(self, accept: Acceptance) -> bool:
        """Even a complete list has each route only as it is best driven."""
        return self.coverage is Coverage.COMPLETE and not accept.reads_details
