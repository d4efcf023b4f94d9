"""The shared arc model for vehicles that may wait, for a window or at the depot."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from routebound.instances.core.plan import Plan, Route
from routebound.instances.core.windowed import Windowed
from routebound.instances.values.numbers import Floats
from routebound.models.deadline import Deadline
from routebound.models.formulations.blocks import total
from routebound.models.formulations.formulation import Model, Values, taken
from routebound.models.formulations.legs import Leg
from routebound.models.formulations.prompt_clock import PromptClock, prompt_variables, resources_saved_by_idling
from routebound.models.formulations.resources import FLOWS
from routebound.models.formulations.tight import Tight
from routebound.models.formulations.waiting import Waiting


class TightWaiting(Tight, Waiting):
    """Without leeway, it is the plain model."""

    def __init__(self, instance: Windowed) -> None:
        super().__init__(instance)
        self.may_wait = instance.may_wait
        if self.may_wait:
            self.chosen, self.pieces = ("leave", "delay"), ("y", "delay")
            self.measured = "load_on", "y", "vehicles_of", *self.chosen, *FLOWS
        if self.may_wait and instance.speed_changes and any(each.per_driving_time for each in instance.resources):
            self.pieces = *self.pieces, "used"
        self._saved_by_idling = resources_saved_by_idling(instance)

    def size(self) -> int:
        return super().size() * (2 if self._saved_by_idling else 1)

    def _declare(self, model: Model, deadline: Deadline) -> None:
        super()._declare(model, deadline)
        if self._saved_by_idling:
            self._prompt_clock = PromptClock(self.instance, self.legs, self._saved_by_idling)
            self._prompt_clock.declare(model, deadline)

    def write_plan(self, model: Model, plan: Plan) -> None:
        super().write_plan(model, plan)
        if self._saved_by_idling:
            drives = [
                list(self._as_legs(prompt_variables(model), self._without_idling(route))) for route in plan.routes
            ]
            self._prompt_clock.write(model, drives)

    def _without_idling(self, route: Route) -> Route:
        driven, _ = self.instance.view_of(route).drive(Route(route.customers, route.edges, route.departure))
        return replace(driven, vehicle_type=route.vehicle_type, end=route.end)

    def _leaving(self, instance: Windowed, leaves_late: bool) -> tuple[Floats, Floats]:
        """By node, the first and the last moment to leave it. Unless it `leaves_late`, a vehicle sets out at once."""
        # Without deadlines the windows are not narrowed, and may open before any vehicle sets out.
        first = np.maximum(instance.windows.earliest, instance.hours.first_departure) + instance.service
        last = self.closing(instance.windows.latest) + instance.service
        last[0] = min(instance.hours.last_departure, self.horizon) if leaves_late else first[0]
        return first, last

    def _keep_hours(self, model: Model, deadline: Deadline) -> None:
        if not self.may_wait:
            return super()._keep_hours(model, deadline)
        allowed = [vehicle.max_duration + self.late for vehicle in self.instance.fleet.kinds]
        return self._flows.keep_hours(model, allowed, True, deadline)

    def price_idling(self, model: Model) -> None:
        instance, before = self.instance, self.vehicle_price
        days = (min(view.hours.last_return, self.horizon) - view.hours.first_departure for view in instance.by_type)
        wages = max(view.rates[2] * day for view, day in zip(instance.by_type, days, strict=True))
        self.most_cost = instance.most_cost + instance.max_vehicles * max(0.0, wages)
        del self.vehicle_price
        vehicles = total(model.x[arc] for arc in self.legs.out_of[0])
        model.cost.set_value(model.cost.expr + (self.vehicle_price - before) * vehicles)

    def read_in_full(self, values: Values) -> Plan:
        return self._read_times(values, {})

    def read_with_departures(self, values: Values) -> Plan:
        departures, delays = {}, values.get("delay", {})
        used = {*taken(values, "x"), *taken(values, "y")}
        for leg in self.legs.on(self.legs.out_of[0]):
            if leg.key in used:
                departures[leg.stop] = leg.first + delays.get(leg.key, 0.0)
        return self._read_times(values, departures)

    def _read_times(self, values: Values, departures: Mapping[int, float]) -> Plan:
        plan, leave, service = self.read_plan(values), values.get("leave", {}), self.instance.service.tolist()
        return self.timed(plan, lambda i: leave.get(i, 0.0) - service[i], departures.get) if self.may_wait else plan


def with_wage(instance: Windowed, leg: Leg) -> Iterator[Leg]:
    """A route pays for its end less its departure. One that is back too soon ends when its depot opens."""
    wage, opens = instance.rates[2], instance.hours.first_return
    leg = leg._replace(piece=2 * leg.piece)
    pieces = [leg]
    if not leg.stop and leg.first + leg.duration < opens:
        turn = leg.first + (opens - leg.first - leg.duration) / (1 + leg.slope)  # the departure that arrives just then
        too_soon = leg._replace(last=min(turn, leg.last), travel=(leg.duration, leg.slope))
        pieces = [too_soon._replace(duration=opens - leg.first, slope=-1.0)]
        if turn < leg.last:
            pieces.append(leg._replace(first=turn, duration=opens - turn, piece=leg.piece + 1))
    for piece in pieces:
        if not piece.stop:
            (time, per_delay), rate = piece.arrival(), wage
        elif not piece.origin:
            (time, per_delay), rate = piece.departure(), -wage
        else:
            (time, per_delay), rate = (0.0, 0.0), 0.0
        yield piece._replace(cost=piece.cost + rate * time, cost_slope=rate * per_delay)
