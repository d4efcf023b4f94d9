"""Random `mo-vrlptw` instances with the paper's truck, pallets and prices: towns of small food-service customers."""

import math
from typing import Any

import numpy as np

from routebound.instances.problems.mo_vrlptw.instance import MoVrlptw
from routebound.instances.problems.mo_vrlptw.schema import from_dict

_REGION, _TOWN, _RURAL = 100, 4.0, 0.2  # km, km, and the share of customers in no town
_DAY = 720  # minutes, at a kilometre a minute
_FLEET = {"capacity": 1500, "volume": 500_000, "bulkhead": 45, "handling": 20, "max_fill": 0.92}
# The pallet's length, width, weight and volume; the share of customers who order it; a line's mean share of a pallet.
_PRODUCTS = {
    "ambient": (76, 80, 270, 800, 0.85, 0.9),
    "chemical": (76, 80, 270, 800, 0.15, 0.15),
    "chilled": (100, 120, 1000, 1300, 0.3, 0.2),
    "frozen": (100, 120, 1000, 1300, 0.25, 0.2),
    "produce": (63, 80, 250, 562, 0.2, 0.3),
}


def generate(seed: int, *, customers: int = 20) -> MoVrlptw:
    rng, centre = np.random.default_rng(seed), _REGION / 2
    towns = rng.uniform(0.1 * _REGION, 0.9 * _REGION, (round(math.sqrt(customers)), 2))
    nodes: list[dict[str, Any]] = [{"x": centre, "y": centre, "window": [0, _DAY]}]
    for _ in range(customers):
        spot = rng.uniform(0, _REGION, 2) if rng.random() < _RURAL else rng.normal(rng.choice(towns), _TOWN)
        x, y = spot.clip(0, _REGION).round(1).tolist()
        width = 30 * int(rng.integers(6, 13))
        opens = 30 * int(rng.integers(1, (_DAY - 60 - width) // 30 + 1))
        service = int(rng.integers(10, 19))
        nodes.append({"x": x, "y": y, "service": service, "window": [opens, opens + width], "orders": _order(rng)})
    pallets = {
        name: dict(zip(("length", "width", "weight", "volume"), row, strict=False)) | {"frozen": name == "frozen"}
        for name, row in _PRODUCTS.items()
    }
    return from_dict(
        {
            "problem": MoVrlptw.problem,
            "name": f"mo-vrlptw-{customers}-seed{seed}",
            "costs": {"distance": 0.12, "vehicle": 50, "mixed_order": 1},
            "fleet": _FLEET | {"floor": {"length": 515, "width": 240}},
            "pallets": pallets,
            "nodes": nodes,
        }
    )


def _order(rng: np.random.Generator) -> dict[str, Any]:
    order: dict[str, Any] = {}
    while not order:
        for product, (*_, pallet_volume, ordering, mean) in _PRODUCTS.items():
            if rng.random() < ordering:
                share = min(rng.gamma(3, mean / 3), 3 * mean)
                volume = max(5, round(share * pallet_volume))
                # Mostly bulky, but now and then so dense that the pallet's weight limit binds first.
                weight = max(1, round(volume * min(0.6, rng.lognormal(math.log(0.128), 0.5))))
                order[product] = {"count": int(rng.integers(5, 31)), "weight": weight, "volume": volume}
    return order
