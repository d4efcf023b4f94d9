"""A random number generator whose state the caller owns, so that runs repeat and threads do not meet."""

import numpy as np
from numpy.typing import NDArray

from routebound.kernels.jit import inner

Rng = NDArray[np.uint64]


def seeded(seed: int) -> Rng:
    """A new generator. Its state is one word."""
    return np.random.SeedSequence(seed).generate_state(1, np.uint64).astype(np.uint64)


@inner
def uniform(rng: Rng) -> float:
    """A random number from [0, 1), by Steele, Lea and Flood's SplitMix64."""
    rng[0] += np.uint64(0x9E3779B97F4A7C15)
    bits = rng[0]
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    bits ^= bits >> np.uint64(31)
    return float(np.int64(bits >> np.uint64(11))) * 2.0**-53  # a float holds the top 53 bits


@inner
def below(rng: Rng, limit: int) -> int:
    """A random whole number from 0 to `limit` - 1."""
    return int(uniform(rng) * limit)


@inner
def mix(code: int, value: float) -> int:
    """The hash of a sequence of numbers, from the hash `code` of all but the last, and the last."""
    mixed = (code * 0x2545F4914F6CDD1D) ^ np.float64(value).view(np.int64)
    for _ in range(2):
        mixed = (mixed ^ ((mixed >> 32) & 0xFFFFFFFF)) * 0x5851F42D4C957F2D
    return int(mixed ^ ((mixed >> 29) & 0x7FFFFFFFF))
