"""One slice of the search over both fleets: ruin a part, mend the bikes' loads, and put the customers back."""

import math
from typing import NamedTuple

import numpy as np

from routebound.heuristics.problems.lfvrptw.insertion import Bench, cost_of, insert, new_bench
from routebound.heuristics.problems.lfvrptw.pool import Pool, harvest, new_pool
from routebound.heuristics.problems.lfvrptw.timing import TRUCKS, WORK
from routebound.heuristics.problems.lfvrptw.visits import (
    BEST,
    CLASS,
    CURRENT,
    END,
    KIND,
    NEXT,
    OUT,
    PREVIOUS,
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

_TAILS, _RELOADS, _WHOLE_ROUTE = 0.15, 0.3, 0.35  # the ruins' shares, summed; strings have the rest
_MOST_STRINGS, _LONGEST_STRING = 4, 8
_NEIGHBOURS = 40


class Search(NamedTuple):
    bench: Bench
    pool: Pool
    neighbours: Ints2D  # [customer, rank], the customer itself first
    orders: Floats2D  # [order, customer]: keys to sort removed customers by
    removed: Ints
    touched: Ints  # routes
    best_cost: Floats
    missing_cost: float  # for each customer who is left out


def new_search(world: World, seed: int, pooling: bool) -> Search:
    nodes, classes = len(world.demand), world.classes
    neighbours = np.vstack([_neighbours(world, rows) for rows in blocks(nodes, nodes)])
    zeros, away = np.zeros(nodes), world.distances[0]
    orders = np.array([zeros, zeros, zeros, -world.demand, -away, world.opens, -world.opens, 1.0 * world.parking])
    orders[:, world.first_pin :] = -np.inf  # they have the least choice
    trip = 2 * world.distances.max()
    longest = world.opens.max() + world.service.max() + classes[:, PACE].max() * trip
    dearest = classes[:, FIXED].max() + classes[:, RATE].max() * trip + classes[:, WAGE].max() * longest
    scratch = np.zeros(nodes + 1, np.int64), np.zeros(nodes + 8, np.int64), np.full(1, np.inf)
    pool = new_pool(nodes, pooling)
    return Search(new_bench(world, seed), pool, neighbours, orders, *scratch, float(4 * nodes * dearest + 1))


def _neighbours(world: World, rows: slice) -> Ints:
    """Customers are near if they are so in space, and their windows are too."""
    gaps = np.maximum(world.opens[rows, None] - world.closes, world.opens - world.closes[rows, None]).clip(0)
    apart = (
        world.distances[rows] + 0.3 * gaps / world.classes[BIKE, PACE] - np.eye(len(gaps), len(world.opens), rows.start)
    )
    return least_first(apart, _NEIGHBOURS, np.arange(1, world.customers + 1))


@kernel
def anneal(world: World, search: Search, iterations: int, work: int, temperature: float) -> tuple[int, float]:
    """Returns the iterations done, and the least cost of a whole plan on the way."""
    bench, rng = search.bench, search.bench.rng
    visits, tally, done = bench.visits, bench.clocks.tally, 0
    until = tally[WORK] + work
    copy(visits, CURRENT, WORKING)
    cost = cost_of(world, bench) + search.missing_cost * _list_missing(world, search)
    least = _note(world, search, cost)
    while done < iterations and tally[WORK] < until:
        done += 1
        most = cost - temperature * math.log(1.0 - uniform(rng))
        _ruin(world, search)
        new, missing = _recreate(world, search, most, cost < search.missing_cost)
        if new < np.inf:
            harvest(world, visits, bench.clocks, search.pool)
        if new + search.missing_cost * missing > most:
            copy(visits, CURRENT, WORKING)
            continue
        cost = new + search.missing_cost * missing
        copy(visits, WORKING, CURRENT)
        least = min(least, _note(world, search, cost))
    return done, least


@inner
def _note(world: World, search: Search, cost: float) -> float:
    """Keep the working plan if it is the best. Returns its true cost, which is infinite if it misses a customer."""
    bench = search.bench
    idle = max(0, bench.paid_trucks[0] - bench.clocks.tally[TRUCKS])
    cost = cost - world.classes[TRUCK, FIXED] * idle if cost < search.missing_cost else np.inf
    if cost < search.best_cost[0] * (1 - 1e-12):
        search.best_cost[0] = cost
        copy(bench.visits, WORKING, BEST)
    return cost


@inner
def _list_missing(world: World, search: Search) -> int:
    count = 0
    for customer in range(1, world.customers + 1):
        search.removed[count] = customer
        count += search.bench.visits.links[customer, KIND] == OUT
    return count


@inner
def _ruin(world: World, search: Search) -> None:
    visits, rng = search.bench.visits, search.bench.rng
    links, kind, centre = visits.links, uniform(rng), 1 + below(rng, world.customers)
    near = search.neighbours[centre]
    if links[centre, KIND] == OUT or kind >= _WHOLE_ROUTE:
        _remove_strings(search, near)
    elif kind < _TAILS:
        _swap_tails(search, centre, near[int(len(near) * uniform(rng) ** 3)])
    else:
        visit, route = links[links[centre, ROUTE], NEXT], links[centre, ROUTE]
        chance = 0.7 if links[centre, CLASS] == BIKE else 0.2 if kind < _RELOADS else 0.5
        while links[route, KIND] == START and links[visit, KIND] != END:
            visit, gone = links[visit, NEXT], visit
            whole = kind >= _RELOADS and links[centre, CLASS] == BIKE
            if whole or (uniform(rng) < chance and (links[gone, KIND] != SERVE or kind >= _RELOADS)):
                take_out(visits, gone)
    for route in range(visits.first_pair, links[0, TOP], 2):
        if links[route, KIND] == START:
            drop_needless_reloads(world, visits, route)


@inner
def _remove_strings(search: Search, near: Ints) -> None:
    """From the routes that pass a customer's neighbours. A truck's string may take its transfers with it."""
    visits, rng, links = search.bench.visits, search.bench.rng, search.bench.visits.links
    strings, wanted = 0, 1 + below(rng, _MOST_STRINGS)
    for customer in near:
        skipped = links[customer, KIND] == OUT or strings == wanted
        for earlier in range(strings):
            skipped |= search.touched[earlier] == links[customer, ROUTE]
        if skipped:
            continue
        route = search.touched[strings] = links[customer, ROUTE]
        visit, length, strings = customer, 1 + below(rng, _LONGEST_STRING), strings + 1
        with_transfers = links[customer, CLASS] == TRUCK and uniform(rng) < 0.5
        for _ in range(below(rng, length)):
            visit = visit if links[visit, PREVIOUS] == route else links[visit, PREVIOUS]
        while length and links[route, KIND] == START and links[visit, KIND] != END:
            visit, gone = links[visit, NEXT], visit
            if links[gone, KIND] == SERVE or with_transfers:
                take_out(visits, gone)
                length -= 1


@inner
def _swap_tails(search: Search, one: int, other: int) -> None:
    """The first visit is followed by the second, or by the reload before that. Without a second, its route is cut."""
    visits, links = search.bench.visits, search.bench.visits.links
    if (
        links[other, KIND] == OUT
        or links[other, ROUTE] == links[one, ROUTE]
        or links[other, CLASS] != links[one, CLASS]
    ):
        other = new_route(visits, links[one, CLASS]) + 1
    elif links[links[other, PREVIOUS], KIND] > SERVE and uniform(search.bench.rng) < 0.7:
        other = links[other, PREVIOUS]
    before, after = links[other, PREVIOUS], links[one, NEXT]
    for head, tail in ((one, other), (before, after)):
        route = links[head, ROUTE]
        while links[tail, KIND] != END:
            links[head, NEXT], links[tail, PREVIOUS], links[tail, ROUTE] = tail, head, route
            head, tail = tail, links[tail, NEXT]
        links[head, NEXT], links[route + 1, PREVIOUS] = route + 1, head
        if head == route:
            links[route, KIND] = OUT
    for route in (links[one, ROUTE], links[before, ROUTE]):
        links[route + 1, KIND] = END if links[route, KIND] == START else OUT


@inner
def _recreate(world: World, search: Search, most: float, was_whole: bool) -> tuple[float, int]:
    """The cost, and how many customers found no place. It gives up once the cost passes `most`."""
    bench, removed, rng = search.bench, search.removed, search.bench.rng
    visits, links = bench.visits, bench.visits.links
    cost = cost_of(world, bench)
    for route in range(visits.first_pair, links[0, TOP], 2):
        trip = restock(world, visits, route)
        while trip and cost < most:
            cost = insert(world, bench, 0, trip, cost, most, True)
            if cost == np.inf:  # no reload will do, so the trip loses its first customer
                take_out(visits, links[trip, NEXT])
                drop_needless_reloads(world, visits, route)
                cost = cost_of(world, bench)
            trip = restock(world, visits, route)
    count, keys, missing = _list_missing(world, search), search.orders[below(rng, len(search.orders))], 0
    for index in range(count if cost < most else 0):
        # The next in the chosen order, and among equals a random one.
        first = index + below(rng, count - index)
        for later in range(index, count):
            first = later if keys[removed[later]] < keys[removed[first]] else first
        customer, removed[first] = removed[first], removed[index]
        new = insert(world, bench, customer, 0, cost, most, True)
        if new == np.inf and was_whole:
            return new, missing
        cost, missing = cost if new == np.inf else new, missing + (new == np.inf)
    return cost if cost < most else np.inf, missing
