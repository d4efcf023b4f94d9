"""Converting between the kernels' linked visits and a `Plan`."""

import numpy as np

from routebound.heuristics.problems.lfvrptw import visits as v
from routebound.heuristics.problems.lfvrptw.insertion import Workspace
from routebound.heuristics.problems.lfvrptw.timing import PLANNED, time_and_cost
from routebound.heuristics.problems.lfvrptw.world import VEHICLES, World
from routebound.instances.core.plan import Plan, Route, Stop
from routebound.instances.values.numbers import Ints, Ints2D
from routebound.kernels.jit import kernel

_ACTION_NAMES = {v.SERVE: "serve", v.RELOAD: "reload", v.TRANSFER: "transfer"}
_ACTIONS = {name: action for action, name in _ACTION_NAMES.items()}
_ACTION, _PLACE, _TRANSFER = range(3)  # the columns of the rows that `build` takes
_CLASS = _PLACE  # in the row of a route's start


def plan_of(world: World, workspace: Workspace, copy: int) -> Plan:
    """One copy of the plan, with our timetable and the trucks first. That copy becomes the working one."""
    _time_copy(world, workspace, copy)
    visits = workspace.visits
    top = visits.links[0, v.TOP]
    links = visits.links[:top].tolist()
    amounts = visits.amounts[:top, v.AMOUNT].tolist()
    times = workspace.clocks.times[:top, PLANNED].tolist()
    starts = [start for start in range(visits.first_pair, top, 2) if links[start][v.ACTION] == v.START]
    transfer_numbers: dict[int, int] = {}  # by pair
    routes = []
    for start in sorted(starts, key=lambda start: (-links[start][v.CLASS], times[start])):
        stops = []
        visit = links[start][v.NEXT]
        while links[visit][v.ACTION] != v.END:
            action = links[visit][v.ACTION]
            number = None
            if action == v.TRANSFER:
                number = transfer_numbers.setdefault(visit // 2, len(transfer_numbers))
            stops.append(Stop(_ACTION_NAMES[action], links[visit][v.PLACE], times[visit], amounts[visit], number))
            visit = links[visit][v.NEXT]
        customers = tuple(stop.place for stop in stops if stop.action == "serve")
        leaves = max(times[start], float(world.opens[0]))  # worked out backwards, it may be a rounding error sooner
        routes.append(Route(customers, departure=leaves, vehicle=VEHICLES[links[start][v.CLASS]], stops=tuple(stops)))
    return Plan(tuple(routes))


@kernel
def _time_copy(world: World, workspace: Workspace, copy: int) -> None:
    v.copy(workspace.visits, copy, v.WORKING)
    time_and_cost(world, workspace.visits, workspace.clocks)


def take_plan(world: World, workspace: Workspace, plan: Plan) -> bool:
    """Make a valid plan the working one. False if it has more reloads than any good plan would."""
    rows = []
    for route in plan.routes:
        rows.append((v.START, VEHICLES.index(route.vehicle or "small"), 0))
        rows += [(_ACTIONS[stop.action], stop.place, stop.transfer or 0) for stop in route.stops or ()]
    table = np.array(rows, np.int64).reshape(-1, 3)
    if np.count_nonzero(table[:, _ACTION] != v.SERVE) > 2 * len(world.demand):
        return False
    _, table[:, _TRANSFER] = np.unique(table[:, _TRANSFER], return_inverse=True)  # numbered from 0, without gaps
    build(world, workspace.visits, table, np.zeros(len(table), np.int64))
    return True


@kernel
def build(world: World, visits: v.Visits, rows: Ints2D, pairs: Ints) -> None:
    """Make the working plan from a row for each route's start and for each stop.

    `pairs` is scratch for the pair of visits of each transfer, and must be all 0.
    """
    links = visits.links
    for visit in range(1, visits.first_pair):
        links[visit, v.ACTION] = v.OUT
    links[0, v.TOP] = visits.first_pair
    last = 0
    for row in range(len(rows)):
        action, place, transfer = rows[row, _ACTION], rows[row, _PLACE], rows[row, _TRANSFER]
        if action == v.START:
            last = v.new_route(visits, rows[row, _CLASS])
            continue
        if action == v.SERVE:
            v.serve(world, visits, place, last)
        elif action == v.RELOAD:
            v.link(visits, v.new_pair(visits, v.RELOAD, v.OUT, place), last)
        else:
            if not pairs[transfer]:
                pairs[transfer] = v.new_pair(visits, v.TRANSFER, v.TRANSFER, place)
            v.link(visits, pairs[transfer] + links[last, v.CLASS], last)  # the bike's side is first, and its class 0
        last = links[last, v.NEXT]
    for route in range(visits.first_pair, links[0, v.TOP], 2):
        v.restock(world, visits, route)
