"""The legs of `vrptw` in the shared arc model."""

from collections.abc import Iterator

import numpy as np

from routebound.instances.core.hard_windows import HardWindows
from routebound.instances.core.plan import Plan
from routebound.models.deadline import Deadline
from routebound.models.formulations.formulation import Model, Values
from routebound.models.formulations.legs import Leg
from routebound.models.formulations.route_limits import FLOWS
from routebound.models.formulations.tight import Tight
from routebound.models.formulations.waiting import Waiting


class VrptwTight(Tight, Waiting):
    may_wait = True
    chosen = "leave", "delay"
    measured = "load_on", *chosen, *FLOWS

    @property
    def has_clock(self) -> bool:
        return any(view.has_deadlines or view.minds_duration for view in self.instance.by_type)

    def _size_of(self, instance: HardWindows) -> float:
        return int(np.isfinite(instance.least_leg_costs).sum()) * (6.5 if self.has_clock else 4.5)

    def _legs(self, instance: HardWindows) -> Iterator[Leg]:
        earliest, latest = instance.windows.earliest, self.closing(instance.windows.latest)
        transport, has_clock = instance.transport_costs(), self.has_clock
        for origin in np.flatnonzero(np.isfinite(earliest)).tolist():
            first = float(earliest[origin] + instance.service[origin])
            # Unless its duration matters, a vehicle gains nothing by leaving late, and may as well wait on arrival.
            last = latest[origin] + instance.service[origin] if origin else first
            if not origin and instance.minds_duration:
                last = min(instance.hours.last_departure, self.horizon)
            for stop in np.flatnonzero(np.isfinite(instance.least_leg_costs[origin])).tolist():
                leg = Leg(
                    origin, stop, float(transport[origin, stop]), length=float(instance.leg_lengths[origin, stop])
                )
                if has_clock:
                    duration = float(instance.least_trips[origin, stop])
                    until = max(first, float(min(last, latest[stop] - duration)))
                    leg = leg._replace(first=first, last=until, duration=duration)
                yield from _with_wage(instance, leg) if instance.minds_duration else [leg]

    def _keep_hours(self, model: Model, deadline: Deadline) -> None:
        self._limits.keep_hours(
            model, [own.max_duration + self.late for own in self.instance.fleet.kinds], True, deadline
        )

    def read_in_full(self, values: Values) -> Plan:
        leave, service = values.get("leave", {}), self.instance.service.tolist()
        return self.timed(self.read_plan(values), lambda i: leave.get(i, 0.0) - service[i])


def _with_wage(instance: HardWindows, leg: Leg) -> Iterator[Leg]:
    """A route pays for its end less its departure. One that is back too soon ends when its depot opens."""
    wage, opens = instance.rates[2], instance.hours.first_return
    pieces = [leg := leg._replace(edge=0 if opens > instance.hours.first_departure else None)]
    if not leg.stop and leg.first + leg.duration < opens:
        turn = opens - leg.duration
        pieces = [leg._replace(last=min(turn, leg.last), duration=opens - leg.first, slope=-1.0)]
        pieces += [leg._replace(first=turn, piece=1)] * (turn < leg.last)
    for piece in pieces:
        (time, per_delay), rate = (piece.departure(), -wage) if piece.stop else (piece.arrival(), wage)
        rate *= 0 in piece.arc
        yield piece._replace(cost=piece.cost + rate * time, cost_slope=rate * per_delay)
