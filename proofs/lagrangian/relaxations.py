"""The relaxations that an instance allows: for each vehicle type, one limit to follow, and prices on its others."""

import math
from collections.abc import Sequence
from functools import partial

import numpy as np

from routebound.instances.core.instance import Instance
from routebound.instances.values.numbers import Floats
from routebound.kernels.resources import DURATION
from routebound.models.deadline import Deadline
from routebound.models.formulations.columns import Columns
from routebound.proofs.labelling.pricer import Pricer
from routebound.proofs.lagrangian.completion import RelaxedCompletion
from routebound.proofs.lagrangian.departures import ByDeparture, departure_classes
from routebound.proofs.lagrangian.levels import CLOCK, Levels, has_free_leg, levels_of
from routebound.proofs.lagrangian.limits import limits_of
from routebound.proofs.lagrangian.parameters import LagrangianParameters
from routebound.proofs.lagrangian.priced import PricedFleet, PricedSubproblem
from routebound.proofs.lagrangian.waiting import waiting_times

Choice = list[str]  # by kind, the name of the limit that is followed


class Relaxations:
    def __init__(
        self,
        instance: Instance,
        pricers: Sequence[Pricer],
        costs: Floats,
        plan: Columns,
        parameters: LagrangianParameters,
    ) -> None:
        """`costs` has the least cost of each leg, by [kind, i, j]. `plan` has the incumbent's routes, if any."""
        self._pricers = pricers
        self._costs = costs
        self._plan = plan
        self._vehicle_costs = [view.vehicle_cost for view in instance.by_type]
        self._parameters = parameters
        rules = [(view, pricer.rule) for view, pricer in zip(instance.by_type, pricers, strict=True)]
        self._levels = [levels_of(view, rule, parameters.levels) for view, rule in rules]  # by kind, and then by name
        self._rules = rules
        self._limits = [limits_of(view, rule) for view, rule in rules]
        self._sample = plan if len(plan.costs) else Columns.of([[customer] for customer in instance.customers])
        self._windows_matter = self._has_many_narrow_windows(list(instance.customers))

    def _has_many_narrow_windows(self, customers: list[int]) -> bool:
        """A window is narrow if it has at most half of the first vehicle type's day."""
        if (clock := self._levels[0].get(CLOCK)) is None:
            return False
        is_narrow = (clock.closes - clock.opens)[customers] <= clock.closes[0] / 2
        return bool(is_narrow.mean() > self._parameters.many_windows)

    @property
    def choices(self) -> list[Choice]:
        """Those that are worth a trial, the likelier first.

        They are the clock, which alone knows the windows, and the limit that allows the fewest stops.
        """
        tightest, by_clock = [], []
        for kind, resources in enumerate(self._levels):
            tightest.append(min(resources, key=partial(self._stops_within, kind)))
            by_clock.append(CLOCK if CLOCK in resources else tightest[-1])
        if tightest == by_clock:
            return [by_clock]
        if self._windows_matter and not self._sets_the_fleet(tightest, by_clock):
            return [by_clock, tightest]
        return [tightest, by_clock]

    def _sets_the_fleet(self, tightest: Choice, by_clock: Choice) -> bool:
        """Whether the incumbent would save much of its cost on vehicles, if only the clock limited its routes."""
        saved = 0.0
        for kind in self._plan.kinds.tolist():
            stops, by_time = self._stops_within(kind, tightest[kind]), self._stops_within(kind, by_clock[kind])
            if 0 <= stops < by_time:
                saved += self._vehicle_costs[kind] * (1 - stops / by_time)
        return bool(saved > self._parameters.costly_fleet * self._plan.costs.sum())

    def handicap(self, choice: Choice) -> float:
        """The share by which a trial's estimate is lowered. True pricing gains from a relaxation that knows windows."""
        by_clock = all(name == CLOCK or CLOCK not in each for name, each in zip(choice, self._levels, strict=True))
        return self._parameters.clock_preference if self._windows_matter and not by_clock else 0.0

    def _stops_within(self, kind: int, name: str) -> float:
        """About how many stops a route could make if it had only this limit."""
        limit = self._limits[kind].get(name)
        if limit is None:  # as for the clock, where the day is longer than a route may take
            duration, levels = self._limits[kind].get("max_duration"), self._levels[kind][name]
            if duration is None or not levels.closes[0]:
                return math.inf
            limit = duration._replace(most=float(levels.closes[0] * levels.unit))
        return float(len(self._sample.stops) / max(limit.shares(self._sample).sum(), 1e-9))

    def subproblem(self, choice: Choice, memory: float, is_rough: bool = False) -> PricedFleet:
        by_kind = [self._priced(kind, name, memory / len(choice), is_rough) for kind, name in enumerate(choice)]
        return PricedFleet(by_kind)

    def _rough_levels(self, kind: int, name: str) -> Levels:
        """As few levels as make no further leg free, since the limits are widened for each that is."""
        parameters, possible = self._parameters, np.isfinite(self._costs[kind])
        fine = self._levels[kind][name]
        count = parameters.rough_levels
        while count < parameters.levels:
            levels = levels_of(*self._rules[kind], count)[name]
            if has_free_leg(levels, possible).sum() <= has_free_leg(fine, possible).sum():
                return levels
            count *= 2
        return fine

    def _priced(self, kind: int, followed: str, memory: float, is_rough: bool) -> PricedSubproblem:
        costs = self._costs[kind]
        levels = self._rough_levels(kind, followed) if is_rough else self._levels[kind][followed]
        ng_routes = ByDeparture(costs, levels, self._plan, memory, self._parameters)
        limits = {name: limit for name, limit in self._limits[kind].items() if name != followed}
        stops = max(self._stops_within(kind, followed), 1e-9)
        excesses = np.array([2 * (1 - self._stops_within(kind, name) / stops) for name in limits])
        return PricedSubproblem(ng_routes, costs, list(limits.values()), excesses, self._parameters)

    def refine(self, choice: Choice, subproblem: PricedFleet) -> None:
        """Give a subproblem that has begun rough its true levels. It keeps its ng-sets and its prices."""
        for name, levels, priced in zip(choice, self._levels, subproblem.priced, strict=True):
            priced.ng_routes.set_levels(levels[name])

    def overtime(self, choice: Choice, routes: Columns) -> float:
        """The mean share by which these routes exceed the longest duration, where departure classes could help."""
        excess = 0.0
        for kind in self._kinds_with_duration(choice):
            limit, own = self._limits[kind]["max_duration"], routes.of_kind(kind)
            shares = limit.shares(own) + waiting_times(self._pricers[kind].rule.network, own) / limit.most
            excess += float(np.clip(shares - 1, 0, 1).sum())
        return excess / max(1, len(routes.costs))

    def split_by_departure(self, choice: Choice, subproblem: PricedFleet) -> bool:
        """Returns whether any type has been split. That takes a long day, and memory for two classes or more."""
        has_split = False
        for kind in self._kinds_with_duration(choice):
            network, limit = self._pricers[kind].rule.network, self._limits[kind]["max_duration"]
            ng_routes = subproblem.priced[kind].ng_routes
            if classes := departure_classes(network, limit.most, ng_routes.most_classes, self._parameters):
                ng_routes.split(classes)
                has_split = True
        return has_split

    def _kinds_with_duration(self, choice: Choice) -> list[int]:
        """Those that follow the clock, choose their departure, and have a longest duration."""
        return [
            kind
            for kind, (name, pricer, limits) in enumerate(zip(choice, self._pricers, self._limits, strict=True))
            if name == CLOCK and "max_duration" in limits and DURATION in pricer.rule.network.resources.extension
        ]

    def unpaid_waiting(self, choice: Choice, routes: Columns) -> float:
        """What the waiting of these routes would cost on average, in the types that could be made to pay for it."""
        networks = {kind: self._pricers[kind].rule.network for kind in self._kinds_with_wage(choice)}
        costs = (each.resources.wage * waiting_times(each, routes.of_kind(kind)) for kind, each in networks.items())
        return float(sum(each.sum() for each in costs) / max(1, len(routes.costs)))

    def pay_for_waiting(self, choice: Choice, subproblem: PricedFleet) -> None:
        for kind in self._kinds_with_wage(choice):
            resources = self._pricers[kind].rule.network.resources
            subproblem.priced[kind].ng_routes.pay_for_waiting(resources.wage, resources.steps)

    def _kinds_with_wage(self, choice: Choice) -> list[int]:
        return [kind for kind, name in enumerate(choice) if name == CLOCK and self._suits_paid_waiting(kind)]

    def _suits_paid_waiting(self, kind: int) -> bool:
        """Each route may gain the wage between two departures of the grid. Cheap routes would multiply for that."""
        wage, clock, costs = (
            self._pricers[kind].rule.network.resources.wage,
            self._levels[kind][CLOCK],
            self._costs[kind],
        )
        gain = wage * clock.closes[0] * clock.unit / self._parameters.departures
        return bool(wage and gain <= self._parameters.most_gain_on_grid * (costs[0] + costs[:, 0]).min())

    def completions(
        self, choice: Choice, subproblem: PricedFleet, deadline: Deadline
    ) -> list[RelaxedCompletion | None]:
        """By kind, a source of completion bounds, if it can follow the clock or the main load.

        It shares its ng-sets with the subproblem, so they grow together.
        """
        completions: list[RelaxedCompletion | None] = []
        for pricer, levels, followed, priced in zip(
            self._pricers, self._levels, choice, subproblem.priced, strict=True
        ):
            names = [name for name in (CLOCK, pricer.setup.main_load) if name in levels]
            completion = None
            if names:
                resource = levels[followed if followed in names else names[0]]
                completion = RelaxedCompletion(pricer.rule, resource, pricer.memory, deadline, self._parameters)
                completion.paths.ng_sets = priced.ng_routes.paths.ng_sets
                completion.timing = priced.ng_routes.timing
            completions.append(completion)
        return completions
