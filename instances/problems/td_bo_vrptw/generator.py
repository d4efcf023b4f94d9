"""Random `td-bo-vrptw` instances with the paper's speeds and costs."""

import math

import numpy as np

from routebound.instances.problems.random_fleets import with_fleet
from routebound.instances.problems.td_bo_vrptw.instance import TdBoVrptw
from routebound.instances.problems.td_bo_vrptw.schema import from_dict, with_paper_setting

_CENTRE, _DAY, _LAST_OPENING = 40, 240, 180


def generate(seed: int, *, customers: int = 20, types: int = 1, depots: int = 1) -> TdBoVrptw:
    rng = np.random.default_rng(seed)
    nodes = [{"x": _CENTRE, "y": _CENTRE, "window": [0, _DAY]}]
    for _ in range(customers):
        x, y, demand, width = rng.integers((0, 0, 10, 15), (81, 81, 46, 41)).tolist()
        opens = int(rng.integers(int(math.hypot(x - _CENTRE, y - _CENTRE) / 2), _LAST_OPENING + 1))
        nodes.append({"x": x, "y": y, "demand": demand, "service": 10, "window": [opens, opens + width]})
    data = {"name": f"td-bo-vrptw-{customers}-seed{seed}", "fleet": {"capacity": 150}, "nodes": nodes}
    plain = from_dict(with_paper_setting(data))
    return with_fleet(plain, rng, types, depots, fixed_cost=plain.rates[0], distance_cost=plain.rates[1])
