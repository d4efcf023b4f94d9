"""`td-bo-vrptw` in the shared arc model: a leg for each linear piece of each arc's travel time."""

from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np

from routebound.instances.core.plan import Plan
from routebound.instances.problems.td_bo_vrptw.instance import TdBoVrptw
from routebound.models.deadline import Deadline
from routebound.models.formulations.formulation import Model, Values
from routebound.models.formulations.tight import Leg, Tight
from routebound.models.problems.td_bo_vrptw.soft_windows import SoftWindows


class TdBoVrptwTight(Tight):
    instance: TdBoVrptw
    may_wait = False  # except for exactly `wait`
    has_clock = True
    measured = "load_on", "leave", "wait", "late"
    slack = ("late",)

    @cached_property
    def _windows(self) -> SoftWindows:
        return SoftWindows(self.instance)

    def size(self) -> int:
        return int(np.isfinite(self.instance.least_leg_costs).sum()) * (3 * len(self.instance.periods) + 5)

    def _legs(self) -> Iterator[Leg]:
        costs = self.instance.transport_costs()
        for origin, stop in np.argwhere(np.isfinite(self.instance.least_leg_costs)).tolist():
            for number, piece in enumerate(self._windows.pieces(origin, stop)):
                yield Leg(origin, stop, float(costs[origin, stop]), *piece, edge=0, piece=number)

    def _declare(self, model: Model, deadline: Deadline) -> None:
        self._windows.declare_variables(model)
        super()._declare(model, deadline)

    def _waiting(self, model: Model, customer: int) -> Any:
        return model.wait[customer]

    def _set_objective(self, model: Model, leg_costs: Any, deadline: Deadline) -> None:
        self._windows.declare_penalties(model, model.leave, leg_costs, deadline)

    def pin(self, model: Model, pins: Model) -> None:
        self._windows.pin(model, pins, model.leave)

    def read_plan(self, values: Values) -> Plan:
        return super().read_plan({"x": values.get("x", {})})  # an arc has one edge, which needs no name

    def write_plan(self, model: Model, plan: Plan) -> None:
        super().write_plan(model, plan)
        self._windows.write_plan(model, plan)
