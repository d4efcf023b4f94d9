"""Operators on giant tours: a permutation of the customers and of marks between routes, which have higher numbers."""

from routebound.instances.values.numbers import Ints
from routebound.kernels.jit import inner
from routebound.kernels.rng import Rng, below

# The crossovers. OX is order crossover, and AEX alternating edges crossover.
TWO_POINT, THREE_POINT, OX, AEX = range(4)
CROSSOVERS = 4
SWAP, TWO_OPT, OR_OPT = range(3)
MOVES = 3
_TAKEN, _AFTER_IN_MOTHER, _AFTER_IN_FATHER = range(3)  # the rows of `scratch`, each by gene


@inner
def cross(operator: int, mother: Ints, father: Ints, child: Ints, scratch: Ints, rng: Rng) -> None:
    """Fill `child` by one of the crossovers. `scratch` has at least three rows, each longer than a tour."""
    size, taken = len(child), scratch[_TAKEN]
    for gene in range(size + 1):
        taken[gene] = 0
    if operator == AEX:
        _alternate_edges(mother, father, child, scratch, rng)
        return
    one = below(rng, size + 1)
    two = below(rng, size + 1)
    three = below(rng, size + 1) if operator == THREE_POINT else size
    first, last = min(one, two, three), max(one, two, three)
    middle = one + two + three - first - last
    for place in range(size):
        # OX keeps what lies between its cuts; the others keep every other part, from the first on.
        kept = (first <= place < middle) if operator == OX else (place < first or middle <= place < last)
        child[place] = mother[place] if kept else 0
        taken[child[place]] = 1
    # The father's other genes fill the gaps, in his order.
    source = begin = middle if operator == OX else 0
    for step in range(size):
        place = (begin + step) % size
        if not child[place]:
            while taken[father[source % size]]:
                source += 1
            child[place] = father[source % size]
            source += 1


@inner
def _alternate_edges(mother: Ints, father: Ints, child: Ints, scratch: Ints, rng: Rng) -> None:
    """AEX (Grefenstette et al. 1985) follows the parents' edges in turn, or a random one where that closes a cycle."""
    size, taken = len(child), scratch[_TAKEN]
    for place in range(size):
        scratch[_AFTER_IN_MOTHER, mother[place]] = mother[(place + 1) % size]
        scratch[_AFTER_IN_FATHER, father[place]] = father[(place + 1) % size]
    gene = mother[0]
    for place in range(size):
        while taken[gene]:
            gene = 1 + below(rng, size)
        child[place] = gene
        taken[gene] = 1
        gene = scratch[_AFTER_IN_FATHER if place % 2 else _AFTER_IN_MOTHER, gene]


@inner
def move(operator: int, tour: Ints, customers: int, rng: Rng) -> None:
    """Change the tour by one of the moves, at two random customers. Between two routes, TWO_OPT is 2-opt*."""
    one, other = _random_place(tour, customers, rng), _random_place(tour, customers, rng)
    while one == other and customers > 1:
        other = _random_place(tour, customers, rng)
    if operator == SWAP:
        tour[one], tour[other] = tour[other], tour[one]
    elif operator == OR_OPT:  # one customer goes anywhere else
        other = below(rng, len(tour))
        moved = tour[one]
        step = 1 if one < other else -1
        for place in range(one, other, step):
            tour[place] = tour[place + step]
        tour[other] = moved
    else:
        one, other = min(one, other), max(one, other)
        one_end, other_end = _route_end(tour, customers, one), _route_end(tour, customers, other)
        if one_end == other_end:
            _reverse(tour, one, other + 1)
            return
        # The two routes exchange their tails.
        for first, end in ((one, one_end), (one_end, other), (other, other_end), (one, other_end)):
            _reverse(tour, first, end)


@inner
def _random_place(tour: Ints, customers: int, rng: Rng) -> int:
    place = below(rng, len(tour))
    while tour[place] > customers:
        place = below(rng, len(tour))
    return place


@inner
def _route_end(tour: Ints, customers: int, place: int) -> int:
    while place < len(tour) and tour[place] <= customers:
        place += 1
    return place


@inner
def _reverse(tour: Ints, first: int, end: int) -> None:
    for step in range((end - first) // 2):
        tour[first + step], tour[end - 1 - step] = tour[end - 1 - step], tour[first + step]
