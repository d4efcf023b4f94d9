"""The last word on every plan. It shares no code with the heuristics or the models."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, Protocol, runtime_checkable

from routebound.instances.core.account import Account, closing_lines, reading_entry
from routebound.instances.core.asking import ask_accept
from routebound.instances.core.assignment import with_types
from routebound.instances.core.checked_routes import outline_of, with_distance
from routebound.instances.core.instance import Instance
from routebound.instances.core.peak import peak_weight
from routebound.instances.core.plan import Plan, Route, Violation, plan_entries
from routebound.instances.core.route_choices import replay_best
from routebound.instances.core.route_limits import check_goods
from routebound.instances.values.numbers import TOLERANCE, count, show

# Each route as driven with the rules that it breaks, and the rules that the routes break together.
_Replayed = tuple[list[tuple[Route, list[Violation]]], list[Violation]]

UNDECIDED = "undecided"  # the kind of a violation that is not proved: the plan may or may not satisfy a user's model


@dataclass(frozen=True, repr=False)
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
    unserved: tuple[int, ...] = ()  # the customers whose prizes it pays
    model_objective: float | None = None  # of a valid plan, in the user's own sense, if a model's objective was changed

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
            **({} if self.model_objective is None else {"model_objective": self.model_objective}),
            "vehicles": self.vehicles,
            **({"components": self.components} if self.components else {}),
            "rounding": self.rounding,
            "violations": [violation.to_dict() for violation in self.violations],
            "notes": list(self.notes),
            **reading_entry(self.reading),
            **plan_entries(self.routes),
            "unserved": list(self.unserved),
        }

    def __repr__(self) -> str:
        violations = f", {count(len(self.violations), 'violation')}" if self.violations else ""
        return f"Check(valid={self.valid}, objective={self.objective}, vehicles={self.vehicles}{violations})"

    def __str__(self) -> str:
        verdict = "valid" if self.valid else f"invalid, {count(len(self.violations), 'violation')}"
        if {violation.kind for violation in self.violations} == {UNDECIDED}:
            verdict = UNDECIDED
        value = "" if self.model_objective is None else f"model objective {show(self.model_objective)}, "
        head = f"{verdict}: {value}cost {show(self.objective)}, {count(self.vehicles, 'vehicle')}"
        head += "".join(f", f{k} {show(value)}" for k, value in enumerate(self.objectives, 1) if self.objectives[1:])
        head += f"; {describe(self.components)}" if self.components else ""
        head += f", {len(self.unserved):,} left out" if self.unserved else ""
        lines = [f"{head} (rounding: {self.rounding})", *(f"  {violation}" for violation in self.violations)]
        return "\n".join([*lines, *closing_lines(self.reading, self.notes)])


@runtime_checkable
class HasComponents(Protocol):
    """A problem whose cost has parts that are worth showing."""

    def components(self, routes: Sequence[Route]) -> dict[str, float]:
        """What a checked plan pays for."""


@runtime_checkable
class HasLinkedRoutes(Protocol):
    """A problem whose routes depend on one another, and so are driven together."""

    def replay_all(self, routes: Sequence[Route]) -> _Replayed: ...


def _replay_all(instance: Instance, routes: Sequence[Route]) -> _Replayed:
    if isinstance(instance, HasLinkedRoutes):
        return instance.replay_all(routes)
    return [replay_best(instance.by_type[instance.kind_of(route)], route) for route in routes], []


def describe(components: dict[str, float], decimals: int = 4) -> str:
    return ", ".join(f"{name.replace('_', ' ')} {show(value, decimals)}" for name, value in components.items())


def check_plan(instance: Instance, plan: Plan) -> Check:
    served_by: dict[int, int] = {}
    found = {k: list(_check_visits(instance, route, k, served_by)) for k, route in enumerate(plan.routes, start=1)}
    driving = {k: _known(instance, route) for k, route in enumerate(plan.routes, start=1)}
    driving = {k: route for k, route in driving.items() if route.customers or route.stops}  # others are no vehicle
    typed = with_types(instance, list(driving.values()))
    replayed, general = _replay_all(instance, typed)
    routes, notes = [], [*instance.notes, *plan.notes]
    for (number, stated), route, (driven, broken) in zip(driving.items(), typed, replayed, strict=True):
        routes.append(
            with_distance(instance, replace(driven, **outline_of(instance, driven.customers, route.vehicle_type)))
        )
        if route.vehicle_type and stated.vehicle_type not in (None, route.vehicle_type):
            found[number].append(Violation("vehicle_type", f"the fleet has no type {stated.vehicle_type!r:.60}"))
        found[number] += [*check_goods(instance.by_type[instance.kind_of(route)], driven), *broken]
        found[number] += instance.grouping.check(driven.customers, instance.names.label)
        if instance.accept and not found[number] and not ask_accept(instance, routes[-1]).is_yes:
            found[number].append(Violation("rejected", "accept does not take it"))
    if instance.is_mixed and any(route.vehicle_type is None for route in driving.values()):
        notes.append("the plan leaves out vehicle types, so the best choice of them was taken")
    violations = [replace(v, route=k, message=f"route {k}: {v.message}") for k, own in found.items() for v in own]
    violations += general
    absent = [customer for customer in instance.customers if customer not in served_by]
    prizes = {customer: prize for customer in absent if (prize := instance.nodes[customer].prize) is not None}
    for customer in (customer for customer in absent if customer not in prizes):
        violations.append(Violation("unserved", f"{instance.names.label(customer)} is not served", None, customer))
    violations += _check_fleet(instance, routes)
    parts = [route.objectives or (route.cost or 0.0,) for route in routes] + [(math.fsum(prizes.values()), 0.0)]
    objectives = tuple(_total(part[k] for part in parts) for k in range(len(instance.weights)))
    if instance.has_peak:
        objectives = objectives[0], _total([max(part[1] for part in parts)])
    beside_routes = peak_weight(instance) * objectives[-1], instance.weights[0] * parts[-1][0]
    cost = _total([*(route.cost or 0.0 for route in routes), *beside_routes])
    return Check(
        cost,
        objectives,
        tuple(violations),
        tuple(routes),
        instance.rounding,
        (*notes, *_compare_cost(plan, cost, instance.rounding)),
        instance.components(routes) if isinstance(instance, HasComponents) else None,
        instance.reading,
        tuple(prizes),
    )


def _known(instance: Instance, route: Route) -> Route:
    """Without the customers that do not exist, and then without its times."""
    known = tuple(filter(instance.is_customer, route.customers))
    if known == route.customers:
        return route
    trips = route.trips and tuple(filter(None, (tuple(filter(instance.is_customer, trip)) for trip in route.trips)))
    return replace(route.bare, customers=known, vehicle=route.vehicle, stops=route.stops, trips=trips, end=route.end)


def _total(costs: Iterable[float]) -> float:
    return float(f"{math.fsum(costs):.14g}")


def _check_visits(instance: Instance, route: Route, number: int, served_by: dict[int, int]) -> Iterator[Violation]:
    for customer in route.customers:
        if not instance.is_customer(customer):
            first, last = (instance.customers[0], instance.customers[-1]) if instance.customers else (1, 0)
            cause = "it is a depot" if customer in instance.depots[1:] else f"customers are {first} to {last}"
            yield Violation("unknown_customer", f"there is no customer {customer}; {cause}", customer=customer)
        elif customer in served_by:
            message = f"{instance.names.label(customer)} is already served by route {served_by[customer]}"
            yield Violation("repeated", message, customer=customer)
        else:
            served_by[customer] = number


def _check_fleet(instance: Instance, routes: Sequence[Route]) -> Iterator[Violation]:
    fleet = instance.fleet
    counts = [("", len(routes), 0 if instance.is_mixed else instance.min_vehicles, fleet.vehicles)]
    for own in (own for own in fleet.kinds if own.name):
        used = sum(route.vehicle_type == own.name for route in routes)
        counts.append((f" of the type {own.name}", used, fleet.fewest(own) * instance.is_mixed, own.vehicles))
    for which, used, fewest, most in counts:
        uses = f"the plan uses {count(used, 'vehicle')}{which}"
        if most is not None and used > most:
            yield Violation("fleet", f"{uses}, the fleet has {most}", amount=used - most)
        if used < fewest:  # in `2l-tdvrp`, that is part of the fleet's size
            kind = "use_all" if any(own.use_all for own in fleet.types) else "fleet"
            yield Violation(kind, f"{uses}, and all {fewest} must be used", amount=fewest - used)


def is_same_cost(stated: float, cost: float) -> bool:
    """Published costs are given to two decimals at most."""
    return abs(stated - cost) <= 0.005 + TOLERANCE


def is_cost_of(stated: float, cost: float, rounding: str) -> bool:
    """Solvers that work in whole numbers state a cost in tenths where each leg has one decimal."""
    return is_same_cost(stated, cost) or (rounding == "dimacs" and is_same_cost(stated, 10 * cost))


def _compare_cost(plan: Plan, cost: float, rounding: str) -> tuple[str, ...]:
    if plan.stated_cost is None or is_cost_of(plan.stated_cost, cost, rounding):
        return ()
    return (f"the plan states a cost of {show(plan.stated_cost)}, but its routes cost {show(cost)}",)
