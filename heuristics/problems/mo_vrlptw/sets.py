"""A lower bound on the mixed orders of a set of customers, whatever their order."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from routebound.heuristics.loading.bounds import breaks_dual_bound, enlarge, is_too_large, new_shares
from routebound.heuristics.loading.cargo import COUNT, WORK, Cargo, new_cargo
from routebound.heuristics.loading.exact import Tree, grow, new_tree, plant
from routebound.heuristics.loading.loader import NO_FIT
from routebound.heuristics.problems.mo_vrlptw.mixing import NONE, area_of
from routebound.heuristics.problems.mo_vrlptw.oracle import PalletHold, is_too_bulky
from routebound.instances.values.numbers import Floats3D, Ints, Ints2D
from routebound.kernels.jit import inner, kernel
from routebound.kernels.memo import VERDICT, Memo, entry_for, new_memo
from routebound.kernels.rng import mix
from routebound.models.formulations.columns import Columns

_MOST_PACKED, _PACKING_EFFORT = 40, 10_000_000
_MOST_COUNTS = 3000  # ways to count the pallets, for one set
_SLICE = 30_000_000


class _Bench(NamedTuple):
    cargo: Cargo
    tree: Tree
    shares: Floats3D
    verdicts: Memo  # of packing some numbers of pallets in no order
    counts: Ints2D  # [(unmixed, the fewest, now), product]


def least_mixes(hold: PalletHold, columns: Columns, mixes: Ints) -> Iterator[None]:
    """Fill in `mixes` by route, yielding often. NONE says that no order loads."""
    floor = hold.mixer.floor
    cargo = new_cargo(np.array([0.0, floor.width]), _MOST_PACKED, not np.any(floor.sizes % 1))
    counts = np.zeros((3, len(floor.sizes)), np.int64)
    bench, route = _Bench(cargo, new_tree(_MOST_PACKED), new_shares(_MOST_PACKED), new_memo(1 << 16, 2), counts), 0
    while route < len(mixes):
        yield
        route = _bound_routes(hold, bench, columns, route, mixes)


@kernel
def _bound_routes(hold: PalletHold, bench: _Bench, columns: Columns, route: int, mixes: Ints) -> int:
    until = bench.cargo.tally[WORK] + _SLICE
    while route < len(mixes) and bench.cargo.tally[WORK] < until:
        customers = columns.stops[columns.starts[route] : columns.starts[route + 1]]
        mixes[route] = NONE if is_too_bulky(hold, customers) else _bound(hold, bench, customers)
        route += 1
    return route


@inner
def _bound(hold: PalletHold, bench: _Bench, customers: Ints) -> int:
    """A mix saves at most one pallet. So count the pallets that must go for the rest to stand on the floor."""
    mixer, (unmixed, fewest, now) = hold.mixer, (bench.counts[0], bench.counts[1], bench.counts[2])
    products, ways, limits = len(now), 1.0, hold.mixer.chains.limits
    for product in range(products):
        pallets = lines = weight = volume = 0.0
        for customer in customers:
            items, heavy, bulky, full = mixer.chains.lines[customer, product]
            if items:
                pallets, lines, weight, volume = (
                    pallets + np.ceil(items / full),
                    lines + 1,
                    weight + heavy,
                    volume + bulky,
                )
        filled = np.ceil(max(weight / limits[product, 0], volume / limits[product, 1]) - 1e-9)
        unmixed[product] = now[product] = pallets
        fewest[product] = min(pallets, max(filled, pallets - lines + 1))
        ways *= unmixed[product] - fewest[product] + 1
    least, product = NONE, 0
    bench.cargo.tally[WORK] += 20 * products * len(customers) + int(5 * products * min(ways, _MOST_COUNTS))
    if ways > _MOST_COUNTS:
        return 0
    while product < products:
        saved, area = 0, 0.0
        for each in range(products):
            saved, area = saved + unmixed[each] - now[each], area + area_of(mixer, each, now[each])
        if saved < least and area <= mixer.usable and _may_stand(hold, bench, now):
            least = saved
        product = 0
        while product < products and now[product] == fewest[product]:
            now[product], product = unmixed[product], product + 1
        if product < products:
            now[product] -= 1
    return least


@inner
def _may_stand(hold: PalletHold, bench: _Bench, counts: Ints) -> bool:
    """False only if these pallets cannot be packed even without the unloading rule."""
    mixer, cargo, sizes = hold.mixer, bench.cargo, hold.mixer.floor.sizes
    frozen = counts[mixer.frozen] if mixer.frozen >= 0 else 0
    cargo.floor[0] = mixer.sections[min(frozen, len(mixer.sections) - 1), 1]
    code, pallets = mix(0 * frozen, cargo.floor[0]), 0
    for product in range(len(counts)):
        if product != mixer.frozen:
            code += counts[product] * mix(mix(0 * frozen + 1, sizes[product, 0]), sizes[product, 1])
            pallets += counts[product]
    place = entry_for(bench.verdicts, mix(code, 0.0) | 1)
    if place < 0 or not 0 < pallets <= _MOST_PACKED:
        return True
    if not bench.verdicts.table[place, VERDICT]:
        item = 0
        for product in range(len(counts)):
            for _ in range(counts[product] * (product != mixer.frozen)):
                at, item = item, item + 1
                while at and (cargo.sizes[1, at - 1], cargo.sizes[0, at - 1]) < (sizes[product, 1], sizes[product, 0]):
                    cargo.sizes[0, at], cargo.sizes[1, at], at = cargo.sizes[0, at - 1], cargo.sizes[1, at - 1], at - 1
                cargo.sizes[0, at], cargo.sizes[1, at] = sizes[product, 0], sizes[product, 1]
        cargo.tally[COUNT], refuted = pallets, True
        if not is_too_large(cargo):
            enlarge(cargo)
            plant(cargo, bench.tree, 0 * frozen)
            refuted = breaks_dual_bound(cargo, bench.shares) or grow(cargo, bench.tree, _PACKING_EFFORT) == NO_FIT
        bench.verdicts.table[place, VERDICT] = 1 + refuted
    return bool(bench.verdicts.table[place, VERDICT] == 1)
