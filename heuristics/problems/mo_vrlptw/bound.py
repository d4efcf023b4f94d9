"""A bound on the mixed orders that pricing can count.

A mix saves at most one pallet, and no mixing gets a line below its share of pallets.
So for any multiplier p on floor area,

    mixes of a route >= sum over its lines of min(p a n, p a f + n - f)  -  p x usable area

for a line of n pallets unmixed and f at best, each of area a. That adds up along a route.
"""

import numpy as np

from routebound.instances.core.bounds import fewest_vehicles
from routebound.instances.problems.mo_vrlptw.instance import MoVrlptw
from routebound.instances.values.numbers import Floats

_MOST_REBATE = 0.8  # of a vehicle's cost: beyond this, the bound would gain by adding vehicles


def mixing_by_node(instance: MoVrlptw) -> Floats:
    """Costs whose sum over a route's customers and the depot is at most that of its mixed orders."""
    unmixed, fewest = instance.pallet_counts
    areas = instance.footprints

    def mixes_under(multiplier: float) -> Floats:
        by_line = np.minimum(multiplier * areas * unmixed, multiplier * areas * fewest + unmixed - fewest)
        by_node: Floats = by_line.sum(axis=1) + multiplier * instance.section_shares
        by_node[0] = -multiplier * instance.usable_area
        return by_node

    # The bound is piecewise linear in the multiplier, with a kink at the inverse of each pallet's area.
    rebate_per_unit = instance.cost_per_mix * instance.usable_area
    highest = _MOST_REBATE * instance.cost_per_vehicle / rebate_per_unit if rebate_per_unit else 0.0
    candidates = [mixes_under(multiplier) for multiplier in (0.0, *np.minimum(1 / areas, highest))]
    vehicles = fewest_vehicles(instance)
    best = max(candidates, key=lambda by_node: by_node[1:].sum() + vehicles * by_node[0])
    return instance.cost_per_mix * best
