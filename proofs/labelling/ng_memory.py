"""What a label remembers in its bits.

The first words have a bit for each customer that the label may not visit. At each stop, it forgets those outside the
stop's ng-set. The other words have the states of the subsets, as in subsets.py. A cut's dual is paid as a penalty each
time that the route counts for its subset. For the subsets that keep mates on one route, that is only at the depot.
"""

import numpy as np

from routebound.instances.values.numbers import Ints
from routebound.kernels.jit import inner, trailing_zeros
from routebound.proofs.labelling.graph import Graph
from routebound.proofs.labelling.subsets import higher, reached, remembered


@inner
def _penalties(graph: Graph, word: int, bits: int) -> float:
    paid = 0.0
    while bits:
        paid += graph.penalties[64 * word + trailing_zeros(bits)]
        bits &= bits - 1
    return paid


@inner
def is_barred(bits: Ints, customer: int) -> bool:
    return bool((bits[customer >> 6] >> (customer & 63)) & 1)


@inner
def extend_bits(graph: Graph, bits: Ints, tail: int, head: int, is_backward: bool, onward: Ints) -> float:
    """Write the bits after an arc, which serves its head in either direction. Returns the penalties that fall due."""
    stop, subsets, paid = tail if is_backward else head, graph.subsets, 0.0
    for word in range(graph.words):
        onward[word] = (bits[word] & graph.ng_sets[stop, word]) | graph.own_bits[stop, word]
    for word in range(len(subsets.guards)):
        states, memory = bits[graph.words + word], remembered(subsets, word, tail, head)
        states = (states if is_backward else states & memory) + subsets.numerators[head, word]
        counted = reached(subsets, word, states)
        while counted:
            bit = 64 * word + trailing_zeros(counted)
            paid += graph.penalties[bit]
            states -= subsets.denominators[bit]
            counted &= counted - 1
        onward[graph.words + word] = states & memory if is_backward else states
    return paid


@inner
def penalties_at_depot(graph: Graph, bits: Ints) -> float:
    paid = 0.0
    for word in range(len(graph.subsets.odd)):
        paid += _penalties(graph, word, bits[graph.words + word] & graph.subsets.odd[word])
    return paid


@inner
def penalties_on_joining(graph: Graph, node: int, bits: Ints, other: Ints) -> float:
    """The penalties are infinite if the two share a customer other than the one at which they meet."""
    for word in range(graph.words):
        if bits[word] & other[word] != graph.own_bits[node, word]:
            return np.inf
    subsets, paid = graph.subsets, 0.0
    for word in range(len(subsets.guards)):
        sums = bits[graph.words + word] + other[graph.words + word]
        paid += _penalties(graph, word, reached(subsets, word, sums) | (sums & subsets.odd[word]))
    return paid


@inner
def extra_penalties(graph: Graph, rival: Ints, bits: Ints, most: float) -> float:
    """The penalties that a rival may yet pay and this label not. Infinite if they pass `most`, or if it bars more."""
    for word in range(graph.words):
        if rival[word] & ~bits[word]:
            return np.inf
    subsets, paid = graph.subsets, 0.0
    for word in range(len(subsets.guards)):
        of_rival, own = rival[graph.words + word], bits[graph.words + word]
        # Where odd visits count, a further visit flips both states, so any difference may leave only the rival paying.
        extra = higher(subsets, word, of_rival, own) | ((of_rival ^ own) & subsets.odd[word])
        while extra:
            paid += graph.penalties[64 * word + trailing_zeros(extra)]
            extra &= extra - 1
            if paid > most:
                return np.inf
    return paid


@inner
def chain_of(graph: Graph, node: int, bits: Ints, chains: int) -> int:
    """A hash of the node and the customers."""
    code = node
    for word in range(graph.words):
        code = (code ^ bits[word] ^ (bits[word] >> 31)) * 0x2545F4914F6CDD1D
        code ^= code >> 29
    return code & (chains - 1)


@inner
def has_same_customers(graph: Graph, bits: Ints, other: Ints) -> bool:
    same = True
    for word in range(graph.words):
        same &= bits[word] == other[word]
    return same
