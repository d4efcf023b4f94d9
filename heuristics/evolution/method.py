"""An evolutionary method as a heuristic. A paper's own supplies the species, the selection and the settings."""

from collections.abc import Iterator

import moocore
import numpy as np

from routebound.heuristics.evolution.loop import EvolutionSettings, Population, Selection, Species, evolve
from routebound.heuristics.heuristic import Budget, Heuristic, Kit
from routebound.instances.core.instance import Instance
from routebound.instances.core.plan import Plan


class Evolution(Heuristic):
    """Runs the evolution loop, and decodes its best individuals into plans.

    A subclass's `parameters` have `population` and `generations`. They may have `crossover`, `mutation`, `patience`,
    and `neighbourhood`, which is the number of children as a share of the population.
    """

    seeks_front = True

    def __init__(self, kit: Kit, species: Species, select: Selection) -> None:
        self._weights = kit.instance.weights
        self._species = species
        self._select = select
        given = self.settings_in(kit)
        population = int(given["population"])
        self._generations = int(given["generations"])
        self.settings = EvolutionSettings(
            population=population,
            children=max(1, round(given.get("neighbourhood", 1.0) * population)),
            crossover=given.get("crossover", 0.0),
            mutation=given.get("mutation", 1.0),
            patience=given.get("patience", np.inf),
        )
        self._rng = np.random.default_rng(kit.seed)
        self._valid: Population | None = None  # of the last generation
        self._front: dict[tuple[float, ...], Plan] = {}  # as last decoded

    def ample_iterations(self, instance: Instance) -> int:
        return self._generations

    def run(self, budget: Budget, start: Plan | None = None) -> Iterator[Plan | None]:
        """After each generation, yield the best plan by the instance's weights if it is new."""
        first = self._species.first(self.settings.population, start, budget.deadline)
        if not len(first.genes):
            return
        least = np.inf
        for population in evolve(self._species, first, self._select, self.settings, budget, self._rng):
            is_valid = (population.objectives < self._species.worst).all(axis=1)
            valid = self._valid = population.take(np.flatnonzero(is_valid))
            costs = (valid.objectives * self._weights).sum(axis=1)
            if len(costs) and costs.min() < least:
                least = costs.min()
                yield self._species.decode(valid.genes[costs.argmin()])
            else:
                yield None

    def front(self) -> list[Plan]:
        """The last generation's non-dominated plans."""
        valid = self._valid
        if valid is None or not len(valid.genes):
            return []
        genes, objectives = valid.take(np.flatnonzero(moocore.is_nondominated(valid.objectives)))
        points = zip(map(tuple, objectives.tolist()), genes, strict=True)
        self._front = {point: self._front.get(point) or self._species.decode(row) for point, row in points}
        return list(self._front.values())
