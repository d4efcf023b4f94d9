"""Arc windows: how early and how late in a route each arc can be of use.

Reduced-cost fixing removes an arc only if no route under the gap uses it at all. Many arcs survive only at some loads
or hours. This keeps those too, and so is the bucket arc elimination of Sadykov, Uchoa and Pessoa (2021), with one
interval for each arc in the place of a list of buckets.

A fixing pass notes the least clock and the least load of its labels just after each arc: the arc's *floors* in that
direction. Each route under the gap has a label there that dominates its own, so no such route is below the floors. In
later passes,

- a label that is below the floors after an arc is raised to them, as by that paper's jump arcs. It is then dominated
  sooner, and reaches the half-way point sooner. It may not be dropped, since it may have dominated a useful label;
- a label may not take an arc if the opposite direction's floors leave no time or no capacity for it.

Neither changes the label of a route under the gap, and both keep the order among labels. So an exact pass still finds,
for each such route, one that is no dearer. A raised label only overstates its clock and its load, so every route that
is found is feasible. Enumeration compares orders of the same customers by their true clocks, and ignores the windows.
"""

from typing import Annotated

import numpy as np

from routebound.instances.values.numbers import Floats, Floats2D, Ints

# [direction, node, stop, column]: the floors of a label that has gone from `node` to `stop`. Direction 1 is backwards.
ArcWindows = Annotated[Floats, 4]
CLOCK_FLOOR, LOAD_FLOOR, OPPOSITE_CLOCK_FLOOR, OPPOSITE_LOAD_FLOOR = range(4)  # the last two only in a `Graph`
BYTES_PER_WINDOW = 32


def open_windows(nodes: int) -> ArcWindows:
    return np.full((2, nodes, nodes, 2), -np.inf)


def _origins(first: Ints) -> Ints:
    return np.repeat(np.arange(len(first) - 1), np.diff(first))


def floors_by_arc(windows: ArcWindows, backward: bool, first: Ints, onward: Ints) -> Floats2D:
    """[arc, column], for the arcs of a `Graph`."""
    origins, direction = _origins(first), int(backward)
    return np.hstack([windows[direction, origins, onward], windows[1 - direction, onward, origins]])


def raise_floors(windows: ArcWindows, backward: bool, first: Ints, onward: Ints, least: Floats2D) -> None:
    """Take in what a whole fixing pass has noted on the arcs of its `Graph`."""
    is_used = least[:, LOAD_FLOOR] < np.inf
    places = int(backward), _origins(first)[is_used], onward[is_used]
    windows[places] = np.maximum(windows[places], least[is_used])
