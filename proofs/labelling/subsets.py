"""The subsets of rank-1 cuts, as a route follows them (Pecin, Pessoa, Poggi, Uchoa and Santos 2017).

Each member of a subset has a multiplier, which is a numerator over the subset's denominator. Along a route, the
subset's *state* adds up the numerators. Each time that it reaches the denominator, that is taken off, and the route
counts once. The state falls back to 0 on an arc outside the subset's *memory*. That weakens the cut, but lets far more
labels dominate one another.

The states are fields in words, so one addition serves many subsets. A field's highest bit is its *guard*, which is
clear between two stops.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from routebound.instances.values.numbers import Flags, Floats, Floats2D, Ints, Ints2D, Ints3D
from routebound.kernels.jit import inner, kernel, trailing_zeros
from routebound.models.formulations.columns import Columns

_BITS_FOR_FIELDS = 62  # of a word, so that no sum overflows


class Subset(NamedTuple):
    """Its memory has the arcs between two of the nodes in `memory`, and those in `memory_arcs`."""

    numerators: Ints  # by node, and under the denominator
    denominator: int
    memory: Flags
    memory_arcs: Ints = np.zeros(0, np.int64)  # the arc from i to j is i * nodes + j
    counts_odd: bool = False  # then the denominator is 2, and a route counts once if its last state is 1


class Subsets(NamedTuple):
    """Several subsets in packed form. A subset's *bit* is its guard, or if it counts odd visits, its lowest bit."""

    numerators: Ints2D  # [node, word]
    memory: Ints2D  # [node, word]: whole fields
    arc_memory: Ints3D  # [i, j, word], or empty
    guards: Ints  # by word
    biases: Ints  # by word: added to a state, they set its guard if it has reached the denominator
    odd: Ints  # by word: the bits of the subsets that count odd visits
    denominators: Ints  # [64 x word + guard]: each in its field
    bits: Ints  # by subset: 64 x word + bit

    @classmethod
    def of(cls, subsets: Sequence[Subset], nodes: int) -> "Subsets":
        denominators = np.array([each.denominator for each in subsets], np.int64)
        counts_odd = np.array([each.counts_odd for each in subsets], bool)
        widths = np.array([(each.denominator - 1).bit_length() + 1 for each in subsets], np.int64)
        starts = _field_starts(widths)
        words, shifts, guards = starts >> 6, starts & 63, 1 << (widths - 1)
        word_count = int(words.max(initial=-1)) + 1

        def packed(values: Ints) -> Ints:
            """From [..., subset] to [..., word]."""
            in_words: Ints = np.zeros((*values.shape[:-1], word_count), np.int64)
            if word_count:
                in_words[:] = np.add.reduceat(values << shifts, words.searchsorted(np.arange(word_count)), axis=-1)
            return in_words

        arc_counts = [len(each.memory_arcs) for each in subsets]
        arc_memory = np.zeros((nodes, nodes, word_count) if any(arc_counts) else (0, 0, 0), np.int64)
        if any(arc_counts):
            places = np.concatenate([each.memory_arcs for each in subsets]) * word_count + words.repeat(arc_counts)
            np.bitwise_or.at(arc_memory.reshape(-1), places, ((guards - 1) << shifts).repeat(arc_counts))
        by_guard = np.zeros(64 * word_count, np.int64)
        by_guard[starts + widths - 1] = denominators << shifts
        return cls(
            numerators=packed(np.array([each.numerators for each in subsets], np.int64).reshape(-1, nodes).T),
            memory=packed(np.array([each.memory for each in subsets], bool).reshape(-1, nodes).T * (guards - 1)),
            arc_memory=arc_memory,
            guards=packed(guards),
            biases=packed(guards - denominators),
            odd=packed(counts_odd.astype(np.int64)),
            denominators=by_guard,
            bits=np.where(counts_odd, starts, starts + widths - 1),
        )

    def by_bit(self, values: Floats) -> Floats:
        """From a value for each subset to one for each bit of each word."""
        spread = np.zeros(len(self.denominators))
        spread[self.bits] = values
        return spread

    def counts(self, columns: Columns) -> Floats:
        """[route, subset]"""
        count = len(self.bits)
        return self._sums(columns, np.ones(count), self.by_bit(np.arange(count, dtype=float)).astype(np.int64), count)

    def paid(self, columns: Columns, penalties: Floats) -> Floats:
        """By route, the sum of each subset's penalty times its count."""
        return self._sums(columns, penalties, np.zeros(len(self.denominators), np.int64), 1)[:, 0]

    def _sums(self, columns: Columns, weights: Floats, places: Ints, width: int) -> Floats:
        sums = np.zeros((len(columns.costs), width))
        if len(self.bits):
            _add_counts(columns, self, places, self.by_bit(weights), sums)
        return sums


def _field_starts(widths: Ints) -> Ints:
    """64 x word + bit, for fields that follow one another and do not straddle two words."""
    starts, start = [], 0
    for width in widths.tolist():
        if start % 64 + width > _BITS_FOR_FIELDS:
            start += -start % 64
        starts.append(start)
        start += width
    return np.array(starts, np.int64)


@inner
def remembered(subsets: Subsets, word: int, tail: int, head: int) -> int:
    """The fields whose memory has this arc."""
    fields: int = subsets.memory[tail, word] & subsets.memory[head, word]
    if len(subsets.arc_memory):
        fields |= subsets.arc_memory[tail, head, word]
    return fields


@inner
def reached(subsets: Subsets, word: int, sums: int) -> int:
    """The guards of the fields whose sum, of two states or of a state and a numerator, reaches the denominator."""
    guards: int = (sums + subsets.biases[word]) & subsets.guards[word]
    return guards


@inner
def higher(subsets: Subsets, word: int, states: int, others: int) -> int:
    """The guards of the fields in which `states` is above `others`."""
    guards: int = subsets.guards[word]
    return ~((others | guards) - states) & guards


@kernel
def _add_counts(columns: Columns, subsets: Subsets, places: Ints, weights: Floats, sums: Floats2D) -> None:
    """`places` and `weights` go by bit."""
    for route in range(len(columns.costs)):
        for word in range(len(subsets.guards)):
            states, tail = 0, 0
            for head in columns.stops[columns.starts[route] : columns.starts[route + 1]]:
                states = (states & remembered(subsets, word, tail, head)) + subsets.numerators[head, word]
                counted, tail = reached(subsets, word, states), head
                while counted:
                    bit = 64 * word + trailing_zeros(counted)
                    sums[route, places[bit]] += weights[bit]
                    states -= subsets.denominators[bit]
                    counted &= counted - 1
            counted = states & subsets.odd[word]
            while counted:
                bit = 64 * word + trailing_zeros(counted)
                sums[route, places[bit]] += weights[bit]
                counted &= counted - 1
