"""What is known about loads or routes, by their hash: a table of entries, and a store of their floor plans."""

from typing import NamedTuple

import numpy as np

from routebound.instances.values.numbers import Floats, Ints, Ints2D
from routebound.kernels.jit import inner, kernel

# The columns of `Memo.table`. PLAN is where its floor plan begins in the store, or 0.
CODE, VERDICT, PLAN, ASKED, SPENT = range(5)
ENTRIES, _STORED = 0, 1
_CROWDED = 0.7


class Memo(NamedTuple):
    table: Ints2D  # with open addressing
    store: Floats  # each floor plan is its length, followed by that many numbers
    filled: Ints


def new_memo(entries: int, numbers: int) -> Memo:
    return Memo(np.zeros((1 << entries.bit_length(), 5), np.int64), np.zeros(numbers), np.array([0, 1]))


def is_crowded(memo: Memo) -> bool:
    return bool(max(memo.filled / (len(memo.table), len(memo.store))) > _CROWDED)


@inner
def place_of(memo: Memo, code: int) -> int:
    """Where the entry for an odd code is, or would be."""
    last = len(memo.table) - 1
    place = (code >> 20) & last
    while memo.table[place, CODE] and memo.table[place, CODE] != code:
        place = (place + 1) & last
    return place


@inner
def entry_for(memo: Memo, code: int) -> int:
    """The place of the code's entry, which is made if need be; -1 if the table is full."""
    place = place_of(memo, code)
    if not memo.table[place, CODE]:
        if memo.filled[ENTRIES] >= 0.95 * len(memo.table):
            return -1
        memo.table[place, CODE] = code
        memo.filled[ENTRIES] += 1
    return place


@inner
def reserve(memo: Memo, numbers: int) -> int:
    """Where a floor plan of this length may be written, or 0 if the store is full."""
    begin: int = memo.filled[_STORED] + 1
    if begin + numbers > len(memo.store):
        return 0
    memo.store[begin - 1], memo.filled[_STORED] = numbers, begin + numbers
    return begin


def thin_out(memo: Memo, pinned: Ints) -> None:
    """Keep the entries with the pinned codes, and of the others those that took the most effort."""
    entries = memo.table[memo.table[:, CODE] != 0]
    worth = np.where(np.isin(entries[:, CODE], pinned), np.inf, entries[:, SPENT])
    entries = entries[np.argsort(-worth, kind="stable")[: len(memo.table) // 5]]
    lengths = np.where(entries[:, PLAN] > 0, memo.store[entries[:, PLAN] - 1] + 1, 0)
    entries, old = entries[np.cumsum(lengths) < 0.4 * len(memo.store)], memo.store.copy()
    memo.table[:], memo.filled[:] = 0, (0, 1)
    _refill(memo, entries, old)


@kernel
def _refill(memo: Memo, entries: Ints2D, old: Floats) -> None:
    for entry in entries:
        place = entry_for(memo, entry[CODE])
        for column in range(len(entry)):
            memo.table[place, column] = entry[column]
        if entry[PLAN]:
            numbers = int(old[entry[PLAN] - 1])
            begin = memo.table[place, PLAN] = reserve(memo, numbers)
            for offset in range(numbers):
                memo.store[begin + offset] = old[entry[PLAN] + offset]
