"""An evolutionary method as a heuristic. A paper's own supplies the species, the selection and the settings."""

from collections.abc import Iterator

import moocore
import numpy as np

from routebound.heuristics.evolution.loop import Population, Selection, Settings, Species, evolve
from routebound.heuristics.heuristic import Budget, Heuristic, Kit
from routebound.instances.core.instance import Instance
from routebound.instances.core.plan import Plan


class Evolution(Heuristic):
    seeks_front = True

    def __init__(self, kit: Kit, species: Species, select: Selection) -> None:
        """Its `parameters` have `population` and `generations`, and may have the other fields of `Settings`."""
        self._weights, self._species, self._select = kit.instance.weights, species, select
        own, seed = self.settings_in(kit), kit.seed
        population, self._generations = int(own["population"]), int(own["generations"])
        children = max(1, round(own.get("neighbourhood", 1.0) * population))
        chances = own.get("crossover", 0.0), own.get("mutation", 1.0)
        self.settings = Settings(population, children, *chances, own.get("patience", np.inf))
        self._rng = np.random.default_rng(seed)
        self._valid: Population | None = None
        self._front: dict[tuple[float, ...], Plan] = {}  # as last decoded

    def ample_iterations(self, instance: Instance) -> int:
        return self._generations

    def run(self, budget: Budget, start: Plan | None = None) -> Iterator[Plan | None]:
        """After each generation, yield the best plan by the instance's weights if it is new."""
        first, least = self._species.first(self.settings.population, start, budget.deadline), np.inf
        if not len(first.genes):
            return
        for population in evolve(self._species, first, self._select, self.settings, budget, self._rng):
            valid = self._valid = population.take(np.flatnonzero((population.objectives < self._species.worst).all(1)))
            costs = (valid.objectives * self._weights).sum(axis=1)
            yield self._species.decode(valid.genes[costs.argmin()]) if costs.min(initial=least) < least else None
            least = costs.min(initial=least)

    def front(self) -> list[Plan]:
        """The last generation's non-dominated plans."""
        if (valid := self._valid) is None or not len(valid.genes):
            return []
        genes, objectives = valid.take(np.flatnonzero(moocore.is_nondominated(valid.objectives)))
        points = zip(map(tuple, objectives.tolist()), genes, strict=True)
        self._front = {point: self._front.get(point) or self._species.decode(row) for point, row in points}
        return list(self._front.values())
