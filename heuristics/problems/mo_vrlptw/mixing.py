"""The fewest mixed orders with which a route loads.

For each total in turn, the mixes are shared among the products in every way that the floor's area allows. A
depth-first search then decides the lines along the route, stepping the floor's frontier at each stop.
"""

from typing import NamedTuple

import numpy as np

from routebound.heuristics.loading.loader import FITS, NO_FIT, UNKNOWN
from routebound.heuristics.problems.mo_vrlptw.chains import ITEMS, NEVER, Chains, fewest_from, most_mixes, tabulate
from routebound.heuristics.problems.mo_vrlptw.floor import (
    CLEARINGS,
    EXACT,
    LENGTH,
    TAKEN,
    WORK,
    Floor,
    empty_floor,
    step,
)
from routebound.instances.values.numbers import Floats, Floats2D, Ints, Ints2D
from routebound.kernels.jit import apart, inner
from routebound.kernels.rng import mix

NONE = 1 << 30  # mixes, where no number is enough
_NOT_FOUND = 3  # beside the three answers: the search ended with no floor plan, but a frontier had been cut short
_DEAD_ENDS = 1 << 18  # the size of their hash table
_WORK_A_LINE = 30

SECTION_AREA, LENGTH_BEHIND = range(2)  # the columns of `Mixer.sections`

# The columns of `Mixer.path`, which has a row for each line that is not frozen.
_PRODUCT = 0
_LINE = 1
_ENDS_STOP = 2  # 1 for a customer's last line
_TRIED = 3  # how many of the two options, mixed and not
_START_BEFORE = 4  # the start of the product's chain before this line
_MIXES_BEFORE = 5  # and the mixes that the product had left
_OPENED = 6  # the pallets that the line opens, under the option being tried
_MIXED = 7  # 1 if that option is to mix
_FRONTIER = 8  # of the floor before this stop
_CODE = 9  # the hash of the state before this line, if it is a stop's first; or else 0
_PATH_COLUMNS = 10

# The columns of `Mixer.sums`, for the state before a line.
_OFFSET = 0  # how far along the floor the frontier is
_AREA = 1  # of the frozen section and the pallets so far
_AHEAD = 2  # the least area of the pallets to come
_AHEAD_UNITS = 3  # the same in the floor's units


class Mixer(NamedTuple):
    """The data and the scratch for choosing which lines of a route to mix."""

    chains: Chains
    floor: Floor
    frozen: int  # the product, or -1
    areas: Floats  # of a pallet, by product; 0 for the frozen one
    sections: Floats2D  # [frozen pallets, column]: the frozen section's area, and the length behind it in floor units
    usable: float  # area
    # Scratch.
    least_areas: Floats2D  # [product, mixes]: of this product and those after it
    mixes: Ints  # by product: its share of the total, less what the lines so far have used
    starts: Ints  # by product: where its current chain starts
    group: Ints  # by product: the pallets that one stop opens
    path: Ints2D  # [depth, column]
    sums: Floats2D  # [depth, column]
    # States that cannot finish from this offset on. The lowest bit is set if that rests on a frontier cut short.
    dead_codes: Ints
    dead_offsets: Floats
    chosen: Ints2D  # [product, line]: 1 where the best choice so far mixes


def new_mixer(chains: Chains, floor: Floor, frozen: int, areas: Floats, sections: Floats, usable: float) -> Mixer:
    products, most_lines = chains.customers.shape
    depths = products * most_lines + 1
    return Mixer(
        chains=chains,
        floor=floor,
        frozen=frozen,
        areas=areas,
        sections=sections,
        usable=usable,
        least_areas=np.zeros((products + 1, depths)),
        mixes=np.zeros(products, np.int64),
        starts=np.zeros(products, np.int64),
        group=np.zeros(products, np.int64),
        path=np.zeros((depths, _PATH_COLUMNS), np.int64),
        sums=np.zeros((depths, 4)),
        dead_codes=np.zeros(_DEAD_ENDS, np.int64),
        dead_offsets=np.zeros(_DEAD_ENDS),
        chosen=np.zeros((products, most_lines), np.int64),
    )


@inner
def area_of(mixer: Mixer, product: int, pallets: int) -> float:
    """The floor area that so many pallets of a product take."""
    if product == mixer.frozen:
        return float(mixer.sections[min(pallets, len(mixer.sections) - 1), SECTION_AREA])
    return float(pallets * mixer.areas[product])


@inner
def _least_area(mixer: Mixer, product: int, mixes: int) -> float:
    """The least floor area that the route's lines of one product take with so many mixes."""
    return area_of(mixer, product, fewest_from(mixer.chains, product, 0, 0, mixes))


@apart
def choose_mixing(mixer: Mixer, customers: Ints, code: int, least: int, most: int, effort: int) -> tuple[int, int]:
    """Narrow down the mixes that a route needs, and return the new `least` and `most`.

    Fewer than `least` are known not to load. `most` do, or are of no interest. Each total that is tried gets `effort`.
    If `most` falls, the choice is in `mixer.chosen`. `code` is the route's hash.
    """
    work = tabulate(mixer.chains, customers)
    if work < 0:
        return least, most
    possible = _tabulate_areas(mixer)
    mixer.floor.work[WORK] += work + possible * possible
    while least <= possible and mixer.least_areas[0, least] > mixer.usable:
        least += 1
    depths = _list_lines(mixer, customers)
    total = least
    may_not_load_at_all = most >= NONE
    while total < most and total <= possible:
        verdict, used = _try_total(mixer, depths, code, total, possible, effort)
        if verdict == FITS:
            return least, used
        if verdict == NO_FIT and total == least:
            least += 1
        if may_not_load_at_all and total < possible:  # mixing freely shows that soonest
            verdict, used = _try_total(mixer, depths, code, possible, possible, effort)
            if verdict == NO_FIT:
                return NONE, most
            if verdict != FITS:
                return least, most
            most = used
        may_not_load_at_all = False
        total += 1
    if least > possible:
        return NONE, most
    return least, most


@inner
def _tabulate_areas(mixer: Mixer) -> int:
    """Fill in `mixer.least_areas`, by a dynamic program over the products. Returns the most mixes possible."""
    table, products = mixer.least_areas, len(mixer.areas)
    table[products, 0] = 0.0
    most_later = 0
    for product in range(products - 1, -1, -1):
        most_here = most_mixes(mixer.chains, product)
        for mixes in range(most_later + most_here + 2):
            table[product, mixes] = np.inf
        for here in range(most_here + 1):
            area = _least_area(mixer, product, here)
            for later in range(most_later + 1):
                table[product, here + later] = min(table[product, here + later], area + table[product + 1, later])
        most_later += most_here
    return most_later


@inner
def _list_lines(mixer: Mixer, customers: Ints) -> int:
    """Write into `mixer.path` the lines that are not frozen, in the route's order. Returns how many."""
    path = mixer.path
    lines_so_far = mixer.group  # as scratch
    for product in range(len(lines_so_far)):
        lines_so_far[product] = 0
    depth = 0
    for customer in customers:
        for product in range(len(lines_so_far)):
            if mixer.chains.lines[customer, product, ITEMS] and product != mixer.frozen:
                path[depth, _PRODUCT] = product
                path[depth, _LINE] = lines_so_far[product]
                path[depth, _ENDS_STOP] = 0
                lines_so_far[product] += 1
                depth += 1
        path[max(0, depth - 1), _ENDS_STOP] = 1
    return depth


@apart
def _try_total(mixer: Mixer, depths: int, code: int, total: int, possible: int, effort: int) -> tuple[int, int]:
    """Try each way of giving `total` mixes to the products. Returns the answer, and the mixes used if it FITS."""
    chains, shares = mixer.chains, mixer.mixes
    work_limit = mixer.floor.work[WORK] + effort
    verdict = NO_FIT
    product = 0
    shares[0] = -1
    while product >= 0:
        shares[product] += 1
        mixes_left = total
        most_later = possible
        area = 0.0
        for earlier in range(product + 1):
            mixes_left -= shares[earlier]
            most_later -= most_mixes(chains, earlier)
            area += _least_area(mixer, earlier, shares[earlier])
        mixer.floor.work[WORK] += 10 * product + 10
        if mixes_left < 0 or shares[product] > most_mixes(chains, product):
            product -= 1
        elif mixes_left > most_later or area + mixer.least_areas[product + 1, mixes_left] > mixer.usable:
            continue
        elif product + 1 < len(shares):
            product += 1
            shares[product] = -1
        else:
            found = _decide_lines(mixer, depths, code, work_limit)
            if found == FITS:
                return FITS, _note_choice(mixer, depths)
            if found == UNKNOWN:
                return UNKNOWN, 0
            if found == _NOT_FOUND:
                verdict = _NOT_FOUND
    return verdict, 0


@inner
def _decide_lines(mixer: Mixer, depths: int, code: int, work_limit: int) -> int:
    """Search for the lines to mix, given each product's share in `mixer.mixes`. A failure leaves those as they were."""
    floor, path, sums = mixer.floor, mixer.path, mixer.sums
    length = _begin_path(mixer)
    code = mix(code + floor.work[CLEARINGS], length)
    work_limit = max(work_limit, floor.work[WORK] + 3 * _WORK_A_LINE * depths)  # enough to get to the end
    was_cut_short = False
    depth = 0
    while 0 <= depth < depths:
        row = path[depth]
        product = row[_PRODUCT]
        if row[_TRIED] == 0:
            row[_START_BEFORE] = mixer.starts[product]
            row[_MIXES_BEFORE] = mixer.mixes[product]
        mixer.starts[product] = row[_START_BEFORE]
        mixer.mixes[product] = row[_MIXES_BEFORE]
        if row[_TRIED] == 2:
            if row[_CODE]:
                place = _dead_end_place(row[_CODE])
                mixer.dead_codes[place] = row[_CODE] if was_cut_short else row[_CODE] - 1
                mixer.dead_offsets[place] = sums[depth, _OFFSET]
            depth -= 1
            continue
        floor.work[WORK] += _WORK_A_LINE
        if floor.work[WORK] > work_limit:
            return UNKNOWN
        if not _take_next_option(mixer, depth):
            continue

        after = sums[depth + 1]
        after[_OFFSET] = sums[depth, _OFFSET]
        frontier = row[_FRONTIER]
        state = 0
        if row[_ENDS_STOP]:
            work_before = floor.work[WORK]
            _fill_group(mixer, depth)
            frontier, shift = step(floor, frontier, mixer.group)
            work_limit += floor.work[WORK] - work_before  # a new step is kept for good, so it does not count
            if not frontier:
                return UNKNOWN
            after[_OFFSET] += shift
            summary = floor.memo.store[frontier:]
            was_cut_short |= not summary[EXACT]
            least_area = after[_OFFSET] * floor.width + summary[TAKEN] + after[_AHEAD_UNITS]
            if least_area > length * floor.width * (1 + 1e-12) or after[_OFFSET] + summary[LENGTH] > length:
                continue
            state = _state_code(mixer, mix(code + (frontier << 12) + depth, after[_AREA]))
            place = _dead_end_place(state)
            if mixer.dead_codes[place] | 1 == state and mixer.dead_offsets[place] <= after[_OFFSET]:
                was_cut_short |= mixer.dead_codes[place] == state
                continue
        depth += 1
        path[depth, _FRONTIER] = frontier
        path[depth, _TRIED] = 0
        path[depth, _CODE] = state
    if depth >= 0:
        return FITS
    return _NOT_FOUND if was_cut_short else NO_FIT


@inner
def _begin_path(mixer: Mixer) -> float:
    """Set up the state before the first line. Returns the length of floor behind the frozen section."""
    chains, floor, sums = mixer.chains, mixer.floor, mixer.sums
    frozen_pallets = 0
    if mixer.frozen >= 0:
        frozen_pallets = fewest_from(chains, mixer.frozen, 0, 0, mixer.mixes[mixer.frozen])
    section = mixer.sections[min(frozen_pallets, len(mixer.sections) - 1)]
    mixer.path[0, _FRONTIER] = empty_floor(floor)
    mixer.path[0, _TRIED] = 0
    mixer.path[0, _CODE] = 0
    sums[0, _OFFSET] = 0.0
    sums[0, _AREA] = section[SECTION_AREA]
    sums[0, _AHEAD] = 0.0
    sums[0, _AHEAD_UNITS] = 0.0
    for product in range(len(mixer.mixes)):
        mixer.starts[product] = 0
        if product != mixer.frozen:
            pallets = fewest_from(chains, product, 0, 0, mixer.mixes[product])
            sums[0, _AHEAD] += pallets * mixer.areas[product]
            sums[0, _AHEAD_UNITS] += pallets * floor.sizes[product, 0] * floor.sizes[product, 1]
    return float(section[LENGTH_BEHIND])


@inner
def _take_next_option(mixer: Mixer, depth: int) -> bool:
    """Mix the line at this depth or not: first the option with fewer pallets. False if the option cannot load."""
    chains, sizes, row = mixer.chains, mixer.floor.sizes, mixer.path[depth]
    product, line = row[_PRODUCT], row[_LINE]
    start, mixes = row[_START_BEFORE], row[_MIXES_BEFORE]
    # The fewest pallets from this line on, under either option.
    if_unmixed = chains.opened[product, line, line] + fewest_from(chains, product, line + 1, line, mixes)
    if_mixed = NEVER
    if line > 0 and mixes > 0:
        if_mixed = chains.opened[product, start, line] + fewest_from(chains, product, line + 1, start, mixes - 1)
    is_mixed = if_mixed < if_unmixed
    if row[_TRIED] == 1:
        is_mixed = not is_mixed
    row[_TRIED] += 1
    if is_mixed:
        if if_mixed >= NEVER:
            return False
        row[_MIXED] = 1
        mixer.mixes[product] = mixes - 1
        pallets = if_mixed
    else:
        row[_MIXED] = 0
        mixer.starts[product] = line
        pallets = if_unmixed
    row[_OPENED] = chains.opened[product, mixer.starts[product], line]

    before, after = mixer.sums[depth], mixer.sums[depth + 1]
    more_ahead = pallets - row[_OPENED] - fewest_from(chains, product, line, start, mixes)
    after[_AREA] = before[_AREA] + row[_OPENED] * mixer.areas[product]
    after[_AHEAD] = before[_AHEAD] + more_ahead * mixer.areas[product]
    after[_AHEAD_UNITS] = before[_AHEAD_UNITS] + more_ahead * sizes[product, 0] * sizes[product, 1]
    return bool(after[_AREA] + after[_AHEAD] <= mixer.usable)


@inner
def _state_code(mixer: Mixer, code: int) -> int:
    """An odd hash of `code` and of each product's chain and mixes left."""
    for product in range(len(mixer.mixes)):
        code *= 0x5851F42D4C957F2D
        if product != mixer.frozen:
            code += mixer.mixes[product] << 10 | mixer.starts[product]
    return mix(code, 0.0) | 1


@inner
def _dead_end_place(state: int) -> int:
    return (state >> 8) & (_DEAD_ENDS - 1)


@inner
def _fill_group(mixer: Mixer, depth: int) -> None:
    """Write into `mixer.group` the pallets that the stop which ends at this depth opens."""
    path, group = mixer.path, mixer.group
    for product in range(len(group)):
        group[product] = 0
    group[path[depth, _PRODUCT]] = path[depth, _OPENED]
    while depth and not path[depth - 1, _ENDS_STOP]:
        depth -= 1
        group[path[depth, _PRODUCT]] = path[depth, _OPENED]


@inner
def _note_choice(mixer: Mixer, depths: int) -> int:
    """Write the path's choice into `mixer.chosen`, and complete it for the frozen product. Returns the mixes used."""
    chains, frozen = mixer.chains, mixer.frozen
    used = 0
    for row in mixer.path[:depths]:
        mixer.chosen[row[_PRODUCT], row[_LINE]] = row[_MIXED]
        used += row[_MIXED]
    if frozen < 0:
        return used
    mixes = mixer.mixes[frozen]
    area = _least_area(mixer, frozen, mixes)
    while mixes and _least_area(mixer, frozen, mixes - 1) == area:  # fewer give the same section
        mixes -= 1
    start = 0
    for line in range(chains.counts[frozen]):
        if_unmixed = chains.opened[frozen, line, line] + fewest_from(chains, frozen, line + 1, line, mixes)
        if fewest_from(chains, frozen, line, start, mixes) < if_unmixed:
            mixer.chosen[frozen, line] = 1
            mixes -= 1
            used += 1
        else:
            mixer.chosen[frozen, line] = 0
            start = line
    return used
