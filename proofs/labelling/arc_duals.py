"""The master's duals as a route meets them: a term on each arc, and a penalty for every second visit to a subset."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from routebound.instances.values.numbers import Flags, Floats, Floats2D, Ints, Ints2D
from routebound.kernels.jit import kernel, trailing_zeros
from routebound.models.formulations.columns import Columns


def pack(flags: np.typing.NDArray[Any]) -> Ints:
    """Each row of flags as 64-bit words."""
    padded = np.pad(flags, ((0, 0), (0, -flags.shape[1] % 64)))
    return np.ascontiguousarray(np.packbits(padded, axis=1, bitorder="little")).view("<i8").astype(np.int64)


class Subsets(NamedTuple):
    """Subset-row cuts with limited memory (Pecin et al. 2017), a bit each.

    A route counts once for each two visits to a subset's members, but forgets an odd visit on leaving its memory.
    For the subsets in `odd` it counts once if, in the end, it has made an odd number of visits.
    """

    members: Ints2D  # [node, word]
    memory: Ints2D
    odd: Ints  # by word

    @classmethod
    def of(cls, members: Sequence[Flags], memory: Sequence[Flags], nodes: int, odd: Sequence[bool] = ()) -> "Subsets":
        if not members:
            return cls(np.zeros((nodes, 0), np.int64), np.zeros((nodes, 0), np.int64), np.zeros(0, np.int64))
        return cls(
            pack(np.transpose(members)), pack(np.transpose(memory)), pack(np.array([odd or [False] * len(members)]))[0]
        )

    def counts(self, columns: Columns, cuts: int) -> Floats:
        """[route, cut]"""
        counts = np.zeros((len(columns.costs), cuts))
        _add_visits(columns, self, np.arange(cuts), np.ones(cuts), np.zeros(self.members.shape[1], np.int64), counts)
        return counts


class ArcDuals(NamedTuple):
    arcs: Floats  # [i, j], or [kind, i, j]; infinite where an arc is ruled out
    subsets: Subsets
    penalties: Floats  # by subset, never negative

    def reduced_costs(self, columns: Columns) -> Floats:
        paid = np.zeros((len(columns.costs), 1))
        if len(self.penalties):
            state = np.zeros(self.subsets.members.shape[1], np.int64)
            _add_visits(columns, self.subsets, np.zeros(len(self.penalties), np.int64), self.penalties, state, paid)
        return columns.costs + columns.along(self.arcs) + paid[:, 0]


def no_subsets(arcs: Floats) -> ArcDuals:
    """Duals on the arcs [i, j] alone."""
    return ArcDuals(arcs, Subsets.of([], [], arcs.shape[-1]), np.zeros(0))


@kernel
def _add_visits(columns: Columns, subsets: Subsets, places: Ints, weights: Floats, state: Ints, sums: Floats2D) -> None:
    for route in range(len(columns.costs)):
        for word in range(len(state)):
            state[word] = 0
        for place in range(columns.starts[route], columns.starts[route + 1] + 1):
            stop = columns.stops[place] if place < columns.starts[route + 1] else 0
            for word in range(len(state)):
                if stop:
                    second = state[word] & subsets.members[stop, word] & ~subsets.odd[word]
                else:
                    second = state[word] & subsets.odd[word]
                state[word] = (state[word] ^ subsets.members[stop, word]) & subsets.memory[stop, word]
                while second:
                    cut = 64 * word + trailing_zeros(second)
                    sums[route, places[cut]] += weights[cut]
                    second &= second - 1
