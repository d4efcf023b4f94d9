"""What a route really costs, which pricing cannot know: it may not load, and a user's `accept` may refuse it, or take
it only on slower edges. That is asked late, and only of routes that the LP wants."""

import math
from collections.abc import Generator, Iterator
from enum import Enum, auto

import numpy as np

from routebound.heuristics.loading.loader import NO_FIT, STUDY
from routebound.instances.core.plan import Route
from routebound.instances.values.numbers import Floats
from routebound.models.formulations.columns import Columns
from routebound.proofs.ledger import Ledger

_WAYS_AT_ONCE = 40


class Strictness(Enum):
    LENIENT = auto()  # the LP may have any route that pricing finds
    STRICT = auto()  # it has only vetted ones
    BEYOND_REACH = auto()  # lenient again, since too many routes would have to be vetted


class Vetting:
    def __init__(self, run: Ledger, minds_order: bool) -> None:
        self._run = run
        self.binds = bool(run.instance.accept) or (minds_order and run.loader.by_order)
        # By a route's code, for all ways to drive it. So never a column's own cost, which may be that of dearer edges.
        self._least: dict[int, float] = {}
        self._asking: dict[int, Iterator[float] | None] = {}  # None once the answer is known

    def recalled(self, routes: Columns) -> Columns:
        """With the least that they are known to cost."""
        known = np.array([self._least.get(code, -math.inf) for code in routes.codes().tolist()], float)
        return routes._replace(costs=np.maximum(routes.costs, known))

    def least_costs(self, routes: Columns, enough: Floats, effort: int) -> Floats:
        """Of routes that visit nobody twice. It need not be known by how much one costs more than `enough`."""
        run, instance = self._run, self._run.instance
        if not self.binds:
            return np.where(run.loader.judge(routes, effort, run.deadline) == NO_FIT, np.inf, routes.costs)
        least, known = run.loader.stowage(routes, effort, run.deadline)
        learnt = routes.along(instance.least_leg_costs) + least if run.loader.by_order else least.astype(float)
        learnt[~routes.keep(instance.grouping, len(instance.nodes))] = np.inf
        for number, (code, key) in enumerate(zip(routes.codes().tolist(), routes.keys(), strict=True)):
            learnt[number] = max(learnt[number], self._least.get(code, -math.inf))  # perhaps from this very loop
            if instance.accept and max(cost := max(learnt[number], routes.costs[number]), known[number]) < np.inf:
                run.deadline.check()
                learnt[number] = max(learnt[number], self._ask(code, key, float(cost), float(enough[number])))
            self._least[code] = float(learnt[number])
        return np.maximum(learnt, routes.costs)

    def of_support(self, support: Columns, is_whole: bool) -> Generator[None, None, Columns]:
        """The routes in use that cost more than the LP takes them to, at their new costs."""
        run = self._run
        if is_whole and run.loader.binds:
            least, known = run.loader.stowage(support, STUDY, run.deadline)
            for route in support.take(least < known).routes():
                yield from run.loader.decide(route)
        costs = self.least_costs(support, support.costs + np.inf, STUDY)
        return support._replace(costs=costs).take(costs > support.costs + 1e-9 * np.abs(support.costs) + 1e-300)

    def _ask(self, code: int, key: tuple[int, tuple[int, ...]], least: float, enough: float) -> float:
        """What more is learnt about the cheapest way that `accept` takes."""
        if code not in self._asking:
            self._asking[code] = self._bounds(*key)
        bound = -math.inf
        for tried, bound in enumerate(self._asking[code] or ()):
            self._run.deadline.check()
            if bound < math.inf and (bound >= enough or (tried >= _WAYS_AT_ONCE and bound > least + 1e-8 * abs(least))):
                break
        else:
            self._asking[code] = None
        return bound

    def _bounds(self, kind: int, customers: tuple[int, ...]) -> Iterator[float]:
        """Rising bounds on the cheapest way that `accept` takes. The last is its cost; there is none if it takes the
        best way."""
        instance, view = self._run.instance, self._run.instance.by_type[kind]
        route, cheapest = Route(customers, vehicle_type=view.vehicle.name), math.inf
        if (answer := instance.ask(route, self._run.loader.loaded)).is_yes:
            return
        for bound, way in () if answer.is_final else view.ways_of(route):
            if bound >= cheapest:
                break
            yield bound
            driven, violations = view.replay(way)
            if not violations and instance.ask(way).is_yes:
                cheapest = min(cheapest, driven.cost or 0.0)
        yield cheapest
