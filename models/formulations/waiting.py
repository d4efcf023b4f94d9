"""What the models share in which a vehicle may wait: their horizon, and the times of a solution."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from routebound.instances.core.hard_windows import HardWindows
from routebound.instances.core.plan import Plan, Route
from routebound.instances.values.numbers import Floats
from routebound.models.formulations.blocks import leeway
from routebound.models.formulations.formulation import Formulation


class Waiting(Formulation):
    instance: HardWindows

    @property
    def horizon(self) -> float:
        """Where a window that is open, or very long, ends. Even the slowest route that never idles is over by then."""
        instance = self.instance
        opens = max(*(node.window[0] for node in instance.nodes), *(own.shift[0] for own in instance.fleet.kinds))
        longest = np.max(instance.durations, axis=1, where=np.isfinite(instance.durations), initial=0.0)
        return float(opens + (longest + instance.service).sum()) + 1 + self.idle

    @property
    def ends_early(self) -> bool:
        return any(view.hours.last_return > self.horizon for view in self.instance.by_type)

    @property
    def late(self) -> float:
        """The leeway of every limit on time."""
        instance = self.instance
        limits = [time for own in instance.fleet.kinds for time in (*own.shift, own.max_duration)]
        return leeway(instance.durations, instance.service, np.append([node.window for node in instance.nodes], limits))

    def closing(self, latest: Floats) -> Floats:
        """The last starts of service that the model allows."""
        return np.minimum(latest + self.late, self.horizon)

    def timed(self, plan: Plan, start_at: Callable[[int], float], departure: float | None = None) -> Plan:
        """With a solution's times, moved by as much as its solver's tolerance requires."""
        routes = []
        for route in plan.routes:
            instance = self.instance.by_type[self.instance.kind_of(route)]
            latest, starts = instance.hours.last_return, []
            for origin, stop in reversed(route.legs):
                step = float(instance.service[origin] + instance.least_trips[origin, stop])
                latest = min(instance.nodes[origin].window[1] if origin else np.inf, latest - step)
                starts.append(min(start_at(origin) if origin else departure or 0.0, latest))
            leaves, *served = starts[::-1]
            is_free = departure is None and instance.minds_duration
            stated = Route(route.customers, departure=None if is_free else leaves, starts=tuple(served))
            driven, _ = HardWindows.replay(instance, stated)
            routes.append(replace(route, departure=driven.departure, starts=driven.starts))
        return Plan(tuple(routes))
