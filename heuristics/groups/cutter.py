"""How a plan is cut into groups that can be solved on their own, and how a group's new plan goes back."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from routebound.instances.core.checker import Check
from routebound.instances.core.instance import Instance
from routebound.instances.core.plan import Plan, Route
from routebound.instances.values.numbers import Flags, Floats


@dataclass(frozen=True)
class Group:
    """Customer k of `instance` is `customers[k - 1]` of the whole. `start` is its share of the plan."""

    instance: Instance
    customers: list[int]
    start: Plan
    price: float = 1.0  # what a unit of its cost adds to that of the whole


class Cutter(ABC):
    def __init__(self, instance: Instance, seed: int) -> None:
        self.instance, self.rng = instance, np.random.default_rng(seed)
        self._turns = np.zeros(len(instance.nodes))

    def cut(self, plan: Check, size: float, taken: Flags) -> Group | None:
        """About `size` customers around one who has had few turns, and none of those `taken` by other workers."""
        turns = np.where(taken, np.inf, self._turns + self.rng.random(len(taken)))
        group = self._around(plan, 1 + int(turns[1:].argmin()), size, taken) if not taken[1:].all() else None
        if group:
            self._turns[group.customers] += 1
        return group

    def is_whole(self, group: Group) -> bool:
        """Whether the group's optimum is that of the instance."""
        return len(group.customers) == len(self.instance.customers) and group.instance.weights == self.instance.weights

    @abstractmethod
    def _around(self, plan: Check, centre: int, size: float, taken: Flags) -> Group | None: ...

    @abstractmethod
    def put_back(self, plan: Check, group: Group, routes: Sequence[Route]) -> Plan | None:
        """The whole plan with these routes of the group; None if the group is no longer a part of it."""


class RouteGroups(Cutter):
    """Routes that pass near one another."""

    def _around(self, plan: Check, centre: int, size: float, taken: Flags) -> Group | None:
        free = [route for route in plan.routes if not taken[list(route.customers)].any()]
        members = [list(route.customers) for route in free]
        if (first := next((k for k, own in enumerate(members) if centre in own), None)) is None:
            return None
        order = np.argsort(np.where(np.arange(len(free)) == first, -np.inf, self._distances(members, first)))
        sizes = np.cumsum([len(members[route]) for route in order])
        routes = [free[route] for route in order[: max(2, 1 + int(np.abs(sizes - size).argmin()))]]
        customers = [customer for route in routes for customer in route.customers]
        numbers = {customer: number for number, customer in enumerate(customers, start=1)}
        start = Plan(tuple(route.renumbered(numbers) for route in routes))
        whole = self.instance
        spare = 0 if whole.fewest_vehicles_first or whole.min_vehicles else whole.max_vehicles - plan.vehicles
        part = whole.part(customers, len(routes) + spare).separable(plan.objectives)
        return Group(part, customers, start, price=1.0 if part.weights == whole.weights else whole.weights[0])

    def _distances(self, members: list[list[int]], first: int) -> Floats:
        """How far each route is from the first: by the cheapest legs between them, with noise so that groups vary."""
        legs, own = self.instance.least_leg_costs, members[first]
        apart = np.minimum(legs[own], legs[:, own].T).min(axis=0)
        near: Floats = np.array([np.sort(apart[other])[: 1 + len(other) // 2].mean() for other in members])
        return near * self.rng.uniform(0.6, 1, len(near))

    def put_back(self, plan: Check, group: Group, routes: Sequence[Route]) -> Plan | None:
        inside = set(group.customers)
        kept = [route for route in plan.routes if inside.isdisjoint(route.customers)]
        if sum(len(route.customers) for route in kept) + len(inside) != len(self.instance.customers):
            return None
        return Plan((*kept, *(route.renumbered([0, *group.customers]) for route in routes)))
