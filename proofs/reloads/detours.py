"""The lengths of legs that pass *hubs*: nodes where a vehicle may stop without serving anyone.

Without the triangle inequality such a detour may be shorter than the direct leg, and it can pay to pass several hubs.
"""

from collections.abc import Generator

import numpy as np

from routebound.instances.values.matrices import blocks
from routebound.instances.values.numbers import Floats


def lengths_by_hubs(distances: Floats, hubs: list[int]) -> Generator[None, None, Floats]:
    """[i, j]: the shortest way that passes one hub or more, and no other node. Yields often."""
    if not hubs:
        return np.full(distances.shape, np.inf)
    between_hubs = distances[np.ix_(hubs, hubs)]
    for hub in range(len(hubs)):  # Floyd and Warshall
        yield
        np.minimum(between_hubs, between_hubs[:, [hub]] + between_hubs[hub], out=between_hubs)
    from_hubs = yield from _shortest_sums(between_hubs, distances[hubs])
    return (yield from _shortest_sums(distances[:, hubs], from_hubs))


def _shortest_sums(first: Floats, second: Floats) -> Generator[None, None, Floats]:
    """[i, j]: the least of first[i, k] + second[k, j]."""
    sums = np.full((len(first), second.shape[1]), np.inf)
    for rows in blocks(*sums.shape):
        yield
        for middle, onward in enumerate(second):
            np.minimum(sums[rows], first[rows, middle, None] + onward, out=sums[rows])
    return sums
