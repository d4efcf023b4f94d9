"""Floor plans under the unloading rule, for the pallets that are not frozen.

Pallets go in from the door, in order of their distance u from it. Each then starts where the one before it does, or
where another ends, and all that matters of the earlier ones is which of them cross that line: a *layout*. The pallets
that one customer opens are a *group*. They may come in any order, and pass under one another if their products differ.

A *frontier* is all the layouts after some groups that no other dominates, moved so that the first begins at 0. The step
from a frontier over a group is cached, so a sequence of pallets that has been seen, in whole or in part, costs only
one look-up for each group. A frontier that had to be cut short is not `EXACT`, and refutes nothing.

A place across the floor is called y, or a *height*, and a pallet lies between its *bottom* and its *top*.
"""

from typing import NamedTuple

import numpy as np

from routebound.instances.values.numbers import Floats, Floats2D, Floats3D, Ints, Ints2D, Ints3D
from routebound.kernels.jit import apart, inner, kernel
from routebound.kernels.memo import CODE, ENTRIES, PLAN, STORED, Memo, entry_for, new_memo, reserve
from routebound.kernels.rng import mix

# A layout is a row of these columns, followed by its crossing pallets from the top down.
_U = 0  # where the last pallet starts
_CROSSING = 1  # how many pallets cross that line
_TAKEN = 2  # the area that is used or lost, with that of the group's pallets to come
_LEFT_CODE = 3  # a hash of those pallets to come
_TRAIL = 4  # the row of `Floor.trail` that has its last pallet
_PALLETS = 5
# The columns of a crossing pallet, counted from its first.
_END, _BOTTOM, _TOP, _PRODUCT = range(4)
_PALLET_COLUMNS = 4
_EARLIER = -1.0  # in place of the product, for a pallet of an earlier group

# A frontier in the memo's store is these numbers, followed by its layouts.
COUNT = 0  # of its layouts
EXACT = 1
LENGTH = 2  # the least of any layout
TAKEN = 3  # likewise
_LAYOUTS = 4
_EMPTY_FRONTIER = 2  # where it begins in the store, being the first
# A step in the store.
_NEXT_FRONTIER, _SHIFT = range(2)

_OLD, _NEW = range(2)  # the two sets of layouts: before and after one more pallet
_TRAIL_BEFORE, _TRAIL_PRODUCT, _TRAIL_U, _TRAIL_Y = range(4)  # the columns of `Floor.trail`
CLEARINGS, WORK = range(2)  # the entries of `Floor.work`: how often the memo has been cleared, and the work done

_WIDEST_BEAM = 1500  # the most layouts within a group
_WIDEST_FRONTIER = 60  # and between groups
_MOST_HEIGHTS = 400
_TRAIL_ROWS = 1 << 20
_MOST_ENTRIES = 1_000_000  # frontiers and steps in the memo
_MOST_STORED = 16_000_000  # numbers in its store
_GROUP_WORK = 100_000_000  # about the most for one group


class Floor(NamedTuple):
    """The vehicle's floor and pallets, and the cache of frontiers."""

    sizes: Floats2D  # [product, (length, width)]
    width: float
    heights: Floats  # the sums of pallets' widths, rising: where a pallet's bottom may be
    all_heights: bool  # whether that list is complete
    codes: Ints  # by product: a random number, for hashes
    memo: Memo  # frontiers, and the steps between them
    work: Ints
    # Scratch.
    layouts: Floats3D  # [old or new, layout, column]
    left: Ints3D  # [old or new, layout, product]: the group's pallets to come
    trail: Floats2D  # [row, column]: every pallet placed, so that a floor plan can be traced back. See `with_trail`
    trail_length: Ints  # one entry


def new_floor(sizes: Floats, width: float, used: list[bool], memo_share: float) -> Floor:
    """`used` says by product whether its pallets stand on this part of the floor.

    The memo has `memo_share` of its largest size.
    """
    widths = sorted(set(sizes[used, 1].tolist())) or [width]
    most_abreast = int(width / widths[0])
    heights = {0.0}
    for _ in range(most_abreast):
        higher = {height + each for height in heights for each in widths if height + each < width}
        heights = set(sorted(heights | higher)[: _MOST_HEIGHTS + 1])
    rows = _WIDEST_BEAM + 1  # the last is for a layout on trial
    return Floor(
        sizes=sizes,
        width=float(width),
        heights=np.array(sorted(heights)),
        all_heights=len(heights) <= _MOST_HEIGHTS,
        codes=np.random.default_rng(0).integers(1 << 40, size=len(sizes)),
        memo=new_memo(int(memo_share * _MOST_ENTRIES), int(memo_share * _MOST_STORED)),
        work=np.zeros(2, np.int64),
        layouts=np.zeros((2, rows, _PALLETS + _PALLET_COLUMNS * (most_abreast + 1))),
        left=np.zeros((2, rows, len(sizes)), np.int64),
        trail=np.zeros((0, 4)),
        trail_length=np.zeros(1, np.int64),
    )


def with_trail(floor: Floor) -> Floor:
    """The floor as `lay_out` needs it. Nothing else uses the trail, which is too large to keep."""
    return floor._replace(trail=np.empty((_TRAIL_ROWS, 4)))


@apart
def empty_floor(floor: Floor) -> int:
    """The frontier before any group. This is also when a crowded cache is cleared."""
    memo = floor.memo
    if memo.filled[ENTRIES] > 0.7 * len(memo.table) or memo.filled[STORED] > 0.9 * len(memo.store):
        for place in range(len(memo.table)):
            memo.table[place, CODE] = 0
            memo.table[place, PLAN] = 0
        memo.filled[ENTRIES] = 0
        memo.filled[STORED] = 1
        floor.work[CLEARINGS] += 1
    if memo.filled[STORED] == 1:  # the store is empty
        numbers = _LAYOUTS + floor.layouts.shape[2]
        begin = reserve(memo, numbers)
        for offset in range(numbers):
            memo.store[begin + offset] = 0.0
        memo.store[begin + COUNT] = 1.0
        memo.store[begin + EXACT] = 1.0
    return _EMPTY_FRONTIER


@inner
def step(floor: Floor, frontier: int, group: Ints) -> tuple[int, float]:
    """The frontier after a group of pallets by product, or 0 if the cache is full; and how far it has moved."""
    memo = floor.memo
    code = 0
    for product in range(len(group)):
        code += group[product] * floor.codes[product]
    if not code:
        return frontier, 0.0
    place = entry_for(memo, mix(code, float(frontier)) | 1)
    if place < 0:
        return 0, 0.0
    if not memo.table[place, PLAN]:
        memo.table[place, PLAN] = _store_step(floor, frontier, group)
    begin = memo.table[place, PLAN]
    if not begin:
        return 0, 0.0
    return int(memo.store[begin + _NEXT_FRONTIER]), memo.store[begin + _SHIFT]


@apart
def _store_step(floor: Floor, frontier: int, group: Ints) -> int:
    """Work out a step that is not cached. Returns where it begins in the store, or 0 if the cache is full."""
    memo, layouts = floor.memo, floor.layouts[_OLD]
    columns = layouts.shape[1]
    count = int(memo.store[frontier + COUNT])
    for layout in range(count):
        for column in range(columns):
            layouts[layout, column] = memo.store[frontier + _LAYOUTS + layout * columns + column]
    floor.trail_length[0] = _TRAIL_ROWS  # so no trail is kept
    count, is_exact, shift = _load_group(floor, count, group, 0.0)
    next_frontier = _store_frontier(floor, count, is_exact and memo.store[frontier + EXACT] > 0)
    if not next_frontier:
        return 0
    begin = reserve(memo, 2)
    if begin:
        memo.store[begin + _NEXT_FRONTIER] = next_frontier
        memo.store[begin + _SHIFT] = shift
    return begin


@inner
def _store_frontier(floor: Floor, count: int, is_exact: bool) -> int:
    """Where the frontier of the first `count` old layouts begins in the store, or 0 if the cache is full.

    Equal frontiers are stored once, so they share their steps.
    """
    memo, layouts = floor.memo, floor.layouts[_OLD]
    columns = layouts.shape[1]
    exact_flag = 1 if is_exact else 0
    code = exact_flag
    length = taken = np.inf
    for layout in layouts[:count]:
        code = mix(mix(code, layout[_U]), layout[_CROSSING])
        for at in range(_PALLETS, _end_of(layout), _PALLET_COLUMNS):
            code = mix(mix(code, layout[at + _END]), layout[at + _TOP])
        length = min(length, _length(layout))
        taken = min(taken, layout[_TAKEN])
    place = entry_for(memo, code | 1)
    if place < 0:
        return 0
    if not memo.table[place, PLAN]:
        begin = reserve(memo, _LAYOUTS + count * columns)
        if not begin:
            return 0
        memo.table[place, PLAN] = begin
        memo.store[begin + COUNT] = count
        memo.store[begin + EXACT] = exact_flag
        memo.store[begin + LENGTH] = length
        memo.store[begin + TAKEN] = taken
        for offset in range(count * columns):
            memo.store[begin + _LAYOUTS + offset] = layouts[offset // columns, offset % columns]
    return int(memo.table[place, PLAN])


@kernel
def lay_out(floor: Floor, groups: Ints2D, spots: Floats2D) -> tuple[float, bool]:
    """The least length for these groups, and whether it is exact. `spots` gets (product, u, y), the last one first.

    The floor must come from `with_trail`.
    """
    layouts = floor.layouts[_OLD]
    layouts[0, _U] = 0.0
    layouts[0, _CROSSING] = 0.0
    layouts[0, _TRAIL] = -1.0
    floor.trail_length[0] = 0
    count = 1
    is_exact = True
    offset = 0.0
    for group in range(len(groups)):  # to Numba, the rows of `for row in groups` have another type
        count, is_group_exact, shift = _load_group(floor, count, groups[group], offset)
        is_exact &= is_group_exact
        offset += shift
    if count == 0:
        return np.inf, is_exact
    if floor.trail_length[0] == _TRAIL_ROWS:
        return np.inf, False
    best = 0
    for layout in range(count):
        if _length(layouts[layout]) < _length(layouts[best]):
            best = layout
    row = int(layouts[best, _TRAIL])
    for spot in spots:
        spot[0] = floor.trail[row, _TRAIL_PRODUCT]
        spot[1] = floor.trail[row, _TRAIL_U]
        spot[2] = floor.trail[row, _TRAIL_Y]
        row = int(floor.trail[row, _TRAIL_BEFORE])
    return offset + _length(layouts[best]), is_exact


@inner
def _end_of(layout: Floats) -> int:
    """The column after the layout's last crossing pallet."""
    return _PALLETS + _PALLET_COLUMNS * int(layout[_CROSSING])


@inner
def _length(layout: Floats) -> float:
    """How far the layout reaches along the floor."""
    length = layout[_U]
    for at in range(_PALLETS, _end_of(layout), _PALLET_COLUMNS):
        length = max(length, layout[at + _END])
    return float(length)


@apart
def _load_group(floor: Floor, count: int, group: Ints, offset: float) -> tuple[int, bool, float]:
    """Replace the first `count` old layouts by those after the group, in a beam search over its pallets.

    Returns their number, whether the beam has lost none, and by how much they were moved to begin at 0. `offset` is
    how far the old ones had been moved.
    """
    pallets = 0
    for product in range(len(group)):
        pallets += group[product]
        for layout in range(count):
            floor.left[_OLD, layout, product] = group[product]
    is_exact = floor.all_heights
    # Large groups get a narrower beam, so that no step takes long. It goes by work, so that `lay_out` can repeat it.
    beam = max(_WIDEST_FRONTIER, _WIDEST_BEAM * 36 // max(36, pallets * pallets // 4))
    for to_come in range(pallets - 1, -1, -1):  # after the pallet that is added now
        capacity = beam if to_come else min(beam, _WIDEST_FRONTIER)
        work_before = floor.work[WORK]
        made = 0
        for layout in range(count):
            if made and floor.work[WORK] - work_before > 4 * _GROUP_WORK // pallets:
                is_exact = False
                break
            for product in range(len(group)):
                if floor.left[_OLD, layout, product]:
                    made, has_kept_all = _add_pallet(floor, layout, product, to_come, made, capacity, offset)
                    is_exact &= has_kept_all
        if floor.work[WORK] - work_before > _GROUP_WORK // pallets:
            beam = max(2, made // 2)
        count = made
        for layout in range(count):
            _copy(floor, _NEW, layout, _OLD, layout)
    if count == 0:
        return count, is_exact, 0.0

    layouts = floor.layouts[_OLD]
    shift = np.inf
    for layout in range(count):
        shift = min(shift, layouts[layout, _U])
    for layout in range(count):
        layouts[layout, _U] -= shift
        layouts[layout, _TAKEN] -= shift * floor.width
        for at in range(_PALLETS, _end_of(layouts[layout]), _PALLET_COLUMNS):
            layouts[layout, at + _END] -= shift
    return count, is_exact, shift


@inner
def _add_pallet(
    floor: Floor, layout: int, product: int, to_come: int, made: int, capacity: int, offset: float
) -> tuple[int, bool]:
    """Put one more pallet into an old layout in every useful way, and file the outcomes among the `made` new ones.

    Returns how many new layouts there are now, and whether none had to go for lack of `capacity`.
    """
    old = floor.layouts[_OLD, layout]
    width = floor.sizes[product, 1]
    old_end = _end_of(old)
    other_products_follow = floor.left[_OLD, layout, product] <= to_come
    has_kept_all = True
    for start in range(int(old[_CROSSING]) + 1):
        # It starts where the last pallet does, or where a crossing one ends.
        u = old[_U] if start == 0 else old[_PALLETS + _PALLET_COLUMNS * (start - 1) + _END]
        lowest = 0.0  # it may not pass under a pallet of an earlier group, or of its own product
        for at in range(_PALLETS, old_end, _PALLET_COLUMNS):
            if old[at + _END] > u and (old[at + _PRODUCT] == _EARLIER or old[at + _PRODUCT] == product):
                lowest = max(lowest, old[at + _TOP])
        for y in floor.heights:
            if y + width > floor.width:
                break
            is_free = y >= lowest - 1e-9
            for at in range(_PALLETS, old_end, _PALLET_COLUMNS):
                is_free &= old[at + _END] <= u or old[at + _TOP] <= y + 1e-9 or y + width <= old[at + _BOTTOM] + 1e-9
            if not is_free:
                continue
            _write_layout(floor, layout, product, u, y, to_come == 0, capacity)
            made, row, has_dropped = _file_layout(floor, made, capacity)
            has_kept_all &= not has_dropped
            if row >= 0 and floor.trail_length[0] < _TRAIL_ROWS:
                trail = floor.trail[floor.trail_length[0]]
                trail[_TRAIL_BEFORE] = old[_TRAIL]
                trail[_TRAIL_PRODUCT] = product
                trail[_TRAIL_U] = offset + u
                trail[_TRAIL_Y] = y
                floor.layouts[_NEW, row, _TRAIL] = floor.trail_length[0]
                floor.trail_length[0] += 1
            if not other_products_follow:  # only they could pass under it, so higher places are no better
                break
    return made, has_kept_all


@inner
def _write_layout(floor: Floor, layout: int, product: int, u: float, y: float, is_last: bool, row: int) -> None:
    """Write into a new `row` the old layout with one more pallet at (u, y), which `is_last` of its group or not.

    A pallet that nothing may pass under *blocks*, and hides the pallets below it that end no further on.
    """
    old, new = floor.layouts[_OLD, layout], floor.layouts[_NEW, row]
    end = u + floor.sizes[product, 0]
    top = y + floor.sizes[product, 1]
    crossing = 0
    blocked_until = u
    taken = u * floor.width
    at, old_end = _PALLETS, _end_of(old)
    is_placed = False
    while at < old_end or not is_placed:
        if not is_placed and (at == old_end or old[at + _TOP] < top):
            pallet = end, y, top, float(product)
            is_placed = True
        else:
            pallet = old[at + _END], old[at + _BOTTOM], old[at + _TOP], old[at + _PRODUCT]
            at += _PALLET_COLUMNS
        if pallet[_END] <= blocked_until:
            continue
        to = _PALLETS + _PALLET_COLUMNS * crossing
        crossing += 1
        new[to + _END] = pallet[_END]
        new[to + _BOTTOM] = pallet[_BOTTOM]
        new[to + _TOP] = pallet[_TOP]
        if is_last or pallet[_PRODUCT] == _EARLIER:
            new[to + _PRODUCT] = _EARLIER
            taken += (pallet[_END] - blocked_until) * pallet[_TOP]
            blocked_until = pallet[_END]
        else:
            new[to + _PRODUCT] = pallet[_PRODUCT]
            taken += (pallet[_END] - blocked_until) * (pallet[_TOP] - pallet[_BOTTOM])
    left_code = 0
    for other in range(len(floor.codes)):
        left = floor.left[_OLD, layout, other]
        if other == product:
            left -= 1
        floor.left[_NEW, row, other] = left
        left_code += left * floor.codes[other]
        taken += left * floor.sizes[other, 0] * floor.sizes[other, 1]
    new[_U] = u
    new[_CROSSING] = crossing
    new[_TAKEN] = taken
    new[_LEFT_CODE] = left_code


@inner
def _file_layout(floor: Floor, made: int, capacity: int) -> tuple[int, int, bool]:
    """File the layout on trial, in the row `capacity`, among the `made` new ones.

    Returns how many there are now, its row or -1, and whether a layout that nothing dominates had to go.
    """
    layouts = floor.layouts[_NEW]
    trial = layouts[capacity]
    floor.work[WORK] += 3 * made + 100
    for rival in range(made):
        if layouts[rival, _LEFT_CODE] == trial[_LEFT_CODE] and _dominates(layouts[rival], trial):
            return made, -1, False
    for rival in range(made - 1, -1, -1):
        if layouts[rival, _LEFT_CODE] == trial[_LEFT_CODE] and _dominates(trial, layouts[rival]):
            made -= 1
            _copy(floor, _NEW, made, _NEW, rival)
    if made < capacity:
        _copy(floor, _NEW, capacity, _NEW, made)
        return made + 1, made, False
    worst = 0
    for rival in range(made + 1):
        if layouts[rival, _TAKEN] >= layouts[worst, _TAKEN]:
            worst = rival
    if worst == capacity:
        return made, -1, True
    _copy(floor, _NEW, capacity, _NEW, worst)
    return made, worst, True


@inner
def _dominates(one: Floats, other: Floats) -> bool:
    """Whether the first layout allows every place that the second does."""
    if one[_U] > other[_U]:
        return False
    for at in range(_PALLETS, _end_of(one), _PALLET_COLUMNS):
        is_covered = one[at + _END] <= other[_U]
        for by in range(_PALLETS, _end_of(other), _PALLET_COLUMNS):
            if other[by + _END] >= one[at + _END] and other[by + _TOP] >= one[at + _TOP]:
                is_covered |= other[by + _PRODUCT] == _EARLIER or (
                    other[by + _PRODUCT] == one[at + _PRODUCT] and other[by + _BOTTOM] <= one[at + _BOTTOM]
                )
        if not is_covered:
            return False
    return True


@inner
def _copy(floor: Floor, from_set: int, from_row: int, to_set: int, to_row: int) -> None:
    for column in range(_end_of(floor.layouts[from_set, from_row])):
        floor.layouts[to_set, to_row, column] = floor.layouts[from_set, from_row, column]
    for product in range(len(floor.codes)):
        floor.left[to_set, to_row, product] = floor.left[from_set, from_row, product]
