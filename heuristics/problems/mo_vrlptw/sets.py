"""A lower bound on the mixed orders of a set of customers, whatever their order."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from routebound.heuristics.loading.bounds import breaks_dual_bound, enlarge, is_too_large, new_shares
from routebound.heuristics.loading.cargo import COUNT, WORK, Cargo, new_cargo
from routebound.heuristics.loading.exact import Tree, grow, new_tree, plant
from routebound.heuristics.loading.loader import NO_FIT, UNKNOWN
from routebound.heuristics.problems.mo_vrlptw.chains import VOLUME, WEIGHT
from routebound.heuristics.problems.mo_vrlptw.mixing import LENGTH_BEHIND, NONE, area_of
from routebound.heuristics.problems.mo_vrlptw.oracle import PalletHold, is_too_bulky
from routebound.instances.values.numbers import Floats3D, Ints
from routebound.kernels.jit import inner, kernel
from routebound.kernels.memo import VERDICT, Memo, entry_for, new_memo
from routebound.kernels.rng import mix
from routebound.models.formulations.columns import Columns

_MOST_PACKED = 40  # pallets: more are taken to fit
_PACKING_EFFORT = 10_000_000
_MOST_COUNTS = 3000  # the ways to count the pallets that are tried for one set
_SLICE = 30_000_000  # the work between two yields
_NOT_REFUTED = 1  # a verdict, beside UNKNOWN and NO_FIT


class _Scratch(NamedTuple):
    cargo: Cargo
    tree: Tree
    shares: Floats3D
    verdicts: Memo  # of packing some numbers of pallets in no order
    # Pallets by product.
    unmixed: Ints  # with no mixes
    fewest: Ints  # a lower bound, with any mixes
    counts: Ints  # those being tried


def least_mixes(hold: PalletHold, columns: Columns, mixes: Ints) -> Iterator[None]:
    """Fill in `mixes` by route, yielding often. NONE says that no order loads."""
    floor = hold.mixer.floor
    products = len(floor.sizes)
    scratch = _Scratch(
        cargo=new_cargo(np.array([0.0, floor.width]), _MOST_PACKED, whole=not np.any(floor.sizes % 1)),
        tree=new_tree(_MOST_PACKED),
        shares=new_shares(_MOST_PACKED),
        verdicts=new_memo(1 << 16, 2),
        unmixed=np.zeros(products, np.int64),
        fewest=np.zeros(products, np.int64),
        counts=np.zeros(products, np.int64),
    )
    route = 0
    while route < len(mixes):
        yield
        route = _bound_routes(hold, scratch, columns, route, mixes)


@kernel
def _bound_routes(hold: PalletHold, scratch: _Scratch, columns: Columns, route: int, mixes: Ints) -> int:
    """Fill in `mixes` from `route` on, for a slice. Returns the next route."""
    work_limit = scratch.cargo.tally[WORK] + _SLICE
    while route < len(mixes) and scratch.cargo.tally[WORK] < work_limit:
        customers = columns.stops[columns.starts[route] : columns.starts[route + 1]]
        mixes[route] = NONE if is_too_bulky(hold, customers) else _bound(hold, scratch, customers)
        route += 1
    return route


@inner
def _bound(hold: PalletHold, scratch: _Scratch, customers: Ints) -> int:
    """A mix saves at most one pallet. So count the pallets that must go for the rest to stand on the floor."""
    mixer, limits = hold.mixer, hold.mixer.chains.limits
    unmixed, fewest, counts = scratch.unmixed, scratch.fewest, scratch.counts
    products = len(counts)
    combinations = 1.0
    for product in range(products):
        pallets = lines = total_weight = total_volume = 0.0
        for customer in customers:
            items, weight, volume, items_a_pallet = mixer.chains.lines[customer, product]
            if items:
                pallets += np.ceil(items / items_a_pallet)
                lines += 1
                total_weight += weight
                total_volume += volume
        filled = np.ceil(max(total_weight / limits[product, WEIGHT], total_volume / limits[product, VOLUME]) - 1e-9)
        unmixed[product] = counts[product] = pallets
        fewest[product] = min(pallets, max(filled, pallets - lines + 1))
        combinations *= unmixed[product] - fewest[product] + 1
    scratch.cargo.tally[WORK] += 20 * products * len(customers) + int(5 * products * min(combinations, _MOST_COUNTS))
    if combinations > _MOST_COUNTS:
        return 0

    least = NONE
    while True:
        saved = 0
        area = 0.0
        for product in range(products):
            saved += unmixed[product] - counts[product]
            area += area_of(mixer, product, counts[product])
        if saved < least and area <= mixer.usable and _may_stand(hold, scratch):
            least = saved
        # Go on to the next combination of counts, as an odometer that counts down.
        product = 0
        while product < products and counts[product] == fewest[product]:
            counts[product] = unmixed[product]
            product += 1
        if product == products:
            return least
        counts[product] -= 1


@inner
def _may_stand(hold: PalletHold, scratch: _Scratch) -> bool:
    """False only if the pallets of `scratch.counts` cannot be packed even without the unloading rule."""
    mixer, sizes = hold.mixer, hold.mixer.floor.sizes
    cargo, counts = scratch.cargo, scratch.counts
    frozen_pallets = counts[mixer.frozen] if mixer.frozen >= 0 else 0
    cargo.floor[0] = mixer.sections[min(frozen_pallets, len(mixer.sections) - 1), LENGTH_BEHIND]
    code = mix(0, cargo.floor[0])
    pallets = 0
    for product in range(len(counts)):
        if product != mixer.frozen:
            code += counts[product] * mix(mix(1, sizes[product, 0]), sizes[product, 1])
            pallets += counts[product]
    place = entry_for(scratch.verdicts, mix(code, 0.0) | 1)
    if place < 0 or not 0 < pallets <= _MOST_PACKED:
        return True
    entry = scratch.verdicts.table[place]
    if entry[VERDICT] == UNKNOWN:
        cargo.tally[COUNT] = 0
        for product in range(len(counts)):
            if product != mixer.frozen:
                for _ in range(counts[product]):
                    _add_item(cargo, sizes[product, 0], sizes[product, 1])
        entry[VERDICT] = NO_FIT if _is_refuted(scratch) else _NOT_REFUTED
    return bool(entry[VERDICT] == _NOT_REFUTED)


@inner
def _add_item(cargo: Cargo, length: float, width: float) -> None:
    """Insert an item so that the widest come first, and of those the longest."""
    place = cargo.tally[COUNT]
    cargo.tally[COUNT] += 1
    while place and (cargo.sizes[1, place - 1], cargo.sizes[0, place - 1]) < (width, length):
        cargo.sizes[0, place] = cargo.sizes[0, place - 1]
        cargo.sizes[1, place] = cargo.sizes[1, place - 1]
        place -= 1
    cargo.sizes[0, place] = length
    cargo.sizes[1, place] = width


@inner
def _is_refuted(scratch: _Scratch) -> bool:
    """Whether the cargo is shown not to fit, by the quick bounds or the exact search."""
    cargo = scratch.cargo
    if is_too_large(cargo):
        return True
    enlarge(cargo)
    plant(cargo, scratch.tree, 0)
    return breaks_dual_bound(cargo, scratch.shares) or grow(cargo, scratch.tree, _PACKING_EFFORT) == NO_FIT
