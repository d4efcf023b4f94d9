"""The routes that meet nobody are independent. The search keeps those that it has seen, and recombines them."""

from typing import NamedTuple

import numpy as np

from routebound.heuristics.problems.lfvrptw.timing import PLANNED, Clocks
from routebound.heuristics.problems.lfvrptw.visits import CLASS, END, KIND, NEXT, PLACE, START, TOP, TRANSFER, Visits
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

_SLOTS, _LONGEST = 1 << 16, 30
_COLUMNS_EACH = 6  # the MILP's columns, for each customer


class Pool(NamedTuple):
    codes: Ints  # by node; the depot's is 0
    memo: Memo  # gives a slot to each class and set of customers
    costs: Floats  # by slot; infinite for an empty one
    rows: Ints2D  # [slot, (class, stops, each stop's place)]


def new_pool(nodes: int, pooling: bool) -> Pool:
    codes, slots = np.random.default_rng(0).integers(1 << 55, size=nodes), _SLOTS * pooling
    codes[0] = 0
    rows = np.zeros((slots, 2 + _LONGEST), np.int64)
    return Pool(codes, new_memo(slots // 2, 1), np.full(slots, np.inf), rows)


@inner
def harvest(world: World, visits: Visits, clocks: Clocks, pool: Pool) -> None:
    """From the working plan, which has just been priced. A set keeps its cheapest route."""
    links, has_room = visits.links, 4 * pool.memo.filled[ENTRIES] < 3 * len(pool.costs)
    for route in range(visits.first_pair, links[0, TOP] if has_room else 0, 2):
        vehicle, visit, stops, length = links[route, CLASS], route, -1, 0.0
        key = 1 + vehicle
        while links[route, KIND] == START and links[visit, KIND] != END and links[visit, KIND] != TRANSFER:
            place, visit = links[visit, PLACE], links[visit, NEXT]
            key, stops = key + pool.codes[place], stops + 1
            length += world.distances[place, links[visit, PLACE]]
        if links[visit, KIND] != END or stops > _LONGEST:
            continue
        rates, away = world.classes[vehicle], clocks.times[visit, PLANNED] - clocks.times[route, PLANNED]
        cost = rates[FIXED] + rates[PER_DISTANCE] * length + rates[WAGE] * away
        slot = entry_for(pool.memo, key << 20 | 1)
        if slot >= 0 and cost < pool.costs[slot] - 1e-9:
            pool.costs[slot], visit = cost, route
            pool.rows[slot, 0], pool.rows[slot, 1] = vehicle, stops
            for position in range(stops):
                visit = links[visit, NEXT]
                pool.rows[slot, 2 + position] = links[visit, PLACE]


def recombined(
    instance: Instance, world: World, pool: Pool, cutoff: float, solver: str, deadline: Deadline
) -> Plan | None:
    """The best plan from the pool's routes with the least reduced costs, if it can cost less than the cutoff."""
    rows, costs = pool.rows[pool.costs < np.inf], pool.costs[pool.costs < np.inf]
    places, serves = (
        np.where(np.arange(_LONGEST) < rows[:, 1:2], rows[:, 2:], 0),
        np.zeros((len(pool.codes), len(rows))),
    )
    serves[places, np.arange(len(rows))[:, None]] = 1
    if not serves[1:].any(axis=1).all():
        return None
    lp, ones = LinearProgram(solver, float(costs.max())), np.ones(len(serves) - 1)
    lp.add_rows(ones, ones, np.zeros((len(ones), 0)))
    lp.add_columns(costs, serves[1:])
    try:
        relaxed = lp.solve(deadline)
    except (LpFailedError, OutOfTimeError):
        return None
    reduced = costs - relaxed.duals @ serves[1:]
    ranked = np.argsort(reduced, kind="stable")[: _COLUMNS_EACH * len(ones)]
    useful = ranked[relaxed.objective + reduced[ranked] < cutoff * (1 - 1e-9)]
    if not (kept := {tuple(places[row][places[row] > 0].tolist()): row for row in useful[::-1]}):
        return None
    chosen, limits = list(kept.values()), world.classes[:, LIMIT].tolist()
    cuts = [Cut(1.0 * (rows[chosen, 0] == vehicle), -np.inf, limit) for vehicle, limit in enumerate(limits)]
    model = RouteModel(instance, Columns.of(list(kept), costs[chosen]), cuts=cuts, vehicles=(0, world.fleet))
    plan, _ = solve_for_plan(model, solver, deadline)
    return plan and Plan(tuple(_route_of(rows[kept[route.customers]].tolist()) for route in plan.routes))


def _route_of(row: list[int]) -> Route:
    places = row[2 : 2 + row[1]]
    stops = tuple(Stop("serve" if place else "reload", place) for place in places)
    return Route(tuple(filter(None, places)), vehicle=VEHICLES[row[0]], stops=stops)
