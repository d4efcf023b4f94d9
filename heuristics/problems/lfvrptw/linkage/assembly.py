"""Steps 3 and 4 of section 3.1: trucks for the bikes' meetings, in order of time, and then the customers left."""

from collections.abc import Sequence

import numpy as np

from routebound.heuristics.problems.lfvrptw import visits as v
from routebound.heuristics.problems.lfvrptw.insertion import Workspace, cost_of, insert
from routebound.heuristics.problems.lfvrptw.linkage.linking import place_of_reload
from routebound.heuristics.problems.lfvrptw.plans import build
from routebound.heuristics.problems.lfvrptw.timing import PLANNED, time_and_cost
from routebound.heuristics.problems.lfvrptw.world import BIKE, TRUCK, World
from routebound.instances.values.numbers import Ints
from routebound.kernels.jit import inner, kernel


def assemble(world: World, workspace: Workspace, chains: Sequence[Sequence[int]], others: Ints) -> float:
    """Make the working plan from the bikes' chains and the `others` to be served. Returns its cost, or infinity."""
    rows = []
    for chain in chains:
        rows.append((v.START, BIKE, 0))
        for stop in chain:
            if stop > 0:
                rows.append((v.SERVE, stop, 0))
            else:
                rows.append((v.RELOAD, place_of_reload(stop), 0))
    build(world, workspace.visits, np.array(rows, np.int64).reshape(-1, 3), np.zeros(1, np.int64))
    return _complete(world, workspace, others)


@kernel
def _complete(world: World, workspace: Workspace, others: Ints) -> float:
    """Give each reload away from the depot a truck, and then insert the `others`."""
    while True:
        if time_and_cost(world, workspace.visits, workspace.clocks) == np.inf:
            return np.inf
        meeting = _first_meeting_without_truck(workspace)
        if not meeting:
            break
        _send_truck(world, workspace, meeting)
    workspace.paid_trucks[0] = 1  # customers with parking are meant for a truck
    cost = cost_of(world, workspace)
    for customer in others:
        cost = insert(world, workspace, customer, 0, cost, np.inf, False)
        if cost == np.inf:
            return cost
    return time_and_cost(world, workspace.visits, workspace.clocks)


@inner
def _first_meeting_without_truck(workspace: Workspace) -> int:
    """The earliest visit that is still a reload, although it is not at the depot; or 0."""
    links, times = workspace.visits.links, workspace.clocks.times
    meeting, earliest = 0, np.inf
    for visit in range(workspace.visits.first_pair, links[0, v.TOP], 2):
        if links[visit, v.ACTION] == v.RELOAD and links[visit, v.PLACE] != 0 and times[visit, PLANNED] < earliest:
            meeting, earliest = visit, times[visit, PLANNED]
    return meeting


@inner
def _send_truck(world: World, workspace: Workspace, meeting: int) -> None:
    """Make the meeting a transfer, at the end of the truck's route where it costs least, or else with a new truck."""
    visits, links = workspace.visits, workspace.visits.links
    links[meeting, v.ACTION] = links[meeting + 1, v.ACTION] = v.TRANSFER
    v.copy(visits, v.WORKING, v.SAVED)
    best_truck, least = 0, np.inf
    for truck in range(visits.first_pair, links[0, v.TOP], 2):
        if links[truck, v.ACTION] == v.START and links[truck, v.CLASS] == TRUCK:
            v.link(visits, meeting + 1, links[truck + 1, v.PREVIOUS])
            cost = time_and_cost(world, visits, workspace.clocks)
            if cost < least:
                best_truck, least = truck, cost
            v.copy(visits, v.SAVED, v.WORKING)
    if not best_truck:
        best_truck = v.new_route(visits, TRUCK)
    v.link(visits, meeting + 1, links[best_truck + 1, v.PREVIOUS])
