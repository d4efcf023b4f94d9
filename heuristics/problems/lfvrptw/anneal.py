"""Ruin and recreate under simulated annealing, over both fleets.

An iteration ruins a part of the plan, mends the bikes' loads with reloads, and puts the removed customers back.
"""

import math
from typing import NamedTuple

import numpy as np

from routebound.heuristics.problems.lfvrptw.insertion import Workspace, cost_of, idle_trucks_cost, insert, new_workspace
from routebound.heuristics.problems.lfvrptw.pool import Pool, harvest, new_pool
from routebound.heuristics.problems.lfvrptw.timing import WORK
from routebound.heuristics.problems.lfvrptw.visits import (
    ACTION,
    BEST,
    CLASS,
    CURRENT,
    END,
    NEXT,
    OUT,
    PREVIOUS,
    RELOAD,
    ROUTE,
    SERVE,
    START,
    TOP,
    WORKING,
    copy,
    drop_needless_reloads,
    new_route,
    restock,
    take_out,
)
from routebound.heuristics.problems.lfvrptw.world import BIKE, FIXED, PACE, RATE, TRUCK, WAGE, World
from routebound.instances.values.matrices import blocks
from routebound.instances.values.numbers import Floats, Floats2D, Ints, Ints2D
from routebound.kernels.jit import inner, kernel
from routebound.kernels.neighbours import least_first
from routebound.kernels.rng import below, uniform

# A random number from [0, 1) chooses the first ruin that it is below. Above all three, strings are removed.
_SWAP_TAILS = 0.15
_REMOVE_RELOADS = 0.3
_EMPTY_ROUTE = 0.35

_MOST_STRINGS = 4
_LONGEST_STRING = 8
_NEIGHBOURS = 40
_WAIT_WEIGHT = 0.3  # of the gap between two windows, in how near two customers are
# The chances that a ruin takes out a visit.
_BIKE_RELOAD_CHANCE = 0.7  # when it removes reloads
_TRUCK_TRANSFER_CHANCE = 0.2  # likewise
_TRUCK_VISIT_CHANCE = 0.5  # when it empties a route. A bike loses all
_STRING_TRANSFERS_CHANCE = 0.5  # that a truck's string takes its transfers with it
_TAIL_RELOAD_CHANCE = 0.7  # that a tail takes the reload before it along


class Search(NamedTuple):
    """The whole state of the annealing."""

    workspace: Workspace
    pool: Pool
    neighbours: Ints2D  # [customer, rank], the customer itself first
    orders: Floats2D  # [order, customer]: keys to sort removed customers by
    removed: Ints  # scratch: customers
    touched: Ints  # scratch: routes
    best_cost: Floats  # one entry
    missing_cost: float  # for each customer who is left out. It exceeds the cost of any plan


def new_search(world: World, seed: int, pooling: bool) -> Search:
    nodes, classes = len(world.demand), world.classes
    at_random = np.zeros(nodes)
    by_rule = -world.demand, -world.distances[0], world.opens, -world.opens, world.parking.astype(float)
    orders = np.array([at_random, at_random, at_random, *by_rule])
    orders[:, world.first_pin :] = -np.inf  # pins come first, since they have the least choice
    # No route to a single customer is longer, or costs more, than this.
    distance = 2 * world.distances.max()
    duration = world.opens.max() + world.service.max() + classes[:, PACE].max() * distance
    dearest = classes[:, FIXED].max() + classes[:, RATE].max() * distance + classes[:, WAGE].max() * duration
    return Search(
        workspace=new_workspace(world, seed),
        pool=new_pool(nodes, pooling),
        neighbours=np.vstack([_neighbours(world, rows) for rows in blocks(nodes, nodes)]),
        orders=orders,
        removed=np.zeros(nodes + 1, np.int64),
        touched=np.zeros(nodes + 8, np.int64),
        best_cost=np.full(1, np.inf),
        missing_cost=float(4 * nodes * dearest + 1),
    )


def _neighbours(world: World, rows: slice) -> Ints:
    """The nearest customers of some nodes. Customers are near if they are so in space, and their windows are too."""
    gaps = np.maximum(world.opens[rows, None] - world.closes, world.opens - world.closes[rows, None]).clip(0)
    itself = np.eye(len(gaps), len(world.opens), rows.start)
    remoteness = world.distances[rows] + _WAIT_WEIGHT * gaps / world.classes[BIKE, PACE] - itself
    return least_first(remoteness, _NEIGHBOURS, np.arange(1, world.customers + 1))


@kernel
def anneal(world: World, search: Search, iterations: int, work: int, temperature: float) -> tuple[int, float]:
    """Go on from the current plan, for at most so many iterations and about so much work.

    Returns the iterations done, and the least cost on the way of a plan that serves everyone.
    """
    workspace = search.workspace
    visits, tally = workspace.visits, workspace.clocks.tally
    work_limit = tally[WORK] + work
    copy(visits, CURRENT, WORKING)
    cost = cost_of(world, workspace) + search.missing_cost * _list_missing(world, search)
    least = _keep_if_best(world, search, cost)
    done = 0
    while done < iterations and tally[WORK] < work_limit:
        done += 1
        threshold = cost - temperature * math.log(1.0 - uniform(workspace.rng))
        _ruin(world, search)
        new_cost, missing = _recreate(world, search, threshold, cost < search.missing_cost)
        if new_cost < np.inf:
            harvest(world, visits, workspace.clocks, search.pool)
        new_cost += search.missing_cost * missing
        if new_cost > threshold:
            copy(visits, CURRENT, WORKING)
            continue
        cost = new_cost
        copy(visits, WORKING, CURRENT)
        least = min(least, _keep_if_best(world, search, cost))
    return done, least


@inner
def _keep_if_best(world: World, search: Search, cost: float) -> float:
    """Keep the working plan if it is the best. Returns its true cost, which is infinite if it misses a customer."""
    if not cost < search.missing_cost:
        return np.inf
    cost -= idle_trucks_cost(world, search.workspace)
    if cost < search.best_cost[0] * (1 - 1e-12):
        search.best_cost[0] = cost
        copy(search.workspace.visits, WORKING, BEST)
    return cost


@inner
def _list_missing(world: World, search: Search) -> int:
    """Write the customers who are not served into `search.removed`, and return how many there are."""
    count = 0
    for customer in range(1, world.customers + 1):
        if search.workspace.visits.links[customer, ACTION] == OUT:
            search.removed[count] = customer
            count += 1
    return count


@inner
def _ruin(world: World, search: Search) -> None:
    """Apply a random ruin around a random customer."""
    visits, rng = search.workspace.visits, search.workspace.rng
    links = visits.links
    choice = uniform(rng)
    centre = 1 + below(rng, world.customers)
    near = search.neighbours[centre]
    if links[centre, ACTION] == OUT or choice >= _EMPTY_ROUTE:
        _remove_strings(search, near)
    elif choice < _SWAP_TAILS:
        _swap_tails(search, centre, near[int(len(near) * uniform(rng) ** 3)])
    else:
        _thin_route(search, links[centre, ROUTE], choice < _REMOVE_RELOADS)
    for route in range(visits.first_pair, links[0, TOP], 2):
        if links[route, ACTION] == START:
            drop_needless_reloads(world, visits, route)


@inner
def _thin_route(search: Search, route: int, only_reloads: bool) -> None:
    """Take some of a route's reloads out; or else all visits of a bike, or some of a truck."""
    visits, rng = search.workspace.visits, search.workspace.rng
    links = visits.links
    is_bike = links[route, CLASS] == BIKE
    takes_all = is_bike and not only_reloads
    if is_bike:
        chance = _BIKE_RELOAD_CHANCE
    elif only_reloads:
        chance = _TRUCK_TRANSFER_CHANCE
    else:
        chance = _TRUCK_VISIT_CHANCE
    visit = links[route, NEXT]
    while links[route, ACTION] == START and links[visit, ACTION] != END:
        following = links[visit, NEXT]
        is_spared = only_reloads and links[visit, ACTION] == SERVE
        if takes_all or (uniform(rng) < chance and not is_spared):
            take_out(visits, visit)
        visit = following


@inner
def _remove_strings(search: Search, near: Ints) -> None:
    """Remove a string of visits from each of the first few routes that serve the customers `near`."""
    visits, rng = search.workspace.visits, search.workspace.rng
    links = visits.links
    wanted = 1 + below(rng, _MOST_STRINGS)
    strings = 0
    for customer in near:
        if strings == wanted:
            break
        route = links[customer, ROUTE]
        is_touched = False
        for earlier in range(strings):
            is_touched |= search.touched[earlier] == route
        if links[customer, ACTION] == OUT or is_touched:
            continue
        search.touched[strings] = route
        strings += 1
        length = 1 + below(rng, _LONGEST_STRING)
        with_transfers = links[customer, CLASS] == TRUCK and uniform(rng) < _STRING_TRANSFERS_CHANCE
        visit = customer
        for _ in range(below(rng, length)):
            if links[visit, PREVIOUS] != route:
                visit = links[visit, PREVIOUS]
        while length and links[route, ACTION] == START and links[visit, ACTION] != END:
            following = links[visit, NEXT]
            if links[visit, ACTION] == SERVE or with_transfers:
                take_out(visits, visit)
                length -= 1
            visit = following


@inner
def _swap_tails(search: Search, one: int, other: int) -> None:
    """2-opt*: `one` is followed by `other` and the rest of its route, which gets the rest of the first in return.

    If `other` is not on another route of the same class, the first route is cut in two.
    """
    visits = search.workspace.visits
    links = visits.links
    is_on_another_route = links[other, ACTION] != OUT and links[other, ROUTE] != links[one, ROUTE]
    if not is_on_another_route or links[other, CLASS] != links[one, CLASS]:
        other = new_route(visits, links[one, CLASS]) + 1
    else:
        action_before = links[links[other, PREVIOUS], ACTION]
        follows_reload = action_before >= RELOAD  # or a transfer
        if follows_reload and uniform(search.workspace.rng) < _TAIL_RELOAD_CHANCE:
            other = links[other, PREVIOUS]
    before_other, after_one = links[other, PREVIOUS], links[one, NEXT]
    for head, tail in ((one, other), (before_other, after_one)):
        route = links[head, ROUTE]
        while links[tail, ACTION] != END:
            links[head, NEXT] = tail
            links[tail, PREVIOUS] = head
            links[tail, ROUTE] = route
            head = tail
            tail = links[tail, NEXT]
        links[head, NEXT] = route + 1
        links[route + 1, PREVIOUS] = head
        if head == route:  # it is left empty
            links[route, ACTION] = OUT
    for route in (links[one, ROUTE], links[before_other, ROUTE]):
        links[route + 1, ACTION] = END if links[route, ACTION] == START else OUT


@inner
def _recreate(world: World, search: Search, threshold: float, must_serve_all: bool) -> tuple[float, int]:
    """Mend the overloaded trips, and insert the customers who are out.

    Returns the cost, and how many customers found no place. The cost is infinite unless it stays under `threshold`.
    """
    workspace, removed = search.workspace, search.removed
    visits, rng = workspace.visits, workspace.rng
    links = visits.links
    cost = cost_of(world, workspace)
    for route in range(visits.first_pair, links[0, TOP], 2):
        trip = restock(world, visits, route)
        while trip and cost < threshold:
            cost = insert(world, workspace, 0, trip, cost, threshold, True)
            if cost == np.inf:  # no reload will do, so the trip loses its first customer
                take_out(visits, links[trip, NEXT])
                drop_needless_reloads(world, visits, route)
                cost = cost_of(world, workspace)
            trip = restock(world, visits, route)
    count = _list_missing(world, search)
    keys = search.orders[below(rng, len(search.orders))]
    if not cost < threshold:
        return np.inf, 0
    missing = 0
    for index in range(count):
        # The next in the chosen order, and among equals a random one.
        first = index + below(rng, count - index)
        for later in range(index, count):
            if keys[removed[later]] < keys[removed[first]]:
                first = later
        customer = removed[first]
        removed[first] = removed[index]
        new_cost = insert(world, workspace, customer, 0, cost, threshold, True)
        if new_cost < np.inf:
            cost = new_cost
        elif must_serve_all:
            return np.inf, missing
        else:
            missing += 1
    return cost, missing
