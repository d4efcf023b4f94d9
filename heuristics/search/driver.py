"""The search's schedule. It runs the kernel in slices, so that its caller sees the clock and Ctrl-C.

A plan's rough shape sets early in a cooling, and a slower cooling seldom makes it better. So a run that is long for
its size is a race: many quick coolings, of which the best are warmed a little and cooled again.
"""

import math
from collections.abc import Generator, Iterator
from typing import NamedTuple

import numpy as np

from routebound.heuristics.heuristic import Budget, Kit
from routebound.heuristics.search.annealer import Annealer, Record
from routebound.heuristics.search.pool import fullness
from routebound.heuristics.search.workspace import IMPROVEMENTS, WANTED
from routebound.instances.core.bounds import fewest_vehicles
from routebound.instances.core.instance import Instance
from routebound.instances.core.plan import Plan
from routebound.models.formulations.columns import Columns

# Temperatures, in typical legs, at these shares of a cooling. Windows, loading and types take more heat to rearrange.
_COOLED, _MILD, _HOT = (0.0, 0.6, 1.0), (0.5, 0.07, 0.012), (2.0, 0.19, 0.02)
_PROBE_SHARE = 0.015  # of the run, to see how many iterations it will have
# There are this many heats, times the root of the iterations, over the customers; within these limits, or else none.
_HEATS, _FEWEST_HEATS, _MOST_HEATS, _SHORTEST_HEAT = 2.5, 5, 24, 2000
_HEATS_SHARE, _SEMIFINALS_SHARE, _SEMIFINALS = 0.3, 0.35, 3  # of what is left
_COOLER_HEAT = 0.4  # the first temperature of every other heat
_WARMED, _WARMED_FROM = 1.3, 0.3  # times the middle temperature; and the share of a cooling that is then skipped
_SPARE, _LONG_ROUTE = 0.15, 14  # of the routes; and customers
_SPARE_FROM, _SPARE_UNTIL = 0.1, 0.75  # shares of a cooling
_FLEET_HEAT = 0.5
_FLEET_SHARE = 0.3  # of the budget, at most, for doing with fewer vehicles
_DEAR = 4.0  # times a route's driving: such a vehicle is worth saving, however cramped the others' floors get
_POOL_FROM, _RECOMBINE_EVERY, _LAST_RECOMBINATION = 0.1, 0.08, 0.9  # shares of the run
_FEWEST_SLICES = 40  # between recombinations
_LEAST_STAKE, _MOST_STAKE = 0.25, 4.0  # of recombination: it doubles after a gain, and halves otherwise
_FAR_BELOW, _FALLING = 0.025, 0.002  # shares of the driving: the pool's LP against the plan, and against its last value
# Customers; or else those times a route's. With more and longer routes, recombination does not repay its time.
_ALWAYS_POOLED, _MOST_POOLED = 130, 2000

News = Iterator[Plan | None]


class _Cooling(NamedTuple):
    temperatures: tuple[float, float, float]
    skipped: float = 0.0  # of the stages of overload

    def scaled(self, heat: float) -> "_Cooling":
        first, middle, last = self.temperatures
        return self._replace(temperatures=(first * heat, middle * heat ** (1 - _COOLED[1]), last))

    @property
    def warmed(self) -> "_Cooling":
        """Too cool to change a plan's shape."""
        first, last = _WARMED * self.temperatures[1], self.temperatures[2]
        return _Cooling((first, math.sqrt(first * last), last), _WARMED_FROM)


class Search(Annealer):
    races = True

    def __init__(self, kit: Kit) -> None:
        super().__init__(kit)
        self._stake, self._slices, self._recombined, self._pool_value = 1.0, 0, -math.inf, math.inf

    @staticmethod
    def ample_iterations(instance: Instance) -> int:
        """A number past which more iterations rarely help."""
        return 3000 * max(3, len(instance.customers)) ** 2

    def run(self, budget: Budget, start: Plan | None = None, heat: float = 1.0) -> News:
        """From `start` or the best plan so far. Each slice yields a better plan, or None.

        `start` has been checked, but may be overloaded. A `heat` below 1 scales the first temperature of one cooling.
        """
        routes = Columns.of_plan(self._instance, start)
        overloaded = bool(np.any(routes.sums(self._instance.demand) > self._capacities[routes.kinds]))
        if start:
            self._loader.learn(start)
        if start and not overloaded:
            self._remember(routes)
        if not self._mean_leg:
            yield self._construct(budget)
        if self._reduces_first:
            yield from self._reduce_fleet(budget)
        if self.best_cost < np.inf or overloaded:
            self._place(routes if overloaded else self._best())
        self._slices, self._recombined, rest = 0, -math.inf, budget.part(1.0)
        cooling = _Cooling(_MILD if self._space.only_legs_count and not self._instance.is_mixed else _HOT).scaled(heat)
        if self.races and heat == 1:
            cooling = yield from self._race(rest, cooling)
        for _ in self._cool(rest.part(1.0), cooling):
            yield self._news() if budget.wants_news else None
            yield from self._recombine_if_due(rest)
        yield self._news()

    def _cool(self, budget: Budget, cooling: _Cooling, fleet: int | None = None) -> Iterator[None]:
        heats, skipped, wanted = np.log(cooling.temperatures), cooling.skipped, None
        while not budget.spent:
            if self._fleet < np.count_nonzero(self._space.current.size):
                self._place(self._best())
            heat, cooled = math.exp(np.interp(budget.share, _COOLED, heats)), skipped + (1 - skipped) * budget.share
            if wanted is None and cooled > _SPARE_FROM:
                wanted = self._with_spare_routes()
            most = min(self._fleet, fleet or self._fleet)
            self._space.counters[WANTED] = min(most, wanted or 0) if cooled < _SPARE_UNTIL else 0
            self._slice(budget, heat, most, cooled)
            self._space.counters[WANTED], self._slices = 0, self._slices + 1
            yield

    def _with_spare_routes(self) -> int:
        """Where routes are long and have windows, a further one may pay, but only once it has grown. So some are kept
        open at a loss."""
        routes, instance = np.count_nonzero(self._space.current.size), self._instance
        is_free = not self._fewest_first and instance.vehicle_cost <= self._mean_leg
        is_long = instance.customers_have_windows and self._space.current.size.sum() > _LONG_ROUTE * routes
        return math.ceil((1 + _SPARE) * routes) if is_free and is_long and self._best_routes else 0

    def _race(self, budget: Budget, cooling: _Cooling) -> Generator[Plan | None, None, _Cooling]:
        """Returns the cooling for the rest of the run."""
        probe = budget.part(_PROBE_SHARE)
        while not probe.spent:
            self._slice(probe, cooling.temperatures[0], self._fleet, 0.0)
            yield self._news() if budget.wants_news else None
        iterations = probe.done / max(budget.share, 1e-9)
        heats = min(_HEATS * math.sqrt(iterations) / max(1, len(self._instance.customers)), _MOST_HEATS)
        heats = int(min(heats, _HEATS_SHARE * iterations / _SHORTEST_HEAT))
        if heats < _FEWEST_HEATS or not self._best_routes:
            return cooling
        stage, longest = budget.part(_HEATS_SHARE), int(2 * _HEATS_SHARE * iterations / heats)
        fewer = self._fewer_vehicles() if self._saving > self._mean_leg and not self._reduces_first else iter(())
        for number in range(heats):
            self._penalties.calm()
            fleet, turn = next(fewer, None) if 2 * number >= heats else None, stage.part(1 / (heats - number))
            turn = turn.within(math.inf, min(turn.left, longest))  # against the clock, that keeps its slices short
            yield from self._trial(turn, cooling.scaled(_COOLER_HEAT ** (number % 2)), fleet)
            yield from self._recombine_if_due(budget)
        ranked = {record.rank: record for record in (*self._field, self._record()) if record.rank[1] < np.inf}
        stage, ranks = budget.part(_SEMIFINALS_SHARE), sorted(ranked)[:_SEMIFINALS]
        for number, rank in enumerate(ranks):
            self._resume(ranked[rank])
            yield from self._trial(stage.part(1 / (len(ranks) - number)), cooling.warmed)
            yield from self._recombine_if_due(budget)
        self._resume(self._record())
        self._field.clear()
        return cooling.warmed

    def _trial(self, budget: Budget, cooling: _Cooling, fleet: int | None = None) -> News:
        """Cool the current plan. The best on the way joins the field, even though an earlier one is better."""
        self._field.append(self._record())
        with self._best_set_aside(self._join_field):
            yield from self._cool(budget, cooling, fleet)
        yield self._news()

    def _join_field(self, record: Record) -> None:
        self._field.append(record)
        if record.rank < self._record().rank:
            self._restore(record)
            self._space.counters[IMPROVEMENTS] += 1

    def _resume(self, record: Record) -> None:
        self._penalties.level()
        self._place(record.routes)

    @property
    def _saving(self) -> float:
        """Of doing with one vehicle fewer, where that is a matter of its own."""
        return 0.0 if self._instance.is_mixed or self._space.has_prizes else self._instance.vehicle_cost

    @property
    def _reduces_first(self) -> bool:
        """Full floors leave a plan little room to improve. Whether a vehicle fewer pays then shows only once it has
        cooled, so that is left to the heats."""
        return self._fewest_first or self._saving > (_DEAR * self._mean_route if self._loader.binds else self._mean_leg)

    def _fewer_vehicles(self) -> Iterator[int]:
        """Fleets to try. Once the best plan does with one, its shortest route is taken away."""
        fleet, fewest = self._instance.max_vehicles, fewest_vehicles(self._instance)
        while True:
            if 0 < self._best_routes <= fleet:
                fleet = self._best_routes - 1
                if fleet < max(1, fewest):
                    return
                self._place((best := self._best()).take(np.argsort(best.sizes, kind="stable")[1:]))
            yield fleet

    def _reduce_fleet(self, budget: Budget) -> News:
        for fleet in self._fewer_vehicles():
            if budget.share >= _FLEET_SHARE or budget.spent:
                break
            self._slice(budget, _FLEET_HEAT, fleet, _COOLED[1])
            yield self._news() if budget.wants_news else None
        self._penalties.calm()

    @property
    def _pools(self) -> bool:
        customers = len(self._instance.customers)
        return customers <= _ALWAYS_POOLED or customers**2 <= _MOST_POOLED * self._best_routes

    def _is_ripening(self, earlier: float) -> bool:
        """Whether the pool's LP promises a gain. With many customers, the covers seldom find it."""
        driving = self._mean_route * self._best_routes
        wanted = min(self.best_cost - _FAR_BELOW * driving, earlier - _FALLING * driving)
        return self._pool_value < wanted and len(self._instance.customers) <= _ALWAYS_POOLED

    def _recombine_if_due(self, budget: Budget) -> News:
        now, last, before = budget.share, self._recombined, self.best_cost
        is_ready = self._slices >= _FEWEST_SLICES and now > _POOL_FROM and not budget.deadline.passed
        if not (is_ready and self._best_routes and self._pools):
            return
        is_full = self._stake >= 1 and fullness(self._space.pool) > 0.95
        if is_full or now > _LAST_RECOMBINATION >= last or now > last + _RECOMBINE_EVERY / min(1.0, self._stake):
            yield from self._recombine(budget, self._slices * self._stake)
            earlier, self._pool_value = self._pool_value, self._pool_quotas.value(self._space.pool.duals)
            base_weight = self._stake * (2 if self.best_cost < before or self._is_ripening(earlier) else 0.5)
            self._stake, self._slices, self._recombined = min(max(base_weight, _LEAST_STAKE), _MOST_STAKE), 0, now
