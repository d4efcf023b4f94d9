"""What a label remembers in its bits.

The first words have a bit for each customer that the label may not visit. At each stop, it forgets those outside the
stop's ng-set. The other words have a bit for each subset-row cut, set after an odd number of visits to its members.
The cut's dual is paid as a penalty at every second visit, and the bit is cleared at a stop outside the cut's memory.

The subsets in `Graph.odd` keep mates on one route. Their penalty is paid only at the depot, if the bit is still set.
"""

import numpy as np

from routebound.instances.values.numbers import Ints
from routebound.kernels.jit import inner, trailing_zeros
from routebound.proofs.labelling.graph import Graph


@inner
def _penalties(graph: Graph, word: int, subsets: int) -> float:
    paid = 0.0
    while subsets:
        paid += graph.penalties[64 * (word - graph.words) + trailing_zeros(subsets)]
        subsets &= subsets - 1
    return paid


@inner
def is_barred(bits: Ints, customer: int) -> bool:
    return bool((bits[customer >> 6] >> (customer & 63)) & 1)


@inner
def extend_bits(graph: Graph, bits: Ints, stop: int, head: int, onward: Ints) -> float:
    """Write the bits on getting to `stop`, by an arc that serves `head`. Returns the penalties that fall due."""
    paid = 0.0
    for word in range(graph.words):
        onward[word] = (bits[word] & graph.memory[stop, word]) | graph.members[stop, word]
    for word in range(graph.words, len(bits)):
        onward[word] = (bits[word] ^ graph.members[head, word]) & graph.memory[stop, word]
        paid += _penalties(graph, word, bits[word] & graph.members[head, word] & ~graph.odd[word])
    return paid


@inner
def penalties_at_depot(graph: Graph, bits: Ints) -> float:
    paid = 0.0
    for word in range(graph.words, len(bits)):
        paid += _penalties(graph, word, bits[word] & graph.odd[word])
    return paid


@inner
def penalties_on_joining(graph: Graph, node: int, bits: Ints, other: Ints) -> float:
    """The penalties are infinite if the two share a customer other than the one at which they meet."""
    paid = 0.0
    for word in range(len(bits)):
        both = bits[word] & other[word]
        if word < graph.words and both != graph.members[node, word]:
            return np.inf
        if word >= graph.words:
            paid += _penalties(graph, word, (both & ~graph.odd[word]) | ((bits[word] ^ other[word]) & graph.odd[word]))
    return paid


@inner
def extra_penalties(graph: Graph, rival: Ints, bits: Ints, most: float) -> float:
    """The penalties that a rival may yet pay and this label not. Infinite if they pass `most`, or if it bars more."""
    paid = 0.0
    for word in range(len(bits)):
        # In an `odd` subset a further visit flips both bits, so any difference may leave only the rival paying.
        extra = (rival[word] & ~bits[word]) | (bits[word] & ~rival[word] & graph.odd[word])
        if extra and word < graph.words:
            return np.inf
        while extra:
            paid += graph.penalties[64 * (word - graph.words) + trailing_zeros(extra)]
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
