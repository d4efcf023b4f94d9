"""The evolution loop. It knows individuals only as rows of genes with their objectives."""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple, Protocol

import moocore
import numpy as np

from routebound.heuristics.heuristic import Budget
from routebound.instances.core.plan import Plan
from routebound.instances.values.numbers import Flags, Floats, Floats2D, Ints, Ints2D
from routebound.models.deadline import Deadline


class Population(NamedTuple):
    genes: Ints2D  # [individual, gene]
    objectives: Floats2D  # [individual, objective]

    def take(self, chosen: Ints) -> "Population":
        return Population(self.genes[chosen], self.objectives[chosen])

    def join(self, other: "Population") -> "Population":
        return Population(np.vstack([self.genes, other.genes]), np.vstack([self.objectives, other.objectives]))


class Species(Protocol):
    worst: Floats  # only an invalid individual's objectives reach these

    def first(self, size: int, start: Plan | None, deadline: Deadline) -> Population: ...

    def offspring(self, parents: Population, couples: Ints, chances: Flags, deadline: Deadline) -> Population:
        """A child for each couple (mother, father), with its chances (crossed, mutated)."""

    def decode(self, genes: Ints) -> Plan: ...


class Settings(NamedTuple):
    population: int
    children: int
    crossover: float
    mutation: float
    patience: float = math.inf  # generations without a better front


# Given objectives and a number of survivors: which survive, and their fitness, the lower the better.
Selection = Callable[[Floats, int], tuple[Ints, Floats]]


def evolve(
    species: Species, first: Population, select: Selection, settings: Settings, budget: Budget, rng: np.random.Generator
) -> Iterator[Population]:
    """Yield the survivors of each generation, which is one iteration of the budget.

    Parents are chosen by binary tournaments, and then compete with their children to survive.
    """
    population, idle, reached = first, 0, np.zeros((0, 2))
    while True:
        chosen, fitness = select(population.objectives, settings.population)
        population = population.take(chosen)
        yield population
        if settings.patience < math.inf:
            both = np.vstack([reached, population.objectives])
            efficient = moocore.is_nondominated(both)  # of equal points, the first
            idle, reached = 0 if efficient[len(reached) :].any() else idle + 1, both[efficient]
        if budget.spent or idle >= settings.patience:
            return
        one, other = rng.integers(len(chosen), size=(2, settings.children, 2))
        couples = np.where(fitness[one] <= fitness[other], one, other)
        chances = rng.random((settings.children, 2)) < (settings.crossover, settings.mutation)
        population = population.join(species.offspring(population, couples, chances, budget.deadline))
        budget.count(1)
