"""The legs of `tdvrpm` in the shared arc model: one for each linear piece of each edge."""

from collections.abc import Iterator

import numpy as np

from routebound.instances.problems.tdvrpm.instance import Tdvrpm
from routebound.models.formulations.tight import Leg, Tight
from routebound.models.problems.tdvrpm.timing import Timing


class TdvrpmTight(Tight):
    instance: Tdvrpm
    may_wait = False
    has_clock = True

    def size(self) -> int:
        instance = self.instance
        arcs = int(np.isfinite(instance.least_leg_costs).sum())
        return 3 * len(instance.lengths) * (2 * len(instance.periods) - 1) + 5 * arcs

    def _legs(self) -> Iterator[Leg]:
        instance, timing = self.instance, Timing(self.instance)
        price = instance.time_cost
        for edge, (origin, stop) in enumerate(zip(*(ends.tolist() for ends in instance.edges[:2]), strict=True)):
            if instance.least_leg_costs[origin, stop] == np.inf or timing.earliest[origin] == np.inf:
                continue
            fixed = price * instance.nodes[stop].service + (0.0 if origin else instance.vehicle_cost)
            for number, piece in enumerate(timing.pieces(edge, timing.earliest[origin], timing.latest[origin])):
                yield Leg(origin, stop, fixed + price * piece.duration, *piece, price * piece.slope, edge, number)
