"""`vrptw` in the shared arc model: its direct legs, and the rules that the files beside this one add."""

from collections.abc import Iterable, Iterator
from functools import cached_property

import numpy as np

from routebound.instances.core.fleet import ANY_DEPOT
from routebound.instances.core.plan import Plan, Route
from routebound.instances.problems.vrptw.instance import Vrptw
from routebound.instances.values.numbers import TOLERANCE, Flags
from routebound.models.deadline import Deadline
from routebound.models.formulations.formulation import Model
from routebound.models.formulations.legs import Leg
from routebound.models.formulations.tight_waiting import TightWaiting, with_wage
from routebound.models.problems.vrptw import trips
from routebound.models.problems.vrptw.releases import wait_for_releases, write_releases
from routebound.models.problems.vrptw.shipments import keep_shipments, write_shipments


class VrptwTight(TightWaiting):
    instance: Vrptw

    @cached_property
    def has_clock(self) -> bool:
        return bool(self.instance.releases.any()) or any(map(_needs_clock, self.instance.by_type))

    def _size_of(self, instance: Vrptw) -> float:
        for_each_arc = 6.5 if self.has_clock else 4.5
        for_each_arc += 2.5 * instance.has_trips + bool(instance.shipments) + instance.releases.any()
        return int(np.isfinite(instance.least_leg_costs).sum()) * for_each_arc

    def _legs(self, instance: Vrptw) -> Iterator[Leg]:
        # Unless its duration matters, a vehicle gains nothing by leaving late, and may as well wait on arrival.
        firsts, lasts = self._leaving(instance, instance.duration_counts or bool(instance.releases.any()))
        latest, has_clock = self.closing(instance.windows.latest), self.has_clock
        last_reload = instance.hours.last_departure - instance.vehicle.reload_time
        late, due = self.late, (instance.windows.latest + TOLERANCE).tolist()
        for leg in self._ways(instance, np.isfinite(instance.least_leg_costs) & np.isfinite(firsts)[:, None]):
            if has_clock:
                first, last = float(firsts[leg.origin]), min(lasts[leg.origin], latest[leg.stop] - leg.duration)
                if instance.has_trips and first + leg.duration > due[leg.stop]:  # only its arc's other leg is in time
                    continue
                if leg.hops:
                    if first + leg.hops[0].duration > last_reload + TOLERANCE:
                        continue
                    last = min(last, last_reload + late - leg.hops[0].duration)
                leg = leg._replace(first=first, last=max(first, float(last)))
            yield from with_wage(instance, leg) if instance.duration_counts else [leg]

    def _ways(self, instance: Vrptw, arcs: Flags) -> Iterator[Leg]:
        """The legs of these arcs, without their spans."""
        if instance.has_trips:
            yield from trips.legs_with_reloads(instance, arcs)
            return
        transport = instance.transport_costs()
        has_pieces = instance.duration_counts and instance.hours.first_return > instance.hours.first_departure
        for i, j in np.argwhere(arcs).tolist():
            duration, length = instance.least_travel_times.item(i, j), instance.leg_lengths.item(i, j)
            yield Leg(i, j, transport.item(i, j), duration=duration, length=length, edge=0 if has_pieces else None)

    def _declare(self, model: Model, deadline: Deadline) -> None:
        super()._declare(model, deadline)
        if self.instance.has_trips:
            trips.count_trips(model, self.instance, self.legs, self._flows, deadline)
        if self.instance.releases.any():
            wait_for_releases(model, self.instance, self.legs, self.late, deadline)
        if self.instance.shipments:
            keep_shipments(model, self.instance, self.legs, deadline)

    def _ranked(self) -> Iterable[int]:
        return self.instance.customers if self.instance.shipments else super()._ranked()

    def write_plan(self, model: Model, plan: Plan) -> None:
        super().write_plan(model, plan)
        if self.instance.releases.any():
            write_releases(model, self.instance, plan)
        if self.instance.shipments:
            write_shipments(model, self.instance, plan)

    def _edges_of(self, route: Route) -> list[int | None]:
        edges = super()._edges_of(route)
        return [*trips.edges_of(route), edges[-1]] if route.trips else edges

    def _on_edges(self, route: Route, edges: list[int | None]) -> Route:
        route = super()._on_edges(route, edges)
        return trips.with_trips(route, edges) if self.instance.view_of(route).has_trips else route


def _needs_clock(view: Vrptw) -> bool:
    depots = view.depots if view.vehicle.end == ANY_DEPOT else ()
    if any(view.nodes[depot].window[1] < np.inf for depot in depots):
        return True
    return view.has_deadlines or view.duration_counts or (view.has_trips and view.hours.last_departure < np.inf)
