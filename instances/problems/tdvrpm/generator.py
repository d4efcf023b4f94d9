"""Random `tdvrpm` instances in the manner of Setak et al. (2015), section 4.1."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from routebound.instances.core.fleet import Fleet
from routebound.instances.core.nodes import Node
from routebound.instances.problems.random_fleets import with_fleet
from routebound.instances.problems.tdvrpm.instance import Edges, Tdvrpm
from routebound.instances.values.errors import InputError, require_choice, require_whole
from routebound.instances.values.numbers import Flags, Ints

_PERIOD_LENGTH = 25.0
_MOST_SPEEDS = 20_000_000


class Shape(NamedTuple):
    customers: int
    edges: int
    periods: int
    capacity: int
    vehicles: int  # the number that the paper's plan uses


# Tables 2 and 3: each graph comes with a small and with a large vehicle.
_FLEETS = {
    4: ((100, 2), (200, 1)),
    5: ((150, 2), (250, 1)),
    6: ((100, 3), (200, 2)),
    7: ((150, 3), (200, 2)),
    8: ((150, 3), (200, 2)),
}
SHAPES = [
    Shape(customers, edges, periods, *fleet)
    for customers, fleets in _FLEETS.items()
    for edges, periods in ((2, 3), (2, 4), (3, 4), (3, 3))
    for fleet in fleets
]


def generate(
    seed: int,
    *,
    customers: int | None = None,
    edges: int | None = None,
    periods: int | None = None,
    shape: int | None = None,
    types: int = 1,
    depots: int = 1,
    window: int | None = None,
    departure: str = "fixed",
) -> Tdvrpm:
    require_choice("departure", departure, ("fixed", "free"))
    require_whole("window", window or 0, 0, 10**6)
    drawn = _without_windows(seed, customers, edges, periods, shape, types, depots)
    drawn = drawn if window is None else _with_windows(drawn, window, np.random.default_rng([seed, window]))
    return replace(drawn, name=drawn.name + "-free" * (departure == "free"), departure=departure)


def _with_windows(plain: Tdvrpm, width: int, rng: np.random.Generator) -> Tdvrpm:
    """Each opens within the periods, and late enough for a vehicle to come straight from node 0."""
    nodes = list(plain.nodes)
    for customer in plain.customers:
        reached = min(plain.arrival(edge, plain.start_time) for edge in plain.edges_between(0, customer))
        opens = max(float(rng.integers(int(_PERIOD_LENGTH) * len(plain.periods))), math.ceil(reached) - width)
        nodes[customer] = replace(nodes[customer], window=(float(opens), float(opens + width)))
    return replace(plain, name=f"{plain.name}-window{width}", nodes=tuple(nodes))


def _without_windows(
    seed: int, customers: int | None, edges: int | None, periods: int | None, shape: int | None, types: int, depots: int
) -> Tdvrpm:
    if shape is not None:
        if (customers, edges, periods, types, depots) != (None, None, None, 1, 1):
            raise InputError("shape sets the customers, edges, periods, types and depots; give it alone")
        return _paper_shape(shape, seed)
    customers = 20 if customers is None else customers
    edges, periods = 3 if edges is None else edges, 4 if periods is None else periods
    require_whole("edges", edges, 1)
    require_whole("periods", periods, 1)
    require_whole("depots", depots, 1)
    if (speeds := customers * (customers - 1 + 2 * depots) * edges * periods) > _MOST_SPEEDS:
        raise InputError(f"this instance would hold {speeds:,} speeds; the limit is {_MOST_SPEEDS:,}")
    rng = np.random.default_rng(seed)
    plain = _draw(rng, f"tdvrpm-{customers}-seed{seed}", _demands(rng, customers), edges, periods, 200)
    mixed = with_fleet(plain, rng, types, depots, fixed_cost=30.0, time_cost=plain.time_cost)
    outward = np.zeros((len(mixed.nodes),) * 2, bool)
    outward[customers + 1 :, 1 : customers + 1] = True  # from the further depots
    further = _edges(rng, outward | outward.T, edges, periods)
    return replace(mixed, edges=Edges._make(map(np.concatenate, zip(plain.edges, further, strict=True))))


def _paper_shape(number: int, seed: int) -> Tdvrpm:
    require_whole("shape", number, 1, len(SHAPES))
    shape = SHAPES[number - 1]
    rng = np.random.default_rng([seed, (number - 1) // 2])  # as in the paper, a pair shares its graph
    demands = _demands(rng, shape.customers)
    while not all(_needs_exactly(demands, *fleet) for fleet in _FLEETS[shape.customers]):
        demands = _demands(rng, shape.customers)
    return _draw(rng, f"setak-{number:02}-seed{seed}", demands, shape.edges, shape.periods, shape.capacity)


def _demands(rng: np.random.Generator, customers: int) -> Ints:
    return rng.integers(20, 61, customers)


def _needs_exactly(demands: Ints, capacity: int, vehicles: int) -> bool:
    loads = np.zeros(vehicles)
    for demand in np.sort(demands)[::-1]:
        loads[loads.argmin()] += demand
    return bool(loads.max() <= capacity and demands.sum() > capacity * (vehicles - 1))


def _draw(rng: np.random.Generator, name: str, demands: Ints, edges: int, periods: int, capacity: int) -> Tdvrpm:
    customers = [Node(demand=float(demand), service=float(rng.integers(1, 6))) for demand in demands]
    return Tdvrpm(
        name=name,
        nodes=(Node(), *customers),
        fleet=Fleet(capacity=float(capacity)),
        periods=tuple(_PERIOD_LENGTH * period for period in range(periods)),
        edges=_edges(rng, ~np.eye(len(demands) + 1, dtype=bool), edges, periods),
    )


def _edges(rng: np.random.Generator, linked: Flags, edges: int, periods: int) -> Edges:
    origins, targets = np.repeat(np.nonzero(linked), edges, axis=1)
    lengths = rng.integers(30, 111, len(origins)).astype(float)
    return Edges(origins, targets, lengths, rng.uniform(2, 7, (len(origins), periods)).round(1))
