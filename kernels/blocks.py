"""Operations on a whole block of an array at once, with the processor's vector instructions.

A comparison gives a word in which bit k stands for `array[first + k]`. The array must reach to the end of the block.
"""

from typing import Any

import numpy as np

from routebound.instances.values.numbers import Flags
from routebound.kernels.jit import inner
from routebound.kernels.numba_internals import intrinsics
from routebound.kernels.numba_internals.inspection import is_jit_disabled

BLOCK = intrinsics.BLOCK


def _as_word(flags: Flags) -> np.int64:
    return np.int64((1 << np.flatnonzero(flags)).sum())


def _at_most_uncompiled(array: Any, first: int, most: float) -> np.int64:
    return _as_word(array[first : first + BLOCK] <= most)


def _without_uncompiled(array: Any, first: int, bits: int) -> np.int64:
    return _as_word(array[first : first + BLOCK] & bits == 0)


def _shift_up_uncompiled(array: Any, first: int, end: int) -> None:
    array[first + 1 : end + 1] = array[first:end]


def _leading_zeros_uncompiled(word: int) -> int:
    return 64 - int(word).bit_length()


at_most: Any  # (array, first, most): which floats of 32 bits are at most this
without: Any  # (array, first, bits): which integers of 32 bits have none of these bits
shift_up: Any  # (array, first, end): move these rows one place towards the array's end
_leading_zeros: Any
if is_jit_disabled():
    at_most, without = _at_most_uncompiled, _without_uncompiled
    shift_up, _leading_zeros = _shift_up_uncompiled, _leading_zeros_uncompiled
else:
    at_most, without = intrinsics.block_at_most, intrinsics.block_without
    shift_up, _leading_zeros = intrinsics.shift_up, intrinsics.leading_zeros


@inner
def highest_bit(word: int) -> int:
    """The position of the highest bit that is set in a positive word."""
    return 63 - int(_leading_zeros(word))
