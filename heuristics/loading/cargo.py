"""The rectangles of one load, as every packer sees them. Axis 0 runs along the floor and axis 1 across."""

from typing import NamedTuple

import numpy as np

from routebound.instances.values.numbers import GIVE, Floats, Floats2D, Ints, grid_of
from routebound.kernels.jit import inner

COUNT, WORK = 0, 1  # the entries of `Cargo.tally`; a unit of work takes a nanosecond or two
_WIDEST_SUM = 62  # sums up to this are tracked exactly, as the bits of one word


class Cargo(NamedTuple):
    sizes: Floats2D  # [axis, item], the largest area first
    floor: Floats
    spots: Floats2D  # [axis, item]: where a packer has put it
    numbers: Ints  # of the items in the instance
    whole: bool  # whether all sizes are whole numbers
    tally: Ints
    # Scratch for whichever packer runs.
    order: Ints
    left: Ints
    points: Floats2D  # [2, point]


def units_for(sizes: Floats, floor: Floats) -> tuple[Floats, Floats, Floats, bool]:
    """Sizes [axis, item] and floor in the packers' units, those units, and whether all are now whole numbers.

    Sizes on a grid become small whole numbers. Others lose the overlap that the checker allows, so that thirds of the
    floor fit however they were rounded; a spot is then `GIVE` further on than it will stand.
    """
    units = np.array([grid_of(side) for side in sizes])
    if not units.all() or not grid_of(floor):
        return sizes - GIVE, floor + GIVE, np.ones(2), False
    return np.rint(sizes / units[:, None]), np.maximum(np.rint(1000 * floor) // np.rint(1000 * units), 0.5), units, True


def new_cargo(floor: Floats, most: int, whole: bool) -> Cargo:
    sizes, spots = np.zeros((2, 2, most))
    numbers, order, left = np.zeros((3, most), np.int64)
    points = np.zeros((2, 4 * most + 4))
    return Cargo(sizes, floor.copy(), spots, numbers, whole, np.zeros(2, np.int64), order, left, points)


@inner
def area_of(cargo: Cargo) -> float:
    area = 0.0
    for item in range(cargo.tally[COUNT]):
        area += cargo.sizes[0, item] * cargo.sizes[1, item]
    return area


@inner
def no_sums(cargo: Cargo, axis: int) -> int:
    """The start of a set of sums, to which `with_size` adds; or 0 where they cannot be tracked."""
    return 1 if cargo.whole and cargo.floor[axis] <= _WIDEST_SUM else 0


@inner
def with_size(sums: int, size: float) -> int:
    return sums | (sums << (int(size) & 63))


@inner
def fullest(sums: int, total: float, room: float) -> float:
    """At least the most of `room` that some sizes can fill. `total` is the sum of those that fit it on their own."""
    if not sums or total <= room:
        return min(total, room)
    filled = int(room)
    while not (sums >> filled) & 1:
        filled -= 1
    return float(filled)
