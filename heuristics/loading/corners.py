"""The five packers of Zachariadis, Tarantilis and Kiranoudis (2009), which Alinaghian et al. (2017) use.

Each takes the items in a given order and puts each on one of a list of free corners. They differ in which.
"""

import numpy as np

from routebound.heuristics.loading.cargo import COUNT, WORK, Cargo
from routebound.kernels.jit import inner

LEAST_Y, LEAST_X, MOST_TOUCHING, MOST_TOUCHING_NO_WALLS, SMALLEST_SPACE = range(5)


@inner
def pack_by_any_rule(cargo: Cargo) -> bool:
    """Try the five in turn on `cargo.order`."""
    for rule in range(5):  # noqa: SIM110
        if pack_on_corners(cargo, rule):
            return True
    return False


@inner
def pack_on_corners(cargo: Cargo, rule: int) -> bool:
    points, corners = cargo.points, 1
    points[0, 0] = points[1, 0] = 0.0
    for placed in range(cargo.tally[COUNT]):
        item, best, least = cargo.order[placed], -1, (np.inf, np.inf)
        length, width = cargo.sizes[0, item], cargo.sizes[1, item]
        for corner in range(corners):
            x, y = points[0, corner], points[1, corner]
            if x + length > cargo.floor[0] or y + width > cargo.floor[1]:
                continue
            touching = _touching(cargo, placed, x, y, length, width)
            if touching < 0:
                continue
            if rule == MOST_TOUCHING:
                touching += width * ((x == 0) + (x + length == cargo.floor[0]))
                touching += length * ((y == 0) + (y + width == cargo.floor[1]))
            score = (y, x) if rule == LEAST_Y else (x, y) if rule == LEAST_X else (-touching, 0.0)
            if rule == SMALLEST_SPACE:
                along = _nearest(cargo, placed, 0, x, y, True) - x
                score = along * (_nearest(cargo, placed, 1, y, x, True) - y), 0.0
            if score < least:
                best, least = corner, score
        cargo.tally[WORK] += 3 * corners * (placed + 2) + 20
        if best < 0:
            return False
        x, y = cargo.spots[0, item], cargo.spots[1, item] = points[0, best], points[1, best]
        corners -= 1
        for corner in range(best, corners):
            points[0, corner], points[1, corner] = points[0, corner + 1], points[1, corner + 1]
        # Its two free corners, and where each comes to rest when slid towards the origin.
        slid_y = _nearest(cargo, placed, 1, y, x + length, False)
        slid_x = _nearest(cargo, placed, 0, x, y + width, False)
        for new_x, new_y in ((x + length, y), (x, y + width), (x + length, slid_y), (slid_x, y + width)):
            is_new = new_x < cargo.floor[0] and new_y < cargo.floor[1]
            for corner in range(corners):
                is_new &= points[0, corner] != new_x or points[1, corner] != new_y
            points[0, corners], points[1, corners] = new_x, new_y
            corners += is_new
    return True


@inner
def _touching(cargo: Cargo, placed: int, x: float, y: float, length: float, width: float) -> float:
    """How much of the perimeter would touch other items, or -1 if it would overlap one."""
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
def _nearest(cargo: Cargo, placed: int, axis: int, start: float, line: float, forwards: bool) -> float:
    """Where a point that moves along an axis meets an item or a wall."""
    reached = cargo.floor[axis] if forwards else 0.0
    for other in cargo.order[:placed]:
        if cargo.spots[1 - axis, other] <= line < cargo.spots[1 - axis, other] + cargo.sizes[1 - axis, other]:
            near = cargo.spots[axis, other]
            if forwards and near >= start:
                reached = min(reached, near)
            elif not forwards and near + cargo.sizes[axis, other] <= start:
                reached = max(reached, near + cargo.sizes[axis, other])
    return float(reached)
