"""The GVNS of Song et al. (2019), Tables 1 and 2: route first, then load each route by the two models."""

import math
from collections.abc import Generator, Iterator, Sequence
from typing import ClassVar

import numpy as np

from routebound.heuristics.heuristic import Budget, Heuristic, Kit
from routebound.heuristics.problems.mo_vrlptw.exchange import SPARE, Tours, exchange_pairs, shake, sweep
from routebound.instances.core.plan import Plan, Route
from routebound.instances.problems.mo_vrlptw.instance import MoVrlptw
from routebound.instances.values.numbers import TOLERANCE, Ints
from routebound.instances.values.parameters import Parameter
from routebound.kernels.rng import seeded
from routebound.models.deadline import Deadline
from routebound.models.formulations.columns import Columns
from routebound.models.posing.subproblem import solve_for_plan
from routebound.models.problems.mo_vrlptw.one_route import OneRoute
from routebound.models.problems.mo_vrlptw.stage_one import fills_for
from routebound.models.problems.mo_vrlptw.stage_two import StageTwo

_ROUTING_SHARE = 0.2  # of the time that is left, for one local search
_MODEL_SECONDS = 10.0


class Gvns(Heuristic):
    parameters: ClassVar = {"l_max": Parameter(4, 1), "r_max": Parameter(30, 1, 10_000)}  # section 5.2

    def __init__(self, kit: Kit) -> None:
        self._most_idle, self._most_kicks = (int(self.settings_in(kit)[name]) for name in ("l_max", "r_max"))
        instance: MoVrlptw = kit.instance
        self._instance, self._solver, rows = instance, kit.solver, len(instance.nodes) + SPARE
        # Routes may outgrow the floor here, but not the other limits.
        longest = int(np.sum(np.cumsum(np.sort(instance.demand[1:])) <= instance.fleet.capacity + 2 * TOLERANCE))
        stops, (sizes, order) = np.zeros((rows, longest), np.int64), np.zeros((2, rows), np.int64)
        moved, volumes = np.zeros((2, longest), np.int64), instance.volumes / (instance.truck.volume + TOLERANCE)
        self._tours = Tours(kit.rule, volumes, stops, sizes, order, moved, seeded(kit.seed))
        self._loaded: dict[tuple[int, ...], Route | None] = {}

    @staticmethod
    def ample_iterations(instance: MoVrlptw) -> int:
        return 10**9  # it ends when the kicks have grown past their limit

    def run(self, budget: Budget, start: Plan | None = None) -> Iterator[Plan | None]:
        """An iteration is a local search with its MakeFeasible."""
        tours, best, kicks = self._tours, start, 1
        tours.sizes[:] = 0
        routes = self._place(start) if start else sweep(tours, self._by_angle())
        while routes and kicks <= self._most_kicks and not budget.spent:
            idle, routing = 0, budget.deadline if budget.repeatable else budget.deadline.part(_ROUTING_SHARE)
            while idle < self._most_idle and not routing.passed:
                idle = 0 if exchange_pairs(tours, routes) else idle + 1
                yield None
            plan = yield from self._make_feasible(
                [tours.stops[k, : tours.sizes[k]].tolist() for k in range(routes)], budget
            )
            budget.count(1)
            kicks += 1
            if plan and len(plan.routes) <= self._instance.max_vehicles and _cost(plan) < _cost(best) - TOLERANCE:
                best, kicks = plan, 1
                yield plan
            routes = self._place(best) if best else routes
            shake(tours, routes, min(kicks, self._most_kicks))

    def _place(self, plan: Plan) -> int:
        for k, route in enumerate(plan.routes):
            self._tours.stops[k, : len(route.customers)], self._tours.sizes[k] = route.customers, len(route.customers)
        return len(plan.routes)

    def _by_angle(self) -> Ints:
        """Without coordinates, the distances to the depot and to two far customers stand in for them."""
        nodes = self._instance.nodes
        if all(node.x is not None and node.y is not None for node in nodes):
            x, y = (np.array([(node.x, node.y) for node in nodes], float) - (nodes[0].x, nodes[0].y)).T
        else:
            squares = ((self._instance.distances + self._instance.distances.T) / 2) ** 2
            for axis in range(2):
                far = squares[0].argmax()
                along = (squares[0] + squares[0, far] - squares[far]) / (2 * math.sqrt(squares[0, far]) or 1.0)
                squares = np.maximum(squares - (along[:, None] - along) ** 2, 0.0)
                x, y = (along, along) if axis == 0 else (x, along)
        return np.argsort(np.arctan2(y[1:], x[1:]), kind="stable") + 1

    def _make_feasible(self, waiting: list[list[int]], budget: Budget) -> Generator[None, None, Plan | None]:
        """A route that no fill limit loads is cut in half."""
        routes = []
        while waiting:
            yield None
            if budget.deadline.passed:
                return None
            customers = waiting.pop()
            # The time is shared so that every route, and its halves, gets a turn.
            seconds = _MODEL_SECONDS if budget.repeatable else budget.deadline.remaining / (2 * len(waiting) + 4)
            if (key := tuple(customers)) not in self._loaded:
                self._loaded[key] = self._load(customers, min(seconds, _MODEL_SECONDS), budget.deadline)
            if route := self._loaded[key]:
                routes.append(route)
            elif len(customers) == 1:
                return None
            else:
                waiting += customers[: len(customers) // 2], customers[len(customers) // 2 :]
        return Plan(tuple(routes))

    def _load(self, customers: Sequence[int], seconds: float, deadline: Deadline) -> Route | None:
        instance, tried = self._instance, set()
        for fill in fills_for(instance):
            mixing, finished = solve_for_plan(
                OneRoute(instance, customers, fill), self._solver, deadline.within(seconds)
            )
            if mixing is None and finished:  # a lower limit cannot help
                return None
            if mixing is not None and mixing not in tried:
                tried.add(mixing)
                plan, _ = solve_for_plan(
                    StageTwo(instance, mixing), self._solver, deadline.within(seconds), any_solution=True
                )
                route, violations = instance.replay(plan.routes[0]) if plan else (None, [])
                if route and not violations:
                    return route
        return None

    def pool(self) -> Columns:
        return Columns.of_plan(self._instance, Plan(tuple(filter(None, self._loaded.values()))))


def _cost(plan: Plan | None) -> float:
    return sum(route.cost or 0.0 for route in plan.routes) if plan else math.inf
