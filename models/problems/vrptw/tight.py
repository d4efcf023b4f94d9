"""The legs of `vrptw` in the shared arc model."""

from collections.abc import Iterator

import numpy as np

from routebound.instances.core.plan import Plan
from routebound.models.formulations.formulation import Values
from routebound.models.formulations.tight import Leg, Tight
from routebound.models.formulations.waiting import Waiting


class VrptwTight(Tight, Waiting):
    may_wait = True
    chosen = "leave", "delay"
    measured = "load_on", *chosen

    @property
    def has_clock(self) -> bool:
        return self.instance.has_deadlines

    def size(self) -> int:
        return int(np.isfinite(self.instance.least_leg_costs).sum() * (6.5 if self.has_clock else 4.5))

    def _legs(self) -> Iterator[Leg]:
        instance = self.instance
        earliest, latest = instance.windows.earliest, self.closing(instance.windows.latest)
        for origin, costs in enumerate(instance.least_leg_costs):
            first = float(earliest[origin] + instance.service[origin])
            # A vehicle that leaves the depot later than it could gains nothing, and may as well wait on arrival.
            last = latest[origin] + instance.service[origin] if origin else first
            for stop in np.flatnonzero(np.isfinite(costs)).tolist():
                cost, duration = float(costs[stop]), float(instance.durations[origin, stop])
                if self.has_clock:
                    yield Leg(
                        origin, stop, cost, first, max(first, float(min(last, latest[stop] - duration))), duration
                    )
                else:
                    yield Leg(origin, stop, cost)

    def read_in_full(self, values: Values) -> Plan:
        leave, service = values.get("leave", {}), self.instance.service.tolist()
        return self.timed(self.read_plan(values), lambda i: leave.get(i, 0.0) - service[i])
