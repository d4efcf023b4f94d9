"""Quick proofs that a load does not fit."""

import numpy as np

from routebound.heuristics.loading.cargo import COUNT, WORK, Cargo, area_of, empty_subset_sums, fullest, with_size
from routebound.kernels.jit import inner

_SAFE = 1 + 1e-9  # against rounding
# The dual feasible functions that are tried: so many staircases, and two more for each of at most so many thresholds.
_STAIRS = 4
_THRESHOLDS = 8


@inner
def is_too_large(cargo: Cargo) -> bool:
    """Whether an item is longer or wider than the floor, or all together have more area."""
    for item in range(cargo.tally[COUNT]):
        if cargo.sizes[0, item] > cargo.floor[0] or cargo.sizes[1, item] > cargo.floor[1]:
            return True
    return bool(area_of(cargo) > cargo.floor[0] * cargo.floor[1] * _SAFE)


@inner
def has_conflict(cargo: Cargo) -> bool:
    """Whether items of which no two can stand side by side are together too long, or the same across."""
    count = cargo.tally[COUNT]
    cargo.tally[WORK] += 4 * count * count
    for axis in range(2):
        along, across = cargo.sizes[axis], cargo.sizes[1 - axis]
        width = cargo.floor[1 - axis] * _SAFE
        for narrowest in range(count):
            length = along[narrowest]
            for item in range(count):
                if item != narrowest and 2 * across[item] > width and across[item] + across[narrowest] > width:
                    length += along[item]
            if length > cargo.floor[axis] * _SAFE:
                return True
    return False


@inner
def enlarge(cargo: Cargo) -> None:
    """Give each item the space beside it that no others can fill (Boschetti and Mingozzi 2003). No fit is lost."""
    count = cargo.tally[COUNT]
    cargo.tally[WORK] += 6 * count * count
    if not cargo.whole:
        return
    for axis in range(2):
        sizes = cargo.sizes[axis]
        for item in range(count):
            space = cargo.floor[axis] - sizes[item]
            sums = empty_subset_sums(cargo, axis)
            total = 0.0
            for other in range(count):
                if other != item and sizes[other] <= space:
                    sums = with_size(sums, sizes[other])
                    total += sizes[other]
            sizes[item] += space - fullest(sums, total, space)


@inner
def breaks_dual_bound(cargo: Cargo, shares: np.ndarray) -> bool:
    """Whether the items exceed the floor's area once their sizes are mapped by dual feasible functions.

    Under such a function, sizes that fit in a row still do. So a load that fits still does by area, with any function
    for each axis (Fekete and Schepers 2004). `shares` is scratch: [axis, function, item].
    """
    count = cargo.tally[COUNT]
    along = _map_sizes(cargo, 0, shares[0])
    across = _map_sizes(cargo, 1, shares[1])
    cargo.tally[WORK] += (along * across + 10 * (along + across)) * count
    for one in range(along):
        for other in range(across):
            area = 0.0
            for item in range(count):
                area += shares[0, one, item] * shares[1, other, item]
            if area > _SAFE:
                return True
    return False


def new_shares(most: int) -> np.ndarray:
    """The scratch for `breaks_dual_bound`, for `most` items."""
    return np.zeros((2, 1 + _STAIRS + 2 * _THRESHOLDS, most))


@inner
def _map_sizes(cargo: Cargo, axis: int, shares: np.ndarray) -> int:
    """For each function, fill in a row with the items' mapped sizes, as shares of the floor. Returns how many rows."""
    count = cargo.tally[COUNT]
    sizes, length = cargo.sizes[axis], cargo.floor[axis]
    if not cargo.whole:
        length *= _SAFE  # a size on one of the functions' steps must not be rounded over it
    # The identity, and Fekete and Schepers's staircases.
    for item in range(count):
        shares[0, item] = sizes[item] / length
        for k in range(1, _STAIRS + 1):
            steps = np.floor((k + 1) * sizes[item] / length)
            is_on_a_step = steps * length == (k + 1) * sizes[item]
            shares[k, item] = sizes[item] / length if is_on_a_step else steps / k
    rows = 1 + _STAIRS
    for source in range(count):
        threshold = sizes[source]
        is_repeated = False
        for earlier in range(source):
            is_repeated |= sizes[earlier] == threshold
        if is_repeated or 2 * threshold > length or rows == len(shares):
            continue
        most_in_a_row = np.floor(length / threshold)
        for item in range(count):
            size = sizes[item]
            # Sizes under the threshold vanish, and those that leave less than it take the whole length.
            if size > length - threshold:
                shares[rows, item] = 1.0
            elif size >= threshold:
                shares[rows, item] = size / length
            else:
                shares[rows, item] = 0.0
            # Carlier, Clautiaux and Moukrim (2007): how many items of the threshold's size it displaces.
            if 2 * size > length:
                shares[rows + 1, item] = 1 - np.floor((length - size) / threshold) / most_in_a_row
            elif 2 * size == length:
                shares[rows + 1, item] = 0.5
            else:
                shares[rows + 1, item] = np.floor(size / threshold) / most_in_a_row
        rows += 2
    return rows
