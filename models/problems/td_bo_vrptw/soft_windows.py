"""What both compact models of `td-bo-vrptw` share: limits on time, exact waiting, and the two objectives."""

from functools import cached_property
from typing import Any

import numpy as np
from pyomo.core import Binary, Expression, Objective, Var

from routebound.instances.core.bounds import longest_route
from routebound.instances.core.plan import Plan
from routebound.instances.core.speeds import Piece, pieces
from routebound.instances.problems.td_bo_vrptw.instance import TdBoVrptw
from routebound.instances.values.numbers import Floats
from routebound.models.deadline import Deadline
from routebound.models.formulations.blocks import linear, pin_to_largest, rows
from routebound.models.formulations.fleets import if_served
from routebound.models.formulations.formulation import Model, assign


class SoftWindows:
    def __init__(self, instance: TdBoVrptw) -> None:
        self._instance = instance

    @cached_property
    def earliest(self) -> list[float]:
        """When a vehicle can first leave each node."""
        return self._departures(np.min)

    @cached_property
    def latest(self) -> list[float]:
        if self._instance.is_mixed:
            return np.max([SoftWindows(view).latest for view in self._instance.by_type], axis=0).tolist()  # type: ignore[no-any-return]
        return self._departures(np.max)

    def _departures(self, extreme: Any) -> list[float]:
        instance = self._instance
        usable, start = np.isfinite(instance.least_leg_costs), instance.hours.first_departure
        usable[0] = True

        def leaving(arrivals: Floats) -> Floats:
            return np.append(start, (np.maximum(arrivals, instance.windows.earliest) + instance.service)[1:])

        direct = instance.arrivals_from(np.full(len(usable), start))[0]
        times = leaving(direct)
        for _ in range(longest_route(instance) - 1):
            times = leaving(extreme(np.where(usable, instance.arrivals_from(times), direct), axis=0))
        return times.tolist()  # type: ignore[no-any-return]

    @cached_property
    def _times_the_return(self) -> bool:
        """Whether a wage, a deadline or a resource depends on how long the last leg takes."""
        instance = self._instance
        counts_driving = any(resource.per_driving_time for resource in instance.resources)
        return instance.rates[2] > 0 or instance.hours.last_return < np.inf or counts_driving

    def pieces(self, origin: int, stop: int) -> list[Piece]:
        instance, span = self._instance, (self.earliest[origin], self.latest[origin])
        if stop == 0 and not self._times_the_return:
            return [Piece(*span, 0.0, 0.0)]
        return pieces(instance.periods, instance.speeds, float(instance.leg_lengths[origin, stop]), *span)

    def declare_variables(self, model: Model) -> None:
        instance = self._instance
        model.wait = Var(instance.customers, bounds=lambda _, j: (0, instance.nodes[j].window[0]))
        model.late = Var(instance.customers, bounds=lambda _, j: (0, self.latest[j]))
        model.early = Var(instance.customers, domain=Binary)

    def declare_penalties(self, model: Model, leave: Any, transport: Any, deadline: Deadline) -> None:
        """Service starts at max(arrival, opening) exactly: otherwise a vehicle could dawdle and never pay to wait."""
        instance, customers = self._instance, self._instance.customers
        opens, closes = (times.tolist() for times in instance.windows)
        service = instance.service.tolist()

        def at_opening_if_early(j: int) -> Any:
            slack = max(0.0, self.latest[j] - service[j] - opens[j])
            return leave[j] + slack * model.early[j] <= opens[j] + service[j] + slack

        model.not_before_opening = rows(
            customers, lambda j: leave[j] >= if_served(model, j, opens[j] + service[j]), deadline
        )
        model.at_opening_if_early = rows(customers, at_opening_if_early, deadline)
        model.wait_only_if_early = rows(customers, lambda j: model.wait[j] <= opens[j] * model.early[j], deadline)
        closing = (j for j in customers if closes[j] < np.inf)
        model.lateness = rows(closing, lambda j: model.late[j] >= leave[j] - service[j] - closes[j], deadline)
        prices = ((instance.cost_per_wait, model.wait), (instance.cost_per_delay, model.late))
        model.f1 = Expression(expr=transport)
        model.f2 = Expression(expr=linear((price, times[j]) for price, times in prices for j in customers))
        model.cost = Objective(expr=instance.weights[0] * model.f1 + instance.weights[1] * model.f2)

    def pin(self, model: Model, pins: Model, leave: Any) -> None:
        for j, late in model.late.items():
            due = self._instance.nodes[j].window[1] + self._instance.nodes[j].service
            pin_to_largest(pins, late, [0.0, leave[j] - due] if due < np.inf else [0.0])

    def write_plan(self, model: Model, plan: Plan) -> None:
        reached = {
            j: time for route in plan.routes for j, time in zip(route.customers, route.arrivals or (), strict=True)
        }
        windows = {j: self._instance.nodes[j].window for j in reached}
        assign(model.wait, {j: max(0.0, windows[j][0] - time) for j, time in reached.items()})
        assign(model.late, {j: max(0.0, time - windows[j][1]) for j, time in reached.items()})
        assign(model.early, {j: int(time < windows[j][0]) for j, time in reached.items()})
