"""`2l-tdvrp` instances with the paper's traffic: from a 2L-CVRP file, cut down from one, or random."""

import math
from dataclasses import replace

import numpy as np

from routebound.instances.core.fleet import Fleet
from routebound.instances.core.floors import Rectangle
from routebound.instances.core.instance import Instance
from routebound.instances.core.nodes import Node
from routebound.instances.problems.tdvrp_2l.instance import Tdvrp2l
from routebound.instances.problems.tdvrp_2l.traffic import NO_TRAFFIC, Curve
from routebound.instances.values.errors import InputError, require_whole

_FLOOR = Rectangle(40.0, 20.0)
_SMALL_FILL, _RANDOM_FILL = 0.62, 0.75  # of all floors
_SPARE_CAPACITY = 1.45
_STOPS_A_ROUTE = 5


def generate(
    seed: int,
    *,
    customers: int | None = None,
    vehicles: int | None = None,
    shape: int | None = None,
    source: Instance | None = None,
) -> Tdvrp2l:
    if shape is not None:
        require_whole("shape", shape, 1, 12)
        if customers or vehicles:
            raise InputError("a shape sets the customers and the vehicles; give it alone")
        customers, vehicles = 5 + (shape - 1) // 2, 2 + (shape - 1) % 2
    rng = np.random.default_rng(seed)
    if source is None:
        source = _scattered(rng, customers or 20, seed)
        customers, most_items, fill = len(source.customers), *((1, _SMALL_FILL) if shape else (3, _RANDOM_FILL))
    elif not isinstance(source, Tdvrp2l):
        raise InputError(f"{source.name} is a {source.problem} instance; 2l-tdvrp is made from a 2L-CVRP file")
    elif customers is None:
        fleet = replace(source.fleet, vehicles=source.fleet.vehicles if vehicles is None else vehicles)
        require_whole("vehicles", fleet.vehicles, 1, max(1, len(source.customers)))
        return _with_traffic(replace(source, name=f"{source.name}-traffic", fleet=fleet))
    else:
        require_whole(f"customers of {source.name}", customers, 1, len(source.customers))
        source, most_items, fill = replace(source, name=f"{source.name}-{customers}"), 1, _SMALL_FILL
    if vehicles is None:
        vehicles = min(customers, max(2, math.ceil(customers / _STOPS_A_ROUTE)))
    require_whole("vehicles", vehicles, 1, customers)
    return _with_traffic(_reloaded(source, rng, customers, vehicles, most_items, fill))


def _scattered(rng: np.random.Generator, customers: int, seed: int) -> Tdvrp2l:
    rows = rng.integers((0, 0, 5, 1), (61, 61, 31, 6), (customers, 4)).astype(float).tolist()
    nodes = Node(x=30.0, y=30.0), *(Node(None, *row) for row in rows)
    name = f"2l-tdvrp-{customers}-seed{seed}"
    return Tdvrp2l(name=name, nodes=nodes, fleet=Fleet(), floor=_FLOOR, items=(), traffic=NO_TRAFFIC, arcs={})


def _reloaded(
    source: Tdvrp2l, rng: np.random.Generator, customers: int, vehicles: int, most_items: int, fill: float
) -> Tdvrp2l:
    """The first customers with new items. Those are cut from the floors of a balanced plan, so that one loads."""
    demand = source.demand[: customers + 1]
    groups: list[list[int]] = [[] for _ in range(vehicles)]
    for customer in (np.argsort(-demand[1:], kind="stable") + 1).tolist():
        min(groups, key=lambda group: (demand[group].sum(), len(group))).append(customer)
    items: list[list[Rectangle]] = [[] for _ in demand]
    for group in groups:
        owners = rng.permutation(np.repeat(group, rng.integers(1, most_items + 1, len(group))))
        for owner, item in zip(owners, _cut(source.floor, len(owners), fill, rng), strict=True):
            items[owner].append(item)
    capacity = max(math.ceil(_SPARE_CAPACITY * demand.sum() / vehicles), float(demand.max())) or math.inf
    matrix = source.given_distances
    return replace(
        source,
        nodes=source.nodes[: customers + 1],
        grouping=source.grouping.part(range(customers + 1)),
        declared_resources=tuple(each.part(list(range(customers + 1))) for each in source.declared_resources),
        given_distances=None if matrix is None else matrix[: customers + 1, : customers + 1],
        fleet=replace(source.fleet, vehicles=vehicles, capacity=float(capacity)),
        items=tuple(map(tuple, items)),
    )


def _cut(floor: Rectangle, pieces: int, fill: float, rng: np.random.Generator) -> list[Rectangle]:
    """Cut the largest piece again and again, then shrink each to its share. Sides are whole where they can be."""
    cells = [np.array(floor)]
    while len(cells) < pieces:
        cells.sort(key=np.prod)
        cell, share = cells.pop(), np.ones(2)
        share[axis := int(rng.random() < 0.4)] = rng.uniform(0.3, 0.7)
        cells += [cell * share, cell * np.where(np.arange(2) == axis, 1 - share, 1)]
    items = []
    for cell in cells:
        lean = rng.uniform(0.25, 0.75)
        sides = cell * fill ** np.array([lean, 1 - lean])
        whole = np.minimum(np.rint(sides), np.floor(cell))
        items.append(Rectangle(*np.where(whole >= 1, whole, np.maximum(np.floor(sides * 1e3) / 1e3, 1e-3)).tolist()))
    return items


def _with_traffic(instance: Tdvrp2l) -> Tdvrp2l:
    """One rush hour within T4 of the paper's equation (30), low enough to keep FIFO on the longest arc."""
    customers, distances = len(instance.customers), instance.distances
    roads = np.isfinite(distances[1:, 1:]).sum() - customers
    distances = np.nan_to_num(distances, posinf=0.0)
    mean = distances[1:, 1:].sum() / roads if roads else distances.max()
    day, traffic = float((customers / (instance.fleet.vehicles or 1) + 1) * mean), NO_TRAFFIC
    if day > 0:
        peak = 1 + min(0.5, 0.36 * day / float(distances.max()))
        traffic = Curve((0.0, 0.2 * day, 0.4 * day, 0.6 * day, day), (1.0, 1.0, peak, peak, 1.0))
    return replace(instance, traffic=traffic, arcs={}, use_all=True)
