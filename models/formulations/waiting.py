"""What the models share in which a vehicle may wait: their horizon, and the times of a solution."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from routebound.instances.core.hard_windows import HardWindows
from routebound.instances.core.plan import Plan
from routebound.instances.core.windowed import Windowed
from routebound.instances.values.numbers import TOLERANCE, Floats
from routebound.models.formulations.blocks import leeway
from routebound.models.formulations.formulation import Formulation

LEEWAY = 2 * TOLERANCE  # on a span just as wide as its own tolerance, HiGHS's presolve loses plans


class Waiting(Formulation):
    instance: Windowed

    @property
    def horizon(self) -> float:
        """Where a window that is open, or very long, ends. Even the slowest route that never idles is over by then."""
        return max(view.day_ends for view in self.instance.by_type) + self.idle

    @property
    def ends_early(self) -> bool:
        return self.instance.may_wait and any(view.hours.last_return > self.horizon for view in self.instance.by_type)

    @property
    def late(self) -> float:
        """The leeway of every limit on time."""
        instance = self.instance
        if not isinstance(instance, HardWindows):  # its trips take any time
            return LEEWAY
        limits = [time for own in instance.fleet.kinds for time in (*own.shift, own.max_duration, own.reload_time)]
        durations = [instance.durations] if instance.drives_alike else [view.durations for view in instance.by_type]
        windows = [node.window for node in instance.nodes]
        return leeway(*durations, instance.service, instance.releases, np.append(windows, limits))

    def closing(self, latest: Floats) -> Floats:
        """The last starts of service that the model allows."""
        return np.minimum(latest + self.late, self.horizon)

    def timed(self, plan: Plan, start_at: Callable[[int], float], departure_to: Callable[[int], float | None]) -> Plan:
        """With a solution's times, moved by as much as its solver's tolerance requires.

        `departure_to` takes a route's first customer. Where it gives None, the route leaves as suits its starts.
        """
        routes = []
        for route in plan.routes:
            departure = departure_to(route.customers[0])
            instance = self.instance.view_of(route)
            latest, starts = instance.hours.last_return, []
            for place, (origin, _) in reversed(list(enumerate(route.legs))):
                latest = instance.leaving_by(route, place, latest) - float(instance.service[origin])
                latest = min(instance.nodes[origin].window[1] if origin else np.inf, latest)
                starts.append(min(start_at(origin) if origin else departure or 0.0, latest))
            leaves, *served = starts[::-1]
            is_free = departure is None and (instance.duration_counts or instance.releases.any())
            stated = replace(route, departure=None if is_free else leaves, starts=tuple(served))
            driven, _ = instance.drive(stated)
            routes.append(replace(route, departure=driven.departure, starts=driven.starts))
        return Plan(tuple(routes))
