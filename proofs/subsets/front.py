"""The whole Pareto front of a small instance from its routes, by dynamic programming over sets of customers.

A way to serve a set is a route through its lowest customer, and a way to serve the rest. Each set keeps only the ways
that no other dominates in both objectives and, if the fleet is limited, in the number of vehicles.
"""

from typing import NamedTuple

import numpy as np

from routebound.instances.values.numbers import Floats, Floats2D, Ints, Ints2D
from routebound.kernels.jit import inner, kernel
from routebound.models.deadline import Deadline
from routebound.models.formulations.columns import Columns

_ROUTE, _REST, _VEHICLES = range(3)  # the columns of `_Table.links`. _REST is the entry for the rest of the set
_SLICE = 20_000_000  # the work between two checks of the deadline
_BYTES_AN_ENTRY = 80  # with as much again to spare
_MOST_ENTRIES_A_SET = 2000  # on average
_NO_LIMIT = 0  # on the fleet
_FULL = 0  # in place of the next set


class _Table(NamedTuple):
    """An entry for each non-dominated way to serve each set, which has a bit for each customer. Entry 0 is empty."""

    first: Ints  # set s has the entries from first[s] to before first[s + 1]
    values: Floats2D  # [entry, objective]
    links: Ints2D  # [entry, column]


def subset_front(
    routes: Columns, objectives: Floats, customers: int, fleet: int, memory: float, deadline: Deadline
) -> list[Columns] | None:
    """The plans of the front, or None if they do not fit in memory. Raises OutOfTimeError.

    `objectives` is [route, objective], and `fleet` the most routes of a plan.
    """
    sets = routes.sums(np.append(0.0, 2.0 ** np.arange(customers))).astype(np.int64)
    order = np.argsort(sets, kind="stable")
    everyone = (1 << customers) - 1
    first_route = sets[order].searchsorted(np.arange(everyone + 2))
    capacity = int(min(memory / _BYTES_AN_ENTRY, _MOST_ENTRIES_A_SET * (everyone + 1))) + 2
    table = _Table(np.zeros(everyone + 2, np.int64), np.empty((capacity, 2)), np.empty((capacity, 3), np.int64))
    table.first[1] = 1
    table.values[0] = 0.0
    table.links[0] = 0
    if fleet >= customers:
        fleet = _NO_LIMIT
    served = 1
    while served <= everyone:
        deadline.check()
        served = _fill_front(table, first_route, objectives[order], served, fleet, _SLICE)
        if served == _FULL:
            return None
    plans = []
    for entry in range(table.first[everyone], table.first[everyone + 1]):
        chosen = []
        while entry:
            chosen.append(order[table.links[entry, _ROUTE]])
            entry = table.links[entry, _REST]
        plans.append(routes.take(np.array(chosen)))
    return plans


@kernel
def _fill_front(table: _Table, first_route: Ints, objectives: Floats2D, served: int, fleet: int, work: int) -> int:
    """Fill in the sets from `served` on, for about `work`. Returns the next set, or _FULL.

    The routes that serve just the set s are those from first_route[s] to before first_route[s + 1].
    """
    first, values, links = table.first, table.values, table.links
    everyone = len(first) - 2
    while served <= everyone and work > 0:
        begin = end = first[served]
        lowest = served & -served
        others = served ^ lowest
        # Each route that is taken off holds the lowest customer left, so no set but the whole holds the very first.
        is_needed = lowest > 1 or served == everyone
        companions = others  # of the lowest customer on its route: each subset of the others in turn
        while is_needed:
            route_set, rest = companions | lowest, others ^ companions
            for route in range(first_route[route_set], first_route[route_set + 1]):
                for entry in range(first[rest], first[rest + 1]):
                    one = objectives[route, 0] + values[entry, 0]
                    two = objectives[route, 1] + values[entry, 1]
                    vehicles = 0 if fleet == _NO_LIMIT else links[entry, _VEHICLES] + 1
                    work -= 1 + (end - begin) // 2
                    if vehicles > fleet or _is_dominated(table, begin, end, one, two, vehicles):
                        continue
                    end = _drop_dominated(table, begin, end, one, two, vehicles)
                    if end == len(values):
                        return _FULL
                    values[end, 0] = one
                    values[end, 1] = two
                    links[end, _ROUTE] = route
                    links[end, _REST] = entry
                    links[end, _VEHICLES] = vehicles
                    end += 1
            work -= 1
            if companions == 0:
                break
            companions = (companions - 1) & others
        first[served + 1] = end
        served += 1
    return served


@inner
def _is_dominated(table: _Table, begin: int, end: int, one: float, two: float, vehicles: int) -> bool:
    """Whether an entry from `begin` to before `end` is as good as these two objectives and vehicles."""
    values, links = table.values, table.links
    for rival in range(begin, end):
        if values[rival, 0] <= one and values[rival, 1] <= two and links[rival, _VEHICLES] <= vehicles:
            return True
    return False


@inner
def _drop_dominated(table: _Table, begin: int, end: int, one: float, two: float, vehicles: int) -> int:
    """Drop the entries that are no better than these two objectives and vehicles. Returns the new `end`."""
    values, links = table.values, table.links
    rival = begin
    while rival < end:
        if one <= values[rival, 0] and two <= values[rival, 1] and vehicles <= links[rival, _VEHICLES]:
            end -= 1
            for objective in range(2):
                values[rival, objective] = values[end, objective]
            for column in range(3):
                links[rival, column] = links[end, column]
        else:
            rival += 1
    return end
