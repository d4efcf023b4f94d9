"""What one labelling pass runs on, and how."""

from typing import NamedTuple

import numpy as np

from routebound.instances.values.numbers import Flags, Flags2D, Floats, Floats2D, Ints, Ints2D
from routebound.kernels.neighbours import onward_lists
from routebound.kernels.resources import Resources
from routebound.proofs.labelling.arc_duals import ArcDuals, pack

# How labels are compared. Only EXACT and ENUMERATION prove anything.
ROUGH = 0  # by reduced cost and the main resource, in coarse steps
QUICK = 1  # by reduced cost, clock and load, in coarse steps
EXACT = 2
ENUMERATION = 3  # only among orders of the same customers

# How a pass ends: with no label left, at the end of its slice of work, out of space for labels, or with enough routes.
DONE, PAUSED, FULL, ENOUGH = range(4)


class Graph(NamedTuple):
    arc_duals: Floats2D
    first: Ints  # a label at i goes on to the customers onward[first[i]:first[i + 1]]
    onward: Ints
    demand: Floats  # the main load
    capacity: float
    ordered_resources: int  # the first so many resources depend on the order of the stops. The others are loads
    # A label's bits are described in ng_memory.py.
    words: int  # of those bits, the words for customers
    memory: Ints2D  # [node, word]: the bits that a label keeps on getting there
    members: Ints2D  # [node, word]: the bits that a visit sets
    odd: Ints  # by word: the subsets whose penalty is due at the end, for an odd number of visits
    penalties: Floats
    used: Flags2D  # set on each arc of a route that may be under the threshold


class Pass(NamedTuple):
    level: int  # how labels are compared: ROUGH, QUICK, EXACT or ENUMERATION
    threshold: float  # routes of this reduced cost or more are of no interest
    by_clock: bool  # whether the main resource is the clock, and not the load
    horizon: float  # of the clock, for ordering labels
    scale: float  # a typical leg's cost
    tie: float  # costs closer than this differ only by rounding
    steps: int = 0  # into which a heuristic pass cuts the main resource
    backward: bool = False  # then a label's clock is minus the last moment to leave
    # The half-way point. A backward pass covers the rest of any route that is this late, or has no more free capacity
    # than this. A forward pass joins such a route to the backward labels, and does not extend it.
    join_clock: float = np.inf
    join_capacity: float = -np.inf
    margin: float = 0.0  # in enumeration, by how much one order must beat another
    both: bool = False  # in enumeration, whether it must also pay no more in arc duals
    enough: int = 1 << 60  # routes


def new_graph(
    arc_duals: ArcDuals, arcs: Flags, ng_sets: Flags, demand: Floats, capacity: float, resources: Resources
) -> Graph:
    """`arcs[i, j]` lets a label at i go on to j. `ng_sets[j, c]` keeps c barred on getting to j."""
    first, onward = onward_lists(arcs)
    itself = pack(np.eye(len(arcs), dtype=bool))
    return Graph(
        arc_duals=arc_duals.arcs,
        first=first,
        onward=onward,
        demand=demand,
        capacity=capacity,
        ordered_resources=int(np.flatnonzero(~resources.are_loads).max(initial=-1)) + 1,
        words=itself.shape[1],
        memory=np.hstack([pack(ng_sets) | itself, arc_duals.subsets.memory]),
        members=np.hstack([itself, arc_duals.subsets.members]),
        odd=np.append(np.zeros(itself.shape[1], np.int64), arc_duals.subsets.odd),
        penalties=arc_duals.penalties,
        used=np.zeros(arcs.shape, bool),
    )
