"""The five packers of Zachariadis, Tarantilis and Kiranoudis (2009), which Alinaghian et al. (2017) use.

Each takes the items in a given order and puts each on one of a list of free corners. They differ in which.
"""

import numpy as np

from routebound.heuristics.loading.cargo import COUNT, WORK, Cargo
from routebound.kernels.jit import inner

# The rules, by which corner they choose.
LEAST_Y = 0
LEAST_X = 1
MOST_TOUCHING = 2  # where most of the item's perimeter touches other items or walls
MOST_TOUCHING_NO_WALLS = 3
SMALLEST_SPACE = 4  # where the free rectangle is smallest
_RULES = 5


@inner
def pack_by_any_rule(cargo: Cargo) -> bool:
    """Try the five rules in turn on `cargo.order`. Returns whether one has packed the load."""
    for rule in range(_RULES):  # noqa: SIM110
        if pack_on_corners(cargo, rule):
            return True
    return False


@inner
def pack_on_corners(cargo: Cargo, rule: int) -> bool:
    """Place the items of `cargo.order` by one rule. Returns whether all found a place."""
    xs, ys = cargo.points[0], cargo.points[1]  # of the free corners
    xs[0] = ys[0] = 0.0
    corners = 1
    for placed in range(cargo.tally[COUNT]):
        item = cargo.order[placed]
        length, width = cargo.sizes[0, item], cargo.sizes[1, item]
        best = -1
        least_score = np.inf, np.inf
        for corner in range(corners):
            x, y = xs[corner], ys[corner]
            if x + length > cargo.floor[0] or y + width > cargo.floor[1]:
                continue
            touching = _touching(cargo, placed, x, y, length, width)
            if touching < 0:
                continue
            if rule == LEAST_Y:
                score = y, x
            elif rule == LEAST_X:
                score = x, y
            elif rule == MOST_TOUCHING:
                touching += width * _walls_touched(x, length, cargo.floor[0])
                touching += length * _walls_touched(y, width, cargo.floor[1])
                score = -touching, 0.0
            elif rule == MOST_TOUCHING_NO_WALLS:
                score = -touching, 0.0
            else:
                free_length = _slide(cargo, placed, 0, x, y, True) - x
                free_width = _slide(cargo, placed, 1, y, x, True) - y
                score = free_length * free_width, 0.0
            if score < least_score:
                best, least_score = corner, score
        cargo.tally[WORK] += 3 * corners * (placed + 2) + 20
        if best < 0:
            return False

        x, y = xs[best], ys[best]
        cargo.spots[0, item] = x
        cargo.spots[1, item] = y
        corners -= 1
        for corner in range(best, corners):
            xs[corner] = xs[corner + 1]
            ys[corner] = ys[corner + 1]
        # The item's two free corners, and where each comes to rest when slid towards the origin.
        slid_y = _slide(cargo, placed, 1, y, x + length, False)
        slid_x = _slide(cargo, placed, 0, x, y + width, False)
        for new_x, new_y in ((x + length, y), (x, y + width), (x + length, slid_y), (slid_x, y + width)):
            is_new = new_x < cargo.floor[0] and new_y < cargo.floor[1]
            for corner in range(corners):
                is_new &= xs[corner] != new_x or ys[corner] != new_y
            if is_new:
                xs[corners] = new_x
                ys[corners] = new_y
                corners += 1
    return True


@inner
def _walls_touched(start: float, size: float, floor_size: float) -> int:
    """How many of the two walls at the ends of an axis an item touches."""
    walls = 0
    if start == 0:
        walls += 1
    if start + size == floor_size:
        walls += 1
    return walls


@inner
def _touching(cargo: Cargo, placed: int, x: float, y: float, length: float, width: float) -> float:
    """How much of an item's perimeter would touch the first `placed` items, or -1 if it would overlap one."""
    touching = 0.0
    for other in cargo.order[:placed]:
        other_x, other_y = cargo.spots[0, other], cargo.spots[1, other]
        along = min(x + length, other_x + cargo.sizes[0, other]) - max(x, other_x)
        across = min(y + width, other_y + cargo.sizes[1, other]) - max(y, other_y)
        if along > 0 and across > 0:
            return -1.0
        if along >= 0 and across >= 0:
            touching += along + across
    return touching


@inner
def _slide(cargo: Cargo, placed: int, axis: int, start: float, line: float, forwards: bool) -> float:
    """Where a point that moves along `axis` from `start` meets an item or a wall. `line` is its other coordinate."""
    reached = cargo.floor[axis] if forwards else 0.0
    for other in cargo.order[:placed]:
        if cargo.spots[1 - axis, other] <= line < cargo.spots[1 - axis, other] + cargo.sizes[1 - axis, other]:
            near = cargo.spots[axis, other]
            if forwards and near >= start:
                reached = min(reached, near)
            elif not forwards and near + cargo.sizes[axis, other] <= start:
                reached = max(reached, near + cargo.sizes[axis, other])
    return float(reached)
