"""A plan of both fleets as linked visits.

Visits 1 to n are the customers' services, and 0 stands for none. The others come in pairs: the start and the end of a
route, or the bike's and the truck's side of a transfer. A reload at the depot leaves its pair's second visit unused.
A route is known by its start, so its end is `route + 1`. A bike's *trip* is its services between two loadings.
"""

from typing import NamedTuple

import numpy as np

from routebound.heuristics.problems.lfvrptw.world import BIKE, CAPACITY, SLACK, World
from routebound.instances.values.numbers import Floats2D, Ints2D
from routebound.kernels.jit import inner

OUT, START, END, SERVE, RELOAD, TRANSFER = range(6)  # what a visit does. One that is OUT is not in the plan

# The columns of `links`.
ACTION = 0  # one of those above
NEXT = 1  # 0 after a route's end
PREVIOUS = 2  # 0 before a route's start
ROUTE = 3
CLASS = 4  # of the vehicle
PLACE = 5  # a node
_LINK_COLUMNS = 6
TOP = ROUTE  # in row 0, which is no visit: the first visit that has never been used

# The columns of `amounts`.
AMOUNT = 0  # what the visit handles
DELIVERED = 1  # on the bike's trip, up to and including the visit
TRIP_LOAD = 2  # the whole load of the trip that goes on after the visit
_AMOUNT_COLUMNS = 3

# The copies of the plan.
WORKING = 0  # the one that moves change
CURRENT = 1  # the one that the annealing has last accepted
SAVED = 2  # the working one before an insertion is tried
BEST = 3
_COPIES = 4


class Visits(NamedTuple):
    """All copies of a plan. `links` and `amounts` are views of the working one."""

    links: Ints2D  # [visit, column]
    amounts: Floats2D  # [visit, column]
    all_links: Ints2D  # [copy, visit and column]
    all_amounts: Floats2D
    first_pair: int  # even, so that `visit ^ 1` is the other of a pair


def new_visits(nodes: int) -> Visits:
    """An empty plan."""
    first_pair = nodes + nodes % 2
    size = first_pair + 6 * nodes + 8
    links = np.zeros((_COPIES, size, _LINK_COLUMNS), np.int64)
    amounts = np.zeros((_COPIES, size, _AMOUNT_COLUMNS))
    links[:, :nodes, PLACE] = np.arange(nodes)
    links[:, 0, TOP] = first_pair
    return Visits(
        links[WORKING], amounts[WORKING], links.reshape(_COPIES, -1), amounts.reshape(_COPIES, -1), first_pair
    )


@inner
def copy(visits: Visits, source: int, target: int) -> None:
    """Overwrite one copy of the plan with another."""
    top = visits.all_links[source, TOP]
    links = visits.all_links[source, : _LINK_COLUMNS * top]
    amounts = visits.all_amounts[source, : _AMOUNT_COLUMNS * top]
    to_links, to_amounts = visits.all_links[target], visits.all_amounts[target]
    for entry in range(len(links)):
        to_links[entry] = links[entry]
    for entry in range(len(amounts)):
        to_amounts[entry] = amounts[entry]


def make_current(visits: Visits, source: int) -> None:
    """`copy` to the current plan, for Python."""
    visits.all_links[CURRENT] = visits.all_links[source]
    visits.all_amounts[CURRENT] = visits.all_amounts[source]


@inner
def new_pair(visits: Visits, first_action: int, second_action: int, place: int) -> int:
    """The first of two unused visits, which are in no route yet."""
    links = visits.links
    pair = visits.first_pair
    while pair < links[0, TOP] and links[pair, ACTION] != OUT:
        pair += 2
    links[0, TOP] = max(links[0, TOP], pair + 2)
    links[pair, ACTION] = first_action
    links[pair + 1, ACTION] = second_action
    links[pair, PLACE] = links[pair + 1, PLACE] = place
    visits.amounts[pair, AMOUNT] = visits.amounts[pair + 1, AMOUNT] = 0.0
    return pair


@inner
def new_route(visits: Visits, vehicle_class: int) -> int:
    """The start of a new, empty route."""
    links = visits.links
    start = new_pair(visits, START, END, 0)
    end = start + 1
    links[start, PREVIOUS] = 0
    links[start, NEXT] = end
    links[end, PREVIOUS] = start
    links[end, NEXT] = 0
    links[start, ROUTE] = links[end, ROUTE] = start
    links[start, CLASS] = links[end, CLASS] = vehicle_class
    return start


@inner
def link(visits: Visits, visit: int, after: int) -> None:
    """Put a visit into a route, after another."""
    links = visits.links
    following = links[after, NEXT]
    links[visit, NEXT] = following
    links[after, NEXT] = visit
    links[following, PREVIOUS] = visit
    links[visit, PREVIOUS] = after
    links[visit, ROUTE] = links[after, ROUTE]
    links[visit, CLASS] = links[after, CLASS]


@inner
def serve(world: World, visits: Visits, customer: int, after: int) -> None:
    """Put a customer's service into a route, after a visit."""
    visits.links[customer, ACTION] = SERVE
    visits.amounts[customer, AMOUNT] = world.demand[customer]
    link(visits, customer, after)


@inner
def take_out(visits: Visits, visit: int) -> None:
    """Take a visit out of the plan. A transfer goes from both routes. A route that is left empty goes too."""
    links = visits.links
    sides = 2 if links[visit, ACTION] == TRANSFER else 1
    for side in range(sides):
        gone = visit ^ side
        before, after = links[gone, PREVIOUS], links[gone, NEXT]
        links[before, NEXT] = after
        links[after, PREVIOUS] = before
        links[gone, ACTION] = OUT
        if links[before, ACTION] == START and links[after, ACTION] == END:
            links[before, ACTION] = links[after, ACTION] = OUT


@inner
def is_bike_route(visits: Visits, visit: int) -> bool:
    """Whether the visit is the start of a bike's route."""
    return bool(visits.links[visit, ACTION] == START and visits.links[visit, CLASS] == BIKE)


@inner
def restock(world: World, visits: Visits, route: int) -> int:
    """Work out the amounts of a bike's route: it leaves full, and each reload brings just what the next trip lacks.

    Returns the visit that opens a trip which is too heavy, or 0. If `route` is no bike's route, it does nothing.
    """
    if not is_bike_route(visits, route):
        return 0
    links, amounts = visits.links, visits.amounts
    capacity = world.classes[BIKE, CAPACITY]
    on_board = capacity - SLACK
    overloaded = 0
    opening = route
    while links[opening, ACTION] != END:
        amounts[opening, DELIVERED] = 0.0
        load = 0.0
        visit = links[opening, NEXT]
        while links[visit, ACTION] == SERVE:
            load += amounts[visit, AMOUNT]
            amounts[visit, DELIVERED] = load
            visit = links[visit, NEXT]
        if opening != route:
            amounts[opening, AMOUNT] = amounts[opening + 1, AMOUNT] = max(0.0, load - on_board)
        if load > capacity:
            overloaded = opening
        on_board = max(0.0, on_board - load)
        while opening != visit:
            amounts[opening, TRIP_LOAD] = load
            opening = links[opening, NEXT]
    return overloaded


@inner
def drop_needless_reloads(world: World, visits: Visits, route: int) -> None:
    """Take out of a bike's route the reloads between two trips that it could make as one."""
    links, amounts = visits.links, visits.amounts
    restock(world, visits, route)
    load = amounts[route, TRIP_LOAD]
    visit = links[route, NEXT]
    while is_bike_route(visits, route) and links[visit, ACTION] != END:
        following = links[visit, NEXT]
        if links[visit, ACTION] != SERVE:
            next_load = amounts[visit, TRIP_LOAD]
            load += next_load
            has_empty_trip = not 0 < next_load < load
            if load <= world.classes[BIKE, CAPACITY] or has_empty_trip:
                take_out(visits, visit)
            else:
                load = next_load
        visit = following
    restock(world, visits, route)
