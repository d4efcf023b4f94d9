"""The simplified Stage One of Song et al. (2019), section 4: the fewest mixed orders on a given route."""

from collections.abc import Sequence

from pyomo.core import Objective

from routebound.instances.core.plan import Plan, Route
from routebound.instances.problems.mo_vrlptw.instance import MoVrlptw
from routebound.models.deadline import Deadline
from routebound.models.formulations.formulation import Formulation, Model, Values
from routebound.models.problems.mo_vrlptw.pallets import PALLET_EQUATIONS, Pallets


class OneRoute(Formulation):
    name = "paper"
    equations = PALLET_EQUATIONS

    def __init__(self, instance: MoVrlptw, customers: Sequence[int], fill: float) -> None:
        super().__init__(instance)
        self._route, self._pallets = Route(tuple(customers)), Pallets(instance, customers, fill)

    def size(self) -> int:
        return 60 * len(self._pallets.lines)

    def _declare(self, model: Model, deadline: Deadline) -> None:
        self._pallets.declare(model, dict.fromkeys(self._route.legs[:-1], 1), deadline)
        self._pallets.limit_area(model, [1], lambda *_: 1, deadline)
        model.cost = Objective(expr=self._pallets.mixed_orders(model))

    def write_plan(self, model: Model, plan: Plan) -> None:
        self._pallets.write(model, {1: plan.routes[0]})

    def read_plan(self, values: Values) -> Plan:
        customers = self._route.customers
        return Plan((Route(customers, mixed=self._pallets.read(values, customers)),))
