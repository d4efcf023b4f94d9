"""A plan of both fleets as linked visits.

Visits 1 to n are the customers' services, and 0 stands for none. The others come in pairs: the start and the end of a
route, or the bike's and the truck's side of a transfer. A reload at the depot leaves its pair's second visit unused.
"""

from typing import NamedTuple

import numpy as np

from routebound.heuristics.problems.lfvrptw.world import BIKE, CAPACITY, World
from routebound.instances.values.numbers import Floats2D, Ints2D
from routebound.kernels.jit import inner

OUT, START, END, SERVE, RELOAD, TRANSFER = range(6)
# The columns of `links`. A route is named by its start. Row 0 has the first visit never used under TOP.
KIND, NEXT, PREVIOUS, ROUTE, CLASS, PLACE = range(6)
TOP = ROUTE
# The columns of `amounts`: what is handled; and of the bike's trip after the visit, the load so far and in all.
AMOUNT, DELIVERED, TRIP_LOAD = range(3)
WORKING, CURRENT, SAVED, BEST = range(4)  # copies of the plan


class Visits(NamedTuple):
    links: Ints2D  # [visit, column], of the working copy
    amounts: Floats2D
    all_links: Ints2D  # [copy, visit and column]
    all_amounts: Floats2D
    first_pair: int


def new_visits(nodes: int) -> Visits:
    first_pair = nodes + nodes % 2
    size = first_pair + 6 * nodes + 8
    links, amounts = np.zeros((4, size, 6), np.int64), np.zeros((4, size, 3))
    links[:, :nodes, PLACE], links[:, 0, TOP] = np.arange(nodes), first_pair
    return Visits(links[WORKING], amounts[WORKING], links.reshape(4, -1), amounts.reshape(4, -1), first_pair)


@inner
def copy(visits: Visits, source: int, target: int) -> None:
    top = visits.all_links[source, TOP]
    links, amounts = visits.all_links[source, : 6 * top], visits.all_amounts[source, : 3 * top]
    to_links, to_amounts = visits.all_links[target], visits.all_amounts[target]
    for entry in range(len(links)):
        to_links[entry] = links[entry]
    for entry in range(len(amounts)):
        to_amounts[entry] = amounts[entry]


def make_current(visits: Visits, source: int) -> None:
    """`copy`, for Python."""
    visits.all_links[CURRENT], visits.all_amounts[CURRENT] = visits.all_links[source], visits.all_amounts[source]


@inner
def new_pair(visits: Visits, first_kind: int, second_kind: int, place: int) -> int:
    links, pair = visits.links, visits.first_pair
    while pair < links[0, TOP] and links[pair, KIND] != OUT:
        pair += 2
    links[0, TOP] = max(links[0, TOP], pair + 2)
    links[pair, KIND], links[pair + 1, KIND], links[pair, PLACE], links[pair + 1, PLACE] = (
        first_kind,
        second_kind,
        place,
        place,
    )
    visits.amounts[pair, AMOUNT] = visits.amounts[pair + 1, AMOUNT] = 0.0
    return pair


@inner
def new_route(visits: Visits, vehicle_class: int) -> int:
    links, start = visits.links, new_pair(visits, START, END, 0)
    links[start, PREVIOUS], links[start, NEXT], links[start + 1, PREVIOUS], links[start + 1, NEXT] = (
        0,
        start + 1,
        start,
        0,
    )
    links[start, ROUTE] = links[start + 1, ROUTE] = start
    links[start, CLASS] = links[start + 1, CLASS] = vehicle_class
    return start


@inner
def link(visits: Visits, visit: int, after: int) -> None:
    links = visits.links
    following = links[visit, NEXT] = links[after, NEXT]
    links[after, NEXT] = links[following, PREVIOUS] = visit
    links[visit, PREVIOUS], links[visit, ROUTE], links[visit, CLASS] = after, links[after, ROUTE], links[after, CLASS]


@inner
def serve(world: World, visits: Visits, customer: int, after: int) -> None:
    visits.links[customer, KIND], visits.amounts[customer, AMOUNT] = SERVE, world.demand[customer]
    link(visits, customer, after)


@inner
def take_out(visits: Visits, visit: int) -> None:
    """A transfer goes from both routes. A route that is left empty goes too."""
    links = visits.links
    for side in range(2 if links[visit, KIND] == TRANSFER else 1):
        gone = visit ^ side
        before, after = links[gone, PREVIOUS], links[gone, NEXT]
        links[before, NEXT], links[after, PREVIOUS], links[gone, KIND] = after, before, OUT
        if links[before, KIND] == START and links[after, KIND] == END:
            links[before, KIND] = links[after, KIND] = OUT


@inner
def restock(world: World, visits: Visits, route: int) -> int:
    """A bike leaves full, and each reload brings just what the next trip lacks. Returns the visit that opens a trip
    which is too heavy, or 0."""
    links, amounts, capacity = visits.links, visits.amounts, world.classes[BIKE, CAPACITY]
    opening, left, overloaded = route, capacity - 1e-7, 0
    while links[opening, KIND] != END and links[route, KIND] == START and links[route, CLASS] == BIKE:
        visit, load = links[opening, NEXT], 0.0
        amounts[opening, DELIVERED] = 0.0
        while links[visit, KIND] == SERVE:
            load = amounts[visit, DELIVERED] = load + amounts[visit, AMOUNT]
            visit = links[visit, NEXT]
        if opening != route:
            amounts[opening, AMOUNT] = amounts[opening + 1, AMOUNT] = max(0.0, load - left)
        overloaded, left = opening if load > capacity else overloaded, max(0.0, left - load)
        while opening != visit:
            amounts[opening, TRIP_LOAD], opening = load, links[opening, NEXT]
    return overloaded


@inner
def drop_needless_reloads(world: World, visits: Visits, route: int) -> None:
    """Those between two trips that the bike could make as one."""
    links, amounts = visits.links, visits.amounts
    restock(world, visits, route)
    visit, load = links[route, NEXT], amounts[route, TRIP_LOAD]
    while links[route, KIND] == START and links[route, CLASS] == BIKE and links[visit, KIND] != END:
        following = links[visit, NEXT]
        if links[visit, KIND] != SERVE:
            load += amounts[visit, TRIP_LOAD]
            if load <= world.classes[BIKE, CAPACITY] or not 0 < amounts[visit, TRIP_LOAD] < load:
                take_out(visits, visit)
            else:
                load = amounts[visit, TRIP_LOAD]
        visit = following
    restock(world, visits, route)
