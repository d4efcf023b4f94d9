"""The evolutionary methods of Zhao et al. (2019), with the paper's parameters, and SPEA2 beside them."""

from collections.abc import Iterator

import moocore
import numpy as np

from routebound.heuristics.budget import Budget
from routebound.heuristics.evolution import selection
from routebound.heuristics.evolution.loop import Population, Selection, Settings, evolve
from routebound.heuristics.evolution.plans import Plans
from routebound.heuristics.rule import Rule
from routebound.heuristics.td_bo_vrptw.rule import rule_for
from routebound.instances.plan import Plan
from routebound.instances.td_bo_vrptw.instance import TdBoVrptw
from routebound.models.columns import Columns

_SETTINGS = Settings(population=100, crossover=0.5, mutation=0.1)
_GENERATIONS = 500


class Ga:
    """The single-objective algorithm, on the instance's weighted sum."""

    seeks_front = False

    def __init__(self, instance: TdBoVrptw, rule: Rule, seed: int) -> None:
        self._weights, self._rng = instance.weights, np.random.default_rng(seed)
        rules = rule_for(instance.weighted((1, 0))), rule_for(instance.weighted((0, 1)))
        self._plans = Plans(instance, rules, None if self.seeks_front else instance.weights, seed)
        self._population: Population | None = None

    @property
    def _selection(self) -> Selection:
        return selection.by_weighted_sum(self._weights)

    @staticmethod
    def ample_iterations(instance: TdBoVrptw) -> int:
        return _GENERATIONS

    def run(self, budget: Budget, start: Plan | None = None) -> Iterator[Plan | None]:
        """After each generation, yield the best plan by the instance's weights if it is new."""
        first, least = self._plans.first(_SETTINGS.population, start, budget.deadline), np.inf
        if not len(first.genes):
            return
        for population in evolve(self._plans, first, self._selection, _SETTINGS, budget, self._rng):
            self._population, costs = population, (population.objectives * self._weights).sum(axis=1)
            yield self._plans.decode(population.genes[costs.argmin()]) if costs.min() < least else None
            least = min(least, costs.min())

    def front(self) -> list[Plan]:
        """The last generation's non-dominated plans."""
        if (population := self._population) is None:
            return []
        return [self._plans.decode(genes) for genes in population.genes[moocore.is_nondominated(population.objectives)]]

    def pool(self) -> Columns:
        return Columns.of([], [])


class Nsga2(Ga):
    seeks_front = True

    @property
    def _selection(self) -> Selection:
        return selection.nsga2


class Spea2(Ga):
    seeks_front = True

    @property
    def _selection(self) -> Selection:
        return selection.spea2
