"""The legs of `vrptw` in the shared arc model."""

from collections.abc import Iterator

import numpy as np

from routebound.instances.core.hard_windows import HardWindows
from routebound.models.formulations.legs import Leg
from routebound.models.formulations.tight_waiting import TightWaiting, with_wage


class VrptwTight(TightWaiting):
    @property
    def has_clock(self) -> bool:
        return any(view.has_deadlines or view.duration_counts for view in self.instance.by_type)

    def _size_of(self, instance: HardWindows) -> float:
        return int(np.isfinite(instance.least_leg_costs).sum()) * (6.5 if self.has_clock else 4.5)

    def _legs(self, instance: HardWindows) -> Iterator[Leg]:
        # Unless its duration matters, a vehicle gains nothing by leaving late, and may as well wait on arrival.
        (firsts, lasts), latest = (
            self._leaving(instance, instance.duration_counts),
            self.closing(instance.windows.latest),
        )
        transport, has_clock = instance.transport_costs(), self.has_clock
        has_pieces = instance.duration_counts and instance.hours.first_return > instance.hours.first_departure
        for origin in np.flatnonzero(np.isfinite(firsts)).tolist():
            first, last = float(firsts[origin]), lasts[origin]
            for stop in np.flatnonzero(np.isfinite(instance.least_leg_costs[origin])).tolist():
                duration, length = float(instance.least_trips[origin, stop]), float(instance.leg_lengths[origin, stop])
                leg = Leg(origin, stop, float(transport[origin, stop]), duration=duration, length=length)
                if has_clock:
                    leg = leg._replace(first=first, last=max(first, float(min(last, latest[stop] - duration))))
                leg = leg._replace(edge=0 if has_pieces else None)
                yield from with_wage(instance, leg) if instance.duration_counts else [leg]
