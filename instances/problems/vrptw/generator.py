"""Random `vrptw` instances in which every customer can be served."""

import math

import numpy as np

from routebound.instances.core.fleet import Fleet
from routebound.instances.core.nodes import Node
from routebound.instances.problems.random_fleets import with_fleet
from routebound.instances.problems.vrptw.days import generate_day
from routebound.instances.problems.vrptw.instance import Vrptw
from routebound.instances.values.errors import require_choice

_CENTRE, _DAY, _SERVICE = 50.0, 480.0, 10.0


def generate(
    seed: int, *, customers: int = 20, types: int | None = None, depots: int | None = None, style: str = "plain"
) -> Vrptw:
    require_choice("style", style, ("plain", "day"))
    if style == "day":
        return generate_day(seed, customers, types, depots)
    return _generate_plain(seed, customers, 1 if types is None else types, 1 if depots is None else depots)


def _generate_plain(seed: int, customers: int, types: int, depots: int) -> Vrptw:
    rng = np.random.default_rng(seed)
    nodes = [Node(x=_CENTRE, y=_CENTRE, window=(0.0, _DAY))]
    for _ in range(customers):
        x, y = map(float, rng.integers(0, 101, 2))
        trip = math.ceil(math.hypot(x - _CENTRE, y - _CENTRE))
        middle, reach = int(rng.integers(trip, int(_DAY - _SERVICE) - trip)), int(rng.integers(15, 61))
        window = (max(0.0, float(middle - reach)), min(_DAY, float(middle + reach)))
        nodes.append(Node(x=x, y=y, demand=float(rng.integers(5, 41)), service=_SERVICE, window=window))
    plain = Vrptw(name=f"vrptw-{customers}-seed{seed}", nodes=tuple(nodes), fleet=Fleet(capacity=200.0))
    return with_fleet(plain, rng, types, depots, fixed_cost=100.0, distance_cost=plain.cost_per_distance)
