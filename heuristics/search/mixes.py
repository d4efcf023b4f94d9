"""Which mix of vehicles to try next. A *mix* is a plan's number of routes of each kind.

A vehicle may cost as much as fifty legs. Annealing then never takes one more or a dearer one, and seldom empties a
route. So the driver makes *trials*: coolings that are held to another mix. The next goes to the mix with the least
*excess*, the share by which it is expected to cost more than the best plan. That is estimated until the mix has a plan,
and it rises with each trial. Each trial of a mix is longer than the last, so the good ones have most of the time.
"""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import combinations_with_replacement

import numpy as np

from routebound.heuristics.parameters import MixParameters
from routebound.heuristics.search.annealer import SavedPlan
from routebound.instances.core.instance import Instance
from routebound.instances.values.numbers import TOLERANCE, Flags, Floats, Ints, Ints2D
from routebound.kernels.rule import Rules, least_steps
from routebound.models.formulations.columns import Columns
from routebound.models.formulations.quotas import Quotas

Mix = tuple[int, ...]

_TINY = 1e-9  # the least share, so that one can divide by it


@dataclass
class Record:
    """What the trials of one mix have shown."""

    trials: int = 0
    best: SavedPlan | None = None
    missing: int = 0  # while there is no plan: the fewest customers that the last trial had no place for


class Mixes:
    """Keeps a record of each mix, from run to run, and chooses the next trial. `quotas` are the kernel's own."""

    def __init__(self, instance: Instance, rules: Rules, quotas: Quotas, parameters: MixParameters) -> None:
        self._instance = instance
        self._rules = rules
        self._quotas = quotas
        self._parameters = parameters
        self._capacities = np.array([rule.network.capacity for rule in rules])
        limits = [[vehicle.limit_on(each.name) for vehicle in instance.fleet.kinds] for each in instance.resources]
        # What adds up over a route's stops: the amounts by node, and the limits by kind.
        self._loads = [(instance.demand, self._capacities)]
        self._loads += zip(
            (each.additive_amounts for each in instance.resources), np.array(limits) + TOLERANCE, strict=True
        )
        self._durations = np.array([_longest_duration(view) for view in instance.by_type])
        self._neighbours: dict[Mix, Ints2D] = {}  # of the best plan's mix only
        self.records: dict[Mix, Record] = {}

    def note(self, saved: SavedPlan) -> None:
        """Keep a plan if it is the best of its mix."""
        if saved.rank.cost < np.inf:
            record = self.records.setdefault(self._mix_of(saved.routes), Record())
            if record.best is None or saved.rank < record.best.rank:
                record.best = saved

    def next_trial(self, best: SavedPlan) -> tuple[Mix, Record]:
        """The mix with the least excess, among those near the best plan's and those that have a plan."""
        parameters, routes = self._parameters, best.routes
        self.note(best)
        own = self._mix_of(routes)
        if own not in self._neighbours:
            self._neighbours = {own: _neighbours(np.array(own), self._quotas, parameters)}
        mixes = self._neighbours[own]
        unit = best.rank.cost or 1.0
        excess = self._estimated_excess(routes, unit, mixes)
        known: dict[Mix, float] = {}
        for mix, record in self.records.items():
            is_mix = (mixes == mix).all(axis=1)
            if record.best:
                excess[is_mix] = np.inf
                known[mix] = (record.best.rank.cost - best.rank.cost) / unit + parameters.per_trial * record.trials
            elif record.trials:
                failure = parameters.per_trial * record.trials + parameters.per_missing * record.missing
                is_part = (mixes <= mix).all(axis=1)  # these would have failed too
                excess[is_part] = np.maximum(excess[is_part], 0.0) + failure
        least = int(np.argmin(excess))
        known.setdefault(tuple(mixes[least].tolist()), float(excess[least]))
        chosen = min(known, key=known.__getitem__)
        return chosen, self.records.setdefault(chosen, Record())

    @contextmanager
    def held_to(self, mix: Mix) -> Iterator[None]:
        """Meanwhile the kernel's plans have exactly this mix. Its routes may still trade vehicles."""
        quotas = self._quotas
        fewest_of, most_of = quotas.fewest_of.copy(), quotas.most_of.copy()
        quotas.fewest_of[:] = quotas.most_of[:] = mix
        try:
            yield
        finally:
            quotas.fewest_of[:], quotas.most_of[:] = fewest_of, most_of

    def refitted(self, routes: Columns, mix: Mix, rng: np.random.Generator) -> Columns:
        """The routes on the vehicles of another mix. Those for which none is left are dropped, mostly short ones."""
        kinds, spare = routes.kinds.copy(), np.array(mix)
        displaced = []
        for route in np.argsort(-routes.sizes * rng.uniform(0.5, 1.5, len(kinds))).tolist():
            if spare[kinds[route]]:
                spare[kinds[route]] -= 1
            else:
                displaced.append(route)
        largest_first = np.argsort(-self._capacities, kind="stable")
        vehicles = np.repeat(largest_first, spare[largest_first])[: len(displaced)]
        kinds[displaced[: len(vehicles)]] = vehicles
        return routes._replace(kinds=kinds).take(np.delete(np.arange(len(kinds)), displaced[len(vehicles) :]))

    def _mix_of(self, routes: Columns) -> Mix:
        return tuple(np.bincount(routes.kinds, minlength=len(self._rules)).tolist())

    # Estimates from the best plan's routes

    def _estimated_excess(self, routes: Columns, unit: float, mixes: Ints2D) -> Floats:
        """Infinite for a mix that cannot do the work. A mix's *room* is the share of that work that it can take."""
        parameters, own = self._parameters, np.array(self._mix_of(routes))
        mixes = np.vstack([own, mixes])
        of_load, of_time = self._shares(routes)
        # A vehicle with capacity to spare takes the heavier stops, and one with time to spare the lighter ones.
        less, more = np.minimum(of_load, of_time), np.maximum(of_load, of_time)
        shares = less * np.minimum(more / less, parameters.most_spare) ** parameters.spare_exponent
        costs = self._costs_of_legs(routes, shares, mixes) / unit

        # The plan shows that its own mix is enough. If that seems far more than enough, windows take up the rest.
        room = np.min([mixes @ of_load, mixes @ of_time, mixes @ shares], axis=0)
        room *= np.clip(room[0], 1.0, parameters.most_room) / room[0]
        costs += self._costs_of_room(routes, unit, room)

        excess = costs - costs[0] + parameters.per_change * np.abs(mixes - own).sum(axis=1) - parameters.optimism
        return np.where(self._may_suffice(routes, mixes), excess, np.inf)[1:]

    def _costs_of_room(self, routes: Columns, unit: float, room: Floats) -> Floats:
        """The excess that comes of too little room, less the prizes that more room than `room[0]` would win."""
        parameters, served = self._parameters, len(routes.stops)
        shortfall = parameters.softness * np.logaddexp(0.0, (1 - room) / parameters.softness)
        costs: Floats = parameters.per_room * shortfall
        prizes = self._quotas.skip_costs[routes.stops]
        if len(prizes := prizes[prizes < np.inf]):  # to give these up may be the cheaper way to make room
            saving = max(0.0, parameters.per_room - served * prizes.mean() / unit)
            costs -= saving * np.minimum(shortfall, len(prizes) / served)
        if left_out := len(self._instance.customers) / served - 1:
            lost_prizes = self._quotas.cost_of(routes) - routes.costs.sum()
            costs -= parameters.net_prize * lost_prizes / unit * np.clip((room - room[0]) / left_out, 0.0, 1.0)
        return costs

    def _shares(self, routes: Columns) -> tuple[Floats, Floats]:
        """By kind, the shares that one vehicle can take of these routes' load, and of their time among the stops."""
        whole = of_load = np.ones(len(self._rules))
        for amounts, limits in self._loads:
            if load := amounts[routes.stops].sum():
                of_load = np.minimum(of_load, limits / load)
        busy = self._busy_by_leg(routes)
        to_and_fro = 2 * busy[routes.legs()[1] == 0].mean()
        among_stops = busy.sum() - len(routes.kinds) * to_and_fro
        of_time = (self._durations - to_and_fro) / among_stops if among_stops > 0 else whole
        return of_load.clip(_TINY, 1.0), of_time.clip(_TINY, 1.0)

    def _busy_by_leg(self, routes: Columns) -> Floats:
        """The driving and service time of each leg; 0 under a rule that does not tell it."""
        tails, heads = routes.legs()
        busy = np.zeros(len(heads))
        for kind in np.unique(routes.kinds).tolist():
            if (steps := least_steps(self._rules[kind])) is not None:
                busy = np.where(routes.leg_kinds == kind, steps[tails, heads], busy)
        return busy

    def _costs_of_legs(self, routes: Columns, shares: Floats, mixes: Ints2D) -> Floats:
        """What each mix would pay for its vehicles, and for legs like those of these routes."""
        tails, heads = routes.legs()
        legs = np.array([rule.network.least_cost[tails, heads] for rule in self._rules])
        is_open = legs < self._rules[0].network.forbidden

        def mean_by_kind(chosen: Flags) -> Floats:
            counts = (is_open & chosen).sum(axis=1)
            means: Floats = legs.sum(axis=1, where=is_open & chosen) / np.maximum(1, counts)
            return np.where(counts > 0, means, means.max())

        per_route = mean_by_kind(tails == 0) + mean_by_kind(heads == 0)
        per_leg = mixes @ (shares * mean_by_kind((tails > 0) & (heads > 0))) / (mixes @ shares)
        costs: Floats = mixes @ per_route + (len(routes.stops) - mixes.sum(axis=1)) * per_leg
        return costs

    def _may_suffice(self, routes: Columns, mixes: Ints2D) -> Flags:
        """Whether each mix can carry the required customers' load, and has about the time to serve them."""
        required, (_, heads) = self._instance.required, routes.legs()
        busy = self._parameters.least_busy * self._busy_by_leg(routes)[required[heads]].sum()
        suffices: Flags = mixes @ np.minimum(self._durations, busy) >= busy
        for amounts, limits in self._loads:
            load = amounts[required].sum()
            suffices &= mixes @ np.minimum(limits, load) >= load
        return suffices


def _longest_duration(view: Instance) -> float:
    return max(0.0, min(view.hours.last_return - view.hours.first_departure, view.vehicle.max_duration))


def _neighbours(own: Ints, quotas: Quotas, parameters: MixParameters) -> Ints2D:
    """The mixes within the quotas that give up a few of these vehicles and take a few others. `own` is one of them."""
    to_give, to_take = own - quotas.fewest_of, quotas.most_of - own
    changed = parameters.most_changed
    while changed > 1 and _most_choices(to_give, changed) * _most_choices(to_take, changed) > parameters.most_mixes:
        changed -= 1
    given, taken = _choices(to_give, changed), _choices(to_take, changed)
    gives, takes = np.nonzero(given @ taken.T == 0)  # no kind is both given and taken, so no mix comes twice
    mixes: Ints2D = own - given[gives] + taken[takes]
    vehicles = mixes.sum(axis=1)
    is_within = (vehicles >= max(1, quotas.fewest)) & (vehicles <= quotas.most)
    within: Ints2D = mixes[is_within | (mixes == own).all(axis=1)]
    return within


def _most_choices(available: Ints, most: int) -> int:
    return math.comb(int(np.sum(available > 0)) + most, most)


def _choices(available: Ints, most: int) -> Ints2D:
    """[choice, kind]: every way to choose up to `most` of the available vehicles."""
    kinds = np.flatnonzero(available > 0).tolist()
    chosen = (each for count in range(most + 1) for each in combinations_with_replacement(kinds, count))
    choices = np.array([np.bincount(np.array(each, np.int64), minlength=len(available)) for each in chosen])
    within: Ints2D = choices[(choices <= np.maximum(available, 0)).all(axis=1)]
    return within
