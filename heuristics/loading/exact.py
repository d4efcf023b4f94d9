"""An exact search in two phases, after Clautiaux, Carlier and Moukrim (2007).

Any packing can be pushed towards the origin until each item starts at a wall or where another ends. The first phase
tries all such positions along one axis that keep the items' total width within the floor everywhere. For each, the
second tries all ways of stacking them across. The whole state is in arrays, so a search can be paused.

In the first phase, a *front* sweeps along the axis, and items are *laid* so that they start at it. In the second, an
item's place across is called its *height*.
"""

from typing import NamedTuple

import numpy as np

from routebound.heuristics.loading.cargo import COUNT, WORK, Cargo, empty_subset_sums, fullest, with_size
from routebound.heuristics.loading.loader import FITS, NO_FIT, UNKNOWN
from routebound.instances.values.numbers import Floats, Floats2D, Ints, Ints2D
from routebound.kernels.jit import inner
from routebound.kernels.rng import mix

_DEAD_ENDS = 1 << 18  # the size of their hash table

# The entries of `Tree.state`.
_DEPTH = 0
_AXIS = 1  # of the first phase
_STACKINGS = 2  # how often the second phase has begun
_SALT = 3  # goes into every hash, so that the dead ends of earlier searches do not count

# The columns of `Tree.levels`.
_NEXT = 0  # the next item to try. Beyond the last item comes moving the front
_MOVED = 1  # the item that the current branch lays or stacks, or _FRONT
_CODE = 2  # the hash of the state, if the front has just moved; or else 0
_STACKINGS_THEN = 3  # _STACKINGS at that moment
_FRONT = -1

_OUT, _LAID, _STACKED = range(3)  # an item's status
_ALONG, _ACROSS = range(2)


class Tree(NamedTuple):
    """The whole state of the search."""

    state: Ints
    levels: Ints2D  # [depth, column]
    fronts: Floats  # by depth: where the next item starts; in the second phase, the least height that it may have
    free: Floats  # by depth: the width not taken at the front
    status: Ints  # by item
    spots: Floats2D  # [(along, across), item]
    by_size: Ints2D  # [(along, across), rank]: the items from small to large
    crossing: Ints  # scratch: the items that cross the front, in order of their ends
    dead_ends: Ints  # hashes of states from which the first phase cannot finish


def new_tree(most: int) -> Tree:
    """Space for a search over `most` items."""
    depths = 3 * most + 2  # each item is laid and stacked, and the front moves to its end
    return Tree(
        state=np.zeros(4, np.int64),
        levels=np.zeros((depths, 4), np.int64),
        fronts=np.zeros(depths),
        free=np.zeros(depths),
        status=np.zeros(most, np.int64),
        spots=np.zeros((2, most)),
        by_size=np.zeros((2, most), np.int64),
        crossing=np.zeros(most, np.int64),
        dead_ends=np.zeros(_DEAD_ENDS, np.int64),
    )


@inner
def plant(cargo: Cargo, tree: Tree, axis: int) -> None:
    """Begin a search for this cargo, whose first phase goes along `axis`."""
    tree.state[_DEPTH] = 0
    tree.state[_AXIS] = axis
    tree.state[_STACKINGS] = 0
    tree.state[_SALT] += 1
    tree.levels[0, _NEXT] = 0
    tree.levels[0, _CODE] = 0
    tree.fronts[0] = 0.0
    tree.free[0] = cargo.floor[1 - axis]
    for item in range(cargo.tally[COUNT]):
        tree.status[item] = _OUT
        for side in range(2):
            sizes, ranked = cargo.sizes[axis ^ side], tree.by_size[side]
            rank = item
            while rank and sizes[ranked[rank - 1]] > sizes[item]:
                ranked[rank] = ranked[rank - 1]
                rank -= 1
            ranked[rank] = item


@inner
def grow(cargo: Cargo, tree: Tree, work: int) -> int:
    """Go on with the search for about `work`. UNKNOWN means that there is more to search."""
    levels, status = tree.levels, tree.status
    count = cargo.tally[COUNT]
    axis, depth = tree.state[_AXIS], tree.state[_DEPTH]
    work_limit = cargo.tally[WORK] + work
    steps = 0  # each item takes two: it is laid, and stacked
    for item in range(count):
        steps += status[item]
    while depth >= 0 and steps < 2 * count and cargo.tally[WORK] < work_limit:
        is_laying = steps < count
        has_branch = _lay_next(cargo, tree, axis, depth) if is_laying else _stack_next(cargo, tree, axis, depth)
        if has_branch:
            moved = levels[depth, _MOVED]
            depth += 1
            if moved != _FRONT:
                status[moved] += 1
                steps += 1
                if steps == count:
                    tree.state[_STACKINGS] += 1
                    levels[depth, _NEXT] = 0
                    tree.fronts[depth] = 0.0
            continue
        # A failure of the second phase depends on the items behind the front too, which the hash does not cover.
        if levels[depth, _CODE] and levels[depth, _STACKINGS_THEN] == tree.state[_STACKINGS]:
            tree.dead_ends[levels[depth, _CODE] & (_DEAD_ENDS - 1)] = levels[depth, _CODE]
        depth -= 1
        if depth >= 0 and levels[depth, _MOVED] != _FRONT:
            status[levels[depth, _MOVED]] -= 1
            steps -= 1
    tree.state[_DEPTH] = depth
    if steps < 2 * count:
        return NO_FIT if depth < 0 else UNKNOWN
    for item in range(count):
        cargo.spots[axis, item] = tree.spots[_ALONG, item]
        cargo.spots[1 - axis, item] = tree.spots[_ACROSS, item]
    return FITS


@inner
def _lay_next(cargo: Cargo, tree: Tree, axis: int, depth: int) -> bool:
    """Take the next branch of the first phase, if there is one: an item starts at the front, or the front moves on."""
    along, across = cargo.sizes[axis], cargo.sizes[1 - axis]
    count, levels = cargo.tally[COUNT], tree.levels
    front, free = tree.fronts[depth], tree.free[depth]
    first = levels[depth, _NEXT]
    cargo.tally[WORK] += 2 * count + 10
    for item in range(first, count):
        if tree.status[item] != _OUT or across[item] > free or front + along[item] > cargo.floor[axis]:
            continue
        previous_is_out = item > 0 and tree.status[item - 1] == _OUT
        if previous_is_out and along[item - 1] == along[item] and across[item - 1] == across[item]:
            continue  # equal items go in turn
        tree.spots[_ALONG, item] = front
        levels[depth, _NEXT] = item + 1
        levels[depth, _MOVED] = item
        levels[depth + 1, _NEXT] = item + 1
        levels[depth + 1, _CODE] = 0
        tree.fronts[depth + 1] = front
        tree.free[depth + 1] = free - across[item]
        return True
    if first > count:  # moving the front has been tried too
        return False
    levels[depth, _NEXT] = count + 1
    levels[depth, _MOVED] = _FRONT
    levels[depth + 1, _NEXT] = 0
    return _move_front(cargo, tree, axis, depth)


@inner
def _move_front(cargo: Cargo, tree: Tree, axis: int, depth: int) -> bool:
    """Move the front to the next end of an item. False if nothing can come of that."""
    along, across = cargo.sizes[axis], cargo.sizes[1 - axis]
    count, starts = cargo.tally[COUNT], tree.spots[_ALONG]
    cargo.tally[WORK] += 4 * count
    front = np.inf
    longest_out = 0.0
    for item in range(count):
        if tree.status[item] == _OUT:
            longest_out = max(longest_out, along[item])
        elif starts[item] + along[item] > tree.fronts[depth]:
            front = min(front, starts[item] + along[item])
    if front + longest_out > cargo.floor[axis]:
        return False
    # A packing or its mirror image has the first item in the first half.
    if tree.status[0] == _OUT and 2 * front + along[0] > cargo.floor[axis]:
        return False

    # What is still possible depends only on the front, the items that are out, and those that cross the front.
    free = cargo.floor[1 - axis]
    crossing = 0
    code = mix(tree.state[_SALT], front)
    for item in range(count):
        end = starts[item] + along[item]
        if tree.status[item] == _OUT:
            code += mix(-1 - item, 0.0)
        elif end > front:
            free -= across[item]
            code += mix(mix(count, across[item]), end)
            place = crossing
            crossing += 1
            while place and starts[tree.crossing[place - 1]] + along[tree.crossing[place - 1]] > end:
                tree.crossing[place] = tree.crossing[place - 1]
                place -= 1
            tree.crossing[place] = item
    cargo.tally[WORK] += 20 * count
    if tree.dead_ends[code & (_DEAD_ENDS - 1)] == code or not _rest_may_fit(cargo, tree, axis, front, free, crossing):
        return False
    tree.fronts[depth + 1] = front
    tree.free[depth + 1] = free
    tree.levels[depth + 1, _CODE] = code
    tree.levels[depth + 1, _STACKINGS_THEN] = tree.state[_STACKINGS]
    return True


@inner
def _rest_may_fit(cargo: Cargo, tree: Tree, axis: int, front: float, free: float, crossing: int) -> bool:
    """Whether the area of the items that are out fits into the space ahead of the front.

    That space is cut into strips, first along and then across, with one more than there are `crossing` items. From the
    shortest strip to the longest, each takes area only from the items that are no longer than it.
    """
    along, across = cargo.sizes[axis], cargo.sizes[1 - axis]
    count, length = cargo.tally[COUNT], cargo.floor[axis]
    for side in range(2):
        sizes, ranked = cargo.sizes[axis ^ side], tree.by_size[side]
        rank = 0
        sums = empty_subset_sums(cargo, axis ^ side)
        total = 0.0
        area_left = 0.0
        begin = front
        strip_length = free
        for strip in range(crossing + 1):
            is_last = strip == crossing
            if side == _ALONG and is_last:  # the free width, from the front on
                strip_length = length - front
                breadth = free
            elif side == _ALONG:  # behind a crossing item
                item = tree.crossing[crossing - 1 - strip]
                strip_length = length - (tree.spots[_ALONG, item] + along[item])
                breadth = across[item]
            else:  # between the ends of two crossing items
                if strip > 0:
                    strip_length += across[tree.crossing[strip - 1]]
                end = length
                if not is_last:
                    item = tree.crossing[strip]
                    end = tree.spots[_ALONG, item] + along[item]
                breadth = end - begin
                begin = end
            while rank < count and (sizes[ranked[rank]] <= strip_length + 1e-9 or is_last):
                other = ranked[rank]
                rank += 1
                if tree.status[other] == _OUT:
                    sums = with_size(sums, sizes[other])
                    total += sizes[other]
                    area_left += along[other] * across[other]
            area_left = max(0.0, area_left - breadth * fullest(sums, total, strip_length))
        if area_left > 1e-9 * length * cargo.floor[1 - axis]:
            return False
    return True


@inner
def _stack_next(cargo: Cargo, tree: Tree, axis: int, depth: int) -> bool:
    """Take the next branch of the second phase, if there is one. Items come by height, and rest on those before."""
    along, across = cargo.sizes[axis], cargo.sizes[1 - axis]
    count, levels, status = cargo.tally[COUNT], tree.levels, tree.status
    starts, heights = tree.spots[_ALONG], tree.spots[_ACROSS]
    least_height = tree.fronts[depth]
    cargo.tally[WORK] += 4 * count * count

    # Let each item that is not stacked yet fall onto those that are.
    ceiling = np.inf  # an item that fits wholly under the next one's height may as well go there
    for item in range(count):
        if status[item] != _LAID:
            continue
        heights[item] = 0.0
        pile = 0.0  # what must lie above the least height, where this item starts
        for other in range(count):
            if not (starts[other] < starts[item] + along[item] and starts[item] < starts[other] + along[other]):
                continue
            if status[other] == _STACKED:
                top = heights[other] + across[other]
                heights[item] = max(heights[item], top)
                if starts[other] <= starts[item]:
                    pile += max(0.0, top - least_height)
            elif starts[other] <= starts[item]:
                pile += across[other]
        if max(heights[item] + across[item], least_height + pile) > cargo.floor[1 - axis] + 1e-9:
            return False
        ceiling = min(ceiling, heights[item] + across[item])

    last = levels[depth - 1, _MOVED]
    for item in range(levels[depth, _NEXT], count):
        # Items of the same height go in the order of their numbers.
        is_in_turn = heights[item] > least_height or status[last] != _STACKED or item > last
        if status[item] == _LAID and least_height <= heights[item] < ceiling and is_in_turn:
            levels[depth, _NEXT] = item + 1
            levels[depth, _MOVED] = item
            levels[depth + 1, _NEXT] = 0
            levels[depth + 1, _CODE] = 0
            tree.fronts[depth + 1] = heights[item]
            return True
    return False
