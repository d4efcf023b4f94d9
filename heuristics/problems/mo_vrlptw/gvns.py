"""The GVNS of Song et al. (2019), Tables 1 and 2: route first, then load each route by the two models."""

import math
from collections.abc import Generator, Iterator, Sequence
from typing import ClassVar

import numpy as np

from routebound.heuristics.heuristic import Budget, Heuristic, Kit
from routebound.heuristics.problems.mo_vrlptw.exchange import SPARE, Tours, exchange_pairs, shake, sweep
from routebound.instances.core.plan import Plan, Route
from routebound.instances.problems.mo_vrlptw.instance import MoVrlptw
from routebound.instances.values.numbers import TOLERANCE, Floats, Ints
from routebound.instances.values.parameters import Parameter
from routebound.kernels.rng import seeded
from routebound.models.deadline import Deadline
from routebound.models.formulations.columns import Columns
from routebound.models.posing.subproblem import solve_for_plan
from routebound.models.problems.mo_vrlptw.one_route import OneRoute
from routebound.models.problems.mo_vrlptw.stage_one import fills_for
from routebound.models.problems.mo_vrlptw.stage_two import StageTwo

_ROUTING_SHARE = 0.2  # of the time that is left, for one local search
_MODEL_SECONDS = 10.0  # the most for one solve of a loading model


class Gvns(Heuristic):
    """General variable neighbourhood search. It shakes the best plan harder each time that it finds no better one."""

    parameters: ClassVar = {"l_max": Parameter(4, 1), "r_max": Parameter(30, 1, 10_000)}  # section 5.2

    def __init__(self, kit: Kit) -> None:
        settings = self.settings_in(kit)
        self._most_idle = int(settings["l_max"])
        self._most_kicks = int(settings["r_max"])
        instance: MoVrlptw = kit.instance
        self._instance = instance
        self._solver = kit.solver
        rows = len(instance.nodes) + SPARE
        # Routes may outgrow the floor here, but not the other limits.
        longest = int(np.sum(np.cumsum(np.sort(instance.demand[1:])) <= instance.fleet.capacity + 2 * TOLERANCE))
        self._tours = Tours(
            rule=kit.rule,
            volumes=instance.volumes / (instance.truck.volume + TOLERANCE),
            stops=np.zeros((rows, longest), np.int64),
            sizes=np.zeros(rows, np.int64),
            order=np.zeros(rows, np.int64),
            moved=np.zeros((2, longest), np.int64),
            rng=seeded(kit.seed),
        )
        self._loaded: dict[tuple[int, ...], Route | None] = {}  # None for a route that the models did not load

    @staticmethod
    def ample_iterations(instance: MoVrlptw) -> int:
        return 10**9  # it ends when the kicks have grown past their limit

    def run(self, budget: Budget, start: Plan | None = None) -> Iterator[Plan | None]:
        """An iteration is a local search with its MakeFeasible."""
        tours = self._tours
        tours.sizes[:] = 0
        routes = self._place(start) if start else sweep(tours, self._by_angle())
        best = start
        kicks = 1
        while routes and kicks <= self._most_kicks and not budget.spent:
            deadline = budget.deadline if budget.repeatable else budget.deadline.part(_ROUTING_SHARE)
            idle = 0
            while idle < self._most_idle and not deadline.passed:
                idle = 0 if exchange_pairs(tours, routes) else idle + 1
                yield None
            unloaded = [tours.stops[route, : tours.sizes[route]].tolist() for route in range(routes)]
            plan = yield from self._make_feasible(unloaded, budget)
            budget.count(1)
            kicks += 1
            if plan and len(plan.routes) <= self._instance.max_vehicles and _cost(plan) < _cost(best) - TOLERANCE:
                best = plan
                kicks = 1
                yield plan
            if best:
                routes = self._place(best)
            shake(tours, routes, min(kicks, self._most_kicks))

    def _place(self, plan: Plan) -> int:
        """Write a plan into the tours. Returns the number of its routes."""
        for row, route in enumerate(plan.routes):
            self._tours.stops[row, : len(route.customers)] = route.customers
            self._tours.sizes[row] = len(route.customers)
        return len(plan.routes)

    def _by_angle(self) -> Ints:
        """The customers in order of their angle around the depot."""
        nodes = self._instance.nodes
        if all(node.x is not None and node.y is not None for node in nodes):
            x, y = (np.array([(node.x, node.y) for node in nodes], float) - (nodes[0].x, nodes[0].y)).T
        else:
            x, y = _coordinates_from(self._instance.distances)
        return np.argsort(np.arctan2(y[1:], x[1:]), kind="stable") + 1

    def _make_feasible(self, waiting: list[list[int]], budget: Budget) -> Generator[None, None, Plan | None]:
        """Load each of the waiting routes. One that no fill limit loads is cut in half."""
        routes = []
        while waiting:
            yield None
            if budget.deadline.passed:
                return None
            customers = waiting.pop()
            # The time is shared so that every route, and its halves, gets a turn.
            seconds = _MODEL_SECONDS if budget.repeatable else budget.deadline.remaining / (2 * len(waiting) + 4)
            key = tuple(customers)
            if key not in self._loaded:
                self._loaded[key] = self._load(customers, min(seconds, _MODEL_SECONDS), budget.deadline)
            if route := self._loaded[key]:
                routes.append(route)
            elif len(customers) == 1:
                return None
            else:
                half = len(customers) // 2
                waiting += [customers[:half], customers[half:]]
        return Plan(tuple(routes))

    def _load(self, customers: Sequence[int], seconds: float, deadline: Deadline) -> Route | None:
        """The paper's two stages: choose the mixing under a fill limit, and place the pallets. Limits fall in turn."""
        instance = self._instance
        tried = set()
        for fill in fills_for(instance):
            stage_one = OneRoute(instance, customers, fill)
            mixing, is_finished = solve_for_plan(stage_one, self._solver, deadline.within(seconds))
            if mixing is None and is_finished:  # a lower limit cannot help
                return None
            if mixing is None or mixing in tried:
                continue
            tried.add(mixing)
            stage_two = StageTwo(instance, mixing)
            plan, _ = solve_for_plan(stage_two, self._solver, deadline.within(seconds), any_solution=True)
            if plan:
                route, violations = instance.replay(plan.routes[0])
                if not violations:
                    return route
        return None

    def pool(self) -> Columns:
        return Columns.of_plan(self._instance, Plan(tuple(filter(None, self._loaded.values()))))


def _coordinates_from(distances: Floats) -> list[Floats]:
    """Two coordinates for each node that roughly keep the distances: its projections on the lines to two far nodes."""
    squares = ((distances + distances.T) / 2) ** 2
    coordinates = []
    for _ in range(2):
        far = squares[0].argmax()
        along = (squares[0] + squares[0, far] - squares[far]) / (2 * math.sqrt(squares[0, far]) or 1.0)
        squares = np.maximum(squares - (along[:, None] - along) ** 2, 0.0)
        coordinates.append(along)
    return coordinates


def _cost(plan: Plan | None) -> float:
    return sum(route.cost or 0.0 for route in plan.routes) if plan else math.inf
