"""The routing of the GVNS of Song et al. (2019), sections 4.2, 4.3 and 4.5. It knows nothing of the floor."""

from typing import NamedTuple

import numpy as np

from routebound.heuristics.problems.vrptw.rule import VrptwRule
from routebound.instances.values.numbers import Floats, Ints, Ints2D
from routebound.kernels.jit import inner, kernel
from routebound.kernels.rng import Rng, below
from routebound.kernels.rule import extend

SPARE = 4  # the last rows of `Tours`: two routes on trial, and the best two so far
_MOST_EXCHANGED = 4  # customers, from each route
_SHAKE_TRIES = 30  # for each pair of routes
_CHANGED = -1  # in `Tours.order`, in place of a route that has had its exchange


class Tours(NamedTuple):
    """A plan's routes, with space to try exchanges in."""

    rule: VrptwRule
    volumes: Floats  # by node, as shares of a truck's
    stops: Ints2D  # [route, position]
    sizes: Ints
    order: Ints  # scratch: the routes in a random order
    moved: Ints2D  # scratch: [side, number], the customers that each side of an exchange gives
    rng: Rng


@inner
def _cost(tours: Tours, route: int) -> float:
    return _cost_with(tours, route, 0, tours.sizes[route])


@inner
def _cost_with(tours: Tours, route: int, extra: int, place: int) -> float:
    """The route's cost with the customer `extra`, unless that is 0, at `place`. Infinite if a limit is broken."""
    network, stops = tours.rule.network, tours.stops[route]
    size = tours.sizes[route]
    if extra:
        size += 1
    if size == 0:
        return 0.0
    cost = load = volume = 0.0
    clock = network.start
    origin = 0
    for position in range(size + 1):
        if position == size:
            stop = 0
        elif position < place:
            stop = stops[position]
        elif position == place:
            stop = extra
        else:
            stop = stops[position - 1]
        leg_cost, clock = extend(tours.rule, origin, stop, clock)
        cost += leg_cost
        if cost == np.inf:
            return cost
        load += network.demand[stop]
        volume += tours.volumes[stop]
        origin = stop
    return cost if load <= network.capacity and volume <= 1 else np.inf


@inner
def _insert(tours: Tours, route: int, customer: int) -> float:
    """Insert a customer where it costs least. Returns the route's cost, or infinity with the route unchanged."""
    stops, size = tours.stops[route], tours.sizes[route]
    if size == len(stops):
        return np.inf
    least, best = np.inf, 0
    for place in range(size + 1):
        cost = _cost_with(tours, route, customer, place)
        if cost < least:
            least, best = cost, place
    if least < np.inf:
        for place in range(size, best, -1):
            stops[place] = stops[place - 1]
        stops[best] = customer
        tours.sizes[route] += 1
    return least


@inner
def _remove(tours: Tours, route: int, place: int) -> int:
    """Remove the customer at `place`, and return it."""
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
    """Move single customers while that shortens the route, as the paper's VNS_1_Opt does. Returns its cost."""
    cost = _cost(tours, route)
    place = idle_moves = 0
    while idle_moves < tours.sizes[route]:
        customer = _remove(tours, route, place % tours.sizes[route])
        new_cost = _insert(tours, route, customer)
        idle_moves = 0 if new_cost < cost * (1 - 1e-12) else idle_moves + 1
        cost = new_cost
        place += 1
    return cost


@inner
def _exchange(tours: Tours, one: int, other: int, from_one: int, from_other: int) -> bool:
    """In the two trial rows, let each route give so many random customers to the other. Whether both are then valid."""
    trial = len(tours.sizes) - SPARE
    counts = from_one, from_other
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
    """Fill one vehicle after another. Returns their number, or 0 if a customer does not fit even alone."""
    route = 0
    for customer in by_angle:
        if _insert(tours, route, customer) == np.inf:
            if tours.sizes[route] > 0:
                route += 1
            if _insert(tours, route, customer) == np.inf:
                return 0
    return route + 1


@kernel
def exchange_pairs(tours: Tours, routes: int) -> bool:
    """Let each route in turn exchange with the unchanged route that gains most. Returns whether any did."""
    order = tours.order
    trial = len(tours.sizes) - SPARE
    best_trial = trial + 2
    has_improved = False
    _shuffle(tours, routes)
    for turn in range(routes):
        one = order[turn]
        if one == _CHANGED:
            continue
        best_turn, best_gain = -1, 1e-9
        for later in range(turn + 1, routes):
            other = order[later]
            if other == _CHANGED:
                continue
            from_one = min(1 + below(tours.rng, _MOST_EXCHANGED), tours.sizes[one])
            from_other = min(1 + below(tours.rng, _MOST_EXCHANGED), tours.sizes[other])
            if not _exchange(tours, one, other, from_one, from_other):
                continue
            gain = _cost(tours, one) + _cost(tours, other)
            for side in range(2):
                gain -= _one_opt(tours, trial + side)
            if gain > best_gain:
                best_turn, best_gain = later, gain
                for side in range(2):
                    _copy(tours, trial + side, best_trial + side)
        if best_turn >= 0:
            _copy(tours, best_trial, one)
            _copy(tours, best_trial + 1, order[best_turn])
            order[best_turn] = _CHANGED
            has_improved = True
    return has_improved


@kernel
def shake(tours: Tours, routes: int, kicks: int) -> None:
    """Pair the routes at random, and let each pair exchange `kicks` customers, if the limits allow."""
    trial = len(tours.sizes) - SPARE
    _shuffle(tours, routes)
    for turn in range(0, routes - 1, 2):
        one, other = tours.order[turn], tours.order[turn + 1]
        exchanged = min(kicks, tours.sizes[one] - 1, tours.sizes[other] - 1)
        if exchanged == 0:
            continue
        for _ in range(_SHAKE_TRIES):
            if _exchange(tours, one, other, exchanged, exchanged):
                _copy(tours, trial, one)
                _copy(tours, trial + 1, other)
                break
