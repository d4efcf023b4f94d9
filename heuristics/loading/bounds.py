"""Quick proofs that a load does not fit."""

import numpy as np

from routebound.heuristics.loading.cargo import COUNT, WORK, Cargo, area_of, fullest, no_sums, with_size
from routebound.kernels.jit import inner

_SAFE = 1 + 1e-9  # against rounding
_STAIRS = 4  # functions of the first family
_THRESHOLDS = 8  # of each of the other two, at most


@inner
def is_too_large(cargo: Cargo) -> bool:
    """By area, or because an item is."""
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
        along, across, width = cargo.sizes[axis], cargo.sizes[1 - axis], cargo.floor[1 - axis] * _SAFE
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
    """Give each item the room beside it that no others can fill (Boschetti and Mingozzi 2003). No fit is lost."""
    count = cargo.tally[COUNT]
    cargo.tally[WORK] += 6 * count * count
    for axis in range(2 if cargo.whole else 0):
        sizes = cargo.sizes[axis]
        for item in range(count):
            room, sums, total = cargo.floor[axis] - sizes[item], no_sums(cargo, axis), 0.0
            for other in range(count):
                if other != item and sizes[other] <= room:
                    sums, total = with_size(sums, sizes[other]), total + sizes[other]
            sizes[item] += room - fullest(sums, total, room)


@inner
def breaks_dual_bound(cargo: Cargo, shares: np.ndarray) -> bool:
    """Sizes mapped by dual feasible functions, one for each axis, must still fit by area (Fekete and Schepers 2004).

    `shares` is scratch: [axis, function, item].
    """
    count = cargo.tally[COUNT]
    along, across = _map_sizes(cargo, 0, shares[0]), _map_sizes(cargo, 1, shares[1])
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
    return np.zeros((2, 1 + _STAIRS + 2 * _THRESHOLDS, most))


@inner
def _map_sizes(cargo: Cargo, axis: int, shares: np.ndarray) -> int:
    """Fill in a row of shares of the floor for each function, and say how many."""
    count, sizes, room = cargo.tally[COUNT], cargo.sizes[axis], cargo.floor[axis]
    if not cargo.whole:
        room *= _SAFE  # a size on one of the functions' steps must not be rounded over it
    for item in range(count):
        shares[0, item] = sizes[item] / room
        for k in range(1, _STAIRS + 1):
            steps = np.floor((k + 1) * sizes[item] / room)
            shares[k, item] = sizes[item] / room if steps * room == (k + 1) * sizes[item] else steps / k
    rows = 1 + _STAIRS
    for source in range(count):
        least, known = sizes[source], False
        for earlier in range(source):
            known |= sizes[earlier] == least
        if known or 2 * least > room or rows == len(shares):
            continue
        parts = np.floor(room / least)
        for item in range(count):
            size = sizes[item]
            shares[rows, item] = 1.0 if size > room - least else size / room if size >= least else 0.0
            # Carlier, Clautiaux and Moukrim (2007): how many of the threshold's size it displaces.
            if 2 * size > room:
                shares[rows + 1, item] = 1 - np.floor((room - size) / least) / parts
            else:
                shares[rows + 1, item] = 0.5 if 2 * size == room else np.floor(size / least) / parts
        rows += 2
    return rows
