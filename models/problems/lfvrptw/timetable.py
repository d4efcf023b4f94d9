"""Given the routes of `lfvrptw`, the cheapest times and amounts are an LP.

    min  sum over vehicles of  wage x (back - leave)
    each stop starts after the one before it has ended and the trip is over, and a service within its window
    a transfer has one start for both vehicles;   each load stays between 0 and the capacity

Times that the plan states stay as they are.
"""

from dataclasses import replace
from typing import Any

from pyomo.core import ConstraintList, Objective, Var

from routebound.instances.core.plan import Plan, Route, Stop
from routebound.instances.problems.lfvrptw.instance import Lfvrptw
from routebound.instances.problems.lfvrptw.replay import stops_of
from routebound.instances.values.numbers import TOLERANCE
from routebound.models.deadline import Deadline
from routebound.models.formulations.formulation import Formulation, Model, Values
from routebound.models.posing.subproblem import solve_for_plan


class Timetable(Formulation):
    name = "timetable"
    instance: Lfvrptw

    def __init__(self, instance: Lfvrptw, plan: Plan, free_amounts: bool) -> None:
        super().__init__(instance)
        self._routes, self._free_amounts = (
            [replace(route, stops=stops_of(route)) for route in plan.routes],
            free_amounts,
        )
        numbers: dict[Any, int] = {}
        # Both sides of a transfer are one event.
        self._events = [
            [
                numbers.setdefault((k, p) if stop.transfer is None else stop.transfer, len(numbers))
                for p, stop in enumerate(route.stops or ())
            ]
            for k, route in enumerate(self._routes)
        ]
        self._count = len(numbers)

    def size(self) -> int:
        return 5 * self._count

    def _declare(self, model: Model, deadline: Deadline) -> None:
        instance, routes, (opens, closes) = self.instance, range(len(self._routes)), self.instance.nodes[0].window
        model.start, model.amount = Var(range(self._count), bounds=(0, None)), Var(range(self._count), bounds=(0, None))
        model.leave, model.back = Var(routes, bounds=(opens, None)), Var(routes, bounds=(opens, closes))
        model.first_load, model.rules = Var(routes, bounds=(0, None)), ConstraintList()
        wages = []
        for k, route in enumerate(self._routes):
            deadline.check()
            kind = instance.classes[route.vehicle or "small"]
            clock, place, load = model.leave[k], 0, model.first_load[k]
            model.first_load[k].setub(kind.capacity)
            arrivals = dict(zip(route.customers, route.arrivals or (), strict=False))
            for event, stop in zip(self._events[k], route.stops or (), strict=True):
                start, node, serves = model.start[event], instance.nodes[stop.place], stop.action == "serve"
                amount = node.demand if serves else model.amount[event] if self._free_amounts else stop.amount or 0.0
                arrival = clock + float(instance.distances[place, stop.place]) / kind.speed
                model.rules.add(start >= arrival)
                _hold(model, arrival, arrivals.get(stop.place) if serves else None)
                if serves or stop.start is not None:
                    start.bounds = node.window if stop.start is None else (stop.start, stop.start)
                clock, place = start + node.service * serves + instance.handling * amount, stop.place
                load = load - amount if serves or route.vehicle == "large" else load + amount
                if self._free_amounts:
                    model.rules.add((0, load, kind.capacity))
            arrival = clock + float(instance.distances[place, 0]) / kind.speed
            model.rules.add(model.back[k] >= arrival)
            _hold(model, arrival, route.return_time)
            if route.departure is not None:
                model.leave[k].bounds = route.departure, route.departure
            wages.append(kind.time_cost * (model.back[k] - model.leave[k]))
        model.cost = Objective(expr=sum(wages))

    def write_plan(self, model: Model, plan: Plan) -> None:
        raise NotImplementedError("an LP needs no start")

    def read_plan(self, values: Values) -> Plan:
        def timed(event: int, stop: Stop) -> Stop:
            free = self._free_amounts and stop.action != "serve"
            amount = max(0.0, values["amount"].get(event, 0.0)) if free else stop.amount
            return stop._replace(start=values["start"].get(event, 0.0), amount=amount)

        def route_at(k: int, route: Route) -> Route:
            stops = tuple(map(timed, self._events[k], route.stops or ()))
            return replace(route, departure=values["leave"].get(k, 0.0), stops=stops)

        return Plan(tuple(route_at(k, route) for k, route in enumerate(self._routes)))


def _hold(model: Model, time: Any, stated: float | None) -> None:
    if stated is not None:
        model.rules.add((stated - TOLERANCE, time, stated + TOLERANCE))  # it may have been rounded


def with_best_times(instance: Lfvrptw, plan: Plan, solver: str, deadline: Deadline, afresh: bool = False) -> Plan:
    """The plan with the times that it leaves out, or as it is if there are none that work.

    If `afresh`, all its times and the amounts of its reloads are chosen again.
    """
    if any(stop.place not in range(len(instance.nodes)) for route in plan.routes for stop in stops_of(route)):
        return plan
    if afresh:
        untimed = (tuple(stop._replace(start=None) for stop in stops_of(route)) for route in plan.routes)
        given = Plan(
            tuple(Route(r.customers, vehicle=r.vehicle, stops=s) for r, s in zip(plan.routes, untimed, strict=True))
        )
    timed, _ = solve_for_plan(Timetable(instance, given if afresh else plan, afresh), solver, deadline)
    return replace(plan, routes=timed.routes) if timed else plan
