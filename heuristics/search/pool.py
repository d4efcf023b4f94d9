"""The good routes that the search has passed through: the cheapest order seen for each set and type."""

from typing import NamedTuple

import numpy as np

from routebound.instances.values.numbers import Floats, Ints, Ints2D
from routebound.kernels.jit import inner, kernel
from routebound.models.formulations.columns import Columns

_ROUTES = 1 << 16
_STOPS = 10 * _ROUTES


class Pool(NamedTuple):
    starts: Ints
    stops: Ints
    costs: Floats
    kinds: Ints
    filled: Ints  # one entry: the number of routes
    prices: Floats  # with rents, from the last recombination
    limit: Floats  # one entry: a route gets in if its reduced cost is under this
    codes: Ints  # beside the prices, random; a route's code is their sum
    table: Ints2D  # [place, (code, route + 1)], with open addressing
    nodes: int


def new_pool(nodes: int, kinds: int) -> Pool:
    codes, prices = np.random.default_rng(0).integers(1 << 50, size=nodes + kinds), np.zeros(nodes + kinds)
    starts, stops, own, filled = (np.zeros(size, np.int64) for size in (_ROUTES + 1, _STOPS, _ROUTES, 1))
    table = np.zeros((4 * _ROUTES, 2), np.int64)
    return Pool(starts, stops, np.zeros(_ROUTES), own, filled, prices, np.full(1, -np.inf), codes, table, nodes)


def columns_of(pool: Pool) -> Columns:
    routes = pool.filled[0]
    parts = pool.starts[: routes + 1], pool.stops[: pool.starts[routes]], pool.costs[:routes], pool.kinds[:routes]
    return Columns._make(part.copy() for part in parts)


def fullness(pool: Pool) -> float:
    return float(max(pool.filled[0] / _ROUTES, pool.starts[pool.filled[0]] / _STOPS))


@inner
def record(pool: Pool, kind: int, customers: Ints, cost: float) -> None:
    code, reduced = pool.codes[pool.nodes + kind], cost - pool.prices[0] - pool.prices[pool.nodes + kind]
    for customer in customers:
        code += pool.codes[customer]
        reduced -= pool.prices[customer]
    if reduced >= pool.limit[0]:
        return
    place = code % (4 * _ROUTES)
    while pool.table[place, 1] and pool.table[place, 0] != code:
        place = (place + 1) % (4 * _ROUTES)
    route = pool.table[place, 1] - 1
    if route < 0:
        route = pool.filled[0]
        if route == _ROUTES or pool.starts[route] + len(customers) > _STOPS:
            return
        pool.starts[route + 1] = pool.starts[route] + len(customers)
        pool.table[place, 0] = code
        pool.table[place, 1] = pool.filled[0] = route + 1
    elif cost >= pool.costs[route] or pool.starts[route + 1] - pool.starts[route] != len(customers):
        return
    pool.costs[route], pool.kinds[route] = cost, kind
    for position, customer in enumerate(customers):
        pool.stops[pool.starts[route] + position] = customer


def refill(pool: Pool, columns: Columns, prices: Floats, limit: float) -> None:
    pool.prices[:], pool.limit[0] = prices, limit
    pool.filled[0] = pool.table[:] = 0
    add(pool, columns)


@kernel
def add(pool: Pool, columns: Columns) -> None:
    for route, cost in enumerate(columns.costs):
        record(pool, columns.kinds[route], columns.stops[columns.starts[route] : columns.starts[route + 1]], cost)
