"""How a plan is cut into groups that can be solved on their own, and how a group's new plan goes back."""

from abc import ABC, abstractmethod
from collections import Counter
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
        self._turns[list(instance.depots)] = np.inf

    def cut(self, plan: Check, size: float, taken: Flags) -> Group | None:
        """About `size` customers around one who has had few turns, and none of those `taken` by other workers."""
        turns = np.where(taken, np.inf, self._turns + self.rng.random(len(taken)))
        group = self._around(plan, int(turns.argmin()), size, taken) if turns.min() < np.inf else None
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
    """Routes that pass near one another, and the customers near them who are left out."""

    def _around(self, plan: Check, centre: int, size: float, taken: Flags) -> Group | None:
        free = [route for route in plan.routes if not taken[list(route.customers)].any()]
        members = [list(route.customers) for route in free]
        spare = [customer for customer in plan.unserved if not taken[customer]]
        if centre in spare:  # it stands for a route of its own
            members.append([centre])
        if (first := next((k for k, own in enumerate(members) if centre in own), None)) is None:
            return None
        order = np.argsort(np.where(np.arange(len(members)) == first, -np.inf, self._distances(members, first)))
        whole, served = self.instance, len(self.instance.customers) - len(plan.unserved)
        sizes = np.cumsum([len(members[route]) for route in order]) * len(whole.customers) / max(1, served)
        routes = [free[k] for k in order[: max(2, 1 + int(np.abs(sizes - size).argmin()))] if k < len(free)]
        customers = [customer for route in routes for customer in route.customers]
        if spare:
            near, legs = [centre, *customers], whole.least_leg_costs
            apart = np.minimum(legs[np.ix_(near, spare)], legs[np.ix_(spare, near)].T).min(axis=0)
            ranks = np.argsort(np.where(np.equal(spare, centre), -np.inf, apart), kind="stable")
            customers += [spare[k] for k in ranks[: int(max(size - len(customers), size / 4, 1))]]
            parties = (party for party in whole.grouping.parties if not set(customers).isdisjoint(party))
            customers = list(dict.fromkeys([*customers, *(mate for party in parties for mate in party)]))
        numbers = {customer: number for number, customer in enumerate(customers, start=1)}
        start = Plan(tuple(route.renumbered(numbers) for route in routes))
        idle = 0 if whole.fewest_vehicles_first else whole.max_vehicles - plan.vehicles
        outside = Counter(map(whole.kind_of, plan.routes)) - Counter(map(whole.kind_of, routes))
        by_kind = [view.max_vehicles - outside[kind] for kind, view in enumerate(whole.by_type)]
        if not len(routes) + idle:
            return None
        part = whole.part(customers, len(routes) + idle, by_kind).separable(plan.objectives)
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
        if len(kept) + sum(inside.issuperset(route.customers) for route in plan.routes) != plan.vehicles:
            return None
        return Plan((*kept, *(route.renumbered([0, *group.customers]) for route in routes)))
