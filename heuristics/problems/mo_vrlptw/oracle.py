"""What it costs to load a route, remembered by its order of stops."""

from typing import NamedTuple

import numpy as np

from routebound.heuristics.loading.loader import GLANCE, shed, stow
from routebound.heuristics.problems.mo_vrlptw.mixing import NONE, Mixer, choose_mixing
from routebound.instances.values.numbers import Floats2D, Ints, Ints2D
from routebound.kernels.jit import apart, implements, inner, kernel
from routebound.kernels.memo import ASKED, PLAN, SPENT, VERDICT, Memo, entry_for, reserve
from routebound.kernels.rng import mix
from routebound.models.formulations.columns import Columns

_LONGEST_BURST = 300_000  # where the search asks
_LEAST = VERDICT  # the entry's column for the least number of mixes; the best known one begins its record
_BITS = 48  # lines to a number of the record


class PalletHold(NamedTuple):
    binds: bool
    work: Ints
    mixer: Mixer
    price: float  # of a mixed order
    bulk: Floats2D  # [customer, (weight, volume, least floor area)], as shares of the truck's
    memo: Memo


@inner
def code_of(customers: Ints) -> int:
    code = len(customers)
    for customer in customers:
        code = (code + customer) * 0x2545F4914F6CDD1D
        code ^= code >> 29
    return mix(code, 0.0) | 1


@inner
def is_too_bulky(hold: PalletHold, customers: Ints) -> bool:
    weight = volume = area = 0.0
    for customer in customers:
        shares = hold.bulk[customer]
        weight, volume, area = weight + shares[0], volume + shares[1], area + shares[2]
    return max(weight, volume, area) > 1


@apart
def _ask(hold: PalletHold, customers: Ints, effort: int, at_once: bool) -> tuple[int, int, int]:
    """The least and the best known number of mixes, and where the record of that choice begins."""
    memo, code = hold.memo, code_of(customers)
    place = entry_for(memo, code)
    hold.work[-1] += 150
    if place < 0:
        return 0, NONE, 0
    entry = memo.table[place]
    most = int(memo.store[entry[PLAN]]) if entry[PLAN] else NONE
    entry[ASKED] += effort
    more = max(effort if at_once else min(entry[ASKED], _LONGEST_BURST), GLANCE)
    if entry[_LEAST] < most and more >= (entry[SPENT] + 1 if at_once else 4 * entry[SPENT]):
        least, found = choose_mixing(hold.mixer, customers, code, entry[_LEAST], most, more)
        entry[_LEAST], entry[SPENT] = least, more
        if found < most and _record(hold, place, found):
            most = found
    return entry[_LEAST], most, entry[PLAN]


@inner
def _record(hold: PalletHold, place: int, mixes: int) -> bool:
    """The number of mixes, and then a bit for each line, product after product."""
    counts, lines = hold.mixer.chains.counts, 0
    for count in counts:
        lines += count
    begin, store = reserve(hold.memo, 2 + lines // _BITS), hold.memo.store
    if begin:
        hold.memo.table[place, PLAN], store[begin], store[begin + 1], bit = begin, mixes, 0.0, 0
        for product in range(len(counts)):
            for line in range(counts[product]):
                at = begin + 1 + bit // _BITS
                store[at] = (store[at] if bit % _BITS else 0.0) + (hold.mixer.chosen[product, line] << bit % _BITS)
                bit += 1
    return begin > 0


def choice_at(hold: PalletHold, begin: int, lines: int) -> list[bool]:
    return [bool(int(hold.memo.store[begin + 1 + bit // _BITS]) >> bit % _BITS & 1) for bit in range(lines)]


@implements(stow, PalletHold)
def _stow(hold: PalletHold, customers: Ints, effort: int) -> float:
    if is_too_bulky(hold, customers):
        return np.inf
    most = _ask(hold, customers, effort, False)[1]
    return hold.price * most if most < NONE else np.inf


@implements(shed, PalletHold)
def _shed(hold: PalletHold, before: Ints, after: Ints) -> float:
    return stow(hold, after, GLANCE)  # fewer stops can need more pallets


@kernel
def judge(hold: PalletHold, columns: Columns, effort: int, route: int, work: int, answers: Ints2D) -> int:
    """From `route` on, for about `work`; returns the next route. Each row of `answers` is one of `_ask`."""
    until = hold.work[-1] + work
    while route < len(answers) and hold.work[-1] < until:
        customers = columns.stops[columns.starts[route] : columns.starts[route + 1]]
        answers[route, 0], answers[route, 1], answers[route, 2] = _ask(hold, customers, effort, True)
        route += 1
    return route


@kernel
def put_down(hold: PalletHold, customers: Ints, mixes: int) -> None:
    """Remember the choice in `mixer.chosen`, for the lines in `chains.counts`, unless one as good is known."""
    place = entry_for(hold.memo, code_of(customers))
    if place >= 0 and (not hold.memo.table[place, PLAN] or hold.memo.store[hold.memo.table[place, PLAN]] > mixes):
        _record(hold, place, mixes)


@kernel
def codes_of(columns: Columns, codes: Ints) -> None:
    for route in range(len(codes)):
        codes[route] = code_of(columns.stops[columns.starts[route] : columns.starts[route + 1]])
