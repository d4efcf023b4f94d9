"""The search, for two objectives of which one is the heaviest load."""

from collections.abc import Iterator

from routebound.heuristics.heuristic import Budget, Kit
from routebound.heuristics.problems.tdvrp_2l.rule import rule_for
from routebound.heuristics.search.limit_sweep import LimitSweep
from routebound.instances.core.balance import HeaviestLoad
from routebound.instances.core.peak import peak_weight
from routebound.instances.core.plan import Plan


class CapacitySweep(LimitSweep):
    """With no weight on the load, and unless it `seeks_front`, this is the plain search."""

    def __init__(self, kit: Kit) -> None:
        super().__init__(kit, HeaviestLoad(kit.instance), rule_for)

    def run(self, budget: Budget, start: Plan | None = None) -> Iterator[Plan | None]:
        if self.seeks_front or peak_weight(self._instance):
            return super().run(budget, start)
        return self._search.run(budget, start and self._checked(start, self._unlimited))
