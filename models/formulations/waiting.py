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
        opens = max(node.window[0] for node in instance.nodes)
        return float(opens + (instance.durations.max(axis=1) + instance.service).sum()) + 1 + self.idle

    @property
    def ends_early(self) -> bool:
        return self.instance.nodes[0].window[1] > self.horizon

    def closing(self, latest: Floats) -> Floats:
        """The last starts of service that the model allows."""
        instance = self.instance
        late = leeway(instance.durations, instance.service, np.array([node.window for node in instance.nodes]))
        return np.minimum(latest + late, self.horizon)

    def timed(self, plan: Plan, start_at: Callable[[int], float], departure: float | None = None) -> Plan:
        """With a solution's times, moved by as much as its solver's tolerance requires."""
        instance, routes = self.instance, []
        for route in plan.routes:
            latest, starts = instance.nodes[0].window[1], []
            for origin, stop in reversed(route.legs):
                step = float(instance.service[origin] + instance.durations[origin, stop])
                latest = min(instance.nodes[origin].window[1], latest - step)
                starts.append(min(start_at(origin) if origin else departure or 0.0, latest))
            leaves, *served = starts[::-1]
            driven, _ = HardWindows.replay(instance, Route(route.customers, departure=leaves, starts=tuple(served)))
            routes.append(replace(route, departure=driven.departure, starts=driven.starts))
        return Plan(tuple(routes))
