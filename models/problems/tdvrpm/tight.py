"""The legs of `tdvrpm` in the shared arc model: one for each linear piece of each edge."""

from collections.abc import Iterator

import numpy as np

from routebound.instances.problems.tdvrpm.instance import Tdvrpm
from routebound.models.formulations.legs import Leg
from routebound.models.formulations.tight import Tight
from routebound.models.problems.tdvrpm.timing import Timing


class TdvrpmTight(Tight):
    instance: Tdvrpm
    may_wait = False
    has_clock = True

    def _size_of(self, instance: Tdvrpm) -> float:
        arcs = int(np.isfinite(instance.least_leg_costs).sum())
        return 3 * len(instance.lengths) * (2 * len(instance.periods) - 1) + 5 * arcs

    def _legs(self, instance: Tdvrpm) -> Iterator[Leg]:
        timing, (edges, numbers), (fixed, per_length, price) = Timing(instance), instance.leg_edges, instance.rates
        for edge, (origin, stop, length) in enumerate(zip(*(field.tolist() for field in edges[:3]), strict=True)):
            if instance.least_leg_costs[origin, stop] == np.inf or timing.earliest[origin] == np.inf:
                continue
            cost = price * instance.nodes[stop].service + (0.0 if origin else fixed) + per_length * length
            for number, piece in enumerate(timing.pieces(edge, timing.earliest[origin], timing.latest[origin])):
                own = int(numbers[edge]), number, length
                yield Leg(origin, stop, cost + price * piece.duration, *piece, price * piece.slope, *own)

    def _edge(self, number: int) -> int | None:
        return number if number < len(self.instance.lengths) else None
