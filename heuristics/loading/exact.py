"""An exact search in two phases, after Clautiaux, Carlier and Moukrim (2007).

Any packing can be pushed towards the origin until each item starts at a wall or where another ends. The first phase
tries all such positions along one axis that keep the items' total width within the floor everywhere. For each, the
second tries all ways of stacking them across. The whole state is in arrays, so a search can be paused.
"""

from typing import NamedTuple

import numpy as np

from routebound.heuristics.loading.cargo import COUNT, WORK, Cargo, fullest, no_sums, with_size
from routebound.heuristics.loading.loader import FITS, NO_FIT, UNKNOWN
from routebound.instances.values.numbers import Floats, Floats2D, Ints, Ints2D
from routebound.kernels.jit import inner
from routebound.kernels.rng import mix

_DEAD_ENDS = 1 << 18
_DEPTH, _AXIS, _STACKINGS, _SALT = range(4)
_NEXT, _MOVED, _CODE, _STACKINGS_THEN = range(4)  # the columns of `Tree.levels`
_OUT, _LAID, _STACKED = range(3)


class Tree(NamedTuple):
    state: Ints
    levels: Ints2D  # [depth, column]
    fronts: Floats  # by depth: where the next item starts; in the second phase, the least height that it may have
    free: Floats  # by depth: the width not taken at the front
    status: Ints  # by item
    spots: Floats2D  # [(along, across), item]
    by_size: Ints2D  # [(along, across), rank]: the items from small to large
    crossing: Ints  # scratch: the items that cross the front
    dead_ends: Ints  # hashes of states from which the first phase cannot finish


def new_tree(most: int) -> Tree:
    def ints(*shape: int) -> Ints:
        return np.zeros(shape, np.int64)

    depths = 3 * most + 2
    fronts, free = np.zeros((2, depths))
    spots = np.zeros((2, most))
    return Tree(ints(4), ints(depths, 4), fronts, free, ints(most), spots, ints(2, most), ints(most), ints(_DEAD_ENDS))


@inner
def plant(cargo: Cargo, tree: Tree, axis: int) -> None:
    tree.state[_DEPTH], tree.state[_AXIS], tree.state[_STACKINGS] = 0, axis, 0
    tree.state[_SALT] += 1
    tree.levels[0, _NEXT] = tree.levels[0, _CODE] = 0
    tree.fronts[0], tree.free[0] = 0.0, cargo.floor[1 - axis]
    for item in range(cargo.tally[COUNT]):
        tree.status[item] = _OUT
        for side in range(2):
            sizes, ranked, rank = cargo.sizes[axis ^ side], tree.by_size[side], item
            while rank and sizes[ranked[rank - 1]] > sizes[item]:
                ranked[rank] = ranked[rank - 1]
                rank -= 1
            ranked[rank] = item


@inner
def grow(cargo: Cargo, tree: Tree, work: int) -> int:
    """Go on for about `work`. UNKNOWN means that there is more to search."""
    count, axis, levels, status = cargo.tally[COUNT], tree.state[_AXIS], tree.levels, tree.status
    depth, steps, until = tree.state[_DEPTH], 0, cargo.tally[WORK] + work
    for item in range(count):
        steps += status[item]
    while depth >= 0 and steps < 2 * count and cargo.tally[WORK] < until:
        if _lay_next(cargo, tree, axis, depth) if steps < count else _stack_next(cargo, tree, axis, depth):
            moved = levels[depth, _MOVED]
            depth += 1
            if moved >= 0:
                status[moved] += 1
                steps += 1
                if steps == count:
                    tree.state[_STACKINGS] += 1
                    levels[depth, _NEXT], tree.fronts[depth] = 0, 0.0
            continue
        if levels[depth, _CODE] and levels[depth, _STACKINGS_THEN] == tree.state[_STACKINGS]:
            tree.dead_ends[levels[depth, _CODE] & (_DEAD_ENDS - 1)] = levels[depth, _CODE]
        depth -= 1
        if depth >= 0 and levels[depth, _MOVED] >= 0:
            status[levels[depth, _MOVED]] -= 1
            steps -= 1
    tree.state[_DEPTH] = depth
    if steps < 2 * count:
        return NO_FIT if depth < 0 else UNKNOWN
    for item in range(count):
        cargo.spots[axis, item], cargo.spots[1 - axis, item] = tree.spots[0, item], tree.spots[1, item]
    return FITS


@inner
def _lay_next(cargo: Cargo, tree: Tree, axis: int, depth: int) -> bool:
    """The next branch of the first phase: one more item starts at the front, or else the front moves on."""
    along, across, count, levels = cargo.sizes[axis], cargo.sizes[1 - axis], cargo.tally[COUNT], tree.levels
    front, free, first = tree.fronts[depth], tree.free[depth], levels[depth, _NEXT]
    cargo.tally[WORK] += 2 * count + 10
    for item in range(first, count):
        if tree.status[item] != _OUT or across[item] > free or front + along[item] > cargo.floor[axis]:
            continue
        if (
            item
            and tree.status[item - 1] == _OUT
            and (along[item - 1], across[item - 1]) == (along[item], across[item])
        ):
            continue  # equal items go in turn
        levels[depth, _NEXT] = levels[depth + 1, _NEXT] = item + 1
        levels[depth, _MOVED], levels[depth + 1, _CODE], tree.spots[0, item] = item, 0, front
        tree.fronts[depth + 1], tree.free[depth + 1] = front, free - across[item]
        return True
    if first > count:
        return False
    levels[depth, _NEXT], levels[depth, _MOVED], levels[depth + 1, _NEXT] = count + 1, -1, 0
    return _advance(cargo, tree, axis, depth)


@inner
def _advance(cargo: Cargo, tree: Tree, axis: int, depth: int) -> bool:
    """Move the front to the next end of an item, unless nothing can come of it."""
    along, across, count = cargo.sizes[axis], cargo.sizes[1 - axis], cargo.tally[COUNT]
    starts, front, longest = tree.spots[0], np.inf, 0.0
    cargo.tally[WORK] += 4 * count
    for item in range(count):
        if tree.status[item] == _OUT:
            longest = max(longest, along[item])
        elif starts[item] + along[item] > tree.fronts[depth]:
            front = min(front, starts[item] + along[item])
    # A packing or its mirror image has the first item in the first half.
    if front + longest > cargo.floor[axis] or (tree.status[0] == _OUT and 2 * front + along[0] > cargo.floor[axis]):
        return False
    free, crossing, code = cargo.floor[1 - axis], 0, mix(tree.state[_SALT], front)
    for item in range(count):
        end = starts[item] + along[item]
        if tree.status[item] == _OUT:
            code += mix(-1 - item, 0.0)
        elif end > front:
            free, code = free - across[item], code + mix(mix(count, across[item]), end)
            place, crossing = crossing, crossing + 1
            while place and starts[tree.crossing[place - 1]] + along[tree.crossing[place - 1]] > end:
                tree.crossing[place] = tree.crossing[place - 1]
                place -= 1
            tree.crossing[place] = item
    cargo.tally[WORK] += 20 * count
    if tree.dead_ends[code & (_DEAD_ENDS - 1)] == code or not _has_room(cargo, tree, axis, front, free, crossing):
        return False
    tree.fronts[depth + 1], tree.free[depth + 1] = front, free
    tree.levels[depth + 1, _CODE], tree.levels[depth + 1, _STACKINGS_THEN] = code, tree.state[_STACKINGS]
    return True


@inner
def _has_room(cargo: Cargo, tree: Tree, axis: int, front: float, free: float, crossing: int) -> bool:
    """Cut the space ahead into strips, along and then across. A strip takes only what is no larger than it."""
    along, across, count, length = cargo.sizes[axis], cargo.sizes[1 - axis], cargo.tally[COUNT], cargo.floor[axis]
    for side in range(2):
        sizes, ranked = cargo.sizes[axis ^ side], tree.by_size[side]
        rank, sums, total, area, begin, room = 0, no_sums(cargo, axis ^ side), 0.0, 0.0, front, free
        for strip in range(crossing + 1):  # from the smallest to the largest
            if side == 0:
                item = tree.crossing[max(0, crossing - 1 - strip)]
                room = length - (tree.spots[0, item] + along[item] if strip < crossing else front)
                breadth = across[item] if strip < crossing else free
            else:
                item = tree.crossing[min(strip, count - 1)]
                room += across[tree.crossing[strip - 1]] if strip else 0.0
                end = tree.spots[0, item] + along[item] if strip < crossing else length
                breadth, begin = end - begin, end
            while rank < count and (sizes[ranked[rank]] <= room + 1e-9 or strip == crossing):
                other = ranked[rank]
                rank += 1
                if tree.status[other] == _OUT:
                    sums, total = with_size(sums, sizes[other]), total + sizes[other]
                    area += along[other] * across[other]
            area = max(0.0, area - breadth * fullest(sums, total, room))
        if area > 1e-9 * length * cargo.floor[1 - axis]:
            return False
    return True


@inner
def _stack_next(cargo: Cargo, tree: Tree, axis: int, depth: int) -> bool:
    """The next branch of the second phase. Items come in order of height, each resting on those before it."""
    along, across, count, levels = cargo.sizes[axis], cargo.sizes[1 - axis], cargo.tally[COUNT], tree.levels
    starts, heights, status = tree.spots[0], tree.spots[1], tree.status
    last = levels[depth - 1, _MOVED]
    ceiling = np.inf  # an item that fits wholly under the next one's height may as well go there
    cargo.tally[WORK] += 4 * count * count
    for item in range(count):
        if status[item] == _LAID:
            heights[item], pile = 0.0, 0.0
            for other in range(count):
                if starts[other] < starts[item] + along[item] and starts[item] < starts[other] + along[other]:
                    if status[other] == _STACKED:
                        heights[item] = max(heights[item], heights[other] + across[other])
                    if starts[other] <= starts[item]:
                        above = heights[other] + across[other] - tree.fronts[depth]
                        pile += max(0.0, above) if status[other] == _STACKED else across[other]
            highest = max(heights[item] + across[item], tree.fronts[depth] + pile)
            if highest > cargo.floor[1 - axis] + 1e-9:
                return False
            ceiling = min(ceiling, heights[item] + across[item])
    for item in range(levels[depth, _NEXT], count):
        in_turn = heights[item] > tree.fronts[depth] or status[last] != _STACKED or item > last
        if status[item] == _LAID and tree.fronts[depth] <= heights[item] < ceiling and in_turn:
            levels[depth, _NEXT], levels[depth, _MOVED], tree.fronts[depth + 1] = item + 1, item, heights[item]
            levels[depth + 1, _NEXT] = levels[depth + 1, _CODE] = 0
            return True
    return False
