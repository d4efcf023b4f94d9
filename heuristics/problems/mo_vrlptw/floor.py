"""Floor plans under the unloading rule, for the pallets that are not frozen.

Pallets go in from the door, in order of their distance u from it. Each then starts where the one before it does, or
where another ends, and all that matters of the earlier ones is which of them cross that line: a *layout*. The pallets
that one customer opens are a *group*. They may come in any order, and pass under one another if their products differ.

A *frontier* is all the layouts after some groups that no other beats, moved so that the first begins at 0. The step
from a frontier over a group is cached, so a sequence of pallets that has been seen, in whole or in part, costs only
one look-up for each group. A frontier that had to be cut short is not `EXACT`, and refutes nothing.
"""

from typing import NamedTuple

import numpy as np

from routebound.instances.values.numbers import Floats, Floats2D, Floats3D, Ints, Ints2D, Ints3D
from routebound.kernels.jit import apart, inner, kernel
from routebound.kernels.memo import PLAN, Memo, entry_for, new_memo, reserve
from routebound.kernels.rng import mix

# A layout is a row: these, and then (end, bottom, top, product) for each crossing pallet.
_U, _CROSSING, _TAKEN, _LEFT_CODE, _TRAIL, _PALLETS = range(6)
_EARLIER = -1.0  # the product of a pallet of an earlier group
# A frontier in the store: these, and then its layouts. TAKEN is the least area that is used or lost.
COUNT, EXACT, LENGTH, TAKEN, _LAYOUTS = range(5)
_WIDEST, _WIDEST_CACHED, _MOST_HEIGHTS = 1500, 60, 400  # layouts within a group, and between groups
_TRAILS = 1 << 20
_GROUP_WORK = 100_000_000


class Floor(NamedTuple):
    sizes: Floats2D  # [product, (length, width)]
    width: float
    heights: Floats  # every sum of widths, rising
    all_heights: bool
    codes: Ints  # by product
    memo: Memo  # frontiers, and the steps between them
    work: Ints  # how often the memo has been cleared, and the effort spent
    # Scratch.
    layouts: Floats3D  # [turn, layout, column]
    left: Ints3D  # [turn, layout, product]: what is left of the group
    trail: Floats2D  # [step, (the step before, product, u, y)]
    steps: Ints


def new_floor(sizes: Floats, width: float, used: list[bool]) -> Floor:
    widths, heights = sorted(set(sizes[used, 1].tolist())) or [width], {0.0}
    for _ in range(abreast := int(width / widths[0])):
        heights = set(sorted(heights | {h + w for h in heights for w in widths if h + w < width})[: _MOST_HEIGHTS + 1])
    rows = 2, _WIDEST + 1
    return Floor(
        sizes=sizes,
        width=float(width),
        heights=np.array(sorted(heights)),
        all_heights=len(heights) <= _MOST_HEIGHTS,
        codes=np.random.default_rng(0).integers(1 << 40, size=len(sizes)),
        memo=new_memo(1_000_000, 16_000_000),
        work=np.zeros(2, np.int64),
        layouts=np.zeros((*rows, _PALLETS + 4 * (abreast + 1))),
        left=np.zeros((*rows, len(sizes)), np.int64),
        trail=np.zeros((_TRAILS, 4)),
        steps=np.zeros(1, np.int64),
    )


@apart
def empty_floor(floor: Floor) -> int:
    """The first frontier. This is also when a crowded cache is cleared."""
    memo = floor.memo
    if memo.filled[0] > 0.7 * len(memo.table) or memo.filled[1] > 0.9 * len(memo.store):
        for place in range(len(memo.table)):
            memo.table[place, 0] = memo.table[place, PLAN] = 0
        memo.filled[0], memo.filled[1] = 0, 1
        floor.work[0] += 1
    if memo.filled[1] == 1:
        begin = reserve(memo, _LAYOUTS + floor.layouts.shape[2])
        for column in range(_LAYOUTS + floor.layouts.shape[2]):
            memo.store[begin + column] = column in (COUNT, EXACT)
    return 2


@inner
def step(floor: Floor, frontier: int, group: Ints) -> tuple[int, float]:
    """The frontier after a group, given as pallets by product, and how far it has moved. 0 if the cache is full."""
    code, memo = 0, floor.memo
    for product in range(len(group)):
        code += group[product] * floor.codes[product]
    if not code:
        return frontier, 0.0
    place = entry_for(memo, mix(code, float(frontier)) | 1)
    if place < 0 or not (memo.table[place, PLAN] or _first_step(floor, frontier, group, place)):
        return 0, 0.0
    return int(memo.store[memo.table[place, PLAN]]), memo.store[memo.table[place, PLAN] + 1]


@apart
def _first_step(floor: Floor, frontier: int, group: Ints, place: int) -> bool:
    memo, columns = floor.memo, floor.layouts.shape[2]
    count, layouts = int(memo.store[frontier + COUNT]), floor.layouts[0]
    for layout in range(count):
        for column in range(columns):
            layouts[layout, column] = memo.store[frontier + _LAYOUTS + layout * columns + column]
    floor.steps[0] = _TRAILS  # no trail is kept
    count, exact, shift = _load_group(floor, count, group, 0.0)
    exact &= memo.store[frontier + EXACT] > 0
    code, length, taken = int(exact), np.inf, np.inf
    for layout in layouts[:count]:
        code = mix(mix(code, layout[_U]), layout[_CROSSING])
        for column in range(_PALLETS, _PALLETS + 4 * int(layout[_CROSSING]), 2):
            code = mix(code, layout[column])
        length, taken = min(length, _length(layout)), min(taken, layout[_TAKEN])
    known = entry_for(memo, code | 1)
    if known >= 0 and not memo.table[known, PLAN]:
        begin = memo.table[known, PLAN] = reserve(memo, _LAYOUTS + count * columns)
        for offset in range(count * columns if begin else 0):
            memo.store[begin + _LAYOUTS + offset] = layouts[offset // columns, offset % columns]
        if begin:
            memo.store[begin + COUNT], memo.store[begin + EXACT] = count, exact
            memo.store[begin + LENGTH], memo.store[begin + TAKEN] = length, taken
    begin = memo.table[place, PLAN] = reserve(memo, 2) if known >= 0 and memo.table[known, PLAN] else 0
    if begin:
        memo.store[begin], memo.store[begin + 1] = memo.table[known, PLAN], shift
    return begin > 0


@kernel
def lay_out(floor: Floor, groups: Ints2D, spots: Floats2D) -> tuple[float, bool]:
    """The least length for these groups, and whether it is exact. `spots` gets (product, u, y), the last one first."""
    layouts, count, exact, offset = floor.layouts[0], 1, True, 0.0
    layouts[0, _U], layouts[0, _CROSSING], layouts[0, _TRAIL], floor.steps[0] = 0.0, 0.0, -1.0, 0
    for group in range(len(groups)):  # to Numba, the rows of `for row in groups` have another type
        count, whole, shift = _load_group(floor, count, groups[group], offset)
        exact, offset = exact and whole, offset + shift
    if count == 0 or floor.steps[0] == _TRAILS:
        return np.inf, exact and count == 0
    best = 0
    for layout in range(count):
        best = layout if _length(layouts[layout]) < _length(layouts[best]) else best
    at = int(layouts[best, _TRAIL])
    for spot in spots:
        spot[0], spot[1], spot[2], at = (
            floor.trail[at, 1],
            floor.trail[at, 2],
            floor.trail[at, 3],
            int(floor.trail[at, 0]),
        )
    return offset + _length(layouts[best]), exact


@inner
def _length(layout: Floats) -> float:
    length = layout[_U]
    for pallet in range(int(layout[_CROSSING])):
        length = max(length, layout[_PALLETS + 4 * pallet])
    return float(length)


@apart
def _load_group(floor: Floor, count: int, group: Ints, offset: float) -> tuple[int, bool, float]:
    """From the first `count` layouts of turn 0 to those after the group. Also whether exactly, and the shift."""
    pallets, exact = 0, floor.all_heights
    for product in range(len(group)):
        pallets += group[product]
        for layout in range(count):
            floor.left[0, layout, product] = group[product]
    # Large groups get a narrower beam, so that no step takes long. It goes by work, so that `lay_out` can repeat it.
    beam = max(_WIDEST_CACHED, _WIDEST * 36 // max(36, pallets * pallets // 4))
    for left_over in range(pallets - 1, -1, -1):
        made, room, begun = 0, beam if left_over else min(beam, _WIDEST_CACHED), floor.work[-1]
        for layout in range(count):
            if made and floor.work[-1] - begun > 4 * _GROUP_WORK // pallets:
                exact = False
                break
            for product in range(len(group)):
                if floor.left[0, layout, product]:
                    made, whole = _add_pallet(floor, layout, product, left_over, made, room, offset)
                    exact &= whole
        if floor.work[-1] - begun > _GROUP_WORK // pallets:
            beam = max(2, made // 2)
        count = made
        for layout in range(count):
            _copy(floor, 1, layout, 0, layout)
    layouts, shift = floor.layouts[0], np.inf if count else 0.0
    for layout in range(count):
        shift = min(shift, layouts[layout, _U])
    for layout in range(count):
        layouts[layout, _U] -= shift
        layouts[layout, _TAKEN] -= shift * floor.width
        for pallet in range(int(layouts[layout, _CROSSING])):
            layouts[layout, _PALLETS + 4 * pallet] -= shift
    return count, exact, shift


@inner
def _add_pallet(
    floor: Floor, layout: int, product: int, left_over: int, made: int, room: int, offset: float
) -> tuple[int, bool]:
    """Put one more pallet into a layout in every useful way, and file the outcomes in turn 1."""
    old, width, whole = floor.layouts[0, layout], floor.sizes[product, 1], True
    crossing, others_follow = int(old[_CROSSING]), floor.left[0, layout, product] <= left_over
    for start in range(crossing + 1):
        u, lowest = old[_PALLETS + 4 * (start - 1)] if start else old[_U], 0.0
        for at in range(_PALLETS, _PALLETS + 4 * crossing, 4):
            if old[at] > u and (old[at + 3] == _EARLIER or old[at + 3] == product):
                lowest = max(lowest, old[at + 2])
        for y in floor.heights:
            if y + width > floor.width:
                break
            free = y >= lowest - 1e-9
            for at in range(_PALLETS, _PALLETS + 4 * crossing, 4):
                free &= old[at] <= u or old[at + 2] <= y + 1e-9 or y + width <= old[at + 1] + 1e-9
            if free:
                _write(floor, layout, product, u, y, left_over == 0, room)
                made, kept, dropped = _file(floor, made, room)
                whole &= not dropped
                if kept >= 0 and floor.steps[0] < _TRAILS:
                    trail = floor.trail[floor.steps[0]]
                    trail[0], trail[1], trail[2], trail[3] = old[_TRAIL], product, offset + u, y
                    floor.layouts[1, kept, _TRAIL] = floor.steps[0]
                    floor.steps[0] += 1
                if not others_follow:  # only they could pass under it
                    break
    return made, whole


@inner
def _write(floor: Floor, layout: int, product: int, u: float, y: float, is_last: bool, row: int) -> None:
    """The new layout, with its pallets from the top down. Once the group is in, only those that can block are kept."""
    old, new = floor.layouts[0, layout], floor.layouts[1, row]
    end, top, crossing, reach, taken = u + floor.sizes[product, 0], y + floor.sizes[product, 1], 0, u, u * floor.width
    at, stop, placed = _PALLETS, _PALLETS + 4 * int(old[_CROSSING]), False
    while at < stop or not placed:
        if not placed and (at == stop or old[at + 2] < top):
            pallet, placed = (end, y, top, float(product)), True
        else:
            pallet, at = (old[at], old[at + 1], old[at + 2], old[at + 3]), at + 4
        blocks = is_last or pallet[3] == _EARLIER
        if pallet[0] > reach:
            for column in range(4):
                new[_PALLETS + 4 * crossing + column] = _EARLIER if column == 3 and blocks else pallet[column]
            crossing += 1
            taken += (pallet[0] - reach) * (pallet[2] if blocks else pallet[2] - pallet[1])
            reach = pallet[0] if blocks else reach
    code = 0
    for other in range(len(floor.codes)):
        floor.left[1, row, other] = floor.left[0, layout, other] - (other == product)
        code += floor.left[1, row, other] * floor.codes[other]
        taken += floor.left[1, row, other] * floor.sizes[other, 0] * floor.sizes[other, 1]
    new[_U], new[_CROSSING], new[_TAKEN], new[_LEFT_CODE] = u, crossing, taken, code


@inner
def _file(floor: Floor, made: int, room: int) -> tuple[int, int, bool]:
    """File the layout in row `room`. Returns how many there are now, its row or -1, and whether one had to go."""
    layouts, new, worst = floor.layouts[1], floor.layouts[1, room], 0
    floor.work[-1] += 3 * made + 100
    for rival in range(made):
        if layouts[rival, _LEFT_CODE] == new[_LEFT_CODE] and _beats(layouts[rival], new):
            return made, -1, False
    for rival in range(made - 1, -1, -1):
        if layouts[rival, _LEFT_CODE] == new[_LEFT_CODE] and _beats(new, layouts[rival]):
            made -= 1
            _copy(floor, 1, made, 1, rival)
    if made < room:
        _copy(floor, 1, room, 1, made)
        return made + 1, made, False
    for rival in range(made + 1):
        worst = rival if layouts[rival, _TAKEN] >= layouts[worst, _TAKEN] else worst
    _copy(floor, 1, room, 1, worst)
    return made, worst if worst < room else -1, True


@inner
def _beats(one: Floats, other: Floats) -> bool:
    """Whether the first layout allows every place that the second does."""
    if one[_U] > other[_U]:
        return False
    for at in range(_PALLETS, _PALLETS + 4 * int(one[_CROSSING]), 4):
        covered = one[at] <= other[_U]
        for by in range(_PALLETS, _PALLETS + 4 * int(other[_CROSSING]), 4):
            if other[by] >= one[at] and other[by + 2] >= one[at + 2]:
                covered |= other[by + 3] == _EARLIER or (other[by + 3] == one[at + 3] and other[by + 1] <= one[at + 1])
        if not covered:
            return False
    return True


@inner
def _copy(floor: Floor, turn: int, layout: int, to_turn: int, to_layout: int) -> None:
    for column in range(_PALLETS + 4 * int(floor.layouts[turn, layout, _CROSSING])):
        floor.layouts[to_turn, to_layout, column] = floor.layouts[turn, layout, column]
    for product in range(len(floor.codes)):
        floor.left[to_turn, to_layout, product] = floor.left[turn, layout, product]
