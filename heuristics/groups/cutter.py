"""How a plan is cut into groups that can be solved on their own, and how a group's new plan goes back."""

from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from routebound.instances.core.checker import Check
from routebound.instances.core.grouping import Grouping
from routebound.instances.core.instance import Instance
from routebound.instances.core.peak import separable
from routebound.instances.core.plan import Plan, Route
from routebound.instances.values.numbers import Flags, Floats


@dataclass(frozen=True)
class Group:
    """A part of a plan as an instance of its own.

    Customer k of `instance` is `customers[k - 1]` of the whole. `start` is its share of the plan.
    """

    instance: Instance
    customers: list[int]
    start: Plan
    price: float = 1.0  # what a unit of its cost adds to that of the whole


class Cutter(ABC):
    """Cuts groups out of plans, around each customer in turn, and puts their new plans back."""

    def __init__(self, instance: Instance, seed: int) -> None:
        self.instance = instance
        self.rng = np.random.default_rng(seed)
        self._turns = np.zeros(len(instance.nodes))  # by node: how many groups it has been in
        self._turns[list(instance.depots)] = np.inf

    def cut(self, plan: Check, size: float, taken: Flags) -> Group | None:
        """A group of about `size` customers around one who has had few turns, with none `taken` by other workers."""
        turns = np.where(taken, np.inf, self._turns + self.rng.random(len(taken)))
        if turns.min() == np.inf:
            return None
        group = self._around(plan, int(turns.argmin()), size, taken)
        if group:
            self._turns[group.customers] += 1
        return group

    def is_whole(self, group: Group) -> bool:
        """Whether the group's optimum is that of the instance."""
        return len(group.customers) == len(self.instance.customers) and group.instance.weights == self.instance.weights

    @abstractmethod
    def _around(self, plan: Check, centre: int, size: float, taken: Flags) -> Group | None:
        """The group around the customer `centre`; None if there is none at present."""

    @abstractmethod
    def put_back(self, plan: Check, group: Group, routes: Sequence[Route]) -> Plan | None:
        """The whole plan with these routes of the group; None if the group is no longer a part of it."""


class RouteGroups(Cutter):
    """A cutter whose groups are routes that pass near one another, with the customers near them who are left out."""

    def _around(self, plan: Check, centre: int, size: float, taken: Flags) -> Group | None:
        whole = self.instance
        left_out = [customer for customer in plan.unserved if not taken[customer]]
        routes = self._nearest_routes(plan, centre, size, taken, centre in left_out)
        if routes is None:
            return None
        customers = [customer for route in routes for customer in route.customers]
        if left_out:
            customers = self._with_left_out(customers, left_out, centre, size)
        spare_vehicles = 0 if whole.fewest_vehicles_first else whole.max_vehicles - plan.vehicles
        vehicles = len(routes) + spare_vehicles
        if not vehicles:
            return None
        outside = Counter(map(whole.kind_of, plan.routes)) - Counter(map(whole.kind_of, routes))
        by_kind = [view.max_vehicles - outside[kind] for kind, view in enumerate(whole.by_type)]
        part = separable(whole.part(customers, vehicles, by_kind), plan.objectives)
        numbers = {customer: number for number, customer in enumerate(customers, start=1)}
        start = Plan(tuple(route.renumbered(numbers) for route in routes))
        return Group(part, customers, start, price=1.0 if part.weights == whole.weights else whole.weights[0])

    def _nearest_routes(
        self, plan: Check, centre: int, size: float, taken: Flags, is_left_out: bool
    ) -> list[Route] | None:
        """The centre's route and the nearest others, for about `size` customers. None if the centre's is taken."""
        free = [route for route in plan.routes if not taken[list(route.customers)].any()]
        members = [list(route.customers) for route in free]
        if is_left_out:  # the centre stands for a route of its own
            members.append([centre])
        first = next((index for index, customers in enumerate(members) if centre in customers), None)
        if first is None:
            return None
        distances = self._distances(members, first)
        distances[first] = -np.inf
        order = np.argsort(distances)
        # The sizes allow for the customers who are left out, as if they were spread evenly.
        everyone = len(self.instance.customers)
        sizes = np.cumsum([len(members[index]) for index in order]) * everyone / max(1, everyone - len(plan.unserved))
        count = max(2, 1 + int(np.abs(sizes - size).argmin()))
        return [free[index] for index in order[:count] if index < len(free)]

    def _with_left_out(self, customers: list[int], left_out: list[int], centre: int, size: float) -> list[int]:
        """These customers, the nearest of those who are left out, and all who must share a route with them."""
        near, legs = [centre, *customers], self.instance.least_leg_costs
        distances = np.minimum(legs[np.ix_(near, left_out)], legs[np.ix_(left_out, near)].T).min(axis=0)
        order = np.argsort(np.where(np.equal(left_out, centre), -np.inf, distances), kind="stable")
        count = int(max(size - len(customers), size / 4, 1))
        chosen = customers + [left_out[index] for index in order[:count]]
        together = (*self.instance.grouping.together, *(shipment[:2] for shipment in self.instance.shipments))
        parties = [party for party in Grouping(together).parties if not set(chosen).isdisjoint(party)]
        return list(dict.fromkeys(chosen + [mate for party in parties for mate in party]))

    def _distances(self, members: list[list[int]], first: int) -> Floats:
        """How far each route is from the first: by the cheapest legs between them, with noise so that groups vary."""
        legs, customers_of_first = self.instance.least_leg_costs, members[first]
        to_first = np.minimum(legs[customers_of_first], legs[:, customers_of_first].T).min(axis=0)
        near: Floats = np.array([np.sort(to_first[other])[: 1 + len(other) // 2].mean() for other in members])
        return near * self.rng.uniform(0.6, 1, len(near))

    def put_back(self, plan: Check, group: Group, routes: Sequence[Route]) -> Plan | None:
        inside = set(group.customers)
        kept = [route for route in plan.routes if inside.isdisjoint(route.customers)]
        replaced = [route for route in plan.routes if inside.issuperset(route.customers)]
        if len(kept) + len(replaced) != plan.vehicles:  # a route now crosses the group's border
            return None
        return Plan((*kept, *(route.renumbered([0, *group.customers]) for route in routes)))
