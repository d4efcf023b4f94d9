"""Vehicle types and further depots for a generated instance, whatever its problem."""

import math
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from routebound.instances.core.fleet import Fleet, VehicleType
from routebound.instances.core.instance import Instance
from routebound.instances.core.nodes import Node
from routebound.instances.values.errors import require_whole
from routebound.instances.values.limits import MAX_CUSTOMERS, MAX_TYPE_LEGS, MAX_TYPES, require_within

Own = TypeVar("Own", bound=Instance)

_SIZES = 0.5, 1.25  # the smallest and the largest, as shares of the plain capacity
_POWERS = {"fixed_cost": 0.6, "distance_cost": 0.2, "time_cost": 0.2}  # of the size: full, a large vehicle is cheaper


def with_fleet(plain: Own, rng: np.random.Generator, types: int, depots: int, **rates: float) -> Own:
    """The same customers, with the further depots after them. `rates` are those of a vehicle of the plain capacity.

    A plan exists, since the first type stands at node 0, has no limit on its number, and holds any one demand. The
    others have only enough vehicles for an equal share of the goods, so that no type does it all.
    """
    require_whole("types", types, 1, MAX_TYPES)
    require_whole("depots", depots, 1, MAX_TYPES)
    if (kinds := max(types, depots)) == 1:
        return plain
    nodes = (*plain.nodes, *_depots(plain, rng, depots - 1))
    require_within(len(nodes) - 1, MAX_CUSTOMERS, "customers and further depots")
    require_within(kinds, MAX_TYPE_LEGS // len(nodes) ** 2, f"vehicle types for {len(nodes):,} nodes")
    homes, share = (0, *range(len(plain.nodes), len(nodes))), plain.demand.sum() / kinds
    sizes, fleet = np.linspace(*_SIZES, types).tolist() if types > 1 else [1.0], []
    for kind in range(kinds):
        size, home = sizes[kind % types], homes[kind % depots]
        capacity = float(max(round(size * plain.fleet.capacity), plain.demand.max()))
        vehicles = max(1, round(share / capacity)) if kind else None
        costs: dict[str, Any] = {key: round(rate * size ** _POWERS[key], 2) for key, rate in rates.items()}
        fleet.append(VehicleType(f"type{kind + 1}", vehicles, capacity, start=home, end=home, **costs))
    name, largest = f"{plain.name}-types{types}-depots{depots}", max(own.capacity for own in fleet)
    return replace(plain, name=name, nodes=nodes, fleet=Fleet(None, largest, tuple(fleet)))


def _depots(plain: Instance, rng: np.random.Generator, number: int) -> list[Node]:
    """Like node 0. If that has a place, they stand evenly on a circle around it, which is among the customers."""
    first = replace(plain.nodes[0], depot=True)
    if first.x is None or first.y is None:
        return [first] * number
    radius = np.mean([math.hypot((n.x or 0.0) - first.x, (n.y or 0.0) - first.y) for n in plain.nodes[1:]])
    angles = 2 * np.pi * (rng.random() + np.linspace(0, 1, number, endpoint=False))
    places = np.column_stack([first.x + radius * np.cos(angles), first.y + radius * np.sin(angles)])
    return [replace(first, x=x, y=y) for x, y in (places.round() + 0.0).tolist()]
