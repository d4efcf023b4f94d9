"""`td-bo-vrptw` in the shared arc model: a leg for each linear piece of each arc's travel time."""

from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np

from routebound.instances.core.plan import Plan
from routebound.instances.problems.td_bo_vrptw.instance import TdBoVrptw
from routebound.models.deadline import Deadline
from routebound.models.formulations.formulation import Model
from routebound.models.formulations.legs import Leg
from routebound.models.formulations.resources import FLOWS
from routebound.models.formulations.tight import Tight
from routebound.models.problems.td_bo_vrptw.soft_windows import SoftWindows


class TdBoVrptwTight(Tight):
    instance: TdBoVrptw
    may_wait = False  # except for exactly `wait`
    has_clock = True
    measured = "load_on", "leave", "wait", "late", "vehicles_of", *FLOWS
    slack = ("late",)

    @cached_property
    def _windows(self) -> SoftWindows:
        return SoftWindows(self.instance)

    def _size_of(self, instance: TdBoVrptw) -> float:
        return int(np.isfinite(instance.least_leg_costs).sum()) * (3 * len(instance.periods) + 5)

    def _legs(self, instance: TdBoVrptw) -> Iterator[Leg]:
        costs = instance.transport_costs()
        windows = self._windows if instance is self.instance else SoftWindows(instance)
        for origin, stop in np.argwhere(np.isfinite(instance.least_leg_costs)).tolist():
            wage, length = 0.0 if stop else instance.rates[2], float(instance.leg_lengths[origin, stop])
            for number, piece in enumerate(windows.pieces(origin, stop)):
                cost = float(costs[origin, stop]) + wage * (
                    piece.first + piece.duration - instance.hours.first_departure
                )
                yield Leg(origin, stop, cost, *piece, wage * (1 + piece.slope), 0, number, length)

    def _declare(self, model: Model, deadline: Deadline) -> None:
        self._windows.declare_variables(model)
        super()._declare(model, deadline)

    def _waiting(self, model: Model, customer: int) -> Any:
        return model.wait[customer]

    def _set_objective(self, model: Model, leg_costs: Any, deadline: Deadline) -> None:
        self._windows.declare_penalties(model, model.leave, leg_costs, deadline)

    def pin(self, model: Model, pins: Model) -> None:
        self._windows.pin(model, pins, model.leave)

    def write_plan(self, model: Model, plan: Plan) -> None:
        super().write_plan(model, plan)
        self._windows.write_plan(model, plan)
