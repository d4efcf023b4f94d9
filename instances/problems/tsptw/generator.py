"""Random `tsptw` instances, with windows around the times of a tour that is short but not the shortest."""

import math

import numpy as np

from routebound.instances.core.nodes import Node
from routebound.instances.problems.tsptw.instance import Tsptw
from routebound.instances.problems.tsptw.schema import MAX_CUSTOMERS
from routebound.instances.values.errors import require_whole

_SIDE, _SERVICE, _REACH = 50, 5.0, 60


def generate(seed: int, *, customers: int = 20) -> Tsptw:
    require_whole("customers", customers, 1, MAX_CUSTOMERS)
    rng = np.random.default_rng(seed)
    spots = rng.integers(0, _SIDE + 1, (customers + 1, 2)).astype(float)
    windows, left, here, clock = {}, np.arange(1, customers + 1), 0, 0.0
    while len(left):
        nearest = np.argsort(np.hypot(*(spots[left] - spots[here]).T), kind="stable")
        stop = int(left[nearest[rng.integers(min(3, len(left)))]])
        clock += math.dist(spots[here], spots[stop])
        early, late = rng.integers(0, _REACH + 1, 2).tolist()
        windows[stop] = float(max(0, math.floor(clock) - early)), float(math.ceil(clock) + late)
        left, here, clock = left[left != stop], stop, clock + _SERVICE
    windows[0] = 0.0, float(math.ceil(clock + math.dist(spots[here], spots[0])) + _REACH)
    nodes = tuple(Node(None, x, y, 0.0, _SERVICE * bool(k), windows[k]) for k, (x, y) in enumerate(spots.tolist()))
    return Tsptw(name=f"tsptw-{customers}-seed{seed}", nodes=nodes, cost_per_distance=0.35, cost_per_time=0.5)
