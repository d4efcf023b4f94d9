"""The last word on every plan. It shares no code with the heuristics or the models."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Any

from routebound.instances.core.account import Account, closing_lines, reading_entry
from routebound.instances.core.instance import Instance
from routebound.instances.core.plan import Plan, Route, Violation, plan_entries
from routebound.instances.values.numbers import TOLERANCE, count, show


@dataclass(frozen=True)
class Check:
    """The verdict on a plan. The objectives are given even when it is invalid."""

    objective: float  # the weighted sum
    objectives: tuple[float, ...]
    violations: tuple[Violation, ...]
    routes: tuple[Route, ...]
    rounding: str
    notes: tuple[str, ...] = ()
    components: dict[str, float] | None = None  # where the cost has parts that users want to see
    reading: Account | None = None

    @property
    def valid(self) -> bool:
        return not self.violations

    @property
    def vehicles(self) -> int:
        return len(self.routes)

    def to_dict(self) -> dict[str, Any]:
        return {
            "valid": self.valid,
            "objective": self.objective,
            "objectives": list(self.objectives),
            "vehicles": self.vehicles,
            **({"components": self.components} if self.components else {}),
            "rounding": self.rounding,
            "violations": [violation.to_dict() for violation in self.violations],
            "notes": list(self.notes),
            **reading_entry(self.reading),
            **plan_entries(self.routes),
        }

    def __str__(self) -> str:
        verdict = "valid" if self.valid else f"invalid, {count(len(self.violations), 'violation')}"
        head = f"{verdict}: cost {show(self.objective)}, {count(self.vehicles, 'vehicle')}"
        head += "".join(f", f{k} {show(value)}" for k, value in enumerate(self.objectives, 1) if self.objectives[1:])
        head += f"; {describe(self.components)}" if self.components else ""
        lines = [f"{head} (rounding: {self.rounding})", *(f"  {violation}" for violation in self.violations)]
        return "\n".join([*lines, *closing_lines(self.reading, self.notes)])


def describe(components: dict[str, float], decimals: int = 4) -> str:
    return ", ".join(f"{name.replace('_', ' ')} {show(value, decimals)}" for name, value in components.items())


def check_plan(instance: Instance, plan: Plan) -> Check:
    served_by: dict[int, int] = {}
    found = {k: list(_check_visits(instance, route, k, served_by)) for k, route in enumerate(plan.routes, start=1)}
    driving = {k: _known(instance, route) for k, route in enumerate(plan.routes, start=1)}
    driving = {k: route for k, route in driving.items() if route.customers or route.stops}  # others are no vehicle
    replayed, general = instance.replay_all(list(driving.values()))
    routes = []
    for number, (driven, broken) in zip(driving, replayed, strict=True):
        demand = math.fsum(instance.nodes[customer].demand for customer in driven.customers)
        names = tuple(map(instance.name_of, driven.customers)) if instance.has_names else None
        routes.append(replace(driven, demand=demand, names=names))
        found[number] += [*_check_capacity(instance, demand), *broken]
    violations = [replace(v, route=k, message=f"route {k}: {v.message}") for k, own in found.items() for v in own]
    violations += general
    for customer in instance.customers:
        if customer not in served_by:
            violations.append(Violation("unserved", f"{instance.label(customer)} is not served", None, customer))
    fleet = instance.fleet.vehicles
    if fleet is not None and len(routes) > fleet:
        message = f"the plan uses {len(routes)} vehicles, the fleet has {fleet}"
        violations.append(Violation("fleet", message, amount=len(routes) - fleet))
    if len(routes) < instance.min_vehicles:
        message = f"the plan uses {count(len(routes), 'vehicle')}, and all {instance.min_vehicles} must be used"
        violations.append(Violation("fleet", message, amount=instance.min_vehicles - len(routes)))
    parts = [route.objectives or (route.cost or 0.0,) for route in routes]
    objectives = tuple(_total(part[k] for part in parts) for k in range(len(instance.weights)))
    if instance.has_peak:
        objectives = objectives[0], _total([max((part[1] for part in parts), default=0.0)])
    cost = _total([*(route.cost or 0.0 for route in routes), instance.peak_weight * objectives[-1]])
    return Check(
        cost,
        objectives,
        tuple(violations),
        tuple(routes),
        instance.rounding,
        (*instance.notes, *plan.notes, *_compare_cost(plan, cost)),
        instance.components(routes),
        instance.reading,
    )


def _known(instance: Instance, route: Route) -> Route:
    """Without the customers that do not exist, and then without its times."""
    known = tuple(customer for customer in route.customers if customer in instance.customers)
    if known == route.customers:
        return route
    return Route(known, load=route.load, mixed=route.mixed, vehicle=route.vehicle, stops=route.stops)


def _total(costs: Iterable[float]) -> float:
    return float(f"{math.fsum(costs):.14g}")


def _check_visits(instance: Instance, route: Route, number: int, served_by: dict[int, int]) -> Iterator[Violation]:
    for customer in route.customers:
        if customer not in instance.customers:
            message = f"there is no customer {customer}; customers are 1 to {len(instance.customers)}"
            yield Violation("unknown_customer", message, customer=customer)
        elif customer in served_by:
            message = f"{instance.label(customer)} is already served by route {served_by[customer]}"
            yield Violation("repeated", message, customer=customer)
        else:
            served_by[customer] = number


def _check_capacity(instance: Instance, demand: float) -> Iterator[Violation]:
    capacity = instance.fleet.capacity
    if demand > capacity + TOLERANCE:
        message = f"carries {show(demand)}, {show(demand - capacity)} over the capacity of {show(capacity)}"
        yield Violation("capacity", message, amount=demand - capacity)


def is_same_cost(stated: float, cost: float) -> bool:
    """Published costs are given to two decimals at most."""
    return abs(stated - cost) <= 0.005 + TOLERANCE


def _compare_cost(plan: Plan, cost: float) -> tuple[str, ...]:
    if plan.stated_cost is None or is_same_cost(plan.stated_cost, cost):
        return ()
    return (f"the plan states a cost of {show(plan.stated_cost)}, but its routes cost {show(cost)}",)
