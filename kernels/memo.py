"""A memo of what is known about loads or routes: a hash table of entries, and a store of their floor plans.

An entry is found by its *code*, an odd 64-bit hash of what it is about. Kernels cannot allocate, so the memo has a
fixed size, and Python thins it out between their calls.
"""

from typing import NamedTuple

import numpy as np

from routebound.instances.values.numbers import Floats, Ints, Ints2D
from routebound.kernels.jit import inner, kernel

# The columns of `Memo.table`.
CODE = 0  # 0 in an empty row
VERDICT = 1
PLAN = 2  # where its floor plan begins in the store, or 0 if it has none
ASKED = 3  # the work that callers have offered for it
SPENT = 4  # the work that the verdict took
_COLUMNS = 5

# The entries of `Memo.filled`.
ENTRIES = 0  # rows of the table
STORED = 1  # numbers of the store. The first is never used, so that 0 can mean no plan
_EMPTY = 0, 1

# Shares of the table or the store.
_CROWDED = 0.7  # beyond this, the memo should be thinned out
_FULL = 0.95  # beyond this, the table takes no more entries
_KEPT_ENTRIES = 0.2  # after thinning out, at most
_KEPT_NUMBERS = 0.4


class Memo(NamedTuple):
    table: Ints2D  # with open addressing
    store: Floats  # each floor plan is its length, followed by that many numbers
    filled: Ints  # how much of each is in use


def new_memo(entries: int, numbers: int) -> Memo:
    """An empty memo, with more than `entries` rows and a store of so many `numbers`."""
    rows = 1 << entries.bit_length()
    return Memo(np.zeros((rows, _COLUMNS), np.int64), np.zeros(numbers), np.array(_EMPTY))


def is_crowded(memo: Memo) -> bool:
    return bool(max(memo.filled / (len(memo.table), len(memo.store))) > _CROWDED)


@inner
def place_of(memo: Memo, code: int) -> int:
    """The row where the code's entry is, or would be."""
    last = len(memo.table) - 1  # the length is a power of two
    place = (code >> 20) & last
    while memo.table[place, CODE] and memo.table[place, CODE] != code:
        place = (place + 1) & last
    return place


@inner
def entry_for(memo: Memo, code: int) -> int:
    """The place of the code's entry, which is made if need be; -1 if the table is full."""
    place = place_of(memo, code)
    if not memo.table[place, CODE]:
        if memo.filled[ENTRIES] >= _FULL * len(memo.table):
            return -1
        memo.table[place, CODE] = code
        memo.filled[ENTRIES] += 1
    return place


@inner
def reserve(memo: Memo, numbers: int) -> int:
    """Where a floor plan of this length may be written, or 0 if the store is full."""
    begin: int = memo.filled[STORED] + 1
    if begin + numbers > len(memo.store):
        return 0
    memo.store[begin - 1] = numbers
    memo.filled[STORED] = begin + numbers
    return begin


def thin_out(memo: Memo, pinned: Ints) -> None:
    """Keep the entries with the pinned codes, and of the others those that took the most work."""
    entries = memo.table[memo.table[:, CODE] != 0]
    priority = np.where(np.isin(entries[:, CODE], pinned), np.inf, entries[:, SPENT])
    entries = entries[np.argsort(-priority, kind="stable")[: int(_KEPT_ENTRIES * len(memo.table))]]
    lengths = np.where(entries[:, PLAN] > 0, memo.store[entries[:, PLAN] - 1] + 1, 0)
    entries = entries[np.cumsum(lengths) < _KEPT_NUMBERS * len(memo.store)]
    old_store = memo.store.copy()
    memo.table[:] = 0
    memo.filled[:] = _EMPTY
    _refill(memo, entries, old_store)


@kernel
def _refill(memo: Memo, entries: Ints2D, old_store: Floats) -> None:
    """Put entries back into an emptied memo, and copy their floor plans from the old store."""
    for entry in entries:
        place = entry_for(memo, entry[CODE])
        for column in range(len(entry)):
            memo.table[place, column] = entry[column]
        if entry[PLAN]:
            numbers = int(old_store[entry[PLAN] - 1])
            begin = reserve(memo, numbers)
            memo.table[place, PLAN] = begin
            for offset in range(numbers):
                memo.store[begin + offset] = old_store[entry[PLAN] + offset]
