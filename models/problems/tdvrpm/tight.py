"""The legs of `tdvrpm` in the shared arc model: one for each linear piece of each edge."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from routebound.instances.core.fleet import ANY_DEPOT
from routebound.instances.core.instance import Instance
from routebound.instances.core.plan import Route
from routebound.instances.core.speeds import moved
from routebound.instances.problems.tdvrpm.instance import Tdvrpm
from routebound.models.formulations.formulation import Model
from routebound.models.formulations.legs import Leg, driven
from routebound.models.formulations.tight_waiting import TightWaiting, with_wage
from routebound.models.problems.tdvrpm.timing import Timing


class TdvrpmTight(TightWaiting):
    instance: Tdvrpm
    has_clock = True

    def _size_of(self, instance: Tdvrpm) -> float:
        arcs = int(np.isfinite(instance.least_leg_costs).sum())
        return 3 * len(instance.lengths) * (2 * len(instance.periods) - 1) + 5 * arcs

    def _legs(self, instance: Tdvrpm) -> Iterator[Leg]:
        timing, (edges, numbers), (fixed, per_length, price) = Timing(instance), instance.leg_edges, instance.rates
        if self.may_wait:
            firsts, lasts = self._leaving(instance, instance.departure == "free")
            closes, price = self.closing(instance.windows.latest), 0.0  # the wage is paid at a route's ends
        else:
            firsts, lasts = timing.earliest, timing.latest
        for edge, (origin, stop, length) in enumerate(zip(*(field.tolist() for field in edges[:3]), strict=True)):
            first, last = firsts[origin], lasts[origin]
            if instance.least_leg_costs[origin, stop] == np.inf or first == np.inf:
                continue
            if self.may_wait:
                in_time = moved(instance.periods, edges.speeds[edge].tolist(), -length, closes[[stop]])[0]
                if in_time < first - 1e-12 * closes[stop]:
                    continue
                last = max(first, min(last, in_time))
            cost = price * instance.nodes[stop].service + (0.0 if origin else fixed) + per_length * length
            for number, piece in enumerate(timing.pieces(edge, first, last)):
                own = int(numbers[edge]), number, length
                leg = Leg(origin, stop, cost + price * piece.duration, *piece, price * piece.slope, *own)
                yield from with_wage(instance, leg) if self.may_wait else [leg]

    def _legs_to_any_depot(self, view: Instance) -> Iterator[Leg]:
        assert isinstance(view, Tdvrpm)
        return self._legs(view)  # the edges to the depots are parallel ones already

    def _edges_of(self, route: Route) -> list[int | None]:
        has_no_start = self.instance.fleet.kinds[self.instance.kind_of(route)].start is None
        edges = [*[None] * has_no_start, *(route.edges or ())]
        return edges + [None] * (len(route.legs) - len(edges))

    def _on_edges(self, route: Route, edges: list[int | None]) -> Route:
        instance = self.instance
        real = tuple(edge for edge in edges if edge is not None and edge < len(instance.lengths))
        if real and instance.fleet.kinds[instance.kind_of(route)].end == ANY_DEPOT:
            route = replace(route, end=int(instance.edges.targets[real[-1]]))
        return replace(route, edges=real or None)

    def other_ways(self, model: Model, stated: Route, route: Route) -> Iterator[Any]:
        if stated.end is not None and route.end is not None:
            last_legs = (leg for leg in self.legs.by_arc[route.legs[-1]] if leg.edge is not None)
            ends = [*self.instance.edges.targets.tolist(), None]
            yield from (driven(model, leg) for leg in last_legs if ends[leg.edge or 0] != route.end)
