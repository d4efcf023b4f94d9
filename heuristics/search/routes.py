"""A plan as arrays, with forward and backward values cached at each stop, so that most insertions cost one step."""

from typing import NamedTuple

import numpy as np

from routebound.heuristics.search.durations import (
    follows_duration,
    measure_busy_times,
    needs_only_duration,
    waiting_cost,
)
from routebound.instances.values.numbers import Floats, Floats2D, Floats3D, Ints, Ints2D
from routebound.kernels.driving import new_drive_scratch, route_cost
from routebound.kernels.jit import apart, inner, natural, view
from routebound.kernels.resources import DURATION
from routebound.kernels.rule import Rule, Rules, cost_underway, extend, has_trip_rule, latest_departure

# The columns of `Routes.stops`.
COST = 0  # of the route so far, on leaving the stop
CLOCK = 1  # on leaving the stop
LATEST = 2  # the last clock that keeps the rest of the route in time
COST_TO_GO = 3  # the least that the rest of the route costs
STOP_COLUMNS = 4

ABSENT = -1  # in place of a slot or a position


class Routes(NamedTuple):
    """A plan, with a slot for each vehicle. Positions 0 and size + 1 are the depot; an empty slot costs nothing."""

    visits: Ints2D  # [slot, position]
    stops: Floats3D  # [slot, position, column]
    busy: Floats2D  # [slot, position]: see durations.py. It has no positions unless a rule `follows_duration`
    size: Ints  # by slot, as are the next four: the number of customers
    kind: Ints
    load: Floats
    cost: Floats  # of driving. It can exceed the last COST in `stops`, which counts only what `extend` does
    loading_cost: Floats
    slot_of: Ints  # by customer, or ABSENT
    position_of: Ints  # by customer
    way_to: Ints  # by customer, under a trip rule: whether the vehicle reloads before it. Or else empty
    candidate: Ints  # scratch for one route
    scratch: Floats2D  # scratch for `route_cost`


def empty_routes(rules: Rules, slots: int, longest: int, nodes: int) -> Routes:
    """A plan with no routes, which can hold `slots` routes of up to `longest` customers."""
    has_durations = any(DURATION in rule.network.resources.extension for rule in rules)
    return Routes(
        visits=np.zeros((slots, longest + 2), np.int64),
        stops=np.zeros((slots, longest + 2, STOP_COLUMNS)),
        busy=np.zeros((slots, longest + 2 if has_durations else 0)),
        size=np.zeros(slots, np.int64),
        kind=np.zeros(slots, np.int64),
        load=np.zeros(slots),
        cost=np.zeros(slots),
        loading_cost=np.zeros(slots),
        slot_of=np.full(nodes, ABSENT, np.int64),
        position_of=np.ones(nodes, np.int64),
        way_to=np.zeros(nodes if has_trip_rule(rules) else 0, np.int64),
        candidate=np.zeros(nodes + 1, np.int64),
        scratch=new_drive_scratch(),
    )


@apart
def refresh(rule: Rule, routes: Routes, slot: int) -> None:
    """Drive a slot's route forwards and backwards. Its cost is infinite if it breaks a limit other than the load."""
    network, slot = rule.network, natural(slot)
    size = natural(routes.size[slot])
    visits, stops = routes.visits[slot], routes.stops[slot]
    visits[size + 1] = 0
    cost, clock, load = 0.0, network.start, 0.0
    latest, cost_to_go = network.latest[0], 0.0
    stops[0, COST], stops[0, CLOCK] = cost, clock
    if size:
        for position in range(1, size + 2):
            stop = natural(visits[position])
            routes.position_of[stop] = position
            leg, clock = extend(rule, natural(visits[position - 1]), stop, clock)
            cost += leg
            load += network.demand[stop]
            stops[position, COST], stops[position, CLOCK] = cost, clock
            back = natural(size + 2 - position)
            tail, head = natural(visits[natural(back - 1)]), natural(visits[back])
            stops[back, LATEST], stops[back, COST_TO_GO] = latest, cost_to_go
            latest = latest_departure(rule, tail, head, latest)
            cost_to_go += network.least_cost[tail, head]
    if network.needs_full_drive:
        cost = full_cost(rule, routes, slot, cost)
    routes.cost[slot], routes.load[slot] = cost, load
    if network.chooses_departure and size and cost < network.forbidden:
        best_departure = routes.scratch[0, 0]  # left there by `route_cost`
        _cache_costs_as_driven(rule, visits[: size + 2], stops, best_departure)


@inner
def choose_ways(rule: Rule, routes: Routes, slot: int) -> None:
    """Where vehicles reload, set the best `way_to` for a slot's customers."""


@inner
def full_cost(rule: Rule, routes: Routes, slot: int, cost_of_legs: float) -> float:
    """The cost of a slot's route under a rule that `needs_full_drive`. Its clocks must be up to date."""
    network, size = rule.network, natural(routes.size[slot])
    if size and follows_duration(network):
        visits, stops, busy = routes.visits[slot], routes.stops[slot], routes.busy[slot]
        measure_busy_times(network, visits[: size + 2], busy)
        if needs_only_duration(network):
            return cost_of_legs + waiting_cost(
                network, busy[size + 1], stops[1, LATEST] - busy[1], stops[size + 1, CLOCK]
            )
    return route_cost(rule, customers_of(routes, slot), routes.scratch)


@inner
def _cache_costs_as_driven(rule: Rule, visits: Ints, stops: Floats2D, clock: float) -> None:
    """Cache the legs' costs as they are driven from the departure `clock`, less all waiting.

    With a free departure, the legs' least costs would let nearly every insertion through to be driven in full. These
    costs filter far better, and seldom overstate what a change can save.
    """
    cost = 0.0
    for position in range(1, len(visits)):
        cost += cost_underway(rule, visits[position - 1], visits[position], clock)
        _, clock = extend(rule, visits[position - 1], visits[position], clock)
        stops[position, COST] = cost
    for position in range(len(visits)):
        stops[position, COST_TO_GO] = cost - stops[position, COST]


@view
def customers_of(routes: Routes, slot: int) -> Ints:
    return routes.visits[slot, 1 : routes.size[slot] + 1]


@inner
def copy_route(source: Routes, target: Routes, slot: int) -> None:
    slot = natural(slot)
    size = target.size[slot] = source.size[slot]
    target.cost[slot], target.load[slot] = source.cost[slot], source.load[slot]
    target.loading_cost[slot], target.kind[slot] = source.loading_cost[slot], source.kind[slot]
    if size == 0:
        return
    for position in range(size + 2):
        stop = target.visits[slot, position] = natural(source.visits[slot, position])
        target.slot_of[stop], target.position_of[stop] = slot, position
        for column in range(STOP_COLUMNS):
            target.stops[slot, position, column] = source.stops[slot, position, column]
    if len(source.way_to):
        for position in range(1, size + 1):
            target.way_to[source.visits[slot, position]] = source.way_to[source.visits[slot, position]]
    if source.busy.shape[1]:
        for position in range(size + 2):
            target.busy[slot, position] = source.busy[slot, position]


@inner
def overload(rule: Rule, load: float) -> float:
    return max(0.0, load - rule.network.capacity)
