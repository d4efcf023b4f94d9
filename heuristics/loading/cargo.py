"""The rectangles of one load, as every packer sees them. Axis 0 runs along the floor and axis 1 across."""

from typing import NamedTuple

import numpy as np

from routebound.instances.values.numbers import GIVE, Floats, Floats2D, Ints, grid_of
from routebound.kernels.jit import inner

# The entries of `Cargo.tally`.
COUNT = 0  # the items of the load
WORK = 1  # a unit takes a nanosecond or two

_WIDEST_SUM = 62  # subset sums up to this are tracked exactly, as the bits of one word


class Cargo(NamedTuple):
    """One load, with space for the packers to work in. Items cannot be turned."""

    sizes: Floats2D  # [axis, item], the largest area first
    floor: Floats  # by axis
    spots: Floats2D  # [axis, item]: where a packer has put it
    numbers: Ints  # of the items in the instance
    whole: bool  # whether all sizes are whole numbers
    tally: Ints
    # Scratch for whichever packer runs.
    order: Ints  # the items, in the order in which to place them
    waiting: Ints  # those not placed yet
    points: Floats2D  # [2, point]


def units_for(sizes: Floats, floor: Floats) -> tuple[Floats, Floats, Floats, bool]:
    """Convert sizes [axis, item] and the floor to the packers' units.

    Returns the sizes, the floor, the unit of each axis, and whether all sizes are now whole numbers. Sizes on a grid
    become small whole numbers. Others lose the overlap that the checker allows, so that thirds of the floor fit however
    they were rounded; a spot is then `GIVE` further on than it will stand.
    """
    units = np.array([grid_of(side) for side in sizes])
    if not units.all() or not grid_of(floor):
        return sizes - GIVE, floor + GIVE, np.ones(2), False
    whole_floor = np.rint(1000 * floor) // np.rint(1000 * units)  # in thousandths, the division is exact
    return np.rint(sizes / units[:, None]), np.maximum(whole_floor, 0.5), units, True


def new_cargo(floor: Floats, most: int, whole: bool) -> Cargo:
    """An empty load, with space for `most` items."""
    return Cargo(
        sizes=np.zeros((2, most)),
        floor=floor.copy(),
        spots=np.zeros((2, most)),
        numbers=np.zeros(most, np.int64),
        whole=whole,
        tally=np.zeros(2, np.int64),
        order=np.zeros(most, np.int64),
        waiting=np.zeros(most, np.int64),
        points=np.zeros((2, 4 * most + 4)),
    )


@inner
def area_of(cargo: Cargo) -> float:
    area = 0.0
    for item in range(cargo.tally[COUNT]):
        area += cargo.sizes[0, item] * cargo.sizes[1, item]
    return area


@inner
def empty_subset_sums(cargo: Cargo, axis: int) -> int:
    """The subset sums of no sizes, to which `with_size` adds: bit s says that some of the sizes add up to s.

    It is 0 if sums along this axis cannot be tracked, and then stays 0.
    """
    if cargo.whole and cargo.floor[axis] <= _WIDEST_SUM:
        return 1
    return 0


@inner
def with_size(sums: int, size: float) -> int:
    """The subset sums after one more size."""
    return sums | (sums << (int(size) & 63))


@inner
def fullest(sums: int, total: float, space: float) -> float:
    """An upper limit on how much of a length `space` some sizes can fill.

    `sums` are the subset sums of the sizes that fit it on their own, and `total` is the sum of them all.
    """
    if not sums or total <= space:
        return min(total, space)
    filled = int(space)
    while not (sums >> filled) & 1:
        filled -= 1
    return float(filled)
