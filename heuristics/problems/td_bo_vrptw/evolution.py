"""The evolutionary methods of Zhao et al. (2019), with the paper's parameters, and SPEA2 beside them."""

from routebound.heuristics.evolution import selection
from routebound.heuristics.evolution.loop import Selection, Settings
from routebound.heuristics.evolution.method import Evolution
from routebound.heuristics.evolution.plans import Plans
from routebound.heuristics.heuristic import Kit
from routebound.heuristics.problems.td_bo_vrptw.rule import rule_for
from routebound.instances.problems.td_bo_vrptw.instance import TdBoVrptw


class Nsga2(Evolution):
    settings = Settings(population=100, children=100, crossover=0.5, mutation=0.1)
    generations = 500

    def __init__(self, kit: Kit) -> None:
        instance, seed = kit.instance, kit.seed
        rules = rule_for(instance.weighted((1, 0))), rule_for(instance.weighted((0, 1)))
        plans = Plans(instance, rules, None if self.seeks_front else instance.weights, seed)
        super().__init__(instance, plans, self._selection(instance), seed)

    def _selection(self, instance: TdBoVrptw) -> Selection:
        return selection.nsga2


class Spea2(Nsga2):
    def _selection(self, instance: TdBoVrptw) -> Selection:
        return selection.spea2


class Ga(Nsga2):
    """The single-objective algorithm, on the instance's weighted sum."""

    seeks_front = False

    def _selection(self, instance: TdBoVrptw) -> Selection:
        return selection.by_weighted_sum(instance.weights)
