"""`lfvrptw` instances as section 5.2 of the paper describes them, in minutes and kilometres."""

import math
from dataclasses import replace

import numpy as np

from routebound.instances.core.fleet import Fleet
from routebound.instances.core.instance import Instance
from routebound.instances.core.nodes import Node
from routebound.instances.problems.lfvrptw.fleets import BIKE, TRUCK
from routebound.instances.problems.lfvrptw.instance import Lfvrptw
from routebound.instances.values.errors import InputError, require_choice

_DAY, _PARKING_SHARE, _HANDLING = 720, 0.25, 15 / 50


def generate(seed: int, *, customers: int | None = None, hours: int = 4, source: Instance | None = None) -> Lfvrptw:
    """The seed draws the windows. Who has parking is the same for every seed, as in the paper."""
    require_choice("hours", str(hours), ("1", "2", "3", "4", "6", "12"))
    if source and source.coordinates != "plane":
        raise InputError(f"{source.name}: lfvrptw is made from x and y in kilometres, not from degrees")
    if source and source.added_rules:
        raise InputError(f"{source.name}: lfvrptw is made from a plain fleet, and this has {source.added_rules[0]}")
    rng = np.random.default_rng(seed)
    name, nodes = (
        (source.name, source.nodes[: (customers or len(source.nodes)) + 1]) if source else _towns(rng, customers or 20)
    )
    if any(node.x is None or node.y is None for node in nodes) or len(nodes) <= (customers or 0):
        raise InputError(f"{name}: lfvrptw is made from a file with coordinates, and with enough customers")
    parking = np.append(False, np.random.default_rng(0).permutation(len(nodes) - 1) < _PARKING_SHARE * (len(nodes) - 1))
    made = [Node(nodes[0].name, nodes[0].x, nodes[0].y, window=(0.0, float(_DAY)))]
    for number, node in enumerate(nodes[1:], start=1):
        trip = math.dist((node.x or 0.0, node.y or 0.0), (nodes[0].x or 0.0, nodes[0].y or 0.0)) / BIKE.speed
        slots = [(float(opens), float(opens + 60 * hours)) for opens in range(0, _DAY, 60 * hours)]
        slots = [(a, b) for a, b in slots if trip <= b and max(a, trip) + _HANDLING * node.demand + trip <= _DAY]
        if not slots or node.demand > BIKE.capacity:
            raise InputError(f"{name}: customer {number} is too far or too large for a cargo bike of the paper")
        made.append(replace(node, volume=0.0, service=0.0, window=slots[rng.integers(len(slots))]))
    return Lfvrptw(
        name=f"{name}-{hours}h-seed{seed}",
        nodes=tuple(made),
        fleet=Fleet(),
        small=BIKE,
        large=TRUCK._replace(capacity=sum(node.demand for node in made) or math.inf),
        parking=tuple(parking.tolist()),
        handling=_HANDLING,
    )


def _towns(rng: np.random.Generator, customers: int) -> tuple[str, tuple[Node, ...]]:
    """Like Solomon's RC: half of the customers in clusters."""
    centres = rng.uniform(10, 70, (max(1, round(math.sqrt(customers) / 2)), 2))
    clustered = rng.normal(rng.choice(centres, customers), 4).clip(0, 80)
    spots = np.where(rng.random((customers, 1)) < 0.5, clustered, rng.uniform(0, 80, (customers, 2))).round(1)
    rows = zip(spots.tolist(), rng.integers(5, 31, customers).tolist(), strict=True)
    return f"lfvrptw-{customers}", (Node(x=40.0, y=40.0), *(Node(None, x, y, float(demand)) for (x, y), demand in rows))
