"""The routing of the GVNS of Song et al. (2019), sections 4.2, 4.3 and 4.5. It knows nothing of the floor."""

from typing import NamedTuple

import numpy as np

from routebound.heuristics.problems.vrptw.rule import VrptwRule
from routebound.instances.values.numbers import Floats, Ints, Ints2D
from routebound.kernels.jit import inner, kernel
from routebound.kernels.rng import Rng, below
from routebound.kernels.rule import extend

SPARE = 4  # the last rows of `Tours`: two routes on trial, and the best two so far
_MOST_EXCHANGED = 4
_SHAKE_TRIES = 30


class Tours(NamedTuple):
    rule: VrptwRule
    volumes: Floats  # as shares of a truck's
    stops: Ints2D  # [route, position]
    sizes: Ints
    order: Ints  # scratch, by route
    moved: Ints2D  # scratch: [side, customer]
    rng: Rng


@inner
def _cost(tours: Tours, route: int, extra: int, place: int) -> float:
    """With the customer `extra`, unless it is 0, before `place`. Infinite if a limit is broken."""
    network, stops, size = tours.rule.network, tours.stops[route], tours.sizes[route] + (extra > 0)
    cost, clock, load, volume, origin = 0.0, network.start, 0.0, 0.0, 0
    for index in range(size + (size > 0)):
        stop = (
            0
            if index == size
            else stops[index]
            if not extra or index < place
            else extra
            if index == place
            else stops[index - 1]
        )
        leg, clock = extend(tours.rule, origin, stop, clock)
        cost, load, volume, origin = cost + leg, load + network.demand[stop], volume + tours.volumes[stop], stop
        if cost == np.inf:
            break
    return cost if load <= network.capacity and volume <= 1 else np.inf


@inner
def _insert(tours: Tours, route: int, customer: int) -> float:
    """Where it costs least, if anywhere. Returns the route's cost, or infinity with the route unchanged."""
    least, best, stops = np.inf, 0, tours.stops[route]
    for place in range(tours.sizes[route] + 1 if tours.sizes[route] < len(stops) else 0):
        cost = _cost(tours, route, customer, place)
        if cost < least:
            least, best = cost, place
    if least < np.inf:
        for place in range(tours.sizes[route], best, -1):
            stops[place] = stops[place - 1]
        stops[best] = customer
        tours.sizes[route] += 1
    return least


@inner
def _remove(tours: Tours, route: int, place: int) -> int:
    stops = tours.stops[route]
    customer: int = stops[place]
    tours.sizes[route] -= 1
    for later in range(place, tours.sizes[route]):
        stops[later] = stops[later + 1]
    return customer


@inner
def _copy(tours: Tours, source: int, target: int) -> None:
    tours.sizes[target] = tours.sizes[source]
    for place in range(tours.sizes[source]):
        tours.stops[target, place] = tours.stops[source, place]


@inner
def _one_opt(tours: Tours, route: int) -> float:
    """Move single customers backwards and forwards while that shortens the route, as VNS_1_Opt does."""
    cost, place, unchanged = _cost(tours, route, 0, 0), 0, 0
    while unchanged < tours.sizes[route]:
        after = _insert(tours, route, _remove(tours, route, place % tours.sizes[route]))
        cost, place, unchanged = after, place + 1, 0 if after < cost * (1 - 1e-12) else unchanged + 1
    return cost


@inner
def _exchange(tours: Tours, one: int, other: int, from_one: int, from_other: int) -> bool:
    """Into the two trial rows: each route gives random customers to the other. Whether both are valid."""
    trial, counts = len(tours.sizes) - SPARE, (from_one, from_other)
    _copy(tours, one, trial)
    _copy(tours, other, trial + 1)
    for side in range(2):
        for number in range(counts[side]):
            tours.moved[side, number] = _remove(tours, trial + side, below(tours.rng, tours.sizes[trial + side]))
    for side in range(2):
        for number in range(counts[side]):
            if _insert(tours, trial + 1 - side, tours.moved[side, number]) == np.inf:
                return False
    return True


@inner
def _shuffle(tours: Tours, routes: int) -> None:
    for route in range(routes):
        other = below(tours.rng, route + 1)
        tours.order[route] = tours.order[other]
        tours.order[other] = route


@kernel
def sweep(tours: Tours, by_angle: Ints) -> int:
    """Fill one vehicle after another. Returns their number, or 0 if a customer fits none of its own."""
    route = 0
    for customer in by_angle:
        if _insert(tours, route, customer) == np.inf:
            route += tours.sizes[route] > 0
            if _insert(tours, route, customer) == np.inf:
                return 0
    return route + 1


@kernel
def exchange_pairs(tours: Tours, routes: int) -> bool:
    """Each route in turn exchanges with the unchanged route that gains most. Whether any did."""
    trial, order, improved = len(tours.sizes) - SPARE, tours.order, False
    _shuffle(tours, routes)
    for turn in range(routes):
        one, best, most = order[turn], -1, 1e-9
        for later in range(turn + 1, routes if one >= 0 else 0):
            other = order[later]
            if other < 0:
                continue
            from_one = min(1 + below(tours.rng, _MOST_EXCHANGED), tours.sizes[one])
            from_other = min(1 + below(tours.rng, _MOST_EXCHANGED), tours.sizes[other])
            if _exchange(tours, one, other, from_one, from_other):
                gain = _cost(tours, one, 0, 0) + _cost(tours, other, 0, 0)
                for side in range(2):
                    gain -= _one_opt(tours, trial + side)
                for side in range(2 if gain > most else 0):
                    best, most = later, gain
                    _copy(tours, trial + side, trial + 2 + side)
        if best >= 0:
            _copy(tours, trial + 2, one)
            _copy(tours, trial + 3, order[best])
            order[best], improved = -1, True
    return improved


@kernel
def shake(tours: Tours, routes: int, kicks: int) -> None:
    """Pair the routes at random, and let each pair exchange `kicks` customers, if the limits allow."""
    trial = len(tours.sizes) - SPARE
    _shuffle(tours, routes)
    for turn in range(0, routes - 1, 2):
        one, other = tours.order[turn], tours.order[turn + 1]
        exchanged = min(kicks, tours.sizes[one] - 1, tours.sizes[other] - 1)
        for _ in range(_SHAKE_TRIES if exchanged else 0):
            if _exchange(tours, one, other, exchanged, exchanged):
                _copy(tours, trial, one)
                _copy(tours, trial + 1, other)
                break
