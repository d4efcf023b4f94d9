"""What it costs to load a route, remembered by its order of stops."""

from typing import NamedTuple

import numpy as np

from routebound.heuristics.loading.loader import GLANCE, shed, stow
from routebound.heuristics.problems.mo_vrlptw.floor import WORK
from routebound.heuristics.problems.mo_vrlptw.mixing import NONE, Mixer, choose_mixing
from routebound.instances.values.numbers import Floats2D, Ints, Ints2D
from routebound.kernels.jit import apart, implements, inner, kernel
from routebound.kernels.memo import ASKED, PLAN, SPENT, VERDICT, Memo, entry_for, reserve
from routebound.kernels.rng import mix
from routebound.models.formulations.columns import Columns

_LONGEST_BURST = 300_000  # the most effort for one question of the search
# A route's entry in the memo has the least number of mixes that it needs. The best known choice is its *record* in the
# store: the number of mixes, and then a bit for each line, product after product.
_LEAST = VERDICT
_BITS = 48  # lines to a number of the record

LEAST_MIXES, BEST_MIXES, RECORD = range(3)  # the columns of an array of answers, as from `_ask`


class PalletHold(NamedTuple):
    """The `Hold` of `mo-vrlptw`."""

    binds: bool
    work: Ints
    mixer: Mixer
    mix_cost: float
    bulk: Floats2D  # [customer, (weight, volume, least floor area)], as shares of the truck's
    memo: Memo


@inner
def code_of(customers: Ints) -> int:
    """An odd hash of a route, which depends on the order of its stops."""
    code = len(customers)
    for customer in customers:
        code = (code + customer) * 0x2545F4914F6CDD1D
        code ^= code >> 29
    return mix(code, 0.0) | 1


@inner
def is_too_bulky(hold: PalletHold, customers: Ints) -> bool:
    """Whether the orders exceed the truck's weight, volume or floor area, however they are mixed."""
    weight = volume = area = 0.0
    for customer in customers:
        weight += hold.bulk[customer, 0]
        volume += hold.bulk[customer, 1]
        area += hold.bulk[customer, 2]
    return max(weight, volume, area) > 1


@apart
def _ask(hold: PalletHold, customers: Ints, effort: int, at_once: bool) -> tuple[int, int, int]:
    """The least and the best known number of mixes, and where the record of that choice begins.

    With `at_once`, the route gets the whole `effort` now, unless it has had as much. Otherwise efforts add up, and the
    route is searched again whenever they have grown fourfold.
    """
    code = code_of(customers)
    place = entry_for(hold.memo, code)
    hold.work[WORK] += 150
    if place < 0:
        return 0, NONE, 0
    entry = hold.memo.table[place]
    most = _best_mixes(hold, place)
    entry[ASKED] += effort
    if at_once:
        burst = max(effort, GLANCE)
        is_due = burst > entry[SPENT]
    else:
        burst = max(min(entry[ASKED], _LONGEST_BURST), GLANCE)
        is_due = burst >= 4 * entry[SPENT]
    if entry[_LEAST] < most and is_due:
        least, found = choose_mixing(hold.mixer, customers, code, entry[_LEAST], most, burst)
        entry[_LEAST] = least
        entry[SPENT] = burst
        if found < most and _record(hold, place, found):
            most = found
    return entry[_LEAST], most, entry[PLAN]


@inner
def _best_mixes(hold: PalletHold, place: int) -> int:
    """The number of mixes in an entry's record, or NONE if it has none."""
    begin = hold.memo.table[place, PLAN]
    return int(hold.memo.store[begin]) if begin else NONE


@inner
def _record(hold: PalletHold, place: int, mixes: int) -> bool:
    """Make the choice in `mixer.chosen` an entry's record. False if the store is full."""
    counts, store = hold.mixer.chains.counts, hold.memo.store
    lines = 0
    for count in counts:
        lines += count
    numbers = 2 + lines // _BITS
    begin = reserve(hold.memo, numbers)
    if not begin:
        return False
    hold.memo.table[place, PLAN] = begin
    store[begin] = mixes
    for offset in range(1, numbers):
        store[begin + offset] = 0.0
    bit = 0
    for product in range(len(counts)):
        for line in range(counts[product]):
            store[begin + 1 + bit // _BITS] += hold.mixer.chosen[product, line] << (bit % _BITS)
            bit += 1
    return True


def choice_at(hold: PalletHold, begin: int, lines: int) -> list[bool]:
    """For each of a route's lines, whether the record at `begin` mixes it."""
    choice = []
    for bit in range(lines):
        number = int(hold.memo.store[begin + 1 + bit // _BITS])
        choice.append(bool((number >> (bit % _BITS)) & 1))
    return choice


@implements(stow, PalletHold)
def _stow(hold: PalletHold, customers: Ints, effort: int) -> float:
    if is_too_bulky(hold, customers):
        return np.inf
    _, most, _ = _ask(hold, customers, effort, False)
    return hold.mix_cost * most if most < NONE else np.inf


@implements(shed, PalletHold)
def _shed(hold: PalletHold, before: Ints, after: Ints) -> float:
    return stow(hold, after, GLANCE)  # fewer stops can need more pallets


@kernel
def judge(hold: PalletHold, columns: Columns, effort: int, route: int, work: int, answers: Ints2D) -> int:
    """Fill in `answers` from `route` on, for about `work`. Returns the next route."""
    work_limit = hold.work[WORK] + work
    while route < len(answers) and hold.work[WORK] < work_limit:
        customers = columns.stops[columns.starts[route] : columns.starts[route + 1]]
        least, most, record = _ask(hold, customers, effort, True)
        answers[route, LEAST_MIXES] = least
        answers[route, BEST_MIXES] = most
        answers[route, RECORD] = record
        route += 1
    return route


@kernel
def remember_choice(hold: PalletHold, customers: Ints, mixes: int) -> None:
    """Remember the choice in `mixer.chosen`, for the lines in `chains.counts`, unless one as good is known."""
    place = entry_for(hold.memo, code_of(customers))
    if place >= 0 and mixes < _best_mixes(hold, place):
        _record(hold, place, mixes)


@kernel
def codes_of(columns: Columns, codes: Ints) -> None:
    """Fill in each route's hash."""
    for route in range(len(codes)):
        codes[route] = code_of(columns.stops[columns.starts[route] : columns.starts[route + 1]])
