"""Finding violated rank-1 cuts: all those on one or three customers, and by local search some on four or five."""

from typing import NamedTuple

import numpy as np

from routebound.instances.values.numbers import Flags, Floats, Ints, Ints2D
from routebound.kernels.jit import inner, kernel
from routebound.kernels.rng import Rng, below, seeded, uniform

# The numerators and the denominator. These are the sets for four and five rows of Pecin et al. (2017).
MULTIPLIERS = (
    ((2, 1, 1, 1), 3),
    ((1, 1, 1, 1, 1), 3),
    ((2, 2, 1, 1, 1), 4),
    ((3, 1, 1, 1, 1), 4),
    ((3, 2, 2, 1, 1), 5),
    ((1, 1, 1, 1, 1), 2),
    ((2, 2, 2, 1, 1), 3),
    ((3, 3, 2, 2, 1), 4),
)
_SWEEPS = 3  # in one local search. Each replaces every member by the best customer for its place


class Candidate(NamedTuple):
    members: tuple[int, ...]
    numerators: tuple[int, ...]
    denominator: int
    violation: float  # with a full memory


def violated_singles(visits: Floats, weights: Floats, least_violation: float) -> list[Candidate]:
    """The customers whom routes with cycles serve twice. `visits` goes by [route, node]."""
    violations = weights @ (visits // 2)
    customers = np.flatnonzero(violations > least_violation).tolist()
    return [Candidate((customer,), (1,), 2, float(violations[customer])) for customer in customers]


def violated_triples(visits: Floats, weights: Floats, least_violation: float) -> list[Candidate]:
    """Find all violated triples. `visits` goes by [route, node], and is 0 or 1.

    If w(S) is the weight of the routes that serve all of S, the left side is w(ab) + w(ac) + w(bc) - 2 w(abc).
    """
    nodes = visits.shape[1]
    together = np.zeros((nodes, nodes))
    for weight, served in zip(weights, visits > 0, strict=True):
        together[np.ix_(served, served)] += weight
    np.fill_diagonal(together, 0)
    triples: dict[tuple[int, ...], float] = {}
    for centre in range(1, nodes):  # a violated triple has a member that shares routes with both others
        partners = np.flatnonzero(together[centre] > 0)
        through_centre = visits[:, centre] > 0
        shared = visits[through_centre][:, partners]
        all_three = np.einsum("ir,rj->ij", shared.T * weights[through_centre], shared)
        with_centre = together[centre, partners]
        left_sides = with_centre[:, None] + with_centre + together[np.ix_(partners, partners)] - 2 * all_three
        violations = np.triu(left_sides - 1, 1)
        for one, other in zip(*np.nonzero(violations > least_violation), strict=True):
            triple = tuple(sorted((centre, int(partners[one]), int(partners[other]))))
            triples[triple] = float(violations[one, other])
    return [Candidate(triple, (1, 1, 1), 2, violation) for triple, violation in triples.items()]


class _Support(NamedTuple):
    """The routes in use, and the local search's scratch."""

    weights: Floats
    first_customer: Ints  # route r serves customers[first_customer[r]:first_customer[r + 1]]
    customers: Ints
    first_route: Ints  # and likewise for the routes that serve a node
    routes: Ints
    sums: Ints  # by route, of the members' numerators
    gains: Floats  # by node


def violated_by_search(serves: Flags, weights: Floats, least_violation: float, starts: int) -> list[Candidate]:
    """Make `starts` local searches for each customer and each set of multipliers. `serves` goes by [route, node]."""
    support = _Support(
        weights=np.ascontiguousarray(weights),
        first_customer=np.append(0, serves.sum(axis=1).cumsum()),
        customers=np.nonzero(serves)[1].copy(),
        first_route=np.append(0, serves.sum(axis=0).cumsum()),
        routes=np.nonzero(serves.T)[1].copy(),
        sums=np.zeros(len(weights), np.int64),
        gains=np.zeros(serves.shape[1]),
    )
    seeds, rng = np.flatnonzero(serves.any(axis=0)).repeat(starts), seeded(0)
    found: dict[frozenset[int], Candidate] = {}
    for numerators, denominator in MULTIPLIERS:
        members, left_sides = np.zeros((len(seeds), len(numerators)), np.int64), np.zeros(len(seeds))
        _search(support, np.array(numerators), denominator, seeds, rng, members, left_sides)
        violations = left_sides - sum(numerators) // denominator
        for start in np.flatnonzero(violations > least_violation).tolist():
            chosen = tuple(members[start].tolist())
            # Of the cuts on the same customers, the most violated is enough.
            if (key := frozenset(chosen)) not in found or found[key].violation < violations[start]:
                found[key] = Candidate(chosen, numerators, denominator, float(violations[start]))
    return list(found.values())


@kernel
def _search(
    support: _Support, numerators: Ints, denominator: int, seeds: Ints, rng: Rng, found: Ints2D, left_sides: Floats
) -> None:
    """Write the members that each search ends with, and their cut's left side. It stays 0 if they are too few."""
    for start in range(len(seeds)):
        members = found[start]
        if not _draw_members(support, seeds[start], rng, members):
            continue
        for place in range(len(members)):
            _add(support, members[place], numerators[place])
        for step in range(_SWEEPS * len(members)):
            place = len(members) - 1 - step % len(members)
            _add(support, members[place], -numerators[place])
            members[place] = _best_member(support, members, place, numerators[place], denominator, rng)
            _add(support, members[place], numerators[place])
        for route in range(len(support.sums)):
            left_sides[start] += support.weights[route] * (support.sums[route] // denominator)
            support.sums[route] = 0


@inner
def _draw_members(support: _Support, seed: int, rng: Rng, members: Ints) -> bool:
    """Each further member shares a route with an earlier one. Returns whether enough were found."""
    members[0], count = seed, 1
    for _ in range(10 * len(members)):
        customer = members[below(rng, count)]
        first, end = support.first_route[customer], support.first_route[customer + 1]
        route = support.routes[first + below(rng, end - first)]
        first, end = support.first_customer[route], support.first_customer[route + 1]
        customer = support.customers[first + below(rng, end - first)]
        is_new = True
        for place in range(count):
            is_new &= members[place] != customer
        if is_new:
            members[count] = customer
            count += 1
            if count == len(members):
                return True
    return False


@inner
def _add(support: _Support, customer: int, numerator: int) -> None:
    for route in support.routes[support.first_route[customer] : support.first_route[customer + 1]]:
        support.sums[route] += numerator


@inner
def _best_member(support: _Support, members: Ints, place: int, numerator: int, denominator: int, rng: Rng) -> int:
    """The customer who raises the left side most in this place, whose numerator is not in the sums. Ties go by lot."""
    gains = support.gains
    for route in range(len(support.sums)):
        if support.sums[route] and support.sums[route] % denominator + numerator >= denominator:
            for customer in support.customers[support.first_customer[route] : support.first_customer[route + 1]]:
                gains[customer] += support.weights[route]
    for other in range(len(members)):
        if other != place:
            gains[members[other]] = 0.0
    best: int = members[place]
    best_gain = 0.0
    for customer in range(len(gains)):
        if gains[customer] > max(0.0, best_gain - 1e-6):
            gain = gains[customer] + 1e-6 * uniform(rng)
            if gain > best_gain:
                best, best_gain = customer, gain
        gains[customer] = 0.0
    return best
