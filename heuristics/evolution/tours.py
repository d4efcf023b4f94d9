"""Operators on giant tours: a permutation of the customers and of marks between routes, which have higher numbers."""

from routebound.instances.values.numbers import Ints
from routebound.kernels.jit import inner
from routebound.kernels.rng import Rng, below

TWO_POINT, THREE_POINT, OX, AEX = range(4)
SWAP, TWO_OPT, OR_OPT = range(3)


@inner
def cross(kind: int, mother: Ints, father: Ints, child: Ints, scratch: Ints, rng: Rng) -> None:
    """`scratch` has three rows, each longer than a tour."""
    size, taken = len(child), scratch[0]
    for gene in range(size + 1):
        taken[gene] = 0
    if kind == AEX:
        _alternate_edges(mother, father, child, scratch, rng)
        return
    one, two, three = below(rng, size + 1), below(rng, size + 1), below(rng, size + 1) if kind == THREE_POINT else size
    first, last = min(one, two, three), max(one, two, three)
    middle = one + two + three - first - last
    for place in range(size):
        # OX keeps what lies between its cuts; the others keep every other part, from the first on.
        kept = (first <= place < middle) if kind == OX else (place < first or middle <= place < last)
        child[place] = mother[place] if kept else 0
        taken[child[place]] = 1
    source = begin = middle if kind == OX else 0
    for step in range(size):
        if not child[(begin + step) % size]:
            while taken[father[source % size]]:
                source += 1
            child[(begin + step) % size], source = father[source % size], source + 1


@inner
def _alternate_edges(mother: Ints, father: Ints, child: Ints, scratch: Ints, rng: Rng) -> None:
    """Grefenstette et al. (1985): follow the parents' edges in turn, or a random one where that closes a cycle."""
    size, taken = len(child), scratch[0]
    for place in range(size):
        scratch[1, mother[place]], scratch[2, father[place]] = mother[(place + 1) % size], father[(place + 1) % size]
    gene = mother[0]
    for place in range(size):
        while taken[gene]:
            gene = 1 + below(rng, size)
        child[place], taken[gene] = gene, 1
        gene = scratch[1 + place % 2, gene]


@inner
def move(kind: int, tour: Ints, customers: int, rng: Rng) -> None:
    one, other = _random_place(tour, customers, rng), _random_place(tour, customers, rng)
    while one == other and customers > 1:
        other = _random_place(tour, customers, rng)
    if kind == SWAP:
        tour[one], tour[other] = tour[other], tour[one]
    elif kind == OR_OPT:  # one customer goes anywhere else
        other, moved = below(rng, len(tour)), tour[one]
        for place in range(one, other, 1 if one < other else -1):
            tour[place] = tour[place + 1 if one < other else place - 1]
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
