"""The schedule of a run of the search. It calls the kernel in slices, so that its caller sees the clock and Ctrl-C.

As in SISR, a run first minimises the fleet where that matters, and then cools. Three things are added:

- A race. A plan's rough shape sets early in a cooling, and a slower cooling seldom makes it better. So a run that is
  long for its size makes many quick coolings, of which the best are warmed a little and cooled again.
- Trials of other mixes of vehicles, in place of the race, where vehicles are dear and there are types or prizes.
- Recombination: every so often, set partitioning over the route pool.
"""

import math
from collections.abc import Generator, Iterator
from itertools import takewhile
from typing import NamedTuple

import numpy as np

from routebound.heuristics.heuristic import Budget, Kit
from routebound.heuristics.search.annealer import Annealer, SavedPlan
from routebound.heuristics.search.mixes import Mix, Mixes
from routebound.heuristics.search.pool import fullness
from routebound.heuristics.search.scales import split_share
from routebound.heuristics.search.workspace import BEST_ROUTES, IMPROVEMENTS, MISSING, WANTED
from routebound.instances.core.bounds import fewest_vehicles
from routebound.instances.core.instance import Instance
from routebound.instances.core.plan import Plan
from routebound.models.formulations.columns import Columns

Steps = Iterator[Plan | None]  # after each step of work, a better plan or None


class _Cooling(NamedTuple):
    """Three temperatures, in typical legs, between which a cooling falls geometrically."""

    first: float
    middle: float
    last: float
    middle_at: float  # the share of the cooling at which `middle` is reached
    first_stage: float = 0.0  # the stage from which penalties and spare routes go on

    def temperature_at(self, share: float) -> float:
        logarithms = np.log([self.first, self.middle, self.last])
        return math.exp(np.interp(share, (0.0, self.middle_at, 1.0), logarithms))

    def stage_at(self, share: float) -> float:
        return self.first_stage + (1 - self.first_stage) * share

    def scaled(self, heat: float) -> "_Cooling":
        """The cooling that starts at `heat` times the first temperature, and ends at the same last one."""
        return self._replace(first=self.first * heat, middle=self.middle * heat ** (1 - self.middle_at))


class Search(Annealer):
    """SISR with the additions that the package's docstring lists, for any problem that has a route rule."""

    races = True

    def __init__(self, kit: Kit) -> None:
        super().__init__(kit)
        self._pool_effort = 1.0  # of a recombination, relative to the annealing since the last
        self._pool_lp_value = math.inf  # at the last recombination
        self._recombined_at = -math.inf  # as a share of the run
        self._slices = 0.0  # the annealing since then, in full slices
        self._mixes = Mixes(kit.instance, self._rules, self._space.quotas, self._parameters.mix)
        self._rng = np.random.default_rng(kit.seed)

    @staticmethod
    def ample_iterations(instance: Instance) -> int:
        return 3000 * max(3, len(instance.customers)) ** 2

    def run(self, budget: Budget, start: Plan | None = None, heat: float = 1.0) -> Steps:
        """Search from `start` or the best plan so far. Each slice yields a better plan, or None.

        `start` has been checked, but may be overloaded or lack customers. A `heat` below 1 scales the first
        temperature, and then the run is a single cooling.
        """
        routes = Columns.of_plan(self._instance, start)
        is_overloaded = bool(np.any(routes.sums(self._instance.demand) > self._capacities[routes.kinds]))
        needs_repair = is_overloaded or bool(start and np.delete(self._instance.required, routes.stops).any())
        if start:
            self._loader.learn(start)
        if start and not needs_repair:
            self._set_best(routes)
        if not self._mean_leg:
            yield self._construct(budget)
        if self._minimises_fleet_first:
            yield from self._minimise_fleet(budget)
        if needs_repair:
            self._set_current(routes)
        elif self.best_cost < np.inf:
            self._set_current(self._best())

        self._slices = 0.0
        self._recombined_at = -math.inf
        rest = budget.part(1.0)
        cooling = self._full_cooling().scaled(heat)
        if self.races and heat == 1:
            opening = self._try_mixes if self._tries_mixes else self._race
            cooling = yield from opening(rest, cooling)
        for _ in self._cool(rest.part(1.0), cooling):
            yield self._new_best_if_wanted(budget)
            yield from self._recombine_if_due(rest)
        yield self._new_best()

    def _new_best_if_wanted(self, budget: Budget) -> Plan | None:
        return self._new_best() if budget.wants_plans else None

    # Cooling

    def _full_cooling(self) -> _Cooling:
        parameters = self._parameters.cooling
        is_plain = self._space.only_legs_count and not self._instance.is_mixed
        first, middle, last = parameters.mild if is_plain else parameters.hot
        return _Cooling(first, middle, last, parameters.middle)

    def _warmed(self, cooling: _Cooling) -> _Cooling:
        """A second cooling for a plan that has had this one. It is too cool to change the plan's shape."""
        parameters = self._parameters.race
        first = parameters.warming * cooling.middle
        return cooling._replace(
            first=first, middle=math.sqrt(first * cooling.last), first_stage=parameters.warmed_stage
        )

    def _cool(self, budget: Budget, cooling: _Cooling, fleet: int | None = None) -> Iterator[None]:
        """Spend the budget on one cooling of the current plan, with at most `fleet` routes. Yields after each slice."""
        parameters, counters = self._parameters.fleet, self._space.counters
        wanted: int | None = None  # routes, with the spare ones
        while not budget.spent:
            if self._fleet < np.count_nonzero(self._space.current.size):
                self._set_current(self._best())
            share = budget.share
            stage = cooling.stage_at(share)
            most_routes = self._fleet if fleet is None else min(self._fleet, fleet)
            if wanted is None and stage > parameters.spare_from:
                wanted = self._with_spare_routes()
            if wanted and stage < parameters.spare_until:
                counters[WANTED] = min(most_routes, wanted)
            self._slices += self._slice(budget, cooling.temperature_at(share), most_routes, stage)
            counters[WANTED] = 0
            yield

    def _with_spare_routes(self) -> int:
        """The number of routes to keep open, even at a loss; 0 if no spare ones are wanted.

        Where routes are long and have windows, a further one may pay, but only once it has grown. Where the
        depot is far from the routes it does not pay, and annealing could never close it again.
        """
        parameters, instance, sizes = self._parameters.fleet, self._instance, self._space.current.size
        routes = np.count_nonzero(sizes)
        vehicles_are_cheap = not self._fewest_first and instance.vehicle_cost <= self._mean_leg
        routes_are_long = sizes.sum() > parameters.long_route * routes
        if not (vehicles_are_cheap and routes_are_long and instance.customers_have_windows and self._best_routes):
            return 0
        if split_share(self._rules, self._current()) > parameters.dear_split:
            return 0
        return math.ceil((1 + parameters.spare_share) * routes)

    # The race

    def _race(self, budget: Budget, cooling: _Cooling) -> Generator[Plan | None, None, _Cooling]:
        """Hold a race if the budget allows one, and make its winner the current plan.

        Returns the cooling for the rest of the run.
        """
        parameters = self._parameters.race
        probe = budget.part(parameters.probe_share)
        while not probe.spent:
            self._slice(probe, cooling.first, self._fleet, 0.0)
            yield self._new_best_if_wanted(budget)
        iterations = probe.done / max(budget.share, 1e-9)
        by_size = parameters.coolings_factor * math.sqrt(iterations) / max(1, len(self._instance.customers))
        by_length = parameters.first_round_share * iterations / parameters.shortest_cooling
        coolings = int(min(by_size, by_length, parameters.most_coolings))
        if coolings < parameters.fewest_coolings or not self._best_routes:
            return cooling
        yield from self._first_round(budget, cooling, coolings, iterations)
        yield from self._second_round(budget, self._warmed(cooling))
        self._resume(self._incumbent())
        self._contenders.clear()
        return self._warmed(cooling)

    def _first_round(self, budget: Budget, cooling: _Cooling, coolings: int, iterations: float) -> Steps:
        """Make the quick coolings. Where a vehicle fewer may pay, the later half try that."""
        parameters = self._parameters.race
        whole_round = budget.part(parameters.first_round_share)
        longest = int(2 * parameters.first_round_share * iterations / coolings)
        tries_fewer = self._vehicle_saving > self._mean_leg and not self._minimises_fleet_first
        smaller_fleets = self._smaller_fleets()
        for number in range(coolings):
            self._penalties.cap_at_initial()
            fleet = None
            if tries_fewer and 2 * number >= coolings:
                fleet = next(smaller_fleets, None)
            turn = whole_round.part(1 / (coolings - number))
            turn = turn.within(math.inf, min(turn.left, longest))  # against the clock, this keeps its slices short
            heat = parameters.cooler_start if number % 2 else 1.0
            yield from self._contend(turn, cooling.scaled(heat), fleet)
            yield from self._recombine_if_due(budget)

    def _second_round(self, budget: Budget, cooling: _Cooling) -> Steps:
        """Cool the best few plans of the first round again."""
        parameters = self._parameters.race
        by_rank = {saved.rank: saved for saved in (*self._contenders, self._incumbent()) if saved.rank.cost < np.inf}
        ranks = sorted(by_rank)[: parameters.semifinalists]
        whole_round = budget.part(parameters.second_round_share)
        for number, rank in enumerate(ranks):
            self._resume(by_rank[rank])
            yield from self._contend(whole_round.part(1 / (len(ranks) - number)), cooling)
            yield from self._recombine_if_due(budget)

    def _contend(self, budget: Budget, cooling: _Cooling, fleet: int | None = None) -> Steps:
        """Cool the current plan. The best on the way becomes a contender, even if an earlier plan is better."""
        self._contenders.append(self._incumbent())
        with self._best_set_aside(self._add_contender):
            yield from self._cool(budget, cooling, fleet)
        yield self._new_best()

    def _add_contender(self, saved: SavedPlan) -> None:
        self._contenders.append(saved)
        if saved.rank < self._incumbent().rank:
            self._restore(saved)
            self._space.counters[IMPROVEMENTS] += 1

    def _resume(self, saved: SavedPlan) -> None:
        self._penalties.equalise()
        self._set_current(saved.routes)

    # Trials of mixes

    @property
    def _tries_mixes(self) -> bool:
        """With loading, a trial would be too short to show anything."""
        instance = self._instance
        if self._fewest_first or self._loader.binds or not self._parameters.mix.share:
            return False
        has_dear_vehicles = max(view.vehicle_cost for view in instance.by_type) > self._mean_leg
        return has_dear_vehicles and (instance.is_mixed or self._space.has_prizes)

    def _try_mixes(self, budget: Budget, cooling: _Cooling) -> Generator[Plan | None, None, _Cooling]:
        """Make trials, and then the best plan the current one. Returns the cooling for the rest of the run."""
        parameters = self._parameters.mix
        trials = budget.part(parameters.share)
        first_length = parameters.first_length * len(self._instance.customers)
        if not self._mixes.records:  # the estimates need a fair plan
            length = min(parameters.opening_length * len(self._instance.customers), trials.left)
            yield from self._contend(trials.within(math.inf, length), cooling)
            self._contenders.clear()
        if not self._best_routes:
            return cooling
        while self._best_routes and not trials.spent:
            best = self._incumbent()
            mix, record = self._mixes.next_trial(best)
            length = int(min(first_length * parameters.growth**record.trials, trials.left))
            heated = cooling.scaled(parameters.heats[record.trials % len(parameters.heats)])
            self._resume(record.best or best)
            self._penalties.cap_at_initial()
            if record.best and record.best.rank <= best.rank:  # the best mix is not held, as in the race
                yield from self._contend(trials.within(math.inf, length), heated)
            else:
                with self._best_set_aside(self._add_contender):
                    record.missing = yield from self._held_trial(trials, length, heated, mix)
                yield self._new_best()
            self._mixes.note(self._contenders[-1])
            self._contenders.clear()
            if not trials.spent:  # one that is cut short does not count
                record.trials += 1
            yield from self._recombine_if_due(budget)
        self._resume(self._incumbent())
        return self._warmed(cooling)

    def _held_trial(self, budget: Budget, length: int, cooling: _Cooling, mix: Mix) -> Generator[None, None, int]:
        """Put the current plan on the mix's vehicles, repair it, and cool it. Returns what `_repair` does."""
        self._set_current(self._mixes.refitted(self._current(), mix, self._rng))
        self._space.counters[BEST_ROUTES] = 0
        with self._mixes.held_to(mix):
            missing = yield from self._repair(budget, length, sum(mix))
            if not self._best_routes:
                return missing
            turn = budget.within(math.inf, max(1, min(length, budget.left)))
            slices = self._cool(turn, cooling, sum(mix))
            yield from takewhile(lambda _: turn.share < self._parameters.mix.held_share, slices)
        self._mixes.note(self._incumbent())
        yield from slices
        return missing

    def _repair(self, budget: Budget, patience: int, fleet: int) -> Generator[None, None, int]:
        """Anneal until there is a best plan. Returns the fewest customers who were missing.

        It gives up once that number has stood for `patience` iterations, divided by the number.
        """
        parameters = self._parameters
        repair = budget.within(math.inf, min(2 * patience, budget.left))
        fewest_missing, give_up_at = len(self._instance.nodes), math.inf
        while not (self._best_routes or repair.spent) and repair.done < give_up_at:
            self._slices += self._slice(
                repair, parameters.fleet.minimisation_temperature, fleet, parameters.cooling.middle
            )
            if (missing := int(self._space.counters[MISSING])) < fewest_missing:
                fewest_missing, give_up_at = missing, repair.done + patience / max(1, missing)
            yield
        self._penalties.cap_at_initial()
        return fewest_missing

    # Fleet minimisation

    @property
    def _vehicle_saving(self) -> float:
        """What a vehicle fewer saves. With several types or with prizes, that is left to the trials of mixes."""
        return 0.0 if self._instance.is_mixed or self._space.has_prizes else self._instance.vehicle_cost

    @property
    def _minimises_fleet_first(self) -> bool:
        """Whether the run begins with fleet minimisation.

        A plan with full floors can hardly be improved. So with loading, whether a vehicle fewer pays shows only after
        a cooling, and unless vehicles are very dear that is left to the race.
        """
        if self._fewest_first:
            return True
        if self._loader.binds:
            return self._vehicle_saving > self._parameters.fleet.dear_vehicle * self._mean_route
        return self._vehicle_saving > self._mean_leg

    def _smaller_fleets(self) -> Iterator[int]:
        """The numbers of vehicles to try. Once the best plan does with one, the current plan becomes the best less its
        shortest route."""
        fleet = self._instance.max_vehicles
        fewest = max(1, fewest_vehicles(self._instance))
        while True:
            if 0 < self._best_routes <= fleet:
                fleet = self._best_routes - 1
                if fleet < fewest:
                    return
                best = self._best()
                self._set_current(best.take(np.argsort(best.sizes, kind="stable")[1:]))
            yield fleet

    def _minimise_fleet(self, budget: Budget) -> Steps:
        """SISR's fleet minimisation. The kernel's absence counters do the work."""
        parameters = self._parameters.fleet
        for fleet in self._smaller_fleets():
            if budget.share >= parameters.minimisation_share or budget.spent:
                break
            self._slice(budget, parameters.minimisation_temperature, fleet, self._parameters.cooling.middle)
            yield self._new_best_if_wanted(budget)
        self._penalties.cap_at_initial()

    # Recombination

    @property
    def _uses_pool(self) -> bool:
        parameters, customers = self._parameters.pool, len(self._instance.customers)
        return customers <= parameters.small_instance or customers**2 <= parameters.largest_product * self._best_routes

    def _pool_lp_is_improving(self, value: float, earlier: float) -> bool:
        """Whether the pool's LP promises a gain: its `value` is far below the best plan, and below its `earlier` one.

        With many customers it never counts, since set partitioning then seldom finds that gain. Nor does it where
        mixes are tried: there the LP is far below because its vehicles are fractional.
        """
        if self._tries_mixes:
            return False
        parameters = self._parameters.pool
        driving = self._mean_route * self._best_routes
        is_far_below = value < self.best_cost - parameters.lp_gap * driving
        has_fallen = value < earlier - parameters.lp_fall * driving
        return is_far_below and has_fallen and len(self._instance.customers) <= parameters.small_instance

    def _is_recombination_due(self, budget: Budget) -> bool:
        parameters, now, last = self._parameters.pool, budget.share, self._recombined_at
        is_last_chance = last <= parameters.last_at < now
        is_worthwhile = (
            last < 0 or is_last_chance or self._slices >= parameters.fewest_slices
        )  # the first opens the pool
        is_ready = is_worthwhile and now > parameters.first_at
        if not (is_ready and self._best_routes and self._uses_pool) or budget.deadline.passed:
            return False
        is_full = self._pool_effort >= 1 and fullness(self._space.pool) > parameters.full
        return is_full or is_last_chance or now > last + parameters.interval / min(1.0, self._pool_effort)

    def _recombine_if_due(self, budget: Budget) -> Steps:
        """Recombine, and give the next recombination more effort if this one has gained or promises to."""
        if not self._is_recombination_due(budget):
            return
        parameters, began_at, cost_before = self._parameters.pool, budget.share, self.best_cost
        yield from self._recombine(budget, self._slices * self._pool_effort)
        lp_value = self._pool_quotas.dual_objective(self._space.pool.duals)
        if self.best_cost < cost_before or self._pool_lp_is_improving(lp_value, self._pool_lp_value):
            self._pool_effort = min(2 * self._pool_effort, parameters.most_effort)
        else:
            self._pool_effort = max(self._pool_effort / 2, parameters.least_effort)
        self._pool_lp_value = lp_value
        self._recombined_at = began_at
        self._slices = 0.0
