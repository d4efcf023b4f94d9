"""Whole routes from forward and backward paths, and the memories that their cycles call for."""

import numpy as np

from routebound.instances.values.numbers import Floats, Ints, Ints2D
from routebound.kernels.jit import kernel, natural
from routebound.proofs.lagrangian.paths import KEPT, LEVEL, MASK, NEXT, NODE, PARENT, Memory, Paths


@kernel
def join(ahead: Paths, back: Paths, memory: Memory, spans: Ints, least: Floats, halves: Ints2D) -> None:
    """For each customer, the cheapest pair of labels whose levels add up to its span at most. It spoils `ahead`."""
    best, which = ahead.best, ahead.newest
    # By customer, the forward labels in order of their level, as chains.
    for node in range(len(spans)):
        ahead.live[node] = -1
        for mask in range(best.shape[1]):
            best[node, mask] = np.inf
    for place in range(ahead.tally[KEPT] - 1, 0, -1):
        label = ahead.kept[place]
        node = ahead.links[label, NODE]
        ahead.links[label, NEXT], ahead.live[node] = ahead.live[node], label
    for place in range(back.tally[KEPT] - 1, 0, -1):
        other = back.kept[place]
        node = natural(back.links[other, NODE])
        label, masks = ahead.live[node], 1 << memory.sizes[node]
        while label >= 0 and ahead.links[label, LEVEL] + back.links[other, LEVEL] <= spans[node]:
            mask = wider = natural(ahead.links[label, MASK])
            while wider < masks:
                if ahead.values[label] < best[node, natural(wider)]:
                    best[node, natural(wider)], which[node, natural(wider)] = ahead.values[label], label
                wider = (wider + 1) | mask
            label = ahead.live[node] = ahead.links[label, NEXT]
        free = (masks - 1) ^ back.links[other, MASK]
        if best[node, free] + back.values[other] < least[node]:
            least[node] = best[node, free] + back.values[other]
            halves[node, 0], halves[node, 1] = which[node, free], other


@kernel
def trace(ahead: Paths, back: Paths, halves: Ints2D, starts: Ints, stops: Ints) -> None:
    """The routes of these pairs of labels. With no room in `stops`, only where each would start."""
    for route in range(len(halves)):
        middle, label = starts[route], halves[route, 0]
        while label:
            middle, label = middle + 1, ahead.links[label, PARENT]
        place, label = middle, halves[route, 0]
        while label and len(stops):
            place -= 1
            stops[place], label = ahead.links[label, NODE], ahead.links[label, PARENT]
        label = back.links[halves[route, 1], PARENT]
        while label:
            if len(stops):
                stops[middle] = back.links[label, NODE]
            middle, label = middle + 1, back.links[label, PARENT]
        starts[route + 1] = middle


@kernel
def remember(memory: Memory, starts: Ints, stops: Ints, longest: int, most: int, seen: Ints) -> None:
    """Rule out the routes' cycles of up to `longest` legs, if no memory then has more than `most` members."""
    for route in range(len(starts) - 1):
        for place in range(starts[route], starts[route + 1]):
            customer = stops[place]
            before, seen[customer] = seen[customer], place
            fits = starts[route] <= before < place <= before + longest and stops[before] == customer
            for between in stops[before + 1 : place if fits else 0]:
                fits &= memory.bits[between, customer] != 0 or memory.sizes[between] < most
            for between in stops[before + 1 : place if fits else 0]:
                if not memory.bits[between, customer]:
                    memory.members[between, memory.sizes[between]] = customer
                    memory.bits[between, customer] = 1 << memory.sizes[between]
                    memory.sizes[between] += 1
