"""The legs of `vrptw` in the shared arc model."""

from collections.abc import Iterator

import numpy as np

from routebound.instances.plan import Route
from routebound.instances.vrptw.instance import Vrptw
from routebound.models.blocks import leeway
from routebound.models.tight import Leg, Tight


class VrptwTight(Tight):
    instance: Vrptw
    may_wait = True

    @property
    def has_clock(self) -> bool:
        return self.instance.has_deadlines

    @property
    def lateness(self) -> float:
        instance = self.instance
        return leeway(instance.durations, instance.service, np.array([node.window for node in instance.nodes]))

    def size(self) -> int:
        return int(np.isfinite(self.instance.least_leg_costs).sum() * (6.5 if self.has_clock else 4.5))

    def _legs(self) -> Iterator[Leg]:
        instance = self.instance
        earliest, latest = instance.windows
        # An open window ends when even the slowest route that never idles is over.
        horizon = earliest.max() + (instance.durations.max(axis=1) + instance.service).sum()
        latest = np.minimum(latest, horizon)
        for origin, costs in enumerate(instance.least_leg_costs):
            first = float(earliest[origin] + instance.service[origin])
            # A vehicle that leaves the depot later than it could gains nothing, and may as well wait on arrival.
            last = latest[origin] + instance.service[origin] if origin else first
            for stop in np.flatnonzero(np.isfinite(costs)).tolist():
                cost, duration = float(costs[stop]), float(instance.durations[origin, stop])
                if self.has_clock:
                    yield Leg(
                        origin,
                        stop,
                        cost,
                        first,
                        max(first, float(min(last, latest[stop] - duration))),
                        duration,
                    )
                else:
                    yield Leg(origin, stop, cost)

    def _departures(self, route: Route) -> list[float]:
        earliest_schedule, _ = self.instance.replay(Route(route.customers))
        return super()._departures(earliest_schedule)
