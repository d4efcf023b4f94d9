"""A plan from a fractional solution. On long routes the LP knows the overall shape better than the search does."""

from collections.abc import Generator, Iterator

import numpy as np

from routebound.instances.core.instance import Instance
from routebound.instances.core.plan import Plan
from routebound.instances.values.numbers import Floats, Ints

_NEAREST, _LONGEST_MOVED = 7, 3


def rounded(instance: Instance, flows: Floats, directed: bool) -> Generator[None, None, Plan]:
    """It keeps the capacity, but knows nothing of windows: the checker may well reject it."""
    legs = instance.least_leg_costs
    legs = np.where(np.isfinite(legs), legs, instance.most_cost + 1)
    routes = []
    for path in _paths(instance, flows, legs, directed):
        stops = np.array([0, *path, 0])
        yield from _shorten(stops, legs)
        routes.append(stops[1:-1].tolist())
    return Plan.of(routes)


def _paths(instance: Instance, flows: Floats, legs: Floats, directed: bool) -> list[list[int]]:
    """Join customers along the greatest flows, and then the loose ends by cost, until the LP's vehicles suffice."""
    by_end = {customer: [customer] for customer in instance.customers}
    at_depot = flows[0] + flows[:, 0]
    spare = len(by_end) - int(np.ceil(at_depot.sum() / 2 - 0.01))

    def join(tails: Ints, heads: Ints, order: Floats) -> None:
        nonlocal spare
        for tail, head in np.column_stack([tails, heads])[np.argsort(order, kind="stable")].tolist():
            first, second = by_end.get(tail), by_end.get(head)
            if not (spare and first and second) or first is second:
                continue
            if directed and (first[-1], second[0]) != (tail, head):
                continue
            path = (first if first[-1] == tail else first[::-1]) + (second if second[0] == head else second[::-1])
            if all(limit == np.inf or amounts[path].sum() <= limit for _, amounts, limit in instance.measures):
                del by_end[tail], by_end[head]
                by_end[path[0]] = by_end[path[-1]] = path
                spare -= 1

    tails, heads = np.nonzero(flows)
    join(tails, heads, -flows[tails, heads])
    tails, heads = (ends.ravel() for ends in np.meshgrid(list(by_end), list(by_end)))
    homeward = at_depot[tails] * legs[tails, 0] + at_depot[heads] * legs[0, heads]
    join(tails, heads, legs[tails, heads] + homeward)
    return [path for end, path in by_end.items() if end == path[0]]


def _shorten(stops: Ints, legs: Floats) -> Iterator[None]:
    """In place, by the best reversal or shift of a stretch that brings two near stops together, while there is one."""
    own, last = stops[:-1].copy(), len(stops) - 1
    near = own[np.argsort(legs[np.ix_(own, own)], axis=1)[:, :_NEAREST]]
    places = np.zeros(len(legs), np.int64)
    for _ in range(last):
        yield
        places[stops[:-1]] = np.arange(last)
        here, there = np.repeat(places[own], near.shape[1]), places[near].ravel()
        # A move takes out the stretch from `first` to `final`, and puts it behind the place `after`.
        low, high = np.minimum(here, there), np.maximum(here, there)
        moves = [(low + 1, high, low), (low, high - 1, low - 1)]
        for more in range(_LONGEST_MOVED):
            moves += [(at, at + more, (there - back) % last) for at in (here, here - more) for back in (0, 1)]
        first, final, after = map(np.concatenate, zip(*moves, strict=True))
        sound = (first > 0) & (first <= final) & (final < last) & ((after < first) | (after > final))
        first, final, after = first[sound], final[sound], after[sound]
        changes = _changes(stops, legs, first, final, after)
        if changes.min(initial=0.0) >= -1e-9 * legs[stops[:-1], stops[1:]].sum():
            return
        turned, best = divmod(int(changes.argmin()), len(first))
        stretch = np.arange(first[best], final[best] + 1)
        place = after[best] + 1 - len(stretch) * (after[best] > final[best])
        stops[:] = np.insert(np.delete(stops, stretch), place, stops[stretch[::-1] if turned else stretch])


def _changes(stops: Ints, legs: Floats, first: Ints, final: Ints, after: Ints) -> Floats:
    """[whether the stretch is turned round, move]"""
    turning = np.append(0.0, np.cumsum(legs[stops[1:], stops[:-1]] - legs[stops[:-1], stops[1:]]))
    before, start, end, behind = stops[first - 1], stops[first], stops[final], stops[final + 1]
    left, right = stops[after], np.where(after == first - 1, behind, stops[after + 1])
    opened = legs[before, behind] - legs[before, start] - legs[end, behind] - legs[left, right]
    turned = legs[left, end] + legs[start, right] + turning[final] - turning[first]
    changes: Floats = opened + np.array([legs[left, start] + legs[end, right], turned])
    return changes
