"""The routes of each class, in a relaxation without meetings. Every plan of the case is a set of them, and no dearer.

A small vehicle's leg has up to three *ways*: straight, by the depot, and by the best meeting place. The last two fill
it up, and no large vehicle need be there. Its clock runs behind the true one by the handling of its load. On that clock
a reload takes no time, whatever its amount, and a delivery is handled twice. So all handling is paid, except that of a
full first load, and in return a window opens early by a full load's handling.

A small vehicle pays a *price* for each unit that the depot cannot have given it: its customers' demand, less a full
load for each time that it leaves the depot. The price is what a large vehicle costs while it hands a unit over. That
might happen while it would wait anyway, so the large vehicle's own route is then paid for driving and service alone.

Where large vehicles have much to hand over, their fixed cost is spread over the depot's hours, and added to the wage.
No vehicle works for longer than those, so none pays more that way.
"""

from collections.abc import Generator
from typing import NamedTuple

import numpy as np

from routebound.instances.problems.lfvrptw.instance import Lfvrptw
from routebound.instances.values.matrices import blocks
from routebound.instances.values.numbers import TOLERANCE, Floats, Ints
from routebound.proofs.lagrangian.levels import Levels
from routebound.proofs.reloads.cases import Case

STRAIGHT, BY_DEPOT, BY_MEETING = range(3)
_MOST_SPANS = 30  # if the depot never closes, the clock has up to this many times the levels, to keep windows sharp


class Legs(NamedTuple):
    """The arrays go by [way, i, j], and include the stop at j. A cost is infinite where there is no such leg."""

    times: Floats
    costs: Floats  # without waiting


class RelaxedClass:
    """One class in one case. Its nodes are the depot, the customers that it can serve, and each place of each gate."""

    def __init__(self, instance: Lfvrptw, case: Case, name: str, by_hubs: Floats) -> None:
        """`by_hubs` is at most the length of any detour that passes the class's `hubs`."""
        self._instance = instance
        self._by_hubs = by_hubs
        self.is_small = name == "small"
        self._kind = kind = instance.classes[name]
        self.capacity = kind.capacity + 2 * TOLERANCE

        served = np.flatnonzero(instance.can_serve(name))
        gates = {} if self.is_small else case.gates
        stops = [(place, len(instance.nodes) + number) for number, region in gates.items() for place in region]
        # By node: where it is, and the row that it covers.
        self._places, self.rows = np.array([*zip(served, served, strict=True), *stops], np.int64).T.copy()

        def by_node(by_customer: Floats, at_gates: float = 0.0) -> Floats:
            return np.append(by_customer[served], np.full(len(stops), at_gates))

        self.demand = by_node(instance.demand)
        small_load = instance.small.capacity + 2 * TOLERANCE
        handling = instance.handling if small_load < instance.demand.sum() else 0.0  # of reloads, unless none is needed
        hands_over = bool(handling and case.places)
        spread = spread_fixed_cost(instance) if hands_over else 0.0
        spread_wage = spread / _working_hours(instance)
        price = handling * (instance.large.time_cost + spread_wage) if hands_over else 0.0

        opens, closes = np.array([node.window for node in instance.nodes], float).T
        service, closes = instance.service.copy(), closes.copy()
        self._wage = self.waiting_wage = kind.time_cost
        self.fixed_cost = kind.fixed_cost
        self._price = self._depot_credit = 0.0
        if self.is_small and handling:
            service += handling * instance.demand
            opens = opens - handling * small_load
            closes -= handling * instance.demand
            self._price = price
            self._depot_credit = price * small_load
            self.fixed_cost -= (price + handling * kind.time_cost) * small_load
        elif hands_over:
            self._wage += spread_wage
            self.waiting_wage = 0.0
            self.fixed_cost -= spread

        # By node, the first and the last time at which a vehicle may leave it.
        slack = 2 * TOLERANCE * (1 + handling)
        self._service = by_node(service)
        self.earliest = by_node(np.maximum(opens, opens[0]) + service, opens[0]) - slack
        self.latest = by_node(np.minimum(closes + service, closes[0]), closes[0]) + slack

    def load_binds(self, most_stops: int) -> bool:
        """Whether a full load is too little for all its customers, and for `most_stops` average ones."""
        return bool(self.capacity < self.demand.sum() * min(1.0, most_stops / len(self.demand)))

    def legs(self, tails: slice = slice(None)) -> Legs:
        """The legs out of these nodes."""
        kind = self._kind
        lengths = self._lengths(tails)
        is_missing = np.isinf(lengths) | (self.rows[tails, None] == self.rows)
        np.copyto(lengths, 0.0, where=is_missing)
        times = lengths / kind.speed + self._service
        is_missing |= np.maximum(self.earliest[tails, None] + times, self.earliest) > self.latest
        is_missing[STRAIGHT] |= self.demand[tails, None] + self.demand > self.capacity
        costs = kind.distance_cost * lengths + self._wage * times + self._price * self.demand
        costs[:, self.rows[tails] == 0] += self.fixed_cost
        if self.is_small:
            costs[BY_DEPOT] -= self._depot_credit
        return Legs(np.where(is_missing, np.inf, times), np.where(is_missing, np.inf, costs))

    def _lengths(self, tails: slice) -> Floats:
        """[way, i, j]. A way is infinitely long if another is as short and no worse."""
        origins, places = self._places[tails], self._places
        direct = self._instance.distances[origins].take(places, axis=1)
        by_hubs = self._by_hubs[origins].take(places, axis=1)
        shortest: Floats = np.minimum(direct, by_hubs)
        if not self.is_small:
            return shortest[None]
        by_depot = self._by_hubs[origins, :1] + self._by_hubs[0, places]
        straight = np.where(direct < by_hubs, direct, np.inf)
        lengths = np.array([straight, by_depot, np.where(by_hubs < by_depot, by_hubs, np.inf)])
        is_at_depot = (self.rows[tails, None] == 0) | (self.rows == 0)  # it leaves full, and needs nothing at the end
        np.copyto(lengths, np.inf, where=is_at_depot)
        np.copyto(lengths[STRAIGHT], shortest, where=is_at_depot)
        return lengths

    def forced_waiting(self, times: Floats, tails: slice = slice(None)) -> Floats:
        """For legs with these times, the cost of the waiting that the windows of their two ends force."""
        costs: Floats = self.waiting_wage * np.maximum(self.earliest - self.latest[tails, None] - times, 0.0)
        return costs

    def least_legs(self, ways: slice = slice(None)) -> Generator[None, None, tuple[Floats, Floats]]:
        """[i, j]: the least time of these ways, and the least cost with its forced waiting."""
        count = len(self.rows)
        least_times, least_costs = np.empty((count, count)), np.empty((count, count))
        for tails in blocks(count, count):
            yield
            times, costs = (each[ways] for each in self.legs(tails))
            least_times[tails] = times.min(axis=0)
            least_costs[tails] = (costs + self.forced_waiting(times, tails)).min(axis=0)
        return least_times, least_costs

    def clock(self, times: Floats, levels: int) -> Levels:
        """The clock in whole levels, with the uses of these `times`. All is rounded down, so no route is lost."""
        start, is_limited = self.earliest[0], np.isfinite(self.latest)
        span = np.where(is_limited, self.latest, self.earliest).max() - start + TOLERANCE  # in which windows bind
        horizon = span
        if not is_limited.any():
            levels = 0  # labelling then counts the stops
        elif not is_limited[0]:
            times = np.minimum(times, 2 * span)  # a longer leg misses no further window
            horizon += 2 * span * np.count_nonzero(~is_limited)  # a route that does not idle is back within this
            levels = int(levels * min(horizon / span, _MOST_SPANS))
        slack = 1e-11 * (abs(start) + horizon)  # far above any rounding in the clock's sums

        def whole(time: Floats) -> Ints:
            floors: Ints = (np.clip(time / horizon, 0.0, 1.0) * levels).astype(np.int64)
            return floors

        opens, closes = whole(self.earliest - start - slack), whole(self.latest - start + slack)
        return Levels(whole(times - slack), opens, closes, np.ones(len(opens)))


def hubs(case: Case, name: str) -> list[int]:
    """Where a vehicle of the class may stop without serving anyone."""
    return [0, *case.places] if name == "small" else case.places


def spread_fixed_cost(instance: Lfvrptw) -> float:
    """The part of a large vehicle's fixed cost that goes into its wage: all, if one could not handle all the goods."""
    is_busy = instance.handling * instance.demand.sum() > _working_hours(instance)
    return instance.large.fixed_cost if is_busy else 0.0


def _working_hours(instance: Lfvrptw) -> float:
    opens, closes = instance.nodes[0].window
    return closes - opens + 2 * TOLERANCE
