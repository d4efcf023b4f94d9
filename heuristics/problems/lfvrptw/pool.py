"""The routes that meet nobody are independent. The search keeps those that it has seen, and recombines them."""

from typing import NamedTuple

import numpy as np

from routebound.heuristics.problems.lfvrptw.timing import PLANNED, Clocks
from routebound.heuristics.problems.lfvrptw.visits import ACTION, CLASS, END, NEXT, PLACE, START, TOP, TRANSFER, Visits
from routebound.heuristics.problems.lfvrptw.world import FIXED, LIMIT, PER_DISTANCE, VEHICLES, WAGE, World
from routebound.instances.core.instance import Instance
from routebound.instances.core.plan import Plan, Route, Stop
from routebound.instances.values.numbers import Floats, Ints, Ints2D
from routebound.kernels.jit import inner
from routebound.kernels.memo import ENTRIES, Memo, entry_for, new_memo
from routebound.models.deadline import Deadline, OutOfTimeError
from routebound.models.formulations.columns import Columns
from routebound.models.formulations.routes import Cut, RouteModel
from routebound.models.posing.subproblem import solve_for_plan
from routebound.models.solvers.lp import LinearProgram, LpFailedError

_SLOTS = 1 << 16
_LONGEST = 30  # stops of a route in the pool
_COLUMNS_EACH = 6  # the MILP's columns, for each customer
_CLASS, _SIZE, _PLACES = range(3)  # the columns of `Pool.rows`. From the last one on come the stops' places


class Pool(NamedTuple):
    """The cheapest route seen for each class and set of customers."""

    codes: Ints  # by node: a random number, for hashes. The depot's is 0
    memo: Memo  # gives a slot to each class and set of customers
    costs: Floats  # by slot; infinite for an empty one
    rows: Ints2D  # [slot, column]


def new_pool(nodes: int, pooling: bool) -> Pool:
    """Without `pooling`, it has no slots and stays empty."""
    slots = _SLOTS if pooling else 0
    codes = np.random.default_rng(0).integers(1 << 55, size=nodes)
    codes[0] = 0
    rows = np.zeros((slots, _PLACES + _LONGEST), np.int64)
    return Pool(codes, new_memo(slots // 2, 1), np.full(slots, np.inf), rows)


@inner
def harvest(world: World, visits: Visits, clocks: Clocks, pool: Pool) -> None:
    """Add the routes without transfers from the working plan, which has just been costed."""
    if 4 * pool.memo.filled[ENTRIES] >= 3 * len(pool.costs):
        return
    links = visits.links
    for route in range(visits.first_pair, links[0, TOP], 2):
        if links[route, ACTION] != START:
            continue
        vehicle_class = links[route, CLASS]
        code = 1 + vehicle_class
        legs = 0
        length = 0.0
        visit = route
        while links[visit, ACTION] != END and links[visit, ACTION] != TRANSFER:
            place = links[visit, PLACE]
            visit = links[visit, NEXT]
            code += pool.codes[place]
            legs += 1
            length += world.distances[place, links[visit, PLACE]]
        size = legs - 1
        if links[visit, ACTION] != END or size > _LONGEST:
            continue
        rates = world.classes[vehicle_class]
        duration = clocks.times[visit, PLANNED] - clocks.times[route, PLANNED]
        cost = rates[FIXED] + rates[PER_DISTANCE] * length + rates[WAGE] * duration
        slot = entry_for(pool.memo, code << 20 | 1)
        if slot >= 0 and cost < pool.costs[slot] - 1e-9:
            pool.costs[slot] = cost
            pool.rows[slot, _CLASS] = vehicle_class
            pool.rows[slot, _SIZE] = size
            visit = route
            for position in range(size):
                visit = links[visit, NEXT]
                pool.rows[slot, _PLACES + position] = links[visit, PLACE]


def recombined(
    instance: Instance, world: World, pool: Pool, cutoff: float, solver: str, deadline: Deadline
) -> Plan | None:
    """The best plan from the pool's routes with the least reduced costs, if it can cost less than the cutoff."""
    is_filled = pool.costs < np.inf
    rows, costs = pool.rows[is_filled], pool.costs[is_filled]
    places = np.where(np.arange(_LONGEST) < rows[:, [_SIZE]], rows[:, _PLACES:], 0)
    serves = np.zeros((len(pool.codes), len(rows)))
    serves[places, np.arange(len(rows))[:, None]] = 1
    serves = serves[1:]  # [customer, route]
    if not serves.any(axis=1).all():
        return None

    lp = LinearProgram(solver, float(costs.max()))
    ones = np.ones(len(serves))
    lp.add_rows(ones, ones, np.zeros((len(serves), 0)))
    lp.add_columns(costs, serves)
    try:
        relaxed = lp.solve(deadline)
    except (LpFailedError, OutOfTimeError):
        return None
    reduced_costs = costs - relaxed.duals @ serves
    ranked = np.argsort(reduced_costs, kind="stable")[: _COLUMNS_EACH * len(serves)]
    useful = ranked[relaxed.objective + reduced_costs[ranked] < cutoff * (1 - 1e-9)]
    # The model knows a route by its customers. Of two with the same, the one of less reduced cost is written last.
    row_of = {tuple(places[row][places[row] > 0].tolist()): row for row in useful[::-1]}
    if not row_of:
        return None

    chosen = list(row_of.values())
    class_limits = [
        Cut((rows[chosen, _CLASS] == vehicle_class).astype(float), -np.inf, limit)
        for vehicle_class, limit in enumerate(world.classes[:, LIMIT].tolist())
    ]
    model = RouteModel(instance, Columns.of(list(row_of), costs[chosen]), cuts=class_limits, vehicles=(0, world.fleet))
    plan, _ = solve_for_plan(model, solver, deadline)
    if not plan:
        return None
    return Plan(tuple(_route_of(rows[row_of[route.customers]].tolist()) for route in plan.routes))


def _route_of(row: list[int]) -> Route:
    places = row[_PLACES : _PLACES + row[_SIZE]]
    stops = tuple(Stop("serve" if place else "reload", place) for place in places)
    customers = tuple(place for place in places if place)
    return Route(customers, vehicle=VEHICLES[row[_CLASS]], stops=stops)
