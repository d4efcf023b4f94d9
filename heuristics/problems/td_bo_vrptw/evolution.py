"""The evolutionary methods of Zhao et al. (2019), with the paper's parameters, and SPEA2 beside them."""

from typing import ClassVar

from routebound.heuristics.evolution import selection
from routebound.heuristics.evolution.loop import Selection
from routebound.heuristics.evolution.method import Evolution
from routebound.heuristics.evolution.plans import Plans
from routebound.heuristics.heuristic import Kit
from routebound.heuristics.problems.td_bo_vrptw.rule import rule_for
from routebound.instances.problems.td_bo_vrptw.instance import TdBoVrptw
from routebound.instances.values.parameters import Parameter


class Nsga2(Evolution):
    """NSGA-II on whole plans, with a route rule for each of the two objectives."""

    parameters: ClassVar = {
        "population": Parameter(100, 2, 5000),
        "generations": Parameter(500, 1, 10**9),
        "crossover": Parameter(0.5, 0, 1),
        "mutation": Parameter(0.1, 0, 1),
    }

    def __init__(self, kit: Kit) -> None:
        instance = kit.instance
        rules = rule_for(instance.weighted((1, 0))), rule_for(instance.weighted((0, 1)))
        plans = Plans(instance, rules, None if self.seeks_front else instance.weights, kit.seed)
        super().__init__(kit, plans, self._selection(instance))

    def _selection(self, instance: TdBoVrptw) -> Selection:
        return selection.nsga2


class Spea2(Nsga2):
    """The same operators under SPEA2's selection."""

    def _selection(self, instance: TdBoVrptw) -> Selection:
        return selection.spea2


class Ga(Nsga2):
    """The single-objective algorithm, on the instance's weighted sum."""

    seeks_front = False

    def _selection(self, instance: TdBoVrptw) -> Selection:
        return selection.by_weighted_sum(instance.weights)
