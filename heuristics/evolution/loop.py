"""The evolution loop. It knows individuals only as rows of genes with their objectives."""

from collections.abc import Callable, Iterator
from typing import NamedTuple, Protocol

import numpy as np

from routebound.heuristics.budget import Budget
from routebound.instances.numbers import Floats, Ints


class Population(NamedTuple):
    genes: Ints  # [individual, gene]
    objectives: Floats  # [individual, objective]

    def take(self, chosen: Ints) -> "Population":
        return Population(self.genes[chosen], self.objectives[chosen])

    def join(self, other: "Population") -> "Population":
        return Population(np.vstack([self.genes, other.genes]), np.vstack([self.objectives, other.objectives]))


class Species(Protocol):
    def offspring(self, mother: Ints, father: Ints, crossed: bool, mutated: bool) -> tuple[Ints, Floats]:
        """One valid child's genes and objectives."""


class Settings(NamedTuple):
    population: int
    crossover: float
    mutation: float


# Given objectives and a number of survivors: which survive, and their fitness, the lower the better.
Selection = Callable[[Floats, int], tuple[Ints, Floats]]


def evolve(
    species: Species, first: Population, select: Selection, settings: Settings, budget: Budget, rng: np.random.Generator
) -> Iterator[Population]:
    """Yield the survivors of each generation, which is one iteration of the budget.

    Parents are chosen by binary tournaments, and then compete with their children to survive.
    """
    population = first
    while True:
        chosen, fitness = select(population.objectives, settings.population)
        population = population.take(chosen)
        yield population
        if budget.spent:
            return
        one, other = rng.integers(len(chosen), size=(2, settings.population, 2))
        couples = np.where(fitness[one] <= fitness[other], one, other)
        chances = rng.random((settings.population, 2)) < (settings.crossover, settings.mutation)
        children = []
        for (mother, father), (crossed, mutated) in zip(couples.tolist(), chances.tolist(), strict=True):
            child = population.genes[mother], population.objectives[mother]
            if (crossed or mutated) and not budget.deadline.passed:
                child = species.offspring(population.genes[mother], population.genes[father], crossed, mutated)
            children.append(child)
        population = population.join(Population(*map(np.array, zip(*children, strict=True))))
        budget.done += 1
