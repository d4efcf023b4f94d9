"""Between the kernels' visits and plans."""

import numpy as np

from routebound.heuristics.problems.lfvrptw import visits as v
from routebound.heuristics.problems.lfvrptw.insertion import Bench
from routebound.heuristics.problems.lfvrptw.timing import PLANNED, price
from routebound.heuristics.problems.lfvrptw.world import VEHICLES, World
from routebound.instances.core.plan import Plan, Route, Stop
from routebound.instances.values.numbers import Ints, Ints2D
from routebound.kernels.jit import kernel

_ACTIONS = {v.SERVE: "serve", v.RELOAD: "reload", v.TRANSFER: "transfer"}


def plan_of(world: World, bench: Bench, copy: int) -> Plan:
    """A copy of the plan, with our timetable. It becomes the working one."""
    _time(world, bench, copy)
    top = bench.visits.links[0, v.TOP]
    links, amounts = bench.visits.links[:top].tolist(), bench.visits.amounts[:top, v.AMOUNT].tolist()
    times, routes, numbers = bench.clocks.times[:top, PLANNED].tolist(), [], dict[int, int]()
    starts = (start for start in range(bench.visits.first_pair, top, 2) if links[start][v.KIND] == v.START)
    for start in sorted(starts, key=lambda start: (-links[start][v.CLASS], times[start])):
        stops, visit = [], links[start][v.NEXT]
        while (kind := links[visit][v.KIND]) != v.END:
            number = numbers.setdefault(visit // 2, len(numbers)) if kind == v.TRANSFER else None
            stops.append(Stop(_ACTIONS[kind], links[visit][v.PLACE], times[visit], amounts[visit], number))
            visit = links[visit][v.NEXT]
        customers = tuple(stop.place for stop in stops if stop.action == "serve")
        leaves = max(times[start], float(world.opens[0]))  # worked out backwards, it may be a rounding error sooner
        routes.append(Route(customers, departure=leaves, vehicle=VEHICLES[links[start][v.CLASS]], stops=tuple(stops)))
    return Plan(tuple(routes))


@kernel
def _time(world: World, bench: Bench, copy: int) -> None:
    v.copy(bench.visits, copy, 0)
    price(world, bench.visits, bench.clocks)


def take_plan(world: World, bench: Bench, plan: Plan) -> bool:
    """Make a valid plan the working one. False if it has more reloads than any good plan would."""
    kinds, rows = {action: kind for kind, action in _ACTIONS.items()}, []
    for route in plan.routes:
        rows.append((v.START, VEHICLES.index(route.vehicle or "small"), 0))
        rows += [(kinds[stop.action], stop.place, stop.transfer or 0) for stop in route.stops or ()]
    if len(rows) > 2 * len(world.demand) + sum(kind == v.SERVE for kind, *_ in rows):
        return False
    table = np.array(rows, np.int64).reshape(-1, 3)
    table[:, 2] = np.unique(table[:, 2], return_inverse=True)[1]
    build(world, bench.visits, table, np.zeros(len(table), np.int64))
    return True


@kernel
def build(world: World, visits: v.Visits, rows: Ints2D, pairs: Ints) -> None:
    """Each row is (kind, place or class, transfer). `pairs` is scratch, all 0."""
    links, last = visits.links, 0
    for visit in range(1, visits.first_pair):
        links[visit, v.KIND] = v.OUT
    links[0, v.TOP] = visits.first_pair
    for row in range(len(rows)):
        kind, place, transfer = rows[row, 0], rows[row, 1], rows[row, 2]
        if kind == v.START:
            last = v.new_route(visits, place)
            continue
        if kind == v.SERVE:
            v.serve(world, visits, place, last)
        else:
            if kind == v.RELOAD or not pairs[transfer]:
                visit = v.new_pair(visits, kind, kind * (kind == v.TRANSFER), place)
                pairs[transfer] = visit if kind == v.TRANSFER else pairs[transfer]
            v.link(visits, pairs[transfer] + links[last, v.CLASS] if kind == v.TRANSFER else visit, last)
        last = links[last, v.NEXT]
    for route in range(visits.first_pair, links[0, v.TOP], 2):
        v.restock(world, visits, route)
