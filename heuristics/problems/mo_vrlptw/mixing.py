"""The fewest mixed orders with which a route loads.

For each total in turn, the mixes are shared among the products in every way that the floor's area allows. A
depth-first search then decides the lines along the route, stepping the floor's frontier at each stop.
"""

from typing import NamedTuple

import numpy as np

from routebound.heuristics.loading.loader import FITS, NO_FIT, UNKNOWN
from routebound.heuristics.problems.mo_vrlptw.chains import NEVER, Chains, fewest_from, tabulate
from routebound.heuristics.problems.mo_vrlptw.floor import EXACT, LENGTH, TAKEN, Floor, empty_floor, step
from routebound.instances.values.numbers import Floats, Floats2D, Ints, Ints2D
from routebound.kernels.jit import apart, inner
from routebound.kernels.rng import mix

NONE = 1 << 30  # mixes, where no number is enough
DOUBT = 3  # beside the three answers: no floor plan was found, but a frontier was cut short
_DEAD_ENDS = 1 << 18
_NODE = 30  # effort
# The columns of `Mixer.path`: a line, the options tried, its product's state before it, and what it is now.
_PRODUCT, _LINE, _ENDS_STOP, _TRIED, _START, _MIXES, _OPENED, _MIXED, _FRONTIER, _CODE = range(10)
_OFFSET, _AREA, _AHEAD, _AHEAD_UNITS = range(4)


class Mixer(NamedTuple):
    chains: Chains
    floor: Floor
    frozen: int  # the product, or -1
    areas: Floats  # by product; 0 for the frozen one
    sections: Floats2D  # [frozen pallets, (the section's area, the length behind it in the floor's units)]
    usable: float  # area
    # Scratch.
    least_areas: Floats2D  # [product, mixes]: of this product and those after it
    shares: Ints2D  # [(mixes, start of the chain, pallets opened at this stop), product]
    path: Ints2D  # [depth, column]
    sums: Floats2D  # [depth, column]
    dead_codes: Ints  # states that cannot finish, or not from the offset below on; the lowest bit tells of doubt
    dead_offsets: Floats
    chosen: Ints2D  # [product, line]: 1 where the best choice so far mixes


def new_mixer(chains: Chains, floor: Floor, frozen: int, areas: Floats, sections: Floats, usable: float) -> Mixer:
    products, most = chains.customers.shape
    lines = products * most + 1
    scratch = np.zeros((products + 1, lines)), np.zeros((3, products), np.int64), np.zeros((lines, 10), np.int64)
    dead_ends = np.zeros(_DEAD_ENDS, np.int64), np.zeros(_DEAD_ENDS)
    chosen = np.zeros((products, most), np.int64)
    return Mixer(chains, floor, frozen, areas, sections, usable, *scratch, np.zeros((lines, 4)), *dead_ends, chosen)


@inner
def area_of(mixer: Mixer, product: int, pallets: int) -> float:
    if product == mixer.frozen:
        return float(mixer.sections[min(pallets, len(mixer.sections) - 1), 0])
    return float(pallets * mixer.areas[product])


@apart
def choose_mixing(mixer: Mixer, customers: Ints, code: int, least: int, most: int, effort: int) -> tuple[int, int]:
    """Narrow what is known: fewer than `least` mixes do not load, and `most` do or are of no interest.

    Each total gets `effort`. If `most` falls, the choice is in `mixer.chosen`. `code` stands for the route.
    """
    chains, table, products = mixer.chains, mixer.least_areas, len(mixer.areas)
    spent, possible = tabulate(chains, customers), 0
    if spent < 0:
        return least, most
    table[products, 0] = 0.0
    for product in range(products - 1, -1, -1):
        own = max(0, chains.counts[product] - 1)
        for mixes in range(possible + own + 1):
            table[product, mixes] = np.inf
        for here in range(own + 1):
            area = area_of(mixer, product, fewest_from(chains, product, 0, 0, here))
            for later in range(possible + 1):
                table[product, here + later] = min(table[product, here + later], area + table[product + 1, later])
        table[product, possible + own + 1], possible = np.inf, possible + own
    mixer.floor.work[-1] += spent + possible * possible
    while least <= possible and table[0, least] > mixer.usable:
        least += 1
    depths = _line_up(mixer, customers)
    total, tried_all = least, most < NONE
    while total < most and total <= possible:
        verdict, used = _share_out(mixer, depths, code, total, possible, effort)
        if verdict == FITS:
            return least, used
        least += verdict == NO_FIT and total == least
        if not tried_all and total < possible:  # mixing freely shows soonest whether it loads at all
            verdict, used = _share_out(mixer, depths, code, possible, possible, effort)
            if verdict != FITS:
                return NONE if verdict == NO_FIT else least, most
            most = used
        total, tried_all = total + 1, True
    return NONE if least > possible else least, most


@inner
def _line_up(mixer: Mixer, customers: Ints) -> int:
    """The lines that are not frozen, in the route's order. Returns how many."""
    path, counted, depth = mixer.path, mixer.shares[0], 0
    for product in range(len(counted)):
        counted[product] = 0
    for customer in customers:
        for product in range(len(counted)):
            if mixer.chains.lines[customer, product, 0] and product != mixer.frozen:
                path[depth, _PRODUCT], path[depth, _LINE], path[depth, _ENDS_STOP] = product, counted[product], 0
                counted[product] += 1
                depth += 1
        path[max(0, depth - 1), _ENDS_STOP] = 1
    return depth


@apart
def _share_out(mixer: Mixer, depths: int, code: int, total: int, possible: int, effort: int) -> tuple[int, int]:
    """Try each way of giving `total` mixes to the products. Returns the answer, and the mixes used if it FITS."""
    chains, shares, products = mixer.chains, mixer.shares[0], len(mixer.areas)
    until, verdict, product = mixer.floor.work[-1] + effort, NO_FIT, 0
    shares[0] = -1
    while product >= 0:
        shares[product] += 1
        left, later, area = total, possible, 0.0
        for earlier in range(product + 1):
            left, later = left - shares[earlier], later - max(0, chains.counts[earlier] - 1)
            area += area_of(mixer, earlier, fewest_from(chains, earlier, 0, 0, shares[earlier]))
        mixer.floor.work[-1] += 10 * product + 10
        if left < 0 or shares[product] > max(0, chains.counts[product] - 1):
            product -= 1
        elif left > later or area + mixer.least_areas[product + 1, left] > mixer.usable:
            continue
        elif product + 1 < products:
            product += 1
            shares[product] = -1
        else:
            found = _decide_lines(mixer, depths, code, until)
            if found == FITS:
                return FITS, _note_choice(mixer, depths)
            if found == UNKNOWN:
                return UNKNOWN, 0
            verdict = DOUBT if found == DOUBT else verdict
    return verdict, 0


@inner
def _decide_lines(mixer: Mixer, depths: int, code: int, until: int) -> int:
    """With each product's share of the mixes fixed. A search that fails leaves the shares as they were."""
    chains, floor, path, sums = mixer.chains, mixer.floor, mixer.path, mixer.sums
    mixes, starts, group = mixer.shares[0], mixer.shares[1], mixer.shares[2]
    depth = 0
    frozen = fewest_from(chains, mixer.frozen, 0, 0, mixes[mixer.frozen]) if mixer.frozen >= 0 else 0
    section, length = mixer.sections[min(frozen, len(mixer.sections) - 1)]
    path[0, _FRONTIER], path[0, _TRIED], path[0, _CODE] = empty_floor(floor), 0, 0
    sums[0, _OFFSET], sums[0, _AREA], sums[0, _AHEAD], sums[0, _AHEAD_UNITS] = 0.0, section, 0.0, 0.0
    for product in range(len(mixes)):
        starts[product] = 0
        pallets = fewest_from(chains, product, 0, 0, mixes[product]) * (product != mixer.frozen)
        sums[0, _AHEAD] += pallets * mixer.areas[product]
        sums[0, _AHEAD_UNITS] += pallets * floor.sizes[product, 0] * floor.sizes[product, 1]
    code, doubt, begun = mix(code + floor.work[0], length), False, floor.work[-1]
    while 0 <= depth < depths:
        row, product, line = path[depth], path[depth, _PRODUCT], path[depth, _LINE]
        if row[_TRIED] == 0:
            row[_START], row[_MIXES] = starts[product], mixes[product]
        starts[product], mixes[product] = row[_START], row[_MIXES]
        if row[_TRIED] == 2:
            if row[_CODE]:
                place = (row[_CODE] >> 8) & (_DEAD_ENDS - 1)
                mixer.dead_codes[place], mixer.dead_offsets[place] = row[_CODE] - 1 + doubt, sums[depth, _OFFSET]
            depth -= 1
            continue
        floor.work[-1] += _NODE
        if floor.work[-1] > max(until, begun + 3 * _NODE * depths):
            return UNKNOWN
        fresh = chains.opened[product, line, line] + fewest_from(chains, product, line + 1, line, row[_MIXES])
        topped = NEVER
        if line and row[_MIXES]:
            topped = chains.opened[product, row[_START], line]
            topped += fewest_from(chains, product, line + 1, row[_START], row[_MIXES] - 1)
        row[_MIXED], row[_TRIED] = (topped < fresh) == (row[_TRIED] == 0), row[_TRIED] + 1
        if row[_MIXED] and topped >= NEVER:
            continue
        starts[product], mixes[product] = row[_START] if row[_MIXED] else line, row[_MIXES] - row[_MIXED]
        row[_OPENED] = chains.opened[product, starts[product], line]
        ahead = (
            (topped if row[_MIXED] else fresh)
            - row[_OPENED]
            - fewest_from(chains, product, line, row[_START], row[_MIXES])
        )
        after = sums[depth + 1]
        after[_AREA] = sums[depth, _AREA] + row[_OPENED] * mixer.areas[product]
        after[_AHEAD] = sums[depth, _AHEAD] + ahead * mixer.areas[product]
        after[_AHEAD_UNITS] = sums[depth, _AHEAD_UNITS] + ahead * floor.sizes[product, 0] * floor.sizes[product, 1]
        if after[_AREA] + after[_AHEAD] > mixer.usable:
            continue
        frontier, after[_OFFSET], state = row[_FRONTIER], sums[depth, _OFFSET], 0
        if row[_ENDS_STOP]:
            before = floor.work[-1]
            frontier, shift = step(floor, frontier, _group_at(mixer, depth, group))
            until, begun = (
                until + floor.work[-1] - before,
                begun + floor.work[-1] - before,
            )  # a new step is kept for good
            if not frontier:
                return UNKNOWN
            after[_OFFSET] += shift
            known = floor.memo.store[frontier:]
            too_much = after[_OFFSET] * floor.width + known[TAKEN] + after[_AHEAD_UNITS] > length * floor.width * (
                1 + 1e-12
            )
            doubt |= not known[EXACT]
            if too_much or after[_OFFSET] + known[LENGTH] > length:
                continue
            state = mix(code + (frontier << 12) + depth, after[_AREA])
            for other in range(len(mixes)):
                state = state * 0x5851F42D4C957F2D + (mixes[other] << 10 | starts[other]) * (other != mixer.frozen)
            state = mix(state, 0.0) | 1
            place = (state >> 8) & (_DEAD_ENDS - 1)
            if mixer.dead_codes[place] | 1 == state and mixer.dead_offsets[place] <= after[_OFFSET]:
                doubt |= mixer.dead_codes[place] & 1 > 0
                continue
        depth += 1
        path[depth, _FRONTIER], path[depth, _TRIED], path[depth, _CODE] = frontier, 0, state
    if depth < 0:
        return DOUBT if doubt else NO_FIT
    return FITS


@inner
def _group_at(mixer: Mixer, depth: int, group: Ints) -> Ints:
    """The pallets that the stop which ends at this depth opens."""
    path = mixer.path
    for product in range(len(group)):
        group[product] = 0
    group[path[depth, _PRODUCT]] = path[depth, _OPENED]
    while depth and not path[depth - 1, _ENDS_STOP]:
        depth -= 1
        group[path[depth, _PRODUCT]] = path[depth, _OPENED]
    return group


@inner
def _note_choice(mixer: Mixer, depths: int) -> int:
    chains, frozen, used = mixer.chains, mixer.frozen, 0
    for row in mixer.path[:depths]:
        mixer.chosen[row[_PRODUCT], row[_LINE]] = row[_MIXED]
        used += row[_MIXED]
    if frozen < 0:
        return used
    start, mixes = 0, mixer.shares[0, frozen]
    area = area_of(mixer, frozen, fewest_from(chains, frozen, start, start, mixes))
    while mixes and area_of(mixer, frozen, fewest_from(chains, frozen, start, start, mixes - 1)) == area:
        mixes -= 1
    for line in range(chains.counts[frozen]):
        fresh = chains.opened[frozen, line, line] + fewest_from(chains, frozen, line + 1, line, mixes)
        mixed = mixer.chosen[frozen, line] = fewest_from(chains, frozen, line, start, mixes) < fresh
        start, mixes, used = start if mixed else line, mixes - mixed, used + mixed
    return used
