"""A randomised skyline packer: best fit on the lowest ledge, with a local search over the items' priorities.

Items are piled up along one axis, which is called the height here. The *skyline* is the pile's upper edge, and a
*ledge* is a level stretch of it. A *pass* packs the items once, and `cargo.order` breaks its ties.
"""

from routebound.heuristics.loading.cargo import COUNT, WORK, Cargo, area_of
from routebound.kernels.jit import inner
from routebound.kernels.rng import Rng, below, uniform

_PATIENCE = 6  # passes without progress, for each item, before starting afresh
_NOISE = 0.6  # the most by which chance lowers an item's priority, as a share
_ALL_FIT = -1.0  # in place of the area that a pass has packed


@inner
def pack_on_skyline(cargo: Cargo, passes: int, rng: Rng) -> bool:
    """Whether one of so many passes packs the load. Each swaps two priorities, and undoes that if it packs less."""
    count, order = cargo.tally[COUNT], cargo.order
    spare_area = cargo.floor[0] * cargo.floor[1] - area_of(cargo)
    axis = below(rng, 2)
    idle_passes = _PATIENCE * count  # so that the first pass starts afresh
    most_packed = 0.0
    for _ in range(passes):
        one = other = 0
        if idle_passes >= _PATIENCE * count:
            axis = 1 - axis
            idle_passes = 0
            most_packed = 0.0
            _draw_priorities(cargo, axis, rng)
        else:
            one = below(rng, count)
            other = (one + 1 + below(rng, count - 1)) % count
            order[one], order[other] = order[other], order[one]
        packed = _one_pass(cargo, axis, spare_area)
        if packed == _ALL_FIT:
            return True
        idle_passes = 0 if packed > most_packed else idle_passes + 1
        if packed >= most_packed:
            most_packed = packed
        else:
            order[one], order[other] = order[other], order[one]
    return False


@inner
def _draw_priorities(cargo: Cargo, axis: int, rng: Rng) -> None:
    """Sort `cargo.order` with the largest first, roughly, by a random blend of area, height and width."""
    keys, order = cargo.points[0], cargo.order
    height_weight = uniform(rng)
    for item in range(cargo.tally[COUNT]):
        height = cargo.sizes[axis, item] / cargo.floor[axis]
        width = cargo.sizes[1 - axis, item] / cargo.floor[1 - axis]
        size = height * width + 0.5 * (height_weight * height**2 + (1 - height_weight) * width**2)
        keys[item] = size * (1 - _NOISE * uniform(rng))
        place = item
        while place and keys[order[place - 1]] < keys[item]:
            order[place] = order[place - 1]
            place -= 1
        order[place] = item


@inner
def _one_pass(cargo: Cargo, axis: int, spare_area: float) -> float:
    """Returns _ALL_FIT, or else the area packed by the time that the rest could no longer fit."""
    heights, widths = cargo.sizes[axis], cargo.sizes[1 - axis]
    ceiling = cargo.floor[axis]
    waiting = cargo.waiting
    waiting_count = cargo.tally[COUNT]
    for place in range(waiting_count):
        waiting[place] = cargo.order[place]
    # Ledge l is at levels[l], and runs from starts[l] to starts[l + 1].
    starts, levels = cargo.points[0], cargo.points[1]
    starts[0] = 0.0
    starts[1] = cargo.floor[1 - axis]
    levels[0] = 0.0
    ledges = 1
    packed = 0.0
    while waiting_count:
        lowest = 0
        for ledge in range(1, ledges):
            if levels[ledge] < levels[lowest]:
                lowest = ledge
        level = levels[lowest]
        gap = starts[lowest + 1] - starts[lowest]
        level_before = levels[lowest - 1] if lowest > 0 else ceiling
        level_after = levels[lowest + 1] if lowest + 1 < ledges else ceiling

        chosen = best_score = -1
        for place in range(waiting_count):
            top = level + heights[waiting[place]]
            if top > ceiling:
                return packed
            if widths[waiting[place]] <= gap:
                score = _fit_score(widths[waiting[place]] == gap, top == level_before, top == level_after)
                if score > best_score:
                    chosen, best_score = place, score
        cargo.tally[WORK] += 3 * waiting_count + 4 * ledges + 20

        if chosen < 0:  # nothing is narrow enough, so the ledge rises to its lower neighbour and that area is lost
            levels[lowest] = min(level_before, level_after)
            spare_area -= gap * (levels[lowest] - level)
            if spare_area < 0 or ledges == 1:
                return packed
        else:
            item = waiting[chosen]
            waiting_count -= 1
            for place in range(chosen, waiting_count):
                waiting[place] = waiting[place + 1]
            top = level + heights[item]
            packed += heights[item] * widths[item]
            if widths[item] < gap:  # split the ledge: the item stands by the neighbour that is flush, or else higher
                for ledge in range(ledges, lowest, -1):
                    starts[ledge + 1] = starts[ledge]
                    levels[ledge] = levels[ledge - 1]
                ledges += 1
                if top == level_before or (top != level_after and level_before >= level_after):
                    starts[lowest + 1] = starts[lowest] + widths[item]
                else:
                    starts[lowest + 1] = starts[lowest + 2] - widths[item]
                    lowest += 1
            cargo.spots[axis, item] = level
            cargo.spots[1 - axis, item] = starts[lowest]
            levels[lowest] = top

        # Merge neighbouring ledges of the same level.
        kept = 1
        for ledge in range(1, ledges):
            if levels[ledge] != levels[kept - 1]:
                starts[kept] = starts[ledge]
                levels[kept] = levels[ledge]
                kept += 1
        starts[kept] = starts[ledges]
        ledges = kept
    return _ALL_FIT


@inner
def _fit_score(fills_ledge: bool, is_flush_before: bool, is_flush_after: bool) -> int:
    """How well an item suits a ledge: best if it fills it, and better if its top is flush with the neighbours."""
    flush_sides = 0
    if is_flush_before:
        flush_sides += 1
    if is_flush_after:
        flush_sides += 1
    if fills_ledge:
        return 2 + flush_sides
    return min(flush_sides, 1)
