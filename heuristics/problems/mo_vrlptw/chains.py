"""The fewest pallets for a route's lines, product by product, for each number of mixed orders.

A *chain* is a line that starts on an empty pallet, with the mixed lines after it. The last pallet's contents follow
from where the chain began, so a dynamic program over the chain's start is exact, by weight and volume together.
"""

from typing import NamedTuple

import numpy as np

from routebound.instances.problems.mo_vrlptw.instance import MoVrlptw
from routebound.instances.values.numbers import TOLERANCE, Floats2D, Floats3D, Ints, Ints2D, Ints3D, Ints4D
from routebound.kernels.jit import inner

MOST_LINES = 120  # of one product on a route
NEVER = 1000  # pallets


class Chains(NamedTuple):
    lines: Floats3D  # [customer, product, (items, weight, volume, items on a full pallet)]
    limits: Floats2D  # [product, (weight, volume)] of a pallet, tolerance included
    # Of the route at hand.
    counts: Ints  # lines, by product
    customers: Ints2D  # [product, line]
    opened: (
        Ints3D  # [product, start, line]: the line's new pallets in the chain from `start`; NEVER if it cannot be mixed
    )
    fewest: Ints4D  # [product, line, start, mixes]: pallets from `line` on, after a chain from `start`


def new_chains(instance: MoVrlptw, longest: int) -> Chains:
    types, most = instance.truck.types, min(longest, MOST_LINES) + 1
    lines = np.zeros((len(instance.nodes), len(types), 4))
    for customer, order in enumerate(instance.orders):
        for product, (name, kind) in enumerate(types.items()):
            if line := order.get(name):
                lines[customer, product] = *line, max(1, kind.takes(line))
    limits = np.array([(kind.weight, kind.volume) for kind in types.values()], float) + TOLERANCE
    tables = (np.zeros((len(types), *[most] * depth), np.int64) for depth in (0, 1, 2, 3))
    return Chains(lines, limits, *tables)


@inner
def tabulate(chains: Chains, customers: Ints) -> int:
    """Fill in the tables for a route. Returns the effort, or -1 if the route has too many lines."""
    effort = 0
    for product in range(len(chains.counts)):
        count, opened, fewest = 0, chains.opened[product], chains.fewest[product]
        for customer in customers:
            if chains.lines[customer, product, 0]:
                if count + 1 == len(opened):
                    return -1
                chains.customers[product, count], count = customer, count + 1
        chains.counts[product], effort = count, effort + count * count * (10 + count // 3) + 20
        for start in range(count):
            _follow_chain(chains, product, start)
            fewest[count, start, 0] = 0
        fewest[count, 0, 0] = 0
        for line in range(count - 1, -1, -1):
            later = count - line - 1  # lines, and so the most mixes that they can use
            for start in range(max(1, line)):
                mixed = opened[start, line] if line else NEVER
                for mixes in range(later + 2):
                    least = opened[line, line] + fewest[line + 1, line, min(mixes, later)]
                    fewest[line, start, mixes] = (
                        min(least, mixed + fewest[line + 1, start, mixes - 1]) if mixes else least
                    )
    return effort


@inner
def _follow_chain(chains: Chains, product: int, start: int) -> None:
    weight = volume = 0.0
    broken = False
    for line in range(start, chains.counts[product]):
        items, heavy, bulky, full = chains.lines[chains.customers[product, line], product]
        topped = 0.0 if line == start else items
        if topped and heavy:
            topped = min(topped, np.floor((chains.limits[product, 0] - weight) * items / heavy))
        if topped and bulky:
            topped = min(topped, np.floor((chains.limits[product, 1] - volume) * items / bulky))
        broken |= line > start and topped < 1
        pallets = np.ceil((items - topped) / full)
        chains.opened[product, start, line] = NEVER if broken else int(min(pallets, NEVER))
        on_last = items - topped - (pallets - 1) * full if pallets else items
        weight = (0.0 if pallets else weight) + on_last * heavy / items
        volume = (0.0 if pallets else volume) + on_last * bulky / items


@inner
def fewest_from(chains: Chains, product: int, line: int, start: int, mixes: int) -> int:
    return int(chains.fewest[product, line, start, min(mixes, chains.counts[product] - line)])
