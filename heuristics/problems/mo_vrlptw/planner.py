"""A route's floor plan, in the instance's own units and names."""

import numpy as np

from routebound.heuristics.loading.loader import FITS, NO_FIT, UNKNOWN
from routebound.heuristics.problems.mo_vrlptw.floor import lay_out, with_trail
from routebound.heuristics.problems.mo_vrlptw.mixing import LENGTH_BEHIND, Mixer
from routebound.instances.core.plan import Mixed, Pallet
from routebound.instances.problems.mo_vrlptw.instance import MoVrlptw
from routebound.instances.values.numbers import Floats


class FloorPlanner:
    """Lays out a route's pallets, once its mixed lines are chosen."""

    def __init__(self, instance: MoVrlptw, mixer: Mixer, units: Floats, give: float) -> None:
        self._instance = instance
        self._products = list(instance.truck.types)
        self._mixer = mixer
        self._units = units
        self._give = give

    def floor_plan(self, customers: tuple[int, ...], mixed: tuple[Mixed, ...]) -> tuple[tuple[Pallet, ...] | None, int]:
        """The floor plan for these mixed lines, and the answer. The checker adds the frozen rows and the contents."""
        truck, floor = self._instance.truck, self._mixer.floor
        pallets, _ = self._instance.pallets_of(customers, set(mixed))
        if any(truck._replace(max_fill=1.0).check_fill(pallets)):
            return None, NO_FIT
        not_frozen = [pallet for pallet in pallets if pallet.product != truck.frozen]
        groups = np.zeros((len(customers), len(self._products)), np.int64)
        for pallet in not_frozen:
            groups[pallet.stop, self._products.index(pallet.product)] += 1
        spots = np.zeros((len(not_frozen), 3))
        length, is_exact = lay_out(with_trail(floor), groups, spots)
        if length > self._mixer.sections[len(pallets) - len(not_frozen), LENGTH_BEHIND]:
            return None, NO_FIT if is_exact else UNKNOWN

        # They stand as far forward as they can, against the bulkhead or the front wall.
        rear = truck.section_for(pallets) + length * self._units[0]
        numbers = dict.fromkeys(self._products, 0)
        load = []
        for product, u, y in spots[::-1].tolist():
            name = self._products[int(product)]
            x = rear - (u + floor.sizes[int(product), 0]) * self._units[0]
            load.append(Pallet(name, numbers[name], self._coordinate(x), self._coordinate(y * self._units[1])))
            numbers[name] += 1
        return tuple(load), FITS

    def _coordinate(self, value: float) -> float:
        """A packer's coordinate without the give that `units_for` has added, and without rounding noise."""
        digits = 12 if self._give else 9
        return round(float(value - self._give), digits)
