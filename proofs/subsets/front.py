"""The whole Pareto front of a small instance from its routes, by dynamic programming over sets of customers."""

from typing import NamedTuple

import numpy as np

from routebound.instances.values.numbers import Floats, Floats2D, Ints, Ints2D
from routebound.kernels.jit import kernel
from routebound.models.deadline import Deadline
from routebound.models.formulations.columns import Columns

_ROUTE, _REST, _VEHICLES = range(3)
_SLICE = 20_000_000


class _Table(NamedTuple):
    """For each set of customers, a bit each, the non-dominated ways to serve it: a route and a way for the rest."""

    first: Ints  # set s has the entries from first[s] to first[s + 1]
    values: Floats2D
    links: Ints2D


def subset_front(
    routes: Columns, objectives: Floats, customers: int, fleet: int, memory: float, deadline: Deadline
) -> list[Columns] | None:
    """The plans of the front, or None if they do not fit in memory. Raises OutOfTimeError."""
    sets = routes.sums(np.append(0.0, 2.0 ** np.arange(customers))).astype(np.int64)
    order = np.argsort(sets, kind="stable")
    everyone = (1 << customers) - 1
    by_set = sets[order].searchsorted(np.arange(everyone + 2))
    room = int(min(memory / 80, 2000 * (everyone + 1))) + 2
    table = _Table(np.zeros(everyone + 2, np.int64), np.empty((room, 2)), np.empty((room, 3), np.int64))
    table.first[1], table.values[0], table.links[0] = 1, 0.0, 0
    served = 1
    while 0 < served <= everyone:
        deadline.check()
        served = _fill(table, by_set, objectives[order], served, fleet if fleet < customers else 0, _SLICE)
    if served == 0:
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
def _fill(table: _Table, by_set: Ints, objectives: Floats2D, served: int, fleet: int, work: int) -> int:
    """Fill in sets from `served` on. Returns the next one, or 0 if there is no room. A `fleet` of 0 is no limit."""
    first, values, links = table.first, table.values, table.links
    everyone = len(first) - 2
    while served <= everyone and work > 0:
        begin = end = first[served]
        lowest = served & -served
        # Each route taken off holds the lowest customer left, so no set but the whole holds the very first.
        others = served ^ lowest if lowest > 1 or served == everyone else -1
        part = others
        while part >= 0:
            rest = others ^ part
            for route in range(by_set[part | lowest], by_set[(part | lowest) + 1]):
                for entry in range(first[rest], first[rest + 1]):
                    one, two = objectives[route, 0] + values[entry, 0], objectives[route, 1] + values[entry, 1]
                    vehicles = links[entry, _VEHICLES] + 1 if fleet else 0
                    needless = vehicles > fleet
                    for rival in range(begin, end):
                        if values[rival, 0] <= one and values[rival, 1] <= two and links[rival, _VEHICLES] <= vehicles:
                            needless = True
                            break
                    work -= 1 + (end - begin) // 2
                    if needless:
                        continue
                    rival = begin
                    while rival < end:
                        if one <= values[rival, 0] and two <= values[rival, 1] and vehicles <= links[rival, _VEHICLES]:
                            end -= 1
                            values[rival, 0], values[rival, 1] = values[end, 0], values[end, 1]
                            for link in range(3):
                                links[rival, link] = links[end, link]
                        else:
                            rival += 1
                    if end == len(values):
                        return 0
                    values[end, 0], values[end, 1] = one, two
                    links[end, _ROUTE], links[end, _REST], links[end, _VEHICLES] = route, entry, vehicles
                    end += 1
            part = (part - 1) & others if part else -1
            work -= 1
        first[served + 1] = end
        served += 1
    return served
