"""What a user's rules add to a route's cost in the search: terms on its arcs, and a penalty if `accept` refuses it."""

from typing import NamedTuple

import numpy as np

from routebound.instances.values.numbers import Floats, Floats2D, Ints
from routebound.kernels.jit import apart, call_back, inner
from routebound.kernels.rng import mix

UNASKED, YES, NO = range(3)
# The entries of `Surcharges.state`. If EAGER, a route is asked about as soon as it is priced. EFFORT counts up.
PENALTY, EAGER, EFFORT = range(3)
_EFFORT_OF_ASKING = 1000  # in the search's units of work


class Surcharges(NamedTuple):
    on_arcs: Floats2D  # [i, j], or empty
    asker: int  # the address of a function that answers `question`, or 0
    kind: int
    question: Ints  # the kind, the number of customers, and the customers
    answers: Ints  # by hash: the rest of the hash, and the answer in its last two bits. A newer one takes the place
    state: Floats


def no_surcharges() -> Surcharges:
    return Surcharges(np.zeros((0, 0)), 0, 0, np.zeros(0, np.int64), np.zeros(0, np.int64), np.zeros(3))


@apart
def answer(surcharges: Surcharges, customers: Ints, asks: bool) -> int:
    code = mix(1, surcharges.kind)
    for customer in customers:
        code = mix(code, customer)
    place, code = (code >> 2) & (len(surcharges.answers) - 1), code & ~3
    if surcharges.answers[place] & ~3 == code:
        return int(surcharges.answers[place] & 3)
    if not asks:
        return UNASKED
    surcharges.question[0], surcharges.question[1] = surcharges.kind, len(customers)
    for position in range(len(customers)):
        surcharges.question[2 + position] = customers[position]
    surcharges.state[EFFORT] += _EFFORT_OF_ASKING
    said = call_back(surcharges.asker)
    if said:
        surcharges.answers[place] = code | said
    return int(said)


@inner
def surcharge(surcharges: Surcharges, customers: Ints, fits: bool) -> float:
    """Only a route that `fits` its vehicle is worth a question."""
    origin, cost = 0, 0.0
    if len(surcharges.on_arcs):
        for stop in customers:
            cost += surcharges.on_arcs[origin, stop]
            origin = stop
        cost += surcharges.on_arcs[origin, 0]
    if surcharges.asker and answer(surcharges, customers, fits and surcharges.state[EAGER] > 0) == NO:
        cost += surcharges.state[PENALTY] * (1 + len(customers) / 4)  # so that it pays to empty such a route
    return cost
