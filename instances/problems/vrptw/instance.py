"""The `vrptw` instance."""

from dataclasses import dataclass

from routebound.instances.core.hard_windows import HardWindows
from routebound.instances.core.plan import Route
from routebound.instances.core.variants import Tours
from routebound.instances.problems.tsptw.instance import excerpt
from routebound.instances.values.errors import InputError


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Vrptw(HardWindows):
    problem = "vrptw"
    takes_balance = True

    def tours_of(self, route: Route) -> Tours:
        if rules := self.fleet_rules:
            raise InputError(f"{self.name}: a route is solved as a tsptw, which cannot take {', '.join(rules)}")
        return [(excerpt(self, route.customers, self.durations, (self.cost_per_distance, 0.0)), route.customers)]
