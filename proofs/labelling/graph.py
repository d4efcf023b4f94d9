"""What one labelling pass runs on, and how."""

from typing import NamedTuple

import numpy as np

from routebound.instances.values.numbers import Flags, Flags2D, Floats, Floats2D, Ints, Ints2D
from routebound.kernels.neighbours import onward_lists
from routebound.kernels.resources import Resources
from routebound.proofs.labelling.arc_duals import ArcDuals
from routebound.proofs.labelling.subsets import Subsets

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
    ng_sets: Ints2D  # [node, word]: the customers whom a label still bars on getting there
    own_bits: Ints2D  # [node, word]
    local_bits: Ints2D  # [node, customer]: its bit for the sieve, or 0
    subsets: Subsets
    penalties: Floats  # by the subsets' bits
    used: Flags2D  # set on each arc of a route that may be under the threshold
    # Both are [arc, column] as in arc_windows.py, with the arcs in the order of `onward`. Either may be empty.
    floors: Floats2D  # that labels keep to
    least_after_arc: Floats2D  # the least clock and load of this pass's labels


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
    # A label that is this late, or has no more free capacity than this, needs a *partner*: a label of the opposite
    # direction with which it makes a route under the threshold.
    partner_clock: float = np.inf
    partner_capacity: float = -np.inf
    notes_floors: bool = False  # for arc windows
    margin: float = 0.0  # in enumeration, by how much one order must beat another
    both: bool = False  # in enumeration, whether it must also pay no more in arc duals
    keeps_gap: bool = False  # in enumeration, whether its reduced cost must also end no higher
    enough: int = 1 << 60  # routes


def new_graph(
    arc_duals: ArcDuals,
    arcs: Flags,
    ng_sets: Flags,
    is_elementary: bool,
    demand: Floats,
    capacity: float,
    resources: Resources,
) -> Graph:
    """`arcs[i, j]` lets a label at i go on to j. `ng_sets[j, c]` keeps c barred on getting to j.

    If it `is_elementary`, labels forget nobody, and the ng-sets are only those of their partners.
    """
    first, onward = onward_lists(arcs)
    own_bits = pack(np.eye(len(arcs), dtype=bool))
    return Graph(
        arc_duals=arc_duals.arcs,
        first=first,
        onward=onward,
        demand=demand,
        capacity=capacity,
        ordered_resources=int(np.flatnonzero(~resources.are_loads).max(initial=-1)) + 1,
        words=own_bits.shape[1],
        ng_sets=pack(ng_sets | is_elementary) | own_bits,
        local_bits=_local_bits(ng_sets),
        own_bits=own_bits,
        subsets=arc_duals.subsets,
        penalties=arc_duals.subsets.by_bit(arc_duals.penalties),
        used=np.zeros(arcs.shape, bool),
        floors=np.zeros((0, 4)),
        least_after_arc=np.zeros((0, 2)),
    )


def _local_bits(ng_sets: Flags) -> Ints:
    nodes, customers = np.nonzero(ng_sets)
    nodes, customers = nodes[nodes != customers], customers[nodes != customers]
    places = np.arange(len(nodes)) - nodes.searchsorted(nodes)
    bits = np.zeros(ng_sets.shape, np.int64)
    bits[nodes, customers] = np.where(places < 32, 1 << places % 32, 0)
    return bits


def pack(flags: Flags) -> Ints:
    """Each row of flags as 64-bit words."""
    padded = np.pad(flags, ((0, 0), (0, -flags.shape[1] % 64)))
    return np.ascontiguousarray(np.packbits(padded, axis=1, bitorder="little")).view("<i8").astype(np.int64)
