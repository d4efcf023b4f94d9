"""What one labelling pass runs on, and how."""

from typing import NamedTuple

import numpy as np

from routebound.instances.values.numbers import Flags, Flags2D, Floats, Floats2D, Ints, Ints2D
from routebound.kernels.neighbours import onward_lists
from routebound.proofs.labelling.arc_duals import ArcDuals, pack

# How labels are compared. Only EXACT and ENUMERATION prove anything.
ROUGH = 0  # by reduced cost and one resource, in coarse steps
QUICK = 1  # by reduced cost, clock and load
EXACT = 2
ENUMERATION = 3  # only among orders of the same customers


class Graph(NamedTuple):
    arc_duals: Floats2D
    first: Ints  # a label at i goes on to the customers onward[first[i]:first[i + 1]]
    onward: Ints
    demand: Floats
    capacity: float
    bulk: Floats  # a second thing that adds up along a route, as shares of its limit
    has_bulk: bool
    words: int  # of a label's bits, those for customers
    memory: Ints2D  # [node, word]: the bits that a label keeps on getting there
    members: Ints2D  # [node, word]: the bits that a visit sets
    odd: Ints  # by word: the subsets whose penalty is due at the end, for an odd number of visits
    penalties: Floats
    used: Flags2D  # set on each arc of a route that may be under the threshold


class Pass(NamedTuple):
    level: int
    threshold: float  # routes of this reduced cost or more are of no interest
    by_clock: bool  # whether the clock, rather than the load, is the resource that matters most
    horizon: float  # of the clock, for ordering labels
    scale: float  # a typical leg's cost
    tie: float  # costs closer than this differ only by rounding
    steps: int = 0  # into which the quick passes cut the main resource
    backward: bool = False  # then a label's clock is minus the last moment to leave
    # Where the two directions meet. A backward pass covers the ways home for a route that is this late, or has no more
    # room than this; and a forward pass joins such a route to them.
    join_clock: float = np.inf
    join_room: float = -np.inf
    margin: float = 0.0  # in listing, by how much one order must beat another
    both: bool = False  # in listing, whether it must also pay no more in arc_duals
    enough: int = 1 << 60  # routes


def new_graph(
    arc_duals: ArcDuals, arcs: Flags, remembered: Flags, demand: Floats, capacity: float, bulk: Floats
) -> Graph:
    """`arcs[i, j]` lets a label at i go on to j. `remembered[j, c]` keeps c barred on getting to j."""
    first, onward = onward_lists(arcs)
    own = pack(np.eye(len(arcs), dtype=bool))
    return Graph(
        arc_duals=arc_duals.arcs,
        first=first,
        onward=onward,
        demand=demand,
        capacity=capacity,
        bulk=bulk,
        has_bulk=bool(bulk.any()),
        words=own.shape[1],
        memory=np.hstack([pack(remembered) | own, arc_duals.subsets.memory]),
        members=np.hstack([own, arc_duals.subsets.members]),
        odd=np.append(np.zeros(own.shape[1], np.int64), arc_duals.subsets.odd),
        penalties=arc_duals.penalties,
        used=np.zeros(arcs.shape, bool),
    )
