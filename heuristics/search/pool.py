"""The route pool: good routes that the search has passed through, in the cheapest order seen for each set and type."""

from typing import NamedTuple

import numpy as np

from routebound.instances.values.numbers import Floats, Ints, Ints2D
from routebound.kernels.jit import inner, kernel
from routebound.models.formulations.columns import Columns

_ROUTES = 1 << 16  # the most that a pool holds
_STOPS = 10 * _ROUTES
_TABLE_SIZE = 4 * _ROUTES
_CODE, _ROUTE_NUMBER = range(2)  # the columns of `Pool.table`. The number counts from 1, and is 0 in a free place


class Pool(NamedTuple):
    """Routes laid out as in `Columns`, with a hash table that finds a route by its set of customers and its kind."""

    starts: Ints
    stops: Ints
    costs: Floats
    kinds: Ints
    filled: Ints  # one entry: the number of routes
    duals: Floats  # from the last recombination: for the fleet, each customer, and each vehicle type
    limit: Floats  # one entry: a route gets in if its reduced cost is under this
    codes: Ints  # random, laid out as the duals. A route's code is the sum over its customers and its type
    table: Ints2D  # [place, column], with open addressing
    nodes: int


def new_pool(nodes: int, kinds: int) -> Pool:
    """An empty pool, which admits no route until it is refilled."""
    return Pool(
        starts=np.zeros(_ROUTES + 1, np.int64),
        stops=np.zeros(_STOPS, np.int64),
        costs=np.zeros(_ROUTES),
        kinds=np.zeros(_ROUTES, np.int64),
        filled=np.zeros(1, np.int64),
        duals=np.zeros(nodes + kinds),
        limit=np.full(1, -np.inf),
        codes=np.random.default_rng(0).integers(1 << 50, size=nodes + kinds),
        table=np.zeros((_TABLE_SIZE, 2), np.int64),
        nodes=nodes,
    )


def columns_of(pool: Pool) -> Columns:
    routes = pool.filled[0]
    parts = pool.starts[: routes + 1], pool.stops[: pool.starts[routes]], pool.costs[:routes], pool.kinds[:routes]
    return Columns._make(part.copy() for part in parts)


def fullness(pool: Pool) -> float:
    return float(max(pool.filled[0] / _ROUTES, pool.starts[pool.filled[0]] / _STOPS))


@inner
def add_route(pool: Pool, kind: int, customers: Ints, cost: float) -> None:
    """Add a route if its reduced cost is low enough, unless the pool is full or has a cheaper order of it."""
    code = pool.codes[pool.nodes + kind]
    reduced = cost - pool.duals[0] - pool.duals[pool.nodes + kind]
    for customer in customers:
        code += pool.codes[customer]
        reduced -= pool.duals[customer]
    if reduced >= pool.limit[0]:
        return
    place = code % _TABLE_SIZE
    while pool.table[place, _ROUTE_NUMBER] and pool.table[place, _CODE] != code:
        place = (place + 1) % _TABLE_SIZE
    route = pool.table[place, _ROUTE_NUMBER] - 1
    if route < 0:
        route = pool.filled[0]
        if route == _ROUTES or pool.starts[route] + len(customers) > _STOPS:
            return
        pool.starts[route + 1] = pool.starts[route] + len(customers)
        pool.table[place, _CODE] = code
        pool.table[place, _ROUTE_NUMBER] = pool.filled[0] = route + 1
    elif cost >= pool.costs[route] or pool.starts[route + 1] - pool.starts[route] != len(customers):
        return
    pool.costs[route], pool.kinds[route] = cost, kind
    for position, customer in enumerate(customers):
        pool.stops[pool.starts[route] + position] = customer


def refill(pool: Pool, columns: Columns, duals: Floats, limit: float) -> None:
    """Empty the pool, set its duals and its limit on reduced costs, and add those of the columns that pass."""
    pool.duals[:] = duals
    pool.limit[0] = limit
    pool.filled[0] = 0
    pool.table[:] = 0
    add_columns(pool, columns)


@kernel
def add_columns(pool: Pool, columns: Columns) -> None:
    for route, cost in enumerate(columns.costs):
        add_route(pool, columns.kinds[route], columns.stops[columns.starts[route] : columns.starts[route + 1]], cost)
