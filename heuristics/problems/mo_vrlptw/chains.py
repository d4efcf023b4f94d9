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
NEVER = 1000  # pallets: more than any vehicle takes
ITEMS = 0  # the first entry of a line in `Chains.lines`. It is 0 if the customer orders none of the product
WEIGHT, VOLUME = range(2)  # the columns of `Chains.limits`


class Chains(NamedTuple):
    """The customers' lines, and the tables of one route. There, each product's lines are numbered along the route."""

    lines: Floats3D  # [customer, product, (items, weight, volume, items on a full pallet)]
    limits: Floats2D  # [product, column]: of a pallet, tolerance included
    # Of the route at hand.
    counts: Ints  # lines, by product
    customers: Ints2D  # [product, line]
    # [product, start, line]: the pallets that the line opens in the chain from `start`; NEVER if it cannot be mixed.
    opened: Ints3D
    # [product, line, start, mixes]: the fewest pallets from `line` on, after a chain from `start`, with so many mixes.
    fewest: Ints4D


def new_chains(instance: MoVrlptw, longest: int) -> Chains:
    """The instance's lines, with space for routes of up to `longest` stops."""
    pallet_types = instance.truck.types
    products = len(pallet_types)
    lines = np.zeros((len(instance.nodes), products, 4))
    for customer, order in enumerate(instance.orders):
        for product, (name, pallet_type) in enumerate(pallet_types.items()):
            if line := order.get(name):
                lines[customer, product] = *line, max(1, pallet_type.takes(line))
    most = min(longest, MOST_LINES) + 1
    return Chains(
        lines=lines,
        limits=np.array([(each.weight, each.volume) for each in pallet_types.values()], float) + TOLERANCE,
        counts=np.zeros(products, np.int64),
        customers=np.zeros((products, most), np.int64),
        opened=np.zeros((products, most, most), np.int64),
        fewest=np.zeros((products, most, most, most), np.int64),
    )


@inner
def tabulate(chains: Chains, customers: Ints) -> int:
    """Fill in the tables for a route. Returns the work, or -1 if the route has too many lines."""
    work = 0
    for product in range(len(chains.counts)):
        opened, fewest = chains.opened[product], chains.fewest[product]
        count = 0
        for customer in customers:
            if chains.lines[customer, product, ITEMS]:
                if count + 1 == len(opened):
                    return -1
                chains.customers[product, count] = customer
                count += 1
        chains.counts[product] = count
        work += count * count * (10 + count // 3) + 20
        for start in range(count):
            _follow_chain(chains, product, start)
            fewest[count, start, 0] = 0
        fewest[count, 0, 0] = 0
        for line in range(count - 1, -1, -1):
            later = count - line - 1  # lines, and so the most mixes that they can use
            for start in range(max(1, line)):
                opened_if_mixed = opened[start, line] if line > 0 else NEVER
                for mixes in range(later + 2):
                    least = opened[line, line] + fewest[line + 1, line, min(mixes, later)]  # it starts a new chain
                    if mixes > 0:
                        least = min(least, opened_if_mixed + fewest[line + 1, start, mixes - 1])
                    fewest[line, start, mixes] = least
    return work


@inner
def _follow_chain(chains: Chains, product: int, start: int) -> None:
    """Fill in `chains.opened` for the chain from `start`, with every later line mixed."""
    last_weight = last_volume = 0.0  # on the chain's last pallet
    is_broken = False
    for line in range(start, chains.counts[product]):
        items, weight, volume, items_a_pallet = chains.lines[chains.customers[product, line], product]
        topped_up = 0.0  # the items that go onto that pallet
        if line > start:
            topped_up = items
            if weight:
                topped_up = min(topped_up, np.floor((chains.limits[product, WEIGHT] - last_weight) * items / weight))
            if topped_up and volume:
                topped_up = min(topped_up, np.floor((chains.limits[product, VOLUME] - last_volume) * items / volume))
            is_broken |= topped_up < 1
        pallets = np.ceil((items - topped_up) / items_a_pallet)
        chains.opened[product, start, line] = NEVER if is_broken else int(min(pallets, NEVER))
        on_last = items
        if pallets:
            on_last = items - topped_up - (pallets - 1) * items_a_pallet
            last_weight = last_volume = 0.0
        last_weight += on_last * weight / items
        last_volume += on_last * volume / items


@inner
def fewest_from(chains: Chains, product: int, line: int, start: int, mixes: int) -> int:
    """The entry of `chains.fewest`, for any number of `mixes`."""
    return int(chains.fewest[product, line, start, min(mixes, chains.counts[product] - line)])


@inner
def most_mixes(chains: Chains, product: int) -> int:
    """Each of the product's lines can be mixed but the first."""
    return int(max(0, chains.counts[product] - 1))
