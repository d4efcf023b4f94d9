"""A randomised skyline packer: best fit on the lowest ledge, with a local search over the items' priorities."""

from routebound.heuristics.loading.cargo import COUNT, WORK, Cargo, area_of
from routebound.kernels.jit import inner
from routebound.kernels.rng import Rng, below, uniform

_PATIENCE = 6  # passes without progress, for each item, before starting afresh
_NOISE = 0.6


@inner
def pack_on_skyline(cargo: Cargo, passes: int, rng: Rng) -> bool:
    count, order, area = cargo.tally[COUNT], cargo.order, area_of(cargo)
    spare = cargo.floor[0] * cargo.floor[1] - area
    axis, idle, best = below(rng, 2), _PATIENCE * count, 0.0
    for _ in range(passes):
        one = other = 0
        if idle >= _PATIENCE * count:
            axis, idle, best = 1 - axis, 0, 0.0
            _shuffle(cargo, axis, rng)
        else:
            one = below(rng, count)
            other = (one + 1 + below(rng, count - 1)) % count
            order[one], order[other] = order[other], order[one]
        packed = _one_pass(cargo, axis, spare)
        if packed < 0:
            return True
        idle = 0 if packed > best else idle + 1
        if packed >= best:
            best = packed
        else:
            order[one], order[other] = order[other], order[one]
    return False


@inner
def _shuffle(cargo: Cargo, axis: int, rng: Rng) -> None:
    """The largest first, roughly, by one of several measures."""
    keys, order, lean = cargo.points[0], cargo.order, uniform(rng)
    for item in range(cargo.tally[COUNT]):
        along, across = cargo.sizes[axis, item] / cargo.floor[axis], cargo.sizes[1 - axis, item] / cargo.floor[1 - axis]
        keys[item] = (along * across + 0.5 * (lean * along**2 + (1 - lean) * across**2)) * (1 - _NOISE * uniform(rng))
        place = item
        while place and keys[order[place - 1]] < keys[item]:
            order[place] = order[place - 1]
            place -= 1
        order[place] = item


@inner
def _one_pass(cargo: Cargo, axis: int, spare: float) -> float:
    """-1 if all fit; or else the area packed by the time that more than `spare` was wasted."""
    tall, wide, height = cargo.sizes[axis], cargo.sizes[1 - axis], cargo.floor[axis]
    starts, levels, left, waiting = cargo.points[0], cargo.points[1], cargo.left, cargo.tally[COUNT]
    for place in range(waiting):
        left[place] = cargo.order[place]
    starts[0], starts[1], levels[0], ledges, packed = 0.0, cargo.floor[1 - axis], 0.0, 1, 0.0
    while waiting:
        low = 0
        for ledge in range(1, ledges):
            if levels[ledge] < levels[low]:
                low = ledge
        level, gap = levels[low], starts[low + 1] - starts[low]
        before, after = levels[low - 1] if low else height, levels[low + 1] if low + 1 < ledges else height
        chosen, best = -1, -1
        for place in range(waiting):
            top = level + tall[left[place]]
            if top > height:
                return packed
            if wide[left[place]] <= gap:
                flush = int(top == before) + int(top == after)
                score = 2 + flush if wide[left[place]] == gap else min(flush, 1)
                if score > best:
                    chosen, best = place, score
        cargo.tally[WORK] += 3 * waiting + 4 * ledges + 20
        if chosen < 0:
            levels[low] = min(before, after)
            spare -= gap * (levels[low] - level)
            if spare < 0 or ledges == 1:
                return packed
        else:
            item, waiting = left[chosen], waiting - 1
            for place in range(chosen, waiting):
                left[place] = left[place + 1]
            top, packed = level + tall[item], packed + tall[item] * wide[item]
            if wide[item] < gap:
                for ledge in range(ledges, low, -1):
                    starts[ledge + 1], levels[ledge] = starts[ledge], levels[ledge - 1]
                ledges += 1
                at_start = top == before or (top != after and before >= after)
                starts[low + 1] = starts[low] + wide[item] if at_start else starts[low + 2] - wide[item]
                low += not at_start
            cargo.spots[axis, item], cargo.spots[1 - axis, item], levels[low] = level, starts[low], top
        kept = 1
        for ledge in range(1, ledges):
            if levels[ledge] != levels[kept - 1]:
                starts[kept], levels[kept] = starts[ledge], levels[ledge]
                kept += 1
        starts[kept], ledges = starts[ledges], kept
    return -1.0
