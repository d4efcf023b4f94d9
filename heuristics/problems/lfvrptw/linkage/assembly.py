"""Steps 3 and 4 of section 3.1: trucks for the bikes' meetings, in order of time, and then the customers left."""

from collections.abc import Sequence

import numpy as np

from routebound.heuristics.problems.lfvrptw import visits as v
from routebound.heuristics.problems.lfvrptw.insertion import Bench, cost_of, insert
from routebound.heuristics.problems.lfvrptw.plans import build
from routebound.heuristics.problems.lfvrptw.timing import PLANNED, price
from routebound.heuristics.problems.lfvrptw.world import BIKE, TRUCK, World
from routebound.instances.values.numbers import Ints
from routebound.kernels.jit import kernel


def assemble(world: World, bench: Bench, chains: Sequence[Sequence[int]], others: Ints) -> float:
    """Make the working plan from the bikes' chains. Returns its cost, or infinity."""
    rows = [
        row
        for chain in chains
        for row in (
            (v.START, BIKE, 0),
            *((v.SERVE, stop, 0) if stop > 0 else (v.RELOAD, -1 - stop, 0) for stop in chain),
        )
    ]
    build(world, bench.visits, np.array(rows, np.int64).reshape(-1, 3), np.zeros(1, np.int64))
    return _complete(world, bench, others)


@kernel
def _complete(world: World, bench: Bench, others: Ints) -> float:
    visits, links = bench.visits, bench.visits.links
    while True:
        if price(world, visits, bench.clocks) == np.inf:
            return np.inf
        meeting, first = 0, np.inf  # so far a reload, as if from nowhere
        for visit in range(visits.first_pair, links[0, v.TOP], 2):
            if (
                links[visit, v.KIND] == v.RELOAD
                and links[visit, v.PLACE]
                and bench.clocks.times[visit, PLANNED] < first
            ):
                meeting, first = visit, bench.clocks.times[visit, PLANNED]
        if not meeting:
            break
        links[meeting, v.KIND] = links[meeting + 1, v.KIND] = v.TRANSFER
        v.copy(visits, v.WORKING, v.SAVED)
        best, least = 0, np.inf
        for truck in range(visits.first_pair, links[0, v.TOP], 2):
            if links[truck, v.KIND] == v.START and links[truck, v.CLASS] == TRUCK:
                v.link(visits, meeting + 1, links[truck + 1, v.PREVIOUS])
                cost = price(world, visits, bench.clocks)
                best, least = (truck, cost) if cost < least else (best, least)
                v.copy(visits, v.SAVED, v.WORKING)
        v.link(visits, meeting + 1, links[best + 1, v.PREVIOUS] if best else v.new_route(visits, TRUCK))
    bench.paid_trucks[0] = 1  # customers with parking are meant for a truck
    cost = cost_of(world, bench)
    for customer in others:
        cost = insert(world, bench, customer, 0, cost, np.inf, False)
        if cost == np.inf:
            return cost
    return price(world, visits, bench.clocks)
